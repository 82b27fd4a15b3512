"""Cumulative moment against the plate rate, as in Figure 3.4.7 of Jacob and Hauksson (1983)."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from hazard.occurrence.ledger import MOMENT, Ledger
from hazard.occurrence.moment import moment_magnitude
from hazard.occurrence.segment_table import RATE
from hazard.plots.style import BLUE, GREY, ORANGE, plain, saved_figure

_LABELLED_SHARE = 0.05  # of the axis: a lower step has no room for its words


def save_ledger(ledger: Ledger, start_year: float, title: str, path: Path) -> None:
    with saved_figure(path, 7.5, 5) as figure:
        draw_ledger(figure.add_subplot(), ledger, start_year, title)


def draw_ledger(axes: Axes, ledger: Ledger, start_year: float, title: str) -> None:
    """Draw the release of all the segments together."""
    parts = ledger.since(start_year)
    steps = parts.groupby("year")[MOMENT].sum()
    ends = np.array([start_year, ledger.end_year])
    span_years = ledger.end_year - start_year
    plate_rate = ledger.segments[RATE].sum()
    unit = 10.0 ** math.floor(math.log10(max(steps.sum(), plate_rate * span_years)))
    years = np.r_[start_year, steps.index, ledger.end_year]
    released = np.r_[0, steps.cumsum(), steps.sum()] / unit
    stored = plate_rate * (years - start_year) / unit

    axes.step(years, released, where="post", color="black", lw=2, label="Released", zorder=3)
    if parts["inferred"].any():
        inferred = (parts[MOMENT] * parts["inferred"]).groupby(parts["year"]).sum()
        of_which = np.r_[0, inferred.cumsum(), inferred.sum()] / unit
        label = "of which inferred from the quiet that followed"
        axes.fill_between(years, of_which, step="post", color=GREY, alpha=0.2, lw=0, label=label)
    mean_rate = f"Mean release, {steps.sum() / span_years:.2g} dyn cm a year"
    axes.plot(ends, released[[0, -1]], color=BLUE, lw=1, label=mean_rate)
    plate = f"Plate rate, {plate_rate:.2g} dyn cm a year"
    axes.plot(ends, stored[[0, -1]], color=ORANGE, lw=1.2, label=plate)
    # The staircase is highest just after a step, and lowest just before one.
    offsets = (released - stored).max(), (np.r_[0, released[:-1]] - stored).min()
    for offset, bounds in zip(offsets, ["The same, bounding the release", None], strict=True):
        axes.plot(ends, stored[[0, -1]] + offset, color=ORANGE, lw=0.8, ls="--", label=bounds)

    events = parts.groupby("year")["event"].nunique()
    top = 1.08 * max(released[-1], stored[-1])
    for year, moment, after in zip(steps.index, steps, released[1:-1], strict=True):
        if moment / unit > _LABELLED_SHARE * top:
            early = year < start_year + 0.15 * span_years
            several = f"{events[year]} events, together " if events[year] > 1 else ""
            axes.annotate(
                f"{year:.6g}, {several}Mw {float(moment_magnitude(moment)):.1f}",
                (year, after - moment / unit / 2),
                xytext=(4 if early else -4, 0),
                textcoords="offset points",
                ha="left" if early else "right",
                va="center",
                fontsize=8,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
            )
    axes.set_xlim(start_year - 0.01 * span_years, ledger.end_year)
    axes.set_ylim(0, top)
    axes.set_xlabel("Year")
    axes.set_ylabel(f"Cumulative moment ($10^{{{round(math.log10(unit))}}}$ dyn cm)")
    axes.legend(loc="upper left", frameon=False)
    axes.set_title(plain(title), loc="left")
