"""The tables of what one run was made from, with a workbook's headers."""

import json

import pandas as pd
import xarray as xr

from hazard.analysis import component, selection
from hazard.analysis.labels import branch_label, keys_by_set
from hazard.geometry.sphere import wrap_lon
from hazard.keys import leaves
from hazard.store.provenance import models_of
from hazard.study.plan import Plan
from hazard.study.yaml_file import parse_yaml

_CONDITIONS = {
    "site_vs30": "Vs30 (m/s)",
    "site_vs30measured": "Vs30 measured (1) or inferred (0)",
    "site_z1pt0": "Z1.0 (m)",
    "site_z2pt5": "Z2.5 (km)",
    "site_backarc": "Behind the arc (1) or not (0)",
}


def study_of(dataset: xr.Dataset) -> dict:
    return parse_yaml(dataset.attrs["study"], "the stored study")[0]


def sites(dataset: xr.Dataset) -> pd.DataFrame:
    columns = {
        "Site number": dataset["site"].values,
        "Site": dataset["site_name"].values,
        "Longitude (degrees)": wrap_lon(dataset["lon"].values).round(9),
        "Latitude (degrees)": dataset["lat"].values,
    }
    columns |= {words: dataset[own].values for own, words in _CONDITIONS.items() if own in dataset}
    table = pd.DataFrame(columns)
    notes = [
        f"Where a site has no value of its own, the set '{name}' replaces this {key[6:]}"
        for name, spec in study_of(dataset)["logic_tree"].items()
        for key in spec["key"]
        if key.startswith("sites.")
    ]
    return table.assign(Note="; ".join(notes)) if notes else table


def logic_tree(dataset: xr.Dataset) -> pd.DataFrame:
    """At the weights that the dataset has now."""
    specs = study_of(dataset)["logic_tree"]
    keys = keys_by_set(dataset.attrs["study"])
    rows: list[tuple[object, ...]] = []
    for own in selection.end_branches(dataset)[0].sets:
        spec = specs[own.name]
        start = own.name, ", ".join(spec["key"])
        if how := own.distribution:
            rows.append((*start, f"{how.type} distribution", None, _shown(dict(how.parameters))))
            continue
        values = spec.get("values") or [None] * len(own.labels)
        for label, weight, value in zip(own.labels, own.weights, values, strict=True):
            branch = branch_label(keys[own.name], label)
            rows.append((*start, branch, round(weight, 12), _shown(value)))
    return pd.DataFrame(rows, columns=["Branch set", "Keys", "Branch", "Weight", "Value"])


def models(dataset: xr.Dataset, plan: Plan | None) -> pd.DataFrame:
    """Without the plan, what the store has kept."""
    if plan is None:
        kept = dataset.attrs.get("components", {})
        rows = [(name, component.in_words([own])) for name, own in kept.items()]
        return pd.DataFrame(rows, columns=["Model", "Horizontal component"])
    found = dict.fromkeys(
        (own.name, component.in_words([own.component]), own.region, own.paper, own.doi)
        for own in models_of(plan)
    )
    headers = ["Model", "Horizontal component", "Earthquakes", "Paper", "DOI"]
    return pd.DataFrame(list(found), columns=headers)


def settings(dataset: xr.Dataset) -> pd.DataFrame:
    """Every key that has a value, but for those that have a place of their own."""
    study = study_of(dataset)
    rest = {key: own for key, own in study.items() if key not in ("logic_tree", "title", "notes")}
    rows = [(key, _shown(own)) for key, own in leaves(rest, lists=False) if own is not None]
    return pd.DataFrame(rows, columns=["Key", "Value"], dtype=object)


def files(dataset: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(list(dataset.attrs["input_sha256"].items()), columns=["File", "SHA-256"])


def versions(dataset: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(list(dataset.attrs["versions"].items()), columns=["Package", "Version"])


def _shown(value: object) -> object:
    if isinstance(value, list | tuple | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    return value
