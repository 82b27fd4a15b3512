"""The plain sum for finite ruptures against closed forms and meshes, then the engine against it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from finite_geometry import RADIUS_KM, Fault, Gc2, Zone, arc_km, on_map, place
from finite_sum import exceedance, finite_sum, read_source
from matplotlib.path import Path as Outline
from scipy import integrate, stats
from support import assert_rates

import hazard

KM = np.degrees(1 / RADIUS_KM)  # in degrees of latitude
GR = {"type": "gutenberg_richter", "b": 0.9, "mmin": 5.5, "mmax": 7.25}
NGA_WEST2 = ["abrahamson_2014", "boore_2014", "campbell_bozorgnia_2014", "chiou_youngs_2014"]
# Between them they read rjb, rrup, rhypo, the hypocentre's depth, ztor and the rake.
RELEASED = {
    "boore_2014": "crustal",
    "zhao_2006": "crustal",
    "bchydro_2016": "intraslab",
    "kuehn_2020": "intraslab",
}


def at(east_km, north_km):
    """About this far from 60 degrees north on the date line, where geometry is easily got wrong."""
    lon = 180 + 2 * east_km * KM
    return [round(float((lon + 180) % 360 - 180), 5), round(float(60 + north_km * KM), 5)]


def site(east_km, north_km, **conditions):
    return dict(zip(["lon", "lat"], at(east_km, north_km), strict=True)) | conditions


SITES = [
    site(6, -3, name="hanging wall"),
    site(-14, 5, name="footwall"),
    site(19, 47, name="off the end"),
    site(33, -12, name="beyond the lower edge"),
    site(-75, -60, name="at the limit of distance"),
]
FAULT = {
    "type": "fault",
    "region": "crustal",
    "trace": [at(-8, -30), at(-5, -6), at(7, 11), at(6, 31)],
    "dip": 40,
    "top_km": 1.5,
    "bottom_km": 15,
    "rake": 90,
    "spacing_km": 3,
    "slip_rate_mm_yr": 4,
    "mfd": GR,
}
FINITE = {"aspect_ratio": 1.5, "top_km": 1, "bottom_km": 18}
ZONE = {
    "type": "area",
    "region": "crustal",
    "polygon": [at(-22, -19), at(25, -24), at(8, 2), at(21, 27), at(-17, 18)],
    "depth_km": [4, 14],
    "depth_weights": [0.3, 0.7],
    "spacing_km": 4,
    "rate": 0.05,
    "mfd": GR,
}
GRID = {"type": "grid", "region": "crustal", "file": "cells.csv", "mfd": GR}
PLANES = [
    {"strike": 30, "dip": 55, "rake": -90, "weight": 0.5},
    {"strike": 250, "dip": 30, "rake": 90, "weight": 0.3},
    {"strike": 120, "dip": 90, "rake": 0, "weight": 0.2},
]


@pytest.fixture(autouse=True)
def _cells(_in_empty_folder):
    rng = np.random.default_rng(3)
    table = pd.DataFrame([site(*km) for km in rng.uniform(-35, 35, (12, 2))])
    table["depth"] = rng.uniform(3, 16, 12)
    table["slope"] = rng.uniform(0.7, 1.2, 12)
    table["largest"] = rng.uniform(6, 7.4, 12)
    for name in ("rate", "r1", "r2", "r3"):
        table[name] = rng.uniform(0, 0.004, 12)
    table.loc[::3, "r3"] = 0
    table.to_csv("cells.csv", index=False)


def study_of(source, model="boore_2014", sites=SITES, **calc):
    return {
        "sites": {"points": sites, "vs30": 560},
        "imts": ["PGA", "SA(1.0)"],
        "levels": [0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.6],
        "sources": {"only": source},
        "gmm": {source["region"]: model},
        "calc": {"method": "direct", "max_distance_km": 90, "magnitude_step": 0.2} | calc,
        "report": False,
    }


def seen(source, lon, lat, max_distance_km=5000):
    parts = read_source(source).seen_from(place(lon, lat), max_distance_km)
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def destination(lon, lat, azimuth, km):
    """By the navigator's formula, in degrees."""
    lat = np.radians(lat)
    azimuth = np.radians(azimuth)
    angle = km / RADIUS_KM
    sine = np.sin(lat) * np.cos(angle) + np.cos(lat) * np.sin(angle) * np.cos(azimuth)
    east = np.sin(azimuth) * np.sin(angle) * np.cos(lat)
    turn = np.arctan2(east, np.cos(angle) - np.sin(lat) * sine)
    return lon + np.degrees(turn), np.degrees(np.arcsin(sine))


