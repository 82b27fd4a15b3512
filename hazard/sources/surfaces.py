"""The keys of fault surfaces, and the meshes and sections that they make.

With `mesh_km` a surface is OpenQuake's mesh of that step, and without it the smooth surface.
"""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hazard.geometry import compass, meshing, polylines, sphere, traces
from hazard.geometry.fault import FaultSurface
from hazard.geometry.mesh import Mesh
from hazard.geometry.polylines import Points
from hazard.geometry.section_system import FARTHEST_KM
from hazard.geometry.sections import FaultSection
from hazard.geometry.traces import MOST_SKEW_DEG, Trace
from hazard.schema import Depth, Latitude, Longitude, Number, Section, problem

MOST_CORNERS = 2000  # of a line
MOST_LINES = 2000
MOST_POINTS = 50_000
_LEAST_OFF_STRIKE_DEG = 20  # for a direction to tell one side of a trace from the other
_LONGEST_KM = 10_000
_WIDEST_KM = 1000
_STEPS_BY_DEFAULT = 50  # across a square of the fault's area
_STEP_BY_DEPTH = 0.25  # distances are to lines a step apart, which adds under 1% at this depth
_ASKEW = 0.02  # the cosine of the angle at a corner that is no longer square
_LOPSIDED = 0.1  # of a plane's diagonal: how far its corners may be from a parallelogram's

Corner = tuple[Longitude, Latitude, Depth]


def _has_length(line: tuple[Corner, ...]) -> tuple[Corner, ...]:
    length_km = polylines.lengths_km(np.array(line)).sum()
    if len(polylines.without_repeats(line)) < 2:
        raise ValueError("needs two different points")
    if length_km > _LONGEST_KM:
        raise ValueError(f"is {length_km:,.0f} km long; is a sign missing?")
    return line


Line = Annotated[
    tuple[Corner, ...], Field(min_length=2, max_length=MOST_CORNERS), AfterValidator(_has_length)
]
LineList = Annotated[tuple[Line, ...], Field(min_length=2, max_length=MOST_LINES)]


def _direction(given: Any) -> Any:
    """One spelling for each, so that equal faults share their work."""
    azimuth_deg = compass.azimuth_deg(given)
    point = compass.point(azimuth_deg)
    is_point = isinstance(given, str) and compass.azimuth_deg(point) == azimuth_deg
    return point if is_point else azimuth_deg


Direction = Annotated[str | float, BeforeValidator(_direction)]


def usual_step_km(area_km2: float) -> float:
    return max(1, math.sqrt(area_km2) / _STEPS_BY_DEFAULT)


def smooth_step_km(lines: list[Points], spacing_km: float | None) -> float:
    """Small enough for even a narrow surface to have a few."""
    length_km = float(np.mean([polylines.lengths_km(line).sum() for line in lines]))
    width_km = meshing.mean_width_km(lines)
    step_km = spacing_km or usual_step_km(length_km * width_km)
    depth_km = float(np.mean([line[:, 2].mean() for line in lines]))
    return min(step_km, max(1, _STEP_BY_DEPTH * depth_km), length_km / 4, width_km / 4)


def _check_same_way(lines: list[Points], key: str) -> None:
    """Lines that run opposite ways would be joined crosswise."""
    spans_km = np.diff([polylines.solid_km(own[[0, -1]]) for own in lines], axis=1)[:, 0]
    if (against := (spans_km[1:] * spans_km[:-1]).sum(axis=1) < 0).any():
        number = int(against.argmax()) + 1
        raise problem(f"{key}.{number}", "runs against the one before it; reverse its points")


def _check_apart(lines: list[Points], key: str, most_km: float, extent: str) -> None:
    apart_km = meshing.mean_width_km(lines)
    if apart_km < 1e-3:
        raise problem(key, "all lie in one place, so the surface has no area")
    if apart_km > most_km:
        raise problem(key, f"make the surface {apart_km:,.0f} km {extent}; is a sign missing?")


class Surface(Section):
    @abstractmethod
    def section(self, mesh_km: float | None) -> FaultSection:
        """The whole of it."""


