"""From any coordinate system to degrees of WGS 84, through pyproj."""

from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled

from hazard.errors import InputError, warn
from hazard.geometry.feature_types import Vertices

_DECIMALS = 9  # a tenth of a millimetre


def unprojected(xy: Vertices, path: Path, system: str, overruled: str | None = None) -> Vertices:
    """Give longitudes and latitudes. As in every GIS file, x is east, whatever the system says."""
    set_network_enabled(False)  # PROJ can be set to fetch grids of datum shifts
    own = _system(system, path)
    if overruled and not own.equals(other := _system(overruled, path), ignore_axis_order=True):
        warn(
            f"{path}: all of it is read in {own.name}, as the key crs says, though the file says "
            f"{other.name}; remove the key, or mend the file"
        )
    if not (own.is_geographic or own.is_projected):
        raise InputError(f"{path}: '{own.name}' is no map of the earth; name one with the key crs")
    if own.is_projected and (abs(xy) <= (360, 90)).all():
        raise InputError(
            f"{path}: its coordinates seem to be degrees, but {own.name} is projected; "
            "if they are, set crs: EPSG:4326"
        )
    try:
        to_wgs84 = Transformer.from_crs(own, "EPSG:4326", always_xy=True)
        return np.column_stack(to_wgs84.transform(*xy.T.tolist())).round(_DECIMALS)
    except ProjError as error:
        raise InputError(f"{path}: {own.name} cannot be turned into degrees: {error}") from None


def _system(text: str, path: Path) -> CRS:
    try:
        return CRS.from_user_input(text)
    except ProjError:
        raise InputError(
            f"{path}: '{text:.60}' is no known coordinate system; give one such as EPSG:32717"
        ) from None
