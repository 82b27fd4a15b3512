"""Delimited text as a header and rows: find the separator, and keep each row's line."""

import csv
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from hazard.errors import InputError, warn
from hazard.tables import margins, sheet_names, spaced

# Each with its line.
Rows = Iterator[tuple[int, list[str]]]

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 200
_SUMMARY_ROWS = 10


class NoRows(InputError):
    """A sound file with nothing in it."""


class NoHeader(InputError):
    """Text in which no line has all the columns that are needed."""


class Sheet(NamedTuple):
    """A table's header, with its line, and the rows below it, which can be read once."""

    line: int
    separator: str
    headers: list[str]
    units: list[str]
    rows: Rows

    def ragged(self, row: Sequence[str]) -> str:
        """Say that a row has too many values, or too few."""
        return (
            f"{len(row)} values under {len(self.headers)} headers; "
            f"quote any value that holds a '{self.separator}', and leave no column out"
        )


class _Score(NamedTuple):
    """Of a line as the header; the greater wins."""

    required_found: int
    # A title or a comment may mention every column, but split only at spaces or after '#'.
    looks_like_a_row: bool
    known_found: int


def read_sheet(
    text: str, path: Path, names_of: Callable[[str], Collection[str]], required: Collection[str]
) -> Sheet:
    """Find the line that best serves as a header.

    Parameters
    ----------
    text, path
        A file's content, and its name for messages.
    names_of
        Gives those of our names that a header may stand for.
    required
        Those that a table must have.
    """
    best = _Score(0, False, 0)
    found = None
    for number, line in enumerate(islice(_lines(text), _HEADER_WITHIN_LINES), start=1):
        for separator in (",",) if sheet_names.is_sheet(path) else _SEPARATORS:
            cells = _split(line, separator)
            names = {name for cell in cells for name in names_of(cell)}
            score = _Score(
                required_found=len(names & {*required}),
                looks_like_a_row=separator != " " and line[0] != "#",
                known_found=len(names),
            )
            if score.required_found and score > best:
                best = score
                found = number, separator, cells, line
        if best.required_found == len(required) and best.looks_like_a_row:
            break
    if found is None:
        raise NoHeader(
            f"{path}: found no header line with the columns {', '.join(required)}; {_seen(text)}"
        )
    number, separator, headers, line = found
    every = _rows(text, number, separator, path)
    if separator == " ":
        printed, every = _spaced(text, number, line, names_of)
        headers = [heading.text for heading in printed]
    rows = _filled(every, headers)
    first = list(islice(rows, 2))
    units: list[str] = []
    below = next(islice(_lines(text), number, None), "")
    if len(first) == 2 and margins.are_units(first[0][1], first[1][1]):
        at, units = first.pop(0)
        below = next(islice(_lines(text), at - 1, None))
    elif first and below.startswith("#"):
        cells = _split(below[1:], separator)
        # A comment may mention a unit in passing.
        if len(cells) == len(headers) and margins.are_units(cells, first[0][1]):
            units = cells
    if units and separator == " " and len(units) != len(headers):
        units = spaced.by_position(below, [heading.span for heading in printed])
    units = [cell.strip(" ()[]") for cell in units] + [""] * len(headers)
    return Sheet(number, separator, headers, units[: len(headers)], chain(first, rows))


def without_summaries(rows: Rows, name_at: int | None, path: Path) -> Rows:
    """Leave out totals wherever they stand, and means and the like at the end."""
    held: list[tuple[int, list[str]]] = []
    last: deque[tuple[int, list[str]]] = deque()
    for line, row in rows:
        if margins.TOTAL.fullmatch(row[0].strip()):
            held.append((line, row))
            continue
        last.append((line, row))
        if len(last) > _SUMMARY_ROWS:
            yield last.popleft()
    while len(last) > 1 and (label := margins.summary_label(last[-1][1], name_at)):
        if any(label in row for _, row in list(last)[:-1]):
            break  # one of a column's values
        held.append(last.pop())
    yield from last
    if held:
        line, row = min(held)
        more = f" and {len(held) - 1:,} more" if len(held) > 1 else ""
        warn(
            f"{sheet_names.place(path, line)}{more}: '{margins.summary_label(row, name_at)}' is "
            "taken for a summary, and left out; delete the row, or rename it if it is data"
        )


def _lines(text: str) -> Iterator[str]:
    """One at a time: a StringIO would hold four bytes for each character."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [heading.text for heading in spaced.headings(line)]
    line = line.strip(" \n")
    try:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return []


def _seen(text: str) -> str:
    """Say what the likeliest header holds: the first line that splits as the next one does."""
    lines = [line.strip() for line in islice(_lines(text), _HEADER_WITHIN_LINES) if line.strip()]
    for separator in _SEPARATORS:
        for above, below in pairwise(_split(line, separator) for line in lines):
            if len(above) == len(below) > 1 and any(re.search(r"\d", cell) for cell in below):
                return f"the headers found are: {', '.join(above)[:300]}"
    return f"the first line is: {lines[0][:100]}" if lines else "the file is empty"


def _filled(rows: Rows, headers: list[str]) -> Rows:
    """Less empty rows, comments, rules and the header said again."""
    for line, row in rows:
        if margins.DECORATION.fullmatch("".join(row)):
            continue
        # "#3 dam,-148,62" is a site, not a comment.
        if row[0].startswith("#") and (row[0][1:2] in " #" or len(row) == 1):
            continue
        if row[0].strip() != headers[0] or [cell.strip() for cell in row] != headers:
            yield line, row


def _spaced(
    text: str, after: int, header_line: str, is_known: Callable[[str], object]
) -> tuple[list[spaced.Heading], Rows]:
    lines = {
        number: line
        for number, line in enumerate(islice(_lines(text), after, None), start=after + 1)
        if not re.match(r"\s*[#%](?!\d)", line) and line.split() != header_line.split()
    }
    found = spaced.phrases(header_line, list(lines.values()), is_known)
    split = spaced.splitter(found, list(lines.values()))
    return found, ((number, split(line)) for number, line in lines.items())


def _rows(text: str, after: int, separator: str, path: Path) -> Rows:
    lines = islice(_lines(text), after, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    end = after
    try:
        for row in reader:
            start = end + 1
            end = after + reader.line_num
            if end > start and any(cell.count("\n") and separator in cell for cell in row):
                raise InputError(f"{path}, line {start}: a quotation mark is not closed")
            yield start, row
    except csv.Error as error:
        raise InputError(f"{path}, line {end + 1}: {error}; is a quotation mark open?") from None
