"""Which column of a catalogue is what: its header suggests, and its values confirm."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hazard.catalog import headers
from hazard.catalog.magnitudes import FAMILIES, preference, type_name
from hazard.errors import InputError, suggest
from hazard.tables import clocks, dates, units
from hazard.tables.table import MISSING, Table

# Ours, for `columns`. A table's further columns of magnitudes go by their own types.
NAMES = (*headers.NAMES, *FAMILIES)

_SAMPLE = 200
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)
_NOT_AN_ORIGIN = re.compile("updat|modif|creat|last|load|lddate|publish|revis|review|insert|corte")
# Two columns of one of these cannot be chosen between.
_VITAL = ("time", "date", "lon", "lat", "depth", "mag")


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a file, with what the row of units says of it."""

    header: str
    cells: list[str]
    unit: str = ""

    @cached_property
    def sample(self) -> list[str]:
        filled = [cell for cell in self.cells if len(cell) > 4 or cell.lower() not in MISSING]
        return filled[:: len(filled) // _SAMPLE + 1]

    @property
    def key(self) -> str:
        return headers.key(self.header)

    @property
    def zone(self) -> float | str | None:
        return headers.zone(f"{self.header} ({self.unit})")

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Tell whether over half of the values pass."""
        return 2 * sum(bool(test(cell)) for cell in self.sample) > len(self.sample)

    def counts_to(self, most: int) -> bool:
        """Tell whether the values are whole numbers up to `most`."""
        return self.mostly(
            lambda c: re.fullmatch(r"\d\d?([.,]0*)?", c) and float(c[:2].strip(".,")) <= most
        )

    @cached_property
    def numeric(self) -> bool:
        return self.mostly(_NUMBER.fullmatch)

    @cached_property
    def dated(self) -> bool:
        return self.mostly(lambda cell: dates.split(cell)[0] and not _NUMBER.fullmatch(cell))

    @cached_property
    def stamped(self) -> bool:
        return self.dated and self.mostly(lambda cell: all(dates.split(cell)))

    @cached_property
    def clocked(self) -> bool:
        return self.mostly(_is_clock)

    @cached_property
    def magnitude_types(self) -> bool:
        return self.mostly(type_name)


def assign(columns: Sequence[Column], mapped: Mapping[str, str], place: str) -> dict[str, Column]:
    """Give the columns that count, by our names for them. Messages start with `place`."""
    found = {name: _named(columns, header, place) for name, header in mapped.items()}
    found = _by_neighbours([c for c in columns if c not in found.values()], columns) | found
    found = _types([c for c in columns if c not in found.values()]) | found
    for name in headers.NAMES:
        free = [c for c in columns if c not in found.values() and _may_be(name, c, columns)]
        if free and name not in found:
            found[name] = _best(name, free, place)
    for column in columns:
        kind = headers.magnitude_type(column.header)
        # Beside a magnitude, Mc is more often that of completeness than that of the coda.
        kind = "" if kind == "mc" and "mag" in found else kind
        if kind and column not in found.values() and _may_be_magnitudes(column):
            found.setdefault(kind, column)
    # Kandilli's xM is merely the largest of its other magnitudes.
    if (
        "mag" in found
        and found["mag"].key == "xm"
        and found.keys() & FAMILIES
        and "mag" not in mapped
    ):
        del found["mag"]
    free = [c for c in columns if c not in found.values()]
    return _by_values(free, found, columns) | found | _time_by_values(free, found, mapped)


def fill(table: Table, columns: Sequence[Column], found: Mapping[str, Column]) -> list[str]:
    """Put the columns that count in a table, and give the headers of the others."""
    for name, column in found.items():
        table.cells[name] = column.cells
        table.headers[name] = column.header
        noted = [note for note in headers.notes(column.header) if name in ("lon", "lat", "depth")]
        # As in "Boylam (W)" and "Depth (m bsl)".
        first_words = [note.split()[0] for note in noted if note and not units.is_unit(note)]
        usable = [w for w in first_words if units.is_unit(w) or w.upper() in ("W", "S")]
        if unit := column.unit or "".join(usable[:1]):
            if units.assumed(name):
                table.units[name] = unit
            else:
                table.headers[name] = f"{column.header} ({unit})"
    return [column.header for column in columns if column.header and column not in found.values()]


def _named(columns: Sequence[Column], header: str, place: str) -> Column:
    for same in (
        lambda c: c.header == header,
        lambda c: c.key == headers.key(header),
        lambda c: headers.key(units.split(c.header)[0]) == headers.key(header),
    ):
        if len(hits := list(filter(same, columns))) > 1:
            raise InputError(f"{place}: {len(hits)} columns are called '{header}'; keep one")
        if hits:
            return hits[0]
    known = suggest(header, filter(None, (c.header for c in columns)), most=30)
    raise InputError(f"{place}: no column '{header}'; {known}")


def _by_neighbours(free: Sequence[Column], every: Sequence[Column]) -> dict[str, Column]:
    """Headers such as those of `y m d h m s`, which mean nothing alone."""
    found: dict[str, Column] = {}
    before: set[str] = set()
    has_month = any("month" in headers.names_of(column.header) for column in every)
    for column, following in zip(every, [*every[1:], None], strict=True):
        after = set(headers.names_of(following.header)) if following else set()
        key = column.key
        name = ""
        angle = next((known[:3] for known in before if known[:3] in ("lon", "lat")), "")
        if angle and (part := _part_of_an_angle(column, angle, before)):
            name = part
        elif key in ("m", "mm") and "hour" in before and column.counts_to(60):
            name = "minute"
        elif key in ("m", "mm") and {"year", "day"} & (before | after) and not has_month:
            name = "month" if "hour" not in before and column.counts_to(12) else ""
        elif key == "mn" and {"year", "day"} <= before | after and not has_month:
            name = "month"
        elif key in ("d", "date") and column.counts_to(31):
            beside = "month" in before | after or (following and following.key in ("m", "mm"))
            name = "day" if beside else ""
        elif key in ("h", "hora", "ora", "saat", "heure") and column.counts_to(24):
            minutes = "minute" in after or (following and following.key in ("m", "mm"))
            name = "hour" if minutes and before & {"day", "year", "date"} else ""
        elif key == "s" and "minute" in before:
            name = "second"
        elif key == "unc" and "depth" in before:
            name = "depth_error"
        if name and column in free:
            found.setdefault(name, column)
        before = {name} if name else set(headers.names_of(column.header))
    return found


def _part_of_an_angle(column: Column, angle: str, before: set[str]) -> str:
    """As in `Lat, Min, Sec, Hem`. Unread, these would move events by a degree or more."""
    sides = {"N", "S"} if angle == "lat" else {"E", "W"}
    if column.sample and {cell.upper() for cell in column.sample} <= sides:
        return f"{angle}_side"
    if column.key in ("sec", "seconds") and f"{angle}_minutes" in before:
        return f"{angle}_seconds"
    return f"{angle}_minutes" if column.key in ("min", "minutes") and angle in before else ""


def _types(free: Sequence[Column]) -> dict[str, Column]:
    """A column of magnitude types under a header such as `Type` or `M`."""
    if any("mag_type" in headers.names_of(column.header) for column in free):
        return {}
    for column in free:
        suggested = headers.names_of(column.header).keys() & {"event_type", "mag"}
        # Single letters could as well be kinds of event, as L for local is.
        clear = column.key == "m" or column.mostly(lambda cell: len(cell) > 1)
        if suggested and clear and column.magnitude_types:
            return {"mag_type": column}
    return {}


def _may_be(name: str, column: Column, every: Sequence[Column]) -> bool:
    if name not in headers.names_of(column.header):
        return False
    others = {n for other in every if other is not column for n in headers.names_of(other.header)}
    if name == "month":
        # Mo is also a moment.
        return "year" in others and (
            column.key != "mo" or column.counts_to(12) or not column.sample
        )
    if name == "year" and column.key == "y":
        return column.mostly(lambda cell: re.fullmatch(r"\d{4}", cell))
    if name == "minute":
        # MN is also Nuttli's magnitude.
        return bool(others & {"hour", "day", "date"})
    if name == "event_type":
        # The ISC-GEM catalogue has a mechanism under `type`.
        mechanism = column.key == "type" and any(other.key == "smajax" for other in every)
        return not mechanism and not column.magnitude_types
    if name == "depth" and column.key in ("z", "h", "cd"):
        return column.numeric
    return True


def _best(name: str, candidates: Sequence[Column], place: str) -> Column:
    def rank(column: Column) -> tuple[bool, bool, bool, tuple[int, int]]:
        zone = column.zone if name in ("time", "date", "hour") else None
        return (
            not column.sample,
            isinstance(zone, str),
            zone != 0,
            headers.names_of(column.header)[name],
        )

    best, *rest = sorted(candidates, key=rank)
    rivals = [c for c in rest if rank(c) == rank(best) and c.cells != best.cells]
    if rivals and name in _VITAL:
        if rivals[0].header == best.header:
            raise InputError(
                f"{place}: {len(rivals) + 1} columns are called '{best.header}'; keep one"
            )
        typed = name == "mag" and all(headers.magnitude_type(c.header) for c in (best, *rivals))
        if typed:
            return min((best, *rivals), key=lambda c: preference(headers.magnitude_type(c.header)))
        raise InputError(
            f"{place}: '{best.header}' or '{rivals[0].header}' could be the {name}; "
            f"choose with columns.{name}=HEADER"
        )
    return best


def _may_be_magnitudes(column: Column) -> bool:
    """`ms` may be milliseconds, and `Mc` a note. Fillers such as -9 and 99 prove nothing."""
    too_large = column.mostly(lambda c: re.fullmatch(r"0*[1-9]\d\d?", c) and c.strip("9"))
    return not column.sample or (column.mostly(lambda c: re.search(r"\d", c)) and not too_large)


def _by_values(
    free: Sequence[Column], found: Mapping[str, Column], every: Sequence[Column]
) -> dict[str, Column]:
    """Magnitude types beside the magnitudes, whatever their header."""
    if "mag" not in found:
        return {}
    at = every.index(found["mag"])
    beside = [c for c in every[max(at - 1, 0) : at + 2] if c in free and c.magnitude_types]
    typed = [c for c in beside if c.mostly(lambda cell: len(cell) > 1) and c.key != "state"]
    return {"mag_type": typed[0]} if len(typed) == 1 else {}


def _time_by_values(
    free: Sequence[Column], found: Mapping[str, Column], mapped: Mapping[str, str]
) -> dict[str, Column]:
    """The one column of times, dates or clocks, where the headers have not given one."""
    free = [column for column in free if not _NOT_AN_ORIGIN.search(column.key)]
    time = found.get("time")
    date = found.get("date")
    if "time" in mapped and not (time and time.clocked):
        return {}
    stamps = [column for column in free if column.stamped]
    days = [column for column in free if column.dated and not column.stamped]
    clock = [column for column in free if column.clocked]
    has_clock = time or "hour" in found or (date and date.stamped)
    chosen = {}
    if date or "day" in found or "day_of_year" in found:
        # A further column of times is the origin's only if it falls on the same days.
        stamps = [c for c in stamps if date and all(map(str.startswith, c.cells, date.cells))]
        if not has_clock and len(stamps or clock) == 1:
            chosen["time"] = (stamps or clock)[0]
    elif time is None or time.clocked or time.numeric:
        if len(stamps) == 1:
            chosen["time"] = stamps[0]
        elif not stamps and len(days) == 1:
            chosen["date"] = days[0]
            if not has_clock and len(clock) == 1:
                chosen["time"] = clock[0]
    return chosen


def _is_clock(cell: str) -> bool:
    try:
        clocks.seconds(cell)
    except ValueError:
        return False
    return bool(re.match(r"\d\d?:\d\d:\d|\d\d?:\d\d$", cell))
