"""`hazard new`: a starter study."""

import argparse
import math
import os
import shlex
from pathlib import Path
from string import Template

from hazard.cli import options
from hazard.cli.text import printable
from hazard.errors import InputError

_STARTER = Path(__file__).parents[1] / "data" / "starter.yaml"
_WORKED = _STARTER.with_name("worked")
_KM_PER_DEG = 111.2
_HIGHEST_LAT = 85
# East and north of the site, in km.
_ZONE = (-80, -80), (80, -80), (80, 80), (-80, 80)
_SLAB = (-110, -60), (50, -110), (110, 60), (-50, 110)
_TRACE = (-35, -25), (-15, 30)
_TRENCH = (230, -150), (230, 150)


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "new",
        _new,
        "write a commented starter study that runs as it is",
        """hazard new dam
        hazard new dam --site=174.78,-41.29
        hazard new dam --worked""",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="gets study.yaml; made if need be")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--worked",
        action="store_true",
        help="write the tutorial's study instead, with its catalogue, faults and sites",
    )
    kinds.add_argument(
        "--site",
        default="-149.9,61.2",
        metavar="LON,LAT",
        help="lay the made-up sources around this site; write --site=LON,LAT, with the '='",
    )


def _new(given: argparse.Namespace) -> None:
    if given.worked:
        texts = {file.name: file.read_text(encoding="utf-8") for file in sorted(_WORKED.iterdir())}
    else:
        texts = {"study.yaml": _starter(*_position(given.site))}
    folder = given.folder.expanduser()
    if folder.suffix.lower() in (".yaml", ".yml") or folder.is_file():
        raise InputError(f"{folder}: name a folder, not a file; study.yaml is written in it")
    path = folder / "study.yaml"
    for taken in (folder / name for name in texts if os.path.lexists(folder / name)):
        raise InputError(f"{taken} exists, and is left as it is; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(printable(f"Wrote {path}. Its sources are made up: put yours in their place, and run"))
    print(printable(f"  hazard run {shlex.quote(str(path))}"))


def _position(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--site '{text}' should look like --site=-149.9,61.2") from None
    if not (-180 <= lon <= 360 and abs(lat) <= _HIGHEST_LAT):
        raise InputError(
            f"--site {text}: give the longitude first, from -180 to 360, and then a latitude "
            f"within {_HIGHEST_LAT} degrees of the equator"
        )
    return lon, lat


def _starter(lon: float, lat: float) -> str:
    def at(east_km: float, north_km: float) -> list[float]:
        moved = lon + east_km / _KM_PER_DEG / math.cos(math.radians(lat))
        return [round((moved + 180) % 360 - 180, 2), round(lat + north_km / _KM_PER_DEG, 2)]

    west, south = (round(degrees, 1) for degrees in at(-50, -50))
    east, north = (round(degrees, 1) for degrees in at(50, 50))
    return Template(_STARTER.read_text(encoding="utf-8")).substitute(
        {"west": west, "south": south, "east": east, "north": north},
        lon=lon,
        lat=lat,
        zone=[at(*corner) for corner in _ZONE],
        slab=[at(*corner) for corner in _SLAB],
        trench=[at(*end) for end in _TRENCH],
        trace=[at(*end) for end in _TRACE],
    )
