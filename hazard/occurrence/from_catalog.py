"""Papadimitriou's method from end to end: from a catalogue and source outlines to a forecast."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hazard.catalog import cycles, steps, weichert
from hazard.catalog.completeness import Completeness, decimal_years, time_span
from hazard.catalog.selection import Catalog
from hazard.errors import InputError, suggest, warn
from hazard.lazy import pd
from hazard.occurrence.arguments import MOMENT_RATE_RANGE_DYN_CM_YR, AnyTable
from hazard.occurrence.moment import molnar_moment_rate
from hazard.occurrence.predictable import NORTH_PACIFIC
from hazard.occurrence.segment_table import RATE, read_moment_rates
from hazard.schema import Number, Positive, Section, checked
from hazard.tables import Inputs

_SHALLOW_KM = 70.0
_MS_SATURATES = 8.5
_UNSEEN_YEARS = 2.0  # between the record's end and the window, before that is worth a warning
_FEWEST_EVENTS = 10  # with fewer, a source's rate is uncertain by over 30%
_COLUMNS = (
    *("source", "probability", "next_magnitude", "median_years"),
    *("last_event_year", "last_magnitude", RATE, "events", "a", "b", "mmax"),
)


class Question(Section):
    """The arguments of `catalog_forecast` that are plain values."""

    start_year: Number
    years: Positive
    mmin: Annotated[Number, Field(ge=cycles.SMALLEST_MAINSHOCK, le=10)]
    b: Annotated[Number, Field(gt=0, lt=1.5)] | None
    summed: bool


def catalog_forecast(
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    outlines: cycles.Outlines,
    start_year: float,
    years: float,
    *,
    mmin: float = 7.5,
    b: float | None = None,
    moment_rates: AnyTable | None = None,
    summed: bool = False,
    **settings: object,
) -> pd.DataFrame:
    """Forecast each source's next mainshock from a catalogue, by Papadimitriou's method.

    Events before the window are declustered by `hazard.catalog.decluster_by_source`. A source's
    moment rate is Molnar's (1979), from all of its complete events, aftershocks too, up to its
    largest magnitude. `NORTH_PACIFIC` then gives the time and size of its next mainshock.

    Parameters
    ----------
    file : path or sequence of path
        Catalogues by falling priority, not declustered. The relations are for shallow events and
        surface-wave magnitudes, so magnitudes are taken as listed unless `to_mw` is given.
    outlines : mapping
        Sources' names and corners, as from `hazard.read_outlines`.
    start_year, years : float
        When the window opens, and its length in years.
    mmin : float
        The smallest mainshock to forecast, from 6 up.
    b : float, optional
        For the moment rates; by default Weichert's estimate from all the sources together.
    moment_rates : path or DataFrame, optional
        In place of Molnar's: a table of source and moment_rate_dyn_cm_yr (dyn cm a year), or else
        slip_rate_mm_yr, length_km and width_km.
    summed : bool
        Give a mainshock the magnitude of its cluster's summed moment. The paper takes its own.
    **settings
        Keys of a study's `catalog` section, such as `max_depth_km`. Molnar's rates need
        `completeness`.

    Returns
    -------
    DataFrame
        A row for each source: the `probability` of a mainshock in the window, its
        `next_magnitude`, and the interval's `median_years`, all empty where there has been none
        of `mmin`. Then what they rest on: `last_event_year`, `last_magnitude`,
        `moment_rate_dyn_cm_yr`, and Molnar's `events`, yearly `a`, `b` and `mmax`.

    Examples
    --------
    >>> outlines = {"Cook Inlet": [(-155, 58.5), (-149, 58.5), (-149, 62), (-155, 62)]}
    >>> hazard.occurrence.catalog_forecast(
    ...     "builtin:gcmt_alaska.csv", outlines, 2000, 10,
    ...     mmin=6.0, max_depth_km=200, completeness=[{"mag": 5.2, "start": 1976}],
    ... )[["source", "last_event_year"]].round(1)
           source  last_event_year
    0  Cook Inlet           1998.5
    """
    catalog = checked(Catalog, {"file": file, **settings})
    asked = {"start_year": start_year, "years": years, "mmin": mmin, "b": b, "summed": summed}
    return forecast_and_mainshocks(catalog, outlines, checked(Question, asked), moment_rates)[0]


def forecast_and_mainshocks(
    catalog: Catalog, outlines: cycles.Outlines, asked: Question, moment_rates: AnyTable | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The second table has the columns that `mainshock_pairs` reads."""
    catalog = _for_this_method(catalog, asked)
    inputs = Inputs()
    events = _events(catalog, outlines, asked.start_year, inputs)
    everything = catalog.merged(inputs)
    periods = _periods(catalog, time_span(everything), asked.start_year)
    names = [str(name) for name in outlines]
    if moment_rates is not None:
        if asked.b is not None:
            raise InputError("b is for Molnar's moment rates; give it or the rates, not both")
        rates = _stated_rates(moment_rates, names)
    elif periods is None:
        raise InputError(
            "completeness is missing; give rows such as [{mag: 7, start: 1897}], or moment rates"
        )
    else:
        rates = _molnar_rates(events, everything, periods, catalog.mag_rounding, asked.b, names)
    mainshocks = cycles.mainshocks_of(events)
    mainshocks = mainshocks.assign(
        mag=mainshocks["cluster_mag" if asked.summed else "mag"],
        **{RATE: [rates[name].get(RATE, math.nan) for name in mainshocks["source"]]},
    )
    large = mainshocks["mag"] >= cycles.SMALLEST_MAINSHOCK
    mainshocks = steps.keep(mainshocks, large, f"below M{cycles.SMALLEST_MAINSHOCK:g}")
    rows = [
        {"source": name} | rates[name] | _next_mainshock(name, mainshocks, asked, periods)
        for name in names
    ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    table.attrs["steps"] = mainshocks.attrs["steps"]
    shown = ["source", "year", "mag", RATE, "lon", "lat", "depth", "cluster_events", "cluster_mag"]
    return table, mainshocks[shown]


def _for_this_method(catalog: Catalog, asked: Question) -> Catalog:
    stated = catalog.model_fields_set
    for key in sorted(stated & {"decluster", "foreshocks", "quality", "quality_weights"}):
        if getattr(catalog, key) != "none":
            raise InputError(f"{key}: this method declusters all events in its own way; remove it")
    if catalog.min_mag is not None and catalog.min_mag > asked.mmin:
        raise InputError(f"min_mag: {catalog.min_mag:g} removes mainshocks of mmin, {asked.mmin:g}")
    return catalog if "to_mw" in stated else catalog.model_copy(update={"to_mw": ()})


def _events(
    catalog: Catalog, outlines: cycles.Outlines, start_year: float, inputs: Inputs
) -> pd.DataFrame:
    events = catalog.selected(inputs)
    before = decimal_years(events["time"].to_numpy("datetime64[ms]")) < start_year
    if not before.any():
        raise InputError(f"{catalog.name}: no event is before the window's start, {start_year:g}")
    events = cycles.in_sources(steps.keep(events, before, "not before the window"), outlines)
    if catalog.max_depth_km is None and (deep := (events["depth"] > _SHALLOW_KM).sum()):
        warn(
            f"{catalog.name}: {deep:,} events in the sources are below {_SHALLOW_KM:g} km, but "
            "the relations are for shallow ones; set max_depth_km"
        )
    return events


def _periods(catalog: Catalog, span: tuple[float, float], start_year: float) -> Completeness | None:
    """They end where the window opens, as the events do."""
    periods = Completeness.of(catalog.completeness, span) if catalog.completeness else None
    known_until = max(span[1], periods.end.max()) if periods else span[1]
    if start_year - known_until > _UNSEEN_YEARS:
        warn(
            f"{catalog.name}: the record ends in {known_until:.1f}, and every source is taken to "
            f"have been quiet from then to {start_year:g}"
        )
    if periods is None:
        return None
    if periods.start.max() >= start_year:
        raise InputError(
            f"completeness: a period starts in {periods.start.max():.1f}, which is not before "
            f"the window's start, {start_year:g}"
        )
    return replace(periods, end=np.minimum(periods.end, start_year))


def _stated_rates(given: AnyTable, names: list[str]) -> dict[str, dict[str, float]]:
    stated = read_moment_rates(given)[RATE]
    for name in names:
        if name not in stated:
            raise InputError(f"moment rates: none for '{name}'; {suggest(name, stated.index)}")
    for name in stated.index.difference(names):
        warn(f"moment rates: '{name}' has no outline, and is not used")
    return {name: {RATE: stated[name]} for name in names}


def _molnar_rates(
    events: pd.DataFrame,
    everything: pd.DataFrame,
    periods: Completeness,
    rounding: float,
    b: float | None,
    names: list[str],
) -> dict[str, dict[str, float]]:
    """One b serves all, since a source has too few events for a steady one of its own."""
    complete = events[periods.covers(events)]
    b = weichert.fit(complete, periods, 10, 0.1, rounding).b if b is None else b
    periods.check(complete, time_span(everything), everything["mag"].min(), b)
    counts = complete["source"].value_counts()
    largest = events.groupby("source")["mag"].max()
    found: dict[str, dict[str, float]] = {}
    for name in names:
        count = int(counts.get(name, 0))
        found[name] = {"events": count}
        if count < _FEWEST_EVENTS:
            rate = "a rough moment rate" if count else "no moment rate"
            warn(f"source '{name}' has {rate}: its complete events number {count}")
        if count:
            a = math.log10(count / periods.effective_years(b)) + b * (periods.mag[0] - rounding / 2)
            molnar = float(molnar_moment_rate(a, b, largest[name]))
            found[name] |= {RATE: molnar, "a": a, "b": b, "mmax": largest[name]}
    return found


def _next_mainshock(
    name: str, mainshocks: pd.DataFrame, asked: Question, periods: Completeness | None
) -> dict[str, Any]:
    own = mainshocks[(mainshocks["source"] == name) & (mainshocks["mag"] >= asked.mmin - 1e-9)]
    if own.empty:
        return {}
    year, mag, rate = own[["year", "mag", RATE]].to_numpy(float)[-1]
    last = {"last_event_year": year, "last_magnitude": mag}
    if math.isnan(rate):
        return last
    low, high = MOMENT_RATE_RANGE_DYN_CM_YR
    if not low <= rate <= high:
        raise InputError(
            f"source '{name}': its moment rate, {rate:.2g} dyn cm a year, is outside {low:g} to "
            f"{high:g}"
        )
    if mag > _MS_SATURATES:
        warn(
            f"source '{name}': its last mainshock is M{mag:.1f}, but the relations were fitted to "
            f"surface-wave magnitudes, which saturate near {_MS_SATURATES:g}"
        )
    if periods and year < (since := _complete_since(periods, asked.mmin)):
        record = f"is complete only from {since:g}" if since < math.inf else "is not complete"
        warn(
            f"source '{name}': its last mainshock is of {math.floor(year)}, but the record of "
            f"M{asked.mmin:g} {record}, so a later one may be missing"
        )
    interval = NORTH_PACIFIC.interval(asked.mmin, mag, rate)
    next_mag = float(NORTH_PACIFIC.next_magnitude(asked.mmin, mag, rate))
    if next_mag < asked.mmin:
        warn(
            f"source '{name}': the relation gives a next magnitude of {next_mag:.2f}, which is "
            f"below mmin; the probability is still that of M{asked.mmin:g} or more"
        )
    return last | {
        "probability": float(interval.conditional(asked.start_year - year, asked.years)),
        "next_magnitude": next_mag,
        "median_years": float(interval.quantile(0.5)),
    }


def _complete_since(periods: Completeness, mag: float) -> float:
    row = periods.mag.searchsorted(mag + 1e-9) - 1
    return float(periods.start[row:].max()) if row >= 0 else math.inf
