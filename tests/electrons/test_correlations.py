from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from signsub import ConfigError, Hubbard, Observable, Thirring, load, simulate
from signsub.observables.correlations import Correlations
from signsub.observables.site_pairs import SitePairs
from signsub.plots.arrays import array_figure
from signsub.series_names import OWN_WEIGHT
from tests.hubbard import SUMMABLE, determinants, every_state, fock_correlations, measured_in_sweep
from tests.runs import make

PLAQUETTE = Hubbard(graph="2x2", tp=-0.3, u=4, beta=1.5, nt=3, mu=-0.7)
KITE = Hubbard(graph="0-1 1-2 2-0 2-3", u=4, beta=1.5, nt=3, mu=0.8)
# From Edwin Huang's code (edwnh/dqmc, commit 8470386), with tp, u, β, nt and μ.
PEER = pd.read_csv(Path(__file__).with_name("reference.csv"))


class Anisotropic(Hubbard):
    def hopping(self):
        return super().hopping() + 0.4 * self.singlet_matrix


class Tilted(Hubbard):
    def hopping(self):
        return super().hopping() - 0.3 * np.diag(np.arange(self.sites))


SMALL = {
    "triangle": SUMMABLE,
    "plaquette": PLAQUETTE,
    "kite": KITE,
    "ring": Hubbard(graph="3x1", u=4, beta=2, nt=4, mu=1.5),
    "anisotropic": Anisotropic(**vars(PLAQUETTE)),
    "tilted": Tilted(**vars(PLAQUETTE)),
}


def expected_arrays(model):
    by_pair = fock_correlations(model)
    if "x" not in model.graph or isinstance(model, Tilted):
        return by_pair
    shape = tuple(map(int, model.graph.split("x")))
    arrays = {name: values[0].reshape(shape) for name, values in by_pair.items()}
    sums = {"spin_structure": "spin", "charge_structure": "charge", "occupation": "occupation"}
    return arrays | {name: np.fft.fft2(arrays[source]).real for name, source in sums.items()}


@pytest.mark.parametrize("model", SMALL.values(), ids=SMALL)
def test_the_exact_arrays_are_those_of_the_operators_in_fock_space(model):
    observable = Correlations(model)
    expected = expected_arrays(model)
    assert observable._exact_arrays.keys() == expected.keys()
    for name, values in expected.items():
        assert observable.exact_of(name) == pytest.approx(values, abs=1e-10), name


@pytest.mark.parametrize("name", ["triangle", "plaquette", "tilted"])
def test_wicks_theorem_over_every_field_gives_them_too_in_a_sweep_and_in_a_second_pass(name):
    model = SMALL[name].measuring([Correlations])
    [observable] = model.array_observables
    states = every_state(model)
    weights = np.array([determinants(model, one).prod() for one in states.numpy()])

    swept = measured_in_sweep(model, states)
    sign = abs(weights) @ swept[observable.name + OWN_WEIGHT]
    in_sweep = {part: abs(weights) @ swept[part] / sign for part in model.array_parts}
    parts = observable.parts((1 - states).reshape(-1, *model.shape) * np.pi + 0j)
    second_pass = {part: weights @ values.real.numpy() / weights.sum() for part, values in parts.items()}
    for means in (in_sweep, second_pass):
        for array, values in expected_arrays(model).items():
            assert observable.arrays(means)[array] == pytest.approx(values, abs=1e-8), array


def test_free_electrons_on_a_rectangle_fill_their_band():
    row = simulate(
        Hubbard(graph="6x7", tp=-0.25, u=0, beta=2, nt=2, mu=-0.4),
        measure=["correlations"],
        samples=1024,
        streams=1,
        thermalisation=0,
    )
    qx, qy = np.ix_(2 * np.pi * np.arange(6) / 6, 2 * np.pi * np.arange(7) / 7)
    levels = -2 * np.cos(qx) - 2 * np.cos(qy) + np.cos(qx) * np.cos(qy)
    occupation = 1 / (1 + np.exp(2 * (levels + 0.4)))
    assert row["occupation"] == pytest.approx(occupation, abs=1e-9)
    pairs = 2 * np.mean((2 * np.cos(qx) - 2 * np.cos(qy)) ** 2 * occupation**2)
    assert row["pair"].sum() == pytest.approx(pairs)
    assert row["charge_structure"][0, 0] == pytest.approx(2 * np.mean(occupation * (1 - occupation)))


