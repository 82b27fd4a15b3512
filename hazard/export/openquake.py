"""OpenQuake's hazard-curve CSV: a file of probabilities for each curve and IMT."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazard.errors import InputError
from hazard.export import contents
from hazard.geometry.sphere import wrap_lon
from hazard.store.sweep import Member
from hazard.tables.writer import write_csv

MOST_FILES = 10_000


def write(members: Sequence[Member], folder: Path, of: Sequence[str], years: float) -> None:
    """The format has no place for swept keys, so each run gets a folder, which runs.csv lists."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        # Files left from another export would pass for part of this one.
        raise InputError(f"{folder} exists; name a new or empty folder for the files")
    for own in members:
        _write_run(own.dataset, folder / str(own.number) if own.values else folder, of, years)
    if members[0].values:
        runs = pd.DataFrame([{"run": own.number} | own.values for own in members])
        write_csv(runs, folder / "runs.csv")


def _write_run(dataset: xr.Dataset, folder: Path, of: Sequence[str], years: float) -> None:
    rates = {kind: contents.rates(dataset, kind) for kind in of}
    count = sum(rate.isel(site=0, level=0).size for rate in rates.values())
    if count > MOST_FILES:
        raise InputError(
            f"that would be {count:,} files, and the limit is {MOST_FILES:,}; "
            "choose one --imt, or export to netCDF"
        )
    header = [f"poe-{_level(level)}" for level in dataset["level"].values]
    for kind, rate in rates.items():
        if rate.size <= 100 * contents.VALUES_AT_ONCE:
            rate = rate.compute()  # or each file would read the store again
        for stem, label, curves in _curves(rate, kind):
            for imt in curves["imt"].values.tolist():
                about = (
                    f"generated_by='{contents.producer()}', kind='{label}', "
                    f"investigation_time={years!r}, imt='{imt}'"
                )
                tables = (_table(p, header, years) for p in contents.in_parts(curves.sel(imt=imt)))
                first_row = ["#", *[""] * (len(header) + 1), about]
                write_csv(tables, folder / f"{stem}-{imt}.csv", first_row)
    if "branches" in of:
        write_csv(_realizations(dataset), folder / "realizations.csv")


def _level(level: float) -> str:
    """Write a level with seven decimals, or more where those would change it."""
    return np.format_float_positional(level, min_digits=7)


def _curves(rate: xr.DataArray, kind: str) -> Iterator[tuple[str, str, xr.DataArray]]:
    """The start of a file's name, the `kind` in its first row, and curves (site, imt, level)."""
    if kind == "mean":
        yield "hazard_curve-mean", "mean", rate
    elif kind == "quantiles":
        for quantile in rate["quantile"].values.tolist():
            yield f"quantile_curve-{quantile}", f"quantile-{quantile}", rate.sel(quantile=quantile)
    else:
        for number, index in enumerate(np.ndindex(rate.shape[1:-2])):
            yield f"hazard_curve-rlz-{number:03d}", f"rlz-{number:03d}", rate[:, *index]


def _table(rate: xr.DataArray, header: list[str], years: float) -> pd.DataFrame:
    places = {"lon": wrap_lon(rate["lon"].values).round(9), "lat": rate["lat"].values, "depth": 0.0}
    chance = -np.expm1(-years * rate.values.astype(float))
    return pd.DataFrame(places).join(pd.DataFrame(chance, columns=header))


def _realizations(dataset: xr.Dataset) -> pd.DataFrame:
    weight = dataset["weight"]
    sets = contents.end_branch_columns(dataset, ["rlz_id"])
    picks = {
        name: v.variable.set_dims(dict(weight.sizes)).values.ravel() for name, v in sets.items()
    }
    return pd.DataFrame({"rlz_id": range(weight.size), **picks, "weight": weight.values.ravel()})
