"""The Thirring model with Wilson fermions, in 1+1 dimensions."""

import numpy as np

from signsub import FermionModel

ONE = np.eye(2)
GAMMA = [np.array([[1, 0], [0, -1]]), np.array([[0, 1], [1, 0]])]  # time, then space


class Wilson(FermionModel):
    """K = m + 2 − ½ Σ_ν [(1 − γ_ν) e^{iA+μδ} forwards + (1 + γ_ν) e^{−iA−μδ} backwards]."""

    nt: int
    nx: int

    def site_block(self, site: tuple[int, ...]) -> np.ndarray:
        """Return the Wilson term, which is the number of dimensions."""
        return len(site) * ONE

    def link_blocks(self, site: tuple[int, ...], nu: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the hop from `site` along axis ν, and the hop back."""
        return -(ONE - GAMMA[nu]) / 2, -(ONE + GAMMA[nu]) / 2
