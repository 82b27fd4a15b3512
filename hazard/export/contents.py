"""What the formats share: which curves to write, and reading them a few sites at a time."""

from collections.abc import Collection, Iterator, Sequence
from importlib import metadata
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hazard.analysis import selection
from hazard.errors import InputError
from hazard.store.sweep import Member

VALUES_AT_ONCE = 500_000


class Layer(NamedTuple):
    name: str
    table: pd.DataFrame
    shapes: np.ndarray  # shapely's, of one kind: one for each row


def producer() -> str:
    return f"slab-hazard {metadata.version('slab-hazard')}"


def rates(dataset: xr.Dataset, of: str) -> xr.DataArray:
    """The curves (site, ..., imt, level) of the mean, quantiles, branches or sources."""
    if of == "branches":
        rate = selection.branch_rates(dataset)
    elif of == "sources" and "source_rate" not in dataset:
        raise InputError(
            "--of sources: a run keeps its sources' curves only if it has several and by_source "
            "is true, and they cannot follow new weights"
        )
    else:
        names = {"mean": "mean_rate", "quantiles": "quantile_rate", "sources": "source_rate"}
        rate = dataset[names[of]]
    return rate.transpose("site", ..., "imt", "level")


def statistics(dataset: xr.Dataset, of: Sequence[str]) -> xr.DataArray:
    """The mean's curves and the fractiles', along `statistic`: "mean", "q0.16" and so on."""
    parts = []
    for rate in (rates(dataset, kind) for kind in of):
        if "quantile" in rate.dims:
            names = [f"q{quantile}" for quantile in rate["quantile"].values]
            parts.append(rate.rename(quantile="statistic").assign_coords(statistic=names))
        else:
            parts.append(rate.expand_dims(statistic=["mean"]))
    return xr.concat(parts, "statistic")


def with_imt(dataset: xr.Dataset, imt: str | None) -> xr.Dataset:
    """With that measure alone, if one is named."""
    if imt is None:
        return dataset
    return dataset.sel(imt=[selection.at_imt(dataset, imt)["imt"].item()])


def with_run(table: pd.DataFrame, member: Member, header: str = "run") -> pd.DataFrame:
    """With a sweep's columns in front: the run's number, and each swept key."""
    if not member.values:
        return table
    own = {header: member.number} | member.values
    own = {key + "_swept" * (key in table): value for key, value in own.items()}
    return table.assign(**own)[[*own, *table.columns]]


def in_parts(array: xr.DataArray) -> Iterator[xr.DataArray]:
    """Load an array a few sites at a time, in their order, reading each stored chunk once."""
    step = max(1, VALUES_AT_ONCE * array.sizes["site"] // array.size)
    tile = max(array.variable.chunksizes["site"]) if array.chunks else step
    tile *= max(1, step // tile)
    for start in range(0, array.sizes["site"], tile):
        loaded = array.isel(site=slice(start, start + tile)).compute()
        for first in range(0, loaded.sizes["site"], step):
            yield loaded.isel(site=slice(first, first + step))


def free_name(name: str, taken: Collection[object]) -> str:
    """Keep a branch set's name, unless the format has a use of its own for it."""
    return free_name(f"{name}_set", taken) if name in taken else name


def end_branch_columns(dataset: xr.Dataset, taken: Collection[str]) -> dict[str, xr.DataArray]:
    """What each end branch took from each set. Drawn model weights have a column for each model."""
    columns: dict[str, xr.DataArray] = {}
    for branch_set in selection.end_branches(dataset)[0].sets:
        picks = dataset[branch_set.name]
        parts = {branch_set.name: picks}
        if picks.ndim > 1:
            by_model = picks.transpose(..., "sample")
            parts = {
                f"{branch_set.name}_{model}": part
                for model, part in zip(branch_set.labels, by_model, strict=True)
            }
        for name, part in parts.items():
            columns[free_name(name, {*taken, *columns})] = part
    return columns
