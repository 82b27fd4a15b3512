"""One site's mean hazard taken apart, for every measure and return period in one pass.

It serves the controlling earthquakes, the conditional spectrum and the report.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter

import jax
import numpy as np
import xarray as xr
from jaxtyping import Float

from hazard.analysis import selection
from hazard.analysis.motion import checked_years, motion_g
from hazard.arrays import Floats
from hazard.calculators import replanning
from hazard.calculators.disaggregation import (
    DISTANCE_STEP_KM,
    EPSILON_EDGES,
    MAG_STEP,
    Bins,
    weighed_parts,
)
from hazard.calculators.spectral_correlation import baker_jayaram_2008
from hazard.engine.batches import SiteBatches
from hazard.engine.direct import GMMS_AT_ONCE, DirectSum, gmm_batch
from hazard.engine.mean_sets import mean_sets
from hazard.engine.terms import Term
from hazard.engine.workspace import Workspace
from hazard.imt import on_spectrum, period_s, to_normal
from hazard.kernels.breakdown import Breakdown, BreakdownQuestion, Sums
from hazard.study.mixtures import GmmBranch
from hazard.study.plan import Plan

ALL_SOURCES = "all sources"  # no source's name has a space
STATISTICS = (
    *("share", "mean_mag", "mean_distance_km", "mean_epsilon"),
    *("modal_mag", "modal_distance_km", "modal_epsilon"),
)
_EDGES = np.array([-np.inf, *EPSILON_EDGES, np.inf])
_OUT_OF_REACH = 1e3  # as a ln level


def rupture_count(plan: Plan) -> int:
    """The most that one pass takes. Those far from the site are skipped."""
    sets = {
        (own.geometry.cells.hypocentres, own.shape): own
        for source in plan.sources
        for own in sorted(source.present, key=lambda variant: len(variant.mfd.bins.mag))
    }
    return sum(
        len(own.geometry.cells) * int(own.shape.option_counts(own.mfd.bins.mag).sum())
        for own in sets.values()
    )


def break_down(
    run: selection.Run,
    site: selection.Site = None,
    plan: Plan | None = None,
    *,
    return_periods: Sequence[float] | None = None,
    levels: Float[np.ndarray, "1 imt"] | None = None,
    on_exceedance: bool = False,
) -> xr.Dataset:
    """At the mean hazard's design motions, or else at these `levels`. Off a curve, all is NaN.

    `plan` is the run's own, to save making it again. Along `return_period` and `imt` it gives:

    - `level`;
    - `rate(mag, distance, epsilon)`, whose bins are named by their lower edges;
    - each of `STATISTICS` along `source`, of which the first is `ALL_SOURCES`;
    - the conditional spectrum, `median(other)` and `sigma(other)`. They are NaN for a measure that
      is on no spectrum, and where the models have no scatter.
    """
    question = replanning.ask(run, site, None, plan)
    here = question.at_site
    imts = here["imt"].values.tolist()
    years = np.full(1, np.nan)
    if levels is None:
        given = here.attrs["return_periods"] if return_periods is None else return_periods
        years = checked_years(given).ravel()
        rate = here["mean_rate"].transpose("imt", "level").values
        levels = np.array([motion_g(rate, here["level"].values, own) for own in years])
    with np.errstate(divide="ignore"):
        ln_levels = np.nan_to_num(to_normal(imts[0], levels), nan=_OUT_OF_REACH)
    summer = _Summer(question, ln_levels, on_exceedance)
    total = summer.nothing()
    by_source = {}
    for group in question.groups:
        for source, parts in weighed_parts(group, summer.summed, lambda own: own.rate.sum((0, 1))):
            own = summer.nothing()
            for sums, by_rate, by_slope in parts:
                own = jax.tree.map(
                    np.add, own, _scaled(sums, by_rate, by_rate if on_exceedance else by_slope)
                )
            by_source[group.sources[source].name] = summer.statistics(own)
            total = jax.tree.map(np.add, total, own)
    names = list(question.plan.source_numbers)
    found = np.array([summer.statistics(total), *map(by_source.__getitem__, names)])
    with np.errstate(invalid="ignore"):
        found[:, 0] /= found[0, 0].copy()
    at = "return_period", "imt"
    median, sigma = _spectra(total, imts, levels)
    if all(gmm.medians_only for source in question.plan.sources for gmm in source.gmms):
        median = sigma = np.nan * median
    return xr.Dataset(
        {
            "level": (at, levels),
            "rate": (
                ("mag", "distance", "epsilon", *at),
                summer.in_bins(total),
                {"units": "1/year"},
            ),
            **{name: (("source", *at), found[:, i]) for i, name in enumerate(STATISTICS)},
            "median": ((*at, "other"), median),
            "sigma": ((*at, "other"), sigma),
        },
        {"return_period": years, "imt": imts, "other": imts, "source": [ALL_SOURCES, *names]}
        | dict(zip(("mag", "distance", "epsilon"), summer.lower_edges, strict=True)),
        {
            "site": selection.site_label(here),
            "mag_step": MAG_STEP,
            "distance_step_km": DISTANCE_STEP_KM,
        },
    ).transpose(*at, ...)


class _Summer:
    def __init__(self, question: replanning.Question, ln_levels: Floats, on_exceedance: bool):
        self._question = question
        self._ln_levels = ln_levels.astype(np.float32)
        bins = Bins.covering(question.plan, np.array([MAG_STEP, DISTANCE_STEP_KM, 1e3]), _EDGES)
        self._first_mag = bins.first[0]
        self._counts = bins.counts[:2]
        self.lower_edges = [*(own.round(9) for own in bins.lower_edges()[:2]), _EDGES[:-1]]
        # In steps, so that studies share the kernel.
        mags, distances = (8 * -(-count // 8) for count in self._counts)
        self._reducer = Breakdown(
            models=question.models,
            periods_s=tuple(map(period_s, question.at_site["imt"].values)),
            mags=mags,
            distances=distances,
            on_exceedance=on_exceedance,
        )
        self._site = SiteBatches(question.site, 1)
        some = [gmm for source in question.plan.sources for gmm in source.gmms][:1]
        self._shapes = jax.eval_shape(
            lambda: self._reducer.zeros(
                self._given(some, np.ones(1)), steps=1, columns=1, sites=1, ruptures=1
            )
        )

    def nothing(self) -> Sums:
        return jax.tree.map(lambda own: np.zeros(own.shape), self._shapes)

    def _given(self, gmms: Sequence[GmmBranch], weights: Floats) -> BreakdownQuestion:
        return BreakdownQuestion(
            gmms=gmm_batch(gmms, self._question.models),
            gmm_count=np.int32(len(gmms)),
            gmm_weights=np.resize(weights, GMMS_AT_ONCE).astype(np.float32),
            ln_levels=self._ln_levels,
            edges=_EDGES.astype(np.float32),
            steps=np.array([MAG_STEP, DISTANCE_STEP_KM], np.float32),
            first_mag=np.int32(self._first_mag),
        )

    def _visits(self, terms: list[Term]) -> Iterator[Sums]:
        for own in mean_sets(terms):
            if ruptures := own.ruptures():
                direct = DirectSum([ruptures], Workspace().forgetful())
                given = self._given(own.gmms, own.gmm_weights)
                for found in direct.sums(self._reducer, given, self._site):
                    yield jax.tree.map(itemgetter(0), found.values)

    def summed(self, terms: list[Term]) -> Sums:
        total = self.nothing()
        for visit in self._visits(terms):
            for whole, part in zip(total, visit, strict=True):
                whole += part
        return total

    def in_bins(self, sums: Sums) -> Float[np.ndarray, "mag distance epsilon level imt"]:
        rate = sums.rate.reshape(self._reducer.mags, self._reducer.distances, *sums.rate.shape[1:])
        return rate[: self._counts[0], : self._counts[1]]

    def statistics(self, sums: Sums) -> Float[np.ndarray, "statistic level imt"]:
        """Those of `STATISTICS`, but with the rate for the share."""
        rate = self.in_bins(sums)
        total = rate.sum(axis=(0, 1, 2))
        fullest = np.unravel_index(rate.reshape(-1, *total.shape).argmax(axis=0), rate.shape[:3])
        modal = [edges[own] for edges, own in zip(self.lower_edges, fullest, strict=True)]
        means = sums.means / np.maximum(total, 1e-300)
        return np.stack([total, *np.where(total > 0, [*means, *modal], np.nan)])


def _scaled(sums: Sums, by_rate: Floats | float, by_weight: Floats | float) -> Sums:
    return Sums(
        rate=sums.rate * by_rate,
        means=sums.means * by_rate,
        weight=sums.weight * by_weight,
        moments=sums.moments * np.expand_dims(by_weight, -1),
    )


def _spectra(sums: Sums, imts: list[str], levels: Floats) -> tuple[Floats, Floats]:
    """The mixture of each rupture's and model's own conditional normal (Lin et al. 2013, method 4).

    That has the mean m + rho e s, and the variance s^2 (1 - rho^2).
    """
    periods_s = np.array([period_s(imt) if on_spectrum(imt) else np.nan for imt in imts])
    rho = baker_jayaram_2008(periods_s[:, None], periods_s)
    weight = np.where(sums.weight > 0, sums.weight, np.nan)[..., None]
    m, mm, ss, es, ems, eess = sums.moments / weight
    mean = m + rho * es
    variance = mm + 2 * rho * ems + rho**2 * eess + (1 - rho**2) * ss - mean**2
    # At the measure itself these hold exactly, and the sums only to their rounding.
    itself = np.eye(len(imts), dtype=bool) & np.isfinite(mean)
    median = np.where(itself, levels[..., None], np.exp(mean))
    return median, np.where(itself, 0, np.sqrt(np.maximum(variance, 0)))
