"""The one way to read a raster: at some points, or whole as a grid in degrees."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from jaxtyping import Float, Int

from hazard.errors import InputError
from hazard.geometry import plain_rasters, sidecars, sphere
from hazard.geometry.raster_types import Centres, NotPlain, PerPoint, Projection, Raster
from hazard.tables import Inputs

T = TypeVar("T")
Nodes = tuple[Centres, Centres, Float[np.ndarray, "lat lon"]]

MOST_CELLS = 100_000_000  # that are unpacked at once
_POINTS_ON_A_SIDE = 65


def read_raster(inputs: Inputs, path: Path, reader: Callable[[Path], T]) -> T:
    """Give `inputs.read(path, reader)`, and note the hashes of any files that it rests on."""
    content = inputs.read(path, reader)
    for other in inputs.once((path, _companions), lambda: _companions(path)):
        inputs.read(other, Path.stat)
    return content


def _companions(path: Path) -> list[Path]:
    if others := sidecars.telling(path):
        try:
            with plain_rasters.open_raster(path):
                return []
        except NotPlain:
            pass
    return others


@contextmanager
def open_raster(path: Path) -> Iterator[Raster]:
    """Open a grid for a `with` block. A plain one is read alike with or without GDAL.

    Raises
    ------
    InputError
        If the file is no such grid, is damaged, or needs GDAL and that is not installed.
    """
    try:
        with ExitStack() as stack:
            try:
                raster = stack.enter_context(plain_rasters.open_raster(path))
            except NotPlain as why:
                raster = stack.enter_context(_by_gdal(path, str(why)))
            if min(len(raster.x), len(raster.y)) < 2:
                raise InputError(f"{path}: a grid needs at least two rows and two columns")
            beyond = np.abs(raster.x).max() > 361 or np.abs(raster.y).max() > 90.01
            if beyond and not raster.projection:
                raise sidecars.no_system(path)
            yield raster
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: the grid is damaged or was cut short ({cause})") from error


def _by_gdal(path: Path, why: str) -> AbstractContextManager[Raster]:
    try:
        from hazard.geometry.gdal import open_raster
    except ImportError:
        raise InputError(
            f"{path}: {why}, so reading it needs the extra 'gis': pip install 'slab-hazard[gis]'"
        ) from None
    return open_raster(path)


def cell_values(path: Path, lon: PerPoint, lat: PerPoint) -> PerPoint:
    """Read the value of the cell that holds each point.

    A point on a line between cells takes the one to the east, or to the south; on a projected
    grid, the later one. Only the blocks that hold points are read.

    Parameters
    ----------
    path
        An evenly spaced grid, in any format that `open_raster` knows.
    lon, lat
        Of the points, in degrees.

    Returns
    -------
    values
        In the units of the grid; NaN outside it, or where it has none.
    """
    values = np.full(len(lon), np.nan)
    with open_raster(path) as raster:
        for axis in (raster.x, raster.y):
            even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
            if not np.abs(axis - even).max() < 0.05 * abs(step):
                raise InputError(f"{path}: the grid is not evenly spaced; resample it")
        if raster.projection:
            x, y = np.nan_to_num(raster.projection.to_cells(lon, lat), nan=-1).clip(-1, 2**31)
            row = _cells(raster.y, y)
            column = _cells(raster.x, x)
        else:
            row = _cells(-raster.y, -lat)
            column = _cells(raster.x, lon, turn=360)
        inside = np.flatnonzero((row >= 0) & (column >= 0))
        height, width = raster.block
        block = (row // height * len(raster.x) + column // width)[inside]
        order = block.argsort()
        for points in np.split(inside[order], np.flatnonzero(np.diff(block[order])) + 1):
            if points.size:
                rows = slice(row[points].min(), row[points].max() + 1)
                columns = slice(column[points].min(), column[points].max() + 1)
                size = (rows.stop - rows.start) * (columns.stop - columns.start)
                _check_size(path, size, "save it in tiles, as with gdal_translate -co TILED=YES")
                window = raster.window(rows, columns)
                values[points] = window[row[points] - rows.start, column[points] - columns.start]
    return values


def _cells(centres: Centres, at: PerPoint, turn: float | None = None) -> Int[np.ndarray, " point"]:
    """Numbers into `centres`, or -1. Both outer edges are inside."""
    count = len(centres)
    step = np.ptp(centres) / (count - 1)
    # Round sites often lie on the lines, and must not be scattered by a file's rounding.
    slack = 1e-3
    offset = at - centres.min() + (0.5 + slack) * step
    position = (offset % turn if turn else offset) / step
    number = np.minimum(position, count - 1).astype(np.int64)
    number = number if centres[0] < centres[-1] else count - 1 - number
    return np.where((position >= 0) & (position <= count + 2 * slack), number, -1)


def whole_grid(path: Path) -> Nodes:
    """Give rising longitudes and latitudes, and the values at them.

    A projected grid is interpolated linearly to nodes that are twice as close as its own.
    """
    with open_raster(path) as raster:
        _check_size(path, len(raster.x) * len(raster.y), "cut out the part that is needed")
        values = raster.window(slice(None), slice(None))
        if raster.projection:
            return _in_degrees(values, raster.projection, path)
        east = raster.x.argsort()
        north = raster.y.argsort()
        return raster.x[east], raster.y[north], values[np.ix_(north, east)]


def _check_size(path: Path, cells: float, mend: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{path}: {cells:,.0f} cells at once are over the limit of {MOST_CELLS:,}; {mend}"
        )


def _in_degrees(values: Float[np.ndarray, "row column"], chart: Projection, path: Path) -> Nodes:
    from scipy.interpolate import interpn

    last = np.array(values.shape) - 1
    row, column = np.meshgrid(*np.linspace(0, last, _POINTS_ON_A_SIDE).T)
    lon, lat = (own.reshape(row.shape) for own in chart.to_degrees(column.ravel(), row.ravel()))
    if not np.isfinite(lon).all():
        raise InputError(f"{path}: part of the grid is off the earth; is its projection right?")
    lon = sphere.wrap_lon(lon, sphere.centre(lon.ravel(), lat.ravel())[0])
    xyz_km = sphere.to_xyz_km(lon, lat)
    sides_km = sphere.distance_km(xyz_km[0, 0], xyz_km[[0, 1], [1, 0]]) * (len(row) - 1)
    step_deg = math.degrees((sides_km / last).min() / sphere.RADIUS_KM) / 2
    east_deg = step_deg / math.cos(math.radians(lat.mean()))
    counts = np.ceil([np.ptp(lon) / east_deg, np.ptp(lat) / step_deg]).astype(int) + 1
    _check_size(path, 10 * counts.prod(), "make its cells larger")  # for all that each node takes
    lon = np.linspace(lon.min(), lon.max(), counts[0])
    lat = np.linspace(lat.min(), lat.max(), counts[1])
    column, row = chart.to_cells(*map(np.ravel, np.meshgrid(lon, lat)))
    axes = [np.arange(count) for count in values.shape]
    return lon, lat, interpn(axes, values, (row, column), bounds_error=False).reshape(-1, len(lon))
