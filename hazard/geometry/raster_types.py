"""A raster that is open, whatever read it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

PerPoint = Float[np.ndarray, " point"]
Centres = Float[np.ndarray, " cell"]  # along one axis
# The values in these rows and columns; NaN where there are none.
Window = Callable[[slice, slice], Float[np.ndarray, "row column"]]
Mapping = Callable[[PerPoint, PerPoint], tuple[PerPoint, PerPoint]]


class Projection(NamedTuple):
    """Between longitude and latitude, and columns and rows from a cell's centre. NaN is nowhere."""

    to_cells: Mapping
    to_degrees: Mapping


class Raster(NamedTuple):
    # Of the cells, in the file's order: in degrees, or with a projection their numbers.
    x: Centres
    y: Centres
    window: Window
    block: tuple[int, int] = (512, 512)  # the rows and columns that are best read together
    projection: Projection | None = None


class NotPlain(Exception):
    """Says why a file is left to GDAL."""
