"""A run's sources as the engine had them: a row for each, and their places on a map."""

from typing import Any

import numpy as np
import pandas as pd

from hazard.calculators.replanning import Question
from hazard.export import shapes
from hazard.export.contents import Layer
from hazard.geometry import polylines
from hazard.geometry.sections import FaultSection
from hazard.sources.area import AreaSource
from hazard.sources.base import OnSurfaces
from hazard.sources.shapes import Rectangles
from hazard.study.plan import Plan
from hazard.study.variants import Variant

# Each attribute in a GIS, and its header in a workbook.
HEADERS = {
    "source": "Source",
    "type": "Type",
    "region": "Region",
    "mean_rate_per_yr": "Rate, mean of the tree (1/year)",
    "rate_per_yr": "Rate, base branch (1/year)",
    "mmin": "Mmin",
    "mmax": "Mmax",
    "b": "b",
    "top_km": "Top (km)",
    "bottom_km": "Bottom (km)",
    "dip_deg": "Dip (degrees)",
    "length_km": "Length (km)",
    "area_km2": "Area (km2)",
    "rake_deg": "Rake (degrees)",
    "slip_rate_mm_yr": "Slip rate (mm/year)",
    "branch_sets": "Branch sets",
    "note": "Note",
}


def table(question: Question) -> pd.DataFrame:
    """Each source in the base branch, but for its mean rate."""
    plan = question.plan
    central = plan.central_variants
    rows = []
    for group, number in question.sources():
        source = group.sources[number]
        variant = central[source.name]
        rates = [own.cell_rates.sum() if own else 0.0 for own in source.variants]
        keys = plan.central_sources[source.name]
        slip = getattr(keys, "slip_rate_mm_yr", None)
        row = {
            "source": source.name,
            "type": getattr(variant.geometry.source, "type", ""),
            "region": (keys or variant.geometry.source).region,
            "mean_rate_per_yr": float(group.weight @ rates),
            "rate_per_yr": float(variant.cell_rates.sum()),
            "rake_deg": None if keys is None or getattr(keys, "planes", None) else keys.rake,
            "slip_rate_mm_yr": None if keys is None or slip is None else slip * keys.rate_scale,
            "branch_sets": ", ".join(s.name for s in plan.tree.sets if s.name in group.sets),
            "note": "; ".join(_notes(variant)),
        }
        rows.append(row | _magnitudes(variant) | _extent(variant, plan))
    found = pd.DataFrame(rows, columns=list(HEADERS))
    texts = ["source", "type", "region", "branch_sets", "note"]
    # Listed ruptures have rakes of their own.
    found.loc[found["type"] == "ruptures", "rake_deg"] = None
    return found.astype(dict.fromkeys(found.columns.drop(texts), float))


def layers(question: Question) -> list[Layer]:
    """Those of `fault_traces`, `fault_outlines`, `zones` and `cells` that the study has."""
    plan = question.plan
    rows = table(question)
    drawn: dict[str, dict[int, Any]] = {"fault_traces": {}, "fault_outlines": {}, "zones": {}}
    cells = []
    for number, (name, variant) in enumerate(plan.central_variants.items()):
        source = variant.geometry.source
        if sections := _sections(variant, plan):
            drawn["fault_traces"][number] = shapes.lines([own.top for own in sections])
            # A vertical fault has no ground above it.
            if dipping := [own.outline for own in sections if own.dip < 89.99]:
                drawn["fault_outlines"][number] = shapes.areas(dipping)
        elif isinstance(source, AreaSource):
            drawn["zones"][number] = shapes.areas([np.array([own[:2] for own in source.polygon])])
        else:
            cells.append(_cells(name, variant))
    found = [
        Layer(name, rows.iloc[list(own)].reset_index(drop=True), np.array(list(own.values())))
        for name, own in drawn.items()
        if own
    ]
    if cells:
        every = pd.concat(cells, ignore_index=True)
        found.append(Layer("cells", every, shapes.points(every.pop("lon"), every.pop("lat"))))
    return found


def _cells(name: str, variant: Variant) -> pd.DataFrame:
    cells = variant.geometry.cells
    magnitudes = _magnitudes(variant)
    return pd.DataFrame(
        {
            "source": name,
            "lon": cells.lon,
            "lat": cells.lat,
            "rate_per_yr": variant.cell_rates,
            "depth_km": cells.depth_km,
            "deepest_km": cells.depth_km + _thickness_km(variant),
            "mmin": magnitudes.get("mmin", np.nan),
            "mmax": magnitudes.get("mmax", np.nan),
        }
    )


def _magnitudes(variant: Variant) -> dict[str, Any]:
    mfd = variant.mfd.mfd
    return {"mmin": mfd.smallest, "mmax": mfd.largest, "b": getattr(mfd, "b", None)} if mfd else {}


def _notes(variant: Variant) -> list[str]:
    notes = [] if variant.scale else ["it has no rate in the base branch"]
    if variant.mfd.mfd is None:
        mag = variant.mfd.bins.mag
        notes.append(f"each cell or rupture has its own magnitudes, from {mag[0]:g} to {mag[-1]:g}")
    if variant.years:
        notes.append(f"not Poisson: its hazard is that of a window of {variant.years:g} years")
    if own := variant.exclusive:
        notes.append(f"its rates hold if it is the one of '{own.group}', at weight {own.weight:g}")
    return notes


def _sections(variant: Variant, plan: Plan) -> list[FaultSection]:
    source = variant.geometry.source
    return source.fault_sections(plan.inputs) if isinstance(source, OnSurfaces) else []


def _thickness_km(variant: Variant) -> float:
    shape = variant.shape
    return max(layer.below_km for layer in shape.layers) if isinstance(shape, Rectangles) else 0.0


def _extent(variant: Variant, plan: Plan) -> dict[str, float]:
    """The depths are those of a fault's edges, and otherwise of hypocentres."""
    source = variant.geometry.source
    if sections := _sections(variant, plan):
        depth_km = np.concatenate([own.outline[:, 2] for own in sections]) + source.depth_shift_km
        area_km2 = [own.area_km2 for own in sections]
        return {
            "top_km": depth_km.min().round(6),
            "bottom_km": depth_km.max().round(6),
            "dip_deg": np.average([own.dip for own in sections], weights=area_km2).round(6),
            "length_km": sum(polylines.lengths_km(own.top).sum() for own in sections),
            "area_km2": sum(area_km2),
        }
    depth_km = variant.geometry.cells.depth_km
    found = {"top_km": depth_km.min(), "bottom_km": depth_km.max() + _thickness_km(variant)}
    return found | ({"area_km2": source.zone.area_km2} if isinstance(source, AreaSource) else {})
