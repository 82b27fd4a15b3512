"""The files beside a raster that place it, or change its values."""

import re
from pathlib import Path

from hazard.errors import InputError
from hazard.geometry.raster_types import NotPlain
from hazard.tables import read_text

_TELLING = re.compile(r"\.(aux\.xml|aux|msk|prj|hdr|sgrd|rdc|tab|wld|[a-z]{2,4}w)")
# In GDAL's .aux.xml, which a GIS also writes merely to keep statistics.
_CHANGES = re.compile(r"<(Scale|Offset|NoDataValue|GeoTransform|GCPList)\b|NODATA_VALUES", re.I)
_SYSTEM = re.compile(r"<SRS\b[^>]*>([^<]+)", re.I)
WGS84_RADIUS_M = 6378137


def beside(path: Path) -> list[tuple[str, Path]]:
    """List the files that are named after a raster, each with its ending in lower case."""
    name, stem = path.name.lower(), path.stem.lower()
    return [
        (own.removeprefix(name if own.startswith(f"{name}.") else stem), other)
        for other in sorted(path.parent.iterdir())
        if (own := other.name.lower()).startswith(f"{stem}.") and own != name and other.is_file()
    ]


def telling(path: Path) -> list[Path]:
    """List those that GDAL's reading may depend on."""
    return [other for ending, other in beside(path) if _TELLING.fullmatch(ending)]


def system(path: Path) -> str:
    """Give the text of a raster's .prj, or ""."""
    return next((read_text(other).strip() for end, other in beside(path) if end == ".prj"), "")


def no_system(path: Path) -> InputError:
    """Make the error for a raster that is on some map, but does not say which."""
    return InputError(
        f"{path}: the grid is not in degrees of longitude and latitude, and names no other "
        "coordinate system; put its .prj beside it, or set one with gdal_edit -a_srs"
    )


def check_plain(path: Path) -> None:
    """Raise `NotPlain` if a file beside a raster has more to say of it than its .prj."""
    for ending, other in beside(path):
        if ending in (".msk", ".aux"):
            raise NotPlain(f"{other.name} may mask or move its cells")
        if other.name.lower() == f"{path.name.lower()}.aux.xml":
            text = other.read_text(errors="replace")
            if _CHANGES.search(text):
                raise NotPlain(f"{other.name} scales, masks or moves its cells")
            for stated in _SYSTEM.findall(text):
                check_degrees(stated)


def check_degrees(system: str) -> None:
    """Raise `NotPlain` unless a coordinate system, as a .prj has it, is in effect WGS 84's."""
    text = system.strip().upper()
    radii_m = re.findall(r"(?:SPHEROID|ELLIPSOID)\[[^,]*,\s*([\d.]+)", text)
    meridians_deg = re.findall(r"PRIMEM\[[^,]*,\s*([-\d.]+)", text)
    if text and not re.match(r"GEOGCR?S|PROJECTION\s+GEOGRAPHIC", text):
        raise NotPlain("it is not in degrees of longitude and latitude")
    other_earth = any(float(radius_m) != WGS84_RADIUS_M for radius_m in radii_m)
    if other_earth or any(map(float, meridians_deg)) or re.search(r'"GRAD|NAD27', text):
        raise NotPlain("its degrees are not those of WGS 84")