def mesh_distances(target, places, depth_km):
    """The least chord and the least surface distance to any node."""
    nodes_km = places * (RADIUS_KM - depth_km)[..., None]
    chord_km = np.linalg.norm(nodes_km - RADIUS_KM * target, axis=-1)
    return chord_km.min(), RADIUS_KM * np.arccos(np.minimum(places @ target, 1)).min()


# The plain sum itself.


@pytest.mark.parametrize(
    ("east_km", "north_km", "rrup", "rjb", "ry0"),
    [
        (-4, 10, 5, 4, 0),  # the footwall, nearest to the top edge
        (7, 10, 10 / 2**0.5, 0, 0),  # above the plane
        (34, 10, (24**2 + 13**2) ** 0.5, 24, 0),  # beyond the lower edge
        (-4, 42, 13, 160**0.5, 12),
        (0, -4, 5, 4, 4),  # in line with the top edge
    ],
)
def test_distances_to_a_plane_have_their_closed_forms(east_km, north_km, rrup, rjb, ry0):
    plane = {"trace": [[0, 0], [0, 30 * KM]], "dip": 45, "top_km": 3, "bottom_km": 13}
    found = seen(FAULT | plane | {"floating": "none"}, east_km * KM, north_km * KM).iloc[0]
    assert found.rrup == pytest.approx(rrup, rel=1e-3)  # the closed form's earth is flat
    assert [found.rjb, found.rx, found.ry0] == pytest.approx([rjb, east_km, ry0], abs=1e-3)
    assert found.rhypo == pytest.approx(np.linalg.norm([east_km - 5, north_km - 15, 8]), rel=1e-5)
    assert [found.ztor, found.hypo_depth, found.width] == pytest.approx([3, 8, 200**0.5])


@pytest.mark.parametrize("where", SITES, ids=lambda where: where["name"])
def test_distances_on_a_bent_fault_are_those_to_a_fine_mesh(where):
    fault = Fault(FAULT["trace"], 40, 1.5, 15)
    target = place(where["lon"], where["lat"])
    for along_km, down_km, length_km, width_km in [(3, 2, 9, 5), (15, 6, 40, 14), (40, 0, 20, 9)]:
        extent = np.array([[along_km], [down_km], [length_km], [width_km]], float)
        found = fault.distances(target, *extent)
        along, down = np.meshgrid(np.linspace(0, length_km, 500), np.linspace(0, width_km, 150))
        nodes = fault.above(along_km + along, down_km + down)
        rrup, rjb = mesh_distances(target, nodes, fault.depth_km(down_km + down))
        assert found["rrup"][0] == pytest.approx(rrup, rel=2e-4)
        assert found["rjb"][0] == pytest.approx(rjb, rel=2e-4, abs=0.06 * (rjb < 0.06))


def test_a_bent_fault_dips_across_its_mean_strike_and_so_loses_area():
    fault = Fault([[0, 0], [12 * KM, 16 * KM], [0, 32 * KM]], 60, 0, 10 * 0.75**0.5)
    below_bend = fault.above(np.array(20.0), np.array(10.0))
    assert arc_km(below_bend, place(17 * KM, 16 * KM)) < 1e-3
    assert fault.area_km2 == pytest.approx(40 * 10 * (1 - (0.6 * 0.5) ** 2) ** 0.5, rel=1e-5)


@pytest.mark.parametrize("site_km", [(9, 14), (-6, 3), (20, 50), (-3, -25), (0, 18)])
def test_gc2_is_the_mean_along_the_strand_weighted_by_inverse_square_distance(site_km):
    corners = np.array([[0.0, 0], [0, 10], [6, 18], [6, 30]]) - site_km
    sums = np.zeros(3)
    gc2 = Gc2(1)
    for start, end, before_km in zip(corners, corners[1:], [0, 10, 20], strict=False):
        gc2.add([0], start[None], end[None])
        points = np.linspace(start, end, 2001)
        length_km = np.linalg.norm(end - start)
        east, north = (end - start) / length_km
        weight = integrate.simpson(1 / (points**2).sum(axis=1), dx=length_km / 2000)
        sums += weight * np.array([1, -start @ [north, -east], before_km - start @ [east, north]])
    t, u = sums[1:] / sums[0]
    assert [gc2.rx[0], gc2.ry0[0]] == pytest.approx([t, max(0, -u, u - 32)], abs=1e-8)


