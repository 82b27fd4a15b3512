"""How epsilon at one period goes with epsilon at another."""

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Floats

# The periods of the records that it was fitted to. PGA is taken for the shortest.
SHORTEST_S = 0.01
LONGEST_S = 10.0


def baker_jayaram_2008(period_s: ArrayLike, other_s: ArrayLike) -> Floats:
    """Baker and Jayaram (2008), Earthquake Spectra 24, 299. Periods broadcast."""
    short_s = np.maximum(np.minimum(period_s, other_s), SHORTEST_S)
    long_s = np.maximum(np.maximum(period_s, other_s), SHORTEST_S)
    c1 = 1 - np.sin(0.366 * np.log(long_s / np.maximum(short_s, 0.109)))
    rising = 1 / (1 + np.exp(5 - 100 * long_s))
    c2 = 1 - 0.105 * rising * (long_s - short_s) / (long_s - 0.0099)
    c3 = np.where(long_s < 0.109, c2, c1)
    c4 = c1 + 0.5 * (np.sqrt(c3) - c3) * (1 + np.cos(np.pi * short_s / 0.109))
    return np.select(
        [long_s < 0.109, short_s > 0.109, long_s < 0.2], [c2, c1, np.minimum(c2, c4)], c4
    )
