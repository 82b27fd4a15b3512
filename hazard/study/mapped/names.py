"""A feature's source is named after its block and itself, as in `mapped-San_Andreas`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

_LONGEST = 60


def text_of(cell: Any) -> str:
    """Give an attribute as text. A GIS keeps whole numbers as floats if any is missing."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def slug(name: str) -> str:
    """Give a name with only what a source's name may hold.

    Examples
    --------
    >>> slug("Río Chingual (norte)")
    'Río_Chingual_norte'
    """
    return re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name))[:_LONGEST].strip("_-")


def distinct(labels: Sequence[tuple[str, str, int]]) -> list[str]:
    """Name features by their names, ids and numbers, using no more than tells them apart."""
    names = [slug(name) or slug(own_id) or str(number) for name, own_id, number in labels]
    for endings in [slug(own[1]) for own in labels], [str(own[2]) for own in labels]:
        counts = Counter(map(str.casefold, names))
        told_apart = Counter(zip(map(str.casefold, names), endings, strict=True))
        names = [
            f"{name}-{end}" if end and counts[key] > told_apart[key, end] == 1 else name
            for name, end in zip(names, endings, strict=True)
            for key in [name.casefold()]
        ]
    return names


def matching(typed: str, sources: Iterable[str]) -> list[str]:
    """List the sources that come from the feature, or the block, of this name."""
    own = re.escape(slug(typed))
    exact = [name for name in sources if re.fullmatch(rf"(.+-)?{own}", name, re.I)]
    return exact or [name for name in sources if re.fullmatch(rf"(.+-)?{own}-.+", name, re.I)]
