"""`book.xlsx#Sites` stands for one sheet of a workbook, wherever a table's path may stand."""

import re
from pathlib import Path

_WITH_SHEET = re.compile(r"(.+?\.xls[xm])#(.+)", re.I)


def split(path: Path) -> tuple[Path, str | None]:
    """Give the file, and the name of the sheet or None.

    Examples
    --------
    >>> split(Path("dam.xlsx#Sites"))[1]
    'Sites'
    """
    found = _WITH_SHEET.fullmatch(path.name)
    return (path.with_name(found[1]), found[2]) if found else (path, None)


def is_sheet(path: Path) -> bool:
    """Tell whether a path names a sheet."""
    return split(path)[1] is not None


def unit(path: Path) -> str:
    """Give what messages count in this file."""
    return "row" if is_sheet(path) else "line"


def place(path: Path, number: int) -> str:
    """Name a line of a file, or a row of a sheet."""
    return f"{path}, {unit(path)} {number}"
