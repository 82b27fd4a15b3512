"""Write the made-up catalogue of the worked study: 50 years of a slab and the crust above it."""

from pathlib import Path

import numpy as np
import pandas as pd

FILE = Path(__file__).parents[1] / "hazard" / "data" / "worked" / "catalogue.csv"
_KM_PER_DEG = 111.2


def made_up() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    slab = pd.DataFrame(
        {"lon": rng.uniform(-79.3, -77.6, 130), "lat": rng.uniform(-3.8, -1.4, 130)}
    )
    down_km = (slab["lon"] + 78.6) * _KM_PER_DEG * np.tan(np.radians(22))
    slab["depth"] = 105 + down_km + rng.normal(0, 5, len(slab))
    # A belt that runs to the north-east, past the dam.
    along, across = rng.uniform(-1.1, 1.1, 70), rng.normal(0.15, 0.2, 70)
    crust = pd.DataFrame({"lon": -78.6 + 0.35 * along + across, "lat": -2.6 + along})
    crust["depth"] = rng.uniform(4, 24, len(crust))
    events = pd.concat([slab, crust], ignore_index=True)
    days = pd.to_timedelta(rng.uniform(0, 50 * 365.25, len(events)), "D")
    events.insert(0, "time", (pd.Timestamp("1975-01-01") + days).strftime("%Y-%m-%dT%H:%M:%S"))
    events["mag"] = 4.5 + rng.exponential(1 / np.log(10), len(events))
    rounded = events.round({"lon": 3, "lat": 3, "depth": 1, "mag": 2})
    return rounded.assign(magType="mw").sort_values("time")


if __name__ == "__main__":
    heading = "# Made-up earthquakes, for the worked study. None of them happened.\n"
    FILE.write_text(heading + made_up().to_csv(index=False, lineterminator="\n"), encoding="utf-8")
