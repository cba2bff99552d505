"""The stage that finds μ, for a model that is given its `filling`."""

from typing import Any

from signsub.models.base import with_changes
from signsub.models.hubbard import Hubbard
from signsub.stages.build import weight_of
from signsub.stages.order import Step
from signsub.training.filling import ExactFilling, FillingSearch
from signsub.training.trainer import Trainer


def find_mu(step: Step, model: Hubbard) -> Trainer:
    """Return the search. Its chains have a seed of their own, so no row ever measures them."""
    point = step.point
    assert model.filling is not None

    def at(mu: float) -> Any:
        return with_changes(model, mu=mu)

    if model.is_diagonalisable:
        return ExactFilling(lambda mu: at(mu).exact().density, model.filling, model.reach_of_mu())
    return FillingSearch(
        lambda mu: weight_of(point, at(mu)).measuring_sampler(),
        model.filling,
        model.reach_of_mu(),
        temperature=1 / model.beta,
        sweeps=point.filling_sweeps,
        thermalisation=point.thermalisation,
        seed=step.seed,
    )
