"""Named outlines, from a table of corners, a YAML file or a GIS file."""

import os
from pathlib import Path

from hazard.catalog.cycles import MOST_SOURCES
from hazard.errors import InputError, warn
from hazard.geometry import places, sphere
from hazard.geometry.features import is_gis_file, read_features
from hazard.schema import BadKey, Outline, Section, checked
from hazard.study.yaml_file import is_yaml, read_yaml
from hazard.tables import Inputs, read_table

Corners = list[tuple[float, float]]

_MOST_BYTES = 20_000_000
_NAMES = ("source", "name", "region", "zone", "segment")


class _One(Section):
    outline: Outline


def read_outlines(path: str | os.PathLike[str]) -> dict[str, Corners]:
    """Read the outlines of sources or regions: up to 1,000, in a file of up to 20 MB.

    Parameters
    ----------
    path : path
        A table with the columns source, lon and lat, and a row for each corner in order; a
        YAML file that gives each name a list of [lon, lat]; or a GIS file of simple polygons,
        with the attribute source or name.

    Returns
    -------
    dict
        By name, the (lon, lat) corners in degrees.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sources.yaml")
    ...     _ = path.write_text("gap: [[-163, 53], [-155, 53], [-159, 57]]")
    ...     hazard.read_outlines(path)
    {'gap': [(-163.0, 53.0), (-155.0, 53.0), (-159.0, 57.0)]}
    """
    file = Path(path).expanduser()
    if file.is_file() and (size := file.stat().st_size) > _MOST_BYTES:
        raise InputError(f"{file}: its {size:,} bytes are over the limit of {_MOST_BYTES:,}")
    read = _from_gis if is_gis_file(file) else _from_yaml if is_yaml(file.name) else _from_table
    found = read(file)
    if not 1 <= len(found) <= MOST_SOURCES:
        raise InputError(f"{file}: found {len(found):,} outlines; give 1 to {MOST_SOURCES:,}")
    return {
        name: _ring(corners, f"{file}, {place}: '{name}'")
        for name, (place, corners) in found.items()
    }


def _from_yaml(path: Path) -> dict[str, tuple[str, object]]:
    values, lines = read_yaml(path)
    return {str(name): (f"line {lines.get(str(name), 1)}", own) for name, own in values.items()}


def _from_gis(path: Path) -> dict[str, tuple[str, object]]:
    layer = read_features(Inputs(), path, "Polygon", None, None)
    headers = {header.casefold(): header for header in layer.headers}
    header = next((headers[name] for name in (*_NAMES, "id") if name in headers), None)
    found: dict[str, tuple[str, object]] = {}
    for feature in layer.features:
        place = f"feature {feature.number}"
        given = feature.attributes.get(header or "")
        name = "" if given is None else str(given).strip()
        why = feature.unlike("Polygon")
        if not why and sum(map(len, feature.parts)) > 1:
            why = "it has holes or several parts; draw one ring, across 180 degrees if need be"
        if not why and (not name or name in found):
            why = f"it needs a name of its own, in the attribute '{header or _NAMES[0]}'"
        if why:
            raise InputError(f"{path}, {place}: {why}")
        found[name] = place, feature.parts[0][0].tolist()
    return found


def _from_table(path: Path) -> dict[str, tuple[str, object]]:
    asked = places.POSITION | {"name": _NAMES}
    table = read_table(path, asked, others=True)
    for column in places.spare_columns(table, asked):
        if not column.header.casefold().startswith(("note", "comment")):
            warn(f"{path}: column '{column.header}' is not used")
    lon, lat = (own.tolist() for own in places.lon_lat(table))
    names = [" ".join(name.split()) for name in table.text("name")]
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "name", "a name is missing")
        if name in rows and name != names[row - 1]:
            raise table.error(row, "name", f"'{name}' starts again; keep its corners together")
        rows.setdefault(name, []).append(row)
    return {
        name: (f"{table.unit} {table.lines[own[0]]}", [[lon[row], lat[row]] for row in own])
        for name, own in rows.items()
    }


def _ring(corners: object, place: str) -> Corners:
    import shapely

    try:
        outline = checked(_One, {"outline": corners}).outline
    except BadKey as error:
        raise InputError(f"{place}: {error.reason}") from None
    if not shapely.Polygon(sphere.unwrap_outline(outline)).is_valid:
        raise InputError(f"{place} crosses itself or has no area; list its corners in order")
    return list(outline)
