"""A user's ensemble in every form that it may come in, and in those that are refused."""

import hashlib
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest

from signsub import Bose, ConfigError, DiscreteThirring, Hubbard, Phi4, Thirring, simulate
from signsub.stored import digests
from signsub.stored.samples import Samples
from signsub.stored.source import read_source
from tests.runs import plan_of

MODEL = Thirring(nt=4, nx=2, mu=0.1)
ANGLES = np.random.default_rng(0).uniform(-3, 3, (120, *MODEL.shape))
FLAT = ANGLES.reshape(120, -1)


def read(entry, model=MODEL):
    samples = Samples(read_source(entry, Path()), model.field_variables)
    return np.concatenate([samples.read(0, 7), samples.read(7, samples.count)])


def in_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/links", data=array, compression="gzip")


WRITERS = {"a.npy": np.save, "a.npz": np.savez, "b.npz": np.savez_compressed, "a.h5": in_hdf5}
FORMS = {
    "double": (ANGLES, None),
    "big-endian single": (ANGLES.astype(">f4"), None),
    "flat": (FLAT, None),
    "Fortran": (np.asfortranarray(ANGLES), None),
    "other turns": (ANGLES + 2 * np.pi * np.arange(-60, 60)[:, None, None, None], None),
    "unit complex": (np.exp(1j * ANGLES).astype(np.complex64), None),
    "samples last": (ANGLES.transpose(3, 1, 2, 0), ["x", "component", "t", "sample"]),
    "chains": (ANGLES.reshape(3, 40, *MODEL.shape).swapaxes(0, 1), ["sample", "chain", "component", "t", "x"]),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples_and_leaves_the_file_alone(tmp_path, name, form):
    array, axes = FORMS[form]
    path = tmp_path / name
    WRITERS[name](path, array)
    before = path.read_bytes(), path.stat().st_mtime_ns
    assert read({"file": path, "axes": axes}) == pytest.approx(FLAT, abs=1e-6)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_a_lone_component_a_complex_field_and_two_values():
    assert read(ANGLES[:, 0], Phi4(nt=4, nx=2)) == pytest.approx(FLAT[:, :8])
    assert read((ANGLES[:, 0] + 1j * ANGLES[:, 1]) / np.sqrt(2), Bose(nt=4, nx=2, mu=0)) == pytest.approx(FLAT)
    hubbard = Hubbard(graph="0-1", u=1, beta=1, nt=4, mu=0)
    states = FLAT[:, :8] > 0
    assert (read(states, hubbard) == states).all()
    assert (read(np.sign(ANGLES[:, 0]).astype(np.int8), hubbard) == states).all()
    assert (read(np.sign(ANGLES[:, 0]) + 0j, hubbard) == states).all()
    discrete = DiscreteThirring(nt=4, nx=2, mu=0)
    assert read(FLAT > 0, discrete) == pytest.approx(np.sign(FLAT) * discrete.link_angle)
    with pytest.raises(ConfigError, match="neither one of the variable's two values"):
        read(ANGLES[:, 0], hubbard)


def spoilt(value):
    array = ANGLES.astype(type(value)) if isinstance(value, float) else np.exp(1j * ANGLES)
    array[113, 1, 2, 0] = value
    return array


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (ANGLES.swapaxes(2, 3), r"shape \(120, 2, 2, 4\), but the model needs \(sample, component = 2, t = 4, x = 2\)"),
        ({"file": ANGLES, "axes": ["sample", "component", "x", "t"]}, "with the axes"),
        ({"file": ANGLES, "axes": ["sample", "t", "x"]}, "needs 4 axes, not 3"),
        ({"file": ANGLES, "axes": ["sample", "component", "time", "x"]}, "'time' is no axis"),
        ({"file": ANGLES, "axes": ["chain", "component", "t", "x"]}, "one axis must be `sample`"),
        (spoilt(np.nan), "sample 113 of the array holds nan"),
        (spoilt(np.inf), "sample 113 of the array holds inf"),
        (spoilt(0.5j), "sample 113 .* modulus 1"),
        (ANGLES[:50], "has 50 samples, and an error takes at least 100"),
        (ANGLES.astype(str), "must hold real or complex numbers"),
        ("missing.npy", "cannot read the file .*missing.npy"),
        (["a.npy", "b.npy"], "the name of one"),
        ([ANGLES[0], ANGLES[1, 0]], "cannot make one array"),
    ],
)
def test_what_cannot_be_samples_of_the_model_is_refused(entry, message):
    with pytest.raises(ConfigError, match=message):
        simulate(MODEL, ensemble=entry)


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_file_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, ANGLES)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ConfigError, match="cut short"):
        simulate(MODEL, ensemble=path)


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_is_never_loaded(tmp_path):
    payload = np.array([Touches(tmp_path / "touched")] * 120)
    np.save(tmp_path / "a.npy", payload)
    np.savez(tmp_path / "a.npz", payload)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(payload))
    for name, message in (("a.npy", "pickle"), ("a.npz", "pickle"), ("b.npy", r"is not a \.npy")):
        with pytest.raises(ConfigError, match=message):
            simulate(MODEL, ensemble=tmp_path / name)
    assert not (tmp_path / "touched").exists()


def test_one_of_several_arrays_must_be_named(tmp_path):
    np.savez(tmp_path / "a.npz", links=ANGLES, beta=2.0)
    with pytest.raises(ConfigError, match="name one in `dataset`: links, beta"):
        read(tmp_path / "a.npz")
    assert read({"file": tmp_path / "a.npz", "dataset": "links"}) == pytest.approx(FLAT)


def test_a_dataset_may_be_a_link_but_not_to_another_file(tmp_path):
    in_hdf5(tmp_path / "a.h5", ANGLES)
    in_hdf5(tmp_path / "b.h5", ANGLES)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["near"] = h5py.SoftLink("/run/links")
        file["far"] = h5py.ExternalLink(tmp_path / "b.h5", "/run/links")
    assert read({"file": tmp_path / "a.h5", "dataset": "near"}) == pytest.approx(FLAT)
    with pytest.raises(ConfigError, match="lie in other files"):
        read({"file": tmp_path / "a.h5", "dataset": "far"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contour": "shift"}, "on the real contour, not on shift"),
        ({"subtraction": "scaled", "sampling": "direct"}, "can only be reweighted"),
        ({"subtraction": "heavy_dense"}, "needs direct sampling"),
        ({"samples": 121}, "has only 120"),
        ({"sweeps": 3}, "leave it out beside `ensemble`"),
    ],
)
def test_what_needs_other_samples_is_refused(keys, message):
    with pytest.raises(ConfigError, match=message):
        simulate(MODEL, ensemble=ANGLES, **keys)


@pytest.mark.parametrize("large_bytes", [digests.LARGE_BYTES, 0])
def test_the_cache_follows_the_content_and_not_the_name(tmp_path, monkeypatch, large_bytes):
    monkeypatch.setattr(digests, "LARGE_BYTES", large_bytes)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def analysis(name, array):
        np.save(tmp_path / name, array)
        [row] = plan_of(
            model={"kind": "thirring", "lattice": "4x2", "mu": 0.1}, ensemble=str(tmp_path / name), samples=None
        ).rows["s"]
        assert row.point.samples == 120
        assert row.point.ensemble["digest"] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        return row.analysis

    first = analysis("a.npy", ANGLES)
    assert analysis("b.npy", ANGLES) == first
    assert analysis("a.npy", -ANGLES) != first
