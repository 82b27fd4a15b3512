"""Counting events over periods of unequal length (Weichert 1980, with the b-value given)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import NDArray
from pydantic import BeforeValidator

from hazard.arrays import Floats
from hazard.errors import InputError, suggest, warn
from hazard.lazy import pd
from hazard.schema import Magnitude, Number, Section, spelt_as

# An empty stretch that should hold this many mainshocks is no accident (p < 1e-4).
_TOO_MANY_MISSING = 10.0


def decimal_years(times: NDArray[np.datetime64]) -> Floats:
    year = times.astype("datetime64[Y]")
    start = year.astype("datetime64[ms]")
    end = (year + 1).astype("datetime64[ms]")
    return 1970 + year.astype(float) + (times - start) / (end - start)


def time_span(events: pd.DataFrame) -> tuple[float, float]:
    years = decimal_years(events["time"].dropna().to_numpy("datetime64[ms]"))
    if not len(years):
        raise InputError("no event has a time")
    return years.min(), years.max()


def _year(value: object) -> object:
    if isinstance(value, str) and not value.replace(".", "", 1).isdigit():
        try:
            day = date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"'{value}' is not a year (1976) or a date (2004-03-11)") from None
        return float(decimal_years(np.array([day], dtype="datetime64[ms]"))[0])
    return value


Year = Annotated[Number, BeforeValidator(_year)]


class Period(Section):
    """Every event of `mag` and up, to the next row's `mag`, is listed from `start` until `end`.

    A bare year is its 1 January. Left out, they are the times of the file's first and last event.
    """

    mag: Magnitude
    """Complete from this magnitude to the next row's."""
    start: Year | None = None
    """A year or a date; by default the first event's."""
    end: Year | None = None
    """Likewise; by default the last event's."""


PRESETS = {
    # Fugro (2014), Table 4-1, for its merged catalogue of southern Alaska.
    "fugro_2014": [
        {"mag": 4.0, "start": 1964, "end": 2013},
        {"mag": 5.0, "start": 1964, "end": 2013},
        {"mag": 6.0, "start": 1932, "end": 2013},
        {"mag": 7.0, "start": 1898, "end": 2013},
    ]
}


def _by_name(periods: object) -> object:
    if not isinstance(periods, str):
        return periods
    if (name := spelt_as(periods, PRESETS)) not in PRESETS:
        raise ValueError(f"'{periods}' is no list of rows, nor a preset; {suggest(name, PRESETS)}")
    return PRESETS[name]


Periods = Annotated[tuple[Period, ...], BeforeValidator(_by_name)]


@dataclass(frozen=True)
class Completeness:
    """The periods of completeness, by rising magnitude. `start` and `end` are decimal years."""

    mag: Float[np.ndarray, " period"]
    start: Float[np.ndarray, " period"]
    end: Float[np.ndarray, " period"]

    @classmethod
    def of(cls, periods: Sequence[Period], span: tuple[float, float]) -> "Completeness":
        first, last = span
        rows = sorted(
            (p.mag, first if p.start is None else p.start, last if p.end is None else p.end)
            for p in periods
        )
        for mag, start, end in rows:
            if start >= end:
                raise InputError(
                    f"completeness: M{mag:g} starts in {start:.1f} but ends in {end:.1f}; "
                    f"the file runs from {first:.1f} to {last:.1f}"
                )
        mags, starts, ends = np.array(rows).T
        return cls(mag=mags, start=starts, end=ends)

    def covers(self, events: pd.DataFrame) -> Bool[np.ndarray, " event"]:
        row = self.mag.searchsorted(events["mag"].to_numpy() + 1e-9) - 1
        year = decimal_years(events["time"].to_numpy("datetime64[ms]"))
        return (
            events["mag"].notna().to_numpy()
            & (row >= 0)
            & (year >= self.start[row])
            & (year <= self.end[row])
        )

    def in_common(self) -> Completeness:
        """The one period in which every magnitude is complete. It may end before it starts."""
        return Completeness(
            self.mag[:1], self.start.max(keepdims=True), self.end.min(keepdims=True)
        )

    def _shares(self, b: float) -> Floats:
        return -np.diff(10 ** (-b * (self.mag - self.mag[0])), append=0)

    def effective_years(self, b: float) -> float:
        """The complete count over these years is the likeliest annual rate from `mag[0]`."""
        return float(self._shares(b) @ (self.end - self.start))

    def check(
        self, counted: pd.DataFrame, span: tuple[float, float], smallest_mag: float, b: float
    ) -> None:
        """Refuse periods that the file plainly does not cover: they would dilute the rate."""
        start = np.clip(self.start, *span)
        end = np.clip(self.end, *span)
        covered = float(self._shares(b) @ (end - start))
        missing = len(counted) * (self.effective_years(b) / max(covered, 1e-9) - 1)
        if missing > _TOO_MANY_MISSING:
            raise InputError(
                f"completeness: the periods run from {self.start.min():.1f} to "
                f"{self.end.max():.1f}, but the file's events from {span[0]:.1f} to {span[1]:.1f}; "
                "give this file's own completeness, or leave start and end out"
            )
        # Magnitudes are often rounded to 0.1, so a gap that wide proves nothing.
        gap = smallest_mag - self.mag[0] - 0.1
        if len(counted) * (10 ** (b * gap) - 1) > _TOO_MANY_MISSING:
            raise InputError(
                f"completeness: the file is said to be complete from M{self.mag[0]:g}, "
                f"but has nothing below M{smallest_mag:g}; raise mag to that"
            )
        self._warn_if_unsteady(counted)

    def _warn_if_unsteady(self, counted: pd.DataFrame) -> None:
        lowest = counted[counted["mag"] < np.append(self.mag, np.inf)[1]]
        middle = (self.start[0] + self.end[0]) / 2
        early = int((decimal_years(lowest["time"].to_numpy()) < middle).sum())
        late = len(lowest) - early
        if abs(late - early) > max(4 * math.sqrt(len(lowest)), 0.2 * len(lowest)):
            warn(
                f"completeness: from M{self.mag[0]:g} there are {early} events before {middle:.1f} "
                f"and {late} in as many years after; if the period is not complete, "
                "the hazard is too low"
            )
