"""From made-up picks to hazard: locate in two velocity models, fit the slab, and branch on them."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hazard
from hazard.cli import main as command
from hazard.geometry import ellipsoid, sphere

MODELS = ("west_1979", "shumagin")  # the picks are made in the first
CENTRE = (-152.0, 60.5)  # the slab is 100 km below it, and dips to the west
DIP = 40.0
OUTLINE = [[-154.0, 59.6], [-150.2, 59.6], [-150.2, 61.4], [-154.0, 61.4]]
DEPTHS_KM = [30, 220]
YEARS = 20
# The longitudes of the stations. In Cook Inlet most stand on the slab's shallow side.
EAST = (-152.8, -149.0)
ALL_AROUND = (-154.5, -150.0)


def make_picks(network: tuple[float, float], count: int = 200) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Picks and stations. The earthquakes are the same for every network."""
    rng = np.random.default_rng(1979)
    lon, lat = rng.uniform([network[0], 59.5], [network[1], 61.5], (14, 2)).round(3).T
    stations = pd.DataFrame({"station": [f"S{i + 1}" for i in range(14)], "lat": lat, "lon": lon})
    west_km, north_km = rng.uniform([-60, -80], [80, 80], (count, 2)).T
    depth_km = 100 + west_km * np.tan(np.radians(DIP)) + rng.normal(0, 3, count)
    events_km = ellipsoid.to_xyz_km(*sphere.from_east_north_km(-west_km, north_km, *CENTRE))
    distance_km = ellipsoid.distance_km(
        events_km[..., None], ellipsoid.to_xyz_km(lon, lat)[:, None]
    )
    origin_s = np.sort(rng.uniform(0, YEARS * 365.25 * 86_400, count))
    mag = np.minimum(4 + rng.exponential(1 / (0.9 * np.log(10)), count), 7.4).round(2)
    event, station = np.indices(distance_km.shape).reshape(2, -1)
    parts = []
    for phase, sigma_s in [("P", 0.1), ("S", 0.2)]:
        travel_s = hazard.location.travel_time(MODELS[0], distance_km, depth_km[:, None], phase)
        seconds = origin_s[event] + rng.normal(travel_s, sigma_s).ravel()
        own = {
            "event": [f"e{i + 1}" for i in event],
            "station": stations["station"].to_numpy()[station],
            "phase": phase,
            "time": np.datetime64("2000-01-01") + (1000 * seconds).astype("timedelta64[ms]"),
        }
        parts.append(pd.DataFrame(own).assign(sigma_s=sigma_s, mag=mag[event], mag_type="mw"))
    return pd.concat(parts).sort_values("time"), stations


def dip_all_around(model: str) -> float:
    """The same steps in Python, with stations on both sides."""
    events = hazard.location.locate(*make_picks(ALL_AROUND), model).catalog()
    return hazard.catalog.fit_plane(events, OUTLINE, DEPTHS_KM).plane.dip


def study(slabs: dict[str, dict]) -> dict:
    """A velocity model sets both the catalogue and the slab, so they are one branch set."""
    return {
        "sites": {"points": [{"name": "Dam", "lon": -152.6, "lat": 60.5}], "vs30": 800},
        "imts": ["PGA"],
        "sources": {
            "slab": {
                "type": "smoothed",
                "region": "intraslab",
                "catalog": {
                    "file": f"{MODELS[0]}.csv",
                    "decluster": "none",  # they were made independent
                    "completeness": [{"mag": 4.0, "start": 2000, "end": 2000 + YEARS}],
                },
                "slab": slabs[MODELS[0]],
                "correlation_km": 25,
                "off_slab": "drop",
                "ruptures": "point",
                "mfd": {"b": 0.9, "mmin": 5.0, "mmax": 7.5},
            }
        },
        "gmm": {"intraslab": "bchydro_2016"},
        "logic_tree": {
            "velocity": {
                "key": ["sources.slab.catalog.file", "sources.slab.slab"],
                "labels": list(slabs),
                "values": [[f"{model}.csv", slab] for model, slab in slabs.items()],
            }
        },
    }


def main(folder: Path, figures: bool = True) -> pd.DataFrame:
    folder.mkdir(parents=True, exist_ok=True)
    picks, stations = make_picks(EAST)
    picks.to_csv(folder / "picks.csv", index=False)
    stations.to_csv(folder / "stations.csv", index=False)
    slabs, rows, events = {}, {}, {}
    for model in MODELS:
        catalogue = folder / f"{model}.csv"
        flags = ["--stations", folder / "stations.csv", "--models", model, "--csv", catalogue]
        flags += ["--plot", folder / f"{model}.png"] * figures
        if command(["locate", *map(str, [folder / "picks.csv", *flags])]):
            raise SystemExit(f"the events could not be located in {model}")
        events[model] = hazard.read_catalog(catalogue)
        fit = hazard.catalog.fit_plane(events[model], OUTLINE, DEPTHS_KM)
        block = {"name": "all", "planes": ["1"], "outline": OUTLINE, "depth_range_km": DEPTHS_KM}
        slabs[model] = {"planes": [fit.plane.model_dump(mode="json")], "blocks": [block]}
        rows[model] = {
            "rms_s": pd.read_csv(catalogue)["rms_s"].median(),
            "dip": fit.plane.dip,
            "dip_error": fit.dip_error,
            "dip_all_around": dip_all_around(model),
            "below_dam_km": fit.distances_km(-152.6, 60.5)["vertical"][0],
        }
    (folder / "study.yaml").write_text(yaml.safe_dump(study(slabs), sort_keys=False))
    run = hazard.run(
        folder / "study.yaml", [f"output={folder / 'run'}", "overwrite=true", "report=false"]
    )
    table = pd.DataFrame(rows).T
    for model in MODELS:
        branch = run.hazard.reweight({"velocity": [float(own == model) for own in MODELS]})
        table.loc[model, "pga_2475_g"] = branch.hazard.design_motion(2475).compute().item()
    print(f"\nThe true dip is {DIP:g} degrees.\n{table.round(3)}")
    first, second = events.values()
    across_km = ellipsoid.distance_km(*(ellipsoid.to_xyz_km(x.lon, x.lat) for x in (first, second)))
    shift_km = np.hypot(across_km, second["depth"] - first["depth"])
    for depth_km in (60, 160):
        near = (first["depth"] - depth_km).abs() < 10
        print(f"At {depth_km} km the model moves events by {shift_km[near].median():.1f} km.")
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("outputs/location"))
    main(parser.parse_args().folder)
