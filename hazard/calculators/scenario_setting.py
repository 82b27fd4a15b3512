"""What a study's logic tree makes of a scenario: its source, and its weighted models."""

import math
from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hazard.errors import InputError, warn
from hazard.keys import within
from hazard.schema import BadKey
from hazard.sources import Source
from hazard.study import branching, models
from hazard.study.edits import SHARED, Editor
from hazard.study.mixtures import GmmBranch, gmm_branches
from hazard.study.regions import mixture_of, tectonics_of
from hazard.study.schema import Study
from hazard.study.settings import Settings
from hazard.study.sites import Sites
from hazard.study.source_groups import sets_by_group
from hazard.tables import Inputs
from logic_trees import BranchSet, Tree

MOST_MODEL_BRANCHES = 1000
_PLAIN = {"sigma": None, "sigma_scale": 1}  # and no shifts


class _Use(NamedTuple):
    weight: float  # of a branch
    members: tuple[models.Member, ...]  # its mixture
    number: int  # in that


class Model(NamedTuple):
    label: str
    gmm: GmmBranch
    uses: list[_Use]

    def weight(self, imt: str) -> float:
        return sum(use.weight * models.weights(use.members, imt)[use.number] for use in self.uses)


class Setting(NamedTuple):
    source: Source  # without OpenQuake's mesh, and with its tectonics for its region
    models: list[Model]
    min_distance_km: float
    held: dict[str, Any]  # the branches of the sets that are not about models


def scenario_setting(settings: Settings, name: str, site: Sites, inputs: Inputs) -> Setting:
    study = settings.checked(Study)
    editor = Editor(study)
    reaching = next(sets for names, sets in sets_by_group(study, editor, settings) if name in names)
    tree = branching.build_tree(study, settings).only(reaching)
    averaged = [own for own in tree.sets if _is_of_models(study, own, name)]
    written = editor.base_branches(tree)
    base = {own.name: _base(own, written.get(own.name)) for own in tree.sets}
    held = {k: v for k, v in branching.applying(study, base).items() if tree[k] not in averaged}
    _warn_of_held_models(study, tree, held)
    picks = dict(held)
    try:
        source = editor.source(name, editor.of(name, held.items()))
        if source is None:
            raise InputError(
                f"the source '{name}' is not in the tree's base branch; to choose one that has it, "
                f"override that set's key or remove the set with '~logic_tree.NAME'"
            )
        uses: dict[tuple[str, GmmBranch], list[_Use]] = defaultdict(list)
        for chosen, weight in _model_branches(averaged):
            picks = dict(branching.applying(study, base | chosen))
            shared = editor.shared(editor.of(SHARED, picks.items()))
            # Those nested under a model's branch.
            held |= {
                k: v for k, v in picks.items() if k not in chosen and not _edits(study, k, name)
            }
            members = mixture_of(shared.gmm, source.region, name)
            tectonics = tectonics_of(study, source.region, members)
            for number, member in enumerate(members):
                (gmm, _), *more = gmm_branches(
                    shared, source.region, tectonics, member, site, inputs
                )
                if more:
                    raise InputError(f"{gmm.model.name} is a mixture, without one median and sigma")
                uses[member.name, gmm].append(_Use(weight, members, number))
    except BadKey as error:
        raise branching.blame(study, picks, error, settings) from None
    with settings.about(f"sources.{name}"):
        source = source.in_setting(tectonics, shared.calc.magnitude_step).converged()
    return Setting(
        source=source,
        models=_labelled(uses),
        min_distance_km=shared.calc.min_distance_km or 0.0,
        held={key: _label(tree, key, pick) for key, pick in held.items()},
    )


def _edits(study: Study, branch_set: str, source: str) -> bool:
    own = f"sources.{source}"
    return any(within(key, own) or within(own, key) for key in study.logic_tree[branch_set].key)


def _sets_models(study: Study, branch_set: BranchSet) -> bool:
    keys = study.logic_tree[branch_set.name].key
    return not branch_set.distribution and any(within(key, "gmm") for key in keys)


def _is_of_models(study: Study, branch_set: BranchSet, source: str) -> bool:
    """One that moves the source too would make another earthquake of each branch."""
    return _sets_models(study, branch_set) and not _edits(study, branch_set.name, source)


def _warn_of_held_models(study: Study, tree: Tree, held: dict[str, Any]) -> None:
    for name, pick in held.items():
        if _sets_models(study, tree[name]) and np.count_nonzero(tree[name].weights) > 1:
            warn(
                f"the branch set '{name}' moves the source as well as the models, so these are the "
                f"models of its branch {_label(tree, name, pick)} alone; to weigh them all, give "
                "the models a set of their own"
            )


def _base(branch_set: BranchSet, written: int | None) -> Any:
    """A branch that has weight, a distribution's median, or a Dirichlet's mean weights."""
    distribution = branch_set.distribution
    if distribution is None:
        weights = branch_set.weights
        return written if written is not None and weights[written] else int(np.argmax(weights))
    if distribution.type == "dirichlet":
        alpha = np.array(distribution.parameters["alpha"])
        return tuple((alpha / alpha.sum()).tolist())
    return distribution.values(np.full((1, 1), 0.5)).item()


def _model_branches(sets: list[BranchSet]) -> list[tuple[dict[str, int], float]]:
    choices = [np.flatnonzero(own.weights).tolist() for own in sets]
    if math.prod(map(len, choices)) > MOST_MODEL_BRANCHES:
        raise InputError(f"the sets on gmm make over {MOST_MODEL_BRANCHES:,} branches; remove some")
    return [
        (
            {own.name: pick for own, pick in zip(sets, picks, strict=True)},
            math.prod(own.weights[pick] for own, pick in zip(sets, picks, strict=True)),
        )
        for picks in product(*choices)
    ]


def _labelled(uses: dict[tuple[str, GmmBranch], list[_Use]]) -> list[Model]:
    """A model's name, with what tells apart those that share it."""
    found: list[Model] = []
    for (name, gmm), own in uses.items():
        alike = [other for other_name, other in uses if other_name == name]
        member = own[0].members[own[0].number]
        words = member.model_dump(include={"sigma", "sigma_scale"}, exclude_defaults=True)
        for key in ("sigma", "sigma_scale", "sigma_shift", "ln_median_shift"):
            value = getattr(gmm, key)
            if len({getattr(other, key) for other in alike}) > 1 and value != _PLAIN.get(key, 0):
                words[key] = value
        label = " ".join([name, *(f"{key}={value:g}" for key, value in words.items())])
        taken = any(label == other.label for other in found)
        found.append(Model(f"{label} ({len(found) + 1})" if taken else label, gmm, own))
    return found


def _label(tree: Tree, name: str, pick: Any) -> Any:
    if tree[name].distribution is None:
        return tree[name].labels[pick]
    return np.round(pick, 4).tolist()
