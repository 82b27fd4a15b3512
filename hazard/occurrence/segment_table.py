"""A table of segments, which forecasts and moment balances both read."""

from __future__ import annotations

import math
from collections.abc import Collection
from pathlib import Path

import numpy as np

from hazard.errors import InputError, suggest, warn
from hazard.lazy import pd
from hazard.occurrence.arguments import MOMENT_RATE_RANGE_DYN_CM_YR, AnyTable, as_table, names
from hazard.occurrence.moment import plate_moment_rate
from hazard.occurrence.section import APERIODICITY_RANGE, LOG10_MEAN_RANGE, LOG10_SD_RANGE
from hazard.tables import Table

ALEUTIANS = "aleutians"
ALEUTIANS_YEAR = 1983
DATA = Path(__file__).parents[1] / "data"
RATE = "moment_rate_dyn_cm_yr"
PLATE = ("slip_rate_mm_yr", "length_km", "width_km")

Row = dict[str, float]  # a segment's numbers, less the empty ones

_YEARS = (1e-3, 1e9)
_RANGES = {
    "last_event_year": (-math.inf, math.inf),
    "mean_years": _YEARS,
    "sd_years": _YEARS,
    "aperiodicity": APERIODICITY_RANGE,
    "log10_mean": LOG10_MEAN_RANGE,
    "log10_sd": LOG10_SD_RANGE,
    "normal_mean_years": _YEARS,
    "normal_sd_years": _YEARS,
    "mmin": (0, 10),
    "last_magnitude": (0, 10),
    RATE: MOMENT_RATE_RANGE_DYN_CM_YR,
    "slip_rate_mm_yr": (1e-3, 300),
    "length_km": (0.1, 1e4),
    "width_km": (0.1, 1e3),
}
_ALIASES = {
    "segment": ("name", "zone", "source"),
    "last_event_year": ("last_event", "year_of_last_event"),
    "mean_years": ("mean_interval_years", "mean_recurrence_years", "mean (years)"),
    "aperiodicity": ("cov", "cv"),
}
_COLUMNS = {name: (name, *_ALIASES.get(name, ())) for name in ("segment", *_RANGES)}


def is_built_in(given: AnyTable) -> bool:
    """Tell the built-in's name from a table, and refuse a word that is neither."""
    if not isinstance(given, str):
        return False
    if given != ALEUTIANS and given.isalpha() and not Path(given).is_file():
        raise InputError(f"'{given}' is no file or built-in table; {suggest(given, [ALEUTIANS])}")
    return given == ALEUTIANS


def warn_of_unused(table: Table, known: Collection[str]) -> None:
    for header in filter(None, table.cells):
        if header not in known and not header.casefold().startswith(("note", "comment")):
            warn(f"{table.path}: column '{header}' is not used; {suggest(header, known, 20)}")


def read_rows(given: AnyTable) -> tuple[Table, dict[str, Row]]:
    """Give the table, for its errors, and each segment's numbers in its order."""
    table = as_table(
        DATA / "aleutians_1983.csv" if is_built_in(given) else given, _COLUMNS, _RANGES
    )
    warn_of_unused(table, _COLUMNS)
    numbers = {name: table.numbers(name, *limits, gaps=True) for name, limits in _RANGES.items()}
    rows: dict[str, Row] = {}
    for row, name in enumerate(names(table, "segment")):
        if name in rows:
            raise table.error(row, "segment", f"'{name}' is there twice; rename one")
        rows[name] = {key: float(own[row]) for key, own in numbers.items() if np.isfinite(own[row])}
    return table, rows


def moment_rate(cells: Row) -> float:
    """In dyn cm a year: as stated, or else from the plate's slip; NaN without either."""
    if RATE in cells:
        return cells[RATE]
    if all(name in cells for name in PLATE):
        return float(plate_moment_rate(*(cells[name] for name in PLATE)))
    return math.nan


def read_moment_rates(given: AnyTable) -> pd.DataFrame:
    """Give `moment_rate_dyn_cm_yr`, which each segment must have, and `length_km`, by name."""
    table, rows = read_rows(given)
    for row, cells in enumerate(rows.values()):
        if math.isnan(moment_rate(cells)):
            raise table.error(row, RATE, f"a number is missing; give it, or {', '.join(PLATE)}")
    found = pd.DataFrame(
        [(moment_rate(cells), cells.get("length_km", math.nan)) for cells in rows.values()],
        index=pd.Index(list(rows), name="segment"),
        columns=[RATE, "length_km"],
    )
    if is_built_in(given):
        # The gap has a row for each half's last event, and both have the size of the whole.
        return found.drop("Shumagin 1788").rename({"Shumagin 1847": "Shumagin"})
    return found
