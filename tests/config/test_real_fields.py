"""Real fields in a config: their lattices, their weight, and the methods that they refuse."""

import pytest

from signsub import ConfigError
from signsub.kinds.combining import weight_kind, weight_kinds_behind
from signsub.kinds.weights import RealFields
from signsub.models.base import spec_of
from signsub.stages.build import build_model
from signsub.stages.own_checks import check_own_code

CLASSES = """
import signsub

class Plain(signsub.Model):
    variables = "real"
    extent_fields = ("nt", "nx", "ny", "nz")
    nt: int
    nx: int | None = None
    ny: int | None = None
    nz: int | None = None

    def action(self, z):
        return (z * z).flatten(1).sum(1)

class Inherited(Plain):
    pass

class Computed(Plain):
    variables = "REAL".lower()

class OwnAction(signsub.Phi4):
    action = Plain.action

class Fermions(signsub.Thirring):
    pass

class HiddenFermions([signsub.Thirring][0]):
    pass
"""


@pytest.fixture
def point(load, tmp_path):
    (tmp_path / "mine.py").write_text(CLASSES)

    def first(kind, keys, method="{}"):
        kind = kind if kind.islower() else f'"../mine.py:{kind}"'
        study = f"{{model: {{kind: {kind}, {keys}}}, methods: {{m: {method}}}, samples: 100}}"
        return load(f"name: n\nstudies:\n  s: {study}\n")["s"][0]

    return first


@pytest.mark.parametrize("kind", ["phi4", "Plain", "OwnAction"])
@pytest.mark.parametrize(("lattice", "extents"), [("8", (8,)), ("3x5x1", (3, 5, 1)), ("16x16x16x16", (16,) * 4)])
def test_a_lattice_has_one_to_four_extents(point, kind, lattice, extents):
    assert build_model(point(kind, f"lattice: {lattice}").model).shape == (1, *extents)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("phi4", "lattice: 16x16x16x17", "limit of 65536 sites"),
        ("Plain", "lattice: 512x256", "limit of 65536 sites"),
        ("thirring", "lattice: 128x64, mu: 0", "limit of 4096 sites"),
        ("Fermions", "lattice: 128x64, mu: 0", "limit of 4096 sites"),
        ("HiddenFermions", "lattice: 128x64, mu: 0", "limit of 4096 sites"),
        ("thirring", "lattice: 8, mu: 0", "expected a lattice NTxNX"),
        ("Fermions", "lattice: 8, mu: 0", "expected a lattice NTxNX"),
        ("phi4", "lattice: 8, coupling: -1", "line 3.*coupling.*unbounded below"),
        ("bose", "lattice: 8, coupling: 0, mu: [0.5, 1]", "unbounded below.* at mu = 1"),
        ("phi4", "lattice: 8, mass: 1", "`m2`"),
    ],
)
def test_a_model_out_of_bounds_is_refused(point, kind, keys, message):
    with pytest.raises(ConfigError, match=message):
        build_model(point(kind, keys).model)


@pytest.mark.parametrize("kind", ["phi4", "Plain", "Inherited", "OwnAction", "Computed"])
def test_real_fields_have_their_weight_even_if_the_text_hides_them(point, kind):
    found = point(kind, "lattice: 4", "{contour: turned}")
    check_own_code([found])
    assert isinstance(weight_kind(spec_of(build_model(found.model)), found.contour), RealFields)
    assert any(issubclass(one, RealFields) for one in weight_kinds_behind(found.model, found.contour))
    assert isinstance(weight_kind(found.model, found.contour), RealFields) == (kind != "Computed")


@pytest.mark.parametrize(
    "method",
    [
        *(f"{{contour: {contour}}}" for contour in ("shift", "smile", "neural", "{kind: flow, time: 0.1}")),
        *(f"{{subtraction: {name}}}" for name in ("mlp", "hybrid", "unscaled", "exact", "heavy_dense")),
    ],
)
@pytest.mark.parametrize("kind", ["phi4", "Computed"])
def test_a_method_for_angles_is_refused(point, kind, method):
    with pytest.raises(ConfigError, match=r"needs continuous angles, but the model \w+ has real fields"):
        check_own_code([point(kind, "lattice: 4", method)])


@pytest.mark.parametrize("subtraction", ["scaled", "heat"])
def test_a_subtraction_that_needs_the_curvature_is_refused_on_the_turned_contour(point, subtraction):
    with pytest.raises(ConfigError, match="needs the second derivatives"):
        point("bose", "lattice: 4, mu: 1", f"{{contour: turned, subtraction: {subtraction}}}")
