"""The Global CMT's NDK: five lines to an event.

The time and place are the reference hypocentre's, as other catalogues list it. The centroid of a
great earthquake is too far from that for the two to pair off.
"""

import re
from itertools import pairwise
from pathlib import Path

from hazard import moment
from hazard.catalog.formats.records import Format, Records, numbered

_HYPOCENTRE = re.compile(
    r".{0,5}?(?P<time>\d{4}/\d\d/\d\d +[\d:.]+)"
    r" *(?P<lat>-?\d+\.\d+) *(?P<lon>-?\d+\.\d+) *(?P<depth>-?\d+\.\d)"
)
_START = re.compile(r".{0,5}\d{4}/\d\d/\d\d ")


def _records(text: str, _: Path) -> Records:
    lines = list(numbered(text))
    starts = [i for i, (_, line) in enumerate(lines) if _START.match(line)]
    for start, end in pairwise([*starts, len(lines)]):
        number = lines[start][0]
        block = [line for _, line in lines[start:end]]
        found = _HYPOCENTRE.match(block[0])
        try:
            dyn_cm = float(block[4][49:56]) * 10.0 ** int(block[3][:2])
        except (IndexError, ValueError):
            dyn_cm = 0.0
        if not (found and dyn_cm > 0 and len(block) == 5):
            yield number, "not the five lines of an NDK event; is the file cut short?"
            continue
        mag = moment.magnitude_of(dyn_cm / moment.DYN_CM_PER_NM, moment.IASPEI)
        yield (
            number,
            found.groupdict() | {"id": block[1][:16], "mag": f"{mag:.2f}", "mag_type": "mw"},
        )


FORMAT = Format("NDK", re.compile(r"^CENTROID: ", re.M).search, _records)
