"""What a study gives to no effect: sources out of range, and branch sets that move nothing."""

import logging
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from hazard.arrays import Floats
from hazard.checks import shaking, words
from hazard.checks.draws import mean_scale
from hazard.checks.sketch import checked_periods_s, checked_sites
from hazard.context import SITE_FIELDS
from hazard.engine.direct import contexts
from hazard.errors import InputError, warn
from hazard.geometry import sphere
from hazard.study import branching
from hazard.study.plan import Plan
from hazard.study.reach import Gap, gap_of
from hazard.study.variants import Variant
from logic_trees import BranchSet

log = logging.getLogger("hazard")

# More make a regional model, most of which is meant to be far from any one study's sites.
FEW_SOURCES = 20
_SAME = 1e-5  # relative
_BACKGROUNDS = 48  # end branches in which a set is tried, before it is called idle
_MOST_TRIED = 12  # pairs of variants that differ
_RUPTURES = 16


def sources_out_of_range(plan: Plan) -> set[str]:
    gaps = {own.name: gap for own in plan.sources if (gap := gap_of(own, plan.sites))}
    if len(gaps) == len(plan.sources):
        return {f"sources.{name}" for name in gaps}  # the sites' own warning has said so
    # A GIS file may cover a whole country, so it is in doubt only if none of it is in range.
    mapped = {name for names in plan.blocks.values() for name in names}
    for block, names in plan.blocks.items():
        if gaps.keys() >= {*names}:
            warn(_out_of_range(block, min(gaps[name] for name in names)))
    few = len(plan.source_numbers.keys() - mapped) <= FEW_SOURCES and not plan.job_tables
    doubted = [name for name, gap in gaps.items() if (few or gap.slip) and name not in mapped]
    for name in doubted[:FEW_SOURCES]:
        warn(_out_of_range(name, gaps[name]))
    if len(gaps) > len(doubted[:FEW_SOURCES]) or (gaps and not few):
        log.info("note: %s: beyond the limit from every site", words.named("source", list(gaps)))
    return {f"sources.{name}" for name in gaps}


def _out_of_range(name: str, gap: Gap) -> str:
    mend = gap.slip or "Check where it lies, raise calc.max_distance_km, or remove it"
    return (
        f"the source '{name}' adds nothing to the hazard: it is {gap.nearest_km:,.0f} km from the "
        f"nearest site, and the limit is {gap.limit_km:,g} km. {mend}"
    )


def magnitudes_beyond_the_limit(plan: Plan) -> None:
    """A limit by magnitude ends at its last pair. In a job, that is OpenQuake's own result."""
    lost = {
        source.name: own.geometry.limit.mags[-1]
        for source in (() if plan.job_tables else plan.sources)
        for own in source.present
        if own.geometry.limit.mags and own.mfd.bins.mag[-1] > own.geometry.limit.mags[-1] + 1e-6
    }
    if lost:
        warn(
            f"{words.named('source', list(lost))}: calc.max_distance_km has no pair above "
            f"M{min(lost.values()):g}, so all the hazard of larger earthquakes is left out. Add a "
            "pair that reaches the largest magnitude"
        )


def sets_that_move_nothing(plan: Plan) -> set[str]:
    """A bar of no length reads as a finding, when it may be a slip."""
    own = {f"sites.{name}": np.isfinite(getattr(plan.sites, name)).sum() for name in SITE_FIELDS}
    trial = _Trial(plan)
    found = set()
    idle = []
    for branch_set in plan.tree.sets:
        name = branch_set.name
        if missed := [key for key in plan.study.logic_tree[name].key if own.get(key)]:
            condition = missed[0].removeprefix("sites.").replace("vs30", "Vs30")
            warn(
                f"the branch set '{name}' does not reach the {own[missed[0]]} of {len(plan.sites)} "
                f"sites that have a {condition} of their own"
            )
            found.add(name)
        elif trial.is_idle(branch_set):
            idle.append(name)
    warn_of_idle_sets(plan, idle)
    return {f"logic_tree.{name}" for name in (*found, *idle)}


def warn_of_idle_sets(plan: Plan, names: list[str]) -> None:
    if not names:
        return
    key = plan.study.logic_tree[names[0]].key[0]
    warn(
        f"{words.named('branch set', names)}: every branch gives the same curves, so a tornado "
        f"will say that it does not matter. Check that {key} is used: another key may fix what it "
        "would set, its source may be out of range, or no model may read it"
    )


