"""Finding the masses, springs and step of hybrid Monte Carlo, while its walkers thermalise."""

import math

import numpy as np
import torch
from scipy.optimize import brentq
from scipy.special import erfcinv
from torch import Tensor

from signsub.sampling.fourier import products
from signsub.sampling.hybrid import LENGTH, Hybrid, Motion, Walkers
from signsub.variables import Variables

FIRST_PROBES = 3
PROBE = 0.5  # its size, as a share of a thermal fluctuation
LARGEST_FACTOR = 10.0  # by which one probe can change a mass
LIGHTEST = 1e-6  # of the mean mass of its class; an exact zero mode would have none
LARGEST_ANGLE_VARIANCE = 2.0

ROUGH_ROUND = 6  # trajectories. Rounds go on while any walker's action still falls.
LEAST_ROUNDS = 2
MOST_ROUNDS = 30
ROUGH_STEPS = 3
ROUGH_ERROR = 0.05  # the ΔH for each variable that a rough trajectory may have
THERMAL_MARGIN = 20.0  # more than the action of a few variables fluctuates

SETTLING_TRAJECTORIES = 6
AVERAGED_TRAJECTORIES = 10
ACCEPTANCE = 0.8

DEFECT_SPREADS = 5.0  # in median deviations
LEAST_DEFECT_ACTION = 8.0
MOST_DEFECTS = 1 / 3  # of the walkers, of which half start disordered
MOST_ENTROPY = 4.0  # for each variable
LEAST_ORDER = 0.3  # the constant mode's share of an ordered field
BROKEN_ORDER = 0.75  # of the majority's share
STRENGTH_FACTOR = 2.0


def tune(hybrid: Hybrid, walkers: Walkers, random: np.random.Generator) -> tuple[Walkers, Motion]:
    """Return the walkers near equilibrium, and a motion that suits them there."""
    ones = torch.ones_like(hybrid.fourier.counts)
    motion = Motion(ones, 0 * ones, torch.tensor([LENGTH / ROUGH_STEPS], dtype=torch.float64))
    for _ in range(FIRST_PROBES):
        motion = _probed(hybrid, walkers, motion, 1.0, random)
    walkers, motion = _approach(hybrid, walkers, motion, random)
    actions = []
    for _ in range(SETTLING_TRAJECTORIES):
        walkers, motion = adapt(hybrid, walkers, motion, 1.0, random)
        actions.append(walkers.action)
    walkers = _without_defects(hybrid, walkers, torch.stack(actions).mean(0), random)
    for index in range(AVERAGED_TRAJECTORIES):
        walkers, motion = adapt(hybrid, walkers, motion, 2 / (index + 2), random)
    return walkers, motion


def adapt(
    hybrid: Hybrid, walkers: Walkers, motion: Motion, gain: float, random: np.random.Generator
) -> tuple[Walkers, Motion]:
    """Make one sweep, and take the motion by the share `gain` of the way to what that suggests."""
    motion = _probed(hybrid, walkers, motion, gain / 2, random)
    walkers, energy_change = hybrid.sweep(walkers, motion, random)
    # In equilibrium this has the mean of min(1, e^−ΔH), with less noise.
    acceptance = 2 * torch.sigmoid(-energy_change.abs()).mean().item()
    # The acceptance is about erfc(c · step²).
    factor = (erfcinv(ACCEPTANCE) / erfcinv(np.clip(acceptance, 0.01, 0.95))) ** 0.5
    return walkers, motion._replace(step=(motion.step * factor**gain).clamp(max=LENGTH))


def _approach(hybrid: Hybrid, walkers: Walkers, motion: Motion, random: np.random.Generator) -> tuple[Walkers, Motion]:
    """Bring walkers in from afar. There ΔH grows as the volume, so only a grossly wrong trajectory is rejected."""
    step_sizes = motion.step.expand(len(walkers.action))
    size = hybrid.variables.size
    for rounds in range(1, MOST_ROUNDS + 1):
        before = walkers.action
        for _ in range(ROUGH_ROUND):
            proposals, energy_change = hybrid.propose(walkers, motion, step_sizes, random)
            has_fallen = energy_change.isfinite() & (proposals.action < walkers.action)
            is_accepted = (energy_change < 1 + ROUGH_ERROR * size) | has_fallen
            walkers = walkers.where(is_accepted, proposals)
            step_sizes = torch.where(is_accepted, 1.5 * step_sizes, step_sizes / 3).minimum(motion.step)
            motion = _probed(hybrid, walkers, motion, 1.0, random)
        is_falling = (before - walkers.action).max() > size + THERMAL_MARGIN
        if rounds >= LEAST_ROUNDS and not is_falling:
            break
    return walkers, motion._replace(step=step_sizes.median()[None])


