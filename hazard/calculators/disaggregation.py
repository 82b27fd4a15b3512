"""Which earthquakes make the hazard (Bazzurro and Cornell 1999, Bull. Seism. Soc. Am. 89, 501)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from jaxtyping import Float

from hazard.analysis import selection
from hazard.analysis.motion import DEFAULT_RETURN_PERIOD, motion_on_curve, units_of
from hazard.arrays import Floats, Indices
from hazard.calculators import replanning
from hazard.engine.batches import SiteBatches
from hazard.engine.direct import GMMS_AT_ONCE, DirectSum, gmm_batch
from hazard.engine.mean_sets import mean_sets
from hazard.engine.renewal import of_group, with_each_model
from hazard.engine.strategy import mean_terms
from hazard.engine.terms import Term, terms_of
from hazard.engine.workspace import Workspace
from hazard.errors import InputError
from hazard.imt import to_normal
from hazard.kernels.reducers import ByEpsilon, EpsilonQuestion, Epsilons
from hazard.study.plan import Plan
from hazard.study.ranges import bounds
from hazard.study.source_groups import SourceGroup
from hazard.study.variants import Variant

_AXES = {"mag": "Mw", "distance": "km", "depth": "km", "epsilon": "1"}
_MOST_BINS = 50_000_000
_STEP = 1e-5  # relative, for a slope
MAG_STEP = 0.2
DISTANCE_STEP_KM = 20.0
EPSILON_EDGES = (-2, -1, 0, 1, 2, 3)

T = TypeVar("T")


def disaggregate(
    run: selection.Run,
    site: selection.Site = None,
    imt: str | float | None = None,
    return_period: float | None = None,
    *,
    level: float | None = None,
    mag_step: float = MAG_STEP,
    distance_step_km: float = DISTANCE_STEP_KM,
    depth_step_km: float = 10.0,
    epsilon_edges: Sequence[float] = EPSILON_EDGES,
) -> xr.Dataset:
    """Split the mean hazard at one level by source, magnitude, distance, depth and epsilon.

    It takes every branch at its weight. Distance is to the rupture, and epsilon is that of the
    exceeding motion. The study's input files are read again.

    Parameters
    ----------
    run
        A run's folder, or its dataset, which may be reweighted.
    site
        A name or a number; it may be left out if there is one site.
    imt
        Such as ``"PGA"`` or ``"SA(1.0)"``; by default the run's first.
    return_period
        In years; by default 10,000.
    level
        In the measure's units (g, or cm/s for PGV), in place of a return period.
    mag_step, distance_step_km, depth_step_km
        The widths of the bins.
    epsilon_edges
        Rising. A bin is added at each end.

    Returns
    -------
    xarray.Dataset
        `rate(source, mag, distance, depth, epsilon)` sums to the mean rate of exceeding the level.
        Bins are named by their lower edges. `mean_mag`, `mean_distance`, `mean_depth` and
        `mean_epsilon` come from the ruptures themselves; `modal_mag`, `modal_distance` and
        `modal_epsilon` are the lower edges of the fullest bin.

    Examples
    --------
    >>> parts = hazard.disaggregate(run, "Watana", "PGA", 2475)
    >>> round(1 / float(parts["rate"].sum()), -2)
    2500.0
    """
    if level is not None and return_period is not None:
        raise InputError("give a level or a return period, not both")
    steps = np.array([mag_step, distance_step_km, depth_step_km], float)
    if not all(0 < x < math.inf for x in [*steps, 1 if level is None else level]):
        raise InputError("the level and the bins' steps must be positive")
    edges = np.array([-np.inf, *epsilon_edges, np.inf])
    if not np.all(np.diff(edges) > 0):
        raise InputError("epsilon_edges must be finite and rise")
    question = replanning.ask(run, site, imt)
    for model in question.models:
        if why := model.swayed(question.plan.study.periods_s).get(question.period_s):
            raise InputError(f"the parts would not add up to the run's curve: {why}")
    about: dict[str, Any] = dict(question.subject)
    if level is None:
        years = DEFAULT_RETURN_PERIOD if return_period is None else return_period
        level = motion_on_curve(question.curves["mean_rate"], years)
        about["return_period"] = years
    bins = Bins.covering(question.plan, steps, edges)
    if math.prod(bins.counts) * len(edges) * len(question.plan.sources) > _MOST_BINS:
        raise InputError(f"that would be over {_MOST_BINS:,} bins; make the steps larger")
    rate = np.zeros((len(question.plan.sources), *bins.counts, len(edges) - 1))
    moments = np.zeros(len(_AXES))
    numbers = question.plan.source_numbers

    def filled(terms: list[Term]) -> tuple[Floats, Floats]:
        return bins.filled(_by_epsilon(terms, question, level, edges))

    for group in dict.fromkeys(group for group, _ in question.sources()):
        for source, parts in weighed_parts(group, filled, lambda own: np.array(own[0].sum())):
            for (added, sums), factor, _ in parts:
                rate[numbers[group.sources[source].name]] += factor * added
                moments += factor * sums
    if not rate.any():
        amount = f"{level:g} {units_of(question.curves)}"
        raise InputError(f"no earthquake of the study exceeds {amount} at {about['site']}")
    names = list(question.plan.source_numbers)
    result = _labelled(rate, names, [*bins.lower_edges(), edges[:-1]], [*steps, np.inf])
    means = {f"mean_{axis}": x for axis, x in zip(_AXES, moments / rate.sum(), strict=True)}
    return result.assign(means).assign_attrs(about, level=level)


def weighed_parts(
    group: SourceGroup, summed: Callable[[list[Term]], T], rate_of: Callable[[T], Floats]
) -> Iterator[tuple[int, list[tuple[T, Any, Any]]]]:
    """Each source's number, and long-term sums over its ruptures, each with two factors.

    The first takes its rates to the mean hazard's, and the second their slopes with the level.
    """
    if not group.depends_on_time:
        for source in range(len(group.sources)):
            yield source, [(summed(mean_terms(group, source, output=0)), 1.0, 1.0)]
        return
    # Each rupture keeps its share of its source's long-term rate.
    of_part = cache(lambda part: summed(list(terms_of(part, output=0))))
    factors: list[dict[Variant, Any]] = [defaultdict(float) for _ in group.sources]
    for state, weight in zip(group.states, group.weight.tolist(), strict=True):
        for parts, share in with_each_model(state) if weight else ():
            variants = list(filter(None, state))
            long_term = np.array([rate_of(of_part(part)) for part in parts.values()], float)
            rates = of_group(list(long_term), variants)
            for row, (source, part) in enumerate(parts.items()):
                less = long_term.copy()
                less[row] *= 1 - _STEP
                fall = (rates - of_group(list(less), variants)).sum(axis=0) / _STEP
                both = np.array([rates[row], fall]) / np.maximum(long_term[row], 1e-300)
                factors[source][part] += weight * share * both
    for source, own in enumerate(factors):
        yield source, [(of_part(part), both[0], both[1]) for part, both in own.items()]


def _by_epsilon(
    terms: list[Term], question: replanning.Question, level: float, edges: Floats
) -> Iterator[ByEpsilon]:
    reducer = Epsilons(models=question.models, periods_s=(question.period_s,))
    site = SiteBatches(question.site, 1)
    for own in mean_sets(terms):
        if ruptures := own.ruptures():
            given = EpsilonQuestion(
                gmms=gmm_batch(own.gmms, question.models),
                gmm_count=np.int32(len(own.gmms)),
                gmm_weights=np.resize(own.gmm_weights, GMMS_AT_ONCE).astype(np.float32),
                ln_level=np.float32(to_normal(question.subject["imt"], level)),
                edges=edges.astype(np.float32),
            )
            direct = DirectSum([ruptures], Workspace().forgetful())
            yield from (found.values for found in direct.sums(reducer, given, site))


def _bin(values: Floats, step: float) -> Indices:
    # A value on an edge is still on it after float32.
    return np.floor(np.asarray(values, float) * (1 + 2e-7) / step + 1e-9).astype(int)


class Bins(NamedTuple):
    """In magnitude, distance and depth."""

    steps: Floats
    first: list[int]
    counts: list[int]
    epsilons: int

    @classmethod
    def covering(cls, plan: Plan, steps: Floats, edges: Floats) -> "Bins":
        parts = {(v.geometry, v.shape, v.mfd) for source in plan.sources for v in source.present}
        mags = [mag for *_, mfd in parts for mag in mfd.bins.mag[[0, -1]]]
        each = list(filter(None, (bounds(g, shape, mfd.bins.mag) for g, shape, mfd in parts)))
        depths_km = [km for own in each for km in own["hypo_depth"]] or [0.0]
        farthest_km = (
            max((own["rrup"][1] for own in each), default=0.0) + 1 + abs(plan.sites.depth_km).max()
        )
        ranges = (min(mags), max(mags)), (0, farthest_km), (min(depths_km), max(depths_km))
        ends = [
            _bin(np.array(both), step).tolist() for both, step in zip(ranges, steps, strict=True)
        ]
        counts = [high - low + 1 for low, high in ends]
        return cls(steps, [low for low, _ in ends], counts, len(edges) - 1)

    def lower_edges(self) -> list[Floats]:
        axes = zip(self.first, self.counts, self.steps, strict=True)
        return [(first + np.arange(count)) * step for first, count, step in axes]

    def filled(
        self, parts: Iterator[ByEpsilon]
    ) -> tuple[Float[np.ndarray, "mag distance depth epsilon"], Float[np.ndarray, " axis"]]:
        """Long-term rates, and the sum of each axis times the rate."""
        rate = np.zeros((math.prod(self.counts), self.epsilons))
        moments = np.zeros(len(_AXES))
        for part in parts:
            by_rupture = np.moveaxis(part.rate, -2, -1).astype(float)
            total = by_rupture.sum(axis=-1)
            some = total > 0
            where = [np.asarray(x)[some] for x in (part.mag, part.rrup_km, part.hypo_depth_km)]
            index = [
                _bin(x, step) - low
                for x, step, low in zip(where, self.steps, self.first, strict=True)
            ]
            # Only float32's rounding can miss the bins.
            np.add.at(rate, np.ravel_multi_index(index, self.counts, mode="clip"), by_rupture[some])
            moments += [*(total[some] @ x for x in where), np.sum(part.moment, dtype=float)]
        return rate.reshape(*self.counts, -1), moments


def _labelled(
    rate: Floats, sources: list[str], lower: list[Floats], widths: list[float]
) -> xr.Dataset:
    result = xr.Dataset(
        {"rate": (("source", *_AXES), rate, {"units": "1/year"})}, {"source": sources}
    )
    for (axis, units), edges, width in zip(_AXES.items(), lower, widths, strict=True):
        upper = np.append(edges[1:], np.inf if width == np.inf else edges[-1] + width)
        result.coords[axis] = axis, edges.round(9), {"units": units, "comment": "lower edge"}
        result.coords[f"{axis}_upper"] = axis, upper.round(9), {"units": units}
    joint = result["rate"].sum(["source", "depth"]).to_series()
    return result.assign(
        {f"modal_{a}": x for a, x in zip(joint.index.names, joint.idxmax(), strict=True)}
    )
