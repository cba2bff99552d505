"""Where the density's bosonic form is the quieter one. The config reads this too, so it imports no torch."""

LEAST_BOSONIC_G2 = 0.5


def prefers_bosonic(g2: float) -> bool:
    """Return False at weak coupling: the bosonic form's variance grows as 1/g², while the fermionic one's vanishes."""
    return g2 >= LEAST_BOSONIC_G2
