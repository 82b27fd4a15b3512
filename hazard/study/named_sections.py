"""The step that replaces a section given as a built-in's name, or as a file, by its content."""

from pathlib import Path
from typing import Any

from hazard.errors import InputError
from hazard.study import groups
from hazard.study.draft import Draft, Route, Text
from hazard.study.loading import read_section
from hazard.study.origins import Origin
from hazard.study.yaml_file import is_yaml


def expand_names(draft: Draft, under: Route = ()) -> None:
    """Expand the names at or below `under`, such as `gmm: zhao_2006` or `sites: dams.yaml`."""
    names = [text for text in draft.texts(under) if _group(draft, text) and "${" not in text.value]
    draft.keep_labels(names)
    for name in names:
        with draft.origins.about(name.key):
            section, origin = _content(_group(draft, name), name.value, draft.origins.of(name.key))
        draft.rewrite(name, section)
        draft.origins.record(name.key, origin)
        expand_names(draft, name.route)  # the section may name others


def _group(draft: Draft, text: Text) -> str:
    """The group whose section a text stands for, or ""."""
    match draft.target(text).split("."):
        case [group] if group in groups.SECTION_GROUPS:
            return group
        case ["sources", _, group] if group in groups.SOURCE_GROUPS:
            return group
    return ""


def _content(group: str, name: str, origin: Origin) -> tuple[dict[str, Any], Origin]:
    if is_yaml(name):
        return read_section(origin.folder / Path(name).expanduser())
    if group == "slab" and name.lower().endswith((".grd", ".nc", ".tif", ".tiff")):
        return {"type": "slab2", "file": name}, origin
    if "." in name and group in ("sites", "catalog"):
        first = "catalog=comcat " if group == "catalog" else ""
        raise InputError(f"'{name}' is a file, not a section; try {first}{group}.file={name}")
    return groups.option(group, name), origin
