"""Which solver serves which fermion matrix."""

from signsub.determinants.dense import Dense
from signsub.determinants.even_odd_solver import EvenOdd
from signsub.determinants.matrix import FermionMatrix
from signsub.determinants.solver import Solver


def choose_solver(matrix: FermionMatrix) -> Solver:
    """Return the fastest solver that suits the matrix."""
    return EvenOdd(matrix) if EvenOdd.suits(matrix) else Dense(matrix)
