"""OpenQuake's magnitude distributions, with the bins that it makes of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from hazard.convert.findings import Unsupported
from hazard.convert.job import Job
from hazard.convert.nrml import Node
from hazard.moment import IASPEI, moment_nm
from hazard.sources.mfd import upper_height

SLIP_CONSTANT = IASPEI  # OpenQuake balances slip with this, and all else with HANKS_KANAMORI
_MOST_BINS = 10_000
_UNTAPERED_MAG = 9.05  # the corner that OpenQuake takes a plain Gutenberg-Richter to have
_TAPERED_FROM_MAG = 4.0


class Table(NamedTuple):
    mags: tuple[float, ...]
    rates: tuple[float, ...]

    def table(self, least_mag: float) -> "Table":
        """In order, and without empty bins or those below `least_mag`."""
        rates: dict[float, float] = {}
        for mag, rate in sorted(zip(self.mags, self.rates, strict=True)):
            if rate and mag >= least_mag:
                rates[mag] = rates.get(mag, 0) + rate
        return Table(tuple(rates), tuple(rates.values()))

    def split(self) -> tuple["Table", float]:
        """Its shape and its size. Shapes are rounded, so that like points can share one."""
        total = sum(self.rates) or 1.0
        return self._replace(rates=tuple(float(f"{r / total:.6g}") for r in self.rates)), total


class Exponential(NamedTuple):
    """A bin holds 10^(a - b m) at its lower edge less that at its upper edge."""

    a: float
    b: float
    mmin: float
    mmax: float
    step: float
    of_one_km2: bool = False  # until its fault's area is known

    def table(self, least_mag: float) -> Table:
        mags = _centres(self.mmin, self.mmax, self.step)
        return Table(mags, tuple(map(self.rate_at, mags))).table(least_mag)

    def edges(self, least_mag: float) -> tuple[float, float] | None:
        """The lowest and highest of the bins that count, if any do."""
        return _edges(self.mmin, self.mmax, self.step, least_mag)

    def rate_at(self, mag: float) -> float:
        return self.between(mag - self.step / 2, mag + self.step / 2)

    def between(self, low: float, high: float) -> float:
        return 10 ** (self.a - self.b * low) - 10 ** (self.a - self.b * high)

    def split(self) -> tuple["Exponential", float]:
        return self._replace(a=0.0), 10**self.a

    def checked(self) -> "Exponential":
        if not (0 < self.b <= 3 and abs(self.a) < 30):
            raise Unsupported(f"a = {self.a:g} and b = {self.b:g} are beyond our limits")
        if not 0 <= self.mmin <= self.mmax - self.step + 1e-9 or self.mmax > 10:
            raise Unsupported(f"magnitudes {self.mmin:g} to {self.mmax:g} are no range of bins")
        if self.mmax - self.mmin > _MOST_BINS * self.step:
            raise Unsupported(f"bins of {self.step:g} are too narrow")
        return self

    def with_moment_of(self, other: "Exponential") -> "Exponential":
        """With the `a` at which it releases as much, between its limits before they are rounded."""
        return self._replace(a=self.a + math.log10(other.moment() / self.checked().moment()))

    def slipping(
        self, slip_mm_yr: float, rigidity_gpa: float, area_km2: float, constant: float
    ) -> "Exponential":
        """With the `a` at which it releases this slip, from magnitude zero up.

        `constant` is log10 of the moment at magnitude zero, in N m.
        """
        if min(slip_mm_yr, rigidity_gpa) <= 0 or self.checked().b >= 1.5:
            raise Unsupported("a rate of slip needs a rigidity, both positive, and b below 1.5")
        log_moment = math.log10(slip_mm_yr * rigidity_gpa * area_km2) + 12
        log_largest = (1.5 - self.b) * self.mmax + constant
        share = (1.5 - self.b) / self.b * (1 - 10 ** (-self.b * self.mmax))
        return self._replace(a=log_moment - log_largest + math.log10(share))

    def moment(self) -> float:
        """Up to a constant."""
        growth = (1.5 - self.b) * math.log(10)
        span = self.mmax - self.mmin
        gain = math.expm1(growth * span) / growth if growth else span
        return float(self.b * 10**self.a * math.exp(growth * self.mmin) * gain)


class Characteristic(NamedTuple):
    """The alternative characteristic distribution: two exponentials, with `rate` in all."""

    rate: float
    b: float
    upper_b: float
    upper_width: float
    upper_moment_share: float
    mmin: float
    mmax: float
    step: float

    def table(self, least_mag: float) -> Table:
        """The outer bins may reach past the limits, which the rate is for."""
        lower, upper = self.parts()
        mags = _centres(self.mmin, self.mmax, self.step)
        rates = []
        for mag in mags:
            low = mag - self.step / 2
            high = mag + self.step / 2
            start = min(max(upper.mmin, low), high)
            rates.append(lower.between(low, start) + upper.between(start, high))
        return Table(mags, tuple(rates)).table(least_mag)

    def split(self) -> tuple["Characteristic", float]:
        return self._replace(rate=1.0), self.rate

    def checked(self) -> "Characteristic":
        Exponential(0.0, self.upper_b, self.mmin, self.mmax, self.step).checked()
        if not (self.rate > 0 and 0 < self.b < 1.5 and 0 < self.upper_moment_share < 1):
            raise Unsupported("it needs a positive rate, bGR below 1.5, and gamma from 0 to 1")
        if not 0 < self.upper_width < self.mmax - self.mmin:
            raise Unsupported(f"deltaMagAC = {self.upper_width:g} does not fit in its magnitudes")
        return self

    def with_moment_of(self, other: "Characteristic") -> "Characteristic":
        return self._replace(rate=self.rate * other._moment() / self.checked()._moment())

    def _moment(self) -> float:
        return sum(part.moment() for part in self.parts())

    def parts(self) -> tuple[Exponential, Exponential]:
        start = self.mmax - self.upper_width
        height = upper_height(self.b, self.upper_b, self.upper_width, self.upper_moment_share)
        upper_a = self.upper_b * start + math.log10(height * self.b / self.upper_b)
        lower = Exponential(self.b * start, self.b, self.mmin, start, self.step)
        upper = Exponential(upper_a, self.upper_b, start, self.mmax, self.step)
        total = lower.between(self.mmin, start) + upper.between(start, self.mmax)
        more = math.log10(self.rate / total)
        return lower._replace(a=lower.a + more), upper._replace(a=upper.a + more)


Mfd = Table | Exponential | Characteristic


@dataclass(frozen=True, eq=False)
class PerPoint:
    """The different distributions of the points of one grid."""

    mfds: tuple[Mfd, ...]


def each_of(mfd: Mfd | PerPoint) -> tuple[Mfd, ...]:
    return mfd.mfds if isinstance(mfd, PerPoint) else (mfd,)


@lru_cache(maxsize=4096)
def _edges(low: float, high: float, step: float, least_mag: float) -> tuple[float, float] | None:
    mags = [mag for mag in _centres(low, high, step) if mag >= least_mag]
    return (round(mags[0] - step / 2, 6), round(mags[-1] + step / 2, 6)) if mags else None


def _centres(low: float, high: float, step: float) -> tuple[float, ...]:
    """OpenQuake moves both limits to the nearest multiple of the bin width, halves upwards."""
    first = math.floor(low / step + 0.5)
    last = math.floor(high / step + 0.5)
    return _stepped(first * step + step / 2, step, last - first)


def _stepped(first: float, step: float, count: int) -> tuple[float, ...]:
    """By repeated addition, so that one on a limit falls to the same side as in OpenQuake."""
    return tuple(accumulate([first, *[step] * count]))[:count]


def read(node: Node, job: Job) -> Mfd:
    if node.tag == "truncGutenbergRichterMFD":
        node.only("aValue bValue minMag maxMag binWidth slipRate rigidity")
        if not node.get("slipRate"):
            return _exponential(node, node.number("aValue"), job)
        slip = node.number("slipRate"), node.number("rigidity")
        return (
            _exponential(node, 0.0, job)
            .slipping(*slip, 1.0, SLIP_CONSTANT)
            ._replace(of_one_km2=True)
        )
    if node.tag == "taperedGutenbergRichterMFD":
        return _tapered(node, job)
    if node.tag == "alternativeCharacteristicMFD":
        return _characteristic(node, job)
    if node.tag == "incrementalMFD":
        return incremental(node)
    if node.tag == "arbitraryMFD":
        node.only("", "magnitudes occurRates")
        return _table(node, node.child("magnitudes").numbers(), node.child("occurRates").numbers())
    if node.tag == "YoungsCoppersmithMFD":
        node.only("minMag bValue characteristicMag binWidth characteristicRate totalMomentRate")
        by_moment = bool(node.get("totalMomentRate"))
        size = "totalMomentRate" if by_moment else "characteristicRate"
        names = "minMag", "bValue", "characteristicMag", "binWidth", size
        return _youngs_coppersmith(node, by_moment, *map(node.number, names))
    raise Unsupported(f"we have no counterpart of <{node.tag}>")


def _exponential(node: Node, a: float, job: Job) -> Exponential:
    return Exponential(
        a=a,
        b=node.number("bValue"),
        mmin=node.number("minMag"),
        mmax=node.number("maxMag"),
        step=job.number("width_of_mfd_bin"),
    ).checked()


def _tapered(node: Node, job: Job) -> Table:
    """As a table, since OpenQuake divides each bin by what a far corner would leave of it."""
    node.only("aValue bValue minMag maxMag cornerMag binWidth")
    plain = _exponential(node, node.number("aValue"), job)
    corner = node.number("cornerMag")
    if not plain.mmin < corner <= 12:
        raise node.error(f"has cornerMag = {corner:g}; put it above minMag, and below 12")

    def in_bin(mag: float, corner_mag: float) -> float:
        low, high = (
            10 ** (-plain.b * edge)
            * math.exp((moment_nm(_TAPERED_FROM_MAG) - moment_nm(edge)) / moment_nm(corner_mag))
            for edge in (mag - plain.step / 2, mag + plain.step / 2)
        )
        return low - high

    mags, rates = plain.table(0.0)
    left = (in_bin(mag, corner) / in_bin(mag, _UNTAPERED_MAG) for mag in mags)
    return Table(mags, tuple(rate * share for rate, share in zip(rates, left, strict=True)))


def _characteristic(node: Node, job: Job) -> Characteristic:
    """Stated by its total rate and gamma, or by each part's rate above some magnitude."""
    by_parts = bool(node.get("refMagGR"))
    stated = "refMagGR rateRefGR refMagAC rateRefAC" if by_parts else "gamma totalRate"
    node.only(f"minMag maxMag binWidth bGR bAC deltaMagAC {stated}")
    mfd = Characteristic(
        rate=1.0 if by_parts else node.number("totalRate"),
        b=node.number("bGR"),
        upper_b=node.number("bAC"),
        upper_width=node.number("deltaMagAC"),
        upper_moment_share=0.5 if by_parts else node.number("gamma"),
        mmin=node.number("minMag"),
        mmax=node.number("maxMag"),
        step=job.number("width_of_mfd_bin"),
    ).checked()
    if not by_parts:
        return mfd
    total = 0.0
    scales = []
    for part, name in zip(mfd.parts(), ("GR", "AC"), strict=True):
        mag = node.number(f"refMag{name}")
        rate = node.number(f"rateRef{name}")
        if not (0 <= mag < part.mmax and rate > 0):
            raise node.error(f"needs a positive rateRef{name}, at a magnitude below {part.mmax:g}")
        scales.append(rate / part.between(mag, part.mmax))
        total += scales[-1] * part.between(part.mmin, part.mmax)
    # Before they were scaled, the two parts released alike.
    return mfd._replace(rate=total, upper_moment_share=scales[1] / sum(scales))


