"""A rough mean hazard at a few sites, rupture by rupture, to say how much of it a doubt touches."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hazard.analysis.motion import motion_g, rate_at
from hazard.arrays import Floats, Indices, Mask
from hazard.checks import draws, shaking
from hazard.checks.draws import Draw, Part
from hazard.engine.direct import contexts, gmm_settings
from hazard.engine.terms import numbered
from hazard.geometry import sphere
from hazard.geometry.ruptures import Ruptures, concatenate
from hazard.imt import to_normal
from hazard.kernels.exceedance import chances
from hazard.sources.shapes import Shape
from hazard.study.plan import Plan
from hazard.study.schema import Study
from hazard.study.sites import Sites

_MOST_SITES = 8
_MOST_IMTS = 3
_LEVELS = 16
_LEAST_LEVEL = 0.01  # in g. Nothing is designed for less

Curves = Float[np.ndarray, "site imt level"]


class Touch(NamedTuple):
    """How much of the hazard something is, where it is most."""

    share: float  # of the rate of exceeding a design motion, with it
    where: str
    motion_change: float  # relative; NaN if a return period is off a curve


def checked_sites(sites: Sites) -> Sites:
    """All of a few. Of many, some from all over, with the softest and the stiffest."""
    if len(sites) <= _MOST_SITES:
        return sites
    vs30 = sites.vs30
    chosen = [np.nanargmin(vs30), np.nanargmax(vs30)] if np.isfinite(vs30).any() else []
    chosen = list(dict.fromkeys(chosen))
    groups = sphere.compact_groups(sites.xyz_km, -(-len(sites) // (_MOST_SITES - len(chosen))))
    for rows in groups:
        xyz_km = sites.xyz_km[rows]
        chosen.append(rows[(xyz_km @ xyz_km.mean(axis=0)).argmax()])
    return sites[np.unique(chosen)]


def checked_periods_s(study: Study) -> dict[str, float]:
    """By measure: the shortest, the longest and one between."""
    by_period = sorted(zip(study.periods_s, study.imts, strict=True))
    return {by_period[i][1]: by_period[i][0] for i in sphere.spread(len(by_period), _MOST_IMTS)}


class Sketch:
    """Its arrays run along pairs of a rupture and a site."""

    def __init__(self, plan: Plan) -> None:
        study = plan.study
        self.plan = plan
        self.sites = checked_sites(plan.sites)
        periods_s = checked_periods_s(study)
        self.imts = list(periods_s)
        lowest = min(max(study.levels[0], _LEAST_LEVEL), study.levels[-1])
        self._levels = np.geomspace(lowest, study.levels[-1], _LEVELS)
        every = draws.drawn(plan, self.sites)
        # Points that nobody asked for are taken a second time, with their extent.
        again = [own for own in every if own.part.variant.finite_shape and not own.part.left_out]
        self.parts: list[Part] = [own.part for own in every + again]
        self.empty = not every
        if every:
            self._shake(every, again, tuple(periods_s.values()))

    def _shake(self, every: list[Draw], again: list[Draw], periods_s: tuple[float, ...]) -> None:
        both = every + again
        ruptures = concatenate(
            [_made(own, own.part.variant.shape) for own in every]
            + [_made(own, own.part.variant.finite_shape) for own in again]
        )
        part = np.repeat(np.arange(len(both)), [len(own.mag) for own in both])
        numbers = numbered(gmm for own in self.parts for gmm in own.gmms)
        self.gmms = list(numbers)
        gmm = np.concatenate([np.array([numbers[g] for g in d.part.gmms])[d.gmm] for d in both])
        reads = {name for own in self.gmms for name in own.model.inputs}
        context, counted = contexts(ruptures, self.sites, reads)
        reach = ruptures.reach
        assert reach
        by_rrup, by_repi = np.isfinite([reach.max_rrup_km, reach.max_repi_km])[..., None]
        distance_km = np.select([by_rrup, by_repi], [context.rrup, context.repi], context.rjb)
        default = np.array([own.variant.default_limit for own in self.parts])[part]
        farthest_km = np.array([own.farthest_km for own in self.parts])[part]
        beyond = ~counted & default[:, None] & (distance_km <= farthest_km[:, None])
        rupture, site = np.nonzero(counted | beyond)
        self.site: Indices = site
        self.part: Indices = part[rupture]
        self.gmm: Indices = gmm[rupture]
        self.beyond_limit: Mask = beyond[rupture, self.site]
        self.with_extent: Mask = self.part >= len(every)
        self.left_out: Mask = self.of_parts([bool(own.left_out) for own in self.parts])
        self.in_study: Mask = ~(self.beyond_limit | self.with_extent | self.left_out)
        pairs = shaking.of_pairs(context, rupture, self.site)
        self.context = shaking.with_branch_conditions(pairs, self.gmms, self.gmm)
        self._rate = np.concatenate([own.rate for own in both])[rupture]
        self._chances = self._exceeding(shaking.lognormals(pairs, self.gmms, self.gmm, periods_s))
        self._total = self.curves(self.in_study)

    def _exceeding(
        self, lognormals: Float[np.ndarray, "2 imt pair"]
    ) -> Float[np.ndarray, "pair imt level"]:
        settings = gmm_settings(self.gmms, [own.model for own in self.gmms])
        ln_levels = to_normal(self.imts[0], self._levels).astype(np.float32)
        count = len(self.gmm)
        found = np.empty((count, len(self.imts), _LEVELS), np.float32)
        for start in range(0, count, shaking.PAIRS_AT_ONCE):
            rows = np.minimum(start + np.arange(shaking.PAIRS_AT_ONCE), count - 1)
            own = chances(ln_levels, *lognormals[..., rows], settings[self.gmm[rows]])
            found[start : rows[-1] + 1] = np.asarray(own.block_until_ready()).T[: count - start]
        return np.nan_to_num(found, copy=False)  # a model may give nothing far beyond its range

    def of_parts(self, values: list[bool]) -> Mask:
        return np.array(values)[self.part]

    def curves(self, which: Mask) -> Curves:
        rate = np.where(which, self._rate, 0) * (self.site == np.arange(len(self.sites))[:, None])
        flat = rate.astype(np.float32) @ self._chances.reshape(len(which), len(self.imts) * _LEVELS)
        return flat.reshape(len(self.sites), len(self.imts), _LEVELS).astype(float)

    def share_of(self, which: Mask) -> Touch:
        """Of pairs that the study has."""
        return self._touch(self.curves(which & self.in_study), self._total)

    def change(self, added: Mask, removed: Mask | None = None) -> Touch:
        """Of taking in pairs that the study leaves out, perhaps in place of others."""
        more = self.curves(added) - (0 if removed is None else self.curves(removed))
        return self._touch(more, self._total + more)

    def _touch(self, part: Curves, changed: Curves) -> Touch:
        """At the study's own design motions, or at the end of a curve that has none."""
        whole = np.maximum(self._total, changed)
        periods = self.plan.study.return_periods
        shares = []
        for years in periods:
            share = abs(part) / np.maximum(whole, 1e-300)
            share[..., 0] = abs(part[..., 0]) / np.maximum(whole[..., 0], 1 / years)
            shares.append(_at(share, self._place(years)))
        period, site, imt = np.unravel_index(np.argmax(shares), np.shape(shares))
        before, after = (
            motion_g(own[site, imt], self._levels, periods[period])
            for own in (self._total, changed)
        )
        where = f"{self.imts[imt]} at {periods[period]:,.0f} years, {self._label(int(site))}"
        return Touch(float(np.max(shares)), where, float(after / before - 1))

    def _place(self, years: float) -> Floats:
        """Of each curve's design motion among the levels."""
        motion = motion_g(self._total, self._levels, years)
        place = np.interp(np.log(motion), np.log(self._levels), np.arange(_LEVELS))
        last = np.maximum((self._total >= 1 / years).sum(axis=-1) - 1, 0)
        return np.where(np.isnan(motion), last, place)

    def _label(self, site: int) -> str:
        name = str(self.sites.name[site])
        place = f"lon {self.sites.lon[site]:g}, lat {self.sites.lat[site]:g}"
        among = f"; the most at {len(self.sites)} sites tried" * (
            len(self.plan.sites) > _MOST_SITES
        )
        return (place if name.isdigit() else name) + among


def _at(values: Curves, place: Floats) -> Floats:
    low = place.astype(int)
    high = np.minimum(low + 1, _LEVELS - 1)
    return rate_at(values, low) * (1 - place + low) + rate_at(values, high) * (place - low)


def _made(draw: Draw, shape: Shape | None) -> Ruptures:
    assert shape
    option = shape.choose(draw.mag, draw.for_option)
    ruptures = shape.ruptures(draw.part.cells, draw.cell, draw.mag, option)
    return draw.part.variant.geometry.limit.applied(ruptures, shape.counts_by_epicentre)
