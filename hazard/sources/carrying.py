"""From a rate known above one magnitude to that of a distribution which starts at another."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from hazard.errors import InputError
from hazard.sources.mfd import Continuous, Gradient, Mfd

_STEP = 1e-5  # of b and of mmax; central differences are then good to 1e-9


class Carry(NamedTuple):
    """It keeps the density of magnitudes, so that leaving out small events changes no others."""

    from_mag: float
    to_mag: float | None = None  # if not the distribution's own mmin
    power: float = 0.0  # what is known is the events, or with 1.5 their moment
    b: float | None = None  # that carries it, if not the distribution's own
    already: float = 1.0  # the part of the factor that the source's rate has in it

    def factor(self, mfd: Mfd) -> float:
        assert isinstance(mfd, Continuous)
        if mfd.mmax <= self.from_mag:
            raise InputError(
                f"mfd.mmax: {mfd.mmax:g} must be above M{self.from_mag:g}, where its rate starts"
            )
        own = mfd if self.b is None else mfd.model_copy(update={"b": self.b})
        to_mag = own.mmin if self.to_mag is None else self.to_mag
        ratio = own.above(to_mag, self.power) / own.above(self.from_mag, self.power)
        return float(ratio) / self.already


def factor(carries: Sequence[Carry], mfd: Mfd) -> float:
    return prod(carry.factor(mfd) for carry in carries)


def carried(gradient: Gradient, carries: Sequence[Carry], mfd: Mfd) -> Gradient:
    """With the factor, and with how that changes."""

    def slope(name: str) -> float:
        ends = (mfd.model_copy(update={name: getattr(mfd, name) + x}) for x in (_STEP, -_STEP))
        higher, lower = (factor(carries, end) for end in ends)
        return (higher - lower) / (2 * _STEP)

    own = factor(carries, mfd)
    return Gradient(
        mag=gradient.mag,
        share=own * gradient.share,
        by_b=own * gradient.by_b + slope("b") * gradient.share,
        by_mmax=own * gradient.by_mmax + slope("mmax") * gradient.share,
        moving=own * gradient.moving,
    )