def incremental(node: Node) -> Table:
    rates = node.only("minMag binWidth", "occurRates").child("occurRates").numbers()
    return _even(node, node.number("minMag"), node.number("binWidth"), rates)


def _even(node: Node, first: float, step: float, rates: tuple[float, ...]) -> Table:
    return _table(node, tuple(first + i * step for i in range(len(rates))), rates)


def _table(node: Node, mags: tuple[float, ...], rates: tuple[float, ...]) -> Table:
    if len(mags) != len(rates) or min(rates, default=-1) < 0:
        raise node.error("needs one rate for each magnitude, and none negative")
    return Table(mags, rates)


def _youngs_coppersmith(
    node: Node, by_moment: bool, low: float, b: float, middle: float, step: float, size: float
) -> Table:
    """Youngs and Coppersmith (1985). As a table, since each bin is either in the box or not."""
    start = middle - 0.25
    unit = Exponential(a=0.0, b=b, mmin=low, mmax=start + 0.5, step=step if step > 0 else math.inf)
    unit.checked()
    # All for a = 0. The box is as high as the density one unit below its start.
    height = b * math.log(10) * 10 ** (-b * (start - 1))
    if by_moment:
        if b >= 1.5:
            raise node.error(f"has no finite moment rate with b = {b:g}")
        below = b / (1.5 - b) * 10 ** (-b * start) * moment_nm(start)
        box = height * (moment_nm(start + 0.5) - moment_nm(start)) / (1.5 * math.log(10))
        scale = size / (below + box)
    else:
        scale = size / (height * 0.5)
    mags = _centres(low, middle + 0.25, step)
    rates = (unit.rate_at(mag) if low <= mag < start else height * step for mag in mags)
    return _table(node, mags, tuple(scale * rate for rate in rates))


