"""The one writer of tables, and the way to write any file whole or not at all."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hazard.errors import InputError
from hazard.lazy import pd

if TYPE_CHECKING:
    from hazard.tables.xlsx_writer import Sheet

# Endings that stand for a format. Any other, such as `.out` or none, promises nothing.
_FORMATS = {
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".feather", ".sqlite"),
    *(".json", ".geojson", ".gpkg", ".shp", ".kml", ".kmz", ".xml", ".yaml", ".yml", ".toml"),
    *(".nc", ".zarr", ".h5", ".hdf5", ".npy", ".npz", ".mat", ".pkl", ".zip", ".gz", ".bz2", ".xz"),
    *(".html", ".htm", ".md", ".tex", ".pdf", ".doc", ".docx", ".odt", ".pptx"),
    *(".png", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".eps"),
}
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")


def ending(path: Path) -> str:
    """The suffix in lower case. The end of a number, as in `spectra_0.84`, is not one."""
    return path.suffix.lower() if path.suffix[1:2].isalpha() else ""


def check_ending(path: Path, possible: Sequence[str]) -> None:
    """Refuse a name that promises a format other than these."""
    if ending(path) in _FORMATS.difference(possible):
        raise InputError(f"{path}: the name must end in {' or '.join(possible)}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a `with` block a draft to write, which replaces `path` only once it is whole."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            yield path
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
        try:
            yield draft
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{path}: cannot be written: {why}") from None


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table in the format that the ending of its name stands for."""
    check_ending(path, TABLE_ENDINGS)
    if ending(path) == ".xlsx":
        from hazard.tables.xlsx_writer import Sheet

        write_workbook([Sheet("Table", table)], path)
    else:
        write_csv(table, path)


def write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    """Write tables as an Excel workbook, whole or not at all. Text stays text; NaN is empty."""
    from hazard.tables import xlsx_writer

    for sheet in sheets:
        xlsx_writer.check_size(sheet, path)
    with replacing(path) as draft:
        xlsx_writer.save(sheets, draft)


def write_csv(
    table: pd.DataFrame | Iterable[pd.DataFrame], path: Path, first_row: Sequence[str] = ()
) -> None:
    """Write a table as UTF-8, whole or not at all.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Parameters
    ----------
    table
        A large one can come in parts with the same columns.
    path
        Its folder is made if need be. A `.tsv` gets tabs.
    first_row
        Goes above the header.
    """
    separator = "\t" if ending(path) == ".tsv" else ","
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        if first_row:
            writer = csv.writer(file, delimiter=separator, lineterminator="\n")
            writer.writerow(map(_as_text, first_row))
        for number, part in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            safe = part.rename(columns=_as_text)
            for column in safe.columns[[dtype.kind == "O" for dtype in safe.dtypes]]:
                cells = safe[column].astype(object)
                changes = any(isinstance(c, str) and _as_text(c) != c for c in cells.unique())
                safe[column] = cells.map(_as_text) if changes else cells
            safe.to_csv(file, sep=separator, index=False, header=not number, lineterminator="\n")


def write_columns(columns: Mapping[str, ArrayLike], path: Path) -> None:
    """Write the same file as `write_csv` would, without waiting for pandas to be imported.

    Parameters
    ----------
    columns
        Of one length, by their headers.
    path
        Its folder is made if need be.
    """
    cells = []
    for values in map(np.asarray, columns.values()):
        text = values.astype(str)
        if values.dtype.kind == "f":
            text[np.isnan(values)] = ""
        cells.append(
            text.tolist() if values.dtype.kind in "biuf" else map(_as_text, values.tolist())
        )
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, columns))
        writer.writerows(zip(*cells, strict=True))


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A lone carriage return is not quoted, and would start a row of its own.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
