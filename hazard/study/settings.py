"""A composed study: plain values that are not yet checked."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from hazard.errors import InputError
from hazard.schema import BadKey, S, checked
from hazard.study.job_tables import JobTables
from hazard.study.mapped.block import Block
from hazard.study.origins import Origins


@dataclass(eq=False)
class Settings:
    """What `compose` gives.

    Attributes
    ----------
    name
        Of the built-in study, or the stem of the study's file; for a study.yaml, its folder's.
    values
        Plain mappings and lists, with names expanded, overrides applied, `${...}` resolved and
        paths made absolute. A section may be replaced whole, but never edited in place:
        `hazard.keys.replaced` gives a changed copy.
    origins
        The file and line, or the override, that gave each key.
    job_tables
        Those that were made for it from an OpenQuake job, and that its run must keep.
    heading
        Comments for the top of the run's study.
    blocks, sha256
        The GIS files' features that became sources, and the hashes of those files.

    Examples
    --------
    >>> from hazard.study.compose import compose
    >>> compose("nenana", ["sites.vs30=5"]).message("sites.vs30", "is too low")
    "override 'sites.vs30=5': sites.vs30: is too low"
    """

    name: str
    values: dict[str, Any]
    origins: Origins
    job_tables: JobTables | None = None
    heading: str = ""
    blocks: list[Block] = field(default_factory=list)
    sha256: dict[str, str] = field(default_factory=dict)
    _checked: dict[type, Any] = field(default_factory=dict, init=False, repr=False)
    _as_checked: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def message(self, key: str, text: str) -> str:
        """Put `key`, and the line or the override that gave it, before `text`."""
        return self.origins.message(key, text)

    def about(self, key: str) -> AbstractContextManager[None]:
        """Make an `InputError` in a `with` block point at `key`, as `message` does."""
        return self.origins.about(key)

    def checked(self, kind: type[S]) -> S:
        """Give the values as a `kind`. They are checked once, however often this is asked.

        Raises
        ------
        InputError
            For the first thing wrong, with its key and origin.
        """
        if self.values != self._as_checked:  # quick, while the sections are the same objects
            self._as_checked = dict(self.values)
            self._checked.clear()
        if kind not in self._checked:
            try:
                self._checked[kind] = checked(kind, self.values)
            except BadKey as error:
                raise InputError(self.message(error.key, error.reason)) from None
        return self._checked[kind]
