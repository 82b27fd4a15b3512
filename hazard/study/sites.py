"""The `sites` section: points, a file or a grid."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from jaxtyping import Float
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from hazard.arrays import Floats, Indices, Mask
from hazard.context import CONDITIONS, SITE_FIELDS, Context
from hazard.errors import InputError, suggest, warn
from hazard.geometry import sphere
from hazard.geometry.features import is_gis_file
from hazard.geometry.rasters import cell_values, read_raster
from hazard.gmm.arguments import warn_of_shallow_z1pt0
from hazard.gmm.columns import LIMITS
from hazard.schema import (
    VS30_RANGE_M_S,
    File,
    Latitude,
    Longitude,
    Number,
    Positive,
    Section,
    Vs30,
    problem,
)
from hazard.study.site_table import (
    FARTHEST_FROM_GROUND_KM,
    NAMES,
    Mapped,
    SiteFile,
    SiteTable,
    read_sites,
)
from hazard.tables import Inputs

MAX_SITES = 20_000_000

Z1pt0 = Annotated[Number, Field(ge=LIMITS["z1pt0"][0], le=LIMITS["z1pt0"][1])]
Z2pt5 = Annotated[Number, Field(ge=LIMITS["z2pt5"][0], le=LIMITS["z2pt5"][1])]
Word = Annotated[str, Field(max_length=100)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Sites:
    """Named columns along the sites. A condition is NaN where the study's own key applies."""

    lon: Floats
    lat: Floats
    name: NDArray[np.str_]
    depth_km: Floats  # below the ground; negative above it
    vs30: Floats  # m/s
    vs30measured: Floats  # 1 or 0
    z1pt0: Floats  # m
    z2pt5: Floats  # km
    backarc: Floats  # 1 or 0
    site_number: Floats  # among the study's; NaN for a table's nodes

    @classmethod
    def at(cls, lon: Floats, lat: Floats, names: Sequence[str] = (), **conditions: Floats) -> Self:
        """Sites without a name are called by their number, from 0."""
        name = np.array(
            [name or str(number) for number, name in enumerate(names or [""] * len(lon))]
        )
        unset = dict.fromkeys(CONDITIONS, np.broadcast_to(np.nan, len(lon)))
        unset["depth_km"] = np.broadcast_to(0.0, len(lon))
        return cls(lon=lon, lat=lat, name=name, **unset | conditions)

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, which: Indices | Mask | slice | list[int]) -> "Sites":
        return Sites(**{field.name: getattr(self, field.name)[which] for field in fields(self)})

    @property
    def xyz_km(self) -> Float[np.ndarray, "site xyz"]:
        return sphere.to_xyz_km(self.lon, self.lat)

    @cached_property
    def lacking(self) -> frozenset[str]:
        """The conditions that some site leaves to the study."""
        return frozenset(name for name in SITE_FIELDS if np.isnan(getattr(self, name)).any())

    @cached_property
    def vs30_extremes(self) -> list[float]:
        """Of those that sites have of their own; empty if none has."""
        own = self.vs30[np.isfinite(self.vs30)]
        return [float(own.min()), float(own.max())] if len(own) else []


class Point(Section):
    name: str = ""
    """By default its number."""
    lon: Longitude
    """In -180..180 or 0..360."""
    lat: Latitude
    """In degrees north."""
    depth_km: (
        Annotated[Number, Field(ge=-FARTHEST_FROM_GROUND_KM, le=FARTHEST_FROM_GROUND_KM)] | None
    ) = None
    """Below the level from which depths count, or above it if negative. It moves only distances."""
    vs30: Vs30 | None = None
    """In m/s."""
    vs30measured: bool | None = None
    """Whether that is measured, or else inferred."""
    z1pt0: Z1pt0 | None = None
    """The depth to a shear velocity of 1 km/s, in m."""
    z2pt5: Z2pt5 | None = None
    """The depth to 2.5 km/s, in km."""
    backarc: bool | None = None
    """Whether it is behind the volcanic arc."""


