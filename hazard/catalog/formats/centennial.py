"""The Centennial catalogue of Engdahl and Villaseñor (2002). Its first magnitude is its choice."""

import re
from pathlib import Path

from hazard.catalog.formats.records import Format, Records, numbered

_EVENT = re.compile(
    r"^ ?[A-Za-z].{9,11}?(?P<year>\d{4}) +(?P<month>\d\d?) +(?P<day>\d\d?)"
    r" +(?P<hour>\d\d?) +(?P<minute>\d\d?) +(?P<second>\d*\.\d\d)"
    r" +(?P<lat>-?\d*\.\d{3}) *(?P<lon>-?\d*\.\d{3}) *(?P<depth>-?\d*\.\d)"
    r"[ \d]{4}[ \d]{4} ?(?P<mag>\d\.\d)(?: (?P<mag_type>[A-Za-z]\w?))?",
    re.M,
)


def _records(text: str, _: Path) -> Records:
    for number, line in numbered(text):
        found = _EVENT.match(line)
        yield number, found.groupdict() if found else "not in the Centennial catalogue's columns"


def _recognises(head: str) -> bool:
    return any(_EVENT.match(line) for _, line in list(numbered(head))[:3])


FORMAT = Format("Centennial", _recognises, _records)
