"""Fault traces as they are digitised from maps: dense, with sidesteps and small steps back."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from hazard.arrays import Floats, Mask
from hazard.geometry import polylines, sphere
from hazard.geometry.frames import NORTH
from hazard.geometry.sphere import RADIUS_KM

Trace = tuple[tuple[float, float], ...]  # lon and lat

MOST_SKEW_DEG = 80  # from the mean strike; beyond it, a segment cannot hang a planar patch
_BEVEL_DEG = 78
_DENSE = 100  # points
_DETAIL_KM = 0.05
_MOST_BACK = 0.1  # of a trace's extent along strike


@dataclass(frozen=True)
class _AlongStrike:
    """Places along the great circle through a trace's ends, and to the right of it."""

    along_km: Floats
    right_km: Floats
    axes: Float[np.ndarray, "up_forward_right xyz"]  # midway between the ends

    @classmethod
    def of(cls, trace: Trace) -> Self:
        up = sphere.to_xyz_km(*np.transpose(trace)) / RADIUS_KM
        middle = sphere.unit(up[0] + up[-1])
        forward = sphere.unit(up[-1] - up[0])
        axes = np.stack([middle, forward, np.cross(forward, middle)])
        along, right = np.radians(sphere.to_lon_lat(up @ axes.T))
        return cls(along * RADIUS_KM, right * RADIUS_KM, axes)

    def __getitem__(self, which: Mask) -> "_AlongStrike":
        return _AlongStrike(self.along_km[which], self.right_km[which], self.axes)

    def moved(self, by_km: Floats) -> Trace:
        degrees = np.degrees(np.array([self.along_km + by_km, self.right_km]) / RADIUS_KM)
        points = polylines.as_points(sphere.to_xyz_km(*degrees) @ self.axes, 0)
        return _as_trace(polylines.without_repeats(points))

    @property
    def hooks(self) -> bool:
        turns = np.arctan2(abs(np.diff(self.right_km)), np.diff(self.along_km))
        return bool(turns.max() > math.radians(MOST_SKEW_DEG))

    @property
    def bevels_km(self) -> Floats:
        """The least moves along strike after which every segment heads onwards."""
        aside_km = np.append(0, abs(np.diff(self.right_km)).cumsum())
        spare_km = self.along_km - aside_km / math.tan(math.radians(_BEVEL_DEG))
        rising_km = np.maximum.accumulate(spare_km) + np.minimum.accumulate(spare_km[::-1])[::-1]
        return rising_km / 2 - spare_km

    @property
    def corners(self) -> Mask:
        """The points that give it its shape, by the method of Douglas and Peucker."""
        km = self.along_km + 1j * self.right_km
        kept = np.zeros(len(km), bool)
        spans = [(0, len(km) - 1)]
        while spans:
            first, last = spans.pop()
            kept[[first, last]] = True
            from_first_km = km[first : last + 1] - km[first]
            chord_km = from_first_km[-1] or 1e-12
            off_km = abs(from_first_km - (from_first_km / chord_km).real.clip(0, 1) * chord_km)
            if off_km.max() > _DETAIL_KM:
                farthest = first + int(off_km.argmax())
                spans += [(first, farthest), (farthest, last)]
        return kept


def _as_trace(points: polylines.Points) -> Trace:
    return tuple(map(tuple, points[:, :2].tolist()))


@lru_cache(maxsize=2**16)  # every branch of a fault asks for it many times
def strike_deg(trace: Trace) -> float:
    """Give the azimuth of the line from its first point to its last, midway between them."""
    first_km, last_km = sphere.to_xyz_km(*np.transpose([trace[0], trace[-1]]))
    return float(np.degrees(sphere.bearing(first_km + last_km, last_km, NORTH)) % 360)


class Tidied(NamedTuple):
    trace: Trace
    moved_km: float = 0.0  # the farthest that a corner went along strike
    # Where that was; or, if it is left as it is, where it doubles back.
    corner: list[float] | None = None
    doubles_back: bool = False


@lru_cache(maxsize=2**16)
def tidied(trace: Trace, upright: bool, slant: bool) -> Tidied:
    """Take the flaws of digitising out of a trace. One that has none is given as it is.

    Detail under 50 m would add length that no earthquake feels, so it goes if the points are
    dense or turn back. With `slant`, the sidesteps of a dipping fault are then slanted, and its
    overlaps closed.
    """
    if len(trace) < 3:
        return Tidied(trace)
    distinct = _as_trace(polylines.without_repeats([(*corner, 0) for corner in trace]))
    line = _AlongStrike.of(distinct)
    most_back_km = _MOST_BACK * np.ptp(line.along_km)
    back_km = np.maximum.accumulate(line.along_km) - line.along_km
    if back_km.max() > most_back_km:
        turn = distinct[line.along_km[: back_km.argmax()].argmax()]
        return Tidied(trace, corner=list(turn), doubles_back=True)
    if len(distinct) <= _DENSE and (upright or not line.hooks):
        return Tidied(trace)
    kept = line.corners
    line = line[kept]
    moves_km = line.bevels_km
    moved_km = float(abs(moves_km).max())
    if upright or not (slant and line.hooks) or moved_km > most_back_km / 2:
        return Tidied(_as_trace(np.array(distinct)[kept]))
    corner = distinct[np.flatnonzero(kept)[moves_km.round(6).argmin()]]
    return Tidied(line.moved(moves_km), moved_km, list(corner))
