"""A gridded or smoothed source as grids of 10^a, one for each combination of some branch sets."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from hazard.arrays import Floats
from hazard.errors import InputError, suggest
from hazard.keys import within
from hazard.lazy import pd
from hazard.sources.a_values import rate_of_unit_a
from hazard.sources.cell_mfd import CellGutenbergRichter
from hazard.sources.grid import GridSource
from hazard.sources.mfd import GutenbergRichter
from hazard.sources.shapes import UNLIMITED_KM, Rectangles
from hazard.sources.smoothed import SmoothedSource
from hazard.study import branching
from hazard.study.edits import Editor
from hazard.study.plan import Plan
from hazard.study.variants import Variant
from hazard.study.yaml_file import save_yaml
from hazard.tables import Inputs
from hazard.tables.writer import write_table

MOST_GRIDS = 1000
_COLUMN = "ten_to_a"
# The keys of a source that its cells do not hold.
_KEPT = {"region", "rake", "occurrence", "exclusive", "planes", "depth_weights", "depth_shares"}


@dataclass(frozen=True, kw_only=True)
class RateGrid:
    name: str  # of its source
    stem: str  # of its files
    cells: pd.DataFrame
    keys: dict[str, Any]  # of the source that reads it, but for its file
    events_a_year: float

    def paths(self, folder: Path) -> tuple[Path, Path]:
        return folder / f"{self.stem}.csv", folder / f"{self.stem}.yaml"

    def save(self, folder: Path) -> None:
        """Write its table, and beside that a `sources` section that reads it."""
        table, section = self.paths(folder)
        write_table(self.cells, table)
        save_yaml({self.name: {"type": "grid", "file": table.name} | self.keys}, section)


def sets_of(plan: Plan, name: str) -> dict[str, bool]:
    """The sets that change a source, and whether each makes grids unless told otherwise.

    One that only reshapes its magnitudes does not: it can as well act on the grid that is read.
    """
    source = f"sources.{name}"
    found = {}
    for set_name, spec in plan.study.logic_tree.items():
        if keys := [key for key in spec.key if within(key, source) or within(source, key)]:
            of_cells = not all(within(key, f"{source}.mfd") for key in keys)
            found[set_name] = of_cells and set_name in plan.base
    return found


def rate_grids(plan: Plan, name: str, by: Sequence[str]) -> list[RateGrid]:
    """Other discrete sets are at their base branches, and continuous ones as the study states."""
    for set_name in by:
        if set_name not in plan.base:
            raise InputError(f"no discrete branch set '{set_name}'; {suggest(set_name, plan.base)}")
    labels = {own.name: own.labels for own in plan.tree.sets if own.name in by}
    if (count := math.prod(map(len, labels.values()))) > MOST_GRIDS:
        raise InputError(f"{count:,} grids are over the limit of {MOST_GRIDS:,}; choose fewer sets")
    editor = Editor(plan.study)
    grids: dict[str, RateGrid] = {}
    for numbers in product(*(range(len(own)) for own in labels.values())):
        chosen = dict(zip(labels, numbers, strict=True))
        picks = plan.base | chosen
        applying = branching.applying(plan.study, picks)
        variant = plan.variant_in(name, picks)
        # A set that does not apply in this branch would give the same grid again.
        if variant is None or any(chosen[own] for own in chosen.keys() - applying.keys()):
            continue
        source = editor.source(name, editor.of(name, applying.items()))
        if not isinstance(source, GridSource | SmoothedSource):
            raise InputError(
                f"source '{name}' has no grid of rates: it is neither grid nor smoothed"
            )
        words = [name, *(f"{own}_{labels[own][n]}" for own, n in chosen.items() if own in applying)]
        stem = re.sub(r"[^\w.+-]", "_", "_".join(words))[:200]
        if stem.casefold() in grids:
            raise InputError(f"two branches would both be saved as {stem}; give them other labels")
        grids[stem.casefold()] = _grid(name, stem, source, variant, plan.inputs)
    if not grids:
        raise InputError(f"source '{name}' is in none of those branches")
    return list(grids.values())


def _grid(
    name: str, stem: str, source: GridSource | SmoothedSource, variant: Variant, inputs: Inputs
) -> RateGrid:
    cells = variant.geometry.cells
    gridded = variant.geometry.source
    rate = variant.cell_rates
    b: Floats | float
    mmax: Floats | float
    mfd: GutenbergRichter | CellGutenbergRichter
    if isinstance(variant.mfd.mfd, GutenbergRichter):
        mfd = variant.mfd.mfd
        b, mmax = mfd.b, mfd.mmax
        own: dict[str, Floats | float] = {"b": b}
        magnitudes = mfd.model_dump(include={"type", "b", "mmin", "mmax", "conserve"})
    elif isinstance(gridded, GridSource) and isinstance(gridded.mfd, CellGutenbergRichter):
        mfd = gridded.mfd
        b, mmax = gridded.b_and_mmax(inputs)
        own = {"b": b, "mmax": mmax}
        magnitudes = mfd.model_dump(include={"type", "mmin", "conserve", "step"})
        magnitudes |= {"b": "b", "mmax": "mmax"}
    else:
        raise InputError(f"source '{name}': its mfd, {source.mfd.type}, has no a-value")
    ten_to_a = rate / rate_of_unit_a(b, mfd.mmin, mmax)
    table = {"lon": cells.lon, "lat": cells.lat, "depth": cells.depth_km, _COLUMN: ten_to_a}
    return RateGrid(
        name=name,
        stem=stem,
        cells=pd.DataFrame(table | own),
        keys={"ten_to_a_column": _COLUMN, "mfd": magnitudes} | _other_keys(source, variant),
        events_a_year=float(rate.sum()),
    )


def _other_keys(source: GridSource | SmoothedSource, variant: Variant) -> dict[str, Any]:
    keys = source.model_dump(mode="json", include=_KEPT, exclude_none=True)
    keys["ruptures"] = source.model_dump(mode="json", include={"ruptures"})["ruptures"] or "point"
    if source.depth_km:
        keys["depth_km"] = [km + source.depth_shift_km for km in source.depth_km]
    assert isinstance(variant.shape, Rectangles)
    if source.finite and variant.shape.rise_km < UNLIMITED_KM:
        # It may come from the slab, which the grid no longer has.
        keys["ruptures"]["rise_km"] = variant.shape.rise_km
    return keys
