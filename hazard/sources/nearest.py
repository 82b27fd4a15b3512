"""Where a rupture can lie: nearest to a site (Fugro 2014, section 3), or not."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Floats, Indices
from hazard.context import Context
from hazard.errors import InputError, warn
from hazard.geometry import polylines, sphere
from hazard.geometry.mesh import Windows
from hazard.geometry.polylines import Points
from hazard.geometry.ruptures import Ruptures
from hazard.sources.base import Hypocentral, Source
from hazard.sources.cells import Cells
from hazard.sources.fault import FaultSource
from hazard.sources.finite import Finite
from hazard.sources.floating import Floating
from hazard.sources.listed import Listed, OnSections
from hazard.sources.on_mesh import Evenly
from hazard.sources.scaling import magnitude_scaling
from hazard.tables import Inputs

_SAME_MAG = 0.05 + 1e-9
_POINTS = 201  # along each side of a mesh
_TRIALS = 41  # along each side of a fault
_SECTION_POINTS = 41  # likewise, to choose among sections
_Surface = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]


class Nearest(NamedTuple):
    """Places are an epicentral distance and a depth, in km."""

    area_km2: float
    # Patches on a fault. A disc in a slab or zone is curved, so it comes as the site sees it.
    rupture: Ruptures | Context
    place: tuple[float, float]  # of its nearest point
    below_site_km: float  # the depth of a slab or zone there, or NaN
    hypocentres: Floats  # (2, point), all over the rupture
    weight: Floats  # (point,), their shares of its area


class Placings(NamedTuple):
    """The nearest place of a rupture, and others at which a model may give more."""

    nearest: Nearest
    trials: Ruptures | None  # None in a slab or zone, whose one other place is nearest on a map
    at: Callable[[int], Nearest]  # one of the others, in full


def placings(source: Source, mag: float, place: Points, inputs: Inputs) -> Placings:
    """The source must be `converged`. `place` is the site's."""
    if isinstance(source, Hypocentral):
        disc = partial(_on_surface, source, mag, place, inputs)
        return Placings(disc(on_map=False), None, lambda _: disc(on_map=True))
    site = _solid(*place[:, None])[0]
    shape = source.shape(inputs)
    if isinstance(shape, Evenly):
        return _on_mesh(shape, source.cells(inputs), mag, site)
    if isinstance(shape, OnSections):
        return _on_sections(shape, source.cells(inputs), mag, site)
    assert isinstance(source, FaultSource) and isinstance(shape, Floating)
    return _on_fault(source, shape, mag, site, inputs)


def _mesh(centre: ArrayLike, half_km: ArrayLike) -> tuple[Floats, Floats]:
    steps = 2 * sphere.midpoints(_POINTS) - 1
    first, second = np.asarray(centre)[:, None] + np.reshape(half_km, (-1, 1)) * steps
    return np.meshgrid(first, second)


def _solid(lon: Floats, lat: Floats, depth_km: Floats) -> Floats:
    return sphere.to_xyz_km(lon, lat) * (1 - depth_km[..., None] / sphere.RADIUS_KM)


def _closest(surface: _Surface, site: Floats, centre: ArrayLike, half: float) -> Floats:
    """The surface's two coordinates at its point nearest to the site, on ever finer meshes."""
    for _ in range(3):
        mesh = np.reshape(_mesh(centre, half), (2, -1))
        apart_km = np.linalg.norm(_solid(*surface(*mesh)) - site, axis=-1)
        centre = mesh[:, np.nanargmin(apart_km)]
        half /= 20
    return np.asarray(centre)


def _places(points: tuple[Floats, Floats, Floats], site: Floats) -> Floats:
    ground_km = sphere.RADIUS_KM * sphere.unit(site)
    return np.stack([sphere.distance_km(sphere.to_xyz_km(*points[:2]), ground_km), points[2]])


def _on_fault(
    source: FaultSource, shape: Floating, mag: float, site: Floats, inputs: Inputs
) -> Placings:
    """The nearest is centred on the nearest point, as far as edges and `rupture_depths` allow."""
    fault = source.surface
    shape = replace(
        shape, along=shape.along._replace(on_mesh=False), down=shape.down._replace(on_mesh=False)
    )

    def surface(along: Floats, down: Floats) -> tuple[Floats, Floats, Floats]:
        lon, lat, depth_km = fault.at(along.clip(0, 1), down.clip(0, 1))
        return lon, lat, depth_km + source.depth_shift_km

    nearest = _closest(surface, site, (0.5, 0.5), 0.5).clip(0, 1)
    extent_km = np.array([fault.length_km, fault.width_km])
    size_km = np.ravel(shape.size_km(np.array([mag])))
    part = size_km / extent_km
    lowest, highest = np.divide(shape.top_edges_km(size_km[1]), fault.width_km)
    cells = source.cells(inputs)

    def ruptures(starts: Floats) -> Ruptures:
        return shape.ruptures_at(cells, np.full(len(starts), mag), *(starts * extent_km).T)

    def at(start: Floats) -> Nearest:
        def within(along: Floats, down: Floats) -> tuple[Floats, Floats, Floats]:
            return surface(*np.clip([along, down], start[:, None], (start + part)[:, None]))

        closest = nearest
        if (closest < start).any() or (closest > start + part).any():
            closest = _closest(within, site, start + part / 2, part.max() / 2)
        points = _places(surface(*np.reshape(_mesh(start + part / 2, part / 2), (2, -1))), site)
        return Nearest(
            area_km2=float(size_km.prod()),
            rupture=ruptures(start[None]),
            place=tuple(_places(within(*closest[:, None]), site)[:, 0].tolist()),
            below_site_km=math.nan,
            hypocentres=points,
            weight=np.full(points.shape[1], 1 / points.shape[1]),
        )

    room = np.array([[0, lowest], [1 - part[0], highest]])
    start = np.clip(nearest - part / 2, *room)
    starts = _starts(start, *room)
    return Placings(at(start), ruptures(starts), lambda number: at(starts[number]))


