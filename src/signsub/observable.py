"""Something to measure beside the density and the condensate."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from signsub.errors import ConfigError

if TYPE_CHECKING:
    from torch import Tensor


class Observable:
    """A holomorphic function O(z) of a configuration, with the period 2π in any angle.

    A subclass defines `value`. `name` is its column, by default the class's name in lower case with underscores, and
    `label` the words on its figure's axis. `self.model` is the model that it is measured on. If ⟨O⟩ may be complex, its
    imaginary part has the column NAME_imag.

    O may be an array. Then `axes` names its axes, as in `axes = ("t",)`, and it gets a table and a figure of its own.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    axes: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name, cls.label = name_and_label(cls.__name__, vars(cls))

    def __init__(self, model: Any) -> None:
        self.model = model

    def value(self, z: "Tensor") -> "Tensor":
        """Return O, of shape (batch,) or (batch, *axes), for complex variables of shape (batch, *model.shape)."""
        raise ConfigError(f"{type(self).__name__} must define value(self, z).")

    def exact(self) -> Any:
        """Return ⟨O⟩, if it is known."""
        return None


def name_and_label(class_name: str, members: Mapping[str, Any]) -> tuple[str, str]:
    """Return those that a class gives itself, or else the defaults."""
    name = members.get("name", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", class_name).lower())
    return name, members.get("label", str(name).replace("_", " "))


def named_axes(axes: object) -> tuple[str, ...]:
    """Return the names in a member `axes`, or none. A user's class may hold anything else under that name."""
    names = (axes,) if isinstance(axes, str) else axes
    if isinstance(names, tuple | list) and all(isinstance(name, str) for name in names):
        return tuple(names)
    return ()
