"""The tables of one run's results, with a workbook's headers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hazard.analysis import selection, shares
from hazard.analysis.labels import branch_label
from hazard.analysis.motion import along_period, design_motion
from hazard.analysis.tornado import tornado, without_units
from hazard.calculators import controlling
from hazard.export import contents
from hazard.imt import on_spectrum, period_s, units, units_in_words

OFF_CURVE = "Empty: off the end of the hazard curve, whose levels may need widening"
YEARS = "Return period (years)"


def design_motions(
    dataset: xr.Dataset, of: Sequence[str], return_periods: Sequence[float]
) -> pd.DataFrame:
    motion = design_motion(contents.statistics(dataset, of), return_periods)
    headers = [f"{imt} ({units(imt)})" for imt in motion["imt"].values]
    table = _wide(motion, ["site", "return_period", "statistic"], "imt", headers)
    table["Statistic"] = table["Statistic"].map(_statistic)
    return _noted(table, headers)


def spectra(
    dataset: xr.Dataset, of: Sequence[str], return_periods: Sequence[float]
) -> pd.DataFrame:
    rate = contents.statistics(selection.accelerations(dataset), of)
    motion = along_period(design_motion(rate, return_periods))
    headers = [f"{_statistic(own)} (g)" for own in motion["statistic"].values]
    table = _wide(motion, ["site", "return_period", "period"], "statistic", headers)
    table.insert(3, "Measure", np.resize(motion["imt"].values, len(table)))
    return _noted(table, headers)


def curves(dataset: xr.Dataset, of: Sequence[str], years: float) -> pd.DataFrame:
    rate = contents.statistics(dataset, of).astype(np.float32)
    headers = [f"{_statistic(own)} rate (1/year)" for own in rate["statistic"].values]
    table = _wide(rate, ["site", "imt", "level"], "statistic", headers)
    if "mean" in of:
        chance = -np.expm1(-years * table[headers[0]].to_numpy(float))
        table[f"Probability of the mean in {years:g} years"] = chance
    return table.rename(columns={"Level": _in_units("Level", dataset)})


def source_shares(dataset: xr.Dataset, return_periods: Sequence[float]) -> pd.DataFrame:
    each = [shares.source_shares(dataset, years) for years in return_periods]
    found = xr.concat(each, "return_period", coords="different", compat="equals")
    found = found.assign_coords(return_period=list(return_periods))
    headers = [f"Share of {imt}" for imt in found["imt"].values]
    return _noted(_wide(found, ["site", "return_period", "source"], "imt", headers), headers)


def tornadoes(
    dataset: xr.Dataset, return_periods: Sequence[float], keys: dict[str, list[str]]
) -> pd.DataFrame:
    """Of a run, or of a joined sweep. `keys` are those of each set."""
    is_sweep = "swept" in dataset.attrs
    parts = []
    for site in dataset["site"].values.tolist():
        here = dataset.sel(site=[site]).compute()
        for imt in dataset["imt"].values.tolist():
            for years in return_periods:
                own = without_units(tornado(here, None, imt, years))
                own.attrs = {}
                place = {"Site number": site, "Site": here["site_name"].values.item()}
                parts.append(pd.DataFrame(place | {"Measure": imt, YEARS: years} | dict(own)))
    table = pd.concat(parts, ignore_index=True)
    table["branch"] = [
        branch_label(keys.get(name, []), label)
        for name, label in zip(table["branch_set"], table["branch"], strict=True)
    ]
    motions = {
        "motion": "Motion",
        "reference": "First run" if is_sweep else "Mean hazard",
        "swing": "Swing",
        "lower": "95% interval, lower",
        "upper": "95% interval, upper",
    }
    headers = {name: _in_units(words, dataset) for name, words in motions.items()}
    headers |= {"branch_set": "Swept key" if is_sweep else "Branch set", "change": "Change"}
    headers |= {"branch": "Value" if is_sweep else "Branch", "weight": "Weight"}
    table = table.drop(columns=["weight"] if is_sweep else []).rename(columns=headers)
    why = OFF_CURVE + (", or no sample took the branch" if "lower" in parts[0] else "")
    return _noted(table, [headers["motion"], headers["reference"]], why)


def controlling_earthquakes(breakdown: xr.Dataset, at_site: xr.Dataset) -> pd.DataFrame:
    table = controlling.as_table(breakdown).drop(columns="site")
    level = _in_units("Motion", at_site)
    headers = {
        "imt": "Measure",
        "return_period": YEARS,
        "level": level,
        "source": "Source",
        "share": "Share",
        "mean_mag": "Mean magnitude",
        "mean_distance_km": "Mean distance (km)",
        "mean_epsilon": "Mean epsilon",
        "modal_mag": "Modal bin: from magnitude",
        "modal_distance_km": "Modal bin: from distance (km)",
        "modal_epsilon": "Modal bin: from epsilon",
    }
    return _noted(_at(table[list(headers)].rename(columns=headers), at_site), [level])


def conditional_spectra(breakdown: xr.Dataset, at_site: xr.Dataset) -> pd.DataFrame:
    spectral = {
        dim: sorted(filter(on_spectrum, breakdown[dim].values.tolist()), key=period_s)
        for dim in ("imt", "other")
    }
    found = breakdown[["level", "median", "sigma"]].sel(spectral)
    table = found.to_dataframe(["return_period", "imt", "other"]).reset_index()
    columns = {
        YEARS: table["return_period"],
        "Conditioned on": table["imt"],
        "Measure": table["other"],
        "Period (s)": table["other"].map(period_s),
        "Median (g)": table["median"],
        "Sigma (ln units)": table["sigma"],
    }
    why = np.where(table["level"].isna(), OFF_CURVE, "Empty: the models have no scatter")
    return _noted(_at(pd.DataFrame(columns), at_site), ["Median (g)"], why)


def _statistic(name: str) -> str:
    return "Mean" if name == "mean" else f"{100 * float(name[1:]):g}% fractile"


def _in_units(header: str, dataset: xr.Dataset) -> str:
    return f"{header} ({units_in_words(dataset['imt'].values.ravel())})"


def _wide(array: xr.DataArray, rows: list[str], across: str, headers: list[str]) -> pd.DataFrame:
    """A row for each site and each of the other `rows`, and a column for each of `across`."""
    array = array.transpose(*rows, across)
    names = {"site": "Site number", "return_period": YEARS, "imt": "Measure"}
    names |= {"period": "Period (s)"}
    index = pd.MultiIndex.from_product(
        [array[dim].values for dim in rows], names=[names.get(dim, dim.title()) for dim in rows]
    )
    table = pd.DataFrame(array.values.reshape(len(index), -1), index, headers).reset_index()
    table.insert(1, "Site", array["site_name"].values.repeat(len(table) // array.sizes["site"]))
    return table


def _at(table: pd.DataFrame, at_site: xr.Dataset) -> pd.DataFrame:
    place = {"Site number": int(at_site["site"]), "Site": at_site["site_name"].values.item()}
    return table.assign(**place)[[*place, *table.columns]]


def _noted(table: pd.DataFrame, values: list[str], why: object = OFF_CURVE) -> pd.DataFrame:
    empty = table[values].isna().any(axis=1)
    return table.assign(Note=np.where(empty, np.asarray(why), "")) if empty.any() else table
