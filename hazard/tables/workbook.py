"""A workbook's sheets as comma-separated text, in which each line is the row of that number."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from hazard.errors import InputError, suggest

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_TO_BE_CALCULATED = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_DAMAGED = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, TypeError, ValueError, AttributeError),  # of the XML within
)


class Worksheet(NamedTuple):
    name: str
    text: str
    uncalculated: list[str]  # the cells, such as C5, whose formulas have no saved value


def worksheets(path: Path, only: str | None) -> list[Worksheet]:
    """Give the sheet called `only`, or else all that are not hidden."""
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and the like
            _check_size(archive, path)
            with _opened(path, values=True) as book:
                return [_read(own, archive, path) for own in _chosen(book.worksheets, only, path)]
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(
            f"{path}: the workbook is damaged or was cut short ({error!s:.100}); save it again"
        ) from None


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    # zipfile reads no more of a member than its stated size.
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to {size / 1e6:,.0f} MB, over the limit of "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB for a workbook; save the table as CSV"
        )


@contextmanager
def _opened(path: Path, values: bool) -> Iterator[Any]:
    with path.open("rb") as file:  # given a path, openpyxl would go by its suffix
        yield openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _chosen(sheets: list[Any], only: str | None, path: Path) -> list[Any]:
    if only is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    found = [sheet for sheet in sheets if sheet.title.strip().casefold() == only.strip().casefold()]
    if not found:
        raise InputError(f"{path}: no sheet '{only}'; {suggest(only, (s.title for s in sheets))}")
    return found[:1]


def _cells(sheet: Any, path: Path) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for row in sheet.iter_rows():
        count += len(row) + 1
        _check_count(count, path)
        yield row


def _check_count(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{path}: a sheet spans over {MAX_CELLS:,} cells; save the table as CSV")


def _read(sheet: Any, archive: zipfile.ZipFile, path: Path) -> Worksheet:
    # A formula whose result is the empty text has no value either, but has the type `str`.
    rows = [
        ["" if cell.value is None and cell.data_type == "str" else cell.value for cell in row]
        for row in _cells(sheet, path)
    ]
    markup = archive.read(sheet._worksheet_path)
    lacking = _uncalculated(sheet.title, rows, archive, path) if _FORMULA.search(markup) else []
    filled = {i for row in rows for i, value in enumerate(row) if value not in (None, "")}
    first, width = min(filled, default=0), max(filled, default=0) + 1
    _check_count(len(rows) * width, path)
    rows = [row[:width] + [None] * (width - len(row)) for row in rows]
    _unmerge(rows, _MERGED.findall(markup), path)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_text, row[first:]) for row in rows)
    return Worksheet(sheet.title, text.getvalue(), lacking)


def _uncalculated(
    name: str, rows: list[list[Any]], archive: zipfile.ZipFile, path: Path
) -> list[str]:
    with _opened(path, values=False) as book:
        saved = {
            f"{get_column_letter(column + 1)}{row + 1}": rows[row][column]
            for row, cells in enumerate(_cells(book[name], path))
            for column, cell in enumerate(cells)
            if cell.data_type == "f"
        }
    # Some programs that cannot calculate save a zero for every formula.
    if set(saved.values()) == {0} and _TO_BE_CALCULATED.search(archive.read("xl/workbook.xml")):
        return list(saved)
    return [cell for cell, value in saved.items() if value is None]


def _unmerge(rows: list[list[Any]], ranges: list[bytes], path: Path) -> None:
    """A merged value holds in each of its rows. A number holds across too, but a title does not."""
    count = 0
    for merged in ranges:
        left, top, right, bottom = range_boundaries(merged.decode())
        if top > len(rows) or left > len(rows[0]):
            continue
        value = rows[top - 1][left - 1]
        right = min(right, len(rows[0])) if isinstance(value, int | float) else left
        for row in rows[top - 1 : bottom]:
            row[left - 1 : right] = [value] * (right - left + 1)
            count += right - left + 1
        _check_count(count, path)


def _text(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float() if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        case datetime() if value.time() == time():
            return value.date().isoformat()  # its time of day may be in another column
        case date() | time():
            return value.isoformat()
        case timedelta() if timedelta() <= value < timedelta(days=1):
            return (datetime.min + value).time().isoformat()
    return " ".join(str(value).splitlines())
