"""Forecasts for a table of segments."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hazard.errors import InputError, warn
from hazard.lazy import pd
from hazard.occurrence.arguments import MOMENT_RATE_RANGE_DYN_CM_YR, AnyTable, positive, within
from hazard.occurrence.moment import stored_magnitude
from hazard.occurrence.predictable import NORTH_PACIFIC
from hazard.occurrence.renewal import DEFAULT_APERIODICITY, MODELS, Lognormal, Normal, Renewal
from hazard.occurrence.section import APERIODICITY_RANGE
from hazard.occurrence.segment_table import (
    ALEUTIANS,
    ALEUTIANS_YEAR,
    PLATE,
    RATE,
    Row,
    is_built_in,
    moment_rate,
    read_rows,
)
from hazard.tables import Table

ORDER = (*MODELS, "time_predictable")

# A value in the first column is of no use without one in the second.
_NEEDS = (
    ("sd_years", "mean_years"),
    ("aperiodicity", "mean_years"),
    ("log10_mean", "log10_sd"),
    ("log10_sd", "log10_mean"),
    ("normal_mean_years", "normal_sd_years"),
    ("normal_sd_years", "normal_mean_years"),
    ("mmin", "last_magnitude"),
    *((name, "last_event_year") for name in ("log10_mean", "normal_mean_years", "mmin")),
)


@dataclass(frozen=True)
class Segment:
    name: str
    last_event_year: float  # NaN if unknown, which leaves only `poisson`
    models: dict[str, Renewal]
    next_magnitude: float  # by the magnitude-predictable relation, or NaN
    default_scatter: bool
    moment_rate_dyn_cm_yr: float  # or NaN

    def slip_predictable_magnitude(self, year: float) -> float:
        """NaN without a moment rate or a last event, or before anything is stored."""
        quiet_years = year - self.last_event_year
        if not quiet_years * self.moment_rate_dyn_cm_yr > 0:
            return math.nan
        return float(stored_magnitude(self.moment_rate_dyn_cm_yr, quiet_years))


def forecast(
    segments: AnyTable, start_year: float, years: float, *, magnitudes: bool = False
) -> pd.DataFrame:
    """Forecast each segment's probability of one event or more in a window of time.

    The probability is conditional on no event from the last one to the window's start.

    Parameters
    ----------
    segments : str, path or DataFrame
        "aleutians", the record as of 1983 after Jacob and Hauksson (1983), or a table with
        columns such as segment, last_event_year, mean_years and aperiodicity.
    start_year : float
        When the window opens.
    years : float
        Its length, in years.
    magnitudes : bool
        Add the columns `slip_predictable_magnitude`, which releases all the moment stored by the
        window's start, and `slip_predictable_magnitude_at_end`; and Papadimitriou's
        `next_magnitude`. Each is empty where a segment lacks its inputs.

    Returns
    -------
    DataFrame
        `segment`, `model` and `probability`, with a row for each model whose inputs a segment has.

    Examples
    --------
    >>> import pandas as pd
    >>> segments = pd.DataFrame({"segment": ["west"], "mean_years": [475]})
    >>> hazard.occurrence.forecast(segments, start_year=2030, years=50).round(2)
      segment    model  probability
    0    west  poisson          0.1
    """
    listed = read_segments(segments, start_year)
    table = probabilities(listed, start_year, years)
    return with_magnitudes(table, listed, start_year, years) if magnitudes else table


def with_magnitudes(
    table: pd.DataFrame, segments: list[Segment], start_year: float, years: float
) -> pd.DataFrame:
    sizes = {
        segment.name: {
            "slip_predictable_magnitude": segment.slip_predictable_magnitude(start_year),
            "slip_predictable_magnitude_at_end": segment.slip_predictable_magnitude(
                start_year + years
            ),
            "next_magnitude": segment.next_magnitude,
        }
        for segment in segments
    }
    return table.join(pd.DataFrame.from_dict(sizes, orient="index"), on="segment")


def probabilities(segments: list[Segment], start_year: float, years: float) -> pd.DataFrame:
    positive("years", years)
    rows = []
    for segment in segments:
        elapsed_years = np.nan_to_num(start_year - segment.last_event_year)
        for name, model in segment.models.items():
            rows.append((segment.name, name, float(model.conditional(elapsed_years, years))))
    return pd.DataFrame(rows, columns=["segment", "model", "probability"])


def read_segments(given: AnyTable, start_year: float) -> list[Segment]:
    within("start_year", start_year)
    built_in = is_built_in(given)
    table, rows = read_rows(given)
    segments = []
    for row, (name, cells) in enumerate(rows.items()):
        if cells.get("last_event_year", start_year) > start_year:
            late = f"{cells['last_event_year']:g} is after the start, {start_year:g}"
            if built_in:
                raise InputError(f"{name}: its last event of {late}; start in {ALEUTIANS_YEAR}")
            raise table.error(row, "last_event_year", f"{late}; give the last event before that")
        segments.append(_segment(table, row, cells))
    if built_in and start_year >= ALEUTIANS_YEAR + 1:
        warn(
            f"'{ALEUTIANS}' is the record as of {ALEUTIANS_YEAR}, and takes every segment to have "
            f"been quiet from then to {start_year:g}; it lacks later great earthquakes, such "
            "as those of 1986 and 2021, so give a table of your own for a real forecast"
        )
    return segments


def _segment(table: Table, row: int, cells: Row) -> Segment:
    """Make the segment of one row, whose numbers are in `cells`, less the empty ones."""
    for given, needed in _NEEDS:
        if given in cells and needed not in cells:
            raise table.error(row, needed, f"a number is missing; {given} needs it")
    models = _from_mean(table, row, cells) if "mean_years" in cells else {}
    if "log10_mean" in cells:
        models["lognormal"] = Lognormal(cells["log10_mean"], cells["log10_sd"])
    if "normal_mean_years" in cells:
        _aperiodicity(table, row, cells, "normal_")
        models["normal"] = Normal(cells["normal_mean_years"], cells["normal_sd_years"])
    next_magnitude = math.nan
    if "mmin" in cells:
        if cells["last_magnitude"] < cells["mmin"]:
            mend = "give the last mainshock of mmin or more"
            raise table.error(row, "last_magnitude", f"it is below mmin; {mend}")
        terms = cells["mmin"], cells["last_magnitude"], _moment_rate(table, row, cells)
        models["time_predictable"] = NORTH_PACIFIC.interval(*terms)
        next_magnitude = float(NORTH_PACIFIC.next_magnitude(*terms))
    if not models:
        mend = "give it, or log10_mean and log10_sd, or mmin, last_magnitude and a moment rate"
        raise table.error(row, "mean_years", f"a number is missing; {mend}")
    if PLATE[0] in cells and math.isnan(moment_rate(cells)):
        needs = "it gives no slip-predictable magnitude without length_km and width_km"
        warn(str(table.error(row, PLATE[0], needs)))
    return Segment(
        name=table.text("segment")[row],
        last_event_year=cells.get("last_event_year", math.nan),
        models={name: models[name] for name in ORDER if name in models},
        next_magnitude=next_magnitude,
        default_scatter="bpt" in models and not {"sd_years", "aperiodicity"} & set(cells),
        moment_rate_dyn_cm_yr=moment_rate(cells),
    )


def _from_mean(table: Table, row: int, cells: Row) -> dict[str, Renewal]:
    aperiodicity = cells.get("aperiodicity", DEFAULT_APERIODICITY)
    if "sd_years" in cells:
        if "aperiodicity" in cells:
            raise table.error(row, "sd_years", "give this or aperiodicity, not both")
        aperiodicity = _aperiodicity(table, row, cells)
    usable = list(MODELS) if "last_event_year" in cells else ["poisson"]
    return {name: MODELS[name].from_mean(cells["mean_years"], aperiodicity) for name in usable}


def _aperiodicity(table: Table, row: int, cells: Row, prefix: str = "") -> float:
    mean = cells[f"{prefix}mean_years"]
    sd = cells[f"{prefix}sd_years"]
    low, high = (mean * ratio for ratio in APERIODICITY_RANGE)
    if not low <= sd <= high:
        raise table.error(row, f"{prefix}sd_years", f"{sd:g} is outside {low:g} to {high:g} years")
    return sd / mean


def _moment_rate(table: Table, row: int, cells: Row) -> float:
    """One that Papadimitriou's relations can take."""
    rate = moment_rate(cells)
    if math.isnan(rate):
        raise table.error(row, RATE, f"a number is missing; mmin needs it, or {', '.join(PLATE)}")
    low, high = MOMENT_RATE_RANGE_DYN_CM_YR
    if not low <= rate <= high:
        found = f"with the length and width it gives {rate:.2g} dyn cm a year"
        raise table.error(row, PLATE[0], f"{found}, outside {low:g} to {high:g}")
    return rate
