import math
from dataclasses import replace

import numpy as np
import pytest
import torch

from signsub import ConfigError, Hubbard, Observable, simulate
from signsub.config.loading import parse_config
from signsub.determinants.slice_ends import BY_MU, SIZE, VALUE
from signsub.jet import Order
from signsub.weights.hirsch import BY_COUPLING
from tests.helpers import assert_agrees, weight
from tests.hubbard import DOPED, SUMMABLE, determinants, flipped, random_states, space_time_matrices

KITE = Hubbard(graph="0-1 1-2 2-0 2-3", u=5, beta=3, nt=23, mu=0.8)


@pytest.mark.parametrize("model", [KITE, DOPED, Hubbard(graph="3x2", u=8, beta=20, nt=160, mu=-1)], ids=str)
def test_the_weight_and_the_green_functions_are_those_of_the_matrix_over_all_slices(model):
    [states] = random_states(model, 1)
    z = torch.from_numpy(math.pi * (1 - states) + 0j).view(1, *model.shape)
    # Pivoted elimination is unstable on this matrix when it is cold, and QR is not.
    rotations, triangles = np.linalg.qr(space_time_matrices(model, states))
    pivots = np.diagonal(triangles, axis1=1, axis2=2) + 0j
    log = np.log(pivots).sum() + np.log(np.linalg.det(rotations) + 0j).sum() - model.beta * model.u * model.sites / 4
    assert np.exp(model.action(z).item() + log) == pytest.approx(1, abs=1e-9)
    inverse = np.linalg.solve(triangles, rotations.transpose(0, 2, 1)).reshape(2, model.nt, model.sites, model.nt, -1)
    assert np.abs(model.green(z)[0].numpy() - np.einsum("stitj->stij", inverse)).max() < 1e-7


def test_each_end_of_a_flip_has_the_determinant_its_norm_and_its_slopes():
    bare = weight(KITE)
    [states] = random_states(KITE, 1)
    ends = bare.jet(torch.from_numpy(states[None]), Order.GRADIENT).features[0].numpy()
    unit, half = np.abs(determinants(KITE, states)), KITE.slice_solver.half_step_matrix
    for field, (end, other) in ((f, e) for f in (0, 37, 91) for e in enumerate((states, flipped(states, f)))):
        found = ends[:, (other[field], 1 - other[field]), (0, 1), field] * unit
        value, t = determinants(KITE, other), field // KITE.sites
        assert found[VALUE] == pytest.approx(value, rel=1e-7), end
        up, down = (determinants(replace(KITE, mu=KITE.mu + step), other) for step in (1e-5, -1e-5))
        assert found[BY_MU] == pytest.approx((up - down) / (2e-5 * KITE.beta), rel=1e-6)
        assert found[BY_COUPLING] == pytest.approx((determinants(KITE, other, 1 + bare.nudge) - value) / bare.nudge)
        green = KITE.green(torch.from_numpy(math.pi * (1 - other[None]) + 0j))[0, :, t].numpy()
        roots = np.sqrt(KITE.slice_solver.slices.factors[other.reshape(KITE.nt, -1)[t]].T)
        inside = np.linalg.inv(half) @ (np.eye(KITE.sites) - green) @ half * roots[:, None] / roots[:, :, None]
        assert found[SIZE] == pytest.approx(np.abs(value) * np.linalg.norm(inside, axis=(1, 2)), rel=1e-7)


