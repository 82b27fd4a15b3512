"""Tables with a header, whoever wrote them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from hazard.catalog import columns, headers
from hazard.catalog.formats.records import Content
from hazard.errors import suggest
from hazard.tables import Table, clocks, sheet_names, units
from hazard.tables.sheet import NoHeader, NoRows, Sheet, read_sheet, without_summaries

_FIGURE = re.compile(r"\d+(?:[-/.:]\d+)*")
_LOCAL = re.compile(
    r"local time|hora local|times? (are|is) local|(UTC|GMT) ?[-+] ?0?[1-9]|\bJST\b", re.I
)
_RARE = 0.05


def read(text: str, path: Path, mapped: Mapping[str, str]) -> Content:
    def names_of(header: str) -> Collection[str]:
        keys = headers.key(header), headers.key(units.split(header)[0])
        own = [name for name, given in mapped.items() if headers.key(given) in keys]
        return own or headers.names_of(header)

    sheet = read_sheet(text, path, names_of, dict.fromkeys(["lon", "lat", *mapped]))
    table = Table(path, [], {}, {}, sheet_names.unit(path), faults={})
    width = len(sheet.headers)
    every = [
        columns.Column(h, [], unit) for h, unit in zip(sheet.headers, sheet.units, strict=True)
    ]
    remarks = []
    short = {}
    for line, row in without_summaries(sheet.rows, None, path):
        if (len(row) != width or not all(row[1:3])) and _is_remark(row):
            remarks.append(line)
            continue
        table.lines.append(line)
        # A ragged row has values under the wrong headers, even when they parse.
        if "".join(row[width:]).strip():
            table.refuse(len(table.lines) - 1, "", sheet.ragged(row))
            row = []
        elif len(row) < width:
            short[len(table.lines) - 1] = row
        for column, cell in zip(every, row + [""] * (width - len(row)), strict=False):
            column.cells.append(cell.strip())
    if not table.lines:
        raise NoRows(f"{path}: no rows below the header on {table.unit} {sheet.line}")
    place = sheet_names.place(path, sheet.line)
    found = columns.assign(every, mapped, place)
    for name in ("lon", "lat"):
        if name not in found:
            known = suggest(name, filter(None, sheet.headers), most=30).rstrip("?")
            raise NoHeader(
                f"{place}: no column '{name}'; map it with columns.{name}=HEADER; {known}"
            )
    timed = next((name for name in ("time", "hour", "date") if name in found), "")
    if timed and found[timed].zone is None and _hints_at_local_time(text, sheet, every):
        at = every.index(found[timed])
        every[at] = found[timed] = replace(found[timed], unit="local")
    last_used = max(map(every.index, found.values()))
    # Where only words follow, a lost value would show as a word among numbers.
    shows = every[last_used].numeric and not any(c.numeric for c in every[last_used + 1 :])
    _refuse_short(table, sheet, short, last_used, harmless=shows and text.endswith("\n"))
    notes = (
        [f"{len(remarks):,} lines of remarks passed over, from line {remarks[0]}"]
        if remarks
        else []
    )
    return Content(table, columns.fill(table, every, found), notes)


def _hints_at_local_time(text: str, sheet: Sheet, every: list[columns.Column]) -> bool:
    """In a title, or in a column of zones."""
    titles = text[:20_000].split("\n")[: sheet.line - 1]
    zones = [cell for c in every if c.key in ("timezone", "utcoffset") for cell in c.sample]
    return any(map(_LOCAL.search, titles)) or any(
        z != "0" and clocks.zone_hours(z) != 0 for z in zones
    )


def _is_remark(row: list[str]) -> bool:
    """As search pages print around their results: words, with too few figures for an event."""
    text = " ".join(row).strip()
    return not text[0].isdigit() and len(_FIGURE.findall(text)) < 3 and sum(map(bool, row)) != 2


def _refuse_short(
    table: Table, sheet: Sheet, short: dict[int, list[str]], last_used: int, harmless: bool
) -> None:
    """Some programs leave out a row's last empty cells; but one short row has lost a value.

    If `harmless`, a row need only reach the last column that is used.
    """
    rare = len(short) <= max(1, _RARE * len(table.lines)) and len(short) < len(table.lines)
    # A header that ends in its separator has no column there.
    named = max(i for i, header in enumerate(sheet.headers) if header) + 1
    for row, cells in short.items():
        if sheet.separator == " ":
            lost = len(cells) <= last_used or (rare and len(cells) < named)
        else:
            lost = (
                rare
                and len(cells) < (last_used + 1 if harmless else named)
                and sheet.separator != "\t"
            )
        if lost:
            table.refuse(row, "", sheet.ragged(cells))
