"""Longitudes and latitudes in degrees and minutes, or with a hemisphere's letter."""

import re
from collections.abc import Mapping, Sequence


def _headers(names: Sequence[str], letters: str) -> tuple[str, ...]:
    words = {"e": "east", "w": "west", "n": "north", "s": "south"}
    sides = [side for letter in letters for side in (letter, words[letter])]
    marks = [
        "",
        "deg",
        *(form.format(s) for s in sides for form in ("{}", "({})", "(°{})", "(deg{})")),
    ]
    return tuple(f"{name} {mark}".strip() for mark in marks for name in names)


LON_LAT: Mapping[str, Sequence[str]] = {
    "lon": _headers(("lon", "longitude", "long", "lng"), "ew"),
    "lat": _headers(("lat", "latitude"), "ns"),
    "lon_minutes": ("lon_min", "long_min", "lon_minutes", "longitude_minutes"),
    "lat_minutes": ("lat_min", "lat_minutes", "latitude_minutes"),
    "lon_seconds": ("lon_sec", "long_sec", "lon_seconds", "longitude_seconds"),
    "lat_seconds": ("lat_sec", "lat_seconds", "latitude_seconds"),
    "lon_max": ("lon_max", "long_max"),
    "lat_max": ("lat_max",),
    "lon_side": ("ew", "e/w", "lon_hemisphere"),
    "lat_side": ("ns", "n/s", "lat_hemisphere"),
}
# A table may lack these, though it has a position.
PARTS = frozenset(LON_LAT) - {"lon", "lat"}

_NUMBER = r"\d+(?:[.,]\d*)?"
_MARKS = (
    "°º'\"\N{PRIME}\N{DOUBLE PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}:"
)
# In Indonesian. O is left out: it is west in Spanish, but east in German.
_OTHER_SIDES = {"LU": "N", "LS": "S", "BT": "E", "BB": "W"}
_SIDE_IN_HEADER = re.compile(
    r"(?:lon|long|longitude|lng|lat|latitude)(?:deg|degrees)?(w|west|s|south)"
)


def side_in_header(header: str) -> str:
    """Give W or S if a header says that positive numbers lie that way, and otherwise "".

    Examples
    --------
    >>> side_in_header("Longitude (°W)")
    'W'
    """
    if re.search(r"(?i:lon|long|longitude)[sS]\b|[Ll]at(itude)?s\b|LAT(ITUDE)?S\b", header):
        return ""  # a plural
    found = _SIDE_IN_HEADER.fullmatch(re.sub("[^a-z]", "", header.casefold()))
    return found[1][0].upper() if found else ""


def degrees(text: str, sides: str, side: str = "") -> float:
    """Read an angle as degrees east or north.

    Parameters
    ----------
    text
        Such as `149 54.0 W`, `61N12.3` or `61°12'18"`.
    sides
        EW or NS: the positive side, and then the negative.
    side
        Which is meant if the text has no letter.

    Examples
    --------
    >>> degrees("149 54.0 W", "EW")
    -149.9
    """
    text = text.upper().replace("\N{MINUS SIGN}", "-").strip()
    text = re.sub("[A-Z]+", lambda word: _OTHER_SIDES.get(word[0], word[0]), text)
    letters = set(re.findall("[A-Z]", text.replace("º", ""))) or set(side)
    numbers = re.sub(f"[{sides}{_MARKS}]", " ", text.lstrip("+-")).split()
    if not 1 <= len(numbers) <= 3 or not all(re.fullmatch(_NUMBER, part) for part in numbers):
        raise ValueError("is not a number of degrees")
    parts = [float(part.replace(",", ".")) for part in numbers]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("is not in whole degrees and minutes up to 60")
    negative = text.startswith("-")
    if len(letters) > 1 or (negative and letters):
        raise ValueError(f"has both a sign and a side ({'/'.join(sorted(letters))}); keep one")
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative_side = sides[1]
    return -size if negative or negative_side in letters else size