def test_only_the_mirrors_that_keep_the_hopping_join_distances():
    square = Hubbard(graph="4x4", u=1, beta=1, nt=4, mu=0)
    shift = np.roll(np.eye(4), 1, 0)
    one_diagonal = np.kron(shift, shift) + np.kron(shift, shift).T
    further = [0, 0.4 * square.singlet_matrix, one_diagonal]
    assert [SitePairs(square.hopping_matrix + more, (4, 4)).classes.max() + 1 for more in further] == [6, 9, 7]


def pulls_of(row, names):
    return np.concatenate([((row[name] - row[f"{name}_exact"]) / row[f"{name}_err"]).ravel() for name in names])


@pytest.mark.parametrize(
    "subtraction",
    [
        None,
        pytest.param({"kind": "linear", "pool": 4096}, marks=pytest.mark.slow),
        pytest.param({"kind": "gated", "steps": 300, "pool": 8192}, marks=pytest.mark.slow),
    ],
    ids=["plain", "linear", "gated"],
)
def test_sampling_gives_the_exact_arrays(subtraction):
    model = replace(KITE, u=6, beta=3, nt=30, mu=1.5)
    row = simulate(model, subtraction=subtraction, measure=["correlations"], samples=32_768, streams=1)
    assert row["status"] == "ok"
    assert row["spin_err"].max() < 0.003
    assert abs(pulls_of(row, ["spin", "charge", "pair", "occupation"])).max() < 3.7
    assert "spin_structure" not in row


@pytest.mark.slow
@pytest.mark.parametrize(
    "peer", PEER.to_dict("records"), ids=lambda peer: f"{peer['graph']}, u {peer['u']}, tp {peer['tp']}"
)
def test_every_entry_of_the_other_codes_table(peer):
    model = Hubbard(**{key: peer[key] for key in ("graph", "tp", "u", "beta", "nt", "mu")})
    row = simulate(model, measure=["correlations"], samples=8192 if model.sites > 16 else 65_536, streams=1)
    half = len(row["spin"]) // 2
    places = {"spin": (1, 0), "spin_structure": (half, half), "charge_structure": (half, half), "occupation": (0, half)}
    for name in ("phase", "density", "double_occupancy", *places):
        if pd.notna(peer[name]):
            value, error = (np.asarray(row[column])[places.get(name, ())] for column in (name, f"{name}_err"))
            assert error < 3 * peer[f"{name}_err"], name
            assert abs(value - peer[name]) < 3.5 * np.hypot(error, peer[f"{name}_err"]), name


@pytest.mark.slow
def test_a_study_of_a_lattice_and_a_graph_gives_each_its_own_axes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = {"kind": "hubbard", "graph": ["3x2", "triangle"], "u": 4, "beta": 1, "dtau": 0.25, "filling": 0.8}
    make(model=model, measure=["correlations"], samples=1000)
    lattice, graph = load("results/run").rows("s")
    assert lattice["spin"].shape == lattice["occupation_exact"].shape == (3, 2)
    assert graph["pair_err"].shape == (3, 3)
    first_columns = ["method", "model", "graph", "u", "beta", "dtau", "filling", "nt"]
    assert list(pd.read_csv("results/run/tables/s.spin.csv"))[:8] == first_columns
    assert lattice["spin_structure"] == pytest.approx(np.fft.fft2(lattice["spin"]).real)
    assert 2 * graph["occupation_exact"].trace() / 3 == pytest.approx(0.8, abs=1e-5)

    def labels(name):
        return [panel.get_xlabel() for panel in array_figure("results/run", "s", name).axes[:-1]]

    assert (labels("spin"), labels("occupation"), labels("spin_structure")) == (["dx", "i"], ["$q_x$", "i"], ["$q_x$"])


def test_refusals():
    class Spin(Observable):
        def value(self, z):
            return z.cos().mean((1, 2, 3))

    with pytest.raises(ConfigError, match="measuring correlations needs the electrons of the hubbard model"):
        simulate(Thirring(nt=2, nx=2, mu=0.1), measure=["correlations"])
    with pytest.raises(ConfigError, match="would share the column 'spin'"):
        simulate(SUMMABLE, measure=["correlations"], observables=[Spin])
