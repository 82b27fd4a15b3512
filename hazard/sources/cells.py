"""The places at which a source's earthquakes occur, and how often."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hazard.arrays import Floats, Indices
from hazard.geometry import sphere

_MOST_LEFT_OUT = 2000


@dataclass(frozen=True, kw_only=True, eq=False)
class CellMfds:
    """A magnitude distribution for each cell. Cells may share one."""

    mag: Float[np.ndarray, " mag"]
    share: Float[np.ndarray, "mfd mag"]  # multiples of a cell's rate
    mfd_of_cell: Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class InPlane:
    """Where a dipping zone's cells lie in the plane that fits it."""

    along: Floats  # shares of its length
    down: Floats  # and of its width
    strike: Float[np.ndarray, " xyz"]  # a unit vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Cells:
    """Hypocentres; of several depths, the shallowest. A fault is one cell, at its middle."""

    lon: Floats
    lat: Floats
    depth_km: Floats
    rate: Floats  # a year over all magnitudes; shares, if the source has one total rate
    mfds: CellMfds | None = None
    in_plane: InPlane | None = None
    rupture: Indices | None = None  # where each cell is one of a list of ruptures, its number

    @classmethod
    def at(cls, points: Float[np.ndarray, "cell lon_lat_depth"]) -> "Cells":
        """With equal shares."""
        lon, lat, depth_km = points.T.copy()
        return cls(lon=lon, lat=lat, depth_km=depth_km, rate=np.full(len(lon), 1 / len(lon)))

    def __len__(self) -> int:
        return len(self.rate)

    def __getitem__(self, which: Indices) -> "Cells":
        mfds = self.mfds
        plane = self.in_plane
        return Cells(
            lon=self.lon[which],
            lat=self.lat[which],
            depth_km=self.depth_km[which],
            rate=self.rate[which],
            mfds=mfds and replace(mfds, mfd_of_cell=mfds.mfd_of_cell[which]),
            in_plane=plane and replace(plane, along=plane.along[which], down=plane.down[which]),
            rupture=None if self.rupture is None else self.rupture[which],
        )

    @cached_property
    def epicentres(self) -> bytes:
        """Equal for cells that differ at most in depth and rate."""
        return hashlib.sha256(self.lon.tobytes() + self.lat.tobytes()).digest()

    @cached_property
    def hypocentres(self) -> bytes:
        """Equal for cells that differ at most in rate."""
        return hashlib.sha256(self.epicentres + self.depth_km.tobytes()).digest()

    @cached_property
    def xyz_km(self) -> Float[np.ndarray, "cell xyz"]:
        return sphere.to_xyz_km(self.lon, self.lat)

    def rate_at(self, cell: Indices, mag: Floats) -> Floats:
        """These cells' rates, times their own shares of these magnitudes if they have any."""
        if self.mfds is None:
            return self.rate[cell]
        column = np.minimum(self.mfds.mag.searchsorted(mag - 1e-8), len(self.mfds.mag) - 1)
        return self.rate[cell] * self.mfds.share[self.mfds.mfd_of_cell[cell], column]


class LeftOut(NamedTuple):
    """Rate that lies beside a slab."""

    cells: Cells  # each as deep as the slab is where it is nearest; they may be a sample
    share: float  # of the source's rate
    mend: str  # the keys that would take them in
    where: str = "off the slab"

    @classmethod
    def beside(cls, on_slab: Cells, off_slab: Cells, share: float, mend: str) -> "LeftOut":
        if len(off_slab) > _MOST_LEFT_OUT:
            total = np.cumsum(off_slab.rate)
            drawn = total.searchsorted(total[-1] * sphere.midpoints(_MOST_LEFT_OUT))
            rate = np.full(_MOST_LEFT_OUT, total[-1] / _MOST_LEFT_OUT)
            off_slab = replace(off_slab[drawn], rate=rate)
        some = on_slab[np.array(sphere.spread(len(on_slab), _MOST_LEFT_OUT))]
        nearest = (off_slab.xyz_km @ some.xyz_km.T).argmax(axis=1)
        return cls(replace(off_slab, depth_km=some.depth_km[nearest]), share, mend)
