"""Configs as people write them give the clean file's points. Reprs are compared, so that 1 is not 1.0."""

import pytest

from signsub import ConfigError
from signsub.config.loading import load_config


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, clean, encoding, newline):
    assert load(clean.replace("6x6", "6×6").replace("\n", newline).encode(encoding)) == load(clean)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("100000", new) for new in ("1e5", "1.0E+5", "100_000", '"100000"', "100000.0", "0100000")],
        *[("6x6", new) for new in ("6X6", "6×6", "6 x 6", "'6x6'")],
        ("g2: 1.0", "g2: 1"),
        ("g2: 1.0", "g2: 1\n      mass: 5e-2"),
        ("care: 1.0", "care: '1'"),
        ("smile", "Smile"),
        ("smile", "{kind: SMILE, terms: 3}"),
        ("smile", "smile, subtraction: None"),
        ("smile", "smile, subtraction: null"),
        ("[0.1, 0.2, 0.3]", "{from: 0.1, to: 0.3, step: 0.1}"),
        ("[0.1, 0.2, 0.3]", "{from: 0.1, to: 0.39, step: 1e-1}"),
        ("[0.1, 0.2, 0.3]", "[.1,.2,.3]"),
        ("[0, 2]", "[0,2]"),
        ("      g2", "\xa0" * 6 + "g2"),
        ("name:", "---\nformat_version: 1\nname:"),
        ("kind: thirring", "<<: {kind: thirring, g2: 7}"),
    ],
)
def test_other_spellings(load, clean, old, new):
    assert old in clean
    assert repr(load(clean.replace(old, new))) == repr(load(clean))


def test_aliases_share_a_section_between_studies(load, clean):
    text = clean.replace("model:", "model: &model") + "  other: {model: {<<: *model, mu: −0.0}, samples: 1e3}\n"
    (point,) = load(text)["other"]
    assert repr(point.model) == repr(
        {"kind": "thirring", "nt": 6, "nx": 6, "mass": 0.05, "g2": 1.0, "mu": 0.0, "flavours": 1}
    )


@pytest.mark.parametrize("label", ["no", "010", "1e5", "null", "$w_1$ & 50%", "../up", "μ {x}"])
def test_labels_stay_text(load, clean, label):
    assert load(clean.replace("plain", label))["density"][0].method == label


@pytest.mark.parametrize(
    "text", ["m\u2009=\u20090.05", "10\u202f000", "می\u200cشود", "\U0001f469\u200d\U0001f52c", "\U0001fae9", "a\u3000b"]
)
def test_a_label_or_a_title_may_be_any_line_of_unicode(clean, tmp_path, text):
    (path := tmp_path / "config.yaml").write_text(clean.replace("plain", text).replace("{x:", f"{{title: {text}, x:"))
    config = load_config(path)
    assert next(iter(config.studies["density"].methods)) == config.studies["density"].figure["title"] == text
    path.write_text(config.as_yaml())
    assert load_config(path).resolved() == config.resolved()


@pytest.mark.parametrize("name", ["घनत्व", "m\u20090.05"])
def test_a_name_may_have_combining_marks_and_thin_spaces(clean, load, name):
    assert list(load(clean.replace("density:", f"{name}:"))) == [name]


@pytest.mark.parametrize(
    ("text", "cause"), [(r"a\nb", "line break"), (r"a\u2028b", "line break"), (r"a\tb", "U.0009"), ("a" * 201, "201")]
)
def test_a_label_is_refused_for_its_true_cause(clean, load, text, cause):
    with pytest.raises(ConfigError, match=cause):
        load(clean.replace("plain", f'"{text}"'))
