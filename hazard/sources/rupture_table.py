"""Lists of ruptures and of sections as NumPy's .npz files. README.md here has the arrays."""

import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hazard.arrays import Indices
from hazard.errors import InputError, suggest
from hazard.geometry.polylines import Points
from hazard.schema import MAX_DEPTH_KM, BadKey, Section, checked
from hazard.sources.listed import MOST_COUNTS, RuptureList
from hazard.sources.surfaces import AnySurface, Surface

MOST_RUPTURES = 5_000_000
MOST_SECTIONS = 200_000
MOST_BYTES = 4 * 2**30  # unpacked

Arrays = dict[str, np.ndarray]

_OF_RUPTURES = ("mag", "rake", "rate", "probabilities", "weight", "hypocentre")
_OF_SECTIONS = ("surface_type", "line_count", "point_count", "points")
_OF_SIMPLE = ("dip", "top_km", "bottom_km")
_NAMES = (*_OF_RUPTURES, "section_count", "section", *_OF_SECTIONS, *_OF_SIMPLE)
_LINES = {
    "simple": "trace",
    "complex": "edges",
    "kite": "profiles",
    "plane": "corners",
    "points": "points",
}
# An archive that claims to be encrypted, or packed in an unknown way, gives a RuntimeError.
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, ValueError, MemoryError, RuntimeError
_SUM_TOLERANCE = 1e-4  # as probabilities are printed


class RuptureTable(NamedTuple):
    listed: RuptureList
    section: Indices  # those of the first rupture, then those of the second, ...
    section_count: Indices
    hypocentres: Points  # NaN for the rupture's middle
    surfaces: tuple[Surface, ...]  # none if the study has them


class _OneSurface(Section):
    surface: AnySurface


def surface_arrays(surfaces: Sequence[Mapping[str, Any]]) -> Arrays:
    """From their keys, as a study has them."""
    each = []
    for own in surfaces:
        given = own[_LINES[own["type"]]]
        if own["type"] == "simple":
            given = [(*corner, own.get("trace_depth_km", own["top_km"])) for corner in given]
        each.append(given if own["type"] in ("complex", "kite") else [given])
    return {
        "surface_type": np.array([own["type"] for own in surfaces]),
        "line_count": np.array([len(lines) for lines in each]),
        "point_count": np.array([len(line) for lines in each for line in lines]),
        "points": np.concatenate([line for lines in each for line in lines]),
        **{name: np.array([own.get(name, np.nan) for own in surfaces]) for name in _OF_SIMPLE},
    }


def write_arrays(arrays: Arrays, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, allow_pickle=False, **arrays)


