"""The parts of a mapped feature as traces and outlines."""

from collections.abc import Sequence

import numpy as np

from hazard.errors import InputError
from hazard.geometry import sphere
from hazard.geometry.feature_types import Vertices
from hazard.geometry.polygon import Polygon

MOST_PARTS = 500
_SAME_KM = 0.001
_BRIDGES_TRIED = 50


def length_km(line: Vertices, /) -> float:
    """Give the length of a line of longitudes and latitudes."""
    xyz_km = sphere.to_xyz_km(*line.T)
    return float(sphere.distance_km(xyz_km[:-1], xyz_km[1:]).sum())


def joined(lines: Sequence[Vertices], within_km: float) -> list[Vertices]:
    """Join lines end to end where they meet, in whatever order and direction they come.

    Each grows from its longest part, and all run as the longest does. At a fork it goes the
    straightest way, and a part that would turn it back stays apart. A repeated part counts once.

    Examples
    --------
    >>> [line.tolist() for line in joined(np.array([[[0, 3], [0, 2]], [[0, 0], [0, 2]]]), 0.1)]
    [[[0, 0], [0, 2], [0, 3]]]
    """
    if len(lines) == 1:
        return list(lines)
    distinct: dict[bytes, Vertices] = {}
    for line in lines:
        distinct.setdefault(min(line.tobytes(), line[::-1].tobytes()), line)
    spare = sorted(distinct.values(), key=length_km, reverse=True)
    spare = [line for line in spare if length_km(line) > 0] or spare[:1]
    found = []
    while spare:
        line = _extended(spare.pop(0), spare, within_km)
        found.append(_extended(line[::-1], spare, within_km)[::-1])
    # So that all dip to one side, if only their direction says which.
    chords_km = [np.diff(sphere.to_xyz_km(*line[[0, -1]].T), axis=0)[0] for line in found]
    ways = (1 if chord_km @ chords_km[0] >= 0 else -1 for chord_km in chords_km)
    return [line[::way] for line, way in zip(found, ways, strict=True)]


def _extended(line: Vertices, spare: list[Vertices], within_km: float) -> Vertices:
    """Beyond its last point. The parts that it takes are removed from `spare`."""
    while spare:
        ways = [way for part in spare for way in (part, part[::-1])]
        ends = np.array([own[[0, -1]] for own in (line, *ways)])
        ends_km = sphere.to_xyz_km(ends[..., 0], ends[..., 1])
        chords_km = ends_km[:, 1] - ends_km[:, 0]
        onward = chords_km[1:] @ chords_km[0] / (np.linalg.norm(chords_km[1:], axis=1) + 1e-12)
        gap_km = np.linalg.norm(ends_km[1:, 0] - ends_km[0, 1], axis=1)
        meets = (gap_km <= max(within_km, _SAME_KM)) & (onward > 0)
        if not meets.any():
            break
        # The nearest, lest a short part be jumped; and of those the straightest.
        meets &= gap_km <= gap_km[meets].min() + _SAME_KM
        best = int(np.where(meets, onward, -np.inf).argmax())
        line = np.concatenate([line, ways[best][int(gap_km[best] <= _SAME_KM) :]])
        del spare[best // 2]
    return line


def area_km2(ring: Vertices, /) -> float:
    """Give the area within a ring of longitudes and latitudes."""
    return _polygon(ring).area_km2 if len(ring) > 2 else 0.0


def outline(rings: Sequence[Vertices]) -> Vertices:
    """Give a polygon as one open ring, which goes to each hole, round it, and back the same way."""
    whole, *holes = (ring[:-1] if (ring[0] == ring[-1]).all() else ring for ring in rings)
    holes = [hole for hole in holes if area_km2(hole)]
    while holes:
        whole_km = sphere.to_xyz_km(*whole.T)
        nearness = [whole_km @ sphere.to_xyz_km(*hole.T).T for hole in holes]
        # The nearest hole first, since the way to it passes through no other.
        nearest = int(np.argmax([own.max() for own in nearness]))
        whole = _bridged(whole, holes.pop(nearest), nearness[nearest])
    return whole


def _bridged(whole: Vertices, hole: Vertices, nearness: np.ndarray) -> Vertices:
    left_km2 = area_km2(whole) - area_km2(hole)
    for pair in np.argsort(-nearness, axis=None, kind="stable")[:_BRIDGES_TRIED]:
        outer, inner = np.unravel_index(pair, nearness.shape)
        round_hole = np.concatenate([hole[inner:], hole[: inner + 1]])
        for way in round_hole, round_hole[::-1]:
            ring = np.concatenate([whole[: outer + 1], way, whole[outer:]])
            zone = _polygon(ring)
            opposed = _turning(way, zone) * _turning(whole, zone) < 0
            if opposed and not zone.crossing_edges() and np.isclose(zone.area_km2, left_km2, 1e-3):
                return ring
    raise InputError("a hole crosses its outline or another hole; mend it, or split the zone")


def _turning(ring: Vertices, zone: Polygon) -> float:
    east, north = zone.on_map(sphere.to_xyz_km(*ring.T))
    return float(east @ np.roll(north, -1) - north @ np.roll(east, -1))


def _polygon(ring: Vertices) -> Polygon:
    return Polygon(tuple(map(tuple, ring.tolist())))
