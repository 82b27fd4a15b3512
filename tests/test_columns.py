"""Tables of sites and cells: each column is read, or is named as unused."""

import logging
from pathlib import Path

import numpy as np
import pytest
from support import MFD, SITE, SOURCE, cells, make_plan, write_study

import hazard


def sites(text, **keys):
    Path("sites.csv").write_text(text, encoding="utf-8")
    section = {"file": "sites.csv", "vs30": 760} | keys
    return make_plan(write_study(sites=section)).sites


def with_column(header, value, **keys):
    return sites(f'name,lon,lat,"{header}"\nDam,-150,62,{value}\n', **keys)


@pytest.mark.parametrize(
    "header, value",
    [
        *((header, 304.8) for header in ("Vs (m/s)", "Vs,30", "Vs30 (m/s)", "VS_30", "V_s,30")),
        *((header, 304.8) for header in ("Vs,30 [m/s]", "vs30_mps", "AVS30", "Vs₃₀")),
        ("Vs30 (km/s)", 0.3048),
        ("Vs (ft/s)", 1000),
    ],
)
def test_vs30_is_read_under_its_usual_headers(header, value):
    assert with_column(header, value).vs30 == pytest.approx([304.8])


@pytest.mark.parametrize(
    "header, value",
    [("Site class", "D"), ("NEHRP", "C/D"), ("Boden", "C"), ("MASW", 310), ("speed", 0.31)],
)
def test_a_column_that_may_be_the_ground_is_warned_of(header, value):
    said = rf"'{header}' is not used, so sites.vs30 is used instead at 1 of 1 .* sites.columns.vs30"
    with pytest.warns(hazard.HazardWarning, match=said):
        with_column(header, value)
    assert np.isnan(with_column(header, value, columns={"vs30": None}).vs30).all()
    assert sites(f"lon,lat,vs30,{header}\n-150,62,300,{value}").vs30 == [300]


def test_a_scenario_warns_of_it_too():
    Path("sites.csv").write_text("lon,lat,Site class\n-150,62,D")
    zone = {"type": "area", "polygon": [[-151, 61], [-149, 61], [-150, 63]], "depth_km": 60}
    source = zone | {"region": "intraslab", "rate": 0.1, "mfd": MFD}
    study = write_study(sites={"file": "sites.csv", "vs30": 760}, sources={"zone": source})
    with pytest.warns(hazard.HazardWarning, match="'Site class' is not used"):
        hazard.scenario(study, mag=7, imts="PGA")


def test_other_columns_go_only_to_the_log(caplog):
    with caplog.at_level(logging.INFO, "hazard"):
        sites("name,fid,lon,lat,Elevation (m),comment,year\nDam,412,-150,62,620,Left bank,1984")
    assert "'fid', 'Elevation (m)', 'comment', 'year' are not used" in caplog.text


def test_columns_maps_any_header():
    text = "Station,E,N,vs30,Vs30_2024,Z1\nDam,-150,62,500,310,45"
    mapped = {"name": "Station", "lon": "E", "lat": "N", "vs30": "Vs30_2024"}
    with pytest.warns(hazard.HazardWarning, match="'Z1' is not used; .* sites.columns.z1pt0"):
        sites(text, columns=mapped)
    found = sites(text, columns=mapped | {"z1pt0": None})
    assert (found.name, found.lon, found.lat, found.vs30) == ("Dam", -150, 62, 310)
    assert np.isnan(sites(text, columns=mapped | {"z1pt0": None, "vs30": None}).vs30).all()


def test_a_column_called_depth_km_moves_a_site_only_if_mapped():
    with pytest.warns(hazard.HazardWarning, match="sites.columns.depth_km"):
        assert with_column("depth_km", 0.2).depth_km == [0]
    assert with_column("depth_km", 0.2, columns={"depth_km": "depth_km"}).depth_km == [0.2]


def test_a_gis_x_and_y_are_read_as_degrees():
    found = sites("X,Y,name\n-150.5,62.25,Dam")
    assert (found.lon, found.lat, found.name) == (-150.5, 62.25, "Dam")
    assert sites("X,Y,lon,lat\n421000,6900000,-150,62").lon == [-150]


@pytest.mark.parametrize(
    "text, keys, message",
    [
        ("X,Y\n421000,6900000", {}, "projected coordinates"),
        ("Easting (m),Northing (m)\n421000,6900000", {}, "projected coordinates"),
        ("X,Y\n62,-150", {}, "swapped"),
        ("lon,lat,vs30\n-150,62,0.76", {}, r"0.76 is outside .* \(km/s\)"),
        ("lon,lat,vs30_mean\n-150,62,300", {}, "sites.columns.vs30 to 'vs30_mean'"),
        ("lon,lat,Vs,30,z1pt0\n-150,62,300,50", {}, "split at its comma"),
        ("lon,lat,speed\n-150,62,300", {"columns": {"vs30": "sped"}}, "did you mean 'speed'"),
        ("", {"file": None, "points": [SITE], "columns": {"vs30": "v"}}, "only for a file"),
        ("lon,lat,speed\n-150,62,300", {"columns": {"speed": "vs30"}}, "columns.speed: unknown"),
    ],
)
def test_sites_that_would_be_misread_are_refused(text, keys, message):
    with pytest.raises(hazard.InputError, match=message):
        sites(text, **keys)


def test_vs30_that_looks_like_feet_is_warned_of():
    with pytest.warns(hazard.HazardWarning, match="typically 2,500, .* is it in ft/s"):
        with_column("vs30", 2500)
    assert with_column("vs30 (m/s)", 2500).vs30 == [2500]


def planned_cells(table, source=SOURCE, **sections):
    plan = make_plan(write_study(table=table, sources={"slab": source}, **sections))
    return plan.sources[0].geometries[0].cells


@pytest.mark.parametrize("header, scale", [("depth_km", 1), ("Depth (m)", 1000)])
def test_cells_are_read_with_a_unit_and_with_x_and_y(header, scale):
    table = cells()
    typed = table.assign(depth=table.depth * scale)
    found = planned_cells(typed.rename(columns={"depth": header, "lon": "X", "lat": "Y"}))
    assert found.depth_km == pytest.approx(table.depth.values)
    assert found.lat == pytest.approx(table.lat.values)


@pytest.mark.parametrize("scale", [1000, -1])
def test_depths_in_metres_or_upwards_are_refused(scale):
    with pytest.raises(hazard.InputError, match="use km, counted downwards"):
        planned_cells(cells().assign(depth=cells().depth * scale))


def test_unused_columns_of_cells_are_warned_of_unless_that_is_meant():
    table = cells().assign(id=range(60), b=MFD["b"], rate_high=0.1)
    with pytest.warns(hazard.HazardWarning, match="columns 'rate_high', 'Mmax' are not used"):
        planned_cells(table.assign(Mmax=np.linspace(7, 8, 60)))
    tree = {"rates": {"key": "sources.slab.rate_column", "values": ["rate", "rate_high"]}}
    assert planned_cells(table, logic_tree=tree).rate == pytest.approx(table.rate.values)
    assert planned_cells(table, SOURCE | {"rate_column": "rate_high"}).rate[0] == 0.1
