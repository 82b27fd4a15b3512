"""Where each setting came from: for messages, and for the folder that its paths start in."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hazard.errors import InputError
from hazard.keys import lineage


@dataclass(frozen=True)
class Origin:
    """A file, an override or a built-in study.

    Attributes
    ----------
    place
        As a message names it.
    folder
        What its paths are relative to.
    lines
        Of a file, the line of each of its keys.
    """

    place: str
    folder: Path = field(default_factory=Path.cwd)
    lines: Mapping[str, int] = field(default_factory=dict)

    @property
    def is_override(self) -> bool:
        return self.place.startswith("override '")

    def narrowed(self, key: str) -> "Origin":
        """Name the line of `key` too, or else that of the nearest key above it."""
        for parent in [*lineage(key), ""]:
            if parent in self.lines:
                return Origin(f"{self.place}, line {self.lines[parent]}", self.folder)
        return Origin(self.place, self.folder)


class _Edit(NamedTuple):
    number: int
    key: str
    origin: Origin


class Origins:
    """The origin of every key: that of the last edit to it, or to a key above it.

    Examples
    --------
    >>> origins = Origins(Origin("study.yaml", lines={"sites": 3}))
    >>> origins.record("sites.vs30", Origin("override 'sites.vs30=5'"))
    >>> origins.message("sites.file", "is missing")
    'study.yaml, line 3: sites.file: is missing'
    >>> origins.of("sites.vs30").place
    "override 'sites.vs30=5'"
    """

    def __init__(self, root: Origin) -> None:
        self._count = 0
        self._edits = {"": _Edit(self._count, "", root)}

    def record(self, key: str, origin: Origin) -> None:
        """Note that `key`, and all that is under it, now comes from `origin`."""
        self._count += 1
        self._edits[key] = _Edit(self._count, key, origin)

    def of(self, key: str) -> Origin:
        """Find where `key` came from, down to its line."""
        edits = (self._edits[parent] for parent in [*lineage(key), ""] if parent in self._edits)
        last = max(edits, key=lambda edit: edit.number)
        return last.origin.narrowed(key.removeprefix(last.key).removeprefix("."))

    def message(self, key: str, text: str) -> str:
        """Put the origin of `key`, and `key` itself, before `text`."""
        return ": ".join(filter(None, [self.of(key).place, key, text]))

    @contextmanager
    def about(self, key: str) -> Iterator[None]:
        """Make an `InputError` in the block point at `key` and its origin."""
        try:
            yield
        except InputError as error:
            raise InputError(self.message(key, str(error))) from None
