"""A user's model with `variables = "real"`: what it may declare, and the tries of its action."""

import math

import pytest
import torch
from scipy.integrate import quad
from scipy.stats import chi2

import signsub
from signsub import ConfigError, Model, Observable, simulate
from signsub.errors import JumpError
from signsub.jet import Order
from signsub.kinds.features import Feature
from signsub.models.base import offer_of
from signsub.stages import continuity
from signsub.stages.confinement import check_confinement
from tests.helpers import assert_agrees


def scalar_theory(potential, sort="real", nt=4, nx=3):
    """Return the usual kinetic term with a potential, which takes one argument for each component."""

    class Theory(Model):
        variables = sort
        components = potential.__code__.co_argcount
        nt: int
        nx: int

        def action(self, z):
            kinetic = ((z - z.roll(1, 2)) ** 2 + (z - z.roll(1, 3)) ** 2).sum(1) / 2
            return (kinetic + potential(*z.unbind(1))).sum((1, 2))

    return Theory(nt=nt, nx=nx)


def quartic(a):
    return a * a + a**4


OPEN = {
    "a small sixth power": (lambda a: quartic(a) - 1e-4 * a**6, "unbounded below"),
    "a cubic": (lambda a: a * a + 0.01 * a**3, "unbounded below.*constant field of negative amplitude"),
    "an overflow downwards": (lambda a: a**4 - 1e-3 * a.cosh(), "unbounded below"),
    "a steep gradient": (lambda a: quartic(a) - 0.1 * (a - a.roll(1, 1)) ** 4, "unbounded below.*staggered"),
    "one momentum": (lambda a: 5 * (a.roll(1, 1) + a.roll(-1, 1)) ** 2 - 1.5 * a * a, "unbounded below.*plane wave"),
    "a narrow cone": (lambda a, b: a * a + b * b + (a * a - 7 * b * b) ** 2 - 1e-3 * (a * b) ** 2, r"below.*0\.378"),
    "a curved valley": (lambda a, b: quartic(a) + b * b - 2.01 * a * a * b, "unbounded below"),
    "no mass": (lambda a: 0 * a, "does not confine"),
    "a slanted flat direction": (lambda a, b: (a - 2.3 * b) ** 2, r"does not confine.*0\.435"),
    "a plateau": (lambda a: a.tanh() ** 2, "does not confine"),
    "a cosine": (lambda a: a.cos(), "does not confine"),
    "only a phase": (lambda a: 1j * a**3, "does not confine"),
}
CLOSED = {
    "steep": lambda a: (5 * a).cosh(),
    "an eighth power": lambda a: a**8 + 1j * a**3,
    "shallow": lambda a: 1e-4 * a * a / 2,
    "far off centre": lambda a: (a - 1000) ** 4,
    "a deep double well": lambda a: (a * a - 1e4) ** 2,
    "a logarithm that overflows": lambda a: a * a / 20 - (2 * a).cosh().log(),
    "a curved valley": lambda a, b: (b - a * a) ** 2 + a * a,
    "powers that cancel": lambda a, b: a**4 - 2 * (a * b) ** 2 + b**4 + 0.01 * (a * a + b * b),
}


@pytest.mark.parametrize("name", OPEN)
def test_an_action_whose_integral_diverges_is_refused(name):
    potential, message = OPEN[name]
    with pytest.raises(ConfigError, match=message):
        simulate(scalar_theory(potential))


@pytest.mark.slow
@pytest.mark.parametrize("name", CLOSED)
def test_an_action_that_confines_passes_as_smooth_too(name):
    model = scalar_theory(CLOSED[name], nt=8, nx=4)
    assert check_confinement(model) is None
    assert continuity.check_for_subtraction(model, Order.GRADIENT, "good") is None


def test_a_periodic_action_must_not_say_real():
    class Rotor(Model):
        variables = "real"

        def action(self, z):
            return -z.cos().flatten(1).sum(1)

    with pytest.raises(ConfigError, match="has the period 2π"):
        simulate(Rotor())


@pytest.mark.parametrize(
    ("potential", "sort", "ending"),
    [(quartic, None, ""), (lambda a: (a**8).exp(), None, ""), (quartic, "scalar", ' in place of "scalar"')],
    ids=["plain", "overflowing", "another word"],
)
def test_an_action_without_a_period_is_pointed_to_real_fields(potential, sort, ending):
    with pytest.raises(ConfigError, match=f'variables = "real"{ending}$'):
        simulate(scalar_theory(potential, sort))


@pytest.mark.parametrize(
    ("word", "meant"), [("Real", "real"), ("rael", "real"), ("reals", "real"), ("angle", "angles")]
)
def test_a_misspelt_sort_of_variable_is_refused(word, meant):
    with pytest.raises(ConfigError, match=f'not "{word}". Did you mean "{meant}"'):
        scalar_theory(quartic, word)


