"""What in a block's file may not be read as its owner means.

The one fault beside a dam may be one of thousands, so these count features but give no share.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from hazard.arrays import Floats
from hazard.errors import warn
from hazard.geometry import sphere
from hazard.geometry.places import plain
from hazard.study.mapped.block import Block, Unusable
from hazard.study.mapped.columns import LABELS, MFD_KEYS, keys_of, meant_for, usual
from hazard.study.mapped.member import JOIN_KM, RATES, Member
from hazard.study.mapped.names import text_of
from hazard.study.mapped.values import is_empty

log = logging.getLogger("hazard")

_MOST_NAMED = 4
_MOST_EVENTS_A_YEAR = 0.2  # that is likely of a crustal fault
_NOTABLE_KM = 0.5
_SITES_TRIED = 500
_BESIDE_TRACE_KM = 200  # as far as a fault may dip towards a site


def warn_of_doubts(block: Block, branched_mfd_keys: Collection[str]) -> None:
    """`branched_mfd_keys` are those of the distributions that only a branch has."""
    _unread(block, branched_mfd_keys)
    _given_twice(block)
    _repeated(block)
    _note_defaults(block)
    if idle := [own for own in block.members if any(own.own.get(key) == 0 for key in RATES[:3])]:
        _warn(
            block, idle, "have a rate of zero, and add nothing; a shapefile may put that for none"
        )
    if block.keys.type == "fault":
        _gaps(block)
        _faults(block)


def _warn(block: Block, members: list[Member], said: str) -> None:
    if members:
        warn(f"{block.keys.file}: {block.some(members)} {said}")


def _first(member: Member) -> dict[str, Any]:
    return next(iter(member.sources.values()))


def _unread(block: Block, branched_mfd_keys: Collection[str]) -> None:
    """An attribute counts where it has a value, and the key that it looks like has none."""
    keys = keys_of(block.keys.type)

    def read(member: Member) -> set[str]:
        in_mfd = {*_first(member)["mfd"], *branched_mfd_keys}
        return {key for key in member.own if key not in MFD_KEYS or key in in_mfd}

    read_by = {member: read(member) for member in block.members}
    in_use = {key for own in read_by.values() for key in own} | {*LABELS}
    used = {header for key, own in block.columns.items() if key in in_use for header in own}
    spare = [header for header in block.headers if header not in {*used, *block.keys.where}]
    if spare:
        log.info("%s: not used are the attributes %s", block.keys.file, ", ".join(spare))
    by_key: dict[str, dict[str, list[Member]]] = defaultdict(dict)
    for header in spare:
        like = [key for key in keys if usual(key, [header])] + meant_for(header, keys)
        # A key that is mapped to null is the user's last word.
        like = [key for key in like if key != "planes" or key not in block.defaults]
        if not like or any(block.keys.columns.get(key) == () for key in like):
            continue
        missed = [
            member
            for member, own in read_by.items()
            if own.isdisjoint(like) and not is_empty(member.feature.attributes.get(header))
        ]
        if like[0] == "dip_direction":
            missed = [member for member in missed if _least_dip(member) < 90]
        if missed and like[0] not in LABELS:
            in_mfd = _first(missed[0])["mfd"]
            by_key[next((key for key in like if key in in_mfd), like[0])][header] = missed
    for key, headers in by_key.items():
        members = list(dict.fromkeys(own for missed in headers.values() for own in missed))
        unfit = key in MFD_KEYS and key in block.columns
        mend = "give mfd a type that has it" if unfit else "name it there"
        mend = "give the block that key" if key == "planes" else mend
        _warn(
            block,
            members,
            f"have {' or '.join(map(repr, headers))}, which is not used; set "
            f"sources.{block.name}.columns.{key} to null, or to read it as {key}, {mend}",
        )


def _given_twice(block: Block) -> None:
    for key, headers in block.columns.items():
        # A style of faulting only stands in for a rake.
        rivals = [header for header in headers if plain(header) != "sliptype"]
        if len(rivals) < 2 or key in (*LABELS, *block.keys.columns):
            continue
        _warn(
            block,
            [own for own in block.members if _differ(map(own.feature.attributes.get, rivals))],
            f"have different values in {' and '.join(map(repr, rivals))}, and the first is taken; "
            f"choose in sources.{block.name}.columns.{key}",
        )


def _differ(cells: Iterable[Any]) -> bool:
    return len({text_of(cell) for cell in cells if not is_empty(cell)}) > 1


def _repeated(block: Block) -> None:
    """A file that was merged from several may have a feature twice."""
    firsts: dict[str, Member] = {}

    def is_repeat(member: Member) -> bool:
        return firsts.setdefault(repr(list(member.sources.values())), member) is not member

    _warn(
        block,
        list(filter(is_repeat, block.members)),
        "repeat the place and all the values of an earlier one, and count again; delete them",
    )


def _note_defaults(block: Block) -> None:
    for key in (key for key in block.columns if key not in LABELS):
        if empty := [member for member in block.members if not member.overrules(key)]:
            log.info("note: %s: %s take the default %s", block.keys.file, block.some(empty), key)


def _gaps(block: Block) -> None:
    """These two keys have defaults of their own, which an empty attribute would pass for."""

    def lacking(key: str) -> list[Member]:
        if key not in block.columns or key in block.defaults:
            return []
        return [member for member in block.members if key not in member.own]

    _warn(
        block,
        [member for member in lacking("dip_direction") if _least_dip(member) < 90],
        "have no dip direction, so they dip to the right of the way that they were drawn; fill it "
        "in, or give the block dip_direction: null if that is meant",
    )
    _warn(
        block,
        lacking("rake"),
        "have no rake, so they are strike-slip if crustal, and else reverse; give the block a rake",
    )


def _least_dip(member: Member) -> float:
    return member.ranges["dip"].min if "dip" in member.ranges else float(_first(member)["dip"])


def _faults(block: Block) -> None:
    if block.keys.join_km is None:
        _warn(
            block,
            [member for member in block.members if len(member.sources) > 1],
            f"have parts that do not meet within {JOIN_KM:g} km. Each part breaks alone, with its "
            "share of the slip or rate; raise join_km to join them, or state it to accept that",
        )
    if "rate" not in block.keys.columns:
        _warn(
            block,
            [own for own in block.members if float(own.own.get("rate") or 0) > _MOST_EVENTS_A_YEAR],
            f"have a rate over {_MOST_EVENTS_A_YEAR:g}, which is read as events a year; name it in "
            "columns.slip_rate_mm_yr if it is slip, and else in columns.rate",
        )
    if "trace_depth_km" not in block.defaults:
        _warn(
            block,
            [member for member in block.members if _buried_by_km(member) > _NOTABLE_KM],
            "dip from a buried top edge, which is put straight below the trace; set "
            "trace_depth_km to 0 if the traces were mapped at the ground, as GEM's are, or to null",
        )


def _buried_by_km(member: Member) -> float:
    """How far down dip its top edge would move, were its trace at the ground."""
    if "trace_depth_km" in member.own or not member.headers.get("top_km", "").startswith("upper_s"):
        return 0.0
    return float(member.own["top_km"]) / math.tan(math.radians(float(_first(member)["dip"])))


def warn_of_unusable(block: Block, sites_km: Floats, limit_km: float) -> None:
    """Name the features that are left out, from the nearest to the sites."""
    sites_km = sites_km[sphere.spread(len(sites_km), _SITES_TRIED)]
    apart = {own.name: _apart_km(own, sites_km) for own in block.unusable}
    unusable = sorted(block.unusable, key=lambda own: apart[own.name][0])
    for own in unusable:
        log.info("note: %s: left out %s: %s", block.keys.file, own.label, own.error)
    near = [own for own in unusable if apart[own.name][1] <= limit_km + _BESIDE_TRACE_KM]
    if block.keys.unusable or not near:
        return
    shown = [
        own.label + (f", {km:,.0f} km from a site" if km else "") + f": {own.error}"
        for own in near[:_MOST_NAMED]
        for km in [apart[own.name][0]]
    ]
    count = len(block.feature_names)
    touched = len({own.feature.number for own in unusable})
    in_part = ", wholly or in part" * any(member.lost for member in block.members)
    more = f" The log has the other {len(unusable) - len(shown):,}." * (len(unusable) > len(shown))
    warn(
        f"{block.keys.file}: {touched:,} of {count:,} features ({touched / count:.1%}) cannot be "
        f"used{in_part}, and that hazard is left out. {'. '.join(shown)}.{more} Mend them, or "
        f"set sources.{block.name}.unusable to drop if that is meant"
    )


def _apart_km(own: Unusable, sites_km: Floats) -> tuple[float, float]:
    """To its nearest vertex, and the least that any of it can be. Zero if its place is unknown."""
    lines = [line for part in own.feature.parts for line in part]
    if not lines or any((abs(line) > (360, 90)).any() for line in lines):
        return 0.0, 0.0
    xyz_km = sphere.to_xyz_km(*np.concatenate(lines).T)
    site, vertex = np.unravel_index((sites_km @ xyz_km.T).argmax(), (len(sites_km), len(xyz_km)))
    nearest_km = float(sphere.distance_km(sites_km[site], xyz_km[vertex]))
    return nearest_km, nearest_km - float(np.linalg.norm(np.ptp(xyz_km, axis=0)))
