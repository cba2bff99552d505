import math
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from signsub.publish.claims import claims_table, write_claims
from signsub.publish.claims.hubbard import BENCHMARK, SIMONS, hubbard_claims
from signsub.publish.claims.masses import extrapolations
from signsub.publish.claims.modes import count_modes
from signsub.publish.claims.verdicts import gains, matches, vanishes, within
from tests.publish.made_up import bins, row, write

YES, NO, UNSURE = "reproduced", "not reproduced", "inconclusive"
SMALL = {"nt": 4, "nx": 4}
ANGLES = np.linspace(-np.pi, np.pi, 40)


def hubbard(subtraction, phase, value, graph="4x4", beta=4):
    ends = {"": value, "_err": 0.01, "_exact": 0.25}
    results = {name + end: one for name in ("density", "double_occupancy", "energy") for end, one in ends.items()}
    return row(subtraction, phase, model="hubbard", graph=graph, u=6, beta=beta, nt=40, mu=-1.6, **results)


def every_study(true):
    """Return tables in which every claim holds, or in which every claim fails."""

    def pick(if_true, if_false):
        return if_true if true else if_false

    def network(depth, care):
        true = 0.03 * (depth + 1) if depth < 2 else {1: 0.05, 10: 0.09, 30: 0.0891}[care]
        phase = pick(true, (0.035 if depth < 2 else 0.027 + 0.001 * depth) * {1: 1, 10: 0.95, 30: 0.72}[care])
        return row("mlp", phase, phase_err=1e-5, **shift, depth=depth, care=care)

    def hybrid(mu, care, terms):
        gain = pick(-0.1 if (mu, care) == (0.25, 3) else 0.1, 0.1 if (mu, care) == (0.25, 3) else -0.1)
        return row("hybrid", 0.5 + gain, depth=0, care=care, mu=mu, terms=terms, **SMALL, **smile)

    def masses(nx):
        values = {"fermion_mass": pick(0.35, 0.6) + 1 / nx**2, "boson_mass": pick(0.33, 0.1) + 0.1 / nx**2}
        others = {f"{name}_{end}": v for name in values for end, v in (("exact", values[name]), ("err", 0.01))}
        return row(nt=24, nx=nx, mu=0.0, **values, **others)

    def gated(phase, **columns):
        columns = {"contour": "smile", "bias_check": pick(0.001, 0.02), "bias_check_err": 0.001, **columns}
        return row("gated", phase, density=density, **columns)

    def condensate(value):
        return {"condensate": value, "condensate_err": 0.01, "condensate_exact": 0.1}

    def binary(subtraction, phase, **columns):
        columns |= {"method": f"binary_{subtraction}", "contour": "binary", **condensate(pick(0.105, 0.2))}
        return row(subtraction, phase, density=density, **columns)

    shift, smile, toy = {"contour": "shift"}, {"contour": "smile"}, {"model": "toy", "epsilon": 0.2}
    better, density, cured = pick(0.6, 0.4), pick(0.255, 0.35), pick(1.0, 0.9)
    return {
        "toy": [
            row(**toy),
            row("heat", cured, **toy),
            *(row(k, pick(0.5, 0.6), **toy) for k in ("scaled", "unscaled")),
        ],
        "mechanics": [row("exact", cured, model="mechanics", phase_err=0.0)],
        "heavy_dense": [row(mu=2.0), row("heavy_dense", better, mu=2.0)],
        "analytic": [row(), row("heat", better), row("scaled", pick(0.7, 0.3))],
        "estimators": [row("mlp"), row("mlp", method="noisy", estimator="noisy", density_err=pick(0.05, 0.005))],
        "correctness": [row(**SMALL), row("mlp", density=density, **SMALL)],
        "depth": [row("none", pick(0.007, 0.05), **shift), *(network(d, c) for d in range(5) for c in (1, 10, 30))],
        "hybrid": [
            row(**SMALL, **smile),
            row("hybrid", better, method="hybrid_pool", depth=0, care=3, **SMALL, **smile),
        ],
        "hybrid_scan": [
            one
            for mu, terms in product((0.25, 1.0), (1, 2, 3))
            for one in (row(mu=mu, terms=terms, **SMALL, **smile), hybrid(mu, 3, terms), hybrid(mu, 30, terms))
        ],
        "masses": [masses(nx) for nx in (4, 6, 8, 10)],
        "histogram": [row(**smile)],
        "histogram.bins": bins(0.16 + 0.1 * np.cos(pick(1, 2) * ANGLES)),
        "barrier": [
            *(row(**smile), row("mlp", pick(0.09, 0.7), **shift), row("none", better, method="net", contour="neural")),
            *(gated(pick(0.96, 0.94)), gated(pick(0.5, 0.08), method="gated_shift", **shift)),
        ],
        "equation_of_state": [gated(pick(0.93, 0.91), mu=1.0)],
        "volume": [
            gated(pick(0.61, 0.59), nt=10, nx=10),
            *(gated(0.5, nt=12, nx=12, **condensate(0.1)), binary("gated", 0.9, nt=12, nx=12) | {"density": 0.255}),
        ],
        "large_volume": [binary("gated", pick(0.99, 0.7), nt=extent, nx=extent) for extent in (16, 32)],
        "cold_space": [
            binary("gated", pick(0.97, 0.5), nt=nt, nx=side, ny=side, mu=mu)
            for nt, side, mu in ((8, 4, 1.0), (12, 4, 1.0), (8, 8, 0.75))
        ],
        "cold": [binary("none", 0.5), binary("gated", 0.9)],
        "hubbard_methods": [hubbard("gated", pick(0.81, 0.79), density)],
        "tetrahedron": [hubbard(kind, 0.5, density, "tetrahedron", 3) for kind in ("none", "gated")],
        "discrete": [row(model="discrete"), row("difference", better, model="discrete", density=density)],
    }


