"""A part of a source whose coordinates have slipped: a corner, a section, a row or a branch.

The rest of the source is in range, so its curves look sound.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hazard.arrays import Floats
from hazard.checks import words
from hazard.errors import warn
from hazard.geometry import sphere
from hazard.schema import Section
from hazard.sources.grid import GridSource
from hazard.study.plan import Plan
from hazard.study.reach import slips
from hazard.study.source_groups import SourcePlan

_PLACES = ("trace", "polygon", "edges", "profiles", "corners", "points")
_PARTS = ("sections", "surface", "surfaces")
_FAR_KM = 1500.0  # longer than any rupture
_GAP = 5  # strays are this many times as far as the rest reach
_SITES = 64


def warn_of_strays(plan: Plan) -> None:
    if plan.job_tables:
        return
    block_of = {name: block for block, names in plan.blocks.items() for name in names}
    places: dict[str, list[Floats]] = {}
    for source in plan.sources:
        places.setdefault(block_of.get(source.name, source.name), []).extend(_places(source))
    sites_km = plan.sites.xyz_km[sphere.spread(len(plan.sites), _SITES)]
    found = {
        name: said
        for name, each in places.items()
        if each and (said := _strays(np.concatenate(each), sites_km))
    }
    if found:
        (first, said), *others = found.items()
        likewise = (
            f". Check {words.named('source', [name for name, _ in others])} too" if others else ""
        )
        warn(f"the source '{first}' {said}{likewise}")


def _places(source: SourcePlan) -> Iterator[Floats]:
    """Lon and lat as they were given, in any branch."""
    for geometry in source.geometries:
        if isinstance(geometry.source, GridSource):
            yield np.c_[geometry.cells.lon, geometry.cells.lat]
        elif typed := list(_typed(geometry.source)):
            yield np.array(typed)


def _typed(node: Any) -> Iterator[tuple[float, ...]]:
    if isinstance(node, Section):
        for key in (*_PLACES, *_PARTS):
            yield from _typed(getattr(node, key, None))
    elif isinstance(node, tuple) and node and isinstance(node[0], int | float):
        yield node[:2]
    elif isinstance(node, tuple):
        for own in node:
            yield from _typed(own)


def _strays(places: Floats, sites_km: Floats) -> str:
    """In words; empty unless one slip would bring all that lie far from the rest back to them."""
    xyz_km = sphere.to_xyz_km(*places.T)
    if np.linalg.norm(np.ptp(xyz_km, axis=0)) < _FAR_KM / 2:
        return ""
    home_km = xyz_km[np.max([xyz_km @ site_km for site_km in sites_km], axis=0).argmax()]
    apart_km = sphere.distance_km(xyz_km, home_km)
    far = apart_km > _FAR_KM
    if not far.any() or apart_km[~far].max() > (near_km := apart_km[far].min() / _GAP):
        return ""
    lon, lat = sphere.wrap_lon(places[far, 0]), places[far, 1]
    rest = {*map(tuple, places[~far].tolist())}
    mended = {
        slip: sphere.distance_km(sphere.to_xyz_km(*own), home_km).max()
        for slip, own in slips(lon, lat).items()
        # A long source may simply be symmetric about the equator or the meridian.
        if not rest.issuperset(map(tuple, np.transpose(own).tolist()))
    }
    slip = min(mended, key=mended.__getitem__, default="")
    if not slip or mended[slip] > near_km:
        return ""
    return (
        f"has {len(lon):,} of its {len(places):,} points, as [{lon[0]:g}, {lat[0]:g}], "
        f"{apart_km[far].min():,.0f} km or more from the rest, so part of its hazard is "
        f"misplaced. {slip}"
    )
