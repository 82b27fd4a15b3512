"""Moment magnitude and seismic moment: log10 M0 = 1.5 M + a constant, with M0 in N m.

Two constants are in use, and their moments are 12% apart. So a caller names the one that it means.
"""

from typing import Any

import numpy as np

SLOPE = 1.5
# Hanks and Kanamori (1979). Sources are balanced with it, as in the PEER cases.
HANKS_KANAMORI = 9.05
# Kanamori (1977), since IASPEI's standard. The Global CMT and the moment budgets use it.
IASPEI = 9.1
DYN_CM_PER_NM = 1e7


def moment_nm(mag: Any, constant: float = HANKS_KANAMORI) -> Any:
    """Of a number, or an array of NumPy or of JAX."""
    return 10 ** (SLOPE * mag + constant)


def magnitude_of(moment_nm: Any, constant: float = HANKS_KANAMORI) -> Any:
    return (np.log10(moment_nm) - constant) / SLOPE
