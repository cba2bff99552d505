"""The config's shape: studies, each a model and some methods."""

import json
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Field

from signsub.config import columns
from signsub.config.axes import Sweep
from signsub.config.choices import Choice
from signsub.config.own_code import written
from signsub.files import FORMAT_VERSION
from signsub.kinds.base import Spec, parameters_of
from signsub.kinds.measures import MEASURES
from signsub.options import values
from signsub.options.base import Options
from signsub.options.values import Label, Whole, Word

Listed = BeforeValidator(values.listed)
Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1)]
# The keys of a study that steer our own sampler, with the values that they count as beside a user's ensemble.
OF_OUR_CHAINS = {"streams": 1, "sweeps": 1, "thermalisation": 0}


class Settings(Options):
    """The top-level keys beside `studies`."""

    name: Annotated[str, BeforeValidator(lambda value: values.file_name(value, reserved=("cache",)))]
    seed: Seed = 1
    samples_per_job: values.Samples = 1_000_000
    minutes_per_job: Annotated[Whole, Field(ge=1, le=10**6)] = 240


class Statistics(Options):
    """The keys of a study that say how much to sample, and from which seed."""

    samples: values.Samples | None = None
    streams: Annotated[Whole, Field(ge=1, le=1024)] = 2
    sweeps: Annotated[Whole, Field(ge=1, le=10**4)] = 1
    thermalisation: Annotated[Whole, Field(ge=0, le=10**6)] = 100
    seed: Seed | None = None


class Measures(Options):
    """What a study measures beside the phase, the density and the condensate."""

    measure: Annotated[tuple[Annotated[Literal[*MEASURES], Word], ...], Listed] = ()  # type: ignore[valid-type]


class Estimation(Options):
    """The keys of a method beside its contour and subtraction."""

    sampling: Annotated[Literal["auto", "reweight", "direct"], Word] = "auto"
    estimator: Annotated[Literal["good", "noisy"], Word] = "good"
    density_form: Annotated[Literal["auto", "fermionic", "bosonic", "mixed"], Word] = "auto"
    samples: values.Samples | None = None
    seed: Seed | None = None


class Figure(Options):
    """What a study's figure shows; a key that is left out is chosen from the table."""

    x: Label | None = None
    y: Annotated[tuple[Label, ...], Listed] = ()
    log: Annotated[tuple[Label, ...], Listed] = ()
    title: Label | None = None
    labels: dict[Label, Label] = Field(default_factory=dict)  # by column
    legend: dict[Label, Label] = Field(default_factory=dict)  # by method
    hide_parameters: bool = False
    observable_labels: Any = None  # written for `signsub plot`, and always taken afresh from the classes


@dataclass(frozen=True)
class Method:
    """One labelled way to treat the sign problem."""

    contour: Choice
    subtraction: Choice
    estimation: Sweep[Estimation]

    @property
    def size(self) -> int:
        """The number of variants."""
        return len(self.contour.variants) * len(self.subtraction.variants) * len(self.estimation.combinations)

    def resolved(self) -> dict[str, Any]:
        """Return the method with its defaults filled in."""
        kinds = {"contour": self.contour.resolved(), "subtraction": self.subtraction.resolved()}
        return kinds | _given(self.estimation.resolved())


@dataclass(frozen=True)
class Study:
    """One table and one figure. `figure` holds only the keys that were given, `y` and `log` as lists."""

    model: Choice
    methods: dict[str, Method]
    statistics: Sweep[Statistics]
    measure: tuple[str, ...]
    observables: tuple[Spec, ...]
    figure: dict[str, Any] | None
    ensemble: Spec | None = None

    @property
    def option_columns(self) -> list[str]:
        """The columns of the options of every built-in contour and subtraction, and of the user's that it has."""
        keys = [*columns.OPTIONS, "contour_steps"]
        for method in self.methods.values():
            for choice, column in ((method.contour, columns.contour_column), (method.subtraction, str)):
                keys += [column(key) for one in choice.variants for key in parameters_of(one.spec) if key != "kind"]
        return list(dict.fromkeys(keys))

    def resolved(self) -> dict[str, Any]:
        """Return the study with its defaults filled in."""
        methods = {label: method.resolved() for label, method in self.methods.items()}
        rest = self.statistics.resolved() | {"measure": list(self.measure), "figure": self.figure}
        rest["observables"] = list(map(written, self.observables)) or None
        if self.ensemble:
            rest |= dict.fromkeys(OF_OUR_CHAINS)
            rest["ensemble"] = _given({key: self.ensemble.get(key) for key in ("file", "dataset", "axes")})
        return {"model": self.model.resolved(), "methods": methods} | _given(rest)


@dataclass(frozen=True)
class Config:
    """A checked config."""

    name: str
    seed: int
    samples_per_job: int
    minutes_per_job: int
    studies: dict[str, Study]

    def resolved(self) -> dict[str, Any]:
        """Return plain data, with every default filled in, that loads again as the same config."""
        studies = {name: study.resolved() for name, study in self.studies.items()}
        return {key: getattr(self, key) for key in Settings.model_fields} | {"studies": studies}

    def as_yaml(self) -> str:
        """Return the text of a file that loads again as the same config."""
        document = {"format_version": FORMAT_VERSION} | json.loads(json.dumps(self.resolved()))
        return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _given(section: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in section.items() if value is not None}
