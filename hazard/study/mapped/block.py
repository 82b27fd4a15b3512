"""A block's file, read into its members and the features that cannot be used."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from hazard.errors import InputError, suggest
from hazard.geometry.feature_types import Feature
from hazard.geometry.features import read_features
from hazard.geometry.places import plain
from hazard.schema import BadKey, checked
from hazard.sources import BY_TYPE
from hazard.study.mapped import names
from hazard.study.mapped.columns import Columns, called, find_columns
from hazard.study.mapped.keys import Mapped
from hazard.study.mapped.member import KINDS, BadDefault, Member, member_of
from hazard.study.mapped.values import is_empty
from hazard.tables import Inputs

MAX_FEATURES = 50_000


class Unusable(NamedTuple):
    name: str
    feature: Feature
    error: InputError

    @property
    def label(self) -> str:
        return f"'{self.name}' (feature {self.feature.number})"


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    name: str
    keys: Mapped
    defaults: dict[str, Any]
    headers: list[str]
    columns: Columns
    members: list[Member]
    unusable: list[Unusable]
    feature_names: set[str]  # of those, and of any that the study removes

    @property
    def source_names(self) -> list[str]:
        return [name for member in self.members for name in member.sources]

    def some(self, members: list[Member]) -> str:
        """Count some of its members, and name the first."""
        shown = ", ".join(f"'{own.name}'" for own in members[:3]) + ", ..." * (len(members) > 3)
        return f"{len(members):,} of its {len(self.members):,} features ({shown})"


def read_block(name: str, sources: dict[str, Any], inputs: Inputs) -> Block:
    """Read the features of a block, among the `sources` of a study as it is written.

    An entry there under a feature's name changes its keys, or if null removes it.

    Raises
    ------
    BadKey
        With a key within `sources`, if that is wrong or most features cannot be used.
    """
    with _within(name):
        keys, defaults = _parted(sources[name])
        try:
            layer = read_features(inputs, keys.file, KINDS[keys.type], keys.layer, keys.crs)
        except InputError as error:
            raise BadKey("file", str(error)) from None
        headers = layer.headers
        columns = find_columns(keys.type, keys.columns, headers)
        features = _selected(layer.features, keys, headers)
    # All are named, so that a selection renames none.
    labels = [
        (_label(f, columns, "name"), _label(f, columns, "id"), f.number) for f in layer.features
    ]
    named = [f"{name}-{own}" for own in names.distinct(labels)]
    members, unusable, entries = [], [], set()
    for feature in features:
        own = named[feature.number - 1]
        entry = sources.get(own, {})
        if not isinstance(entry, dict | None) or "type" in (entry or ()):
            raise BadKey(own, f"a feature of '{name}' has this name too; rename one of them")
        entries.add(own)
        try:
            if entry is not None:
                members.append(member_of(own, feature, columns, keys, defaults, entry))
        except InputError as error:
            if entry or isinstance(error, BadDefault):
                with _within(name if isinstance(error, BadDefault) else own):
                    raise
            unusable.append(Unusable(own, feature, error))
    with _within(name):
        if not members or (len(unusable) > len(members) and not keys.unusable):
            raise _refusal(keys, unusable, len(members) + len(unusable))
        for key in keys.estimate:
            check_has_ranges(key, members)
    logging.getLogger("hazard").info(
        "%s: %d features, with %s",
        keys.file,
        len(members),
        "; ".join(f"{key} from {' or '.join(own)}" for key, own in columns.items()) or "no keys",
    )
    return Block(
        name=name,
        keys=keys,
        defaults=defaults,
        headers=headers,
        columns=columns,
        members=members,
        unusable=unusable
        + [Unusable(part, own.feature, why) for own in members for part, why in own.lost.items()],
        feature_names=entries,
    )


@contextmanager
def _within(parent: str) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        raise BadKey(f"{parent}.{error.key}".rstrip("."), error.reason) from None
    except InputError as error:
        raise BadKey(parent, str(error)) from None


def _parted(written: dict[str, Any]) -> tuple[Mapped, dict[str, Any]]:
    own = {key: value for key, value in written.items() if key in Mapped.model_fields}
    keys = checked(Mapped, {key: value for key, value in own.items() if value is not None})
    defaults = {key: value for key, value in written.items() if key not in own}
    known = [*BY_TYPE[keys.type].model_fields, *Mapped.model_fields]
    for key, value in defaults.items():
        if key not in known:
            raise BadKey(key, f"unknown key; {suggest(key, known)}")
        if key in ("trace", "polygon", "share") and value is not None:
            raise BadKey(key, "cannot stand beside file, which gives each feature's; remove one")
    if keys.type == "area" and keys.join_km is not None:
        raise BadKey("join_km", "is only for faults")
    return keys, defaults


def _label(feature: Feature, columns: Columns, key: str) -> str:
    cells = (feature.attributes.get(header) for header in columns.get(key, ()))
    return next((names.text_of(cell) for cell in cells if not is_empty(cell)), "")


def _selected(features: list[Feature], keys: Mapped, headers: list[str]) -> list[Feature]:
    def spelt(cell: Any) -> str:
        text = "" if is_empty(cell) else names.text_of(cell)
        return plain(text) if text[:1].isalpha() else text

    kept = features
    for name, wanted in keys.where.items():
        if not (found := called(name, headers)):
            raise BadKey(f"where.{name}", f"no such attribute; {suggest(name, headers, most=40)}")
        cells = [own.attributes.get(found[0]) for own in features]
        present, chosen = set(map(spelt, cells)), set(map(spelt, wanted))
        for value in wanted:
            if spelt(value) not in present:
                hint = suggest(value, map(names.text_of, cells))
                raise BadKey(f"where.{name}", f"no feature has '{value}'; {hint}")
        kept = [own for own in kept if spelt(own.attributes.get(found[0])) in chosen]
    if not kept:
        raise BadKey("where", "no feature meets all of these")
    if len(kept) > MAX_FEATURES:
        raise BadKey(
            "file", f"{len(kept):,} features are over the limit of {MAX_FEATURES:,}; select fewer"
        )
    return kept


def _refusal(keys: Mapped, unusable: list[Unusable], count: int) -> BadKey:
    def cause(own: Unusable) -> str:
        return getattr(own.error, "key", "")

    if not unusable:
        return BadKey("file", "the study removes all its features; remove the block instead")
    commonest = Counter(map(cause, unusable)).most_common(1)[0][0]
    first = next(own for own in unusable if cause(own) == commonest)
    mend = ". To go on without them, set unusable: drop" * (len(unusable) < count)
    return BadKey(
        commonest or "file",
        f"{len(unusable):,} of the {count:,} features of {keys.file} cannot be used, "
        f"such as {first.label}: {first.error}{mend}",
    )


def check_has_ranges(key: str, members: list[Member]) -> None:
    """Refuse an estimate that would change nothing."""
    ranged = dict.fromkeys(own for member in members for own in member.ranges)
    if key not in ranged:
        hint = f"; {suggest(key.split('.')[-1], ranged)}" if ranged else ""
        raise BadKey(f"estimate.{key}", f"no feature has a min or a max of that{hint}")
