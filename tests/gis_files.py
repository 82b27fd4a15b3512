"""Made-up GIS files."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import shapely


def feature(coordinates, kind="LineString", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def write(name, features, crs=None, layer=None, stated=True):
    """In the format of the name's suffix, and projected to `crs`."""
    path = Path(name)
    if crs:
        forward = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
        features = [own | {"geometry": _moved(own["geometry"], forward)} for own in features]
    if path.suffix == ".geojson":
        member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs and stated else {}
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | member))
        return name
    headers = list(dict.fromkeys(key for own in features for key in own["properties"]))
    columns = [[own["properties"].get(header) for own in features] for header in headers]
    arrays = [np.array(c, object if any(type(x) is str for x in c) else float) for c in columns]
    shapes = [shapely.geometry.shape(own["geometry"]) for own in features]
    target = path.with_suffix(".shp") if path.suffix == ".zip" else path
    pyogrio.raw.write(
        target,
        shapely.to_wkb(shapes),
        arrays,
        headers if path.suffix == ".gpkg" else [header[:10] for header in headers],
        layer=layer,
        geometry_type=max((shape.geom_type for shape in shapes), key=len),
        crs=crs or "EPSG:4326",
    )
    if not stated:
        target.with_suffix(".prj").unlink()
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for ending in ".shp", ".shx", ".dbf", ".prj", ".cpg":
                archive.write(own := path.with_suffix(ending), f"maps/{own.name}")
                own.unlink()
    return name


def _moved(geometry, forward):
    shape = shapely.transform(shapely.geometry.shape(geometry), forward, interleaved=False)
    return shape.__geo_interface__
