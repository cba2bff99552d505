"""A complex or negative Z, and observables with complex means."""

import cmath
import math

import numpy as np
import pytest
import torch

import signsub
from signsub import Hubbard, Model, Observable, Thirring, simulate
from signsub.measurement.analysis import analyse
from signsub.models.conjugation import complex_parts
from tests import gauge, runs
from tests.fermions import Polyakov, Wilson, on_grid
from tests.gauge import Charge, Flux, Gauge, Plaquette
from tests.helpers import assert_agrees

COMPLEX = Gauge(beta_im=0.5)


class Chain(Model):
    """An XY chain at a chemical potential, in an imaginary field."""

    nt: int = 2
    mu: float = 0.5
    field: float = 0.0

    def action(self, z):
        return -(torch.cos(z - z.roll(1, 2) - 1j * self.mu) + 1j * self.field * z.cos()).sum((1, 2, 3))


class Twisted(Wilson):
    """A complex mass."""

    def site_block(self, site):
        return super().site_block(site) + 0.4j


class Magnetisation(Observable):
    def value(self, z):
        return z.cos().mean((1, 2, 3))


def assert_exact(row, name, precision):
    for column in (name, f"{name}_imag"):
        assert_agrees(row, column, row[f"{column}_exact"], precision)


@pytest.mark.parametrize(
    ("model", "observables", "z", "complex_ones"),
    [
        (Gauge(), [Plaquette, Flux], False, set()),
        (Gauge(theta=2), [Plaquette, Charge], False, {"charge"}),
        (Gauge(beta_im=1e-4), [Plaquette], True, {"plaquette"}),
        (Gauge(turn=1), [], True, set()),
        (Chain(), [Magnetisation], False, set()),
        (Chain(field=0.5), [Magnetisation], False, {"magnetisation"}),
        (Hubbard(graph="triangle", u=4, beta=1, nt=4, mu=0), [], False, set()),
    ],
)
def test_a_symmetry_shows_what_is_real(model, observables, z, complex_ones):
    found = complex_parts(model.measuring(observables))
    assert (found.z, found.observables) == (z, complex_ones)


@pytest.mark.slow
def test_fermions_at_a_real_mu_are_real_unless_their_blocks_say_otherwise():
    for model in (Thirring(nt=4, nx=4, mu=1), Wilson(nt=2, nx=4, mu=0.5)):
        found = complex_parts(model.measuring([Polyakov]))
        assert not found.z and not found.observables
    assert complex_parts(Twisted(nt=2, nx=4, mu=0.5)).z


@pytest.mark.slow
def test_a_complex_coupling_gives_both_parts_and_the_modulus_of_z():
    row = simulate(COMPLEX, observables=[Plaquette], samples=8000)
    assert row["status"] == "ok"
    assert (row["plaquette_exact"], row["plaquette_imag_exact"]) == pytest.approx((0.5523, 0.233), abs=5e-4)
    assert_exact(row, "plaquette", 0.01)
    phase = abs(COMPLEX.solved()[0]) / Gauge().solved()[0].real
    assert_agrees(row, "phase", phase, 0.005)
    assert_agrees(row, "phase_from_z", phase, 0.02)


@pytest.mark.parametrize("turn", [math.pi / 2, math.pi])
def test_a_constant_phase_changes_nothing(turn):
    row = simulate(Gauge(smooth_theta=2, turn=turn), observables=[Plaquette], samples=2048, thermalisation=20)
    assert row["status"] == "ok"
    assert_agrees(row, "plaquette", row["plaquette_exact"], 0.02)
    assert_agrees(row, "phase", row["phase_from_z"], 0.01, row["phase_from_z_err"])


def test_a_real_z_has_an_imaginary_column_only_for_what_may_be_complex():
    row = simulate(Gauge(smooth_theta=4), observables=[Plaquette, Flux], samples=4096, thermalisation=20)
    assert [column for column in row if column.endswith("_imag")] == ["flux_imag"]
    assert row["flux_imag_exact"] > 0.1
    assert_exact(row, "flux", 0.01)


