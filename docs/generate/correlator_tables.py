"""The table about correlators."""

from typing import NamedTuple

import pandas as pd
from published import lattice, markdown, rough, rows

from signsub.publish.numbers import with_error


class Case(NamedTuple):
    """A method on one lattice of a study."""

    study: str
    lattice: str
    method: str = "linear"
    plain: str = "plain"
    # The most that Bedaque and Oh's networks divide the error by, in the logs of hyunwoooh5/NeuralCV at 57a6f83.
    networks: int | None = None


CASES = [
    Case("correlator_weak", "20x20", networks=122),
    Case("correlator_strong", "20x20", networks=97),
    Case("correlator_large", "40x40", networks=10),
    Case("correlator_light", "40x10", networks=17),
    Case("correlator_transition", "12x12"),
    Case("correlator_transition", "12x12", "gated"),
    Case("correlator_bose", "16x8", plain="turned"),
]


def _lines(case: Case, method: str) -> pd.DataFrame:
    """Return a method's correlator with the times of its rows. Those whose samples lie furthest apart come first."""
    wanted = {"lattice": case.lattice, "method": method}
    lines = rows(f"scalars/{case.study}.correlator", **wanted)
    costs = rows("scalars/costs", study=case.study, **wanted)
    lines = lines.assign(sweeps=lines.get("sweeps", 0))
    costs = costs.fillna({"sweeps": 0}).set_index("sweeps").filter(like="_seconds")
    return lines.join(costs, on="sweeps").sort_values("sweeps", ascending=False)


def _price(lines: pd.DataFrame, t: int) -> float:
    """Return the least error² × CPU time of C(t)."""
    at = lines[lines["t"] == t]
    return (at["correlator_err"] ** 2 * (at["sampling_seconds"] + at["measuring_seconds"])).min()


def _line(case: Case) -> list[str]:
    ours = _lines(case, case.method)
    plain = _lines(case, case.plain)
    rival = "linear" if case.method == "gated" else case.plain
    times = (1, int(ours["nt"].iloc[0]) // 2)
    near, far = (ours[ours["t"] == t].iloc[0] for t in times)
    ratios = [plain[plain["t"] == at["t"]].iloc[0]["correlator_err"] / at["correlator_err"] for at in (near, far)]
    gains = [_price(_lines(case, rival), t) / _price(ours, t) for t in times]
    couplings = f"Bose gas, μ = {far['mu']:g}" if far["model"] == "bose" else f"{far['m2']:g}, {far['coupling']:g}"
    return [
        f"{lattice(case.lattice)}; {couplings}".replace("-", "−"),
        f"`{case.method}`",
        with_error(far["correlator"], far["correlator_err"]).replace("-", "−"),
        "; ".join(map(rough, ratios)),
        str(case.networks or ""),
        f"`{rival}`",
        "; ".join(map(rough, gains)),
        f"{far['training_seconds']:.0f} s",
    ]


def correlator_gains() -> str:
    """Return what a subtraction gains on a correlator, at a short distance and at the longest."""
    head = ["lattice; m2, coupling", "method", "C(nt/2)", "errors divided by", "their best", "rival", "gains", "fit"]
    return markdown(head, map(_line, CASES))
