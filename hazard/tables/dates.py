"""Dates as agencies publish them and as spreadsheets write them back."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from hazard.arrays import Floats, Mask
from hazard.tables import clocks
from hazard.tables.text import half_width

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january ene enero gen gennaio januar januari janv janvier",
            "feb february febrero febbraio februar februari fev févr février",
            "mar march marzo mär märz mrz maret mars",
            "apr april abr abril aprile avr avril",
            "may mayo mag maggio mai mei",
            "jun june junio giu giugno juni juin",
            "jul july julio lug luglio juli juil juillet",
            "aug august ago agosto agu agt agustus août",
            "sep sept september septiembre set settembre septembre",
            "oct october octubre ott ottobre okt oktober out octobre",
            "nov november noviembre novembre",
            "dec december dic diciembre dicembre dez dezember des desember déc décembre",
        ],
        start=1,
    )
    for name in names.split()
}
_WORD = r"(?P<m>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_YEAR_LAST = re.compile(r"(?P<m>\d\d?)(?P<mark>[./-]) ?(?P<d>\d\d?)(?P=mark) ?(?P<y>\d{4})(?!\d)")
_DATES = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<y>-\d{1,4}|\d{3,4})[-/. 年] *(?P<m>\d\d?)[-/. 月] *(?P<d>\d\d?)(?!\d)日?",
        _YEAR_LAST.pattern,
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?=$|[^\d.]|\d{4}(\d\d)?(?!\d))",
        rf"(?P<y>\d{{4}})[-/ ]*{_WORD}[-/ ]*{_DAY}(?!\d)",
        rf"{_WEEKDAY}{_DAY}[-/ .]*(?:de )?{_WORD}[-/ ,]*(?:de )?(?P<y>\d{{4}})(?!\d)",
        rf"{_WEEKDAY}{_WORD}[-/ ]+{_DAY}[-/ ,]+(?P<y>\d{{4}})(?!\d)",
        r"(?P<y>-?\d{4})(?:[-/](?P<m>\d\d?))?$",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?Z?")
_BEFORE_CLOCK = re.compile(r"[T_:]|,?\s*(?:- |at )?\s*", re.I)
_FULL_YEAR = re.compile(r"(?<![\d.:+])\d{4}(?![\d:])")
_MEND = "write dates as 2004-03-17T11:46:56"


@dataclass
class TwoReadings(Exception):
    """A column whose day and month cannot be told apart, with a row that shows it."""

    row: int
    message: str


class Times(NamedTuple):
    """A column of times.

    Attributes
    ----------
    utc
        In milliseconds; NaT for an empty cell, and for a bad one.
    guessed
        An unknown month or day was read as the first.
    bad
        What is wrong, by row from 0.
    """

    utc: NDArray[np.datetime64]
    guessed: Mask
    bad: dict[int, str]


def month_number(name: str) -> int | None:
    """Give the number of a month's name, or None."""
    return _MONTHS.get(name.casefold().rstrip("."))


def split(cell: str) -> tuple[str, str]:
    """Part a cell into its date, which is "" if it starts with none, and its clock.

    Examples
    --------
    >>> split("2012 FEB  7   03 15 42.6")
    ('2012 FEB  7', '03 15 42.6')
    """
    found = _date(cell)
    return (found[0], _clock_after(found)) if found else ("", cell)


def parse_times(
    cells: Sequence[str], day_first: bool | None = None, offset_hours: float = 0.0
) -> Times:
    """Read a column of times.

    Parameters
    ----------
    cells
        Dates, each with or without a clock and a zone.
    day_first
        Whether 01/02/2024 is in February. By default the whole column is asked.
    offset_hours
        East of UTC, for the cells that name no zone.

    Raises
    ------
    TwoReadings
        If nothing settles the order of day and month.

    Examples
    --------
    >>> str(parse_times(["17/03/2004 11:46"]).utc[0])
    '2004-03-17T11:46:00.000'
    """
    if not offset_hours and all(_ISO.fullmatch(cell) or not cell for cell in cells):
        try:
            utc = np.array([cell.rstrip("Z") for cell in cells], dtype="datetime64[ms]")
            return Times(utc, np.zeros(len(cells), bool), {})
        except ValueError:
            pass  # the slow path names the row
    day_first = _day_first(cells) if day_first is None else day_first
    parts = np.full((len(cells), 4), np.nan)
    bad = {}
    for row, cell in enumerate(cells):
        try:
            if cell:
                parts[row] = _parts(half_width(cell), day_first, offset_hours)
        except ValueError as error:
            bad[row] = f"'{cell}' {error}; {_MEND}"
    year, month, day, seconds = parts.T
    days = midnights(year, month, day)
    # Microseconds are cut off, as on the quick path.
    clock = np.floor(np.nan_to_num(seconds) * 1000 + 1e-4).astype("timedelta64[ms]")
    return Times(days.utc + clock, days.guessed, bad | days.bad)


