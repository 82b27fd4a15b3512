"""Deterministic spectra: one earthquake, where on its source it shakes a site most."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float

from hazard.analysis import selection
from hazard.arrays import Floats
from hazard.calculators.scenario_setting import Setting, scenario_setting
from hazard.context import CONDITIONS, FIELDS, Context
from hazard.engine.direct import contexts, gmm_settings
from hazard.errors import InputError, suggest, warn
from hazard.gmm import GroundMotionModel
from hazard.imt import from_normal, imt_name, on_spectrum, period_s, to_normal, units
from hazard.kernels.motion import motion, with_conditions
from hazard.loading import load
from hazard.schema import listed
from hazard.sources.nearest import Nearest, Placings, placings
from hazard.study.mapped.block import Block
from hazard.study.mapped.names import matching
from hazard.study.mixtures import GmmBranch
from hazard.study.schema import Study
from hazard.study.sites import Sites
from hazard.study.spare_columns import check_site_columns
from hazard.tables import Inputs

_MOST_LISTED = 30

WEIGHTED = "weighted"
_SAME = 1e-5  # relative
_SHORT_S = (0, 0.02, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75)
_PERIODS_S = (*_SHORT_S, 1, 1.5, 2, 3, 4, 5, 7.5, 10)


def scenario(
    study: str | os.PathLike[str] = "watana",
    overrides: Sequence[str] = (),
    *,
    mag: float | None = None,
    source: str | None = None,
    site: selection.Site = None,
    imts: Sequence[str | float] | None = None,
) -> pd.DataFrame:
    """Give the median and 84th percentile spectra of one earthquake, where it shakes a site most.

    The models and their weights are those of the logic tree. The other sets are held at their
    base branches, as in a tornado. docs/analysis.md has the method.

    Parameters
    ----------
    study
        A built-in name, or the path of a YAML file.
    overrides
        ``KEY=VALUE`` strings, as on the command line.
    mag
        Moment magnitude; by default the source's largest.
    source, site
        By name; each may be left out if there is only one.
    imts
        By default the usual periods that all the source's models have.

    Returns
    -------
    pandas.DataFrame
        A row for each `hypocentre`, `model` and `imt`, with `period_s`, `median`, `p84` and their
        `units`. `attrs` has the nearest rupture's distances in km; under `elsewhere`, by model and
        measure, those of any other that governs; and under `held`, the other sets' branches.

    Examples
    --------
    >>> spectra = hazard.scenario("watana", mag=7.5, imts=["PGA"])
    >>> round(spectra.attrs["rrup"])
    57
    """
    settings = load(study, overrides)
    checked = settings.checked(Study)
    inputs = Inputs()
    name = _source_name(checked, settings.blocks, source)
    there, label = _site(checked, site, inputs)
    setting = scenario_setting(settings, name, there, inputs)
    gmms = [own.gmm for own in setting.models]
    check_site_columns(checked.sites, [gmm.model for gmm in gmms], inputs)
    vs30 = gmms[0].vs30 or float(there.vs30[0])
    periods_s = _periods_s([gmm.model for gmm in gmms], imts, vs30)
    with settings.about(f"sources.{name}"):
        mag = setting.source.largest_mag(inputs) if mag is None else mag
    if not 3 <= mag <= 10:
        raise InputError(f"the magnitude {mag:g} is outside 3 to 10")
    with settings.about(f"sources.{name}"):
        place = np.r_[there.lon, there.lat, there.depth_km]
        shaking = _Shaking(placings(setting.source, mag, place, inputs), there, setting, periods_s)
        found = [shaking.governing(gmm) for gmm in gmms]
    table = _table(setting, periods_s, shaking.nearest.cases, found)
    table.attrs = {"site": label, "source": name, "mag": mag, "vs30": vs30, "held": setting.held}
    table.attrs |= shaking.nearest.about
    table.attrs["elsewhere"] = {}
    for model, own in zip(setting.models, found, strict=True):
        for period, event in zip(periods_s, own.events, strict=True):
            if event is not shaking.nearest:
                table.attrs["elsewhere"].setdefault(model.label, {})[imt_name(period)] = event.about
    return table


class _Event:
    """A rupture as the site sees it, with a hypocentre at each point of every case."""

    def __init__(self, rupture: Nearest, site: Sites, setting: Setting) -> None:
        site_km = site.depth_km.item()
        slab = setting.source.region == "intraslab"
        cases = list(_hypocentres(rupture, site_km, slab))
        self.cases = [case for case, *_ in cases]
        self._weights = [weight for *_, weight in cases]
        self._area_km2 = rupture.area_km2
        rhypo, depth_km = np.concatenate([places for _, places, _ in cases], axis=1)
        repi_km = np.sqrt(np.maximum(rhypo**2 - (depth_km - site_km) ** 2, 0))
        context = replace(_context(rupture, site), rhypo=rhypo, repi=repi_km, hypo_depth=depth_km)
        self.context = _no_nearer(context, setting.min_distance_km)

    def by_case(self, values: Floats) -> Floats:
        """Means over a last axis of hypocentres, which becomes one of cases."""
        ends = np.cumsum([len(weight) for weight in self._weights])[:-1]
        parts = zip(np.split(values, ends, axis=-1), self._weights, strict=True)
        return np.stack([part @ weight for part, weight in parts], axis=-1)

    @property
    def about(self) -> dict[str, Any]:
        plain = "rrup", "rjb", "ztor", "rx", "ry0", "dip", "width"
        found: dict[str, Any] = {
            "area_km2": self._area_km2,
            **{f: float(getattr(self.context, f)) for f in plain},
        }
        for field in ("rhypo", "hypo_depth"):
            each_km = self.by_case(getattr(self.context, field)).tolist()
            found[field] = dict(zip(self.cases, each_km, strict=True))
        return found


class _Governing(NamedTuple):
    motions: Float[np.ndarray, "2 imt case"]  # the median and the 84th percentile
    events: list[_Event]  # for each measure


class _Shaking:
    """A model with `rjb` or a hanging wall need not give most for the nearest rupture."""

    def __init__(self, found: Placings, site: Sites, setting: Setting, periods_s: list[float]):
        self.nearest = _Event(found.nearest, site, setting)
        self._event_at = cache(lambda number: _Event(found.at(number), site, setting))
        self._periods_s = periods_s
        self._trials = None
        if found.trials is not None:
            seen = jax.tree.map(np.ravel, contexts(found.trials, site)[0])
            # With about the hypocentre of the first case.
            seen = replace(seen, rhypo=seen.rrup, repi=seen.rjb, hypo_depth=seen.ztor)
            self._trials = _no_nearer(seen, setting.min_distance_km)

    def governing(self, gmm: GmmBranch) -> _Governing:
        @cache
        def motions_of(event: _Event) -> Floats:
            return event.by_case(_median_and_p84(gmm, self._periods_s, event.context))

        motions = motions_of(self.nearest).copy()
        events = [self.nearest] * len(self._periods_s)
        for imt, number in self._likeliest(gmm).items():
            other = self._event_at(number)
            if motions_of(other)[0, imt, 0] > motions[0, imt, 0] * (1 + _SAME):
                motions[:, imt] = motions_of(other)[:, imt]
                events[imt] = other
        for event in dict.fromkeys(events):
            _warn_outside(gmm, event.context)
        return _Governing(motions, events)

    def _likeliest(self, gmm: GmmBranch) -> dict[int, int]:
        """By measure, the other place that may govern; of several alike, the nearest."""
        if self._trials is None:
            return dict.fromkeys(range(len(self._periods_s) * ("rjb" in gmm.model.inputs)), 0)
        median = np.nan_to_num(_median_and_p84(gmm, self._periods_s, self._trials)[0])
        highest = median >= median.max(axis=1, keepdims=True) * (1 - _SAME)
        return dict(enumerate(np.where(highest, self._trials.rrup, np.inf).argmin(axis=1).tolist()))


def _table(
    setting: Setting, periods_s: list[float], cases: list[str], found: list[_Governing]
) -> pd.DataFrame:
    measures = [imt_name(period) for period in periods_s]
    names = [own.label for own in setting.models]
    motions = [own.motions for own in found]
    if len(found) > 1:
        weighted = [
            from_normal(imt, to_normal(imt, own) @ [model.weight(imt) for model in setting.models])
            for imt, own in zip(measures, np.transpose(motions, (2, 1, 3, 0)), strict=True)
        ]
        motions.append(np.stack(weighted, axis=1))
        names.append(WEIGHTED)
    rows = [
        (case, model, imt, t if on_spectrum(imt) else math.nan, *own[:, i, c], units(imt))
        for c, case in enumerate(cases)
        for model, own in zip(names, motions, strict=True)
        for i, (imt, t) in enumerate(zip(measures, periods_s, strict=True))
    ]
    columns = ["hypocentre", "model", "imt", "period_s", "median", "p84", "units"]
    return pd.DataFrame(rows, columns=columns)


def _source_name(study: Study, blocks: list[Block], name: str | None) -> str:
    """A mapped feature goes by its own name too."""
    if name in study.sources:
        return name
    found = list(study.sources) if name is None else matching(name, study.sources)
    if name is not None and not found:
        for own in (own for block in blocks for own in block.unusable):
            if matching(name, [own.name]):
                raise InputError(f"{own.label} cannot be used: {own.error}")
        raise InputError(f"no source '{name}'; {suggest(name, study.sources)}")
    if len(found) > 1:
        more = f" and {len(found) - _MOST_LISTED:,} more" * (len(found) > _MOST_LISTED)
        raise InputError(f"choose a source (--source): {', '.join(found[:_MOST_LISTED])}{more}")
    return found[0]


def _site(study: Study, site: selection.Site, inputs: Inputs) -> tuple[Sites, str]:
    """The one site, and its label."""
    sites = study.sites.load(inputs)
    columns = {"lon": sites.lon, "lat": sites.lat, "site_name": sites.name}
    coordinates = {"site": np.arange(len(sites)), **{k: ("site", v) for k, v in columns.items()}}
    chosen = selection.at_site(xr.Dataset(coords=coordinates), site)
    return sites[[int(chosen["site"])]], selection.site_label(chosen)


def _context(nearest: Nearest, site: Sites) -> Context:
    if isinstance(nearest.rupture, Context):
        return replace(nearest.rupture, **{name: getattr(site, name).item() for name in CONDITIONS})
    context, _ = contexts(nearest.rupture, site)
    return jax.tree.map(lambda values: np.asarray(values).item(), context)


def _no_nearer(event: Context, least_km: float) -> Context:
    return replace(
        event,
        rrup=np.maximum(event.rrup, least_km),
        rjb=np.maximum(event.rjb, least_km),
        rhypo=np.maximum(event.rhypo, least_km),
        repi=np.maximum(event.repi, least_km),
    )


def _warn_outside(gmm: GmmBranch, event: Context) -> None:
    used = with_conditions(event, gmm_settings([gmm], [gmm.model])[0])
    gmm.model.warn_outside({f: (np.min(x), np.max(x)) for f in FIELDS for x in [getattr(used, f)]})


def _median_and_p84(gmm: GmmBranch, periods_s: list[float], event: Context) -> Floats:
    """With the axes (2, imt, hypocentre)."""
    settings = gmm_settings([gmm], [gmm.model])[0]
    ln_median, sigma, _ = np.array(motion(gmm.model, tuple(periods_s), event, settings), float)
    by_imt = zip(map(imt_name, periods_s), ln_median, sigma, strict=True)
    return np.stack([from_normal(imt, [mean, mean + one]) for imt, mean, one in by_imt], axis=1)


def _periods_s(
    found: list[GroundMotionModel], imts: Sequence[str | float] | None, vs30: float
) -> list[float]:
    shared = [float(t) for t in _PERIODS_S if all(model.covers(t, vs30) for model in found)]
    periods_s = sorted({period_s(imt) for imt in listed(imts)}) if imts else shared or [0.0]
    caveats: dict[str | None, None] = {}
    for model in found:
        for period in periods_s:
            model.check_period(period, vs30)
            caveats[model.caveat(period, vs30)] = None
    for caveat in filter(None, caveats):
        warn(caveat)
    return periods_s


def _hypocentres(
    rupture: Nearest, site_depth_km: float, slab: bool
) -> Iterator[tuple[str, Floats, Floats]]:
    """Each case's name, its hypocentral distances and depths (2, point), and their weights."""
    nearest_km = math.hypot(rupture.place[0], rupture.place[1] - site_depth_km)
    yield "nearest", np.array([[nearest_km], [rupture.place[1]]]), np.ones(1)
    if slab and math.isfinite(rupture.below_site_km):
        yield (
            "nearest, depth below site",
            np.array([[nearest_km], [rupture.below_site_km]]),
            np.ones(1),
        )
    distance_km, depth_km = rupture.hypocentres
    rhypo_km = np.hypot(distance_km, depth_km - site_depth_km)
    yield "averaged", np.stack([rhypo_km, depth_km]), rupture.weight
