"""Where a plain GeoTIFF's cells lie (OGC 19-008r4), and their values a strip at a time."""

import io
import itertools
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Shaped, UInt8

from hazard.geometry import sidecars
from hazard.geometry.raster_types import Centres, NotPlain, Window

# A tifffile.TiffPage, whose own annotations make optional most of what a grid is sure to have.
Page = Any

# TIFF's tags.
_WIDTH = 256
_HEIGHT = 257
_BITS_PER_SAMPLE = 258
_COMPRESSION = 259
_PHOTOMETRIC = 262
_STRIP_OFFSETS = 273
_STRIP_BYTES = 279
_PIXEL_SCALE = 33550
_TIE_POINTS = 33922
_TRANSFORMATION = 34264
_GDAL_METADATA = 42112
_GDAL_NODATA = 42113

# Values of its tags and of GeoTIFF's keys.
_UNCOMPRESSED = 1
_COMPRESSIONS = {1: "none", 5: "LZW", 8: "deflate", 32946: "deflate", 32773: "PackBits"}
_INTEGER_PREDICTOR = 2
_FLOAT_PREDICTOR = 3
_GREY = 1
_GEOGRAPHIC = 2
_PIXEL_IS_POINT = 2
_DEGREES = (9102, 9122)
_MASK = 4
_USER_DEFINED = 32767
# WGS 84, and the systems within a few metres of it: of North America, Europe, Japan and so on.
_SYSTEMS = 4326, 4979, 4030, 4019, 4269, 4617, 6318, 4258, 4283, 7844, 4167, 4612, 6668, 4674, 4490
_AS_WGS84 = {
    "GeographicTypeGeoKey": (_USER_DEFINED, *_SYSTEMS),
    "GeogGeodeticDatumGeoKey": (_USER_DEFINED, *(code + 2000 for code in _SYSTEMS)),
    "GeogSemiMajorAxisGeoKey": (sidecars.WGS84_RADIUS_M,),
    "GeogPrimeMeridianGeoKey": (8901, _USER_DEFINED),
    "GeogPrimeMeridianLongGeoKey": (0,),
}


class _Axis(NamedTuple):
    start_deg: float
    step_deg: float


def check_plain(file: Any, path: Path) -> None:
    """Raise `NotPlain` unless it is one band of whole bytes, north up, in degrees of WGS 84."""
    page = file.pages.first
    keys = page.geotiff_tags or {}
    if any(other.subfiletype & _MASK for other in file.pages):
        raise NotPlain("it has a mask")
    if page.samplesperpixel != 1:
        raise NotPlain("it has several bands")
    if page.bitspersample not in (8, 16, 32, 64) or page.dtype is None or page.dtype.kind == "c":
        raise NotPlain(f"its values have {page.bitspersample} bits")
    if page.compression not in _COMPRESSIONS:
        raise NotPlain(f"it has {getattr(page.compression, 'name', 'an unusual')} compression")
    if "NODATA_VALUES" in page.tags.valueof(_GDAL_METADATA, ""):
        raise NotPlain("it has a mask")
    if (
        keys.get("GTModelTypeGeoKey", _GEOGRAPHIC) != _GEOGRAPHIC
        or "ProjectedCSTypeGeoKey" in keys
        or ("ProjLinearUnitsGeoKey" in keys and "GTModelTypeGeoKey" not in keys)
        or keys.get("GeogAngularUnitsGeoKey", _DEGREES[0]) not in _DEGREES
    ):
        raise NotPlain("it is not in degrees of longitude and latitude")
    if any(keys.get(key, plain[0]) not in plain for key, plain in _AS_WGS84.items()):
        raise NotPlain("its degrees are not those of WGS 84")
    if "GTModelTypeGeoKey" not in keys:
        sidecars.check_degrees(sidecars.system(path))
    _axes(page)


def centres(page: Page) -> tuple[Centres, Centres]:
    """Give the longitude of each column and the latitude of each row, in degrees."""
    east, north = _axes(page)
    points = (page.geotiff_tags or {}).get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT
    first = 0.0 if points else 0.5
    lon = east.start_deg + (np.arange(page.imagewidth) + first) * east.step_deg
    lat = north.start_deg + (np.arange(page.imagelength) + first) * north.step_deg
    return lon, lat


