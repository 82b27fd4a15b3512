"""Smoothed seismicity, fixed after Frankel (1995) or adaptive, on the global lattice of cells."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy  # its submodules load on first use
from jaxtyping import Float
from numpy.typing import ArrayLike

from hazard.arrays import Floats, Floats32
from hazard.errors import InputError
from hazard.geometry import sphere
from hazard.kernels.smoothing import REACH, gaussian_slope, gaussian_sum
from hazard.lazy import pd

_CHUNK = 512  # one shape, so one compilation
_WIDEST_KM = 300.0  # of an adaptive kernel


def smooth(
    events: pd.DataFrame,
    lon: Float[np.ndarray, " cell"],
    lat: Float[np.ndarray, " cell"],
    spacing_deg: float,
    correlation_km: float,
    slope: bool = False,
) -> Float[np.ndarray, " cell"]:
    """The smoothed `weight` of events in each of the lattice cells centred on (lon, lat).

    Events are counted in their own cells, and each count is shared among all the lattice's cells
    within the kernel's cutoff, asked for or not. So the total is conserved, and nothing piles up at
    an edge. With `slope`, the result is the derivative of the count by `correlation_km`.
    """
    # Rounding first puts an event on an edge in the same cell in either longitude convention.
    column = np.floor(np.round(sphere.wrap_lon(events["lon"]) / spacing_deg, 6))
    row = np.floor(np.round(events["lat"].to_numpy() / spacing_deg, 6))
    occupied, cell_of = np.unique(column + 1j * row, return_inverse=True)
    counts = np.bincount(cell_of, events["weight"])
    from_lon = (occupied.real + 0.5) * spacing_deg
    from_lat = (occupied.imag + 0.5) * spacing_deg
    rows, row_of = np.unique(from_lat, return_inverse=True)
    around = _lattice_around(rows, spacing_deg, REACH * correlation_km)
    # What a cell shares out depends only on its latitude.
    shared_out = sphere.to_xyz_km(0, rows), around, np.ones(len(around)), correlation_km
    totals = _sum(gaussian_sum, *shared_out)
    pairs = sphere.to_xyz_km(lon, lat), sphere.to_xyz_km(from_lon, from_lat)
    weights = counts / totals[row_of]
    if not slope:
        return _sum(gaussian_sum, *pairs, weights, correlation_km)
    thinning = weights * (_sum(gaussian_slope, *shared_out) / totals)[row_of]
    widening = _sum(gaussian_slope, *pairs, weights, correlation_km)
    return widening - _sum(gaussian_sum, *pairs, thinning, correlation_km)


def adaptive_correlations_km(events: pd.DataFrame, neighbour: int, spacing_deg: float) -> Floats:
    """Each event's own, after Helmstetter, Kagan and Jackson (2007), Seism. Res. Lett. 78, 78.

    Their Gaussian is exp(-r^2 / 2 d^2), where d is the distance to an event's nth neighbour. It is
    kept at least as wide as a cell, so that the cells' centres sample it truly.
    """
    if len(events) <= neighbour:
        raise InputError(f"neighbour: {neighbour} needs more events than the {len(events)} left")
    xyz_km = sphere.to_xyz_km(events["lon"].to_numpy(), events["lat"].to_numpy())
    chord_km, _ = scipy.spatial.KDTree(xyz_km).query(xyz_km, [neighbour + 1])
    cell_km = sphere.RADIUS_KM * np.radians(spacing_deg)
    return np.clip(2**0.5 * sphere.arc_km(chord_km[:, 0]), cell_km, _WIDEST_KM)


def smooth_adaptively(
    events: pd.DataFrame, lon: Floats, lat: Floats, spacing_deg: float, correlations_km: Floats
) -> Float[np.ndarray, " cell"]:
    """Like `smooth`, but each event stays where it is, and has its own correlation distance."""
    kernel_km2 = np.pi * correlations_km**2 * -np.expm1(-(REACH**2))
    cell_km2 = (sphere.RADIUS_KM * np.radians(spacing_deg)) ** 2 * np.cos(np.radians(lat))
    xyz_km = sphere.to_xyz_km(events["lon"].to_numpy(), events["lat"].to_numpy())
    weights = events["weight"].to_numpy() / kernel_km2
    return cell_km2 * _sum(
        gaussian_sum, sphere.to_xyz_km(lon, lat), xyz_km, weights, correlations_km
    )


def box_around(
    events: pd.DataFrame, correlation_km: Floats | float, spacing_deg: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The south-west and north-east corners of all that the events are spread over."""
    lat = events["lat"].to_numpy()
    lon = sphere.wrap_lon(events["lon"], sphere.centre(events["lon"], lat)[0])
    north_deg = np.degrees(REACH * correlation_km / sphere.RADIUS_KM) + spacing_deg
    east_deg = north_deg / np.cos(np.radians(np.minimum(abs(lat) + north_deg, 89)))
    west = float((lon - east_deg).min())
    east = min(float((lon + east_deg).max()), west + 360 - 2 * spacing_deg)
    south = max(float((lat - north_deg).min()), spacing_deg - 90)
    return (west, south), (east, min(float((lat + north_deg).max()), 90 - spacing_deg))


