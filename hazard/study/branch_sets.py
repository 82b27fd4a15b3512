"""The `logic_tree` and `sampling` sections."""

from collections import defaultdict
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import logic_trees
from hazard.context import SITE_FIELDS
from hazard.errors import suggest
from hazard.keys import lineage, within
from hazard.schema import Count, File, Number, Section, Weight, listed, problem
from logic_trees.sampling import Method
from logic_trees.tree import Label, checked_weights

MAX_SAMPLES = 1_000_000

# What a branch may change. The rest gives the store its axes, or says how the run is carried out.
_MODEL_KEYS = (
    "sources",
    "gmm",
    *(f"sites.{condition}" for condition in SITE_FIELDS),
    "sites.parameters",
    "calc.truncation",
    "calc.truncation_side",
    "calc.max_distance_km",
    "calc.distance_limit",
    "calc.min_distance_km",
    "calc.geometry",
    "calc.magnitude_step",
)


def can_be_set(key: str) -> bool:
    """Tell whether a branch may change this key."""
    return any(within(key, allowed) for allowed in _MODEL_KEYS)


class Distribution(Section):
    type: str
    """`uniform`, `normal`, `lognormal`, `triangular` or `dirichlet`."""
    low: Number | None = None
    """The lower bound."""
    high: Number | None = None
    """The upper bound."""
    mean: Number | None = None
    """Of a normal."""
    sd: Number | None = None
    """Of a normal."""
    median: Number | None = None
    """Of a lognormal."""
    sd_ln: Number | None = None
    """Of a lognormal."""
    mode: Number | None = None
    """Of a triangular."""
    alpha: tuple[Number, ...] | None = None
    """Of a Dirichlet, one for each model."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.build()
        return self

    def build(self) -> logic_trees.Distribution:
        """Give the distribution to draw from."""
        given = self.model_dump(mode="json", exclude={"type"}, exclude_none=True)
        return logic_trees.Distribution(self.type, given)


class BranchSet(Section):
    key: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(listed)]
    """What it sets; several move together."""
    values: tuple[Any, ...] | None = Field(None, min_length=1)
    """One for each branch."""
    weights: tuple[Weight, ...] | None = None
    """By default equal; they must sum to 1."""
    labels: tuple[Any, ...] | None = None
    """Names for values that are not plain."""
    distribution: Distribution | None = None
    """In place of `values`."""
    when: dict[str, Annotated[tuple[Any, ...], Field(min_length=1), BeforeValidator(listed)]] = (
        Field({})
    )
    """It applies only under these branches of other sets."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in self.key:
            if not can_be_set(key):
                raise problem(
                    "key", f"a branch cannot set '{key}'; it can set {', '.join(_MODEL_KEYS)}"
                )
        if (self.values is None) == (self.distribution is None):
            raise ValueError("give either values or a distribution")
        if self.values is None:
            if self.weights or self.labels:
                raise ValueError("a distribution takes no weights or labels")
            return self
        try:
            checked_weights(self.weights, len(self.values))
        except ValueError as error:
            raise problem("weights", str(error)) from None
        if self.labels is None and any(isinstance(v, dict) for v in self._flat_values):
            raise problem("labels", "values that are not plain need labels, one for each")
        if self.labels is not None and len(self.labels) != len(self.values):
            raise problem("labels", f"{len(self.labels)} labels for {len(self.values)} values")
        for value in self.values if len(self.key) > 1 else ():
            if isinstance(value, list) and len(value) != len(self.key):
                raise problem("values", f"{value} needs one value for each of {len(self.key)} keys")
        logic_trees.BranchSet("", self.branch_labels)
        return self

    @property
    def _flat_values(self) -> list[Any]:
        return [part for value in self.values or () for part in listed(value)]

    @property
    def branch_labels(self) -> tuple[Label, ...]:
        """A label for each branch: all numbers or all text, as a coordinate must be."""
        labels = self.labels or self.values or ()
        numbers = all(type(label) in (int, float) for label in labels)
        return labels if numbers else tuple(map(_text, labels))

    def number_of(self, label: Any) -> int | None:
        """Find the position of the branch with this label, or None."""
        spellings = (label, _text(label))
        matches = (i for i, own in enumerate(self.branch_labels) if own in spellings)
        return next(matches, None)

    def changes(self, pick: Any) -> list[tuple[str, Any]]:
        """List the keys that a branch sets, each with its value.

        Parameters
        ----------
        pick
            A branch's position, a drawn number, or a tuple of drawn weights.

        Examples
        --------
        >>> BranchSet(key="sites.vs30", values=[400, 760]).changes(1)
        [('sites.vs30', 760)]
        """
        if self.values is not None:
            value = self.values[pick]
            if len(self.key) > 1 and isinstance(value, list):
                return list(zip(self.key, value, strict=True))
            return [(key, value) for key in self.key]
        if isinstance(pick, tuple):
            return [(f"{key}.{i}.weight", w) for key in self.key for i, w in enumerate(pick)]
        return [(key, pick) for key in self.key]


