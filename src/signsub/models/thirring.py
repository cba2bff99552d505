"""The staggered Thirring model."""

from signsub.models.fermions import FermionModel, Site


class Thirring(FermionModel):
    """Staggered fermions in 1+1, 2+1 or 3+1 dimensions, with b = 2n/g².

    The link from x to y adds η U/2 to K_xy and −η/(2U) to K_yx, where η_ν = (−1)^(x_0 + … + x_{ν−1}).
    """

    nx: int
    ny: int | None = None
    nz: int | None = None

    def link_blocks(self, site: Site, nu: int) -> tuple[float, float]:
        """Return ±η/2."""
        eta = (-1) ** sum(site[:nu])
        return eta / 2, -eta / 2
