"""From picks to a catalogue."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from hazard.arrays import Indices
from hazard.catalog.location_quality import quality
from hazard.cores import CPU_COUNT
from hazard.engine.threads import each
from hazard.errors import InputError, suggest, warn
from hazard.geometry import ellipsoid
from hazard.location.appraisal import appraised
from hazard.location.columns import Source, some
from hazard.location.picks import SIGMA_S, Bulletin, read_picks, screen_repeats
from hazard.location.search import SCALES, Readings, search
from hazard.location.stations import Network, read_network

MOST_PICKS = 8192  # of an event

_WIDTHS = 32 * 4 ** np.arange(5)  # to which an event's picks are filled up; each compiles anew
_GROUP_PICKS = 32_768  # located together, which bounds a thread's memory
_MOST_THREADS = 8
_LONGEST_S = 900  # between the picks of one event
_AXES = [name for i in "123" for name in (f"az{i}", f"dip{i}", f"se{i}_km")]
_EVENT_COLUMNS = [
    *("event", "time", "lat", "lon", "depth_km", "rms_s", "gap", "seh_km", "sez_km", *_AXES),
    *("erh_km", "erz_km", "quality", "np", "ns", "d3_km", "rms_unweighted_s"),
    *("mag", "mag_type", "event_type", "note", "id", "depth_positive"),
]
_PICK_FIGURES = ["distance_km", "azimuth", "travel_s", "residual_s", "robust_weight"]
_AS_READ = {"depth_km": "depth", "erh_km": "horizontal_error", "erz_km": "depth_error"}


@dataclass(frozen=True, eq=False, repr=False)
class Locations:
    """Hypocentres, as `locate` gives them.

    Attributes
    ----------
    events : DataFrame
        The located events: `event`, `time` (UTC), `lat`, `lon` and `depth_km` below sea level.
        `seh_km` and `sez_km` are the largest horizontal and the vertical standard error, from the
        picks' sigmas alone. `az1`, `dip1` and `se1_km` to 3 are the semi-axes of the 68% ellipsoid,
        the flattest first. `erh_km` and `erz_km` are its reach, 1.87 standard errors, and set the
        `quality`; these five lengths stop at 25 km. `rms_s` has the weights 1 / sigma^2, and
        `rms_unweighted_s` none. Then `gap` (degrees), `np`, `ns`, `d3_km` (to the third station),
        what the picks said of `mag`, and a `note` of any doubt. `id` and `depth_positive` are for
        `hazard.read_catalog`.
    picks : DataFrame
        Every pick, with its `distance_km`, `azimuth`, `travel_s` (without the delay), `residual_s`
        (observed less computed) and `robust_weight`; or else with why it was `left_out`.
    unlocated : DataFrame
        The other events: `event` and `why`.
    stations : DataFrame
        By name: `lon`, `lat`, `elevation_m`, `model`, `delay_p_s` and `delay_s_s`.

    Examples
    --------
    >>> found = hazard.location.locate("builtin:cook_inlet_picks.csv",
    ...     "builtin:cook_inlet_stations.csv", "alaska_1979")
    >>> len(found.events), len(found.unlocated)
    (12, 0)
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    unlocated: pd.DataFrame
    stations: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Locations: {len(self.events):,} events, and {len(self.unlocated):,} unlocated>"

    def catalog(self) -> pd.DataFrame:
        """Give the events as `hazard.read_catalog` would, for the functions of `hazard.catalog`.

        Returns
        -------
        DataFrame
            Its `horizontal_error` and `depth_error` are ERH and ERZ.

        Examples
        --------
        >>> found = hazard.location.locate("builtin:cook_inlet_picks.csv",
        ...     "builtin:cook_inlet_stations.csv", "alaska_1979")
        >>> set(hazard.catalog.quality(found.catalog())) <= {"A", "B"}
        True
        """
        events = self.events.rename(columns=_AS_READ)
        for name in ("mag_type", "event_type"):
            events[name] = events[name].str.lower()
        kept = ["time", "lon", "lat", "depth", "mag", "mag_type", "event_type", "id"]
        return events[[*kept, "horizontal_error", "depth_error"]].assign(date_guessed=False)


