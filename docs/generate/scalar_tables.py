"""The tables about real fields."""

import math
from itertools import pairwise

import pandas as pd
from published import cell, markdown, rough, row, rows

from signsub.publish.numbers import with_error

OBSERVABLES = ("density", "phi_squared")
# The study, the extent and μ of each point of the Bose gas.
POINTS = [
    *(("bose_volume", extent, 1.0) for extent in (3, 4, 6, 8)),
    ("bose_largest", 16, 1.0),
    ("bose_condensed", 6, 1.3),
    ("bose_condensed", 4, 1.5),
]
# ΔF and its error, from Francesconi, Holzmann, Lucini and Rago, Phys. Rev. D 101, 014504; by extent and μ.
FREE_ENERGIES = {
    (4, 0.3): (1.337e-3, 1e-6),
    (4, 0.5): (3.883e-3, 3e-6),
    (4, 0.9): (14.55e-3, 4e-5),
    (6, 0.3): (1.428e-3, 1e-6),
}


def _point(extent: int, mu: float) -> str:
    return f"{extent}⁴, μ = {mu:g}"


def _by_method(table: str, **wanted: object) -> dict[str, pd.Series]:
    return {one["method"]: one for _, one in rows(f"scalars/{table}", **wanted).iterrows()}


def _gains(study: str, method: str, rival: str, observables: tuple[str, ...], **wanted: object) -> list[str]:
    """Return by what the errors are divided, and then error² × CPU time. Both rows must have the same samples."""
    found = _by_method(study, **wanted)
    costs = _by_method("costs", study=study, **wanted)
    assert found[method]["samples"] == found[rival]["samples"]
    seconds = {name: one["sampling_seconds"] + one["measuring_seconds"] for name, one in costs.items()}
    ratios = [found[rival][f"{name}_err"] / found[method][f"{name}_err"] for name in observables]
    gains = [ratio**2 * seconds[rival] / seconds[method] for ratio in ratios]
    return [", ".join(map(rough, ratios)), ", ".join(map(rough, gains))]


def scalar_phases() -> str:
    """Return the Bose gas's phase with each method."""
    body = []
    for study, extent, mu in POINTS:
        found = _by_method(study, nt=extent, mu=mu)
        cells = [cell(found[method]) if method in found else "" for method in ("real", "turned", "linear", "gated")]
        body.append([_point(extent, mu), *cells])
    return markdown(["point", "real plane", "`turned`", "with `linear`", "with `gated`"], body)


def scalar_gains() -> str:
    """Return the Bose gas's observables, and what each subtraction gains over the best cheaper method."""
    body = []
    for study, extent, mu in POINTS[1:]:
        found = _by_method(study, nt=extent, mu=mu)
        for rival, method in pairwise(method for method in ("turned", "linear", "gated") if method in found):
            values = [cell(found[method], name) for name in OBSERVABLES]
            gains = _gains(study, method, rival, OBSERVABLES, nt=extent, mu=mu)
            body.append([_point(extent, mu), f"`{method}`", *values, f"`{rival}`", *gains])
    return markdown(["point", "method", "density", r"⟨\|φ\|²⟩", "rival", "errors divided by", "gains"], body)


def scalar_real_plane() -> str:
    """Return the real plane's phase beside the published one."""
    body = []
    for (extent, mu), (free_energy, error) in FREE_ENERGIES.items():
        phase = math.exp(-(extent**4) * free_energy)
        ours = [cell(row("scalars/bose_real_plane", nt=extent, mu=mu, method=name)) for name in ("real", "linear")]
        body.append([_point(extent, mu), with_error(phase, phase * extent**4 * error), *ours])
    return markdown(["point", "published", "ours", "with `linear`"], body)


def phi4_gains() -> str:
    """Return φ⁴ theory's observable beside the exact one, and each method's gain over the best cheaper one."""
    body = []
    for coupling in rows("scalars/phi4_exact")["coupling"].unique():
        found = _by_method("phi4_exact", coupling=coupling)
        for rival, method in pairwise(("plain", "linear", "gated")):
            values = [f"{found[method]['phi_squared_exact']:.6f}", cell(found[method], "phi_squared")]
            gains = _gains("phi4_exact", method, rival, ("phi_squared",), coupling=coupling)
            body.append([f"{coupling:g}", f"`{method}`", *values, f"`{rival}`", *gains])
    return markdown(["coupling", "method", "exact ⟨φ²⟩", "measured", "rival", "error divided by", "gain"], body)
