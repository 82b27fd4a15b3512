"""How much of the hazard comes from a model beyond the range that its authors state."""

import numpy as np

from hazard.arrays import Mask
from hazard.checks import words
from hazard.checks.sketch import Sketch
from hazard.context import SITE_FIELDS
from hazard.errors import RangeWarning, warn
from hazard.gmm import GroundMotionModel
from hazard.gmm.model import ROUNDING, quantity
from hazard.study.plan import Plan
from hazard.study.ranges import bounds

_MINOR = 0.1  # of the model's whole share; a limit that is passed by less is not named
_MENDS = {
    "mag": "keep mfd's magnitudes within it",
    "vs30": "check sites.vs30",
    **dict.fromkeys(("hypo_depth", "ztor"), "check the depths"),
    **dict.fromkeys(("rrup", "rjb", "rhypo", "repi"), "lower calc.max_distance_km"),
}


def may_be_passed(plan: Plan) -> bool:
    """Where none can be, the sketch and its kernels are saved."""
    seen = set()
    for variant in (own for source in plan.sources for own in source.present):
        mag = variant.mfd.bins.mag
        key = variant.geometry, variant.shape, mag[0], mag[-1], variant.gmms
        gmms = [gmm for gmm, _ in variant.gmms if any(own.ranges for own in gmm.model.real_models)]
        if key in seen or not gmms:
            continue
        seen.add(key)
        used = {"mag": (mag[0], mag[-1]), **bounds(variant.geometry, variant.shape, mag)}
        for gmm in gmms:
            for field in SITE_FIELDS:
                values = [*_extremes(plan, field), *filter(None, [getattr(gmm, field)])]
                used[field] = min(values, default=np.nan), max(values, default=np.nan)
            if any(own.outside(used) or own.ranges.keys() - used for own in gmm.model.real_models):
                return True
    return False


def _extremes(plan: Plan, field: str) -> list[float]:
    def found() -> list[float]:
        values = getattr(plan.sites, field)
        values = values[np.isfinite(values)]
        return [values.min(), values.max()] if len(values) else []

    return plan.inputs.once((_extremes, field), found)


def weigh(sketch: Sketch) -> None:
    for model in dict.fromkeys(own for gmm in sketch.gmms for own in gmm.model.real_models):
        used = np.array([model in gmm.model.real_models for gmm in sketch.gmms])[sketch.gmm]
        passed = _passed(sketch, model, used & sketch.in_study)
        if not passed:
            continue
        touch = sketch.share_of(np.any(list(passed.values()), axis=0))
        major = [
            key for key, own in passed.items() if sketch.share_of(own).share >= _MINOR * touch.share
        ]
        mends = dict.fromkeys(_MENDS[field] for field, _ in major if field in _MENDS)
        warn(
            f"{model.name} ({model.region}) is used beyond its range for {words.amount(touch)}: "
            f"{', '.join(limit for _, limit in major)}. "
            f"{', or '.join(['Choose a model that covers this', *mends])}",
            RangeWarning,
            touch.share,
        )


def _passed(sketch: Sketch, model: GroundMotionModel, used: Mask) -> dict[tuple[str, str], Mask]:
    """The pairs beyond each limit, by its field and its words."""
    found = {}
    for field, (low, high) in model.ranges.items():
        values = getattr(sketch.context, field)
        for side, limit, beyond, end in [
            ("below", low, used & (low - values > ROUNDING * abs(low)), np.min),
            ("above", high, used & (values - high > ROUNDING * abs(high)), np.max),
        ]:
            if beyond.any():
                reached = quantity(field, float(f"{end(values[beyond]):.3g}"))
                found[field, f"{field} {side} {quantity(field, limit)} (to {reached})"] = beyond
    return found
