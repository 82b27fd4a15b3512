"""Whether sites are near any source. A site out of reach has no hazard, which is often a slip."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy

from hazard.arrays import Floats, Mask
from hazard.errors import InputError, warn
from hazard.geometry import sphere
from hazard.sources import Cells
from hazard.sources.limit import DistanceLimit
from hazard.study.settings import Settings
from hazard.study.sites import Sites
from hazard.study.source_groups import SourcePlan

_TRIED_FIRST = 64
_POINTS = 500
_MOST_PAIRS = 20_000_000  # that take less time to measure than a tree takes to import
_PAIRS_AT_ONCE = 2**16


def check_reach(sites: Sites, sources: list[SourcePlan], settings: Settings) -> None:
    far = ~_in_reach(sites.xyz_km, sources)
    if not far.any():
        return
    lon = sites.lon[far]
    lat = sites.lat[far]
    which = f"the site '{sites.name[far][0]}' (lon {lon[0]:g}, lat {lat[0]:g})"
    which += f" and {len(lon) - 1:,} more are" if len(lon) > 1 else " is"
    problem = f"{which} beyond calc.max_distance_km from every source"
    if far.all():
        swapped = np.abs(lon).max() <= 90 and _in_reach(sphere.to_xyz_km(lat, lon), sources).any()
        if swapped:
            mend = "longitude and latitude seem swapped, in the sites or in the sources"
            raise InputError(settings.message("sites", f"{problem}; {mend}"))
        if _in_reach(sphere.to_xyz_km(-lon, lat), sources).any():
            problem += " (longitudes west of Greenwich are negative)"
    warn(f"{problem}, so the hazard there is zero")


class Gap(NamedTuple):
    """Between a source and the sites, when none is in its range."""

    nearest_km: float
    limit_km: float
    slip: str  # in words, a mistake in its coordinates that would explain it; or empty


def gap_of(source: SourcePlan, sites: Sites) -> Gap | None:
    """None if a site may count some of its ruptures."""
    variants = list({(own.geometry, own.shape): own for own in source.present}.values())
    xyz_km = sites.xyz_km
    limit_km = max(own.geometry.max_distance_km for own in variants)
    for own in variants:  # one cell usually settles it
        if (xyz_km @ own.geometry.cells.xyz_km[0]).max() > _cosine_km2(own.geometry.limit):
            return None
    if _in_reach(xyz_km, [source]).any():
        return None
    points = variants[0].shape.footprint(variants[0].geometry.cells)
    points = points[np.array(sphere.spread(len(points), _POINTS))]
    some_km = xyz_km[sphere.spread(len(sites), _POINTS)]

    def nearest_km(lon: Floats, lat: Floats) -> float:
        return float(sphere.arc_km(_nearest_km(sphere.to_xyz_km(lon, lat), some_km).min()))

    lon = sphere.wrap_lon(points.lon)
    lat = points.lat
    mended = {slip: nearest_km(*own) for slip, own in slips(lon, lat).items()}
    slip = min(mended, key=mended.__getitem__)
    return Gap(nearest_km(lon, lat), limit_km, slip if mended[slip] <= limit_km else "")


def slips(lon: Floats, lat: Floats) -> dict[str, tuple[Floats, Floats]]:
    """The usual mistakes in coordinates, in words, each with the lon and lat that were meant."""
    meant = {
        "Longitude and latitude seem swapped: write [lon, lat]": (lat, lon),
        "Its longitudes seem to have the wrong sign: west is negative": (-lon, lat),
        "Its latitudes seem to have the wrong sign: south is negative": (lon, -lat),
    }
    return {slip: own for slip, own in meant.items() if abs(own[1]).max() <= 90}


def _cosine_km2(limit: DistanceLimit) -> float:
    """Two places on the ground are well within the limit if their product is above this."""
    return sphere.RADIUS_KM**2 * math.cos(limit.farthest_km / 2 / sphere.RADIUS_KM)


def _in_reach(xyz_km: Floats, sources: list[SourcePlan]) -> Mask:
    variants = list({own.geometry: own for source in sources for own in source.present}.values())
    far = np.arange(len(xyz_km))
    # A few cells usually reach every site, which saves importing and building a tree.
    tried = [variants[i].geometry for i in sphere.spread(len(variants), _TRIED_FIRST)]
    for geometry in tried:
        cells = geometry.cells
        some = np.array(sphere.spread(len(cells), max(1, 16 // len(tried))))
        for cell_km in _counted_from_km(cells[some], geometry.limit):
            far = far[np.linalg.norm(xyz_km[far] - cell_km, axis=1) > _chord_km(geometry.limit)]
    if not len(far):
        return np.ones(len(xyz_km), bool)
    first_km = _nearest_km(
        np.array([own.geometry.cells.xyz_km[0] for own in variants]), xyz_km[far]
    )
    points = defaultdict(list)
    for own, apart_km in zip(variants, first_km, strict=True):
        cells = own.geometry.cells
        limit = own.geometry.limit
        if len(cells) == 1 and apart_km > own.reach_km:
            continue
        # A fault's points are a twenty-fourth of its length apart, and a zone's are hypocentres.
        slack_km = own.reach_km - limit.farthest_km
        slack_km = 10 * np.ceil(slack_km / (10 if own.shape.counts_by_epicentre else 120))
        footprint = own.shape.footprint(cells)
        points[_chord_km(limit) + slack_km].append(_counted_from_km(footprint, limit))
    for limit_km, each in points.items():
        far = far[_beyond(xyz_km[far], np.concatenate(each), limit_km)]
    return ~np.isin(np.arange(len(xyz_km)), far)


def _beyond(sites_km: Floats, points_km: Floats, limit_km: float) -> Mask:
    """One site's nearest point settles many sites: those near it, or those as far from all."""
    beyond = np.zeros(len(sites_km), bool)
    open_ = np.arange(len(sites_km))
    for _ in range(_MOST_PAIRS // (len(sites_km) + len(points_km)) // 16):
        if not len(open_):
            return beyond
        own_km = sites_km[open_]
        apart_km = _apart_km(points_km, own_km[0])
        if (spare_km := apart_km.min() - limit_km) > 0:
            settled = _apart_km(own_km, own_km[0]) < spare_km
            beyond[open_[settled]] = True
        else:
            settled = _apart_km(own_km, points_km[apart_km.argmin()]) <= limit_km
        open_ = open_[~settled]
    beyond[open_] = _nearest_km(sites_km[open_], points_km, limit_km) > limit_km
    return beyond


def _apart_km(xyz_km: Floats, one_km: Floats) -> Floats:
    between_km = xyz_km - one_km
    return np.sqrt(np.einsum("ij,ij->i", between_km, between_km))


def _nearest_km(xyz_km: Floats, others_km: Floats, limit_km: float = np.inf) -> Floats:
    """One that is over the limit may be given as infinite."""
    if len(xyz_km) * len(others_km) > _MOST_PAIRS:
        return scipy.spatial.KDTree(others_km).query(xyz_km, distance_upper_bound=limit_km)[0]
    halves_km2 = (others_km**2).sum(axis=1) / 2
    nearest = np.zeros(len(xyz_km), int)
    step = max(_PAIRS_AT_ONCE // len(others_km), 1)
    for first in range(0, len(xyz_km), step):
        own = slice(first, first + step)
        nearest[own] = (xyz_km[own] @ others_km.T - halves_km2).argmax(axis=1)
    return np.linalg.norm(xyz_km - others_km[nearest], axis=1)


def _counted_from_km(cells: Cells, limit: DistanceLimit) -> Floats:
    return cells.xyz_km * (1 - limit.to_rupture * cells.depth_km[:, None] / sphere.RADIUS_KM)


def _chord_km(limit: DistanceLimit) -> float:
    return limit.farthest_km if limit.to_rupture else float(sphere.chord_km(limit.farthest_km))
