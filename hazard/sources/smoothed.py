"""A catalogue's smoothed seismicity, laid on a slab (Fugro 2014, section 4) or at given depths."""

import logging
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hazard.arrays import Floats
from hazard.catalog import weichert
from hazard.catalog.selection import Catalog
from hazard.catalog.smoothing import (
    adaptive_correlations_km,
    box_around,
    scattered,
    smooth,
    smooth_adaptively,
)
from hazard.errors import InputError, warn
from hazard.geometry.flat_layer import FlatLayer
from hazard.geometry.lattice import Slab
from hazard.schema import Count, Number, Outline, checked, problem
from hazard.sources.base import AnySlab, Layered, OffSlab, ShiftSigma
from hazard.sources.carrying import Carry
from hazard.sources.cells import Cells, LeftOut
from hazard.sources.mfd import GutenbergRichter
from hazard.tables import Inputs

log = logging.getLogger(__name__)

_DRAWS = 4000
_SHALLOW_SPACING_DEG = 0.05
_BELOW_KM = 40.0  # an event this far below the deepest layer is of another kind
_ROUNDING = 1e-4  # of the smoothing, which is in float32


class SmoothedSource(Layered):
    type: Literal["smoothed"]
    mfd: GutenbergRichter
    """It carries the counted rate to `mmin`."""
    catalog: Catalog
    """A built-in name, a YAML file, or these keys."""
    slab: AnySlab | None = None
    """A built-in name, a YAML file, a Slab2 grid, or these keys; or else give `depth_km`."""
    outline: Outline | None = None
    """With `depth_km`, lon and lat around the part to use; by default all."""
    smoothing: Literal["fixed", "adaptive"] | None = None
    """By default `fixed`, over `correlation_km`; `adaptive` goes by `neighbour`."""
    correlation_km: Annotated[Number, Field(gt=0, le=500)] | None = None
    """Frankel's correlation distance."""
    neighbour: Annotated[Count, Field(le=100)] | None = None
    """Each event is spread as far as its neighbour of this rank; by default the second."""
    shift_sigma: ShiftSigma = 0.0
    """Moves the slab up along its normal."""
    off_slab: OffSlab = None
    """`drop` says that the rate beside the slab or outline is meant to be left out."""
    spacing_deg: Annotated[Number, Field(ge=0.005, le=1)] = 0.1
    """Of the cells; without a slab by default 0.05."""
    b_from: Literal["mfd", "catalog"] = "mfd"
    """`catalog` takes Weichert's estimate."""
    b_shift_sigma: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    """Moves that estimate by its standard errors."""

    @model_validator(mode="before")
    @classmethod
    def _fine_without_a_slab(cls, data: Any) -> Any:
        """Over cells of 0.1 degrees, a site's motion depends by 15% on its place among them."""
        if isinstance(data, dict) and data.get("slab") is None:
            return {"spacing_deg": _SHALLOW_SPACING_DEG} | data
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.slab) == bool(self.depth_km):
            why = "cannot stand beside depth_km" if self.slab else "is missing"
            raise problem("slab", f"{why}; give it, or for the crust depth_km")
        if self.slab and self.outline:
            raise problem("outline", "goes with depth_km; a slab has its own")
        if self.shift_sigma and not self.slab:
            raise problem("shift_sigma", "needs a slab; without one, use depth_shift_km")
        if self.correlation_km is None and self.smoothing != "adaptive":
            raise problem("correlation_km", "is missing; give it, or smoothing: adaptive")
        if self.b_shift_sigma and self.b_from == "mfd":
            raise problem("b_shift_sigma", "needs b_from: catalog")
        return self

    def resolved(self, inputs: Inputs) -> Self:
        if self.b_from == "mfd":
            return self
        counted = self.catalog.counted(inputs)
        rounding = self.catalog.mag_rounding
        fit = inputs.once(
            (self.catalog, "fit"),
            lambda: weichert.fit(counted.complete, counted.periods, 10, 0.1, rounding),
        )
        mfd = checked(type(self.mfd), dict(self.mfd) | {"b": fit.b + self.b_shift_sigma * fit.b_sd})
        return self.model_copy(update={"mfd": mfd, "b_from": "mfd", "b_shift_sigma": 0.0})

    def _surface(self, inputs: Inputs) -> Slab:
        if self.slab:
            return self.slab
        assert self.depth_km
        pattern = self.catalog.counted(inputs).pattern
        box = box_around(pattern, self._correlations_km(inputs), self.spacing_deg)
        depth_km = min(self.depth_km)
        return FlatLayer(depth_km=depth_km, outline=self.outline, box=None if self.outline else box)

    def _correlations_km(self, inputs: Inputs) -> Floats | float:
        if self.smoothing != "adaptive":
            assert self.correlation_km
            return self.correlation_km
        pattern = self.catalog.counted(inputs).pattern
        how = self.neighbour or 2, self.spacing_deg
        return inputs.once((self.catalog, *how), lambda: adaptive_correlations_km(pattern, *how))

    def unshifted_cells(self, inputs: Inputs) -> Cells:
        surface = self._surface(inputs)
        on_slab = surface.cells(self.spacing_deg, inputs)
        rate = self._rate(inputs, slope=False)
        name = "slab" if self.slab else "outline"
        if not rate.any():
            raise InputError(
                f"{self.catalog.name}: no event is near the {name}; is this the right region, "
                "and are longitude and latitude swapped or missing their signs?"
            )
        share = self._share(inputs).sum()
        inputs.once(
            (self.catalog, self.slab, self.outline, "share"),
            lambda: log.info("%.0f%% of the smoothed rate is on the %s", 100 * share, name),
        )
        inputs.once((self.catalog, self.depth_km, "deep"), lambda: self._warn_if_deep(inputs))
        depth_km = on_slab.raised_km(self.shift_sigma)
        return Cells(lon=on_slab.lon, lat=on_slab.lat, depth_km=depth_km, rate=rate)

    def _warn_if_deep(self, inputs: Inputs) -> None:
        """A slab's earthquakes would be counted twice, and once as far shallower than they are."""
        if not self.depth_km or self.catalog.max_depth_km is not None:
            return
        deepest_km = max(self.depth_km) + _BELOW_KM
        if share := (self.catalog.counted(inputs).complete["depth"] > deepest_km).mean():
            warn(
                f"{self.catalog.name}: {share:.0%} of the counted events are below "
                f"{deepest_km:g} km, yet are laid at depth_km; set catalog.max_depth_km",
                share=share,
            )

    def depth_at(self, lon: Floats, lat: Floats, inputs: Inputs) -> Floats:
        return self._surface(inputs).at(lon, lat, inputs).raised_km(self.shift_sigma)

    def rate_by_correlation(self, inputs: Inputs) -> Floats | None:
        return None if self.smoothing == "adaptive" else self._rate(inputs, slope=True)

    def counting(self, inputs: Inputs) -> Carry:
        carry = Carry(self._from_mag(inputs), to_mag=self.mfd.mmin, b=self.mfd.b)
        return carry._replace(already=carry.factor(self.mfd))

    def first_rules_scale(self, inputs: Inputs) -> float:
        """The first release carried the count to mmin as if there were no Mmax."""
        untruncated = 10 ** (-self.mfd.b * (self.mfd.mmin - self._from_mag(inputs)))
        return untruncated / self.counting(inputs).already

    def left_out(self, inputs: Inputs) -> LeftOut | None:
        kept = float(self._share(inputs).sum())
        if self.off_slab or not (self.slab or self.outline) or kept > 1 - _ROUNDING:
            return None
        pattern = self.catalog.counted(inputs).pattern
        lon, lat = scattered(pattern, self._correlations_km(inputs), _DRAWS)
        surface = self._surface(inputs)
        off = np.isnan(surface.at(lon, lat, inputs).depth_km)
        if not off.any():
            return None
        on_slab = self.unshifted_cells(inputs)
        rate = np.full(off.sum(), on_slab.rate.sum() * (1 - kept) / kept / off.sum())
        beside = Cells(lon=lon[off], lat=lat[off], depth_km=0 * rate, rate=rate)
        mend = f"Widen {surface.extent_keys}, or select only the source's events under catalog"
        found = LeftOut.beside(on_slab, beside, 1 - kept, mend)
        return found if self.slab else found._replace(where="outside its outline")

    def _from_mag(self, inputs: Inputs) -> float:
        return float(self.catalog.counted(inputs).periods.mag[0] - self.catalog.mag_rounding / 2)

    def _share(self, inputs: Inputs, slope: bool = False) -> Floats:
        pattern = self.catalog.counted(inputs).pattern
        surface = self._surface(inputs)
        cells = surface.cells(self.spacing_deg, inputs)
        adaptive = self.smoothing == "adaptive"

        def smoothed() -> Floats:
            lattice = pattern, cells.lon, cells.lat, self.spacing_deg
            km = self._correlations_km(inputs)
            if isinstance(km, np.ndarray):
                return smooth_adaptively(*lattice, km) / pattern["weight"].sum()
            return smooth(*lattice, km, slope) / pattern["weight"].sum()

        how = adaptive, self.neighbour if adaptive else self.correlation_km, slope
        return inputs.once((self.catalog, surface, self.spacing_deg, *how), smoothed)

    def _rate(self, inputs: Inputs, slope: bool) -> Floats:
        counted = self.catalog.counted(inputs)
        b = self.mfd.b

        def yearly() -> float:
            rate = counted.yearly(b)
            log.info("%.4g events a year from M%g, with b = %.3f", rate, self._from_mag(inputs), b)
            return rate

        total = inputs.once((self.catalog, b), yearly) * self.counting(inputs).already
        return total * self._share(inputs, slope)
