"""Back from a store to its study, for questions that the curves alone cannot answer."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from hazard.analysis import selection
from hazard.errors import HazardWarning, InputError
from hazard.gmm import GroundMotionModel
from hazard.imt import period_s
from hazard.store.reader import settings_of
from hazard.study.plan import Plan, plan_settings
from hazard.study.sites import Sites
from hazard.study.source_groups import SourceGroup


@dataclass(frozen=True, kw_only=True)
class Question:
    """One site and IMT of a run, with its groups of sources at the dataset's present weights."""

    at_site: xr.Dataset  # with every IMT
    curves: xr.Dataset
    site: Sites
    period_s: float
    plan: Plan
    groups: list[SourceGroup]

    @cached_property
    def models(self) -> tuple[GroundMotionModel, ...]:
        return tuple(dict.fromkeys(gmm.model for own in self.plan.sources for gmm in own.gmms))

    def sources(self) -> list[tuple[SourceGroup, int]]:
        """Each one's group and its number there, in the study's order."""
        found = {own: (g, number) for g in self.groups for number, own in enumerate(g.sources)}
        return [found[source] for source in self.plan.sources]

    @property
    def subject(self) -> dict[str, str]:
        return {"site": selection.site_label(self.curves), "imt": str(self.curves["imt"].values)}


def ask(
    run: selection.Run, site: selection.Site, imt: str | float | None, plan: Plan | None = None
) -> Question:
    """`plan` is the run's own, if it is at hand."""
    at_site = selection.with_imts(selection.at_site(selection.as_dataset(run), site))
    curves = selection.at_imt(at_site, imt)
    with warnings.catch_warnings(action="ignore", category=HazardWarning):  # the run has said so
        plan = plan or plan_settings(settings_of(curves))
    selection.check_inputs(curves, plan.sha256)
    tree, branches = selection.end_branches(curves)
    same = [(s.name, s.labels) for s in tree.sets] == [(s.name, s.labels) for s in plan.tree.sets]
    if not same or len(branches) != len(plan.branches):
        raise InputError("this needs the whole tree; to leave branches out, give them weight zero")
    if not all(np.allclose(branches.picks[name], own) for name, own in plan.branches.picks.items()):
        raise InputError("the study now draws other samples than the store has; run it again")
    groups = plan.groups
    if not (plan.exact_mean and curves.attrs["mean_method"] == "exact" and plan.study.sampling):
        groups = [replace(group, weight=group.weights_of(branches.weight)) for group in groups]
    return Question(
        at_site=at_site,
        curves=curves,
        site=plan.sites[[int(curves["site"])]],
        period_s=period_s(curves["imt"].item()),
        plan=plan,
        groups=groups,
    )