class Meshable(Surface):
    @abstractmethod
    def mesh(self, mesh_km: float | None, spacing_km: float | None = None) -> Mesh:
        """Equal surfaces give the same object, so that branches share their work."""

    def section(self, mesh_km: float | None) -> FaultSection:
        return FaultSection.of_mesh(self.mesh(mesh_km))


class BelowTrace(Meshable):
    """Swept down dip in one direction, so that bends leave no gaps."""

    trace: tuple[tuple[Longitude, Latitude], ...] = Field(min_length=2, max_length=MOST_POINTS)
    """Lon and lat above the top edge."""
    dip: Annotated[Number, Field(ge=1, le=90)]
    """In degrees."""
    dip_direction: Direction | None = None
    """A compass point or an azimuth, which picks the side; by default the right of the trace."""
    top_km: Depth = 0.0
    """The depth of the top edge."""
    bottom_km: Depth
    """The depth of the bottom edge."""
    trace_depth_km: Depth | None = None
    """Where on the plane the trace lies instead; 0 is where it would meet the ground."""

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.bottom_km <= self.top_km:
            raise problem("bottom_km", f"{self.bottom_km:g} must be below top_km ({self.top_km:g})")
        _check_has_strike(self.trace)
        self._check_direction()
        surface = self.surface
        if len(surface.trace) > MOST_CORNERS:
            raise problem("trace", f"has over {MOST_CORNERS:,} bends; simplify it, or split it")
        if surface.length_km > _LONGEST_KM:
            raise problem("trace", f"is {surface.length_km:,.0f} km long; is a sign missing?")
        if surface.width_km > _WIDEST_KM:
            raise problem("dip", f"makes the fault {surface.width_km:,.0f} km wide; use degrees")
        return self

    def _check_direction(self) -> None:
        if self.dip_direction is None or self.dip == 90:
            return
        if abs(self._to_the_right) < math.sin(math.radians(_LEAST_OFF_STRIKE_DEG)):
            strike_deg = traces.strike_deg(self.trace)
            right, left = (compass.point(strike_deg + turn) for turn in (90, -90))
            raise problem(
                "dip_direction",
                f"is nearly along the trace, which strikes {strike_deg:.0f} degrees, so it could "
                f"mean either side; give {right} or {left}",
            )

    @property
    def _to_the_right(self) -> float:
        """The sine of the angle from the strike to `dip_direction`."""
        if self.dip_direction is None:
            return 1.0
        turn_deg = compass.azimuth_deg(self.dip_direction) - traces.strike_deg(self.trace)
        return math.sin(math.radians(turn_deg))

    @property
    def _slants_sidesteps(self) -> bool:
        """Otherwise a surface with any is meshed as it is."""
        return False

    @property
    def _dipping_right(self) -> Trace:
        return self.trace[::-1] if self._to_the_right < 0 else self.trace

    @property
    def _tidied(self) -> traces.Tidied:
        return traces.tidied(self._dipping_right, self.dip == 90, self._slants_sidesteps)

    def _geometry(self, as_given: bool = False) -> tuple[Trace, float, float, float, float]:
        trace = self._dipping_right if as_given else self._tidied.trace
        depth_km = self.top_km if self.trace_depth_km is None else self.trace_depth_km
        return trace, depth_km, self.dip, self.top_km, self.bottom_km

    @property
    def surface(self) -> FaultSurface:
        return _swept(*self._geometry())

    @property
    def hook(self) -> list[float] | None:
        """The corner after which the trace turns too far for a planar patch."""
        across = np.sin(self.surface.dip_azimuth)
        too_far = across.min() < math.cos(math.radians(MOST_SKEW_DEG))
        return np.round(self.surface.trace[across.argmin()], 5).tolist() if too_far else None

    def mesh(self, mesh_km: float | None, spacing_km: float | None = None) -> Mesh:
        return _below_trace(*self._geometry(as_given=bool(mesh_km)), mesh_km, spacing_km)

    def section(self, mesh_km: float | None) -> FaultSection:
        if mesh_km or self.hook:
            return super().section(mesh_km)
        return FaultSection.of_fault(self.surface)


