"""What every array observable is."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from torch import Tensor

from signsub.errors import ConfigError
from signsub.jet import ActionJet
from signsub.observable import Observable, named_axes

if TYPE_CHECKING:
    from pyerrors import Obs


class ArrayObservable(Observable):
    """Arrays that are averaged over the samples, and the results that follow from those means.

    Each array is a *part*, and each of its numbers an *element*. A subtraction sees an element as any other observable.
    A mean is an array of pyerrors observables, so whatever is computed from it keeps its correlations.
    """

    has_histories: ClassVar[bool] = True  # whether a row keeps its results as pyerrors observables
    is_judged: ClassVar[bool] = True  # whether a slow element makes the row `unconverged`
    has_long_tails: ClassVar[bool] = False  # whether sound samples have those, so that they are no sign of poor overlap
    has_exact: ClassVar[bool] = True  # whether its tables have a column of exact values

    def parts(self, z: Tensor) -> dict[str, Tensor]:
        """Return each part's (batch, …) values, by the name of its series."""
        return {self.name: checked(self.value(z), z, f"{type(self).__name__}.value", self.axes)}

    def record(self, jet: ActionJet) -> dict[str, np.ndarray]:
        """Return series that describe the sampled weight itself, and so take no sign and no subtraction."""
        return {}

    def counts(self, series: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        """Return (…, sample) arrays that are made from those series, to be averaged under |w e^{−S}|."""
        return {}

    def arrays(self, means: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return the arrays that get a table, by their columns. In a row without a signal the means are NaN."""
        return dict(means)

    def axes_of(self, array: str) -> tuple[str, ...]:
        """Return the names of one array's axes."""
        return self.axes

    def exact_of(self, array: str) -> Any:
        """Return one array's exact values, if they are known."""
        return self.exact()

    def coordinates(self, array: str, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        """Return the columns that say where each element of an array lies."""
        return dict(zip(self.axes_of(array), np.indices(shape), strict=True))

    def beside(self, array: np.ndarray) -> dict[str, np.ndarray]:
        """Return further columns of a real array's table, with NaN where an element has no value."""
        return {}

    def numbers(self, arrays: Mapping[str, np.ndarray]) -> dict[str, "Obs"]:
        """Return the results that go into the study's own table."""
        return {}


class UsersArray(ArrayObservable):
    """A user's `Observable` whose value is an array."""

    def __init__(self, observable: Observable) -> None:
        super().__init__(observable.model)
        self.observable = observable
        vars(self).update(name=observable.name, axes=named_axes(observable.axes))

    def parts(self, z: Tensor) -> dict[str, Tensor]:
        """Return its value."""
        return {self.name: checked(self.observable.value(z), z, f"{type(self.observable).__name__}.value", self.axes)}

    def exact(self) -> Any:
        """Return its exact mean, if that is known."""
        return self.observable.exact()


def checked(value: Any, z: Tensor, function: str, axes: tuple[str, ...] = ()) -> Tensor:
    """Return what a user's function gave for a batch z, if that is a complex array with these axes for each."""
    is_tensor = isinstance(value, Tensor)
    if is_tensor and 0 in value.shape[1:]:
        raise ConfigError(f"{function} returns an empty array, of shape {tuple(value.shape)}")
    if is_tensor and value.is_complex() and value.shape[:1] == (len(z),) and value.ndim == 1 + len(axes):
        return value
    found = f"{value.dtype} of shape {tuple(value.shape)}" if is_tensor else repr(value)
    if axes:
        raise ConfigError(
            f"{function} must return complex numbers of shape ({len(z)}, {', '.join(axes)}), not {found}. "
            "Name each axis but the first in `axes`, and do not take real parts."
        )
    for_arrays = ' For an array, name its axes, as in axes = ("t",).' if function.endswith(".value") else ""
    raise ConfigError(
        f"{function} must return one complex number a configuration, shape ({len(z)},), not {found}. "
        f"Sum over all axes of z but the first, and do not take real parts.{for_arrays}"
    )