class _Trial:
    """Moves one set at a time, and compares what the sources then are."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._gap = cache(lambda source: gap_of(source, plan.sites))
        self._shaking = cache(self._shaken)

    def is_idle(self, branch_set: BranchSet) -> bool:
        """False wherever there is doubt."""
        if len(branch_set.labels) == 1 and not branch_set.distribution:
            return False
        tried = 0
        applied = False
        try:
            for first, second in self._pairs(branch_set):
                applied = True
                if first == second:
                    continue
                if not (first and second and self._same_rates(first, second)):
                    return False
                if (first.geometry, first.shape, first.gmms) != (
                    second.geometry,
                    second.shape,
                    second.gmms,
                ):
                    tried += 1
                    if not self._same_motions(first, second):
                        return False
                    if tried == _MOST_TRIED:
                        return len(self._plan.sources) <= _MOST_TRIED
        except InputError:  # no sample had this combination
            return False
        return applied

    def _pairs(self, branch_set: BranchSet) -> Iterator[tuple[Variant | None, Variant | None]]:
        """Of one source, in two end branches that differ only in this set."""
        plan = self._plan
        name = branch_set.name
        count = len(plan.branches)
        rows = np.random.default_rng(0).choice(count, min(count, _BACKGROUNDS), replace=False)
        sources = [own for group in plan.groups if name in group.sets for own in group.sources]
        for row in rows.tolist():
            picks = {other: _pick(own[row]) for other, own in plan.branches.picks.items()}
            if name not in branching.applying(plan.study, picks):
                continue
            others: Any = range(len(branch_set.labels))
            if branch_set.distribution:
                others = [_pick(plan.branches.picks[name][other]) for other in rows[:3]]
            for source in sources:
                if self._gap(source):
                    yield None, None
                    continue
                first = plan.variant_in(source.name, picks)
                for other in (other for other in others if other != picks[name]):
                    yield first, plan.variant_in(source.name, picks | {name: other})

    @staticmethod
    def _same_rates(first: Variant, second: Variant) -> bool:
        def facts(own: Variant) -> list[Any]:
            cells = own.geometry.cells
            mag, share = own.mfd.bins
            return [
                mag,
                mean_scale(own) * share,
                cells.rate,
                cells.mfds.share if cells.mfds else 0,
                own.window.counts if own.window else 0,
                [weight for _, weight in own.gmms],
                [gmm.epsilon_range for gmm, _ in own.gmms],
            ]

        return first.geometry.limit == second.geometry.limit and all(
            map(_close, facts(first), facts(second))
        )

    def _same_motions(self, first: Variant, second: Variant) -> bool:
        if [gmm.model for gmm, _ in first.gmms] != [gmm.model for gmm, _ in second.gmms]:
            return False
        return _close(self._shaking(first), self._shaking(second))

    def _shaken(self, variant: Variant) -> Floats:
        """The median and sigma of a few of its ruptures, however far they are."""
        cells = variant.geometry.cells
        mags = variant.mfd.bins.mag
        places = np.random.default_rng(0).permuted([sphere.midpoints(_RUPTURES)] * 3, axis=1)
        cell = (places[0] * len(cells)).astype(int)
        mag = mags[(places[1] * len(mags)).astype(int)]
        shape = variant.shape
        ruptures = shape.ruptures(cells, cell, mag, shape.choose(mag, places[2]))
        ruptures = variant.geometry.limit.unlimited().applied(ruptures, by_epicentre=False)
        gmms = [gmm for gmm, _ in variant.gmms]
        sites = checked_sites(self._plan.sites)
        context, _ = contexts(ruptures, sites, (n for own in gmms for n in own.model.inputs))
        gmm, rupture, site = np.indices((len(gmms), _RUPTURES, len(sites))).reshape(3, -1)
        pairs = shaking.of_pairs(context, rupture, site)
        periods_s = tuple(checked_periods_s(self._plan.study).values())
        return np.exp(shaking.lognormals(pairs, gmms, gmm, periods_s), dtype=float)


def _pick(drawn: np.ndarray) -> Any:
    return tuple(drawn.tolist()) if np.ndim(drawn) else drawn.item()


def _close(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=_SAME, atol=0)