def _twice(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


class Grid(Section):
    """West to east and south to north, ends included. `lon: [170, -170]` crosses the date line."""

    lon: tuple[Longitude, Longitude]
    """West and east, ends included."""
    lat: tuple[Latitude, Latitude]
    """South and north."""
    spacing_deg: Annotated[tuple[Positive, Positive], BeforeValidator(_twice)]
    """One step, or one in longitude and one in latitude."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.lat[0] > self.lat[1]:
            raise problem("lat", f"{list(self.lat)}: give the southern end first")
        if self.lon[0] > self.lon[1] and self._spans[0] > 180:
            raise problem("lon", f"{list(self.lon)}: give the western end first")
        if (count := np.prod(self._counts)) > MAX_SITES:
            raise problem("spacing_deg", f"gives {count:,.0f} sites; the limit is {MAX_SITES:,}")
        return self

    @property
    def _spans(self) -> Floats:
        east = self.lon[1] - self.lon[0]
        return np.array([east if east >= 0 else east % 360, self.lat[1] - self.lat[0]])

    @property
    def _counts(self) -> Floats:
        return np.floor(self._spans / self.spacing_deg + 1e-6) + 1

    def positions(self) -> tuple[Floats, Floats]:
        """Row by row from the south-west corner."""
        lon, lat = np.meshgrid(
            self.lon[0] + np.arange(self._counts[0]) * self.spacing_deg[0],
            self.lat[0] + np.arange(self._counts[1]) * self.spacing_deg[1],
        )
        if self.lon[0] > self.lon[1]:
            lon = sphere.wrap_lon(lon, 0 if self.lon[1] < 0 else 180)
        return lon.ravel().round(9), lat.ravel().round(9)


class SiteSettings(Section):
    file: File | None = None
    """A table with `lon` and `lat`, or [GIS points](gis.md); perhaps with a point's other keys."""
    layer: str | None = None
    """Of a GeoPackage or a zip; by default the only one with points."""
    crs: str | None = None
    """Of the file's coordinates, such as `EPSG:32717`; by default its own, or degrees."""
    columns: dict[str, Word | None] | None = None
    """Our names to its headers, such as `{vs30: Vs_mean}`; null says that it has no such column."""
    points: tuple[Point, ...] | None = Field(None, min_length=1)
    """In place of `file`."""
    grid: Grid | None = None
    """In place of `file`."""
    vs30_file: File | None = None
    """A raster, for sites without a Vs30 of their own."""
    vs30: Vs30 | None = None
    """In m/s, for the remaining sites; a branch set on it reaches only those."""
    vs30measured: bool | None = None
    """Likewise; by default Vs30 is inferred."""
    z1pt0: Z1pt0 | None = None
    """Likewise, in m; by default it follows each model's own relation to Vs30."""
    z2pt5: Z2pt5 | None = None
    """Likewise, in km."""
    backarc: bool | None = None
    """Likewise; by default sites are in the forearc."""
    parameters: dict[str, StrictBool | Number | Word] | None = Field(None, max_length=50)
    """Others that OpenQuake's models read, such as `xvf`, for sites without a column of them."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.file, self.points, self.grid)) != 1:
            raise ValueError("give exactly one of file, points and grid")
        for key in "columns", "layer", "crs":
            if getattr(self, key) and not self.file:
                raise problem(key, "is only for a file")
        if self.file and self.layer and not is_gis_file(self.file):
            raise problem("layer", f"is for GIS files; name a sheet as in book.xlsx#{self.layer}")
        for name, header in self.mapped:
            if name not in NAMES:
                raise problem(f"columns.{name}", f"unknown key; {suggest(name, NAMES)}")
            if name in ("lon", "lat") and not header:
                raise problem(f"columns.{name}", "needs a header")
        return self

    @property
    def mapped(self) -> Mapped:
        return tuple((self.columns or {}).items())

    @property
    def site_file(self) -> SiteFile:
        assert self.file
        return SiteFile(self.file, self.mapped, self.layer, self.crs)

    def table(self, inputs: Inputs) -> SiteTable:
        return inputs.once(self.site_file, partial(read_sites, self.site_file, inputs))

    def load(self, inputs: Inputs) -> Sites:
        if self.file:
            table = self.table(inputs)
            sites = Sites.at(table.lon, table.lat, table.names, **table.conditions)
        elif self.grid:
            sites = Sites.at(*self.grid.positions())
        else:
            points = self.points or ()
            columns = {
                key: np.array([getattr(point, key) for point in points], float)
                for key in ("lon", "lat", *SITE_FIELDS)
            }
            columns["depth_km"] = np.array([point.depth_km or 0.0 for point in points])
            sites = Sites.at(names=[point.name for point in points], **columns)
        if self.vs30_file:
            vs30 = sites.vs30.copy()
            lacking = np.isnan(vs30)
            mapped = partial(_mapped_vs30, sites=sites[lacking], otherwise=self.vs30)
            vs30[lacking] = read_raster(inputs, self.vs30_file, mapped)
            sites = replace(sites, vs30=vs30)
        self._check_basin_depths(sites)
        return replace(sites, site_number=np.arange(len(sites), dtype=float))

    def _check_basin_depths(self, sites: Sites) -> None:
        """One is in m and the other in km, as in OpenQuake; other programs have both in km."""
        vs30, z1pt0_m, z2pt5_km = (
            np.where(np.isnan(own), np.array(getattr(self, key), float), own)
            for key in ("vs30", "z1pt0", "z2pt5")
            for own in [getattr(sites, key)]
        )
        if (wrong := z1pt0_m > 1000 * z2pt5_km).any():
            i = wrong.argmax()
            warn(
                f"at the site '{sites.name[i]}', z1pt0 ({z1pt0_m[i]:g} m) is deeper than z2pt5 "
                f"({z2pt5_km[i]:g} km); check their units"
            )
        warn_of_shallow_z1pt0(Context(vs30=vs30, z1pt0=z1pt0_m))


def _mapped_vs30(path: Path, sites: Sites, otherwise: float | None) -> Floats:
    vs30 = cell_values(path, sites.lon, sites.lat)

    def first(which: Mask) -> str:
        i = which.argmax()
        return f"'{sites.name[i]}' ({sites.lon[i]:g}, {sites.lat[i]:g})"

    low, high = VS30_RANGE_M_S
    if (wrong := (vs30 < low) | (vs30 > high)).any():
        raise InputError(
            f"{path}: {vs30[wrong][0]:g} at the site {first(wrong)} is outside {low:g} to "
            f"{high:g}; use m/s, and declare any filler as the raster's nodata value"
        )
    if (missed := np.isnan(vs30)).any():
        said = (
            f"{path} has no Vs30 for {missed.sum():,} of {len(sites):,} sites, which are outside "
            f"it or on empty cells; the first is {first(missed)}"
        )
        if otherwise is None:
            raise InputError(f"{said}. Set sites.vs30 for them")
        warn(f"{said}. They take sites.vs30")
    return vs30
