"""Tidy CSV: one rate, or one design motion, to a row."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazard.analysis import component
from hazard.analysis.motion import design_motion
from hazard.errors import InputError
from hazard.export import contents
from hazard.imt import units
from hazard.store.sweep import Member
from hazard.tables.writer import write_csv

_SITE = ("site", "site_name", "lon", "lat")
_OURS = ("statistic", "units", "motion", "probability", "years")


def write_curves(members: Sequence[Member], path: Path, of: Sequence[str], years: float) -> None:
    def tables(dataset: xr.Dataset) -> Iterator[pd.DataFrame]:
        for table in _tables(dataset, {kind: contents.rates(dataset, kind) for kind in of}, "rate"):
            chance = -np.expm1(-years * table["rate"].to_numpy(float))
            yield table.assign(years=years, probability=chance)

    write_csv(_by_run(members, tables), path)


def write_motions(
    members: Sequence[Member], path: Path, of: Sequence[str], return_periods: Sequence[float]
) -> None:
    def tables(dataset: xr.Dataset) -> Iterator[pd.DataFrame]:
        found = {kind: design_motion(contents.rates(dataset, kind), return_periods) for kind in of}
        for table in _tables(dataset, found, "motion"):
            name = "component" + "_of_motion" * ("component" in table)  # a set may have the name
            yield table.assign(**{name: component.of_run(dataset.attrs)})

    write_csv(_by_run(members, tables), path)


def _by_run(
    members: Sequence[Member], tables: Callable[[xr.Dataset], Iterator[pd.DataFrame]]
) -> Iterator[pd.DataFrame]:
    header = None
    for member in members:
        for table in tables(member.dataset):
            header = header or list(table.columns)
            if list(table.columns) != header:
                raise InputError("the runs differ in their branch sets; export each run's folder")
            yield contents.with_run(table, member)


def _tables(
    dataset: xr.Dataset, arrays: dict[str, xr.DataArray], name: str
) -> Iterator[pd.DataFrame]:
    """Flatten arrays (site, ..., imt, level or return period), a few sites at a time."""
    for kind, array in arrays.items():
        labels = _labels(dataset, kind, list(arrays))
        unit = xr.DataArray([units(imt) for imt in array["imt"].values], dims="imt")
        axis = array.dims[-1]
        for part in contents.in_parts(array):
            columns = {column: part[column] for column in _SITE} | labels
            columns |= {"imt": part["imt"], str(axis): part[axis], "units": unit}
            table = {column: _spread(values, part) for column, values in columns.items()}
            yield pd.DataFrame(table | {name: part.values.astype(np.float32).ravel()})


def _labels(dataset: xr.Dataset, kind: str, kinds: list[str]) -> dict[str, xr.DataArray]:
    """The columns that tell one site's curves apart."""
    if kind == "sources":
        return {"source": dataset["source"]}
    if kind == "branches":
        samples = {name: dataset[name] for name in ("sample", "replicate") if name in dataset}
        sets = contents.end_branch_columns(dataset, _OURS)
        return samples | sets | {"weight": dataset["weight"].compute()}
    if kind == "quantiles":
        return {"statistic": xr.DataArray("quantile"), "quantile": dataset["quantile"]}
    blank = {"quantile": xr.DataArray(np.nan)} if "quantiles" in kinds else {}
    return {"statistic": xr.DataArray("mean")} | blank


def _spread(values: xr.DataArray, over: xr.DataArray) -> pd.Categorical:
    """Broadcast a column as categories, so that a name is held once and not on each row."""
    codes, distinct = pd.factorize(values.values.ravel())
    spread = xr.Variable(values.dims, codes.reshape(values.shape)).set_dims(dict(over.sizes))
    return pd.Categorical.from_codes(spread.values.ravel(), distinct)
