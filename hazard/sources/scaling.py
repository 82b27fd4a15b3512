"""Magnitude scaling: the median area of a rupture, and its length and width."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from hazard.arrays import Floats
from hazard.schema import BY_MAGNITUDE, Magnitude, Number, Section, checked, one_or_several, problem


class Line(NamedTuple):
    """log10 of the area in km2 is `intercept + slope * mag`."""

    intercept: float
    slope: float

    def area_km2(self, mag: Floats | float) -> Floats:
        return 10 ** (self.intercept + self.slope * np.asarray(mag))

    def grown(self, by_mag: float) -> "Line":
        return self._replace(intercept=self.intercept + self.slope * by_mag)


class Relation(NamedTuple):
    strike_slip: Line
    reverse: Line
    normal: Line
    flatter: Line | None = None  # it takes over where it crosses them

    @classmethod
    def for_any_rake(cls, intercept: float, slope: float, flatter: Line | None = None) -> Self:
        line = Line(intercept, slope)
        return cls(strike_slip=line, reverse=line, normal=line, flatter=flatter)

    def line(self, rake: float) -> Line:
        if not 45 < abs(rake) < 135:
            return self.strike_slip
        return self.reverse if rake > 0 else self.normal


SCALING = {
    # PEER report 2018/03.
    "peer": Relation.for_any_rake(-4.0, 1.0),
    # Wells and Coppersmith (1994), Bull. Seism. Soc. Am. 84, 974, Table 2A.
    "wells_coppersmith": Relation(
        strike_slip=Line(-3.42, 0.90), reverse=Line(-3.99, 0.98), normal=Line(-2.87, 0.82)
    ),
    # Strasser, Arango and Bommer (2010), Seism. Res. Lett. 81, 941, Tables 1 and 2.
    "strasser_interface": Relation.for_any_rake(-3.476, 0.952),
    "strasser_intraslab": Relation.for_any_rake(-3.225, 0.890),
    # The rest are as OpenQuake 3.26.2 has them. Leonard (2014), Bull. Seism. Soc. Am. 104, 2953.
    "leonard_2014_interplate": Relation(
        strike_slip=Line(-3.99, 1.0), reverse=Line(-4.0, 1.0), normal=Line(-4.0, 1.0)
    ),
    "leonard_2014_stable": Relation(
        strike_slip=Line(-4.18, 1.0), reverse=Line(-4.19, 1.0), normal=Line(-4.19, 1.0)
    ),
    # Thingbaijam, Mai and Goda (2017), Bull. Seism. Soc. Am. 107, 2225.
    "thingbaijam_2017_interface": Relation.for_any_rake(-3.292, 0.949),
    "thingbaijam_2017_strike_slip": Relation.for_any_rake(-3.486, 0.942),
    "thingbaijam_2017_normal": Relation.for_any_rake(-2.551, 0.808),
    "thingbaijam_2017_reverse": Relation.for_any_rake(-4.362, 1.049),
    # The source model for the central and eastern United States, NUREG-2115.
    "ceus_2011": Relation.for_any_rake(-4.366, 1.0),
    # Leonard (2010), Bull. Seism. Soc. Am. 100, 1971.
    "leonard_2010_stable": Relation.for_any_rake(-4.19, 1.0),
    # Allen and Hayes (2017), Bull. Seism. Soc. Am. 107, 1240.
    "allen_hayes_2017_interface": Relation.for_any_rake(-3.63, 0.96),
    "allen_hayes_2017_interface_bilinear": Relation.for_any_rake(-5.62, 1.22, Line(2.23, 0.31)),
    "allen_hayes_2017_intraslab": Relation.for_any_rake(-3.89, 0.96),
    # Squares of Wells and Coppersmith's strike-slip length, until they are 20 km wide.
    "queen_charlotte": Relation.for_any_rake(-5.14, 1.24, Line(math.log10(20) - 2.57, 0.62)),
}


class AreaLine(Section):
    """log10 of the area in km2 is `intercept + slope * mag`."""

    intercept: Annotated[Number, Field(ge=-10, le=6)]
    """Of log10 area in km2 against magnitude."""
    slope: Annotated[Number, Field(ge=0, le=2)]
    """Of the same line."""


# `strasser` is the one of its two that suits the source's tectonics.
ScalingName = Literal[
    "peer",
    "wells_coppersmith",
    "strasser",
    "strasser_interface",
    "strasser_intraslab",
    "leonard_2014_interplate",
    "leonard_2014_stable",
    "thingbaijam_2017_interface",
    "thingbaijam_2017_strike_slip",
    "thingbaijam_2017_normal",
    "thingbaijam_2017_reverse",
    "ceus_2011",
    "leonard_2010_stable",
    "allen_hayes_2017_interface",
    "allen_hayes_2017_interface_bilinear",
    "allen_hayes_2017_intraslab",
    "queen_charlotte",
]
Scaling = Annotated[
    ScalingName | AreaLine,
    BeforeValidator(lambda given: checked(AreaLine, given) if isinstance(given, dict) else given),
]
_Ratio = Annotated[Number, Field(ge=0.1, le=100)]
AspectRatio = Annotated[
    Annotated[_Ratio, Tag("all")]
    | Annotated[tuple[tuple[Magnitude, _Ratio], ...], *BY_MAGNITUDE, Tag("pairs")],
    Discriminator(one_or_several),
]
Aspect = float | tuple[tuple[float, float], ...]  # one, or pairs of magnitude and ratio


@dataclass(frozen=True, kw_only=True)
class MagnitudeScaling:
    line: Line
    aspect_ratio: Aspect  # length over width, while there is room
    flatter: Line | None = None  # it takes over where it crosses `line`

    def area_km2(self, mag: Floats | float) -> Floats:
        area_km2 = self.line.area_km2(mag)
        return np.minimum(area_km2, self.flatter.area_km2(mag)) if self.flatter else area_km2

    def mag_of(self, area_km2: float) -> float:
        """The magnitude whose median rupture has this area."""
        lines = filter(None, [self.line, self.flatter])
        return max((math.log10(area_km2) - line.intercept) / line.slope for line in lines)

    def aspect_at(self, mag: Floats | float) -> Floats | float:
        """Linear between pairs, and level beyond them."""
        given = self.aspect_ratio
        return np.interp(mag, *np.transpose(given)) if isinstance(given, tuple) else given

    def length_width_km(
        self,
        mag: Floats | float,
        longest_km: float,
        widest_km: Floats | float,
        area_factor: Floats | float = 1.0,
    ) -> tuple[Floats, Floats]:
        area_km2 = self.area_km2(mag) * area_factor
        width_km = np.minimum(np.sqrt(area_km2 / self.aspect_at(mag)), widest_km)
        length_km = np.minimum(area_km2 / width_km, longest_km)
        return length_km, np.minimum(area_km2 / length_km, widest_km)

    def grown(self, by_mag: float) -> Self:
        """Each magnitude takes the area of one this much larger."""
        flatter = self.flatter and self.flatter.grown(by_mag)
        return replace(self, line=self.line.grown(by_mag), flatter=flatter)


def magnitude_scaling(
    scaling: Scaling | None, aspect_ratio: Aspect, tectonics: str, rake: float
) -> MagnitudeScaling:
    """By default Wells and Coppersmith's in the crust, and Strasser's elsewhere."""
    scaling = scaling or ("wells_coppersmith" if tectonics == "crustal" else "strasser")
    if isinstance(scaling, AreaLine):
        relation = Relation.for_any_rake(scaling.intercept, scaling.slope)
    else:
        relation = SCALING[f"strasser_{tectonics}" if scaling == "strasser" else scaling]
    line = relation.line(rake)
    return MagnitudeScaling(line=line, aspect_ratio=aspect_ratio, flatter=relation.flatter)


def check_scaling(scaling: Scaling | None, tectonics: str, key: str) -> None:
    if scaling == "strasser" and tectonics == "crustal":
        raise problem(key, "strasser is for interface and intraslab; try wells_coppersmith")