@lru_cache(maxsize=2**16)
def _check_has_strike(trace: Trace) -> None:
    corners = polylines.without_repeats([(*corner, 0) for corner in trace])
    if len(corners) > 2 and len(polylines.without_repeats(corners[[0, -1]])) < 2:
        raise problem("trace", "ends where it starts, so it has no strike; split the fault")
    if len(corners) < 2:
        raise problem("trace", "needs two different points")


def _at_depth(trace: Trace, trace_depth_km: float, dip: float, depth_km: float) -> Points:
    points = polylines.without_repeats([(*corner, trace_depth_km) for corner in trace])
    if depth_km == trace_depth_km or len(points) < 2:
        return points
    down_dip = polylines.heading(points, polylines.azimuth_deg(points[0], points[-1]) + 90)
    out_km = np.array((depth_km - trace_depth_km) * math.tan(math.radians(90 - dip)))
    return polylines.as_points(down_dip.moved(out_km, 0 * out_km).position_km.T, depth_km)


@lru_cache(maxsize=2**16)
def _swept(
    trace: Trace, depth_km: float, dip: float, top_km: float, bottom_km: float
) -> FaultSurface:
    top = _at_depth(trace, depth_km, dip, top_km)
    return FaultSurface(tuple(map(tuple, top[:, :2].tolist())), dip, top_km, bottom_km)


@lru_cache(maxsize=2**14)
def _below_trace(
    trace: Trace,
    depth_km: float,
    dip: float,
    top_km: float,
    bottom_km: float,
    mesh_km: float | None,
    spacing_km: float | None,
) -> Mesh:
    if mesh_km:
        points = _at_depth(trace, depth_km, dip, depth_km)
        return Mesh(
            nodes=meshing.below_trace(points, dip, top_km, bottom_km, mesh_km), style="simple"
        )
    edges = [_at_depth(trace, depth_km, dip, km) for km in (top_km, bottom_km)]
    nodes = meshing.through_edges(edges, smooth_step_km(edges, spacing_km))
    return Mesh(nodes=nodes, style="converged")


class SimpleSurface(BelowTrace):
    """A plane that is swept along a trace."""

    type: Literal["simple"]


def mesh_of_edges(edges: list[Points], mesh_km: float | None, spacing_km: float | None) -> Mesh:
    if mesh_km:
        nodes = meshing.between_edges(edges, mesh_km)
    else:
        nodes = meshing.through_edges(edges, smooth_step_km(edges, spacing_km))
    return Mesh(nodes=meshing.dipping_right(nodes), style="complex" if mesh_km else "converged")


@lru_cache(maxsize=2**12)
def _of_edges(edges: tuple[Line, ...], mesh_km: float | None, spacing_km: float | None) -> Mesh:
    return mesh_of_edges(list(map(polylines.without_repeats, edges)), mesh_km, spacing_km)


class ComplexSurface(Meshable):
    """Between edges, such as the depth contours of an interface."""

    type: Literal["complex"]
    edges: LineList
    """From the top down, each of lon, lat and depth in km, and all running the same way."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.check_edges(self.edges)
        return self

    @staticmethod
    def check_edges(lines: tuple[Line, ...]) -> None:
        edges = list(map(polylines.without_repeats, lines))
        _check_apart(edges, "edges", _WIDEST_KM, "wide")
        _check_same_way(edges, "edges")
        depths_km = [polylines.in_equal_parts(edge, 16)[:, 2].mean() for edge in edges]
        if (rising := np.diff(depths_km) < -1e-6).any():
            raise problem(
                f"edges.{rising.argmax() + 1}",
                "is above the one before; list them from the top down",
            )

    def mesh(self, mesh_km: float | None, spacing_km: float | None = None) -> Mesh:
        return _of_edges(self.edges, mesh_km, spacing_km)


@lru_cache(maxsize=2**14)
def mesh_of_profiles(
    lines: tuple[Line, ...], mesh_km: float | None, spacing_km: float | None, aspect_ratio: float
) -> Mesh:
    """The squares of OpenQuake's mesh have this ratio of length to width."""
    profiles = list(map(polylines.without_repeats, lines))
    if mesh_km:
        return Mesh(
            nodes=meshing.between_profiles(profiles, mesh_km, mesh_km / aspect_ratio), style="kite"
        )
    nodes = meshing.through_profiles(profiles, smooth_step_km(profiles, spacing_km))
    return Mesh(nodes=nodes, style="converged")


