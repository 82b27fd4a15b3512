"""GeoJSON points, and JSON lists of events. Their properties are read as a table's columns."""

import json
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from hazard.catalog import columns
from hazard.catalog.formats.records import Content
from hazard.errors import InputError, warn
from hazard.tables import Table
from hazard.tables.sheet import NoRows

_AXES = ("lon", "lat", "depth")
_MOST_PROPERTIES = 500


def recognises(head: str) -> bool:
    return bool(re.match(r"\s*(\{|\[\s*[{\]])", head))


def read(text: str, path: Path, mapped: Mapping[str, str]) -> tuple[str, Content]:
    try:
        whole = json.loads(text)
        listed = isinstance(whole, list) and not any("properties" in one for one in whole[:1])
        if listed:
            features = [{"properties": one} for one in whole]
        elif isinstance(whole, list):
            features = whole
        else:
            features = [whole] if whole["type"] == "Feature" else whole["features"]
        records = [{"id": f.get("id")} | (f["properties"] or {}) for f in features]
        points = [[*((f.get("geometry") or {}).get("coordinates") or ())] for f in features]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not JSON, or cut short: {error.msg}"
        ) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: not a GeoJSON collection of points with properties") from None
    if not records:
        raise NoRows(f"{path}: holds no events")
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > _MOST_PROPERTIES:
        raise InputError(f"{path}: {len(keys):,} properties; the limit is {_MOST_PROPERTIES}")
    if not listed:
        _write_out_times(records, path)
    every = [columns.Column(key, [_text(record.get(key)) for record in records]) for key in keys]
    every = [column for column in every if any(column.cells) or column.header != "id"]
    own = {name: header for name, header in mapped.items() if header in keys}
    found = columns.assign(every, own, str(path))
    for axis, name in enumerate(_AXES):
        cells = [_text(point[axis]) if axis < len(point) else "" for point in points]
        # Some agencies' third coordinate is a depth and some a height, so a property comes first.
        named = name in own or (name == "depth" and name in found and any(found[name].cells))
        if not named and (any(cells) or (name != "depth" and name not in found)):
            found[name] = columns.Column(f"coordinate {axis + 1}", cells)
    lines = list(range(1, len(records) + 1))
    table = Table(path, lines, {}, {}, "record" if listed else "feature", faults={})
    notes = [
        f"columns.{name} is not applied: it has no such property"
        for name in mapped
        if name not in own
    ]
    return "JSON" if listed else "GeoJSON", Content(table, columns.fill(table, every, found), notes)


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _write_out_times(records: list[dict[str, Any]], path: Path) -> None:
    """ComCat counts milliseconds since 1970, but some copies of its feeds count seconds."""
    stamps = [record.get(key) for record in records for key in ("time", "updated")]
    in_seconds = 0 < max((abs(t) for t in stamps if isinstance(t, int | float)), default=0) < 1e10
    if in_seconds:
        warn(f"{path}: the times are read as seconds since 1970, not as ComCat's milliseconds")
    for record in records:
        time = record.get("time")
        if isinstance(time, int | float) and abs(time) < 6e13:
            since = timedelta(seconds=time if in_seconds else time / 1000)
            record["time"] = f"{datetime(1970, 1, 1) + since}Z"