@pytest.mark.parametrize("value", [3, "links", ("a", "b"), torch.ones(2), lambda self: 2])
def test_a_member_called_variables_may_be_something_else(value):
    offer = offer_of(scalar_theory(quartic, value))
    assert Feature.ANGLES in offer
    assert Feature.REAL_FIELDS not in offer


@pytest.mark.parametrize(
    ("parent", "word", "fields"),
    [
        (signsub.Thirring, "real", {"nx": 2, "mu": 0}),
        (signsub.Hubbard, "real", {"graph": "0-1", "u": 1, "beta": 1, "mu": 0}),
        (signsub.Phi4, "angles", {}),
    ],
)
def test_a_subclass_cannot_change_its_parents_variables(parent, word, fields):
    with pytest.raises(ConfigError, match=f"cannot have variables = '{word}'"):
        type("Child", (parent,), {"variables": word})(nt=2, **fields)


class Modulus(Observable):
    name = "size"

    def value(self, z):
        return (z.abs() ** 2).flatten(1).mean(1) + 0j


@pytest.mark.slow
@pytest.mark.parametrize(
    ("potential", "observables", "error", "message"),
    [
        (lambda a: a**8 + a.abs() ** 2, [], ConfigError, "action must be holomorphic"),
        (quartic, [Modulus], ConfigError, "value must be holomorphic"),
        (lambda a: quartic(a) + 0.3j * a.real.sign(), [], JumpError, "the weight"),
    ],
)
def test_what_would_bias_a_subtraction_is_found_on_a_large_lattice(potential, observables, error, message):
    with pytest.raises(error, match=message):
        simulate(scalar_theory(potential, nt=64, nx=64), subtraction="heat", observables=observables)


class OneSite(Model):
    variables = "real"
    mu: float = 1.5

    def action(self, z):
        return (z**2 / 2 + z**4 / 10 + 1j * self.mu * z).flatten()


def test_the_rounding_of_a_large_action_is_no_jump_of_its_density():
    class FarOff(OneSite):
        def action(self, z):
            return super().action(z) + self.mu * z.flatten() + 1e10

    assert continuity.check_for_subtraction(FarOff(), Order.GRADIENT, "good") is None


class Square(Observable):
    name = "square"

    def value(self, z):
        return z.flatten() ** 2


class ImaginaryShift(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.size = torch.nn.Parameter(torch.zeros(()))

    def forward(self, x):
        return 1j * self.size / (1 + x * x / 10)


@pytest.mark.slow
def test_a_users_subtraction_and_observable_agree_with_quadrature():
    def integral(factor):
        return quad(lambda x: factor(x) * math.exp(-(x**2) / 2 - x**4 / 10), -8, 8)[0]

    z = integral(lambda x: math.cos(1.5 * x))
    subtraction = {"kind": ImaginaryShift, "steps": 100, "pool": 2000}
    row = simulate(OneSite(), subtraction=subtraction, observables=[Square], samples=8000)
    assert row["phase"] > z / integral(lambda x: 1) + 0.2
    assert_agrees(row, "square", integral(lambda x: x * x * math.cos(1.5 * x)) / z, 0.04)
    assert_agrees(row, "density", -integral(lambda x: x * math.sin(1.5 * x)) / z, 0.04)


def test_a_users_subtraction_is_refused_where_its_jacobian_cannot_be_held():
    with pytest.raises(ConfigError, match="at most 16384 variables"):
        simulate(signsub.Phi4(nt=256, nx=256), subtraction=ImaginaryShift)


class OneIntegral(Model):
    variables = "real"
    extent_fields = ()
    mu: float

    def action(self, z):
        return (z**2 / 2 + z**4 / 4 + 1j * self.mu * z).sum(1)


def density_of_one_integral():
    def integral(function):
        return quad(lambda x: function(x) * math.exp(-(x**2) / 2 - x**4 / 4), -8, 8)[0]

    return -integral(lambda x: x * math.sin(x)) / integral(math.cos)


@pytest.mark.slow
@pytest.mark.parametrize("contour", ["real", "turned"])
def test_a_real_field_needs_no_lattice(contour):
    columns = simulate(OneIntegral(mu=1.0), contour, {"kind": "linear", "pool": 1024}, samples=2048, streams=1)
    assert_agrees(columns, "density", density_of_one_integral(), precision=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("subtraction", [{"kind": "linear"}, {"kind": "gated", "steps": 100}], ids=["linear", "gated"])
def test_the_errors_hold_on_one_variable_where_the_terms_could_fit_the_whole_pool(subtraction):
    pulls = []
    for seed in range(12):
        row = simulate(OneIntegral(mu=1.0), "real", subtraction | {"pool": 1024}, samples=2048, streams=1, seed=seed)
        pulls.append((row["density"] - density_of_one_integral()) / row["density_err"])
    assert sum(pull**2 for pull in pulls) < chi2.isf(1e-3, len(pulls))
