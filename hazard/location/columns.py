"""What the tables of picks, stations and models share."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd
from pydantic import TypeAdapter

from hazard.errors import warn
from hazard.schema import File
from hazard.tables import Table, read_text
from hazard.tables.reader import Columns, parse_table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_MOST_NAMED = 8


def text_of(source: Source, name: str) -> tuple[str, Path]:
    """A frame is read as its CSV would be, and messages call it `name`."""
    if isinstance(source, pd.DataFrame):
        return source.to_csv(index=False), Path(name)
    path = TypeAdapter(File).validate_python(Path(source))
    return read_text(path), path


def table_of(
    text: str, path: Path, columns: Columns, required: Collection[str], *usual: Collection[str]
) -> Table:
    """Where none of a `usual` group of columns is found, it may be under a header unknown to us."""
    table = parse_table(
        text, path, columns, columns.keys() - required, others=True, summaries=False
    )
    spare = [name for name in table.cells if name and name not in columns]
    lacking = [next(iter(group)) for group in usual if not table.cells.keys() & group]
    if spare and lacking:
        warn(
            f"{path}: no column {' or '.join(map(repr, lacking))}, so the default holds; "
            f"not used are: {some(spare)}"
        )
    return table


def names(table: Table, column: str) -> list[str]:
    """A column that may have no gaps."""
    cells = table.text(column)
    if "" in cells:
        raise table.error(cells.index(""), column, "a name is missing")
    return cells


def station_names(table: Table) -> list[str]:
    """NET.STA where there is a network."""
    pairs = zip(table.text("network"), names(table, "station"), strict=True)
    return [f"{net}.{name}" if net and "." not in name else name for net, name in pairs]


def some(items: Iterable[object]) -> str:
    """The first few, for a message."""
    listed = list(dict.fromkeys(map(str, items)))
    more = f" and {len(listed) - _MOST_NAMED:,} more" if len(listed) > _MOST_NAMED else ""
    return ", ".join(listed[:_MOST_NAMED]) + more
