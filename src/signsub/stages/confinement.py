"""Whether a user's action on real fields has a finite integral: Re S must grow without bound in every direction.

Re S is followed outwards along *rays*, the multiples of one field. Some rays are simple patterns. Others are found by
descent on a large sphere, which leads into a narrow cone or valley that no pattern lies in. This is a search, and
no proof.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from scipy.optimize import minimize

from signsub.errors import ConfigError
from signsub.jet import Order
from signsub.lattice import Lattice
from signsub.models.base import Model, without_turns
from signsub.variables import Angles

GROWTH = 4.0  # from one radius to the next
RADII = GROWTH ** np.arange(13)
SMALL_SPHERE = 3  # this and the next are places among the radii
PLATEAU = 8  # from the radius before to this one, S must change; rounding is still small here
LEAST_RISE = math.log(GROWTH)  # that of e^{−S} = 1/r, whose integral just diverges
LEAST_POWER = 20  # with which e^{−S} must fall, for a subtraction's polynomials to have a variance

MIXTURES = 8  # random combinations of the components
MOST_PURE_COMPONENTS = 8
DESCENT_STEPS = 60
MOST_DESCENT_VARIABLES = 2**21  # summed over the steps of one descent; bounds the time on a large lattice
LEAST_DESCENT_STEPS = 25
VARIABLES_AT_ONCE = 2**16
JITTER = 1e-15  # relative; a change of the field that changes S by rounding alone


class _Ray(NamedTuple):
    """The multiples of a field: each component is one of the `amplitudes` times a `pattern` over the sites.

    Without a pattern, the amplitudes are the whole field.
    """

    words: str
    amplitudes: np.ndarray
    pattern: np.ndarray | None = None

    def field(self) -> np.ndarray:
        return self.amplitudes if self.pattern is None else np.outer(self.amplitudes, self.pattern).ravel()


@np.errstate(all="ignore")
def check_confinement(model: Model) -> None:
    """Refuse an action that is periodic, or that falls or stays level along some ray."""
    random = np.random.default_rng(0)
    name = f"{type(model).__name__}.action"
    if _is_periodic(model, random):
        raise ConfigError(
            f'{name} has the period 2π, so with variables = "real" its integral diverges. '
            "If its fields are angles, remove that line"
        )

    def refuse_if_open(ray: _Ray) -> np.ndarray:
        profile = _real_action(model, np.outer(RADII, ray.field()))
        if flaw := _flaw(model, ray, profile, random):
            raise ConfigError(
                f"{name} {flaw} along {_described(ray)}, so its integral over real fields diverges. "
                "Re S must grow without bound in every direction: look at the signs of its highest powers, "
                "and for a missing mass term"
            )
        return profile

    tried = [(ray, refuse_if_open(ray)) for ray in _simple_rays(model.field_lattice, random)]
    for ray, radius in _starts_of_descents(tried, random):
        with suppress(RuntimeError):  # an action that autograd cannot follow
            refuse_if_open(_descended(model, ray, radius))


@np.errstate(all="ignore")
def has_long_tails(model: Model) -> bool:
    """Return whether e^{−S} falls only as a low power along some simple ray, so that its higher moments diverge."""
    radii = RADII[PLATEAU - 1 : PLATEAU + 1]
    for ray in _simple_rays(model.field_lattice, np.random.default_rng(0)):
        nearer, further = _real_action(model, np.outer(radii, ray.field()))
        if 0 < further - nearer < LEAST_POWER * math.log(GROWTH):
            return True
    return False


def _is_periodic(model: Model, random: np.random.Generator) -> bool:
    angles = Angles(model.field_lattice)
    values = angles.draw(2, random)
    change = model.jet(angles.identified(values, random) + 0j).value - model.jet(values + 0j).value
    return bool(without_turns(change).abs().max() < 1e-12 * model.size)


def _simple_rays(lattice: Lattice, random: np.random.Generator) -> Iterator[_Ray]:
    """Yield constant fields, of one component and of mixtures, and then fields that vary."""
    constant = np.ones(lattice.volume)
    pure = islice(np.eye(lattice.classes), MOST_PURE_COMPONENTS)
    mixtures = random.uniform(0.3, 1, (MIXTURES, lattice.classes)) * random.choice([-1, 1], (MIXTURES, lattice.classes))
    together = [np.ones(lattice.classes)] if lattice.classes > 1 else []
    for amplitudes in (*pure, *together, *mixtures):
        for sign in (1, -1):
            yield _Ray("a constant field", sign * amplitudes, constant)

    patterns = [
        ("a staggered field", (-1.0) ** lattice.coordinates.sum(1)),
        ("a field on one site", np.eye(1, lattice.volume)[0]),
    ]
    for coordinate, extent in zip(lattice.coordinates.T, lattice.extents, strict=True):
        patterns.append(("a plane wave", np.cos(2 * math.pi * coordinate / extent)))
    for index, (words, pattern) in enumerate(patterns):
        for sign in (1, -1):
            yield _Ray(words, sign * mixtures[index], pattern)
    noise = random.uniform(-1, 1, lattice.size)
    for sign in (1, -1):
        yield _Ray("a random field", sign * noise)


def _starts_of_descents(
    tried: list[tuple[_Ray, np.ndarray]], random: np.random.Generator
) -> Iterator[tuple[_Ray, float]]:
    """Yield rays with the radius of a sphere. The highest power rules on the largest, and others on a small one.

    Two descents on each sphere keep to constant fields, where few steps are needed. Two range over all fields.
    """
    largest_finite = min(_last_finite(profile) for _, profile in tried)
    for place in sorted({min(SMALL_SPHERE, largest_finite), largest_finite}):
        lowest_first = [ray for ray, _ in sorted(tried, key=lambda pair: pair[1][place] / _length(pair[0]) ** 2)]
        constants = [ray for ray in lowest_first if ray.pattern is not None and ray.pattern.min() == 1]
        # A symmetry would hold the descent on a ray with one component, or with equal ones.
        mixed = [ray for ray in constants if len(set(abs(ray.amplitudes)) - {0}) == len(ray.amplitudes) > 1]
        for ray in mixed[:2]:
            yield ray, RADII[place]
        lowest = lowest_first[0].field()
        noise = random.uniform(-1, 1, len(lowest))
        for field in (lowest + 0.01 * noise, noise):
            yield _Ray("a field that a search found", field), RADII[place]


def _descended(model: Model, ray: _Ray, radius: float) -> _Ray:
    """Return the ray of the same pattern on which Re S is lowest at this radius, as far as a descent finds it."""
    length = np.linalg.norm(ray.amplitudes)
    unit = abs(_real_action(model, radius * ray.field()[None])[0]) + 1

    def on_sphere(amplitudes: np.ndarray) -> _Ray:
        return ray._replace(amplitudes=amplitudes * (length / np.linalg.norm(amplitudes)))

    def action_and_slope(amplitudes: np.ndarray) -> tuple[float, np.ndarray]:
        jet = model.jet(torch.from_numpy(radius * on_sphere(amplitudes).field())[None] + 0j, Order.GRADIENT)
        action = jet.value.real.item() / unit
        slope = jet.gradient[0].real.numpy() * (radius / unit * length / np.linalg.norm(amplitudes))
        if ray.pattern is not None:
            slope = slope.reshape(len(amplitudes), -1) @ ray.pattern
        slope -= amplitudes * (slope @ amplitudes) / (amplitudes @ amplitudes)
        if not (math.isfinite(action) and np.isfinite(slope).all()):
            return 2.0, np.zeros_like(slope)  # higher than the start, so the step is taken back
        return action, slope

    steps = min(max(MOST_DESCENT_VARIABLES // model.size, LEAST_DESCENT_STEPS), DESCENT_STEPS)
    options = {"maxfun": steps, "maxls": 10, "ftol": 0, "gtol": 0}
    return on_sphere(minimize(action_and_slope, ray.amplitudes, jac=True, method="L-BFGS-B", options=options).x)


def _flaw(model: Model, ray: _Ray, profile: np.ndarray, random: np.random.Generator) -> str | None:
    """Return what is wrong with Re S on the radii of a ray, unless rounding can account for it.

    An overflow tells nothing, not even by its sign: φ² − log cosh φ overflows to −∞.
    """

    def rounding_at(place: int) -> float:
        field = RADII[place] * ray.field()
        jittered = _real_action(model, field * (1 + JITTER * random.normal(size=(4, len(field)))))
        return abs(jittered - profile[place]).max()

    last = _last_finite(profile)
    if last >= 2 and profile[last] < profile[0]:
        earlier_fall, fall = -np.diff(profile[last - 2 : last + 1])
        is_steady = fall > 0 and fall >= 0.99 * GROWTH * earlier_fall  # at least linear, unlike the slope into a well
        is_deep = fall > 100 * abs(profile[0])  # unlike a swing of a cosine
        if is_steady and is_deep and fall > 100 * rounding_at(last):
            return "is unbounded below: it falls without end"
    if last >= PLATEAU and abs(profile[PLATEAU] - profile[PLATEAU - 1]) <= LEAST_RISE:
        return "does not confine: it stays level" if rounding_at(PLATEAU) < LEAST_RISE else None
    total_fall = profile[0] - profile[last]
    if last == len(RADII) - 1 and total_fall > 0 and total_fall > 100 * rounding_at(last):
        return "does not confine: it fails to rise"
    return None


def _real_action(model: Model, fields: np.ndarray) -> np.ndarray:
    """Return Re S of each field, or NaN where a matrix of the action has overflowed."""
    values = np.full(len(fields), math.nan)
    at_once = max(VARIABLES_AT_ONCE // model.size, 1)
    with suppress(torch.linalg.LinAlgError):
        for start in range(0, len(fields), at_once):
            batch = slice(start, start + at_once)
            values[batch] = model.jet(torch.from_numpy(fields[batch]) + 0j).value.real.numpy()
    return values


def _last_finite(profile: np.ndarray) -> int:
    """Return the place of the last radius before any overflow. One at the first radius may be a zero of the weight."""
    return int(np.cumprod(np.isfinite(profile[1:])).sum())


def _length(ray: _Ray) -> float:
    return float(np.linalg.norm(ray.field()))


def _described(ray: _Ray) -> str:
    if ray.pattern is None:
        return ray.words
    if len(ray.amplitudes) == 1:
        return f"{ray.words} of {'positive' if ray.amplitudes[0] > 0 else 'negative'} amplitude"
    ratios = np.round(ray.amplitudes / abs(ray.amplitudes).max(), 3) + 0.0
    return f"{ray.words} with its components in the ratio {' : '.join(f'{ratio:g}' for ratio in ratios)}"
