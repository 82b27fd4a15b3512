"""A magnitude that releases all the moment stored since the last event."""

from typing import Annotated, Literal, NoReturn, Self

from pydantic import BeforeValidator, Field, model_validator

from hazard.errors import DefaultWarning, InputError, warn
from hazard.occurrence import Occurrence, stored_magnitude
from hazard.occurrence.arguments import MOMENT_RATE_RANGE_DYN_CM_YR
from hazard.schema import BadKey, Number, problem
from hazard.sources.mfd import Bins, Mfd, OneMfd, Single, exponential_by_default

_LOWEST, _HIGHEST = MOMENT_RATE_RANGE_DYN_CM_YR
_MAG_RANGE = (4.0, 10.0)
_NOTABLE_GROWTH = 0.1  # of the magnitude, within the window


class SlipPredictable(Mfd):
    """Shimazaki and Nakata (1980), as Jacob and Hauksson (1983) apply it in their section 3.4.7.

    The source's `rate` still sets the mean interval. Were that balanced to this magnitude, it
    would equal the years elapsed, and every source would be just due, whatever its history.
    """

    type: Literal["slip_predictable"]
    moment_rate_dyn_cm_yr: Annotated[Number, Field(ge=_LOWEST, le=_HIGHEST)] | None = None
    """Stored since `occurrence.last_event_year`. It sets the one magnitude, never the `rate`."""
    slip_rate_mm_yr: Annotated[Number, Field(gt=0, le=300)] | None = None
    """In its place, over the source's area and with its `rigidity_gpa`."""
    year: Number | None = None
    """Until which it is stored; by default `occurrence.start_year`."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.moment_rate_dyn_cm_yr is None) == (self.slip_rate_mm_yr is None):
            raise problem("moment_rate_dyn_cm_yr", "give either this or slip_rate_mm_yr")
        return self

    def check(self, how: Occurrence | None) -> None:
        """Refuse a source's `occurrence` if it does not say how long the moment is stored."""
        if how is None or how.last_event_year is None or how.start_year is None:
            raise problem(
                "occurrence", "mfd.type slip_predictable needs its last_event_year and start_year"
            )
        end_year = how.start_year + how.years
        if self.year is not None and not how.start_year <= self.year <= end_year:
            window = f"{how.start_year:g} to {end_year:g}"
            raise problem("mfd.year", f"{self.year:g} is outside the window, {window}")
        if self._year(how) <= how.last_event_year:
            raise problem("mfd.year", f"nothing is stored by {self._year(how):g}; give a later one")

    def as_single(self, how: Occurrence, rate_dyn_cm_yr: float) -> Single:
        assert how.last_event_year is not None
        years = self._year(how) - how.last_event_year
        mag, at_end = stored_magnitude(rate_dyn_cm_yr, [years, years + how.years]).tolist()
        low, high = _MAG_RANGE
        if not low <= mag <= high:
            stored = f"{years:g} years at {rate_dyn_cm_yr:.2g} dyn cm a year store M{mag:.1f}"
            raise BadKey("mfd", f"{stored}, outside {low:g} to {high:g}")
        if self.year is None and at_end - mag > _NOTABLE_GROWTH:
            warn(
                f"a slip-predictable magnitude is taken as {mag:.2f}, at the window's start, but "
                f"grows to {at_end:.2f} by its end; choose with mfd.year",
                DefaultWarning,
            )
        return Single(type="single", mag=mag)

    def _year(self, how: Occurrence) -> float:
        assert how.start_year is not None
        return how.start_year if self.year is None else self.year

    # Its source replaces it by a `Single` before any of these is needed.
    def _unresolved(self) -> NoReturn:
        raise InputError("mfd: a slip-predictable magnitude is not known here; give a single one")

    @property
    def smallest(self) -> float:
        self._unresolved()

    @property
    def largest(self) -> float:
        self._unresolved()

    def bins(self, step: float, reference: Mfd) -> Bins:
        self._unresolved()

    def moment_per_event_nm(self) -> float:
        self._unresolved()


RatedMfd = Annotated[
    OneMfd | SlipPredictable, Field(discriminator="type"), BeforeValidator(exponential_by_default)
]
