"""The point of a finished row, put together again from what its analysis has noted."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from signsub.cache.store import Header
from signsub.config.grid import Point
from signsub.config.observables import read_observables
from signsub.config.own_code import OwnModel, identify
from signsub.errors import StoreError
from signsub.files import read_failure
from signsub.kinds.base import Spec, is_own
from signsub.kinds.models import of_model


def point_of(header: Header, folder: Path) -> Point:
    """Return the point of an analysis. The config in `folder` says where a user's classes are."""
    parameters = header.parameters

    def with_path(kind: str) -> str:
        return _with_path(kind, folder, header.notes.get("own_code", {}).get(kind))

    def located(spec: Spec) -> Spec:
        return identify(with_path(spec["kind"]), folder) | spec if is_own(spec) else spec

    ensemble = parameters["ensemble"]
    model = ensemble["model"]
    if is_own(model):
        model = OwnModel.identify(with_path(model["kind"]), folder) | model
    else:
        model = of_model(model).defaults() | model
    if "from_filling" in ensemble:
        model = of_model(model).at_found_mu(model, header.notes["columns"]["mu"])
    subtraction = parameters.get("training", {}).get("subtraction")
    observables = [with_path(kind) for kind, _ in parameters.get("observables", ())]
    return Point(
        method="",
        model=model,
        contour=located(ensemble["contour"]),
        subtraction=subtraction and located(subtraction),
        warm_start=None,
        sampling="direct" if "subtraction" in ensemble else "reweight",
        estimator=parameters["estimator"],
        density_form=parameters["density_form"],
        samples=parameters["samples"],
        streams=parameters["streams"],
        sweeps=ensemble.get("sweeps", 1),
        thermalisation=ensemble.get("thermalisation", 0),
        measure=tuple(parameters["measure"]),
        observables=read_observables(observables, folder),
        seed=parameters.get("training", ensemble).get("seed", 0),
        axes={},
        ensemble=ensemble.get("stored"),
        in_sweep="terms" in ensemble,
    )


def _with_path(kind: str, folder: Path, digest: str | None) -> str:
    """Return "file.py:Class" with the folder that the run's config gives it. An older row has noted no digest."""
    path = folder / "config.yaml"
    try:
        config = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise read_failure(path, error) from error
    found = {text for text in _texts(config) if text.endswith(f"/{kind}")}
    if found and digest:
        for text in sorted(found):
            if identify(text, folder)["source_digest"] == digest:
                return text
        raise StoreError(
            f"The code of {kind} has changed since this row was computed, so its weights may no longer suit it. "
            "Undo the edit, or run again."
        )
    if len(found) != 1:
        raise StoreError(f"{path} must name one file for {kind}, but it names {len(found)}.")
    return found.pop()


def _texts(section: Any) -> Iterator[str]:
    if isinstance(section, str):
        yield section
    elif isinstance(section, dict | list):
        for value in section.values() if isinstance(section, dict) else section:
            yield from _texts(value)
