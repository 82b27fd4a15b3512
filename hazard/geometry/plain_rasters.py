"""The rasters that need no GDAL: GeoTIFF, netCDF and ESRI ASCII, north up and in degrees."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.geometry import geotiff, sidecars
from hazard.geometry.raster_types import Centres, NotPlain, Raster
from hazard.tables import read_text

_ESRI_KEY = re.compile(r"\s*(n(?:cols|rows)|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I)
_AXES = [("x", "y"), ("lon", "lat"), ("longitude", "latitude")]


def open_raster(path: Path) -> AbstractContextManager[Raster]:
    """The format is told by the content: `.grd` may be either netCDF or text.

    Raises
    ------
    NotPlain
        Here or on entering the block, if GDAL might understand the file differently.
    """
    try:
        with path.open("rb") as file:
            start = file.read(200)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    sidecars.check_plain(path)
    if start[:4] in (b"\x89HDF", b"CDF\x01", b"CDF\x02"):
        return _netcdf(path, "h5netcdf" if start[:4] == b"\x89HDF" else "scipy")
    if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return _geotiff(path)
    # Without any byte-order mark, and the zeros of UTF-16.
    if _ESRI_KEY.match(start.replace(b"\0", b"").decode("ascii", "ignore")):
        return _esri_ascii(path)
    raise NotPlain("this is not a GeoTIFF, netCDF (GMT) or ESRI ASCII grid")


@contextmanager
def _geotiff(path: Path) -> Iterator[Raster]:
    import tifffile

    with tifffile.TiffFile(path) as file:
        geotiff.check_plain(file, path)
        page = file.pages.first
        yield Raster(*geotiff.centres(page), *geotiff.reader(page, path))


@contextmanager
def _netcdf(path: Path, engine: str) -> Iterator[Raster]:
    """Coordinates are the cells' centres in both of GMT's registrations."""
    import xarray as xr

    plain_hdf5 = {"phony_dims": "sort"} if engine == "h5netcdf" else {}
    with xr.open_dataset(
        path, engine=engine, decode_times=False, cache=False, backend_kwargs=plain_hdf5
    ) as file:
        named = {str(name).casefold(): file[name] for name in file.variables}
        mappings = {part.attrs.get("grid_mapping_name") for part in named.values()}
        if mappings - {None, "latitude_longitude"}:
            raise NotPlain("it is not in degrees of longitude and latitude")
        for part in named.values():
            sidecars.check_degrees(part.attrs.get("crs_wkt", part.attrs.get("spatial_ref", "")))
        axes = [(named[x], named[y]) for x, y in _AXES if x in named and y in named]
        layers = [name for name, layer in named.items() if layer.ndim == 2]
        layers = [name for name in layers if name in ("z", "vs30")] or layers
        if not axes or len(layers) != 1 or axes[0][0].ndim != 1:
            raise InputError(
                f"{path}: expected the axes x and y (or lon and lat) and one layer, or one called "
                f"z; it has {', '.join(named)}"
            )
        x, y = axes[0]
        layer = named[layers[0]]
        if x.dims != y.dims:
            layer = layer.transpose(*y.dims, *x.dims)
        if re.fullmatch(r"(k|kilo)?m(et(er|re)s?)?", str(x.attrs.get("units"))):
            raise sidecars.no_system(path)
        yield Raster(
            x=x.values.astype(float),
            y=y.values.astype(float),
            window=lambda rows, columns: _valid(layer.variable[rows, columns]),
        )


def _valid(variable: Any) -> Floats:
    """xarray leaves in what is outside the valid range, which is of the values as stored."""
    ends = variable.attrs.get("valid_min", -np.inf), variable.attrs.get("valid_max", np.inf)
    low, high = variable.attrs.get("valid_range", ends)
    values = variable.values.astype(float)
    packing = variable.encoding
    stored = (values - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
    if np.dtype(packing.get("dtype", float)).kind in "iu":
        stored = stored.round()
    return np.where((stored < low) | (stored > high), np.nan, values)


@contextmanager
def _esri_ascii(path: Path) -> Iterator[Raster]:
    sidecars.check_degrees(sidecars.system(path))
    text = read_text(path).replace(",", ".")  # ArcGIS writes the locale's decimal mark
    header = {}
    end = 0
    while match := _ESRI_KEY.match(text, end):
        name, number = match.groups()
        header[name.casefold()] = float(number)
        end = match.end()
    if not text[end:].strip():
        raise InputError(f"{path}: this is only a header; name the file that has the values")

    def centres(axis: str, count: str) -> Centres:
        step = header.get("cellsize", header.get(f"d{axis}", np.nan))
        first = header.get(f"{axis}llcenter", header.get(f"{axis}llcorner", np.nan) + step / 2)
        if count not in header or not np.isfinite(first + step) or step <= 0:
            raise InputError(f"{path}: the header needs {count}, {axis}llcorner and cellsize")
        if header[count] > len(text):
            raise InputError(f"{path}: there are too few values for {count} {header[count]:.0f}")
        return first + step * np.arange(header[count])

    lon = centres("x", "ncols")
    lat = centres("y", "nrows")[::-1]
    lines = text[end:].splitlines()
    values = np.concatenate([np.zeros(0), *(np.array(line.split(), float) for line in lines)])
    if values.size != len(lon) * len(lat):
        raise InputError(f"{path}: {values.size} values for {len(lat)} rows of {len(lon)}")
    values = np.where(values == header.get("nodata_value", -9999), np.nan, values)
    values = values.reshape(len(lat), -1)
    yield Raster(x=lon, y=lat, window=lambda rows, columns: values[rows, columns])
