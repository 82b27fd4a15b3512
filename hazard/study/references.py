"""The step that makes `${key}` follow the branches that set that key, as if both were listed."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from hazard.errors import warn
from hazard.keys import lineage, lookup, with_texts, within
from hazard.schema import listed
from hazard.study.branch_sets import can_be_set
from hazard.study.draft import Draft, Text
from hazard.study.interpolation import references, unspelt

_DOTTED = re.compile(r"\w[\w-]*(?:\.[\w-]+)+")


class _Follower(NamedTuple):
    key: str
    leader: str  # a key of the set
    value: Callable[[Any], Any] | None  # from the leader's; None if it is the same


class _Sets:
    """The branch sets as they are written, and which of them reach a key."""

    def __init__(self, tree: dict[str, Any]) -> None:
        self.by_name = {
            k: own for k, own in tree.items() if isinstance(own, dict) and own.get("key")
        }
        self._setting: dict[str, list[str]] = defaultdict(list)
        self._within: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name, own in self.by_name.items():
            for key in _keys(own):
                self.note(name, key)

    def note(self, name: str, key: str) -> None:
        self._setting[key].append(name)
        for parent in list(lineage(key))[1:]:
            self._within[parent].append((name, key))

    def replacing(self, key: str) -> list[tuple[str, str]]:
        """Each one's name, and its key, which is this one or holds it."""
        return [(name, own) for own in lineage(key) for name in self._setting.get(own, ())]

    def reaching(self, key: str) -> list[tuple[str, str]]:
        """With those that set something within it."""
        return self.replacing(key) + self._within.get(key, [])


def follow_branches(draft: Draft) -> None:
    """Add to each branch set the keys that refer to those which it sets."""
    tree = draft.values.get("logic_tree")
    texts = [text for text in draft.texts() if "${" in text.value]
    if not (texts and isinstance(tree, dict)) or draft.values.get("rules") == 1:
        return
    sets = _Sets(tree)
    # A follower may be referred to in turn.
    while len(rest := [text for text in texts if not _follow(draft, text, sets)]) < len(texts):
        texts = rest
    for text in texts:
        _warn_if_held(draft, text, sets)


def _keys(branch_set: dict[str, Any]) -> list[str]:
    return list(map(str, listed(branch_set["key"])))


def _follow(draft: Draft, text: Text, sets: _Sets) -> bool:
    if not can_be_set(text.key) or sets.reaching(text.key):
        return False
    found = [
        (name, _follower(draft, text, typed, target, key))
        for typed, target in references(text)
        for name, key in sets.reaching(target)
    ]
    if not found or len({follower.key for _, follower in found if follower}) < len(found):
        return False
    if not all(own and _can_follow(own, sets.by_name[name]) for name, own in found):
        return False
    for name, follower in found:
        assert follower
        _add(draft, name, sets.by_name[name], follower)
        sets.note(name, follower.key)
    return True


def _follower(draft: Draft, text: Text, typed: str, target: str, leader: str) -> _Follower | None:
    if text.value.strip() != typed:
        plain = target == leader
        return (
            _Follower(text.key, leader, lambda x: text.value.replace(typed, str(x)))
            if plain
            else None
        )
    if within(leader, target):
        return _Follower(text.key + leader.removeprefix(target), leader, None)
    inner = target.removeprefix(f"{leader}.")
    # A branch that removes what is referred to has no other value to offer.
    kept = lookup(draft.values, target)
    return _Follower(text.key, leader, lambda x: kept if x is None else lookup(x, inner))


def _can_follow(follower: _Follower, branch_set: dict[str, Any]) -> bool:
    """Not if it takes a part of each branch's value, and some branch lacks that part."""
    if not follower.value:
        return True
    if not _has_values(branch_set):
        return False
    keys = _keys(branch_set)
    at = keys.index(follower.leader)
    rows = [row for row in _rows(branch_set) if len(row) == len(keys)]
    return all(follower.value(row[at]) is not None for row in rows)


def _rows(branch_set: dict[str, Any]) -> list[list[Any]]:
    """For each branch, a value for each key."""
    count = len(_keys(branch_set))
    return [
        value if count > 1 and isinstance(value, list) else [value] * count
        for value in branch_set["values"]
    ]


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
        rows = _rows(branch_set)
        if any(len(row) != len(keys) for row in rows):
            return  # the schema says what is wrong
        of = follower.value or (lambda value: value)
        rows = [[*row, of(row[keys.index(follower.leader)])] for row in rows]
        draft.put(f"logic_tree.{name}.values", with_texts(rows, str), origin)
    branch_set["key"] = [*keys, follower.key]


def _warn_if_held(draft: Draft, text: Text, sets: _Sets) -> None:
    """For a reference that is resolved before branching after all."""
    own_set = text.route[1] if text.route[0] == "logic_tree" and text.route[1:] else None
    key = draft.target(text)
    if not key.startswith(("sources.", "gmm.", "sites.", "calc.")):
        return
    if not own_set and sets.replacing(key):
        return
    targets = [target for _, target in references(text)]
    targets += _DOTTED.findall(text.value) if unspelt(text) else []
    names = [name for target in targets for name, _ in sets.reaching(target)]
    if name := next((name for name in names if name != own_set), None):
        said = (
            f"{text.value} keeps the study's own value in every branch of the set '{name}'; "
            f"to make it follow, list {key} under that set's key"
        )
        warn(draft.origins.message(text.key, said))
