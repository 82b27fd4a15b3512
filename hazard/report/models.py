"""The ground-motion models in words, and the horizontal component that they predict."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hazard.analysis import component
from hazard.keys import within
from hazard.report import tree
from hazard.store.provenance import components
from hazard.study.plan import Plan


def component_note(attrs: Mapping[str, Any], plan: Plan | None) -> str:
    """A store of the first release has no record of them, but its plan has."""
    by_model = attrs.get("components") or (components(plan) if plan else {})
    models = defaultdict(list)
    for name, own in sorted(by_model.items()):
        models[component.in_words([own])].append(name)
    if len(models) < 2:
        return f"Horizontal component: {next(iter(models), 'not recorded')}."
    each = "; ".join(f"{own} ({', '.join(names)})" for own, names in models.items())
    return f"The models differ in horizontal component, and are mixed as they are: {each}."


def by_region(study: dict[str, Any]) -> list[tuple[str, str]]:
    """For each tectonic region, its ground-motion models in words, and any shifts of them all."""
    gmm = study["gmm"]
    found = []
    for region in ("intraslab", "interface", "crustal"):
        key = f"gmm.{region}"
        members = gmm.get(region) or []
        sets = tree.changing(study, key)
        keys = [own for name in sets for own in study["logic_tree"][name]["key"]]
        if any(within(key, own) for own in keys):
            found.append((region, f"from the logic tree ({', '.join(sets)})"))
        elif members:
            words = "; ".join(_member(member, len(members)) for member in members)
            found.append((region, words + (f". Changed by {', '.join(sets)}" if sets else "")))
    if shifts := _shifts(gmm):
        found.append(("all regions", ", ".join(shifts)))
    return found


def _member(member: dict[str, Any], count: int) -> str:
    weight = 1 / count if member["weight"] is None else member["weight"]
    name = member.get("model") or member["file"]
    weighted = [f"weight {weight:.3g}"] if count > 1 else []
    return ", ".join([name, *weighted, *_shifts(member)])


def _shifts(section: dict[str, Any]) -> list[str]:
    keys = "ln_median_shift", "sigma", "sigma_shift", "sigma_scale"
    return [f"{key} {section[key]:g}" for key in keys if section.get(key)]