def verdicts(folder, **tables):
    return claims_table(write(folder, **tables)).set_index("claim")["verdict"].to_dict()


@pytest.mark.parametrize(("true", "verdict"), [(True, YES), (False, NO)])
def test_every_verdict_can_go_either_way(tmp_path, true, verdict):
    found = verdicts(tmp_path, **every_study(true))
    assert len(found) == 55
    assert found.pop("care_removes_loss") == (YES if true else UNSURE)  # without a loss there is none to remove
    assert found == dict.fromkeys(found, verdict)


@pytest.mark.parametrize("status", ["poor_overlap", "diverged"])
def test_rows_that_cannot_be_trusted_decide_nothing(tmp_path, status):
    empty = dict.fromkeys(["phase", "phase_err", "density", "density_err"], math.nan) if status == "diverged" else {}
    tables = {name: [{**one, "status": status, **empty} for one in rows] for name, rows in every_study(True).items()}
    decided = {claim for claim, verdict in verdicts(tmp_path, **tables).items() if verdict != UNSURE}
    assert decided == {"fermion_mass", "boson_mass"}  # the transfer matrix needs no samples


def test_other_parameters_leave_the_claims_out(tmp_path):
    tables = {name: [{**one, "g2": 2.0, "u": 2.0} for one in rows] for name, rows in every_study(True).items()}
    claimed_at_any_coupling = {"toy", "mechanics", "estimators"}
    assert set(claims_table(write(tmp_path, **tables))["study"]) == claimed_at_any_coupling


@pytest.mark.parametrize(
    "other",
    [
        {"model": "hubbard", "graph": "triangle", "u": 6, "beta": 3, "nx": math.nan, "mass": math.nan, "g2": math.nan},
        {"model": "mine.py:Mine"},
    ],
    ids=["on a triangle", "of a user's class"],
)
def test_studies_that_only_share_a_name_with_ours_are_not_judged(tmp_path, other):
    tables = {name: [one | other for one in rows] for name, rows in every_study(True).items()}
    assert verdicts(tmp_path, **tables) == {}


@pytest.mark.parametrize(("ours", "namesake"), [("barrier", "volume"), ("hybrid", "hybrid_scan")])
def test_a_namesake_changes_no_verdict_of_another_study(tmp_path, ours, namesake):
    rows = every_study(True)["hybrid_scan" if ours == "hybrid" else ours]
    alone = verdicts(tmp_path, **{ours: rows})
    assert alone
    assert verdicts(tmp_path, **{ours: rows, namesake: [hubbard("gated", 0.9, 0.25)]}) == alone


