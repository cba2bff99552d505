"""Exact solutions, against which the Monte Carlo results are held. Nothing here imports torch."""

from signsub.exact.closed_forms import mechanics, toy
from signsub.exact.partition import MAX_SLICE, discrete, thirring
from signsub.exact.result import Exact
from signsub.exact.spectrum import gaps

__all__ = ["MAX_SLICE", "Exact", "discrete", "gaps", "mechanics", "thirring", "toy"]
