"""Delimited tables, with their columns under our names."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

from hazard.errors import InputError, suggest
from hazard.tables import degrees, sheet_names, units
from hazard.tables.files import parse_file
from hazard.tables.sheet import NoHeader, NoRows, read_sheet, without_summaries
from hazard.tables.table import Table

Columns = Mapping[str, Sequence[str]]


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
        A text file, a workbook (.xlsx), or one sheet as in `book.xlsx#Sites`.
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
    parse = partial(
        parse_table, columns=columns, optional=optional, others=others, summaries=summaries
    )
    return parse_file(path, parse)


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
    spellings = {name: set(map(_plain, aliases)) for name, aliases in columns.items()}

    @cache
    def names_of(cell: str) -> list[str]:
        return [n for n, known in spellings.items() if known & {_plain(cell), _bare(cell, n)}]

    sheet = read_sheet(text, path, names_of, required)
    header_line, _, header, stated, rows = sheet
    place = sheet_names.place(path, header_line)
    where = _locate(header, columns, place)
    for name, aliases in required.items():
        if name not in where:
            raise NoHeader(
                f"{place}: no column '{aliases[0]}'; "
                + suggest(aliases[0], filter(None, header), most=30)
            )
    if others:
        where = {cell: i for i, cell in enumerate(header) if i not in where.values()} | where
    table = Table(
        path=path,
        lines=[],
        cells={name: [] for name in where},
        headers={name: header[i] for name, i in where.items()},
        unit=sheet_names.unit(path),
        units={name: stated[i] for name, i in where.items() if stated[i]},
    )
    fewest = max(where[name] for name in required) + 1
    for line, row in without_summaries(rows, where.get("name"), path) if summaries else rows:
        # A ragged row has values under the wrong headers, even when they parse.
        if len(row) < fewest or "".join(row[len(header) :]).strip():
            raise InputError(f"{sheet_names.place(path, line)}: {sheet.ragged(row)}")
        table.lines.append(line)
        for name, i in where.items():
            table.cells[name].append(row[i].strip() if i < len(row) else "")
    if not table.lines:
        raise NoRows(f"{path}: no rows below the header on {table.unit} {header_line}")
    return table


def _plain(header: str) -> str:
    return re.sub(r"[\s_-]+|\.(?!\d)", "", header.strip().lstrip("#").casefold())


def _bare(header: str, name: str) -> str:
    """Less its unit, which `Table.numbers` heeds."""
    return _plain(units.split(header, units.assumed(name))[0])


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
