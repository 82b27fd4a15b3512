"""Stations: where they stand, their velocity models and their delays."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hazard.arrays import Floats
from hazard.errors import suggest, warn
from hazard.location.columns import Source, some, station_names, table_of, text_of
from hazard.location.models import BY_LONGITUDE, Media, Model, media_of, model_of_1979, read_models
from hazard.tables import Table
from hazard.tables.degrees import LON_LAT

_MOST_MODELS = 10_000
_COLUMNS = {
    "station": ["station", "sta", "station_code", "code", "name"],
    "network": ["network", "net"],
    **LON_LAT,
    "elevation_m": ["elevation_m", "elevation", "elev", "elev_m", "elevation_km", "elevation_ft"],
    "model": ["model"],
    "delay_p_s": ["delay_p_s", "delay_p", "p_delay", "delay"],
    "delay_s_s": ["delay_s_s", "delay_s", "s_delay"],
}


class Network(NamedTuple):
    """Stations, and the media through which waves reach them."""

    # By name: lon, lat, elevation_m, model, delay_p_s, delay_s_s, and its model's top_km and
    # P profile. The S profile is the next.
    stations: pd.DataFrame
    media: Media


def read_network(source: Source, models: Source | None, model: str | None) -> Network:
    known, chosen, listed = read_models(models, model)
    usual = [["elevation_m"], ["delay_p_s"], *([] if chosen else [["model"]])]
    table = table_of(*text_of(source, "stations"), _COLUMNS, ["station", "lon", "lat"], *usual)
    lon, lat = table.lon_lat()
    names = station_names(table)
    stations = pd.DataFrame({"station": names, "lon": lon, "lat": lat})
    stations["elevation_m"] = _elevations_m(table, names)
    stations["model"] = _models(table, stations, known, chosen)
    own = [known[name] for name in stations["model"]]
    stations["top_km"] = [model.top_km[0] for model in own]
    if table.headers.get("delay_s_s", "").lower() == "delay_s" and "delay_p_s" not in table.cells:
        raise table.error(0, "delay_s_s", "is it of P or of S? Call it delay_p_s or delay_s_s")
    p_s, s_s = (table.numbers(f"delay_{x}_s", -60, 60, gaps=True, unit="s") for x in "ps")
    stations["delay_p_s"] = p_s = np.nan_to_num(p_s)
    stations["delay_s_s"] = np.where(np.isnan(s_s), p_s * [model.vp_vs[0] for model in own], s_s)
    stations = stations.drop_duplicates()
    for row in stations.index[stations["station"].duplicated()]:
        first = table.lines[names.index(names[row])]
        raise table.error(row, "station", f"{names[row]} differs from line {first}; keep one")
    number, used = pd.factorize(stations["model"])
    if listed and not listed & {*used}:
        warn(f"{table.path}: no station names a model of the file of models, so it is not used")
    if len(used) > _MOST_MODELS:
        raise table.error(0, "model", f"{len(used):,} models; the limit is {_MOST_MODELS:,}")
    stations["profile"] = 2 * number
    highest_km = -stations.groupby("profile")["elevation_m"].max() / 1000
    media = media_of([known[name] for name in used], highest_km.tolist())
    return Network(stations.set_index("station"), media)


def _elevations_m(table: Table, names: list[str]) -> Floats:
    height_m = table.numbers("elevation_m", -12_000, 9000, gaps=True, unit="m")
    if "elevation_m" in table.cells and np.isnan(height_m).any():
        lacking = some(np.array(names)[np.isnan(height_m)])
        warn(f"{table.path}: no elevation, so at sea level: {lacking}")
    height_m = np.nan_to_num(height_m)
    if table.factor("elevation_m", "m") == 1:
        cells = table.text("elevation_m")
        pointed = [row for row, cell in enumerate(cells) if "." in cell]
        if pointed and all(re.fullmatch(r"-?[1-9]\.\d{3}", cells[row]) for row in pointed):
            cell = cells[pointed[0]]
            said = f"'{cell}' could be {cell.replace('.', '')} m; write it without the point"
            raise table.error(pointed[0], "elevation_m", said)
        if np.abs(height_m).max() < 9 and (height_m % 1).any():
            warn(f"{table.path}: all elevations are under 9 m; if they are km, say elevation_km")
    return height_m


def _models(
    table: Table, stations: pd.DataFrame, known: Mapping[str, Model], chosen: str | None
) -> list[str]:
    listed = []
    for row, cell in enumerate(table.text("model")):
        name = chosen or cell
        if name == BY_LONGITUDE and name not in known:
            name = model_of_1979(stations["station"][row], stations["lon"][row])
        if name not in known:
            hint = suggest(name, [*filter(None, known), BY_LONGITUDE])
            said = f"no velocity model '{name}'" if name else "the station names no velocity model"
            raise table.error(row, "model", f"{said}; {hint}")
        listed.append(name)
    return listed
