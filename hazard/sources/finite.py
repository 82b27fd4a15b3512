"""The keys that give ruptures about hypocentres a size and an attitude."""

from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hazard.errors import suggest
from hazard.schema import MAX_DEPTH_KM, Depth, Number, Section, Weight, checked, problem
from hazard.sources.scaling import AspectRatio, Scaling
from logic_trees.tree import checked_weights

MOST_PLANES = 1000
AUTO: Final = "auto"

Strike = Annotated[Number, Field(ge=0, le=360)]
Dip = Annotated[Number, Field(ge=0, le=90)]
Rake = Annotated[Number, Field(ge=-180, le=180)]


class Finite(Section):
    """A rectangle about each hypocentre."""

    scaling: Scaling | None = None
    """By default `wells_coppersmith` in the crust, else `strasser`."""
    aspect_ratio: AspectRatio = 2.0
    """Length over width, while there is room; or pairs of magnitude and that."""
    strike: Strike | None = None
    """By default any; with `dip` unset too, a dipping zone's own."""
    dip: Dip | None = None
    """To the right of the strike; by default 90."""
    top_km: Depth = 0.0
    """No rupture is shallower."""
    bottom_km: Depth = MAX_DEPTH_KM
    """No rupture is deeper."""
    rise_km: Depth | None = None
    """The most above its hypocentre; in a slab by default its `offset_km`, or 0."""
    hypocentre: Literal["fixed", "centre"] | None = None
    """With `centre`, a rupture that these limits move takes its hypocentre's depth along."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bottom_km <= self.top_km:
            raise problem("bottom_km", f"{self.bottom_km:g} must be below top_km ({self.top_km:g})")
        return self


def _by_name(value: Any) -> Any:
    names: dict[str, Any] = {"point": None, "finite": {}, AUTO: AUTO}
    if isinstance(value, str) and value not in names:
        raise ValueError(f"'{value}' is not known; {suggest(value, names)}")
    return names[value] if isinstance(value, str) else value


def _checked(value: Any) -> Any:
    """Here, since the union would report a wrong key as a wrong word."""
    value = _by_name(value)
    return checked(Finite, value) if isinstance(value, dict) else value


FiniteOrPoint = Annotated[Finite | Literal["auto"] | None, BeforeValidator(_checked)]


class RupturePlane(Section):
    strike: Strike | None = None
    """By default any."""
    dip: Dip = 90.0
    """To the right of the strike."""
    rake: Rake | None = None
    """By default the source's."""
    weight: Weight | None = None
    """By default equal."""


def plane_weights(planes: tuple[RupturePlane, ...]) -> tuple[float, ...]:
    given = [plane.weight for plane in planes if plane.weight is not None]
    return checked_weights(given or None, len(planes))


def _weighted(planes: tuple[RupturePlane, ...]) -> tuple[RupturePlane, ...]:
    plane_weights(planes)
    return planes


Planes = Annotated[
    tuple[RupturePlane, ...], Field(min_length=1, max_length=MOST_PLANES), AfterValidator(_weighted)
]
