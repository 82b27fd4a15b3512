"""Places on the sphere as a GIS draws them: straight in degrees, and cut at the date line."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hazard.arrays import Floats
from hazard.geometry import sphere

_STEP_KM = 10.0  # so short a piece of a great circle is straight in degrees, to metres


def points(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    return shapely.points(sphere.wrap_lon(lon).round(9), np.asarray(lat, float))


def lines(traces: Sequence[Floats]) -> Any:
    """One shape of several lines, each of rows that start with lon and lat."""
    whole = (shapely.LineString(_along_great_circles(own)) for own in traces)
    return shapely.MultiLineString([part for own in whole for part in _cut(own, "LineString")])


def areas(outlines: Sequence[Floats]) -> Any:
    """One shape of all that some outlines enclose."""
    parts = [part for own in outlines for part in _cut(_enclosed(own), "Polygon")]
    merged = shapely.MultiPolygon(list(shapely.get_parts(shapely.union_all(parts))))
    return shapely.orient_polygons(merged)


def _enclosed(outline: Floats) -> Any:
    ring = _along_great_circles(np.vstack([outline, outline[:1]]))
    if abs(ring[-1, 0] - ring[0, 0]) > 180:  # it goes round a pole
        pole = np.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
    return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)


def _along_great_circles(corners: Floats) -> Floats:
    """Lon and lat, with points added. Longitudes run on past the date line."""
    xyz_km = sphere.to_xyz_km(corners[:, 0], corners[:, 1])
    counts = np.ceil(sphere.distance_km(xyz_km[:-1], xyz_km[1:]) / _STEP_KM).astype(int)
    pieces = [
        np.linspace(start, end, max(count, 1), endpoint=False)
        for start, end, count in zip(xyz_km[:-1], xyz_km[1:], counts, strict=True)
    ]
    lon, lat = sphere.to_lon_lat(np.vstack([*pieces, xyz_km[-1:]]))
    return np.column_stack([np.unwrap(lon, period=360), lat]).round(7)


def _cut(shape: Any, kind: str) -> Iterator[Any]:
    if shape.is_empty:
        return
    west, _, east, _ = shape.bounds
    for turn in (-360, 0, 360):
        own = shape
        if west < turn - 180 or east > turn + 180:
            own = shape.intersection(shapely.box(turn - 180, -90, turn + 180, 90))
        for part in shapely.get_parts(own):
            if part.geom_type == kind and not part.is_empty:
                yield shapely.transform(part, lambda xy, turn=turn: (xy - (turn, 0)).round(7))
