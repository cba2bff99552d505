"""The methods without a network, against exact values and against plain sampling of the same samples."""

import numpy as np
import pytest
import torch

from signsub import ConfigError, Hubbard, Thirring, Toy, simulate
from signsub.measurement.chains import Chains
from signsub.measurement.mixing import PARTS, mixed_density
from signsub.training.least_squares import LeastSquaresTrainer
from tests.binary import every_state
from tests.helpers import assert_agrees, finish, pool, subtraction_on, weight

MODEL = Thirring(nt=4, nx=4, mu=0.5)
TETRAHEDRON = Hubbard(graph="tetrahedron", u=4, beta=2, nt=12, mu=-2)
SMILE = {"kind": "smile", "coefficients": [0.26, -0.07]}
LINEAR = {"kind": "linear", "pool": 4096}


def assert_exact(row, *names):
    assert row["status"] == "ok"
    assert abs(row["bias_check"]) <= 4 * row["bias_check_err"]
    for name in names:
        assert_agrees(row, name, row[f"{name}_exact"], 0.005)


@pytest.mark.slow
def test_the_mix_beats_both_forms_and_the_linear_terms_beat_the_mix():
    rows = [simulate(MODEL, SMILE, density_form=form) for form in ("fermionic", "bosonic", "mixed")]
    *forms, mixed, linear = *rows, simulate(MODEL, SMILE, LINEAR)
    assert_exact(mixed, "density")
    assert_exact(linear, "density", "condensate")
    assert mixed["density_err"] < 0.85 * min(row["density_err"] for row in forms)
    assert linear["density_err"] < 0.85 * mixed["density_err"]
    assert linear["condensate_err"] < 0.6 * mixed["condensate_err"]
    assert 1 - linear["phase"] < 0.6 * (1 - mixed["phase"])


def test_the_thirring_model_has_48_terms():
    assert len(subtraction_on(weight(MODEL), "linear").coefficients) == 48


def test_a_contour_without_a_gradient_is_refused():
    with pytest.raises(ConfigError, match="linear needs the gradient of the action, but this contour has no gradient"):
        simulate(Toy(epsilon=0.5), "neural", "linear")


@pytest.mark.parametrize(("model", "contour"), [(MODEL, "real"), (MODEL, "binary"), (TETRAHEDRON, "real")])
def test_linear_holds_no_parameters_but_its_coefficients(model, contour):
    linear = subtraction_on(weight(model, contour), "linear")
    scales = {f"form.{name}" for name, _ in linear.form.named_buffers()}
    assert list(linear.parameters()) == []
    assert linear.state_dict().keys() - scales == {"coefficients"}


def test_fitted_terms_leave_the_sum_over_all_states_alone():
    bare = weight(Thirring(nt=2, nx=2, mu=0.7), "binary")
    linear = subtraction_on(bare, "linear")
    finish(LeastSquaresTrainer(linear, 1, pool(bare)))
    states, chances = every_state(bare)
    jet = bare.jet(states, linear.order, bare.observables)
    factor, numerators = linear.double()(jet)
    boltzmann = chances * torch.exp(-jet.value)
    assert (factor - 1).abs().max() > 0.01
    torch.testing.assert_close(boltzmann @ factor, boltzmann.sum(), rtol=1e-9, atol=0)
    for name, plain in jet.observables.items():
        torch.testing.assert_close(boltzmann @ numerators[name], boltzmann @ plain, rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("model", "contour", "other"),
    [(MODEL, "binary", "condensate"), pytest.param(TETRAHEDRON, "real", "energy", marks=pytest.mark.slow)],
)
def test_linear_terms_on_two_valued_fields(model, contour, other):
    plain, linear = (simulate(model, contour, subtraction, samples=8192) for subtraction in (None, LINEAR))
    assert_exact(linear, "density", other)
    assert linear["density_err"] < 0.9 * plain["density_err"]


def mix_of(fermionic, bosonic, factor):
    series = {"density": fermionic, "density_bosonic": bosonic, "weight": factor}
    return mixed_density(Chains([{name: values[:, None] for name, values in series.items()}], len(factor)))


def test_the_mix_weighs_each_form_by_the_others_variance_and_ignores_the_weights_noise():
    one, other, shared = np.random.default_rng(1).normal(size=(3, 64_000))
    factor = 1 + shared + one  # of the ratio's noise, only f − 5 w and b − 5 w count
    fermionic, bosonic = 5 * factor + one, 5 * factor + 2 * other
    shares = (mix_of(fermionic, bosonic, factor) - fermionic) / (bosonic - fermionic)
    assert shares == pytest.approx(1 / 5, abs=0.01)


def test_no_sample_has_a_say_in_its_own_mix():
    fermionic, bosonic = np.random.default_rng(1).normal(size=(2, 10 * PARTS))
    before = mix_of(fermionic, bosonic, np.ones_like(bosonic))
    bosonic[0] += 100
    changed = ~np.isclose(mix_of(fermionic, bosonic, np.ones_like(bosonic)), before)
    assert changed.tolist() == [True] + [False] * 9 + [True] * (len(before) - 10)
