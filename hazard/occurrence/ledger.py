"""Moment stored against moment released: section 3.4.7 of Jacob and Hauksson (1983)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hazard.arrays import Floats
from hazard.errors import InputError, suggest, warn
from hazard.lazy import pd
from hazard.occurrence.arguments import AnyTable, as_table, names, within
from hazard.occurrence.moment import moment_magnitude, seismic_moment
from hazard.occurrence.segment_table import (
    ALEUTIANS,
    ALEUTIANS_YEAR,
    DATA,
    RATE,
    is_built_in,
    read_moment_rates,
    warn_of_unused,
)
from hazard.tables import Table

WHOLE = "All segments"
MOMENT = "moment_dyn_cm"
MOST_EVENTS = 100_000
_ALEUTIANS_FROM_YEAR = 1760
_ROUNDING = 0.005  # of lengths that are meant to add up to a segment's
_YEAR_RANGE = (-1e6, 1e4)
_COLUMNS = {
    "segment": ("segment", "zone", "source"),
    "year": ("year",),
    "mag": ("mag", "magnitude", "mw"),
    "event": ("event",),
    "length_km": ("length_km",),
    "next_year": ("next_year",),
}


@dataclass(frozen=True)
class Ledger:
    """Segments, and the part of each event that lies on each, up to `end_year`."""

    segments: pd.DataFrame  # as from `read_moment_rates`
    parts: pd.DataFrame  # event, segment, year, moment_dyn_cm, inferred, at_least
    end_year: float
    later: int  # rows after that year
    built_in: bool

    @classmethod
    def read(cls, segments: AnyTable, events: AnyTable, end_year: float) -> Ledger:
        end_year = float(within("end_year", end_year, *_YEAR_RANGE))
        rates = read_moment_rates(segments)
        if WHOLE in rates.index:
            raise InputError(f"no segment may be called '{WHOLE}', which names their sum")
        built_in = is_built_in(events)
        given = DATA / "aleutian_events_1983.csv" if built_in else events
        table = as_table(given, _COLUMNS, ("event", "length_km", "next_year"))
        if len(table.lines) > MOST_EVENTS:
            raise InputError(f"{table.path}: {len(table.lines):,} rows are over {MOST_EVENTS:,}")
        warn_of_unused(table, _COLUMNS)
        if built_in and end_year >= ALEUTIANS_YEAR + 1:
            warn(f"'{ALEUTIANS}' is the record as of {ALEUTIANS_YEAR}, and lacks later earthquakes")
        parts = _parts(table, rates, end_year)
        known = parts["year"] <= end_year
        return cls(rates, parts[known], end_year, int((~known).sum()), built_in)

    def since(self, start_year: float) -> pd.DataFrame:
        """Give the parts from that year on, by rising year."""
        if not within("start_year", start_year, *_YEAR_RANGE) < self.end_year:
            raise InputError(
                f"the start, {start_year:g}, must be before the end, {self.end_year:g}"
            )
        return self.parts[self.parts["year"] >= start_year].sort_values("year", kind="stable")

    def magnitudes(self) -> pd.DataFrame:
        how = {"year": "first", MOMENT: "sum", "inferred": "any", "at_least": "any"}
        events = self.parts.groupby("event").agg(how).reset_index()
        events.insert(2, "mag", moment_magnitude(events[MOMENT]))
        return events.sort_values("year", kind="stable", ignore_index=True)

    def balance(self, start_year: float) -> pd.DataFrame:
        released = self.since(start_year).groupby("segment")[MOMENT].sum()
        if self.built_in and start_year < _ALEUTIANS_FROM_YEAR:
            warn(f"'{ALEUTIANS}' lacks the earthquakes before {_ALEUTIANS_FROM_YEAR}")
        table = self.segments[[RATE]].assign(
            stored_dyn_cm=self.segments[RATE] * (self.end_year - start_year),
            released_dyn_cm=released.reindex(self.segments.index, fill_value=0.0),
        )
        table.loc[WHOLE] = table.sum()
        left = table["stored_dyn_cm"] - table["released_dyn_cm"]
        balance_mag = [float(moment_magnitude(abs(own))) if own else math.nan for own in left]
        return table.assign(
            balance_dyn_cm=left, balance_mag=balance_mag, years_overdue=left / table[RATE]
        ).reset_index()


def historic_magnitudes(segments: AnyTable, events: AnyTable, end_year: float) -> pd.DataFrame:
    """Size the earthquakes that have no magnitude, by the time-predictable model.

    Each released what its rupture then stored until it next broke (Shimazaki and Nakata 1980), as
    in Table 3.4.6 of Jacob and Hauksson (1983). No slip is taken to be aseismic.

    Parameters
    ----------
    segments : str, path or DataFrame
        "aleutians", or a table of segment and moment_rate_dyn_cm_yr (dyn cm a year), or else
        slip_rate_mm_yr, length_km and width_km.
    events : str, path or DataFrame
        "aleutians", or up to 100,000 rows of segment, year and mag (Mw). Where mag is empty, the
        whole segment broke, and stored until its next row or `end_year`; or else give next_year,
        and the length_km that broke. Rows with one name under event are parts of one earthquake,
        and their moments add.
    end_year : float
        The end of the record. Later events are left out.

    Returns
    -------
    DataFrame
        `event`, `year`, `mag` and `moment_dyn_cm`; whether any of that is `inferred`; and
        `at_least` where the rupture has not broken again, so that it is a minimum.

    Examples
    --------
    >>> found = hazard.occurrence.historic_magnitudes("aleutians", "aleutians", 1983)
    >>> found.set_index("event").loc[["1844", "1878"], "mag"].round(1).tolist()
    [8.6, 8.4]
    """
    return Ledger.read(segments, events, end_year).magnitudes()


def moment_balance(
    segments: AnyTable, events: AnyTable, start_year: float, end_year: float
) -> pd.DataFrame:
    """Set the moment that each segment has stored against what its earthquakes have released.

    This is Table 3.4.7 of Jacob and Hauksson (1983). It takes nothing to be stored at the start,
    so it depends much on that year, and an inferred magnitude balances its own years by design.

    Parameters
    ----------
    segments, events : str, path or DataFrame
        As for `historic_magnitudes`.
    start_year, end_year : float
        The period, ends included. Other events do not count.

    Returns
    -------
    DataFrame
        A row for each `segment`, and one for all: `moment_rate_dyn_cm_yr`, `stored_dyn_cm`,
        `released_dyn_cm`, their difference `balance_dyn_cm`, its size as `balance_mag`, and
        `years_overdue`. The balance and the years are negative where a segment has overspent.

    Examples
    --------
    >>> found = hazard.occurrence.moment_balance("aleutians", "aleutians", 1760, 1983)
    >>> found.set_index("segment").loc["Unalaska", "years_overdue"].round().item()
    118.0
    """
    return Ledger.read(segments, events, end_year).balance(start_year)


def _parts(table: Table, segments: pd.DataFrame, end_year: float) -> pd.DataFrame:
    segment = names(table, "segment")
    for row, name in enumerate(segment):
        if name not in segments.index:
            raise table.error(row, "segment", f"no '{name}'; {suggest(name, segments.index)}")
    year = table.numbers("year", *_YEAR_RANGE)
    mag = table.numbers("mag", 0, 10, gaps=True)
    inferred = np.isnan(mag)
    until_year = _until(table, segment, year, inferred, end_year)
    own = segments.loc[segment]
    share = _share(table, own["length_km"].to_numpy(), inferred)
    _check_overlap(table, segment, year, until_year, share * inferred)
    moment = own[RATE].to_numpy() * share * (until_year - year)
    moment[~inferred] = seismic_moment(mag[~inferred])
    for row in np.flatnonzero(moment > seismic_moment(10)).tolist():
        raise table.error(row, "mag", "it would be above 10; are events missing after it?")
    unnamed = (f"{name}, {when:.10g}" for name, when in zip(segment, year, strict=True))
    parts = pd.DataFrame(
        {
            "event": [
                name or other for name, other in zip(table.text("event"), unnamed, strict=True)
            ],
            "segment": segment,
            "year": year,
            MOMENT: moment,
            "inferred": inferred,
            "at_least": inferred & (until_year >= end_year),
        }
    )
    _check_parts(table, parts.assign(until_year=until_year))
    return parts


def _until(
    table: Table, segment: list[str], year: Floats, inferred: np.ndarray, end_year: float
) -> Floats:
    """When each row's rupture next broke."""
    stated = table.numbers("next_year", *_YEAR_RANGE, gaps=True)
    for row in np.flatnonzero(~inferred & np.isfinite(stated)).tolist():
        raise table.error(row, "next_year", "it only serves to infer mag; leave one of them empty")
    for row in np.flatnonzero(stated <= year).tolist():
        raise table.error(row, "next_year", f"{stated[row]:g} is not after {year[row]:g}")
    until_year = np.empty(len(year))
    for rows in pd.Series(year).groupby(np.array(segment)).indices.values():
        years = np.append(np.unique(year[rows]), np.inf)
        until_year[rows] = years[years.searchsorted(year[rows], "right")]
    until_year = np.minimum(np.where(np.isnan(stated), until_year, stated), end_year)
    for row in np.flatnonzero(inferred & (year == end_year)).tolist():
        raise table.error(row, "mag", "a number is missing, and no years follow to infer it from")
    return until_year