class KiteSurface(Meshable):
    """Through profiles, which may differ in length."""

    type: Literal["kite"]
    profiles: LineList
    """In order along strike, each of lon, lat and depth in km from the top down."""

    @model_validator(mode="after")
    def _downwards(self) -> Self:
        self.check_profiles(self.profiles)
        return self

    @staticmethod
    def check_profiles(profiles: tuple[Line, ...]) -> None:
        for number, profile in enumerate(profiles):
            if profile[-1][2] < profile[0][2]:
                raise problem(f"profiles.{number}", "rises; list its points from the top down")
        lines = list(map(polylines.without_repeats, profiles))
        _check_apart(lines, "profiles", _LONGEST_KM, "long")
        _check_same_way(lines, "profiles")

    def mesh(self, mesh_km: float | None, spacing_km: float | None = None) -> Mesh:
        return mesh_of_profiles(self.profiles, mesh_km, spacing_km, 1.0)


def _is_rectangle(corners: Points) -> bool:
    flat_km = polylines.Orthographic.around(corners).flat(corners)
    sides_km = flat_km[:1:-1] - flat_km[:2]
    return bool(abs(sphere.unit(sides_km) @ sphere.unit(flat_km[1] - flat_km[0])).max() < _ASKEW)


class PlaneSurface(Surface):
    """A rectangle or a parallelogram, with a level top."""

    type: Literal["plane"]
    corners: tuple[Corner, Corner, Corner, Corner]
    """Lon, lat and depth in km: along the top edge, and back along the bottom."""

    @model_validator(mode="after")
    def _flat(self) -> Self:
        corners = np.array(self.corners)
        top, also_top, bottom, also_bottom = corners[:, 2]
        if top != also_top or bottom != also_bottom or bottom <= top:
            raise problem("corners", "the first two need one depth, and the last two a greater one")
        flat_km = polylines.Orthographic.around(corners).flat(corners)
        if math.dist(*flat_km[:2]) < 1e-3:
            raise problem("corners", "the first two are one point, so the plane has no length")
        off_km = np.linalg.norm(flat_km[0] - flat_km[1] + flat_km[2] - flat_km[3])
        if off_km > _LOPSIDED * math.dist(flat_km[0], flat_km[2]) + 0.05:
            raise problem(
                "corners",
                f"are {off_km:.3g} km from a parallelogram; list them around it, or give its top "
                "and bottom as the edges of a complex surface",
            )
        return self

    def section(self, mesh_km: float | None) -> FaultSection:
        corners = np.array(self.corners)
        if mesh_km or _is_rectangle(corners):
            return FaultSection.of_plane(corners, keep_strike=bool(mesh_km))
        # A patch's dip is that of its sides, which is the plane's only if they run down dip.
        return FaultSection.of_mesh(mesh_of_edges([corners[:2], corners[:1:-1]], None, None))


class PointSurface(Surface):
    """Distances are to the nearest of its points, so they should be close together."""

    type: Literal["points"]
    points: tuple[Corner, ...] = Field(min_length=1, max_length=MOST_POINTS)
    """Lon, lat and depth in km, in any order."""

    @model_validator(mode="after")
    def _together(self) -> Self:
        ground_km = polylines.ground_km(np.array(self.points))
        apart_km = sphere.distance_km(ground_km, ground_km[0]).max()
        if apart_km > FARTHEST_KM:
            raise problem("points", f"two are {apart_km:,.0f} km apart; is a sign missing?")
        return self

    def section(self, mesh_km: float | None) -> FaultSection:
        return FaultSection.of_points(np.array(self.points))


AnySurface = Annotated[
    SimpleSurface | ComplexSurface | KiteSurface | PlaneSurface | PointSurface,
    Field(discriminator="type"),
]
