"""The step that applies overrides to a draft, and keeps branch sets from undoing them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from hazard.errors import DefaultWarning, InputError, suggest, warn
from hazard.keys import DELETE, leaves, lineage, lookup
from hazard.schema import listed, spelt_as
from hazard.study import groups
from hazard.study.draft import Draft, Route
from hazard.study.named_sections import expand_names
from hazard.study.origins import Origin
from hazard.study.overrides import Override
from hazard.study.stating import RATE_KEYS

# Overriding a key on the left takes away those on the right, which it could not stand beside.
_DISPLACES = {
    "sites": {
        "file": ["points", "grid"],
        "points": ["file", "layer", "crs", "columns", "grid"],
        "grid": ["file", "layer", "crs", "columns", "points"],
    },
    "logic_tree": {"distribution": ["values", "weights", "labels"], "values": ["distribution"]},
}
_TYPE = re.compile(r".*\.distribution\.type|sources\.[^.]+\.(slab|mfd)\.type")


class _Applied(NamedTuple):
    override: Override
    keys: list[str]  # that it has set


def override_study(draft: Draft, overrides: Sequence[Override]) -> None:
    """Apply overrides to a whole study, expanding the names that they bring."""
    keys_set: dict[int, list[str]] = {}
    # As in Hydra, groups are chosen before values are set, whatever the order they are typed in.
    for number, override in sorted(enumerate(overrides), key=lambda o: not _chooses_group(o[1])):
        keys = apply(draft, override)
        for route in dict.fromkeys(map(_affected, keys)):
            expand_names(draft, route)
        # Choosing models by group is meant to hold them; choosing sites is not meant for Vs30.
        if override.key == "gmm" and _chooses_group(override):
            keys = [key for key, _ in leaves(draft.values["gmm"], "gmm", lists=False)]
        keys_set[number] = keys
    for override in overrides:
        if override.value is not DELETE:
            _targets(draft, override)  # refuses one whose sources a later override took away
    _warn_if_mmin_alone(draft, [key for keys in keys_set.values() for key in keys])
    _hold_branch_sets(draft, [_Applied(o, keys_set[number]) for number, o in enumerate(overrides)])


def apply(draft: Draft, override: Override) -> list[str]:
    """Apply one override, and list the keys that it sets. Mappings merge and lists replace."""
    origin = Origin(f"override '{override.text}'")
    keys = []
    for target in _targets(draft, override):
        if override.value is DELETE:
            _check_removable(draft, target, origin)
        changes = list(leaves(override.value, target, lists=False))
        for key, value in changes:
            if value is not None and value is not DELETE:
                _displace(draft, key, value, origin)
        for key, value in changes:
            draft.put(key, value, origin)
            keys.append(key)
    return keys


def _chooses_group(override: Override) -> bool:
    named = override.key in groups.SECTION_GROUPS + groups.SOURCE_GROUPS
    named |= "@" in override.text.partition("=")[0]
    return named and isinstance(override.value, str)


def _affected(key: str) -> Route:
    """The section, source or branch set in which an edit of `key` may have left a name."""
    return tuple(key.split(".")[:2])


def _targets(draft: Draft, override: Override) -> list[str]:
    """`catalog` and `slab` stand for those of every source that has one."""
    section = override.key.partition(".")[0]
    if section not in groups.SOURCE_GROUPS:
        return [override.key]
    sources = draft.values.get("sources")
    names = [name for name in sources or () if lookup(sources, f"{name}.{section}") is not None]
    if not names:
        raise InputError(f"override '{override.text}': no source has a {section}")
    return [f"sources.{name}.{override.key}" for name in names]


def _check_removable(draft: Draft, key: str, origin: Origin) -> None:
    if lookup(draft.values, key) is None:
        parent, _, name = key.rpartition(".")
        there = lookup(draft.values, parent) if parent else draft.values
        hint = f"; {suggest(name, there)}" if isinstance(there, dict) and there else ""
        raise InputError(f"{origin.place}: there is no {key} to remove{hint}")


def _displace(draft: Draft, key: str, value: Any, origin: Origin) -> None:
    gone = []
    match key.split("."):
        case ["sites", name, *_]:
            gone = [f"sites.{other}" for other in _DISPLACES["sites"].get(name, ())]
        case ["logic_tree", branch_set, name, *_]:
            others = _DISPLACES["logic_tree"].get(name, ())
            gone = [f"logic_tree.{branch_set}.{other}" for other in others]
    # A slab, a distribution or an MFD of another type shares no keys with the old one.
    old = lookup(draft.values, key) if _TYPE.fullmatch(key) else None
    if old is not None and spelt_as(str(value), [str(old)]) != old:
        gone.append(key.removesuffix(".type"))
    for other in gone:
        if lookup(draft.values, other) is not None:
            draft.put(other, DELETE, origin)


def _warn_if_mmin_alone(draft: Draft, keys: list[str]) -> None:
    """Unlike a branch, an override changes what the study states."""
    for key in keys:
        name = key.removesuffix(".mfd.mmin")
        source = lookup(draft.values, name)
        if name == key or not isinstance(source, dict):
            continue
        # A catalogue, a slip rate or the USGS's a-values hold whatever mmin is.
        table = source.get("type") == "grid" and not str(source.get("file")).endswith(".xml")
        table = table and not source.get("ten_to_a_column")
        with_rate = any(f"{name}.{other}" in keys for other in RATE_KEYS)
        if (table or source.get("rate")) and not with_rate:
            said = (
                "the source keeps its whole rate, which now counts from the new mmin, so all of "
                "its hazard moves. Give the rate too, or make mmin a branch set, which keeps `a`"
            )
            warn(draft.origins.message(key, said), DefaultWarning)


def _hold_branch_sets(draft: Draft, applied: list[_Applied]) -> None:
    """A branch set would silently undo an override of its key, so the override wins instead."""
    tree = draft.values.get("logic_tree")
    if not isinstance(tree, dict):
        return
    named = {parent for edit in applied for parent in lineage(edit.override.key)}
    edits_within: dict[str, set[int]] = defaultdict(set)
    for number, edit in enumerate(applied):
        for key in edit.keys:
            for parent in lineage(key):
                edits_within[parent].add(number)
    for name, branch_set in list(tree.items()):
        # If the user has this set in mind, another override of its key is its base value.
        if f"logic_tree.{name}" in named or lookup(branch_set, "distribution.type") == "dirichlet":
            continue
        undone: dict[int, str] = {}
        for key in map(str, listed(lookup(branch_set, "key"))):
            for number in edits_within.get(key, ()):
                undone.setdefault(number, key)
        for number in sorted(undone):
            _hold(draft, name, branch_set, undone[number], applied[number])


def _hold(draft: Draft, name: str, branch_set: dict[str, Any], key: str, edit: _Applied) -> None:
    if len(listed(branch_set["key"])) > 1 or branch_set.get("when"):
        raise InputError(
            f"override '{edit.override.text}': the branch set '{name}' sets {key}; "
            f"change that set, or remove it with '~logic_tree.{name}'"
        )
    value = lookup(draft.values, key)
    one_branch = {"key": key, "values": [value]}
    if isinstance(value, dict | list):
        one_branch["labels"] = ["override"]
    draft.put(f"logic_tree.{name}", one_branch, draft.origins.of(edit.keys[0]))
    warn(f"'{edit.override.text}' holds the branch set '{name}' at that one value")
