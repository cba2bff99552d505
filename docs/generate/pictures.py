"""The pictures of the README and the primer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from published import ROOT, row

from signsub.plots.style import BLUE, GREEN, GREY, METADATA, PAGE_WIDTH, VERMILION, house_style, new_figure

THETA = np.linspace(-np.pi, np.pi, 2001)
EPSILON = 0.1


def draw_all() -> None:
    """Write docs/pictures."""
    with house_style():
        for draw in (story, toy_weights, toy_subtraction):
            draw().savefig(ROOT / "docs" / "pictures" / f"{draw.__name__}.png", dpi=200, metadata=METADATA["png"])


def story() -> Figure:
    """Return the problem, beside what each method makes of it."""
    figure = new_figure(PAGE_WIDTH, 2.6)
    toy, bars = figure.subplots(1, 2, width_ratios=(2, 3))
    _weight(toy, np.cos(THETA) + EPSILON, "The problem: the weight nearly cancels", (-1.1, 1.3))
    toy.text(0, 0.5, "+", ha="center", va="center", size=14)
    for angle in (-2.65, 2.65):
        toy.text(angle, -0.35, "−", ha="center", va="center", size=14)
    _methods(bars)
    return figure


def _methods(bars: Axes) -> None:
    """Draw the phase on each path of integration, and under it what subtractions on that path make of it."""
    paths = {
        "no treatment": row("paper/tiny_phase", method="real", mu=0.5)["phase_from_z"],
        "a shifted path of integration": row("paper/depth", method="none")["phase_from_z"],
        "a bent path of integration": row("beyond/barrier", method="smile")["phase"],
    }
    subtractions = {
        "that, and the paper's best networks": row("paper/claims", claim="plateau")["value"],
        "that, and our linear terms": row("beyond/barrier", method="linear")["phase"],
        "that, and our network": row("beyond/barrier", method="gated")["phase"],
    }
    path_places = (0, 1.4, 3.8)
    subtraction_places = (2.4, 4.8, 5.8)
    for places, phases, colour, label in (
        (path_places, paths, "0.6", "no subtraction"),
        (subtraction_places, subtractions, GREEN, "with a subtraction"),
    ):
        drawn = bars.barh(places, list(phases.values()), color=colour, height=0.75, label=label)
        bars.bar_label(drawn, fmt=lambda phase: f"{phase:.2f}" if phase > 0.01 else f"{phase:.3f}", padding=3)
    bars.set_yticks([*path_places, *subtraction_places], [*paths, *subtractions])
    bars.legend(loc="upper right")
    bars.set(xlim=(0, 1.1), xlabel="average phase (1 means that nothing cancels)")
    bars.set_title("The paper's model, on 6×6 sites", size=10)
    bars.invert_yaxis()
    bars.spines[["top", "right"]].set_visible(False)
    bars.tick_params(top=False, right=False, left=False, direction="out")


def toy_weights() -> Figure:
    """Return the toy model's weight as its sign problem grows."""
    figure = new_figure(PAGE_WIDTH, 2.0)
    for axes, epsilon in zip(figure.subplots(1, 3), (1.2, 0.5, EPSILON), strict=True):
        _weight(axes, np.cos(THETA) + epsilon, rf"$\cos\theta + {epsilon}$", (-1.1, 2.9))
    return figure


def toy_subtraction() -> Figure:
    """Return the toy model's weight as more of cos θ is taken away."""
    figure = new_figure(PAGE_WIDTH, 2.0)
    titles = {0: rf"$\cos\theta + {EPSILON}$", 0.7: r"less $0.7\,\cos\theta$", 1: r"less $\cos\theta$"}
    for axes, (share, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        _weight(axes, (1 - share) * np.cos(THETA) + EPSILON, title, (-1.1, 1.6))
    return figure


def _weight(axes: Axes, weight: np.ndarray, title: str, heights: tuple[float, float]) -> None:
    axes.fill_between(THETA, weight.clip(min=0), color=BLUE, alpha=0.6, linewidth=0)
    axes.fill_between(THETA, weight.clip(max=0), color=VERMILION, alpha=0.6, linewidth=0)
    axes.plot(THETA, weight, color="black")
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlim=(-np.pi, np.pi), ylim=heights, xlabel=r"angle $\theta$", ylabel="weight")
    axes.set_xticks([-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"])
    axes.set_title(title, size=10)
    phase = weight.sum() / np.abs(weight).sum()
    axes.text(0.5, 0.06, f"average phase\n{phase:.2f}", transform=axes.transAxes, ha="center")
