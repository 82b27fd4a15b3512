"""Deterministic spectra: one earthquake, as near to a site as its source allows."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import xarray as xr

from hazard.analysis import selection
from hazard.arrays import Floats
from hazard.context import CONDITIONS, FIELDS, Context
from hazard.engine.direct import contexts, gmm_settings
from hazard.errors import InputError, suggest, warn
from hazard.gmm import GroundMotionModel
from hazard.imt import from_normal, imt_name, on_spectrum, period_s, to_normal, units
from hazard.kernels.motion import motion, with_conditions
from hazard.loading import load
from hazard.schema import BadKey, listed
from hazard.sources.nearest import Nearest, nearest_rupture
from hazard.study import models
from hazard.study.edits import Editor
from hazard.study.mixtures import GmmBranch, gmm_branches
from hazard.study.regions import mixture_of, tectonics_of
from hazard.study.schema import Study
from hazard.study.sites import Sites
from hazard.study.spare_columns import check_site_columns
from hazard.tables import Inputs

WEIGHTED = "weighted"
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
    """Give the median and 84th percentile spectra of one earthquake at its nearest to a site.

    It takes the study as written, without its logic tree. docs/sources.md has the method.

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
        `units`. The rupture's distances, in km, are in `attrs`.

    Examples
    --------
    >>> spectra = hazard.scenario("watana", mag=7.5, imts=["PGA"])
    >>> round(spectra.attrs["rrup"])
    57
    """
    settings = load(study, overrides)
    settings.values |= {"logic_tree": {}, "sampling": None}
    checked = settings.checked(Study)
    inputs = Inputs()
    name = _source_name(checked, source)
    there, label = _site(checked, site, inputs)
    region = checked.sources[name].region
    shared = Editor(checked).as_written
    try:
        members = mixture_of(checked.gmm, region, name)
        tectonics = tectonics_of(checked, region, members)
        each = [gmm_branches(shared, region, tectonics, own, there, inputs) for own in members]
    except BadKey as error:
        raise InputError(settings.message(error.key, error.reason)) from None
    for own in each:
        if len(own) > 1:
            raise InputError(f"{own[0][0].model.name} is a mixture, without one median and sigma")
    gmms = [gmm for [(gmm, _)] in each]
    check_site_columns(checked.sites, [gmm.model for gmm in gmms], inputs)
    vs30 = gmms[0].vs30 or float(there.vs30[0])
    periods_s = _periods_s([gmm.model for gmm in gmms], imts, vs30)
    with settings.about(f"sources.{name}"):
        chosen = checked.sources[name].in_setting(tectonics, checked.calc.magnitude_step)
        chosen = chosen.converged()
        mag = chosen.largest_mag(inputs) if mag is None else mag
    if not 3 <= mag <= 10:
        raise InputError(f"the magnitude {mag:g} is outside 3 to 10")
    with settings.about(f"sources.{name}"):
        nearest = nearest_rupture(chosen, mag, np.r_[there.lon, there.lat, there.depth_km], inputs)
    site_km = there.depth_km.item()
    least_km = checked.calc.min_distance_km or 0.0
    cases = list(_hypocentres(nearest, site_km, slab=tectonics == "intraslab"))
    rhypo, depth_km = np.concatenate([places for _, places, _ in cases], axis=1)
    repi_km = np.sqrt(np.maximum(rhypo**2 - (depth_km - site_km) ** 2, 0))
    event = replace(_context(nearest, there), rhypo=rhypo, repi=repi_km, hypo_depth=depth_km)
    event = _no_nearer(event, least_km)
    ends = np.cumsum([len(weight) for *_, weight in cases])[:-1]
    motions = []
    for gmm in gmms:
        parts = np.split(_median_and_p84(gmm, periods_s, event), ends, axis=-1)
        motions.append([part @ weight for part, (*_, weight) in zip(parts, cases, strict=True)])
    names = [_label(member) for member in members]
    measures = [imt_name(period) for period in periods_s]
    if len(members) > 1:
        weighted = [
            from_normal(imt, to_normal(imt, own) @ models.weights(members, imt))
            for imt, own in zip(measures, np.transpose(motions), strict=True)
        ]
        motions.append(list(np.transpose(weighted)))
        names.append(WEIGHTED)
    table = pd.DataFrame(
        [
            (case, model, imt, t if on_spectrum(imt) else math.nan, median, p84, units(imt))
            for number, (case, *_) in enumerate(cases)
            for model, own in zip(names, motions, strict=True)
            for imt, t, median, p84 in zip(measures, periods_s, *own[number], strict=True)
        ],
        columns=["hypocentre", "model", "imt", "period_s", "median", "p84", "units"],
    )
    table.attrs = {"site": label, "source": name, "mag": mag, "vs30": vs30}
    table.attrs["area_km2"] = nearest.area_km2
    table.attrs |= {
        f: getattr(event, f) for f in ("rrup", "rjb", "ztor", "rx", "ry0", "dip", "width")
    }
    for field in ("rhypo", "hypo_depth"):
        each_km = zip(cases, np.split(getattr(event, field), ends), strict=True)
        table.attrs[field] = {case: float(km @ weight) for (case, _, weight), km in each_km}
    return table


def _label(member: models.Member) -> str:
    """The normals of a mixture share a model's name."""
    own = member.model_dump(include={"sigma", "sigma_scale"}, exclude_defaults=True)
    return " ".join([member.name, *(f"{key}={value:g}" for key, value in own.items())])


def _source_name(study: Study, name: str | None) -> str:
    if name is None and len(study.sources) > 1:
        raise InputError(f"choose a source (--source): {', '.join(study.sources)}")
    if name is not None and name not in study.sources:
        raise InputError(f"no source '{name}'; {suggest(name, study.sources)}")
    return name or next(iter(study.sources))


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
        rrup=max(event.rrup, least_km),
        rjb=max(event.rjb, least_km),
        rhypo=np.maximum(event.rhypo, least_km),
        repi=np.maximum(event.repi, least_km),
    )


def _median_and_p84(gmm: GmmBranch, periods_s: list[float], event: Context) -> Floats:
    """With the axes (2, imt, hypocentre)."""
    settings = gmm_settings([gmm], [gmm.model])[0]
    used = with_conditions(event, settings)
    gmm.model.warn_outside({f: (np.min(x), np.max(x)) for f in FIELDS for x in [getattr(used, f)]})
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
