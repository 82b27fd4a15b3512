"""Columns of sites and cells that nothing reads. Those that look as if they count are warned of."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from hazard.errors import warn
from hazard.geometry.places import Spare, plain
from hazard.gmm import GroundMotionModel
from hazard.gmm.openquake.model import OpenQuakeModel
from hazard.keys import leaves
from hazard.sources import Source
from hazard.sources.cell_mfd import CellMfd
from hazard.sources.grid import GridSource
from hazard.study.schema import Study
from hazard.study.site_table import SiteTable
from hazard.study.sites import SiteSettings
from hazard.tables import Inputs

# By what plain headers may stand for; the first that fits applies.
_OF_SITES = {
    "vs30measured": r"vs30(meas|type|inf)|vsinf|^(is)?(measured|inferred)",
    "z1pt0": r"^z1(p|0|$|k|m)|basin",
    "z2pt5": r"^z2(p|5)",
    "backarc": r"(back|fore)arc",
    "depth_km": r"^depth(km|m)?$",
    "vs30": r"^a?vs|vs30|shear|veloc|^(site)?class|soil|ground(type|class)|subsoil|nehrp|ec8"
    r"|geolog|litholog|sitecond|sitetype|sitecat",
}
_ABOUT_A_VALUE = re.compile(r"(source|reference|method|sigma|std|stdev|error|uncertainty)$")
_NOT_GROUND = re.compile(
    r"^(|unnamed\d+|f?id|gid|no|nr|num|n|index|row|z|[xy]|h)$|id$|number|code|zip|elev|altit|height"
    r"|crest|level|length|width|area|volume|capacity|storage|power|mw$|year|date|built|popul"
    r"|cost|value|price|dist|chainage|km$|storey|stories|floors|east|north|utm|^lon|^lat|name"
    r"|comment|note|remark|address|weight|period|pga"
)
_SITE_CLASS = re.compile(
    r"[a-e]([/-]?[b-f])?|(hard |soft |stiff |firm |very dense )?(rock|soil|clay|sand|alluvium)",
    re.I,
)
_ROCK_M_S = 1500  # few sites are harder, but most are over this in ft/s

# By plain header: the key that would take the column, or that stands in its place.
_OF_CELLS = {
    r"b|bval|bvalue": "mfd.b",
    r"mmax|maxmag|magmax|mx": "mfd.mmax",
    r"mmin|minmag|magmin|m0": "mfd.mmin",
    r"mag|magnitude|mw": "mfd",
    r"rake": "rake",
    r"strike|dip": "planes",
    r"weight": "rate_scale",
    r"a|aval|avalue|.*rate.*": "rate_column",
    r".*depth.*": "depth_column",
}


def _named(columns: Iterable[Spare]) -> str:
    headers = [f"'{column.header}'" for column in columns]
    more = f" and {len(headers) - 8:,} more" * (len(headers) > 8)
    one = len(headers) == 1
    return f"the column{'s' * (not one)} {', '.join(headers[:8])}{more} {'is' if one else 'are'}"


def _log(path: Path, columns: Sequence[Spare]) -> None:
    if columns:
        logging.getLogger("hazard").info("%s: %s not used", path, _named(columns))


def check_site_columns(
    settings: SiteSettings, models: Sequence[GroundMotionModel], inputs: Inputs
) -> None:
    """One wrong site matters wholly to its owner, so these warnings have no share."""
    if not settings.file:
        return
    table = settings.table(inputs)
    read = {plain(name) for model in models for name in getattr(model, "parameters", ())}
    spare = [column for column in table.spare if plain(column.header) not in read]
    _log(settings.file, spare)
    by_key = defaultdict(list)
    for column in spare:
        by_key[_stands_for(column)].append(column)
    vs30 = table.conditions["vs30"]
    lacking = np.isnan(vs30).sum()
    # A column that was mapped, or said to be none, is the user's last word.
    if (columns := by_key.pop("vs30", None)) and lacking and "vs30" not in (settings.columns or ()):
        instead = "sites.vs30_file" if settings.vs30_file else "sites.vs30"
        warn(
            f"{settings.file}: {_named(columns)} not used, so {instead} is used instead at "
            f"{lacking:,} of {len(vs30):,} sites. Give each site's Vs30 in m/s, in a column that "
            "is called vs30 or that sites.columns.vs30 names; set that to null if there is none"
        )
    for key, columns in by_key.items():
        if key and key not in table.settled:
            warn(
                f"{settings.file}: {_named(columns)} not used; to read it as {key}, name it in "
                f"sites.columns.{key}, or else set that to null"
            )
    _check_feet(settings.file, table, models)


def _stands_for(column: Spare) -> str:
    """The key of a site that it may be meant for, or ""."""
    header = plain(column.header)
    numbers = column.numbers
    if _ABOUT_A_VALUE.search(header):
        return ""
    for key, like in _OF_SITES.items():
        if re.search(like, header):
            return "" if key == "depth_km" and (numbers is None or not numbers.any()) else key
    if _NOT_GROUND.search(header):
        return ""
    if numbers is None:
        return "vs30" if all(map(_SITE_CLASS.fullmatch, column.cells)) else ""
    usual = np.median(numbers)
    in_km_s = 0.1 <= usual <= 3.5 and (numbers % 1).any()
    return "vs30" if in_km_s or 100 <= usual <= 6000 else ""


def _check_feet(path: Path, table: SiteTable, models: Sequence[GroundMotionModel]) -> None:
    own = table.conditions["vs30"][np.isfinite(table.conditions["vs30"])]
    # Models for hard rock read no Vs30, or are OpenQuake's, which state no range.
    for_rock = any(isinstance(m, OpenQuakeModel) or "vs30" not in m.inputs for m in models)
    if table.vs30_has_unit or not len(own) or for_rock:
        return
    hardest = max([_ROCK_M_S, *(model.ranges.get("vs30", (0, 0))[1] for model in models)])
    if (usual := np.median(own)) > hardest:
        warn(
            f"{path}: its Vs30 is typically {usual:,.0f}, which is read as m/s; is it in ft/s? "
            "State the unit in the header, as in 'vs30 (ft/s)' or 'vs30 (m/s)'"
        )


def check_cell_columns(study: Study, sources: Iterable[Source], inputs: Inputs) -> None:
    """`sources` has every form that a source takes, since branches may read other columns."""
    readers = defaultdict(list)
    for source in sources:
        if isinstance(source, GridSource):
            readers[source.file].append(source)
    # A sample need not hold every branch.
    branches = [spec.model_dump(include={"values"}) for spec in study.logic_tree.values()]
    branches += [
        own.mfd.model_dump() for own in study.sources.values() if isinstance(own, GridSource)
    ]
    in_tree = (
        {plain(value) for _, value in leaves(branches) if isinstance(value, str)}
        if readers
        else set()
    )
    for path, own in readers.items():
        each = [source.spare_columns(inputs) for source in own]
        unread = set.intersection(*({column.header for column in spare} for spare in each))
        spare = [c for c in each[0] if c.header in unread and plain(c.header) not in in_tree]
        _log(path, spare)
        keys = {column: key for column in spare if (key := _overruled_by(column, own))}
        if keys:
            mends = dict.fromkeys(map(_mend, keys.values()))
            warn(f"{path}: {_named(keys)} not used in any cell; {'; '.join(mends)}")


def _overruled_by(column: Spare, sources: list[GridSource]) -> str:
    """The key that is used in its place, unless the study shows that this is meant."""
    header = plain(re.sub(r"[(\[].*", "", column.header))
    key = next((key for like, key in _OF_CELLS.items() if re.fullmatch(like, header)), "")
    numbers = column.numbers
    if numbers is None:
        return ""

    def is_meant(source: GridSource) -> bool:
        if key == "rate_column":
            named = source.rate_column != "rate" or source.ten_to_a_column is not None
            return named or source.mfd.type == "cell_table"
        if key == "depth_column":
            return bool(source.depth_column != "depth" or source.depth_km or source.slab)
        if key in ("mfd.b", "mfd.mmax") and isinstance(source.mfd, CellMfd):
            return True
        stated = getattr(source.mfd, key.removeprefix("mfd."), None)
        return bool(stated and np.allclose(numbers, stated))

    return "" if any(map(is_meant, sources)) else key


def _mend(key: str) -> str:
    if key.endswith("_column"):
        return f"{key} chooses the one that is read"
    if key in ("mfd.b", "mfd.mmax"):
        return "mfd.type cell_gutenberg_richter reads b and mmax from columns"
    return f"the source's {key} holds for all its cells, so split it or delete the column"
