"""Rasters as GDAL writes them: each is read rightly with the extra, and never wrongly without."""

import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hazard
from hazard.geometry import rasters
from hazard.geometry.rasters import cell_values
from hazard.geometry.slab2 import read_top
from hazard.study.sites import SiteSettings
from hazard.tables import Inputs

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
Affine = rasterio.Affine

VALUES = 200.0 + 2 * np.arange(20 * 24).reshape(20, 24)
GAPS = VALUES % 34 == 0
DEGREES = Affine(0.1, 0, 179, 0, -0.1, -40)
ROW, COLUMN = np.indices(VALUES.shape).reshape(2, -1)
RADIUS_M = 6378137


def centres(placing=DEGREES):
    a, b, c, d, e, f = placing[:6]
    return a * (COLUMN + 0.5) + b * (ROW + 0.5) + c, d * (COLUMN + 0.5) + e * (ROW + 0.5) + f


def from_web_mercator(x_m, y_m):
    return np.degrees(x_m / RADIUS_M), np.degrees(np.arctan(np.sinh(y_m / RADIUS_M)))


def write(name="map.tif", values=VALUES, dtype="float32", mask=None, scale=None, **options):
    options = {"driver": "GTiff", "crs": "EPSG:4326", "transform": DEGREES} | options
    bands = np.reshape(values, (-1, *np.shape(values)[-2:])).astype(dtype)
    count, height, width = bands.shape
    with rasterio.open(
        name, "w", count=count, height=height, width=width, dtype=dtype, **options
    ) as file:
        file.write(bands)
        if mask is not None:
            file.write_mask(mask)
        if scale:
            file.scales, file.offsets = scale[:1], scale[1:]
    return Path(name)


def without_the_extra():
    return mock.patch.dict(sys.modules, {"hazard.geometry.gdal": None})


def assert_read(path, lon, lat, expected):
    np.testing.assert_array_equal(cell_values(path, lon, lat), np.ravel(expected))
    with without_the_extra():
        try:
            np.testing.assert_array_equal(cell_values(path, lon, lat), np.ravel(expected))
        except hazard.InputError as error:
            assert "slab-hazard[gis]" in str(error)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    dtype=st.sampled_from(["float32", "float64", "int16", "uint16"]),
    compress=st.sampled_from(["none", "lzw", "deflate", "zstd", "lerc"]),
    tiled=st.booleans(),
    gaps=st.sampled_from(["nodata", "mask", "mask beside", "both"]),
    scale=st.sampled_from([None, (0.5, 100.0)]),
    profile=st.sampled_from(["GDALGeoTIFF", "GeoTIFF", "BASELINE"]),
    placing=st.sampled_from(
        [DEGREES, Affine(0.1, 0, 179, 0, 0.1, -42), Affine(0.08, 0.06, 179, 0.06, -0.08, -40)]
    ),
)
def test_any_layout_reads_back_the_same(dtype, compress, tiled, gaps, scale, profile, placing):
    options = {"nbits": 12} if dtype == "uint16" else {}
    options = options | {"tiled": tiled, "blockxsize": 16, "blockysize": 16, "profile": profile}
    options["compress"] = "lzw" if "nbits" in options and compress == "lerc" else compress
    stored = (VALUES - scale[1]) / scale[0] if scale else VALUES
    filled = {"nodata": GAPS, "both": GAPS & (VALUES > 600)}.get(gaps, np.zeros_like(GAPS))
    if filled.any():
        options["nodata"] = 1
    mask = None if gaps == "nodata" else ~GAPS | filled
    with tempfile.TemporaryDirectory() as folder:
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=gaps != "mask beside"):
            stored = np.where(filled, 1, stored)
            path = write(
                f"{folder}/m.tif", stored, dtype, mask, scale, transform=placing, **options
            )
        lon, lat = centres(placing)
        assert_read(path, (lon + 180) % 360 - 180, lat, np.where(GAPS, np.nan, VALUES))


OTHERS = {
    "map.img": "HFA",
    "map.bil": "EHdr",
    "map.dat": "ENVI",
    "map.grd": "GS7BG",
    "text.grd": "GSAG",
    "map.sdat": "SAGA",
    "map.rst": "RST",
    "map.xyz": "XYZ",
    "map.asc": "AAIGrid",
    "map.nc": "netCDF",
}
METRES = Affine(500, 0, 1.2e6, 0, -500, 5.7e6)


def converted(name, **options):
    from rasterio.shutil import copy

    copy(write("first.tif", **options), name, driver=OTHERS[name])
    return Path(name)


@pytest.mark.parametrize("name", OTHERS)
def test_other_formats(name):
    assert_read(converted(name), *centres(), VALUES)


@pytest.mark.parametrize("name", ["map.tif", "map.asc", "map.nc", "map.img", "world file"])
def test_a_projected_grid_is_sampled_in_its_own_cells(name):
    options = {"crs": "EPSG:3857", "transform": METRES}
    if name == "world file":
        path = write(crs=None, transform=None)
        Path("map.tfw").write_text("500\n0\n0\n-500\n1200250\n5699750\n")
        Path("map.prj").write_text(rasterio.CRS.from_epsg(3857).to_wkt(version="WKT1_ESRI"))
    else:
        path = converted(name, **options) if name in OTHERS else write(**options)
    off_m = np.random.default_rng(0).uniform(-245, 245, (2, VALUES.size))
    assert_read(path, *from_web_mercator(*centres(METRES) + off_m), VALUES)


