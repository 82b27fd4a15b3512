"""The Japan Meteorological Agency's hypocentre records: fixed columns, in Japan's time."""

import re
from pathlib import Path

from hazard.catalog.formats.records import Format, Records, numbered

_RECORD = re.compile(r"[JUI]\d{8}[\d ]{12}[-\d ]{3}[\d ]{8}[-\d ]{4}[\d ]{8}[-\d ]{5}")
_TYPES = {"W": "mw", "B": "mb", "S": "ms"} | dict.fromkeys("JDdVv", "mj")
_KINDS = {"3": "anthropogenic event", "4": "eruption or noise", "5": "low-frequency earthquake"}


def _hundredths(field: str) -> float:
    """Places that were not determined are blank."""
    return int(field.replace(" ", "0")) / 100


def _degrees(whole: str, minutes: str) -> float | None:
    if not whole.strip():
        return None
    size = int(whole.replace("-", " ").strip() or 0) + _hundredths(minutes) / 60
    return round(-size if "-" in whole else size, 6)


def _magnitude(field: str) -> float | None:
    """-1 is -0.1, A0 is -1.0, B0 is -2.0, and so on."""
    if field[0] in "ABC":
        return -("ABC".index(field[0]) + 1 + int(field[1]) / 10)
    return int(field) / 10 if field.strip() else None


def _record(line: str) -> dict[str, object]:
    depth = line[44:49]
    # A depth that was not solved for freely is in whole km.
    km = float(depth) / (1 if depth.endswith("  ") else 100) if depth.strip() else None
    mag = line[55:58] if line[57] == "W" else line[52:55]
    clock = line[9:13].replace(" ", "0")
    return {
        "time": f"{line[1:9]} {clock[:2]}:{clock[2:]}:{_hundredths(line[13:17])}",
        "lat": _degrees(line[21:24], line[24:28]),
        "lon": _degrees(line[32:36], line[36:40]),
        "depth": km,
        "mag": _magnitude(mag[:2]),
        "mag_type": _TYPES.get(mag[2]),
        "event_type": _KINDS.get(line[60]),
    }


def _records(text: str, _: Path) -> Records:
    for number, line in numbered(text):
        try:
            record = _record(line.ljust(96)) if _RECORD.match(line) else None
        except ValueError:
            record = None
        yield number, record or "not in the columns of a JMA hypocentre record"


FORMAT = Format("JMA", lambda head: _RECORD.match(head.lstrip()), _records, zone="JST")