@pytest.mark.parametrize("run", ["paper", "beyond", "fermions", "hubbard", "scalars"])
def test_the_published_runs_have_the_verdicts_that_their_tables_give(run):
    folder = Path(__file__).parents[2] / "results" / run
    columns = ["claim", "study", "verdict"]
    published = pd.read_csv(folder / "tables" / "claims.csv")
    assert claims_table(folder)[columns].to_numpy().tolist() == published[columns].to_numpy().tolist()


def test_a_hybrid_trained_otherwise_is_not_the_papers(tmp_path):
    assert verdicts(tmp_path, hybrid=[one | {"care": 0.3} for one in every_study(False)["hybrid_scan"]]) == {}


def test_a_claim_that_hangs_on_the_contours_terms_is_inconclusive(tmp_path):
    true, false = (every_study(holds)["hybrid_scan"] for holds in (True, False))
    mixed = [one if one["terms"] == 1 else other for one, other in zip(true, false, strict=True)]
    for rows in (mixed, [one for one in false if one["terms"] == 3]):
        claim = claims_table(write(tmp_path, hybrid_scan=rows)).set_index("claim").loc["hybrid_wins_at_large_mu"]
        assert claim["verdict"] == UNSURE
        assert "how many terms" in claim["note"]


def test_the_papers_own_care_cannot_refute_the_hybrid(tmp_path):
    rows = [one for one in every_study(False)["hybrid_scan"] if one["care"] != 30]
    assert verdicts(tmp_path, hybrid_scan=rows)["hybrid_beats_contour"] == UNSURE


@pytest.mark.parametrize(("before", "after", "verdict"), [(0.3, 0.4, UNSURE), (0.4, 0.3, NO), (0.3, math.nan, UNSURE)])
def test_only_a_loss_that_does_not_shrink_with_care_refutes(tmp_path, before, after, verdict):
    rows = [one | {"phase": {3: before, 30: after}.get(one["care"], 0.5)} for one in every_study(False)["hybrid_scan"]]
    assert verdicts(tmp_path, hybrid_scan=rows)["care_removes_loss"] == verdict


@pytest.mark.parametrize(("phase", "verdict"), [(0.09, UNSURE), (0.15, NO)])
def test_a_rise_with_care_refutes_only_past_the_plateau(tmp_path, phase, verdict):
    phases = {10: 0.05, 30: phase}
    rows = [row("mlp", phases[care], contour="shift", depth=depth, care=care) for depth in (3, 4) for care in phases]
    assert verdicts(tmp_path, depth=rows)["plateau_in_care"] == verdict


def test_a_poor_network_that_the_paper_may_not_have_had_refutes_nothing(tmp_path):
    rows = [*every_study(True)["depth"], row("mlp", 0.003, phase_err=1e-5, contour="shift", depth=0, care=1)]
    found = verdicts(tmp_path, depth=rows)
    assert (found["networks_help"], found["worst_to_best"]) == (UNSURE, UNSURE)


def test_the_networks_are_held_against_the_precise_bare_phase(tmp_path):
    noisy = {"contour": "shift", "phase": 0.01, "phase_err": 0.005, "phase_from_z_err": 1e-5}
    rows = [row(**noisy, phase_from_z=0.007), row("mlp", **noisy, phase_from_z=0.009, depth=2, care=1)]
    assert verdicts(tmp_path, depth=rows)["networks_help"] == YES


def test_a_barrier_study_alone_is_not_held_to_our_targets(tmp_path):
    assert verdicts(tmp_path, barrier=every_study(True)["barrier"]) == {"contour_beats_network": YES}


def test_a_short_grid_cannot_refute_the_plateau(tmp_path):
    found = verdicts(tmp_path, depth=[one for one in every_study(False)["depth"] if one["care"] == 10])
    assert (found["worst_to_best"], found["plateau"]) == (UNSURE, UNSURE)


