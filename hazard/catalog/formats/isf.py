"""The ISF and IMS1.0 bulletins of the ISC and others. Columns are fixed."""

import re
from pathlib import Path

from hazard.catalog.formats.records import Format, Records, best_magnitude

_EVENT = re.compile(r"^event +(\S+)", re.M | re.I)
_ORIGINS = re.compile(r"^ *Date +Time +Err +RMS +Latitude", re.M)


def _records(text: str, _: Path) -> Records:
    """Each event's prime origin, or else its last, and its best magnitude."""
    starts = [*_EVENT.finditer(text)]
    line = 1
    ends = [*(start.start() for start in starts[1:]), len(text)]
    for start, end, before in zip(starts, ends, [0, *(s.start() for s in starts)], strict=False):
        line += text.count("\n", before, start.start())
        origins: list[str] = []
        prime = ""
        magnitudes = []
        block = ""
        for row in text[start.start() : end].split("\n")[1:]:
            if row.strip().startswith("(#PRIME)"):
                prime = "".join(origins[-1:])
            elif not row.strip() or row.split()[0] in ("Date", "Magnitude", "Sta", "Year", "STOP"):
                block = "".join(row.split()[:1])
            elif not row.startswith(" (") and block == "Date":
                origins.append(row)
            elif not row.startswith(" (") and block == "Magnitude":
                magnitudes.append((row[:5].strip(), row[6:10], row[20:29].strip()))
        if not origins:
            yield line, "the event has no origin; is the file cut short?"
            continue
        located = [origin for origin in origins if origin[36:44].strip()]
        origin = prime or (located or origins)[-1]
        record = {
            "id": start[1],
            "time": origin[:22].replace("/", "-"),
            "lat": origin[36:44],
            "lon": origin[45:54],
            "horizontal_error": origin[55:60],
            "depth": origin[71:76],
            "depth_error": origin[78:82],
            "event_type": origin[115:117],
        }
        yield line, record | best_magnitude(magnitudes, origin[118:127].strip())


FORMAT = Format("ISF", lambda head: _EVENT.search(head) and _ORIGINS.search(head), _records)
