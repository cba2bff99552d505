"""A model's parameters as people pass them in Python."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import torch

from signsub import ConfigError, DiscreteThirring, Hubbard, Mechanics, Model, Thirring, Toy, simulate

TRIANGLE = Hubbard(graph="0-1 1-2 2-0", u=4, beta=2, nt=4, mu=0.5)
PAIRS = [[0, 1], [1, 2], [2, 0]]


class Waves(Model):
    nt: int = 1
    mu: float = 0.3
    beta: "float" = 1.0
    is_odd: bool = False
    shape_name: str = "cos"
    weights: tuple[float, ...] = (1.0,)
    corner: tuple[int, int] | None = None
    rows: Sequence[Sequence[float]] = ()
    table: np.ndarray | None = None

    def __post_init__(self):
        assert type(self.nt) is int  # before the class's own code, which need not call super()

    def action(self, z):
        waves = sum(weight * torch.cos((n + 1) * z - 1j * self.mu) for n, weight in enumerate(self.weights))
        return -self.beta * waves.sum((1, 2, 3))


class Bump(torch.nn.Module):
    def __init__(self, heights: tuple[float, ...], scale=1.0):
        super().__init__()
        self.heights = torch.nn.Parameter(scale * torch.tensor(heights, dtype=torch.float64))

    def forward(self, x):
        return self.heights[0] + self.heights[1] * x.cos()


SCALARS = {
    "numpy": lambda value: np.array(value)[()],
    "narrow": lambda value: {int: np.uint8, float: np.float32, bool: np.bool_, str: np.str_}[type(value)](value),
    "0-d array": np.array,
    "tensor": lambda value: value if isinstance(value, str) else torch.tensor(value),
}


@pytest.mark.parametrize("scalar", SCALARS.values(), ids=SCALARS)
@pytest.mark.parametrize(
    ("cls", "parameters"),
    [
        (Thirring, {"nt": 2, "nx": 2, "ny": 2, "flavours": 2, "mass": 0.1, "g2": 1, "mu": 0.3}),
        (DiscreteThirring, {"nt": 2, "nx": 2, "mu": 0.3}),
        (Mechanics, {"nt": 2, "mu": 0.3}),
        (Toy, {"epsilon": 0.3}),
        (Hubbard, {"graph": "triangle", "u": 4, "beta": 0.7, "nt": 4, "mu": 0.3}),
        (Waves, {"nt": 2, "beta": 0.7, "is_odd": True, "shape_name": "sin"}),
    ],
)
def test_a_model_holds_pythons_own_numbers(cls, parameters, scalar):
    assert repr(cls(**{key: scalar(value) for key, value in parameters.items()})) == repr(cls(**parameters))


def test_other_real_numbers_are_taken_too():
    assert repr(Mechanics(nt=np.linspace(2, 4, 2)[1], mu=Fraction(1, 4))) == repr(Mechanics(nt=4, mu=0.25))


def row_with(scalar, sequence):
    model = Waves(nt=scalar(2), beta=scalar(0.7), is_odd=scalar(True), weights=sequence([1.0, 0.1]))
    contour = {"kind": scalar("smile"), "coefficients": sequence([0.1, 0.2])}
    gated = {"kind": "gated", "width": scalar(2), "head": 2, "steps": scalar(1), "pool": 100, "rate": scalar(0.01)}
    gated |= {"numerator": scalar(False), "warm_start": {"mu": scalar(0.2)}}
    numbers = {"samples": 100, "seed": 3, "streams": 1, "sweeps": 1, "thermalisation": 2, "estimator": "good"}
    return simulate(model, contour, gated, **{key: scalar(value) for key, value in numbers.items()})


@pytest.mark.slow
def test_simulate_gives_the_same_row_with_any_sort_of_scalar_or_list():
    expected = repr(row_with(lambda value: value, tuple))
    for scalar, sequence in zip(SCALARS.values(), (list, np.float32, pd.Series, torch.tensor), strict=True):
        assert repr(row_with(scalar, sequence)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("model", [Thirring(nt=2, nx=2, mu=0.5), TRIANGLE], ids=["thirring", "hubbard"])
def test_a_loop_over_an_array_of_nt_gives_the_rows_of_ints(model):
    for nt in np.array([4, 6]):
        rows = [simulate(replace(model, nt=value), samples=100, thermalisation=2) for value in (nt, int(nt))]
        assert repr(rows[0]) == repr(rows[1])


@pytest.mark.slow
def test_a_contour_of_ones_own_takes_an_array():
    def row(heights):
        contour = {"kind": Bump, "heights": heights, "scale": np.float32(0.5), "steps": 1}
        return simulate(Waves(), contour, samples=100, thermalisation=2)

    assert repr(row(np.array([0.1, 0.2]))) == repr(row([0.1, 0.2]))


@pytest.mark.parametrize("sequence", [list, tuple, np.array, torch.tensor])
def test_a_list_becomes_what_the_class_declares(sequence):
    model = Waves(weights=sequence([0.5, 0.25]), corner=sequence([1, 2]), rows=sequence([[0.5], [0.1]]))
    assert repr((model.weights, model.corner, model.rows)) == "((0.5, 0.25), (1, 2), ((0.5,), (0.1,)))"


@pytest.mark.parametrize("table", [np.eye(2), np.array(1.0)])
def test_a_field_that_is_declared_as_an_array_keeps_it(table):
    assert Waves(table=table).table is table


def test_a_default_may_be_a_numpy_scalar():
    class Long(Waves):
        nt: int = np.int64(3)

    assert repr(Long().shape) == "(1, 3, 1)"


def test_mu_cannot_be_declared_as_a_list():
    class Uneven(Model):
        mu: tuple[float, ...]

    with pytest.raises(ConfigError, match=r"mu: must be one number.*another name"):
        Uneven(mu=[0.1, 0.2])


def test_a_field_that_only_a_users_code_reads_may_hold_any_number():
    assert repr(Waves(beta=np.complex64(0.1 + 1j)).beta) == "(0.1+1j)"


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (TRIANGLE, {"u": [4, 2, 4]}, "^u: must be one real number, not a list.*Every site has the same u"),
        (TRIANGLE, {"mu": np.zeros(3)}, "^mu: .*one model for each value.*potential on each site.*`hopping`"),
        (TRIANGLE, {"beta": "2"}, "^beta: must be one real number, not '2'"),
        (TRIANGLE, {"nt": 4.5}, "^nt: must be one whole number, not 4.5"),
        (TRIANGLE, {"nt": True}, "^nt: must be one whole number, not True"),
        (TRIANGLE, {"graph": [[0, 1, 0.5]]}, "3 entries.*define `hopping`"),
        (TRIANGLE, {"graph": np.arange(4)}, "a bond is a pair of sites"),
        (TRIANGLE, {"graph": [(0, -1)]}, "numbered 0, 1, 2 and so on, but one is -1"),
        *[
            (model, {"mu": value}, "^mu: (must be one real number|this key is required)")
            for model in (TRIANGLE, Thirring(nt=2, nx=2, mu=0), Mechanics(nt=2, mu=0), Waves())
            for value in (0.5j, np.complex128(1), np.array([0.1, 0.2]), torch.ones(1), None, {"from": 0})
        ],
        (Toy(epsilon=1), {"epsilon": (1, 2)}, "^epsilon: .*one model for each value"),
        (Waves(), {"beta": [1, 2]}, "^beta: must be one real number, not a list"),
        (Waves(), {"is_odd": "no"}, "^is_odd: must be true or false"),
        (Waves(), {"weights": 0.5}, "^weights: must be a list, not 0.5"),
        (Waves(), {"weights": ["a"]}, "^weights: .*not 'a'"),
        (Waves(), {"corner": [1, 2, 3]}, "^corner: must have 2 entries, not 3"),
    ],
)
def test_a_wrong_type_is_refused_with_advice(model, change, message):
    with pytest.raises(ConfigError, match=message):
        replace(model, **change)


@pytest.mark.parametrize(
    "graph",
    [PAIRS, tuple(map(tuple, PAIRS)), np.array(PAIRS), np.array(PAIRS, float), torch.tensor(PAIRS), {"bonds": PAIRS}],
    ids=lambda graph: type(graph).__name__,
)
def test_bonds_may_be_pairs(graph):
    assert replace(TRIANGLE, graph=graph) == TRIANGLE


def test_bonds_may_come_from_a_set_or_a_generator():
    for graph in ({(0, 1), (1, 2), (2, 0)}, ((site, (site + 1) % 3) for site in np.arange(3))):
        assert np.array_equal(replace(TRIANGLE, graph=graph).hopping(), TRIANGLE.hopping())


class Potentials(Hubbard):
    eps: tuple[float, ...] = (0.0, 0.0, 0.0)

    def hopping(self):
        return super().hopping() - np.diag(self.eps)


@pytest.mark.slow
@pytest.mark.parametrize("model", [TRIANGLE, Potentials(**vars(TRIANGLE), eps=[0.5, -0.5, 0])], ids=["ours", "own"])
def test_a_graphs_name_is_in_the_row_and_changes_no_number(model):
    named = replace(model, graph={"name": "Ring", "bonds": PAIRS})
    row = simulate(replace(named, mu=model.mu), samples=100, thermalisation=2)
    assert repr(row) == repr(simulate(model, samples=100, thermalisation=2) | {"graph": "Ring"})
    assert row.get("eps") == getattr(model, "eps", None)
