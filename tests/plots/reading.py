"""What a figure shows, read back from it."""

from matplotlib.text import Text


def legend(figure):
    return [text.get_text().replace("\n", " ") for text in figure.legends[0].get_texts()]


def points(axes):
    return [container.lines[0].get_xydata().tolist() for container in axes.containers if hasattr(container, "lines")]


def y_labels(figure):
    return [axes.get_ylabel().replace("\n", " ") for axes in figure.axes if axes.get_ylabel() != "pull"]


def all_words(figure):
    return " | ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


def assert_all_words_fit(figure):
    figure.draw_without_rendering()
    everything, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
    assert page.contains(*everything.min) and page.contains(*everything.max)
    assert not any(axes.get_tightbbox().overlaps(figure.legends[0].get_window_extent()) for axes in figure.axes)