def scattered(
    events: pd.DataFrame, correlation_km: Floats | float, count: int
) -> tuple[Floats, Floats]:
    """Longitudes and latitudes drawn from the smoothed pattern, the same each time."""
    total = np.cumsum(events["weight"].to_numpy())
    rows = total.searchsorted(total[-1] * sphere.midpoints(count))
    drawn = events.iloc[rows]
    correlation_km = np.broadcast_to(correlation_km, len(events))[rows]
    # Frankel's exp(-r^2 / c^2) is a normal whose sigma is c / sqrt(2).
    east_km, north_km = np.random.default_rng(0).normal(0, correlation_km / 2**0.5, (2, count))
    lon = drawn["lon"].to_numpy()
    lat = drawn["lat"].to_numpy()
    angles = np.stack([east_km, north_km])[..., None] / sphere.RADIUS_KM
    moved = angles[0] * sphere.to_xyz_km(lon + 90, 0) + angles[1] * sphere.to_xyz_km(lon, lat + 90)
    return sphere.to_lon_lat(sphere.to_xyz_km(lon, lat) + moved)


def _lattice_around(
    rows_lat: Floats, spacing_deg: float, max_distance_km: float
) -> Float[np.ndarray, "cell 3"]:
    """Positions of the cells within that distance of any row's cell at longitude zero."""
    max_distance_deg = np.degrees(max_distance_km / sphere.RADIUS_KM)
    steps = np.ceil(max_distance_deg / spacing_deg)
    nearby = np.floor(rows_lat / spacing_deg)[:, None] + np.arange(-steps, steps + 1)
    lat = (np.unique(nearby) + 0.5) * spacing_deg
    lat = lat[np.abs(lat) < 90]
    widest = np.ceil(max_distance_deg / np.cos(np.radians(np.abs(lat).max())) / spacing_deg)
    half_turn = round(180 / spacing_deg)
    lon = np.arange(-min(widest, half_turn - 1), min(widest, half_turn) + 1) * spacing_deg
    return sphere.to_xyz_km(lon[None, :], lat[:, None]).reshape(-1, 3)


def _sum(
    kernel: Callable[..., ArrayLike],
    points: Float[np.ndarray, "point 3"],
    others: Float[np.ndarray, "other 3"],
    weights: Float[np.ndarray, " other"],
    correlation_km: Float[np.ndarray, " other"] | float,
) -> Float[np.ndarray, " point"]:
    total = np.zeros(len(points))
    groups = sphere.compact_groups(others, _CHUNK)
    each_km = np.broadcast_to(correlation_km, len(others))
    reach_km = REACH * np.array([each_km[rows].max() for rows in groups])
    # Each group of others fits in a box, and most boxes are beyond the cutoff from any one point.
    low = np.array([others[rows].min(axis=0) for rows in groups])
    high = np.array([others[rows].max(axis=0) for rows in groups])
    for rows in sphere.compact_groups(points, _CHUNK):
        here = points[rows]
        origin = points[rows].mean(axis=0)
        gap_km = np.maximum(low - here.max(axis=0), here.min(axis=0) - high).clip(0)
        for near in np.flatnonzero(np.linalg.norm(gap_km, axis=1) <= reach_km):
            own_km = np.resize(each_km[groups[near]], _CHUNK)
            part = kernel(
                _padded((here - origin).T),
                _padded((others[groups[near]] - origin).T),
                _padded(weights[groups[near]]),
                np.float32(own_km if np.ndim(correlation_km) else correlation_km),
            )
            total[rows] += np.asarray(part)[: len(rows)]
    return total


def _padded(values: Floats) -> Floats32:
    padded = np.zeros((*values.shape[:-1], _CHUNK), np.float32)
    padded[..., : values.shape[-1]] = values
    return padded
