"""`signsub check` on a user's fermion model, subtraction, contour and observable."""

import pytest

from signsub.cli import main
from signsub.config.grid import expand
from signsub.config.loading import load_config, parse_config

SOURCE = """\
import signsub, torch

class Hopper(signsub.FermionModel):
    nx: int

    def site_block(self, site):
        return 1.5

    def link_blocks(self, site, nu):
        return 0.5, -0.5

class Field(torch.nn.Module):
    def __init__(self, model, size: float = 0.0):
        super().__init__()
        self.size = torch.nn.Parameter(torch.full(model.shape, size))

    def forward(self, angles):
        return 1j * self.size * angles.sin()

class Lift(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.lift = torch.nn.Parameter(torch.zeros(()))

    def forward(self, angles):
        return self.lift * angles.cos() * torch.tensor([1, 0])[:, None, None]

class WilsonLine(signsub.Observable):
    label = "the line"

    def value(self, z):
        return (1j * z[:, 0].sum(1)).exp().mean(1)
"""
CONFIG = """\
name: own
studies:
  s:
    model: {kind: "my.py:Hopper", lattice: 2x3, mu: 0.5}
    observables: ["my.py:WilsonLine"]
    methods:
      mine: {contour: "my.py:Lift", subtraction: {kind: "my.py:Field", size: 0}}
    samples: 1000
    figure: {y: wilson_line}
"""


@pytest.fixture
def write(tmp_path):
    def written(old="", new=""):
        assert old in SOURCE + CONFIG
        for folder in (tmp_path, tmp_path / "other"):
            folder.mkdir(exist_ok=True)
            (folder / "my.py").write_text(SOURCE.replace(old, new))
        (tmp_path / "config.yaml").write_text(CONFIG.replace(old, new))
        return tmp_path / "config.yaml"

    return written


def test_sound_classes_check_and_their_resolved_config_loads_as_the_same(write):
    assert main(["check", str(write())]) == 0
    config = load_config(write())
    assert config.studies["s"].figure["observable_labels"] == {"wilson_line": "the line"}
    assert parse_config(config.resolved()).resolved() == config.resolved()
    assert expand(parse_config(config.resolved())) == expand(config)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("return 1.5", "return 1.5 + self.mass", "must not depend on `mass`"),
        ("return 0.5, -0.5", "return 0.5 * 2**self.mu, -0.5", "must not depend on `mu`"),
        ("return 0.5, -0.5", "return 0.5", "two numbers, or two square matrices"),
        ("return 0.5, -0.5", "return [[1, 0], [0, 1]], 2", "of one size"),
        ("return 1.5", "return [[1, 0], [0, 1]]", "as large as a link's"),
        ("def link_blocks", "def links", "must define link_blocks"),
        ("2x3", "2x3x2", "no field 'ny'. Its lattice has fewer extents"),
        ("Field(torch.nn.Module)", "Field", "must be a subclass of torch.nn.Module"),
        ("size: 0}", "sise: 0}", "no field 'sise'. Did you mean 'size'?"),
        ("size: 0}", "size: big}", "must be of type float"),
        ("size: 0}", "care: 1}", "no other column"),
        ("size: 0}", "mu: [0, 1]}", "would share the column 'mu'"),
        ("size: 0}", "warm_start: {lattice: 2x2}}", "other shapes at its warm start"),
        ("self, model, size", "self, m, size", "call that argument `model`"),
        ("angles.sin()", "angles.sin()[0]", "one number for each angle"),
        ("angles.sin()", "angles.sine()", "my.py, line 18: AttributeError"),
        ("angles.sin()", "angles", "grows by 2π"),
        ("angles.sin()", "angles.sin().sqrt()", "not finite"),
        ("angles.sin()", "angles.detach().sin()", "gets the derivative of Field.forward wrong"),
        ("angles.sin()", "angles.sin().sign()", "jumps"),
        ("angles.sin()", "(angles.sin() - angles.cos().mean(0))", "each configuration alone"),
        ("angles.sin()", "(angles - angles.roll(1, 2)).remainder(2 * torch.pi)", "jumps"),
        ('"my.py:Lift"', '["my.py:Lift", "other/my.py:Lift"]', "give each a method of its own"),
        ("angles.sin()", "torch.rand_like(angles)", "each configuration alone"),
        ("1j * self.size *", "1j * self.size.detach() *", "does not use its weights"),
        ("self.lift * angles.cos()", "1j * self.lift * angles.cos()", "must return Im z"),
        ("self.lift * angles.cos()", "self.lift * angles", "Lift.forward must stay the same"),
        ("torch.tensor([1, 0])", "torch.tensor([1, 1])", "no gradient for its dense Jacobian"),
        ("(signsub.Observable)", "", "must be a subclass of signsub.Observable"),
        ("def value", "def values", "must define value"),
        (".exp().mean(1)", ".exp().mean(1).real", "one complex number a configuration"),
        (".exp().mean(1)", ".exp().mean(1).conj()", "WilsonLine.value must be holomorphic"),
        (".exp().mean(1)", ".mean(1)", "WilsonLine.value must stay the same"),
        (".exp().mean(1)", ".exp().mean() + 0 * z[:, 0, 0, 0]", "mixes the configurations"),
        ('label = "the line"', 'label = "the" + " line"', "plain string"),
        ('label = "the line"', 'name = "density"', "cannot have the column 'density'"),
        ('["my.py:WilsonLine"]', "[polyakov]", 'expected "file.py:Class"'),
        ("y: wilson_line", "y: wilson_lime", "Did you mean 'wilson_line'?"),
    ],
)
def test_check_names_the_mistake(write, capsys, old, new, message):
    assert main(["check", str(write(old, new))]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("angles.sin()", "angles.sin().relu()"),
        ("angles.sin()", "self.layer(angles.sin())"),
        ("angles.sin()", "self.turned((1j * angles).exp())"),
        ("angles.sin()", "angles.sin() * self.model.matrix(angles)[:, :1, :1, None]"),
        ("size: 0}", "warm_start: {mass: 0.5}}"),
    ],
)
@pytest.mark.slow
def test_unusual_but_sound_classes_pass(write, tmp_path, old, new):
    config = write(old, new)
    layers = "self.layer = torch.nn.LazyLinear(3)\n        " * ("layer" in new)
    layers += "self.model, self.turned = model, torch.nn.Linear(3, 3, dtype=torch.cfloat)\n        self.size ="
    (tmp_path / "my.py").write_text((tmp_path / "my.py").read_text().replace("self.size =", layers))
    assert main(["check", str(config)]) == 0


def test_two_helpers_of_one_name_are_refused(write, tmp_path, capsys):
    config = write("import signsub", "import helper, signsub")
    for folder in (tmp_path, tmp_path / "other"):
        (folder / "helper.py").touch()
    config.write_text(CONFIG.replace("my.py:Lift", "other/my.py:Lift"))
    assert main(["check", str(config)]) == 2
    assert "both imported as helper" in capsys.readouterr().err
