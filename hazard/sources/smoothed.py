"""A catalogue's smoothed seismicity, laid on a slab (Fugro 2014, section 4)."""

import logging
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hazard.arrays import Floats
from hazard.catalog import weichert
from hazard.catalog.selection import Catalog
from hazard.catalog.smoothing import scattered, smooth
from hazard.errors import InputError
from hazard.schema import Number, checked, problem
from hazard.sources.base import AnySlab, Hypocentral, OffSlab, ShiftSigma
from hazard.sources.carrying import Carry
from hazard.sources.cells import Cells, LeftOut
from hazard.sources.mfd import GutenbergRichter
from hazard.tables import Inputs

log = logging.getLogger(__name__)

_DRAWS = 4000
_ROUNDING = 1e-4  # of the smoothing, which is in float32


class SmoothedSource(Hypocentral):
    type: Literal["smoothed"]
    mfd: GutenbergRichter
    """It carries the counted rate to `mmin`."""
    catalog: Catalog
    """A built-in name, a YAML file, or these keys."""
    slab: AnySlab
    """A built-in name, a YAML file, a Slab2 grid, or these keys."""
    correlation_km: Annotated[Number, Field(gt=0, le=500)]
    """Frankel's correlation distance."""
    shift_sigma: ShiftSigma = 0.0
    """Moves the slab up along its normal."""
    off_slab: OffSlab = None
    """`drop` says that the rate beside the slab is meant to be left out, so nothing warns of it."""
    spacing_deg: Annotated[Number, Field(ge=0.005, le=1)] = 0.1
    """Of the cells."""
    b_from: Literal["mfd", "catalog"] = "mfd"
    """`catalog` takes Weichert's estimate."""
    b_shift_sigma: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    """Moves that estimate by its standard errors."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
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

    def unshifted_cells(self, inputs: Inputs) -> Cells:
        on_slab = self.slab.cells(self.spacing_deg, inputs)
        rate = self._rate(inputs, slope=False)
        if not rate.any():
            raise InputError(
                f"{self.catalog.name}: no event is near the slab; is this the right region, "
                "and are longitude and latitude swapped or missing their signs?"
            )
        inputs.once(
            (self.catalog, self.slab, "share"),
            lambda: log.info(
                "%.0f%% of the smoothed rate is on the slab", 100 * self._share(inputs).sum()
            ),
        )
        depth_km = on_slab.raised_km(self.shift_sigma)
        return Cells(lon=on_slab.lon, lat=on_slab.lat, depth_km=depth_km, rate=rate)

    def depth_at(self, lon: Floats, lat: Floats, inputs: Inputs) -> Floats:
        return self.slab.at(lon, lat, inputs).raised_km(self.shift_sigma)

    def rate_by_correlation(self, inputs: Inputs) -> Floats:
        return self._rate(inputs, slope=True)

    def counting(self, inputs: Inputs) -> Carry:
        return Carry(self._from_mag(inputs), b=self.mfd.b, already=self._untruncated(inputs))

    def left_out(self, inputs: Inputs) -> LeftOut | None:
        kept = float(self._share(inputs).sum())
        if self.off_slab or kept > 1 - _ROUNDING:
            return None
        pattern = self.catalog.counted(inputs).pattern
        lon, lat = scattered(pattern, self.correlation_km, _DRAWS)
        off = np.isnan(self.slab.at(lon, lat, inputs).depth_km)
        if not off.any():
            return None
        on_slab = self.unshifted_cells(inputs)
        rate = np.full(off.sum(), on_slab.rate.sum() * (1 - kept) / kept / off.sum())
        beside = Cells(lon=lon[off], lat=lat[off], depth_km=0 * rate, rate=rate)
        mend = f"Widen {self.slab.extent_keys}, or select only the slab's events under catalog"
        return LeftOut.beside(on_slab, beside, 1 - kept, mend)

    def _from_mag(self, inputs: Inputs) -> float:
        return float(self.catalog.counted(inputs).periods.mag[0] - self.catalog.mag_rounding / 2)

    def _untruncated(self, inputs: Inputs) -> float:
        """Events from mmin for each that is counted, were there no Mmax. `counting` adds that."""
        return 10 ** (-self.mfd.b * (self.mfd.mmin - self._from_mag(inputs)))

    def _share(self, inputs: Inputs, slope: bool = False) -> Floats:
        pattern = self.catalog.counted(inputs).pattern
        on_slab = self.slab.cells(self.spacing_deg, inputs)
        how = self.spacing_deg, self.correlation_km, slope
        return inputs.once(
            (self.catalog, self.slab, *how),
            lambda: smooth(pattern, on_slab.lon, on_slab.lat, *how) / pattern["weight"].sum(),
        )

    def _rate(self, inputs: Inputs, slope: bool) -> Floats:
        counted = self.catalog.counted(inputs)
        b = self.mfd.b

        def yearly() -> float:
            rate = counted.yearly(b)
            log.info("%.4g events a year from M%g, with b = %.3f", rate, self._from_mag(inputs), b)
            return rate

        total = inputs.once((self.catalog, b), yearly) * self._untruncated(inputs)
        return total * self._share(inputs, slope)
