"""Directions as people write them: compass points, bearings such as N30E, and azimuths."""

import re

POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_STEP_DEG = 360 / len(POINTS)


def azimuth_deg(direction: str | float) -> float:
    """Give a direction in degrees clockwise from north.

    Raises
    ------
    ValueError
        If it is no direction.

    Examples
    --------
    >>> [azimuth_deg(way) for way in ("NNW", "north-east", "S30W", -90)]
    [337.5, 45.0, 210.0, 270.0]
    """
    text = str(direction).upper().strip()
    number = re.fullmatch(r"N?\s*([-+]?\d+\.?\d*(?:E-\d+)?)\s*(°|DEG|DEGREES)?", text)
    if number and abs(float(number[1])) <= 360:
        return float(number[1]) % 360
    text = re.sub(r"^TO(WARDS?)? (THE )?|(WARDS?|ERLY)$", "", text)
    for word in "NORTH", "SOUTH", "EAST", "WEST":
        text = text.replace(word, word[0])
    text = re.sub(r"[\s_°-]|\.(?!\d)", "", text)
    if text in POINTS:
        return POINTS.index(text) * _STEP_DEG
    bearing = re.fullmatch(r"([NS])(\d+\.?\d*)([EW])", text)
    # Some write every azimuth as a bearing east of north, as in N250E.
    if bearing and float(bearing[2]) <= (360 if bearing[1] + bearing[3] == "NE" else 90):
        east_deg = float(bearing[2]) * (1 if bearing[3] == "E" else -1)
        return (east_deg if bearing[1] == "N" else 180 - east_deg) % 360
    raise ValueError(
        f"'{direction!s:.40}' is no direction; give a compass point such as E or NNW, or an "
        "azimuth from 0 to 360"
    )


def point(azimuth_deg: float) -> str:
    """Give the nearest of the sixteen compass points.

    Examples
    --------
    >>> point(95), point(355)
    ('E', 'N')
    """
    return POINTS[round(azimuth_deg / _STEP_DEG) % len(POINTS)]
