"""Velocity models: flat layers, each of a constant speed or a linear gradient."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hazard.arrays import Floats
from hazard.errors import InputError, suggest, warn
from hazard.kernels.rays import Profiles
from hazard.location.columns import Source, names, table_of, text_of
from hazard.tables import Table

# Sets of profiles that share a kernel, each with the numbers of its members.
Media = list[tuple[list[int], Profiles]]

BY_LONGITUDE = "alaska_1979"
HIGHEST_KM = -10.0
DEEPEST_KM = 800.0
MOST_LAYERS = 40
MOST_GRADIENTS = 20  # the time of a ray grows as their square

_BUILT_IN = "builtin:velocity_models.csv"
_BOTTOM_KM = 2000.0  # of the last layer; no ray to a station within reach turns deeper
_COLUMNS = {
    "model": ["model", "name"],
    "top_km": ["top_km", "top", "depth_km", "depth"],
    "vp": ["vp", "vp_km_s", "vp_m_s"],
    "gradient": ["gradient", "gradient_per_s", "vp_gradient"],
    "vp_vs": ["vp_vs", "vp/vs"],
}


class Model(NamedTuple):
    """Arrays by layer, from the top down."""

    top_km: Floats  # below sea level
    vp_km_s: Floats  # at the top
    gradient_per_s: Floats
    vp_vs: Floats


class Models(NamedTuple):
    known: dict[str, Model]  # a file's only model is also kept under ""
    chosen: str | None  # for all stations
    listed: set[str]  # those that are not built in


def read_models(source: Source | None, chosen: str | None) -> Models:
    """The built-in models, with those of `source`, which may itself be a built-in name."""
    models = _read(_BUILT_IN)
    own = {}
    if isinstance(source, str) and not Path(source).expanduser().exists():
        if source in (*models, BY_LONGITUDE):
            if chosen not in (None, source):
                raise InputError(f"give one model for all stations, not {source} and {chosen}")
            source, chosen = None, source
        elif source.isidentifier():
            hint = suggest(source, [*models, BY_LONGITUDE])
            raise InputError(f"'{source}' is no file, and no built-in velocity model; {hint}")
    if source is not None:
        own = _read(source)
        own |= {"": next(iter(own.values()))} if len(own) == 1 else {}
        models |= own
    if chosen is not None and chosen not in (*models, BY_LONGITUDE):
        known = [*filter(None, models), BY_LONGITUDE]
        raise InputError(f"no velocity model '{chosen}'; {suggest(chosen, known)}")
    return Models(models, chosen, set(own))


def model_of_1979(station: str, lon: float) -> str:
    """The model that the 1979 catalogue gives a station."""
    if station.rpartition(".")[2].upper() in ("NKA", "NNL"):  # on the Cook Inlet basin
        return "west_basin_1979"
    west = -lon % 360
    return "west_1979" if west > 148.75 else "central_1979" if west > 144.5 else "east_1979"


def _read(source: Source) -> dict[str, Model]:
    required = ["top_km", "vp", "vp_vs"]
    table = table_of(*text_of(source, "models"), _COLUMNS, required, ["gradient"])
    whole = Model(
        table.numbers("top_km", HIGHEST_KM, DEEPEST_KM, hint="; give km below sea level"),
        table.numbers("vp", 0.1, 15, unit="km/s", hint="; give km/s"),
        np.nan_to_num(table.numbers("gradient", -100, 100, gaps=True)),
        table.numbers("vp_vs", 1.1, 10),
    )
    listed = np.array(names(table, "model") if "model" in table.cells else table.text("model"))
    models = {}
    for name in dict.fromkeys(listed.tolist()):
        rows = np.flatnonzero(listed == name)
        models[name] = Model(*(column[rows] for column in whole))
        _check(models[name], table, rows.tolist())
        if len(rows) == 1 < len(listed) and (top_km := models[name].top_km[0]) > 0:
            where = f"{table.path}, line {table.lines[rows[0]]}"
            warn(f"{where}: '{name}' is one layer from {top_km:g} km down; is the name mistyped?")
    return models


def _check(model: Model, table: Table, rows: list[int]) -> None:
    if len(rows) > MOST_LAYERS:
        said = f"a model may have {MOST_LAYERS} layers; join the thin ones"
        raise table.error(rows[MOST_LAYERS], "", said)
    for i in np.flatnonzero(model.gradient_per_s)[MOST_GRADIENTS:]:
        said = f"a model may have {MOST_GRADIENTS} layers with gradients; join the thin ones"
        raise table.error(rows[i], "gradient", said)
    thickness_km = np.diff(model.top_km)
    for i in np.flatnonzero(thickness_km <= 0):
        said = f"{model.top_km[i + 1]:g} is not below the layer before; list them from the top down"
        raise table.error(rows[i + 1], "top_km", said)
    bottom_km_s = model.vp_km_s[:-1] + model.gradient_per_s[:-1] * thickness_km
    for i in np.flatnonzero((bottom_km_s < 0.1) | (bottom_km_s > 15)):
        said = f"it makes {bottom_km_s[i]:g} km/s at the layer's bottom; give km/s per km"
        raise table.error(rows[i], "gradient", said)
    if model.gradient_per_s[-1] < 0:
        raise table.error(rows[-1], "gradient", "the last layer cannot slow with depth; add one")


def media_of(models: Sequence[Model], highest_km: Sequence[float]) -> Media:
    """The profiles, numbered P then S for each model. A top speed goes on up to `highest_km`."""
    listed = []
    for (top_km, vp_km_s, gradient, vp_vs), highest in zip(models, highest_km, strict=True):
        if highest < top_km[0]:
            if gradient[0]:
                top_km, vp_km_s, vp_vs = (np.r_[x[0], x] for x in (top_km, vp_km_s, vp_vs))
                gradient = np.r_[0, gradient]
            top_km = np.r_[highest, top_km[1:]]
        bottom_km = np.r_[top_km[1:], _BOTTOM_KM]
        for ratio in (1, vp_vs):
            listed.append(np.stack([top_km, bottom_km, vp_km_s / ratio, gradient / ratio]))
    # Apart, since a gradient in one would slow the rays of all.
    kinds = [[i for i, own in enumerate(listed) if own[3].any() == kind] for kind in (False, True)]
    return [(members, _stacked([listed[i] for i in members])) for members in kinds if members]


def _stacked(listed: Sequence[Float[np.ndarray, "top_bottom_speed_gradient layer"]]) -> Profiles:
    whole = np.zeros((4, max(own.shape[1] for own in listed), len(listed)))
    whole[:2] = _BOTTOM_KM
    for i, own in enumerate(listed):
        whole[2, :, i] = own[2, -1]
        whole[:, : own.shape[1], i] = own
    graded = tuple(np.flatnonzero(whole[3].any(axis=1)).tolist())
    # A ray that turns in a gradient may start below it only if that gradient is negative.
    crossed = whole.shape[1] if (whole[3] < 0).any() else max(graded, default=0) + 1
    return Profiles(whole[0], whole[1], whole[2], whole[3], graded, crossed)
