"""Five sets of picks, against HYPOELLIPSE and HYPOINVERSE."""

import numpy as np
import pandas as pd
import pytest
from plain_rays import geodesic
from support import shared

from hazard.location import locate, travel_time
from hazard.location.models import model_of_1979, read_models

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*repeat a station's phase"),
    pytest.mark.usefixtures("few_rays"),
]
HYPOELLIPSE = ["sound_1987", "akutan_1996", "anchorage_2018", "synthetic_1979"]


def files(name):
    folder = shared(f"data/picks/{name}")
    return folder / "picks.csv", folder / "stations.csv", folder.parent / "models.csv"


def reference(name, by):
    return pd.read_csv(files(name)[0].with_name("reference.csv"), index_col="event").query(
        f"by == '{by}'"
    )


def compared(name, by, **how):
    """Ours, theirs, and how far apart they are."""
    theirs = reference(name, by)
    ours = locate(*files(name), **how).events.set_index("event").loc[theirs.index]
    metres = geodesic().inv(
        *(x[axis].to_numpy() for x in (ours, theirs) for axis in ("lon", "lat"))
    )
    late = ours["time"] - pd.to_datetime(theirs["time"]).dt.tz_localize(None)
    apart = {
        "epicentre_km": metres[2] / 1000,
        "depth_km": ours["depth_km"] - theirs["depth_km"],
        "origin_s": late.dt.total_seconds(),
        "gap": ours["gap"] - theirs["gap"],
        "rms_s": ours["rms_s"] - theirs["rms_s"],
    }
    return ours, theirs, pd.DataFrame(apart).abs()


def axes(event):
    """Length, azimuth and dip, the shortest first."""
    return np.array(sorted([event[f"se{i}_km"], event[f"az{i}"], event[f"dip{i}"]] for i in "123"))


@pytest.mark.parametrize("name", HYPOELLIPSE)
def test_hypocentres_and_ellipsoids_are_those_of_hypoellipse(name):
    ours, theirs, apart = compared(name, "hypoellipse")
    assert (apart["epicentre_km"] < np.where(apart.index == "a6", 0.5, 0.1)).all()
    assert (apart[["depth_km", "origin_s", "gap", "rms_s"]] < [0.5, 0.03, 2, 0.005]).all(axis=None)
    for error in ("seh_km", "sez_km"):
        assert ours[error].tolist() == pytest.approx(theirs[error].tolist(), rel=0.03)
    for event in theirs.index:
        own, other = axes(ours.loc[event]), axes(theirs.loc[event])
        assert own[:, 0] == pytest.approx(other[:, 0], rel=0.03)
        (az, dip), (az2, dip2) = np.radians(own[:, 1:].T), np.radians(other[:, 1:].T)
        cosine = np.sin(dip) * np.sin(dip2) + np.cos(dip) * np.cos(dip2) * np.cos(az - az2)
        assert (np.abs(cosine) > np.cos(np.radians(2))).all(), event
    assert ours["note"].str.contains("model's top").tolist() == (theirs["depth_km"] == -3).tolist()


@pytest.mark.parametrize("name", HYPOELLIPSE)
def test_travel_times_from_its_hypocentres_are_those_of_hypoellipse(name):
    picks, stations, models = files(name)
    rays = pd.read_csv(picks).merge(pd.read_csv(stations), on="station")
    rays = rays.merge(reference(name, "hypoellipse"), on="event", suffixes=("", "_0"))
    rays["km"] = geodesic().inv(*rays[["lon", "lat", "lon_0", "lat_0"]].to_numpy().T)[2] / 1000
    for (model, phase), own in rays.groupby(["model", "phase"]):
        found = travel_time(
            model, own["km"], own["depth_km"], phase, elevation_m=own["elevation_m"], models=models
        )
        assert found == pytest.approx(own["ref_travel_s"].to_numpy(), abs=0.04)


def test_the_shumagin_event_is_that_of_the_1983_report():
    ours, theirs, apart = compared("shumagin_1981", "hypoinverse")
    assert (apart[["epicentre_km", "depth_km", "origin_s", "gap"]] < [1, 1, 0.15, 2]).all(axis=None)
    errors = ["seh_km", "sez_km"]
    assert ours[errors].to_numpy() == pytest.approx(theirs[errors].to_numpy(), rel=0.1)


def test_the_robust_loss_brings_anchorages_aftershocks_nearer_to_comcat():
    plain, robust = (
        compared("anchorage_2018", "comcat", loss=loss)[2]["epicentre_km"]
        for loss in ("least_squares", "cauchy")
    )
    assert (robust < plain).all()
    assert robust.mean() < plain.mean() / 2


def test_the_built_in_models_are_the_published_ones():
    _, stations, models = files("synthetic_1979")
    published = read_models(models, None)[0]
    for name, model in read_models(None, None)[0].items():
        assert np.array_equal(model, published[name]), name
    listed = pd.read_csv(stations)
    assert list(map(model_of_1979, listed["station"], listed["lon"])) == listed["model"].tolist()
