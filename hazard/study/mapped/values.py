"""An attribute's value: a number, GEM's `(preferred, min, max)`, or a style of faulting."""

import math
import re
from typing import Any, Literal, NamedTuple

from hazard.errors import InputError
from hazard.tables.table import MISSING

Estimate = Literal["preferred", "min", "max"]

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I)
_DECIMAL_COMMA = re.compile(r"[-+]?(0,\d+|\d+,(\d\d?|\d{4,}))")  # 1,250 could be either
_EMPTY = MISSING | {"<null>", "unknown", "unspecified"}
_VERTICAL = ("v", "vert", "vertical")
_DIP_SLIP = {"normal": -90, "reverse": 90, "thrust": 90, "spreading": -90}
_STRIKE_SLIP = {"dextral": 180, "right": 180, "sinistral": 0, "left": 0}
_SIDEWAYS = {"strike", "transform"}
_FILLERS = {"slip", "lateral", "fault", "blind", "subduction", "ridge"}


class Range(NamedTuple):
    preferred: float
    min: float
    max: float


def is_empty(cell: Any) -> bool:
    """Tell whether an attribute says nothing, as `(,,)` does."""
    if isinstance(cell, str):
        return all(part.strip().casefold() in _EMPTY for part in cell.strip(" ()").split(","))
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def value_of(key: str, cell: Any) -> Any:
    """Give an attribute as the value of a key, as a `Range` of them, or as None.

    Examples
    --------
    >>> value_of("dip", "(,40,60)"), value_of("rake", "Dextral-Normal")
    (Range(preferred=50.0, min=40.0, max=60.0), -135.0)
    """
    if is_empty(cell):
        return None
    if isinstance(cell, str):
        cell = cell.strip().replace("\N{MINUS SIGN}", "-")
        if cell.startswith("("):
            return _range(key, cell)
        if (number := _number(cell)) is not None:
            cell = number
        elif key == "rake":
            return _rake_of_style(cell)
        elif key == "dip_direction" and cell.casefold() in _VERTICAL:
            return None
    return _wrapped(cell) if key == "rake" and type(cell) in (int, float) else cell


def _number(text: str) -> float | None:
    text = text.strip().removesuffix("°")
    if _NUMBER.fullmatch(text) or _DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    return None


def _wrapped(rake: float) -> float:
    """Some count rakes from 0 to 360. A filler such as -999 is left to be refused."""
    return rake - math.copysign(360, rake) if 180 < abs(rake) <= 360 else rake


def _range(key: str, text: str) -> Range | float:
    parts = text.strip("()").split(";" if ";" in text else ",")
    numbers = [_number(part) for part in parts]
    unread = any(n is None and not is_empty(part) for n, part in zip(numbers, parts, strict=True))
    if unread or len(parts) not in (1, 3):
        raise InputError("should be a number, or (preferred, min, max)")
    preferred, low, high = [*numbers, None, None][:3]
    is_angle = key in ("rake", "dip_direction")
    if preferred is None:
        if low is None or high is None:
            raise InputError("has one bound, and no preferred value")
        span = high - low
        preferred = low + (math.remainder(span, 360) if is_angle and abs(span) > 180 else span) / 2
    if low is not None and high is not None and low > high and not is_angle:
        low, high = high, low
    found = Range(preferred, preferred if low is None else low, preferred if high is None else high)
    # A file in the order (min, preferred, max) would otherwise be read at its least.
    if not is_angle and not found.min <= preferred <= found.max:
        raise InputError("is not in the order (preferred, min, max)")
    found = Range(*map(_wrapped, found)) if key == "rake" else found
    return found if found.min != found.max else found.preferred


def _rake_of_style(style: str) -> float:
    """An oblique style is midway between its two."""
    words = set(re.findall(r"[^\W_]+", style.casefold())) - _FILLERS
    down = {_DIP_SLIP[word] for word in words & _DIP_SLIP.keys()}
    along = {_STRIKE_SLIP[word] for word in words & _STRIKE_SLIP.keys()}
    along = along or ({0} if words & _SIDEWAYS else set())
    if (
        not words
        or words - {*_DIP_SLIP, *_STRIKE_SLIP, *_SIDEWAYS}
        or max(map(len, (down, along))) > 1
    ):
        raise InputError("is no rake, nor a style such as Reverse or Dextral-Normal")
    if down and along:
        return math.copysign((90 + along.pop()) / 2, down.pop())
    return float((down or along).pop())