def test_a_phase_still_rising_through_the_value_is_no_plateau(tmp_path):
    rows = [row("mlp", phase, contour="shift", depth=depth, care=30) for depth, phase in ((3, 0.06), (4, 0.12))]
    assert verdicts(tmp_path, depth=rows)["plateau"] == NO


def test_large_errors_are_inconclusive():
    vague = pd.DataFrame({"value": [0.1, 0.1], "error": [0.3, 0.3]})
    findings = [within(0.96, 0.01, 0.95), matches(0.35, 0.2, 0.35, 0.02), vanishes(vague), gains(vague)]
    assert {finding.verdict for finding in findings} == {UNSURE}


@pytest.mark.parametrize(
    ("form", "correction"),
    [
        ("1/nx²", lambda nx: 2 / nx**2),
        ("1/nx² and 1/nx⁴", lambda nx: 2 / nx**2 + 9 / nx**4),
        ("an exponential", lambda nx: math.exp(-0.3 * nx)),
    ],
)
def test_each_extrapolation_recovers_its_own_form(form, correction):
    gaps = pd.Series({nx: 0.35 + correction(nx) for nx in (4, 6, 10)})
    assert extrapolations(gaps)[form] == pytest.approx(0.35)


def test_two_widths_are_not_extrapolated(tmp_path):
    assert verdicts(tmp_path, masses=every_study(True)["masses"][:2])["boson_mass"] == UNSURE


def test_noise_and_the_cut_at_pi_make_no_second_mode():
    noise, error = np.random.default_rng(1).normal(0, 0.005, (50, 40)), np.full(40, 0.005)
    assert {count_modes(0.16 - 0.1 * np.cos(ANGLES) + one, error) for one in noise} == {1}


def test_the_page_and_the_table_keep_ours_apart_from_the_papers(tmp_path):
    write_claims(write(tmp_path, **every_study(True)), studies=["depth", "masses", "volume"])
    table = pd.read_csv(tmp_path / "tables/claims.csv", index_col="claim")
    assert table.loc["worst_to_best", ["source", "value", "format_version"]].tolist() == [
        "paper",
        pytest.approx(3),
        1,
    ]
    assert set(table["study"]) == {"depth", "masses", "volume"}
    # 0.36 less the midpoint of the power laws' limit, 0.35, and Aitken's for the last three gaps, 0.3552.
    assert "0.007 (2%) at nx = 10" in table.loc["fermion_mass", "note"]
    papers, ours = (tmp_path / "claims.md").read_text(encoding="utf-8").split("## Our own targets")
    assert "| about 0.09 | 0.089(3) |" in papers
    assert "| ≥ 0.60 | 0.6100(10) |" in ours


def test_a_run_without_claims_says_so(tmp_path):
    write_claims(write(tmp_path, mine=[row()], toy=[row()], masses=[row()], depth=[row()]))
    assert pd.read_csv(tmp_path / "tables/claims.csv").empty
    assert "No study" in (tmp_path / "claims.md").read_text()


@pytest.mark.parametrize(
    ("point", "too_far"),  # just over three of the benchmark's errors
    [({"u": 4}, 0.002), ({"u": 4, "tp": -0.2}, 0.005), ({"u": 6, "tp": None}, 0.01)],
)
def test_the_time_step_is_extrapolated_in_its_square_and_held_against_the_benchmark(point, too_far):
    def verdict(shift, slices=(10, 16, 20)):
        rows = pd.DataFrame([BENCHMARK | point | {"nt": nt, "status": "ok"} for nt in slices])
        rows = rows.assign(density_err=1e-4, filling_search_err=5e-5)
        for name, (value, _) in SIMONS[point["u"], point.get("tp") or 0].items():
            rows[name] = value + shift - 0.5 * (2 / rows["nt"]) ** 2
            rows[f"{name}_err"] = 1e-4
        return {claim.finding.verdict for _, claim in hubbard_claims({"hubbard_time_step": rows})}

    assert verdict(0) == {"reproduced"}
    assert verdict(too_far) == {"not reproduced"}
    assert verdict(0, slices=(10, 20)) == {"inconclusive"}