def midnights(year: Floats, month: Floats, day: Floats) -> Times:
    """Give the start of each day. A month or day of 0 is unknown, and so is a year of NaN."""
    known = ~np.isnan(year)
    year, month, day = (np.nan_to_num(part).astype(int) for part in (year, month, day))
    months = ((year - 1970) * 12 + month.clip(1) - 1).astype("datetime64[M]")
    days = months + (day.clip(1) - 1).astype("timedelta64[D]")
    # Old dates are taken as written, so a leap day of the Julian calendar alone becomes 1 March.
    julian = (month == 2) & (day == 29) & (year % 4 == 0) & (year < 1900)
    wrong = known & ((month > 12) | ((days.astype("datetime64[M]") != months) & ~julian))
    bad = {
        row: f"{year[row]}-{month[row]:02} has no day {day[row]}"
        for row in np.flatnonzero(wrong).tolist()
    }
    utc = days.astype("datetime64[ms]")
    utc[wrong | ~known] = np.datetime64("NaT")
    return Times(utc, known & (month * day == 0), bad)


def _date(cell: str) -> re.Match[str] | None:
    for pattern in _DATES:
        found = pattern.match(cell)
        if found and (not (found["m"] or "").isalpha() or month_number(found["m"])):
            return found
    return None


def _clock_after(date: re.Match[str]) -> str:
    gap = _BEFORE_CLOCK.match(date.string, date.end())
    return date.string[gap.end() if gap else date.end() :]


def _day_first(cells: Sequence[str]) -> bool:
    dates = [(row, m) for row, cell in enumerate(cells) if (m := _YEAR_LAST.match(cell))]
    day_first = [row for row, m in dates if int(m["m"]) > 12 >= int(m["d"])]
    month_first = [row for row, m in dates if int(m["d"]) > 12 >= int(m["m"])]
    if day_first and month_first:
        early, late = sorted([day_first[0], month_first[0]])
        raise TwoReadings(
            late, f"'{cells[late]}' and '{cells[early]}' order day and month differently"
        )
    doubtful = [row for row, m in dates if int(m["m"]) != int(m["d"]) and m["mark"] != "."]
    if doubtful and not day_first and not month_first:
        raise TwoReadings(doubtful[0], f"'{cells[doubtful[0]]}' could be day first or month first")
    return not month_first


def _parts(cell: str, day_first: bool, offset_hours: float) -> tuple[int, int, int, float]:
    """The year, the month, the day, and the seconds from that day's midnight in UTC."""
    if found := _date(cell):
        given = found.groupdict("0")
        month = month_number(given["m"]) or int(given["m"])
        day = int(given.get("d", 0))
        if day_first and "mark" in given:
            month, day = day, month
        return int(given["y"]), month, day, clocks.seconds(_clock_after(found), offset_hours)
    if not _FULL_YEAR.search(cell):
        raise ValueError("is not a date with a four-digit year")
    # Only a month in words leaves the parser nothing to guess.
    if not any(map(month_number, re.findall("[A-Za-z]+", cell))):
        raise ValueError("is not a date")
    # The parser would take UTC-5 for five hours east.
    cell = re.sub("(UTC|GMT)(?=[-+])", "", cell)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", parser.UnknownTimezoneWarning)
            # It fills gaps from its default, so two defaults expose a partial date.
            time = parser.parse(cell, default=datetime(1, 1, 1))
            again = parser.parse(cell, default=datetime(3, 3, 3))
    except (ValueError, OverflowError, parser.UnknownTimezoneWarning):
        raise ValueError("is not a date") from None
    if time != again:
        raise ValueError("lacks its year, month or day")
    return time.year, time.month, time.day, clocks.seconds(f"{time:%H:%M:%S.%f%z}", offset_hours)
