"""The search for each event's best hypocentre, from many starts.

The misfit has false minima on the far side of a small network, and at many depths, since it has a
crease wherever the source crosses an interface or a ray changes its kind.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from hazard.arrays import Floats, Indices, Mask
from hazard.geometry import ellipsoid
from hazard.kernels.hypocentres import FIRST_DAMPING, Fit, Trials, advance
from hazard.location.models import DEEPEST_KM, Media
from hazard.location.rays import arrivals

# A Cauchy loss of this scale, in sigmas, is 95% efficient on normal errors (Holland and Welsch
# 1977). With the other, it is least squares.
SCALES = {"cauchy": 2.385, "least_squares": 1e12}

_PICKS = 4096  # to a call of `advance`
# The edges of ranges of depth that each get a search: below the model's top, and then about the
# best depth, in its standard errors.
_DEPTHS_KM = np.array([0, 1.5, 4, 9, 14, 20, 26, 33, 40, 48, 60, 78, 110, 170, 300, 810])
_NEARBY = np.array([-4, -2, -0.8, 0, 0.8, 2, 4])
_MOST_STEPS = 150


@dataclass(frozen=True)
class Readings:
    """The picks of some events. An event with fewer than the others ends in picks of no weight."""

    observed_s: Float[np.ndarray, "pick event"]  # since the first, less the station's delay
    weight: Float[np.ndarray, "pick event"]  # 1 / sigma^2
    receiver: Indices  # (pick, event): a station with a wave
    station_km: Float[np.ndarray, "xyz_depth receiver"]
    profile: Indices  # by receiver
    top_km: Float[np.ndarray, " event"]
    media: Media


class Found(NamedTuple):
    """The end of the search. The last axis is the event."""

    best: Fit
    settled: Mask
    travel_s: Float[np.ndarray, "pick event"]
    rivals: Fit  # where the other searches ended, along one more axis


def search(readings: Readings, scale: float) -> Found:
    """Try epicentres, then all depths under the best, then the depths next to the best of those."""

    def descend(trials: Trials, steps: int, scale: float = scale) -> Trials:
        return _descend(readings, trials, steps, scale)

    def freed(trials: Trials) -> Trials:
        return _started(trials.best, trials.best.depth_km, readings.top_km, DEEPEST_KM)

    def scanned(trials: Trials, edges_km: Floats) -> Trials:
        edges_km = np.clip(edges_km, readings.top_km, DEEPEST_KM)
        upper_km, lower_km = edges_km[:-1], edges_km[1:]
        return descend(_started(trials.best, (upper_km + lower_km) / 2, upper_km, lower_km), 3)

    around = _around(readings)
    # From afar every pick is an outlier, so a robust loss is narrowed by degrees.
    for wider in (100, 10) if scale < SCALES["least_squares"] else ():
        around = descend(around, 5, wider * scale)
        around = _started(around.best, around.best.depth_km, around.least_km, around.most_km)
    around = descend(around, 6)
    around = descend(freed(_apart(around)), 8)
    column = scanned(_lowest(around), readings.top_km + _DEPTHS_KM[:, None])
    ends = descend(_joined(around, freed(_lowest(column, 3))), 25)
    best = _lowest(ends)
    error_km = np.sqrt(covariance_km2(best.best.normal[:, :, 0])[:, 2, 2])
    nearby = scanned(best, best.best.depth_km + _NEARBY[:, None] * error_km.clip(0.3, 5))
    ends = _joined(ends, descend(freed(_lowest(nearby, 2)), 25))
    # On an interface the depth cannot move, and that holds back the epicentre.
    best = _lowest(ends)
    held = _started(best.best, *[best.best.depth_km] * 3)
    best = descend(freed(descend(held, 10)), _MOST_STEPS)
    fit = jax.tree.map(lambda x: x[..., 0, :], best.best)
    events = np.arange(len(readings.top_km))
    travel_s = _computed(readings, events, fit.xyz_km, fit.depth_km)[0]
    return Found(fit, best.settled[0], travel_s, _joined(ends, column, nearby).best)


def covariance_km2(normal: Float[np.ndarray, "3 3 event"]) -> Float[np.ndarray, "event 3 3"]:
    """The inverse of J'J. Along what the picks leave free, the standard error is 1,000 km."""
    values, axes = np.linalg.eigh(np.moveaxis(normal, -1, 0))
    return axes / np.maximum(values, 1e-6)[:, None] @ axes.swapaxes(1, 2)


