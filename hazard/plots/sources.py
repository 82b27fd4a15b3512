"""A map of a study's sources, as written before any branch changes them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hazard.analysis import selection
from hazard.arrays import Floats
from hazard.errors import InputError, suggest
from hazard.geometry import sphere
from hazard.plots import basemap
from hazard.plots.style import (
    BLUE,
    ORANGE,
    LegendEntry,
    axes_or_new,
    line_style,
    saved_figure,
    wrapped,
)
from hazard.sources import Source
from hazard.sources.area import AreaSource
from hazard.sources.base import OnSurfaces
from hazard.store.reader import settings_of
from hazard.study.schema import Study
from hazard.tables import Inputs

_SIZE_IN = (7, 6.5)
_MOST_NAMED = 12
# Grey, so that faults and zones have the colours to themselves; and without its dark end.
_RATES = ListedColormap(matplotlib.colormaps["Greys"](np.linspace(0.06, 0.62, 128)))
_DEPTHS = "#5E3C99"


class _Outline(NamedTuple):
    """A fault's top edge with the ground above it, or a zone's edge alone, as lon and lat."""

    source: str
    line: Floats
    ground: Floats | None


class _Gridded(NamedTuple):
    """The gridded sources of one region. Those of several are never added together."""

    label: str
    cells: pd.DataFrame
    smallest: set[float]  # of their magnitudes


class _Map(NamedTuple):
    title: str
    outlines: list[_Outline]
    layers: list[_Gridded]  # the most active first


def plot_sources(run: selection.Run, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a map of the sites and the sources, before any branch changes them.

    The gridded sources of the most active region show their summed rates, and contours of depth
    where they form one surface; those of other regions show only their extent. Zones show their
    outlines, and faults their traces and, shaded, the ground above them. The study's input files
    are read again.

    Parameters
    ----------
    run
        A run's folder, or its dataset.
    source
        The name of the one source to draw; by default all are.
    ax
        The axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> hazard.plots.plot_sources(run).get_title()
    "Sources of the run 'watana'"
    """
    dataset = selection.with_sites(selection.as_dataset(run))
    found = _read(dataset, source)
    axes = axes_or_new(ax, *_SIZE_IN)
    _draw(axes, dataset, found.outlines, found.layers)
    axes.set_title(wrapped(found.title), fontsize="medium")
    return axes


def save_sources(dataset: xr.Dataset, source: str | None, path: Path) -> None:
    """With a panel for each region that has gridded sources."""
    found = _read(dataset, source)
    count = max(len(found.layers), 1)
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    with saved_figure(path, _SIZE_IN[0] * columns, _SIZE_IN[1] * rows) as figure:
        for number in range(count):
            axes = figure.add_subplot(rows, columns, number + 1)
            layers = found.layers[number:] + found.layers[:number]
            _draw(axes, dataset, found.outlines, layers)
            shaded = f"; shaded: {layers[0].label}" if count > 1 else ""
            axes.set_title(wrapped(found.title + shaded), fontsize="medium")


def _read(dataset: xr.Dataset, only: str | None) -> _Map:
    sources: dict[str, Source] = dict(settings_of(dataset).checked(Study).sources)
    if only is not None and only not in sources:
        raise InputError(f"no source '{only}'; {suggest(only, sources)}")
    sources = sources if only is None else {only: sources[only]}
    inputs = Inputs()
    outlines = []
    regions = defaultdict(list)
    for name, source in sources.items():
        outlines += (own := _outlines(name, source, inputs))
        if not own:
            regions[source.region].append(name)
    layers = [
        _Gridded(
            f"{', '.join(names) if len(names) <= 3 else f'{len(names):,} sources'} ({region})",
            _cells([sources[name] for name in names], inputs),
            {sources[name].mfd.smallest for name in names},
        )
        for region, names in regions.items()
    ]
    selection.check_inputs(dataset, inputs.sha256)
    title = f"{f'Source {only}' if only else 'Sources'} of the run '{dataset.attrs['name']}'"
    return _Map(title, outlines, sorted(layers, key=lambda own: -own.cells["rate"].sum()))


def _draw(
    axes: Axes, dataset: xr.Dataset, outlines: list[_Outline], layers: list[_Gridded]
) -> None:
    """The first of `layers` is shaded."""
    every_lon = [
        dataset["lon"].values,
        *(own.cells["lon"] for own in layers),
        *(own.line[:, 0] for own in outlines),
    ]
    lon, *others = np.split(
        basemap.unbroken(np.concatenate(every_lon)), np.cumsum(list(map(len, every_lon)))[:-1]
    )
    keys: list[LegendEntry] = []
    for number, (layer, x) in enumerate(zip(layers, others, strict=False)):
        own = layer._replace(cells=layer.cells.assign(lon=x))
        keys += _draw_extent(axes, own, number) if number else _draw_cells(axes, own)
    keys += _draw_outlines(axes, outlines, others[len(layers) :])
    lat = dataset["lat"].values
    few = dataset.sizes["site"] <= basemap.FEW_POINTS
    marks: dict[str, Any] = {"marker": "^", "mec": "white", "ms": 8, "zorder": 5}
    marks = marks if few else {"marker": ".", "ms": 2, "mew": 0, "rasterized": True}
    keys.append((axes.plot(lon, lat, "k", ls="", **marks)[0], "sites"))
    axes.use_sticky_edges = False
    basemap.as_map(axes)
    if few:
        lines = zip(others[len(layers) :], outlines, strict=True)
        avoided = [np.column_stack([x, own.line[:, 1]]) for x, own in lines]
        basemap.name_points(axes, lon, lat, dataset["site_name"].values, avoided)
    basemap.legend_below(axes, keys)