@pytest.mark.parametrize(
    ("graph", "name", "degrees"),
    [
        ("4 × 4", "4x4", [4] * 16),
        ("2X2", "2x2", [2] * 4),
        ("3x2", "3x2", [3] * 6),
        ("1x5", "1x5", [2] * 5),
        (" Tetrahedron", "tetrahedron", [3] * 4),
        ("0 - 1, 2-1", "0-1 2-1", [1, 2, 1]),
    ],
)
def test_graphs(graph, name, degrees):
    model = replace(SUMMABLE, graph=graph)
    assert (model.graph, model.hopping().sum(0).tolist(), model.hopping().max()) == (name, degrees, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"graph": "square"}, "cannot read 'square' in the graph; give a periodic lattice"),
        ({"graph": "4x4x4"}, "cannot read"),
        ({"graph": 4}, "a graph is a periodic lattice"),
        ({"graph": ""}, "no bonds"),
        ({"graph": "1x1"}, "no bonds"),
        ({"graph": "0-1 1-1"}, "1-1 joins a site to itself"),
        ({"graph": "0-1 1-0"}, "1-0 twice"),
        ({"graph": "1-2 2-3"}, "site 0 has no bond"),
        ({"graph": "99999x99999"}, "over the limit"),
        ({"graph": "0-99999999"}, "over the limit"),
        ({"beta": 4}, "Δτ = beta/nt = 1 is too coarse for u = 4.*nt ≥ 8, and nt = 32"),
        ({"u": -1}, "u.* (negative|at least 0)"),
        ({"beta": 0}, "beta.* (positive|above 0)"),
        ({"nt": 0}, "nt.* at least 1"),
    ],
)
def test_bad_parameters_are_refused_by_the_class_and_by_the_config(change, message):
    with pytest.raises(ConfigError, match=message):
        replace(SUMMABLE, **change)
    with pytest.raises(ConfigError, match=message):
        parse_config(
            {"name": "a", "studies": {"s": {"model": {"kind": "hubbard"} | vars(SUMMABLE) | change, "samples": 100}}}
        )


STORED = {}


class Biased(Hubbard):
    bias: float = 0.5

    def hopping(self):
        # One array for every call, which nothing may write to.
        return STORED.setdefault(self.graph, np.float32(super().hopping() + self.bias * np.diag(range(self.sites))))


class Energy(Observable):
    def value(self, z):
        return z[:, 0, 0, 0].cos()


class Moment(Observable):
    def value(self, z):
        up, down = (1 - self.model.green(z).diagonal(dim1=3, dim2=4)).unbind(1)
        return (up + down - 2 * up * down).mean((1, 2)) + 0j

    def exact(self):
        exact = self.model.exact()
        return exact.density - 2 * exact.double_occupancy


@pytest.mark.parametrize("cls", [Hubbard, Biased])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contour": "smile"}, "takes no contour"),
        ({"contour": "binary"}, "takes no contour"),
        ({"subtraction": "mlp"}, "mlp needs .*no angles.*subtraction can be: .*gated"),
        ({"subtraction": {"kind": "gated", "patch": 5}}, "takes no patch"),
        ({"density_form": "bosonic"}, "bosonic form"),
        ({"observables": [Energy]}, "would share the column 'energy'"),
    ],
)
def test_methods_for_angles_are_refused(cls, options, message):
    with pytest.raises(ConfigError, match=message):
        simulate(cls(**vars(SUMMABLE)), **options)


def test_a_subclass_may_not_change_the_action_or_break_the_hopping():
    with pytest.raises(ConfigError, match="would ignore its `action`"):
        type("Added", (Hubbard,), {"action": lambda self, z: 0})(**vars(SUMMABLE))
    with pytest.raises(ConfigError, match="symmetric matrix with 3 rows"):
        simulate(type("OneWay", (Hubbard,), {"hopping": lambda self: np.tri(3)})(**vars(SUMMABLE)))
    with pytest.raises(ConfigError, match="the same matrix each time"):
        simulate(type("Noisy", (Hubbard,), {"hopping": lambda self: torch.rand(3).diag()})(**vars(SUMMABLE)))


@pytest.mark.slow
def test_own_hopping_and_an_own_observable_with_gated():
    gated = {"kind": "gated", "width": 8, "head": 8, "steps": 30, "pool": 2000}
    row = simulate(Biased(**vars(KITE)), subtraction=gated, observables=[Moment], samples=8192)
    assert abs(row["density_exact"] - KITE.exact().density) > 0.1
    for name in ("density", "moment"):
        assert_agrees(row, name, row[f"{name}_exact"], 0.01)
