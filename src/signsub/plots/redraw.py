"""Every figure of a results folder, drawn again."""

from signsub.kinds.measures import BINS
from signsub.plots.arrays import draw_array
from signsub.plots.efficiency import draw_efficiency
from signsub.plots.study import draw_study
from signsub.publish.files import Folder, array_endings, read_studies, table_path
from signsub.publish.settings import has_efficiency


def redraw(results_dir: Folder) -> None:
    """Draw every figure of a results folder again."""
    tables = read_studies(results_dir)
    for study in tables:
        draw_study(results_dir, study)
        for ending in set(array_endings(results_dir, study)) - {BINS}:
            draw_array(results_dir, study, ending)
    subtractions = {study: set(table.get("subtraction", ())) for study, table in tables.items()}
    if has_efficiency(subtractions) and table_path(results_dir, "costs").exists():
        draw_efficiency(results_dir)