def _draw_outlines(axes: Axes, outlines: list[_Outline], lons: list[Floats]) -> list[LegendEntry]:
    """Each source in a style of its own, or of many, the faults in one and the zones in another."""
    named = len({own.source for own in outlines}) <= _MOST_NAMED
    groups = defaultdict(list)
    for own, lon in zip(outlines, lons, strict=True):
        groups[own.source if named else "", own.ground is not None].append((own, lon))
    keys: list[LegendEntry] = []
    for number, ((name, is_fault), members) in enumerate(groups.items()):
        style = line_style(number) if named else {"color": ORANGE if is_fault else BLUE}
        width = (2.2 if is_fault else 1.2) if named else 0.9
        # One line with gaps, since thousands of lines are slow.
        gap = [np.nan]
        x = np.concatenate([part for _, lon in members for part in (lon, gap)])
        y = np.concatenate([part for own, _ in members for part in (own.line[:, 1], gap)])
        axes.plot(x, y, color="white", lw=width + 1, alpha=0.8, zorder=3.9)
        (drawn,) = axes.plot(x, y, lw=width, zorder=4 if is_fault else 4.1, **style)
        # The ground above it: a subduction interface passes under sites far from its trace.
        above = [
            np.column_stack([sphere.wrap_lon(own.ground[:, 0], lon[0]), own.ground[:, 1]])
            for own, lon in members
            if own.ground is not None
        ]
        if above:
            axes.add_collection(
                PolyCollection(above, fc=style["color"], alpha=0.2, lw=0, zorder=1.5)
            )
        count = len({own.source for own, _ in members})
        kind = ("fault" if is_fault else "zone") + "s" * (count > 1)
        keys.append((drawn, name or f"{count:,} {kind}"))
    return keys


def _outlines(name: str, source: Source, inputs: Inputs) -> list[_Outline]:
    if isinstance(source, OnSurfaces):
        return [
            _Outline(name, _great_circles(own.top[:, :2].tolist()), own.outline)
            for own in source.fault_sections(inputs)
        ]
    if isinstance(source, AreaSource):
        corners = [corner[:2] for corner in [*source.polygon, source.polygon[0]]]
        return [_Outline(name, _great_circles(corners), None)]
    return []


def _great_circles(corners: Sequence[Sequence[float]]) -> Floats:
    """A long edge bends on this map, and may pass on the other side of a site."""
    xyz_km = sphere.to_xyz_km(*np.transpose(corners))
    steps = np.linspace(0, len(corners) - 1, 16 * (len(corners) - 1) + 1)
    along = [np.interp(steps, np.arange(len(corners)), axis) for axis in xyz_km.T]
    return np.column_stack(sphere.to_lon_lat(np.column_stack(along)))


def _cells(sources: list[Source], inputs: Inputs) -> pd.DataFrame:
    """One row for each epicentre. Its depth is NaN if earthquakes there have several."""
    parts = [np.empty((4, 0))]
    for source in sources:
        own = source.resolved(inputs).cells(inputs)
        place = sphere.wrap_lon(own.lon).round(6), own.lat.round(6), own.depth_km
        parts.append(np.array([*place, own.rate * source.rate_scale]))
    table = pd.DataFrame(np.hstack(parts).T, columns=["lon", "lat", "depth", "rate"])
    at = table.groupby(["lon", "lat"])
    depth = at["depth"].min().where(at["depth"].nunique() == 1)
    return pd.DataFrame({"rate": at["rate"].sum(), "depth": depth}).reset_index()


def _draw_extent(axes: Axes, layer: _Gridded, number: int) -> list[LegendEntry]:
    hull = shapely.MultiPoint(layer.cells[["lon", "lat"]].to_numpy()).convex_hull
    x, y = shapely.get_coordinates(hull).T
    style: dict[str, Any] = {"color": "black", "lw": 0.8, "ls": (0, (2 * number, 2)), "zorder": 3}
    return [(axes.plot(x, y, marker="+" * (len(x) == 1), **style)[0], f"extent of {layer.label}")]


def _draw_cells(axes: Axes, layer: _Gridded) -> list[LegendEntry]:
    cells = layer.cells
    lon, lat, rate, depth = (cells[name].to_numpy() for name in ("lon", "lat", "rate", "depth"))
    highest = rate.max() or 1
    scale = LogNorm(highest / 1000, highest)
    drawn = basemap.draw_values(
        axes, lon, lat, np.maximum(rate, highest / 1000), cmap=_RATES, norm=scale
    )
    above = f" of M{min(layer.smallest):g} and up" if len(layer.smallest) == 1 else ""
    basemap.colour_bar(axes, drawn, f"Earthquakes{above} a year, in each cell", extend="min")
    keys: list[LegendEntry] = [(Patch(color=_RATES(0.6)), f"rates of {layer.label}")]
    surface = basemap.lattice(lon, lat, depth)
    if surface is None or np.isnan(depth).any() or np.ptp(depth) < 1:
        return keys
    contours = axes.contour(*surface, 6, colors=_DEPTHS, linewidths=0.7, zorder=3)
    for label in axes.clabel(contours, fmt="%g", fontsize="x-small", colors=_DEPTHS):
        label.set_bbox(basemap.BEHIND_TEXT)
    return [*keys, (Line2D([], [], color=_DEPTHS, lw=0.7), "their depth (km)")]
