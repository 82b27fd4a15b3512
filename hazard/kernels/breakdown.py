"""What makes the hazard at one site, for many levels in one pass over the ruptures."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from hazard.arrays import HostOrDevice
from hazard.kernels.direct import Weights
from hazard.kernels.distances import View
from hazard.kernels.exceedance import as_poisson, normal_density
from hazard.kernels.motion import GmmSettings
from hazard.kernels.reducers import OverGmms, by_epsilon
from hazard.kernels.stages import row_of, sliced, staged, updated

_ON_EDGE = 1e-5  # of a bin: a value on an edge is still on it after float32
# Each is summed over ruptures with the weight w. Epsilon, e, is at the measure that is conditioned
# on; the ln median m and the sigma s are at the other.
MOMENTS = ("w m", "w m m", "w s s", "w e s", "w e m s", "w e e s s")


class BreakdownQuestion(NamedTuple):
    gmms: GmmSettings
    gmm_count: Int[HostOrDevice, ""]
    gmm_weights: Float[HostOrDevice, " gmm"]
    ln_levels: Float[HostOrDevice, "level imt"]
    edges: Float[HostOrDevice, " edge"]  # of epsilon
    steps: Float[HostOrDevice, "2"]  # of magnitude and of distance
    first_mag: Int[HostOrDevice, ""]  # the number of the first bin


class Sums(NamedTuple):
    rate: Float[HostOrDevice, "mag_distance epsilon level imt"]  # of exceedance
    means: Float[HostOrDevice, "3 level imt"]  # that rate times magnitude, distance and epsilon
    weight: Float[HostOrDevice, "level imt"]  # w
    moments: Float[HostOrDevice, "moment level imt other"]


@dataclass(frozen=True, kw_only=True)
class Breakdown(OverGmms):
    """At one site, and with one column of weights."""

    mags: int  # bins
    distances: int
    on_exceedance: bool  # whether w is the rate of exceeding a level, or the density of meeting it

    @property
    def reads(self) -> frozenset[str]:
        return super().reads | {"mag", "rrup"}

    def zeros(
        self, given: BreakdownQuestion, *, steps: int, columns: int, sites: int, ruptures: int
    ) -> Sums:
        shape = given.ln_levels.shape
        return Sums(
            rate=jnp.zeros((self.mags * self.distances, len(given.edges) - 1, *shape)),
            means=jnp.zeros((3, *shape)),
            weight=jnp.zeros(shape),
            moments=jnp.zeros((len(MOMENTS), *shape, len(self.periods_s))),
        )

    def add(
        self, total: Sums, given: BreakdownQuestion, seen: View, weights: Weights, step: Array
    ) -> Sums:
        mag = seen.context.mag[0]
        rrup_km = seen.context.rrup[0]
        counted = seen.counted[0] & (weights.values[0] > 0)

        def add_gmm(number: Array, carried: tuple[Array, Sums]) -> tuple[Array, Sums]:
            by_rupture, sums = carried
            gmm = row_of(given.gmms, number)
            lognormal = self._lognormal(seen, gmm, number)
            ln_median = jnp.where(counted, lognormal.ln_median[:, 0], 0)
            per_sigma = lognormal.per_sigma[:, 0]
            needed = staged(lambda: (given.ln_levels[..., None] - ln_median) * per_sigma)
            rate = counted * weights.values[0] * given.gmm_weights[number]
            parts = staged(lambda: by_epsilon(needed, given.edges, gmm, seen.counts))
            exceeding = rate * parts.chance
            weight = exceeding
            if not self.on_exceedance:
                weight = staged(lambda: rate * per_sigma * _density(needed, gmm, seen))
            means = [_summed(exceeding, mag), _summed(exceeding, rrup_km)]
            return by_rupture + rate * parts.in_bins, sums._replace(
                means=sums.means + jnp.stack([*means, _summed(parts.moment, rate)]),
                weight=sums.weight + _summed(weight, jnp.ones_like(rate)),
                moments=sums.moments + _moments(weight, needed, ln_median, 1 / per_sigma),
            )

        none = jnp.zeros((*total.rate.shape[1:], len(mag)))
        small = total._replace(rate=jnp.zeros(()))
        by_rupture, small = jax.lax.fori_loop(0, given.gmm_count, add_gmm, (none, small))
        row = jnp.floor(mag / given.steps[0] + _ON_EDGE).astype(int) - given.first_mag
        column = jnp.floor(rrup_km / given.steps[1] + _ON_EDGE).astype(int)
        place = row.clip(0, self.mags - 1) * self.distances + column.clip(0, self.distances - 1)
        return small._replace(rate=_binned(total.rate, by_rupture, jnp.where(counted, place, -1)))


def _summed(values: Array, over_ruptures: Array) -> Array:
    flat = values.reshape(-1, values.shape[-1])
    summed = jnp.matmul(flat, over_ruptures, precision="highest")
    return summed.reshape(*values.shape[:-1], *over_ruptures.shape[1:])


def _density(epsilon: Array, gmm: GmmSettings, seen: View) -> Array:
    """How fast a rupture's part of the rate falls with epsilon."""
    inside = (epsilon > gmm.lowest_epsilon) & (epsilon < gmm.highest_epsilon)
    density = jnp.where(inside, normal_density(epsilon) * gmm.per_mass, 0)
    if not (counts := seen.counts):
        return density
    chance = by_epsilon(epsilon, jnp.array([-jnp.inf, jnp.inf]), gmm, None).chance
    return jax.jvp(lambda own: own * as_poisson(own, counts), (chance,), (density,))[1]


def _moments(weight: Array, epsilon: Array, ln_median: Array, sigma: Array) -> Array:
    """Those of `MOMENTS`."""
    variance = sigma**2
    factors = [[ln_median, ln_median**2, variance], [sigma, ln_median * sigma], [variance]]
    found = []
    for power, own in enumerate(factors):
        summed = _summed(weight * epsilon**power, jnp.concatenate(own).T)
        found += jnp.split(summed, len(own), axis=-1)
    return jnp.stack(found)


def _binned(total: Array, by_rupture: Array, place: Int[Array, " rupture"]) -> Array:
    """A block's ruptures are neighbours, so they fall in few bins. Those at -1 fall in none."""

    def add_last(carried: tuple[Array, Array]) -> tuple[Array, Array]:
        total, place = carried
        last = place.max()
        part = _summed(by_rupture, (place == last).astype(float))[None]
        start = last, 0, 0, 0
        total = updated(total, sliced(total, start, part.shape) + part, start)
        return total, jnp.where(place == last, -1, place)

    return jax.lax.while_loop(lambda carried: carried[1].max() >= 0, add_last, (total, place))[0]
