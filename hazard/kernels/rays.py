"""First arrivals in flat layers, each of a constant speed or a linear gradient. It needs float64.

A ray of slowness p takes p X + tau(p) to go a distance X (Aki and Richards, Quantitative
Seismology, chapter 9). The first arrival is the quickest of the direct ray, the wave along each
interface, and the rays that turn in each gradient. Each is a real path, so in a shadow it is the
wave that creeps along the fast lid.

Rays come in blocks of one profile, so that what depends on the layers alone is worked out once for
a block. The sums over layers are written out, since XLA then makes one vectorised loop of each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from hazard.arrays import HostOrDevice

PerRay = Float[Array, "block #ray"]

_NEWTON_STEPS = 8
_TRIAL_RAYS = 12  # in a gradient, to bracket those that arrive
_SECANT_STEPS = 5
_THINNEST_KM = 1e-6
_FLATTEST = 1e9  # the tangent of a ray's angle from the vertical
_TINY = 1e-30


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Profiles:
    """Speed against depth. Arrays are (layer, profile); a short profile ends in empty layers."""

    top_km: HostOrDevice
    bottom_km: HostOrDevice
    speed_km_s: HostOrDevice  # at the top
    gradient_per_s: HostOrDevice
    graded: tuple[int, ...] = field(metadata={"static": True})  # layers with a gradient anywhere
    # Rays that turn in a gradient cross only this many layers, from the top.
    turning_layers: int = field(metadata={"static": True})


class _Layer(NamedTuple):
    top_km: PerRay
    bottom_km: PerRay
    speed_km_s: PerRay
    gradient_per_s: PerRay | None

    def within(self, depth_km: PerRay) -> PerRay:
        return jnp.clip(depth_km, self.top_km, self.bottom_km)

    def speed_at(self, depth_km: PerRay) -> PerRay:
        if self.gradient_per_s is None:
            return self.speed_km_s
        return self.speed_km_s + self.gradient_per_s * (self.within(depth_km) - self.top_km)


class _Leg(NamedTuple):
    """A ray's way through a layer."""

    thickness_km: PerRay
    speeds_km_s: tuple[PerRay, ...]  # at both ends, or one if it is constant


class _Ray(NamedTuple):
    time_s: PerRay
    slowness_s_km: PerRay
    towards_km: PerRay  # the depth for which it leaves the source


def _legs(layers: Sequence[_Layer], ends_km: Sequence[PerRay], via_km: PerRay) -> list[_Leg]:
    """From each of the ends to one depth."""
    legs = []
    for layer in layers:
        crossed_km = [jnp.abs(layer.within(end) - layer.within(via_km)) for end in ends_km]
        if layer.gradient_per_s is None:
            legs.append(_Leg(reduce(jnp.add, crossed_km), (layer.speed_km_s,)))
        else:
            for end, km in zip(ends_km, crossed_km, strict=True):
                legs.append(_Leg(km, (layer.speed_at(end), layer.speed_at(via_km))))
    return legs


def _fastest(legs: Sequence[_Leg]) -> PerRay:
    crossed = (jnp.where(leg.thickness_km > 0, v, 0) for leg in legs for v in leg.speeds_km_s)
    return reduce(jnp.maximum, crossed)


def _cosine(speed_km_s: PerRay, slowness_s_km: PerRay) -> PerRay:
    return jnp.sqrt(jnp.maximum(1 - (speed_km_s * slowness_s_km) ** 2, _TINY))


def _reach_km(legs: Sequence[_Leg], slowness_s_km: PerRay) -> PerRay:
    total = jnp.zeros_like(slowness_s_km)
    for thickness_km, speeds in legs:
        cosines = [_cosine(speed, slowness_s_km) for speed in speeds]
        total += thickness_km * (reduce(jnp.add, speeds) / reduce(jnp.add, cosines))
    return total * slowness_s_km


def _tau_s(legs: Sequence[_Leg], slowness_s_km: PerRay) -> PerRay:
    total = jnp.zeros_like(slowness_s_km)
    for thickness_km, speeds in legs:
        cosines = [_cosine(speed, slowness_s_km) for speed in speeds]
        vertical_s_km = cosines[0] / speeds[0]
        if len(speeds) == 2:
            rise = speeds[1] - speeds[0]
            ratio = speeds[1] * (1 + cosines[0]) / (speeds[0] * (1 + cosines[1]))
            mean = (cosines[1] - cosines[0] + jnp.log(ratio)) / rise
            vertical_s_km = jnp.where(jnp.abs(rise) > 1e-7, mean, vertical_s_km)
        total += thickness_km * vertical_s_km
    return total


