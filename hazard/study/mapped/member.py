"""One feature's own values, and the sources that they make with its block's defaults."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hazard.errors import InputError
from hazard.geometry import joining
from hazard.geometry.feature_types import Feature, Kind
from hazard.keys import lookup
from hazard.schema import BadKey, checked
from hazard.sources import BY_TYPE
from hazard.sources.area import MOST_CORNERS
from hazard.sources.fault import FaultSource
from hazard.study.mapped import values
from hazard.study.mapped.columns import LABELS, MFD_KEYS, MFDS, Columns
from hazard.study.mapped.keys import Mapped
from hazard.study.mapped.values import Range

KINDS: dict[str, Kind] = {"fault": "LineString", "area": "Polygon"}
RATES = ("rate", "slip_rate_mm_yr", "moment_rate_nm_yr", "a")  # a source has one of them
JOIN_KM = 0.1


class BadDefault(BadKey):
    """A slip in the block itself, which is no reason to go on without the features that take it."""


@dataclass(frozen=True, eq=False)
class Member:
    """Keys of `mfd` go by their own names here, as in `columns`."""

    name: str
    feature: Feature
    own: dict[str, Any]
    ranges: dict[str, Range]
    headers: dict[str, str]  # that gave each of its own values
    sources: dict[str, dict[str, Any]]  # by name: one, or one for each part
    lost: dict[str, InputError]  # parts that cannot be used, though others can

    def overrules(self, key: str) -> bool:
        """Tell whether its own values leave the block's `key` without effect."""
        rivals = RATES if key in RATES else [key]
        return key != "rate_scale" and any(own in self.own for own in rivals)

    def mfd(self, default: Any) -> Any:
        """Give a block's `mfd` with its own values in it."""
        if not isinstance(default, dict):
            return default
        kind = MFDS.get(mfd_type(default, self.own))
        own = {key: self.own[key] for key in (kind.model_fields if kind else ()) if key in self.own}
        kept = {key: value for key, value in default.items() if not self.overrules(key)}
        return {"type": mfd_type(default, self.own)} | kept | own

    def scaled(self, rate_scale: Any) -> Any:
        """Give a block's `rate_scale` times its own."""
        both = rate_scale, self.own.get("rate_scale", 1)
        if all(type(factor) in (int, float) for factor in both):
            return both[0] * both[1]
        return next(factor for factor in both if type(factor) not in (int, float))  # to be refused


def mfd_type(default: dict[str, Any], own: dict[str, Any]) -> str:
    """Where the block names none, a lone magnitude is `single`."""
    keys = {*default} or {*own}
    lone = "mag" in keys | {*own} and keys.isdisjoint(["b", "mmin", "mmax"])
    return str(default.get("type") or ("single" if lone else "gutenberg_richter"))


def member_of(
    name: str,
    feature: Feature,
    columns: Columns,
    block: Mapped,
    defaults: dict[str, Any],
    entry: dict[str, Any],
) -> Member:
    """Read a feature, and check its sources. `entry` has what the study says of it by name.

    Raises
    ------
    InputError
        If it cannot be used.
    """
    if why := feature.unlike(KINDS[block.type]):
        raise InputError(why)
    member = Member(name, feature, {}, {}, {}, {}, {})
    for key, headers in columns.items():
        if key not in LABELS:
            _read(member, key, headers, block.estimate.get(key, "preferred"))
    entry_mfd = _take_entry(member, entry)
    keys = {key: value for key, value in defaults.items() if not member.overrules(key)}
    keys |= {key: value for key, value in member.own.items() if key not in MFD_KEYS}
    mfd = member.mfd(entry_mfd if "type" in entry_mfd else defaults.get("mfd") or {})
    keys |= {"type": block.type, "mfd": mfd | entry_mfd if isinstance(mfd, dict) else mfd}
    if "rate_scale" in member.own:
        keys["rate_scale"] = member.scaled(defaults.get("rate_scale", 1))
    _check_region(feature, columns, str(keys.get("region")))
    places = _places(feature, block)
    for number, place in enumerate(places, start=1):
        part = f"{name}-part{number}" if len(places) > 1 else name
        try:
            _check(keys | place)
            member.sources[part] = keys | place
        except BadKey as error:
            if _is_of_default(error, member, defaults, entry):
                raise BadDefault(error.key, error.reason) from None
            key = _meant(error, columns, block)
            member.lost[part] = BadKey(key, _reason(key, error.reason, member, columns, block))
    if not member.sources:
        raise next(iter(member.lost.values()))
    return member


