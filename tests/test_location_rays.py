"""Travel times and distances, against closed forms and a plain ray tracer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_rays import first_arrival_s, geodesic, sliced

import hazard
from hazard.geometry import ellipsoid
from hazard.location import travel_time
from hazard.location.models import media_of, read_models
from hazard.location.rays import arrivals

pytestmark = pytest.mark.usefixtures("few_rays")


def frame(layers):
    return pd.DataFrame(layers, columns=["top_km", "vp", "gradient"]).assign(model="m", vp_vs=1.75)


def times(layers, x, depth, station=0.0, phase="P"):
    return travel_time("m", x, depth, phase, elevation_m=-1000 * station, models=frame(layers))


def test_a_layer_on_a_half_space_has_the_textbook_times():
    x = np.array([0, 10, 100, 170, 400])
    direct = np.hypot(x, 10) / 6
    head = x / 8 + 50 * np.sqrt(1 / 36 - 1 / 64)
    layers = [(0, 6, 0), (30, 8, 0), (500, 8, 0), (600, 8, 0)]
    assert times(layers, x, 10) == pytest.approx(np.minimum(direct, head), abs=1e-6)
    assert times(layers, x, 10, phase="S") == pytest.approx(1.75 * np.minimum(direct, head))


@pytest.mark.parametrize("gradient", [0.3, 0.01, 1e-6])
def test_rays_in_a_gradient_are_circles(gradient):
    x, depth, station = np.meshgrid([0, 0.5, 8, 60, 300], [0, 2, 25], [0, 2, 4])
    product = (4 + gradient * depth) * (4 + gradient * station)
    expected = 2 * np.arcsinh(gradient * np.hypot(x, depth - station) / (2 * np.sqrt(product)))
    found = times([(0, 4, gradient)], x, depth, station)
    assert found == pytest.approx(expected / gradient, abs=1e-5)


DEPTHS = st.one_of(st.floats(0, 60).map(lambda z: round(z, 3)), st.sampled_from([0, 3, 12, 30]))
RAYS = st.lists(
    st.tuples(st.floats(0, 400), DEPTHS, st.one_of(st.just(-1.5), DEPTHS)), min_size=4, max_size=4
)
SPEEDS = st.floats(2, 9).map(lambda v: round(v, 2))


@given(st.lists(SPEEDS, min_size=4, max_size=4), RAYS)
def test_any_uniform_layers_agree_with_snells_law(speeds, rays):
    tops = [0, 3, 12, 30]
    found = times(list(zip(tops, speeds, [0] * 4, strict=True)), *np.array(rays).T)
    assert found == pytest.approx([first_arrival_s(tops, speeds, *ray) for ray in rays], abs=1e-4)


@settings(max_examples=12)
@given(st.integers(0, 10**6), RAYS)
def test_any_gradients_agree_with_thin_layers(seed, rays):
    speeds = np.random.default_rng(seed).uniform(4, 8, 7)
    speeds[:2] = sorted(speeds[:2], reverse=True)  # so that all compile as one
    gradients = [*((speeds[1:6:2] - speeds[:6:2]) / [3, 9, 18]), 0]
    layers = list(zip([0, 3, 12, 30], speeds[::2], gradients, strict=True))
    expected = [first_arrival_s(*sliced(layers), *ray) for ray in rays]
    # A level ray takes a slice's mean speed, which is off by up to 0.5%, but only for a few km.
    assert times(layers, *np.array(rays).T) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("model", ["west_1979", "east_1979"])
def test_slopes_are_those_of_the_times(model):
    rng = np.random.default_rng(0)
    media = media_of([read_models(None, None)[0][model]], [0])
    source, station = (
        np.vstack([ellipsoid.to_xyz_km(*rng.uniform(60, 62, (2, 300))), rng.uniform(0, most, 300)])
        for most in (70, 20)
    )
    wave = rng.integers(0, 2, 300)
    found = arrivals(media, wave, source, station)
    east, north = (np.vstack([axis, np.zeros(300)]) for axis in ellipsoid.east_north(source[:3]))
    for slope, way in zip(found[1:], [east, north, np.c_[[0, 0, 0, 1]]], strict=True):
        less, more = (arrivals(media, wave, source + km * way, station)[0] for km in (-1e-4, 1e-4))
        assert slope == pytest.approx((more - less) / 2e-4, abs=1e-3)


@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(0, 360), st.floats(0, 1000))
def test_distances_are_those_of_wgs84(lon, lat, azimuth, km):
    start = ellipsoid.to_xyz_km(lon, lat)
    end = ellipsoid.to_xyz_km(*geodesic().fwd(lon, lat, azimuth, 1000 * km)[:2])
    assert ellipsoid.distance_km(start, end) == pytest.approx(
        km, abs=2e-6 + 0.015 * (km / 1e3) ** 3
    )
    assert ellipsoid.to_lon_lat(start)[1] == pytest.approx(lat, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("shumagn", 1, 1), "did you mean 'shumagin'"),
        (("alaska_1979", 1, 1), "a model for each station"),
        (("shumagin", -1, 1), "distance_km: -1 is outside"),
        (("shumagin", 1, np.nan), "depth_km: nan is outside"),
        (("shumagin", 1, 1, "PmP"), "give P or S"),
    ],
)
def test_bad_rays_are_refused(arguments, said):
    with pytest.raises(hazard.InputError, match=said):
        travel_time(*arguments)