def test_a_users_own_imaginary_column_keeps_its_name():
    class PlaquetteImag(Observable):
        def value(self, z):
            return 0 * z.sum((1, 2, 3)) + 7

    row = simulate(COMPLEX, observables=[Plaquette, PlaquetteImag], samples=1024, thermalisation=10)
    assert row["plaquette_imag"] == pytest.approx(7)


def test_errors_are_those_of_the_complex_ratio():
    """Made-up series, with noise of unequal size in the two parts, against the scatter of many such means."""
    random = np.random.default_rng(0)
    z = 0.5 * cmath.exp(2j)
    ratio = 1.5 - 2j

    def series(*shape):
        weight = z + 0.1 * random.normal(size=shape) + 0.8j * random.normal(size=shape)
        return weight, ratio * z + 0.3 * random.normal(size=shape)

    weights, numerators = series(2000, 1000)
    scatter = numerators.mean(1) / weights.mean(1)
    weight, numerator = series(1000, 32)
    parts = {"weight": weight, "plaquette": numerator, "change": 0j * weight}
    stream = {name: values.real for name, values in parts.items()} | {"modulus": np.ones(weight.shape)}
    stream |= {f"{name}.imag": values.imag for name, values in parts.items()}
    row = analyse([stream], weight.size, COMPLEX.measuring([Plaquette]), None).columns

    assert row["plaquette"] + 1j * row["plaquette_imag"] == pytest.approx(numerator.mean() / weight.mean())
    assert row["phase"] == pytest.approx(abs(weight.mean()))
    found = np.array([row["plaquette_err"], row["plaquette_imag_err"], row["phase_err"]]) * math.sqrt(32)
    assert found == pytest.approx([scatter.real.std(), scatter.imag.std(), abs(weights.mean(1)).std()], rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["reweight", "direct"])
def test_a_subtraction_cuts_the_errors_of_both_parts(sampling):
    gated = {"kind": "gated", "steps": 150, "pool": 4000, "width": 16, "head": 16, "gates": 8}
    options = {"observables": [Plaquette], "samples": 4096, "thermalisation": 30}
    plain = simulate(COMPLEX, **options)
    row = simulate(COMPLEX, subtraction=gated, sampling=sampling, **options)
    assert row["status"] == "ok"
    assert row["phase"] > plain["phase"] + 0.05
    for column in ("plaquette", "plaquette_imag"):
        assert_agrees(row, column, row[f"{column}_exact"], plain[f"{column}_err"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [{"density_form": "mixed"}, {"subtraction": {"kind": "linear", "pool": 4000}}, {"contour": "binary"}]
)
def test_fermions_with_a_complex_mass(method):
    model = Twisted(nt=2, nx=2, mass=-1, mu=0.5)
    z, weights = on_grid(model, 3)
    terms = weights * torch.linalg.det(model.matrix(z))
    condensate = (terms * torch.linalg.inv(model.matrix(z)).diagonal(dim1=1, dim2=2).sum(1)).sum() / terms.sum() / 4
    assert model.exact().condensate == pytest.approx(condensate.item())

    row = simulate(model, samples=8192, **method)
    assert row["status"] == "ok"
    assert abs(row["condensate_imag_exact"]) > 8 * row["condensate_imag_err"]
    assert_exact(row, "density", 0.05)
    assert_exact(row, "condensate", 0.05)


def test_a_table_has_imaginary_columns_beside_the_real_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = {"kind": f"{gauge.__file__}:Gauge", "beta_im": [0, 0.5]}
    runs.make(model=model, observables=[f"{gauge.__file__}:Plaquette"], thermalisation=10)
    run = signsub.load("results/run")
    columns = " ".join(run.tables["s"])
    assert "plaquette_exact plaquette_imag plaquette_imag_err plaquette_imag_exact" in columns
    real, row = run.rows("s")
    assert math.isnan(real["plaquette_imag"])
    assert_exact(row.columns, "plaquette", 0.02)
    assert_agrees(row.columns, "phase", row["phase_from_z"], 0.01, row["phase_from_z_err"])
    assert row.observables["plaquette_imag"].value == pytest.approx(row["plaquette_imag"])
