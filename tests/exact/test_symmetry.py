import numpy as np
import pytest

from signsub.exact.fock import Sector
from signsub.exact.symmetry import blocks
from signsub.exact.transfer import Slice


@pytest.mark.parametrize(("nx", "charge"), [(2, 0), (2, 1), (4, 0), (4, 1), (4, 4), (6, 0), (6, 1), (6, 2), (8, 5)])
def test_blocks_hold_the_whole_spectrum(nx, charge):
    sector = Sector(nx, charge)
    step = Slice(sector, 0.3, 0.8).matrix().toarray()
    parts = [np.tile(np.linalg.svdvals(basis.conj().T @ step @ basis), copies) for basis, copies in blocks(sector)]
    assert np.sort(np.concatenate(parts)) == pytest.approx(np.sort(np.linalg.svdvals(step)), abs=1e-11)
