"""Axes of longitude and latitude, in true proportion at their middle, with coastlines."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from hazard.arrays import Floats
from hazard.geometry import sphere
from hazard.geometry.rows import find_rows, unbroken_lon
from hazard.plots.coast import coastlines
from hazard.plots.style import LegendEntry, legend, plain

UNKNOWN = "#DDDDDD"
FEW_POINTS = 20
BEHIND_TEXT = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 0.8}

_LEAST_SPAN_DEG = 2.0
_NARROWEST = 0.4
_LEAST_SHRINK = 0.85


def unbroken(lon: ArrayLike) -> Floats:
    """Shift longitudes by whole turns, so that the date line cannot split a map."""
    return unbroken_lon(sphere.wrap_lon(np.asarray(lon, float).round(6)).round(6))


def lattice(
    lon: Floats, lat: Floats, values: ArrayLike
) -> tuple[Floats, Floats, Float[np.ndarray, "lat lon"]] | None:
    """Longitudes, latitudes and values, if the points fill enough of a regular grid."""
    rows = find_rows(lon, lat)
    if rows is None or min(len(rows.lat), len(rows.lon)) < 2:
        return None
    if len(lon) <= FEW_POINTS and len(lon) < len(rows.lat) * len(rows.lon):
        return None
    grid = np.full((len(rows.lat), len(rows.lon)), np.nan)
    grid[rows.row, rows.column] = values
    return rows.lon, rows.lat, grid


def draw_values(axes: Axes, lon: Floats, lat: Floats, values: Floats, **style: Any) -> Collection:
    """Draw cells if the points lie on a lattice, and else dots. Unknown values are grey."""
    if cells := lattice(lon, lat, values):
        if np.isnan(values).any() and (present := lattice(lon, lat, 1)):
            axes.pcolormesh(*present, cmap=ListedColormap([UNKNOWN]), rasterized=True)
        return axes.pcolormesh(*cells, rasterized=True, **style)
    size = float(np.clip(20_000 / len(values), 1, 80))
    few = len(values) <= FEW_POINTS
    dots: dict[str, Any] = {"zorder": 3 if few else 1, "rasterized": len(values) > 5000}
    axes.margins(0.2 if few else 0.05)
    axes.scatter(lon, lat, size, UNKNOWN, lw=float(few), edgecolors="black", **dots)
    return axes.scatter(lon, lat, size, values, lw=0, **dots, **style)


def name_points(
    axes: Axes, lon: Floats, lat: Floats, names: Iterable[object], lines: Sequence[Floats] = ()
) -> None:
    """Put each name at the nearest place that is on the map and covers no other, nor a point.

    Of the nearest few such places, it takes the one that hides least of `lines`.
    """
    axes.apply_aspect()
    # In points. The layout is not yet made, and may shrink the map.
    size = _LEAST_SHRINK * np.array(axes.bbox.size) * 72 / axes.figure.dpi
    places = axes.transLimits.transform(np.column_stack([lon, lat])) * size
    drawn = axes.transLimits.transform(np.vstack([np.empty((0, 2)), *lines])) * size
    taken = [Bbox([place - 4, place + 4]) for place in places]
    height = 1.3 * FontProperties(size="small").get_size_in_points()
    rises = [height * step for own in range(FEW_POINTS) for step in (own + 0.3, -own - 1.3)]
    for x, y, place, name in zip(lon, lat, places, names, strict=True):
        width = 0.5 * height * len(str(name)) + 2
        inward = -1 if place[0] > size[0] / 2 else 1
        boxes = {
            (side, rise): Bbox.from_bounds(
                place[0] + 7 * side - width * (side < 0), place[1] + rise, width, height
            )
            for rise in rises
            for side in (inward, -inward)
        }
        free = (
            key
            for key, box in boxes.items()
            if min(box.min) >= 0 and all(box.max <= size) and not box.count_overlaps(taken)
        )
        hidden = {key: boxes[key].padded(3).count_contains(drawn) for key in islice(free, 6)}
        side, rise = min(hidden, key=hidden.__getitem__, default=(inward, rises[0]))
        taken.append(boxes[side, rise])
        # A line says whose name it is, unless it is beside its own point alone.
        alone = rise in rises[:2] and np.sum(np.hypot(*(places - place).T) < 2 * height) == 1
        leader = {"arrowstyle": "-", "lw": 0.5, "relpos": (side < 0, 0.5), "shrinkA": 0}
        axes.annotate(
            plain(name),
            (x, y),
            (7 * side, rise),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="bottom",
            fontsize="small",
            bbox=BEHIND_TEXT,
            arrowprops=None if alone else leader,
            zorder=6,
        )


def colour_bar(axes: Axes, drawn: Collection, label: str, **style: Any) -> Colorbar:
    """Add a colour bar as tall as the map, whatever its shape."""
    beside = axes.inset_axes((1.03, 0, 0.04, 1))
    return axes.figure.colorbar(drawn, cax=beside, label=label, **style)


def legend_below(axes: Axes, entries: Sequence[LegendEntry]) -> None:
    legend(
        axes,
        entries,
        loc="upper center",
        fontsize="small",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=4 if len(entries) == 4 else 3,
    )


def as_map(axes: Axes) -> None:
    """Frame what has been drawn."""
    axes.autoscale_view()
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    lon = (west + east) / 2
    lat = (south + north) / 2
    shrink = max(np.cos(np.radians(lat)), 0.05)
    width = (east - west) * shrink
    height = north - south
    if not any(axes.dataLim.size):
        width = height = _LEAST_SPAN_DEG
    elif not all(axes.dataLim.size):
        # Matplotlib makes up the span of points in a line.
        width, height = np.where(axes.dataLim.size, (width, height), 0)
    # A row of sites would make a strip too thin to read.
    shortest = _NARROWEST * max(width, height)
    width = max(width, shortest)
    height = max(height, shortest)
    lon_range = lon - width / shrink / 2, lon + width / shrink / 2
    lat_range = max(lat - height / 2, -90), min(lat + height / 2, 90)
    axes.set(xlim=lon_range, ylim=lat_range, aspect=1 / shrink)
    axes.set(xlabel="Longitude", ylabel="Latitude")
    shores = coastlines(lon_range, lat_range)
    # White under black shows on both ends of a colour scale.
    for colour, weight in [("#FFFFFFCC", 1.5), ("black", 0.5)]:
        lines = LineCollection(shores, colors=colour, linewidths=weight, zorder=2)
        axes.add_collection(lines, autolim=False)
    for axis, span, sides in [(axes.xaxis, width, "WE"), (axes.yaxis, height, "SN")]:
        count = max(2, round(6 * span / max(width, height)))
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 3, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda x, _, sides=sides: _degrees(x, sides)))
    axes.spines[:].set_visible(True)


def _degrees(value: float, sides: str) -> str:
    value = float(sphere.wrap_lon(round(value, 6)))
    return f"{abs(value):.7g}°{'' if value in (0, -180) else sides[value > 0]}"
