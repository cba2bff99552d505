"""The figure of a study's trainings: the phase against the step."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from signsub.cache import store
from signsub.plots.labels import Labels
from signsub.plots.legend import Entries, add_heading, add_legend, marker_entry
from signsub.plots.style import METADATA, PAGE_WIDTH, Look, house_style, new_figure
from signsub.publish.columns import distinguishing, with_lattice
from signsub.publish.files import Folder, read_table, write_file
from signsub.publish.settings import stored_figure_entries

MOST_CURVES = 24


def draw_trainings(
    results_dir: Folder,
    study: str,
    trainings: Mapping[str, Mapping[str, int]],
    figure: Mapping[str, Any] | None = None,
) -> None:
    """Write curves/STUDY.png, with a panel for each part in `trainings`, which maps its files to a row of the table.

    The words are those of the study's `figure` entry, by default from the folder's config.yaml.
    """
    table = with_lattice(read_table(results_dir, study))
    entry = stored_figure_entries(results_dir).get(study, {}) if figure is None else figure
    content = io.BytesIO()
    with house_style():
        drawn = trainings_figure(table, trainings, Labels(table, entry))
        drawn.savefig(content, format="png", dpi=150, metadata=METADATA["png"])
    write_file(Path(results_dir, "curves", f"{study}.png"), content.getvalue())


def trainings_figure(table: pd.DataFrame, trainings: Mapping[str, Mapping[str, int]], labels: Labels) -> Figure:
    """Return the figure, unsaved."""
    keys = distinguishing(table)
    rows = sorted({row for files in trainings.values() for row in files.values()})
    shown = rows[:: -(-len(rows) // MOST_CURVES)]
    figure = new_figure(PAGE_WIDTH, 2.6)
    for place, (part, files) in enumerate(trainings.items(), start=1):
        axes = figure.add_subplot(1, len(trainings), place)
        for file, row in files.items():
            if row in shown and (curve := store.read_header(Path(file)).notes.get("curve")):
                step, phase, error = (np.array(curve[name]) for name in ("step", "phase", "phase_err"))
                look = Look.number(shown.index(row))
                axes.plot(step, phase, color=look.colour, marker=look.marker, markevery=0.12, markersize=3)
                axes.vlines(step, phase - error, phase + error, color=look.colour, alpha=0.35)
        axes.set(xlabel=f"training step of the {part}", ylabel="phase on the training's samples", xlim=(0, None))
        axes.locator_params(axis="x", integer=True)
    entries: Entries = [
        marker_entry(labels.series(table.iloc[row], keys), Look.number(index)) for index, row in enumerate(shown)
    ]
    some = f"{len(shown)} of {len(rows)} rows" if len(shown) < len(rows) else ""
    add_heading(figure, None, labels.shared_parameters(), some)
    add_legend(figure, entries)
    return figure
