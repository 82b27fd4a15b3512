"""What a ground-motion model declares, and what all share: coefficients and interpolation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from hazard.arrays import Floats, Indices
from hazard.context import FIELDS, Context
from hazard.errors import InputError, RangeWarning, warn
from hazard.imt import PGV_PERIOD, imt_name, only_from_openquake
from hazard.tables import read_table

# The kind of earthquake that a form of a model is for.
Tectonics = Literal["intraslab", "interface", "crustal"]
# Part of an equation: a number, or an array that broadcasts to (period, *context).
Term = Float[Array, "..."] | float
Coefficients = Mapping[str, Float[Array, "..."]]
Ranges = Mapping[str, tuple[float, float]]

SUBDUCTION: tuple[Tectonics, ...] = ("intraslab", "interface")
LN_CM_S2_PER_G = math.log(980.665)
LN_10 = math.log(10)
LOWEST_SIGMA = 0.31  # of any model, so that the lowest `sigma_shift` leaves it positive
# By field of `Context`, as they follow a number.
UNITS = {
    **dict.fromkeys(FIELDS, " km"),
    **dict.fromkeys(("mag", "vs30measured", "backarc", "site_number"), ""),
    **dict.fromkeys(("rake", "dip", "azimuth", "hypo_lon", "hypo_lat"), " degrees"),
    "vs30": " m/s",
    "z1pt0": " m",
}
ROUNDING = 1e-6  # relative: a limit that has been through float32 is still on the limit


def quantity(field: str, value: float) -> str:
    """A value of one of `Context`'s fields, with its unit."""
    return f"{float(f'{value:.4g}'):g}{UNITS[field]}"


class Motion(NamedTuple):
    """A lognormal ground motion in its measure's units. For MMI, `ln_median` is the mean itself.

    `tau` is sigma's between-event part, NaN if unpublished.
    """

    ln_median: Term
    sigma: Term
    tau: Term


# Arguments: the coefficients of one period, those of PGA, and the context.
Equation = Callable[[Coefficients, Coefficients, Context], Motion]


