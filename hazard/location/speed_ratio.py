"""Vp/Vs from a Wadati diagram, as in Figure 7.1.6 of Jacob and Hauksson (1983)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hazard.errors import InputError
from hazard.location.columns import Source
from hazard.location.picks import SIGMA_S, read_picks, screen_repeats


@dataclass(frozen=True, eq=False)
class Wadati:
    """The line of S - P against the time of P, as `wadati` gives it.

    Attributes
    ----------
    vp_vs, vp_vs_error : float
        One more than the slope, and its standard error, from the scatter about the line.
    pairs : DataFrame
        For each `event` and `station`: `p_s`, the time of P since the origin that the line gives,
        and `s_minus_p_s`.

    Examples
    --------
    >>> hazard.location.wadati("builtin:cook_inlet_picks.csv").vp_vs_error < 0.01
    True
    """

    vp_vs: float
    vp_vs_error: float
    pairs: pd.DataFrame = field(repr=False)


def wadati(picks: Source, *, sigma_s: float = SIGMA_S) -> Wadati:
    """Estimate Vp/Vs from the picks alone: one slope for all events, and an origin time for each.

    Both times have errors, so the line is York's; plain regression would make the ratio too low.
    It is least squares, so look at the diagram for outliers.

    Parameters
    ----------
    picks : path or DataFrame
        As for `locate`. An event counts if two stations or more have both P and S.
    sigma_s : float
        The reading error of a pick that gives none.

    Returns
    -------
    Wadati

    Examples
    --------
    >>> round(hazard.location.wadati("builtin:cook_inlet_picks.csv").vp_vs, 1)
    1.8
    """
    bulletin = read_picks(picks, sigma_s)
    screen_repeats(bulletin)
    return fit_ratio(bulletin.picks[bulletin.used])


def fit_ratio(picks: pd.DataFrame) -> Wadati:
    """From sound picks, with `event`, `station`, `phase`, `time` and `sigma_s`."""
    pairs = _pairs(picks)
    event, names = pd.factorize(pairs.index.get_level_values("event"))
    if (freedom := len(pairs) - len(names) - 1) < 1:
        raise InputError("a Wadati diagram takes P and S at three stations, or two of two events")
    p_s, s_s, p_var, s_var = (pairs[name].to_numpy() for name in ("P", "S", "P_var", "S_var"))
    ratio = 1.75
    for _ in range(50):
        weight = 1 / (s_var + ratio**2 * p_var)
        total = np.bincount(event, weight)
        x, y = (t - (np.bincount(event, weight * t) / total)[event] for t in (p_s, s_s))
        # The likeliest true times of P (York et al. 2004, Am. J. Phys. 72, 367-375).
        true_x = weight * (x * s_var + ratio * y * p_var)
        if not (spread := np.sum(weight * true_x * x)) > 0:
            raise InputError("a Wadati diagram takes stations at different distances")
        ratio = float(np.sum(weight * true_x * y) / spread)
    if ratio <= 1:
        raise InputError(f"the Wadati diagram gives Vp/Vs {ratio:.2f}; are P and S swapped?")
    scatter = np.sum(weight * (y - ratio * x) ** 2) / freedom
    true_x -= (np.bincount(event, weight * true_x) / total)[event]
    error = np.sqrt(scatter / np.sum(weight * true_x**2))
    mean_lag_s = (s_s - y) - (p_s - x)
    points = {"p_s": x + mean_lag_s / (ratio - 1), "s_minus_p_s": s_s - p_s}
    return Wadati(ratio, float(error), pd.DataFrame(points, pairs.index).reset_index())


def _pairs(picks: pd.DataFrame) -> pd.DataFrame:
    """By event and station: the mean time of each wave in s, and its variance."""
    since_s = (picks["time"] - picks.groupby("event")["time"].transform("min")).dt.total_seconds()
    weight = picks["sigma_s"] ** -2
    terms = picks[["event", "station"]].assign(weight=weight, weighted_s=weight * since_s)
    columns: dict[str, pd.Series] = {}
    for wave in "PS":
        own = terms[picks["phase"].str[:1].str.upper() == wave].groupby(["event", "station"]).sum()
        columns |= {wave: own["weighted_s"] / own["weight"], f"{wave}_var": 1 / own["weight"]}
    pairs = pd.DataFrame(columns).dropna()
    return pairs[pairs.index.get_level_values("event").duplicated(keep=False)]
