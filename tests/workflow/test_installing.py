"""The versions that pyproject.toml allows, and what `make` says to a Python outside them."""

import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from signsub.scheduling.shipped import workflow_folder

PROJECT = tomllib.loads((workflow_folder() / "pyproject.toml").read_text())["project"]
LINES = (workflow_folder() / "envs/requirements.txt").read_text().splitlines()
PINS = dict(line.split("==") for line in LINES if not line.startswith("#"))
ALLOWED = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}


def test_the_pins_are_within_the_bounds():
    assert [name for name, allowed in ALLOWED.items() if PINS[name] not in allowed] == []


def test_no_lower_bound_is_below_what_another_library_needs():
    lowest = {name: bound.version for name in ALLOWED for bound in ALLOWED[name] if bound.operator == ">="}
    assert ALLOWED.keys() - lowest.keys() == {"pygments"}  # which we do not import
    for library in PINS:
        for need in map(Requirement, metadata.requires(library) or ()):
            name = canonicalize_name(need.name)
            if name in lowest and need.marker is None:
                assert lowest[name] in need.specifier, f"{library} needs {need}"


@pytest.mark.parametrize("minor", [10, 11, 14, 15])
@pytest.mark.parametrize("python", ["python", ".venv/bin/python"])
def test_make_refuses_another_python_before_it_installs_anything(tmp_path, python, minor):
    shutil.copytree(workflow_folder() / "envs", tmp_path / "envs")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(workflow_folder() / name, tmp_path)
    # This Python lies about its version, and only notes that it was asked to install.
    fake = tmp_path / python
    fake.parent.mkdir(parents=True, exist_ok=True)
    lie = f"import sys; sys.version_info = (3, {minor}, 0); exec(sys.argv.pop(1))"
    fake.write_text(
        f'#!/bin/sh\n[ "$1" = -c ] || {{ touch began; exit 1; }}\nshift\nexec {sys.executable} -c "{lie}" "$@"\n'
    )
    fake.chmod(0o755)
    shutil.copy(fake, fake.with_name("pip"))
    done = subprocess.run(["make", "install", "PYTHON=./python"], cwd=tmp_path, capture_output=True, text=True)
    is_allowed = f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])
    assert is_allowed == (minor in (11, 14))
    assert (tmp_path / "began").exists() == is_allowed
    assert ("needs Python 3.11 to 3.14" in done.stderr) == (f"this is 3.{minor}" in done.stderr) == (not is_allowed)
    assert ("Delete .venv" in done.stderr) == (".venv" in python and not is_allowed)
