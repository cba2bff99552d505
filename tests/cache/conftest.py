import shutil
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Work in a copy of what commit 1e0ea6b stored for the config.yaml there, less its figures, LaTeX and logs."""
    shutil.copytree(Path(__file__).with_name("stored_by_1e0ea6b"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
