"""Sites from a GIS file, or in a map's coordinates, as a table in degrees."""

import csv
import io
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hazard.errors import InputError
from hazard.geometry import places
from hazard.geometry.feature_types import Layer, cut_from
from hazard.geometry.features import to_degrees
from hazard.study.mapped.names import text_of
from hazard.study.mapped.values import is_empty
from hazard.tables import Table

# The geometry says where a feature is, whatever attributes like these say.
_OF_POSITION = {places.plain(alias) for aliases in places.POSITION.values() for alias in aliases}


def table_of(
    layer: Layer, path: Path, wanted: Iterable[str], parse: Callable[[str, Path], Table]
) -> Table:
    """Give points and their attributes as `parse` reads them, with a row for each feature.

    The `wanted` headers are known even as a shapefile cuts them.
    """
    headers = [own for own in layer.headers if places.plain(own) not in _OF_POSITION]
    uncut = {cut: name for name in wanted for cut in cut_from(name, headers)}
    rows = [["lon", "lat", *(uncut.get(header, header) for header in headers)]]
    for feature in layer.features:
        why = feature.unlike("Point")
        if why or len(feature.parts) > 1:
            why = why or f"it has {len(feature.parts)} points"
            raise InputError(f"{path}, feature {feature.number}: {why}; a site is one point")
        cells = (feature.attributes.get(header) for header in headers)
        texts = ("" if is_empty(cell) else text_of(cell) for cell in cells)
        rows.append([*map(repr, feature.parts[0][0][0].tolist()), *texts])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([" ".join(c.split()) for c in r] for r in rows)
    table = parse(text.getvalue(), path)
    return replace(table, lines=[line - 1 for line in table.lines], unit="feature")


def in_degrees(table: Table, crs: str) -> Table:
    """Give a table whose `lon` and `lat` are x and y in `crs`, with those in degrees."""
    # Only the system says what their unit is.
    bare = replace(table, headers=table.headers | {"lon": "x", "lat": "y"}, units={})
    xy = np.column_stack([bare.numbers("lon"), bare.numbers("lat")])
    lon, lat = to_degrees(xy, table.path, None, crs).T.tolist()
    return replace(
        table,
        cells=table.cells | {"lon": list(map(repr, lon)), "lat": list(map(repr, lat))},
        headers=table.headers | {"lon": "lon", "lat": "lat"},
        units={name: unit for name, unit in table.units.items() if name not in ("lon", "lat")},
    )
