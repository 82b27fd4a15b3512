"""Branches that do not do to a time-dependent source what they do to any other."""

from collections import defaultdict

from hazard.errors import warn
from hazard.sources.mfd import Continuous
from hazard.study.plan import Plan
from hazard.study.source_groups import SourcePlan


def warn_of_branches(plan: Plan, known: set[str]) -> None:
    """`known` has the keys of what has been warned of."""
    for group in plan.groups:
        said = any(f"logic_tree.{name}" in known for name in group.sets)
        for source in group.sources:
            _warn_of_mmins(source)
            if not said:
                _warn_of_overruled_rates(source)


def _warn_of_mmins(source: SourcePlan) -> None:
    mfds = (own.mfd.mfd for own in source.present if own.window)
    if len(mmins := {mfd.mmin for mfd in mfds if isinstance(mfd, Continuous)}) > 1:
        warn(
            f"the source '{source.name}' depends on time, and starts from M{min(mmins):g} in one "
            f"branch and M{max(mmins):g} in another. Its intervals are between events of any size, "
            "so its large ones move with mmin too; give the small ones a source of their own"
        )


def _warn_of_overruled_rates(source: SourcePlan) -> None:
    rates: dict[tuple[object, ...], list[float]] = defaultdict(list)
    for own in source.present:
        if own.window:
            rates[own.window.counts, own.mfd, own.geometry].append(own.window.events_a_year)
    for each in [each for each in rates.values() if max(each) > 1.01 * min(each)][:1]:
        warn(
            f"the source '{source.name}' has the same hazard in branches with {min(each):.3g} and "
            f"{max(each):.3g} events a year, since its occurrence fixes the intervals. Branch on "
            "those, or let them follow its rate"
        )
