"""The ISC's search results as CSV, whose rows run on with further magnitudes."""

import re
from itertools import takewhile
from pathlib import Path

from hazard.catalog.formats.records import Format, Records, best_magnitude
from hazard.tables.sheet import read_sheet

_HEADER = re.compile(r"^\W*EVENTID\W.*\WDEPFIX\W+AUTHOR\W+TYPE\W+MAG\b", re.M | re.I)
_NAMES = {"EVENTID": "id", "TYPE": "event_type"} | {
    name.upper(): name for name in ("date", "time", "lat", "lon", "depth")
}


def _records(text: str, path: Path) -> Records:
    sheet = read_sheet(text, path, lambda header: [header.upper()], ["EVENTID", "DEPFIX"])
    headers = [header.upper() for header in sheet.headers]
    first = headers.index("DEPFIX") + 1
    for line, row in takewhile(lambda row: row[1][0].strip() != "STOP", sheet.rows):
        cells = [cell.strip() for cell in row]
        if len(cells) < first - 1:
            yield line, sheet.ragged(cells)
            continue
        origin = dict(zip(headers[:first], cells, strict=False))
        rest = cells[first:]
        listed = list(zip(rest[1::3], rest[2::3], rest[::3], strict=False))
        record = {name: origin.get(header) for header, name in _NAMES.items()}
        yield line, record | best_magnitude(listed, origin.get("AUTHOR", ""))


FORMAT = Format("ISC CSV", _HEADER.search, _records)
