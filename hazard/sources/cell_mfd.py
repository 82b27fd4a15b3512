"""Magnitude distributions that differ from cell to cell, from the columns of a grid's file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.schema import Magnitude, Number, Section, problem
from hazard.sources.cells import CellMfds
from hazard.sources.mfd import LN_10, Slope, check_rising, ln_conserved

MOST_SHARES = 50_000_000  # distributions times magnitudes
_EXACT_MMAXES = 32
_PARTS_OF_A_BIN = 4


class CellTable(Section):
    """Yearly rates at these magnitudes."""

    type: Literal["cell_table"]
    mags: tuple[Magnitude, ...] = Field(min_length=1, max_length=2000)
    """Rising."""
    columns: tuple[str, ...]
    """Those with the events a year at each, in place of `rate_column`."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.columns) != len(self.mags):
            raise problem("columns", f"{len(self.columns)} columns for {len(self.mags)} magnitudes")
        check_rising(self.mags)
        return self

    @property
    def smallest(self) -> float:
        return self.mags[0]

    def largest(self, columns: Mapping[str, Floats]) -> float:
        return self.mags[-1]

    def rates(self, columns: Mapping[str, Floats]) -> tuple[Floats, CellMfds]:
        """Each cell's total rate, and its shares of that."""
        rates = np.column_stack([columns[name] for name in self.columns])
        total = rates.sum(axis=1)
        share = rates / np.where(total > 0, total, 1)[:, None]
        mfds = CellMfds(mag=np.array(self.mags), share=share, mfd_of_cell=np.arange(len(total)))
        return total, mfds


def _number_or_column(kind: Any) -> BeforeValidator:
    """Without this, a number out of range would pass for the name of a column."""

    def checked(given: Any) -> Any:
        try:
            return given if isinstance(given, str) else TypeAdapter(kind).validate_python(given)
        except ValidationError as error:
            raise ValueError(f"found {given!r}; {error.errors()[0]['msg'].lower()}") from None

    return BeforeValidator(checked)


class CellGutenbergRichter(Section):
    type: Literal["cell_gutenberg_richter"]
    mmin: Magnitude
    """The lower edge of the first bin, in every cell."""
    b: Annotated[float | str, _number_or_column(Slope)]
    """A number, or the name of a column."""
    mmax: Annotated[float | str, _number_or_column(Magnitude)]
    """Likewise."""
    b_shift: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Added in every cell, for a branch set."""
    mmax_shift: Annotated[Number, Field(ge=-3, le=3)] = 0.0
    """Likewise."""
    conserve: Literal["rate", "a", "moment"] = "rate"
    """What those shifts keep."""
    rate_from_mag: Magnitude | None = None
    """The column of rates counts events from this magnitude; by default from `mmin`."""
    step: Annotated[Number, Field(ge=0.001, le=1)] | None = None
    """Of the bins; by default `calc.magnitude_step`."""

    @property
    def smallest(self) -> float:
        return self.mmin

    def largest(self, columns: Mapping[str, Floats]) -> float:
        return float(np.max(self.of_cells(self.mmax, columns)) + self.mmax_shift)

    @staticmethod
    def of_cells(given: float | str, columns: Mapping[str, Floats]) -> Floats:
        return columns[given] if isinstance(given, str) else np.full(len(columns["rate"]), given)

    def rates(self, columns: Mapping[str, Floats]) -> tuple[Floats, CellMfds]:
        """Each cell's total rate, and its shares of that."""
        pairs = [self.of_cells(self.b, columns), self.of_cells(self.mmax, columns)]
        (stated_b, stated_mmax), mfd_of_cell = np.unique(pairs, axis=1, return_inverse=True)
        b = stated_b + self.b_shift
        mmax = stated_mmax + self.mmax_shift
        from_mag = self.mmin if self.rate_from_mag is None else self.rate_from_mag
        if (lowest := min(mmax.min(), stated_mmax.min())) <= (mmin := max(self.mmin, from_mag)):
            raise InputError(f"mfd.mmax: {lowest:g} in some cell must be above mmin ({mmin:g})")
        if b.min() <= 0 or mmax.max() > 10:
            raise InputError("mfd: with its shifts, b must be positive and mmax at most 10")
        mag, share = _binned(self.mmin, b, mmax, self.step or 0.1)
        before = ln_conserved(self.conserve, stated_b, from_mag, stated_mmax, np)
        after = ln_conserved(self.conserve, b, from_mag, mmax, np)
        if from_mag != self.mmin:
            after += ln_conserved("a", b, self.mmin, mmax, np) - ln_conserved(
                "a", b, from_mag, mmax, np
            )
        total = columns["rate"] * np.exp(before - after + np.zeros(len(b)))[mfd_of_cell]
        return total, CellMfds(mag=mag, share=share, mfd_of_cell=mfd_of_cell)


def _binned(mmin: float, b: Floats, mmax: Floats, step: float) -> tuple[Floats, Floats]:
    """Magnitudes, and shares (mfd, mag). Each bin acts at its centre, and the last may be partial.

    If there are very many such centres, each last bin is shared between two fixed magnitudes that
    lie a quarter of a step apart, in the proportions that keep its centre.
    """
    count = math.ceil((mmax.max() - mmin) / step - 1e-9)
    if len(b) * count * _PARTS_OF_A_BIN > MOST_SHARES:
        raise InputError(
            f"mfd: {len(b):,} distributions in {count:,} bins are too many; round b and mmax"
        )
    edges = np.minimum(mmin + step * np.arange(count + 1), mmax[:, None])
    above = np.exp(-b[:, None] * LN_10 * (edges - mmin))
    owner, number = np.nonzero(np.diff(edges) > 1e-9)
    share = (-np.diff(above) / (1 - above[:, -1:]))[owner, number]
    mag = (edges[owner, number] + edges[owner, number + 1]) / 2
    if len(np.unique(mmax)) > _EXACT_MMAXES:
        fine = step / _PARTS_OF_A_BIN
        below, beyond = np.divmod(((mag - mmin) / fine).round(7), 1)
        mag = mmin + fine * np.concatenate([below, below + 1])
        share = np.concatenate([share * (1 - beyond), share * beyond])
        owner = np.tile(owner, 2)
    used = share > 0
    distinct, column = np.unique(mag[used].round(9), return_inverse=True)
    shares = np.zeros((len(b), len(distinct)))
    np.add.at(shares, (owner[used], column), share[used])
    return distinct, shares


CellMfd = CellTable | CellGutenbergRichter
