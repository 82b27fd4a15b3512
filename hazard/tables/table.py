"""A file's columns as text, read as numbers or positions with errors that name the line."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from hazard.errors import InputError
from hazard.tables import degrees, units
from hazard.tables.text import half_width

Column = Float[np.ndarray, " row"]

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "#n/a",
        "nan",
        "nat",
        "null",
        "none",
        "-",
        "--",
        "---",
        "-.-",
        "?",
        "\N{EN DASH}",
        "\N{EM DASH}",
    }
)
_SEXAGESIMAL = re.compile(r"\d\s*[ °º:NSWnsw]|\d\s*[Ee](?![-+]?\d+$)|^[NSEWnsew]\s*\d")
_DECIMALS = re.compile(r"[\d.+-]*")
# Thousands set off by what cannot be the decimal mark.
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d+)?")
_BOTH_MARKS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*(?!(?P=mark))[.,]\d+"
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Fault(NamedTuple):
    """What is wrong with a row."""

    column: str
    kind: Literal["missing", "outside", "unreadable"]
    message: str  # with the line


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file as trimmed text, under our names for them.

    Attributes
    ----------
    path
        Of the file.
    lines
        Where each row stands in it.
    cells
        The text of each column.
    headers
        What the file calls each column.
    unit
        What `lines` counts.
    units
        What a row under the header says of each column.
    faults
        If this is not None, a bad cell is no error: it gives NaN, and its row is noted here.
    """

    path: Path
    lines: list[int]
    cells: dict[str, list[str]]
    headers: dict[str, str]
    unit: str = "line"
    units: dict[str, str] = field(default_factory=dict)
    faults: dict[int, Fault] | None = None

    def error(self, row: int, column: str, message: str) -> InputError:
        """Make an error that names the file, the line of `row` and the header of `column`."""
        return InputError(f"{self.path}, {self._place(row, column)}: {message}")

    def _place(self, row: int, column: str) -> str:
        place = f"{self.unit} {self.lines[row]}"
        return f"{place}, column '{self.headers.get(column, column)}'" if column else place

    def refuse(
        self,
        row: int,
        column: str,
        message: str,
        kind: Literal["missing", "outside", "unreadable"] = "unreadable",
    ) -> None:
        """Note a row's first fault, or raise it if this table keeps none."""
        if self.faults is None:
            raise self.error(row, column, message) from None
        self.faults.setdefault(row, Fault(column, kind, f"{self._place(row, column)}: {message}"))

    def text(self, column: str) -> list[str]:
        """Give a column as text. An optional one that the file lacks is all empty."""
        return self.cells.get(column) or [""] * len(self.lines)

    def numbers(
        self,
        column: str,
        low: float = -np.inf,
        high: float = np.inf,
        *,
        gaps: bool = False,
        hint: str = "",
        unit: str = "",
    ) -> Column:
        """Give a column as finite numbers, converted from any unit that the file states.

        Parameters
        ----------
        column
            Our name for it.
        low, high
            Inclusive limits.
        gaps
            Give NaN for an empty cell, which is otherwise an error.
        hint
            Ends the message about a number beyond the limits.
        unit
            That we work in, where the column's name does not settle it.
        """
        if gaps and column not in self.cells:
            return np.full(len(self.lines), np.nan)
        cells = self.text(column)
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            values = self._numbers_as_typed(column)
        unit = unit or units.assumed(column)
        factor = self.factor(column, unit)
        # Dividing keeps 46700 m at exactly 46.7 km.
        values = values * factor if factor >= 1 else values / (1 / factor)
        for row in [] if gaps else np.flatnonzero(np.isnan(values)).tolist():
            self.refuse(row, column, "a number is missing", "missing")
        outside = (values < low) | (values > high) | np.isinf(values)
        for row in np.flatnonzero(outside).tolist():
            said = cells[row] if factor == 1 else f"{cells[row]}, or {values[row]:g} {unit},"
            self.refuse(row, column, f"{said} is outside {low:g} to {high:g}{hint}", "outside")
        return np.where(outside, np.nan, values)

    def factor(self, column: str, ours: str) -> float:
        """Give what turns the unit that the file states for a column into `ours`."""
        header = self.headers.get(column, "")
        stated = [u for u in (units.split(header, ours)[1], self.units.get(column)) if u]
        try:
            factors = {units.factor(unit, ours) for unit in stated} or {1.0}
        except ValueError as error:
            raise InputError(f"{self.path}, column '{header}': {error}") from None
        if len(factors) > 1:
            raise InputError(
                f"{self.path}, column '{header}': the row below says '{stated[1]}'; keep one unit"
            )
        return factors.pop()

    def _numbers_as_typed(self, column: str) -> Column:
        cells = [_ungrouped(half_width(cell)) for cell in self.cells[column]]
        commas = [row for row, cell in enumerate(cells) if "," in cell]
        if commas and all(_GROUPED.fullmatch(cells[row]) for row in commas):
            first = cells[commas[0]]
            if not self._shows_decimal_commas():
                raise self.error(
                    commas[0],
                    column,
                    f"'{first}' could be {first.replace(',', '')} or {first.replace(',', '.')}; "
                    "write it without the comma",
                )
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell.casefold() not in MISSING:
                try:
                    values[row] = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
                except ValueError:
                    self.refuse(row, column, f"'{cell}' is not a number")
        return values

    def _shows_decimal_commas(self) -> bool:
        return any(
            re.fullmatch(r"[+-]?\d+,\d+", cell) and not _GROUPED.fullmatch(cell)
            for cells in self.cells.values()
            for cell in cells
        )

    def lon_lat(self) -> tuple[Column, Column]:
        """Give degrees east and north, however the columns `lon` and `lat` write them."""
        lat = self._degrees("lat", "NS", 90, "; are longitude and latitude swapped?")
        lon = self._degrees("lon", "EW", 360, "; use decimal degrees")
        return lon, lat

    def _degrees(self, column: str, sides: str, most: float, hint: str) -> Column:
        side = degrees.side_in_header(self.headers.get(column, ""))
        side = side or degrees.side_in_header(column + self.units.get(column, ""))
        parts = [self.cells[column]]
        # Beside lat_max, lat_min is a minimum; and a column 'NS' may count S arrivals.
        if f"{column}_minutes" in self.cells and f"{column}_max" not in self.cells:
            parts.append(self.cells[f"{column}_minutes"])
            if f"{column}_seconds" in self.cells:
                parts.append(self.cells[f"{column}_seconds"])
        letters = self.cells.get(f"{column}_side")
        if letters and set(letters) <= {*sides, *sides.lower(), ""}:
            parts.append(letters)
        if not side and len(parts) == 1 and _DECIMALS.fullmatch("".join(parts[0])):
            return self.numbers(column, -most, most, hint=hint)
        typed = [" ".join(row).strip() for row in zip(*parts, strict=True)]
        for row, cell in enumerate(typed):
            if cell and (side or _SEXAGESIMAL.search(cell)):
                try:
                    typed[row] = repr(degrees.degrees(cell, sides, side))
                except ValueError as error:
                    self.refuse(row, column, f"'{cell}' {error}")
                    typed[row] = ""
        in_degrees = replace(self, cells=self.cells | {column: typed})
        return in_degrees.numbers(column, -most, most, hint=hint)


def _ungrouped(cell: str) -> str:
    """Without thousands separators, where they can be nothing else."""
    if _SPACED.fullmatch(cell):
        return re.sub(r"[^\d.,+-]", "", cell).replace(",", ".")
    if both := _BOTH_MARKS.fullmatch(cell):
        return cell.replace(both["mark"], "").replace(",", ".")
    return cell
