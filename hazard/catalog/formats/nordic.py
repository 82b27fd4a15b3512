"""SEISAN's Nordic format, in full or compact: the first line of each event."""

import re
from pathlib import Path

from hazard.catalog.formats.records import Format, Records, best_magnitude

_ORIGIN = re.compile(r" \d{4} [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ].{57}1?")
_TYPES = {"L": "ml", "b": "mb", "B": "mb", "s": "ms", "S": "ms", "W": "mw", "C": "mc", "G": "mblg"}
_KINDS = {"E": "explosion", "P": "probable explosion", "I": "induced event", "L": "landslide"}


def _is_origin(line: str) -> bool:
    return line[79:80] == "1" and bool(_ORIGIN.match(line))


def _records(text: str, _: Path) -> Records:
    lines = text.rstrip().split("\n")
    # In full, blank lines part the events, and an event may have further origins.
    compact = all(line[79:80] == "1" for line in lines)
    before = ""
    for number, line in enumerate(lines, start=1):
        if line.strip() and (compact or not before.strip()):
            yield number, _record(line) if _ORIGIN.match(line.ljust(80)) else "not a Nordic origin"
        before = line


def _record(line: str) -> dict[str, str]:
    line = line.ljust(80)
    listed = [(_TYPES.get(line[i + 4], ""), line[i : i + 4], "") for i in (55, 63, 71)]
    return {
        "year": line[1:5],
        "month": line[6:8],
        "day": line[8:10],
        "hour": line[11:13],
        "minute": line[13:15],
        "second": line[16:20],
        "event_type": _KINDS.get(line[22], ""),
        "lat": line[23:30],
        "lon": line[30:38],
        "depth": line[38:43],
        **best_magnitude(listed, ""),
    }


FORMAT = Format("Nordic", lambda head: _is_origin(head.lstrip("\n")), _records)
