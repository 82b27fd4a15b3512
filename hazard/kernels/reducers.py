"""What the direct sum can make of ruptures: curves, their derivatives, epsilons and contexts."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hazard.arrays import HostOrDevice
from hazard.context import FIELDS, SHAPE_FIELDS
from hazard.geometry.ruptures import Counts
from hazard.kernels.direct import Weights
from hazard.kernels.distances import View
from hazard.kernels.exceedance import (
    FARTHEST,
    Tail,
    as_poisson,
    exceedance,
    normal_density,
    normal_tail,
)
from hazard.kernels.motion import GmmSettings, Model, Motion, adjusted, motion, with_conditions
from hazard.kernels.stages import largest, put, row_of, staged

NO_MOTION = -1000.0  # as a ln median: it exceeds nothing, and unlike -inf it makes no NaN

LEVELS_AT_ONCE = 4

Chances = Float[Array, "level imt site rupture"]
Rates = Float[Array, "gmm column level imt site"]


class Lognormal(NamedTuple):
    ln_median: Float[Array, "imt site rupture"]
    per_sigma: Float[Array, "imt site rupture"]

    def epsilons(self, ln_levels: Float[Array, " level"]) -> Chances:
        """How many sigmas above the median each level is."""
        return (ln_levels[:, None, None, None] - self.ln_median) * self.per_sigma


class Question(NamedTuple):
    gmms: GmmSettings
    gmm_count: Int[HostOrDevice, ""]
    ln_levels: Float[HostOrDevice, " level"]  # rising, and a multiple of `LEVELS_AT_ONCE` in number


@dataclass(frozen=True, kw_only=True)
class OverGmms:
    models: tuple[Model, ...]
    periods_s: tuple[float, ...]

    @property
    def reads(self) -> frozenset[str]:
        return frozenset(name for model in self.models for name in model.inputs)

    def _lognormal(self, seen: View, gmm: GmmSettings, number: Array) -> Lognormal:
        """`number` is that of `gmm` in the question."""
        shape = len(self.periods_s), *seen.counted.shape

        def supplied() -> Motion:
            assert seen.supplied
            motions, step = seen.supplied
            rows = motions.reshape(-1, *motions.shape[2:])
            ln_median, sigma = row_of(rows, step * motions.shape[1] + number)
            return adjusted(ln_median, sigma, sigma, gmm)

        def of(model: Model | None) -> Lognormal:
            own = motion(model, self.periods_s, seen.context, gmm) if model else supplied()
            ln_median, sigma, _ = own
            return Lognormal(
                ln_median=jnp.broadcast_to(jnp.where(seen.counted, ln_median, NO_MOTION), shape),
                per_sigma=jnp.broadcast_to(jnp.where(seen.counted, 1 / sigma, 1), shape),
            )

        # Those on the host share one branch.
        each = [None if model.on_host else model for model in self.models]
        branches = list(dict.fromkeys(each))
        branch = jnp.array([branches.index(model) for model in each])[gmm.model]
        return jax.lax.switch(branch, [partial(staged, partial(of, model)) for model in branches])


def _add_weighted(
    total: Rates, gmm: Array, chances: Chances, weights: Weights, level: Array | int
) -> Rates:
    """From this level on. Columns are often magnitudes, of which a block has few."""
    flat = chances.reshape(-1, chances.shape[-1])

    def add_column(number: Array, total: Array) -> Array:
        column = weights.used[number]
        # A product reduces several times faster than a sum does.
        rates = jnp.matmul(flat, row_of(weights.values, column), precision="highest")
        rates = rates.reshape(1, 1, *chances.shape[:-1])
        start = gmm, column, level, 0, 0
        rates += jax.lax.dynamic_slice(total, start, rates.shape)
        return jax.lax.dynamic_update_slice(total, rates, start)

    return jax.lax.fori_loop(0, weights.used_count, add_column, total)


@dataclass(frozen=True, kw_only=True)
class Curves(OverGmms):
    """Rates of exceedance."""

    tail: Tail = normal_tail

    def zeros(
        self, given: Question, *, steps: int, columns: int, sites: int, ruptures: int
    ) -> Rates:
        gmms = len(given.gmms.model)
        return jnp.zeros((gmms, columns, len(given.ln_levels), len(self.periods_s), sites))

    def add(
        self, total: Rates, given: Question, seen: View, weights: Weights, step: Array
    ) -> Rates:
        def add_gmm(number: Array, total: Rates) -> Rates:
            gmm = row_of(given.gmms, number)
            lognormal = self._lognormal(seen, gmm, number)

            return self._add_levels(total, number, given, lognormal, gmm, weights, seen.counts)

        return jax.lax.fori_loop(0, given.gmm_count, add_gmm, total)

    def _add_levels(
        self,
        total: Rates,
        number: Array,
        given: Question,
        lognormal: Lognormal,
        gmm: GmmSettings,
        weights: Weights,
        counts: Counts | None,
    ) -> Rates:
        def add_levels(part: Array, total: Rates) -> Rates:
            epsilon = lognormal.epsilons(row_of(given.ln_levels.reshape(-1, LEVELS_AT_ONCE), part))
            chances = exceedance(epsilon, gmm, self.tail)
            if counts:
                chances *= as_poisson(chances, counts)
            return _add_weighted(total, number, chances, weights, part * LEVELS_AT_ONCE)

        # Small and distant ruptures reach only the lowest levels. NaN reaches them all.
        highest = jnp.minimum(gmm.highest_epsilon, FARTHEST)
        ln_most = largest(lognormal.ln_median + highest / lognormal.per_sigma)
        parts = jnp.sum(~(given.ln_levels[::LEVELS_AT_ONCE] > ln_most + 1e-3))
        return jax.lax.fori_loop(0, parts, add_levels, total)


@dataclass(frozen=True, kw_only=True)
class Slopes(Curves):
    """Rates at one IMT. In place of IMTs come they, and their derivatives by `SLOPES`."""

    SLOPES = ("mag", "vs30")

    @property
    def reads(self) -> frozenset[str]:
        return super().reads.union(self.SLOPES)

    def zeros(
        self, given: Question, *, steps: int, columns: int, sites: int, ruptures: int
    ) -> Rates:
        gmms = len(given.gmms.model)
        return jnp.zeros((gmms, columns, len(given.ln_levels), 1 + len(self.SLOPES), sites))

    def add(
        self, total: Rates, given: Question, seen: View, weights: Weights, step: Array
    ) -> Rates:
        def add_gmm(number: Array, total: Rates) -> Rates:
            gmm = row_of(given.gmms, number)
            context = with_conditions(seen.context, gmm)

            def chances(change: Float[Array, " slope"]) -> tuple[Chances, Chances]:
                moved = {
                    name: getattr(context, name) + change[i] for i, name in enumerate(self.SLOPES)
                }
                lognormal = self._lognormal(seen._replace(fields=seen.fields | moved), gmm, number)
                epsilon = lognormal.epsilons(given.ln_levels)
                found = exceedance(epsilon, gmm)
                if seen.counts:
                    found *= as_poisson(found, seen.counts)
                return found, found

            slopes, chance = jax.jacfwd(chances, has_aux=True)(jnp.zeros(len(self.SLOPES)))
            both = jnp.concatenate([chance, jnp.moveaxis(slopes[:, 0], -1, 1)], axis=1)
            return _add_weighted(total, number, both, weights, 0)

        return jax.lax.fori_loop(0, given.gmm_count, add_gmm, total)


class Exceeding(NamedTuple):
    """Multiples of a rupture's rate."""

    chance: Float[Array, "*rupture"]
    in_bins: Float[Array, "bin ..."]  # of the exceeding motion's epsilon
    moment: Float[Array, "*rupture"]  # the chance times that epsilon's mean


