"""Kernels that are compiled, saved and loaded by several processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

import signsub
from signsub import kernel_cache
from signsub.compiled import kernel

KERNEL = """
from signsub.compiled import kernel
from signsub.probe_helper import shared

@kernel
def answer():
    return shared()

print(answer())
"""


@pytest.mark.parametrize("users_cache", ["writable", "blocked"])
@pytest.mark.slow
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


def output_of(code, cache, **settings):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | settings
    return subprocess.check_output([sys.executable, "-c", code], env=env, text=True)


INVERT = """
import hashlib
import numpy as np
from signsub.determinants.algebra import invert, invert_each

matrices = np.random.default_rng(0).normal(size=(20, 17, 34)).view(complex)
{first}
logs = invert_each(matrices)
print(hashlib.sha256(matrices.tobytes() + logs.tobytes()).hexdigest(), len(invert_each.stats.cache_hits))
"""


@pytest.mark.slow
def test_a_kernel_gives_the_same_bits_fresh_or_loaded_and_whatever_ran_before(tmp_path):
    fresh, was_loaded = output_of(INVERT.format(first=""), tmp_path).split()
    assert was_loaded == "0"
    for first in ("", "invert(matrices[0].copy())"):
        assert output_of(INVERT.format(first=first), tmp_path).split() == [fresh, "1"]


@pytest.mark.slow
def test_each_kind_of_cpu_has_its_own_folder(tmp_path):
    kinds = [{}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_FEATURES": ""}, {}]
    for settings in kinds:
        output_of("import signsub.determinants.algebra", tmp_path, **settings)
    assert len(list(tmp_path.iterdir())) == 3


def double(number):
    return 2 * number


@pytest.fixture
def in_a_new_process(tmp_path, monkeypatch):
    """Return a function that gives `double` as a kernel that has compiled and loaded nothing yet."""
    monkeypatch.setattr(kernel_cache, "folder_for", lambda module: tmp_path)
    return lambda: kernel(double)


def test_two_signatures_that_are_saved_at_once_keep_their_own_code(in_a_new_process, monkeypatch):
    save_index = IndexDataCacheFile._save_index

    def overtaken(self, overloads):
        monkeypatch.setattr(IndexDataCacheFile, "_save_index", save_index)
        in_a_new_process()(1.5)
        save_index(self, overloads)

    monkeypatch.setattr(IndexDataCacheFile, "_save_index", overtaken)
    in_a_new_process()(1)
    loaded = in_a_new_process()
    assert [loaded(1), loaded(1.25)] == [2, 2.5]
    assert not loaded.stats.cache_misses


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cut_file_of_machine_code_is_written_again(in_a_new_process, tmp_path, ending):
    in_a_new_process()(1)
    [path] = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:40])
    for misses in (1, 0):
        again = in_a_new_process()
        assert again(1) == 2
        assert len(again.stats.cache_misses) == misses
