"""Which horizontal component a run's motions are. We convert none: each model keeps its own."""

from collections.abc import Iterable, Mapping
from typing import Any

# OpenQuake's names for ours, so that one component under two names is not called a mixture.
_SYNONYMS = {
    "": "not stated",
    "Average Horizontal": "geometric mean",
    "Average Horizontal (RotD50)": "RotD50",
    "Average Horizontal (GMRotI50)": "GMRotI50",
}


def of_run(attrs: Mapping[str, Any]) -> str:
    """In words, from a store's attributes."""
    return in_words(attrs["components"].values()) if "components" in attrs else "not recorded"


def in_words(components: Iterable[str]) -> str:
    """Name the one component of some models, or the mixture."""
    distinct = sorted({_SYNONYMS.get(own, own) for own in components}, key=str.casefold)
    return distinct[0] if len(distinct) == 1 else f"mixed ({', '.join(distinct)})"