@pytest.mark.parametrize(
    ("depth_km", "limits", "ztor", "width_km"),
    [
        (10, {}, 7.5, 10),
        (2, {"top_km": 1}, 1, 10),
        (10, {"bottom_km": 11}, 6, 10),
        (10, {"rise_km": 0.5}, 9.5, 10),
        (10, {"top_km": 9, "bottom_km": 11}, 9, 4),
    ],
)
def test_distances_about_a_hypocentre_are_those_to_a_fine_mesh(depth_km, limits, ztor, width_km):
    pd.DataFrame([site(0, 0, depth=depth_km, rate=1)]).to_csv("cells.csv")
    shape = {"scaling": "peer", "aspect_ratio": 4, "strike": 70, "dip": 30}
    mfd = {"type": "single", "mag": 4 + np.log10(400)}
    length_km = 400 / width_km
    along, depth = np.meshgrid(
        np.linspace(-length_km / 2, length_km / 2, 800), np.linspace(ztor, ztor + width_km / 2, 80)
    )
    right = (depth - depth_km) * 3**0.5
    azimuth = 70 + np.degrees(np.arctan2(right, along))
    nodes = place(*destination(180, 60, azimuth, np.hypot(along, right)))
    for forward_km, right_km in [(5, 25), (-3, -9), (70, 4), (-60, -80)]:
        azimuth = 70 + np.degrees(np.arctan2(right_km, forward_km))
        lon, lat = destination(180, 60, azimuth, np.hypot(forward_km, right_km))
        found = seen(GRID | {"ruptures": shape | limits, "mfd": mfd}, lon, lat).iloc[0]
        expected = mesh_distances(place(lon, lat), nodes, depth)
        assert [found.rrup, found.rjb] == pytest.approx(expected, rel=2e-4)
        assert found.rx == pytest.approx(right_km - right.min())
        assert found.ry0 == pytest.approx(max(0, abs(forward_km) - length_km / 2))
        assert [found.ztor, found.width, found.dip] == pytest.approx([ztor, width_km, 30])


