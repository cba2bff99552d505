"""Exact values of the scalar models, against an independent program, quadrature and each other."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.special import ive, logsumexp

from signsub import Bose, NoExactSolutionError, Phi4
from signsub.exact import scalars
from signsub.exact.scalar_slices import Grid, Phi4Slice, log_scaled_bessel
from signsub.jet import Order

HERE = Path(__file__).parent
BOSE = pd.read_csv(HERE / "reference_bose.csv")
PHI4 = pd.read_csv(HERE / "reference_phi4.csv", dtype={"lattice": str})


def by_quadrature(model, reach, points):
    """Return log Z and the observables from the plain action, summed over a cube."""
    axis = torch.linspace(-reach, reach, points, dtype=torch.float64)
    z = torch.cartesian_prod(*[axis] * model.size).reshape(-1, model.size) + 0j
    weight = torch.exp(-model.action(z.reshape(-1, *model.shape)))
    means = {name: (model._observable(name, z) @ weight / weight.sum()).real.item() for name in model.observables}
    return means | {"log_z": math.log(weight.sum().real) + model.size * math.log(axis[1] - axis[0])}


@pytest.mark.parametrize("row", list(BOSE.itertuples()), ids=lambda row: str(row.lattice))
def test_the_bose_gas_agrees_with_an_independent_program(row):
    exact = Bose(nt=row.lattice, m2=row.m2, coupling=row.coupling, mu=row.mu).exact()
    assert exact.density == pytest.approx(row.density, rel=1e-8)
    assert exact.phi_squared == pytest.approx(row.phi_squared, rel=1e-8)


@pytest.mark.parametrize(("lattice", "m2", "coupling"), list(PHI4.groupby(["lattice", "m2", "coupling"]).groups))
def test_the_spectrum_of_phi4_gives_an_independent_programs_correlator(lattice, m2, coupling):
    rows = PHI4[PHI4["lattice"] == lattice]
    nt, sites, *_ = *map(int, lattice.split("x")), 1
    time_slice = Phi4Slice(sites, nt, m2, coupling, scalars.GRIDS[1])
    log_z = Phi4(nt=nt, nx=sites, m2=m2, coupling=coupling).exact().log_z
    mean_field = time_slice.modes[:, 0] / math.sqrt(sites)
    found = np.zeros(len(rows))
    for others in [(1,), (-1,)] if sites == 2 else [()]:
        even = time_slice.sector((1, *others))
        odd = time_slice.sector((-1, *others))
        squares = (even.states.T @ (mean_field[:, None] * odd.states)) ** 2
        for index, t in enumerate(rows["t"]):
            for steps in (t, nt - t):
                found[index] += np.exp(steps * even.logs) @ squares @ np.exp((nt - steps) * odd.logs - log_z)
    assert found == pytest.approx(rows["correlator"].to_numpy(), rel=1e-7)


@pytest.mark.parametrize(
    ("model", "reach", "points"),
    [
        (Phi4(nt=3, m2=-3, coupling=6), 4.5, 45),
        (Phi4(nt=1, nx=2, m2=-30, coupling=180), 2, 120),  # its staggered wells count too
        (Phi4(nt=2, nx=1, ny=2, m2=0.5, coupling=6), 3.6, 19),
        (Bose(nt=1, m2=-1, coupling=1, mu=2), 6, 120),
        (Bose(nt=2, nx=1, m2=0.5, coupling=1, mu=-0.6), 3.3, 19),
    ],
    ids=repr,
)
def test_a_transfer_matrix_agrees_with_quadrature(model, reach, points):
    exact = model.exact()
    for name, expected in by_quadrature(model, reach, points).items():
        assert getattr(exact, name) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("model", "solve"),
    [
        (Bose(nt=7, m2=1, coupling=0, mu=0.85), scalars.solve_bose),
        (Phi4(nt=1000, m2=0.01, coupling=0), scalars.solve_phi4),
        (Phi4(nt=5, nx=2, m2=0.3, coupling=0), scalars.solve_phi4),
    ],
)
def test_without_a_coupling_a_transfer_matrix_gives_the_gaussian_integral(model, solve):
    assert vars(solve(model)) == pytest.approx(vars(model.exact()), rel=1e-9, nan_ok=True)


def test_the_free_bose_gas_is_solved_on_any_lattice():
    model = Bose(nt=3, nx=2, ny=3, m2=0.8, coupling=0, mu=0.7)
    unit_fields = torch.eye(model.size, dtype=torch.complex128)
    matrix = model.jet(unit_fields, Order.GRADIENT).gradient
    log_z = (model.size * math.log(2 * math.pi) - torch.logdet(matrix).real) / 2
    assert model.exact().log_z == pytest.approx(log_z.item())
    assert model.exact().phi_squared == pytest.approx(matrix.inverse().diagonal().mean().real.item())


@pytest.mark.slow
def test_far_above_the_onset_the_density_is_the_slope_of_log_z():
    below, at, above = (Bose(nt=64, mu=3.2 + step).exact() for step in (-1e-6, 0, 1e-6))
    assert at.density > 200
    assert at.density == pytest.approx((above.log_z - below.log_z) / 2e-6 / 64, rel=1e-6)


def test_deep_narrow_wells_are_the_ising_chain():
    m2, coupling, nt = -1e4, 6e4, 8  # wells at φ = ±1
    one_well = -(m2 / 2 + coupling / 24) + math.log(2 * math.pi / (-2 * m2)) / 2
    chain = logsumexp(nt * np.log([1 + math.exp(-2), 1 - math.exp(-2)]))
    assert Phi4(nt=nt, m2=m2, coupling=coupling).exact().log_z == pytest.approx(nt * one_well + chain, abs=2e-3)


@pytest.mark.parametrize("order", [40, 300])
def test_debyes_series_is_the_bessel_function(order):
    x = np.geomspace(order / 5, 1e5, 30)
    assert log_scaled_bessel(order, x) == pytest.approx(np.log(ive(order, x)), abs=1e-10)


@pytest.mark.parametrize(
    "model", [Bose(nt=8, mu=50), Bose(nt=8, coupling=1e-300, mu=2), Phi4(nt=4, nx=2, m2=-1e4, coupling=1e-3)]
)
def test_what_is_out_of_reach_gets_no_answer(model):
    with pytest.raises(NoExactSolutionError):
        model.exact()


def test_grids_that_disagree_give_no_answer(monkeypatch):
    monkeypatch.setattr(scalars, "GRIDS", (Grid(30, 3), Grid(40, 2.5)))
    with pytest.raises(NoExactSolutionError, match="does not converge"):
        Phi4(nt=4).exact()


@pytest.mark.parametrize("model", [Bose(nt=4, nx=2, mu=0), Phi4(nt=4, nx=3), Phi4(nt=4, nx=2, ny=2)])
def test_a_wider_lattice_has_no_solution(model):
    assert model.exact() is None
    assert not model.solvable
