"""Choosing a run's folder without ever removing what a user put there."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from hazard.errors import InputError
from hazard.store import staging
from hazard.store.layout import ATTRIBUTES, EVENT_SIZES, INDEX, STORE
from hazard.store.lock import LOCK, Check, locked
from hazard.store.place import PARTIAL, Place, as_bad_output
from hazard.store.provenance import differences
from hazard.study import job_tables

STUDY = "study.yaml"
LOG = "run.log"
JOBS = "jobs"
CURVES = "curves.png"
TORNADO = "tornado.png"
REPORT = "report.html"
_BESIDE_THE_STORE = (CURVES, TORNADO, REPORT, STUDY, LOG, job_tables.FOLDER)


class Claim(NamedTuple):
    place: Place
    check: Check
    earlier: dict[str, Any] | None  # the attributes of a store to carry on with


def chosen(output: object, name: str, overwrite: bool) -> Place | None:
    """None stands for the first free one of outputs/NAME, NAME-2, ..."""
    if output is None:
        return Place(Path("outputs", name)) if overwrite else None
    return Place(str(output))


def earlier_run(
    place: Place | None, overwrite: bool, wanted: Mapping[str, Any] | None
) -> dict[str, Any] | None:
    """The attributes of the run to resume there, if any. Raises if the folder may not be used.

    `wanted` is the new run's provenance, or None if nothing is to be resumed.
    """
    if place is None:
        return None
    with as_bad_output(place):
        if not (place.local and place.local.is_file()) and _is_empty(place):
            return None
        found = _attributes(place)
    if found is None:
        raise InputError(f"output: {place} exists and is not a run folder; name a new folder")
    if overwrite or "study" not in found:
        return None
    mend = "name a new folder, or add overwrite=true"
    if wanted is None or (EVENT_SIZES if "simulation" in wanted else "tile_sites") not in found:
        raise InputError(f"output: {place} holds a run; {mend}")
    if different := differences(found, wanted):
        raise InputError(f"output: {place} holds another run: {different}. Undo that, {mend}")
    return found


@contextmanager
def claim(
    place: Place | None, name: str, overwrite: bool, wanted: Mapping[str, Any] | None
) -> Iterator[Claim]:
    """The folder, locked, and cleared of an earlier run unless that is to be resumed."""
    earlier_run(place, overwrite, wanted)  # not even a lock goes into a folder that is not ours
    with ExitStack() as stack:
        with as_bad_output(place or Place("outputs")):
            place = place or first_free(name)
            check = stack.enter_context(locked(place))
            earlier = earlier_run(place, overwrite, wanted)
            staging.sweep(place / STORE)  # first, or an earlier run's workers could still write
            if earlier is None:
                _clear(place)
        yield Claim(place, check, earlier)


def first_free(name: str) -> Place:
    Path("outputs").mkdir(exist_ok=True)
    for number in count(1):
        folder = Path("outputs", name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return Place(folder)


def newer_run(run: Path) -> Path | None:
    """The last of the finished runs that `first_free` has since put beside this one."""
    run = run.parent if run.name == STORE else run
    own = _attributes(Place(run))
    name = (own or {}).get("name")
    numbered = re.compile(rf"{re.escape(str(name))}(-\d+)?")
    if not (name and numbered.fullmatch(run.resolve().name)):
        return None
    beside = (other for other in run.resolve().parent.iterdir() if numbered.fullmatch(other.name))
    marks = [mark for other in beside if (mark := other / STORE / ATTRIBUTES).is_file()]
    for mark in sorted(marks, key=lambda mark: -mark.stat().st_mtime_ns):
        folder = mark.parents[1]
        found = _attributes(Place(folder)) or {}
        if folder == run.resolve():
            break
        if found.get("complete") and found.get("name") == name:
            return Path(os.path.normpath(run / ".." / folder.name))
    return None


def _clear(place: Place) -> None:
    """It leaves attributes with no study: the mark of a folder of ours with nothing to keep."""
    store = place / STORE
    found = _attributes(place)
    if found is None:
        return
    store.write(
        {ATTRIBUTES: json.dumps({"versions": found["versions"], "complete": False}).encode()}
    )
    for name in _BESIDE_THE_STORE:
        place.remove(name)
    for name in store.names() - {ATTRIBUTES}:
        store.remove(name)


def _is_empty(place: Place) -> bool:
    """But for what a run leaves if it dies before its first file is whole."""
    if place.names() - {LOCK, LOCK + PARTIAL, STORE}:
        return False
    store = place / STORE
    return not (store.local and store.local.is_file()) and store.names() <= {ATTRIBUTES + PARTIAL}


def _attributes(place: Place) -> dict[str, Any] | None:
    """Those of a store of ours, from either of their two copies."""
    for name in (ATTRIBUTES, INDEX):
        try:
            found = json.loads((place / STORE).read(name) or b"")
            found = found["metadata"][ATTRIBUTES] if name == INDEX else found
            if "slab-hazard" in found["versions"]:
                return found
        except (ValueError, KeyError, TypeError):
            continue
    return None
