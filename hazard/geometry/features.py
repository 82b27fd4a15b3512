"""Points, lines and polygons from a GIS file, in degrees of longitude and latitude."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hazard.errors import InputError, warn
from hazard.geometry.feature_types import MAX_BYTES, Feature, Kind, Layer, Vertices
from hazard.tables import Inputs, read_text

_GEOJSON = (".geojson", ".json")
_THROUGH_GDAL = (".shp", ".gpkg", ".zip")
_OTHERS = (".kml", ".kmz", ".gml", ".gdb", ".vrt", ".fgb", ".dxf", ".mif", ".dbf", ".shx", ".prj")
_WGS84 = re.compile(r"(urn:ogc:def:crs:)?(OGC:[\d.:]*CRS84h?|(EPSG:([\d.]*:)?)?(4326|4979))", re.I)


def is_gis_file(path: Path) -> bool:
    """Tell by its suffix whether a file is meant to hold features."""
    return path.suffix.lower() in (*_GEOJSON, *_THROUGH_GDAL, *_OTHERS)


def read_features(
    inputs: Inputs, path: Path, kind: Kind, layer: str | None, crs: str | None
) -> Layer:
    """Read a GeoJSON file, a shapefile (perhaps zipped) or a GeoPackage.

    Parameters
    ----------
    inputs
        Takes the hashes of the file and of its side files.
    kind
        Without `layer`, the one layer that has such geometries is read.
    crs
        The coordinate system, in place of any that the file states.
    """
    found = inputs.once((path, kind, layer, crs), lambda: _read(path, kind, layer, crs))
    for file in found.files:
        inputs.note(file)
    return found


def _read(path: Path, kind: Kind, layer: str | None, crs: str | None) -> Layer:
    if path.is_file() and (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is over the limit of {MAX_BYTES / 1e6:,.0f} MB; "
            "export only the features that are needed"
        )
    suffix = path.suffix.lower()
    if suffix in _THROUGH_GDAL:
        with _needing_gis(path, "it is not GeoJSON"):
            from hazard.geometry.ogr import read_layer
        found = read_layer(path, kind, layer)
    elif suffix not in _GEOJSON:
        raise InputError(
            f"{path}: features are read from .geojson, .shp, a shapefile in a .zip, and .gpkg; "
            "export it as one of those"
        )
    elif layer:
        raise InputError(f"{path}: GeoJSON has no layers; remove the key layer")
    else:
        found = _geojson(path)
    if not found.features:
        raise InputError(f"{path}: holds no features")
    if any(own.has_heights for own in found.features):
        said = f"{path}: its third coordinates are not read, since a GIS keeps heights there"
        if kind == "Polygon":
            warn(f"{said}; export it in two dimensions, or type a dipping zone's polygon")
        else:
            logging.getLogger("hazard").info("note: %s", said)
    return _in_degrees(found, path, crs)


@contextmanager
def _needing_gis(path: Path, why: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            f"{path}: {why}, so reading it needs the extra 'gis': pip install 'slab-hazard[gis]'"
        ) from None


def _geojson(path: Path) -> Layer:
    text = read_text(path)
    try:
        whole = json.loads(text)
        records = whole.get("features", [whole])
        features = [_feature(number, own) for number, own in enumerate(records, start=1)]
        return Layer(features, _legacy_crs(whole.get("crs"), path), [path])
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not JSON, or cut short: {error.msg}"
        ) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: not a GeoJSON collection of features; export it from a GIS as GeoJSON"
        ) from None


def _feature(number: int, record: dict[str, Any]) -> Feature:
    if "coordinates" in record:
        return Feature.of(number, {}, record)
    if str(record["type"]).lower() != "feature":
        raise KeyError("type")
    attributes = {"id": record["id"]} if "id" in record else {}
    return Feature.of(number, attributes | (record.get("properties") or {}), record.get("geometry"))


def _legacy_crs(member: Any, path: Path) -> str | None:
    """The member that GeoJSON had until 2016, and that GDAL still writes."""
    if member is None or isinstance(member, str):
        return member
    properties = member.get("properties") or {}
    if not (stated := properties.get("name") or properties.get("code")):
        raise InputError(f"{path}: its crs has no name, and links are not followed; name it")
    return str(stated)


def _in_degrees(layer: Layer, path: Path, crs: str | None) -> Layer:
    lines = [line for own in layer.features for part in own.parts for line in part]
    if not lines:
        return layer
    lon_lat = to_degrees(np.concatenate(lines), path, layer.crs, crs)
    moved = iter(np.split(lon_lat, np.cumsum(list(map(len, lines)))))
    features = [
        own._replace(parts=[[next(moved) for _ in part] for part in own.parts])
        for own in layer.features
    ]
    return layer._replace(features=features)


def to_degrees(xy: Vertices, path: Path, stated: str | None, given: str | None) -> Vertices:
    """Give longitudes and latitudes. The system that the study has `given` overrules the file's."""
    systems = [own for own in (given, stated) if own]
    if not all(_WGS84.fullmatch(own) for own in systems):
        with _needing_gis(path, "it is not in degrees of WGS 84"):
            from hazard.geometry.projections import unprojected
        xy = unprojected(xy, path, *systems)
    if np.median(abs(xy).max(axis=1)) > 360:
        why = "its coordinate system is in degrees" if systems else "it names no coordinate system"
        raise InputError(
            f"{path}: ({xy[0, 0]:.7g}, {xy[0, 1]:.7g}) seem to be projected coordinates, such as "
            f"UTM's metres, but {why}; name the right one beside file, as in crs: EPSG:32717"
        )
    return xy
