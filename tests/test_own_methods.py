"""A user's subtraction, contour and observable: their numbers, their cache and their files."""

from pathlib import Path

import pytest
import torch
from pyerrors.input.json import load_json_dict

import signsub
from signsub import Mechanics, Observable, Thirring, simulate
from signsub.contours.local import LocalContour
from signsub.contours.own import own_contour
from signsub.finished.export import export_pyerrors
from signsub.jet import Order
from signsub.plots.study import study_figure
from signsub.subtractions.own import OwnField
from signsub.weights.on_contour import OnContour
from tests import runs
from tests.fermions import Polyakov
from tests.helpers import CURVED, assert_unbiased, exact_values, integrate, random_angles, scrambled, smile, weight

RING = Mechanics(nt=2, mass=0.3, mu=0.8)


class Coupled(torch.nn.Module):
    """Each output depends on the angle one step earlier too."""

    def __init__(self, imaginary: bool = False):
        super().__init__()
        self.weights, self.unit = torch.nn.Parameter(torch.zeros(3)), 1j if imaginary else 1

    def forward(self, angles):
        constant, own, both = self.weights
        return self.unit * (constant + own * angles.cos() + both * (angles - angles.roll(1, 2)).cos())


class Fixed(torch.nn.Module):
    def forward(self, angles):
        height = sum(c * torch.cos(n * angles) for n, c in enumerate(CURVED))
        return height * (torch.arange(angles.shape[1]) == 0)[:, None, None]


def test_a_field_leaves_the_integrals_alone_but_not_the_integrand():
    field = OwnField(weight(RING), scrambled(Coupled(imaginary=True), 0.5))
    assert (field(weight(RING).jet(random_angles(RING), field.order)).weight - 1).abs().min() > 0.05
    assert integrate(weight(RING), field) == pytest.approx(exact_values(RING), abs=1e-7)


def test_an_observable_keeps_its_mean_under_a_field():
    model = RING.measuring([Polyakov])
    field = OwnField(weight(model), scrambled(Coupled(imaginary=True), 0.5))
    assert integrate(weight(model), field)["polyakov"] == pytest.approx(integrate(weight(model))["polyakov"], abs=1e-9)


def test_a_contour_with_a_dense_jacobian_leaves_the_integrals_alone():
    contour = own_contour(RING, scrambled(Coupled(), 0.3))
    assert not isinstance(contour, LocalContour)
    assert integrate(OnContour(RING, contour)) == pytest.approx(exact_values(RING), abs=1e-7)


def test_a_local_contour_is_recognised_and_has_the_derivatives_of_its_series():
    model = Thirring(nt=2, nx=4, mu=0.5)
    angles = random_angles(model)
    own = OnContour(model, own_contour(model, Fixed())).jet(angles, Order.HESSIAN)
    series = smile(model, CURVED).jet(angles, Order.HESSIAN)
    torch.testing.assert_close((own.z, own.value, own.hessian), (series.z, series.value, series.hessian))


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        {"contour": {"kind": Coupled, "steps": 60}},
        {"subtraction": {"kind": Coupled, "imaginary": True, "steps": 60, "pool": 4000}},
        {"contour": Fixed, "subtraction": {"kind": Coupled, "imaginary": True, "steps": 60}, "sampling": "direct"},
    ],
    ids=["contour", "subtraction", "both"],
)
def test_a_class_trains_to_a_higher_phase_without_bias(method):
    model = Thirring(nt=2, nx=2, mu=0.7)
    plain, own = (simulate(model, **entry, samples=12_000, thermalisation=20) for entry in ({}, method))
    assert_unbiased(own, 0.015)
    assert own["phase"] - plain["phase"] > 4 * (own["phase_err"] + plain["phase_err"])


class AntiPolyakov(Observable):
    """In a unit that is far from the network's."""

    def value(self, z):
        return 1e-6 * Polyakov.value(self, -z)

    def exact(self):
        return 0.25