def locate(
    picks: Source,
    stations: Source,
    models: Source | None = None,
    *,
    model: str | None = None,
    loss: Literal["least_squares", "cauchy"] = "least_squares",
    sigma_s: float = SIGMA_S,
) -> Locations:
    """Locate earthquakes from P and S first arrivals in flat layers, as HYPOELLIPSE does.

    The method and the errors are those of the USGS catalogue of southern Alaska for 1979. Picks
    that are left out, and events that cannot be located, get a warning.

    Parameters
    ----------
    picks : path or DataFrame
        QuakeML, or a table of `event`, `station`, `phase` and `time` (UTC, read to the
        millisecond). It may have `sigma_s` or a `weight_code` of 0 to 4, and the event's `mag`.
    stations : path or DataFrame
        `station`, `lat` and `lon` (WGS84). It may have `elevation_m`, `model`, and `delay_p_s` and
        `delay_s_s`, which add to the computed times. The last is by default Vp/Vs times P's.
    models : path, DataFrame or str, optional
        A row for each layer: `model`, `top_km` below sea level, `vp` there (km/s), `gradient`
        (km/s per km) and `vp_vs`. Or a built-in name, for all stations: `west_1979`,
        `west_basin_1979`, `central_1979`, `east_1979`, `shumagin`, or `alaska_1979`, which
        chooses by longitude. Stations may always name those.
    model : str, optional
        One model for all stations, whatever they name.
    loss : {"least_squares", "cauchy"}
        Cauchy's tolerates outliers: it halves a pick's weight at 2.385 sigmas.
    sigma_s : float
        The reading error of a pick that gives none. Codes 1 to 3 divide it by 0.75, 0.5 and 0.25.

    Returns
    -------
    Locations

    Examples
    --------
    >>> found = hazard.location.locate("builtin:cook_inlet_picks.csv",
    ...     "builtin:cook_inlet_stations.csv", "alaska_1979")
    >>> found.events[["event", "lat", "lon", "quality"]].head(1).round(1)
      event   lat    lon quality
    0    e1  60.8 -151.0       A
    """
    if loss not in SCALES:
        raise InputError(f"no loss '{loss}'; {suggest(loss, SCALES)}")
    network = read_network(stations, models, model)
    bulletin = read_picks(picks, sigma_s)
    _match_stations(bulletin, network.stations.index)
    screen_repeats(bulletin)
    used = _used(bulletin, network.stations)
    counts = _counts(used, len(bulletin.events))
    events, figures = _solved(used, counts.query("why == ''"), network, SCALES[loss])
    events = bulletin.events.reset_index().join(counts.drop(columns="why")).join(events)
    events["why"] = events["why"].where(counts["why"] == "", counts["why"])
    return _gathered(events, figures, used, bulletin, network)


def _match_stations(bulletin: Bulletin, known: pd.Index) -> None:
    """A name with a network matches one without, and the reverse, where that is unambiguous."""
    by_code: dict[str, list[str]] = {}
    for name in known:
        by_code.setdefault(name.rpartition(".")[2], []).append(name)
    picked = bulletin.picks["station"]
    matches = {}
    for name in picked.unique():
        if name in known:
            matches[name] = [name]
        elif "." in name:
            matches[name] = [code] if (code := name.rpartition(".")[2]) in known else []
        else:
            matches[name] = by_code.get(name, [])
    # Two networks may use one code for different places.
    claims = pd.Series({name: own[0] for name, own in matches.items() if own and "." in name})
    shared = claims.index[claims.duplicated(keep=False)].difference(known)
    vague = picked.isin([*shared, *(name for name, own in matches.items() if len(own) > 1)])
    bulletin.leave_out(vague.to_numpy(), "station code in several networks")
    matched = picked.map({name: own[0] for name, own in matches.items() if own})
    if matched.isna().all():
        said = f"no pick is at a listed station; {suggest(picked[0], known)}"
        raise bulletin.table.error(0, "station", said)
    bulletin.leave_out(matched.isna().to_numpy(), "unknown station")
    bulletin.picks["station"] = picked.where(matched.isna() | vague, matched)


def _used(bulletin: Bulletin, stations: pd.DataFrame) -> pd.DataFrame:
    """The picks that count, by the number of their event."""
    picks = bulletin.picks[bulletin.used]
    at = stations.index.get_indexer(picks["station"])
    shear = (picks["wave"] == "S").to_numpy()
    used = pd.DataFrame(
        {
            "event": bulletin.events.index.get_indexer(picks["event"]),
            "station": at,
            "place": stations.groupby(["lon", "lat"]).ngroup().to_numpy()[at],
            "shear": shear,
            "receiver": 2 * at + shear,
            "time": picks["time"],
            "weight": picks["sigma_s"] ** -2,
            "top_km": stations["top_km"].to_numpy()[at],
        }
    )
    used["since_s"] = (
        used["time"] - used.groupby("event")["time"].transform("min")
    ).dt.total_seconds()
    delay_s = stations[["delay_p_s", "delay_s_s"]].to_numpy().ravel()
    used["observed_s"] = used["since_s"] - delay_s[used["receiver"]]
    above = stations[-stations["elevation_m"] / 1000 < stations["top_km"]].index
    if len(above := above.intersection(picks["station"].unique())):
        warn(f"above their model's top, whose speed is carried up to them: {some(above)}")
    return used.sort_values("event", kind="stable")