def _quicker(one: _Ray, other: _Ray) -> _Ray:
    return jax.tree.map(partial(jnp.where, other.time_s < one.time_s), other, one)


def _direct(layers: Sequence[_Layer], x_km: PerRay, source_km: PerRay, station_km: PerRay) -> _Ray:
    """Distance is concave in the tangent in the fastest layer, so Newton cannot overshoot."""
    level = jnp.abs(source_km - station_km) < _THINNEST_KM
    station_km = jnp.where(level, source_km + _THINNEST_KM, station_km)
    legs = _legs(layers, [source_km], station_km)
    least_s_km = 1 / _fastest(legs)

    def newton(_: int, tangent: PerRay) -> PerRay:
        spread_km = slope_km = jnp.zeros_like(tangent)
        for thickness_km, speeds in legs:
            ratios = [speed * least_s_km for speed in speeds]
            roots = [jnp.sqrt(1 + tangent**2 * jnp.maximum(1 - r**2, 0)) for r in ratios]
            inverse = 1 / reduce(jnp.add, roots)
            part_km = thickness_km * reduce(jnp.add, ratios) * inverse
            spread_km += part_km
            slope_km += part_km * (inverse**2 if len(roots) == 1 else 1 / (roots[0] * roots[1]))
        return jnp.clip(tangent + (x_km - tangent * spread_km) / slope_km, 0, _FLATTEST)

    tangent = lax.fori_loop(0, _NEWTON_STEPS, newton, jnp.zeros_like(x_km))
    slowness = least_s_km * tangent / jnp.sqrt(1 + tangent**2)
    return _Ray(slowness * x_km + _tau_s(legs, slowness), slowness, station_km)


def _refracted(
    layers: Sequence[_Layer], x_km: PerRay, ends_km: list[PerRay], via_km: PerRay, slowness: PerRay
) -> _Ray:
    """Along an interface, on its faster side."""
    legs = _legs(layers, ends_km, via_km)
    arrives = (_reach_km(legs, slowness) <= x_km) & (_fastest(legs) * slowness <= 1 + 1e-12)
    time_s = jnp.where(arrives, slowness * x_km + _tau_s(legs, slowness), jnp.inf)
    return _Ray(time_s, slowness, via_km)


def _turning(
    layers: Sequence[_Layer], x_km: PerRay, ends_km: list[PerRay], own: _Layer, best: _Ray
) -> _Ray:
    """Improve on `best` by the shallowest and the deepest ray that turn in the layer `own`."""
    assert own.gradient_per_s is not None
    down = own.gradient_per_s > 0
    steepness = jnp.maximum(jnp.abs(own.gradient_per_s), _TINY)
    entry_km = own.within(jnp.where(down, jnp.maximum(*ends_km), jnp.minimum(*ends_km)))
    far_km = jnp.where(down, own.bottom_km, own.top_km)
    legs = _legs(layers, ends_km, entry_km)
    entry_km_s = own.speed_at(entry_km)
    floor_km_s = jnp.maximum(_fastest(legs), entry_km_s)
    # A ray turns at the speed hypot(floor, excess). Its distance is nearly linear in the excess.
    room = jnp.sqrt(jnp.maximum(own.speed_at(far_km) ** 2 - floor_km_s**2, 0))
    passed = jnp.where(down, jnp.maximum(*ends_km) > far_km, jnp.minimum(*ends_km) < far_km)
    step = jnp.where(passed, 0, jnp.minimum(room, 0.51 * steepness * x_km) / _TRIAL_RAYS)

    def slowness_of(excess: PerRay) -> PerRay:
        return 1 / jnp.sqrt(floor_km_s**2 + excess**2)

    def miss_km(excess: PerRay) -> PerRay:
        arc_km = 2 * jnp.sqrt((floor_km_s - entry_km_s) * (floor_km_s + entry_km_s) + excess**2)
        return _reach_km(legs, slowness_of(excess)) + arc_km / steepness - x_km

    misses = lax.map(lambda i: miss_km(i * step), jnp.arange(_TRIAL_RAYS + 1.0))
    crossings = [(misses[i] <= 0) & (misses[i + 1] > 0) for i in range(_TRIAL_RAYS)]
    first = last = jnp.full_like(x_km, -1)
    for i in range(_TRIAL_RAYS):
        last = jnp.where(crossings[i], i, last)
        first = jnp.where(crossings[-1 - i], _TRIAL_RAYS - 1 - i, first)

    def secant(bracket: tuple[PerRay, ...]) -> PerRay:
        low, high, short, long = bracket
        return low - short * (high - low) / jnp.maximum(long - short, _TINY)

    def narrow(_: int, bracket: tuple[PerRay, ...]) -> tuple[PerRay, ...]:
        low, high, short, long = bracket
        miss = miss_km(middle := secant(bracket))
        under = miss <= 0
        pairs = (middle, low), (high, middle), (miss, short), (long, miss)
        return tuple(jnp.where(under, *pair) for pair in pairs)

    def improve(best: _Ray, trial: PerRay) -> tuple[_Ray, None]:
        low, high = trial * step, (trial + 1) * step
        bracket = low, high, miss_km(low), miss_km(high)
        slowness = slowness_of(secant(lax.fori_loop(0, _SECANT_STEPS, narrow, bracket)))
        cosine = _cosine(entry_km_s, slowness)
        arc_s = (jnp.log((1 + cosine) / (1 - cosine)) - 2 * cosine) / steepness
        # The series, where a faint gradient would magnify the rounding.
        arc_s = jnp.where(cosine < 1e-3, 2 * cosine**3 / (3 * steepness), arc_s)
        time_s = slowness * x_km + _tau_s(legs, slowness) + arc_s
        time_s = jnp.where((trial >= 0) & (step > 0), time_s, jnp.inf)
        return _quicker(best, _Ray(time_s, slowness, far_km)), None

    return lax.scan(improve, best, jnp.stack([first, last]))[0]


