"""How good each hypocentre is, as in the USGS catalogue of southern Alaska for 1979."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from hazard.arrays import Floats, Mask
from hazard.geometry import ellipsoid
from hazard.location.models import DEEPEST_KM
from hazard.location.rays import FARTHEST_KM
from hazard.location.search import Found, Readings, covariance_km2

SIGMAS = 1.87  # the reach of the 68% ellipsoid, as HYPOELLIPSE has it
LONGEST_KM = 25.0  # at which the catalogue caps its lengths

_FREE_KM = 300.0  # a standard error that means no constraint
_TIE = 1e-3  # of chi-squared
_POOR_FIT = 3.0  # the RMS in sigmas


def appraised(
    readings: Readings, found: Found, scale: float
) -> tuple[pd.DataFrame, dict[str, Float[np.ndarray, "pick event"]]]:
    """A row for each event, whose `why` says what is wrong with it; and the figures of picks."""
    fit = found.best
    used = readings.weight > 0
    stations_km = readings.station_km[:3, readings.receiver]
    distance_km = ellipsoid.distance_km(fit.xyz_km[:, None], stations_km)
    azimuth = ellipsoid.azimuth(fit.xyz_km[:, None], stations_km)
    residual_s = np.where(used, readings.observed_s - fit.origin_s - found.travel_s, 0)
    squares = readings.weight * residual_s**2
    covariance = covariance_km2(fit.normal)
    seh_km = np.sqrt(np.linalg.eigvalsh(covariance[:, :2, :2])[:, 1])
    sez_km = np.sqrt(covariance[:, 2, 2])
    lon, lat = ellipsoid.to_lon_lat(fit.xyz_km)
    events = pd.DataFrame(
        {
            "origin_s": fit.origin_s,
            "lat": lat,
            "lon": lon,
            "depth_km": fit.depth_km,
            "rms_s": np.sqrt(squares.sum(0) / readings.weight.sum(0)),
            "gap": _gap(azimuth, used),
            "seh_km": seh_km,
            "sez_km": sez_km,
            **_axes(covariance),
            "erh_km": np.minimum(SIGMAS * seh_km, LONGEST_KM),
            "erz_km": np.minimum(SIGMAS * sez_km, LONGEST_KM),
            "rms_unweighted_s": np.sqrt((residual_s**2).sum(0) / used.sum(0)),
        }
    )
    tied, rivalled = _rivals(found)
    faults = {
        f"no convergence: it ran to {DEEPEST_KM:g} km deep": fit.depth_km > DEEPEST_KM - 1e-3,
        f"a station is over {FARTHEST_KM:,g} km from the best fit, too far for flat layers": (
            (distance_km * used).max(0) > FARTHEST_KM
        ),
        "degenerate geometry: the stations do not fix the epicentre": seh_km > _FREE_KM,
        "degenerate geometry: places far apart fit equally well": tied,
        "no convergence": ~found.settled | ~np.isfinite(fit.misfit),
    }
    events["why"] = np.select(list(faults.values()), list(faults), "")
    notes = {
        "depth held at the model's top": fit.depth_km < readings.top_km + 1e-3,
        "depth not resolved": SIGMAS * sez_km > LONGEST_KM,
        "a place outside the ellipsoid fits nearly as well": rivalled,
        f"residuals average over {_POOR_FIT:g} sigmas": squares.sum(0) > _POOR_FIT**2 * used.sum(0),
    }
    events["note"] = [
        "; ".join(note for note, holds in zip(notes, own, strict=True) if holds)
        for own in zip(*notes.values(), strict=True)
    ]
    return events, {
        "distance_km": distance_km,
        "azimuth": azimuth,
        "travel_s": found.travel_s,
        "residual_s": residual_s,
        "robust_weight": 1 / (1 + squares / scale**2),
    }


def _gap(azimuth: Float[np.ndarray, "pick event"], used: Mask) -> Floats:
    around = np.sort(np.where(used, azimuth, azimuth[0]), axis=0)
    return np.diff(around, axis=0, append=around[:1] + 360).max(0)


def _axes(covariance: Float[np.ndarray, "event 3 3"]) -> dict[str, Floats]:
    """The ellipsoid's semi-axes, the flattest first, each by its lower end."""
    variance, axes = np.linalg.eigh(covariance)
    east, north, down = np.moveaxis(axes * np.where(axes[:, 2:] < 0, -1, 1), 1, 0)
    figures = {
        "az{}": np.degrees(np.arctan2(east, north)) % 360,
        "dip{}": np.degrees(np.arctan2(down, np.hypot(east, north))),
        "se{}_km": np.minimum(SIGMAS * np.sqrt(variance), LONGEST_KM),
    }
    rows = np.arange(len(down))
    return {
        name.format(number): values[rows, axis]
        for number, axis in enumerate(np.argsort(down, axis=1).T, start=1)
        for name, values in figures.items()
    }


def _rivals(found: Found) -> tuple[Mask, Mask]:
    """Whether another epicentre ties with the best, and whether any place is within its 68%.

    Only those count that lie well outside the ellipsoid, which is blind to them.
    """
    best, rivals = found.best, found.rivals
    chord_km = rivals.xyz_km - best.xyz_km[:, None]
    across = [(axis[:, None] * chord_km).sum(0) for axis in ellipsoid.east_north(best.xyz_km)]
    step_km = np.stack([*across, rivals.depth_km - best.depth_km])
    outside = np.einsum("ise,ije,jse->se", step_km, best.normal, step_km) > (2 * SIGMAS) ** 2
    worse = rivals.misfit - best.misfit
    # By chance two depths may tie under one epicentre, and that is still worth having.
    elsewhere = np.hypot(*across) > np.abs(step_km[2]) / 2
    return (outside & elsewhere & (worse < _TIE)).any(0), (outside & (worse < SIGMAS**2)).any(0)
