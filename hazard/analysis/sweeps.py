"""Comparing the runs of a sweep. They are alternatives with no weights, so they have no mean."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hazard.analysis import selection
from hazard.analysis.labels import branch_label
from hazard.errors import InputError, suggest
from hazard.lazy import xr
from hazard.store.sweep import Member
from logic_trees import BranchSet, Tree


def run_label(member: Member) -> str:
    """Its swept values in words."""
    return ", ".join(
        f"{key} {branch_label([key], value).removeprefix(key.rpartition('.')[2] + ' ')}"
        for key, value in member.values.items()
    )


def said_by(members: Sequence[Member], texts: Iterable[Sequence[str]]) -> list[str]:
    """Each of the runs' `texts` once, after the numbers of its runs unless all have it."""
    runs: dict[str, list[str]] = {}
    for member, own in zip(members, texts, strict=True):
        for text in filter(None, dict.fromkeys(own)):
            runs.setdefault(text, []).append(str(member.number))
    return [
        text if len(numbers) == len(members) else f"Run {', '.join(numbers)}: {text}"
        for text, numbers in runs.items()
    ]


def varying(members: Sequence[Member], key: str, base: Mapping[str, str]) -> list[Member]:
    """The runs that differ in one key, with the others at their `base` or else first values."""
    held = dict(members[0].values)
    for name in (key, *base):
        if name not in held:
            raise InputError(f"no swept key '{name}'; {suggest(name, held)}")
    for name, label in base.items():
        values = tuple(dict.fromkeys(own.values[name] for own in members))
        held[name] = values[selection.find_branch(BranchSet(name, values), label)]
    return [own for own in members if own.values == held | {key: own.values[key]}]


def as_tree(joined: xr.Dataset) -> xr.Dataset:
    """A sweep as the tornado takes a run: each key is a set, and each run's mean an end branch."""
    keys = [key for key in joined.attrs["swept"] if key in joined.dims]
    if not keys:
        raise InputError("there is one run, so nothing to compare; name its own folder")
    differ = [name for name in ("lon", "lat", "site_name") if set(joined[name].dims) & set(keys)]
    missing = joined["mean_rate"].isel(site=0, missing_dims="ignore").isnull().compute()
    if differ or (missing.any("level") != missing.all("level")).any():
        raise InputError(
            f"the runs differ in their {'sites' if differ else 'levels'}, so they have no tornado; "
            "name the folder of one run, or compare them with 'hazard export'"
        )
    rate = joined["mean_rate"].reset_coords(drop=True)
    where = {name: joined[name].variable for name in ("site", "imt", "lon", "lat", "site_name")}
    shape = [joined.sizes[key] for key in keys]
    tree = Tree(tuple(BranchSet(key, tuple(joined[key].values.tolist())) for key in keys))
    return xr.Dataset(
        {
            "rate": rate,
            "mean_rate": rate.mean(keys, skipna=False),
            "weight": (keys, np.full(shape, 1 / np.prod(shape))),
        },
        where,
        {"logic_tree": tree.to_json(), "base_branch": {}, "swept": keys},
    )