def _without_defects(hybrid: Hybrid, walkers: Walkers, actions: Tensor, random: np.random.Generator) -> Walkers:
    """Put copies of other walkers in place of those whose disordered start froze into a domain wall or a winding.

    Such a walker has more action than the rest, going by these mean `actions`. But so has a rival phase, which entropy
    favours, and that disagreement must show. So the walkers must be few and look like a defect, or else their action
    must be beyond any entropy.
    """
    excess = actions - actions.median()
    has_defect = excess > max(DEFECT_SPREADS * excess.abs().median().item(), LEAST_DEFECT_ACTION)
    are_few = has_defect.double().mean() <= MOST_DEFECTS
    has_defect &= are_few & _has_broken_order(hybrid.variables, walkers.configurations)
    has_defect |= excess > MOST_ENTROPY * hybrid.variables.size + THERMAL_MARGIN
    originals = random.choice(np.flatnonzero(~has_defect.numpy()), len(has_defect))
    return walkers.where(has_defect, Walkers(*(field[originals] for field in walkers)))


def _has_broken_order(variables: Variables, configurations: Tensor) -> Tensor:
    """Return the walkers whose field is as strong as an ordered majority's, but averages out over the lattice."""
    fields = torch.cat(variables.show(configurations), 1) if variables.is_bounded else configurations
    fields = fields.unflatten(1, (-1, variables.lattice.volume))
    strength = fields.square().mean(2).sum(1)
    order = fields.mean(2).square().sum(1) / strength
    is_as_strong = (strength / strength.median()).log().abs() < math.log(STRENGTH_FACTOR)
    return (order.median() > LEAST_ORDER) & is_as_strong & (order < BROKEN_ORDER * order.median())


def _probed(hybrid: Hybrid, walkers: Walkers, motion: Motion, gain: float, random: np.random.Generator) -> Motion:
    """Take each mass towards its mode's mean curvature, and each spring towards the best linear fit of the force.

    The field's variance would give the same masses for a Gaussian in equilibrium. But it is far off before that, and
    for the zero mode in a Mexican hat.
    """
    response = probe_squares = virial = mode_squares = torch.zeros_like(motion.mass)
    for group in walkers.split(hybrid.chunk):
        probe = PROBE * hybrid.thermal_noise(len(group.action), motion, random)
        probed = hybrid.walkers_with(group.modes + probe)
        response = response + products(probe, probed.slope - group.slope).sum(0)
        probe_squares = probe_squares + products(probe, probe).sum(0)
        virial = virial + products(group.modes, group.slope).sum(0)
        mode_squares = mode_squares + products(group.modes, group.modes).sum(0)
    curvature = (response / probe_squares).abs().nan_to_num(torch.inf)
    curvature = curvature.clamp(motion.mass / LARGEST_FACTOR, motion.mass * LARGEST_FACTOR)
    mass = motion.mass.lerp(_with_floor(hybrid, curvature), gain)
    if hybrid.variables.is_bounded:  # a spring would not be periodic
        return motion._replace(mass=mass)
    spring = motion.spring.lerp((virial / mode_squares).nan_to_num(0.0).clamp(min=0), gain)
    return motion._replace(mass=mass, spring=spring.minimum(mass))


def _with_floor(hybrid: Hybrid, mass: Tensor) -> Tensor:
    """Return masses with which no mode flies off, and no angle goes round and round in one trajectory."""
    by_class = mass.view(hybrid.variables.lattice.classes, -1)
    mass = by_class.maximum(LIGHTEST * by_class.mean(1, keepdim=True)).flatten()

    def excess_variance(added: float) -> float:
        variance = (hybrid.fourier.counts / (mass + added)).sum().item() / hybrid.variables.size
        return variance - LARGEST_ANGLE_VARIANCE

    if hybrid.variables.is_bounded and excess_variance(0.0) > 0:
        return mass + brentq(excess_variance, 0.0, 2 / LARGEST_ANGLE_VARIANCE)
    return mass
