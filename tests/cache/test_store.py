import errno
import io
import os
import resource
import subprocess
import sys
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from signsub.cache import store
from signsub.errors import StoreError
from tests.cache.limits import open_files_limited_to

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
    with pytest.raises(StoreError, match=r"newer\.h5 has format version 2.*Upgrade signsub.$"):
        store.read(path)


@pytest.fixture
def sound(tmp_path, whole):
    (tmp_path / "sound.h5").write_bytes(whole)
    return tmp_path / "sound.h5"


@pytest.mark.parametrize("mode", ["r", "r+", "a"])
@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
def test_a_file_that_is_open_in_h5py_is_read(sound, mode, locking):
    with h5py.File(sound, mode, locking=locking) as theirs:
        np.testing.assert_array_equal(store.read(sound)[1]["values"], VALUES)
        np.testing.assert_array_equal(theirs["values"], VALUES)


def test_a_file_that_another_process_has_open_for_writing_is_read(sound):
    code = f"import h5py; file = h5py.File({str(sound)!r}, 'r+'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        np.testing.assert_array_equal(store.read(sound)[1]["values"], VALUES)
        other.communicate(b"\n")


def refusal_of(path):
    with pytest.raises(StoreError, match=path.name) as refusal:
        store.read(path)
    message = str(refusal.value).replace(str(path), "")
    assert "delete" not in message.lower()
    assert "damaged" not in message
    return message


@pytest.mark.parametrize("code", [errno.EIO, errno.ESTALE, errno.ENOMEM, errno.ETIMEDOUT])
def test_a_read_that_fails_at_any_point_gets_its_true_cause(sound, monkeypatch, code):
    class Failing(io.FileIO):
        reads_left = 0

        def readinto(self, buffer):
            Failing.reads_left -= 1
            if Failing.reads_left < 0:
                raise OSError(code, os.strerror(code))
            return super().readinto(buffer)

    monkeypatch.setattr(store, "_Source", type("Source", (store._Source, Failing), {}))
    Failing.reads_left = 1000
    store.read(sound)
    reads = 1000 - Failing.reads_left
    assert reads > 3
    for good_reads in range(reads):
        Failing.reads_left = good_reads
        assert os.strerror(code) in refusal_of(sound)


@pytest.mark.parametrize("error", [MemoryError(), OSError("Can't read data (memory allocation failed for chunk)")])
def test_a_lack_of_memory_is_no_damage(sound, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(h5py.Dataset, "__getitem__", fail)
    assert "memory" in refusal_of(sound)


def test_too_many_open_files_are_no_damage(sound):
    with open_files_limited_to(0):
        assert "Too many open files" in refusal_of(sound)


def test_what_stands_in_a_files_place_is_named(tmp_path):
    (tmp_path / "folder.h5").mkdir()
    assert "is a folder" in refusal_of(tmp_path / "folder.h5")
    (tmp_path / "link.h5").symlink_to("unmounted/file.h5")
    assert "cannot be reached" in refusal_of(tmp_path / "link.h5")
    h5py.File(tmp_path / "own.h5", "w").close()
    assert "not written by signsub" in refusal_of(tmp_path / "own.h5")


def test_a_file_in_the_middle_of_an_edit_is_not_called_damaged(sound, tmp_path):
    with h5py.File(sound, "r+") as theirs:
        theirs["more"] = VALUES
        theirs.flush()
        halfway = sound.read_bytes()[:-100]
    (tmp_path / "halfway.h5").write_bytes(halfway)
    assert "open for writing" in refusal_of(tmp_path / "halfway.h5")
