"""The tornado: a band for each set, and within it a bar for each branch."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hazard.analysis import selection
from hazard.analysis.labels import branch_label
from hazard.analysis.motion import DEFAULT_RETURN_PERIOD
from hazard.analysis.tornado import Kind, tornado, without_units
from hazard.plots.style import BLUE, GREY, ORANGE, axes_or_new, plain, saved_figure, wrapped
from logic_trees.tree import Label

_MOST_SETS = 15
_LETTER_IN = 0.065  # about the width of a label's letters


def plot_tornado(
    run: selection.Run,
    site: selection.Site = None,
    imt: str | float | None = None,
    return_period: float = DEFAULT_RETURN_PERIOD,
    *,
    kind: Kind | None = None,
    base: Mapping[str, Label] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how far each branch moves the design motion, as the bars of a tornado.

    Parameters
    ----------
    run : Dataset or path
        A finished run, or its folder.
    site : str or int, optional
        A name, a number, or "lon,lat" for the nearest; by default the first.
    imt : str or float, optional
        "PGA", "PGV", "SA(1.0)" or a period in seconds; by default the first.
    return_period : float
        In years.
    kind, base : optional
        How the other sets are held, as for `hazard.tornado`.
    ax : Axes, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> axes = hazard.plots.plot_tornado(run, "Watana", "PGA", return_period=10_000)
    >>> axes.get_yticklabels()[0].get_text()
    'mmax'
    """
    table = tornado(run, site, imt, return_period, kind=kind, base=base)
    return _draw(axes_or_new(ax, *_size_in(table)), table)


def save_tornado(table: pd.DataFrame, path: Path) -> None:
    with saved_figure(path, *_size_in(table)) as figure:
        _draw(figure.add_subplot(), table)


def _size_in(table: pd.DataFrame) -> tuple[float, float]:
    sets = table["branch_set"].unique()[:_MOST_SETS]
    rows = table["branch_set"].isin(sets).sum() + len(sets)
    return 7.5, min(1.6 + 0.19 * rows, 40)


def _draw(axes: Axes, table: pd.DataFrame) -> Axes:
    table = without_units(table)
    about = table.attrs
    table["label"] = [_label(row, about) for _, row in table.iterrows()]
    reference = table["reference"].iloc[0]
    sets = table["branch_set"].unique()
    units = about["units"]
    top = 0
    ticks = []
    for name in sets[:_MOST_SETS]:
        rows = table[table["branch_set"] == name]
        motion = rows["motion"]
        ticks.append(top + (len(rows) - 1) / 2)
        width = motion.max() - motion.min()
        axes.barh(ticks[-1], width, len(rows), motion.min(), color=GREY, alpha=0.13, lw=0)
        for y, (_, row) in enumerate(rows.iterrows(), start=top):
            _draw_branch(axes, y, row)
        top += len(rows) + 1
    if np.isfinite(reference):
        axes.axvline(reference, color="black", lw=0.8)
        low, high = _limits(axes, table[table["branch_set"].isin(sets[:_MOST_SETS])])
        axes.set_xlim(low, high)
        axes.set_xticks([x for x in axes.get_xticks() if max(0, low) <= x <= high])
    else:
        axes.set_xticks([])
    axes.set_yticks(ticks, map(plain, sets[:_MOST_SETS]))
    axes.set_ylim(top - 1, -1)
    axes.tick_params(axis="y", length=0)
    centres = ("average of runs", "base run") if about["swept"] else ("mean hazard", "base branch")
    centre = centres[about["kind"] != "conditional"]
    line = f"line: {centre}, {reference:.3g} {units}" if np.isfinite(reference) else "off the curve"
    notes = [line]
    if "lower" in table:
        notes.append("whiskers: 95% sampling interval")
    axes.set_xlabel(f"{about['imt']} ({units})\n{'; '.join(notes)}")
    title = f"{about['imt']} at {about['return_period']:,.0f} years, {about['site']}"
    title += f" (the widest {_MOST_SETS} of {len(sets)} sets)" if len(sets) > _MOST_SETS else ""
    axes.set_title(wrapped(title, about["method"], width=80), fontsize=9, loc="left")
    return axes


def _label(row: pd.Series, about: Mapping[Any, Any]) -> str:
    return f"{branch_label(about['keys'].get(row['branch_set'], []), row['branch'])}" + (
        "" if about["swept"] else f" (weight {row['weight']:.2g})"
    )


def _limits(axes: Axes, table: pd.DataFrame) -> tuple[float, float]:
    """The limits of the motion's axis, with room for each label beyond the end of its bar."""
    ends = table.filter(["reference", "motion", "lower", "upper"])
    letters = table["label"].str.len() + 2
    share = (letters * _LETTER_IN * axes.figure.dpi / axes.bbox.width).clip(upper=0.4)
    span = least = 0.04 * table["reference"].iloc[0]
    for _ in range(20):
        low = (ends.min(axis=1) - span * share.where(table["change"] < 0, 0.05)).min()
        high = (ends.max(axis=1) + span * share.where(table["change"] >= 0, 0.05)).max()
        span = max(high - low, least)
    return (low + high - span) / 2, (low + high + span) / 2


def _draw_branch(axes: Axes, y: int, row: pd.Series) -> None:
    label = plain(row["label"])
    if np.isnan(row["change"]):
        where = axes.get_yaxis_transform()
        axes.text(0.01, y, f"{label}: no value", transform=where, va="center", fontsize=8)
        return
    higher = row["change"] >= 0
    end = row["motion"]
    colour = ORANGE if higher else BLUE
    axes.barh(y, end - row["reference"], 0.7, row["reference"], color=colour, lw=0)
    if np.isfinite(row.get("lower", np.nan) + row.get("upper", np.nan)):
        axes.plot([row["lower"], row["upper"]], [y, y], color="black", lw=0.8)
        end = row["upper"] if higher else row["lower"]
    axes.annotate(
        label,
        (end, y),
        (3 if higher else -3, 0),
        textcoords="offset points",
        ha="left" if higher else "right",
        va="center",
        fontsize=8,
    )
