"""Units that a table states, in a header or in a row below it, and those that we work in."""

import re

# By spelling, without spaces: what is measured, and the size in our usual unit of that.
_SIZES: dict[str, tuple[str, float]] = {
    spelling: (quantity, size)
    for spellings, quantity, size in [
        ("km kms kilometre kilometres kilometer kilometers", "length", 1.0),
        ("m metre metres meter meters", "length", 1e-3),
        ("ft feet foot", "length", 0.3048e-3),
        ("mi mile miles", "length", 1.609344),
        ("m/s m/sec ms-1 mps", "speed", 1.0),
        ("km/s km/sec kms-1", "speed", 1e3),
        ("cm/s cm/sec cms-1", "speed", 1e-2),
        ("ft/s ft/sec fts-1 fps", "speed", 0.3048),
        ("deg degs degree degrees ° dd decimaldegrees decdeg wgs84 grad", "angle", 1.0),
        (
            "°n °e °s °w degn dege degs degw degreesnorth degreeseast degreesn degreese",
            "angle",
            1.0,
        ),
        ("1/yr /yr yr-1 1/year /year year-1 peryear peryr 1/a /a a-1 1/y annual", "rate", 1.0),
        ("events/yr events/year eventsperyear eq/yr n/yr", "rate", 1.0),
        ("1/kyr /kyr kyr-1 1/ka", "rate", 1e-3),
        ("1/century /century percentury", "rate", 1e-2),
        ("1/day /day perday", "rate", 365.25),
        ("s sec secs second seconds", "time", 1.0),
        ("yr yrs year years", "time", 365.25 * 86_400),
        ("g", "acceleration", 1.0),
        ("%g", "acceleration", 1e-2),
        ("m/s2 ms-2", "acceleration", 1 / 9.80665),
        ("cm/s2 cm/s/s cms-2 gal", "acceleration", 1 / 980.665),
        ("dyncm/yr dynecm/yr dyncm/year", "moment rate", 1.0),
        ("nm/yr nm/year", "moment rate", 1e7),
        ("rad radians", "radians", 1.0),
        ("% percent", "percentage", 1.0),
        ("mm/yr", "slip rate", 1.0),
        ("utc gmt ut", "zone", 1.0),
    ]
    for spelling in spellings.split()
}
# By our name for a column. One that ends in a unit, such as `depth_km`, needs no entry.
_ASSUMED = {
    name: unit
    for names, unit in [
        ("lon lat rake dip strike azimuth", "deg"),
        ("depth hypo_depth ztor zbot z2pt5 width length rjb rrup rhypo repi rx ry0 xvf", "km"),
        ("horizontal_error depth_error station_distance", "km"),
        ("z1pt0", "m"),
        ("vs30", "m/s"),
        ("rate", "1/yr"),
        ("duration", "s"),
    ]
    for name in names.split()
}
# Where we know of no unit for a column, these are the only ones that it could be meant in.
_USUAL = ("km", "deg", "m/s", "1/yr", "s", "yr", "g", "dyncm/yr", "mm/yr", "utc")
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(r"(?:[ _]in)?[ _/,]+")
_SIDES = frozenset({"n", "s", "e", "w", "north", "south", "east", "west"})


def _spelt(unit: str) -> str:
    plain = unit.casefold().translate(str.maketrans("²¹⁻º", "21-°")).removeprefix("in ")
    return re.sub(r"[\s_.^*·()\[\]#]|(?<=[a-z])-(?=[a-z])", "", plain)


def is_unit(text: str) -> bool:
    """Tell whether text is a unit that we know."""
    return _spelt(text) in _SIZES


def assumed(name: str) -> str:
    """Give the unit of the column that we call `name`, or "" if we know of none."""
    ending = name.rpartition("_")[2]
    return _ASSUMED.get(name, ending if ending in ("km", "years") and ending != name else "")


def split(header: str, ours: str = "") -> tuple[str, str]:
    """Part a header into a name and a unit, which is "" if it states none.

    Without brackets, only a unit of the same quantity as `ours` counts: `lat_m` is no length.

    Examples
    --------
    >>> split("Depth [m]"), split("depth_m", "km"), split("lat_m", "deg")
    (('Depth', 'm'), ('depth', 'm'), ('lat_m', ''))
    """
    header = header.strip()
    if (found := _BRACKETED.fullmatch(header)) and is_unit(found[2]):
        return found[1], found[2]
    if ours:
        for gap in _SUFFIX.finditer(header, 1):
            unit = header[gap.end() :]
            for spelling in (unit, unit.replace("_", "/")):
                if _SIZES.get(_spelt(spelling), ("",))[0] == _SIZES[_spelt(ours)][0]:
                    return header[: gap.start()], spelling
    return header, ""


def factor(stated: str, ours: str) -> float:
    """Give what turns numbers in the `stated` unit into `ours`.

    Raises
    ------
    ValueError
        If nothing does.

    Examples
    --------
    >>> factor("ft/s", "m/s")
    0.3048
    """
    spelling = _spelt(stated)
    if spelling in ("", "-") or (ours == "deg" and spelling in _SIDES):
        return 1.0
    known = _SIZES.get(spelling)
    if not ours:
        if known is None or known in [_SIZES[unit] for unit in _USUAL]:
            return 1.0
        raise ValueError(
            f"it is in '{stated}', which is not converted; see the manual for its unit"
        )
    quantity, size = _SIZES[_spelt(ours)]
    if known is None or known[0] != quantity:
        raise ValueError(f"it is in '{stated}', which cannot be converted; give it in {ours}")
    return known[1] / size