@pytest.mark.slow
@pytest.mark.parametrize("cavity", [True, False])
def test_every_observable_gets_a_trained_numerator(cavity):
    model, options = Thirring(nt=2, nx=2, mu=0.3), {"samples": 4000, "observables": [Polyakov, AntiPolyakov]}
    gated = {"kind": "gated", "steps": 400, "pool": 8000, "batch": 64, "cavity": cavity}
    plain, trained = (simulate(model, subtraction=entry, **options) for entry in (None, gated))
    for name in ("polyakov", "anti_polyakov"):
        assert trained[f"{name}_err"] < plain[f"{name}_err"] / 3
        assert abs(trained[name] - plain[name]) < 4 * plain[f"{name}_err"]
    assert trained["anti_polyakov_exact"] == 0.25


FILES = {
    "field.py": "import torch\nclass U(torch.nn.Module):\n    def forward(self, a):\n        return 0.1j * a.cos()\n",
    "lift.py": "import torch\nclass F(torch.nn.Module):\n    def forward(self, a):\n        return 0.1 * a.cos()\n",
    "loop.py": (
        "import signsub\nclass Loop(signsub.Observable):\n    label = 'a $P$'\n"
        "    def value(self, z):\n        return 0.1 * (1j * z[:, 0].sum(1)).exp().mean(1)\n"
    ),
}
STUDY = {
    "observables": ["loop.py:Loop"],
    "methods": {
        "field": {"subtraction": {"kind": "field.py:U", "pool": 100}},
        "lift": {"contour": "lift.py:F"},
        "gated": {"subtraction": runs.GATED},
    },
    "samples": 1000,
    "thermalisation": 10,
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_an_observable_has_its_columns_figure_and_export(files):
    runs.make(**STUDY)
    row = signsub.load("results/run").row("s", method="field")
    assert row["loop"] == pytest.approx(row.series["loop"].mean() / row.series["weight"].mean())
    assert 0 < row["loop_err"] < 0.01
    [path] = export_pyerrors("results/run")
    assert load_json_dict(str(path), verbose=False)["rows"][0]["loop"].value == pytest.approx(row["loop"])
    assert [axes.get_xlabel() for axes in study_figure("results/run", "s").axes][-1] == "a $P$"


@pytest.mark.parametrize(
    ("file", "rerun"),
    [
        ("field.py", {"field": "training measurement analysis"}),
        ("lift.py", {"lift": "contour ensemble measurement analysis"}),
        (
            "loop.py",
            dict.fromkeys(["field", "lift"], "measurement analysis") | {"gated": "training measurement analysis"},
        ),
    ],
)
def test_an_edit_of_a_file_reruns_only_what_uses_it(files, file, rerun):
    before = runs.plan_of(**STUDY)
    Path(file).write_text(FILES[file].replace("0.1", "0.2"))
    new = [job for name, job in runs.plan_of(**STUDY).jobs.items() if name not in before.jobs]
    assert {(job.step.point.method, job.stage) for job in new} == {
        (method, stage) for method, stages in rerun.items() for stage in stages.split()
    }


@pytest.mark.slow
def test_rows_of_several_dimensions_and_flavours_are_told_apart(files):
    models = [
        runs.MODEL | {"lattice": "2x2x2"},
        runs.MODEL | {"flavours": 3},
        {"kind": "z.py:Z", "lattice": "2x2", "nz": 0.5},
    ]
    source = "import signsub\nclass Z(signsub.Model):\n    nt: int\n    nx: int\n    nz: float\n"
    Path("z.py").write_text(source + "    def action(self, z):\n        return z.cos().sum((1, 2, 3))\n")
    runs.make(model=models, samples=200, thermalisation=5)
    rows = signsub.load("results/run").rows("s")
    assert [(row["lattice"], row.samples.shape[1]) for row in rows] == [("2x2x2", 24), ("2x2", 8), ("2x2", 4)]
    assert [row["flavours"] for row in rows[:2]] == [1, 3]