def read_many(node: Node, count: int, job: Job) -> list[Mfd]:
    """Of a multi-point source, where one value may stand for all the points."""

    def each(tag: str) -> tuple[float, ...]:
        if tag == "bin_width" and not node.children(tag):
            return (job.number("width_of_mfd_bin"),) * count
        values = node.child(tag).numbers()
        if len(values) not in (1, count):
            raise node.child(tag).error(f"has {len(values)} values for {count} points")
        return values * (count // len(values))

    def lists(tag: str) -> list[tuple[float, ...]]:
        values = node.child(tag).numbers()
        lengths = each("lengths")
        if len(values) != sum(lengths):
            raise node.child(tag).error(f"has {len(values)} values, not {sum(lengths):g}")
        return [values[start:end] for start, end in pairwise([0, *accumulate(map(int, lengths))])]

    def rows_of(tags: str) -> Iterator[tuple[Any, ...]]:
        node.only("kind size", tags)
        return zip(*map(each, tags.split()), strict=True)

    kind = node.get("kind")
    if kind == "truncGutenbergRichterMFD":
        tags = "a_val b_val min_mag max_mag bin_width"
        return [Exponential(*row).checked() for row in rows_of(tags)]
    if kind == "alternativeCharacteristicMFD":
        tags = "total_rate b_GR b_AC delta_m_AC gamma min_mag max_mag bin_width"
        return [Characteristic(*row).checked() for row in rows_of(tags)]
    if kind == "YoungsCoppersmithMFD":
        by_moment = bool(node.children("total_moment_rate"))
        size = "total_moment_rate" if by_moment else "char_rate"
        tags = f"min_mag b_val char_mag bin_width {size}"
        return [_youngs_coppersmith(node, by_moment, *row) for row in rows_of(tags)]
    if kind == "incrementalMFD":
        node.only("kind size", "min_mag bin_width occurRates lengths")
        rows = zip(each("min_mag"), each("bin_width"), lists("occurRates"), strict=True)
        return [_even(node, *row) for row in rows]
    if kind == "arbitraryMFD":
        node.only("kind size", "magnitudes occurRates lengths")
        pairs = zip(lists("magnitudes"), lists("occurRates"), strict=True)
        return [_table(node, *pair) for pair in pairs]
    raise Unsupported(f"we have no counterpart of a <multiMFD> of the kind '{kind}'")
