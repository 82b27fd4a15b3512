"""Reading features: formats, coordinate systems, parts, and sites."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from gis_files import feature, write
from hypothesis import given, settings
from hypothesis import strategies as st
from support import make_plan, write_study

from hazard import HazardWarning, InputError
from hazard.geometry import joining
from hazard.geometry.features import read_features
from hazard.tables import Inputs

UTM = "EPSG:32717"
LINE = [[-78.6, -1.5], [-78.5, -1.2]]
POINTS = st.tuples(st.floats(-80, -76), st.floats(-4, 1))


def read(name, kind="LineString", layer=None, crs=None, inputs=None):
    return read_features(inputs or Inputs(), Path(name), kind, layer, crs).features


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    line=st.lists(POINTS, min_size=2, max_size=6),
    suffix=st.sampled_from([".geojson", ".shp", ".zip", ".gpkg"]),
    # With another datum, with northing first, and with latitude first.
    crs=st.sampled_from([None, UTM, "EPSG:3857", "EPSG:24877", "EPSG:3115", "EPSG:4674"]),
)
def test_any_format_and_system_give_the_same_geometry(line, suffix, crs):
    with TemporaryDirectory() as folder:
        (found,) = read(write(f"{folder}/map{suffix}", [feature(line, name="Río", dip=45)], crs))
    assert found.attributes == {"name": "Río", "dip": 45}
    assert found.parts[0][0] == pytest.approx(np.array(line), abs=1e-6)  # 0.1 m


def test_utm_has_its_defined_origin():
    write("map.geojson", [feature([500_000, 10_000_000], "Point")])
    assert read("map.geojson", "Point", crs=UTM)[0].parts[0][0].tolist() == [[-81, 0]]


@pytest.mark.parametrize("name", ["map.geojson", "map.shp"])
def test_projected_coordinates_need_a_system(name):
    write(name, [feature(LINE, dip=1)], UTM, stated=False)
    with pytest.raises(InputError, match=r"seem to be projected.*crs: EPSG"):
        read(name)
    assert read(name, crs=UTM)[0].parts[0][0] == pytest.approx(np.array(LINE))


def test_a_system_that_does_not_fit_is_not_passed_over():
    with pytest.raises(InputError, match="seem to be degrees"):
        read(write("map.geojson", [feature(LINE)]), crs=UTM)
    with pytest.warns(HazardWarning, match="zone 18S, as the key crs says.*zone 17S"):
        read(write("map.shp", [feature(LINE, dip=1)], UTM), crs="EPSG:32718")


def test_a_shapefile_is_hashed_and_needed_whole():
    inputs = Inputs()
    read(write("map.shp", [feature(LINE, dip=1)]), inputs=inputs)
    assert {Path(own).suffix for own in inputs.sha256} == {".shp", ".shx", ".dbf", ".prj", ".cpg"}
    Path("map.dbf").unlink()
    with pytest.raises(InputError, match=r"has no \.dbf"):
        read("map.shp")


def test_layers_are_chosen_by_kind_or_by_name():
    write("map.gpkg", [feature(LINE[0], "Point", n=1)], layer="dams")
    write("map.gpkg", [feature(LINE, n=2)], layer="faults")
    assert read("map.gpkg")[0].attributes == {"n": 2}
    write("map.gpkg", [feature(LINE, n=3)], layer="roads")
    with pytest.raises(InputError, match="has the layers faults, roads; choose one with layer"):
        read("map.gpkg")
    assert read("map.gpkg", layer="Roads")[0].attributes == {"n": 3}
    with closing(sqlite3.connect("map.gpkg")) as database:
        database.executescript("DROP TABLE roads; CREATE VIEW roads AS SELECT * FROM faults")
    with pytest.raises(InputError, match="is a view"):
        read("map.gpkg", layer="roads")


@pytest.mark.parametrize("name", ["map.vrt", "map.gpkg", "map.shp", "map.zip", "map.geojson"])
def test_a_file_that_names_another_is_not_followed(name):
    write("other.geojson", [feature(LINE)])
    for ending in ".shx", ".dbf":
        Path(name).with_suffix(ending).touch()
    Path(name).write_text(
        "<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>other.geojson"
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match=r"are read from|does not start as|damaged|not JSON"):
        read(name)


def test_only_plain_geojson_needs_no_extra(monkeypatch):
    names = write("utm.geojson", [feature(LINE)], UTM), write("map.shp", [feature(LINE, n=1)])
    plain = write("map.geojson", [feature(LINE)], "urn:ogc:def:crs:OGC:1.3:CRS84")
    for module in "ogr", "projections":
        monkeypatch.setitem(sys.modules, f"hazard.geometry.{module}", None)
    assert read(plain)[0].parts[0][0].tolist() == LINE
    for name in names:
        with pytest.raises(InputError, match=r"slab-hazard\[gis\]"):
            read(name)


def test_parts_are_joined_in_any_order_but_not_into_a_splay():
    parts = [[[0, 3], [0, 2]], [[0, 0], [0, 2]], [[0.5, 2.5], [0, 2]], [[0, 2], [0, 0]]]
    found = joining.joined(np.array(parts, float), 0.1)
    assert [own.tolist() for own in found] == [[[0, 0], [0, 2], [0, 3]], [[0, 2], [0.5, 2.5]]]
    across = np.array([[[179, 0], [180, 0]], [[-180, 0], [-179.5, 0]]])
    assert joining.joined(across, 0.1)[0][:, 0].tolist() == [179, 180, -179.5]


@pytest.mark.parametrize("name", ["sites.geojson", "sites.shp", "sites.gpkg"])
def test_sites_are_points_with_attributes(name):
    points = [
        feature([-150, 62], "Point", name="Dam, left", vs30=400, vs30measured="true", X=5),
        feature([-150.1, 62.1], "Point", name="Total", vs30=None, vs30measured="false", X=6),
    ]
    write(name, points, "EPSG:3338")
    sites = make_plan(write_study(sites={"file": name, "vs30": 800})).sites
    assert sites.name.tolist() == ["Dam, left", "Total"]
    assert [*sites.lon, *sites.lat] == pytest.approx([-150, -150.1, 62, 62.1])
    assert sites.vs30 == pytest.approx([400, np.nan], nan_ok=True)
    assert sites.vs30measured.tolist() == [1, 0]


def test_a_bad_site_is_named():
    study = write_study(sites={"file": "sites.geojson", "vs30": 800})
    good = feature([-150, 62], "Point")
    for bad, said in (feature(LINE), "LineString"), (feature([-150, 62], "Point", vs30=4), "vs30"):
        write("sites.geojson", [good, bad])
        with pytest.raises(InputError, match=f"feature 2.*{said}"):
            make_plan(study)


def test_a_table_of_sites_may_be_projected():
    Path("sites.csv").write_text("name,Easting (m),Northing (m)\nDam,500000,6900000\n")
    study = write_study(sites={"file": "sites.csv", "vs30": 800, "crs": "EPSG:32606"})
    assert make_plan(study).sites.lon.tolist() == [-147]  # the zone's central meridian
