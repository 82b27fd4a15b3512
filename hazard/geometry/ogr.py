"""Shapefiles and GeoPackages, through pyogrio.

GDAL picks a driver by a file's name and content, and some drivers fetch from networks. So it is
shown only copies, under names of our own, of files that start as these two formats do.
"""

import shutil
import sqlite3
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from hazard.errors import InputError, suggest
from hazard.geometry import sidecars
from hazard.geometry.feature_types import MAX_BYTES, Feature, Kind, Layer

_NEEDED = (".shp", ".shx", ".dbf")
_OF_SHAPEFILE = (*_NEEDED, ".prj", ".cpg")
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}
# A shapefile's type of shape, less its tens, which tell of heights.
_SHAPES = {1: "Point", 8: "Point", 3: "LineString", 5: "Polygon"}
_DAMAGED = (
    *(DataLayerError, DataSourceError, sqlite3.Error),
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError),
)


def read_layer(path: Path, kind: Kind, layer: str | None) -> Layer:
    copier = {".shp": _shapefile, ".zip": _zipped, ".gpkg": _geopackage}[path.suffix.lower()]
    with TemporaryDirectory() as folder:
        copy = Path(folder, "layer.gpkg" if copier is _geopackage else "layer.shp")
        try:
            files, name = copier(path, copy, kind, layer)
            _check_start(copy, path)
            return _read(copy, name)._replace(files=files)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except _DAMAGED as error:
            cause = str(error).replace(str(copy), path.name)
            raise InputError(f"{path}: is damaged or was cut short ({cause:.200})") from None


def _check_start(copy: Path, path: Path) -> None:
    with copy.open("rb") as file:
        if not file.read(16).startswith(_STARTS[copy.suffix]):
            raise InputError(f"{path}: does not start as a {copy.suffix} does; export it again")


def _shapefile(path: Path, copy: Path, kind: Kind, layer: str | None) -> tuple[list[Path], None]:
    shutil.copyfile(path, copy)
    _chosen({path.stem: kind}, kind, layer, path)
    beside = {ending: other for ending, other in sidecars.beside(path) if ending in _OF_SHAPEFILE}
    for ending, other in beside.items():
        if ending != ".shp":
            shutil.copyfile(other, copy.with_suffix(ending))
    _check_whole(copy, path)
    return [path, *beside.values()], None


def _zipped(path: Path, copy: Path, kind: Kind, layer: str | None) -> tuple[list[Path], None]:
    with zipfile.ZipFile(path) as archive:
        members = {
            PurePosixPath(own.filename): own
            for own in archive.infolist()
            if not PurePosixPath(own.filename).name.startswith("._")  # as macOS adds
        }
        shapes = [name for name in members if name.suffix.lower() == ".shp"]
        if not shapes:
            raise InputError(f"{path}: holds no shapefile; unpack it, and name the file within")
        stems = [name.stem for name in shapes]
        unique = len(set(stems)) == len(stems)
        by_name = {name.stem if unique else str(name.with_suffix("")): name for name in shapes}
        kinds = {}
        for name, member in by_name.items():
            with archive.open(members[member]) as file:
                kinds[name] = _SHAPES.get(int.from_bytes(file.read(36)[32:], "little") % 10, "")
        stem = by_name[_chosen(kinds, kind, layer, path)].with_suffix("")
        wanted = {
            name.suffix.lower(): own
            for name, own in members.items()
            if name.suffix.lower() in _OF_SHAPEFILE and name.with_suffix("") == stem
        }
        if sum(own.file_size for own in wanted.values()) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to over the limit of {MAX_BYTES / 1e6:,.0f} MB")
        for ending, member_info in wanted.items():
            copy.with_suffix(ending).write_bytes(archive.read(member_info))
    _check_whole(copy, path)
    return [path], None


def _check_whole(copy: Path, path: Path) -> None:
    if lacking := [ending for ending in _NEEDED if not copy.with_suffix(ending).exists()]:
        raise InputError(
            f"{path}: has no {' or '.join(lacking)} beside its .shp; a shapefile is several "
            "files of one name, so copy them all"
        )


def _geopackage(path: Path, copy: Path, kind: Kind, layer: str | None) -> tuple[list[Path], str]:
    files = [path]
    shutil.copyfile(path, copy)
    _check_start(copy, path)
    # While a GIS has the file open, its latest edits are in this.
    if (log := Path(f"{path}-wal")).is_file() and log.stat().st_size:
        shutil.copyfile(log, f"{copy}-wal")
        files.append(log)
    with closing(sqlite3.connect(copy)) as database:
        # A view or a virtual table is code, and has no page of its own.
        listed = "SELECT lower(name) FROM sqlite_master WHERE type IN ('table', 'view') AND "
        computed = {name for (name,) in database.execute(listed + "NOT ifnull(rootpage, 0)")}
        if any(name.startswith("gpkg_") for name in computed):
            raise InputError(f"{path}: its own tables are views; export it again")
        types = "SELECT table_name, upper(geometry_type_name) FROM gpkg_geometry_columns"
        kinds = {
            name: kind if own in ("GEOMETRY", kind.upper(), f"MULTI{kind.upper()}") else own
            for name, own in database.execute(types)
        }
    name = _chosen(kinds, kind, layer, path)
    if name.lower() in computed:
        raise InputError(f"{path}: the layer '{name}' is a view; export it as a plain layer")
    return files, name


def _chosen(kinds: Mapping[str, str], kind: Kind, layer: str | None, path: Path) -> str:
    if layer is None:
        fitting = [name for name, own in kinds.items() if own == kind] or list(kinds)
        if len(fitting) == 1:
            return fitting[0]
        if not fitting:
            raise InputError(f"{path}: has no layer of features")
        raise InputError(f"{path}: has the layers {', '.join(fitting)}; choose one with layer")
    for name in kinds:
        if name.casefold() == layer.casefold():
            return name
    raise InputError(f"{path}: no layer '{layer}'; {suggest(layer, kinds)}")


def _read(copy: Path, layer: str | None) -> Layer:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # of measures, and of rings' order
        about, _, shapes, columns = pyogrio.raw.read(copy, layer=layer, datetime_as_string=True)
    by_header = dict(zip(about["fields"].tolist(), (own.tolist() for own in columns), strict=True))
    features = [
        Feature.of(
            row + 1,
            {header: column[row] for header, column in by_header.items()},
            shape and shape.__geo_interface__,
        )
        for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="ignore"))
    ]
    stated = about["crs"]
    # A GeoPackage that has no system names one that says so.
    return Layer(features, None if "undefined" in str(stated)[:40].lower() else stated, [])