def _around(readings: Readings) -> Trials:
    """Starts by the station that the waves reach first, and on four sides of the network."""
    used = readings.weight > 0
    stations_km = readings.station_km[:3, readings.receiver]
    first = np.where(used, readings.observed_s, np.inf).argmin(0)
    first_km = stations_km[:, first, np.arange(len(first))]
    centre_km = ellipsoid.on_surface((stations_km * used).sum(1))
    radius_km = (ellipsoid.distance_km(stations_km, centre_km[:, None]) * used).max(0)
    east, north = ellipsoid.east_north(centre_km)
    # Askew, since a search that starts on a line of stations never leaves it.
    sides = [np.sin(turn) * east + np.cos(turn) * north for turn in 0.4 + np.arange(4) * np.pi / 2]
    places = [first_km + 0.05 * radius_km * sides[0]]
    places += [centre_km + 1.2 * radius_km * side for side in sides]
    xyz_km = ellipsoid.on_surface(np.stack(places, axis=1))
    depth_km = np.broadcast_to(readings.top_km + np.minimum(radius_km / 2, 30), xyz_km.shape[1:])
    zero = np.zeros_like(xyz_km)
    fit = Fit(xyz_km, depth_km, zero[0], zero[0], zero, np.stack([zero] * 3), zero)
    return _started(fit, depth_km, depth_km, depth_km)


def _started(fit: Fit, depth_km: Floats, least_km: Floats, most_km: Floats | float) -> Trials:
    """Searches from these depths, with the epicentre and origin time that the slopes foretell.

    Here and below, the last two axes of trials are the start and the event.
    """
    down_km = depth_km - fit.depth_km
    origin_s = fit.origin_s - fit.origin_slope[2] * down_km
    fit = jax.tree.map(lambda x: np.broadcast_to(x, x.shape[:-2] + depth_km.shape), fit)
    zero = np.zeros(depth_km.shape)
    return Trials(
        best=fit._replace(misfit=zero + np.inf),
        xyz_km=fit.xyz_km,
        depth_km=depth_km,
        origin_s=origin_s,
        least_km=zero + least_km,
        most_km=zero + most_km,
        damping=zero + FIRST_DAMPING,
        promised=zero + 1,
        settled=zero > 0,
    )


def _chosen(trials: Trials, starts: Indices) -> Trials:
    return jax.tree.map(lambda x: x[..., starts, np.arange(starts.shape[1])], trials)


def _lowest(trials: Trials, count: int = 1) -> Trials:
    return _chosen(trials, np.argsort(trials.best.misfit, axis=0, kind="stable")[:count])


def _apart(trials: Trials) -> Trials:
    """The best, and the best of those that went elsewhere."""
    first = _lowest(trials)
    apart = ellipsoid.distance_km(trials.best.xyz_km, first.best.xyz_km) > 1
    second = np.where(apart, trials.best.misfit, np.inf).argmin(0)
    return _joined(first, _chosen(trials, second[None]))


def _joined(*trials: Trials) -> Trials:
    return jax.tree.map(lambda *own: np.concatenate(own, axis=-2), *trials)


def _computed(
    readings: Readings, event: Indices, xyz_km: Floats, depth_km: Floats
) -> Float[np.ndarray, "time_slopes pick trial"]:
    used = readings.weight[:, event] > 0
    rays = np.flatnonzero(used)
    receiver = readings.receiver[:, event].ravel()[rays]
    source_km = np.vstack([xyz_km, depth_km]).take(rays % len(event), axis=1)
    station_km = readings.station_km.take(receiver, axis=1)
    found = arrivals(readings.media, readings.profile[receiver], source_km, station_km)
    computed = np.zeros((4, used.size))
    for row, values in zip(computed, found, strict=True):
        row[rays] = values
    return computed.reshape(4, *used.shape)


def _descend(readings: Readings, trials: Trials, steps: int, scale: float) -> Trials:
    """Searches that have settled drop out, so that the slow ones cost only their own time."""
    starts, events = trials.depth_km.shape
    flat = jax.tree.map(lambda x: np.array(x).reshape(*x.shape[:-2], -1), trials)
    size = max(_PICKS // len(readings.weight), 1)
    for _ in range(steps):
        if not (active := np.flatnonzero(~flat.settled)).size:
            break
        event = active % events
        computed = _computed(readings, event, flat.xyz_km[:, active], flat.depth_km[active])
        for start in range(0, len(active), size):
            own = np.minimum(np.arange(start, start + size), len(active) - 1)
            picks = _taken((readings.observed_s, readings.weight), event[own])
            with jax.enable_x64(True):
                after = advance(scale, _taken(flat, active[own]), _taken(computed, own), *picks)
            for whole, part in zip(jax.tree.leaves(flat), jax.tree.leaves(after), strict=True):
                whole[..., active[own]] = part
    return jax.tree.map(lambda x: x.reshape(*x.shape[:-1], starts, events), flat)


def _taken(arrays: Any, columns: Indices) -> Any:
    return jax.tree.map(lambda x: x.take(columns, axis=-1), arrays)
