"""Every figure of a results folder, drawn again."""

from signsub.plots.efficiency import draw_efficiency
from signsub.plots.study import draw_study
from signsub.publish.files import Folder, study_names, table_path


def redraw(results_dir: Folder) -> None:
    """Draw every figure of a results folder again."""
    studies = study_names(results_dir)
    for study in studies:
        draw_study(results_dir, study)
    if ("volume" in studies or table_path(results_dir, "efficiency").exists()) and table_path(
        results_dir, "costs"
    ).exists():
        draw_efficiency(results_dir)
