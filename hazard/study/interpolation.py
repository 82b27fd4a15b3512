"""The step that resolves OmegaConf's `${key}`, with a limit on how far it may multiply a study."""

import re
from collections.abc import Iterator
from copy import deepcopy
from functools import cache
from typing import Any

from hazard.errors import InputError
from hazard.keys import leaves, lookup
from hazard.schema import BadKey
from hazard.study.draft import Draft, Route, Text, follow
from hazard.study.yaml_nodes import MAX_NESTING

MAX_COPIED = 100_000

_REFERENCE = re.compile(r"\$\{\s*(?P<dots>\.*)(?P<name>[\w.\[\]-]+)\s*\}")
_UNESCAPED = re.compile(rf"(?<!\\){_REFERENCE.pattern}")
# Any other `${`, as in `${a.${b}}` or `${oc.select:a}`, may read a key that it does not spell out.
_OPAQUE = re.compile(rf"(?!{_REFERENCE.pattern})\$\{{(?!oc\.env:)")


def interpolate(draft: Draft) -> None:
    """Replace each `${...}` by what it stands for.

    OmegaConf is slow on a large study, so it is shown only the values that it needs.
    """
    texts = [text for text in draft.texts() if "${" in text.value]
    if not texts:
        return
    # Texts that must come out the same are resolved once.
    alike: dict[str | Route, list[Text]] = {}
    for text in texts:
        alike.setdefault(text.route if _depends_on_place(text) else text.value, []).append(text)
    try:
        _check_growth(draft.values, texts)
        resolved = _resolved(_needed(draft.values, [group[0] for group in alike.values()]))
    except BadKey as error:
        raise InputError(draft.origins.message(error.key, error.reason)) from None
    for group in alike.values():
        value = follow(resolved, group[0].route)
        for text in group:
            draft.rewrite(text, deepcopy(value))


def references(text: Text) -> list[tuple[str, str]]:
    """Each plain `${key}` of a text: as it is typed, and the whole key that it names."""
    typed = (found[0] for found in _UNESCAPED.finditer(text.value))
    keys = (".".join(map(str, route)) for route in _referred(_UNESCAPED, text.value, text.route))
    return list(zip(typed, keys, strict=True))


def unspelt(text: Text) -> bool:
    """Whether it may read a key by other means."""
    return bool(_OPAQUE.search(text.value))


def _depends_on_place(text: Text) -> bool:
    relative = any(reference["dots"] for reference in _REFERENCE.finditer(text.value))
    return relative or unspelt(text)


def _resolved(values: dict[str, Any]) -> Any:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        return OmegaConf.to_container(OmegaConf.create(values), resolve=True)
    except OmegaConfBaseException as error:
        hint = "; write \\${ for a plain ${"
        raise BadKey(_dotted(error.full_key), str(error).splitlines()[0] + hint) from None


def _needed(values: dict[str, Any], texts: list[Text]) -> dict[str, Any]:
    """`values` with only these texts and what they refer to. Lists are kept whole."""
    if any(map(unspelt, texts)):
        return values
    needed: dict[str, Any] = {}
    for text in texts:
        _carry_over(values, needed, text.route)
    for text in texts:
        for route in _referred(_REFERENCE, text.value, text.route):
            _carry_over(values, needed, route)
    return needed


def _carry_over(values: dict[Any, Any], needed: dict[Any, Any], route: Route) -> None:
    name, *rest = route
    if name not in values or (name in needed and needed[name] is values[name]):
        return
    if rest and isinstance(values[name], dict):
        _carry_over(values[name], needed.setdefault(name, {}), tuple(rest))
    else:
        needed[name] = values[name]


def _referred(pattern: re.Pattern[str], value: str, route: Route) -> Iterator[Route]:
    """Where the references in the value at `route` lead. Each leading dot goes up a level."""
    for reference in pattern.finditer(value):
        start = route[: -len(reference["dots"])] if reference["dots"] else ()
        yield (*start, *_dotted(reference["name"]).removeprefix(".").split("."))


def _dotted(key: object) -> str:
    return str(key).replace("[", ".").replace("]", "")


def _check_growth(values: dict[str, Any], texts: list[Text]) -> None:
    """A few lines that each name the last one twice would otherwise never finish."""

    @cache
    def brought(key: str, value: str, depth: int) -> int:
        """How many values the references in one value stand for."""
        count = 0
        for route in _referred(_UNESCAPED, value, tuple(key.split("."))):
            if depth > MAX_NESTING:
                raise BadKey(key, f"${{...}} refers to itself, or goes {MAX_NESTING} levels deep")
            target = ".".join(map(str, route))
            found = leaves(lookup(values, target), target)
            count += sum(1 + brought(where, str(leaf), depth + 1) for where, leaf in found)
        return count

    total = 0
    for text in texts:
        total += brought(text.key, text.value, 0)
        if total > MAX_COPIED:
            reason = f"${{...}} copies over {MAX_COPIED:,} values; do references repeat?"
            raise BadKey(text.key, reason)
