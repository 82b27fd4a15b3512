"""Earthquake catalogues, from files to rates and slab planes. The names in `__all__` are public.

Steps take and give the DataFrames of `hazard.read_catalog`, and add to `attrs["steps"]` how many
events they removed, and why.
"""

from hazard.catalog.aki import aki_b_value
from hazard.catalog.cycles import decluster_by_source
from hazard.catalog.declustering import decluster
from hazard.catalog.fdsn import download
from hazard.catalog.location_quality import quality
from hazard.catalog.magnitudes import duration_magnitude, to_mw
from hazard.catalog.merging import merge
from hazard.catalog.planes import fit_plane
from hazard.catalog.selection import prepare
from hazard.catalog.survey import largest_events, mmax_reference
from hazard.catalog.weichert import recurrence

__all__ = [
    "aki_b_value",
    "decluster",
    "decluster_by_source",
    "download",
    "duration_magnitude",
    "fit_plane",
    "largest_events",
    "merge",
    "mmax_reference",
    "prepare",
    "quality",
    "recurrence",
    "to_mw",
]
