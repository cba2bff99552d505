import numpy as np
import pytest
from scipy.linalg import expm

from signsub import Hubbard
from signsub.determinants.elimination import solve
from signsub.determinants.gram_schmidt import orthonormalise
from signsub.determinants.hopping_steps import hopping_step, take_step, wrap
from signsub.determinants.small_matrices import ADD, REPLACE, multiply, transpose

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
    rows, beyond = guarded(np.hstack([matrix, given]))
    assert np.exp(solve(rows, np.empty((2, size, size)))) == pytest.approx(np.linalg.det(matrix), rel=1e-10)
    assert rows[:, size:] == pytest.approx(np.linalg.solve(matrix, given), abs=1e-9)
    assert (beyond == GUARD).all()


@pytest.mark.parametrize("size", SIZES)
def test_orthonormal_rows_are_those_of_a_qr_decomposition(size):
    rows = np.random.default_rng(0).normal(size=(size, 2 * size))
    rows[::-1] = np.triu(rows[::-1])
    q, r = np.linalg.qr(rows.T)
    assert orthonormalise(rows) == pytest.approx(np.log(abs(r.diagonal())).sum())
    assert rows == pytest.approx((q * np.sign(r.diagonal())).T, abs=1e-12)


def test_a_determinant_beyond_the_range_of_floats_has_its_log():
    rows = np.hstack([np.fliplr(np.eye(41)), np.eye(41)]) * 1e-20
    assert solve(rows.copy(), np.empty((2, 41, 41))).real == pytest.approx(41 * np.log(1e-20))
    assert orthonormalise(rows) == pytest.approx(41 * np.log(2**0.5 * 1e-20))


@pytest.mark.parametrize("rows", SIZES)
@pytest.mark.parametrize("columns", SIZES)
def test_a_transpose_is_numpys_and_stays_in_its_array(rows, columns):
    source = np.random.default_rng(0).random((rows, columns))
    target, beyond = guarded(np.zeros((columns, rows)))
    transpose(source, target)
    assert (target == source.T).all()
    assert (beyond == GUARD).all()


@pytest.mark.parametrize(
    ("graph", "tp", "length", "is_mirrored"),
    [
        ("4x4", 0, 4, True),
        ("8x8", 0, 8, True),
        ("6x8", 0, 6, True),
        ("7x5", 0, 7, True),
        ("6x6", -0.25, 1, True),
        ("5x5", -0.25, 1, True),
        (" ".join(f"{site}-{site + 1}" for site in range(17)) + " 0-2", 0, 1, False),
    ],
)
def test_a_step_uses_what_structure_the_hopping_has(graph, tp, length, is_mirrored):
    hopping = Hubbard(graph=graph, tp=tp, u=1, beta=1, nt=4, mu=0).hopping_matrix
    size = len(hopping)
    hopping = hopping + 0.3 * np.eye(size)
    step = hopping_step(hopping, 0.1, 1.5)
    assert (step.length, step.is_mirrored) == (length, is_mirrored)

    random = np.random.default_rng(0)
    matrices, work = random.random((2, size, size)), np.empty((2, 2, size, size))
    diagonal = (1 + random.random(size)) ** np.array([[1], [-1]])
    b = diagonal[:, :, None] * 1.5 * expm(0.1 * hopping)
    out, beyond = guarded(matrices)
    take_step(step, diagonal, matrices, out, work[0])
    assert out == pytest.approx(b @ matrices, rel=1e-12)
    take_step(step, np.empty((2, 0)), matrices, out, work[0])
    assert out == pytest.approx(1.5 * expm(0.1 * hopping) @ matrices, rel=1e-12)
    wrap(step, hopping_step(hopping, -0.1, 1 / 1.5), diagonal, matrices, out, work)
    assert out == pytest.approx(b @ matrices @ np.linalg.inv(b), abs=1e-12)
    assert (beyond == GUARD).all()