def _share(table: Table, whole_km: Floats, inferred: np.ndarray) -> Floats:
    """Of its segment's length, for each row."""
    length_km = table.numbers("length_km", 0.1, 1e4, gaps=True)
    has_next = np.isfinite(table.numbers("next_year", gaps=True))
    for row in np.flatnonzero(np.isfinite(length_km)).tolist():
        if not inferred[row]:
            raise table.error(row, "length_km", "it only serves to infer mag; leave one empty")
        if math.isnan(whole_km[row]):
            raise table.error(row, "length_km", "it needs the segment's own length_km")
        if length_km[row] > whole_km[row]:
            raise table.error(row, "length_km", f"it is over the segment's {whole_km[row]:g} km")
        if length_km[row] < whole_km[row] and not has_next[row]:
            why = "the segment's next event may have broken another part"
            raise table.error(row, "next_year", f"a number is missing; {why}")
    return np.where(np.isnan(length_km), 1.0, length_km / whole_km)


def _check_overlap(
    table: Table, segment: list[str], year: Floats, until_year: Floats, share: Floats
) -> None:
    """Two inferred events may not claim the moment that one stretch stored in the same years."""
    claims = pd.DataFrame({"segment": segment, "year": year, "share": share})[until_year > year]
    ends = claims.assign(year=until_year[claims.index], share=-claims["share"])
    changes = pd.concat([ends, claims]).sort_values("year", kind="stable")
    over = changes.groupby("segment")["share"].cumsum() > 1 + _ROUNDING
    if over.any():
        why = "with the rows that are still storing then, it breaks more than the whole segment"
        raise table.error(over.idxmax(), "year", f"{why}; check length_km and next_year")


def _check_parts(table: Table, parts: pd.DataFrame) -> None:
    apart = parts["year"] != parts.groupby("event")["year"].transform("first")
    if apart.any():
        raise table.error(apart.argmax(), "year", "it differs from that of the event's first row")
    twice = parts.duplicated()
    if twice.any():
        mend = "remove it, or give each event a name under 'event'"
        raise table.error(twice.argmax(), "", f"this row is there twice; {mend}")
