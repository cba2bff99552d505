"""Whether a user's action and observables are as smooth as a method needs them.

A subtraction integrates by parts, and a contour rests on Cauchy's theorem. A jump leaves a boundary term in both.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from signsub.errors import JumpError
from signsub.jet import Order
from signsub.jumps import WEIGHT, find_jump
from signsub.kinds.features import Feature
from signsub.models.base import Model, has_own_action, offer_of, users_observables

_FORCE = "∇S"
_ADVICE = (
    "The log, the square root or the angle of a complex number jumps at its branch cut. Write it smoothly, as with "
    "sin p in place of the angle of a plaquette p, or use the real contour with no subtraction"
)


def check_for_subtraction(model: Model, order: Order, estimator: str) -> None:
    """Refuse what would bias a subtraction that takes jets of this order."""
    if order < Order.GRADIENT:  # it has no vector field
        return
    observables = users_observables(model) if estimator == "good" else []
    # A field whose divergence needs the curvature is made from ∇S, and jumps where that does.
    _check(model, _on_real_plane, observables, order > Order.GRADIENT, "would bias a subtraction")


def check_for_any_contour(model: Model) -> None:
    """Refuse what is not holomorphic across the real plane, and so would bias every deformation of it."""
    _check(model, _on_real_plane, users_observables(model), True, "would bias a contour")


def check_on_contour(model: Model, deform: Callable[[Tensor], tuple[Tensor, Tensor]]) -> None:
    """Refuse a contour that crosses a branch cut off the real plane."""
    _check(model, lambda x: deform(x)[0], users_observables(model), False, "means that the contour crosses a cut")


def _on_real_plane(x: Tensor) -> Tensor:
    return x + 0j


def _check(model: Model, place: Callable[[Tensor], Tensor], observables: list[str], force: bool, harm: str) -> None:
    """Raise an error that names what jumps: the weight, one of these observables, or the `force` ∇S if asked for."""
    if Feature.CONTINUOUS not in offer_of(model) or not (has_own_action(model) or observables):
        return
    direction = torch.from_numpy(np.random.default_rng(0).normal(size=model.size))

    def functions(x: Tensor) -> dict[str, Tensor]:
        values = model.jet(place(x), observables=observables).observables if observables else {}
        if force and has_own_action(model):
            values[_FORCE] = (model.jet(place(x), Order.GRADIENT).gradient * direction).sum(1)
        return values

    jumping = find_jump(lambda x: model.jet(place(x)).value, functions, model.field_variables)
    if jumping is None:
        return
    if jumping != WEIGHT:  # a jump of the weight shows in the others too, and is their cause
        _check(model, place, [], False, harm)
    action = f"{type(model).__name__}.action"
    words = {WEIGHT: f"the weight e^(−S) of {action}", _FORCE: f"the gradient of {action}"}
    subject = words.get(jumping, f"the observable {jumping!r}")
    raise JumpError(f"{subject} has a jump as the variables move, which {harm}. {_ADVICE}")
