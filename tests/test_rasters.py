import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import SITE, assert_rates, cells, plain_sum, run

import hazard
from hazard.geometry.rasters import cell_values
from hazard.study.sites import SiteSettings
from hazard.tables import Inputs

# Half-degree cells from 170 E across the date line to 170 W, and from 70 N down to 52 N.
ROWS, COLUMNS, WEST, NORTH, STEP = 36, 40, 170.0, 70.0, 0.5
VALUES = (200 + np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)).astype(float)
VALUES[3, 5] = np.nan
LON, LAT = WEST + STEP * (np.arange(COLUMNS) + 0.5), NORTH - STEP * (np.arange(ROWS) + 0.5)
FILLED = np.nan_to_num(VALUES, nan=-9999)


@pytest.fixture(autouse=True)
def default_install(monkeypatch):
    """These files need no GDAL."""
    monkeypatch.setitem(sys.modules, "hazard.geometry.gdal", None)


def geo_tags(point=False, model=2, west=WEST, nodata="-9999"):
    half = STEP / 2 * point
    return [
        (33550, "d", 3, (STEP, STEP, 0.0)),
        (33922, "d", 6, (0.0, 0.0, 0.0, west + half, NORTH - half, 0.0)),
        (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, model, 1025, 0, 1, 1 + point)),
        (42113, "s", 0, nodata),
    ]


def tiff(dtype="f4", tags=None, values=FILLED, **options):
    tifffile.imwrite("map.tif", values.astype(dtype), extratags=tags or geo_tags(), **options)
    return Path("map.tif")


def by_libtiff(dtype, predictor, compression="tiff_lzw"):
    tags = {code: value for code, _, _, value in geo_tags()} | {317: predictor}
    image = Image.fromarray(FILLED.astype(dtype))
    image.save("map.tif", compression=compression, tiffinfo=tags, strip_size=800)
    return Path("map.tif")


def netcdf(engine="h5netcdf", names=("z", "y", "x"), lon=LON, flip=False, units="deg", **encoding):
    z, y, x = names
    grid = xr.Dataset({z: ((y, x), VALUES[::-1])}, {y: LAT[::-1], x: (x, lon, {"units": units})})
    (grid.transpose() if flip else grid).to_netcdf("map.grd", engine=engine, encoding={z: encoding})
    return Path("map.grd")


def with_valid_range():
    z = (("y", "x"), FILLED, {"valid_range": [VALUES[0, 0], VALUES[-1, -1]]})
    xr.Dataset({"z": z}, {"y": LAT, "x": LON}).to_netcdf("map.grd", engine="h5netcdf")
    return Path("map.grd")


def esri(corner="xllcorner 170\nyllcorner 52", values=FILLED, prj=None):
    header = f"NCOLS {COLUMNS}\nnrows {ROWS}\n{corner}\ncellsize 0,5\nNODATA_value -9999"
    np.savetxt("map.asc", values, "%g", header=header, comments="", newline="\r\n")
    if prj:
        Path("map.prj").write_text(prj)
    return Path("map.asc")


