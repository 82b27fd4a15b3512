"""Time `hazard locate` on made-up events of 20 picks, and check where it puts them."""

import argparse
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from results import line
from timing import timed_hazard

from hazard.geometry import ellipsoid
from hazard.location import travel_time
from hazard.location.models import model_of_1979

EVENTS = 10_000
_STATIONS = 70
_SIGMA_S = {"P": 0.1, "S": 0.2}


def write_picks(folder: Path, count: int) -> pd.DataFrame:
    """P and S at the ten nearest stations, in the models of 1979. It gives the true places."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform([-154, 59.5], [-141, 63], (_STATIONS, 2)).round(4).T
    stations = pd.DataFrame({"station": np.char.add("S", np.arange(_STATIONS).astype(str))})
    stations = stations.assign(lon=lon, lat=lat, model=[model_of_1979("", x) for x in lon])
    stations.to_csv(folder / "stations.csv", index=False)
    truth = pd.DataFrame(rng.uniform([-153, 60, 2], [-142, 62.5, 150], (count, 3)))
    truth.columns = ["lon", "lat", "depth_km"]
    xyz_km = ellipsoid.to_xyz_km(truth["lon"], truth["lat"])
    every_km = ellipsoid.distance_km(xyz_km[..., None], ellipsoid.to_xyz_km(lon, lat)[:, None])
    event = np.arange(count).repeat(10)
    station = np.argsort(every_km)[:, :10].ravel()
    parts = []
    for model, rows in pd.Series(event).groupby(stations["model"].to_numpy()[station]):
        own, at = rows.to_numpy(), station[rows.index]
        for phase, sigma_s in _SIGMA_S.items():
            seconds = travel_time(model, every_km[own, at], truth["depth_km"][own], phase)
            seconds += 600 * own + rng.normal(0, sigma_s, len(own))
            time = np.datetime64("2020-01-01") + (1000 * seconds).round().astype("timedelta64[ms]")
            picks = {"event": own, "station": stations["station"].to_numpy()[at], "phase": phase}
            parts.append(pd.DataFrame(picks | {"time": time.astype(str), "sigma_s": sigma_s}))
    pd.concat(parts).sort_values("time").to_csv(folder / "picks.csv", index=False)
    return truth


def measure(folder: Path, count: int = EVENTS) -> Iterator[tuple[str, Any]]:
    """A whole process, which compiles its kernels."""
    truth = write_picks(folder, count)
    arguments = ["locate", "picks.csv", "--stations", "stations.csv", "--csv", "events.csv"]
    before_s = _children_cpu_s()
    timing = timed_hazard(arguments, folder, repeats=1)
    cpu_s = _children_cpu_s() - before_s
    found = pd.read_csv(folder / "events.csv", index_col="event")
    truth = truth.loc[found.index]
    off_km = ellipsoid.distance_km(*(ellipsoid.to_xyz_km(x.lon, x.lat) for x in (found, truth)))
    down_km = (found["depth_km"] - truth["depth_km"]).abs()
    within = (off_km < 3 * found["seh_km"]) & (down_km < 3 * found["sez_km"])
    figures = {
        "cpu_s": cpu_s,
        "located": len(found),
        "median_epicentre_km": float(np.median(off_km)),
        "median_depth_km": float(down_km.median()),
        "within_3_errors": float(within.mean()),
    }
    yield f"{count:,} events of 20 picks", timing._asdict() | figures
    # Normal errors would give 99%, but the ellipsoid is blind to the creases in the misfit.
    if len(found) < 0.999 * count or within.mean() < 0.95:
        raise SystemExit("the events are not where they were made")


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=EVENTS)
    with tempfile.TemporaryDirectory() as name:
        for label, figures in measure(Path(name), parser.parse_args().events):
            print(line(label, figures))


if __name__ == "__main__":
    main()
