"""What a GIS file holds, whatever its format."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

MAX_BYTES = 500_000_000  # of a file, unpacked
_SHAPEFILE_LETTERS = 10

Kind = Literal["Point", "LineString", "Polygon"]
Vertices = Float[np.ndarray, "vertex 2"]


class Feature(NamedTuple):
    number: int  # in its file, from 1
    attributes: dict[str, Any]
    kind: str  # of its parts, as GeoJSON names it; empty if it has none that can be read
    # A part is one point or line, or a polygon's outline and then its holes.
    parts: list[list[Vertices]]
    has_heights: bool = False  # a third coordinate, other than zero

    @classmethod
    def of(cls, number: int, attributes: dict[str, Any], geometry: Any) -> "Feature":
        """From a geometry as GeoJSON has it."""
        try:
            kinds, parts = _parts(geometry)
            flat = [[line[:, :2] for line in part] for part in parts]
        except (LookupError, TypeError, ValueError, RecursionError):
            return cls(number, attributes, "", [])
        has_heights = any(np.nan_to_num(line[:, 2:3]).any() for part in parts for line in part)
        kind = " and ".join(sorted(kinds)) if parts else ""
        return cls(number, attributes, kind, flat, has_heights)

    def unlike(self, kind: Kind) -> str:
        """Say why it is not of this kind, or give ""."""
        if not self.kind:
            return "it has no geometry that can be read"
        return "" if self.kind == kind else f"it is a {self.kind}, not a {kind}"


class Layer(NamedTuple):
    features: list[Feature]
    crs: str | None  # that the file states
    files: Sequence[Path]  # all that were read

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(name for own in self.features for name in own.attributes))


def cut_from(name: str, headers: Sequence[str]) -> list[str]:
    """Find the attribute that is this long name as a shapefile cuts it, if it can be no other."""
    cut = name[:_SHAPEFILE_LETTERS].casefold()
    # Of slip_rate_min and slip_rate_max, one becomes slip_rate_ and the other slip_rat_1.
    clash = {f"{cut[:-2]}_1", f"{cut[:-1]}1"} - {cut}
    if len(name) <= _SHAPEFILE_LETTERS or not clash.isdisjoint(map(str.casefold, headers)):
        return []
    return [header for header in headers if header.casefold() == cut]


def _parts(geometry: Any) -> tuple[set[str], list[list[np.ndarray]]]:
    if geometry["type"] == "GeometryCollection":
        each = [_parts(member) for member in geometry["geometries"]]
        return {kind for own, _ in each for kind in own}, [part for _, own in each for part in own]
    kind = str(geometry["type"]).removeprefix("Multi")
    parts = geometry["coordinates"] if kind != geometry["type"] else [geometry["coordinates"]]
    rings = ({"Point": [[p]], "LineString": [p], "Polygon": p}[kind] for p in parts if len(p))
    return {kind}, [list(map(_vertices, own)) for own in rings]


def _vertices(line: Any) -> np.ndarray:
    found = np.array([(point[0], point[1], (*point[2:], 0)[0] or 0) for point in line], float)
    if not np.isfinite(found[:, :2]).all():
        raise ValueError("a coordinate is missing")
    return found
