"""Youngs, Chiou, Silva and Humphrey (1997), Seism. Res. Lett. 68(1), 58-73, Table 2.

Rock from 760 m/s up, deep soil below. Implementations disagree on the soil coefficient C2, so both
readings are offered: see hazard/gmm/README.md.
"""

import math
from functools import partial
from pathlib import Path

import jax.numpy as jnp

from hazard.context import Context
from hazard.gmm.model import SUBDUCTION, Coefficients, GroundMotionModel, Motion

ROCK_M_S = 760.0


def _motion(c: Coefficients, pga: Coefficients, x: Context, slab: bool, soil_c2: str) -> Motion:
    cubic = (10 - x.mag) ** 3
    rock = 0.2418 + 0.3846 * slab + c["rock_C1"] + 1.414 * x.mag + c["rock_C2"] * cubic
    rock += c["rock_C3"] * jnp.log(x.rrup + 1.7818 * jnp.exp(0.554 * x.mag))
    soil = -0.6687 + 0.3643 * slab + c["soil_C1"] + 1.438 * x.mag + c[soil_c2] * cubic
    soil += c["soil_C3"] * jnp.log(x.rrup + 1.097 * jnp.exp(0.617 * x.mag))
    ln_median = jnp.where(
        x.vs30 >= ROCK_M_S, rock + 0.00607 * x.hypo_depth, soil + 0.00648 * x.hypo_depth
    )
    return Motion(
        ln_median=ln_median, sigma=c["C4"] + c["C5"] * jnp.minimum(x.mag, 8), tau=math.nan
    )


def _soil_caveat(period_s: float, vs30: float) -> str | None:
    if vs30 >= ROCK_M_S or not 0.3 < period_s < 4:
        return None
    return (
        "youngs_1997 follows OpenQuake, whose soil medians between 0.3 and 4 s are below those of "
        "other implementations (by 12% for M7 at 1 s); youngs_1997_corrected follows the others"
    )


_model = partial(
    GroundMotionModel,
    coefficients=Path(__file__).with_suffix(".csv"),
    inputs=("mag", "rrup", "hypo_depth", "vs30"),
    paper="Youngs, Chiou, Silva and Humphrey (1997)",
    doi="10.1785/gssrl.68.1.58",
    component="geometric mean",
    ranges={"mag": (5.0, math.inf), "rrup": (10.0, 500.0)},  # from the paper's abstract
    vs30_limits=(ROCK_M_S,),
    site_classes=True,
    max_period_s=lambda vs30: 3.0 if vs30 >= ROCK_M_S else 4.0,
)
MODELS = [
    form(region=region, equation=partial(_motion, slab=region == "intraslab", soil_c2=soil_c2))
    for form, soil_c2 in [
        (partial(_model, name="youngs_1997", caveat=_soil_caveat), "soil_C2"),
        (partial(_model, name="youngs_1997_corrected"), "soil_C2_corrected"),
    ]
    for region in SUBDUCTION
]
