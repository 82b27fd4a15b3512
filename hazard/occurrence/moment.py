"""The moment budget of a segment, after Jacob and Hauksson (1983). Arrays broadcast."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.lazy import pd
from hazard.moment import DYN_CM_PER_NM, IASPEI, SLOPE, magnitude_of, moment_nm
from hazard.occurrence.arguments import magnitudes, positive, within

RIGIDITY_DYN_CM2 = 5e11
_CM_PER_KM = 1e5
_CM_PER_MM = 0.1


def seismic_moment(mag: ArrayLike) -> Floats:
    """Convert moment magnitude to seismic moment, by log10 M0 = 1.5 M + 16.1 (Kanamori 1977).

    Parameters
    ----------
    mag : array_like
        Moment magnitude.

    Returns
    -------
    ndarray
        The moment in dyn cm.

    Examples
    --------
    >>> print(f"{hazard.occurrence.seismic_moment(8.6):.1e}")
    1.0e+29
    """
    return DYN_CM_PER_NM * moment_nm(magnitudes("mag", mag), IASPEI)


def moment_magnitude(moment_dyn_cm: ArrayLike) -> Floats:
    """Convert seismic moment to moment magnitude, as the inverse of `seismic_moment`.

    Parameters
    ----------
    moment_dyn_cm : array_like
        The moment in dyn cm. 1 N m is 1e7 dyn cm.

    Returns
    -------
    ndarray
        Moment magnitude.

    Examples
    --------
    >>> hazard.occurrence.moment_magnitude([1e26, 1e29])
    array([6.6, 8.6])
    """
    return magnitude_of(positive("moment_dyn_cm", moment_dyn_cm) / DYN_CM_PER_NM, IASPEI)


def plate_moment_rate(
    slip_rate_mm_yr: ArrayLike,
    length_km: ArrayLike,
    width_km: ArrayLike,
    rigidity_dyn_cm2: ArrayLike = RIGIDITY_DYN_CM2,
) -> Floats:
    """Compute a segment's moment rate, if earthquakes release all of its slip.

    Parameters
    ----------
    slip_rate_mm_yr : array_like
        The rate of slip, in mm a year.
    length_km, width_km : array_like
        The segment's size along strike and down dip, in km.
    rigidity_dyn_cm2 : array_like
        The shear modulus in dyn/cm2. 30 GPa is 3e11.

    Returns
    -------
    ndarray
        The moment rate in dyn cm a year.

    Examples
    --------
    >>> print(f"{hazard.occurrence.plate_moment_rate(60, length_km=200, width_km=100):.1e}")
    6.0e+26
    """
    rigidity = within("rigidity_dyn_cm2", rigidity_dyn_cm2, 6e10, 2e12, "; 30 GPa is 3e11")
    area_cm2 = positive("length_km", length_km) * positive("width_km", width_km) * _CM_PER_KM**2
    return rigidity * area_cm2 * positive("slip_rate_mm_yr", slip_rate_mm_yr) * _CM_PER_MM


def stored_magnitude(moment_rate_dyn_cm_yr: ArrayLike, years: ArrayLike) -> Floats:
    """Compute the magnitude that releases all the moment stored in some years.

    With the quiet years before an event this is the slip-predictable magnitude, and with those
    after it the time-predictable one (Shimazaki and Nakata 1980).

    Parameters
    ----------
    moment_rate_dyn_cm_yr : array_like
        The moment that the segment stores, in dyn cm a year.
    years : array_like
        For how long.

    Returns
    -------
    ndarray
        Moment magnitude.

    Examples
    --------
    The Shumagin gap, from 1847 to 1983:

    >>> rate = hazard.occurrence.plate_moment_rate(75, length_km=300, width_km=100)
    >>> print(f"{hazard.occurrence.stored_magnitude(rate, 136):.2f}")
    8.72
    """
    rate = positive("moment_rate_dyn_cm_yr", moment_rate_dyn_cm_yr)
    return moment_magnitude(rate * positive("years", years))


def molnar_moment_rate(a: ArrayLike, b: ArrayLike, mmax: ArrayLike) -> Floats:
    """Compute the moment rate of a Gutenberg-Richter relation, after Molnar (1979).

    Parameters
    ----------
    a, b : array_like
        log10 N = a - b M counts the events of M or more in one year. b must be below 1.5.
    mmax : array_like
        The magnitude at which that line is cut off. Events that it would put higher have `mmax`.

    Returns
    -------
    ndarray
        The moment rate in dyn cm a year.

    Examples
    --------
    >>> print(f"{hazard.occurrence.molnar_moment_rate(a=5.6, b=1.0, mmax=8.6):.1e}")
    3.0e+26
    """
    slope = positive("b", b)
    top = magnitudes("mmax", mmax)
    if (slope >= SLOPE).any():
        raise InputError(f"b: found {slope.max():g}, but the moment is finite only below {SLOPE}")
    rate_of_mmax = 10 ** (within("a", a) - slope * top)
    return rate_of_mmax * seismic_moment(top) / (1 - slope / SLOPE)


def recurrence_years(
    a: ArrayLike,
    b: ArrayLike,
    mag: ArrayLike,
    *,
    catalog_years: ArrayLike = 1.0,
    share: ArrayLike = 1.0,
) -> Floats:
    """Compute the mean time between a segment's events of a magnitude or more.

    Parameters
    ----------
    a, b : array_like
        log10 N = a - b M counts a whole zone's events of M or more in `catalog_years`.
    mag : array_like
        The smallest magnitude counted.
    catalog_years : array_like
        The years that `a` refers to.
    share : array_like
        The segment's length over the zone's.

    Returns
    -------
    ndarray
        The mean interval in years.

    Examples
    --------
    >>> hazard.occurrence.recurrence_years(a=6.0, b=1.0, mag=[7, 8], share=0.5)
    array([ 20., 200.])
    """
    events = 10 ** (within("a", a) - positive("b", b) * magnitudes("mag", mag))
    return positive("catalog_years", catalog_years) / (events * positive("share", share))


def recharge(
    last_magnitude: ArrayLike,
    last_event_year: ArrayLike,
    moment_rate_dyn_cm_yr: ArrayLike,
    year: float,
) -> pd.DataFrame:
    """Find how long each segment needs to store the moment of its last earthquake again.

    This is the recharge period of Jacob and Hauksson (1983).

    Parameters
    ----------
    last_magnitude : array_like
        The moment magnitude of each segment's last great earthquake.
    last_event_year : array_like
        Its year.
    moment_rate_dyn_cm_yr : array_like
        The moment that the segment stores, in dyn cm a year.
    year : float
        The present year.

    Returns
    -------
    DataFrame
        A row for each segment: `recharge_years`, `elapsed_years`, `due_year`, `years_left`
        (negative when overdue) and `recharged` (1 on the due date).

    Examples
    --------
    >>> hazard.occurrence.recharge(8.6, 1957, 1e27, year=1983).round(2)
       recharge_years  elapsed_years  due_year  years_left  recharged
    0           100.0           26.0    2057.0        74.0       0.26
    """
    rate = within(
        "moment_rate_dyn_cm_yr", moment_rate_dyn_cm_yr, 1e18, hint="; 1 N m is 1e7 dyn cm"
    )
    needed = seismic_moment(magnitudes("last_magnitude", last_magnitude)) / rate
    now = float(within("year", year))
    last = within("last_event_year", last_event_year)
    if (last > now).any():
        raise InputError(f"last_event_year: {last.max():g} is after the year {now:g}")
    needed, last = map(np.ravel, np.broadcast_arrays(needed, last))
    return pd.DataFrame(
        {
            "recharge_years": needed,
            "elapsed_years": now - last,
            "due_year": last + needed,
            "years_left": last + needed - now,
            "recharged": (now - last) / needed,
        }
    )
