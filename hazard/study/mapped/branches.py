"""A branch set on a block's key, rewritten as one on that key of each of its sources."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, get_args

from hazard.errors import suggest, warn
from hazard.schema import BadKey, spelt_as
from hazard.study.branch_sets import BranchSet
from hazard.study.mapped.block import Block, check_has_ranges
from hazard.study.mapped.columns import MFD_KEYS
from hazard.study.mapped.keys import Mapped
from hazard.study.mapped.member import RATES, Member
from hazard.study.mapped.values import Estimate, Range

LIMITS = "calc.max_distance_km"


class _Target(NamedTuple):
    key: str
    value: Callable[[Any], Any] | None = None  # from the branch's, if it is not the same


def concerns(key: str, blocks: Mapping[str, Block]) -> bool:
    """Tell whether a set on this key may need rewriting."""
    return key == LIMITS or _parts(key)[0] in blocks


def _parts(key: str) -> tuple[str, str]:
    """The source that it names, and the key within that."""
    if not key.startswith(("sources.", f"{LIMITS}.")):
        return "", ""
    name, _, own = key.removeprefix(LIMITS).split(".", 1)[1].partition(".")
    return name, own


def rewritten(name: str, spec: BranchSet, blocks: Mapping[str, Block]) -> dict[str, Any]:
    """Give the keys of a set that change."""
    by_key = [_targets(name, key, blocks) for key in spec.key]
    keys = [target.key for targets in by_key for target in targets]
    differ = any(target.value for targets in by_key for target in targets)
    if spec.values is None:
        if any(own.value and own.key != LIMITS for targets in by_key for own in targets):
            raise BadKey("distribution", "cannot be drawn, as features differ here; give values")
        return {"key": keys}
    if not differ and not any(isinstance(value, list) for value in spec.values):
        return {"key": keys}
    branches = [
        [
            target.value(value) if target.value else value
            for targets, (_, value) in zip(by_key, spec.changes(pick), strict=True)
            for target in targets
        ]
        for pick in range(len(spec.values))
    ]
    values = branches if len(keys) > 1 else [branch[0] for branch in branches]
    return {"key": keys, "values": values, "labels": list(spec.branch_labels)}


def limits_by_source(limits: Any, blocks: Mapping[str, Block]) -> Any:
    """Give limits on distance with each block's under the names of its sources."""
    if not isinstance(limits, dict):
        return limits
    named = [block for block in blocks.values() if block.name in limits]
    of_blocks = {name: limits[block.name] for block in named for name in block.source_names}
    gone = {block.name for block in named if not _is_region(block)}
    return of_blocks | {name: limit for name, limit in limits.items() if name not in gone}


def _is_region(block: Block) -> bool:
    """A block may be named after its region, whose other sources then share its limit."""
    return block.name == block.defaults.get("region")


def _targets(set_name: str, key: str, blocks: Mapping[str, Block]) -> list[_Target]:
    if key == LIMITS:
        return [_Target(key, partial(limits_by_source, blocks=blocks))]
    name, own = _parts(key)
    if name not in blocks:
        return [_Target(key)]
    block = blocks[name]
    if key.startswith(LIMITS):
        names = [*block.source_names, *[name] * _is_region(block)]
        return [_Target(f"{LIMITS}.{source}.{own}".rstrip(".")) for source in names]
    section, _, inner = own.partition(".")
    if section == "estimate":
        return _of_estimate(set_name, block, inner)
    if section in ("", "trace", "polygon", "share", *Mapped.model_fields):
        raise BadKey(
            "key",
            f"a branch cannot set {key}, which decides what sources there are; give each "
            "alternative a block, and switch between them with rate_scale 1 and 0",
        )
    if own == "mfd.type":
        raise BadKey("key", f"each type has keys of its own, so set sources.{name}.mfd whole")
    reached = _reached(set_name, block, own)
    return [
        _Target(f"sources.{source}.{own}", _merger(member, own))
        for member in reached
        for source in member.sources
    ]


def _merger(member: Member, key: str) -> Callable[[Any], Any] | None:
    if key == "rate_scale" and key in member.own:
        return member.scaled
    return member.mfd if key == "mfd" else None


def _reached(set_name: str, block: Block, key: str) -> list[Member]:
    short = key.removeprefix("mfd.").partition(".")[0]
    missed = [member for member in block.members if member.overrules(short)]
    if not missed:
        return block.members
    said = f"{block.some(missed)} have values of their own, which overrule {key}"
    if len(missed) == len(block.members):
        raise BadKey("key", f"it would change nothing: {said}. {mend(block, short, missed)}")
    warn(
        f"the branch set '{set_name}' does not reach all of '{block.name}': {said}. "
        + mend(block, short, missed)
    )
    return [member for member in block.members if not member.overrules(short)]


def mend(block: Block, key: str, missed: list[Member]) -> str:
    """Say how to change a key in the features that have their own."""
    own = key if key in missed[0].own else next(k for k in missed[0].own if k in RATES)
    ways = [f"estimate.{own}"] * any(own in member.ranges for member in missed)
    ways += ["rate_scale"] * (own in RATES) + [f"mfd.{own}_shift"] * (own in ("mag", "mmax"))
    moving = f"To move theirs, use {' or '.join(ways)}. " * bool(ways)
    return f"{moving}To read none of theirs, set sources.{block.name}.columns.{own} to null"


def _of_estimate(set_name: str, block: Block, key: str) -> list[_Target]:
    if not key:
        raise BadKey(
            "key", f"say of which key, as in sources.{block.name}.estimate.slip_rate_mm_yr"
        )
    try:
        check_has_ranges(key, block.members)
    except BadKey as error:
        raise BadKey("key", str(error)) from None
    if fixed := [member for member in block.members if key not in member.ranges]:
        said = f"{block.some(fixed)} have no min or max of {key}, so '{set_name}' leaves them"
        logging.getLogger("hazard").info("note: %s: %s", block.keys.file, said)
    own = f"mfd.{key}" if key in MFD_KEYS else key
    return [
        _Target(f"sources.{source}.{own}", partial(_estimated, member.ranges[key], factor))
        for member in block.members
        if key in member.ranges
        for factor in [block.defaults.get(key, 1) if key == "rate_scale" else 1]
        for source in member.sources
    ]


def _estimated(own: Range, factor: float, word: Any) -> float:
    choices = get_args(Estimate)
    if (estimate := spelt_as(str(word), choices)) not in choices:
        raise BadKey("values", f"'{word}' is not known; {suggest(word, choices)}")
    return factor * getattr(own, estimate)
