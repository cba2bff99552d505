"""Seeded property tests of the config."""

from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from signsub.config.grid import expand
from signsub.config.loading import parse_config
from signsub.errors import ConfigError

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def axis(values):
    return values | st.lists(values, min_size=1, max_size=3, unique_by=repr)


def section(kind, **options):
    return st.fixed_dictionaries({"kind": st.just(kind)}, optional=options)


numbers = st.floats(1e-9, 10)
models = st.fixed_dictionaries(
    {"kind": st.just("thirring"), "lattice": axis(st.sampled_from(["2x2", "6x4", "4x6"])), "mu": axis(numbers)}
)
contours = st.sampled_from(["real", ["real", "shift"]]) | section(
    "smile", coefficients=axis(st.lists(numbers, min_size=1, max_size=3)), steps=axis(st.integers(1, 9))
)
subtractions = st.one_of(
    st.none(),
    section("heat", coefficient=axis(numbers), pool=axis(st.integers(100, 999))),
    section("hybrid", depth=axis(st.integers(0, 4)), training=axis(st.sampled_from(["paper", "pool"]))),
    section("gated", warm_start=st.fixed_dictionaries({"mu": numbers, "steps": st.integers(1, 9)})),
)
labels = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)
junk = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "from", "mu", "x"]), inner),
    max_leaves=4,
)


def config(model, methods, name="a"):
    return {"name": name, "studies": {"s": {"model": model, "methods": methods, "samples": 1000}}}


@settings(seeded, max_examples=60)
@given(model=models, label=labels, contour=contours, subtraction=subtractions)
def test_the_resolved_config_loads_again_as_the_same_points(load, model, label, contour, subtraction):
    original = parse_config(config(model, {label: {"contour": contour, "subtraction": subtraction}}))
    assert repr(load(yaml.safe_dump(original.resolved()))) == repr(expand(original))


@seeded
@given(start=st.integers(-999, 999), step=st.integers(-99, 99).filter(bool), count=st.integers(1, 30))
def test_a_range_has_no_float_dust(start, step, count):
    hundredths = [start + step * index for index in range(count)]
    mu = {"from": start / 100, "to": hundredths[-1] / 100, "step": step / 100}
    points = expand(parse_config(config({"kind": "mechanics", "nt": 2, "mu": mu}, {"plain": {}})))["s"]
    assert [point.model["mu"] for point in points] == [value / 100 for value in hundredths]


@seeded
@given(name=st.text("ab./\\ ~$\n\0", max_size=5))
def test_an_accepted_name_is_one_folder_inside_results(name):
    with suppress(ConfigError):
        accepted = parse_config(config({"kind": "toy", "epsilon": 1}, {"plain": {}}, name)).name
        assert Path("results", accepted).resolve().parent == Path("results").resolve()


def places(tree):
    for key, value in tree.items():
        yield tree, key
        if isinstance(value, dict):
            yield from places(value)


def assert_points_or_one_message(read):
    try:
        assert all(read().values())
    except ConfigError as error:
        assert len(str(error).splitlines()) == 1


@settings(seeded, max_examples=300)
@given(data=st.data(), value=junk)
def test_any_value_in_any_place_gives_points_or_one_message(clean, data, value):
    tree = yaml.safe_load(clean)
    parent, key = data.draw(st.sampled_from(list(places(tree))))
    parent[key] = value
    assert_points_or_one_message(lambda: expand(parse_config(tree)))


@pytest.mark.parametrize("alphabet", [" \t\n:,-[]{}&*!|>'\"#?%<", st.characters(codec="utf-8")])
@settings(seeded, max_examples=150)
@given(data=st.data())
def test_any_typing_slip_gives_points_or_one_message(load, clean, alphabet, data):
    start, cut = data.draw(st.integers(0, len(clean))), data.draw(st.integers(0, 5))
    text = clean[:start] + data.draw(st.text(alphabet, max_size=4)) + clean[start + cut :]
    assert_points_or_one_message(lambda: load(text))
