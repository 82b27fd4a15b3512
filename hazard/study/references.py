"""The step that makes `${key}` follow the branches that set that key, as if both were listed."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from hazard.errors import warn
from hazard.keys import lookup, with_texts, within
from hazard.schema import listed
from hazard.study.branch_sets import can_be_set
from hazard.study.draft import Draft, Text
from hazard.study.interpolation import references, unspelt


class _Follower(NamedTuple):
    key: str
    leader: str  # a key of the set
    value: Callable[[Any], Any] | None  # from the leader's; None if it is the same


def follow_branches(draft: Draft) -> None:
    """Add to each branch set the keys that refer to those which it sets."""
    tree = draft.values.get("logic_tree")
    texts = [text for text in draft.texts() if "${" in text.value]
    if not (texts and isinstance(tree, dict)) or draft.values.get("rules") == 1:
        return
    sets = {name: own for name, own in tree.items() if isinstance(own, dict) and own.get("key")}
    grown = True
    while grown:  # a follower may be referred to in turn
        grown = False
        for text in [text for text in texts if text.route[0] != "logic_tree"]:
            if _follow(draft, text, sets):
                texts.remove(text)
                grown = True
    for text in texts:
        _warn_if_held(draft, text, sets)


def _keys(branch_set: dict[str, Any]) -> list[str]:
    return list(map(str, listed(branch_set["key"])))


def _overlap(key: str, other: str) -> bool:
    return within(key, other) or within(other, key)


def _leaders(text: Text, sets: dict[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    """Each reference that a set reaches: as it is typed, its key, that set, and the set's key."""
    for typed, target in references(text):
        for name, own in sets.items():
            yield from ((typed, target, name, key) for key in _keys(own) if _overlap(key, target))


def _follow(draft: Draft, text: Text, sets: dict[str, Any]) -> bool:
    found = [
        (name, _follower(text, typed, target, key))
        for typed, target, name, key in _leaders(text, sets)
    ]
    taken = [key for own in sets.values() for key in _keys(own)]
    keys = [follower.key for _, follower in found if follower]
    if not found or len(set(keys)) < len(found):
        return False
    if not can_be_set(text.key) or any(_overlap(key, text.key) for key in taken):
        return False
    if any(own and own.value and not _has_values(sets[name]) for name, own in found):
        return False
    for name, follower in found:
        assert follower
        _add(draft, name, sets[name], follower)
    return True


def _follower(text: Text, typed: str, target: str, leader: str) -> _Follower | None:
    if text.value.strip() != typed:
        plain = target == leader
        return (
            _Follower(text.key, leader, lambda x: text.value.replace(typed, str(x)))
            if plain
            else None
        )
    if within(leader, target):
        return _Follower(text.key + leader.removeprefix(target), leader, None)
    return _Follower(text.key, leader, lambda x: lookup(x, target.removeprefix(f"{leader}.")))


def _has_values(branch_set: dict[str, Any]) -> bool:
    return isinstance(branch_set.get("values"), list)


def _add(draft: Draft, name: str, branch_set: dict[str, Any], follower: _Follower) -> None:
    keys = _keys(branch_set)
    origin = draft.origins.of(f"logic_tree.{name}.values")
    values = branch_set["values"] if _has_values(branch_set) else []
    if follower.value or any(isinstance(value, list) for value in values):
        plain = not any(isinstance(part, dict) for value in values for part in listed(value))
        if plain and not branch_set.get("labels"):
            draft.put(f"logic_tree.{name}.labels", values, origin)
        rows = [
            value if len(keys) > 1 and isinstance(value, list) else [value] * len(keys)
            for value in values
        ]
        if any(len(row) != len(keys) for row in rows):
            return  # the schema says what is wrong
        of = follower.value or (lambda value: value)
        rows = [[*row, of(row[keys.index(follower.leader)])] for row in rows]
        draft.put(f"logic_tree.{name}.values", with_texts(rows, str), origin)
    branch_set["key"] = [*keys, follower.key]


def _warn_if_held(draft: Draft, text: Text, sets: dict[str, Any]) -> None:
    """For a reference that is resolved before branching after all."""
    own_set = text.route[1] if text.route[0] == "logic_tree" and text.route[1:] else None
    key = draft.target(text)
    if not key.startswith(("sources.", "gmm.", "sites.", "calc.")):
        return
    if not own_set and any(within(key, other) for own in sets.values() for other in _keys(own)):
        return  # every branch replaces it
    names = [name for *_, name, _ in _leaders(text, sets)]
    if unspelt(text):
        names += [name for name, own in sets.items() if any(k in text.value for k in _keys(own))]
    if name := next((name for name in names if name != own_set), None):
        said = (
            f"{text.value} keeps the study's own value in every branch of the set '{name}'; "
            f"to make it follow, list {key} under that set's key"
        )
        warn(draft.origins.message(text.key, said))
