"""Geiger's method with Levenberg's damping, for many trial hypocentres at once. It needs float64.

An epicentre is a point on the WGS84 ellipsoid, in km from the earth's centre, so that neither the
date line nor a pole is special. Steps and slopes are east, north and down.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from hazard.arrays import HostOrDevice
from hazard.geometry import ellipsoid
from hazard.kernels.rays import PerRay, Profiles, first_arrival_s

FIRST_DAMPING = 1e-4
_LONGEST_STEP_KM = 100.0
_SHORTEST_STEP_KM = 1e-3
_LEAST_GAIN = 1e-6  # of chi-squared: a thousandth of a standard error


class Fit(NamedTuple):
    """Hypocentres and how they fit. The last axis of each array is the trial."""

    xyz_km: HostOrDevice  # (xyz, trial)
    depth_km: HostOrDevice
    origin_s: HostOrDevice
    misfit: HostOrDevice  # chi-squared, or its robust form
    pull: HostOrDevice  # (axis, trial): J'r, with the origin time free
    normal: HostOrDevice  # (axis, axis, trial): J'J, likewise
    origin_slope: HostOrDevice  # (axis, trial): s that the origin time gives up for each km


class Trials(NamedTuple):
    """Searches under way: the best place of each, and the next one to try."""

    best: Fit
    xyz_km: HostOrDevice
    depth_km: HostOrDevice
    origin_s: HostOrDevice
    least_km: HostOrDevice  # the limits of depth, which are equal to hold it
    most_km: HostOrDevice
    damping: HostOrDevice
    promised: HostOrDevice  # the fall in misfit that the next place should bring
    settled: HostOrDevice


def _moved(xyz_km: Float[Array, "xyz ..."], step_km: Array) -> Float[Array, "xyz ..."]:
    """In the tangent plane."""
    east, north = ellipsoid.east_north(xyz_km, jnp)
    return xyz_km + step_km[0] * east + step_km[1] * north


@jax.jit
def arrivals(
    profiles: Profiles,
    profile: Int[Array, " block"],
    source_km: Float[Array, "xyz_depth block ray"],
    station_km: Float[Array, "xyz_depth block ray"],
) -> Float[Array, "time_slopes block ray"]:
    """Travel times in s, and below them their slopes by the source's place, in s/km."""

    def time_s(step_km: Float[Array, " axis"]) -> tuple[PerRay, PerRay]:
        distance_km = ellipsoid.distance_km(_moved(source_km[:3], step_km), station_km[:3], jnp)
        depth_km = source_km[3] + step_km[2]
        found_s = first_arrival_s(profiles, profile, distance_km, depth_km, station_km[3])
        return found_s, found_s

    slopes, found_s = jax.jacfwd(time_s, has_aux=True)(jnp.zeros(3, source_km.dtype))
    return jnp.concatenate([found_s[None], jnp.moveaxis(slopes, -1, 0)])


def _fit(trials: Trials, computed: Array, observed_s: Array, weight: Array, scale: Array) -> Fit:
    def tempered(residual_s: Array) -> Array:
        return weight / (1 + weight * residual_s**2 / scale**2)

    left_s = observed_s - computed[0]
    own = tempered(left_s - trials.origin_s)
    origin_s = (own * left_s).sum(0) / own.sum(0)
    residual_s = left_s - origin_s
    own = tempered(residual_s)
    origin_slope = (own * computed[1:]).sum(1) / own.sum(0)
    slopes = computed[1:] - origin_slope[:, None]
    misfit = scale**2 * jnp.log1p(weight * residual_s**2 / scale**2).sum(0)
    pull = (own * residual_s * slopes).sum(1)
    normal = (own * slopes[:, None] * slopes).sum(2)
    return Fit(trials.xyz_km, trials.depth_km, origin_s, misfit, pull, normal, origin_slope)


def _step_km(fit: Fit, damping: Array, up_km: Array, down_km: Array) -> Array:
    """The depth's step is cut to its limits, and the epicentre's is the best for what is left."""
    (ee, en, ez), (_, nn, nz), (_, _, zz) = fit.normal
    added = damping * (ee + nn + zz) + 1e-12
    ee, nn, zz = ee + added, nn + added, zz + added

    def across(east: Array, north: Array) -> Array:
        return jnp.stack([nn * east - en * north, ee * north - en * east]) / (ee * nn - en**2)

    level = across(fit.pull[0], fit.pull[1])
    tilt = across(ez, nz)
    dz = (fit.pull[2] - ez * level[0] - nz * level[1]) / (zz - ez * tilt[0] - nz * tilt[1])
    dz = jnp.clip(dz, up_km, down_km)
    return jnp.concatenate([level - tilt * dz, dz[None]])


def _gain(fit: Fit, step_km: Array) -> Array:
    return (step_km * (2 * fit.pull - (fit.normal * step_km).sum(1))).sum(0)


@jax.jit
def advance(
    scale: Float[Array, ""],
    trials: Trials,
    computed: Float[Array, "time_slopes pick trial"],
    observed_s: Float[Array, "pick trial"],
    weight: Float[Array, "pick trial"],
) -> Trials:
    """Judge the places that were tried, and choose the next.

    `computed` is what `arrivals` gave there. `weight` is 1 / sigma^2, or 0 for no pick. The loss
    is Cauchy's, with a `scale` in sigmas; a vast one makes it least squares.
    """
    tried = _fit(trials, computed, observed_s, weight, scale)
    fall = trials.best.misfit - tried.misfit
    better = fall > 0
    best = jax.tree.map(partial(jnp.where, better), tried, trials.best)
    kept = fall / trials.promised
    damping = trials.damping * jnp.where(kept > 0.5, 0.2, jnp.where(kept > 0.2, 1, 4))
    damping = jnp.where(better, jnp.maximum(damping, 1e-10), jnp.maximum(3 * damping, 1e-4))
    limits_km = trials.least_km - best.depth_km, trials.most_km - best.depth_km
    step_km = _step_km(best, damping, *limits_km)
    length_km = jnp.sqrt((step_km**2).sum(0))
    step_km *= _LONGEST_STEP_KM / jnp.maximum(length_km, _LONGEST_STEP_KM)
    # Where a ray changes its kind the misfit has a crease, and its slope never vanishes there.
    stuck = (kept < 0.2) & (length_km < _SHORTEST_STEP_KM)
    level = _gain(best, _step_km(best, jnp.asarray(1e-10), *limits_km)) < _LEAST_GAIN
    return trials._replace(
        best=best,
        xyz_km=ellipsoid.on_surface(_moved(best.xyz_km, step_km), jnp),
        depth_km=jnp.clip(best.depth_km + step_km[2], trials.least_km, trials.most_km),
        origin_s=best.origin_s - (best.origin_slope * step_km).sum(0),
        damping=damping,
        promised=jnp.maximum(_gain(best, step_km), 1e-30),
        settled=stuck | level,
    )
