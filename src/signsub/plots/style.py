"""The one style of all figures, and how they are saved."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from signsub.publish.files import Folder, write_file

# Inches: one and two columns of a Physical Review page.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0

# Okabe and Ito's palette, with a brown for its faint yellow. Eight colours and nine markers pair up 72 ways.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
BROWN = "#7F4F24"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#000000", BROWN)
MARKERS = "os^DvP<X>"
DASHES = ("-", "--", ":", "-.")
GREY = "#555555"

SETTINGS = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "text.hinting": "no_hinting",  # so that words are as wide in the PNG as in the PDF
    "axes.labelsize": 10,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 0.8,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
}
# Dates and version numbers would make equal figures differ.
METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None, "Creator": "signsub", "Producer": None},
    "png": {"Software": "signsub"},
}


@dataclass(frozen=True)
class Look:
    """How one series is drawn. It has `dashes` if they help to tell it from others of its colour."""

    colour: str
    marker: str
    size: float = 4.0
    dashes: str | None = None

    @classmethod
    def number(cls, index: int) -> "Look":
        """Return the look of the series with this index."""
        return cls(COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)])

    def points(self, trusted: bool = True, scale: float = 1.0) -> dict[str, Any]:
        """Return the Matplotlib options for its points, which are hollow unless trusted."""
        face = self.colour if trusted else "white"
        marker = {"marker": self.marker, "markerfacecolor": face, "markersize": scale * self.size}
        return {"color": self.colour, "linestyle": "none", **marker}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the style whatever the user's matplotlibrc says, and restore theirs afterwards."""
    with matplotlib.style.context(["default", SETTINGS]):
        yield


def new_figure(width: float, height: float) -> Figure:
    """Return a figure of this final size, in inches, that pyplot knows nothing of."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def save(figure: Figure, results_dir: Folder, name: str) -> None:
    """Write figures/NAME.pdf and .png."""
    for kind, metadata in METADATA.items():
        content = io.BytesIO()
        figure.savefig(content, format=kind, metadata=metadata)
        write_file(Path(results_dir) / "figures" / f"{name}.{kind}", content.getvalue())
        figure.set_layout_engine("none")  # both files get the same layout, worked out once
