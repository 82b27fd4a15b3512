"""Uniform hazard spectra."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from hazard.analysis import answers, selection
from hazard.arrays import Floats
from hazard.plots.style import GREY, axes_or_new, legend, line_style, saved_figure, wrapped

_SIZE_IN = 6, 4.2
_FEWEST_JOINED = 4  # a line through fewer periods would miss the peak, and pass for a spectrum
_MARKERS = "osD^v"
_ROUND_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)


def plot_spectra(
    run: selection.Run,
    site: selection.Site = None,
    return_period: ArrayLike | None = None,
    *,
    quantile: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw uniform hazard spectra at one site. They hold only PGA and SA.

    Parameters
    ----------
    run : Dataset or path
        A finished run, or its folder.
    site : str or int, optional
        A name, a number, or "lon,lat" for the nearest; by default the first.
    return_period : array_like, optional
        One or more, in years; by default the study's `return_periods`.
    quantile : float, optional
        One of the run's fractiles, such as 0.84, in place of the mean hazard.
    ax : Axes, optional
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> hazard.plots.plot_spectra(run, "Watana", [475, 2475]).get_title()
    'Uniform hazard spectra at Watana, mean hazard'
    """
    spectra = answers.spectra(run, site, return_period, quantile)
    return _draw(axes_or_new(ax, *_SIZE_IN), spectra)


def save_spectra(spectra: xr.DataArray, path: Path) -> None:
    with saved_figure(path, *_SIZE_IN) as figure:
        _draw(figure.add_subplot(), spectra)


def _draw(axes: Axes, spectra: xr.DataArray) -> Axes:
    periods_s = spectra["period"].values
    keys = []
    for number, years in enumerate(spectra["return_period"].values):
        motion = spectra.isel(return_period=number).values
        (line,) = axes.plot(periods_s, motion, **spectrum_style(len(periods_s), number))
        unknown = " (gaps: off the curve)" if np.isnan(motion).any() else ""
        keys.append((line, f"{years:,.0f} years{unknown}"))
    spectral_axes(axes, periods_s, np.nanmax(spectra.values, initial=0))
    axes.set_title(wrapped(spectra.attrs["title"], width=60), fontsize="medium")
    note = note_on(len(periods_s), spectra.attrs["component"])
    axes.annotate(
        wrapped(*note.splitlines(), width=90),
        (0.5, 0),
        (0, -4),
        xycoords=axes.xaxis.label,
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize="small",
        color=GREY,
    )
    legend(axes, keys[::-1], loc="best")
    return axes


def spectrum_style(periods: int, number: int) -> dict[str, Any]:
    if periods >= _FEWEST_JOINED:
        return line_style(number) | {"marker": "o", "ms": 3}
    return line_style(number) | {"marker": _MARKERS[number % len(_MARKERS)], "ms": 6, "ls": ""}


def note_on(periods: int, component: str) -> str:
    note = f"Horizontal component: {component}."
    if periods < _FEWEST_JOINED:
        note += "\nToo few periods to show a spectrum's shape; add some to imts."
    return note


def spectral_axes(axes: Axes, periods_s: Floats, highest_g: float) -> None:
    # Linear up to the first period, so that PGA has a place at zero.
    first = periods_s[periods_s > 0].min(initial=1)
    axes.set_xscale("symlog", linthresh=first, linscale=0.3)
    ticks = [x for x in _ROUND_S if first <= x <= periods_s[-1]]
    if periods_s[0] == 0:
        ticks.insert(0, 0)
    ticks = periods_s.tolist() if len(periods_s) <= 4 or len(ticks) < 2 else ticks
    axes.set_xticks(ticks, [f"{x:g}" if x else "PGA" for x in ticks])
    axes.set(xlabel="Period (s)", ylabel="Spectral acceleration, 5% damped (g)")
    axes.set_ylim(0, 1.1 * highest_g or 1)
    axes.grid(color="#E5E5E5", lw=0.5)
