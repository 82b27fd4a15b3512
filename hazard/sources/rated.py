"""A source with one total rate: given, or balanced to a slip rate or a moment rate."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import Field, model_validator

from hazard.schema import Number, problem
from hazard.sources.base import Source
from hazard.sources.mfd import GutenbergRichter, Mfd, Tabulated
from hazard.tables import Inputs

_MOST_MOMENT_NM_YR = 2e22
_WAYS = ("rate", "slip_rate_mm_yr", "moment_rate_nm_yr")


class RatedSource(Source):
    rate: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """Events a year, over the whole of `mfd`."""
    slip_rate_mm_yr: Annotated[Number, Field(ge=0, le=300)] | None = None
    """In place of `rate`."""
    moment_rate_nm_yr: Annotated[Number, Field(ge=0)] | None = None
    """In place of `rate`, in N m a year."""
    rigidity_gpa: Annotated[Number, Field(ge=1, le=200)] = 30.0
    """Turns slip into moment."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        given = [way for way in _WAYS if getattr(self, way) is not None]
        if len(given) > 1:
            raise problem(given[1], f"cannot stand beside {given[0]}; give one of them")
        if not given and not isinstance(self.mfd, Tabulated):
            raise problem("rate", "is missing; give it, or slip_rate_mm_yr or moment_rate_nm_yr")
        if (self.moment_rate_nm_yr or 0) > _MOST_MOMENT_NM_YR:
            raise problem("moment_rate_nm_yr", "is above the whole earth's; divide dyn cm by 1e7")
        if self._balanced and isinstance(self.mfd, GutenbergRichter) and self.mfd.conserve == "a":
            raise problem("mfd.conserve", f"cannot be 'a': every branch keeps {given[0]}")
        return self

    @abstractmethod
    def area_km2(self, inputs: Inputs) -> float:
        """Of the surface that slips."""

    @property
    def _balanced(self) -> bool:
        return self.slip_rate_mm_yr is not None or self.moment_rate_nm_yr is not None

    def total_rate(self, inputs: Inputs) -> float:
        if self.rate is not None:
            return self.rate
        if self.slip_rate_mm_yr is not None:
            moment_nm = self.rigidity_gpa * self.area_km2(inputs) * self.slip_rate_mm_yr * 1e12
        elif self.moment_rate_nm_yr is not None:
            moment_nm = self.moment_rate_nm_yr
        else:
            assert isinstance(self.mfd, Tabulated)
            return sum(self.mfd.rates)
        return moment_nm / self.mfd.moment_per_event_nm()

    def mfds(self, stated: Source) -> tuple[Mfd, Mfd]:
        if self._balanced and isinstance(self.mfd, GutenbergRichter):
            balanced = self.mfd.model_copy(update={"conserve": "budget"})
            return balanced, balanced
        if self._balanced:
            return self.mfd, self.mfd
        return super().mfds(stated)

    def _not_of_cells(self) -> list[str]:
        return [*super()._not_of_cells(), *_WAYS, "rigidity_gpa", "mfd"]
