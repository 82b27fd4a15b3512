"""Depths in km, counted downwards, from files that may have metres or heights."""

import re
from dataclasses import replace

import numpy as np

from hazard.arrays import Floats
from hazard.catalog.conventions import Conventions
from hazard.errors import warn
from hazard.schema import MAX_DEPTH_KM
from hazard.tables import Table, units

_HIGHEST_KM = 10.0
_HIGHEST_GROUND_KM = 5.0  # under which earthquakes are commonly located
# A letter or a star marks a depth that was fixed.
_MARKED = re.compile(r"([-+]?\d+(?:[.,]\d*)?) ?(?:km|[*fgdnr]|\(?fix(?:ed)?\)?)", re.I)
_FILLERS = (-9999, -999.9, -999, 999, 999.9, 9999)
_METRES = "if they are in metres, say depth_unit=m"


def depths_km(table: Table, given: Conventions, notes: list[str]) -> tuple[Floats, float]:
    """Give the depths, and the km in the file's unit of length where it states none."""
    if "depth" not in table.cells:
        return table.numbers("depth", gaps=True), 1.0
    cells = [found[1] if (found := _MARKED.fullmatch(c)) else c for c in table.cells["depth"]]
    in_header = units.split(table.headers["depth"], "km")[1]
    stated = in_header or table.units.get("depth", "")
    stated_km = table.factor("depth", "km")
    # As written: the stated unit is weighed against the key before it is applied.
    bare = replace(table, cells=table.cells | {"depth": cells}, units={})
    raw = bare.numbers("depth", gaps=True, unit=in_header or "km")
    fillers = np.isin(raw, _FILLERS)
    # Among heights, -99 may be a true one.
    doubtful = np.isin(raw, (-99, -99.9))
    if not (raw[~fillers & ~doubtful] < -_HIGHEST_GROUND_KM).any() and (raw > 0).any():
        fillers |= doubtful
    unit_km = _unit_km(table, raw[~fillers & ~np.isnan(raw)], stated, stated_km, given)
    if unit_km != 1:
        fillers &= np.abs(raw) != 999  # a likely depth in metres
        notes.append(f"depths are converted from {stated if unit_km == stated_km else 'm'}")
    if fillers.any():
        notes.append(f"{fillers.sum():,} have a depth such as {raw[fillers][0]:g}, read as unknown")
    km = np.where(fillers, np.nan, raw / (1 / unit_km))
    if _are_heights(table, km[~np.isnan(km)], given):
        notes.append("depths are negative downwards, so their signs are changed")
        km = 0.0 - km
    for row in np.flatnonzero((km < -_HIGHEST_KM) | (km > MAX_DEPTH_KM)).tolist():
        mend = (
            f"use km, or {_METRES}" if km[row] > 0 else "if they are heights, say depth_positive=up"
        )
        said = f"{cells[row]} is outside {-_HIGHEST_KM:g} to {MAX_DEPTH_KM:g} km; {mend}"
        table.refuse(row, "depth", said, "outside")
    return km, 1.0 if stated else unit_km


def warn_of_metres(table: Table, km: Floats, mag: Floats, given: Conventions) -> None:
    """Depths of a few hundred may be metres in a mine; so deep, such small events go unseen."""
    known = ~np.isnan(km + mag)
    if (
        known.any()
        and not given.depth_unit
        and np.median(km[known]) > 200
        and 0 < np.median(mag[known]) < 2.5
    ):
        warn(
            f"{table.path}: half of the events are deeper than {np.median(km[known]):g} km, though "
            f"they are small; {_METRES}, and otherwise depth_unit=km"
        )


def _unit_km(table: Table, raw: Floats, stated: str, stated_km: float, given: Conventions) -> float:
    size = np.abs(raw)
    too_deep = int((size > MAX_DEPTH_KM).sum())
    like_metres = too_deep > max(1, 0.02 * len(size)) or 0 < too_deep == np.count_nonzero(size)
    like_km = not too_deep and size.any()
    if given.depth_unit is None:
        if like_metres and stated_km == 1:
            row = int(np.argmax([_is_large(cell) for cell in table.cells["depth"]]))
            raise table.error(
                row,
                "depth",
                f"{too_deep:,} of {len(size):,} depths are over {MAX_DEPTH_KM:g}; "
                f"use km, or {_METRES}",
            )
        if like_km and stated_km == 1e-3 and len(size) > 2 and 1 < np.median(size) < 100:
            warn(
                f"{table.path}: depths are in m, but half are under {np.median(size):g}; "
                "if they are in km, say depth_unit=km, and otherwise depth_unit=m"
            )
        return stated_km
    wanted_km = units.factor(given.depth_unit, "km")
    fits = too_deep > 0 if given.depth_unit == "m" else like_km
    # One key serves all the files of a merge, so it overrules a file only where the values agree.
    if stated and wanted_km != stated_km and not fits:
        warn(f"{table.path}: its depths are in {stated}, so depth_unit is not applied to it")
        return stated_km
    if not stated and given.depth_unit == "m" and like_km and np.median(size) < 100:
        warn(
            f"{table.path}: with depth_unit=m, no event is deeper than {size.max() / 1000:g} km; "
            "if this file is in km, call its column depth_km"
        )
    return wanted_km


def _is_large(cell: str) -> bool:
    whole = re.match(r"[-+]?(\d+)", cell.replace(" ", ""))
    return bool(whole and int(whole[1]) > MAX_DEPTH_KM)


def _are_heights(table: Table, km: Floats, given: Conventions) -> bool:
    # As `hazard locate` writes, whose events may all lie above the sea.
    if set(table.text("depth_positive")) == {"down"}:
        return False
    negative = (km < 0).sum() > 2 * (km > 0).sum() and km.max() <= _HIGHEST_GROUND_KM
    if given.depth_positive == "up" and (km > _HIGHEST_KM).any() and not (km < -_HIGHEST_KM).any():
        warn(f"{table.path}: its depths count downwards, so depth_positive is not applied to it")
        return False
    if given.depth_positive:
        return given.depth_positive == "up"
    if negative and km.min() >= -_HIGHEST_GROUND_KM:
        # Under a volcano, most events may truly lie above the sea.
        heights = not (km > 0).any()
        warn(
            f"{table.path}: the negative depths may be heights, or lie above sea level, and are "
            f"read as {'heights' if heights else 'above it'}; choose with depth_positive=up or down"
        )
        return heights
    return bool(negative)
