"""GeoPackage, written by GDAL through the extra `gis`."""

import importlib.util
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from hazard.errors import InputError
from hazard.export.contents import Layer
from hazard.tables.writer import replacing

_MOST_ATTRIBUTES = 1998  # SQLite's 2,000 columns, less the number and the shape


def check_installed(path: Path) -> None:
    if importlib.util.find_spec("pyogrio") is None:
        raise InputError(
            f"{path}: a GeoPackage needs the extra gis: pip install 'slab-hazard[gis]'; "
            "or end the name in .geojson"
        )


def write(layers: Sequence[Layer], path: Path) -> None:
    from pyogrio import raw

    if (most := max(layer.table.shape[1] for layer in layers)) > _MOST_ATTRIBUTES:
        raise InputError(
            f"{path}: that would be {most:,} attributes, and a layer holds {_MOST_ATTRIBUTES:,}; "
            "choose an --imt, a --return-period or --of mean"
        )
    # GDAL wants the ending .gpkg, and a file that it can seek in.
    with tempfile.TemporaryDirectory() as folder, replacing(path) as draft:
        made = Path(folder, "layers.gpkg")
        for layer in layers:
            raw.write(
                str(made),
                shapely.to_wkb(layer.shapes),
                [_field(values) for _, values in layer.table.items()],
                list(layer.table.columns),
                layer=layer.name,
                driver="GPKG",
                geometry_type=layer.shapes[0].geom_type,
                crs="EPSG:4326",
                dataset_options={"VERSION": "1.2"},  # an older GIS warns of a later one
            )
        with made.open("rb") as whole, draft.open("wb") as file:
            shutil.copyfileobj(whole, file)


def _field(values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "biuf":
        return values.to_numpy()
    return np.array([None if pd.isna(own) else str(own) for own in values], object)
