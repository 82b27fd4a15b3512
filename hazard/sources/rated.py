"""A source with one total rate: given, from an a-value, or balanced to slip or moment."""

from abc import abstractmethod
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hazard.moment import DYN_CM_PER_NM
from hazard.schema import BadKey, Number, Weight, problem
from hazard.sources.base import Source
from hazard.sources.mfd import GutenbergRichter, Mfd, Tabulated
from hazard.sources.slip_predictable import RatedMfd, SlipPredictable
from hazard.tables import Inputs

_MOST_A_YEAR = 1e6
_MOST_MOMENT_NM_YR = 2e22
_WAYS = ("rate", "slip_rate_mm_yr", "moment_rate_nm_yr")


class RatedSource(Source):
    mfd: RatedMfd  # type: ignore[assignment]
    """Its magnitudes; `type` is by default `gutenberg_richter`."""
    rate: Annotated[Number, Field(ge=0, le=_MOST_A_YEAR)] | None = None
    """Events a year, over the whole of `mfd`."""
    slip_rate_mm_yr: Annotated[Number, Field(ge=0, le=300)] | None = None
    """In place of `rate`."""
    moment_rate_nm_yr: Annotated[Number, Field(ge=0)] | None = None
    """In place of `rate`, in N m a year."""
    rigidity_gpa: Annotated[Number, Field(ge=1, le=200)] = 30.0
    """Turns slip into moment."""
    share: Weight | None = None
    """For one part of a mapped feature, its share of the whole one's rate, `a` or moment rate."""

    @model_validator(mode="before")
    @classmethod
    def _no_file(cls, data: Any) -> Any:
        """A block with a `file` has by now become a source for each feature."""
        if not isinstance(data, dict) or data.get("type") not in ("fault", "area"):
            return data
        for key in "trace", "polygon":
            if isinstance(name := data.get(key), str):
                said = f"takes a list of [lon, lat]; for a GIS file's features, write file: {name}"
                raise problem(key, f"{said} in its place")
        if "file" in data:
            raise problem("file", "cannot be in a branch; give it a block of its own in sources")
        return data

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        given = [way for way in _WAYS if getattr(self, way) is not None]
        given += ["mfd.a"] * (self._a is not None)
        if isinstance(self.mfd, SlipPredictable) and given != ["rate"]:
            raise problem(
                given[-1] if given else "rate",
                "with a slip-predictable magnitude, give rate alone, as 1 / the mean interval; "
                "the slip or moment rate goes under mfd",
            )
        if len(given) > 1:
            raise problem(given[1], f"cannot stand beside {given[0]}; give one of them")
        if not given and not isinstance(self.mfd, Tabulated):
            raise problem(
                "rate", "is missing; give it, or slip_rate_mm_yr or moment_rate_nm_yr, or mfd.a"
            )
        if self._a is not None and getattr(self.mfd, "conserve", None) == "moment":
            raise problem("mfd.conserve", "cannot be 'moment': every branch keeps mfd.a")
        if (self.moment_rate_nm_yr or 0) > _MOST_MOMENT_NM_YR:
            raise problem("moment_rate_nm_yr", "is above the whole earth's; divide dyn cm by 1e7")
        if self._balanced and isinstance(self.mfd, GutenbergRichter) and self.mfd.conserve == "a":
            raise problem("mfd.conserve", f"cannot be 'a': every branch keeps {given[0]}")
        return self

    def _check_mfd(self) -> None:
        self._check_from_area()
        if isinstance(self.mfd, SlipPredictable):
            self.mfd.check(self.occurrence)
            if self.share not in (None, 1):
                raise problem("mfd.type", "slip_predictable needs a source in one piece")

    def in_setting(self, tectonics: str, magnitude_step: float) -> Self:
        return super().in_setting(tectonics, magnitude_step).with_plain_magnitudes()

    def with_plain_magnitudes(self) -> Self:
        """With `from_area` or `slip_predictable` worked out, and any shift added."""
        mfd = self.mfd
        if isinstance(mfd, SlipPredictable):
            assert self.occurrence
            rate = mfd.moment_rate_dyn_cm_yr or (
                DYN_CM_PER_NM * self._moment_nm(mfd.slip_rate_mm_yr or 0.0, Inputs())
            )
            return self.model_copy(update={"mfd": mfd.as_single(self.occurrence, rate)})
        if not (mfd.from_area or mfd.shift):
            return self
        mag = self._unshifted_mag() + (mfd.shift or 0.0)
        try:
            return self.model_copy(update={"mfd": mfd.ending_at(mag)})
        except BadKey as error:
            whence = "the fault's area" if mfd.from_area else "its shift"
            said = f"{error.reason}; {whence} makes {mfd.largest_key} {mag:.2f}"
            raise BadKey(f"mfd.{error.key}", said) from None

    def _unshifted_mag(self) -> float:
        return self.mfd.largest

    @property
    def _a(self) -> float | None:
        return getattr(self.mfd, "a", None)

    @abstractmethod
    def area_km2(self, inputs: Inputs) -> float:
        """Of the surface that slips."""

    @property
    def _balanced(self) -> bool:
        return self.slip_rate_mm_yr is not None or self.moment_rate_nm_yr is not None

    def total_rate(self, inputs: Inputs) -> float:
        # Each part slips at the whole feature's rate, so its area has already given it its share.
        whole = self.share is None or self.slip_rate_mm_yr is not None
        return self._stated_rate(inputs) * (1.0 if whole else self.share or 0.0)

    def _stated_rate(self, inputs: Inputs) -> float:
        if self.rate is not None:
            return self.rate
        if isinstance(mfd := self.mfd, GutenbergRichter) and mfd.a is not None:
            rate = 10 ** (mfd.a - mfd.b * mfd.mmin) - 10 ** (mfd.a - mfd.b * mfd.mmax)
            if rate > _MOST_A_YEAR:
                raise BadKey("mfd.a", f"gives {rate:.3g} events a year; it is a logarithm")
            return rate
        if self.slip_rate_mm_yr is not None:
            moment_nm = self._moment_nm(self.slip_rate_mm_yr, inputs)
        elif self.moment_rate_nm_yr is not None:
            moment_nm = self.moment_rate_nm_yr
        else:
            assert isinstance(self.mfd, Tabulated)
            return sum(self.mfd.rates)
        return moment_nm / self.mfd.moment_per_event_nm()

    def _moment_nm(self, slip_mm: float, inputs: Inputs) -> float:
        return self.rigidity_gpa * self.area_km2(inputs) * slip_mm * 1e12

    def mfds(self, stated: Source) -> tuple[Mfd, Mfd]:
        if self._a is not None:
            # The rate has `a` in it, so sources that differ only in that share their bins.
            own = self.mfd.model_copy(update={"conserve": "a", "a": None})
            return own, own
        if self._balanced and isinstance(self.mfd, GutenbergRichter):
            balanced = self.mfd.model_copy(update={"conserve": "budget"})
            return balanced, balanced
        if self._balanced:
            return self.mfd, self.mfd
        return super().mfds(stated)

    def _not_of_cells(self) -> list[str]:
        return [*super()._not_of_cells(), *_WAYS, "rigidity_gpa", "share", "mfd"]
