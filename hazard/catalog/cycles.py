"""Papadimitriou's declustering, which leaves one mainshock for each seismic cycle of a source."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from hazard.arrays import Floats, Indices
from hazard.catalog import steps
from hazard.catalog.completeness import decimal_years
from hazard.errors import InputError, warn
from hazard.geometry import sphere
from hazard.lazy import pd
from hazard.moment import magnitude_of, moment_nm
from hazard.schema import Outline, Section, checked

Outlines = Mapping[str, Sequence[Sequence[float]]]

MOST_SOURCES = 1000
# The years before and after a mainshock of at least each magnitude.
_WINDOW_YEARS = {6.0: 9.0, 7.0: 12.5, 8.0: 16.0}
SMALLEST_MAINSHOCK = min(_WINDOW_YEARS)
_SLACK = 1e-9


class _Arguments(Section):
    outlines: Annotated[dict[str, Outline], Field(min_length=1, max_length=MOST_SOURCES)]


def decluster_by_source(events: pd.DataFrame, outlines: Outlines) -> pd.DataFrame:
    """Keep the mainshocks that begin and end each source's seismic cycles, after Papadimitriou.

    Within a source, a mainshock of at least M6, M7 or M8 claims the smaller events for 9, 12.5 or
    16 years before and after it, however far away. The largest claims first, and of equal
    magnitudes the earlier. What is left is far too sparse to count a rate from.

    Parameters
    ----------
    events : DataFrame
        As from `hazard.read_catalog`, not yet declustered. An event outside the outlines, or
        without a time or a magnitude, is left out.
    outlines : mapping
        Sources' names, and their (lon, lat) corners in degrees, as from `hazard.read_outlines`.
        No event may lie in two.

    Returns
    -------
    DataFrame
        The mainshocks by source and time, with `source`, the decimal `year`, and the
        `cluster_events` and `cluster_mag` (of the summed moment) of each with those it claims.
        `mag` stays its own, as in the paper. An event below M6 claims none, and stays if unclaimed.

    Examples
    --------
    >>> import pandas as pd
    >>> time = pd.to_datetime(["1938-11-10", "1948-05-14", "1975-02-02"])
    >>> events = pd.DataFrame({"time": time, "lon": -159.0, "lat": 55.0, "mag": [8.2, 7.5, 7.4]})
    >>> outlines = {"gap": [(-163, 53), (-155, 53), (-155, 57), (-163, 57)]}
    >>> hazard.catalog.decluster_by_source(events, outlines)["cluster_events"].tolist()
    [2, 1]
    """
    return mainshocks_of(in_sources(events, outlines))


def in_sources(events: pd.DataFrame, outlines: Outlines) -> pd.DataFrame:
    """Give the events that lie in an outline, with its name as `source`, and their `year`."""
    areas = checked(_Arguments, {"outlines": dict(outlines)}).outlines
    names = list(areas)
    known = events["time"].notna() & events["mag"].notna()
    if not known.all():
        warn(f"{(~known).sum():,} events without a time or a magnitude are left out")
    events = steps.keep(events, known, "without a time or a magnitude")
    number = np.full(len(events), -1)
    for own, name in enumerate(names):
        inside = sphere.inside(events["lon"], events["lat"], areas[name])
        if (twice := np.flatnonzero(inside & (number >= 0))).size:
            lon, lat = events[["lon", "lat"]].to_numpy()[twice[0]]
            raise InputError(
                f"outlines: '{names[number[twice[0]]]}' and '{name}' both hold the event at "
                f"{lon:g}, {lat:g}; redraw them so that they do not overlap"
            )
        number[inside] = own
    if (number < 0).all():
        raise InputError("outlines: no event is in any; are longitude and latitude swapped?")
    kept = steps.keep(events, number >= 0, "outside the sources")
    return kept.assign(
        source=np.array(names, dtype=object)[number[number >= 0]],
        year=decimal_years(kept["time"].to_numpy("datetime64[ms]")),
    )


def mainshocks_of(events: pd.DataFrame) -> pd.DataFrame:
    """Decluster what `in_sources` gives."""
    # Sorting on every column makes the result independent of the order of the rows.
    events = events.sort_values(["source", "year", "mag", "lat", "lon"])
    year = events["year"].to_numpy()
    mag = events["mag"].to_numpy(float)
    mainshock = np.arange(len(events))
    for rows in events.groupby("source").indices.values():
        mainshock[rows] = rows[_claimed_by(year[rows], mag[rows])]
    stays = mainshock == np.arange(len(events))
    summed_nm = np.bincount(mainshock, moment_nm(mag), len(events))
    return steps.keep(events, stays, "in the cycle of a larger mainshock of their source").assign(
        cluster_events=np.bincount(mainshock, minlength=len(events))[stays],
        # Rounded, so that a lone M7.5 still counts from 7.5.
        cluster_mag=magnitude_of(summed_nm[stays]).round(9),
    )


def _claimed_by(year: Floats, mag: Floats) -> Indices:
    """For one source's events by rising year, the number of each one's mainshock."""
    mainshock = np.full(len(year), -1)
    for event in np.argsort(-mag, kind="stable"):
        windows = [years for least, years in _WINDOW_YEARS.items() if mag[event] >= least - _SLACK]
        if not windows:
            break
        if mainshock[event] < 0:
            near = np.abs(year - year[event]) <= max(windows)
            mainshock[near & (mainshock < 0)] = event
    return np.where(mainshock < 0, np.arange(len(year)), mainshock)
