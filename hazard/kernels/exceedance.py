"""The chance that a lognormal ground motion exceeds a level.

This runs for every site, rupture, model, IMT and level, so the normal tail is a fitted series, at a
half to a third of the cost of XLA's own `erfc`.
"""

import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hazard.arrays import Floats
from hazard.geometry.ruptures import Counts
from hazard.kernels.motion import GmmSettings

FARTHEST = 10.0  # sigmas. Beyond, the tail is under 1e-23, and counts as zero
NARROW = 3.0  # a truncation within this has a cheaper series
_SQUARINGS = 5

Tail = Callable[[Array], Array]


def series(coefficients: Sequence[Array | float], x: Array) -> Array:
    """From the lowest power up. Estrin's scheme is twice as fast as Horner's, whose steps wait."""
    terms: list[Array | float] = list(coefficients)
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        x = x * x
    return jnp.asarray(terms[0])


def chebyshev_points(highest: float) -> Floats:
    """From zero up. A series fitted at these has nearly the least worst error."""
    return highest * (1 + np.cos(np.pi * (np.arange(64) + 0.5) / 64)) / 2


def _exact_tail(x: Floats) -> Floats:
    return np.array([math.erfc(one / math.sqrt(2)) / 2 for one in x])


def _root_series() -> list[float]:
    x = chebyshev_points(FARTHEST)
    root = (2 * _exact_tail(x)) ** (1 / 2**_SQUARINGS)
    return [1.0, *np.polynomial.polynomial.polyfit(x, (root - 1) / x, 9, w=x / root).tolist()]


def _odd_series() -> list[float]:
    x = np.sqrt(chebyshev_points(NARROW**2))
    return np.polynomial.polynomial.polyfit(x**2, (0.5 - _exact_tail(x)) / x, 8, w=x).tolist()


_ROOT = _root_series()
_ODD = _odd_series()


def normal_tail(epsilon: Array) -> Array:
    """1 - Phi, to 2e-5 of itself within 4 sigmas and to 1e-4 within `FARTHEST`.

    Its 32nd root is nearly a parabola, as in Abramowitz and Stegun (1964), 26.2.19.
    """
    # Unlike `abs`, this has the right derivative at zero.
    twice = series(_ROOT, jnp.where(epsilon < 0, -epsilon, epsilon))
    for _ in range(_SQUARINGS):
        twice = twice * twice
    return jnp.where(epsilon < 0, 1 - 0.5 * twice, 0.5 * twice)


def narrow_tail(epsilon: Array) -> Array:
    """1 - Phi, to 4e-7 within `NARROW` sigmas."""
    return 0.5 - epsilon * series(_ODD, epsilon * epsilon)


def normal_density(epsilon: Array) -> Array:
    return jnp.exp(-0.5 * epsilon**2) / math.sqrt(2 * math.pi)


def exceedance(epsilon: Array, gmm: GmmSettings, tail: Tail = normal_tail) -> Array:
    """P(E > epsilon) for a standard normal E, cut to the model's limits and renormalised.

    Limits may be infinite. If they are equal, E is that number. NaN stays NaN.
    """
    between = (tail(epsilon) - gmm.cut_above) * gmm.per_mass
    chance = jnp.where(epsilon <= jnp.maximum(gmm.lowest_epsilon, -FARTHEST), 1, between)
    return jnp.where(epsilon >= jnp.minimum(gmm.highest_epsilon, FARTHEST), 0, chance)


@jax.jit
def chances(ln_levels: Array, ln_median: Array, sigma: Array, gmm: GmmSettings) -> Array:
    """Of exceeding each level, on a first axis of its own."""
    return exceedance((ln_levels.reshape(-1, *[1] * ln_median.ndim) - ln_median) / sigma, gmm)


def as_poisson(chance: Array, counts: Counts) -> Array:
    """What multiplies a rupture's mean rate of exceedance, to give its true probability.

    If one event exceeds with chance p, some event of the window does with chance
    q = p sum P(N > n) (1 - p)^n. A Poisson process needs -ln(1 - q) exceedances for that.
    """
    share = series(list(counts.more_than), 1 - chance)
    exceeded = jnp.clip(counts.mean * chance * share, 1e-9, 1 - 1e-7)
    return share * -jnp.log1p(-exceeded) / exceeded
