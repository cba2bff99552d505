"""φ⁴ theory and the Bose gas."""

import math

import numpy as np
import pytest
import torch

from signsub import Bose, ConfigError, Phi4, simulate
from signsub.jet import Order
from signsub.measurement.analysis import analyse
from signsub.models.base import Model
from tests.helpers import assert_agrees

SINGLE_PRECISION = 2.0**-23


def complex_fields(model, size=1.0):
    generator = torch.Generator().manual_seed(0)
    return size * torch.randn(3, model.size, dtype=torch.complex128, generator=generator)


@pytest.mark.parametrize("extents", [(1,), (2,), (5,), (3, 1), (2, 3, 1), (3, 2, 4, 3)])
@pytest.mark.parametrize(("cls", "more"), [(Phi4, {}), (Bose, {"mu": 0.7})])
def test_the_compiled_jet_is_that_of_the_plain_action(cls, more, extents):
    model = cls(**dict(zip(cls.extent_fields, extents, strict=False)), m2=-0.3, coupling=1.7, **more)
    assert model.shape == (cls.components, *extents)
    z = complex_fields(model)
    found = model.jet(z, Order.GRADIENT, model.observables)
    expected = Model._jet_of_action(model, z, Order.GRADIENT, model.observables)
    found.map(lambda one, other: torch.testing.assert_close(one, other, rtol=1e-8, atol=1e-8), expected)


class Tilted(Bose):
    def action(self, z):
        return super().action(z) + self.mu**2 * (z * z).flatten(1).sum(1)


@pytest.mark.parametrize("size", [1, 15])
def test_the_density_of_a_subclass_follows_its_own_action_however_large_it_is(size):
    model = Tilted(nt=3, nx=2, mu=0.7)
    z = complex_fields(model, size)
    parent = Bose(nt=3, nx=2, mu=0.7).jet(z, observables=["density"]).observables["density"]
    found = model.jet(z, observables=["density"]).observables["density"]
    torch.testing.assert_close(found, parent - 1.4 * (z * z).sum(1) / 6, rtol=1e-8, atol=1e-8)
    assert Tilted(nt=3, mu=0.7).exact() is None


@pytest.mark.parametrize(
    ("cls", "fields", "message"),
    [
        (Phi4, {"coupling": -0.1}, "coupling: must be at least 0.*unbounded below"),
        (Phi4, {"coupling": 0, "m2": 0}, "does not confine"),
        (Phi4, {"coupling": 0, "m2": -1}, "unbounded below"),
        (Bose, {"coupling": 0, "mu": -0.97}, r"unbounded below.*m2 > 1\.01.* at mu = -0.97"),
        (Bose, {"mu": math.nan}, "mu.*finite"),
        (Phi4, {"ny": 2}, "ny needs nx"),
        (Phi4, {"nx": 0}, "nx"),
    ],
)
def test_parameters_that_define_no_integral_are_refused(cls, fields, message):
    with pytest.raises(ConfigError, match=message):
        cls(nt=4, **fields)


def test_a_subclass_with_more_components_needs_its_own_action():
    class Vector(Phi4):
        components = 3

    with pytest.raises(ConfigError, match="must define its own action"):
        Vector(nt=4)


def test_no_error_is_below_the_rounding_of_the_stored_samples():
    ones = np.ones((64, 32))
    noise = 1e-10 * np.random.default_rng(0).normal(size=ones.shape)
    series = {"weight": ones + noise, "modulus": ones, "change": noise, "density": 0.01 * ones, "phi_squared": 3 * ones}
    model = Bose(nt=4, mu=0.5)
    columns = analyse([series], ones.size, model, model.exact()).columns
    errors = [columns[f"{name}_err"] for name in ("phase", "density", "phi_squared")]
    assert errors == pytest.approx([SINGLE_PRECISION, SINGLE_PRECISION, 3 * SINGLE_PRECISION])
    assert math.isnan(columns["density_pull"])


@pytest.mark.slow
@pytest.mark.parametrize("subtraction", [None, "scaled", "heat"])
def test_the_sampled_bose_gas_agrees_with_its_exact_values(subtraction):
    entry = subtraction and {"kind": subtraction, "coefficient": 0.02}
    row = simulate(Bose(nt=4, mu=0.6), subtraction=entry, sampling="reweight", samples=8000, thermalisation=40)
    assert_agrees(row, "density", row["density_exact"], 0.01)
    assert_agrees(row, "phi_squared", row["phi_squared_exact"], 0.006)


@pytest.mark.slow
def test_sampled_phi4_agrees_with_its_exact_value_and_has_no_density():
    row = simulate(Phi4(nt=4, nx=2, m2=-1, coupling=12), samples=8000, thermalisation=40)
    assert_agrees(row, "phi_squared", row["phi_squared_exact"], 0.004)
    assert math.isnan(row["density"])
