"""Delimited tables: find the header and the separator, and keep each row's line for messages."""

import csv
import re
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from hazard.errors import InputError, suggest, warn
from hazard.tables import degrees, margins, units
from hazard.tables.table import Table
from hazard.tables.text import read_text

Columns = Mapping[str, Sequence[str]]
# Each with its line.
Rows = Iterator[tuple[int, list[str]]]

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 200
_SUMMARY_ROWS = 10


class NoRows(InputError):
    """A sound file with nothing in it."""


class _Header(NamedTuple):
    line: int
    separator: str
    cells: list[str]


class _Score(NamedTuple):
    """Of a line as the header; the greater wins."""

    columns_found: int
    # A title or a comment may mention every column, but split only at spaces or after '#'.
    looks_like_a_row: bool


def read_table(
    path: Path,
    columns: Columns,
    optional: Collection[str] = (),
    *,
    others: bool = False,
    summaries: bool = True,
) -> Table:
    """Read a table with any common separator, and with or without lines above its header.

    Parameters
    ----------
    path
        A text file.
    columns
        For each of our names, the headers that stand for it, the preferred one first.
    optional
        Those of our names that the file may lack.
    others
        Keep the remaining columns too, under their own headers.
    summaries
        Leave out rows such as "Total" and "Mean", with a warning.

    Raises
    ------
    InputError
        If a column is missing or a row is ragged; `NoRows` if there is only the header.
    """
    return parse_table(read_text(path), path, columns, optional, others=others, summaries=summaries)


def parse_table(
    text: str,
    path: Path,
    columns: Columns,
    optional: Collection[str] = (),
    *,
    others: bool = False,
    summaries: bool = True,
) -> Table:
    """Read a table from text, as `read_table` does from a file. Messages name `path`.

    Examples
    --------
    >>> text = "Name;VS30 (m/s)\\nDam;760,5"
    >>> parse_table(text, Path("sites.csv"), {"vs30": ["vs30"]}).numbers("vs30").tolist()
    [760.5]
    """
    required = {
        n: aliases for n, aliases in columns.items() if n not in {*optional, *degrees.PARTS}
    }
    found = _find_header(text, path, required)
    header_line, separator, header = found
    where = _locate(header, columns, f"{path}, line {header_line}")
    for name, aliases in required.items():
        if name not in where:
            raise InputError(
                f"{path}, line {header_line}: no column '{aliases[0]}'; "
                + suggest(aliases[0], filter(None, header), most=30)
            )
    if others:
        where = {cell: i for i, cell in enumerate(header) if i not in where.values()} | where
    stated, rows = _below_units(text, found, path)
    table = Table(
        path=path,
        lines=[],
        cells={name: [] for name in where},
        headers={name: header[i] for name, i in where.items()},
        units={name: stated[i] for name, i in where.items() if stated[i]},
    )
    fewest = max(where[name] for name in required) + 1
    for line, row in _without_summaries(rows, where.get("name"), path) if summaries else rows:
        # A ragged row has values under the wrong headers, even when they parse.
        if len(row) < fewest or "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path}, line {line}: {len(row)} values under {len(header)} headers; "
                f"quote any value that holds a '{separator}', and leave no column out"
            )
        table.lines.append(line)
        for name, i in where.items():
            table.cells[name].append(row[i].strip() if i < len(row) else "")
    if not table.lines:
        raise NoRows(f"{path}: no rows below the header on line {header_line}")
    return table


def _below_units(text: str, header: _Header, path: Path) -> tuple[list[str], Rows]:
    """The unit of each column, from a row under the header if there is one, and the other rows."""
    rows = _rows(text, header, path)
    first = list(islice(rows, 2))
    lines = list(islice(_lines(text), header.line - 1, header.line + 3))
    stated: list[str] = []
    if len(first) == 2 and margins.are_units(first[0][1], first[1][1]):
        line, stated = first.pop(0)
        printed = next(islice(_lines(text), line - 1, None))
    elif first and lines[1].startswith("#"):
        printed = lines[1].replace("#", " ", 1)
        cells = _split(printed.strip(" \n"), header.separator)
        # A comment may mention a unit in passing.
        if len(cells) == len(header.cells) and margins.are_units(cells, first[0][1]):
            stated = cells
    if stated and header.separator == " " and len(stated) != len(header.cells):
        stated = margins.aligned(lines[0], printed)
    stated = [cell.strip(" ()[]") for cell in stated] + [""] * len(header.cells)
    return stated, chain(first, rows)


