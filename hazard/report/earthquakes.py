"""Which earthquakes make a site's hazard, and its conditional spectra: a pass over the ruptures."""

from typing import Any

import numpy as np
import xarray as xr

from hazard.analysis import overview
from hazard.calculators import breakdown
from hazard.errors import InputError
from hazard.study.plan import Plan

# Of one rupture's motion, by one model at one measure. A core works out about 7 million a second.
MOST_MOTIONS = 50_000_000
_MOTIONS_A_SOURCE = 50_000  # what it costs to start on one
_SLOWER_ON_HOST = 20
MOST_SOURCES = 10
_LEAST_SHARE = 1e-5  # of a bin


def add(sites: list[dict[str, Any]], dataset: xr.Dataset, plan: Plan, asked: bool) -> str:
    """Give `earthquakes` to the sites asked for, or to those in the budget; or say why none can."""
    most = dataset.sizes["site"] if dataset.sizes["site"] <= overview.FEW_SITES else 1
    count = len(sites) if asked else min(most, MOST_MOTIONS // _motions(plan))
    try:
        for site in sites[:count]:
            site["earthquakes"] = _of_site(breakdown.break_down(dataset, site["number"], plan))
    except InputError as error:
        return str(error)
    return ""


def _motions(plan: Plan) -> int:
    """What one site costs."""
    models = max(len(source.gmms) for source in plan.sources)
    hosted = any(gmm.model.on_host for source in plan.sources for gmm in source.gmms)
    motions = breakdown.rupture_count(plan) * models * len(plan.study.imts)
    return motions * (_SLOWER_ON_HOST if hosted else 1) + _MOTIONS_A_SOURCE * len(plan.sources)


def _of_site(parts: xr.Dataset) -> dict[str, Any]:
    return {
        "mags": parts["mag"].values.tolist(),
        "magStep": parts.attrs["mag_step"],
        "distances": parts["distance"].values.tolist(),
        "distanceStep": parts.attrs["distance_step_km"],
        "epsilonEdges": parts["epsilon"].values[1:].tolist(),
        "cases": [
            [
                _case(parts.isel(imt=imt, return_period=i))
                for i in range(len(parts["return_period"]))
            ]
            for imt in range(parts.sizes["imt"])
        ],
    }


def _case(parts: xr.Dataset) -> dict[str, Any] | None:
    """One measure and return period, unless that is off the curve."""
    rate = parts["rate"].transpose("mag", "distance", "epsilon").values.ravel()
    if not rate.sum() > 0:
        return None
    share = rate / rate.sum()
    bins = np.flatnonzero(share >= _LEAST_SHARE)
    # All the sources together come first, even beside one that has all the hazard.
    order = 1 + np.argsort(-parts["share"].values[1:], kind="stable")
    order = order[parts["share"].values[order] > 0]
    rows = [0, *order[:MOST_SOURCES]]
    return {
        "level": float(parts["level"]),
        "rate": float(rate.sum()),
        "bins": bins.astype(np.uint32),
        "shares": share[bins].astype(np.float32),
        "sources": parts["source"].values[rows[1:]].tolist(),
        "statistics": np.column_stack([parts[name].values[rows] for name in breakdown.STATISTICS]),
        "others": len(order[MOST_SOURCES:]),
        "othersShare": float(parts["share"].values[order[MOST_SOURCES:]].sum()),
        "median": parts["median"].values.astype(float),
        "sigma": parts["sigma"].values.astype(float),
    }