def _read(member: Member, key: str, headers: list[str], estimate: str) -> None:
    for header in headers:
        cell = member.feature.attributes.get(header)
        try:
            value = values.value_of(key, cell)
        except InputError as error:
            raise InputError(f"its {header}, '{cell:.40}', {error}") from None
        if isinstance(value, Range):
            member.ranges[key] = value
            value = getattr(value, estimate)
        if value is not None:
            member.own[key] = value
            member.headers[key] = header
            return


def _take_entry(member: Member, entry: dict[str, Any]) -> dict[str, Any]:
    """Its keys count as the feature's own, in place of its attributes. Give those of `mfd`."""
    mfd = entry.get("mfd") or {}
    if not isinstance(mfd, dict):
        raise BadKey("mfd", f"found {mfd!r:.60}, but it should hold keys and values")
    for key in entry.keys() & {"trace", "polygon", "share", *MFD_KEYS}:
        raise BadKey(key, "belongs under mfd" if key in MFD_KEYS else "comes from the file")
    given = {key: value for key, value in (entry | mfd).items() if key not in ("mfd", "type")}
    for key in [*given, *RATES] if given.keys() & {*RATES} else given:
        for held in member.own, member.ranges, member.headers:
            held.pop(key, None)
    member.own.update(given)
    return mfd


def _check_region(feature: Feature, columns: Columns, region: str) -> None:
    """GEM's databases have trenches among their crustal faults."""
    for header in columns.get("rake", ()) if "crust" in region.casefold() else ():
        if "subduction" in (style := str(feature.attributes.get(header))).casefold():
            raise InputError(f"its {header} is '{style:.40}', but its region is {region}")


def _places(feature: Feature, block: Mapped) -> list[dict[str, Any]]:
    lines = [line for part in feature.parts for line in part]
    if len(lines) > joining.MOST_PARTS:
        raise InputError(f"it has over {joining.MOST_PARTS} parts; split or simplify it")
    for line in lines:
        if (beyond := (abs(line) > (360, 90)).any(axis=1)).any():
            raise InputError(
                f"{line[beyond][0].tolist()} is no longitude and latitude; are they swapped?"
            )
    if block.type == "fault":
        key, size = "trace", joining.length_km
        parts = joining.joined(lines, JOIN_KM if block.join_km is None else block.join_km)
    else:
        key, size = "polygon", joining.area_km2
        if max(sum(map(len, rings)) for rings in feature.parts) > MOST_CORNERS + 1:
            raise InputError(f"it has over {MOST_CORNERS:,} corners; simplify it")
        parts = [joining.outline(rings) for rings in feature.parts]
    if len(parts) == 1:
        return [{key: parts[0].tolist()}]
    sizes = np.array([size(part) for part in parts])
    shares = (sizes / (sizes.sum() or 1)).tolist()
    return [{key: part.tolist(), "share": share} for part, share in zip(parts, shares, strict=True)]


def _check(keys: dict[str, Any]) -> None:
    source = checked(BY_TYPE[keys["type"]], keys)
    # The default scaling of any other region waits on its models.
    if isinstance(source, FaultSource) and (source.scaling or "crust" in source.region):
        source.in_setting("crustal" if "crust" in source.region else "interface", 0.1)


def _is_of_default(
    error: BadKey, member: Member, defaults: dict[str, Any], entry: dict[str, Any]
) -> bool:
    """Whether a value that the block gave is wrong by itself, and not just for this feature."""
    alone = error.reason.startswith(("found ", "unknown key")) or "is not known" in error.reason
    own = member.overrules(error.key.removeprefix("mfd.").partition(".")[0])
    return alone and not own and lookup(defaults, error.key) not in (None, lookup(entry, error.key))


def _meant(error: BadKey, columns: Columns, block: Mapped) -> str:
    """Where no rate is given in any way, the way that the file has, or that is usual."""
    if error.key != "rate" or not error.reason.startswith("is missing"):
        return error.key
    usual = "slip_rate_mm_yr" if block.type == "fault" else "rate"
    way = next((key for key in RATES if key in columns), usual)
    return "mfd.a" if way == "a" else way


def _reason(whole: str, reason: str, member: Member, columns: Columns, block: Mapped) -> str:
    key = whole.removeprefix("mfd.")
    if key in member.headers:
        rival = f", or set columns.{key} to null" * reason.startswith("cannot stand")
        return f"{reason}{rival} (from its attribute {member.headers[key]})"
    if not reason.startswith("is missing"):
        return reason
    empty = f", as its {' and '.join(columns[key])} is empty" if key in columns else ""
    mend = f"give the block a default {whole}, or name an attribute in columns.{key}"
    if key in ("mag", "mmax") and block.type == "fault":
        mend += f"; mfd.{key}: from_area takes it from each fault's area"
    return f"is missing{empty}; {mend}"