def test_utm_and_sites_that_it_cannot_hold():
    """On its central meridian, 45 N is 4,982,950 m north of the equator."""
    path = write(crs="EPSG:32632", transform=Affine(100, 0, 499_450, 0, -100, 4_983_300))
    lon, lat = np.array([[99, 9, 369, -171, 9.5], [0, 45, 45, -45, 45]], float)
    assert_read(path, lon, lat, [np.nan, VALUES[3, 5], VALUES[3, 5], np.nan, np.nan])


def test_degrees_from_another_meridian_are_shifted():
    """Jakarta's is 106.8077 E, and the datum moves a point by less than half a cell."""
    placing = Affine(0.1, 0, 0, 0, -0.1, -6)
    lon, lat = centres(placing)
    assert_read(write(crs="EPSG:4813", transform=placing), lon + 106.8077, lat, VALUES)


def test_an_alpha_band_is_a_mask():
    path = write(values=[VALUES, 255 * ~GAPS], alpha="yes")
    assert_read(path, *centres(), np.where(GAPS, np.nan, VALUES))


def test_statistics_and_a_world_file_beside_a_plain_file_need_no_extra():
    path = write(compress="lzw", tfw="yes")
    with rasterio.open(path) as file:
        file.stats()
    assert Path("map.tif.aux.xml").exists()
    with without_the_extra():
        np.testing.assert_array_equal(cell_values(path, *centres()), VALUES.ravel())


def test_a_run_notes_the_hash_of_a_file_that_scales_its_raster():
    inputs = Inputs()
    path = write(dtype="int16", scale=(2.0, 0.0), profile="GeoTIFF")
    sites = SiteSettings(points=[{"lon": 179.05, "lat": -40.05}], vs30_file=path).load(inputs)
    assert sites.vs30 == [400]
    assert set(inputs.sha256) == {"map.tif", "map.tif.aux.xml"}


def test_a_projected_slab_keeps_its_depths():
    def depth_km(x_m, y_m):
        return 40 + (x_m - 1.2e6) / 2000 + (5.7e6 - y_m) / 5000

    depths_km = depth_km(*centres(METRES)).reshape(VALUES.shape)
    top = read_top(write(values=-depths_km, crs="EPSG:3857", transform=METRES))
    x_m, y_m = np.random.default_rng(0).uniform([1.201e6, 5.691e6], [1.211e6, 5.699e6], (50, 2)).T
    assert -top.at(*from_web_mercator(x_m, y_m)) == pytest.approx(depth_km(x_m, y_m), abs=1e-3)


def virtual(name):
    write("other.tif")
    Path(name).write_text(
        '<VRTDataset rasterXSize="24" rasterYSize="20"><GeoTransform>179,0.1,0,-40,0,-0.1'
        '</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename '
        'relativeToVRT="1">other.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
    )
    return Path(name)


def with_virtual(ending):
    virtual(f"map.tif.{ending}")
    return write_beside()


def write_beside():
    return write("made.tif", compress="zstd").rename("map.tif")


def naming_overviews():
    Path("map.tif.aux.xml").write_text(
        '<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">other.tif</MDI>'
        "</Metadata></PAMDataset>"
    )
    return write_beside()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: virtual("map.vrt"), "this is not a GeoTIFF"),
        (lambda: virtual("map.tif"), "this is not a GeoTIFF"),
        (lambda: with_virtual("msk"), "no plain mask"),
        (lambda: with_virtual("ovr"), "no plain mask"),
        (naming_overviews, "names another file"),
        (lambda: Path("/vsimem/map.tif"), "cannot be read"),
        (lambda: write(values=[VALUES] * 3), "several bands"),
        (lambda: write(crs=None, transform=None), "does not say where it lies"),
        (lambda: write(crs=None, transform=METRES), "names no other coordinate system"),
        (lambda: write(crs='LOCAL_CS["site",UNIT["metre",1]]'), "local"),
        (lambda: write(values=-1000 * VALUES), "is not in km"),
    ],
)
def test_what_is_not_a_plain_local_grid_is_refused(make, message):
    with pytest.raises(hazard.InputError, match=message):
        read_top(make())


def test_only_the_blocks_under_the_sites_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(rasters, "MOST_CELLS", 256**2)
    values = np.arange(600.0**2).reshape(600, 600)
    path = write(
        values=values, compress="zstd", tiled=True, transform=Affine(0.1, 0, 0, 0, -0.1, 30)
    )
    found = cell_values(path, np.array([0.05, 59.95]), np.array([29.95, -19.95]))
    assert list(found) == [values[0, 0], values[499, 599]]
    with pytest.raises(hazard.InputError, match="360,000 cells at once are over the limit"):
        read_top(path)
