"""A catalogue smoothed at given depths, against the kernels' closed forms."""

import numpy as np
import pandas as pd
import pytest
from support import assert_rates, computed, make_plan, write_study
from test_defaults import CRUST, KM, between, smoothed

import hazard
from hazard.geometry import sphere

SQUARE = [[-1, -1], [-1, 1], [1, 1], [1, -1]]


def crustal(**keys):
    source = smoothed(mmin=5.0, mmax=7.0) | {"region": "crustal", "slab": None, "depth_km": 10}
    source["catalog"]["max_depth_km"] = 100
    return source | keys


def cells_of(source):
    (variant,) = make_plan(write_study(sources={"s": source}, **CRUST)).sources[0].present
    return variant, variant.geometry.cells


@pytest.mark.parametrize("smoothing", ["fixed", "adaptive"])
@pytest.mark.parametrize(("east", "north"), [(0, 0), (180, 60)])
def test_without_an_outline_the_whole_count_is_kept(smoothing, east, north):
    source = crustal(smoothing=smoothing)
    events = pd.read_csv("events.csv")
    moved = events.assign(lon=sphere.wrap_lon(events.lon + east), lat=events.lat + north)
    moved.to_csv("events.csv", index=False)
    sites = {"points": [{"lon": east, "lat": north}], "vs30": 760}
    plan = make_plan(write_study(**CRUST | {"sources": {"s": source}, "sites": sites}))
    expected = 2 * between(1, 5, 7) / between(1, 4, 7)
    assert plan.sources[0].present[0].events_a_year == pytest.approx(expected, rel=2e-3)


def test_a_level_slab_is_the_same_source():
    plane = {"name": "level", "anchor": [0, 0, 10], "strike": 0, "dip": 0}
    block = {"planes": ["level"], "depth_range_km": [0, 20], "outline": SQUARE}
    slab = crustal(slab={"planes": [plane], "blocks": [block]}, depth_km=None, spacing_deg=0.05)
    flat, laid = (computed(sources={"s": own}, **CRUST) for own in (crustal(outline=SQUARE), slab))
    assert_rates(flat["mean_rate"], laid["mean_rate"], 1e-6)


def test_several_depths_are_the_mean_of_each():
    study = CRUST | {"gmm": {"crustal": "sadigh_1997"}}
    both = computed(sources={"s": crustal(depth_km=[5, 15], depth_weights=[0.3, 0.7])}, **study)
    tree = {"z": {"key": "sources.s.depth_km", "values": [5, 15], "weights": [0.3, 0.7]}}
    assert_rates(
        both["mean_rate"],
        computed(sources={"s": crustal()}, logic_tree=tree, **study)["mean_rate"],
        2e-3,
    )


def test_an_adaptive_kernel_is_as_wide_as_the_neighbour_is_far():
    """Two pairs, 8 and 30 km across. A Gaussian's mean square distance is 2 d^2."""
    source = crustal(smoothing="adaptive", neighbour=1, correlation_km=None)
    events = pd.read_csv("events.csv").iloc[[0, 26, 52, 79]]
    events.assign(lon=KM * np.array([-304, -296, 285, 315]), lat=0, mag=4.2).to_csv(
        "events.csv", index=False
    )
    _, cells = cells_of(source)
    for middle_km, apart_km in (-300, 8), (300, 30):
        rate = cells.rate * (cells.lon * middle_km > 0)
        km2 = (cells.lon / KM - middle_km) ** 2 + (cells.lat / KM) ** 2
        assert rate.sum() == pytest.approx(cells.rate.sum() / 2, rel=1e-3)
        assert np.average(km2, weights=rate) == pytest.approx(2.25 * apart_km**2, rel=3e-3)


def test_a_slabs_events_in_a_crustal_catalogue_are_pointed_out():
    source = crustal()
    del source["catalog"]["max_depth_km"]
    with pytest.warns(hazard.HazardWarning, match=r"100% .* below 50 km.*max_depth_km"):
        cells_of(source)
    with pytest.raises(hazard.InputError, match="is missing; give it, or for the crust depth_km"):
        cells_of(crustal(depth_km=None))
