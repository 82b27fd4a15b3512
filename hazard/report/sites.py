"""Which sites the page holds, and their curves. Its size does not grow with the run's."""

from typing import Any

import numpy as np
import xarray as xr
from jaxtyping import Float

from hazard.analysis import overview, selection
from hazard.analysis.motion import motion_g
from hazard.errors import InputError
from hazard.geometry import sphere
from hazard.report import addends
from logic_trees import Branches, Tree, mean, sobol_indices
from logic_trees.tornado import conditional_means

MOST_SITES = 100
SITES_OF_MANY = 9
STATISTICS_BYTES = 1_000_000
BRANCH_BYTES = 2_000_000
# In place of each of those for a few sites, all of which the reader will want.
FEW_SITES_BYTES = 10_000_000
# These two count the branches as the store has them: what takes time, here and in the browser.
READ_BYTES = 20_000_000
# Above this, even one site's branches stay out. The first sites' tornadoes are there all the same.
SITE_BRANCH_BYTES = 16_000_000

_CURVES = {
    "mean": "mean_rate",
    "quantiles": "quantile_rate",
    "interval": "mean_rate_interval",
    "sources": "source_rate",
}


def content(
    dataset: xr.Dataset, study: dict[str, Any], asked: list[int], motion: xr.DataArray
) -> tuple[list[dict[str, Any]], str]:
    """The sites, the one to show first at their head, and a note on what was left out.

    `motion` is the mean's, (site, imt, return period).
    """
    count = dataset.sizes["site"]
    names = {key: name for key, name in _CURVES.items() if name in dataset}
    few = count <= overview.FEW_SITES
    all_bytes = sum(dataset[name].nbytes for name in names.values())
    room = max(1, (FEW_SITES_BYTES if few else STATISTICS_BYTES) * count // all_bytes)
    numbers = list(dict.fromkeys(asked))
    if len(numbers) > MOST_SITES:
        raise InputError(f"--site: {len(numbers)} sites; a page holds at most {MOST_SITES}")
    numbers = numbers or _default_sites(motion, room)
    shown = dataset.sel(site=numbers)
    curves = shown[list(names.values())].transpose("site", "imt", ..., "level").compute()
    sites = [
        _about(curves.isel(site=i), study) | {k: curves[n].values[i] for k, n in names.items()}
        for i in range(len(numbers))
    ]
    if overview.has_tornado(dataset):
        _add_branches(sites, shown, few, bool(asked))
    return sites, _note(count, sites, bool(asked))


def _add_branches(sites: list[dict[str, Any]], shown: xr.Dataset, few: bool, asked: bool) -> None:
    """Give the first sites their branches, while there is room, and the next ones tornadoes."""
    tree, branches = selection.end_branches(shown)
    site_bytes = shown["rate"].nbytes // len(sites)
    most_live = len(sites) if few or asked else max(1, READ_BYTES // site_bytes)
    most_live *= site_bytes <= SITE_BRANCH_BYTES
    detailed = len(sites) if asked else max(most_live, SITES_OF_MANY)
    rates = selection.branch_rates(shown.isel(site=slice(detailed))).transpose("site", ...).values
    room_bytes = FEW_SITES_BYTES if few else BRANCH_BYTES
    for i, (site, rate) in enumerate(zip(sites, rates, strict=False)):
        if i < most_live:
            parts = addends.split(rate) if branches.replicate is None else addends.whole(rate)
            room_bytes -= sum(own.rate.nbytes for own in parts)
            if room_bytes >= 0 or asked or i == 0:
                site["addends"] = [own._asdict() for own in parts]
            else:
                most_live = i
        live = "addends" in site
        if live or asked or i < SITES_OF_MANY:
            by_branch = rate.reshape(len(branches), *rate.shape[-2:])
            site |= _sensitivity(by_branch, tree, branches, shown, live)


def _default_sites(motion: xr.DataArray, room: int) -> list[int]:
    """Choose all of a few sites, or the highest hazard and then each farthest from the chosen."""
    values = motion.values[:, 0, -1]
    numbers = motion["site"].values
    rank = np.isfinite(values) if len(values) <= overview.FEW_SITES else np.nan_to_num(values)
    rows = [int(rank.argmax())]
    if len(values) <= min(MOST_SITES, room):
        return numbers[list(dict.fromkeys([*rows, *range(len(values))]))].tolist()
    xyz_km = sphere.to_xyz_km(motion["lon"].values, motion["lat"].values)
    # Sites beyond every source's max_distance_km have nothing to show.
    apart_km = np.where(np.isnan(values) & ~np.isnan(values).all(), 0, np.inf)
    while len(rows) < min(SITES_OF_MANY, room):
        apart_km = np.minimum(apart_km, np.linalg.norm(xyz_km - xyz_km[rows[-1]], axis=1))
        if not apart_km.any():
            break
        rows.append(int(apart_km.argmax()))
    return numbers[rows].tolist()


def _about(site: xr.Dataset, study: dict[str, Any]) -> dict[str, Any]:
    number = int(site["site"])
    name = str(site["site_name"].values)
    return {
        "number": number,
        "name": f"site {number}" if name == str(number) else name,
        "label": selection.site_label(site),
        "lon": float(site["lon"]),
        "lat": float(site["lat"]),
        "vs30": _vs30(site, study),
    }


def _vs30(site: xr.Dataset, study: dict[str, Any]) -> str:
    """A site's Vs30 in words. The store has the value before any branch set changes it."""
    stored = float(site["site_vs30"])
    section = study["sites"]
    branched = any("sites.vs30" in spec["key"] for spec in study["logic_tree"].values())
    own = section["points"] and section["points"][int(site["site"])]["vs30"]
    if np.isnan(stored) or (branched and not own and stored == section["vs30"]):
        from_file = np.isfinite(stored) and (section["file"] or section.get("vs30_file"))
        unless = f", unless a file gives {stored:g} m/s" if from_file else ""
        return f"from the logic tree{unless}"
    return f"{stored:g} m/s"


def _sensitivity(
    rate: Float[np.ndarray, "branch imt level"],
    tree: Tree,
    branches: Branches,
    dataset: xr.Dataset,
    live: bool,
) -> dict[str, Any]:
    """What the page cannot work out itself of one site's tornado and Sobol indices."""
    found: dict[str, Any] = {}
    if not live:
        found["reference"] = mean(rate, branches.weight)
        found["bars"] = []
        for bar in conditional_means(rate, tree, branches):
            limits = None if bar.interval is None else bar.interval.swapaxes(0, 1).astype("f4")
            found["bars"].append({"curve": bar.value.astype("f4"), "interval": limits})
    if branches.replicate is not None or not live:
        levels = dataset["level"].values
        periods = dataset.attrs["return_periods"]
        motions = np.stack([motion_g(rate, levels, years) for years in periods], axis=-1)
        # (imt, return period, factor, order, estimate and limits)
        found["sobol"] = np.array(sobol_indices(motions, tree, branches)).transpose(3, 4, 2, 0, 1)
    return found


def _note(count: int, sites: list[dict[str, Any]], asked: bool) -> str:
    shown = len(sites)
    live = sum("addends" in site for site in sites) or shown
    if live == count:
        return ""
    held = f"the curves of {shown:,} of the run's {count:,} sites"
    if asked:
        held += ", as chosen"
    elif shown < count:
        held += " (the one with the highest hazard, and others far apart)"
    else:
        held = f"the mean and fractiles of all {count:,} sites"
    branches = f", and the branches of {live:,}" if live < shown else ""
    return (
        f"To stay small, this page holds {held}{branches}. "
        "`hazard report RUN --site NAME` makes one for others."
    )
