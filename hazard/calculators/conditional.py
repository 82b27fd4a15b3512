"""The conditional spectrum (Lin, Harmsen, Baker and Luco 2013, Bull. Seism. Soc. Am. 103, 1103)."""

import math
from typing import Literal

import numpy as np
import pandas as pd

from hazard.analysis import selection
from hazard.analysis.motion import DEFAULT_RETURN_PERIOD, motion_g, motion_on_curve
from hazard.calculators.breakdown import break_down
from hazard.calculators.spectral_correlation import LONGEST_S
from hazard.errors import InputError, suggest, warn
from hazard.imt import on_spectrum, period_s

CONDITIONS = ("occurrence", "exceedance")


def conditional_spectrum(
    run: selection.Run,
    site: selection.Site = None,
    imt: str | float | None = None,
    return_period: float | None = None,
    *,
    level: float | None = None,
    on: Literal["occurrence", "exceedance"] = "occurrence",
) -> pd.DataFrame:
    """Give the spectrum of the earthquakes that bring one measure to its design motion.

    It is exact over ruptures, models and branches, with the correlations of Baker and Jayaram
    (2008). The study's input files are read again.

    Parameters
    ----------
    run
        A run's folder, or its dataset, which may be reweighted.
    site
        A name or a number; by default the first.
    imt
        PGA or a spectral acceleration, on which to condition; by default the run's first.
    return_period
        In years; by default 10,000.
    level
        In g, in place of a return period.
    on
        Whether a rupture weighs by how often it gives just that motion, or how often it exceeds it.

    Returns
    -------
    pandas.DataFrame
        A row for each of the run's measures: `imt`, `period` in s, `median_g`, and `sigma` of the
        natural log. `attrs` has the `level`, and under `uniform_g` the uniform hazard spectrum.

    Examples
    --------
    >>> table = hazard.conditional_spectrum(run, "Watana", "SA(1.0)", 2475)
    >>> bool(table["median_g"][0] < table.attrs["uniform_g"][0]), float(table["sigma"][1])
    (True, 0.0)
    """
    if level is not None and return_period is not None:
        raise InputError("give a level or a return period, not both")
    if on not in CONDITIONS:
        raise InputError(f"on: '{on}' is not known; {suggest(on, CONDITIONS)}")
    dataset = selection.as_dataset(run)
    here = selection.at_site(dataset, site)
    curves = selection.at_imt(here, imt)
    name = curves["imt"].item()
    if not on_spectrum(name):
        raise InputError(f"a spectrum can be conditioned on PGA or SA, but not on {name}")
    rate = here["mean_rate"].values.reshape(-1, here.sizes["level"])
    if level is None:
        years = DEFAULT_RETURN_PERIOD if return_period is None else return_period
        level = motion_on_curve(curves["mean_rate"], years)
    elif 0 < level < math.inf:
        years = _return_period(curves["mean_rate"].values, here["level"].values, level)
    else:
        raise InputError(f"the level must be positive, not {level:g}")
    imts = np.atleast_1d(here["imt"].values)
    levels = np.where(imts == name, level, np.nan)[None]
    found = break_down(dataset, site, levels=levels, on_exceedance=on == "exceedance")
    found = found.isel(return_period=0).sel(imt=name)
    if np.isnan(found["median"].sel(other=name)):
        raise InputError(
            f"no earthquake of the study has a chance of {level:g} g at {found.attrs['site']}; "
            "a conditional spectrum needs scatter, so calc.truncation cannot be 0"
        )
    periods_s = np.array([period_s(own) if on_spectrum(own) else np.nan for own in imts])
    _warn_of_correlations(imts, periods_s)
    table = pd.DataFrame(
        {"imt": imts, "period": periods_s, "median_g": found["median"], "sigma": found["sigma"]}
    )
    uniform_g = np.where(np.isnan(periods_s), np.nan, motion_g(rate, here["level"].values, years))
    table.attrs = {"site": found.attrs["site"], "imt": name, "level": level, "on": on}
    table.attrs |= {"return_period": years, "uniform_g": uniform_g.tolist()}
    return table


def _return_period(rate: np.ndarray, levels: np.ndarray, level: float) -> float:
    """NaN off the curve."""
    some = rate > 0
    if not some.any():
        return math.nan
    ln_rate = np.interp(np.log(level), np.log(levels[some]), np.log(rate[some]), np.nan, np.nan)
    return float(np.exp(-ln_rate))


def _warn_of_correlations(imts: np.ndarray, periods_s: np.ndarray) -> None:
    if (others := np.isnan(periods_s)).any():
        warn(f"{', '.join(imts[others])}: Baker and Jayaram give no correlation, so its row is NaN")
    if (beyond := periods_s > LONGEST_S).any():
        warn(f"{', '.join(imts[beyond])}: Baker and Jayaram's correlations end at {LONGEST_S:g} s")
