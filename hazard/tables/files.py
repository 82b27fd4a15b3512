"""From a file to the text of its table: all of a text file, or the right sheet of a workbook."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from hazard.errors import InputError
from hazard.tables import sheet_names
from hazard.tables.sheet import NoHeader, NoRows
from hazard.tables.text import read_text

T = TypeVar("T")


def parse_file(path: Path, parse: Callable[[str, Path], T]) -> T:
    """Give `parse(text, path)`. Of a workbook's sheets, take the one that has the wanted headers.

    Parameters
    ----------
    path
        A text file, a workbook, or one sheet as in `book.xlsx#Sites`.
    parse
        Raises `NoHeader` for text that lacks the columns that it needs.
    """
    file, name = sheet_names.split(path)
    if not _is_workbook(file):
        return parse(read_text(file), file)
    from hazard.tables.workbook import worksheets  # here, since openpyxl is slow to import

    sheets = worksheets(file, name)
    fitting: dict[str, T | InputError] = {}
    unfit = []
    for sheet in sheets:
        named = Path(f"{file}#{sheet.name}")
        try:
            fitting[sheet.name] = parse(sheet.text, named)
        except NoHeader as error:
            unfit.append(str(error))
            continue
        except InputError as error:
            if isinstance(error, NoRows) and not sheet.uncalculated:
                unfit.append(str(error))
                continue
            fitting[sheet.name] = error
        if cells := sheet.uncalculated:
            more = f" and {len(cells) - 1:,} more" * (len(cells) > 1)
            fitting[sheet.name] = InputError(
                f"{named}, cell {cells[0]}{more}: the formula has no saved value; open the "
                "workbook in Excel or LibreOffice, calculate it, and save it"
            )
    if len(sheets) == len(unfit) == 1:
        raise InputError(unfit[0])
    if len(fitting) != 1:
        names = list(fitting) or [sheet.name for sheet in sheets] or ["NAME"]
        found = "each of" if fitting else "none of"
        raise InputError(
            f"{file}: {found} the sheets {', '.join(map(repr, names))} has the table that is "
            f"wanted; choose one, as in '{file.name}#{names[0]}'"
            + ("" if fitting or not unfit else f". {unfit[0]}")
        )
    (content,) = fitting.values()
    if isinstance(content, InputError):
        raise content
    return content


def _is_workbook(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
