"""Tables as the sheets of an Excel workbook. `hazard.tables.writer` is the way in."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from hazard.errors import InputError

MOST_ROWS = 1_048_575  # below the header
MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767
_CUT = " ... (cut: a cell holds no more)"
_WIDEST = 90
_WIDEST_HEADER = 16  # a longer one wraps
_LINE_PT = 15
_HEADER_FILL = PatternFill("solid", fgColor="DDE6EE")
# What XML cannot hold, and text that would be taken for the format's escape of it.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Sheet(NamedTuple):
    name: str
    table: pd.DataFrame
    formats: Mapping[str, str] = {}  # Excel's number formats, by header


def check_size(sheet: Sheet, path: Path) -> None:
    rows, columns = sheet.table.shape
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(
            f"{path}: '{sheet.name}' has {rows:,} rows and {columns:,} columns, and a sheet holds "
            f"{MOST_ROWS:,} and {MOST_COLUMNS:,}; choose less, or end the name in .csv"
        )


def save(sheets: Sequence[Sheet], path: Path) -> None:
    book = Workbook(write_only=True)
    # Opened first: a workbook that is begun and never saved complains when it is collected.
    with path.open("wb") as file:
        for sheet in sheets:
            _fill(book.create_sheet(sheet.name), sheet)
        book.save(file)


def _fill(page: Any, sheet: Sheet) -> None:
    table = sheet.table
    headers = [str(name) for name in table.columns]
    columns = [_values(table.iloc[:, number]) for number in range(len(headers))]
    widths = list(map(_width, headers, columns))
    for number, width in enumerate(widths, start=1):
        page.column_dimensions[get_column_letter(number)].width = width
    page.freeze_panes = "A2"
    page.row_dimensions[1].height = _LINE_PT * max(map(_lines, headers, widths), default=1)
    top = [_text(page, header) for header in headers]
    for cell in top:
        cell.font = Font(bold=True)
        cell.fill = _HEADER_FILL
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    page.append(top)
    formats = [sheet.formats.get(header) for header in headers]
    for row in zip(*columns, strict=True):
        page.append([_cell(page, value, style) for value, style in zip(row, formats, strict=True)])


def _values(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:  # or 0.1 would show as 0.100000001
        return column.to_numpy().astype(str).astype(float).tolist()
    return [own.item() if isinstance(own, np.generic) else own for own in column.tolist()]


def _width(header: str, values: list[Any]) -> int:
    longest = max((len(own) for own in values if isinstance(own, str)), default=0)
    word = max(map(len, header.split()), default=0)
    return min(max(longest, word, min(len(header), _WIDEST_HEADER), 9) + 3, _WIDEST)


def _lines(text: str, width: int) -> int:
    return 1 if len(text) <= width - 2 else math.ceil(len(text) / (0.8 * width))


def _cell(page: Any, value: Any, number_format: str | None) -> Any:
    if pd.api.types.is_scalar(value) and (pd.isna(value) or value == ""):
        return None
    # Times are text too: Excel has neither zones nor years before 1900.
    if not isinstance(value, int | float) or math.isinf(value):
        return _text(page, str(value))
    if not number_format:
        return value
    cell = WriteOnlyCell(page, value)
    cell.number_format = number_format
    return cell


def _text(page: Any, text: str) -> Any:
    text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(text) > _MOST_CHARACTERS:
        text = text[: _MOST_CHARACTERS - len(_CUT)] + _CUT
    cell = WriteOnlyCell(page, text)
    cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    if not text[:1].isalpha():
        cell.quotePrefix = True  # so that it is still text after someone edits it
    if len(text) > _WIDEST or "\n" in text:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell
