"""What every source has."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.geometry.sections import FaultSection
from hazard.geometry.slab import PlanarSlab
from hazard.geometry.slab2 import Slab2
from hazard.occurrence import Occurrence
from hazard.schema import (
    MAX_DEPTH_KM,
    BadKey,
    Depth,
    Number,
    Positive,
    Section,
    Weight,
    checked,
    listed,
    problem,
)
from hazard.sources.carrying import Carry
from hazard.sources.cells import Cells, LeftOut
from hazard.sources.finite import (
    AUTO,
    Finite,
    FiniteOrPoint,
    Planes,
    Rake,
    RupturePlane,
    plane_weights,
)
from hazard.sources.mfd import AnyMfd, Mfd
from hazard.sources.scaling import check_scaling, magnitude_scaling
from hazard.sources.shapes import UNLIMITED_KM, Layer, NodalPlane, Rectangles, Shape
from hazard.tables import Inputs
from logic_trees.tree import checked_weights

DEFAULT_RAKE = {"crustal": 0.0, "interface": 90.0, "intraslab": 90.0}
MOST_DEPTHS = 1000


def _planes_by_default(slab: Any) -> Any:
    return {"type": "planes"} | slab if isinstance(slab, dict) else slab


AnySlab = Annotated[
    PlanarSlab | Slab2, Field(discriminator="type"), BeforeValidator(_planes_by_default)
]
# Along the slab's normal; positive is up, as in Table 3-2 of Fugro (2014).
ShiftSigma = Annotated[Number, Field(ge=-10, le=10)]
OffSlab = Literal["drop"] | None
Depths = Annotated[
    Annotated[tuple[Depth, ...], Field(min_length=1, max_length=MOST_DEPTHS)] | None,
    BeforeValidator(lambda given: None if given is None else listed(given)),
]


MeshStep = Annotated[Number, Field(ge=0.001, le=500)]


class Exclusive(Section):
    group: str
    """A name that its sources share."""
    weight: Weight
    """The chance that this is the one; those of a group sum to at most 1."""
    years: Positive
    """The window of time in which they exclude one another."""


class Source(Section):
    """Its methods take `region` for its kind of tectonics, which `in_setting` puts there."""

    region: str
    """A name under `gmm`, which chooses its ground-motion models."""
    mfd: AnyMfd
    """Its magnitudes; `type` is by default `gutenberg_richter`."""
    rake: Rake | None = None
    """In degrees; by default 0 in the crust, and else 90."""
    occurrence: Occurrence | None = None
    """In time; without it, Poisson."""
    exclusive: Exclusive | None = None
    """Its place in a group of sources of which at most one is active."""
    rate_scale: Annotated[Number, Field(ge=0)] = 1.0
    """Multiplies its rates."""
    depth_shift_km: Annotated[Number, Field(ge=-MAX_DEPTH_KM, le=MAX_DEPTH_KM)] = 0.0
    """Moves it down."""

    @model_validator(mode="before")
    @classmethod
    def _rake_written_out(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("rake") is None:
            return data | {"rake": DEFAULT_RAKE.get(str(data.get("region")))}
        return data

    @model_validator(mode="after")
    def _mfd_suits(self) -> Self:
        if isinstance(self.mfd, Mfd):
            self._check_mfd()
        return self

    def _check_mfd(self) -> None:
        """Refuse the keys of `mfd` that this type has no use for."""
        self._check_from_area()
        if self.mfd.shift:
            key = self.mfd.largest_key
            raise problem(f"mfd.{key}_shift", f"is for faults and zones; set mfd.{key} itself")
        if getattr(self.mfd, "a", None) is not None:
            raise problem("mfd.a", "is for faults and zones; this source has its rates from a file")

    def _check_from_area(self) -> None:
        if self.mfd.from_area:
            raise problem(f"mfd.{self.mfd.largest_key}", "from_area is only for the type fault")

    @abstractmethod
    def shape(self, inputs: Inputs) -> Shape:
        """The ruptures that each cell and magnitude stand for."""

    @abstractmethod
    def unshifted_cells(self, inputs: Inputs) -> Cells:
        """The cells before `depth_shift_km`."""

    def in_setting(self, tectonics: str, magnitude_step: float) -> Self:
        """With what it takes from the rest of its study."""
        if tectonics == self.region:
            return self
        return checked(type(self), dict(self) | {"region": tectonics})

    def converged(self) -> Self:
        """Without OpenQuake's mesh or grid."""
        return self.model_copy(update={"mesh_km": None}) if getattr(self, "mesh_km", None) else self

    def largest_mag(self, inputs: Inputs) -> float:
        return self.mfd.largest

    def resolved(self, inputs: Inputs) -> Self:
        """With whatever it leaves to its data filled in."""
        return self

    def total_rate(self, inputs: Inputs) -> float:
        """Events a year if one number sets them, else 1. It is cheap to branch on."""
        return 1.0

    def geometry(self) -> Self:
        """Without what leaves its cells alone, so that branches can share them."""
        return self.model_copy(update=dict.fromkeys(self._not_of_cells()))

    def _not_of_cells(self) -> list[str]:
        return ["rake", "rate_scale", "occurrence", "exclusive"]

    def mfds(self, stated: "Source") -> tuple[Mfd, Mfd]:
        """Its magnitudes, and those for which its rate holds: the source's before any branch."""
        return self.mfd, stated.mfd

    def counting(self, inputs: Inputs) -> Carry | None:
        """For a rate counted in a catalogue, what takes its cells' rates to another Mmax."""
        return None

    def first_rules_scale(self, inputs: Inputs) -> float:
        """What takes its cells' rates to those of `rules: 1`."""
        return 1.0

    def left_out(self, inputs: Inputs) -> LeftOut | None:
        """The rate that it was given and has no place for, before `depth_shift_km`."""
        return None

    def check_room(self, cells: Cells) -> None:
        """Refuse cells at which its ruptures cannot be."""

    def rate_by_correlation(self, inputs: Inputs) -> Floats | None:
        """For a smoothed source, the derivative of each cell's rate by the correlation distance."""
        return None

    def cells(self, inputs: Inputs) -> Cells:
        """The cells where they lie, before `rate_scale` and `total_rate`."""
        cells = self.unshifted_cells(inputs)
        depth_km = cells.depth_km + self.depth_shift_km
        if depth_km.min() < 0:
            raise InputError(
                f"the shift lifts a cell {-depth_km.min():.3g} km above the ground; "
                "make depth_shift_km or shift_sigma smaller"
            )
        return replace(cells, depth_km=depth_km)


class OnSurfaces(Source):
    """A source whose ruptures lie on faults."""

    mesh_km: MeshStep | None = None
    """Take OpenQuake's mesh of this step, and its ruptures and distances."""

    @abstractmethod
    def fault_sections(self, inputs: Inputs) -> list[FaultSection]:
        """Its surfaces, before `depth_shift_km`."""

    def _check_below_ground(self, top_km: float) -> None:
        if top_km + self.depth_shift_km < 0:
            raise BadKey("depth_shift_km", "lifts the fault's top above the ground")


class Hypocentral(Source):
    """A source whose cells are hypocentres, of points or of finite ruptures."""

    ruptures: FiniteOrPoint = AUTO
    """`point`, `finite`, or these keys; `auto` is finite on an interface, and else points."""
    planes: Planes | None = None
    """A distribution of strike, dip and rake, in place of one of each."""

    @model_validator(mode="after")
    def _ruptures_fit(self) -> Self:
        if finite := self.finite:
            check_scaling(finite.scaling, self.region, "ruptures.scaling")
            for key in ("strike", "dip"):
                if self.planes and getattr(finite, key) is not None:
                    raise problem(f"ruptures.{key}", "cannot stand beside planes; give it in each")
        return self

    @property
    def finite(self) -> Finite | None:
        return self.ruptures if isinstance(self.ruptures, Finite) else None

    def with_extent(self) -> Self:
        """As with `ruptures: finite`."""
        return self.model_copy(update={"ruptures": Finite()})

    def layers(self) -> tuple[Layer, ...]:
        return (Layer(below_km=0.0, weight=1.0),)

    def shape(self, inputs: Inputs) -> Rectangles:
        finite = self.finite
        if finite is None:
            return Rectangles(planes=self._nodal_planes(), layers=self.layers())
        # Unless told how far the slab's top is above the cells, take them to be on it.
        below_top_km = getattr(getattr(self, "slab", None), "offset_km", 0.0)
        rise_km = below_top_km if self.region == "intraslab" else UNLIMITED_KM
        return Rectangles(
            planes=self._nodal_planes(),
            layers=self.layers(),
            top_km=finite.top_km,
            bottom_km=finite.bottom_km,
            rise_km=rise_km if finite.rise_km is None else finite.rise_km,
            centred=finite.hypocentre == "centre",
        )

    def _nodal_planes(self) -> tuple[NodalPlane, ...]:
        finite = self.finite
        attitude = finite.model_dump(include={"strike", "dip"}, exclude_none=True) if finite else {}
        planes = self.planes or (RupturePlane.model_construct(**attitude),)
        found = []
        for plane, weight in zip(planes, plane_weights(planes), strict=True):
            rake = self.rake or 0.0 if plane.rake is None else plane.rake
            scaling = None
            if finite:
                scaling = magnitude_scaling(finite.scaling, finite.aspect_ratio, self.region, rake)
            found.append(
                NodalPlane(
                    strike=plane.strike, dip=plane.dip, rake=rake, scaling=scaling, weight=weight
                )
            )
        return tuple(found)

    @abstractmethod
    def depth_at(self, lon: Floats, lat: Floats, inputs: Inputs) -> Floats:
        """Of its surface, before `depth_shift_km`; NaN beside it."""

    def check_room(self, cells: Cells) -> None:
        if finite := self.finite:
            thickness_km = max(layer.below_km for layer in self.layers())
            for depth_km in cells.depth_km.min(), round(cells.depth_km.max() + thickness_km, 9):
                if not finite.top_km <= depth_km <= finite.bottom_km:
                    raise InputError(
                        f"a hypocentre at {depth_km:.4g} km is outside ruptures.top_km "
                        f"({finite.top_km:g}) to bottom_km ({finite.bottom_km:g})"
                    )

    def _not_of_cells(self) -> list[str]:
        return [*super()._not_of_cells(), "ruptures", "planes"]


class Layered(Hypocentral):
    """One whose hypocentres may be at the same few depths everywhere."""

    depth_km: Depths = None
    """One depth for all hypocentres, or a distribution of several."""
    depth_weights: tuple[Weight, ...] | None = None
    """By default equal."""
    depth_shares: tuple[Weight, ...] | None = None
    """For each depth, the share of a finite rupture's width that is above it; by default half."""

    @model_validator(mode="after")
    def _depths_are_weighted(self) -> Self:
        try:
            checked_weights(self.depth_weights, len(self.depth_km or [0]))
        except ValueError as error:
            raise problem("depth_weights", str(error)) from None
        if self.depth_shares is not None and len(self.depth_shares) != len(self.depth_km or ()):
            raise problem("depth_shares", "give one for each of depth_km")
        return self

    def layers(self) -> tuple[Layer, ...]:
        depths_km = self.depth_km or (0.0,)
        weights = checked_weights(self.depth_weights, len(depths_km))
        shares = self.depth_shares or [0.5] * len(depths_km)
        return tuple(
            Layer(below_km=depth_km - min(depths_km), weight=weight, down_dip=share)
            for depth_km, weight, share in zip(depths_km, weights, shares, strict=True)
        )

    def _not_of_cells(self) -> list[str]:
        return [*super()._not_of_cells(), "depth_weights", "depth_shares"]