def _without_summaries(rows: Rows, name_at: int | None, path: Path) -> Rows:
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
            f"{path}, line {line}{more}: '{margins.summary_label(row, name_at)}' is taken for a "
            "summary, and left out; delete the row, or rename it if it is data"
        )


def _lines(text: str) -> Iterator[str]:
    """One at a time: a StringIO would hold four bytes for each character."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _plain(header: str) -> str:
    return re.sub(r"[\s_-]+", "", header.strip().lstrip("#").casefold())


def _bare(header: str, name: str) -> str:
    """Less its unit, which `Table.numbers` heeds."""
    return _plain(units.split(header, units.assumed(name))[0])


def _split(line: str, separator: str) -> list[str]:
    try:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return []


def _find_header(text: str, path: Path, required: Columns) -> _Header:
    """The first line, and the separator, that give the most of the required columns."""
    wanted = {name: set(map(_plain, aliases)) for name, aliases in required.items()}
    best = _Score(columns_found=0, looks_like_a_row=False)
    found = None
    for number, line in enumerate(islice(_lines(text), _HEADER_WITHIN_LINES), start=1):
        for separator in _SEPARATORS:
            header = _split(line.strip(" \n"), separator)
            score = _Score(
                columns_found=sum(
                    any(_plain(cell) in aliases or _bare(cell, name) in aliases for cell in header)
                    for name, aliases in wanted.items()
                ),
                looks_like_a_row=separator != " " and line[0] != "#",
            )
            if score.columns_found and score > best:
                best = score
                found = _Header(line=number, separator=separator, cells=header)
        if best.columns_found == len(wanted) and best.looks_like_a_row:
            break
    if found is None:
        names_wanted = ", ".join(aliases[0] for aliases in required.values())
        raise InputError(
            f"{path}: found no header line with the columns {names_wanted}; {_seen(text)}"
        )
    return found


def _seen(text: str) -> str:
    """Say what the likeliest header holds: the first line that splits as the next one does."""
    lines = [line.strip() for line in islice(_lines(text), _HEADER_WITHIN_LINES) if line.strip()]
    for separator in _SEPARATORS:
        for above, below in pairwise(_split(line, separator) for line in lines):
            if len(above) == len(below) > 1 and any(re.search(r"\d", cell) for cell in below):
                return f"the headers found are: {', '.join(above)[:300]}"
    return f"the first line is: {lines[0][:100]}" if lines else "the file is empty"


def _locate(header: list[str], columns: Columns, place: str) -> dict[str, int]:
    where = {}
    for name, aliases in columns.items():
        bare = [_bare(cell, name) for cell in header]
        for alias in aliases:
            hits = [i for i, cell in enumerate(header) if cell == alias]
            hits = hits or [i for i, cell in enumerate(header) if _plain(cell) == _plain(alias)]
            hits = hits or [i for i, cell in enumerate(bare) if cell == _plain(alias)]
            if len(hits) > 1:
                raise InputError(f"{place}: {len(hits)} columns are called '{alias}'; keep one")
            if hits:
                where[name] = hits[0]
                break
    return where


def _rows(text: str, header: _Header, path: Path) -> Rows:
    """Rows below the header, less empty rows, comments, rules and the header said again."""
    after, separator, _ = header
    lines = islice(_lines(text), after, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    end = after
    try:
        for row in reader:
            start = end + 1
            end = after + reader.line_num
            if end > start and any(cell.count("\n") and separator in cell for cell in row):
                raise InputError(f"{path}, line {start}: a quotation mark is not closed")
            # "#3 dam,-148,62" is a site, not a comment.
            comment = row and row[0].startswith("#") and (row[0][1:2] in " #" or len(row) == 1)
            if comment or margins.DECORATION.fullmatch("".join(row)):
                continue
            if row[0].strip() != header.cells[0] or [c.strip() for c in row] != header.cells:
                yield start, row
    except csv.Error as error:
        raise InputError(f"{path}, line {end + 1}: {error}; is a quotation mark open?") from None
