import pytest

from signsub.plots.study import study_figure
from signsub.plots.style import house_style
from tests.publish.made_up import write


@pytest.fixture
def drawn(tmp_path):
    """Give a function from the rows of a table and the keys of a `figure` entry to the study's figure."""
    with house_style():
        yield lambda rows, **entry: study_figure(write(tmp_path, s=rows), "s", entry or None)
