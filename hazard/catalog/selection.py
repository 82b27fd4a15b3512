"""The `catalog` section: from files to the mainshocks that count."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hazard.arrays import Mask
from hazard.catalog import steps
from hazard.catalog.completeness import Completeness, Periods, time_span
from hazard.catalog.conventions import (
    Conventions,
    DateOrder,
    DepthUnit,
    Direction,
    Headers,
    UtcOffset,
)
from hazard.catalog.declustering import Window, decluster
from hazard.catalog.location_quality import Quality, quality
from hazard.catalog.magnitudes import Rules, to_mw
from hazard.catalog.merging import merge
from hazard.catalog.reader import read_events
from hazard.errors import InputError, warn
from hazard.geometry import sphere
from hazard.lazy import pd
from hazard.schema import (
    Depth,
    File,
    Magnitude,
    Number,
    Outline,
    Positive,
    Section,
    Weight,
    checked,
    listed,
    problem,
)
from hazard.tables import Inputs

# QuakeML's words for what is not a natural earthquake, and the two-letter codes of ANSS and ISF.
# HORUS marks them with an x.
_UNNATURAL = re.compile(
    r"blast|explo|quarry|mining|collapse|burst|nuclear|sonic|boom|thunder|acoustic|ice ?quake|slide"
    r"|avalanche|eruption|meteor|crash|road cut|induced|anthropogenic|reservoir|fluid|not existing"
    r"|other event|duplicate|^(qb|ex|nt|ls|bc|mi|rs|th|x|[ks][chimnrx])$"
)


class QualityWeights(Section):
    A: Weight = 1.0
    """Location errors up to 2.5 km."""
    B: Weight = 1.0
    """Up to 5 km."""
    C: Weight = 1.0
    """Up to 10 km."""
    D: Weight = 1.0
    """Larger."""
    unknown: Weight = 1.0
    """None given."""


class Catalog(Section):
    file: Annotated[tuple[File, ...], Field(min_length=1), BeforeValidator(listed)]
    """One, or several by falling priority."""
    columns: Headers = ()
    """Our names to a plain table's headers, such as `{depth: Herdtiefe}`."""
    depth_unit: DepthUnit | None = None
    """Of depths and location errors, where a file does not say; by default km."""
    depth_positive: Direction | None = None
    """By default depths that are all negative are heights."""
    date_order: DateOrder | None = None
    """Of dates such as 01/02/2024, where no other date settles it."""
    utc_offset_hours: UtcOffset | None = None
    """East of UTC, for a single file whose times name no zone."""
    duplicate_seconds: Positive = 30.0
    """Events of two files this close are one."""
    duplicate_km: Positive = 100.0
    """Likewise."""
    to_mw: Rules = Field("fugro_2014", validate_default=True)
    """`fugro_2014`, `jacob_hauksson_1983`, `none`, or rules; the first that fits applies."""
    min_mag: Magnitude | None = None
    """In Mw."""
    min_depth_km: Depth | None = None
    """Shallower events are left out."""
    max_depth_km: Depth | None = None
    """Deeper events are left out."""
    outline: Outline | None = None
    """Lon and lat around the events to keep."""
    decluster: Literal[Window, "none"] = "gardner_knopoff"
    """The windows."""
    foreshocks: bool = True
    """Windows reach back in time too."""
    completeness: Periods = ()
    """Needed to count a rate: rows, or `fugro_2014` for Table 4-1 of Fugro (2014)."""
    mag_rounding: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """If magnitudes are rounded to 0.1, "M4.0 and up" counts from 3.95."""
    pattern_from: Literal["complete", "all"] = "complete"
    """`all` also smooths incomplete mainshocks, which helps a thin catalogue."""
    quality: Annotated[tuple[Quality, ...], BeforeValidator(listed)] | None = None
    """Classes that place the rate, such as `[A, B]`; the total stays."""
    quality_weights: QualityWeights = Field(default_factory=QualityWeights)
    """Likewise."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        mags = [period.mag for period in self.completeness]
        if len(set(mags)) < len(mags):
            raise problem("completeness", "two rows have the same mag")
        if mags and self.min_mag is not None and self.min_mag > min(mags):
            raise problem(
                "min_mag",
                f"{self.min_mag:g} removes events that completeness counts from M{min(mags):g}; "
                "raise that instead",
            )
        if len(self.file) > 1 and any(period.start is None for period in self.completeness):
            raise problem(
                "completeness", "merged files begin at different times; give each row a start"
            )
        if len(self.file) > 1 and self.utc_offset_hours:
            raise problem(
                "utc_offset_hours",
                "would move every file's times; put the zone in that file's header instead, "
                f"as in 'time (UTC{self.utc_offset_hours:+g})'",
            )
        return self

    @property
    def conventions(self) -> Conventions:
        return Conventions(**{key: getattr(self, key) for key in Conventions.model_fields})

    @property
    def name(self) -> str:
        return " + ".join(map(str, self.file))

    def merged(self, inputs: Inputs) -> pd.DataFrame:
        """Every earthquake once, in Mw."""
        files = [inputs.read(path, read_events, self.conventions) for path in self.file]
        return inputs.once(
            (self.file, self.conventions, self.duplicate_seconds, self.duplicate_km, self.to_mw),
            lambda: to_mw(merge(files, self.duplicate_seconds, self.duplicate_km), self.to_mw),
        )

    def selected(self, inputs: Inputs, needing: Sequence[str] = ("time", "mag")) -> pd.DataFrame:
        """Natural earthquakes within the limits, that have the columns in `needing`."""
        events = self.merged(inputs)
        for kind in filter(_UNNATURAL.search, events["event_type"].unique()):
            events = self._keep(events, events["event_type"] != kind, f"of the type '{kind}'")
        by_depth = self.min_depth_km is not None or self.max_depth_km is not None
        for column in dict.fromkeys([*needing, "depth"] if by_depth else needing):
            known = events[column].notna()
            mend = f"; if a column has it, map it with columns.{column}=HEADER"
            events = self._keep(events, known, f"without a {column}", mend)
            if not known.all():
                warn(
                    f"{self.name}: {(~known).sum():,} events without a {column} are left out",
                    share=float((~known).mean()),
                )
        if self.min_mag is not None:
            events = self._keep(events, events["mag"] >= self.min_mag, "below min_mag")
        if (top := self.min_depth_km) is not None:
            events = self._keep(events, events["depth"] >= top, "shallower than min_depth_km")
        if (bottom := self.max_depth_km) is not None:
            events = self._keep(events, events["depth"] <= bottom, "deeper than max_depth_km")
        if self.outline is not None:
            within = sphere.inside(events["lon"], events["lat"], self.outline)
            events = self._keep(events, within, "outside the outline")
        return events

    def mainshocks(self, inputs: Inputs) -> pd.DataFrame:
        events = self.selected(inputs)
        if self.decluster == "none":
            return events
        return decluster(events, self.decluster, self.foreshocks)

    def weighted(self, events: pd.DataFrame) -> pd.DataFrame:
        """Add the columns `quality` and `weight`, and drop the classes that do not count."""
        classes = quality(events)
        weight = classes.map(dict(self.quality_weights)).astype(float)
        weight = weight if self.quality is None else weight * classes.isin(self.quality)
        return self._keep(
            events.assign(quality=classes, weight=weight), weight > 0, "of other quality"
        )

    def counted(self, inputs: Inputs) -> "Counted":
        if not self.completeness:
            raise InputError("completeness is missing; give rows such as [{mag: 4.5, start: 1990}]")
        return inputs.once((self, "counted"), lambda: self._count(inputs))

    def _count(self, inputs: Inputs) -> "Counted":
        everything = self.merged(inputs)
        mainshocks = self.mainshocks(inputs)
        span = time_span(everything)
        periods = Completeness.of(self.completeness, span)
        complete = self._keep(
            mainshocks, periods.covers(mainshocks), "outside the complete periods"
        )
        pattern = self.weighted(mainshocks if self.pattern_from == "all" else complete)
        return Counted(
            mainshocks=mainshocks,
            complete=complete,
            pattern=pattern,
            periods=periods,
            span=span,
            smallest_mag=everything["mag"].min(),
        )

    def _keep(
        self, events: pd.DataFrame, which: pd.Series | Mask, why_not: str, mend: str = ""
    ) -> pd.DataFrame:
        kept = steps.keep(events, which, why_not)
        if kept.empty:
            raise InputError(
                f"{self.name}: no event is left; the last {len(events):,} are {why_not}{mend}"
            )
        return kept


@dataclass(frozen=True)
class Counted:
    """A catalogue's mainshocks: `pattern` says where they happen, and `complete` how often."""

    mainshocks: pd.DataFrame
    complete: pd.DataFrame
    pattern: pd.DataFrame
    periods: Completeness
    span: tuple[float, float]
    smallest_mag: float

    def yearly(self, b: float) -> float:
        """The likeliest annual rate from the lowest complete magnitude, given b."""
        self.periods.check(self.complete, self.span, self.smallest_mag, b)
        return len(self.complete) / self.periods.effective_years(b)


def prepare(
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], **settings: object
) -> pd.DataFrame:
    """Read, merge, convert to Mw, select and decluster catalogues, as a smoothed source does.

    Parameters
    ----------
    file : path or sequence of path
        One catalogue, or several by falling priority.
    **settings
        The other keys of a study's `catalog` section, such as `min_mag`, `min_depth_km`,
        `decluster` and `completeness`.

    Returns
    -------
    DataFrame
        The mainshocks, with the columns of `hazard.read_catalog`, `quality` and `weight`.
        `attrs["steps"]` says what each step removed.

    Examples
    --------
    >>> events = hazard.catalog.prepare("builtin:gcmt_alaska.csv", min_depth_km=100)
    >>> events.attrs["steps"][1]
    '4 removed: listed twice; ... left'
    """
    return prepared(checked(Catalog, {"file": file, **settings}))


def prepared(catalog: Catalog) -> pd.DataFrame:
    inputs = Inputs()
    if catalog.completeness:
        return catalog.counted(inputs).pattern
    return catalog.weighted(catalog.mainshocks(inputs))
