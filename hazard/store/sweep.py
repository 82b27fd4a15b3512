"""The record of a sweep's runs, and their joining into one dataset."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hazard.errors import InputError, warn
from hazard.lazy import xr
from hazard.store.layout import FORMAT_VERSION, SWEEP
from hazard.store.place import Place, as_bad_output
from hazard.store.provenance import decisive
from hazard.store.reader import open_run


class Member(NamedTuple):
    """One run of a sweep. A run on its own is a sweep's only member, with no swept values."""

    number: int
    values: dict[str, Any]  # by swept key
    dataset: xr.Dataset


def record(keys: Mapping[str, Sequence[Any]], runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """`runs` are provenances. They lie in folders 0, 1, ..., with the last key changing fastest."""
    values = [{"key": key, "values": list(labels)} for key, labels in keys.items()]
    return {"format_version": FORMAT_VERSION, "swept": values, "runs": list(map(_digest, runs))}


def _digest(provenance: Mapping[str, Any]) -> str:
    """A key that a later release adds with no value leaves it as it is."""
    settings = {k: v for k, v in decisive(provenance["study"]).items() if v is not None}
    content = [settings, sorted(provenance["input_sha256"].values())]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_record(place: Place) -> dict[str, Any] | None:
    try:
        found = json.loads(place.read(SWEEP) or b"")
        return found if {"format_version", "swept", "runs"} <= found.keys() else None
    except (ValueError, AttributeError):
        return None


def write_record(place: Place, content: Mapping[str, Any]) -> None:
    with as_bad_output(place):
        place.write({SWEEP: json.dumps(content, indent=1).encode()})


def open_sweep(sweep: str | os.PathLike[str]) -> xr.Dataset:
    """Join the runs of `hazard run -m` into one dataset.

    Parameters
    ----------
    sweep
        The sweep's folder: a path or a URL.

    Returns
    -------
    xarray.Dataset
        Lazy, in the units of `hazard.open`, with a dimension for each swept key. Where runs
        differ in their sites, IMTs, levels or branches, what one lacks reads as NaN. Its accessor
        gives each run's `design_motion`, `spectrum` and `probability`, and a `tornado` of the keys.

    Raises
    ------
    InputError
        If it is not a sweep, or one of its runs is unfinished or holds another study.

    Examples
    --------
    After ``hazard run -m sites.vs30=400,800 output=sweep``:

    >>> joined = hazard.open_sweep("sweep")  # doctest: +SKIP
    >>> soft = joined["mean_rate"].sel({"sites.vs30": 400})  # doctest: +SKIP
    """
    return join(open_members(sweep))


def is_sweep(folder: str | os.PathLike[str]) -> bool:
    try:
        return read_record(Place(folder)) is not None
    except OSError:
        return False  # whoever opens it will say why


def open_members(sweep: str | os.PathLike[str]) -> list[Member]:
    place = Place(sweep)
    try:
        found = read_record(place)
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None
    if found is None:
        raise InputError(
            f"{place}: not a sweep, since it has no {SWEEP}; 'hazard run -m' makes one"
        )
    if found["format_version"] != FORMAT_VERSION:
        raise InputError(f"{place}: it is a sweep of a later release; upgrade")
    runs = []
    for number, digest in enumerate(found["runs"]):
        folder = place / str(number)
        if not folder.names():
            raise InputError(f"{folder}: the run has not begun; give the sweep's command again")
        runs.append(open_run(str(folder)))
        if _digest(runs[-1].attrs) != digest:
            raise InputError(f"{folder}: holds another study than the sweep put there")
    keys = [own["key"] for own in found["swept"]]
    every = itertools.product(*(own["values"] for own in found["swept"]))
    return [
        Member(number, dict(zip(keys, values, strict=True)), run)
        for number, (values, run) in enumerate(zip(every, runs, strict=True))
    ]


def join(members: Sequence[Member]) -> xr.Dataset:
    """All the runs of a sweep, with a dimension for each swept key."""
    keys = list(members[0].values)
    runs = _alike([own.dataset for own in members], keys)
    taken = {name for run in runs for name in run.variables}
    dims = [f"{key}_swept" if key in taken else key for key in keys]
    for key, dim in zip(keys[::-1], dims[::-1], strict=True):
        values = list(dict.fromkeys(own.values[key] for own in members))
        count = len(values)
        runs = [
            xr.concat(
                runs[start : start + count],
                dim,
                data_vars="all",
                coords="different",
                compat="equals",
                join="outer",
                combine_attrs="drop_conflicts",
            ).assign_coords({dim: values})
            for start in range(0, len(runs), count)
        ]
    # Analyses of one tree would mistake a swept key for a branch set.
    joined = runs[0].assign_attrs(swept=dims)
    joined.attrs.pop("logic_tree", None)
    # These add up, where other attributes that differ are dropped.
    every = [own.dataset.attrs for own in members]
    joined.attrs["return_periods"] = sorted({x for own in every for x in own["return_periods"]})
    if all("components" in own for own in every):
        joined.attrs["components"] = {k: v for own in every for k, v in own["components"].items()}
    if said := list(dict.fromkeys(x for own in every for x in own.get("warnings", ()))):
        joined.attrs["warnings"] = said
    return joined


def _alike(runs: list[xr.Dataset], keys: Sequence[str]) -> list[xr.Dataset]:
    """Without what cannot be lined up."""
    # Sweeping a set's key holds that set at one branch, which is another in each run.
    for dim in dict.fromkeys(dim for run in runs if "weight" in run for dim in run["weight"].dims):
        labels = [tuple(run[dim].values) if dim in run.dims else () for run in runs]
        if max(map(len, labels)) == 1 and (len(set(labels)) > 1 or dim in keys):
            runs = [run.squeeze(dim, drop=True) if dim in run.dims else run for run in runs]
    names = {name for run in runs for name in run.data_vars}
    odd = {n for n in names if len({run[n].dims if n in run else None for run in runs}) > 1}
    odd |= {"rate"} & names if "weight" in odd else set()
    if odd:
        warn(f"left out, as the runs differ in their shapes: {', '.join(sorted(map(str, odd)))}")
    runs = [run.drop_vars(odd, errors="ignore") for run in runs]
    used = {dim for variable in runs[0].data_vars.values() for dim in variable.dims}
    return [run.drop_dims(set(run.dims) - used) for run in runs]
