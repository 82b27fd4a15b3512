"""Reading YAML with each key's line and without the surprises of YAML 1.1, and writing it back."""

import re
from collections.abc import Iterable
from functools import cache
from io import StringIO
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import yaml

from hazard.errors import InputError
from hazard.study.yaml_nodes import Node, read_nodes
from hazard.tables import read_text

MAX_BYTES = 200_000_000

# So 1e-4 is a number, while 010 is ten, and NO, 1:30 and 2004-03-11 stay text.
_INTEGER = re.compile(r"[-+]?\d+")
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_FENCE = re.compile(r"\A```\w*|^```(?=\s*\Z)", re.MULTILINE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}

_NESTED = (dict, list, tuple)
_STANDARD_TAG = "tag:yaml.org,2002:"
_QUICK_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # PyYAML may be built without it


def is_yaml(name: str) -> bool:
    """Tell whether a name ends as that of a YAML file does."""
    return name.lower().endswith((".yaml", ".yml"))


def read_yaml(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """Read a file of settings, as `parse_yaml` reads text."""
    if path.is_file() and (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"{path}: its {size:,} bytes are over the limit of {MAX_BYTES:,}; "
            "put long lists of sites or cells in a CSV file"
        )
    # Settings pasted from a web page come with no-break spaces, or within Markdown's fences.
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    return parse_yaml(_FENCE.sub("", text) if "```" in text else text, str(path))


def parse_yaml(text: str, path: str) -> tuple[dict[str, Any], dict[str, int]]:
    """Read settings from text, which messages call `path`.

    Returns
    -------
    values
        Plain mappings and lists, with aliases written out.
    lines
        The line of each dotted key, from 1. That of "" is where the settings start.

    Examples
    --------
    >>> parse_yaml("levels: [1e-4]", "dam.yaml")
    ({'levels': [0.0001]}, {'': 1, 'levels': 1, 'levels.0': 1})
    """
    root = read_nodes(text, path)
    if root is None or not root.is_mapping:
        raise InputError(f"{path}: expected settings, as lines of 'key: value'")
    reader = _Reader(path)
    return reader.value(root, ""), reader.lines


def write_yaml(settings: dict[str, Any]) -> str:
    """Give text that `parse_yaml` reads back as `settings`.

    Examples
    --------
    >>> print(write_yaml({"sites": {"name": "1e3", "vs30": 760}}), end="")
    sites: {name: '1e3', vs30: 760}
    """
    try:
        return _Writer(_QUICK_DUMPER).text(settings)
    except UnicodeError:  # libyaml cannot escape the stray bytes of a file's name
        return _Writer(yaml.SafeDumper).text(settings)


def save_yaml(settings: dict[str, Any], path: Path) -> None:
    """Write settings to a file, making its folder if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(write_yaml(settings), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _unquoted(text: str) -> str | float | bool | None:
    """What a scalar without quotes stands for."""
    if _FLOAT.fullmatch(text):
        return int(text) if _INTEGER.fullmatch(text) else float(text)
    return _WORDS.get(text.casefold(), text)


class _Reader:
    def __init__(self, path: str) -> None:
        self.lines: dict[str, int] = {}
        self._path = path
        self._unquoted = cache(_unquoted)

    def value(self, node: Node, key: str) -> Any:
        tag = node.tag
        if tag and tag != "!" and (not tag.startswith(_STANDARD_TAG) or "python" in tag):
            raise self._error(node, f"tags such as '{tag}' are not read; remove it")
        self.lines.setdefault(key, node.line)
        if node.is_mapping:
            return self._mapping(node, key)
        if node.text is None:
            return [self.value(item, f"{key}.{i}") for i, item in enumerate(node.children)]
        # Names are text even when they look like numbers: 007 is not 7.
        if node.quoted or (key.endswith(".name") and node.text):
            return node.text
        return self._unquoted(node.text)

    def _mapping(self, node: Node, key: str) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, child in zip(node.children[::2], node.children[1::2], strict=True):
            name = name_node.text
            if name is None:
                raise self._error(name_node, "a key must be a word")
            if name == "<<":
                merged = self._merged(child, key) | merged
                continue
            full = f"{key}.{name}" if key else name
            if name in own:
                raise self._error(name_node, f"{full} is already on line {self.lines[full]}")
            self.lines[full] = name_node.line
            own[name] = self.value(child, full)
        return merged | own

    def _merged(self, node: Node, key: str) -> dict[str, Any]:
        """What `<<` brings from a mapping, or from a list of them of which the first wins."""
        merged: dict[str, Any] = {}
        is_list = node.text is None and not node.is_mapping
        for part in node.children if is_list else [node]:
            if not part.is_mapping:
                raise self._error(part, "'<<' can only merge a mapping")
            merged = self.value(part, key) | merged
        return merged

    def _error(self, node: Node, message: str) -> InputError:
        return InputError(f"{self._path}, line {node.line}: {message}")


class _Writer:
    """Emits events: `yaml.dump` spends most of its time on a tree of nodes that we do not need."""

    def __init__(self, dumper_class: Any) -> None:
        self._stream = StringIO()
        self._dumper = dumper_class(self._stream, allow_unicode=True)
        self._emit = self._dumper.emit
        self._scalars: dict[str, yaml.ScalarEvent] = {}

    def text(self, settings: dict[str, Any]) -> str:
        self._emit(yaml.StreamStartEvent())
        self._emit(yaml.DocumentStartEvent())
        self._write([settings])
        self._emit(yaml.DocumentEndEvent())
        self._emit(yaml.StreamEndEvent())
        return self._stream.getvalue()

    def _write(self, values: Iterable[Any]) -> None:
        for value in values:
            if not isinstance(value, _NESTED):
                # By repr, since 1, 1.0 and true are equal but are not written alike.
                self._emit(self._scalars.get(repr(value)) or self._scalar(value))
            elif isinstance(value, dict):
                flat = _is_flat(value.values())
                self._emit(yaml.MappingStartEvent(None, None, implicit=True, flow_style=flat))
                self._write(chain.from_iterable(value.items()))
                self._emit(yaml.MappingEndEvent())
            else:
                flat = _is_flat(value)
                self._emit(yaml.SequenceStartEvent(None, None, implicit=True, flow_style=flat))
                self._write(value)
                self._emit(yaml.SequenceEndEvent())

    def _scalar(self, value: Any) -> yaml.ScalarEvent:
        node = self._dumper.represent_data(value)
        is_text = isinstance(value, str)
        # Text is quoted if we, or a reader of YAML 1.1, would take it for something else.
        bare = not is_text or (
            _unquoted(value) == value
            and self._dumper.resolve(yaml.ScalarNode, value, (True, False)) == node.tag
        )
        event = yaml.ScalarEvent(None, node.tag, implicit=(bare, is_text), value=node.value)
        self._scalars[repr(value)] = event
        return event


def _is_flat(values: Iterable[Any]) -> bool:
    """Such a list or mapping is written on one line."""
    return not any(map(isinstance, values, repeat(_NESTED)))