def _axes(page: Page) -> tuple[_Axis, _Axis]:
    scale = page.tags.valueof(_PIXEL_SCALE)
    tie = page.tags.valueof(_TIE_POINTS)
    if scale is not None and tie is not None and len(tie) == 6 and min(scale[:2]) > 0:
        column, row, _, lon, lat, _ = tie
        width_deg, height_deg = scale[:2]
        east = _Axis(start_deg=lon - column * width_deg, step_deg=width_deg)
        north = _Axis(start_deg=lat + row * height_deg, step_deg=-height_deg)
        return east, north
    if (matrix := page.tags.valueof(_TRANSFORMATION)) is not None:
        lon_by_column, lon_by_row, _, lon = matrix[:4]
        lat_by_column, lat_by_row, _, lat = matrix[4:8]
        if not (lon_by_row or lat_by_column):
            east = _Axis(start_deg=lon, step_deg=lon_by_column)
            north = _Axis(start_deg=lat, step_deg=lat_by_row)
            return east, north
    raise NotPlain("it is rotated, or does not say where it lies")


def reader(page: Page, path: Path) -> tuple[Window, tuple[int, int]]:
    """Give a function from rows and columns to values, and the shape of the strips or tiles."""
    height, width = page.chunks
    metadata = page.tags.valueof(_GDAL_METADATA, "")
    packing = dict(re.findall(r'role="(scale|offset)"[^>]*>([^<]+)<', metadata))
    nodata = float(page.tags.valueof(_GDAL_NODATA, "nan").replace(",", "."))
    if page.dtype.kind == "f":
        with np.errstate(over="ignore"):
            nodata = float(page.dtype.type(nodata))

    def window(rows: slice, columns: slice) -> Float[np.ndarray, "row column"]:
        row = np.arange(page.imagelength)[rows]
        column = np.arange(page.imagewidth)[columns]
        values = np.full((len(row), len(column)), np.nan)
        for down, across in itertools.product(np.unique(row // height), np.unique(column // width)):
            number = down * page.chunked[1] + across
            if page.databytecounts[number]:  # a sparse file leaves out what is empty
                held = height if page.is_tiled else min(height, page.imagelength - down * height)
                in_rows = row // height == down
                in_columns = column // width == across
                segment = _segment(page, path, int(number), (int(held), width))
                wanted = np.ix_(row[in_rows] % height, column[in_columns] % width)
                values[np.ix_(in_rows, in_columns)] = segment[wanted]
        values[values == nodata] = np.nan
        return values * float(packing.get("scale", 1)) + float(packing.get("offset", 0))

    return window, (height, width)


def _segment(
    page: Page, path: Path, number: int, shape: tuple[int, int]
) -> Shaped[np.ndarray, "row column"]:
    """One strip or tile, in the type that it is stored in."""
    rows, columns = shape
    stored = page.dtype.newbyteorder(page.parent.byteorder)
    if page.compression == _UNCOMPRESSED:
        return np.memmap(path, stored, "r", page.dataoffsets[number], shape)
    page.parent.filehandle.seek(page.dataoffsets[number])
    packed = page.parent.filehandle.read(page.databytecounts[number])
    data = _decompressed(packed, page.compression, rows, columns * stored.itemsize)
    if page.predictor == _FLOAT_PREDICTOR:
        # Each row holds differences of bytes: all the most significant ones first.
        planes = data.cumsum(axis=1, dtype=np.uint8).reshape(rows, stored.itemsize, -1)
        return planes.swapaxes(1, 2).copy().view(stored.newbyteorder(">"))[..., 0]
    if page.predictor == _INTEGER_PREDICTOR:
        # Differences of the bits as integers, whatever they stand for.
        steps = data.view(f"{page.parent.byteorder}u{stored.itemsize}")
        return steps.cumsum(axis=1, dtype=f"u{stored.itemsize}").view(page.dtype)
    return data.view(stored)


def _decompressed(
    packed: bytes, compression: int, rows: int, row_bytes: int
) -> UInt8[np.ndarray, "row byte"]:
    """tifffile has no LZW, and Pillow reads only whole images.

    So the strip or tile is handed to Pillow as a grey image of its own.
    """
    from PIL import Image

    tags = {
        _WIDTH: row_bytes,
        _HEIGHT: rows,
        _BITS_PER_SAMPLE: 8,
        _COMPRESSION: compression,
        _PHOTOMETRIC: _GREY,
        _STRIP_OFFSETS: 0,
        _STRIP_BYTES: len(packed),
    }
    tags[_STRIP_OFFSETS] = 14 + 12 * len(tags)  # the data follow the directory
    directory = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    image = struct.pack("<2sHIH", b"II", 42, 8, len(tags)) + directory + bytes(4) + packed
    with Image.open(io.BytesIO(image), formats=["TIFF"]) as opened:
        return np.array(opened)
