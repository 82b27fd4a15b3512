"""Reading design ground motions off hazard curves."""

from __future__ import annotations

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from hazard.arrays import Floats
from hazard.errors import InputError, warn
from hazard.imt import period_s, units, units_in_words
from hazard.lazy import xr

DEFAULT_RETURN_PERIOD = 10_000.0


def units_of(curves: xr.DataArray | xr.Dataset) -> str:
    """The units of the IMTs that the curves hold."""
    imts = curves["imt"].values.ravel() if "imt" in curves.coords else ()
    return units_in_words(imts) or curves["level"].attrs.get("units", "g")


def column(name: str, imt: str) -> str:
    """A table's column, named with its units: `motion_g`, or `motion_cm_s` for PGV."""
    return f"{name}_{units(imt).replace('/', '_').replace(' ', '_')}"


def checked_years(years: ArrayLike, what: str = "a return period") -> Floats:
    values = np.asarray(years, float)
    if not (values.size and np.all(np.isfinite(values) & (values > 0))):
        raise InputError(f"{what} must be a positive number of years, not {values}")
    return values


def return_period_of(probability: ArrayLike, years: float) -> Floats:
    chance = np.asarray(probability, float)
    if not np.all((chance > 0) & (chance < 1)):
        raise InputError(f"a probability must lie between 0 and 1, not {chance}; 10% is 0.1")
    return -checked_years(years, "the window") / np.log1p(-chance)


def motion_on_curve(rate: xr.DataArray, return_period: float) -> float:
    """The design motion of one hazard curve, or an error if the return period is off it."""
    levels = rate["level"].values
    motion = float(motion_g(rate.values, levels, float(checked_years(return_period))))
    if np.isnan(motion):
        raise InputError(
            f"{return_period:,g} years is off the end of the mean curve, whose levels run from "
            f"{levels[0]:g} to {levels[-1]:g} {units_of(rate)}"
        )
    return motion


def motion_g(
    rate: Float[np.ndarray, "*curve level"],
    levels: Float[np.ndarray, " level"],
    return_period: float,
) -> Float[np.ndarray, "*curve"]:
    """Find where curves fall to 1 / `return_period`, straight in log-log between levels.

    Off either end of a curve, or past its last rate above zero, the answer is unknown: NaN.
    """
    target = 1 / return_period
    # The last level still exceeded that often, and the next.
    low = np.clip((rate >= target).sum(axis=-1) - 1, 0, max(len(levels) - 2, 0))
    high = np.minimum(low + 1, len(levels) - 1)
    above = rate_at(rate, low)
    below = rate_at(rate, high)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(above / target) / np.log(above / below)
    share = np.where((above > target) & (below < target) & (below > 0), share, np.nan)
    share = np.where(below == target, 1, np.where(above == target, 0, share))
    return levels[low] * np.exp(share * np.log(levels[high] / levels[low]))


def rate_at(
    rate: Float[np.ndarray, "*curve level"], level_index: Int[np.ndarray, "*curve"]
) -> Float[np.ndarray, "*curve"]:
    """Each curve's rate at a level of its own, in float64."""
    return np.take_along_axis(rate, level_index[..., None], -1)[..., 0].astype(float)


def off_curve(levels: Floats, return_period: float) -> str:
    return (
        f"{return_period:,g} years is off the end of a hazard curve, so that ground motion is "
        f"unknown; the levels run from {levels[0]:g} to {levels[-1]:g}, and may need widening"
    )


def warn_if_off_curve(motion: ArrayLike, levels: Floats, return_period: float) -> None:
    if np.isnan(motion).any():
        warn(off_curve(levels, return_period))


def _on_own_levels(
    rate: Float[np.ndarray, "*curve level"], levels: Floats, return_period: float
) -> Float[np.ndarray, "*curve"]:
    """`motion_g` where curves may lack some levels, as the joined runs of a sweep do."""
    known = ~np.isnan(rate)
    gapped = known.any(axis=-1) & ~known.all(axis=-1)
    motion = np.array(motion_g(rate, levels, return_period))
    for own in np.unique(known[gapped], axis=0):
        alike = (known == own).all(axis=-1)
        motion[alike] = motion_g(rate[alike][:, own], levels[own], return_period)
    return motion


def design_motion(rate: xr.DataArray, return_periods: ArrayLike) -> xr.DataArray:
    """Read motions off curves, lazily. `return_period` is an axis if several are given."""
    periods = checked_years(return_periods)
    levels = rate["level"].values

    def read_off(
        curves: Float[np.ndarray, "*curve level"],
    ) -> Float[np.ndarray, "*curve return_period"]:
        motions = [_on_own_levels(curves, levels, period) for period in periods.ravel()]
        for motion, period in zip(motions, periods.ravel(), strict=True):
            warn_if_off_curve(motion, levels, period)
        return np.stack(motions, axis=-1)

    motion = xr.apply_ufunc(
        read_off,
        rate,
        input_core_dims=[["level"]],
        output_core_dims=[["return_period"]],
        dask="parallelized",
        dask_gufunc_kwargs={
            "output_sizes": {"return_period": periods.size},
            "meta": np.empty((0,) * rate.ndim),
            "allow_rechunk": True,
        },
        keep_attrs=False,
    )
    motion = motion.assign_coords(
        return_period=("return_period", periods.ravel(), {"units": "year"})
    )
    motion = motion.rename("motion").assign_attrs(units=units_of(rate), long_name="ground motion")
    return motion if periods.ndim else motion.isel(return_period=0)


def along_period(motion: xr.DataArray) -> xr.DataArray:
    """Replace the axis `imt` by `period` in seconds, with PGA at zero."""
    periods = [period_s(imt) for imt in motion["imt"].values]
    motion = motion.assign_coords(period=("imt", periods, {"units": "s"}))
    return motion.swap_dims(imt="period").sortby("period")
