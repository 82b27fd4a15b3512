"""Each event's magnitude and its type, from one column or from a column for each type."""

import re
from dataclasses import replace

import numpy as np

from hazard.arrays import Floats
from hazard.catalog import headers
from hazard.catalog.magnitudes import duration_magnitude, preference, type_name
from hazard.errors import warn
from hazard.tables import Table

_LIMITS = (-5, 10)
# What agencies write for no magnitude.
_FILLER = re.compile(r"-9+([.,][09]*)?|99+([.,][09]*)?|9[.,]99*0*")
_NUMBER = r"(?P<mag>-?\d+(?:[.,]\d+)?)"
_WITH_TYPE = (
    re.compile(rf"{_NUMBER}[ -]*\(?(?P<type>m\w*)\)?(?:[ -]+[a-z]+)?", re.I),
    re.compile(rf"(?P<type>m[a-z_]*) *[=:]? *{_NUMBER}", re.I),
)


def typed_columns(table: Table) -> list[str]:
    """Give the names of the columns that each hold one type, the best first."""
    return sorted((name for name in table.cells if name not in headers.NAMES), key=preference)


def magnitudes(table: Table, depth_km: Floats, chosen: bool) -> tuple[Floats, list[str]]:
    """The column `mag`; where that is empty, the best of the others, or one from the duration.

    A `mag` that is named for its type yields to a better type, unless the user has `chosen` it.
    """
    cells = list(table.text("mag"))
    listed = table.text("mag_type")
    names = {cell: type_name(cell) or cell.lower() for cell in set(listed)}
    kind = np.array([names[cell] for cell in listed], object)
    for row, cell in enumerate(cells):
        if "m" in cell.lower() and (
            found := _WITH_TYPE[0].fullmatch(cell) or _WITH_TYPE[1].fullmatch(cell)
        ):
            cells[row] = found["mag"]
            kind[row] = kind[row] or type_name(found["type"])
    kind[kind == ""] = headers.magnitude_type(table.headers.get("mag", ""))
    mag = _numbers(table, "mag", cells)
    # The Southern California network writes 0.00 and "n" for none.
    mag[(kind == "n") & (mag == 0)] = np.nan
    others = {name: _numbers(table, name, table.cells[name]) for name in typed_columns(table)}
    if {"duration", "station_distance"} <= table.cells.keys():
        seconds = table.numbers("duration", 0.01, gaps=True)
        others["md"] = np.where(
            np.isnan(others.get("md", np.nan)),
            duration_magnitude(seconds, depth_km, table.numbers("station_distance", 0, gaps=True)),
            others.get("md", np.nan),
        )
    # Tables with a column for each type often write 0 for none.
    zero_is_none = len(others) + ("mag" in table.cells) > 1
    named = headers.magnitude_type(table.headers.get("mag", ""))
    if others and named:
        mag[mag == 0] = np.nan
    for name, values in others.items():
        known = np.isfinite(values) & ~((values == 0) & zero_is_none)
        better = bool(named) and not chosen and preference(name) < preference(named)
        use = known & (
            np.isnan(mag) | (better & (kind == named)) | ((mag == values) & (kind == ""))
        )
        mag[use] = values[use]
        kind[use] = name
    for row in np.flatnonzero(np.isnan(mag)).tolist():
        if _FILLER.fullmatch(cells[row]):
            table.refuse(row, "mag", f"{cells[row]} stands for no magnitude", "missing")
    if codes := sorted(name for name in names.values() if name.isdecimal()):
        warn(
            f"{table.path}: the magnitude types are codes, such as {codes[0]}; "
            f"give to_mw a rule for each, as in [{{type: '{codes[0]}', intercept: 0.2}}]"
        )
    return mag, kind.tolist()


def _numbers(table: Table, name: str, cells: list[str]) -> Floats:
    cells = ["" if "9" in cell[:2] and _FILLER.fullmatch(cell) else cell for cell in cells]
    return replace(table, cells=table.cells | {name: cells}).numbers(name, *_LIMITS, gaps=True)
