"""Each event's origin time, from one column or from many."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hazard.arrays import Floats, Mask
from hazard.catalog import headers
from hazard.catalog.conventions import Conventions
from hazard.errors import warn
from hazard.tables import Table, clocks, dates
from hazard.tables.table import MISSING

Moments = NDArray[np.datetime64]

_NUMBER = re.compile(r"-?\d+(?:[.,]\d*)?(?:e\+?\d+)?", re.I)
_COMPACT = re.compile(r"(1\d|20)\d\d(0\d|1[0-2])([0-2]\d|3[01])(\d{4}|\d{6}(\.\d*)?)?")
# A spreadsheet may put its first day before a time of day.
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-01)[ T]")
_OWN_ZONE = re.compile(r":\d\d(\.\d*)? ?(Z|UTC|[-+]\d\d:?\d\d)$")
_UNKNOWN = re.compile(r"-1|-9+(\.[09]*)?|99")
_DAY_MS = 86_400_000
# Counts of time: their name, their start, their step in ms, and the values that they may have.
_COUNTS = (
    ("a spreadsheet's days since 1900", "1899-12-30", _DAY_MS, 61, 80_000),
    ("MATLAB's days since the year 0", "-0001-12-31", _DAY_MS, 365_000, 770_000),
    ("seconds since 1970", "1970-01-01", 1000, -1e10, 1e10),
    ("milliseconds since 1970", "1970-01-01", 1, -6e13, 1e13),
)


def origin_times(table: Table, given: Conventions, notes: list[str]) -> tuple[Moments, Mask]:
    """Give each event's time in UTC, and whether its month or day is a guess."""
    time, date = (
        ["" if len(cell) < 5 and cell.lower() in MISSING else cell for cell in table.text(name)]
        for name in ("time", "date")
    )
    by_parts = "year" in table.cells and bool(table.cells.keys() & {"day", "day_of_year"})
    if any(date) or by_parts:
        time = _as_clocks(time)
    date = _from_numbers(table, "date", date, notes)
    time = _from_numbers(table, "time", time, notes)
    cells, clock, source = _joined(date, time, "year" in table.cells)
    offset_hours = _offset_hours(table, given, source, notes)
    # Columns of their own leave no doubt about the century, or the order of day and month.
    plain = not any(re.match(r"\d{4}", cell) or ":" in cell for cell in date) and source == "date"
    if by_parts and plain:
        cells, clock = [""] * len(cells), time
    utc, guessed = _from_text(table, cells, source, given, offset_hours)
    if "hour" in table.cells and any(cells):
        # Beside a full time, the columns of the clock only say the same again.
        untimed = np.array([not dates.split(cell)[1].strip("0:.Z") for cell in cells])
        midnight = _from_text(table, [dates.split(cell)[0] for cell in cells], source, given, 0)[0]
        parts = midnight + _clock(table, [""] * len(cells), offset_hours)
        utc = np.where(untimed & np.array(list(map(bool, table.cells["hour"]))), parts, utc)
    if "year" in table.cells and not all(cells):
        lacking = np.array([not cell for cell in cells])
        own, vague = _from_parts(table, clock, offset_hours)
        utc = np.where(lacking, own, utc)
        guessed = np.where(lacking, vague, guessed)
    marked = np.array([cell.lower() == "true" for cell in table.text("date_guessed")])
    return utc, guessed | marked


def _joined(date: list[str], time: list[str], has_year: bool) -> tuple[list[str], list[str], str]:
    """Each row's date with its clock; the clocks that have no date; the column of the dates."""
    if not any(date) and not has_year:
        return time, [""] * len(time), "time"
    cells = []
    alone = []
    own_dates = 0
    for day, clock in zip(date, time, strict=True):
        if not clock:
            cells.append(day)
        elif dates.split(clock)[0]:
            cells.append(clock)
            own_dates += 1
        elif day:
            start, rest = dates.split(day)
            cells.append(day if start and rest.strip("0:.Z") else f"{start or day} {clock}")
        else:
            cells.append("")
        alone.append("" if cells[-1] else clock)
    return cells, alone, "time" if 2 * own_dates > len(cells) or not any(date) else "date"


