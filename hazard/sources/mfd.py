"""Magnitude distributions."""

import math
from abc import abstractmethod
from functools import partial
from types import ModuleType
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import scipy  # its submodules load on first use
from jaxtyping import Float
from pydantic import BeforeValidator, Field, model_validator

from hazard.arrays import Floats
from hazard.moment import moment_nm
from hazard.schema import Magnitude, Number, Section, checked, problem
from hazard.sources.largest import FROM_AREA, Largest, Shift

LN_10 = math.log(10)
Slope = Annotated[Number, Field(gt=0, le=3)]
# A number, or an array of NumPy or of JAX: the same lines give the bins and their derivatives.
Values = Any


class Bins(NamedTuple):
    """Magnitudes, and the multiple of a cell's rate that acts at each."""

    mag: Float[np.ndarray, " bin"]
    share: Float[np.ndarray, " bin"]


class Gradient(NamedTuple):
    """Bins, and how they change. What a distribution does not define is zero."""

    mag: Float[np.ndarray, " bin"]
    share: Float[np.ndarray, " bin"]
    by_b: Float[np.ndarray, " bin"]  # the derivative of the share
    by_mmax: Float[np.ndarray, " bin"]
    moving: Float[np.ndarray, " bin"]  # the share times how fast the magnitude moves with mmax


class Mfd(Section):
    # The key that may be `from_area`, and that has a shift.
    largest_key: ClassVar[str] = ""

    @property
    def from_area(self) -> bool:
        return getattr(self, self.largest_key, None) == FROM_AREA

    @property
    def shift(self) -> float | None:
        return getattr(self, f"{self.largest_key}_shift", None)

    def ending_at(self, mag: float) -> Self:
        """With this plain number for its largest magnitude, and no shift."""
        key = self.largest_key
        return checked(type(self), dict(self) | {key: mag, f"{key}_shift": None})

    @property
    @abstractmethod
    def smallest(self) -> float: ...

    @property
    @abstractmethod
    def largest(self) -> float: ...

    @abstractmethod
    def bins(self, step: float, reference: "Mfd") -> Bins:
        """The source's rate is stated for `reference`, the distribution before any branch."""

    @abstractmethod
    def moment_per_event_nm(self) -> float:
        """All moment released, from magnitude zero up, for each event that `bins` counts."""


class Single(Mfd):
    largest_key = "mag"

    type: Literal["single"]
    mag: Largest
    """The one magnitude. On a `fault`, `from_area` is that whose rupture just fills it."""
    mag_shift: Shift = None
    """Added to `mag`, on a fault or in a zone."""

    @property
    def smallest(self) -> float:
        return self.mag

    @property
    def largest(self) -> float:
        return self.mag

    def bins(self, step: float, reference: Mfd) -> Bins:
        return Bins(np.array([self.mag]), np.ones(1))

    def moment_per_event_nm(self) -> float:
        return float(moment_nm(self.mag))


def check_rising(mags: tuple[float, ...]) -> None:
    if np.any(np.diff(mags) <= 0):
        raise problem("mags", "list each once, from the smallest up")


class Tabulated(Mfd):
    """Yearly rates at these magnitudes; only their proportions, if the source has a rate."""

    type: Literal["tabulated"]
    mags: tuple[Magnitude, ...] = Field(min_length=1, max_length=2000)
    """Rising."""
    rates: tuple[Annotated[Number, Field(ge=0)], ...]
    """A year at each; only proportions, if the source has a rate."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.rates) != len(self.mags):
            raise problem("rates", f"{len(self.rates)} rates for {len(self.mags)} magnitudes")
        if not any(self.rates):
            raise problem("rates", "are all zero")
        check_rising(self.mags)
        return self

    @property
    def smallest(self) -> float:
        return self.mags[0]

    @property
    def largest(self) -> float:
        return self.mags[-1]

    def bins(self, step: float, reference: Mfd) -> Bins:
        return Bins(np.array(self.mags), np.array(self.rates) / sum(self.rates))

    def moment_per_event_nm(self) -> float:
        return float(np.average(moment_nm(np.array(self.mags)), weights=self.rates))


class Continuous(Mfd):
    """In bins of `step` from mmin, the last perhaps partial, each with its exact integral."""

    largest_key = "mmax"

    mmin: Magnitude
    """The lower edge of the first bin."""
    mmax: Largest
    """The largest magnitude. On a `fault`, `from_area` is that whose rupture just fills it."""
    mmax_shift: Shift = None
    """Added to `mmax`, on a fault or in a zone."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.from_area and self.mmax <= self.mmin:
            raise problem("mmax", f"{self.mmax:g} must be above mmin ({self.mmin:g})")
        return self

    @property
    def smallest(self) -> float:
        return self.mmin

    @property
    def largest(self) -> float:
        return self.mmax

    @abstractmethod
    def above(self, mag: Values, power: float = 0.0) -> Values:
        """The integral of 10^(power m) times the density from `mag` to mmax, up to a constant."""

    def _starts(self, step: float) -> Floats:
        return self.mmin + step * np.arange(
            max(1, math.ceil((self.mmax - self.mmin) / step - 1e-9))
        )

    def bins(self, step: float, reference: Mfd) -> Bins:
        edges = np.append(self._starts(step), self.mmax)
        above = self.above(edges)
        return Bins((edges[:-1] + edges[1:]) / 2, np.maximum(-np.diff(above), 0) / above[0])

    def moment_per_event_nm(self) -> float:
        return float(moment_nm(0) * self.above(0.0, 1.5) / self.above(self.mmin))


