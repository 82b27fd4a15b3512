"""Points on the WGS84 ellipsoid, for travel times: the sphere would be wrong by tenths of a second.

The first axis of a point is x, y and z, in km from the centre. `xp` is NumPy or `jax.numpy`.
"""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Floats, HostOrDevice

_EQUATOR_KM = 6378.137
_SQUASH = (1 - 1 / 298.257223563) ** 2  # the square of the ratio of the axes
_MEAN_KM = 6371.0


def to_xyz_km(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """From degrees."""
    east, north = np.radians(lon), np.radians(lat)
    out = np.cos(north)
    return on_surface(np.stack([out * np.cos(east), out * np.sin(east), _SQUASH * np.sin(north)]))


def to_lon_lat(xyz_km: Floats) -> tuple[Floats, Floats]:
    """In degrees."""
    x, y, z = xyz_km
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z / _SQUASH, np.hypot(x, y)))


def on_surface(xyz_km: HostOrDevice, xp: ModuleType = np) -> HostOrDevice:
    """Move points onto the surface, along their lines to the centre."""
    x, y, z = xyz_km
    return xyz_km * (_EQUATOR_KM / xp.sqrt(x**2 + y**2 + z**2 / _SQUASH))


def east_north(xyz_km: HostOrDevice, xp: ModuleType = np) -> tuple[HostOrDevice, HostOrDevice]:
    """Unit vectors along the surface. At a pole they are those of the meridian of Greenwich."""
    x, y, z = xyz_km
    x = xp.where((x == 0) & (y == 0), 1e-9, x)
    out = xp.sqrt(x**2 + y**2)
    up = z / _SQUASH
    east = xp.stack([-y, x, xp.zeros_like(x)]) / out
    return east, xp.stack([-up * x, -up * y, out**2]) / (out * xp.sqrt(out**2 + up**2))


def distance_km(xyz_km: HostOrDevice, other_km: HostOrDevice, xp: ModuleType = np) -> HostOrDevice:
    """The exact chord, bent to the mean radius. It is within 15 m of the geodesic at 1,000 km."""
    x, y, z = xyz_km - other_km
    # A millimetre keeps the slope finite right under a station.
    chord_km = xp.sqrt(x**2 + y**2 + z**2 + 1e-12)
    half = (chord_km / (2 * _MEAN_KM)) ** 2
    return chord_km * (1 + half * (1 / 6 + half * (3 / 40 + half * 15 / 336)))


def azimuth(xyz_km: Floats, other_km: Floats) -> Floats:
    """Of the others, in degrees clockwise from north."""
    east, north = ((axis * (other_km - xyz_km)).sum(0) for axis in east_north(xyz_km))
    return np.degrees(np.arctan2(east, north)) % 360
