import numpy as np
import pytest

from signsub.exact.fock import Sector
from signsub.exact.symmetry import blocks
from signsub.exact.transfer import Slice

RINGS = [(2, 0), (2, 1), (4, 0), (4, 1), (4, 4), (6, 0), (6, 1), (6, 2), (8, 5)]


@pytest.mark.parametrize(
    ("extents", "charge"),
    [*(((nx,), charge) for nx, charge in RINGS), ((2, 2), 0), ((2, 2), 1), ((2, 4), 5), ((2, 4), 6)],
)
def test_blocks_hold_the_whole_spectrum(extents, charge):
    sector = Sector(extents, charge)
    step = Slice(sector, 0.3, 0.8).matrix().toarray()
    parts = [np.tile(np.linalg.svdvals(basis.conj().T @ step @ basis), copies) for basis, copies in blocks(sector)]
    assert np.sort(np.concatenate(parts)) == pytest.approx(np.sort(np.linalg.svdvals(step)), abs=1e-11)