def _text(label: Any) -> str:
    """As YAML spells it."""
    if isinstance(label, list):
        return ", ".join(map(_text, label))
    if isinstance(label, bool):
        return str(label).lower()
    return "null" if label is None else str(label)


def check_together(sets: dict[str, BranchSet]) -> None:
    """Check that conditions name earlier branches, and that no set silently undoes another.

    Parameters
    ----------
    sets
        By name, in the order in which they are applied.
    """
    earlier: dict[str, BranchSet] = {}
    # For each key, the earlier sets that set it or something within it, by their position.
    setters: dict[str, set[int]] = defaultdict(set)
    names = list(sets)
    for position, (name, branch_set) in enumerate(sets.items()):
        _check_conditions(name, branch_set, earlier)
        for other in sorted(set().union(*(setters[key] for key in branch_set.key))):
            _check_not_undone(names[other], name, sets)
        for key in branch_set.key:
            for parent in lineage(key):
                setters[parent].add(position)
        earlier[name] = branch_set


def _check_conditions(name: str, branch_set: BranchSet, earlier: dict[str, BranchSet]) -> None:
    for parent, labels in branch_set.when.items():
        where = f"logic_tree.{name}.when.{parent}"
        if parent not in earlier or earlier[parent].values is None:
            raise problem(where, "name a set with values that stands above this one")
        for label in labels:
            if earlier[parent].number_of(label) is None:
                hint = suggest(label, earlier[parent].branch_labels)
                raise problem(where, f"{parent} has no branch '{label}'; {hint}")


def _check_not_undone(first_name: str, second_name: str, sets: dict[str, BranchSet]) -> None:
    """The second set replaces something that the first has set, which it may only do on purpose."""
    first = sets[first_name]
    second = sets[second_name]
    reweighs = second.distribution and second.distribution.alpha and first.values
    if first_name in second.when or reweighs or _exclusive(first, second, sets):
        return
    replaced = set(second.key)
    undone = next(key for key in first.key if not replaced.isdisjoint(lineage(key)))
    raise problem(
        f"logic_tree.{second_name}.key",
        f"this would undo {undone} of the set '{first_name}'; "
        "put a set above those that set keys within it, and set no key twice",
    )


def _exclusive(first: BranchSet, second: BranchSet, sets: dict[str, BranchSet]) -> bool:
    """Whether no end branch meets the conditions of both."""
    return any(
        set(map(sets[parent].number_of, first.when[parent])).isdisjoint(
            map(sets[parent].number_of, second.when[parent])
        )
        for parent in first.when.keys() & second.when.keys()
    )


class Correlation(Section):
    sets: tuple[str, str]
    """Two names."""
    rho: Annotated[Number, Field(gt=-1, lt=1)]
    """Of their normal scores."""


class Sampling(Section):
    samples: Annotated[Count, Field(le=MAX_SAMPLES)]
    """How many."""
    method: Literal[Method, "listed"] = "sobol"
    """`lhs` is a Latin hypercube; `listed` takes the samples of `file`."""
    file: File | None = None
    """A row for each sample: its branch under each set's name, and perhaps its `weight`."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes the draws."""
    replicates: Count = 16
    """Independent groups, whose scatter gives the errors."""
    paired: bool = False
    """Adds the samples that total Sobol indices need."""
    correlations: tuple[Correlation, ...] = ()
    """Between continuous sets."""

    @model_validator(mode="after")
    def _drawn_or_listed(self) -> Self:
        if (self.method == "listed") != bool(self.file):
            raise problem("file", "goes with method: listed; give both, or neither")
        for key in ("seed", "replicates", "paired", "correlations") if self.file else ():
            if getattr(self, key) != Sampling.model_fields[key].default:
                raise problem(key, "is for drawn samples, and these are listed in a file")
        return self
