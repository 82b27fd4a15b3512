"""How warnings put shares and lists."""

import math
from collections.abc import Sequence

from hazard.checks.sketch import Touch

_MOST_NAMED = 4


def about(share: float) -> str:
    """The sketch is good to about a tenth of a share, so more digits would mislead."""
    if share < 0.001:
        return "under 0.1%"
    if share > 0.995:
        return "nearly all"
    digits = 1 if share < 0.1 else 2
    return f"about {float(f'{100 * share:.{digits}g}'):g}%"


def amount(touch: Touch) -> str:
    return f"{about(touch.share)} of the hazard ({touch.where})"


def with_motion(touch: Touch) -> str:
    change = touch.motion_change
    if math.isnan(change) or abs(change) < 0.005:
        return amount(touch)
    how = f"{abs(change):.0%} {'higher' if change > 0 else 'lower'}"
    how = how if change < 1 else f"{1 + change:.2g} times as high"
    return f"{amount(touch)}, whose motion would be about {how}"


def named(kind: str, names: Sequence[str]) -> str:
    shown = [f"'{name}'" for name in names[:_MOST_NAMED]]
    shown += [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    *first, last = shown
    return f"the {kind}s {', '.join(first)} and {last}" if first else f"the {kind} {last}"