def _exponential(slope: float, low: Values, high: Values) -> Values:
    """The integral of 10^(slope m)."""
    return 10 ** (slope * low) * (high - low) * scipy.special.exprel(slope * LN_10 * (high - low))


class TruncatedNormal(Continuous):
    type: Literal["truncated_normal"]
    mean: Magnitude
    """Before truncation."""
    sd: Annotated[Number, Field(ge=0.001, le=2)]
    """Before truncation."""

    @model_validator(mode="after")
    def _within(self) -> Self:
        if self.from_area:
            return self
        if not self.mmin - 3 * self.sd <= self.mean <= self.mmax + 3 * self.sd:
            raise problem("mean", f"{self.mean:g} is far outside {self.mmin:g} to {self.mmax:g}")
        return self

    def above(self, mag: Values, power: float = 0.0) -> Values:
        # Weighting a normal density by an exponential only moves and scales it.
        shift = power * LN_10 * self.sd
        low, high = ((m - self.mean) / self.sd - shift for m in (mag, self.mmax))
        mass = scipy.special.ndtr(high) - scipy.special.ndtr(low)
        return 10 ** (power * self.mean) * math.exp(shift**2 / 2) * mass


class YoungsCoppersmith(Continuous):
    """Youngs and Coppersmith (1985), Bull. Seism. Soc. Am. 75, 939.

    Exponential up to a box half a unit wide that ends at mmax, as high as the density one unit
    below its start.
    """

    type: Literal["youngs_coppersmith"]
    b: Slope
    """Of the exponential part."""

    def above(self, mag: Values, power: float = 0.0) -> Values:
        start = self.mmax - 0.5
        box = 10 ** (-self.b * (start - 1)) * _exponential(power, np.maximum(mag, start), self.mmax)
        return _exponential(power - self.b, np.minimum(mag, start), start) + box


class TaperedGutenbergRichter(Continuous):
    """Kagan (2002), Geophys. J. Int. 148, 520: exceedances fall by exp(-moment / corner moment)."""

    type: Literal["tapered_gutenberg_richter"]
    b: Slope
    """Well below the corner."""
    corner_mag: Magnitude
    """Where the taper reaches 1/e."""

    @model_validator(mode="after")
    def _corner_above_mmin(self) -> Self:
        if self.corner_mag <= self.mmin:
            raise problem("corner_mag", f"{self.corner_mag:g} must be above mmin ({self.mmin:g})")
        return self

    def _exceeding(self, mag: Values, power: float) -> Values:
        return 10 ** ((power - self.b) * mag) * np.exp(-(10 ** (1.5 * (mag - self.corner_mag))))

    def above(self, mag: Values, power: float = 0.0) -> Values:
        ends = self._exceeding(mag, power) - self._exceeding(self.mmax, power)
        if not power:
            return ends
        # By parts.
        return (
            ends + power * LN_10 * scipy.integrate.quad(self._exceeding, mag, self.mmax, power)[0]
        )


class AlternativeCharacteristic(Continuous):
    """Two exponentials: the upper one ends at mmax, and releases a given share of the moment."""

    type: Literal["alternative_characteristic"]
    b: Annotated[Number, Field(gt=0, lt=1.5)]
    """Of the lower part."""
    upper_b: Slope
    """Of the upper part."""
    upper_width: Annotated[Number, Field(gt=0)]
    """Of the upper part, in magnitude."""
    upper_moment_share: Annotated[Number, Field(gt=0, lt=1)]
    """Of the moment of all earthquakes, however small."""

    @model_validator(mode="after")
    def _two_parts(self) -> Self:
        if not self.from_area and self.mmax - self.upper_width <= self.mmin:
            raise problem("upper_width", f"{self.upper_width:g} leaves no lower part above mmin")
        return self

    def above(self, mag: Values, power: float = 0.0) -> Values:
        start = self.mmax - self.upper_width
        height = upper_height(self.b, self.upper_b, self.upper_width, self.upper_moment_share)
        beyond = mag - start
        lower = _exponential(power - self.b, np.minimum(beyond, 0), 0)
        upper = _exponential(power - self.upper_b, np.maximum(beyond, 0), self.upper_width)
        return 10 ** (power * start) * (lower + height * upper)


def upper_height(b: float, upper_b: float, width: float, moment_share: float) -> float:
    """Of two exponentials, the upper's density over the lower's, where they meet."""
    lower_moment = 1 / ((1.5 - b) * LN_10)
    upper_moment = _exponential(1.5 - upper_b, 0, width)
    return float(moment_share / (1 - moment_share) * lower_moment / upper_moment)