def test_cells_are_the_pieces_of_a_lattice_inside_the_zone():
    zone = Zone(ZONE["polygon"])
    places, share = zone.cells(10)
    low = zone.outline_km.min(axis=0)
    extent = np.ptp(zone.outline_km, axis=0)
    columns, rows = np.ceil(extent / 10).astype(int)
    column, row = np.meshgrid(np.arange(100 * columns), np.arange(100 * rows))
    points = low + extent * np.stack([(column + 0.5) / columns, (row + 0.5) / rows], axis=-1) / 100
    samples = pd.DataFrame(points.reshape(-1, 2), columns=["x", "y"])
    samples["cell"] = (row // 100 * columns + column // 100).ravel()
    inside = samples[Outline(zone.outline_km).contains_points(points.reshape(-1, 2))]
    counted = inside.groupby("cell").size().to_numpy() / len(inside)
    centroids = inside.groupby("cell").mean().to_numpy()
    np.testing.assert_allclose(share[share > 1e-3], counted[counted > 1e-3], atol=1e-4)
    found = on_map(zone.centre, places[share > 1e-3])
    np.testing.assert_allclose(found, centroids[counted > 1e-3], atol=0.05)


def test_an_octant_has_an_eighth_of_the_earth_and_its_cells_share_it_evenly():
    octant = Zone([[0, 0], [90, 0], [0, 90]])
    assert octant.area_km2 == pytest.approx(np.pi * RADIUS_KM**2 / 2, rel=1e-6)
    places, share = octant.cells(100)
    np.testing.assert_allclose(share @ places, 0.5, rtol=1e-4)  # Archimedes


def test_ruptures_float_evenly_or_take_each_place_on_the_mesh_once():
    plane = {"trace": [[0, 0], [0, 20 * KM]], "dip": 90, "top_km": 0, "bottom_km": 12}
    mfd = {"type": "tabulated", "mags": [4 + np.log10(18), 4 + np.log10(160)], "rates": [3, 1]}
    source = {"type": "fault", "region": "crustal", "scaling": "peer", "spacing_km": 3, "mfd": mfd}
    even = seen(source | plane, 0, 0).groupby("mag")
    small, large = (ruptures for _, ruptures in even)
    assert list(even.size()) == [15, 15]
    assert np.unique(small.rjb.round(3)) == pytest.approx([1.4, 4.2, 7, 9.8, 12.6])
    assert np.unique(large.ztor) == pytest.approx((12 - 80**0.5) * np.array([1, 3, 5]) / 6)
    mesh = seen(source | plane | {"floating": "mesh"}, 0, 0).groupby("mag")
    assert list(mesh.size()) == [6 * 4, 2 * 2]  # of 7 by 4 squares, they cover 2 by 1 and 6 by 3
    assert list(mesh.ztor.max()) == pytest.approx([9, 3])
    assert list(mesh.rate.min()) == list(mesh.rate.max()) == pytest.approx([3 / 24, 1 / 4])


def test_slip_gives_the_rates_of_the_peer_report():
    """Set 1, cases 1 and 5, of PEER report 2018/03."""
    plane = {"trace": [[0, 0], [0, 25 * KM]], "dip": 90, "top_km": 0, "bottom_km": 12}
    source = FAULT | plane | {"slip_rate_mm_yr": 2}
    single = read_source(source | {"mfd": {"type": "single", "mag": 6.5}})
    assert single.rate.sum() == pytest.approx(0.0028528, rel=1e-4)
    exponential = read_source(source | {"mfd": {"b": 0.9, "mmin": 5, "mmax": 6.5}})
    assert exponential.rate.sum() == pytest.approx(0.04068, rel=1e-3)


def test_each_cell_has_its_own_truncated_exponential():
    mfd = {"type": "cell_gutenberg_richter", "mmin": 5, "b": "slope", "mmax": "largest"}
    by_cell = seen(GRID | {"mfd": mfd}, 180, 60).groupby("hypo_depth")
    for cell in pd.read_csv("cells.csv").itertuples():
        beta = cell.slope * np.log(10)
        edges = np.append(np.arange(5, cell.largest, 0.1), cell.largest)
        share = np.diff(stats.truncexpon(beta * (cell.largest - 5), 5, 1 / beta).cdf(edges))
        found = by_cell.get_group(cell.depth)
        np.testing.assert_allclose(found.rate, cell.rate * share)
        np.testing.assert_allclose(found.mag, (edges[:-1] + edges[1:]) / 2)


@pytest.mark.parametrize(("side", "lowest"), [("both", -2), ("upper", -np.inf)])
def test_truncation_is_renormalised(side, lowest):
    epsilon = np.linspace(-3, 3, 25)
    np.testing.assert_allclose(exceedance(epsilon, 2, side), stats.truncnorm(lowest, 2).sf(epsilon))


def test_a_disc_of_points_sums_to_the_integral_over_its_rings():
    ring = np.transpose(destination(180, 60, np.arange(360), 40)).tolist()
    disc = ZONE | {"polygon": ring, "spacing_km": 0.5, "mfd": {"type": "single", "mag": 6}}
    study = study_of(disc, sites=[site(0, 0)])
    radius_km = np.linspace(0, 40, 801)
    ln_median, sigma = hazard.ground_motion(
        "boore_2014", "crustal", "PGA", mag=6, rjb=radius_km, rake=0, vs30=560
    )
    chance = stats.norm.sf(np.log(study["levels"])[:, None], ln_median, sigma)
    expected = 0.05 * integrate.simpson(chance * 2 * radius_km / 40**2, x=radius_km)
    assert_rates(finite_sum(study, "boore_2014")[0, 0], expected, 1e-3)


def test_what_the_plain_sum_does_not_cover_is_refused():
    with pytest.raises(ValueError, match="occurrence"):
        finite_sum(study_of(FAULT | {"occurrence": {"model": "bpt"}}), "boore_2014")
    tree = {"dip": {"key": "sources.only.dip", "values": [30, 40]}}
    with pytest.raises(ValueError, match="no branches"):
        finite_sum(study_of(FAULT) | {"logic_tree": tree}, "boore_2014")


# The engine.


def assert_engine_agrees(study, rtol=1e-3):
    (model,) = study["gmm"].values()
    Path("study.yaml").write_text(yaml.safe_dump(study))
    assert_rates(hazard.run("study.yaml").rate, finite_sum("study.yaml", model), rtol)


@pytest.mark.parametrize("model", RELEASED)
def test_a_bent_dipping_fault(model):
    assert_engine_agrees(study_of(FAULT | {"region": RELEASED[model]}, model))


@pytest.mark.parametrize("model", RELEASED)
def test_a_zone_with_a_strike(model):
    ruptures = FINITE | {"strike": 200, "dip": 50, "rise_km": 5}
    source = ZONE | {"region": RELEASED[model], "rake": -90, "ruptures": ruptures}
    assert_engine_agrees(study_of(source, model))


@pytest.mark.parametrize("dip", [90, 45])
def test_a_zone_of_any_strike(dip):
    source = ZONE | {"ruptures": FINITE | {"dip": dip}, "spacing_km": 6}
    assert_engine_agrees(study_of(source, "zhao_2006"), rtol=5e-3)


TABULATED = {"type": "tabulated", "mags": [5.2, 6.1, 7.0], "rates": [5, 2, 1]}
OTHERS = {
    "mesh": FAULT | {"floating": "mesh"},
    "mesh of one magnitude": FAULT | {"floating": "mesh", "mfd": {"type": "single", "mag": 6.2}},
    "whole fault": FAULT | {"floating": "none", "mfd": TABULATED, "depth_shift_km": 2},
    "upright fault": FAULT | {"dip": 90, "rake": 0, "aspect_ratio": 1, "spacing_km": None},
    "own scaling": FAULT | {"scaling": {"intercept": -4.2, "slope": 1}, "rate_scale": 0.5},
    "zone of points": ZONE | {"spacing_km": None, "mfd": TABULATED},
    "grid": GRID | {"ruptures": FINITE | {"strike": 310, "dip": 25}, "rake": 90},
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_sources(name):
    assert_engine_agrees(study_of(OTHERS[name], "zhao_2006"))


@pytest.mark.parametrize("side", ["both", "upper"])
def test_truncated_motions(side):
    assert_engine_agrees(study_of(FAULT, truncation=2.5, truncation_side=side))


CELL_TABLE = {"type": "cell_table", "mags": [5.3, 6.2, 7.1], "columns": ["r1", "r2", "r3"]}
CELL_GR = {"type": "cell_gutenberg_richter", "mmin": 5, "b": "slope", "mmax": "largest"}
FINITE_GRID = GRID | {"ruptures": FINITE, "planes": PLANES}
DISTRIBUTIONS = {
    "planes in a zone": ZONE | {"ruptures": FINITE, "planes": PLANES},
    "planes of points": ZONE | {"planes": PLANES},
    "depths in a grid": FINITE_GRID | {"depth_km": [7, 13], "depth_weights": [0.8, 0.2]},
    "rates by cell": FINITE_GRID | {"mfd": CELL_TABLE},
    "b and mmax by cell": FINITE_GRID | {"mfd": CELL_GR},
    "b by cell": FINITE_GRID | {"mfd": CELL_GR | {"mmax": 7.05}},
    "mmax by cell": GRID | {"mfd": CELL_GR | {"b": 1.0}},
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_distributions_of_planes_depths_and_magnitudes(name):
    assert_engine_agrees(study_of(DISTRIBUTIONS[name], "chiou_youngs_2014"))


@pytest.mark.parametrize("model", NGA_WEST2)
def test_nga_west2_on_hanging_walls_and_in_basins(model):
    sites = [
        *SITES,
        site(6, -3, vs30=300, vs30measured=True, z1pt0=700, z2pt5=4.5),
        site(6, -3, vs30=300, z1pt0=40, z2pt5=0.5),
    ]
    sources = {"fault": FAULT, "zone": DISTRIBUTIONS["planes in a zone"] | {"spacing_km": 8}}
    assert_engine_agrees(study_of(FAULT, model, sites) | {"sources": sources})


def test_a_hanging_wall_of_any_strike():
    source = ZONE | {"ruptures": FINITE | {"dip": 45}, "rake": 90, "spacing_km": 6}
    assert_engine_agrees(study_of(source, "abrahamson_2014"), rtol=5e-3)


@pytest.mark.parametrize("model", ["campbell_bozorgnia_2014", "chiou_youngs_2014"])
def test_columns_of_a_sites_file_and_the_keys_that_fill_their_gaps(model):
    sites = [site(6, -3, vs30measured=0, z1pt0=600), site(6, -3, z2pt5=5), site(-14, 5, vs30=350)]
    pd.DataFrame(sites).to_csv("sites.csv", index=False)
    section = {"file": "sites.csv", "vs30": 450, "vs30measured": True, "z1pt0": 90, "z2pt5": 0.7}
    assert_engine_agrees(study_of(FAULT, model) | {"sites": section})
