"""The tornado of the design ground motion at one site."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

import numpy as np
from jaxtyping import Float

from hazard.analysis import selection, sweeps
from hazard.analysis.labels import keys_by_set
from hazard.analysis.motion import (
    DEFAULT_RETURN_PERIOD,
    checked_years,
    column,
    motion_g,
    warn_if_off_curve,
)
from hazard.arrays import Floats
from hazard.errors import InputError, suggest, warn
from hazard.imt import units
from hazard.lazy import pd, xr
from hazard.store.averaging import Averaging
from hazard.store.sweep import is_sweep, open_sweep
from logic_trees import Branches, Tree
from logic_trees.tornado import Bar, conditional_means, one_at_a_time
from logic_trees.tree import Label

Kind = Literal["conditional", "one-at-a-time"]

_MOTIONS = ("motion", "reference", "swing", "lower", "upper")


class BranchCurves(NamedTuple):
    bars: list[Bar]  # each value is a curve (level,)
    reference: Float[np.ndarray, " level"]  # the mean's curve, or the base branch's
    kind: Kind
    held: dict[str, Label]  # the base branch, if there is one


def tornado(
    run: selection.Run,
    site: selection.Site = None,
    imt: str | float | None = None,
    return_period: float = DEFAULT_RETURN_PERIOD,
    *,
    kind: Kind | None = None,
    base: Mapping[str, Label] | None = None,
) -> pd.DataFrame:
    """Tabulate how far each branch moves the design ground motion at one site.

    Parameters
    ----------
    run : Dataset or path
        A finished run, or its folder. Of a sweep, the sets are the swept keys, each bar is a run's
        mean hazard, and the default kind is "one-at-a-time" around the first run.
    site : str or int, optional
        A name, a number, or "lon,lat" for the nearest; by default the first.
    imt : str or float, optional
        "PGA", "PGV", "SA(1.0)" or a period in seconds; by default the first.
    return_period : float
        In years.
    kind : {"conditional", "one-at-a-time"}, optional
        The default, "conditional", reads the motion off the mean hazard given one branch, with the
        other sets at their weights. "one-at-a-time" holds the other sets at a base branch: the
        study's own value, or else the heaviest.
    base : mapping, optional
        Other base branches, by the name of their set. This implies "one-at-a-time".

    Returns
    -------
    DataFrame
        A row for each branch, the widest set first: `branch_set`, `branch`, `weight`, `motion_g`,
        `reference_g` (of the mean, or of the base), `change` (as a fraction of that) and the set's
        `swing_g`. A sampled run adds the 95% interval, `lower_g` and `upper_g`. For PGV these
        names end in `_cm_s`. `attrs` says what was asked.

    Examples
    --------
    >>> table = hazard.tornado(run, "Watana", "PGA", return_period=10_000)
    >>> table[["branch_set", "branch"]].head(3)
      branch_set branch
    0       mmax    7.5
    1       mmax    7.8
    2       mmax    8.1
    """
    years = float(checked_years(return_period))
    if not isinstance(run, xr.Dataset):
        run = open_sweep(run) if is_sweep(run) else selection.as_dataset(run)
    if swept := "swept" in run.attrs:
        run = sweeps.as_tree(run)
        kind = kind or "one-at-a-time"
    here = selection.at_imt(selection.at_site(selection.as_dataset(run), site), imt)
    bars, reference, kind, held = branch_curves(here, kind, base)
    levels = here["level"].values
    sampled = "sample" in here["weight"].dims
    motion, swings = bar_motions(bars, levels, years, sampled)
    table = pd.DataFrame(
        {
            "branch_set": [bar.branch_set for bar in bars],
            "branch": pd.Series([bar.branch for bar in bars], dtype=object),
            "weight": [round(bar.weight, 12) for bar in bars],
            "motion": motion,
            "reference": float(motion_g(reference, levels, years)),
        }
    )
    table["change"] = table["motion"] / table["reference"] - 1
    table["swing"] = table["branch_set"].map(swings)
    if sampled:
        unknown = np.full((2, len(levels)), np.nan)
        limits = np.array([unknown if bar.interval is None else bar.interval for bar in bars])
        table[["lower", "upper"]] = motion_g(limits, levels, years)
    # A set with a branch off the curve may well be the widest.
    table = table.sort_values(
        "swing", ascending=False, kind="stable", na_position="first", ignore_index=True
    )
    imt = str(here["imt"].values)
    table = table.rename(columns={name: column(name, imt) for name in _MOTIONS})
    table.attrs = {
        "site": selection.site_label(here),
        "imt": imt,
        "units": units(imt),
        "return_period": years,
        "kind": kind,
        "method": _method_of_sweep(held) if swept else method(held),
        "swept": swept,
        "keys": {key: [key] for key in run.attrs["swept"]}
        if swept
        else keys_by_set(run.attrs["study"]),
    }
    return table


def bar_motions(
    bars: list[Bar], levels: Floats, years: float, sampled: bool
) -> tuple[Floats, dict[str, float]]:
    """Each bar's design motion, and each set's swing."""
    curves = np.array([bar.value for bar in bars])
    motion = motion_g(curves, levels, years)
    undrawn = np.isnan(curves).all(axis=1) & sampled
    for bar in (bars[i] for i in np.flatnonzero(undrawn) if bars[i].weight):
        warn(f"no sample took the branch {bar.branch} of '{bar.branch_set}', so it has no bar")
    warn_if_off_curve(motion[~undrawn], levels, years)
    by_set = defaultdict(list)
    for i in np.flatnonzero(~undrawn):
        by_set[bars[i].branch_set].append(motion[i])
    return motion, {name: float(np.ptp(own)) for name, own in by_set.items()}


def without_units(table: pd.DataFrame) -> pd.DataFrame:
    """A tornado with the same columns for any IMT: `motion`, `reference` and so on."""
    return table.rename(columns={column(name, table.attrs["imt"]): name for name in _MOTIONS})


def method(held: Mapping[str, Label]) -> str:
    if not held:
        return "Mean hazard given each branch, with the other sets at their weights"
    base = ", ".join(f"{name} {label}" for name, label in held.items())
    return f"One at a time around the base branch: {base}"


def _method_of_sweep(held: Mapping[str, Label]) -> str:
    if not held:
        return "Averages over runs at equal weights, given each value: not design values"
    base = ", ".join(f"{key}={value}" for key, value in held.items())
    return f"Each run's mean hazard, one key at a time around the run with {base}"


def branch_curves(
    here: xr.Dataset, kind: Kind | None, base: Mapping[str, Label] | None
) -> BranchCurves:
    """The curves behind a tornado, at one site and IMT."""
    kind = kind or ("one-at-a-time" if base else "conditional")
    if kind not in get_args(Kind):
        raise InputError(f"no tornado of the kind '{kind}'; {suggest(kind, get_args(Kind))}")
    if base and kind == "conditional":
        raise InputError("a base branch belongs to the one-at-a-time tornado")
    tree, branches = selection.end_branches(here)
    if not tree.sets:
        raise InputError("the run has no branch sets to compare; add a logic_tree to the study")
    rate = selection.branch_rates(here).values.reshape(len(branches), -1)
    if kind == "conditional":
        return conditional_curves(rate, tree, branches, here.attrs.get("probability_mean_years"))
    if branches.replicate is not None:
        raise InputError("samples have no base branch to vary one at a time; enumerate the tree")
    numbers = _base_numbers(tree, here.attrs["base_branch"], base or {})
    bars = list(one_at_a_time(rate, tree, numbers))
    held = {name: tree[name].labels[i] for name, i in numbers.items()}
    base_bar = bars[numbers[tree.sets[0].name]]
    return BranchCurves(bars, base_bar.value, kind, held)


def conditional_curves(
    rate: Float[np.ndarray, "branch level"],
    tree: Tree,
    branches: Branches,
    probability_mean_years: float | None,
) -> BranchCurves:
    averaging = Averaging(rate, probability_mean_years)
    bars = [
        bar._replace(
            value=averaging.rate_of(bar.value),
            interval=None if bar.interval is None else averaging.rate_of(bar.interval),
        )
        for bar in conditional_means(averaging.values, tree, branches)
    ]
    return BranchCurves(bars, averaging.mean_rate(branches.weight), "conditional", {})


def _base_numbers(
    tree: Tree, stored: Mapping[str, Label], asked: Mapping[str, Label]
) -> dict[str, int]:
    numbers = {}
    for s in tree.sets:
        own = stored.get(s.name)
        numbers[s.name] = s.labels.index(own) if own in s.labels else int(np.argmax(s.weights))
    for name, label in asked.items():
        numbers[name] = selection.find_branch(selection.find_set(tree, name), label)
    return numbers
