"""The conditional spectrum, over the uniform hazard spectrum."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from hazard.plots.spectra import spectral_axes
from hazard.plots.style import BLUE, GREY, LegendEntry, legend, saved_figure, wrapped

_FEWEST_FOR_A_LINE = 3


def save_conditional(table: pd.DataFrame, title: str, path: Path) -> None:
    about = table.attrs
    rows = table.assign(uniform=about["uniform_g"]).dropna(subset="period").sort_values("period")
    period_s = rows["period"].to_numpy()
    median = rows["median_g"].to_numpy()
    low, high = (median * np.exp(sign * rows["sigma"].to_numpy()) for sign in (-1, 1))
    joined = len(rows) >= _FEWEST_FOR_A_LINE
    with saved_figure(path, 6.5, 4.2) as figure:
        axes = figure.add_subplot()
        (line,) = axes.plot(period_s, median, "o-" if joined else "o", c=BLUE, ms=3)
        band = (
            axes.fill_between(period_s, low, high, color=BLUE, alpha=0.18, lw=0)
            if joined
            else axes.vlines(period_s, low, high, BLUE, alpha=0.4, lw=4)
        )
        keys: list[LegendEntry] = [(line, "Conditional mean"), (band, "One sigma either side")]
        if not math.isnan(years := about["return_period"]):
            (uniform,) = axes.plot(
                period_s, rows["uniform"], "s--" if joined else "s", c=GREY, ms=3
            )
            keys.insert(0, (uniform, f"Uniform hazard, {years:,.0f} years"))
        spectral_axes(axes, period_s, np.nanmax([high, rows["uniform"]]))
        axes.set_title(wrapped(title, width=90), fontsize="medium")
        legend(axes, keys, loc="best")
