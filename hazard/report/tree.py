"""The logic tree, with what the page needs to weigh its end branches anew."""

from typing import Any

import numpy as np
import xarray as xr

from hazard.analysis import selection
from hazard.analysis.labels import branch_label
from hazard.keys import within
from logic_trees import Branches, BranchSet, Tree
from logic_trees.statistics import half_width
from logic_trees.tornado import classes


def content(dataset: xr.Dataset, study: dict[str, Any], live: bool) -> dict[str, Any]:
    """Describe the tree for the page. `live` says that it holds some site's branch curves."""
    tree, branches = selection.end_branches(dataset)
    sampled = branches.replicate is not None
    found = {
        "count": len(branches),
        "sampled": sampled,
        "exactMean": dataset.attrs["mean_method"] == "exact",
        "meanYears": dataset.attrs.get("probability_mean_years"),
        "hasBranches": "rate" in dataset,
        "factors": ["+".join(names) for names in tree.factors],
        "correlations": tree.correlations,
        "sets": [
            _set(s, branches, study["logic_tree"][s.name], dataset, live and sampled)
            for s in Tree.from_json(dataset.attrs["logic_tree"]).sets
        ],
    }
    if live and branches.replicate is not None:
        distinct, replicate = np.unique(branches.replicate, return_inverse=True)
        found["weight"] = branches.weight
        found["replicate"] = replicate.astype(np.uint32)
        found["student"] = half_width(np.ones(1), len(distinct))
    return found


def _set(
    branch_set: BranchSet,
    branches: Branches,
    spec: dict[str, Any],
    dataset: xr.Dataset,
    with_members: bool,
) -> dict[str, Any]:
    labels, weights, members = zip(
        *classes(branch_set, branches.picks[branch_set.name]), strict=True
    )
    base = dataset.attrs["base_branch"].get(branch_set.name)
    return {
        "name": branch_set.name,
        "keys": spec["key"],
        "when": [f"{name} is {' or '.join(map(str, own))}" for name, own in spec["when"].items()],
        "labels": [branch_label([] if spec["labels"] else spec["key"], own) for own in labels],
        "weights": weights,
        "distribution": _distribution(branch_set),
        "base": labels.index(base) if base in labels else int(np.argmax(weights)),
        "reweighted": _differs(branch_set, spec),
        "drawn": [bool(branches.weight[held].any()) for held in members],
        "members": [np.packbits(held) for held in members] if with_members else None,
    }


def _distribution(branch_set: BranchSet) -> list[str] | None:
    """A distribution's type, and a line for each parameter."""
    if (own := branch_set.distribution) is None:
        return None
    if branch_set.labels:
        parts = zip(branch_set.labels, own.parameters["alpha"], strict=True)
        return [own.type, *(f"{label}: alpha {alpha:g}" for label, alpha in parts)]
    return [own.type, *(f"{name} {value:g}" for name, value in own.parameters.items())]


def _differs(branch_set: BranchSet, spec: dict[str, Any]) -> bool:
    """Whether the dataset has other weights than its study."""
    if own := branch_set.distribution:
        written = {key: value for key, value in spec["distribution"].items() if value is not None}
        return written != {"type": own.type, **own.parameters}
    weights = spec["weights"] or 1 / len(branch_set.labels)
    return not np.allclose(branch_set.weights, weights, rtol=0, atol=2e-6)


def changing(study: dict[str, Any], key: str) -> list[str]:
    """The sets that set this key, a key within it or one around it."""
    return [
        name
        for name, spec in study["logic_tree"].items()
        if any(within(own, key) or within(key, own) for own in spec["key"])
    ]
