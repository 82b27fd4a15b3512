"""Computed and titled results, which a command's table and its figure share."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hazard.analysis import component, motion, selection, variance, window
from hazard.errors import InputError


def _statistic(dataset: xr.Dataset, quantile: float | None) -> tuple[xr.DataArray, str]:
    when = f" in {window.describe(dataset)}" if window.describe(dataset) else ""
    if quantile is None:
        return dataset["mean_rate"], f"mean hazard{when}"
    stored = dataset["quantile"].values.tolist()
    if quantile not in stored:
        raise InputError(f"no quantile {quantile:g}; the run has {', '.join(map(str, stored))}")
    return dataset["quantile_rate"].sel(quantile=quantile), f"{100 * quantile:g}% fractile{when}"


def _subject(at_imt: xr.Dataset, return_period: float) -> str:
    return f"{at_imt['imt'].values} at {return_period:,.0f} years"


def hazard_map(
    run: selection.Run, imt: str | float | None, return_period: float, quantile: float | None
) -> xr.DataArray:
    """The design motion at every site, along `site`."""
    dataset = selection.at_imt(selection.with_sites(selection.as_dataset(run)), imt)
    rate, statistic = _statistic(dataset, quantile)
    found = motion.design_motion(rate, float(return_period)).compute()
    title = f"{_subject(dataset, return_period)}, {statistic}"
    return found.assign_attrs(title=title, component=component.of_run(dataset.attrs))


def spectra(
    run: selection.Run,
    site: selection.Site,
    return_periods: ArrayLike | None,
    quantile: float | None,
) -> xr.DataArray:
    """One site's uniform hazard spectra, along `period` and `return_period`."""
    here = selection.accelerations(selection.at_site(selection.as_dataset(run), site))
    rate, statistic = _statistic(here, quantile)
    years = here.attrs["return_periods"] if return_periods is None else return_periods
    found = motion.along_period(motion.design_motion(rate, np.atleast_1d(years))).compute()
    title = f"Uniform hazard spectra at {selection.site_label(here)}, {statistic}"
    return found.assign_attrs(
        title=title, statistic=statistic, component=component.of_run(here.attrs)
    )


def sobol_table(
    run: selection.Run, site: selection.Site, imt: str | float | None, return_period: float
) -> pd.DataFrame:
    """One site's Sobol indices: a row for each set, the largest share first."""
    here = selection.at_imt(selection.at_site(selection.as_dataset(run), site), imt)
    indices = variance.sobol(here, return_period).compute()
    table = pd.DataFrame({"branch_set": indices["branch_set"].values})
    for name in filter(indices.__contains__, ("first_order", "total")):
        table[name] = indices[name].values
        if "bound" in indices.dims:
            table[[f"{name}_lower", f"{name}_upper"]] = indices[f"{name}_interval"].values.T
    table = table.sort_values("first_order", ascending=False, kind="stable")
    about = f"{_subject(here, return_period)}, {selection.site_label(here)}"
    table.attrs = {"title": f"Sobol indices of {about}"}
    return table


def dominant_sets(run: selection.Run, imt: str | float | None, return_period: float) -> xr.Dataset:
    """The indices at every site, and `dominant_set`."""
    dataset = selection.at_imt(selection.with_sites(selection.as_dataset(run)), imt)
    indices = variance.sobol(dataset, return_period).compute()
    title = f"The set that explains most of the variance of {_subject(dataset, return_period)}"
    return indices.assign(dominant_set=variance.dominant_set(indices)).assign_attrs(title=title)
