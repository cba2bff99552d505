"""`linear` and `gated` on real fields."""

import gc

import numpy as np
import pytest
import torch
import yaml

from signsub import Bose, ConfigError, Phi4, simulate
from signsub.config.grid import expand
from signsub.config.loading import parse_config
from signsub.filters import from_modes, opposite_modes, to_modes
from signsub.jet import Order
from signsub.kinds.subtractions import default_subtraction
from signsub.stages.build import build_subtraction, start_warm
from signsub.training.gated_terms import GatedTermsTrainer
from signsub.training.least_squares import LeastSquaresTrainer
from tests.helpers import assert_agrees, finish, pool, row, weight
from tests.scalars import Lopsided, LopsidedPair, Uneven, grid, normal_fields, turned

SHORT = {"streams": 1, "thermalisation": 10}


def calibrated(bare, kind="linear"):
    subtraction = build_subtraction(bare, default_subtraction(kind))
    x = normal_fields(bare.model, 64) + 1.0  # with a clear mean, which the fields must be centred on
    subtraction.calibrate(bare.jet(x))
    return subtraction


def formed(fields, lattice):
    """Return the vector fields themselves, as (field, variable), for one sample."""
    modes = [torch.einsum("fabk,bk->fak", family.filters, family.source[0]) for family in fields.families]
    return from_modes(lattice, torch.cat(modes))


def test_each_divergence_is_the_trace_of_the_fields_jacobian():
    model = LopsidedPair(nt=3, nx=2).measuring([Uneven])
    form = calibrated(turned(model)).form
    lattice = model.field_lattice
    x = normal_fields(model, 1, seed=1)
    assert form.local_form.centre.all()
    assert form.local_form.observable_slopes.any()

    steps = 1e-5 * torch.eye(model.size, dtype=torch.float64)
    slopes = [formed(form.fields(x + step), lattice) - formed(form.fields(x - step), lattice) for step in steps]
    expected = sum(slope[:, variable] for variable, slope in enumerate(slopes)) / 2e-5
    fields = form.fields(x)
    divergences = torch.cat([family.divergences[0] for family in fields.families])
    assert expected.abs().min() > 1e-3
    torch.testing.assert_close(divergences, expected, rtol=1e-6, atol=1e-8)

    vector = normal_fields(model, 1, seed=2) + 1j * normal_fields(model, 1, seed=3)
    at_minus_k = to_modes(lattice, vector)[:, None, :, opposite_modes(lattice)]
    along = torch.cat([family.along(at_minus_k)[0, 0] for family in fields.families])
    torch.testing.assert_close(along, formed(fields, lattice) @ vector[0])


def test_the_local_form_of_a_polynomial_action_is_exact():
    model = LopsidedPair(nt=3, nx=2)
    bare = turned(model, bends_at=100.0)
    form = calibrated(bare).form
    x = normal_fields(model, 3, seed=1)
    gradient = from_modes(model.field_lattice, form.fields(x).action_gradient)
    torch.testing.assert_close(gradient, bare.jet(x, Order.GRADIENT).gradient, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "points"), [(LopsidedPair(nt=1), 121), pytest.param(Lopsided(nt=3), 45, marks=pytest.mark.slow)]
)
def test_every_term_integrates_to_zero_with_any_gates_and_through_the_bend(model, points):
    bare = turned(model.measuring([Uneven]))
    gated = calibrated(bare, "gated")
    summary = gated.form.summary(bare.jet(normal_fields(model, 256), Order.GRADIENT))
    generator = torch.Generator().manual_seed(0)
    gated.coefficients.normal_(generator=generator).mul_(1e-3)
    gated.outputs.data.normal_(generator=generator)
    gated.scale_to(summary, means=torch.ones(2), units=torch.ones(3))
    gated.first.data.normal_(generator=generator).mul_(0.1)  # smooth enough for the grid

    jet = bare.jet(grid(model, points, edge=3.4)[0], Order.GRADIENT, bare.observables)
    with torch.no_grad():
        w, numerators = gated(jet)
    changes = [w - 1, *(numerators[name] - jet.observables[name] for name in numerators)]
    integrands = (-jet.value).exp()[:, None] * torch.cat([gated.terms(jet), torch.stack(changes, 1)], 1)
    assert (integrands.sum(0).abs() < 2e-4 * integrands.abs().sum(0)).all()


@pytest.mark.slow
def test_a_free_field_is_solved_and_its_errors_stop_at_single_precision():
    model = Bose(nt=6, nx=3, coupling=0.0, mu=0.7)
    columns = simulate(model, "real", {"kind": "linear", "pool": 1024}, samples=1024, **SHORT)
    for name in ("density", "phi_squared"):
        assert columns[f"{name}_err"] == pytest.approx(np.finfo(np.float32).eps)
        assert columns[name] == pytest.approx(columns[f"{name}_exact"], abs=columns[f"{name}_err"])


