"""Observables that are arrays: their values, their tables, their figures and their place in `load`."""

import numpy as np
import pyerrors as pe
import pytest
import torch
from pyerrors.input.json import load_json_dict

import signsub
from signsub import ConfigError, Hubbard, Observable, Phi4, Thirring, simulate
from signsub.finished.export import export_pyerrors
from signsub.plots.arrays import array_figure
from signsub.plots.redraw import redraw
from signsub.plots.style import house_style
from signsub.publish.comparison import compare
from signsub.publish.files import read_table, study_names, write_table
from tests.gauge import Gauge, plaquettes
from tests.plots.reading import all_words, legend, points, y_labels
from tests.runs import make, plan_of

SMALL = {"samples": 1024, "streams": 1, "thermalisation": 10}
FILE = """
import torch
from signsub import Correlator, Observable

class Waves(Observable):
    axes = ("direction", "n")
    def value(self, z):
        return torch.stack([torch.cos(n * z).mean((2, 3)) for n in (1, 2, 3)], 2)

class Base(Correlator):
    def operator(self, z):
        return z[:, 0].cos()

class Links(Base):
    label = "link correlator"
"""


class Waves(Observable):
    axes = ("n", "m")

    def value(self, z):
        z = z.flatten(1)
        return torch.stack([torch.stack([(n * z + m).cos().mean(1) for m in (0, 1)], 1) for n in (1, 2, 3)], 1)


class OneWave(Observable):
    def value(self, z):
        return (3 * z.flatten(1) + 1).cos().mean(1)


class Inverse(Observable):
    axes = "row"

    def value(self, z):
        return torch.linalg.inv(self.model.matrix(z))[:, 0]


class OneEntry(Observable):
    def value(self, z):
        return torch.linalg.inv(self.model.matrix(z))[:, 0, 1]


class Harmonics(Observable):
    axes = ("n",)

    def value(self, z):
        return torch.stack([torch.cos(n * plaquettes(z)).mean((1, 2)) for n in (1, 2)], 1)

    def exact(self):
        return [self.model.solved(lambda p, n=n: torch.cos(n * p))[1] for n in (1, 2)]


@pytest.mark.parametrize(
    ("model", "contour", "subtraction"),
    [
        (Thirring(nt=2, nx=2, mu=0.4), "real", None),
        (Thirring(nt=2, nx=2, mu=0.4), {"kind": "smile", "coefficients": [0.2, 0.1]}, {"kind": "linear", "pool": 1024}),
        (Thirring(nt=2, nx=2, mu=0.4), "shift", {"kind": "scaled", "coefficient": 0.05}),
        (Hubbard(graph="triangle", u=4, beta=1, nt=4, mu=0.5), "real", {"kind": "linear", "pool": 1024}),
    ],
)
def test_an_element_is_measured_as_the_same_number_by_itself_is(model, contour, subtraction):
    row = simulate(model, contour, subtraction, observables=[Waves, OneWave], **SMALL)
    assert row["waves"].shape == row["waves_err"].shape == row["waves_exact"].shape == (3, 2)
    assert row["waves"][2, 1] == pytest.approx(row["one_wave"], rel=1e-6)
    assert row["waves_err"][2, 1] == pytest.approx(row["one_wave_err"], rel=1e-5, abs=1e-8)


def test_on_binary_links_too():
    row = simulate(Thirring(nt=2, nx=2, mu=0.4), "binary", observables=[Inverse, OneEntry], **SMALL)
    assert row["inverse"][1] == pytest.approx(row["one_entry"], rel=1e-9)
    with pytest.raises(ConfigError, match=r"Waves\.value uses the angles"):
        simulate(Thirring(nt=2, nx=2, mu=0.4), "binary", observables=[Waves], **SMALL)


@pytest.mark.parametrize("subtraction", [None, {"kind": "gated", "steps": 40, "pool": 1024, "width": 8, "head": 8}])
def test_a_complex_array_agrees_with_the_character_expansion(subtraction):
    row = simulate(
        Gauge(beta_im=0.5), subtraction=subtraction, observables=[Harmonics], samples=4096, thermalisation=10
    )
    for column in ("harmonics", "harmonics_imag"):
        assert abs(row[f"{column}_exact"][0]) > 10 * row[f"{column}_err"][0]
        assert (abs(row[column] - row[f"{column}_exact"]) < 4 * row[f"{column}_err"]).all()


def test_a_row_without_a_signal_has_arrays_of_nan():
    row = simulate(Thirring(nt=6, nx=6, mu=1.0), observables=[Waves], measure=["correlator"], samples=256)
    assert row["status"] == "no_signal"
    assert row["waves"].shape == (3, 2)
    assert np.isnan([*row["waves"].flat, *row["correlator"], *row["correlator_effective_mass"]]).all()


def test_an_element_that_a_few_samples_carry_is_not_ok():
    class Peaked(Observable):
        axes = ("n",)

        def value(self, z):
            return torch.stack([torch.exp(n * z.cos().sum((1, 2, 3))) for n in (0.1, 3)], 1)

    assert simulate(Gauge(beta=0.1), observables=[Peaked], **SMALL)["status"] == "poor_overlap"