def by_epsilon(needed: Array, edges: Array, gmm: GmmSettings, counts: Counts | None) -> Exceeding:
    """`needed` is the epsilon at which each rupture reaches the level."""
    chance = exceedance(needed, gmm)
    above = jnp.minimum(chance, exceedance(edges, gmm).reshape(-1, *[1] * needed.ndim))
    highest = gmm.highest_epsilon
    moment = normal_density(jnp.clip(needed, gmm.lowest_epsilon, highest)) - normal_density(highest)
    factor = as_poisson(chance, counts) if counts else 1.0
    return Exceeding(
        chance=factor * chance,
        in_bins=factor * jnp.maximum(above[:-1] - above[1:], 0),
        moment=factor * moment * gmm.per_mass,
    )


class EpsilonQuestion(NamedTuple):
    gmms: GmmSettings
    gmm_count: Int[HostOrDevice, ""]
    gmm_weights: Float[HostOrDevice, " gmm"]
    ln_level: Float[HostOrDevice, ""]
    edges: Float[HostOrDevice, " edge"]


class ByEpsilon(NamedTuple):
    """Of each rupture. Those past a visit's last step have no rate."""

    # Of exceeding the level with an epsilon in each bin.
    rate: Float[HostOrDevice, "step bin rupture"]
    moment: Float[HostOrDevice, "step rupture"]  # the rate times the mean epsilon of exceedances
    mag: Float[HostOrDevice, "step rupture"]
    rrup_km: Float[HostOrDevice, "step rupture"]
    hypo_depth_km: Float[HostOrDevice, "step rupture"]


