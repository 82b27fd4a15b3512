"""Hypocentres with their error ellipses, on a map and in section; and the Wadati diagram."""

from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from hazard.arrays import Floats
from hazard.geometry import sphere
from hazard.location.hypocentres import Locations
from hazard.location.speed_ratio import Wadati
from hazard.plots.basemap import FEW_POINTS, as_map, name_points, unbroken
from hazard.plots.style import BLUE, GREY, ORANGE, PALETTE, LegendEntry, legend, saved_figure

_COLOURS = dict(zip("ABCD", (BLUE, PALETTE[2], PALETTE[4], ORANGE), strict=True))
_KM_A_DEGREE = 111.2
_MANY = 2000  # events, whose ellipses are then drawn as pixels


def save_locations(found: Locations, path: Path, azimuth: float | None = None) -> None:
    """The section runs along `azimuth`, or else the way in which the events deepen."""
    events = found.events
    stations = found.stations.loc[found.picks.query("left_out == ''")["station"].unique()]
    centre = sphere.centre(events["lon"], events["lat"])
    place_km = np.column_stack(sphere.east_north_km(events["lon"], events["lat"], *centre))
    if azimuth is None:
        azimuth = _down_dip(place_km, events["depth_km"].to_numpy())
    along = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    along_km = place_km @ along
    axes_km = semi_axes_km(events)
    with saved_figure(path, 11, 5.5) as figure:
        above, side = figure.subplots(1, 2)
        ends_km = np.outer(np.linspace(along_km.min(), along_km.max(), 20), along)
        line = sphere.from_east_north_km(ends_km[:, 0], ends_km[:, 1], *centre)
        entries = _draw_map(above, events, stations, axes_km, line)
        shadow_km = np.stack([along @ axes_km[:, :2], axes_km[:, 2]], axis=1)
        points_km = np.column_stack([along_km, events["depth_km"]])
        _draw_events(side, events, points_km, outlines(shadow_km))
        side.set(xlabel=f"Distance towards {azimuth % 360:.0f}° (km)", ylabel="Depth (km)")
        _true_to_scale(side)
        legend(figure, entries, loc="outside lower center", ncols=len(entries))
        figure.suptitle("Hypocentres, with the outlines of their 68% ellipsoids")


def semi_axes_km(events: pd.DataFrame) -> Float[np.ndarray, "event east_north_down axis"]:
    azimuth, dip, km = (
        events[[name.format(i) for i in "123"]].to_numpy() for name in ("az{}", "dip{}", "se{}_km")
    )
    azimuth, dip = np.radians(azimuth), np.radians(dip)
    level_km = km * np.cos(dip)
    return np.stack([level_km * np.sin(azimuth), level_km * np.cos(azimuth), km * np.sin(dip)], 1)


def outlines(axes_km: Float[np.ndarray, "event 2 axis"]) -> Float[np.ndarray, "event point 2"]:
    """Of the shadows of ellipsoids, whose semi-axes are given in the plane."""
    turn = np.linspace(0, 2 * np.pi, 49)
    directions, lengths_km, _ = np.linalg.svd(axes_km, full_matrices=False)
    return (directions * lengths_km[:, None] @ [np.cos(turn), np.sin(turn)]).swapaxes(1, 2)


def _true_to_scale(axes: Axes) -> None:
    """A thin section is widened, or carried on downwards."""
    (left, right), (top, bottom) = axes.get_xlim(), axes.get_ylim()
    spare_km = max(0.6 * (bottom - top) - (right - left), 0) / 2
    bottom = max(bottom, top + 0.4 * (right - left))
    axes.set(xlim=(left - spare_km, right + spare_km), ylim=(bottom, top), aspect="equal")


def _down_dip(place_km: Float[np.ndarray, "event 2"], depth_km: Floats) -> float:
    east, north = np.linalg.lstsq(place_km - place_km.mean(0), depth_km - depth_km.mean())[0]
    return float(np.degrees(np.arctan2(east, north)).round()) if east or north else 90.0


def _draw_map(
    axes: Axes,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    axes_km: Floats,
    line: tuple[Floats, Floats],
) -> list[LegendEntry]:
    every = unbroken(np.r_[events["lon"], stations["lon"], line[0]])
    lon, station_lon, line_lon = np.split(every, np.cumsum([len(events), len(stations)]))
    shape = outlines(axes_km[:, :2]) / _KM_A_DEGREE
    shape[..., 0] /= np.maximum(np.cos(np.radians(events[["lat"]].to_numpy())), 1e-3)
    entries = _draw_events(axes, events, np.column_stack([lon, events["lat"]]), shape)
    marks = axes.scatter(station_lon, stations["lat"], 25, "white", marker="^", ec="k", zorder=4)
    (section,) = axes.plot(line_lon, line[1], color=GREY, ls="--", lw=1)
    as_map(axes)
    if len(stations) <= FEW_POINTS:
        name_points(axes, station_lon, stations["lat"].to_numpy(), stations.index)
    return [*entries, (marks, "Station"), (section, "Section")]


def _draw_events(
    axes: Axes, events: pd.DataFrame, points: Floats, shape: Floats
) -> list[LegendEntry]:
    entries: list[LegendEntry] = []
    many = len(events) > _MANY
    for number, (quality, colour) in enumerate(_COLOURS.items()):
        if (own := (events["quality"] == quality).to_numpy()).any():
            rings = list(points[own, None] + shape[own])
            order = 3.5 - 0.1 * number  # the best on top
            drawn = LineCollection(rings, colors=colour, lw=0.6, rasterized=many, zorder=order)
            axes.add_collection(drawn)
            x, y = points[own].T
            dots = axes.scatter(x, y, 1 if many else 7, colour, lw=0, rasterized=many, zorder=order)
            entries.append((dots, f"Quality {quality} ({own.sum():,})"))
    return entries


def save_wadati(fit: Wadati, path: Path) -> None:
    with saved_figure(path, 5.5, 4.2) as figure:
        axes = figure.add_subplot()
        p_s, lag_s = fit.pairs["p_s"], fit.pairs["s_minus_p_s"]
        axes.scatter(p_s, lag_s, 9, BLUE, lw=0, rasterized=len(p_s) > _MANY)
        ends_s = np.array([0, p_s.max()])
        axes.plot(ends_s, (fit.vp_vs - 1) * ends_s, color=ORANGE, lw=1)
        axes.set(xlabel="Time of P since the origin (s)", ylabel="S - P (s)")
        axes.set_title(f"Vp/Vs {fit.vp_vs:.3f} ± {fit.vp_vs_error:.3f}, from {len(p_s):,} pairs")