def test_a_member_axes_that_names_nothing_is_left_to_the_class():
    class Summed(Observable):
        axes = (1, 2, 3)

        def value(self, z):
            return (z * z).mean(self.axes)

    row = simulate(Phi4(nt=2, nx=2), observables=[Summed], **SMALL)
    assert row["summed"] == pytest.approx(row["phi_squared"])


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"axes": ()}, r'name its axes, as in axes = \("t",\)'),
        ({"axes": ("n",)}, r"shape \(1, n\), not torch.complex128 of shape \(1, 3, 2\)"),
        ({"axes": ("n", "mu")}, "cannot have the axis 'mu'"),
        ({"axes": ("n", "n")}, "cannot have the axis 'n'"),
        ({"value": lambda self, z: z[:, 0, :0]}, "returns an empty array"),
        ({"name": "bins"}, "the histogram's"),
        ({"exact": lambda self: [1, 2]}, r"must have the shape \(3, 2\)"),
        ({"value": lambda self, z: z.flatten(1)[:, :6].view(-1, 3, 2)}, "must stay the same when any angle grows"),
    ],
)
def test_a_faulty_array_is_refused(members, message):
    with pytest.raises(ConfigError, match=message):
        simulate(Thirring(nt=2, nx=2, mu=0.1), observables=[type("Mine", (Waves,), members)], **SMALL)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder of a run with three arrays, and the keys of its study."""
    folder = tmp_path_factory.mktemp("arrays")
    (folder / "mine.py").write_text(FILE)
    study = {
        "model": {"kind": "thirring", "lattice": "4x2", "mass": 0.5, "mu": [0.1, 0.3]},
        "methods": {"plain": {}, "linear": {"subtraction": {"kind": "linear", "pool": 1024}}},
        "measure": ["correlator"],
        "observables": [f"{folder}/mine.py:Waves", f"{folder}/mine.py:Links"],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        make(**study)
    return folder / "results" / "run", study


def test_each_array_has_a_table_that_load_gives_back_in_its_shape(finished):
    folder, _ = finished
    run = signsub.load(folder)
    assert study_names(folder) == ["s"]
    assert "waves" not in run.tables["s"]
    lines = run.tables["s.waves"]
    assert list(lines)[-6:] == ["direction", "n", "waves", "waves_err", "waves_exact", "format_version"]
    assert len(lines) == 4 * 6

    row = run.row("s", method="linear", mu=0.3)
    [line] = lines.query("method == 'linear' and mu == 0.3 and direction == 1 and n == 2").itertuples()
    assert row["waves"][1, 2] == line.waves
    assert row["waves"] == pytest.approx(row.series["waves"].mean(0) / row.series["weight"].mean())


def test_the_elements_keep_their_correlations_in_load_and_in_the_export(finished):
    folder, _ = finished
    row = signsub.load(folder).row("s", 0)
    [path] = export_pyerrors(folder)
    for observables in (row.observables, load_json_dict(str(path), verbose=False)["rows"][0]):
        assert isinstance(observables["links"], pe.Corr)
        mirrored = observables["links"][1] - observables["links"][3]  # equal on every sample
        unlike = observables["waves"][0, 0] - observables["waves"][1, 0]
        for difference in (mirrored, unlike):
            difference.gamma_method()
        assert mirrored.dvalue < 1e-9 * row["links_err"][1]
        assert unlike.dvalue > row["waves_err"][0, 0]


def test_the_figures_show_each_method(finished):
    folder, _ = finished
    with house_style():
        curves = array_figure(folder, "s", "correlator")
        maps = array_figure(folder, "s", "waves")
    assert y_labels(curves)[:2] == ["correlator $C(t)$", r"effective mass $am_\mathrm{eff}$"]
    assert len(legend(curves)) == 4
    first = signsub.load(folder).row("s", 0)["correlator"]
    assert np.array(points(curves.axes[0])[0]) == pytest.approx(np.column_stack([range(4), first]))
    assert len(maps.axes) == 4 + 1
    assert "direction" in all_words(maps)


@pytest.mark.slow
def test_plot_draws_them_all_again(finished):
    folder, _ = finished
    redraw(folder)
    assert {"s.png", "s.waves.png", "s.links.pdf", "s.correlator.png"} <= {
        path.name for path in folder.glob("figures/*")
    }


def test_a_comparison_sees_one_wrong_element(finished, tmp_path):
    folder, _ = finished
    lines = read_table(folder, "s.waves", ()).drop(columns="format_version")
    lines.loc[7, "waves"] += 0.2
    write_table(tmp_path, "s.waves", lines)
    write_table(tmp_path, "s", read_table(folder, "s").drop(columns="format_version"))
    [different] = compare(folder, tmp_path).different
    assert different.startswith("s.waves: plain, mu = 0.3, direction = 0, n = 1")


def test_the_table_of_an_array_that_has_left_the_config_is_removed(finished, tmp_path, monkeypatch):
    folder, study = finished
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results" / "run" / "tables").mkdir(parents=True)
    stale = tmp_path / "results" / "run" / "tables" / "s.waves.csv"
    stale.write_bytes((folder / "tables" / "s.waves.csv").read_bytes())
    figure = tmp_path / "results" / "run" / "figures" / "s.waves.png"
    figure.parent.mkdir()
    figure.touch()
    make()
    assert not stale.exists()
    assert not figure.exists()
    assert "results/run/figures/s.links.png" in plan_of(**study).jobs


@pytest.mark.parametrize("base", ["Renamed", "signsub.Correlator", "Shared", "shared.Shared"])
def test_a_correlator_is_known_by_any_name_of_its_base(tmp_path, base):
    (tmp_path / "shared.py").write_text("from signsub import Correlator\nclass Shared(Correlator): pass\n")
    imports = "import shared, signsub\nfrom shared import Shared\nfrom signsub import Correlator as Renamed\n"
    (tmp_path / "mine.py").write_text(f"{imports}class Mine({base}): pass\n")
    assert "results/run/figures/s.mine.png" in plan_of(observables=[f"{tmp_path}/mine.py:Mine"]).jobs