class GutenbergRichter(Continuous):
    """The exponential distribution of magnitudes, truncated at both ends."""

    type: Literal["gutenberg_richter"] = "gutenberg_richter"
    b: Slope
    """The slope of log10 rate against magnitude."""
    a: Annotated[Number, Field(ge=-15, le=20)] | None = None
    """In place of the source's `rate`, which is then 10^(a - b mmin) - 10^(a - b mmax): log10 of
    the yearly count of M ≥ 0, cumulative. Branches on `b`, `mmin` and `mmax` keep it."""
    conserve: Literal["rate", "a", "moment"] = "rate"
    """What a branch on `b` or `mmax` keeps of a `rate`; a balanced source keeps its moment."""

    def above(self, mag: Values, power: float = 0.0) -> Values:
        return _exponential(power - self.b, mag, self.mmax)

    def bins(self, step: float, reference: Mfd) -> Bins:
        """The shares sum to 1 unless `conserve` keeps something other than the stated rate."""
        return self._shaped(reference, self._starts(step))

    def gradient(self, step: float, reference: Mfd) -> Gradient:
        """The bins with their derivatives by b and by mmax.

        An Mmax on a bin's edge shortens that bin as it falls and opens a new one as it rises. The
        two derivatives differ slightly, and this gives their mean.
        """
        sides = []
        steps = (self.mmax - self.mmin) / step
        counts = {max(1, math.ceil(steps - 1e-9)), math.floor(steps + 1e-9) + 1}
        for count in counts:
            starts = self.mmin + step * np.arange(count)
            mag, share = self._shaped(reference, starts)
            held = self._held(reference)
            by = _jacobian(self.conserve, starts.astype(np.float32), self.b, self.mmax, held)
            (_, mag_by_mmax), (share_by_b, share_by_mmax) = jax.device_get(by)
            weight = 1 / len(counts)
            sides.append(
                Gradient(
                    mag=mag,
                    share=weight * share,
                    by_b=weight * share_by_b,
                    by_mmax=weight * share_by_mmax,
                    moving=weight * share * mag_by_mmax,
                )
            )
        return jax.tree.map(lambda *parts: np.concatenate(parts), *sides)

    def _shaped(self, reference: Mfd, starts: Floats) -> Bins:
        held = self._held(reference)
        return Bins(*_bins(self.conserve, starts, self.b, self.mmax, held, np))

    def _held(self, reference: Mfd) -> float:
        assert isinstance(reference, GutenbergRichter)
        return float(ln_conserved(self.conserve, reference.b, reference.mmin, reference.mmax, np))


def exponential_by_default(mfd: Any) -> Any:
    return {"type": "gutenberg_richter"} | mfd if isinstance(mfd, dict) else mfd


OneMfd = (
    GutenbergRichter
    | Single
    | TruncatedNormal
    | YoungsCoppersmith
    | Tabulated
    | TaperedGutenbergRichter
    | AlternativeCharacteristic
)
AnyMfd = Annotated[OneMfd, Field(discriminator="type"), BeforeValidator(exponential_by_default)]


def _bins(
    conserve: str, starts: Values, b: Values, mmax: Values, held: float, xp: ModuleType
) -> tuple[Values, Values]:
    """In numpy for a run, and in JAX for its derivatives. `held` is the ln of what is conserved."""
    edges = xp.append(starts, mmax)
    above = xp.exp(-b * LN_10 * (edges - starts[0]))
    share = -xp.diff(above) / (1 - above[-1])
    scale = xp.exp(held - ln_conserved(conserve, b, starts[0], mmax, xp))
    return (edges[:-1] + edges[1:]) / 2, share * scale


_jacobian = jax.jit(jax.jacfwd(partial(_bins, xp=jnp), argnums=(2, 3)), static_argnums=0)


def ln_conserved(what: str, b: Values, mmin: Values, mmax: Values, xp: ModuleType) -> Values:
    """When there is one event a year, up to a constant.

    `moment` is that of the events from mmin; `budget`, a balanced source's, is from magnitude zero.
    """
    if what == "rate":
        return 0.0
    ln_ten_to_a = b * LN_10 * mmin - xp.log(-xp.expm1(-b * LN_10 * (mmax - mmin)))
    if what == "a":
        return ln_ten_to_a
    # The integral of 10^(1.5 m) over the density, in a form that holds through b = 1.5.
    lowest = mmin if what == "moment" else 0.0
    span = mmax - lowest
    growth = (1.5 - b) * LN_10 * span
    small = abs(growth) < 0.01
    safe = xp.where(small, 1, growth)
    ln_gain = xp.where(small, growth / 2 + growth**2 / 24, xp.log(xp.expm1(safe) / safe))
    return ln_ten_to_a + xp.log(b * span) + (1.5 - b) * LN_10 * lowest + ln_gain
