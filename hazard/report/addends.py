"""An enumerated tree's curves as a sum of small arrays, each along a few of its branch sets.

The hazard is a sum over sources, and most sets reach only some of them. Which sets act together is
read from the curves, so this needs neither the study nor its files.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

Rates = Float[np.ndarray, "*sets imt level"]

# The store's float32 sums are themselves rounded by a few parts in ten million.
_ROUNDING = 6e-7
_MOST_ERROR = 1.5e-6
# The kernels flush what float32 can barely hold.
_LEAST_RATE = 1e-30


class Addend(NamedTuple):
    sets: list[int]  # the axes along which it varies
    rate: Float[np.ndarray, "imt branch level"]  # the last set is fastest


def whole(rate: Rates) -> list[Addend]:
    return [_addend(rate, set(range(rate.ndim - 2)))]


def split(rate: Rates) -> list[Addend]:
    """Arrays that add up to `rate` within its rounding; or `rate` itself, if that is no larger.

    Sets are taken away in turn, each leaving the least rate over its branches. So no addend is
    negative, and a small rate is never the difference of two large ones.
    """
    axes = set(range(rate.ndim - 2))
    linked = _links(rate)
    rest = rate
    total = np.zeros(rate.shape)
    found = []
    while linked:
        scope = min(linked.values(), key=lambda own: math.prod(rate.shape[axis] for axis in own))
        gone = {axis for axis in scope if linked[axis] <= scope}
        linked = {
            axis: (own | scope) - gone if axis in scope else own
            for axis, own in linked.items()
            if axis not in gone
        }
        part = _least(rest, axes - scope)
        if linked:
            part = part - _least(part, gone)
        rest = _least(rest, gone)
        total += part
        found.append(_addend(part, scope))
    smaller = 0 < sum(own.rate.size for own in found) < rate.size
    if smaller and np.allclose(total, rate, rtol=_MOST_ERROR, atol=_LEAST_RATE):
        return found
    return whole(rate)


def _links(rate: Rates) -> dict[int, set[int]]:
    """For each set, itself and those whose branches change what it adds."""
    axes = range(rate.ndim - 2)
    linked = {axis: {axis} for axis in axes}
    least = [_least(rate, {axis}) for axis in axes]
    allowed = _ROUNDING * rate + _LEAST_RATE
    for first, second in combinations(axes, 2):
        alone = least[second] - _least(least[second], {first})
        if (abs(rate - least[first] - alone) > allowed).any():
            linked[first].add(second)
            linked[second].add(first)
    return linked


def _least(rate: Rates, axes: set[int]) -> Rates:
    return rate.min(axis=tuple(axes), keepdims=True)


def _addend(rate: Rates, sets: set[int]) -> Addend:
    return Addend(sorted(sets), rate.reshape(-1, *rate.shape[-2:]).swapaxes(0, 1))
