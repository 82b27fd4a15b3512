"""End branches that a table lists, in place of drawn ones."""

from pathlib import Path

import numpy as np

from hazard.errors import InputError, suggest
from hazard.study.branch_sets import BranchSet
from hazard.tables import Table, read_table
from logic_trees import Branches
from logic_trees.tree import checked_weights


def read_samples(path: Path, sets: dict[str, BranchSet], count: int) -> Branches:
    """A row for each sample, with its branch's label under each set's name."""
    table = read_table(
        path,
        {name: (name,) for name in [*sets, "weight"]},
        ["weight"],
        others=True,
        summaries=False,
    )
    for column in table.cells.keys() - {*sets, "weight"}:
        raise InputError(f"{path}: '{column}' is no branch set; {suggest(column, sets)}")
    if len(table.lines) != count:
        raise InputError(f"{path}: has {len(table.lines):,} rows, so set sampling.samples to that")
    given = table.numbers("weight", 0, 1).tolist() if "weight" in table.cells else None
    try:
        weight = np.array(checked_weights(given, count))
    except ValueError:
        raise InputError(f"{path}: the weights must sum to 1; mend them, or omit them") from None
    picks = {name: _numbers(table, name, branch_set) for name, branch_set in sets.items()}
    return Branches(picks, weight, replicate=np.arange(count))


def _numbers(table: Table, name: str, branch_set: BranchSet) -> np.ndarray:
    if branch_set.values is None:
        raise InputError(f"the set '{name}' is a distribution, whose samples must be drawn")
    labels = branch_set.branch_labels
    number_of = {label: number for number, label in enumerate(labels)}
    cells = table.text(name) if isinstance(labels[0], str) else table.numbers(name).tolist()
    for row, cell in enumerate(cells):
        if cell not in number_of:
            raise table.error(row, name, f"no branch '{cell}'; {suggest(cell, labels)}")
    return np.array([number_of[cell] for cell in cells])
