"""10^a as Frankel et al. (1996), the USGS's grids and Fugro (2014, section 4) define it.

It is incremental: 10^(a - b M) events a year have magnitudes from M - 0.05 to M + 0.05.
"""

from hazard.arrays import Floats

_HALF_BIN = 0.05


def rate_of_unit_a(b: Floats | float, mmin: float, mmax: Floats | float) -> Floats | float:
    """The events a year from `mmin` to `mmax` where 10^a is 1."""
    in_bin_at_zero = 10 ** (b * _HALF_BIN) - 10 ** (-b * _HALF_BIN)
    return (10 ** (-b * mmin) - 10 ** (-b * mmax)) / in_bin_at_zero
