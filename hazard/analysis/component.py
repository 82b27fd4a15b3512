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


def of_run(*attrs: Mapping[str, Any]) -> str:
    """In words, from the attributes of a store or of several."""
    if not all("components" in own for own in attrs):
        return "not recorded"
    return in_words(name for own in attrs for name in own["components"].values())


def in_words(components: Iterable[str]) -> str:
    """Name the one component of some models, or the mixture."""
    distinct = sorted({_SYNONYMS.get(own, own) for own in components}, key=str.casefold)
    return distinct[0] if len(distinct) == 1 else f"mixed ({', '.join(distinct)})"
