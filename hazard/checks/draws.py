"""A few thousand ruptures that stand for a whole study's mean hazard at a few sites.

They are drawn by importance: evenly in magnitude and in log distance, and weighed back to their
true rates. Ruptures that the study leaves out are drawn too, so that they can be weighed.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from hazard.arrays import Floats, Indices
from hazard.geometry import sphere
from hazard.sources import Cells, Source
from hazard.sources.cells import LeftOut
from hazard.study.mixtures import GmmBranch
from hazard.study.plan import Plan
from hazard.study.sites import Sites
from hazard.study.source_groups import SourceGroup
from hazard.study.variants import Variant

RUPTURES = 8192
_LOT = 64  # from one part, since making ruptures costs by the call
_MOST_VARIANTS = 256  # of a group
_MOST_PARTS = 2000  # unless there are more sources
_MAG_SLOPE = 0.9  # about a b-value
_NEAR_KM = 10.0
_GOLDEN = (5**0.5 - 1) / 2


class Part(NamedTuple):
    """A source in some branches."""

    source: str
    variant: Variant
    gmms: dict[GmmBranch, float]  # each with the multiple of the cells' rates that it takes
    left_out: LeftOut | None = None  # whose cells then stand in for the variant's

    @property
    def cells(self) -> Cells:
        return self.left_out.cells if self.left_out else self.variant.geometry.cells

    @property
    def farthest_km(self) -> float:
        """A default limit is tried against one well beyond it."""
        limit_km = self.variant.geometry.limit.farthest_km
        return max(1000.0, 2 * limit_km) if self.variant.default_limit else limit_km


class Draw(NamedTuple):
    """Ruptures of one part."""

    part: Part
    cell: Indices
    mag: Floats
    for_option: Floats  # between 0 and 1
    gmm: Indices  # among the part's
    rate: Floats  # a year, that each stands for


def mean_scale(variant: Variant) -> float:
    """Of its cells' rates, with as many events as its window of time expects."""
    scale = variant.scale * (variant.exclusive.weight if variant.exclusive else 1.0)
    if window := variant.window:
        expected = sum(count * chance for count, chance in enumerate(window.counts))
        scale *= expected / window.years / window.events_a_year
    return float(scale)


def drawn(plan: Plan, sites: Sites) -> list[Draw]:
    rng = np.random.default_rng(0)
    nearness = cache(lambda cells, margin_km, far_km: _nearness(cells, sites, margin_km, far_km))
    parts = []
    near = []
    scores = []
    for part in _parts(plan):
        variant = part.variant
        margin_km = variant.shape.margin_km(part.cells, variant.mfd.bins.mag[-1])
        own = nearness(part.cells, 10 * round(margin_km / 10), part.farthest_km)
        score = sum(part.gmms.values()) * _cell_weights(part) @ own
        if score.any():
            parts.append(part)
            near.append(own)
            scores.append(score)
    if not parts:
        return []
    # Every site has an equal say, however low its hazard.
    say = 1 / np.maximum(np.sum(scores, axis=0), 1e-300)
    chance = np.array(scores) @ say
    chance = chance / chance.sum() + np.sqrt(chance) / np.sqrt(chance).sum() / 2
    expected = RUPTURES / _LOT * chance / chance.sum()
    lots = np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0).astype(int)
    return [
        # A part that expects a whole lot always has one, and so stands for itself alone.
        _draw(parts[i], near[i] @ say, _LOT * lots[i], 1 / min(expected[i], 1), rng)
        for i in np.flatnonzero(lots)
    ]


def _parts(plan: Plan) -> Iterator[Part]:
    most = int(np.clip(_MOST_PARTS // len(plan.sources), 1, _MOST_VARIANTS))
    left_out = cache(lambda source: _left_out(source, plan))
    for group in plan.groups:
        weights = _some_variants(group, most)
        for source in group.sources:
            alike: dict[Variant, dict[GmmBranch, float]] = defaultdict(lambda: defaultdict(float))
            for number, weight in weights.items():
                if variant := source.variants[number]:
                    gmms = alike[variant._replace(gmms=(), scale=1.0, window=None)]
                    for gmm, share in variant.gmms:
                        gmms[gmm] += weight * share * mean_scale(variant)
            for variant, gmms in alike.items():
                yield Part(source.name, variant, gmms)
                if beside := left_out(variant.geometry.source):
                    yield Part(source.name, variant, gmms, beside)


def _left_out(source: Source, plan: Plan) -> LeftOut | None:
    found = source.left_out(plan.inputs)
    if found is None:
        return None
    depth_km = found.cells.depth_km + source.depth_shift_km
    return found._replace(cells=replace(found.cells, depth_km=depth_km))


def _some_variants(group: SourceGroup, most: int) -> dict[int, float]:
    weight = group.weight
    if len(weight) > most:
        # Even steps could keep time with a branch set, and take only one of its branches.
        places = (0.5 + _GOLDEN * np.arange(most)) % 1
        weight = np.bincount(_chosen(weight, places), minlength=len(weight)) / most
    return {number: weight[number] for number in np.flatnonzero(weight).tolist()}


def _chosen(weights: Floats, uniform: Floats) -> Indices:
    total = np.cumsum(weights)
    return total.searchsorted(uniform * total[-1], "right").clip(max=len(total) - 1)


def _nearness(
    cells: Cells, sites: Sites, margin_km: float, farthest_km: float
) -> Float[np.ndarray, "cell site"]:
    cosine = cells.xyz_km @ sites.xyz_km.T / sphere.RADIUS_KM**2
    apart_km = sphere.RADIUS_KM * np.arccos(cosine.clip(-1, 1))
    slant_km2 = np.maximum(apart_km - margin_km, 0) ** 2 + (cells.depth_km[:, None] + _NEAR_KM) ** 2
    return (apart_km <= 1.01 * farthest_km + margin_km + _NEAR_KM) / slant_km2


def _shares(part: Part) -> tuple[Floats, Float[np.ndarray, "mfd mag"], Indices]:
    """Magnitudes, the distributions over them, and each cell's."""
    if mfds := part.cells.mfds:
        return mfds.mag, mfds.share, mfds.mfd_of_cell
    mag, share = part.variant.mfd.bins
    return mag, share[None], np.zeros(len(part.cells), int)


def _cell_weights(part: Part) -> Floats:
    mag, share, of_cell = _shares(part)
    return part.cells.rate * (share @ 10 ** (_MAG_SLOPE * mag))[of_cell]


def _draw(
    part: Part, nearness: Floats, count: int, stands_for: float, rng: np.random.Generator
) -> Draw:
    # A Latin hypercube.
    for_cell, for_mag, for_option, for_gmm = rng.permuted([sphere.midpoints(count)] * 4, axis=1)
    score = _cell_weights(part) * nearness
    cell = _chosen(score, for_cell)
    mags, share, of_cell = _shares(part)
    below = np.cumsum(share[of_cell[cell]] * 10 ** (_MAG_SLOPE * mags), axis=1)
    mag = mags[(below < for_mag[:, None] * below[:, -1:]).sum(axis=1)]
    scales = np.array(list(part.gmms.values()))
    true_over_drawn = score.sum() / nearness[cell] / 10 ** (_MAG_SLOPE * mag)
    return Draw(
        part=part,
        cell=cell,
        mag=mag,
        for_option=for_option,
        gmm=_chosen(scales, for_gmm),
        rate=scales.sum() * true_over_drawn * stands_for / count,
    )
