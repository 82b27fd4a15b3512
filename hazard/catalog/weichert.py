"""Recurrence by maximum likelihood (Weichert 1980, Bull. Seism. Soc. Am. 70(4), 1337-1346)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from hazard.arrays import Floats
from hazard.catalog.completeness import Completeness, Period, Periods, time_span
from hazard.errors import InputError
from hazard.lazy import pd
from hazard.schema import Magnitude, Number, Section, checked

LN_10 = math.log(10)


@dataclass(frozen=True)
class Recurrence:
    """A Gutenberg-Richter relation fitted to a catalogue, as `recurrence` gives it.

    Attributes
    ----------
    b, b_sd : float
        The b-value and its standard error.
    mag, mmax : float
        The smallest and the largest magnitude of the fit.
    rate : float
        The events a year of `mag` and up.
    count : int
        The number of complete events that were fitted.
    bins : DataFrame
        Each bin's `mag` (its lower edge), `count` and `years` of observation.

    Examples
    --------
    >>> events = hazard.catalog.prepare("builtin:gcmt_alaska.csv")
    >>> fit = hazard.catalog.recurrence(events, [{"mag": 5.2, "start": 1976}])
    >>> list(fit.bins)
    ['mag', 'count', 'years']
    """

    b: float
    b_sd: float
    mag: float
    mmax: float
    rate: float
    count: int
    bins: pd.DataFrame = field(repr=False, compare=False)

    def rate_above(self, mag: float) -> tuple[float, float, float]:
        """Give the fitted rate of events of a magnitude or more, with its uncertainty.

        Parameters
        ----------
        mag : float
            A moment magnitude below `mmax`.

        Returns
        -------
        rate : float
            Events a year.
        sd_ln : float
            The standard error of its natural logarithm.
        correlation : float
            The correlation of that logarithm with b.

        Examples
        --------
        >>> events = hazard.catalog.prepare("builtin:gcmt_alaska.csv")
        >>> fit = hazard.catalog.recurrence(events, [{"mag": 5.2, "start": 1976}])
        >>> rate, sd_ln, correlation = fit.rate_above(7.0)
        >>> print(f"one in {1 / rate:.0f} years")
        one in 50 years
        """

        def ln_rate(b: float) -> float:
            shares = _shares(b, np.append(self.bins["mag"], self.mmax) - self.mag)
            above = _shares(b, np.array([mag, self.mmax]) - self.mag)[0]
            return math.log(self.count * above / (shares @ self.bins["years"]))

        # The count is Poisson, and independent of the estimate of b.
        through_b = (ln_rate(self.b + 1e-4) - ln_rate(self.b - 1e-4)) / 2e-4 * self.b_sd
        sd_ln = math.hypot(through_b, self.count**-0.5)
        return math.exp(ln_rate(self.b)), sd_ln, through_b / sd_ln


class _Arguments(Section):
    completeness: Periods = Field(min_length=1)
    mmax: Magnitude
    mag_step: Annotated[Number, Field(ge=0.001, le=1)]
    mag_rounding: Annotated[Number, Field(ge=0, le=0.5)]


def recurrence(
    events: pd.DataFrame,
    completeness: str | Sequence[Period | Mapping[str, float | str | None]],
    *,
    mmax: float = 10.0,
    mag_step: float = 0.1,
    mag_rounding: float = 0.0,
) -> Recurrence:
    """Estimate the rate and the b-value by maximum likelihood, over periods of unequal length.

    Parameters
    ----------
    events : DataFrame
        Mainshocks with `time` and `mag` (Mw), as from `prepare`.
    completeness : str or sequence of mapping
        Rows with the keys mag, start and end: every event from that magnitude to the next row's is
        listed between those years or dates. By default they are the first and last event's.
        "fugro_2014" is Table 4-1 of Fugro (2014).
    mmax : float
        Where the bins end, empty or not: that no larger event came is evidence too.
    mag_step : float
        The width of the bins, in magnitude.
    mag_rounding : float
        The step that magnitudes are rounded to. With 0.1, "M4.0 and up" counts from 3.95.

    Returns
    -------
    Recurrence
        The b-value and the annual rate, with their errors.

    References
    ----------
    Weichert (1980), Bull. Seism. Soc. Am. 70(4), 1337-1346.

    Examples
    --------
    >>> events = hazard.catalog.prepare("builtin:gcmt_alaska.csv")
    >>> fit = hazard.catalog.recurrence(events, [{"mag": 5.2, "start": 1976}])
    >>> print(f"b = {fit.b:.1f}, and {fit.rate:.1f} events a year from M{fit.mag}")
    b = 1.0, and 1.4 events a year from M5.2
    """
    given = {
        "completeness": completeness,
        "mmax": mmax,
        "mag_step": mag_step,
        "mag_rounding": mag_rounding,
    }
    span = time_span(events)
    periods = Completeness.of(checked(_Arguments, given).completeness, span)
    found = fit(events, periods, mmax, mag_step, mag_rounding)
    if isinstance(completeness, str):  # a preset was made for another catalogue
        periods.check(events[periods.covers(events)], span, events["mag"].min(), found.b)
    return found


def fit(
    events: pd.DataFrame, periods: Completeness, mmax: float, step: float, rounding: float
) -> Recurrence:
    from scipy.optimize import brentq

    mags = events["mag"].to_numpy()[periods.covers(events)]
    if len(mags) and mags.max() > mmax:
        raise InputError(f"an event of M{mags.max():g} is above the fit's mmax, {mmax:g}")
    # Listed magnitudes fall in these bins; the true ones begin half a rounding step lower.
    lower = np.union1d(np.arange(periods.mag[0], mmax + 1e-6, step).round(6), periods.mag)
    lower = lower[lower - rounding / 2 < mmax - 1e-9]
    counts = np.bincount(lower.searchsorted(mags + 1e-9) - 1, minlength=len(lower))
    if np.count_nonzero(counts) < 2:
        raise InputError(f"{len(mags)} complete events in under two magnitude bins give no b-value")
    years = (periods.end - periods.start)[periods.mag.searchsorted(lower + 1e-9) - 1]
    edges = np.append(lower - rounding / 2, mmax)
    above = edges - edges[0]

    def score(b: float) -> float:
        """The slope of the log likelihood, with the rate at its best for this b."""
        shares = _shares(b, above)
        slopes = LN_10 * np.diff(above * 10 ** (-b * above))
        return counts @ (slopes / shares) - counts.sum() * (years @ slopes) / (years @ shares)

    if score(0.05) < 0 or score(5) > 0:
        raise InputError("the magnitudes give a b-value outside 0.05 to 5; check the completeness")
    b = brentq(score, 0.05, 5)
    b_sd = (2e-4 / (score(b - 1e-4) - score(b + 1e-4))) ** 0.5
    rate = counts.sum() * _shares(b, above).sum() / (years @ _shares(b, above))
    bins = pd.DataFrame({"mag": edges[:-1].round(6), "count": counts, "years": years})
    return Recurrence(
        b=b,
        b_sd=float(b_sd),
        mag=float(edges[0]),
        mmax=mmax,
        rate=float(rate),
        count=int(counts.sum()),
        bins=bins,
    )


def _shares(b: float, edges: Floats) -> Floats:
    return -np.diff(10 ** (-b * edges))
