"""Each source's share of the hazard, from the store alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from hazard.analysis.motion import design_motion, rate_at
from hazard.analysis.selection import with_sites
from hazard.errors import InputError
from hazard.lazy import pd, xr


def source_rates(dataset: xr.Dataset) -> xr.DataArray:
    if "source_rate" not in dataset:
        raise InputError(
            "this run has no rates by source: they need several sources, by_source=true and the "
            "study's own weights; 'hazard disagg' splits any run at one level"
        )
    return dataset["source_rate"]


def source_shares(dataset: xr.Dataset, return_period: float) -> xr.DataArray:
    """Each source's part of the rate at the mean hazard's design motion, lazily.

    The shares are (source, site, imt). They sum to 1, and are NaN off the end of a curve.
    """
    rate = source_rates(dataset)
    shares = xr.apply_ufunc(
        shares_at,
        rate,
        design_motion(dataset["mean_rate"], return_period),
        kwargs={"levels": dataset["level"].values},
        input_core_dims=[["source", "level"], []],
        output_core_dims=[["source"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )
    shares.attrs = {"units": "1", "long_name": "share of the mean rate of exceedance"}
    return shares.transpose("source", ...).rename("share")


def table(dataset: xr.Dataset, return_periods: Sequence[float]) -> pd.DataFrame:
    """A row for each site, return period, measure and source."""
    dataset = with_sites(dataset)
    columns = ["site_name", "return_period", "imt", "source", "share"]
    each = (
        source_shares(dataset, years).assign_coords(return_period=years) for years in return_periods
    )
    found = xr.concat(list(each), "return_period").transpose(
        "site", "return_period", "imt", "source"
    )
    return found.to_dataframe().reset_index()[columns]


def shares_at(
    rate: Float[np.ndarray, "*curve source level"],
    motion: Float[np.ndarray, "*curve"],
    levels: Float[np.ndarray, " level"],
) -> Float[np.ndarray, "*curve source"]:
    place = np.interp(np.log(motion), np.log(levels), np.arange(len(levels)))[..., None]
    low = np.nan_to_num(place).astype(int)
    high = np.minimum(low + 1, len(levels) - 1)
    above = rate_at(rate, low)
    below = rate_at(rate, high)
    along = place - low
    with np.errstate(divide="ignore", invalid="ignore"):
        # Straight in log-log, as the mean is. A curve that ends between the two levels has no such
        # line, so its share of the mean falls evenly to nothing.
        mean_fall = below.sum(-1, keepdims=True) / above.sum(-1, keepdims=True)
        fall = np.where(below > 0, (below / above) ** along, (1 - along) * mean_fall**along)
        part = above * fall
        return part / part.sum(-1, keepdims=True)
