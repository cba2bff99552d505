"""Small pieces that the library's tests share."""

import copy
import math

import numpy as np
import torch

from signsub.blocks import BLOCK, WALKERS, blocks_needed
from signsub.kinds.contours import CONTOURS
from signsub.kinds.subtractions import SUBTRACTIONS
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.sampling.stream import Stream
from signsub.stages.build import build_subtraction, build_weight
from signsub.subtractions.base import VectorField

CURVED = (0.3, -0.15, 0.1)


class Poor(VectorField):
    """A field that worsens the phase, and moves the density a long way unless u·∇O makes up for it."""

    def field(self, jet):
        temporal = torch.arange(self.model.size) < self.model.volume
        return -0.2j * temporal + 0.15 * jet.x.sin(), (0.15 * jet.x.cos()).sum(1)


def random_angles(model, count=3, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).uniform(-math.pi, math.pi, (count, model.size)))


def weight(model, contour="real", **options):
    """Build a model's weight on a contour, as a config with these options would."""
    return build_weight(model, {"kind": contour} | CONTOURS[contour].read(options).spec())


def smile(model, coefficients=CURVED):
    return weight(model, "smile", coefficients=list(coefficients))


def subtraction_on(bare, kind, **options):
    """Build an untrained subtraction, as a config with these options would."""
    return build_subtraction(bare, {"kind": kind} | SUBTRACTIONS[kind].read(options).spec())


def seeded(cls, *arguments, **options):
    """Build a torch module whose initial weights are the same in every run."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        return cls(*arguments, **options)


def scrambled(module, size=0.2):
    """Add noise to every weight: a fresh network's last layer is zero, which would hide every error."""
    generator = torch.Generator().manual_seed(0)
    with torch.no_grad():
        for parameter in module.parameters():
            parameter += size * torch.randn(parameter.shape, generator=generator)
    return module


def translated(model, angles, steps):
    return angles.unflatten(1, model.shape).roll(steps, tuple(range(2, 2 + len(steps)))).flatten(1)


def sample(bare, subtraction=None, samples=BLOCK * WALKERS, seed=1, thermalisation=30):
    """Return (step, walker, variable), as an ensemble's file holds it."""
    sampler = bare.sampler() if subtraction is None else subtraction.careful_sampler()
    stream = Stream(sampler, seed, 1, thermalisation)
    blocks = [stream.block(0, None)]
    for index in range(1, blocks_needed(samples, 1)):
        blocks.append(stream.block(index, blocks[-1][-1]))
    return np.concatenate(blocks)


def pool(bare, samples=2048):
    return sample(bare, samples=samples, seed=999).reshape(-1, bare.model.size)


def finish(trainer):
    return [trainer.step() for _ in range(trainer.done, trainer.steps)]


def row(bare, subtraction=None, samples=8192, direct=False, seed=1, density_form="fermionic", **options):
    """Sample, measure and analyse."""
    bare = copy.copy(bare)
    bare.model = bare.model.measuring(density_form=density_form)
    stored = sample(bare, subtraction if direct else None, samples, seed)
    series = measure(bare, subtraction, stored, direct, **options)
    return analyse([series], samples, bare.model, bare.model.exact()).columns


def assert_agrees(columns, name, expected, precision, expected_err=0.0):
    """Hold a column to four of its errors, and its error to `precision`, so that noise cannot pass as agreement."""
    value, error = columns[name], columns[f"{name}_err"]
    assert error < precision, f"{name} = {value} ± {error}, in {columns}"
    assert abs(value - expected) < 4 * math.hypot(error, expected_err), f"{name} = {value} ± {error}, not {expected}"


def assert_unbiased(columns, precision):
    for name in ("density", "condensate"):
        assert_agrees(columns, name, columns[f"{name}_exact"], precision)
    assert abs(columns["bias_check"]) <= 4 * columns["bias_check_err"]


def assert_same_action(found, expected, tolerance=1e-10):
    """Compare actions, whose imaginary parts hold modulo 2π."""
    assert (torch.exp(found - expected) - 1).abs().max() < tolerance


@torch.no_grad()
def integrate(bare, subtraction=None, points=96):
    """Return log Z and the observables of a model with one or two angles, by the trapezoidal rule."""
    model = bare.model
    axis = (torch.arange(points).double() + 0.5) * 2 * math.pi / points - math.pi
    angles = torch.cartesian_prod(*[axis] * model.size).view(-1, model.size)
    if subtraction is None:
        jet = bare.jet(angles, observables=model.observables)
        factor, numerators = 1, jet.observables
    else:
        jet = bare.jet(angles, subtraction.order, model.observables)
        factor, numerators = subtraction.evaluate(jet)
    boltzmann = torch.exp(-jet.value)
    z = (factor * boltzmann).mean()
    ratios = {name: ((numerator * boltzmann).mean() / z).item() for name, numerator in numerators.items()}
    return {"log_z": z.log().item(), **ratios}


def exact_values(model):
    """Return what `integrate` should find."""
    exact = model.exact()
    return {name: getattr(exact, name.removesuffix("_bosonic")) for name in ("log_z", *model.observables)}
