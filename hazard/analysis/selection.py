"""Finding a site, an IMT and the end branches in a run's dataset."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from hazard.context import SITE_FIELDS
from hazard.errors import InputError, suggest
from hazard.geometry import sphere
from hazard.imt import canonical, on_spectrum
from hazard.lazy import xr
from hazard.store.reader import open_run
from logic_trees import Branches, BranchSet, Tree
from logic_trees.tree import Label

Run: TypeAlias = "xr.Dataset | str | os.PathLike[str]"
Site = str | int | None

_LON_LAT = re.compile(r"\s*([-+]?\d+\.?\d*)\s*,\s*([-+]?\d+\.?\d*)\s*")
_NEAR_KM = 50.0


def as_dataset(run: Run) -> xr.Dataset:
    dataset = run if isinstance(run, xr.Dataset) else open_run(run)
    if "swept" in dataset.attrs and "logic_tree" not in dataset.attrs:
        raise InputError(
            "this needs one run's logic tree, and a sweep has no logic tree of its own; "
            "open a run's folder, such as SWEEP/0"
        )
    if "mean_rate" not in dataset or "logic_tree" not in dataset.attrs:
        raise InputError(
            "this dataset holds no logic tree's curves; use the result of 'hazard run'"
        )
    return dataset


def with_sites(dataset: xr.Dataset) -> xr.Dataset:
    return dataset if "site" in dataset.dims else _with_axis(dataset, "site")


def with_imts(dataset: xr.Dataset) -> xr.Dataset:
    return dataset if "imt" in dataset.dims else _with_axis(dataset, "imt")


def at_site(dataset: xr.Dataset, site: Site) -> xr.Dataset:
    """Select a site by name, by number from 0, or as the nearest to 'lon,lat'; else the first."""
    dataset = with_sites(dataset)
    if site is None:
        return dataset.isel(site=0)
    names = dataset["site_name"].values
    text = str(site)
    found = np.array([], int)
    if isinstance(site, str):
        found = np.flatnonzero(names == text)
        found = found if len(found) else np.flatnonzero(np.char.lower(names) == text.lower())
    if not len(found) and text.isdecimal():
        found = np.flatnonzero(dataset["site"].values == int(text))
    if not len(found) and (position := _LON_LAT.fullmatch(text)):
        xyz_km = sphere.to_xyz_km(dataset["lon"].values, dataset["lat"].values)
        distance_km = sphere.distance_km(xyz_km, sphere.to_xyz_km(*map(float, position.groups())))
        if distance_km.min() > _NEAR_KM:
            raise InputError(
                f"the nearest site to lon,lat {text} is {distance_km.min():.0f} km away"
            )
        found = np.array([distance_km.argmin()])
    if len(found) > 1:
        numbers = ", ".join(map(str, dataset["site"].values[found[:10]]))
        raise InputError(f"{len(found)} sites are called '{text}'; choose by number: {numbers}")
    if not len(found):
        raise InputError(f"no site '{text}'; {suggest(text, names[:1000])}")
    return dataset.isel(site=int(found[0]))


def at_imt(dataset: xr.Dataset, imt: str | float | None) -> xr.Dataset:
    """Select an IMT, by default the first."""
    dataset = with_imts(dataset)
    known = dataset["imt"].values.tolist()
    if imt is not None and canonical(imt) not in known:
        raise InputError(f"the run has no {canonical(imt)}; it has {', '.join(known)}")
    return dataset.isel(imt=0 if imt is None else known.index(canonical(imt)))


def accelerations(dataset: xr.Dataset) -> xr.Dataset:
    """Select the IMTs that have a place in a spectrum."""
    dataset = with_imts(dataset)
    kept = [on_spectrum(imt) for imt in dataset["imt"].values]
    if not any(kept):
        own = ", ".join(dataset["imt"].values)
        raise InputError(
            f"a spectrum needs PGA or SA, and the run has only {own}; add them to imts"
        )
    return dataset.isel(imt=kept)


def _with_axis(dataset: xr.Dataset, dim: str) -> xr.Dataset:
    """Undo a user's own selection of one site or IMT."""
    of_sites = ("lon", "lat", "site_name", *(f"site_{name}" for name in SITE_FIELDS))
    along = [name for name in of_sites if dim == "site" and name in dataset.coords]
    curves = {
        name: v.expand_dims(dim) for name, v in dataset.data_vars.items() if "level" in v.dims
    }
    wider = dataset.drop_vars([dim, *curves]).assign(curves)
    return wider.assign_coords({name: (dim, [dataset[name].values[()]]) for name in along})


