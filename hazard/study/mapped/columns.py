"""Which attributes stand for which keys."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import get_args

from hazard.errors import suggest
from hazard.geometry.feature_types import cut_from
from hazard.geometry.places import plain
from hazard.schema import BadKey
from hazard.sources import BY_TYPE
from hazard.sources.mfd import Mfd, OneMfd

MFDS: dict[str, type[Mfd]] = {
    get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(OneMfd)
}
MFD_KEYS = tuple({key: 0 for own in MFDS.values() for key in own.model_fields if key != "type"})
LABELS = ("name", "id")
_STYLE = "slip_type"

_NOT_FROM_ATTRIBUTES = ("type", "trace", "polygon", "mfd", "share", "occurrence", "exclusive")
# Beside each key's own name, and after it in rank.
_USUAL = {
    "name": "fault_name zone_name source_name nombre nom nome fz_name fs_name",
    "id": "catalog_id fault_id zone_id source_id ogc_fid fid objectid",
    "dip": "average_dip dip_deg",
    "dip_direction": "dip_dir",
    "rake": "average_rake rake_deg slip_type",
    "slip_rate_mm_yr": "net_slip_rate slip_rate",
    "top_km": "upper_seis_depth upper_depth",
    "bottom_km": "lower_seis_depth lower_depth",
    "depth_km": "depth hypo_depth",
    "a": "a_value a_val",
    "b": "b_value b_val",
    "mag": "magnitude mw",
    "mmin": "min_mag",
    "mmax": "max_mag mw_max",
}
_RATES = ("slip_rate_mm_yr", "rate", "moment_rate_nm_yr", "a")
# By what plain headers look like, the keys that they may be meant for. The first that fits applies.
_LIKE = {
    r"(qual|qualit|quality|ref|reference|source|method|note|notes|comment|comments)$": (),
    r"dip.*(dir|az)|downthrow": ("dip_direction",),
    r"rake|sliptyp|sense|kinemat|mechanism|style|cinemat": ("rake",),
    r"slip|shorten|^sr(min|max|pref|$)|mm(yr|a$)|desliz": _RATES,
    r"rate|^tasa|recurr|returnper|lambda|^agr$": _RATES[1:] + _RATES[:1],
    r"dip|buzam|pendage": ("dip", "planes"),
    r"^strike": ("planes",),
    r"^(top|ztor|usd)|upper|mindepth|depthmin": ("top_km", "depth_km"),
    r"depth|^prof|^(bottom|zbot|lsd)|lower": ("bottom_km", "depth_km"),
    r"^(mmin|minmag|magmin)": ("mmin",),
    r"^(mmax|mw|mchar|mag)|mag$": ("mmax", "mag"),
    r"^(b|bgr|beta|bval.*)$": ("b",),
    r"^(a|aval.*)$": ("a",),
    r"coupling|aseis|creep|^(weight|prob.*)$": ("rate_scale",),
}

Columns = dict[str, list[str]]  # for each key, its attributes in order of rank


def keys_of(source_type: str) -> list[str]:
    """List the keys that attributes can give, with those of `mfd` under their own names."""
    own = [key for key in BY_TYPE[source_type].model_fields if key not in _NOT_FROM_ATTRIBUTES]
    return [*LABELS, *own, *MFD_KEYS]


def called(name: str, headers: Sequence[str]) -> list[str]:
    """Find the attribute of this name, in any case, or else as a shapefile cuts it."""
    return _whole(name, headers) or cut_from(name, headers)


def _whole(name: str, headers: Sequence[str]) -> list[str]:
    alike = [own for own in headers if plain(own) == plain(name) and not own.endswith("_")]
    return [name] if name in headers else alike


def find_columns(
    source_type: str, given: Mapping[str, Sequence[str]], headers: Sequence[str]
) -> Columns:
    """Give the attributes of each key that has any. `given` is the block's `columns`."""
    keys = keys_of(source_type)
    found: Columns = {}
    for key, names in given.items():
        if key not in keys:
            raise BadKey(f"columns.{key}", f"unknown key; {suggest(key.split('.')[-1], keys, 40)}")
        for name in names:
            if not (own := called(name, headers)):
                hint = suggest(name, headers, most=40)
                raise BadKey(f"columns.{key}", f"the file has no attribute '{name}'; {hint}")
            found.setdefault(key, []).extend(own)
    # An attribute that names a feature may do another job too.
    taken = {header for key, own in found.items() if key not in LABELS for header in own}
    free = [header for header in headers if header not in taken]
    for key in keys:
        if key not in given and (own := usual(key, free)):
            found[key] = own
    return found


def usual(key: str, headers: Sequence[str]) -> list[str]:
    """List the attributes that stand for a key without being mapped."""
    names = [key, *[f"mfd_{key}"] * (key in MFD_KEYS), *_USUAL.get(key, "").split()]
    has_whole = key not in LABELS and any(_whole(name, headers) for name in names if name != _STYLE)
    find = _whole if has_whole else called
    return list(dict.fromkeys(header for name in names for header in find(name, headers)))


def meant_for(header: str, keys: Iterable[str]) -> list[str]:
    """List those of `keys` that an attribute looks as if it gave."""
    like = next((own for pattern, own in _LIKE.items() if re.search(pattern, plain(header))), ())
    return [key for key in like if key in keys]
