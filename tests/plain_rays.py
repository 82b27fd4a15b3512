"""First arrivals by Snell's law in uniform layers, sharing no code with the product."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

START = np.datetime64("2021-03-04T05:06:07", "ms")


def geodesic():
    return pytest.importorskip("pyproj").Geod(ellps="WGS84")


def first_arrival_s(tops, speeds, x, source, station):
    """The first layer goes up without end."""
    tops, speeds = np.asarray(tops, float), np.asarray(speeds, float)
    upper, lower = np.r_[-np.inf, tops[1:]], np.r_[tops[1:], np.inf]

    def crossed(a, b):
        return np.clip(np.minimum(lower, max(a, b)) - np.maximum(upper, min(a, b)), 0, None)

    def way(h, p):
        h, v = h[h > 0], speeds[h > 0]
        cosine = np.sqrt(1 - (p * v) ** 2)
        return np.sum(h * p * v / cosine), p * x + np.sum(h * cosine / v)

    h = crossed(source, station)
    if h.any():
        most = (1 - 1e-15) / speeds[h > 0].max()
        p = most if way(h, most)[0] < x else brentq(lambda p: way(h, p)[0] - x, 0, most, xtol=1e-15)
        times = [way(h, p)[1]]
    else:
        times = [x / speeds[np.searchsorted(lower, source, "right")]]
    for i in range(1, len(tops)):
        h = crossed(source, tops[i]) + crossed(station, tops[i])
        speed = speeds[i - 1 : i + 1].max()
        if (speeds[h > 0] < speed).all() and (head := way(h, 1 / speed))[0] <= x:
            times.append(head[1])
    return min(times)


def sliced(layers, slices=120):
    """Tops and speeds of thin uniform layers, for rows of top, speed and gradient."""
    tops, speeds = [layers[0][0] - 1], [layers[0][1]]
    for (top, speed, gradient), (bottom, *_) in itertools.pairwise(layers):
        # Thinnest at the ends, along which waves may creep.
        share = (1 - np.cos(np.linspace(0, np.pi, slices if gradient else 2))) / 2
        edges = top + (bottom - top) * share
        tops += list(edges[:-1])
        speeds += list(speed + gradient * ((edges[1:] + edges[:-1]) / 2 - top))
    return [*tops, layers[-1][0]], [*speeds, layers[-1][1]]


def ring(lon, lat, count=9, radius_km=80):
    """Stations on a spiral about a point."""
    turns = np.arange(count)
    metres = 1000 * radius_km * np.sqrt((turns + 0.5) / count)
    lons, lats, _ = geodesic().fwd([lon] * count, [lat] * count, 137.5 * turns, metres)
    return pd.DataFrame({"station": [f"S{i}" for i in turns], "lon": lons, "lat": lats})


def picks_of(stations, tops, speeds, vp_vs, lon, lat, depth, event="e", phases="PS"):
    """Without noise, from an origin at START."""
    rows = []
    for own in stations.to_dict("records"):
        x = geodesic().inv(lon, lat, own["lon"], own["lat"])[2] / 1000
        p_s = first_arrival_s(tops, speeds, x, depth, -own.get("elevation_m", 0) / 1000)
        for phase in phases:
            ms = round(1000 * p_s * (vp_vs if phase == "S" else 1))
            rows.append((event, own["station"], phase, START + np.timedelta64(ms, "ms")))
    return pd.DataFrame(rows, columns=["event", "station", "phase", "time"])