def _counts(used: pd.DataFrame, events: int) -> pd.DataFrame:
    """By the number of the event, with `why` it cannot be located."""

    def count(rows: pd.DataFrame) -> Indices:
        return np.bincount(rows["event"], minlength=events)

    by_event = used.groupby("event")
    counts = pd.DataFrame({"np": count(used[~used["shear"]]), "ns": count(used[used["shear"]])})
    counts["first"] = by_event["time"].min()
    # The source must lie inside the models of all its stations.
    counts["top_km"] = by_event["top_km"].max()
    places = count(used.drop_duplicates(["event", "place"]))
    distinct = count(used.drop_duplicates(["event", "place", "shear"]))
    # With one Vp/Vs, P and S at three stations are only four numbers too.
    counts["barely"] = (places == 3) | (distinct == 4)
    faults = {
        "too few picks: it takes 4": count(used) < 4,
        "too few stations: it takes 3 in different places": places < 3,
        "too few picks: it takes 4 that do not repeat each other": distinct < 4,
        f"over {MOST_PICKS:,} picks": count(used) > MOST_PICKS,
        f"its picks are over {_LONGEST_S} s apart": count(used[used["since_s"] > _LONGEST_S]) > 0,
    }
    return counts.assign(why=np.select(list(faults.values()), list(faults), ""))


def _groups(sizes: pd.Series) -> Iterator[tuple[int, Indices]]:
    """Events with like numbers of picks, and the width that holds them."""
    for width, own in sizes.groupby(_WIDTHS[np.searchsorted(_WIDTHS, sizes)]):
        for events in np.array_split(own.index.to_numpy(), -(-len(own) * width // _GROUP_PICKS)):
            yield width, events


def _solved(
    used: pd.DataFrame, counts: pd.DataFrame, network: Network, scale: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures of those events, and of their picks."""
    stations = network.stations
    xyz_km = ellipsoid.to_xyz_km(stations["lon"].to_numpy(), stations["lat"].to_numpy())
    station_km = np.vstack([xyz_km, -stations["elevation_m"] / 1000]).repeat(2, axis=1)
    profile = (stations["profile"].to_numpy()[:, None] + [0, 1]).ravel()
    sizes = counts["np"] + counts["ns"]
    column = {name: used[name].to_numpy() for name in used}

    def solve(group: tuple[int, Indices]) -> tuple[pd.DataFrame, pd.DataFrame]:
        width, events = group
        slot = np.arange(width)[:, None]
        real = slot < sizes[events].to_numpy()
        rows = np.searchsorted(column["event"], events) + slot * real
        readings = Readings(
            observed_s=column["observed_s"][rows],
            weight=column["weight"][rows] * real,
            receiver=column["receiver"][rows],
            station_km=station_km,
            profile=profile,
            top_km=counts["top_km"][events].to_numpy(),
            media=network.media,
        )
        found, figures = appraised(readings, search(readings, scale), scale)
        picks = pd.DataFrame({name: x[real] for name, x in figures.items()}, used.index[rows[real]])
        return found.set_axis(events), picks

    parts = list(each(solve, list(_groups(sizes)), min(CPU_COUNT, _MOST_THREADS)))
    if not parts:
        none = pd.DataFrame(columns=["origin_s", "why", *_EVENT_COLUMNS], dtype=float)
        known = ["event", "np", "ns", "mag", "mag_type", "event_type"]
        return none.drop(columns=known), pd.DataFrame(columns=_PICK_FIGURES, dtype=float)
    return pd.concat([own for own, _ in parts]), pd.concat([own for _, own in parts])


def _gathered(
    events: pd.DataFrame,
    figures: pd.DataFrame,
    used: pd.DataFrame,
    bulletin: Bulletin,
    network: Network,
) -> Locations:
    lost = events["why"] != ""
    unlocated = events.loc[lost, ["event", "why"]].reset_index(drop=True)
    for why, own in unlocated.groupby("why", sort=False)["event"]:
        warn(f"{len(own):,} of {len(events):,} events not located ({why}): {some(own)}")
    idle = used.index[lost.to_numpy()[used["event"]]]
    picks = bulletin.picks.drop(columns="wave").join(figures.drop(idle, errors="ignore"))
    picks.loc[idle, "left_out"] = "event not located"
    picks["left_out"] = picks.pop("left_out")
    picks["sigma_s"] = picks["sigma_s"].replace(np.inf, np.nan)
    nearest = used.join(figures).drop_duplicates(["event", "station"]).sort_values("distance_km")
    third = nearest[nearest.groupby("event").cumcount() == 2]
    events["d3_km"] = third.set_index("event")["distance_km"]
    events = events[~lost].reset_index(drop=True)
    after = (1000 * events["origin_s"]).round().to_numpy().astype("timedelta64[ms]")
    events["time"] = events["first"].to_numpy("datetime64[ms]") + after
    events["note"] = [
        "; ".join(filter(None, [note, "no pick to spare, so other places may fit" * barely]))
        for note, barely in zip(events["note"], events["barely"], strict=True)
    ]
    events["quality"] = quality(events.rename(columns=_AS_READ))
    # For `read_catalog`, which could otherwise take events above the sea for heights.
    events = events.assign(id=events["event"], depth_positive="down")
    stations = network.stations.drop(columns=["top_km", "profile"])
    return Locations(events[_EVENT_COLUMNS], picks, unlocated, stations)
