"""Tables and numbers for a terminal."""

import math
from collections.abc import Sequence

_MOST_ROWS = 70


def print_rows(
    rows: Sequence[Sequence[object]], text_columns: int, more: str = "which --csv saves"
) -> None:
    """Print a header and rows, text to the left and numbers to the right, without escapes."""
    cells = [[printable(value) for value in row] for row in rows[:_MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = (
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print(("  " + "  ".join(aligned)).rstrip())
    if len(rows) > _MOST_ROWS:
        print(f"  and {len(rows) - _MOST_ROWS:,} more rows, {more}")


def printable(value: object) -> str:
    return "".join(c if c.isprintable() else " " for c in str(value))


def number(value: float, style: str = "#.3g") -> str:
    return "n/a" if math.isnan(value) else format(value, style).rstrip(".")


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def subject(imt: object, return_period: float, site: object = "") -> str:
    return printable(f"{imt} at {return_period:,.0f} years{', ' if site else ''}{site}")
