"""Contexts, intensity measures and motions as the columns of users' tables."""

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.gmm.model import UNITS
from hazard.imt import PGV_PERIOD, only_from_openquake, period_s
from hazard.schema import MAX_DEPTH_KM, VS30_RANGE_M_S
from hazard.tables import Table

# By field of `Context`.
HEADERS = {
    "mag": ("mag", "magnitude", "mw"),
    "rjb": ("rjb",),
    "rrup": ("rrup",),
    "rhypo": ("rhypo",),
    "repi": ("repi",),
    "hypo_depth": ("hypo_depth", "depth"),
    "ztor": ("ztor",),
    "rake": ("rake",),
    "vs30": ("vs30",),
    "dip": ("dip",),
    "width": ("width",),
    "rx": ("rx",),
    "ry0": ("ry0",),
    "vs30measured": ("vs30measured", "vs30_measured"),
    "z1pt0": ("z1pt0", "z1pt0 (m)", "z1pt0_m"),
    "z2pt5": ("z2pt5", "z2pt5_km"),
    "backarc": ("backarc",),
}
# The fields that are true or false, and all those that a user may leave out.
FLAGS = ("vs30measured", "backarc")
OPTIONAL = (*FLAGS, "z1pt0", "z2pt5")
LIMITS = {
    "mag": (0.0, 10.0),
    **dict.fromkeys(("rjb", "rrup", "rhypo", "repi", "ry0"), (0.0, 20_000.0)),
    "rx": (-20_000.0, 20_000.0),
    **dict.fromkeys(("hypo_depth", "ztor", "zbot"), (0.0, MAX_DEPTH_KM)),
    "rake": (-180.0, 180.0),
    "dip": (0.0, 90.0),
    "azimuth": (0.0, 360.0),
    "width": (0.0, 1000.0),
    "vs30": VS30_RANGE_M_S,
    "z1pt0": (0.0, 10_000.0),
    "z2pt5": (0.0, 20.0),  # below the deepest basins, yet above nearly any depth in m
    **dict.fromkeys(FLAGS, (0.0, 1.0)),
}
_FLAG_WORDS = {
    **dict.fromkeys(("1", "1.0", "true", "yes"), 1.0),
    **dict.fromkeys(("0", "0.0", "false", "no"), 0.0),
}
_NOT_KNOWN = ("-999", "-999.0")  # as OpenQuake's site models have it
# Well above anything recorded, and below most tables that are in cm/s2.
_MOST_G = 30.0
_MOST_CM_S = 2000.0


def field_values(table: Table, field: str, empty_flag: float = 0.0) -> Floats:
    """A field of `Context`. An empty cell is NaN, or `empty_flag` in a flag."""
    if field in FLAGS:
        cells = table.text(field)
        for row, cell in enumerate(cells):
            if cell and cell.casefold() not in _FLAG_WORDS:
                raise table.error(row, field, f"'{cell}' is neither true nor false")
        return np.array([_FLAG_WORDS.get(cell.casefold(), empty_flag) for cell in cells])
    if field in OPTIONAL:
        table.cells[field] = [cell * (cell not in _NOT_KNOWN) for cell in table.cells[field]]
    hint = f"; give it in{UNITS[field]}, or leave the cell empty" if field in OPTIONAL else ""
    return table.numbers(field, *LIMITS[field], gaps=True, hint=hint)


def periods_s(table: Table, column: str) -> Floats:
    """Of intensity measures in any of their spellings; -1 is PGV, as is usual in tables."""
    cells = table.text(column)
    found = {"-1": PGV_PERIOD, "-1.0": PGV_PERIOD}
    for row, cell in enumerate(cells):
        if cell not in found:
            try:
                found[cell] = period_s(cell.replace(",", "."))
            except InputError as error:
                raise table.error(row, column, str(error)) from None
            if only_from_openquake(cell.replace(",", ".")):
                raise table.error(row, column, f"a table may hold PGA, PGV and SA, but not {cell}")
    return np.array([found[cell] for cell in cells])


def motions(
    table: Table, column: str, period: Floats | float, gaps: bool = False, real: ArrayLike = True
) -> Floats:
    """In g, or in cm/s where the period is PGV's. Rows that are not `real` may be of any size."""
    values = table.numbers(column, gaps=gaps, unit="cm/s" if np.all(period == PGV_PERIOD) else "g")
    most = np.where(period == PGV_PERIOD, _MOST_CM_S, _MOST_G)
    wrong = (values <= 0) | (values > np.where(real, most, np.inf))
    if wrong.any():
        row = int(wrong.argmax())
        raise table.error(
            row, column, f"{values[row]:g} is no motion in g (or cm/s for PGV); give it unlogged"
        )
    return values
