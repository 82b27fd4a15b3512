"""A file of sites: the headers that stand for each key, and the columns that are left over."""

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazard.arrays import Floats
from hazard.context import SITE_FIELDS
from hazard.errors import InputError
from hazard.geometry import places
from hazard.geometry.features import is_gis_file, read_features
from hazard.geometry.places import Spare
from hazard.gmm.columns import HEADERS, OPTIONAL, field_values
from hazard.schema import VS30_RANGE_M_S
from hazard.study import site_points
from hazard.tables import Inputs, Table, read_table, sheet_names, units
from hazard.tables.reader import parse_table

FARTHEST_FROM_GROUND_KM = 12.0

Mapped = tuple[tuple[str, str | None], ...]  # our names, each with its header or with none

_VS30 = "vs30 vs,30 v,s,30 vs.30 vs;30 vs(30) vs[30] vs₃₀ vs30ms vs30mps site_vs30 avs30 v30 vs"
_HEADERS = {
    "name": ("name", "site_name", "site", "id"),
    "depth_km": ("site_depth_km",),
    **{field: HEADERS[field] for field in SITE_FIELDS},
    "vs30": tuple(_VS30.split()),
}
NAMES = ("lon", "lat", *_HEADERS)


class SiteFile(NamedTuple):
    path: Path
    mapped: Mapped
    layer: str | None
    crs: str | None


class SiteTable(NamedTuple):
    lon: Floats
    lat: Floats
    names: list[str]
    conditions: dict[str, Floats]
    spare: list[Spare]
    settled: frozenset[str]  # our names that have a column, or are said to have none
    vs30_has_unit: bool


def read_columns(file: SiteFile, inputs: Inputs, further: Collection[str] = ()) -> Table:
    """With the `further` columns if it has them, and all others under their own headers."""
    given = dict(file.mapped)
    taken = {places.plain(header) for header in given.values() if header}
    usual = {
        name: [alias for alias in aliases if places.plain(alias) not in taken]
        for name, aliases in (places.POSITION | _HEADERS | {n: (n,) for n in further}).items()
    }
    columns = usual | {name: [header] if header else [] for name, header in given.items()}
    optional = [name for name in (*_HEADERS, *further) if not given.get(name)]
    if is_gis_file(file.path):
        layer = read_features(inputs, file.path, "Point", file.layer, file.crs)
        parse = partial(
            parse_table, columns=columns, optional=optional, others=True, summaries=False
        )
        wanted = [alias for name in (*_HEADERS, *further) for alias in columns[name]]
        table = site_points.table_of(layer, file.path, wanted, parse)
    else:
        table = read_table(file.path, columns, optional, others=True)
        inputs.note(sheet_names.split(file.path)[0])
        table = site_points.in_degrees(table, file.crs) if file.crs else table
    # A column that is called by one of our names would pass for it.
    for name in optional:
        if name in table.cells and not _is_among(table.headers[name], columns[name]):
            table.cells[f"{name} "] = table.cells.pop(name)
            table.headers[f"{name} "] = table.headers.pop(name)
    return table


def _is_among(header: str, aliases: Collection[str]) -> bool:
    return header not in _HEADERS or header in aliases


def read_sites(file: SiteFile, inputs: Inputs) -> SiteTable:
    table = read_columns(file, inputs)
    spare = places.spare_columns(table, places.POSITION | _HEADERS)
    settled = frozenset(NAMES).intersection([*table.cells, *dict(file.mapped)])
    _check_vs30_header(table, spare, settled)
    lon, lat = places.lon_lat(table)
    most_km = FARTHEST_FROM_GROUND_KM
    depth_km = table.numbers("depth_km", -most_km, most_km, gaps=True, hint="; use km")
    hint = "; use m/s, or state the unit in the header, as in 'vs30 (km/s)' or 'vs30 (ft/s)'"
    conditions = {
        "depth_km": np.nan_to_num(depth_km),
        "vs30": table.numbers("vs30", *VS30_RANGE_M_S, gaps=True, hint=hint),
        **{field: field_values(table, field, np.nan) for field in OPTIONAL if field in table.cells},
    }
    has_unit = bool(units.split(table.headers.get("vs30", ""), "m/s")[1] or "vs30" in table.units)
    return SiteTable(lon, lat, table.text("name"), conditions, spare, settled, has_unit)


def _check_vs30_header(table: Table, spare: list[Spare], settled: frozenset[str]) -> None:
    for column in spare:
        if column.header.startswith("30") and places.plain(table.headers.get("vs30", "")) == "vs":
            raise InputError(
                f"{table.path}: the header 'Vs,30' is split at its comma, so later columns are "
                "under the wrong headers; call it vs30"
            )
        plain = places.plain(column.header)
        is_like = "vs30" in plain and not re.search("vs30(meas|type|inf)", plain)
        if is_like and "vs30" not in settled and column.numbers is not None:
            raise InputError(
                f"{table.path}: is the column '{column.header}' the Vs30 in m/s? Call it 'vs30', "
                f"or set sites.columns.vs30 to '{column.header}'; if not, set that to null"
            )
