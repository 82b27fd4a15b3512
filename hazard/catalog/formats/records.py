"""What the formats have in common: events as records of text, gathered into a table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hazard.catalog.magnitudes import preference
from hazard.tables import Table
from hazard.tables.sheet import NoRows

# Each event's place in its file, and its cells by our names, or else what is wrong with it.
Records = Iterator[tuple[int, Mapping[str, object] | str]]

_TRUSTED = ("GCMT", "HRVD", "ISC", "NEIC")


class Content(NamedTuple):
    """A file's events, as text."""

    table: Table
    unused: list[str] | None  # headers; None for a format whose columns are fixed
    notes: list[str]


@dataclass(frozen=True)
class Format:
    """A format whose columns are fixed."""

    name: str
    recognises: Callable[[str], object]
    records: Callable[[str, Path], Records]
    unit: str = "line"
    units: Mapping[str, str] = field(default_factory=lambda: {"depth": "km"})
    zone: str = "UTC"

    def table(self, text: str, path: Path) -> Table:
        cells: dict[str, list[str]] = {"lon": [], "lat": [], "time": []}
        headers = {"time": f"time ({self.zone})"}
        table = Table(path, [], cells, headers, self.unit, dict(self.units), faults={})
        for place, record in self.records(text, path):
            row = {} if isinstance(record, str) else record
            for name in row.keys() - cells.keys():
                cells[name] = [""] * len(table.lines)
            for name, column in cells.items():
                column.append("" if row.get(name) is None else str(row[name]).strip())
            table.lines.append(place)
            if isinstance(record, str):
                table.refuse(len(table.lines) - 1, "", record)
        if not table.lines:
            raise NoRows(f"{path}: holds no events")
        headers |= {name: name for name in cells.keys() - headers.keys()}
        return table


def numbered(text: str) -> Iterator[tuple[int, str]]:
    """Give the lines that are not blank."""
    return ((n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip())


def best_magnitude(listed: Sequence[tuple[str, str, str]], author: str) -> dict[str, str]:
    """Choose among (type, magnitude, author): a global agency's or the origin's, then by type."""
    trusted = [*_TRUSTED, author]
    kind, mag, _ = min(
        (one for one in listed if one[1].strip()),
        key=lambda one: (
            one[2] not in trusted,
            preference(one[0]),
            [*trusted, one[2]].index(one[2]),
        ),
        default=("", "", ""),
    )
    return {"mag": mag, "mag_type": kind}