@pytest.mark.slow
def test_linear_terms_divide_the_densitys_error_by_more_than_80_on_4_to_the_fourth():
    bare = weight(Bose(nt=4, nx=4, ny=4, nz=4, mu=1.0), "turned")
    linear = build_subtraction(bare, default_subtraction("linear"))
    finish(LeastSquaresTrainer(linear, 1, pool(bare, 1024)))
    plain = row(bare, samples=1024)
    subtracted = row(bare, linear, samples=1024)
    assert plain["density_err"] > 80 * subtracted["density_err"]
    assert subtracted["phase"] > 0.9999
    assert_agrees(subtracted, "density", 0.032602, precision=1e-5, expected_err=0.0002)  # from a worm algorithm
    assert_agrees(subtracted, "bias_check", 0.0, precision=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("contour", ["real", "turned"])
def test_gates_improve_on_the_linear_terms_and_keep_the_exact_values(contour):
    bare = weight(Bose(nt=8, mu=1.3), contour)
    gated = build_subtraction(bare, default_subtraction("gated"))
    trainer = GatedTermsTrainer(gated, 1, pool(bare, 8192), steps=400, batch=128, rate=0.01)
    linear = row(bare, gated)  # the network starts at zero
    finish(trainer)
    trained = row(bare, gated)
    assert 1 - trained["phase"] < 0.8 * (1 - linear["phase"])
    assert trained["density_err"] < linear["density_err"]
    for name in ("density", "phi_squared"):
        assert_agrees(trained, name, trained[f"{name}_exact"], precision=0.01)


@pytest.mark.slow
def test_gates_leave_the_weight_of_a_real_action_alone():
    gated = {"kind": "gated", "pool": 1024, "steps": 100}
    columns = simulate(Phi4(nt=6, nx=2, m2=-1.0, coupling=12.0), "real", gated, samples=2048, **SHORT)
    assert columns["phase"] == pytest.approx(1, abs=1e-12)
    assert_agrees(columns, "phi_squared", columns["phi_squared_exact"], precision=0.002)


def subtractions(model, subtraction):
    study = {"model": model, "methods": {"one": {"contour": "real", "subtraction": subtraction}}, "samples": 100}
    config = parse_config({"name": "pools", "studies": {"study": study}}, ".")
    again = parse_config(yaml.safe_load(config.as_yaml()), ".")
    assert expand(again) == expand(config)
    return [point.subtraction for point in expand(config)["study"]]


def test_a_pool_that_is_not_given_shrinks_with_the_lattice_and_one_that_is_given_stays():
    model = {"kind": "bose", "lattice": ["4x4", "8x8x8x8", "16x16x16x16"], "mu": 1}
    assert [spec["pool"] for spec in subtractions(model, "linear")] == [20_000, 2048, 1024]
    assert [spec["pool"] for spec in subtractions(model, {"kind": "linear", "pool": 20_000})] == [20_000] * 3
    mixed = [{"kind": "phi4", "lattice": 8}, {"kind": "thirring", "lattice": "4x4", "mu": 0}]
    assert [spec["steps"] for spec in subtractions(mixed, "gated")] == [1500, 6000]


@pytest.mark.parametrize("option", [{"patch": 5}, {"link_features": False}, {"cavity": False}])
def test_an_option_of_gated_that_would_do_nothing_is_refused(option):
    with pytest.raises(ConfigError, match=f"gated takes no {next(iter(option))} here"):
        simulate(Phi4(nt=4), "real", {"kind": "gated", **option})


class LongTails(Lopsided):
    def action(self, z):
        return 3 * (1 + z * z).log().sum((1, 2, 3))


def test_an_action_with_long_tails_takes_no_subtraction():
    with pytest.raises(ConfigError, match="long tails"):
        simulate(LongTails(nt=2), "real", "linear")


def test_gated_can_start_warm_from_another_lattice():
    small, large = (build_subtraction(weight(Bose(nt=nt, mu=1.0)), default_subtraction("gated")) for nt in (2, 4))
    small.outputs.data.fill_(0.5)
    start_warm(large, small.state_dict())
    assert (large.outputs == 0.5).all()


def test_the_terms_of_a_batch_leave_nothing_for_the_garbage_collector():
    """It would run too seldom for the arrays of a large lattice."""
    bare = weight(Bose(nt=4, mu=1.0), "turned")
    form = calibrated(bare).form
    jet = bare.jet(normal_fields(bare.model, 4), Order.GRADIENT)
    form.summary(jet)
    gc.collect()
    form.summary(jet)
    assert gc.collect() == 0
