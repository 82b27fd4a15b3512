"""All that a run will compute. Making it reads every input, so bad input stops here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np

from hazard.errors import InputError, studying, warn
from hazard.gmm.openquake.arguments import names_in
from hazard.gmm.openquake.processes import processes
from hazard.keys import lookup, with_texts
from hazard.sources import Source
from hazard.sources.finite import AUTO
from hazard.study import branching
from hazard.study.edits import Editor
from hazard.study.job_tables import JobTables
from hazard.study.mapped.doubts import warn_of_unusable
from hazard.study.ranges import check_tables
from hazard.study.reach import check_reach
from hazard.study.schema import DEFAULT_MAX_DISTANCE_KM, Study
from hazard.study.settings import Settings
from hazard.study.sites import Sites
from hazard.study.source_groups import GroupPlanner, SourceGroup, SourcePlan, sets_by_group
from hazard.study.spare_columns import check_cell_columns, check_site_columns
from hazard.study.variants import Variant, Variants
from hazard.study.yaml_file import write_yaml
from hazard.tables import Inputs
from logic_trees import Branches, Tree

# A sampled tree's mean is summed exactly if no source has more branches of its own than this.
MAX_EXACT_MEAN_BRANCHES = 10_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    name: str
    study: Study
    inputs: Inputs
    sites: Sites
    tree: Tree
    base: dict[str, int]  # for each discrete set, the branch that a tornado starts from
    branches: Branches
    sources: list[SourcePlan]  # in the study's order
    groups: list[SourceGroup]
    exact_mean: bool
    job_tables: JobTables | None
    moved: bool  # whether the first release would have made other curves of the same keys
    # What makes the source of this name in any branch, even one that is not sampled.
    variant_in: Callable[[str, branching.Picks], Variant | None]
    heading: str  # comments for the top of its study
    blocks: dict[str, list[str]]  # the sources that each block of GIS features became

    @property
    def sha256(self) -> dict[str, str]:
        return {self._portable(path): digest for path, digest in self.inputs.sha256.items()}

    @cached_property
    def resolved(self) -> str:
        """The study as YAML that runs from any folder, or with a job's tables from the run's.

        The defaults are written out, so that a later change of defaults cannot change it.
        """
        values = self.study.model_dump(mode="json", exclude={"output", "overwrite"})
        if self.moved:
            values["rules"] = 2
        else:
            _as_first_released(values)
        values = with_texts(values, lambda text: self._portable(text).replace("${", "\\${"))
        return self.heading + write_yaml(values)

    def _portable(self, text: str) -> str:
        return self.job_tables.portable(text) if self.job_tables else text

    @cached_property
    def source_numbers(self) -> dict[str, int]:
        return {source.name: number for number, source in enumerate(self.sources)}

    @cached_property
    def _central_branches(self) -> dict[str, int]:
        """For each source, the end branch nearest the base among those that have it."""
        away = np.zeros(len(self.branches))
        for name, picks in self.branches.picks.items():
            if name in self.base:
                away += picks != self.base[name]
            elif picks.ndim == 1:
                away += np.abs(picks.argsort().argsort() / len(picks) - 0.5)

        def central(group: SourceGroup, source: SourcePlan) -> int:
            present = np.array([variant is not None for variant in source.variants])
            return int(np.where(present[group.variant_of], away, np.inf).argmin())

        return {own.name: central(group, own) for group in self.groups for own in group.sources}

    @cached_property
    def central_variants(self) -> dict[str, Variant]:
        """Each source as it is summed in the base branch, or in the nearest that has it."""
        found = {
            own.name: own.variants[group.variant_of[self._central_branches[own.name]]]
            for group in self.groups
            for own in group.sources
        }
        return {source.name: found[source.name] or source.present[0] for source in self.sources}

    @cached_property
    def central_sources(self) -> dict[str, Source | None]:
        """The keys that made `central_variants`; None for a source that no sample has."""
        editor = Editor(self.study)

        @cache
        def picks_of(branch: int) -> list[tuple[str, Any]]:
            drawn = {name: own[branch].tolist() for name, own in self.branches.picks.items()}
            picks = {name: tuple(x) if isinstance(x, list) else x for name, x in drawn.items()}
            return list(branching.applying(self.study, picks).items())

        return {
            name: editor.source(name, editor.of(name, picks_of(branch)))
            for name, branch in self._central_branches.items()
        }

    @property
    def window(self) -> dict[str, float | None] | None:
        """The years for which the rates hold, if any source depends on time."""
        timed = [own for source in self.sources for own in source.present if own.years]
        starts = (own.window.start_year for own in timed if own.window)
        start_year = next((year for year in starts if year is not None), None)
        return {"start_year": start_year, "years": timed[0].years} if timed else None


def _as_first_released(values: dict[str, Any]) -> None:
    """Write the defaults as that release did, so that its runs are still these runs."""
    values["rules"] = 1 if values["rules"] == 1 else None
    values["calc"]["max_distance_km"] = values["calc"]["max_distance_km"] or DEFAULT_MAX_DISTANCE_KM
    for source in values["sources"].values():
        if source.get("ruptures") == AUTO:
            source["ruptures"] = None


@studying()
def plan_settings(settings: Settings) -> Plan:
    _start_openquake(settings)
    study = settings.checked(Study)
    tree = branching.build_tree(study, settings)
    inputs = Inputs()
    inputs.sha256 |= settings.sha256
    branches = branching.end_branches(study, tree, settings, inputs)
    sites = study.sites.load(inputs)
    editor = Editor(study)
    subtrees = [(names, tree.only(sets)) for names, sets in sets_by_group(study, editor, settings)]
    # Sources add, so the mean needs only each one's own sets, however large their product.
    largest = max(subtree.size for _, subtree in subtrees)
    exact_mean = not study.sampling or (
        largest <= min(MAX_EXACT_MEAN_BRANCHES, tree.size - 1)
        and not study.probability_mean_years  # probabilities do not add
        and not study.sampling.file  # whose own mean is the one that is wanted
    )
    variants = Variants(study, editor, sites, inputs)
    planner = GroupPlanner(study, variants, branches, settings)
    groups = [group for names, own in subtrees for group in planner.groups(names, own, exact_mean)]
    by_name = {source.name: source for group in groups for source in group.sources}
    sources = [by_name[name] for name in editor.source_names if name in by_name]
    if not sources:
        raise InputError(settings.message("logic_tree", "no branch has any source"))
    _warn_of_unusable_features(settings, sources, sites)
    check_reach(sites, sources, settings)
    check_tables(sites, sources)
    _check_windows(sources, settings)
    _check_columns(study, sources, inputs)
    _warn_of_unread_conditions(study, sources, sites)
    return Plan(
        name=settings.name,
        study=study,
        inputs=inputs,
        sites=sites,
        tree=tree,
        base=editor.base_branches(tree),
        branches=branches,
        sources=sources,
        groups=groups,
        exact_mean=exact_mean,
        job_tables=settings.job_tables,
        moved=variants.moved,
        variant_in=planner.variant_in,
        heading=settings.heading,
        blocks={block.name: block.source_names for block in settings.blocks},
    )


def _start_openquake(settings: Settings) -> None:
    """Early, since it takes seconds; and so that if it is missing, all its models are named."""
    sets = settings.values.get("logic_tree")
    of_models = [lookup(own, "values") for own in (sets.values() if isinstance(sets, dict) else ())]
    if names := dict.fromkeys(names_in([settings.values.get("gmm"), of_models])):
        try:
            processes(names)
        except InputError as error:
            raise InputError(settings.message("gmm", str(error))) from None


def _warn_of_unusable_features(settings: Settings, sources: list[SourcePlan], sites: Sites) -> None:
    for block in (block for block in settings.blocks if block.unusable):
        limit_km = max(own.max_distance_km for source in sources for own in source.geometries)
        warn_of_unusable(block, sites.xyz_km, limit_km)


def _check_windows(sources: list[SourcePlan], settings: Settings) -> None:
    """Rates for different windows can be neither added nor averaged."""
    spans: dict[tuple[float | None, float], str] = {}
    for source in sources:
        for own in source.present:
            start_year = own.window and own.window.start_year
            for part in own.window, own.exclusive, own.shape:
                if part and part.years:
                    spans[start_year, part.years] = source.name
    for first, second in combinations(spans, 2):
        starts = {first[0], second[0]} - {None}
        if first[1] != second[1] or len(starts) > 1:
            found = " and ".join(
                f"{years:g} years" + (f" from {start:g}" if start is not None else "")
                for start, years in (first, second)
            )
            key = f"sources.{spans[second]}{'.occurrence' * (second[0] is not None)}"
            raise InputError(settings.message(key, f"a study has one window, but found {found}"))


def _check_columns(study: Study, sources: list[SourcePlan], inputs: Inputs) -> None:
    gmms = dict.fromkeys(gmm for source in sources for gmm in source.gmms)
    check_site_columns(study.sites, [m for gmm in gmms for m in gmm.model.real_models], inputs)
    forms = (geometry.source for source in sources for geometry in source.geometries)
    check_cell_columns(study, forms, inputs)


def _warn_of_unread_conditions(study: Study, sources: list[SourcePlan], sites: Sites) -> None:
    """The result looks as if it took them into account."""
    models = list(
        dict.fromkeys(m for own in sources for g in own.gmms for m in g.model.real_models)
    )
    branched = {key for spec in study.logic_tree.values() for key in spec.key}

    def is_given(name: str) -> bool:
        own = np.nan_to_num(getattr(sites, name)).any()
        return bool(own or getattr(study.sites, name) or f"sites.{name}" in branched)

    depths = [name for name in ("z1pt0", "z2pt5") if is_given(name)]
    if depths and not any(name in model.inputs for model in models for name in depths):
        warn(f"none of the study's models reads the sites' {' or '.join(depths)}")
    forearc = [m.name for m in models if m.region != "crustal" and "backarc" not in m.inputs]
    if forearc and is_given("backarc"):
        warn(f"{', '.join(dict.fromkeys(forearc))}: no backarc term, so all sites count as forearc")
