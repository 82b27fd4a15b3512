"""The step of composing that puts a source for each feature in place of its block.

What follows sees only ordinary sources. So a run's study holds every vertex, and repeats the run
without the file or the extra that read it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from hazard.errors import InputError, suggest, warn
from hazard.keys import leaves, lookup
from hazard.schema import BadKey, checked, listed
from hazard.study.branch_sets import BranchSet
from hazard.study.draft import Draft
from hazard.study.mapped import branches
from hazard.study.mapped.block import Block, read_block
from hazard.study.mapped.branches import LIMITS
from hazard.study.mapped.columns import MFDS
from hazard.study.mapped.doubts import warn_of_doubts
from hazard.study.mapped.member import KINDS, mfd_type
from hazard.study.models import TECTONICS
from hazard.study.origins import Origin
from hazard.tables import Inputs


def expand_features(draft: Draft, inputs: Inputs) -> list[Block]:
    """Expand the blocks, and whatever else in the study names them."""
    sources = draft.values.get("sources")
    blocks = {}
    for name, written in sources.items() if isinstance(sources, dict) else ():
        if _is_block(written):
            with _about(draft, "sources"):
                blocks[name] = read_block(name, draft.values["sources"], inputs)
    if not blocks:
        return []
    sets = _concerned(draft, blocks)
    for block in blocks.values():
        _check_regions(draft, block)
        warn_of_doubts(block, _branched_mfd_keys(block, sets))
        _warn_of_overruled(draft, block)
    _put_sources(draft, blocks)
    if isinstance(limits := lookup(draft.values, LIMITS), dict):
        draft.values["calc"]["max_distance_km"] = branches.limits_by_source(limits, blocks)
    for name, spec in sets.items():
        with _about(draft, f"logic_tree.{name}"):
            draft.values["logic_tree"][name] |= branches.rewritten(name, spec, blocks)
    return list(blocks.values())


def _is_block(written: Any) -> bool:
    return isinstance(written, dict) and str(written.get("type")) in KINDS and "file" in written


@contextmanager
def _about(draft: Draft, parent: str) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        key = f"{parent}.{error.key}".rstrip(".")
        raise InputError(draft.origins.message(key, error.reason)) from None


def _concerned(draft: Draft, blocks: dict[str, Block]) -> dict[str, BranchSet]:
    tree = draft.values.get("logic_tree")
    found = {}
    for name, written in tree.items() if isinstance(tree, dict) else ():
        if any(branches.concerns(str(key), blocks) for key in listed(lookup(written, "key"))):
            with _about(draft, f"logic_tree.{name}"):
                found[name] = checked(BranchSet, written)
    return found


def _branched_mfd_keys(block: Block, sets: dict[str, BranchSet]) -> set[str]:
    types = {
        mfd_type(value, {})
        for spec in sets.values()
        for pick in range(len(spec.values or ()))
        for key, value in spec.changes(pick)
        if key == f"sources.{block.name}.mfd" and isinstance(value, dict)
    }
    return {key for name in types & MFDS.keys() for key in MFDS[name].model_fields}


def _check_regions(draft: Draft, block: Block) -> None:
    """In a GIS file, an attribute called region is more often a province."""
    gmm = draft.values.get("gmm")
    if not isinstance(gmm, dict) or "gmm" in str(draft.values.get("logic_tree")):
        return  # the plan will tell which regions have models
    regions = {str(own.own["region"]) for own in block.members if "region" in own.headers}
    if unknown := sorted(regions - {*gmm, *TECTONICS}):
        said = (
            f"its attribute {block.columns['region'][0]} has '{unknown[0]:.40}', which gmm has no "
            f"models for; add them, or set sources.{block.name}.columns.region to null"
        )
        raise InputError(draft.origins.message(f"sources.{block.name}.file", said))


def _warn_of_overruled(draft: Draft, block: Block) -> None:
    """An override sets a default, as the study would; but its user may expect more."""
    for key, value in leaves(block.defaults, lists=False):
        whole = f"sources.{block.name}.{key}"
        short = key.removeprefix("mfd.").partition(".")[0]
        overridden = value is not None and draft.origins.of(whole).is_override
        if missed := [member for member in block.members if overridden and member.overrules(short)]:
            said = f"{block.some(missed)} keep values of their own"
            warn(draft.origins.message(whole, f"{said}. {branches.mend(block, short, missed)}"))


def _put_sources(draft: Draft, blocks: dict[str, Block]) -> None:
    written = draft.values["sources"]
    features = {name for block in blocks.values() for name in block.feature_names}
    found: dict[str, Any] = {}

    def put(name: str, source: Any) -> None:
        if name in found:
            said = "two features or sources have this name; rename one of them"
            raise InputError(draft.origins.message(f"sources.{name}", said))
        found[name] = source

    for name, entry in written.items():
        if name in blocks:
            place = draft.origins.of(f"sources.{name}").place
            for member in blocks[name].members:
                feature = f"{blocks[name].keys.file.name}, feature {member.feature.number}"
                for own, source in member.sources.items():
                    put(own, deepcopy(source))
                    draft.origins.record(f"sources.{own}", Origin(f"{place} ({feature})"))
        elif name not in features:
            if name.startswith(tuple(f"{own}-" for own in blocks)) and not lookup(entry, "type"):
                said = f"no feature has this name; {suggest(name, sorted(features))}"
                raise InputError(draft.origins.message(f"sources.{name}", said))
            put(name, entry)
    draft.values["sources"] = found