def read_rupture_table(path: Path) -> RuptureTable:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: unpacks to over {MOST_BYTES >> 30} GB; split the source")
        with np.load(path, allow_pickle=False) as file:
            arrays = {name: np.asarray(file[name]) for name in file.files}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except _DAMAGE as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: is not a whole .npz file of plain arrays; write it with numpy.savez ({error})"
        ) from None
    try:
        return rupture_table(arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Reader:
    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays

    def numbers(
        self, name: str, shape: tuple[int | None, ...], low: Any, high: Any, gaps: bool = False
    ) -> np.ndarray:
        """None in `shape` is any length. With `gaps`, NaN stands for all that is not given."""
        if name not in self._arrays:
            if gaps:
                return np.full([size or 0 for size in shape], np.nan)
            raise InputError(f"the array '{name}' is missing")
        values = self._arrays[name]
        fits = values.ndim == len(shape) and all(
            wanted in (None, size) for wanted, size in zip(shape, values.shape, strict=True)
        )
        if not fits or not values.size or values.dtype.kind not in "iuf":
            wanted = " by ".join("some" if size is None else f"{size:,}" for size in shape)
            raise InputError(
                f"'{name}' holds {values.dtype} of the shape {values.shape}; "
                f"it needs {wanted} numbers"
            )
        wrong = ~((values >= low) & (values <= high)) & ~(gaps & np.isnan(values))
        if wrong.any():
            row = np.argwhere(wrong)[0, 0]
            raise InputError(f"{name}[{row}]: {values[row]} is outside {low} to {high}")
        return values.astype(float)

    def whole(self, name: str, count: int | None, low: int, high: int) -> Indices:
        values = self.numbers(name, (count,), low, high)
        if (wrong := values % 1 != 0).any():
            raise InputError(f"{name}[{wrong.argmax()}]: {values[wrong][0]} is not a whole number")
        return values.astype(int)

    def points(self, name: str, count: int, gaps: bool = False) -> Points:
        return self.numbers(name, (count, 3), [-360, -90, 0], [360, 90, MAX_DEPTH_KM], gaps)


def rupture_table(arrays: Arrays) -> RuptureTable:
    for name in arrays.keys() - _NAMES:
        raise InputError(f"the array '{name}' is not known; {suggest(name, _NAMES)}")
    read = _Reader(arrays)
    mag = read.numbers("mag", (None,), 0, 10)
    count = len(mag)
    if count > MOST_RUPTURES:
        raise InputError(f"{count:,} ruptures are over the limit of {MOST_RUPTURES:,}")
    if ("rate" in arrays) == ("probabilities" in arrays):
        raise InputError("give every rupture either a rate or probabilities")
    timing: dict[str, np.ndarray] = {}
    if "rate" in arrays:
        timing["rate"] = read.numbers("rate", (count,), 0, 1e6)
    else:
        timing["probabilities"] = _probabilities(read.numbers("probabilities", (count, None), 0, 1))
    if "weight" in arrays:
        timing["weight"] = read.numbers("weight", (count,), 0, 1)
        if "rate" in arrays or timing["weight"].sum() > 1 + _SUM_TOLERANCE:
            raise InputError("ruptures' weights go with probabilities, and sum to at most 1")
    section_count = read.whole("section_count", count, 1, MOST_SECTIONS)
    hypocentres = read.points("hypocentre", count, gaps=True)
    if (partial := np.isnan(hypocentres).sum(axis=1) % 3 != 0).any():
        raise InputError(f"hypocentre[{partial.argmax()}]: give all three numbers, or all as NaN")
    return RuptureTable(
        listed=RuptureList(mag=mag, rake=read.numbers("rake", (count,), -180, 180, True), **timing),
        section=read.whole("section", int(section_count.sum()), 0, MOST_SECTIONS),
        section_count=section_count,
        hypocentres=hypocentres,
        surfaces=_surfaces(arrays) if arrays.keys() & {*_OF_SECTIONS, *_OF_SIMPLE} else (),
    )


def _probabilities(values: np.ndarray) -> np.ndarray:
    if not 2 <= values.shape[1] <= MOST_COUNTS:
        raise InputError(
            f"probabilities: give those of 0 and 1 events, and up to {MOST_COUNTS} in all"
        )
    if (wrong := abs(values.sum(axis=1) - 1) > _SUM_TOLERANCE).any():
        row = wrong.argmax()
        raise InputError(
            f"probabilities[{row}]: sum to {values[row].sum():.6g}; start with that of no event, "
            "and make them sum to 1"
        )
    return values


def _surfaces(arrays: Arrays) -> tuple[Surface, ...]:
    read = _Reader(arrays)
    line_count = read.whole("line_count", None, 1, MOST_SECTIONS)
    count = len(line_count)
    kinds = arrays.get("surface_type", np.zeros(0))
    if kinds.dtype.kind == "S":
        kinds = np.char.decode(kinds, "ascii", "replace")
    if kinds.dtype.kind != "U" or kinds.shape != (count,) or count > MOST_SECTIONS:
        raise InputError(
            f"'surface_type' needs a name for each section, of up to {MOST_SECTIONS:,}"
        )
    point_count = read.whole("point_count", int(line_count.sum()), 1, MOST_RUPTURES)
    lines = iter(np.split(read.points("points", int(point_count.sum())), point_count.cumsum()))
    simple = {name: read.numbers(name, (count,), 0, MAX_DEPTH_KM, True) for name in _OF_SIMPLE}
    surfaces = []
    for number, kind in enumerate(kinds.tolist()):
        own = [next(lines).tolist() for _ in range(line_count[number])]
        if kind not in _LINES:
            raise InputError(
                f"surface_type[{number}]: '{kind}' is not known; {suggest(kind, _LINES)}"
            )
        if len(own) > 1 and kind not in ("complex", "kite"):
            raise InputError(f"line_count[{number}]: a {kind} surface has one line")
        keys = {"type": kind, _LINES[kind]: own if kind in ("complex", "kite") else own[0]}
        keys |= {name: x[number].item() for name, x in simple.items() if np.isfinite(x[number])}
        if kind == "simple":
            keys |= {"trace": [point[:2] for point in own[0]], "trace_depth_km": own[0][0][2]}
        try:
            surfaces.append(checked(_OneSurface, {"surface": keys}).surface)
        except BadKey as error:
            raise InputError(f"section {number}, {str(error).removeprefix('surface.')}") from None
    return tuple(surfaces)
