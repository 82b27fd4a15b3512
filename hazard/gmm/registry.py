"""Models by name. A study can only choose among those installed: it is never run as code."""

import importlib
import os
import pkgutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Floats32
from hazard.errors import InputError, suggest, warn
from hazard.gmm import plugins
from hazard.gmm.arguments import checked_context
from hazard.gmm.model import GroundMotionModel, Tectonics
from hazard.gmm.openquake import model as openquake
from hazard.gmm.openquake.arguments import class_name, is_openquake
from hazard.gmm.tabulated import read_model
from hazard.imt import check_lognormal, period_s

Named = str | os.PathLike[str]
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")


@cache
def models() -> dict[str, dict[str, GroundMotionModel]]:
    """Every built-in model, by name and then region."""
    found: dict[str, dict[str, GroundMotionModel]] = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        for model in getattr(importlib.import_module(f"hazard.gmm.{module.name}"), "MODELS", ()):
            found.setdefault(model.name, {})[model.region] = model
    return found


_offers = cache(plugins.offers)


def names() -> list[str]:
    """Of the built-in models, and then of those that other packages offer."""
    return list(models() | dict.fromkeys(sorted(_offers())))


@cache
def forms(name: str) -> dict[str, GroundMotionModel]:
    """One model, by region."""
    if is_openquake(name):
        return {region: _of_openquake(name, region) for region in get_args(Tectonics)}
    entries = _offers().get(name, [])
    packages = " and ".join(sorted(map(plugins.package, entries)))
    if name in models():
        if entries:
            warn(f"using the built-in {name}, not that of the package {packages}; rename that one")
        return models()[name]
    if not entries:
        raise InputError(f"unknown ground-motion model '{name}'; {suggest(name, names())}")
    if len(entries) > 1:
        raise InputError(f"the packages {packages} each offer a model '{name}'; uninstall one")
    return plugins.load(entries[0])


def _of_openquake(name: str, region: Tectonics) -> GroundMotionModel:
    model, *others = openquake.parts(openquake.Spec(class_name(name)), region)
    if others:
        raise InputError(f"{name} is a mixture, without one median and sigma")
    if places := [*model.parameters, *(own for own in model.inputs if own.startswith("hypo_l"))]:
        raise InputError(f"{name} reads {', '.join(places)}, so it can be used only in a study")
    return model


def find_model(name: str, region: str) -> GroundMotionModel:
    regions = forms(name)
    if region not in regions:
        raise InputError(
            f"{name} has no form for the region '{region}'; {suggest(region, regions)}"
        )
    return regions[region]


def is_table(model: object) -> bool:
    return isinstance(model, os.PathLike) or str(model).lower().endswith(TABLE_ENDINGS)


def model_or_table(model: Named, region: str) -> GroundMotionModel:
    if not is_table(model):
        return find_model(str(model), region)
    for known in get_args(Tectonics):
        if region == known:
            return read_model(Path(model).expanduser(), known)
    raise InputError(f"unknown region '{region}'; {suggest(region, get_args(Tectonics))}")


def ground_motion(
    model: Named, region: str, imt: str | float, **scenario: ArrayLike | None
) -> tuple[Floats32, Floats32]:
    """Predict the ground motion of an earthquake at a site.

    The earthquake and the site are given by keyword, as numbers or as arrays that broadcast
    together. Those that the model does not read are ignored, and may be left out;
    `hazard models` lists each model's inputs.

    Parameters
    ----------
    model
        A name, the likes of "openquake:Allen2012", or the path of a table of medians and sigmas.
    region
        Which form of the model: "intraslab", "interface" or "crustal".
    imt
        "PGA", "PGV", the likes of "SA(1.0)", or a period in seconds.
    mag
        Moment magnitude.
    rake, dip
        In degrees.
    width
        Of the rupture, down dip, in km.
    hypo_depth, ztor
        Depths of the hypocentre and of the top of the rupture, in km.
    rjb, rrup, rhypo, repi
        Distances in km to the rupture's surface projection, the rupture, the hypocentre and the
        epicentre.
    rx
        Distance across strike from the rupture's top edge, in km; negative on the footwall.
    ry0
        Distance along strike beyond the rupture's nearer end, in km.
    vs30
        In m/s.
    vs30measured : optional
        Whether Vs30 was measured. By default it counts as inferred.
    z1pt0, z2pt5 : optional
        Depths to shear velocities of 1 km/s, in m, and of 2.5 km/s, in km. One that is left out,
        or NaN, follows the model's own relation to Vs30.
    backarc : optional
        Whether the site is behind the volcanic arc. By default it is not.

    Returns
    -------
    ln_median
        The natural log of the median in the measure's units: g, or for PGV cm/s.
    sigma
        The total standard deviation of that log.

    Examples
    --------
    >>> import numpy as np
    >>> import hazard
    >>> ln_median, sigma = hazard.ground_motion(
    ...     "boore_2014", "crustal", "PGA", mag=7, rjb=[10, 50], rake=0, vs30=760
    ... )
    >>> print(np.exp(ln_median).round(2))
    [0.24 0.07]
    """
    return evaluate(model_or_table(model, region), imt, scenario, how_far=False)


def evaluate(
    model: GroundMotionModel,
    imt: str | float,
    scenario: Mapping[str, ArrayLike | None],
    how_far: bool,
) -> tuple[Floats32, Floats32]:
    """`ground_motion`, for a model in hand. `how_far` is that of `warn_outside`."""
    check_lognormal(imt, "ln median; use it in a study or a scenario")
    period = period_s(imt)
    context = checked_context(model, scenario)
    for vs30 in {float(end(context.vs30)) for end in (np.min, np.max) if context.vs30.size}:
        model.check_period(period, vs30)
        if caveat := model.caveat(period, vs30):
            warn(caveat)
    known = {name: x[np.isfinite(x)] for name, x in vars(context).items()}
    used = {name: (float(x.min()), float(x.max())) for name, x in known.items() if x.size}
    model.warn_outside(used, how_far)
    motion = model.predict([period], context)
    return np.array(motion.ln_median)[0], np.array(motion.sigma)[0]
