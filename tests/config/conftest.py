import pytest

from signsub.config.grid import expand
from signsub.config.loading import load_config

CLEAN = """\
name: example
seed: 1
studies:
  density:
    model:
      kind: thirring
      lattice: 6x6
      g2: 1.0
      mu: [0.1, 0.2, 0.3]
    methods:
      plain: {contour: smile}
      network: {contour: shift, subtraction: {kind: mlp, depth: [0, 2], care: 1.0}}
    samples: 100000
    figure: {x: mu, y: [phase, density]}
"""


@pytest.fixture
def clean():
    return CLEAN


@pytest.fixture
def load(tmp_path):
    """Return a function from a config's text, or bytes, to its points."""

    def points(content):
        path = tmp_path / "my study" / "config.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return expand(load_config(path))

    return points
