"""The formats of catalogues, recognised by content. Each becomes a table of text."""

import html
import re
from collections.abc import Mapping
from pathlib import Path

from hazard.catalog.formats import (
    bare,
    centennial,
    geojson,
    isc_csv,
    isf,
    jma,
    ndk,
    nordic,
    plain,
    quakeml,
)
from hazard.catalog.formats.records import Content, Format
from hazard.tables.sheet import NoHeader

# In the order in which they are tried.
FORMATS: tuple[Format, ...] = (
    quakeml.FORMAT,
    isf.FORMAT,
    isc_csv.FORMAT,
    ndk.FORMAT,
    nordic.FORMAT,
    jma.FORMAT,
    centennial.FORMAT,
    bare.ZMAP,
    bare.NSHM,
)
_HEAD_CHARACTERS = 20_000
_PAGE = re.compile(r"<(!doctype html|html|pre)\b", re.I)


def read(text: str, path: Path, mapped: Mapping[str, str]) -> tuple[str, Content]:
    """Give the format's name and the file's content. `mapped` has our names to its headers."""
    if geojson.recognises(text[:_HEAD_CHARACTERS]):
        return geojson.read(text, path, mapped)
    if _PAGE.search(text, 0, _HEAD_CHARACTERS) and "quakeml" not in text[:1000].lower():
        # Search results that were saved from a browser. Their lines keep their numbers.
        text = html.unescape(re.sub(r"<[/!]?[a-zA-Z][^<>\n]*>", "", text))
    head = text[:_HEAD_CHARACTERS]
    for known in FORMATS:
        if known.recognises(head):
            notes = [f"columns is not applied: {known.name} has its own"] if mapped else []
            return known.name, Content(known.table(text, path), None, notes)
    try:
        return "a table", plain.read(text, path, mapped)
    except NoHeader as error:
        if "columns." in str(error):  # it already says the mend
            raise
        raise NoHeader(
            f"{error}. If it is a table, map them with columns.lon=HEADER and columns.lat=HEADER. "
            f"The other formats that are read: GeoJSON, {', '.join(f.name for f in FORMATS)}"
        ) from None
