"""Rasters that need GDAL, through rasterio: projected, masked, rotated, or in other formats.

GDAL can fetch from networks, and run the code in a VRT. A study does neither, so only drivers of
plain local files are used, and a file is refused if it would have GDAL open others at will.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from jaxtyping import Float
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.enums import ColorInterp
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioIOError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from hazard.errors import InputError
from hazard.geometry import sidecars, sphere
from hazard.geometry.raster_types import PerPoint, Projection, Raster

# The drivers, by the names that their formats go by.
FORMATS = {
    "GeoTIFF": ["GTiff"],
    "netCDF": ["netCDF"],
    "ESRI ASCII": ["AAIGrid"],
    "ESRI .bil or .flt": ["EHdr"],
    "Erdas .img": ["HFA"],
    "ENVI": ["ENVI"],
    "Surfer": ["GSAG", "GSBG", "GS7BG"],
    "SAGA": ["SAGA"],
    "Idrisi": ["RST"],
    "GRASS ASCII": ["GRASSASCIIGrid"],
    "XYZ": ["XYZ"],
}
_DRIVERS = [driver for drivers in FORMATS.values() for driver in drivers]
_OPENED_BY_ANY_DRIVER = (".ovr", ".msk", ".aux", ".rrd")
_WGS84 = "EPSG:4326"
_LEAST_BLOCK = 256  # cells each way, since each call to GDAL takes a while


@contextmanager
def open_raster(path: Path) -> Iterator[Raster]:
    with rasterio.Env():
        for ending, other in sidecars.beside(path):
            if ending.endswith(_OPENED_BY_ANY_DRIVER):
                refusal = f"{other}: is no plain mask or overview of {path.name}; delete it"
                _opened(other, ["GTiff", "HFA"], refusal).close()
        refusal = (
            f"{path}: this is not a {', '.join(FORMATS)} grid, or it is damaged. If it is an "
            "archive, unpack it; convert any other format, as with gdal_translate -of GTiff"
        )
        with _opened(path, _DRIVERS, refusal) as dataset:
            yield _raster(dataset, path)


def _opened(path: Path, drivers: list[str], refusal: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = DatasetReader(path.absolute(), driver=drivers)
    except RasterioIOError:
        raise InputError(refusal) from None
    if dataset.tags(ns="OVERVIEWS"):
        dataset.close()
        raise InputError(f"{path}: names another file for its overviews; save a copy without them")
    return dataset


def _raster(dataset: Any, path: Path) -> Raster:
    has_alpha = dataset.count == 2 and dataset.colorinterp[1] == ColorInterp.alpha
    if (dataset.count != 1 and not has_alpha) or "complex" in dataset.dtypes[0]:
        raise InputError(f"{path}: this is a picture or has several bands; give one band of values")
    placing = dataset.transform
    if placing.is_identity or placing.is_degenerate:
        raise InputError(
            f"{path}: the image does not say where it lies; put its world file beside it, or if it "
            "has only control points, resample it with gdalwarp"
        )
    column = np.arange(dataset.width, dtype=float)
    row = np.arange(dataset.height, dtype=float)
    height, width = (max(size, _LEAST_BLOCK) for size in dataset.block_shapes[0])
    raster = Raster(x=column, y=row, window=partial(_values, dataset), block=(height, width))
    system = dataset.crs or _system_beside(path)
    if (not system or system == _WGS84) and not (placing.b or placing.d):
        lon = placing.c + placing.a * (column + 0.5)
        return raster._replace(x=lon, y=placing.f + placing.e * (row + 0.5))
    if system and not (system.is_geographic or system.is_projected):
        raise InputError(f"{path}: its coordinates are local, and not tied to the earth")
    if not system and max(map(abs, dataset.bounds)) > 361:
        raise sidecars.no_system(path)
    return raster._replace(projection=_projection(dataset, system or CRS.from_string(_WGS84)))


def _system_beside(path: Path) -> CRS | None:
    """GDAL heeds a .prj only with some formats."""
    if not (text := sidecars.system(path)):
        return None
    try:
        return CRS.from_wkt(text)
    except CRSError:
        raise InputError(f"{path}: its .prj is no coordinate system that GDAL knows") from None


def _values(dataset: Any, rows: slice, columns: slice) -> Float[np.ndarray, "row column"]:
    window = Window.from_slices(rows, columns, height=dataset.height, width=dataset.width)
    stored = dataset.read(1, window=window)
    known = dataset.read_masks(1, window=window) > 0
    # GDAL takes its mask from only one of these.
    if dataset.nodata is not None:
        with np.errstate(over="ignore"):
            known &= stored != dataset.nodata
    if dataset.count == 2:
        known &= dataset.read(2, window=window) > 0
    return np.where(known, stored.astype(float), np.nan) * dataset.scales[0] + dataset.offsets[0]


def _projection(dataset: Any, system: CRS) -> Projection:
    placing = dataset.transform
    middle_x, _ = _applied(placing, dataset.width / 2, dataset.height / 2)

    def to_cells(lon: PerPoint, lat: PerPoint) -> tuple[PerPoint, PerPoint]:
        x, y = _transformed(_WGS84, system, sphere.wrap_lon(lon), lat)
        if system.is_geographic:
            turn = 2 * math.pi / system.units_factor[1]
            x -= turn * np.round((x - middle_x) / turn)
        column, row = _applied(~placing, x, y)
        return column - 0.5, row - 0.5

    def to_degrees(column: PerPoint, row: PerPoint) -> tuple[PerPoint, PerPoint]:
        return _transformed(system, _WGS84, *_applied(placing, column + 0.5, row + 0.5))

    return Projection(to_cells=to_cells, to_degrees=to_degrees)


def _applied(affine: Any, x: Any, y: Any) -> tuple[Any, Any]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _transformed(source: Any, target: Any, x: PerPoint, y: PerPoint) -> tuple[PerPoint, PerPoint]:
    """NaN for a point that the projection cannot hold, which rasterio lets fail them all."""
    try:
        found = np.array(warp.transform(source, target, x, y))
    except CPLE_BaseError:
        if len(x) == 1:
            return x * np.nan, y * np.nan
        halves = zip(np.array_split(x, 2), np.array_split(y, 2), strict=True)
        found = np.hstack([_transformed(source, target, *half) for half in halves])
    x, y = np.where(np.isfinite(found).all(axis=0), found, np.nan)
    return x, y
