"""Times of day, and time zones."""

import re

# Hours east of UTC.
ZONES = {
    **dict.fromkeys(("z", "utc", "ut", "gmt", "tu"), 0.0),
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "trt": 3,
    "npt": 5.75,
    "wib": 7,
    "wita": 8,
    "pht": 8,
    "awst": 8,
    "wit": 9,
    "jst": 9,
    "kst": 9,
    "acst": 9.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "hst": -10,
    "akst": -9,
    "akdt": -8,
    "pdt": -7,
    "mdt": -6,
    "edt": -4,
}
# Each of these is used for several zones, or for one whose offset has changed.
UNSETTLED_ZONES = (
    "local",
    "locale",
    "lokal",
    "lt",
    "pst",
    "cst",
    "est",
    "mst",
    "ist",
    "bst",
    "tsi",
)
OFFSET = re.compile(r"(?:utc|gmt|ut)? ?([-+\N{MINUS SIGN}]) ?(\d\d?)(?::?(\d\d)|(\.\d+))?h?", re.I)

_SECOND = r"(?P<s>\d\d?(?:[.,]\d*)?)"
_REST = r" ?(?P<half>[ap]\.? ?m\.?)? *\(?(?P<zone>[-+a-z\N{MINUS SIGN}][^()]*)?\)?"
_CLOCKS = [
    re.compile(pattern + _REST, re.I)
    for pattern in (
        rf"(?P<h>\d\d?): ?(?P<m>\d\d?)(?:: ?{_SECOND}(?::(?P<part>\d+))?)?",
        rf"(?P<h>\d\d?)(?P<mark>[.-]| +) *(?P<m>\d\d?)(?:(?:(?P=mark)| ) *{_SECOND})?",
        rf"(?P<h>\d\d?) ?h ?(?P<m>\d\d?) ?(?:m(?:in)?)? ?(?:{_SECOND} ?s?)?",
        r"(?P<h>\d\d)(?:(?P<m>\d\d)(?P<s>\d\d(?:\.\d*)?)?)?",
        "",
    )
]


def zone_hours(zone: str) -> float | None:
    """Give the hours east of UTC of a zone such as JST, UTC-5 or +05:30, or None.

    Examples
    --------
    >>> zone_hours("UTC-3:30")
    -3.5
    """
    if found := OFFSET.fullmatch(zone):
        hours = int(found[2]) + int(found[3] or 0) / 60 + float(found[4] or 0)
        return None if hours > 14 else hours if found[1] == "+" else -hours
    return ZONES.get(zone.casefold())


def seconds(clock: str, offset_hours: float = 0.0) -> float:
    """Give the seconds from midnight UTC. `offset_hours` is for a clock that names no zone.

    Examples
    --------
    >>> seconds("1:00:30.5 PM"), seconds("01:00+02:00")
    (46830.5, -3600.0)
    """
    found = next(filter(None, (pattern.fullmatch(clock) for pattern in _CLOCKS)), None)
    if found is None or (clock[:1].isalpha() and zone_hours(clock) is None):
        raise ValueError("has no time of day that can be read")
    given = {name: text for name, text in found.groupdict().items() if text}
    hour = int(given.get("h", 0))
    minute = int(given.get("m", 0))
    second = float(given.get("s", "0").replace(",", ".")) + float(f"0.{given.get('part', '')}")
    # Old bulletins round up to the 60th second or the 24th hour, and do not carry.
    if hour > (12 if "half" in given else 24) or minute > 60:
        raise ValueError("has no time of day that can be read")
    if "half" in given:
        hour = hour % 12 + 12 * (given["half"][0] in "pP")
    if "zone" in given:
        zone = given["zone"].strip()
        hours = zone_hours(zone)
        if hours is None and not (offset_hours and zone.casefold() in UNSETTLED_ZONES):
            raise ValueError(f"has its time of day in '{zone}', a zone whose offset is not known")
        offset_hours = offset_hours if hours is None else hours
    # A bare date is no moment, and stays on its day.
    return 3600 * (hour - offset_hours) + 60 * minute + second if "h" in given else 0.0