def _as_clocks(cells: list[str]) -> list[str]:
    """Times of day as a spreadsheet leaves them: 93500 for 09:35:00, or a part of a day."""
    if all(_DAY_ZERO.match(cell) for cell in cells if cell):
        return [_DAY_ZERO.sub("", cell) for cell in cells]
    numbers = {c: float(c.replace(",", ".")) for c in cells if _NUMBER.fullmatch(c)}
    if not numbers or min(numbers.values()) < 0 or (most := max(numbers.values())) > 246_100:
        return cells
    digits = max(len(re.split("[.,]", cell)[0]) for cell in numbers)
    written = {}
    for cell, number in numbers.items():
        if digits > 4:
            written[cell] = f"{number:010.3f}"
        elif digits > 2:
            written[cell] = f"{number:04.0f}"
        else:
            minutes, ms = divmod(round(number * (_DAY_MS if most < 1 else _DAY_MS / 24)), 60_000)
            written[cell] = f"{minutes // 60}:{minutes % 60}:{ms / 1000}"
    return [written.get(cell, cell) for cell in cells]


def _from_numbers(table: Table, column: str, cells: list[str], notes: list[str]) -> list[str]:
    """Write out the times that are counts of years, days or seconds, judged by the whole column."""
    rows = [row for row, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
    beside_a_date = column == "time" and (any(table.text("date")) or "year" in table.cells)
    if not rows or 2 * sum(bool(_COMPACT.fullmatch(cells[row])) for row in rows) > len(rows):
        return cells
    values = np.array([cells[row].replace(",", ".") for row in rows], float)
    largest = np.abs(values).max()
    header = table.headers[column]
    if beside_a_date and largest < 1e6:
        return cells
    if rounded := [row for row in rows if re.fullmatch(r"\d[.,]\d{,8}e\+?\d+", cells[row], re.I)]:
        raise table.error(
            rounded[0],
            column,
            f"'{cells[rounded[0]]}' has lost its last digits in a spreadsheet; "
            "start again from the agency's file",
        )
    if largest <= 2200:
        if not (values % 1).any() or values.min() < 1000:
            return cells
        kind, utc = "decimal years", _decimal_years(values)
    else:
        # A spreadsheet leaves as text only the dates before its own, so few numbers are mistakes.
        texts = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
        if len(texts) >= len(rows) and not all(re.search(r"1[0-8]\d\d", cell) for cell in texts):
            return cells
        fits = [count for count in _COUNTS if count[3] <= values.min() and values.max() <= count[4]]
        # Whole numbers of six digits may as well be yymmdd, and small ones count from anywhere.
        if (
            not fits
            or (fits[0][2] < _DAY_MS and largest < 1e8)
            or (1e5 < largest < 1e6 and not (values % 1).any())
        ):
            return cells
        kind, start, step_ms = fits[0][:3]
        utc = np.datetime64(start, "ms") + np.round(values * step_ms).astype("timedelta64[ms]")
        if utc.max() > np.datetime64("now") + np.timedelta64(366, "D"):
            return cells
    notes.append(f"'{header}' is read as {kind}, so {cells[rows[0]]} is {str(utc[0])[:19]}")
    if "spreadsheet" in kind and values.min() < 10_000:
        warn(f"{table.path}: {notes[-1]}; if it counts from another day, write dates in its place")
    written = dict(zip(rows, utc.astype(str).tolist(), strict=True))
    # Only a spreadsheet's clock may be local.
    zone = "Z" if "1970" in kind else ""
    return [written[row] + zone if row in written else cell for row, cell in enumerate(cells)]


def _offset_hours(table: Table, given: Conventions, source: str, notes: list[str]) -> float:
    """East of UTC, for the times that do not name their own zone."""
    used = ["time"] if source == "time" and "year" not in table.cells else ["time", "hour", "date"]
    zones = {
        table.headers[name]: zone
        for name in used
        if name in table.headers and (zone := headers.zone(table.headers[name])) is not None
    }
    if source == "date" and len(set(zones.values())) > 1:
        raise table.error(
            0,
            "date",
            f"{' and '.join(map(repr, zones))} are in different zones; "
            "choose a pair with columns.date=HEADER and columns.time=HEADER",
        )
    header, zone = next(iter(zones.items()), ("", None))
    hours = given.utc_offset_hours
    zoned = all(_OWN_ZONE.search(cell) for cell in table.cells.get("time", ["-"]) if cell)
    if isinstance(zone, str) and hours is None and not zoned:
        warn(
            f"{table.path}: '{header}' seems to be local time, but is read as UTC, so events may "
            "not pair off with another catalogue's; give utc_offset_hours, even if it is 0"
        )
    elif isinstance(zone, int | float):
        if hours not in (None, zone):
            warn(f"{table.path}: '{header}' states its zone, so utc_offset_hours is not applied")
        hours = zone
    if hours:
        notes.append(f"times without a zone of their own are converted from UTC{hours:+g}")
    return hours or 0.0


def _from_text(
    table: Table, cells: Sequence[str], column: str, given: Conventions, offset_hours: float
) -> tuple[Moments, Mask]:
    day_first = headers.day_first(table.headers.get(column, ""))
    if given.date_order:
        day_first = given.date_order == "dmy"
    try:
        times = dates.parse_times(cells, day_first, offset_hours)
    except dates.TwoReadings as doubt:
        mend = "choose with date_order=dmy or date_order=mdy"
        raise table.error(doubt.row, column, f"{doubt.message}; {mend}") from None
    for row, message in times.bad.items():
        table.refuse(
            row, "time" if "time of day" in message and "time" in table.cells else column, message
        )
    return times.utc, times.guessed


def _part(table: Table, name: str, most: float) -> Floats:
    """A month, an hour or the like; 0 where it is not known."""
    cells = ["" if _UNKNOWN.fullmatch(cell) else cell for cell in table.text(name)]
    if name == "month":
        cells = [str(dates.month_number(cell) or cell) for cell in cells]
    own = replace(table, cells=table.cells | {name: cells})
    return np.nan_to_num(own.numbers(name, 0, most, gaps=True))


def _clock(table: Table, clock: Sequence[str], offset_hours: float) -> NDArray[np.timedelta64]:
    """The time since midnight UTC. As a duration, it lets second 60 and hour 24 roll over."""
    seconds = 3600 * _part(table, "hour", 24) + 60 * _part(table, "minute", 60)
    seconds += _part(table, "second", 99.999)
    seconds -= 3600 * offset_hours * np.array(list(map(bool, table.text("hour"))))
    for row, cell in enumerate(clock):
        try:
            if cell:
                # A clock of hours and minutes may have its seconds beside it.
                beside = seconds[row] if "hour" not in table.cells and cell.count(":") < 2 else 0
                seconds[row] = clocks.seconds(cell, offset_hours) + beside
        except ValueError as error:
            table.refuse(row, "time", f"'{cell}' {error}; write it as 11:46:56")
    return np.round(1000 * seconds).astype("timedelta64[ms]")


def _decimal_years(year: Floats) -> Moments:
    zero = np.zeros(len(year))
    start, end = (dates.midnights(year // 1 + more, zero, zero).utc for more in (0, 1))
    return start + (end - start) * np.nan_to_num(year % 1)


def _from_parts(table: Table, clock: Sequence[str], offset_hours: float) -> tuple[Moments, Mask]:
    year = table.numbers("year", -3000, 3000, gaps=True)
    short = (year >= 0) & (year < 100)
    # Vesuvius shook in 62, but a list that leaps from then to our times has dropped its centuries.
    if short.any() and not (~short & (year < 1900)).any():
        row = int(short.argmax())
        raise table.error(
            row, "year", f"{year[row]:g} could be in any century; write all four digits"
        )
    month = _part(table, "month", 12)
    day = _part(table, "day", 31)
    decimal = bool(np.nan_to_num(year % 1).any())
    # A decimal year may have been rounded across New Year, which the month shows.
    whole = np.where(decimal & (month > 0), np.round(year - (month - 0.5) / 12), np.floor(year))
    utc, guessed, bad = dates.midnights(whole, month, day)
    for row, message in bad.items():
        table.refuse(row, "day", message)
    if "day_of_year" in table.cells and "day" not in table.cells:
        number = table.numbers("day_of_year", 1, 366, gaps=True)
        guessed = np.isnan(number)
        days = (np.nan_to_num(number, nan=1) - 1).astype(int).astype("timedelta64[D]")
        utc = dates.midnights(whole, 0 * month, 0 * day).utc + days
    elif "day" not in table.cells and not decimal:
        lacking = "day" if "month" in table.cells else "month"
        warn(
            f"{table.path}: no column '{lacking}', so no event has a full date and none is "
            f"declustered; map it with columns.{lacking}=HEADER"
        )
    by_fraction = guessed & (np.nan_to_num(year % 1) > 0)
    utc = np.where(by_fraction, _decimal_years(year), utc + _clock(table, clock, offset_hours))
    return utc, guessed & ~by_fraction
