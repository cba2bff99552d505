"""A user's subclass inherits its parent's kind, as far as it keeps its parent's members."""

from pathlib import Path

import pytest

import signsub
from signsub import ConfigError
from signsub.kinds.base import OVERRIDES, PARENT
from signsub.kinds.features import Feature
from signsub.models.base import offer_of, spec_of
from signsub.stages.build import build_model, build_weight
from tests.runs import plan_of

CHILDREN = """
import signsub
import signsub as sub
from signsub import Thirring as Parent

class SameHubbard(signsub.Hubbard):
    pass

class Path(signsub.Hubbard):
    graph: tuple = ((0, 1), (1, 2))

class SameThirring(sub.Thirring):
    pass

class Mixin:
    def action(self, z):
        return super().action(z) + z.cos().sum((1, 2, 3))

class Heavy(Parent):
    mass: float = 0.5

class OtherAction(Mixin, Heavy):
    pass

def made():
    return signsub.Thirring

class Hidden(made()):
    pass

class Conditional(signsub.Thirring):
    if True:
        action = Mixin.action

class Patched(signsub.Thirring):
    pass

Patched.action = Mixin.action

class Weak(signsub.Thirring):
    g2: float = 1 / 10
"""
HUBBARD = {"graph": "8x8", "u": 4, "beta": 4, "nt": 40, "mu": -1}
THIRRING = {"lattice": "2x2", "mu": 1}


@pytest.fixture(autouse=True)
def children(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("children.py").write_text(CHILDREN)


def outline(kind, parameters, method):
    """Return what a plan says of each job of physics, apart from names and seeds."""
    plan = plan_of(model={"kind": kind, **parameters}, methods={"m": method}, samples=10_000)
    jobs = [job for job in plan.jobs.values() if hasattr(job, "step")]
    return [
        (job.stage, job.seconds, job.memory_mb, job.step.trainer, job.step.point.sampling, job.step.point.density_form)
        for job in jobs
    ]


@pytest.mark.parametrize(
    ("child", "parent", "parameters", "method"),
    [
        ("SameHubbard", "hubbard", HUBBARD, {"subtraction": "gated"}),
        ("SameThirring", "thirring", THIRRING, {"subtraction": "heavy_dense"}),
        ("SameThirring", "thirring", THIRRING, {"contour": "smile", "subtraction": "gated"}),
    ],
)
def test_a_subclass_that_changes_nothing_is_planned_as_its_parent(child, parent, parameters, method):
    assert outline(f"children.py:{child}", parameters, method) == outline(parent, parameters, method)


def test_a_subclass_is_planned_with_its_default_bonds():
    parameters = {key: value for key, value in HUBBARD.items() if key != "graph"}
    assert outline("children.py:Path", parameters, {}) == outline("hubbard", parameters | {"graph": "0-1 1-2"}, {})


def test_a_subclass_loses_what_rests_on_the_action_that_it_replaces():
    [row] = plan_of(model={"kind": "children.py:OtherAction", **THIRRING}).rows["s"]
    with pytest.raises(ConfigError, match="no action of its own"):
        build_weight(build_model(row.point.model), {"kind": "binary"})


@pytest.mark.parametrize("child", ["SameThirring", "Heavy", "OtherAction"])
def test_the_text_of_a_class_says_what_the_class_itself_does(child):
    [row] = plan_of(model={"kind": f"children.py:{child}", **THIRRING}).rows["s"]
    read = row.point.model
    built = spec_of(build_model(read))
    assert read[PARENT] == built[PARENT] == "thirring"
    assert list(read[OVERRIDES]) == list(built[OVERRIDES]) == (["action"] if child == "OtherAction" else [])


def test_a_parent_that_the_text_hides_is_found_once_the_class_is_built():
    [row] = plan_of(model={"kind": "children.py:Hidden", **THIRRING}, methods={"m": {"contour": "binary"}}).rows["s"]
    assert PARENT not in row.point.model
    assert spec_of(build_model(row.point.model))[PARENT] == "thirring"


@pytest.mark.parametrize("child", ["Hidden", "Conditional", "Patched", "Weak"])
def test_a_class_whose_text_does_not_tell_gets_the_form_that_every_model_has(child):
    plan = plan_of(model={"kind": f"children.py:{child}", **THIRRING}, methods={"m": {"subtraction": "gated"}})
    assert plan.rows["s"][0].point.density_form == "fermionic"


@pytest.mark.parametrize(("form", "seed"), [("fermionic", 5616150691926732495), ("bosonic", 5884676122193493292)])
def test_a_subclass_trains_with_the_seed_that_the_release_gave_it(form, seed):
    method = {"subtraction": "gated", "density_form": form}
    plan = plan_of(model={"kind": "children.py:SameThirring", **THIRRING}, methods={"m": method})
    assert plan.of_stage("training")[0].step.seed == seed


def test_a_users_own_names_are_not_taken_for_ours():
    class WithHelper(signsub.Hubbard):
        def matrix(self):
            return [[0.3, 1.0], [1.0, 0.0]]

        def hopping(self):
            return self.matrix()

    class Rings(signsub.Mechanics):
        flavours: int = 2
        rank: str = "full"

        def matrix(self):
            return None

    class Wide(signsub.Mechanics):
        nx: int = 3

    hubbard = WithHelper(graph="0-1", u=2, beta=1, nt=4, mu=0.3)
    assert spec_of(hubbard)[OVERRIDES] == []
    rings = Rings(nt=2, mu=0.3)
    assert rings.exact() == signsub.Mechanics(nt=2, mu=0.3).exact()
    assert Feature.LINEAR_LINKS in offer_of(rings)
    assert Wide(nt=2, mu=0.3).volume == 6
