"""ZMAP and the USGS's NSHM catalogues: rows of numbers in a fixed order, below any titles."""

import re
from pathlib import Path

from hazard.catalog import headers
from hazard.catalog.formats.records import Format, Records, numbered

_NUMBER = r"(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan)"
_GAP = r"(?:[ \t]*[,;][ \t]*|[ \t]+)"
_ROW = re.compile(rf"^[ \t]*(?:{_NUMBER}{_GAP}){{8}}{_NUMBER}(?:[ \t,;].*)?$", re.M | re.I)
_LAYOUT = re.compile(r"^\W*format\s*:\s*([^\s,]+)", re.M | re.I)
_ZMAP = (
    *("lon", "lat", "year", "month", "day", "mag", "depth", "hour", "minute", "second"),
    *("horizontal_error", "depth_error"),
)
_NSHM = "mag", "lon", "lat", "depth", "year", "month", "day", "hour", "minute", "second"


def _first_values(head: str) -> list[float] | None:
    """Those of the first row of numbers, unless a header stands over it."""
    first = _ROW.search(head)
    if first is None:
        return None
    values = re.split(_GAP, first[0].strip())
    above = [line for _, line in numbered(head[: first.start()]) if not _LAYOUT.match(line)]
    for line in above:
        words = re.split(_GAP, line.strip(" \t#%"))
        names = {name for word in words for name in headers.names_of(word)}
        # A title may mention latitudes, but gives their limits too.
        if "lat" in names and len(names) > 3 and not any(re.fullmatch(_NUMBER, w) for w in words):
            return None
    # A header in words that we do not know may give another order.
    if above and any(above[-1].count(mark) >= 8 for mark in ",;\t"):
        return None
    return [float(value) for value in values[:9]]


def _is_zmap(head: str) -> bool:
    # Only one of the two formats has a year where the other has a latitude.
    values = _first_values(head)
    return bool(values and abs(values[2]) > 90 and not values[3] > 12 and not values[4] > 31)


def _is_nshm(head: str) -> bool:
    values = _first_values(head)
    return bool(values and abs(values[2]) <= 90 and values[4] > 31 and values[5] <= 12)


def _by_position(text: str, names: tuple[str, ...], fewest: int, **same: str) -> Records:
    first = _ROW.search(text)
    assert first
    titles = text.count("\n", 0, first.start())
    mark = re.match(rf"\s*{_NUMBER}[ \t]*([,;]?)", first[0], re.I)
    for number, line in numbered(text):
        values = line.split((mark and mark[1]) or None)
        # A damaged first row is no title.
        is_title = number <= titles and not re.match(rf"\s*({_NUMBER}{_GAP}){{3}}", line)
        if is_title or line.lstrip()[0] in "#%":
            continue
        if len(values) < fewest:
            yield number, f"{len(values)} values, but {fewest} are needed"
        else:
            yield number, dict(zip(names, values, strict=False)) | same


def _nshm(text: str, _: Path) -> Records:
    """The line of its format names the magnitude: mb for the eastern states up to 2008."""
    named = _LAYOUT.search(text, 0, 20_000)
    kind = headers.magnitude_type(named[1]) if named else ""
    return _by_position(text, _NSHM, 10, mag_type=kind or "mw")


# ZMAP's depths are in km by custom alone.
ZMAP = Format("ZMAP", _is_zmap, lambda text, _: _by_position(text, _ZMAP, 9), units={}, zone="")
NSHM = Format("USGS NSHM", _is_nshm, _nshm)
