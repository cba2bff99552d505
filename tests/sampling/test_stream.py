import numpy as np
import pytest

from signsub import DiscreteThirring, Mechanics, Thirring
from signsub.blocks import BLOCK, WALKERS, blocks_needed
from signsub.sampling.stream import Stream
from tests.helpers import Poor, scrambled, smile, weight

MODEL = Thirring(nt=2, nx=2, mu=0.5)
NEURAL = weight(MODEL, "neural", width=4)
scrambled(NEURAL.contour)
WEIGHTS = {
    "link updates": (smile(MODEL), None),
    "discrete": (weight(DiscreteThirring(nt=2, nx=2, mu=0.5)), None),
    "metropolis": (weight(Mechanics(nt=2, mu=0.5)), None),
    "subtracted": (weight(MODEL), Poor(weight(MODEL))),
    "guided": (NEURAL, None),
}


def stream(kind="link updates", seed=1, sweeps=1, thermalisation=2):
    bare, subtraction = WEIGHTS[kind]
    sampler = bare.sampler() if subtraction is None else subtraction.careful_sampler()
    return Stream(sampler, seed, sweeps, thermalisation)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_a_new_stream_goes_on_from_the_last_sample_bit_for_bit(kind):
    unbroken = stream(kind)
    first = unbroken.block(0, None)
    second = unbroken.block(1, first[-1])
    assert (second.shape, second.dtype) == ((BLOCK, WALKERS, WEIGHTS[kind][0].model.size), np.float32)
    assert stream(kind).block(1, first[-1].copy()).tobytes() == second.tobytes()
    assert stream(kind).block(0, None).tobytes() == first.tobytes()


def test_seeds_blocks_and_walkers_have_random_numbers_of_their_own():
    last = stream().block(0, None)[-1]
    ends = [stream(seed=seed).block(index, last)[-1] for seed, index in ((1, 1), (1, 2), (2, 1))]
    assert len(np.unique(np.concatenate(ends), axis=0)) == 3 * WALKERS


def test_sweeps_and_thermalisation_skip_samples_of_the_same_chain():
    every = stream(thermalisation=0).block(0, None)
    assert np.array_equal(stream(thermalisation=3).block(0, None)[:-3], every[3:])
    assert np.array_equal(stream(thermalisation=0, sweeps=2).block(0, None)[: BLOCK // 2], every[1::2])


def test_blocks_just_cover_the_samples():
    full = 2 * BLOCK * WALKERS
    assert [blocks_needed(samples, 2) for samples in (1, full, full + 1)] == [1, 1, 2]
