import resource
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from signsub.cache import store
from signsub.errors import StoreError

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
records = st.dictionaries(st.text(), scalars | st.lists(scalars, max_size=3), max_size=4)
contents = st.dictionaries(
    st.from_regex(r"(group/)?[a-z_]{1,4}(\.[0-9])?", fullmatch=True),
    arrays.arrays(
        st.sampled_from(["f4", "f8", "c16", "i8", "u8", "u1", "?"]),
        arrays.array_shapes(min_dims=0, min_side=0, max_side=4),
    ),
    max_size=4,
)
HEADER = store.Header({"mu": 0.5}, 7, {"seconds": 1.5})
VALUES = np.random.default_rng(0).normal(size=1000)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def whole(folder):
    store.write(folder / "whole.h5", HEADER, {"values": VALUES})
    return (folder / "whole.h5").read_bytes()


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@seeded
@given(records, st.integers(0, 2**64), records, contents)
def test_what_is_written_is_read_back_bit_for_bit(folder, parameters, seed, notes, written):
    header = store.Header(parameters, seed, notes)
    store.write(folder / "any.h5", header, written)
    found, read = store.read(folder / "any.h5")
    assert found == header
    assert {name: (a.dtype, a.shape, a.tobytes()) for name, a in read.items()} == {
        name: (a.dtype, a.shape, a.tobytes()) for name, a in written.items()
    }


@seeded
@given(st.data())
def test_a_file_cut_anywhere_is_named_with_the_remedy(folder, whole, data):
    (folder / "cut.h5").write_bytes(whole[: data.draw(st.integers(0, len(whole) - 1))])
    with pytest.raises(StoreError, match=r"cut\.h5 is truncated or damaged\. Delete it"):
        store.read(folder / "cut.h5")


@seeded
@given(st.data())
def test_a_flipped_bit_never_changes_what_is_read(folder, whole, data):
    damaged = bytearray(whole)
    damaged[data.draw(st.integers(0, len(whole) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    (folder / "flipped.h5").write_bytes(damaged)
    try:
        header, read = store.read(folder / "flipped.h5")
    except StoreError as error:
        assert "flipped.h5" in str(error)
    else:
        assert header == HEADER
        np.testing.assert_array_equal(read["values"], VALUES)


@seeded
@given(st.integers(0, VALUES.nbytes))
def test_a_full_disk_keeps_the_old_file_and_leaves_no_other(tmp_path_factory, room):
    path = tmp_path_factory.mktemp("full") / "kept.h5"
    store.write(path, HEADER)
    before = path.read_bytes()
    with pytest.raises(StoreError, match=r"kept\.h5.*Free some disk space"), room_for(room):
        store.write(path, HEADER, {"values": VALUES})
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), store.writing(tmp_path / "never.h5", HEADER):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_file_says_what_made_it_and_a_newer_one_is_refused(tmp_path):
    path = tmp_path / "newer.h5"
    store.write(path, HEADER)
    assert store.read_header(path).versions["numpy"] == np.__version__
    with h5py.File(path, "r+") as file:
        assert set(file.attrs) == {"format_version", "parameters", "seed", "notes", "versions"}
        file.attrs["format_version"] += 1
    with pytest.raises(StoreError, match=r"newer\.h5 has format version 2.*Upgrade signsub"):
        store.read(path)
