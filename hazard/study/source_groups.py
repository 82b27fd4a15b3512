"""Sources that share a region and branch sets, and so are planned and summed together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from hazard.errors import InputError, suggest
from hazard.schema import BadKey
from hazard.study import branching
from hazard.study.edits import Editor
from hazard.study.mixtures import GmmBranch
from hazard.study.models import TECTONICS, Shifts
from hazard.study.schema import Study
from hazard.study.settings import Settings
from hazard.study.variants import (
    GeometryBranch,
    MfdBranch,
    PickList,
    SourceError,
    Variant,
    Variants,
)
from logic_trees import Branches, Tree

_LIMITS = "calc.max_distance_km."
_WEIGHT_TOLERANCE = 1e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class SourcePlan:
    name: str
    variants: tuple[Variant | None, ...]  # one for each of its group's; None where it is absent

    @cached_property
    def present(self) -> list[Variant]:
        return [variant for variant in self.variants if variant]

    @property
    def geometries(self) -> list[GeometryBranch]:
        return list(dict.fromkeys(variant.geometry for variant in self.present))

    @property
    def mfds(self) -> list[MfdBranch]:
        return list(dict.fromkeys(variant.mfd for variant in self.present))

    @property
    def gmms(self) -> list[GmmBranch]:
        return list(dict.fromkeys(gmm for variant in self.present for gmm, _ in variant.gmms))


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceGroup:
    """Its variants are the distinct states of all its sources together.

    A source that depends on time is a group of its own, since its rates do not simply add, and so
    are sources that exclude one another.
    """

    sources: list[SourcePlan]
    sets: frozenset[str]  # the names of those that reach them
    variant_of: Int[np.ndarray, " branch"]
    weight: Float[np.ndarray, " variant"]  # in the mean

    @property
    def label(self) -> str:
        more = f" and {len(self.sources) - 1:,} more" if len(self.sources) > 1 else ""
        return f"'{self.sources[0].name}'{more}"

    @property
    def depends_on_time(self) -> bool:
        return not all(variant.adds for variant in self.sources[0].present)

    @property
    def states(self) -> Iterator[tuple[Variant | None, ...]]:
        """For each of its variants, that of each source."""
        return zip(*(source.variants for source in self.sources), strict=True)

    def weights_of(
        self, branch_weight: Float[np.ndarray, " branch"]
    ) -> Float[np.ndarray, " variant"]:
        """What each variant weighs when the end branches weigh this."""
        return np.bincount(self.variant_of, branch_weight, len(self.weight)).astype(float)


def sets_by_group(
    study: Study, editor: Editor, settings: Settings
) -> list[tuple[list[str], frozenset[str]]]:
    """The names of sources, and of the branch sets that reach them."""
    names = editor.source_names
    regions = _regions(study, names)
    _check_names(study, names, regions, settings)
    reached: dict[str, set[str]] = {name: set() for name in names}
    for set_name, spec in study.logic_tree.items():
        with_parents = _with_parents(study, set_name)
        for key in spec.key:
            sources = _reached(key, regions)
            if not sources:
                hint = (
                    f"; {suggest(key.split('.')[1], names)}" if key.startswith("sources.") else ""
                )
                where = f"logic_tree.{set_name}.key"
                raise InputError(settings.message(where, f"{key} reaches no source{hint}"))
            for name in sources:
                reached[name] |= with_parents
    for members in _exclusive_groups(study).values():
        if len({regions[name] for name in members}) > 1 or regions[members[0]] is None:
            where = f"sources.{members[-1]}.exclusive.group"
            raise InputError(
                settings.message(where, "its sources need one region, in every branch")
            )
        reached |= dict.fromkeys(members, set().union(*(reached[name] for name in members)))
    groups = defaultdict(list)
    for name, sets in reached.items():
        groups[regions[name], frozenset(sets)].append(name)
    return [(members, sets) for (_, sets), members in groups.items()]


def _exclusive_groups(study: Study) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name, source in study.sources.items():
        if source.exclusive:
            groups[source.exclusive.group].append(name)
    return groups


def _regions(study: Study, names: list[str]) -> dict[str, str | None]:
    """None for a source whose region a branch may set."""
    keys = {key for spec in study.logic_tree.values() for key in spec.key}
    return {
        name: None
        if keys.intersection(["sources", f"sources.{name}", f"sources.{name}.region"])
        else study.sources[name].region
        for name in names
    }


def _with_parents(study: Study, name: str) -> set[str]:
    return {name}.union(*(_with_parents(study, parent) for parent in study.logic_tree[name].when))


def _reached(key: str, regions: dict[str, str | None]) -> list[str]:
    section, name, *_ = [*key.replace(_LIMITS, "limits.").split("."), ""]
    if section == "sources" and name:
        return [name] if name in regions else []
    if section == "limits":
        in_region = [source for source, region in regions.items() if region in (name, None)]
        return [name] * (name in regions) + in_region
    if section == "gmm" and name and name not in Shifts.__pydantic_fields__:
        return [source for source, region in regions.items() if region in (name, None)]
    return list(regions)


def _check_names(
    study: Study, names: list[str], regions: dict[str, str | None], settings: Settings
) -> None:
    """A misspelt name would otherwise be dropped in silence."""
    used = set(filter(None, regions.values()))
    known = {*names, *used, *study.gmm.mixtures}
    limits = study.calc.max_distance_km
    for name in limits.keys() - known if isinstance(limits, dict) else ():
        hint = suggest(name, [*names, *sorted(used)])
        raise InputError(settings.message(_LIMITS + name, f"no such source or region; {hint}"))
    for name in (study.regions or {}).keys() - used - study.gmm.mixtures.keys():
        hint = suggest(name, sorted(used))
        raise InputError(settings.message(f"regions.{name}", f"no such region; {hint}"))
    # Models for a region that has no source at present are harmless, unless another lacks them.
    in_tree = {key.split(".")[1] for s in study.logic_tree.values() for key in s.key if "." in key}
    lacking = sorted(used.intersection(TECTONICS) - study.gmm.mixtures.keys() - in_tree)
    for name in sorted(study.gmm.mixtures.keys() - used - set(TECTONICS)) if lacking else ():
        hint = suggest(name, lacking)
        raise InputError(settings.message(f"gmm.{name}", f"no source is in this region; {hint}"))


class GroupPlanner:
    def __init__(self, study: Study, variants: Variants, branches: Branches, settings: Settings):
        self._study = study
        self._variants = variants
        self._branches = branches
        self._settings = settings
        self._editing: dict[str, set[str]] = defaultdict(set)  # by source: the sets that edit it
        self._sharing: set[str] = set()  # the sets that edit anything else
        for name, spec in study.logic_tree.items():
            for section, source, *_ in ([*key.split("."), ""] for key in spec.key):
                (self._editing[source] if section == "sources" else self._sharing).add(name)

    def groups(self, names: list[str], own: Tree, exact_mean: bool) -> Iterator[SourceGroup]:
        """`own` has the sets that reach these sources. Those that no branch has are left out."""
        for_mean = own.enumerate() if exact_mean else self._branches
        rows: dict[PickList, int] = {}
        in_mean = self._rows(own, for_mean, rows)
        row_of = self._rows(own, self._branches, rows)
        applying = [tuple(branching.applying(self._study, dict(row)).items()) for row in rows]
        by_source = {name: self._of_source(name, applying) for name in names}
        for members in self._together(by_source):
            states: dict[tuple[Variant | None, ...], int] = {}
            together = zip(*(by_source[name] for name in members), strict=True)
            number = np.array([states.setdefault(state, len(states)) for state in together])
            yield SourceGroup(
                sources=[
                    SourcePlan(name=name, variants=variants)
                    for name, variants in zip(members, zip(*states, strict=True), strict=True)
                ],
                sets=frozenset(branch_set.name for branch_set in own.sets),
                variant_of=number[row_of],
                weight=np.bincount(number[in_mean], for_mean.weight, len(states)).astype(float),
            )

    def _together(self, by_source: dict[str, list[Variant | None]]) -> list[list[str]]:
        """Those whose rates add; and each exclusive group, and each other source, on its own."""
        together: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, variants in by_source.items():
            present = list(filter(None, variants))
            written = getattr(self._study.sources.get(name), "exclusive", None)
            if any(
                (v.exclusive and v.exclusive.group) != (written and written.group) for v in present
            ):
                where = f"sources.{name}.exclusive.group"
                raise InputError(self._settings.message(where, "no branch can set or change it"))
            if written and present:
                together["exclusive", written.group].append(name)
            elif present:
                together["alone", "" if all(v.adds for v in present) else name].append(name)
        for (kind, group), members in together.items():
            states = zip(*(by_source[name] for name in members), strict=True)
            for state in states if kind == "exclusive" else ():
                total = sum(v.exclusive.weight for v in state if v and v.exclusive and v.scale)
                if total > 1 + _WEIGHT_TOLERANCE:
                    said = f"those of the group '{group}' sum to {total:g}, which is over 1"
                    where = f"sources.{members[-1]}.exclusive.weight"
                    raise InputError(self._settings.message(where, said))
        return list(together.values())

    @staticmethod
    def _rows(
        own: Tree, branches: Branches, rows: dict[PickList, int]
    ) -> Int[np.ndarray, " branch"]:
        """Each branch's number among the distinct picks in `rows`, to which it adds."""
        names = [branch_set.name for branch_set in own.sets]
        columns = [
            map(tuple, picks.tolist()) if picks.ndim > 1 else picks.tolist()
            for picks in map(branches.picks.__getitem__, names)
        ]
        each = zip(*columns, strict=True) if names else [()] * len(branches)
        return np.array(
            [rows.setdefault(tuple(zip(names, r, strict=True)), len(rows)) for r in each]
        )

    def variant_in(self, name: str, picks: branching.Picks) -> Variant | None:
        return self._of_source(name, [tuple(branching.applying(self._study, picks).items())])[0]

    def _of_source(self, name: str, rows: list[PickList]) -> list[Variant | None]:
        variant = self._variants.of(name)
        editing = self._editing[name] | self._editing[""]
        found = []
        for picks in rows:
            own = tuple(pick for pick in picks if pick[0] in editing)
            shared = tuple(pick for pick in picks if pick[0] in self._sharing)
            try:
                found.append(variant(own, shared))
            except SourceError as error:
                raise InputError(self._settings.message(error.key, error.reason)) from None
            except BadKey as error:
                raise branching.blame(self._study, dict(picks), error, self._settings) from None
        return found