def _starts(nearest: Floats, least: Floats, most: Floats) -> Floats:
    """Along strike and down dip, with the axes (trial, 2). Some are in line with the nearest."""
    along, down = np.vstack([nearest, np.linspace(least, most, _TRIALS)]).T
    return np.unique(np.reshape(np.meshgrid(along, down), (2, -1)).T, axis=0)


def _spread_over(
    rupture: Ruptures,
    area_km2: float,
    points: Points,
    weight: Floats,
    nearest: Points,
    site: Floats,
) -> Nearest:
    """`nearest` has the points among which the nearest is."""
    closest = nearest[np.linalg.norm(_solid(*nearest.T) - site, axis=-1).argmin()]
    return Nearest(
        area_km2=area_km2,
        rupture=rupture,
        place=tuple(_places(tuple(closest), site).tolist()),
        below_site_km=math.nan,
        hypocentres=_places(tuple(points.T), site),
        weight=weight / weight.sum(),
    )


def _on_mesh(shape: Evenly, cells: Cells, mag: float, site: Floats) -> Placings:
    """The nearest is centred on the nearest node, as far as the fault's edges allow."""
    mesh = shape.mesh
    shift = np.array([0, 0, shape.shift_km(cells)])
    apart_km = np.linalg.norm(_solid(*np.moveaxis(mesh.nodes + shift, -1, 0)) - site, axis=-1)
    row, column = np.unravel_index(apart_km.argmin(), apart_km.shape)
    size_km = np.ravel(shape.size_km(np.array([mag])))
    spare_km = np.array([shape.along.room_km, shape.down.room_km]) - size_km
    middle_km = [shape.column_km[column], row / mesh.rows * shape.down.room_km]
    start_km = np.clip(middle_km - size_km / 2, 0, spare_km)

    def ruptures(starts_km: Floats) -> tuple[Windows, Ruptures]:
        mags = np.full(len(starts_km), mag)
        windows = shape.windows_at(mags, *starts_km.T)
        return windows, mesh.ruptures(windows, mags, shape.rake).lowered(shift[2])

    def at(start_km: Floats) -> Nearest:
        window, rupture = ruptures(start_km[None])

        def points(shares: Floats) -> Points:
            rows, columns = np.meshgrid(
                window.top + shares * (window.bottom - window.top),
                window.first + shares * (window.last - window.first),
            )
            places = mesh.at(rows.ravel(), columns.ravel())
            return polylines.as_points(places[:3].T, places[3]) + shift

        area_km2 = mesh.sums(window).area_km2.item()
        inside = points(sphere.midpoints(_POINTS))
        nearest = points(np.linspace(0, 1, _POINTS))
        return _spread_over(rupture, area_km2, inside, np.ones(len(inside)), nearest, site)

    starts_km = _starts(start_km, 0 * spare_km, spare_km)
    return Placings(at(start_km), ruptures(starts_km)[1], lambda number: at(starts_km[number]))


def _on_sections(shape: OnSections, cells: Cells, mag: float, site: Floats) -> Placings:
    """Of the listed ruptures with about this magnitude."""
    system = shape.placed.system
    shift = np.array([0, 0, shape.shift_km(cells)])
    every = (own.finely(_SECTION_POINTS) + shift for own in system.sections)
    apart_km = system.least([np.linalg.norm(_solid(*x.T) - site, axis=-1).min() for x in every])
    if isinstance(shape, Listed):
        own_mag = shape.listed.mag + shape.mag_shift
        off = abs(own_mag - mag)
        if off.min() > _SAME_MAG:
            raise InputError(
                f"none of its ruptures is of M{mag:g}; the closest is M{own_mag[off.argmin()]:g}"
            )
        apart_km = np.where(off <= _SAME_MAG, apart_km, np.inf)
    tried = apart_km.argsort(kind="stable")[: min(np.isfinite(apart_km).sum(), _TRIALS**2)]

    def ruptures(which: Indices) -> Ruptures:
        mags = np.full(len(which), mag)
        return replace(shape.ruptures(cells, which, mags, 0 * which), mag=mags, counts=None)

    def at(number: int) -> Nearest:
        which = tried[[number]]
        sections = system.sections_of(which.item())
        return _spread_over(
            ruptures(which),
            system.area_km2[which].item(),
            np.vstack([own.inside for own in sections]) + shift,
            np.concatenate(
                [np.full(len(own.inside), own.area_km2 / len(own.inside)) for own in sections]
            ),
            np.vstack([own.finely(_POINTS) for own in sections]) + shift,
            site,
        )

    return Placings(at(0), ruptures(tried), at)


