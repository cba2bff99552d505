import numpy as np
import pytest
from scipy.linalg import expm

from signsub import Hubbard
from signsub.determinants.hopping_steps import hopping_step, step_from_left, step_from_right
from signsub.determinants.small_matrices import ADD, REPLACE, multiply, orthonormalise, solve

SIZES = [1, 3, 8, 16, 17, 41]  # below, at and beyond a tile and a vector
GUARD = 7.0


def guarded(values):
    """Return a copy, and the numbers that follow it in memory."""
    room = np.full(values.size + 32, GUARD)
    room[: values.size] = values.ravel()
    return room[: values.size].reshape(values.shape), room[values.size :]


@pytest.mark.parametrize("rows", SIZES)
@pytest.mark.parametrize("columns", SIZES)
def test_a_product_is_numpys_and_stays_in_its_array(rows, columns):
    random = np.random.default_rng(0)
    left, rights = random.random((rows, 5)), random.random((2, 5, columns))
    products, beyond = guarded(random.random((2, rows, columns)))
    multiply(left, rights, products, REPLACE)
    multiply(left, rights, products, ADD)
    assert products == pytest.approx(2 * left @ rights, rel=1e-13)
    assert (beyond == GUARD).all()


@pytest.mark.parametrize("size", SIZES)
def test_elimination_gives_the_solution_and_the_determinant(size):
    matrix, given = np.random.default_rng(size).normal(size=(2, size, size))
    matrix[0, 0] *= size == 1  # so that it must pivot
    (lost, lost_too, solution), beyond = guarded(np.array([matrix, given, np.zeros_like(given)]))
    assert np.exp(solve(lost, lost_too, solution)) == pytest.approx(np.linalg.det(matrix), rel=1e-10)
    assert solution == pytest.approx(np.linalg.solve(matrix, given), abs=1e-9)
    assert (beyond == GUARD).all()


@pytest.mark.parametrize("size", SIZES)
def test_orthonormal_rows_are_those_of_a_qr_decomposition(size):
    rows = np.random.default_rng(0).normal(size=(size, 2 * size))
    rows[::-1] = np.triu(rows[::-1])
    q, r = np.linalg.qr(rows.T)
    assert orthonormalise(rows) == pytest.approx(np.log(abs(r.diagonal())).sum())
    assert rows == pytest.approx((q * np.sign(r.diagonal())).T, abs=1e-12)


@pytest.mark.parametrize(
    ("graph", "tp", "shortest", "outer"),
    [("6x8", 0, 6, 6), ("8x6", 0, 6, 8), ("6x6", -0.25, 6, 1), ("4x4", 0, 6, 1), ("4x4", 0, 4, 4)],
)
def test_a_step_is_a_kronecker_product_only_where_the_hopping_is_a_sum(graph, tp, shortest, outer):
    hopping = Hubbard(graph=graph, tp=tp, u=1, beta=1, nt=4, mu=0).hopping_matrix
    hopping = hopping + 0.3 * np.eye(len(hopping))
    step = hopping_step(hopping, shortest, 0.1, 1.5)
    assert len(step.outer) == outer
    matrices, out, work = np.random.default_rng(0).random((3, 2, *hopping.shape))
    step_from_left(step, matrices, out, work)
    assert out == pytest.approx(1.5 * expm(0.1 * hopping) @ matrices, rel=1e-12)
    step_from_right(step, matrices, out, work)
    assert out == pytest.approx(1.5 * matrices @ expm(0.1 * hopping), rel=1e-12)
