"""A forecast: for each segment in turn, a bar for each model."""

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hazard.occurrence.segments import ORDER
from hazard.plots.style import GREY, PALETTE, plain, saved_figure

_COLOURS = dict(zip(ORDER, (GREY, *PALETTE), strict=False))
_MOST_SEGMENTS = 100


def save_forecast(probability: pd.DataFrame, title: str, path: Path) -> None:
    with saved_figure(path, min(max(7.5, 1 + 0.9 * len(probability)), 30), 4.6) as figure:
        draw_forecast(figure.add_subplot(), probability, title)


def draw_forecast(axes: Axes, probability: pd.DataFrame, title: str) -> None:
    """Draw a table with a row for each segment, in order along the arc, and a column a model."""
    shown = probability.iloc[:_MOST_SEGMENTS]
    if len(shown) < len(probability):
        title += f" (the first {len(shown)} of {len(probability):,} segments)"
    places = np.arange(len(shown))
    width = 0.8 / shown.shape[1]
    for i, model in enumerate(shown):
        centres = places - 0.4 + (i + 0.5) * width
        axes.bar(centres, shown[model], width, color=_COLOURS[model], label=model, lw=0)
        for centre in centres[shown[model].isna()]:  # or a missing bar would read as zero
            axes.text(centre, 0, " n/a", rotation=90, ha="center", va="bottom", fontsize=7)
    level = len(shown) <= 30 and all(len(word) <= 12 for word in " ".join(shown.index).split())
    labels = [plain(textwrap.fill(name, 12 if level else 30, max_lines=3)) for name in shown.index]
    axes.set_xticks(places, labels, rotation=0 if level else 90, fontsize=8)
    axes.tick_params(axis="x", length=0)
    axes.set_xlim(-0.6, len(shown) - 0.4)
    axes.set_ylim(0, min(1.15 * shown.fillna(0).to_numpy().max(), 1) or 1)
    axes.set_ylabel("Probability")
    axes.grid(axis="y", alpha=0.3)
    axes.set_axisbelow(True)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(ORDER), frameon=False)
    axes.set_title(plain(title), fontsize=9, loc="left", pad=28)