def _first(
    profiles: Profiles, profile: Array, x_km: PerRay, source_km: PerRay, station_km: PerRay
) -> tuple[PerRay, PerRay, PerRay]:
    """The time, and its slopes by distance and by the source's depth."""
    whole = _Layer(
        profiles.top_km, profiles.bottom_km, profiles.speed_km_s, profiles.gradient_per_s
    )
    above_km_s = whole.speed_at(whole.bottom_km)
    above_km_s = jnp.concatenate([whole.speed_km_s[:1], above_km_s[:-1]])
    along_s_km = 1 / jnp.maximum(whole.speed_km_s, above_km_s)
    ends_km = [source_km, station_km]

    def by_block(values: Float[Array, " profile"]) -> PerRay:
        return jnp.take(values, profile, mode="clip")[:, None]

    def layer_at(i: int | Array, graded: bool) -> _Layer:
        top, bottom, speed = (by_block(values[i]) for values in whole[:3])
        return _Layer(top, bottom, speed, by_block(profiles.gradient_per_s[i]) if graded else None)

    # An array for each layer, since XLA copies a whole table for every slice that a loop takes.
    layers = [layer_at(i, i in profiles.graded) for i in range(len(whole.top_km))]
    layers = lax.optimization_barrier(layers)

    def along(best: _Ray, interface: tuple[Array, Array]) -> tuple[_Ray, None]:
        return _quicker(best, _refracted(layers, x_km, ends_km, *map(by_block, interface))), None

    def within(best: _Ray, i: Array) -> tuple[_Ray, None]:
        crossed = layers[: profiles.turning_layers]
        return _turning(crossed, x_km, ends_km, layer_at(i, True), best), None

    best = _direct(layers, x_km, source_km, station_km)
    best = lax.scan(along, best, (whole.top_km, along_s_km))[0]
    if profiles.graded:
        best = lax.scan(within, best, jnp.array(profiles.graded))[0]
    # On an interface, the speed that counts is on the side by which the ray leaves.
    down = best.towards_km >= source_km
    source_km_s = layers[0].speed_at(source_km)
    for layer in layers[1:]:
        inside = jnp.where(down, source_km >= layer.top_km, source_km > layer.top_km)
        source_km_s = jnp.where(inside, layer.speed_at(source_km), source_km_s)
    vertical_s_km = _cosine(source_km_s, best.slowness_s_km) / source_km_s
    return best.time_s, best.slowness_s_km, jnp.where(down, -vertical_s_km, vertical_s_km)


def first_arrival_s(
    profiles: Profiles,
    profile: Int[Array, " block"],
    distance_km: PerRay,
    source_km: PerRay,
    station_km: PerRay,
) -> PerRay:
    """The travel time between two depths. JAX can differentiate it by distance and source depth."""

    @jax.custom_jvp
    def time_s(x_km: PerRay, z_km: PerRay) -> PerRay:
        return _first(profiles, profile, x_km, z_km, station_km)[0]

    @time_s.defjvp
    def _(at: tuple[PerRay, PerRay], by: tuple[PerRay, PerRay]) -> tuple[PerRay, PerRay]:
        # By Fermat's principle the ray's own change does not count, so its search is not traced.
        found_s, by_distance, by_depth = _first(profiles, profile, *at, station_km)
        return found_s, by_distance * by[0] + by_depth * by[1]

    return time_s(distance_km, source_km)
