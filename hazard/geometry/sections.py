"""A surface that breaks as a whole."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import jax
import numpy as np
from jaxtyping import Float

from hazard.arrays import Indices
from hazard.geometry import meshing, polylines, sphere, traces
from hazard.geometry.fault import FaultSurface
from hazard.geometry.frames import Frames
from hazard.geometry.mesh import Mesh, lines_between, places_of, top_edge
from hazard.geometry.polylines import Orthographic, Points
from hazard.geometry.ruptures import Ends, Lines, Patches
from hazard.lazy import shapely

T = TypeVar("T")

_ON_OUTLINE_KM = 0.01
_CORNER_DEG = 1.0
_SPACINGS_TO_A_GAP = 3  # an outline of points does not follow notches narrower than this


@dataclass(frozen=True, kw_only=True, eq=False)
class FaultSection:
    """Its patches and lines are those of one rupture."""

    top: Points  # its top edge, with the section on the right
    outline: Points
    inside: Points  # spread evenly over it
    middle: Points
    area_km2: float
    dip: float
    width_km: float
    solid: Patches | None = None
    lines: Lines | None = None
    ends: Ends | None = None
    surface: FaultSurface | Mesh | None = None  # unless it has only some points

    @property
    def dip_azimuth_deg(self) -> float:
        """Across the line between the ends of its top edge."""
        # The `top` of a plane may keep a strike that has it on the left.
        top = self.surface.nodes[0] if isinstance(self.surface, Mesh) else self.top
        return (traces.strike_deg((tuple(top[0, :2]), tuple(top[-1, :2]))) + 90) % 360

    def finely(self, count: int) -> Points:
        """So many points each way, from edge to edge; or all those that it has."""
        along, down = map(np.ravel, np.meshgrid(*[np.linspace(0, 1, count)] * 2))
        if isinstance(surface := self.surface, Mesh):
            places = surface.at(down * surface.rows, along * surface.columns)
            return polylines.as_points(places[:3].T, places[3])
        return np.transpose(surface.at(along, down)) if surface else self.inside

    @classmethod
    def of_fault(cls, surface: FaultSurface) -> Self:
        zero = np.zeros(1)
        size_km = {"length_km": zero + surface.length_km, "width_km": zero + surface.width_km}
        shares = np.linspace(0, 1, 100)
        around = np.append(shares, shares[::-1]), np.repeat([0.0, 1.0], len(shares))
        within = map(np.ravel, np.meshgrid(sphere.midpoints(24), sphere.midpoints(6)))
        return cls(
            top=np.array([(*corner, surface.top_km) for corner in surface.trace]),
            outline=np.transpose(surface.at(*around)),
            inside=np.transpose(surface.at(*within)),
            middle=np.ravel(surface.at(zero + 0.5, zero + 0.5)),
            area_km2=surface.area_km2,
            dip=surface.dip,
            width_km=surface.width_km,
            solid=surface.patches(along_km=zero, down_km=zero, **size_km),
            surface=surface,
        )

    @classmethod
    def of_plane(cls, corners: Points, keep_strike: bool) -> Self:
        """The rectangle that hangs from the top edge, in the plane of the corners.

        The corners go along the top, and back along the bottom. With `keep_strike` the top edge
        stays as given, even if the plane dips to its left. The dip is that of the first side.
        """
        given = corners[[[0, 1], [3, 2]]]
        nodes = meshing.dipping_right(given)
        ground_km = polylines.ground_km(nodes)
        frame = Frames.facing(ground_km[0, 0], ground_km[0, 1] - ground_km[0, 0])
        out_km = abs(float((ground_km[1] - ground_km[0]).mean(axis=0) @ frame.right))
        drop_km = float(nodes[1, :, 2].mean() - nodes[0, :, 2].mean())
        width_km = math.hypot(out_km, drop_km)
        side_km = sphere.distance_km(*polylines.ground_km(given[:, 0]))
        edge = trace_patches(nodes[0])
        one = np.ones((1, 1))
        middle = polylines.between(given[0, 0], given[1, 1], np.array(0.5))
        inside = polylines.in_equal_parts(polylines.in_equal_parts(nodes, 8).swapaxes(0, 1), 16)
        return cls(
            top=(given if keep_strike else nodes)[0],
            outline=corners,
            inside=inside[1::2, 1::2].reshape(-1, 3),
            middle=middle,
            area_km2=edge.length_km.item() * width_km,
            dip=math.degrees(math.atan2(drop_km, float(side_km))),
            width_km=width_km,
            solid=replace(
                edge,
                width_km=one * width_km,
                sin_dip=one * drop_km / width_km,
                cos_dip=one * out_km / width_km,
            ),
            surface=Mesh(nodes=nodes, style="converged"),
        )

    @classmethod
    def of_mesh(cls, mesh: Mesh) -> Self:
        present = np.isfinite(mesh.nodes[..., 0])
        outline = mesh.nodes[mesh.outline]
        inside = mesh.nodes[present]
        if present.all():
            whole = mesh.ruptures(mesh.whole, np.zeros(1), 0.0)
            assert whole.lines
            lines = replace(whole.lines, winding=whole.lines.winding * _turning(outline))
            top = mesh.nodes[0, mesh.bent_columns]
            middle = polylines.as_points(whole.epicentre_km[:, 0], whole.hypo_depth_km[0])
        else:
            lines = concatenated(
                [lines_around(outline, mesh.node_step), mesh.columns_as_lines()], 0
            )
            first = present.argmax(axis=0)
            top = mesh.nodes[first[first <= 1], np.flatnonzero(first <= 1)]
            top = top if len(top) > 1 else mesh.nodes[first, np.arange(len(first))]
        if mesh.style == "kite":
            top = _corners(top)
        if mesh.style == "kite" or not present.all():
            middle = _central(inside)
        upper = mesh.whole._replace(bottom=np.array([1])) if mesh.style == "kite" else mesh.whole
        dip, width_km, _ = mesh.attitude(mesh.whole)
        return cls(
            top=top,
            outline=outline,
            inside=inside,
            middle=middle,
            area_km2=mesh.area_km2,
            dip=dip.item(),
            width_km=width_km.item() * (present.sum(axis=0).mean() - 1) / mesh.rows,
            lines=lines,
            surface=mesh if present.all() else None,
            ends=mesh.ruptures(upper, np.zeros(1), 0.0).ends if present[:2].all() else None,
        )

    @classmethod
    def of_points(cls, points: Points) -> Self:
        """Its attitude and its top edge are those of the plane that fits them."""
        chart = Orthographic.around(points)
        flat = chart.flat(points)
        centre = flat.mean(axis=0)
        normal = np.linalg.eigh((flat - centre).T @ (flat - centre))[1][:, 0]
        normal *= -1 if normal[2] > 0 else 1  # upwards, so it leans the way that the plane dips
        strike = sphere.unit(np.array([-normal[1], normal[0] + 1e-12, 0]))
        down_dip = np.cross(strike, normal)
        down_dip *= -1 if down_dip[2] < 0 else 1
        along_km = (flat - centre) @ strike
        down_km = (flat - centre) @ down_dip
        ends_km = np.array([along_km.min() - 1e-3, along_km.max() + 1e-3])
        top = centre + np.outer(ends_km, strike) + down_km.min() * down_dip
        top[:, 2] = flat[:, 2].min()
        outline = points[_hull(flat[:, :2])]
        degrees = np.c_[sphere.wrap_lon(points[:, 0], points[0, 0]), points[:, 1]]
        paired = places_of(np.resize(points, (len(points) + len(points) % 2, 3)))[..., None]
        one = np.ones((paired.shape[1] // 2, 1))
        within = lines_between(paired[:, ::2], paired[:, 1::2], one, 0 * one)
        return cls(
            top=chart.points(top),
            outline=outline,
            inside=points,
            middle=points[np.square(degrees - degrees.mean(axis=0)).sum(axis=1).argmin()],
            area_km2=max(shapely.MultiPoint(np.c_[along_km, down_km]).convex_hull.area, 1e-6),
            dip=math.degrees(math.acos(min(-normal[2], 1))),
            width_km=float(np.ptp(down_km)),
            lines=concatenated([lines_around(outline, 1.0), within], 0),
        )


def _corners(line: Points) -> Points:
    """Its ends, and where it turns enough for OpenQuake to see a corner."""
    turns_deg = np.diff(polylines.azimuth_deg(line[:-1], line[1:]))
    return line[[True, *(abs(turns_deg) > _CORNER_DEG), True]]


def _central(points: Points) -> Points:
    solid_km = polylines.solid_km(points)
    return points[np.square(solid_km - solid_km.mean(axis=0)).sum(axis=1).argmin()]


def _hull(map_km: Float[np.ndarray, "point 2"]) -> Indices:
    """The points of an outline that follows their bays."""
    from scipy.spatial import Delaunay, KDTree

    nearest = KDTree(map_km)
    shape = shapely.MultiPoint(map_km).convex_hull
    if shape.area > 1e-3:
        triangles = map_km[Delaunay(map_km).simplices]
        longest_km = np.linalg.norm(triangles - np.roll(triangles, 1, 1), axis=2).max(axis=1)
        small = longest_km <= _SPACINGS_TO_A_GAP * np.median(longest_km)
        tight = shapely.union_all(shapely.polygons(triangles[small]))
        has_all = shapely.dwithin(tight, shapely.points(map_km), _ON_OUTLINE_KM).all()
        shape = tight if isinstance(tight, shapely.Polygon) and has_all else shape
    ring = shape.exterior if isinstance(shape, shapely.Polygon) else shape
    return nearest.query(shapely.get_coordinates(ring))[1]


def _turning(outline: Points) -> float:
    """1 if it runs clockwise on a map, and else -1."""
    east_km, north_km, _ = Orthographic.around(outline).flat(outline).T
    return 1.0 if east_km @ np.roll(north_km, 1) >= north_km @ np.roll(east_km, 1) else -1.0


def lines_around(outline: Points, steps: float) -> Lines:
    start = places_of(outline)[..., None]
    one = np.ones(start.shape[1:])
    return lines_between(start, np.roll(start, -1, axis=1), one * steps, one * _turning(outline))


def concatenated(parts: Sequence[T], axis: int) -> T:
    return jax.tree.map(lambda *values: np.concatenate(values, axis), *parts)


def trace_patches(top: Points) -> Patches:
    corners = places_of(top)[..., None]
    return top_edge(corners[:, :-1], corners[:, 1:], np.ones((len(top) - 1, 1)))