@dataclass(frozen=True, eq=False, kw_only=True)
class GroundMotionModel:
    """One form of a model: its equation for one kind of earthquake, and what to know of it."""

    name: str
    region: Tectonics
    equation: Equation
    # A column `c:x:y` stands in for `c` if x and y are each the region or one of `tags`.
    coefficients: Path
    # The fields of `Context` that the equation reads. It must accept NaN for a basin depth.
    inputs: tuple[str, ...]
    # A short citation.
    paper: str
    # Empty if we know of none.
    doi: str = ""
    # How the two horizontal components were made one. Empty if the source does not say.
    component: str = ""
    # Stated applicability, (low, high) by field of `Context`. A missing field is unconfirmed.
    ranges: Ranges
    tags: tuple[str, ...] = ()
    # Up to this published period, spectral acceleration may not fall below PGA.
    pga_floor_s: float = 0.0
    # Depths at which the median bends; the engine's table does not interpolate across them.
    depth_edges_km: tuple[float, ...] = ()
    # Likewise in Vs30, where it may also jump: numbers in m/s, or names of coefficients.
    vs30_limits: tuple[float | str, ...] = ()
    # Whether the motion is constant between those limits.
    site_classes: bool = False
    # Given Vs30, the shortest and longest spectral periods, if those are not the table's.
    min_period_s: Callable[[float], float] = lambda vs30: 0.0
    max_period_s: Callable[[float], float] = lambda vs30: math.inf
    # Given period and Vs30, something the user should know.
    caveat: Callable[[float, float], str | None] = lambda period_s, vs30: None
    # Files outside this package that define it. A store keeps their hashes.
    own_files: tuple[Path, ...] = ()

    @property
    def on_host(self) -> bool:
        """Whether it runs outside JAX, so that `predict` cannot be traced."""
        return False

    @property
    def real_models(self) -> tuple["GroundMotionModel", ...]:
        """Those that it is put together from, or itself."""
        return (self,)

    def site_kinds(self, site_numbers: Floats) -> Indices:
        """Equal for sites that it cannot tell apart by their `site_number`."""
        return np.zeros(len(site_numbers), np.int64)

    @cached_property
    def table(self) -> dict[str, Floats]:
        table = read_table(self.coefficients, {"period": ("period",)}, others=True)
        columns = {}
        for header in sorted(table.cells, key=lambda header: header.count(":")):
            name, *conditions = header.split(":")
            if {self.region, *self.tags}.issuperset(conditions):
                columns[name] = table.numbers(header, gaps=True)
        return columns

    def spectral_range_s(self, vs30: float | None = None) -> tuple[float, float]:
        """The shortest and longest period, at that Vs30 or at any. NaN if there are none."""
        spectral = self.table["period"][self.table["period"] > 0]
        if not spectral.size:
            return math.nan, math.nan
        if vs30 is None:
            return spectral[0], spectral[-1]
        return max(spectral[0], self.min_period_s(vs30)), min(spectral[-1], self.max_period_s(vs30))

    def imts_in_words(self, vs30: float | None = None) -> str:
        peaks = ", ".join(imt_name(t) for t in (0, PGV_PERIOD) if t in self.table["period"])
        first, last = self.spectral_range_s(vs30)
        if math.isnan(first):
            return f"{peaks} only"
        spectral = imt_name(first) if first == last else f"periods from {first:g} to {last:g} s"
        return f"{peaks} and {spectral}" if peaks else spectral

    def covers(self, period_s: float, vs30: float) -> bool:
        first, last = self.spectral_range_s(vs30)
        return first <= period_s <= last if period_s > 0 else period_s in self.table["period"]

    def check_period(self, period_s: float, vs30: float) -> None:
        if not self.covers(period_s, vs30):
            narrowed = period_s > 0 and self.imts_in_words(vs30) != self.imts_in_words()
            site = f" at Vs30 {vs30:g} m/s" if narrowed else ""
            further = only_from_openquake(imt_name(period_s))
            mend = ". Name a model of OpenQuake's that has it, as openquake:NAME" if further else ""
            raise InputError(
                f"{self.name} does not cover {imt_name(period_s)}{site}; "
                f"it has {self.imts_in_words(vs30)}{mend}"
            )

    def swayed(self, periods_s: Sequence[float]) -> dict[float, str]:
        """The measures whose motion changes when they are asked for together, each with why."""
        return {}

    def outside(self, used: Ranges, how_far: bool = True) -> str:
        """In words, the limits that are passed; empty if none is. NaN passes none."""
        passed = []
        for field, (low, high) in self.ranges.items():
            least, most = used.get(field, (low, high))
            for side, limit, value, beyond in [
                ("below", low, least, low - least > ROUNDING * abs(low)),
                ("above", high, most, most - high > ROUNDING * abs(high)),
            ]:
                if beyond:
                    reached = f" (to {quantity(field, value)})" if how_far else ""
                    passed.append(f"{field} {side} {quantity(field, limit)}{reached}")
        return ", ".join(passed)

    def warn_outside(self, used: Ranges, how_far: bool = True) -> None:
        """`used` has the lowest and highest value of some fields of `Context`.

        Without `how_far` the words do not depend on those values, so Python shows them only once.
        A model that has no values beyond its range raises `InputError` instead.
        """
        if passed := self.outside(used, how_far):
            warn(f"{self.name} ({self.region}) is used beyond its range: {passed}", RangeWarning)

    def depth_edges(self, periods_s: Sequence[float]) -> list[float] | None:
        """In km. None if the motion is too rough, in depth or in distance, for any table."""
        return list(self.depth_edges_km)

    def vs30_edges(self, periods_s: Sequence[float]) -> list[float] | None:
        """`vs30_limits` in m/s, at those periods and for the PGA that drives their soil.

        None if the motion cannot be interpolated in Vs30.
        """
        rows = self._rows_around([0.0, *periods_s]).ravel()
        edges = [self.table[x][rows] if isinstance(x, str) else [x] for x in self.vs30_limits]
        return [float(edge) for some in edges for edge in some]

    def _rows_around(self, periods_s: Sequence[float]) -> Int[np.ndarray, "2 period"]:
        """The published periods below and above each one; the same if it is published."""
        published = self.table["period"]
        if not all(published[0] <= period <= published[-1] for period in periods_s):
            raise ValueError(f"{self.name} has no coefficients for some of {list(periods_s)}")
        below = published.searchsorted(periods_s, "right") - 1
        return np.stack([below, published.searchsorted(periods_s)])

    @cached_property
    def _columns(self) -> dict[str, Float[np.ndarray, " published"]]:
        return {name: np.nan_to_num(x).astype(np.float32) for name, x in self.table.items()}

    def predict(self, periods_s: Sequence[float], context: Context) -> Motion:
        """Motions of shape (period, *context), for periods that passed `check_period`.

        Between published periods, ln median and sigma are linear in ln period.
        """
        published = self.table["period"]
        pga_row = np.abs(published).argmin()
        floored = (published > 0) & (published <= self.pga_floor_s)
        needs_pga = floored[self._rows_around(periods_s)].any()
        evaluated_s = [*periods_s, 0.0] if needs_pga and 0 not in periods_s else periods_s
        rows = self._rows_around(evaluated_s)
        share = np.array(
            [
                0.0 if low == high else math.log(period / low) / math.log(high / low)
                for period, low, high in zip(evaluated_s, *published[rows], strict=True)
            ],
            np.float32,
        )
        sides = 2 if share.any() else 1
        rows = rows[:sides]
        return _predict(
            context,
            equation=self.equation,
            coefficients={name: column[rows] for name, column in self._columns.items()},
            pga={name: column[pga_row] for name, column in self._columns.items()},
            weight=np.stack([1 - share, share])[:sides],
            floored=floored[rows] if needs_pga else None,
            period_count=len(periods_s),
        )


@partial(jax.jit, static_argnames=("equation", "period_count"))
def _predict(
    context: Context,
    *,
    equation: Equation,
    coefficients: Mapping[str, Float[Array, "side period"]],
    pga: Mapping[str, Float[Array, ""]],
    weight: Float[Array, "side period"],
    floored: Bool[Array, "side period"] | None,
    period_count: int,
) -> Motion:
    """The sides are the published periods below and above; there is one if all are published.

    Coefficients are arguments, so that other periods and a model's other forms compile nothing.
    Rows are combined by reductions: picking them by index stops XLA from vectorising the equation.
    """
    shape = jnp.broadcast_shapes(*(jnp.shape(getattr(context, name)) for name in FIELDS))
    spread = (..., *[None] * len(shape))
    c = {name: column[spread] for name, column in coefficients.items()}
    motion = equation(c, pga, context)
    ln_median, sigma, tau = (jnp.broadcast_to(part, weight.shape + shape) for part in motion)
    if floored is not None:
        ln_pga = jnp.where(c["period"] == 0, ln_median, -jnp.inf).max(axis=(0, 1))
        ln_median = jnp.where(floored[spread], jnp.maximum(ln_median, ln_pga), ln_median)

    def interpolated(part: Float[Array, "side period ..."]) -> Float[Array, "period ..."]:
        return (weight[spread] * part).sum(axis=0)[:period_count]

    return Motion(
        ln_median=interpolated(ln_median), sigma=interpolated(sigma), tau=interpolated(tau)
    )