def _on_surface(
    source: Hypocentral, mag: float, place: Points, inputs: Inputs, *, on_map: bool
) -> Nearest:
    """The part of the slab or zone closest around its nearest point: a disc, away from edges."""
    lon, lat, _ = place.tolist()
    site = _solid(*place[:, None])[0]
    plane = max(source.shape(inputs).planes, key=lambda plane: plane.weight)
    finite = source.finite or Finite()
    area_km2 = float(
        magnitude_scaling(finite.scaling, 1.0, source.region, plane.rake).area_km2(mag)
    )

    def surface(east_km: Floats, north_km: Floats) -> tuple[Floats, Floats, Floats]:
        there = sphere.from_east_north_km(east_km, north_km, lon, lat)
        return *there, source.depth_at(*there, inputs) + source.depth_shift_km

    def sought(east_km: Floats, north_km: Floats) -> tuple[Floats, Floats, Floats]:
        there_lon, there_lat, depth_km = surface(east_km, north_km)
        return there_lon, there_lat, depth_km * (not on_map)

    cells = source.cells(inputs)
    solid = _solid(cells.lon, cells.lat, cells.depth_km * (not on_map))
    first = np.linalg.norm(solid - site, axis=-1).argmin()
    start = sphere.east_north_km(cells.lon[first], cells.lat[first], lon, lat)
    centre = _closest(sought, site, start, 50.0)
    nearest = surface(*centre[:, None])
    for half_km in math.sqrt(area_km2) * np.array([0.6, 1.2, 2.4, 4.8]):
        map_km = np.reshape(_mesh(centre, half_km), (2, -1))
        points = surface(*map_km)
        step_km = 2 * half_km / _POINTS
        slopes = np.nan_to_num(np.gradient(points[2].reshape(_POINTS, -1), step_km))
        # A step between two blocks of a slab is no surface.
        stretch = np.minimum(np.sqrt(1 + (slopes**2).sum(axis=0)).ravel(), 6)
        apart_km = np.linalg.norm(_solid(*points) - _solid(*nearest), axis=-1)
        order = np.argsort(apart_km)[: np.count_nonzero(apart_km <= half_km)]
        summed_km2 = np.cumsum(stretch[order]) * step_km**2
        if summed_km2[-1] >= area_km2:
            break
    else:
        warn(f"the source has room for {summed_km2[-1]:,.0f} of the rupture's {area_km2:,.0f} km2")
    order = order[: summed_km2.searchsorted(area_km2) + 1]
    if on_map:  # its middle is then not its nearest point
        inside = np.array(points)[:, order]
        nearest = tuple(inside[:, [np.linalg.norm(_solid(*inside) - site, axis=-1).argmin()]])
    places = _places(points, site)[:, order]
    if places[1].min() < 0:
        raise InputError("the rupture reaches above the ground")
    rjb_km = float(places[0].min()) if places[0].min() > step_km else 0.0
    north_slope, east_slope = np.median(slopes.reshape(2, -1)[:, order], axis=1)
    attitude = _attitude(map_km[:, order], east_slope, north_slope, plane.dip, rjb_km)
    return Nearest(
        area_km2=float(summed_km2[len(order) - 1]),
        rupture=replace(
            attitude,
            mag=mag,
            rake=plane.rake,
            rrup=float(np.linalg.norm(_solid(*nearest) - site)),
            rjb=rjb_km,
            ztor=float(places[1].min()),
        ),
        place=tuple(_places(nearest, site)[:, 0].tolist()),
        below_site_km=float(surface(np.zeros(1), np.zeros(1))[2][0]),
        hypocentres=places,
        weight=stretch[order] / stretch[order].sum(),
    )


def _attitude(
    map_km: Floats, east_slope: float, north_slope: float, own_dip: float, rjb_km: float
) -> Context:
    """The dip, width, `rx` and `ry0` of a disc whose points lie east and north of the site.

    A flat disc has no attitude. It takes its source's dip, with the site on the hanging wall,
    beyond the lower edge by `rjb`.
    """
    slope = math.hypot(east_slope, north_slope)
    if slope < 1e-6:
        width_km = float(np.ptp(map_km, axis=1).min())
        rx_km = width_km * math.cos(math.radians(own_dip)) + rjb_km
        return Context(dip=own_dip, width=width_km, rx=rx_km, ry0=0.0)
    down_km = np.array([east_slope, north_slope]) / slope @ map_km
    along_km = np.array([-north_slope, east_slope]) / slope @ map_km
    return Context(
        dip=math.degrees(math.atan(slope)),
        width=float(np.ptp(down_km) * math.hypot(1, slope)),
        rx=float(-down_km.min()),
        ry0=float(max(along_km.min(), -along_km.max(), 0)),
    )
