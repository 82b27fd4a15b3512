"""A simulation's arrays and attributes, and what is still to be computed of them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Int

from hazard.store.chunks import is_whole
from hazard.store.event_tiling import EVENTS, EventTiling
from hazard.store.folder import Claim
from hazard.store.layout import EVENT_SIZES, WAITING
from hazard.store.provenance import provenance
from hazard.store.writer import Group, lacking, level_units
from hazard.study.plan import Plan

_CURVES = {
    "mean_rate": "simulated annual rate of exceedance",
    "mean_rate_error": "standard error of mean_rate",
    "integral_rate": "the same rate from the hazard integral",
}
NAMES = {"catalog", "event", "motion", "between_event", *_CURVES, *EVENTS}


def identity(plan: Plan) -> dict[str, Any]:
    """Its provenance, marked as a simulation's."""
    return provenance(plan) | {"simulation": plan.study.simulation.model_dump(exclude_none=True)}


class EventWriter:
    """The store, but for the chunks that workers write.

    They are to do the tasks `missing`, and then to join the tallies of the bands `to_count`.
    """

    def __init__(
        self,
        claim: Claim,
        plan: Plan,
        branch: Int[np.ndarray, " catalog"],
        models: Sequence[str],
        sizes: Mapping[str, int],
    ) -> None:
        """`branch` is each catalogue's end branch, and `sizes` are those of `EventTiling`."""
        self.tiling = EventTiling(plan, sizes)
        about = {
            "sources": [source.name for source in plan.sources],
            "models": models,
            "return_periods": plan.study.return_periods,
            EVENT_SIZES: dict(sizes),
        }
        group = Group(claim, identity(plan) | about)
        self._group = group
        curve = group.sites_and_levels(plan)
        event = {"event": self.tiling.events}
        chunks = {"event": self.tiling.chunk_events, "site": self.tiling.tile_sites}
        group.coordinate("catalog", ["catalog"], np.arange(len(branch)))
        group.picks(plan, "catalog", branch)
        for name, column in EVENTS.items():
            group.variable(name, event, chunks, column.dtype, long_name=column.meaning)
        imt = {"imt": curve["imt"]}
        group.variable("between_event", event | imt, chunks, long_name="in units of tau")
        fields = event | {"site": curve["site"]} | imt
        group.variable("motion", fields, chunks, units=level_units(plan))
        for name, meaning in _CURVES.items():
            group.variable(name, curve, chunks, units="1/year", long_name=meaning)
        self._take_stock(resuming=bool(claim.earlier))
        group.publish(complete=self._complete)
        if not self._complete and group.place.local:
            (group.place.local / WAITING).mkdir(exist_ok=True)  # workers make no folders

    def _take_stock(self, resuming: bool) -> None:
        """What is whole is done. Counted curves that are not need every tally of their band."""
        store = self._group.place
        tiling = self.tiling
        there = self._group.swept() if resuming else set()

        def has(keys: Iterable[str]) -> bool:
            return all(key in there and is_whole(store.read(key)) for key in keys)

        self.to_count = lacking(lambda band: has(tiling.counted_keys(band)), len(tiling.bands))
        to_tally = {task for band in self.to_count for task in tiling.tasks_of(band)}

        def is_done(task: int) -> bool:
            return has([tiling.tally_key(task)] * (task in to_tally)) and has(tiling.keys(task))

        self.missing = lacking(is_done, len(tiling))
        self._complete = not (self.missing or self.to_count or WAITING in store.names())

    def finish(self, warnings: Sequence[str] = ()) -> None:
        """Call it once the workers are done, even if they had nothing to do."""
        if not self._complete:
            self._group.remove(WAITING)
            self._group.finish(warnings)
