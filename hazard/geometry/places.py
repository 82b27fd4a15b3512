"""What tables of sites and of cells share: positions as a GIS writes them, and spare columns."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.tables import Table
from hazard.tables.degrees import LON_LAT

_OF_A_GIS = {
    name: tuple(form.format(axis) for form in ("{}", "point_{}", "{}_coord", "coord_{}"))
    for name, axis in (("lon", "x"), ("lat", "y"))
}
POSITION = {
    **LON_LAT,
    "lon": (*LON_LAT["lon"], *_OF_A_GIS["lon"], "easting"),
    "lat": (*LON_LAT["lat"], *_OF_A_GIS["lat"], "northing"),
}
_ON_A_MAP = re.compile(r"(point|coord)?[xy](coord)?(m|km|ft)?|(east|north)ing.*")
_MOST_SEEN = 1000  # cells of a spare column, which are enough to tell what it holds


def plain(header: str) -> str:
    """Give a header in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", header.casefold())


def lon_lat(table: Table) -> tuple[Floats, Floats]:
    """Give the degrees east and north of a table that was read with `POSITION`."""
    x, y = table.headers["lon"], table.headers["lat"]
    if not any(_ON_A_MAP.fullmatch(plain(header)) for header in (x, y)):
        return table.lon_lat()
    projected = InputError(
        f"{table.path}: '{x}' and '{y}' are not degrees, but seem to be projected coordinates, "
        f"such as UTM's metres ({table.cells['lon'][0]}, {table.cells['lat'][0]}); export the "
        "table in longitude and latitude (EPSG:4326), or for sites name the system in sites.crs"
    )
    for name in "lon", "lat":
        numbers = Spare.of(table, name).numbers
        if numbers is not None and np.median(abs(numbers)) > 360:
            raise projected
    return table.lon_lat()


class Spare(NamedTuple):
    """A column that was not asked for."""

    header: str
    cells: tuple[str, ...]  # some of its distinct values

    @classmethod
    def of(cls, table: Table, name: str) -> "Spare":
        distinct = dict.fromkeys(filter(None, table.cells[name][: 100 * _MOST_SEEN]))
        return cls(table.headers[name], tuple(distinct)[:_MOST_SEEN])

    @property
    def numbers(self) -> Floats | None:
        """Those among its values, if most are."""
        typed = (re.sub(r"[\s']|k?m/s$", "", cell).replace(",", ".") for cell in self.cells)
        found = [float(x) for x in typed if re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", x, re.I)]
        return np.array(found) if found and 2 * len(found) >= len(self.cells) else None


def spare_columns(table: Table, asked: Collection[str]) -> list[Spare]:
    """List the other columns of a table that was read with `others`, but for empty ones."""
    others = [name for name in table.cells if name not in asked]
    return [Spare.of(table, name) for name in others if any(table.cells[name])]
