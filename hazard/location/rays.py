"""Travel times for any number of rays, from kernels of one size."""

from typing import Literal

import jax
import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from hazard.arrays import Floats, Indices
from hazard.errors import InputError
from hazard.geometry import ellipsoid
from hazard.kernels import hypocentres
from hazard.location.columns import Source
from hazard.location.models import DEEPEST_KM, HIGHEST_KM, Media, media_of, read_models

FARTHEST_KM = 1500.0
_BLOCK = 128  # rays of one profile
_BLOCKS = 32  # to a call, always, so that it compiles once


def arrivals(
    media: Media,
    profile: Indices,
    source_km: Float[np.ndarray, "xyz_depth ray"],
    station_km: Float[np.ndarray, "xyz_depth ray"],
) -> Float[np.ndarray, "time_slopes ray"]:
    """Travel times in s, and their slopes east, north and down, in s/km."""
    order = np.argsort(profile.astype(np.uint16), kind="stable")
    ends = np.r_[0, np.cumsum(np.bincount(profile))]
    found = np.empty((4, len(profile)))
    for members, profiles in media:
        # A block is filled up with its last ray, and a call with its last block.
        blocks = [
            (own, start, ends[member + 1] - 1)
            for own, member in enumerate(members)
            if member + 1 < len(ends)
            for start in range(ends[member], ends[member + 1], _BLOCK)
        ]
        blocks += blocks[-1:] * (-len(blocks) % _BLOCKS)
        with jax.enable_x64(True):
            profiles = jax.device_put(profiles)
            for call in np.array(blocks, int).reshape(-1, _BLOCKS, 3):
                rays = order[np.minimum(call[:, 1:2] + np.arange(_BLOCK), call[:, 2:])]
                given = source_km.take(rays, axis=1), station_km.take(rays, axis=1)
                result = np.asarray(hypocentres.arrivals(profiles, call[:, 0], *given))
                for row, values in zip(found, result, strict=True):
                    row[rays] = values
    return found


def travel_time(
    model: str,
    distance_km: ArrayLike,
    depth_km: ArrayLike,
    phase: Literal["P", "S"] = "P",
    *,
    elevation_m: ArrayLike = 0.0,
    models: Source | None = None,
) -> Floats:
    """Give the travel time of the first arrival in flat layers: direct, refracted or turning.

    Parameters
    ----------
    model : str
        The name of a built-in velocity model, or of one in `models`.
    distance_km, depth_km : array_like
        The source's epicentral distance, to 1,500 km, and its depth below sea level.
    phase : {"P", "S"}
        The wave.
    elevation_m : array_like
        The station's. Above the model's top, the speed is that at the top.
    models : path or DataFrame, optional
        As for `locate`.

    Returns
    -------
    ndarray
        In seconds. The arrays broadcast.

    Examples
    --------
    >>> hazard.location.travel_time("shumagin", [0, 100], 1.79).round(2).tolist()
    [0.52, 16.64]
    """
    known = read_models(models, model).known
    if model not in known:
        raise InputError(f"{model} is a model for each station; name one of them, as west_1979")
    if phase not in ("P", "S"):
        raise InputError(f"phase is '{phase}'; give P or S")
    given = np.broadcast_arrays(distance_km, depth_km, elevation_m)
    x_km, z_km, height_m = (np.asarray(values, float).ravel() for values in given)
    for name, values, low, high in [
        ("distance_km", x_km, 0, FARTHEST_KM),
        ("depth_km", z_km, known[model].top_km[0], DEEPEST_KM),
        ("elevation_m", height_m, -1000 * DEEPEST_KM, -1000 * HIGHEST_KM),
    ]:
        for wrong in values[~((values >= low) & (values <= high))]:
            raise InputError(f"{name}: {wrong:g} is outside {low:g} to {high:g}")
    if not x_km.size:
        return np.zeros(given[0].shape)
    media = media_of([known[model]], [-height_m.max() / 1000])
    # Along the equator, corrected for the few metres by which `distance_km` errs there.
    start_km = ellipsoid.to_xyz_km(0 * x_km, 0 * x_km)
    lon = np.degrees(x_km / start_km[0])
    lon *= x_km / ellipsoid.distance_km(start_km, ellipsoid.to_xyz_km(lon, 0 * lon))
    station_km = np.vstack([ellipsoid.to_xyz_km(lon, 0 * lon), -height_m / 1000])
    profile = np.full(len(x_km), int(phase == "S"))
    found = arrivals(media, profile, np.vstack([start_km, z_km]), station_km)
    return found[0].reshape(given[0].shape)