MATRIX = (34264, "d", 16, (STEP, 0, 0, WEST, 0, -STEP, 0, NORTH, 0, 0, 0, 0, 0, 0, 0, 1))
HALVED = (42112, "s", 0, '<GDALMetadata><Item sample="0" role="scale">0.5</Item></GDALMetadata>')
FORMS = {
    "plain": tiff,
    "big-endian strips": lambda: tiff(">i2", rowsperstrip=5, compression="zlib", predictor=2),
    "tiles": lambda: tiff(tile=(16, 16), compression="zlib", bigtiff=True),
    "raw tiles": lambda: tiff("f8", tile=(16, 32)),
    "pixel is point": lambda: tiff(tags=geo_tags(point=True)),
    "west of -180": lambda: tiff(tags=geo_tags(west=-190)),
    "matrix": lambda: tiff(tags=[MATRIX, *geo_tags()[2:]]),
    "scaled": lambda: tiff("i2", [*geo_tags(nodata="-19998"), HALVED], 2 * FILLED),
    "rounded nodata": lambda: tiff(
        tags=geo_tags(nodata="-3.40282e+38"), values=np.nan_to_num(VALUES, nan=-3.40282e38)
    ),
    "lzw": lambda: by_libtiff("f4", 1),
    "lzw of differences": lambda: by_libtiff("i4", 2),
    "lzw of float differences": lambda: by_libtiff("f4", 3),
    "packbits": lambda: by_libtiff("f4", 1, "packbits"),
    "netcdf-4": lambda: netcdf(zlib=True, chunksizes=(8, 8)),
    "netcdf-3": lambda: netcdf("scipy", dtype="i2", scale_factor=0.5, _FillValue=-1),
    "netcdf by longitude": lambda: netcdf(names=("Band1", "lat", "lon"), flip=True),
    "netcdf with a valid range": with_valid_range,
    "esri": lambda: esri(prj='GEOGCS["GCS_WGS_1984"]'),
    "esri centres": lambda: esri("xllcenter 170.25\nyllcenter 52.25"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_cell_that_holds_the_point(form):
    path, rng = FORMS[form](), np.random.default_rng(0)
    lon, lat = (x.ravel() + rng.uniform(-0.24, 0.24, x.size) for x in np.meshgrid(LON, LAT))
    for written in (lon, (lon + 180) % 360 - 180):
        np.testing.assert_array_equal(cell_values(path, written, lat), VALUES.ravel())
    # The outer corners are inside, and a point on an inner corner goes south-east.
    lon, lat = np.array([[170, -170, 180, 169.99, -169.99, 175, 175], [70, 52, 60, 60, 60, 71, 51]])
    expected = [VALUES[0, 0], VALUES[-1, -1], VALUES[20, 20], *[np.nan] * 4]
    np.testing.assert_array_equal(cell_values(path, lon, lat), expected)


def test_a_global_grid_has_no_seam():
    lon, lat = np.arange(0.0, 360, 10), np.arange(-90.0, 91, 10)
    grid = xr.Dataset({"z": (("y", "x"), lon + 0 * lat[:, None])}, {"x": lon, "y": lat})
    grid.to_netcdf("world.nc", engine="h5netcdf")

    @given(st.integers(-35, 35), st.floats(-5, 4.9), st.floats(-90, 90))
    def nearest_node(node, off, at_lat):
        found = cell_values(Path("world.nc"), np.array([10 * node + off]), np.array([at_lat]))
        assert found == 10 * node % 360

    nearest_node()


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-900])
    return path


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tiff(tags=geo_tags(model=1)), "not in degrees"),
        (lambda: netcdf(units="km"), "not in degrees"),
        (lambda: esri("xllcorner 500000\nyllcorner 6900000"), "not in degrees"),
        (lambda: esri(prj='PROJCS["Alaska_Albers"]'), "not in degrees"),
        (lambda: tiff(tags=geo_tags()[2:]), "does not say where it lies"),
        (lambda: tiff(compression="lzma"), "LZMA compression, so reading it needs the extra 'gis'"),
        (lambda: tiff("u1", values=np.ones((4, 4, 3))), "several bands"),
        (lambda: netcdf(lon=WEST + np.geomspace(1, 20, COLUMNS)), "not evenly spaced"),
        (lambda: netcdf(names=("z", "north", "east")), "expected the axes"),
        (lambda: esri(values=FILLED[1:]), "1400 values for 36 rows of 40"),
        (lambda: esri("xllcorner 170"), "needs nrows, yllcorner"),
        (lambda: cut_short(tiff()), "cut short"),
        (lambda: cut_short(netcdf()), "cut short"),
        (lambda: Path(__file__), "not a GeoTIFF"),
        (lambda: Path("absent.tif"), "cannot be read"),
        (lambda: tiff(values=FILLED / 1000), r"1.02 at the site '0' \(180, 60\) is outside"),
    ],
)
def test_a_raster_that_would_be_misread_is_refused(make, message):
    with pytest.raises(hazard.InputError, match=message):
        SiteSettings(points=[{"lon": 180, "lat": 60}], vs30_file=make(), vs30=760).load(Inputs())


def test_a_site_keeps_its_own_vs30_and_a_gap_is_counted():
    points = [
        {"lon": 170.1, "lat": 69.9},
        {"lon": 170.1, "lat": 69.9, "vs30": 999},
        {"lon": LON[5], "lat": LAT[3], "name": "Lake"},
        {"lon": 0, "lat": 0},
    ]
    with pytest.raises(hazard.InputError, match=r"for 2 of 3 sites.*'Lake'.*Set sites.vs30"):
        SiteSettings(points=points, vs30_file=tiff()).load(Inputs())
    with pytest.warns(hazard.HazardWarning, match="for 2 of 3 sites"):
        sites = SiteSettings(points=points, vs30_file=tiff(), vs30=760).load(Inputs())
    np.testing.assert_array_equal(sites.vs30, [200, 999, np.nan, np.nan])


def test_a_run_takes_its_vs30_from_the_raster():
    tiff(tags=geo_tags(west=-151))
    found = run(sites={"points": [SITE], "vs30_file": "map.tif"})
    vs30 = VALUES[16, 2]
    assert found["site_vs30"].values == [vs30]
    assert str(Path("map.tif").resolve()) in found.attrs["input_sha256"]
    assert_rates(found["mean_rate"][0, 0], plain_sum(cells(), vs30=vs30), 0.005)
