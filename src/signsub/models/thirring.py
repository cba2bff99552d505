"""The staggered Thirring model."""

from collections.abc import Callable
from functools import partial

from signsub.exact import partition as solutions
from signsub.exact.result import Exact
from signsub.models.fermions import FermionModel, Site


class Thirring(FermionModel):
    """Staggered fermions in 1+1, 2+1 or 3+1 dimensions, with b = 2n/g².

    The link from x to y adds η U/2 to K_xy and −η/(2U) to K_yx, where η_ν = (−1)^(x_0 + … + x_{ν−1}).
    """

    nx: int
    ny: int | None = None
    nz: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_even_extents()

    def link_blocks(self, site: Site, nu: int) -> tuple[float, float]:
        """Return ±η/2."""
        eta = (-1) ** sum(site[:nu])
        return eta / 2, -eta / 2

    def _built_in_solution(self) -> Callable[[], Exact] | None:
        staggered = self.closed_form_solver and self._inherits(Thirring, "link_blocks", "site_block", "stiffness")
        return (
            self._transfer_matrix(solutions.thirring)
            if staggered and self.flavours == 1
            else super()._built_in_solution()
        )

    def _transfer_matrix(self, solve: Callable[..., Exact]) -> Callable[[], Exact] | None:
        narrow = self.volume // self.nt <= solutions.MAX_SLICE
        return partial(solve, self.nt, self.nx, self.mass, self.g2, self.mu, self.ny, self.nz) if narrow else None
