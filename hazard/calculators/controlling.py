"""Each source's share of a site's hazard, and the earthquake that stands for it."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hazard.analysis import selection
from hazard.analysis.motion import checked_years, warn_if_off_curve
from hazard.calculators.breakdown import STATISTICS, break_down
from hazard.schema import listed


def controlling_earthquakes(
    run: selection.Run,
    site: selection.Site = None,
    imts: Sequence[str | float] | None = None,
    return_periods: ArrayLike | None = None,
) -> pd.DataFrame:
    """Disaggregate the mean hazard by source, for many measures and return periods at once.

    It takes every branch at its weight. Distance is to the rupture, and epsilon is that of the
    exceeding motion, as in `disaggregate`. The study's input files are read again.

    Parameters
    ----------
    run
        A run's folder, or its dataset, which may be reweighted.
    site
        A name or a number; by default the first.
    imts
        By default all the run's.
    return_periods
        In years; by default the study's.

    Returns
    -------
    pandas.DataFrame
        A row for each `imt`, `return_period` and `source`: first "all sources", and then the others
        by falling `share`. `level` is the design motion. `mean_mag`, `mean_distance_km` and
        `mean_epsilon` come from the ruptures. `modal_mag`, `modal_distance_km` and `modal_epsilon`
        are the lower edges of the fullest bin, of 0.2 by 20 km by 1.

    Examples
    --------
    >>> table = hazard.controlling_earthquakes(run, "Watana", ["PGA"], [2475])
    >>> table[["source", "share"]].values.tolist()
    [['all sources', 1.0], ['slab', 1.0]]
    """
    dataset = selection.as_dataset(run)
    chosen = [selection.at_imt(dataset, imt)["imt"].item() for imt in listed(imts or [])]
    years = None if return_periods is None else checked_years(return_periods).ravel().tolist()
    found = break_down(dataset, site, return_periods=years)
    found = found.sel(imt=list(dict.fromkeys(chosen))) if chosen else found
    for levels, period in zip(found["level"].values, found["return_period"].values, strict=True):
        warn_if_off_curve(levels, dataset["level"].values, period)
    return as_table(found)


def as_table(breakdown: xr.Dataset) -> pd.DataFrame:
    keys = ["imt", "return_period"]
    table = breakdown[["level", *STATISTICS]].to_dataframe([*keys, "source"]).reset_index()
    table["order"] = table.groupby(keys, sort=False, dropna=False).ngroup()
    table = table.sort_values(["order", "share"], ascending=[True, False], kind="stable")
    table["site"] = breakdown.attrs["site"]
    return table[["site", *keys, "level", "source", *STATISTICS]].reset_index(drop=True)
