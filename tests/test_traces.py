"""Fault traces as they are mapped: in either order, with sidesteps, and with dense points."""

import numpy as np
import pytest
from finite_sum import finite_sum
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_rates, command, computed, make_plan, write_study

import hazard
from hazard.geometry.compass import azimuth_deg
from hazard.schema import BadKey, checked
from hazard.sources.surfaces import SimpleSurface

KM = 180 / np.pi / 6371
NORTHWARDS = [[0, -20 * KM], [0, 20 * KM]]
PLANE = {"dip": 50, "bottom_km": 15}
EVENTS = {"region": "crustal", "rake": 90, "rate": 0.01, "mfd": {"type": "single", "mag": 6.5}}
PLACES_KM = [(6, 2), (-6, 2), (10, -12), (3, 30), (-8, -28), (30, 0)]
STUDY = {
    "sites": {"points": [{"lon": x * KM, "lat": y * KM} for x, y in PLACES_KM], "vs30": 760},
    "imts": ["PGA"],
    "levels": [0.05, 0.1, 0.2, 0.4],
    "gmm": {"crustal": "abrahamson_2014"},  # it reads rx and ry0
}


def fault(trace, **keys):
    return {"type": "fault", "trace": np.asarray(trace).tolist()} | PLANE | EVENTS | keys


def whole(trace, **keys):
    surface = {"type": "simple", "trace": np.asarray(trace).tolist()} | PLANE | keys
    return {"type": "characteristic", "surfaces": [surface]} | EVENTS


def rates(source, **sections):
    return computed(**STUDY | {"sources": {"f": source}} | sections)["rate"].values


def surface(trace, **keys):
    return checked(SimpleSurface, whole(trace, **keys)["surfaces"][0]).surface


def test_directions_are_read_as_people_write_them():
    spelt = {
        90: ["E", "e", "East", "eastward", "to the east", 90, "090", "90°", "N90E", -270],
        45: ["NE", "north-east", "North East", "northeast", "N.E.", "N45E", "N 45° E", "N045"],
        337.5: ["NNW", "north-northwest", "north_north_west"],
        210: ["S30W", "N210E"],
    }
    for expected, ways in spelt.items():
        assert [azimuth_deg(way) for way in ways] == [expected] * len(ways)
    for wrong in "NS", "left", -999, True, "S120W", [90], float("nan"):
        with pytest.raises(BadKey, match=r"dip_direction: .* is no direction"):
            surface(NORTHWARDS, dip_direction=wrong)


@pytest.mark.parametrize("kind", [fault, whole])
def test_a_direction_picks_the_side_whatever_the_order(kind):
    east = rates(kind(NORTHWARDS))
    assert_rates(rates(kind(NORTHWARDS[::-1], dip_direction="E")), east, 1e-6)
    west = rates(kind(NORTHWARDS, dip_direction=250))
    assert_rates(west[[1, 0]], east[:2], 1e-3)  # these two sites mirror each other
    assert east[0, 0, -1] > 1.5 * west[0, 0, -1]


def test_the_direction_can_be_branched_on():
    tree = {"side": {"key": "sources.f.dip_direction", "values": ["E", "west"]}}
    east, west = rates(fault(NORTHWARDS), logic_tree=tree)
    assert_rates(east, rates(fault(NORTHWARDS)), 1e-5)
    assert_rates(west, rates(fault(NORTHWARDS[::-1])), 1e-5)


def test_a_direction_along_the_strike_is_refused():
    with pytest.raises(BadKey, match=r"dip_direction: is nearly along .* give E or W"):
        surface(NORTHWARDS, dip_direction=170)
    assert surface(NORTHWARDS, dip=90, dip_direction="N").dip == 90


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    lon=st.floats(-180, 180),
    lat=st.floats(-70, 70),
    strike=st.floats(0, 360),
    off=st.floats(-55, 55),
    aside_km=st.lists(st.floats(-1, 1), min_size=2, max_size=8),
)
def test_the_bottom_lies_towards_the_direction_in_either_order(lon, lat, strike, off, aside_km):
    km = (np.linspace(0, 40, len(aside_km)) + 1j * np.array(aside_km)) * np.exp(
        1j * np.radians(strike)
    )
    trace = np.c_[lon + km.imag * KM / np.cos(np.radians(lat)), lat + km.real * KM]
    direction = (strike + 90 + off) % 360
    found = surface(trace, dip_direction=direction)
    assert found == surface(trace[::-1], dip_direction=direction)
    lons, lats, _ = found.at(np.full(2, 0.5), np.array([0.0, 1.0]))
    east = ((lons[1] - lons[0] + 180) % 360 - 180) * np.cos(np.radians(lat))
    assert np.cos(np.arctan2(east, lats[1] - lats[0]) - np.radians(strike + 90)) > 0.99