@dataclass(frozen=True, kw_only=True)
class Epsilons(OverGmms):
    """For disaggregation, at one site and IMT, and with one column of weights."""

    @property
    def reads(self) -> frozenset[str]:
        return super().reads | {"mag", "rrup", "hypo_depth"}

    def zeros(
        self, given: EpsilonQuestion, *, steps: int, columns: int, sites: int, ruptures: int
    ) -> ByEpsilon:
        each = jnp.zeros((steps, ruptures))
        rate = jnp.zeros((steps, len(given.edges) - 1, ruptures))
        return ByEpsilon(rate=rate, moment=each, mag=each, rrup_km=each, hypo_depth_km=each)

    def add(
        self, total: ByEpsilon, given: EpsilonQuestion, seen: View, weights: Weights, step: Array
    ) -> ByEpsilon:
        def add_gmm(number: Array, own: ByEpsilon) -> ByEpsilon:
            gmm = row_of(given.gmms, number)
            needed = self._lognormal(seen, gmm, number).epsilons(given.ln_level[None]).ravel()
            parts = by_epsilon(needed, given.edges, gmm, seen.counts)
            rate = weights.values[0] * given.gmm_weights[number]
            return own._replace(
                rate=own.rate + rate * parts.in_bins, moment=own.moment + rate * parts.moment
            )

        own = ByEpsilon(
            rate=jnp.zeros(total.rate.shape[1:]),
            moment=jnp.zeros(total.moment.shape[1:]),
            mag=seen.context.mag[0],
            rrup_km=seen.context.rrup[0],
            hypo_depth_km=seen.context.hypo_depth[0],
        )
        own = jax.lax.fori_loop(0, given.gmm_count, add_gmm, own)
        return jax.tree.map(lambda every, part: put(every, part, step), total, own)


class Seen(NamedTuple):
    fields: dict[str, Float[Array, "step site rupture"]]  # of `Context`
    counted: Bool[Array, "step site rupture"]


@dataclass(frozen=True)
class Contexts:
    """The contexts themselves, for fields and scenarios."""

    reads: frozenset[str] = frozenset(FIELDS).difference(SHAPE_FIELDS)

    def zeros(self, given: None, *, steps: int, columns: int, sites: int, ruptures: int) -> Seen:
        each = jnp.zeros((steps, sites, ruptures))
        return Seen(dict.fromkeys(self.reads, each), each > 0)

    def add(self, total: Seen, given: None, seen: View, weights: Weights, step: Array) -> Seen:
        return jax.tree.map(
            lambda every, part: put(every, jnp.broadcast_to(part, every.shape[1:]), step),
            total,
            Seen(seen.fields, seen.counted),
        )
