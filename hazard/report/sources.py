"""The sources, with the points and cells that their maps are drawn from."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazard.geometry.rows import find_rows
from hazard.report import maps, source_facts
from hazard.sources import Cells
from hazard.sources.shapes import Rectangles
from hazard.study.plan import Plan
from hazard.study.variants import Variant

# For all the sources together.
MOST_POINTS = 8_000
MOST_CELLS = 12_000


def content(
    dataset: xr.Dataset, study: dict[str, Any], sites: list[dict[str, Any]], plan: Plan | None
) -> dict[str, Any]:
    planned = plan.central_variants if plan else {}
    branches = {source.name: source.present for source in plan.sources} if plan else {}
    with_curves = dataset["source"].values.tolist() if "source_rate" in dataset else []
    found = []
    places: list[Any] = [[(site["lon"], site["lat"]) for site in sites]]
    for name in dict.fromkeys([*study["sources"], *planned, *with_curves]):
        source = source_facts.written(name, study)
        source["curve"] = with_curves.index(name) if name in with_curves else None
        if variant := planned.get(name):
            source |= source_facts.planned(variant, branches[name])
            is_fault = not isinstance(variant.shape, Rectangles)
            rates_vary = source["type"] != "area" and not is_fault
            source |= _drawn(_footprint(variant), variant.scale, len(planned), rates_vary)
            places.append(np.column_stack([source["points"]["lon"], source["points"]["lat"]]))
        places += [outline for outline in (*source["outlines"], source["trace"]) if outline]
        found.append(source)
    lon, lat = np.concatenate(places).T
    return {"list": found, "frame": maps.frame(lon, lat, 1.0, 0.05)}


def _footprint(variant: Variant) -> Cells:
    cells = variant.geometry.cells
    points = variant.shape.footprint(cells, columns=60, rows=15)
    return (
        points if isinstance(variant.shape, Rectangles) else replace(points, rate=0 * points.rate)
    )


def _drawn(cells: Cells, scale: float, sources: int, rates_vary: bool) -> dict[str, Any]:
    kept = maps.some(len(cells.lon), max(4, min(MOST_POINTS // sources, MOST_POINTS // 2)))
    columns = {"lon": cells.lon, "lat": cells.lat, "depth": cells.depth_km}
    columns["rate"] = cells.rate * scale
    found: dict[str, Any] = {
        "points": {name: values[kept].astype(np.float32) for name, values in columns.items()},
        "count": len(cells.lon),
        "depths": [float(cells.depth_km.min()), float(cells.depth_km.max())],
    }
    if rates_vary:
        found["rate"] = float(columns["rate"].sum())
        found["cells"] = _summed(cells, scale, max(4, MOST_CELLS // sources))
    return found


def _summed(cells: Cells, scale: float, most: int) -> dict[str, Any] | None:
    """A lattice's cells, joined into at most `most` larger ones."""
    raster = find_rows(cells.lon, cells.lat)
    if raster is None:
        return None
    stride = 0
    step = maps.cell_deg(raster)
    blocks = np.empty(most + 1, int)
    while len(blocks) > most:
        stride += 1 + stride // 4
        block = raster.row // stride * len(raster.lon) + raster.column // stride
        blocks, which = np.unique(block, return_inverse=True)
    row, column = (stride * x + (stride - 1) / 2 for x in np.divmod(blocks, len(raster.lon)))
    columns = {
        "lon": raster.lon[0] + step[0] * column,
        "lat": raster.lat[0] + step[1] * row,
        "rate": np.bincount(which, cells.rate) * scale,
        "depth": np.bincount(which, cells.depth_km) / np.bincount(which),
    }
    return {"step": (step * stride).tolist()} | {
        k: v.astype(np.float32) for k, v in columns.items()
    }