def test_the_plan_says_which_way_faults_dip(capsys):
    sources = {f"f{n}": fault(np.add(NORTHWARDS, n * KM)) for n in range(12)}
    sources |= {
        "back": fault(NORTHWARDS[::-1], mesh_km=2),
        "upright": fault(NORTHWARDS, dip=90),
        "all": whole([[0, 0], [0.2, 0.2]], dip_direction="N"),
    }
    _, said, _ = command(capsys, "plan", write_study(**STUDY | {"sources": sources}))
    lines = [" ".join(line.split()) for line in said.splitlines()]
    east = "E f0, f1, f2, f3, f4, f5, f6, f7 and 4 more"
    assert {east, "W back", "vertical upright", "NW all"} <= set(lines)


def test_a_sidestep_agrees_with_openquake():
    """Its rates are from version 3.26.2, on a mesh of 0.5 km."""
    trace = [[10.0, -0.2], [10.0, 0.0], [10.003, 0.0], [10.003, 0.2]]
    found = rates(
        fault(trace, dip=60, rake=-90),
        sites={"points": [{"lon": 10.1, "lat": 0.0}], "vs30": 760},
        gmm={"crustal": "boore_2014"},
        calc={"truncation": 3},
    )
    assert found.ravel() == pytest.approx([9.99e-3, 9.58e-3, 7.18e-3, 2.86e-3], rel=0.04)


def jittered(count):
    noise_km = np.random.default_rng(0).uniform(-0.02, 0.02, (count, 2))
    return np.c_[np.zeros(count), np.linspace(-20, 20, count)] + noise_km


FLAWS_KM = {
    "repeats": [(0, -20), (0, -20), (0, 1), (0, 1), (0, 20), (0, 20)],
    "step back": [(0, -20), (0, 2.1), (0, 2), (0, 20)],
    "spur": [(0, -20), (0, 2), (0.1, 2), (0, 2), (0, 20)],
    "loop": [(0, -20), (0, 2), (0.06, 2.06), (0.06, 1.94), (0, 2.01), (0, 20)],
    "hooked end": [(0, -20), (0, 20), (0.06, 19.99)],
    "dense": jittered(5000),
}


@pytest.mark.parametrize("flaw", FLAWS_KM)
@pytest.mark.parametrize("kind", [fault, whole])
def test_flaws_of_digitising_leave_the_hazard_of_the_straight_trace(kind, flaw):
    found = rates(kind(np.multiply(FLAWS_KM[flaw], KM)))
    assert np.abs(found - rates(kind(NORTHWARDS))).max() < 0.01 * EVENTS["rate"]


def test_jitter_adds_no_area():
    area_km2 = 40 * 15 / np.sin(np.radians(50))
    assert surface(jittered(3000) * KM).area_km2 == pytest.approx(area_km2, rel=0.002)


@pytest.mark.parametrize("aside_km", [0.3, 1.5, -1.5])
def test_a_sidestep_agrees_with_the_plain_sum_over_its_square_corners(aside_km):
    source = fault(np.multiply([(0, -20), (0, 0), (aside_km, 0), (aside_km, 20)], KM), spacing_km=2)
    plain = finite_sum(STUDY | {"sources": {"f": source}}, "abrahamson_2014")
    assert_rates(rates(source), plain.reshape(len(PLACES_KM), 1, -1), 0.02)


def test_an_overlap_is_closed_halfway_with_a_warning():
    trace = np.multiply([(0, -20), (0, 1), (0.2, -1), (0.2, 20)], KM)
    with pytest.warns(hazard.HazardWarning, match=r"steps back .* moved up to 1.0 km"):
        found = rates(fault(trace))
    closed = np.multiply([(0, -20), (0, -0.05), (0.2, 0.05), (0.2, 20)], KM)
    assert_rates(found, rates(fault(closed)), 0.01)


@pytest.mark.parametrize("aside", [0, 0.01])
def test_a_trace_that_doubles_back_is_refused_or_if_upright_warned_of(aside):
    trace = [[0, -0.2], [0, 0.2], [aside, 0.0], [aside, 0.25]]
    with pytest.raises(hazard.InputError, match=r"f.trace: turns .* put the points in order"):
        make_plan(write_study(**STUDY | {"sources": {"f": fault(trace)}}))
    with pytest.warns(hazard.HazardWarning, match=r"doubles back at \[0.0, 0.2\]"):
        make_plan(write_study(**STUDY | {"sources": {"f": fault(trace, dip=90)}}))
