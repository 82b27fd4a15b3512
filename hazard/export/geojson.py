"""GeoJSON (RFC 7946), with flat properties. A file is one collection, whatever its layers."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from hazard.export.contents import Layer
from hazard.tables.writer import replacing


def write(layers: Sequence[Layer], path: Path, name: str) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(f'{{"type": "FeatureCollection", "name": {json.dumps(name)}, "features": [')
        features = (feature for layer in layers for feature in _features(layer))
        for number, feature in enumerate(features):
            file.write(",\n" if number else "\n")
            file.write(json.dumps(feature, allow_nan=False, ensure_ascii=False))
        file.write("\n]}\n")


def _features(layer: Layer) -> Iterator[dict[str, object]]:
    table = layer.table
    of_sites = "site" in table
    table = table if of_sites else table.assign(layer=layer.name)
    has_ids = of_sites and table["site"].is_unique  # in a sweep, each run has the site
    for row, shape in zip(table.itertuples(index=False), layer.shapes, strict=True):
        values = (None if pd.isna(value) else value for value in row)
        properties = dict(zip(table.columns, values, strict=True))
        yield {
            "type": "Feature",
            **({"id": properties["site"]} if has_ids else {}),
            "geometry": shape.__geo_interface__,
            "properties": properties,
        }
