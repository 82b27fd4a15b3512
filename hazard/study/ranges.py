"""Whether a study takes a model that is a table beyond its values, which no run can."""

import math
from collections import defaultdict

import numpy as np

from hazard.arrays import Floats
from hazard.gmm import GroundMotionModel
from hazard.gmm.model import Ranges
from hazard.gmm.tabulated import TabulatedModel
from hazard.sources.shapes import Shape
from hazard.study.mixtures import GmmBranch
from hazard.study.sites import Sites
from hazard.study.source_groups import SourcePlan
from hazard.study.variants import GeometryBranch, MfdBranch


def check_tables(sites: Sites, sources: list[SourcePlan]) -> None:
    """Ours, and OpenQuake's. How far other models go beyond their ranges is for `hazard.checks`."""
    shapes: dict[GroundMotionModel, dict[tuple[GeometryBranch, Shape], None]] = defaultdict(dict)
    mfds: dict[GroundMotionModel, set[MfdBranch]] = defaultdict(set)
    gmms: dict[GroundMotionModel, set[GmmBranch]] = defaultdict(set)
    for variant in (variant for source in sources for variant in source.present):
        for gmm, _ in variant.gmms:
            for model in gmm.model.real_models:
                if model.on_host or isinstance(model, TabulatedModel):
                    shapes[model][variant.geometry, variant.shape] = None
                    mfds[model].add(variant.mfd)
                    gmms[model].add(gmm)
    for model, own in shapes.items():
        mag = np.sort([mag for mfd in mfds[model] for mag in mfd.bins.mag[[0, -1]]])
        vs30 = [*sites.vs30_extremes, *filter(None, (gmm.vs30 for gmm in gmms[model]))]
        for geometry, shape in own if isinstance(model, TabulatedModel) else ():
            model.warn_outside(bounds(geometry, shape, mag))
        model.warn_outside({"mag": (mag[0], mag[-1]), "vs30": (min(vs30), max(vs30))})


def bounds(geometry: GeometryBranch, shape: Shape, mag: Floats) -> Ranges:
    """The depths and distances of ruptures that count, wherever the sites are. `mag` rises."""
    cells = geometry.cells
    if not cells.rate.all():
        cells = cells[np.flatnonzero(cells.rate)]
    if not len(cells):
        return {}
    top_km, bottom_km, shallowest_km, deepest_km = shape.depth_bounds(cells, mag[0])
    limit = geometry.limit
    farthest_km = limit.farthest_km
    from_cell_km = shape.reach_km(cells, mag[-1], limit)
    return {
        "hypo_depth": (shallowest_km, deepest_km),
        "ztor": (top_km, deepest_km),
        "rjb": (0.0, limit.horizontal_km),
        "rrup": (top_km, farthest_km if limit.to_rupture else math.hypot(farthest_km, bottom_km)),
        "rhypo": (shallowest_km, math.hypot(from_cell_km, deepest_km)),
    }
