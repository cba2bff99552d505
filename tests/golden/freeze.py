"""Write the golden files from the present code: `python -m tests.golden.freeze`.

Do that only to add a study, or to correct a wrong result. The files in git come from the release 67411d4.
"""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from signsub import load
from signsub.config.document import read_document
from signsub.config.loading import parse_config
from signsub.scheduling.plan import Plan
from signsub.scheduling.runner import execute

HERE = Path(__file__).parent
CONFIG = read_document(HERE / "config.yaml")


def run_study(study):
    """Make one study's table in the current folder, and return each row's seeds and the shapes of its weights."""
    plan = Plan(parse_config({"name": "golden", "studies": {study: CONFIG["studies"][study]}}, HERE))
    for job in plan.jobs.values():
        if job.stage not in ("figure", "curves", "summary"):
            execute(job)
    records = []
    for planned, row in zip(plan.rows[study], load("results/golden").rows(study), strict=True):
        jobs = plan.jobs[str(planned.analysis)].ancestors()
        seeds = sorted({f"{job.stage} {job.step.seed}" for job in jobs})
        weights = [
            f"{part} {name} {array.shape}" for part, arrays in row.weights.items() for name, array in arrays.items()
        ]
        records.append({"method": row["method"], "seeds": seeds, "weights": sorted(weights)})
    return records


def freeze():
    rows = {}
    for study in CONFIG["studies"]:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            rows[study] = run_study(study)
            Path("results/golden/tables/costs.csv").unlink()
            shutil.copytree("results/golden/tables", HERE / "tables", dirs_exist_ok=True)
    (HERE / "rows.json").write_text(json.dumps(rows, indent=1) + "\n")


if __name__ == "__main__":
    freeze()
