"""One run's input files and what is derived from them, so that branches share the work."""

import hashlib
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from hazard.tables import sheet_names

T = TypeVar("T")


class Inputs:
    """What has been read and worked out so far.

    Attributes
    ----------
    sha256
        The hash of each file that has been read, by its path.

    Examples
    --------
    >>> inputs = Inputs()
    >>> inputs.once("cells", list) is inputs.once("cells", list)
    True
    """

    def __init__(self) -> None:
        self.sha256: dict[str, str] = {}
        self._done: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Give `make()`, which is called only the first time that `key` is seen."""
        if key not in self._done:
            self._done[key] = make()
        return self._done[key]

    def read(self, path: Path, reader: Callable[..., T], *arguments: Hashable) -> T:
        """Give `reader(path, *arguments)`, made once, and note the file's hash for the store."""
        content = self.once((path, reader, arguments), lambda: reader(path, *arguments))
        self.note(sheet_names.split(path)[0])
        return content

    def note(self, path: Path) -> None:
        """Note the hash of a file that the run depends on."""
        if str(path) not in self.sha256:
            with path.open("rb") as file:
                self.sha256[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
