"""The b-value from the mean magnitude (Aki 1965), as Jacob and Hauksson (1983) estimate it."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from hazard.catalog.weichert import LN_10
from hazard.errors import InputError
from hazard.schema import Number, Section, checked

_B_RANGE = (0.05, 5.0)
_SLACK = 1e-9  # so that a listed 2.5 is not below a computed one


class BValue(NamedTuple):
    """A b-value between its confidence limits, as `aki_b_value` gives it.

    Attributes
    ----------
    b : float
        The likeliest value.
    low, high : float
        Its confidence limits.
    events : int
        The number of magnitudes that were used.

    Examples
    --------
    >>> hazard.catalog.aki_b_value([3.9, 4.1, 4.2, 5.0], mmin=4.0).events
    3
    """

    b: float
    low: float
    high: float
    events: int


class _Arguments(Section):
    mmin: Annotated[Number, Field(ge=-5, le=10)]
    mmax: Annotated[Number, Field(le=10)] | None
    mag_rounding: Annotated[Number, Field(ge=0, le=0.5)]
    confidence: Annotated[Number, Field(gt=0, lt=1)]


def aki_b_value(
    mags: ArrayLike,
    mmin: float,
    *,
    mmax: float | None = None,
    mag_rounding: float = 0.0,
    confidence: float = 0.95,
) -> BValue:
    """Estimate b by maximum likelihood, from events that are all complete over the same years.

    b = log10(e) / (mean magnitude - mmin), and its 95% limits are b (1 ± 1.96 / sqrt(n)), after
    Aki (1965). They are for large samples, and too narrow above for a few dozen events. For
    periods of unequal length use `recurrence`.

    Parameters
    ----------
    mags : array_like
        Magnitudes. Those outside `mmin` to `mmax` do not count.
    mmin : float
        The smallest listed magnitude from which they are complete.
    mmax : float, optional
        The largest to count. The distribution is then cut off there, after Page (1968).
    mag_rounding : float
        The step that magnitudes are rounded to. With 0.1, "M4.0 and up" counts from 3.95; left
        at 0, such magnitudes give a b that is about a tenth too high.
    confidence : float
        The probability between the limits.

    Returns
    -------
    BValue

    Examples
    --------
    >>> mags = 2.5 - np.log10((np.arange(631) + 0.5) / 631) / 0.75
    >>> found = hazard.catalog.aki_b_value(mags, mmin=2.5)
    >>> print(f"{found.b:.2f} ± {found.high - found.b:.2f}")
    0.75 ± 0.06
    """
    given = {"mmin": mmin, "mmax": mmax, "mag_rounding": mag_rounding, "confidence": confidence}
    checked(_Arguments, given)
    top = math.inf if mmax is None else mmax
    if top <= mmin:
        raise InputError(f"mmax: {top:g} must be above mmin ({mmin:g})")
    try:
        listed = np.ravel(np.asarray(mags, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"mags: found {mags!r:.60}, but they should be numbers") from None
    if unknown := (~np.isfinite(listed)).sum():
        raise InputError(f"mags: {unknown:,} are missing or infinite; leave those events out")
    counted = listed[(listed >= mmin - _SLACK) & (listed <= top + _SLACK)]
    if len(np.unique(counted)) < 2:
        raise InputError(f"mags: a b-value needs two different magnitudes from M{mmin:g}")
    mean_excess = float(counted.mean()) - (mmin - mag_rounding / 2)
    beta, variance = _likeliest(mean_excess, top - mmin + mag_rounding)
    b = beta / LN_10
    margin = NormalDist().inv_cdf((1 + confidence) / 2) / math.sqrt(len(counted) * variance) / LN_10
    return BValue(b=b, low=b - margin, high=b + margin, events=len(counted))


def _likeliest(mean_excess: float, span: float) -> tuple[float, float]:
    """The decay, b ln 10, of an exponential of this mean and span; and its variance."""
    from scipy.optimize import brentq

    def lost(beta: float) -> float:
        """What the cut takes off the mean."""
        return span / math.expm1(beta * span) if span < math.inf else 0.0

    def misfit(beta: float) -> float:
        return 1 / beta - lost(beta) - mean_excess

    low, high = (b * LN_10 for b in _B_RANGE)
    if misfit(low) < 0 or misfit(high) > 0:
        raise InputError(
            f"the magnitudes give a b-value outside {_B_RANGE[0]:g} to {_B_RANGE[1]:g}; check mmin"
        )
    beta = float(brentq(misfit, low, high))
    cut = lost(beta) * (span + lost(beta)) if span < math.inf else 0.0
    return beta, beta**-2 - cut
