"""What defaults lose: ruptures beyond the limit, the extent of ruptures, and rate beside a slab."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hazard.arrays import Mask
from hazard.checks import words
from hazard.checks.sketch import Sketch, Touch
from hazard.errors import DefaultWarning, warn
from hazard.sources.mfd import Continuous
from hazard.study.plan import Plan

_MOST_WEIGHED = 12  # sources, one by one


def may_lose(plan: Plan) -> bool:
    return any(
        own.default_limit
        or own.finite_shape
        or any(getattr(own.geometry.source, key, None) for key in ("slab", "outline"))
        for source in plan.sources
        for own in source.present
    )


def warn_of_one_rate_from_two_mmins(plan: Plan) -> None:
    """A branch on mmin alone keeps `a`, but one that replaces the whole of `mfd` keeps the rate."""
    for source in plan.sources if plan.study.rules != 1 else ():
        mmins: dict[str, set[float]] = defaultdict(set)
        for own in source.present if len(source.mfds) > 1 else ():
            if isinstance(mfd := own.mfd.mfd, Continuous) and own.events_a_year:
                mmins[f"{own.events_a_year:.12g}"].add(mfd.mmin)
        for rate, each in [(rate, each) for rate, each in mmins.items() if len(each) > 1][:1]:
            warn(
                f"the source '{source.name}' has {float(rate):.3g} events a year from "
                f"M{min(each):g} in one branch and from M{max(each):g} in another, so all of its "
                "hazard rises with mmin. Give each branch its rate, or branch on mfd.mmin alone",
                DefaultWarning,
            )


def weigh(sketch: Sketch) -> None:
    _weigh_extent(sketch)
    _weigh_limit(sketch)
    _weigh_left_out(sketch)


def _weigh_extent(sketch: Sketch) -> None:
    finite = sketch.with_extent & ~sketch.beyond_limit
    points = sketch.in_study & sketch.of_parts([bool(p.variant.finite_shape) for p in sketch.parts])
    if not finite.any():
        return
    touch = sketch.change(finite, points)
    names = _blamed(sketch, finite, lambda own: sketch.change(finite & own, points & own))
    warn(
        f"{words.named('source', names)}: ruptures are points by default, which misses "
        f"{words.with_motion(touch)}. Set sources.{names[0]}.ruptures to finite, or to point if "
        "that is meant",
        DefaultWarning,
        touch.share,
    )


def _weigh_limit(sketch: Sketch) -> None:
    beyond = sketch.beyond_limit & ~sketch.with_extent & ~sketch.left_out
    if not beyond.any():
        return
    touch = sketch.change(beyond)
    names = _blamed(sketch, beyond, lambda own: sketch.change(beyond & own))
    # Its branches' limits differ where only some have a model that is a table.
    cut = (sketch.parts[i] for i in np.unique(sketch.part[beyond]))
    part = min((own for own in cut if own.source == names[0]), key=lambda own: own.farthest_km)
    warn(
        f"{words.named('source', names)}: the default limit of "
        f"{part.variant.geometry.max_distance_km:,g} km cuts off {words.with_motion(touch)}. "
        f"Set calc.max_distance_km, to {part.farthest_km:g} or to the limit that is meant",
        DefaultWarning,
        touch.share,
    )


def _weigh_left_out(sketch: Sketch) -> None:
    beside = sketch.left_out & ~sketch.beyond_limit
    for name in dict.fromkeys(part.source for part in sketch.parts if part.left_out):
        found = [part.left_out for part in sketch.parts if part.left_out and part.source == name]
        least, most = (f"{end(own.share for own in found):.0%}" for end in (min, max))
        touch = sketch.change(beside & _of_source(sketch, name))
        warn(
            f"the source '{name}': {least}{f' to {most}' * (most != least)} of its rate falls "
            f"{found[0].where} and is left out, which is {words.with_motion(touch)}. "
            f"{found[0].mend}; or set sources.{name}.off_slab to drop if that is meant",
            DefaultWarning,
            touch.share,
        )


def _of_source(sketch: Sketch, name: str) -> Mask:
    return sketch.of_parts([part.source == name for part in sketch.parts])


def _blamed(sketch: Sketch, pairs: Mask, touch_of: Callable[[Mask], Touch]) -> list[str]:
    """The sources of these pairs that are most of it, the largest first."""
    counts = np.bincount(sketch.part[pairs])
    likeliest = (sketch.parts[i].source for i in np.argsort(-counts) if counts[i])
    names = list(dict.fromkeys(likeliest))[:_MOST_WEIGHED]
    if len(names) == 1:
        return names
    share = {name: touch_of(_of_source(sketch, name)).share for name in names}
    ranked = sorted(names, key=lambda name: -share[name])
    return [name for name in ranked if share[name] >= min(0.005, share[ranked[0]] / 2)]
