"""Table 3-2 of Fugro (2014): the distances from the dam site to plane 1, raised by its scatter."""

import numpy as np
import pandas as pd

DEPTH_KM = 62.9  # of the best fit, below the site
DIP_DEG = 25
SIGMAS = pd.Index([0, 1, 2], name="sigma")
PRINTED = pd.DataFrame({"nearest": [57.1, 54.0, 50.9], "vertical": [62.9, 59.5, 56.1]}, SIGMAS)
# Table 3-1 has two sigmas for this plane: 4.5 km from the regional catalogue, which the memo
# adopts, and 6.2 km from the site's own network.
STEPS_KM = {"ours, 4.5 km": 4.5, "half of 6.2 km": 6.2 / 2}


def distances_km(step_km):
    """The plane moves along its normal, as it does under a source's `shift_sigma`."""
    cos_dip = np.cos(np.radians(DIP_DEG))
    nearest = DEPTH_KM * cos_dip - step_km * SIGMAS.to_numpy()
    return pd.DataFrame({"nearest": nearest, "vertical": nearest / cos_dip}, SIGMAS)


def side_by_side():
    readings = {name: distances_km(step_km) for name, step_km in STEPS_KM.items()}
    return pd.concat({"printed": PRINTED} | readings, axis=1)


if __name__ == "__main__":
    print(side_by_side().round(1).to_string())
