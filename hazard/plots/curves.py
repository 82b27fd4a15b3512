"""Hazard curves: with their fractiles, by the branches of a set, or by source."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from hazard.analysis import selection, window
from hazard.analysis.labels import branch_label, keys_by_set
from hazard.analysis.motion import motion_g
from hazard.analysis.shares import source_rates
from hazard.analysis.tornado import Kind, branch_curves
from hazard.errors import InputError, suggest
from hazard.imt import kind, units
from hazard.plots.style import (
    BLUE,
    GREY,
    LegendEntry,
    axes_or_new,
    legend,
    line_style,
    saved_figure,
    wrapped,
)
from logic_trees.tree import Label

_MOST_PANELS = 12
_MOST_SOURCES = 10
_KEYS_INSIDE = 6


class _Drawn(NamedTuple):
    keys: list[LegendEntry]
    title: str
    note: str = ""


def plot_curves(
    run: selection.Run,
    site: selection.Site = None,
    imt: str | float | None = None,
    *,
    by: str | None = None,
    kind: Kind | None = None,
    base: Mapping[str, Label] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean hazard curve and its fractiles, with the study's return periods marked.

    Parameters
    ----------
    run : Dataset or path
        A finished run, or its folder.
    site : str or int, optional
        A name, a number, or "lon,lat" for the nearest; by default the first.
    imt : str or float, optional
        "PGA", "PGV", "SA(1.0)" or a period in seconds; by default the first.
    by : str, optional
        "source" draws each source's part of the mean. A branch set's name draws a curve for each
        of its branches.
    kind, base : optional
        With a branch set, how the other sets are held, as for `hazard.tornado`.
    ax : Axes, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> axes = hazard.plots.plot_curves(run, "Watana", "PGA", by="mmax")
    >>> axes.get_xlabel()
    'PGA (g)'
    """
    here = selection.at_imt(selection.at_site(selection.as_dataset(run), site), imt)
    axes = axes_or_new(ax, 6, 4.8)
    drawn = _draw(axes, here, by, kind, base)
    legend(axes, drawn.keys, loc="upper right", fontsize="small", frameon=False)
    axes.set_title(wrapped(drawn.title, drawn.note, width=60).strip(), fontsize="medium")
    return axes


def save_curves(
    at_site: xr.Dataset,
    path: Path,
    by: str | None = None,
    kind: Kind | None = None,
    base: Mapping[str, Label] | None = None,
) -> None:
    """Draw one panel for each IMT, or for an even choice of very many."""
    count = at_site.sizes.get("imt", 1)
    imts = panel_numbers(count)
    columns = min(len(imts), 3)
    rows = math.ceil(len(imts) / columns)
    # Chosen once, so that a source has one colour in every panel.
    sources = _strongest_sources(at_site) if by == "source" else None
    with saved_figure(path, 1 + 4 * columns, 0.5 + 3.8 * rows) as figure:
        for panel, imt in enumerate(imts, start=1):
            here = at_site.isel(imt=imt, missing_dims="ignore")
            drawn = _draw(figure.add_subplot(rows, columns, panel), here, by, kind, base, sources)
        if len(drawn.keys) <= _KEYS_INSIDE:
            legend(figure.axes[0], drawn.keys, loc="upper right", fontsize="small", frameon=False)
        else:
            legend(figure, drawn.keys, loc="outside lower center", ncols=2 * columns)
        some = f" ({len(imts)} of {count} measures)" if len(imts) < count else ""
        figure.suptitle(wrapped(drawn.title + some, drawn.note, width=10 + 50 * columns).strip())


def panel_numbers(count: int) -> list[int]:
    """Of the measures that get a panel: all, or an even choice of very many."""
    return np.unique(np.linspace(0, count - 1, _MOST_PANELS).round().astype(int)).tolist()


def _draw(
    axes: Axes,
    here: xr.Dataset,
    by: str | None,
    kind: Kind | None,
    base: Mapping[str, Label] | None,
    sources: list[str] | None = None,
) -> _Drawn:
    if by in (None, "source") and (kind or base):
        raise InputError("a kind or a base branch belongs to curves by a branch set; name the set")
    title = f"Hazard curves at {selection.site_label(here)}"
    title += f" for {window.describe(here)}" if window.describe(here) else ""
    if by is None:
        return _Drawn(_with_fractiles(axes, here), title)
    if by == "source":
        keys = _by_source(axes, here, sources or _strongest_sources(here))
        return _Drawn(keys, f"{title}, by source")
    names = [s.name for s in selection.end_branches(here)[0].sets]
    if by not in names:
        raise InputError(f"no branch set '{by}'; {suggest(by, [*names, 'source'])}")
    bars, reference, _, held = branch_curves(here, kind, base)
    bars = [bar for bar in bars if bar.branch_set == by]
    set_keys = keys_by_set(here.attrs["study"])
    levels = frame(axes, here, np.array([reference, *(bar.value for bar in bars)]))
    keys = []
    if not held:
        (line,) = axes.plot(levels, reference, "k", lw=1, zorder=3)
        keys.append((line, "mean"))
    for number, bar in enumerate(bars):
        (line,) = axes.plot(levels, bar.value, **line_style(number))
        undrawn = ": no sample" if np.isnan(bar.value).all() else ""
        keys.append(
            (line, f"{branch_label(set_keys[by], bar.branch)} (weight {bar.weight:.2g}){undrawn}")
        )
    others = [
        f"{name} {branch_label(set_keys[name], label)}"
        for name, label in held.items()
        if name != by
    ]
    note = f"with {', '.join(others)}" if others else "with the other sets at their weights"
    return _Drawn([*keys], f"{title}, by {by}", note if len(names) > 1 else "")