def check_inputs(dataset: xr.Dataset, sha256: dict[str, str]) -> None:
    """Refuse files changed since the run. Built-in ones can move, so only content is compared."""
    known = set(dataset.attrs["input_sha256"].values())
    for path, digest in sha256.items():
        if digest not in known:
            raise InputError(
                f"{path} has changed since the run; restore it, or run the study again"
            )


def site_label(at_one_site: xr.Dataset | xr.DataArray) -> str:
    name = str(at_one_site["site_name"].values)
    if name != str(at_one_site["site"].values):
        return name
    return nameless_label(name, float(at_one_site["lon"]), float(at_one_site["lat"]))


def nameless_label(number: str, lon: float, lat: float) -> str:
    return f"site {number} ({lon:g}, {lat:g})"


def branch_rates(dataset: xr.Dataset) -> xr.DataArray:
    if "rate" not in dataset:
        raise InputError("this needs every branch; run the study again without statistics_only")
    return dataset["rate"].transpose(*dataset["weight"].dims, ...)


def end_branches(dataset: xr.Dataset) -> tuple[Tree, Branches]:
    """The tree that the dataset holds now, which a selection or new weights may have changed."""

    def values(name: str) -> np.ndarray:
        return dataset[name].transpose("sample", ..., missing_dims="ignore").values

    return branches_along(list(map(str, dataset["weight"].dims)), values, dataset.attrs)


def branches_along(
    dims: Sequence[str], values_of: Callable[[str], np.ndarray], attrs: Mapping[str, Any]
) -> tuple[Tree, Branches]:
    """`end_branches`, from the axes of `weight` and a way to read a variable."""
    weight = values_of("weight")
    weight = weight / np.nansum(weight)
    if "sample" not in dims:
        sets = [
            BranchSet(
                dim,
                tuple(values_of(dim).tolist()),
                tuple(np.nansum(weight, tuple({*range(len(dims))} - {axis})).tolist()),
            )
            for axis, dim in enumerate(dims)
        ]
        tree = Tree(tuple(sets))
        return tree, tree.enumerate()
    tree = Tree.from_json(attrs["logic_tree"])
    picks = {}
    for branch_set in tree.sets:
        values = values_of(branch_set.name)
        if branch_set.distribution is None:
            values = (values[:, None] == np.array(branch_set.labels)).argmax(axis=1)
        picks[branch_set.name] = values
    sampling = attrs["sampling"]
    sample = values_of("sample")
    # Pairs are known by their rows, so a selection of samples is no longer a paired design.
    rows = np.arange(sampling["samples"] * (len(tree.factors) + 2))
    paired = sampling["paired"] and np.array_equal(sample, rows)
    return tree, Branches(picks, weight, values_of("replicate"), paired)


def find_set(tree: Tree, name: str) -> BranchSet:
    names = [s.name for s in tree.sets]
    if name not in names:
        raise InputError(f"no branch set '{name}'; {suggest(name, names)}")
    return tree[name]


def find_branch(branch_set: BranchSet, label: Label) -> int:
    """The number of a branch, whose label may be given as text."""

    def same(own: Label) -> bool:
        try:
            return str(label) == own if isinstance(own, str) else float(label) == own
        except ValueError:
            return False

    for number, own in enumerate(branch_set.labels):
        if same(own):
            return number
    choices = ", ".join(map(str, branch_set.labels))
    raise InputError(f"{branch_set.name} has no branch '{label}'; choose from: {choices}")
