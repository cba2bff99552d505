"""A study's `ensemble`: samples that the user brings, in place of those that signsub would draw."""

from pathlib import Path
from typing import Any

from signsub.config.schema import OF_OUR_CHAINS, Method, Study
from signsub.kinds.base import Spec
from signsub.options import limits
from signsub.options.problems import Problem, under


def read_ensemble(entry: Any, folder: Path) -> Spec | None:
    """Return where the samples are, and the hash of their content. Only now is NumPy imported."""
    if entry is None:
        return None
    from signsub.stored.source import name_of, read_source

    with under("ensemble"):
        source = read_source(entry, folder)
        if source["count"] < limits.MIN_SAMPLES:
            raise Problem(
                f"{name_of(source)} has {source['count']} samples, and an error takes at least {limits.MIN_SAMPLES}. "
                "If they do not lie along its first axis, give `axes`"
            )
    return source


def check_on_ensemble(study: Study, method: Method) -> None:
    """Refuse what would need other samples than the study's ensemble has."""
    if study.ensemble is None:
        return
    for statistics in study.statistics.combinations:
        for key in statistics.model_fields_set.intersection(OF_OUR_CHAINS):
            raise Problem(f"`{key}` steers signsub's own sampler, so leave it out beside `ensemble`")
    for contour in method.contour.variants:
        if contour.spec["kind"] != "real":
            raise Problem(f"an ensemble follows |e^(−S)| on the real contour, not on {contour.spec['kind']}", "contour")
    for estimation in method.estimation.combinations:
        if estimation.sampling == "direct":
            raise Problem("an ensemble follows the bare weight, so it can only be reweighted", "sampling")
    wanted = [one.samples for one in study.statistics.combinations] + [
        one.samples for one in method.estimation.combinations
    ]
    for samples in filter(None, wanted):
        if samples > study.ensemble["count"]:
            raise Problem(f"`samples` is {samples}, but the ensemble has only {study.ensemble['count']}")
