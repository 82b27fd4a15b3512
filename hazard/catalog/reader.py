"""Catalogue files as one kind of DataFrame."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazard.arrays import Floats
from hazard.catalog import depths, formats, steps
from hazard.catalog.columns import NAMES
from hazard.catalog.conventions import Conventions, DateOrder, DepthUnit, Direction
from hazard.catalog.magnitude_columns import magnitudes, typed_columns
from hazard.catalog.times import origin_times
from hazard.errors import InputError, suggest, warn
from hazard.lazy import pd
from hazard.schema import checked
from hazard.tables import Table, parse_file, units
from hazard.tables.table import Fault

MAX_BYTES = 2 * 10**9
_LINES_NAMED = 10


class Reading(NamedTuple):
    """A file's sound events, and what was wrong with its other rows."""

    events: pd.DataFrame
    faults: dict[int, Fault]  # by line
    unit: str  # what counts as a line


def read_catalog(
    path: str | os.PathLike[str],
    columns: Mapping[str, str] | None = None,
    *,
    depth_unit: DepthUnit | None = None,
    depth_positive: Direction | None = None,
    date_order: DateOrder | None = None,
    utc_offset_hours: float | None = None,
) -> pd.DataFrame:
    """Read the events of an earthquake catalogue, in the file's order.

    A bad row is left out, with a warning. A file that is mostly bad is refused.

    Parameters
    ----------
    path : path
        A table with a header, such as ComCat's or ISC-GEM's CSV or an .xlsx workbook, or a QuakeML,
        GeoJSON, ISF, NDK, Nordic, JMA, Centennial, ZMAP or USGS NSHM file, of up to 2 GB. The
        format is recognised by content.
    columns : mapping, optional
        Our names to a plain table's own headers, such as `{"depth": "Herdtiefe"}`.
    depth_unit : {"km", "m"}, optional
        Of depths and location errors, where the file does not say. By default km.
    depth_positive : {"down", "up"}, optional
        By default depths that are all negative are heights.
    date_order : {"dmy", "mdy"}, optional
        Of dates such as 01/02/2024, where no other date settles it.
    utc_offset_hours : float, optional
        East of UTC, for times that name no zone.

    Returns
    -------
    DataFrame
        `time` (UTC), `lon`, `lat`, `depth` (km, down), `mag`, `mag_type`, `event_type`, `id`,
        `horizontal_error` and `depth_error` (km), and `date_guessed`, which marks an unknown month
        or day read as the first. What is missing is NaN, NaT or empty. `attrs["steps"]` says what
        was read. For a table, `attrs["columns"]` gives the header that each of our names came
        from, and `attrs["unused"]` the other headers.

    Examples
    --------
    >>> with open("events.csv", "w") as file:
    ...     print("time,longitude,latitude,Herdtiefe,mag", file=file)
    ...     print("2018-11-30T17:29:29Z,-149.96,61.35,46700,7.1", file=file)
    >>> events = hazard.read_catalog("events.csv", {"depth": "Herdtiefe"}, depth_unit="m")
    >>> events[["lon", "lat", "depth", "mag"]]
          lon    lat  depth  mag
    0 -149.96  61.35   46.7  7.1
    """
    given = {
        "columns": dict(columns or {}),
        "depth_unit": depth_unit,
        "depth_positive": depth_positive,
        "date_order": date_order,
        "utc_offset_hours": utc_offset_hours,
    }
    return read_events(Path(path).expanduser(), checked(Conventions, given))


def read_events(path: Path, given: Conventions) -> pd.DataFrame:
    if path.is_file() and (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"{path}: {size / 1e9:.1f} GB; the limit is {MAX_BYTES / 1e9:g} GB, so split it"
        )
    reading = parse_file(path, partial(parse_catalog, given=given))
    _refuse_if_mostly_bad(reading, path)
    if reading.faults:
        lines = list(reading.faults)
        more = ", ..." if len(lines) > _LINES_NAMED else ""
        where = (
            f"{reading.unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_LINES_NAMED]))}"
        )
        report_left_out(reading.events, list(reading.faults.values()), str(path), where + more)
    return reading.events


