"""Magnitude types, and their conversion to moment magnitude."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator

from hazard.arrays import Floats
from hazard.catalog import steps
from hazard.errors import suggest
from hazard.lazy import pd
from hazard.schema import Number, Section, checked
from hazard.tables.text import half_width

FAMILIES = ("mw", "ms", "mb", "ml", "md")  # the best first

# The Californian networks' letters, and words in full.
_OTHER_NAMES = {letter: f"m{letter}" for letter in "wsbldceh"} | {
    "moment": "mw",
    "surface": "ms",
    "body": "mb",
    "local": "ml",
    "duration": "md",
}
_TYPE = re.compile(r"m[wsbld][a-z_()\d]{0,5}|m[cehjnvt]|mjma|mfa|mint|m_ml\w*")


def type_name(text: str) -> str:
    """Give a magnitude's type in lower case, or "" if the text is none that we know."""
    name = half_width(text).strip(" .").lower()
    return name if _TYPE.fullmatch(name) else _OTHER_NAMES.get(name, "")


def family(mag_type: str) -> str:
    """Group Mww, Ms_20, MLv and the like with Mw, Ms and ML. The Lg-wave mb stands apart."""
    name = mag_type.strip().lower()
    return name[:2] if name[:2] in FAMILIES and not re.match("mb_?lg|mlg", name) else name


def preference(mag_type: str) -> tuple[int, bool]:
    """A key that sorts the best type first, and a plain one before its variants."""
    own = family(mag_type)
    return (*FAMILIES, own).index(own), own != mag_type.strip().lower()


def duration_magnitude(
    duration_s: ArrayLike, depth_km: ArrayLike, distance_km: ArrayLike
) -> Floats:
    """Compute a magnitude from the duration of a signal.

    This is FMAG of the USGS catalogue of southern Alaska for 1979 (its equation 3).

    Parameters
    ----------
    duration_s : array_like
        The signal's duration at a station, in seconds.
    depth_km : array_like
        The depth of the hypocentre, in km.
    distance_km : array_like
        The station's distance from the epicentre, in km.

    Returns
    -------
    ndarray
        The duration magnitude.

    Examples
    --------
    >>> hazard.catalog.duration_magnitude([10, 100], depth_km=50, distance_km=100)
    array([1.55, 3.55])
    """
    path = 0.007 * np.asarray(depth_km, float) + 0.0035 * np.asarray(distance_km, float)
    return -1.15 + 2 * np.log10(duration_s) + path


class Rule(Section):
    """Mw = slope * M + intercept, for a type of magnitude strictly between `above` and `below`."""

    type: Annotated[str, AfterValidator(str.lower)]
    """Of magnitude, such as `mb`."""
    above: Number | None = None
    """It fits only larger ones."""
    below: Number | None = None
    """It fits only smaller ones."""
    slope: Number = 1.0
    """Of Mw against it."""
    intercept: Number = 0.0
    """Of the same line."""


RULE_SETS: dict[str, list[dict[str, str | float]]] = {
    # Fugro (2014), Table 2-1. It has no rule for mb of 5.5 and up.
    "fugro_2014": [
        {"type": "ms", "below": 5.8, "slope": 0.75, "intercept": 0.75 * 1.93},
        {"type": "ms", "above": 7.8, "slope": 1.5, "intercept": -1.5 * 2.6},
        {"type": "ms"},
        {"type": "mb", "below": 5.5},
        {"type": "ml", "above": 6.5, "slope": 1.67, "intercept": -1.67 * 2.6},
        {"type": "ml"},
    ],
    # Jacob and Hauksson (1983).
    "jacob_hauksson_1983": [
        {"type": "mb", "slope": 1.8, "intercept": -4.3},
        {"type": "ms"},
        {"type": "ml"},
    ],
    "none": [],
}


def _by_name(rules: object) -> object:
    if isinstance(rules, str) and rules not in RULE_SETS:
        raise ValueError(f"no rules called '{rules}'; {suggest(rules, RULE_SETS)}")
    return RULE_SETS[rules] if isinstance(rules, str) else rules


Rules = Annotated[tuple[Rule, ...], BeforeValidator(_by_name)]


class _Arguments(Section):
    rules: Rules


def to_mw(
    events: pd.DataFrame, rules: str | Sequence[Rule | Mapping[str, str | float]] = "fugro_2014"
) -> pd.DataFrame:
    """Convert magnitudes to moment magnitude, by the first rule that fits each event.

    Parameters
    ----------
    events : DataFrame
        With `mag` and `mag_type`, as from `hazard.read_catalog`.
    rules : str or list of mapping
        "fugro_2014" (its Table 2-1), "jacob_hauksson_1983", "none", or rules with the keys type,
        above, below, slope and intercept: Mw = slope * M + intercept between the two limits.

    Returns
    -------
    DataFrame
        A copy with `mag` in Mw. An event that no rule fits stays as it is.

    Examples
    --------
    >>> import pandas as pd
    >>> events = pd.DataFrame({"mag": [6.0, 7.1], "mag_type": ["mb", "mww"]})
    >>> hazard.catalog.to_mw(events, [{"type": "mb", "slope": 1.8, "intercept": -4.3}])
       mag mag_type
    0  6.5       mw
    1  7.1      mww
    """
    mag = events["mag"].to_numpy()
    kind = events["mag_type"]
    families = kind.map({name: family(name) for name in kind.unique()})
    mw = mag.copy()
    done = np.isnan(mag)
    result = events.copy()
    for rule in checked(_Arguments, {"rules": rules}).rules:
        fits = ~done & ((kind == rule.type) | (families == rule.type)).to_numpy(bool)
        fits &= mag > (-np.inf if rule.above is None else rule.above)
        fits &= mag < (np.inf if rule.below is None else rule.below)
        mw[fits] = np.round(rule.slope * mag[fits] + rule.intercept, 6)
        done = done | fits
    converted = done & ~np.isnan(mag)
    result["mag"] = mw
    result["mag_type"] = kind.where(~converted, "mw")
    if converted.any():
        changed = (mw != mag)[converted].sum()
        steps.note(
            result, f"{converted.sum():,} magnitudes converted to Mw, of which {changed:,} changed"
        )
    unconverted = families[~done & (families != "mw")]
    left = unconverted.replace("", "no type").value_counts()
    if len(left):
        listed = ", ".join(f"{count:,} of {name}" for name, count in left.items())
        steps.note(result, f"taken as Mw for want of a rule: {listed}")
    return result
