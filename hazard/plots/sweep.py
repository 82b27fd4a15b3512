"""The runs of a sweep side by side: each one's mean hazard, and never a mean over them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hazard.analysis import answers, component, selection, sweeps
from hazard.errors import InputError
from hazard.imt import canonical
from hazard.plots.curves import frame, panel_numbers
from hazard.plots.spectra import note_on, spectral_axes, spectrum_style
from hazard.plots.style import LegendEntry, legend, line_style, saved_figure, wrapped
from hazard.store.sweep import Member

MOST_RUNS = 30  # there are no more styles of line


def save_curves(
    members: Sequence[Member],
    path: Path,
    site: selection.Site,
    imt: str | None = None,
    by: str | None = None,
    base: Mapping[str, str] | None = None,
) -> None:
    """A panel for each measure. With `by`, only the runs that differ in that key."""
    if base and not by:
        raise InputError("a base belongs to curves by one swept key; name it with --by")
    members = _few(sweeps.varying(members, by, base or {}) if by else members)
    here = [selection.at_site(own.dataset[["mean_rate"]], site).compute() for own in members]
    imts = list(dict.fromkeys(name for own in here for name in own["imt"].values.tolist()))
    if imt is not None:
        if canonical(imt) not in imts:
            raise InputError(f"no run has {canonical(imt)}; they have {', '.join(imts)}")
        imts = [canonical(imt)]
    shown = [imts[number] for number in panel_numbers(len(imts))]
    some = f" ({len(shown)} of {len(imts)} measures)" if len(shown) < len(imts) else ""
    title = f"Each run's mean hazard curve at {_where(here)}{some}"
    with _panels(path, len(shown), members, here, line_style, title) as panels:
        for axes, name in zip(panels, shown, strict=True):
            curves = {i: own.sel(imt=name) for i, own in enumerate(here) if name in own["imt"]}
            rates = [own["mean_rate"] for own in curves.values()]
            every = xr.concat(rates, "run", join="outer", coords="minimal", compat="override")
            frame(axes, every.to_dataset().assign_attrs(here[0].attrs), every.values)
            for number, own in curves.items():
                axes.plot(own["level"].values, own["mean_rate"].values, **line_style(number))


def save_spectra(
    members: Sequence[Member],
    path: Path,
    site: selection.Site,
    return_period: float | None = None,
    quantile: float | None = None,
) -> None:
    """A panel for each return period."""
    members = _few(members)
    stored = sorted({years for own in members for years in own.dataset.attrs["return_periods"]})
    periods = stored if return_period is None else [return_period]
    spectra = [answers.spectra(own.dataset, site, periods, quantile) for own in members]
    here = [selection.at_site(own.dataset, site) for own in members]
    periods_s = np.unique(np.concatenate([own["period"].values for own in spectra]))
    title = f"Each run's uniform hazard spectrum at {_where(here)}, {spectra[0].attrs['statistic']}"
    fewest = min(own.sizes["period"] for own in spectra)
    style = partial(spectrum_style, fewest)
    note = note_on(fewest, component.of_run(*(own.attrs for own in here)))
    with _panels(path, len(periods), members, here, style, title, *note.splitlines()) as panels:
        for axes, years in zip(panels, periods, strict=True):
            each = [own.sel(return_period=years) for own in spectra]
            for number, own in enumerate(each):
                axes.plot(own["period"].values, own.values, **style(number))
            motion = np.concatenate([own.values for own in each])
            spectral_axes(axes, periods_s, np.nanmax(motion, initial=0))
            axes.set_title(
                f"{years:,.0f} years" + " (gaps: off the curve)" * bool(np.isnan(motion).any())
            )


def _few(members: Sequence[Member]) -> Sequence[Member]:
    if len(members) > MOST_RUNS:
        raise InputError(
            f"{len(members):,} runs are too many for one figure, which tells {MOST_RUNS} apart; "
            "draw curves --by one key, the tornado, or one run's folder"
        )
    return members


def _places(here: Sequence[xr.Dataset]) -> list[str]:
    return [
        f"{own['site_name'].values} ({float(own['lon']):g}, {float(own['lat']):g})" for own in here
    ]


def _where(here: Sequence[xr.Dataset]) -> str:
    return selection.site_label(here[0]) if len(set(_places(here))) == 1 else "its own site"


@contextmanager
def _panels(
    path: Path,
    count: int,
    members: Sequence[Member],
    here: Sequence[xr.Dataset],
    style: Callable[[int], dict[str, Any]],
    *title: str,
) -> Iterator[list[Axes]]:
    """Axes in which the caller draws each run in its `style`, above a legend of the runs."""
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    places = _places(here)
    names = [
        f"{own.number}: {sweeps.run_label(own)}" + f", at {place}" * (len(set(places)) > 1)
        for own, place in zip(members, places, strict=True)
    ]
    lines = math.ceil(len(names) / columns) * math.ceil(max(map(len, names)) / 60)
    with saved_figure(path, 1.5 + 4 * columns, 0.7 + 3.6 * rows + 0.2 * lines) as figure:
        panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
        yield panels
        keys: list[LegendEntry] = [
            (Line2D([], [], **style(number)), name) for number, name in enumerate(names)
        ]
        legend(figure, keys, width=60, loc="outside lower center", ncols=columns)
        figure.suptitle(wrapped(*title, width=20 + 50 * columns).strip())
