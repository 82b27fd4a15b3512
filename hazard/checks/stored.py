"""What a finished run's own curves show to have had no effect, whatever the cause."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hazard.analysis.motion import motion_g, off_curve
from hazard.checks import idle, words
from hazard.errors import record, warn
from hazard.study.plan import Plan

_MOST_BYTES = 2**28  # of one variable. Of a larger one, nothing is concluded
_SAME = 1e-4  # relative: sums of the same ruptures in another order differ by less
_LEAST_RATE = 1e-9  # a year. Below it, differences are rounding


def warn_of_curves(plan: Plan, arrays: Any, known: set[str]) -> None:
    if "rate" in arrays and not plan.study.sampling:
        idle.warn_of_idle_sets(plan, _idle_sets(plan, arrays["rate"], known))
    if "source_rate" in arrays and len(plan.sources) <= idle.FEW_SOURCES and not plan.job_tables:
        _warn_of_silent_sources(plan, arrays["source_rate"], known)
    _record_periods_off_curve(plan, arrays["mean_rate"])


def _record_periods_off_curve(plan: Plan, mean_rate: Any) -> None:
    """For the store alone: whatever reads such a motion off warns of it."""
    levels = np.array(plan.study.levels)
    rate = mean_rate[...] if mean_rate.nbytes <= _MOST_BYTES else next(_tiles(mean_rate))
    for years in plan.study.return_periods:
        if np.isnan(motion_g(rate, levels, years)).any():
            record(off_curve(levels, years))


def _tiles(array: Any) -> Iterator[np.ndarray]:
    step = array.chunks[-3]
    for first in range(0, array.shape[-3], step):
        yield array[..., first : first + step, :, :]


def _idle_sets(plan: Plan, rate: Any, known: set[str]) -> list[str]:
    open_ = {
        axis: own.name
        for axis, own in enumerate(plan.tree.sets)
        if len(own.labels) > 1 and f"logic_tree.{own.name}" not in known
    }
    if not open_ or rate.nbytes > _MOST_BYTES:
        return []
    has_hazard = False
    for tile in _tiles(rate):
        has_hazard |= bool(tile.any())
        allowed = _SAME * np.maximum(tile, _LEAST_RATE)
        open_ = {
            axis: name
            for axis, name in open_.items()
            if (abs(tile - tile.take([0], axis)) <= allowed).all()
        }
        if not open_:
            break
    return list(open_.values()) if has_hazard else []


def _warn_of_silent_sources(plan: Plan, source_rate: Any, known: set[str]) -> None:
    # A rate of zero is how a source is switched off.
    open_ = {
        number: source.name
        for number, source in enumerate(plan.sources)
        if f"sources.{source.name}" not in known and any(v.events_a_year for v in source.present)
    }
    if source_rate.nbytes > _MOST_BYTES:
        return
    for tile in _tiles(source_rate):
        open_ = {number: name for number, name in open_.items() if not tile[number].any()}
        if not open_:
            return
    warn(
        f"{words.named('source', list(open_.values()))}: no earthquake exceeds even the lowest "
        "level at any site, so it adds nothing to the hazard. Check where it lies, its magnitudes, "
        "its branches' weights and calc.max_distance_km"
    )