def _with_fractiles(axes: Axes, here: xr.Dataset) -> list[LegendEntry]:
    quantiles = here["quantile"].values.reshape(-1)
    mean = here["mean_rate"].values
    fractiles = here["quantile_rate"].values.reshape(len(quantiles), -1)
    levels = frame(axes, here, np.array([mean, *fractiles]))
    keys: list[LegendEntry] = [(axes.plot(levels, mean, "k", zorder=3)[0], "mean")]
    if here["weight"].size == 1:
        return keys
    pairs = len(quantiles) // 2
    for i in range(pairs):
        alpha = 0.15 + 0.25 * i / pairs
        band = axes.fill_between(
            levels, fractiles[i], fractiles[-1 - i], color=BLUE, alpha=alpha, lw=0
        )
        keys.append((band, f"{100 * quantiles[i]:g}% to {100 * quantiles[-1 - i]:g}% fractiles"))
    if len(quantiles) % 2:
        (line,) = axes.plot(levels, fractiles[pairs], color=BLUE, ls="--", lw=1)
        keys.append((line, f"{100 * quantiles[pairs]:g}% fractile"))
    return keys


def _strongest_sources(at_site: xr.Dataset) -> list[str]:
    """Rank the sources by the largest share that each takes of any rate that the figure shows."""
    mean = at_site["mean_rate"].compute()
    share = source_rates(at_site).compute() / mean.where(mean > _floor(at_site))
    best = share.fillna(0).max(mean.dims).to_series().sort_values(ascending=False, kind="stable")
    # If some are left out, their sum takes the last place.
    count = _MOST_SOURCES - 1 if len(best) > _MOST_SOURCES else _MOST_SOURCES
    return best.index[:count].tolist()


def _by_source(axes: Axes, here: xr.Dataset, names: list[str]) -> list[LegendEntry]:
    rate = source_rates(here).compute()
    mean = here["mean_rate"].values
    levels = frame(axes, here, mean[None])
    keys: list[LegendEntry] = [(axes.plot(levels, mean, "k", lw=2)[0], "all sources")]
    for number, name in enumerate(names):
        keys.append((axes.plot(levels, rate.sel(source=name), **line_style(number))[0], name))
    rest = rate.drop_sel(source=names)
    if rest.sizes["source"]:
        (line,) = axes.plot(levels, rest.sum("source"), color=GREY)
        keys.append((line, f"{rest.sizes['source']:,} others"))
    return keys


def _floor(curves: xr.Dataset) -> float:
    return 0.01 / max(curves.attrs["return_periods"])


def frame(
    axes: Axes, here: xr.Dataset, rates: Float[np.ndarray, "curve level"]
) -> Float[np.ndarray, " level"]:
    """Set the scales, labels and return periods that suit `rates`, and give the levels."""
    levels = here["level"].values
    periods = here.attrs["return_periods"]
    floor = _floor(here)
    # IMTs share their levels, so g and cm/s each need only a part of them.
    seen = np.flatnonzero((rates > floor).any(axis=0))
    right = levels[min(seen[-1] + 1, len(levels) - 1) if len(seen) else -1]
    known = ~np.isnan(rates[0])  # the runs of a sweep may differ in their levels
    design = motion_g(rates[0][known], levels[known], min(periods)) if known.any() else np.nan
    left = max(levels[0], np.fmin(right / 2000, design / 2))
    highest = np.nanmax(rates[:, levels >= left], initial=0)
    # Limits come first, so that a curve of zeros is an empty panel and not a warning.
    axes.set(xlim=(left / 1.05, right * 1.05), ylim=(floor, max(2 * highest, 3 / min(periods))))
    axes.set(xscale="log", yscale="log")
    for years in periods:
        axes.axhline(1 / years, color=GREY, lw=0.6, ls=":")
        axes.annotate(
            f"{years:,.0f} years" if years >= 10 else f"{years:g} years",
            (0, 1 / years),
            (3, 1),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            va="bottom",
            color=GREY,
            fontsize="small",
        )
    imt = str(here["imt"].values)
    if not kind(imt).lognormal:
        axes.set(xscale="linear")
    elif right < 300 * left:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=f"{imt} ({units(imt)})", ylabel="Annual rate of exceedance")
    return levels