def report_left_out(events: pd.DataFrame, faults: list[Fault], name: str, where: str) -> None:
    total = len(events) + len(faults)
    steps.note(events, f"{len(faults):,} left out as incomplete or unreadable: {where}")
    warn(
        f"{name}: {len(faults):,} of {total:,} events left out ({where}); mend them to have them "
        f"counted. The first is at {faults[0].message}",
        share=len(faults) / total,
    )


def parse_catalog(text: str, path: Path, given: Conventions) -> Reading:
    for name in dict(given.columns).keys() - {*NAMES}:
        raise InputError(f"columns: unknown name '{name}'; {suggest(name, NAMES, most=40)}")
    kind, (table, unused, notes) = formats.read(text, path, dict(given.columns))
    assert table.faults is not None
    lon, lat = table.lon_lat()
    depth, unit_km = depths.depths_km(table, given, notes)
    time, guessed = origin_times(table, given, notes)
    mag, mag_type = magnitudes(table, depth, chosen="mag" in dict(given.columns))
    depths.warn_of_metres(table, depth, mag, given)
    events = pd.DataFrame(
        {"time": time, "lon": lon, "lat": lat, "depth": depth, "mag": mag, "mag_type": mag_type}
        | {"event_type": [x.lower() for x in table.text("event_type")], "id": table.text("id")}
        | {name: _errors_km(table, name, unit_km) for name in ("horizontal_error", "depth_error")}
        | {"date_guessed": guessed}
    )
    events = events.drop(index=list(table.faults)).reset_index(drop=True)
    steps.note(events, f"{path.name}: {len(events):,} events read from {kind}")
    for note in notes:
        steps.note(events, note)
    if vague := events["date_guessed"].sum():
        steps.note(events, f"{vague:,} have an unknown month or day, read as the first")
    if unused is not None:
        events.attrs |= {"columns": dict(table.headers), "unused": tuple(unused)}
        _warn_of_lacking(table, unused)
    faults = {table.lines[row]: fault for row, fault in sorted(table.faults.items())}
    return Reading(events, faults, table.unit)


def _errors_km(table: Table, name: str, unit_km: float) -> Floats:
    """An error that cannot be read is no reason to lose its event."""
    own = replace(table, faults={})
    errors = own.numbers(name, gaps=True)
    if own.faults:
        first = next(iter(own.faults.values())).message
        share = len(own.faults) / len(errors)
        warn(f"{table.path}, {first}; {len(own.faults):,} such are read as unknown", share=share)
    if not (name in table.units or units.split(table.headers.get(name, ""), "km")[1]):
        errors = errors * unit_km
    # Agencies write -1 for an error that they do not know.
    return np.where(errors > 0, errors, np.nan)


def _warn_of_lacking(table: Table, unused: list[str]) -> None:
    sources = {
        "time": ["time", "date", "year"],
        "depth": ["depth"],
        "mag": ["mag", *typed_columns(table), "duration"],
    }
    spare = f"; not used are: {', '.join(unused)[:300]}" if unused else ""
    for name, columns in sources.items():
        if not table.cells.keys() & columns:
            warn(
                f"{table.path}: no column '{name}', so no event has one; "
                f"map it with columns.{name}=HEADER{spare}"
            )


def _refuse_if_mostly_bad(reading: Reading, path: Path) -> None:
    faults = list(reading.faults.values())
    total = len(reading.events) + len(faults)
    wrong = [fault for fault in faults if fault.kind != "missing"]
    # Where many latitudes are impossible, those that are possible are not latitudes either.
    beyond = [fault for fault in wrong if fault[:2] == ("lat", "outside")]
    swapped = len(beyond) > max(1, 0.02 * total) and reading.events["lon"].abs().max() <= 90
    # Bulletins list many events with no magnitude, and are sound.
    lost = [fault for fault in faults if fault[:2] != ("mag", "missing")]
    if swapped or 2 * len(wrong) >= total or 2 * len(lost) > total or reading.events.empty:
        shown = beyond if swapped else wrong or faults
        commonest = Counter(fault[:2] for fault in shown).most_common(1)[0][0]
        first = next(fault for fault in shown if fault[:2] == commonest)
        raise InputError(f"{path}, {first.message} (bad: {len(faults):,} of {total:,} events)")
