"""Numba's cache, on a copy of the package in which nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import signsub

KERNEL = """
from signsub.compiled import kernel
from signsub.probe_helper import shared

@kernel
def answer():
    return shared()

print(answer())
"""


@pytest.mark.parametrize("users_cache", ["writable", "blocked"])
def test_a_read_only_install_that_is_upgraded_in_place_runs_the_new_kernels(tmp_path, users_cache):
    package = shutil.copytree(
        Path(signsub.__file__).parent, tmp_path / "signsub", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in (tmp_path, package):
        (folder / "__pycache__").touch()  # a file in the way stops root too
    (tmp_path / "blocked").touch()
    (package / "probe.py").write_text(KERNEL)
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env["XDG_CACHE_HOME"] = str(tmp_path / users_cache)
    for version in (1, 2):
        source = f"from signsub.compiled import inline\nshared = inline(lambda: {version})\n"
        (package / "probe_helper.py").write_text(source)
        output = subprocess.check_output(
            [sys.executable, "-c", "import signsub.probe"], cwd=tmp_path, env=env, text=True
        )
        assert output == f"{version}\n"
    assert len(list(tmp_path.rglob("*.nbi"))) == (2 if users_cache == "writable" else 0)
