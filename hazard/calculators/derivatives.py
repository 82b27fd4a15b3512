"""How fast the design ground motion changes with each parameter."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from jaxtyping import Float

from hazard.analysis import selection
from hazard.analysis.motion import DEFAULT_RETURN_PERIOD, column, motion_on_curve
from hazard.arrays import Floats
from hazard.calculators import replanning
from hazard.engine.batches import RuptureSet, SiteBatches
from hazard.engine.curves import CurveSum
from hazard.engine.direct import DirectSum
from hazard.engine.mean_sets import Column, MeanSet, mean_sets
from hazard.engine.strategy import mean_terms
from hazard.engine.workspace import Workspace
from hazard.errors import InputError
from hazard.kernels.reducers import Slopes
from hazard.sources import Cells
from hazard.sources.carrying import carried
from hazard.sources.mfd import Gradient, GutenbergRichter
from hazard.sources.shapes import Rectangles
from hazard.study.ranges import bounds
from hazard.study.source_groups import SourceGroup
from hazard.study.variants import GeometryBranch, MfdBranch
from hazard.tables import Inputs

# Ruptures are made outside JAX, so their geometry is differenced over steps of this size.
_DEPTH_STEP_KM = 0.05
_MAG_STEP = 0.005
_COLUMNS = ("rate", "b", "mmax", "moving", "correlation")

_UNITS = {
    "mmax": "magnitude unit",
    "b": "unit",
    "rate": "unit of ln rate",
    "depth": "km down",
    "correlation": "km",
    "vs30": "m/s",
}


def derivatives(
    run: selection.Run,
    site: selection.Site = None,
    imt: str | float | None = None,
    return_period: float = DEFAULT_RETURN_PERIOD,
) -> pd.DataFrame:
    """Differentiate the design ground motion with respect to source and site parameters.

    A parameter moves by the same amount in every branch, and the motion is that of the mean
    hazard. Mmax and b conserve what a branch on them would. A model with site classes adds nothing
    to `vs30`. The study's input files are read again.

    Parameters
    ----------
    run
        A run's folder, or its dataset, which may be reweighted.
    site
        A name or a number; it may be left out if there is one site.
    imt
        Such as ``"PGA"`` or ``"SA(1.0)"``; by default the run's first.
    return_period
        In years.

    Returns
    -------
    pandas.DataFrame
        A row for each source's `rate`, `depth`, Gutenberg-Richter `mmax` and `b` and, if it is
        smoothed, `correlation`; and one for the site's `vs30`. The columns are `source`,
        `parameter`, `derivative_g` (for PGV `derivative_cm_s`), `relative` (that over the motion)
        and `per`, the parameter's unit.

    Examples
    --------
    >>> table = hazard.derivatives(run, "Watana", "PGA", 2475).set_index("parameter")
    >>> bool(table.loc["mmax", "derivative_g"] > 0 > table.loc["depth", "derivative_g"])
    True
    """
    question = replanning.ask(run, site, imt)
    if hosted := dict.fromkeys(model.name for model in question.models if model.on_host):
        raise InputError(
            f"no derivatives can be taken through OpenQuake, which runs {', '.join(hosted)}; "
            "use built-in models, or branch on the setting and see its tornado"
        )
    motion = motion_on_curve(question.curves["mean_rate"], return_period)
    imt = question.subject["imt"]
    levels = question.curves["level"].values
    if len(levels) < 2:
        raise InputError("derivatives need at least two levels")
    high = int(np.clip(levels.searchsorted(motion), 1, len(levels) - 1))
    ln_levels = np.log(levels[high - 1 : high + 1])
    of_source = _RateSlopes(question, ln_levels).of_source
    slopes = {group.sources[i].name: of_source(group, i) for group, i in question.sources()}
    # The motion is read off a straight line between these two levels, in log-log.
    rate = sum(own["rate"] for own in slopes.values()) + np.zeros(2)
    share = (np.log(motion) - ln_levels[0]) / np.diff(ln_levels)[0]
    to_relative = np.array([1 - share, share]) / rate * -np.diff(ln_levels) / np.diff(np.log(rate))
    vs30 = sum(own.pop("vs30") for own in slopes.values())
    rows = [(name, *entry) for name, own in slopes.items() for entry in own.items()]
    table = pd.DataFrame(
        [
            (
                name,
                parameter,
                motion * (to_relative @ slope),
                to_relative @ slope,
                _UNITS[parameter],
            )
            for name, parameter, slope in [*rows, ("", "vs30", vs30)]
        ],
        columns=["source", "parameter", column("derivative", imt), "relative", "per"],
    )
    table.attrs = {
        **question.subject,
        "return_period": return_period,
        column("motion", imt): motion,
    }
    return table


class _RateSlopes:
    """The derivatives of mean rates at two levels."""

    def __init__(self, question: replanning.Question, ln_levels: Floats) -> None:
        self._inputs = question.plan.inputs
        self._sum = CurveSum(
            Slopes(models=question.models, periods_s=(question.period_s,)), ln_levels
        )
        self._site = SiteBatches(question.site, 1)
        self._workspace = Workspace().forgetful()
        self._widening = cache(self._by_correlation)

    def of_source(self, group: SourceGroup, number: int) -> dict[str, Floats]:
        source = group.sources[number]
        terms = mean_terms(group, number, output=0)
        if any(term.gmm.medians_only for term in terms):
            raise InputError(
                "with calc.truncation=0 the hazard moves in steps, and has no derivatives"
            )
        if any(v and not v.adds and w for v, w in zip(source.variants, group.weight, strict=True)):
            raise InputError(
                f"source '{source.name}' has a renewal model or exclusive events, which "
                "derivatives do not cover; use branch sets and a tornado"
            )
        slopes = {parameter: np.zeros(2) for parameter in _UNITS}
        for own in mean_sets(terms):
            for parameter, slope in self._of_set(own).items():
                slopes[parameter] += slope
        if not any(self._widening(geometry) for geometry in source.geometries):
            del slopes["correlation"]
        if not all(isinstance(mfd.mfd, GutenbergRichter) for mfd in source.mfds):
            del slopes["b"], slopes["mmax"]
        return slopes

    def _by_correlation(self, geometry: GeometryBranch) -> Cells | None:
        slope = geometry.source.rate_by_correlation(self._inputs)
        return None if slope is None else replace(geometry.cells, rate=slope)

    def _columns(self, geometry: GeometryBranch, mfd: MfdBranch) -> list[Column]:
        """In the order of `_COLUMNS`."""
        cells = geometry.cells
        own = _gradient(mfd, self._inputs)
        widening = self._widening(geometry)
        return [
            Column(cells, own.mag, own.share),
            Column(cells, own.mag, own.by_b),
            Column(cells, own.mag, own.by_mmax),
            Column(cells, own.mag, own.moving),
            Column(widening or cells, own.mag, own.share * bool(widening)),
        ]

    def _summed(
        self, own: MeanSet, ruptures: RuptureSet | None
    ) -> Float[np.ndarray, "column slope level"]:
        """Rates, and then their derivatives by `Slopes.SLOPES`."""
        total = np.zeros((len(_COLUMNS), 1 + len(Slopes.SLOPES), 2))
        if ruptures:
            direct = DirectSum([ruptures], self._workspace, len(_COLUMNS))
            for _, _, found in self._sum.by_set(direct, own.gmms, self._site):
                total[: ruptures.columns] += np.tensordot(own.gmm_weights, found[:, :, 0], 1)
        return total

    def _of_set(self, own: MeanSet) -> dict[str, Floats]:
        found = dict(zip(_COLUMNS, self._summed(own, own.ruptures(self._columns)), strict=True))
        rate, _, by_vs30 = found["rate"]
        if not rate.any():
            return {}
        _, by_mag, _ = found["moving"]
        return {
            "rate": rate,
            "vs30": by_vs30,
            "b": found["b"][0],
            "mmax": found["mmax"][0] + by_mag + self._by_size(own),
            "correlation": found["correlation"][0],
            "depth": self._by_depth(own),
        }

    def _by_size(self, own: MeanSet) -> Floats:
        """As the magnitude that moves with Mmax takes a larger rupture."""

        def moving(geometry: GeometryBranch, mfd: MfdBranch) -> list[Column]:
            return [self._columns(geometry, mfd)[_COLUMNS.index("moving")]]

        if own.shape.grown(_MAG_STEP) == own.shape:
            return np.zeros(2)
        smaller, larger = (
            self._summed(own, replace(own, shape=own.shape.grown(step)).ruptures(moving))[0, 0]
            for step in (-_MAG_STEP, _MAG_STEP)
        )
        return (larger - smaller) / (2 * _MAG_STEP)

    def _by_depth(self, own: MeanSet) -> Floats:
        ruptures = own.ruptures()
        assert ruptures
        top = "hypo_depth" if isinstance(own.shape, Rectangles) else "ztor"
        geometry = next(g for g, *_ in own.branches if g.cells.rate.any())
        # No higher than the ground.
        up_km = np.clip(bounds(geometry, own.shape, ruptures.mag)[top][0], 0, _DEPTH_STEP_KM)
        cells = ruptures.cells
        higher, lower = (
            self._summed(own, replace(ruptures, cells=replace(cells, depth_km=cells.depth_km + km)))
            for km in (-up_km, _DEPTH_STEP_KM)
        )
        return (lower - higher)[0, 0] / (up_km + _DEPTH_STEP_KM)


def _gradient(branch: MfdBranch, inputs: Inputs) -> Gradient:
    mfd = branch.mfd
    reference = branch.reference
    if isinstance(mfd, GutenbergRichter) and reference:
        return inputs.once(
            (branch, "gradient"),
            lambda: carried(mfd.gradient(branch.step, reference), branch.carries, mfd),
        )
    mag, share = branch.bins
    return Gradient(mag=mag, share=share, by_b=0 * share, by_mmax=0 * share, moving=0 * share)
