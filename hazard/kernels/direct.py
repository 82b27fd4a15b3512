"""The one sum over ruptures. What is summed is up to a reducer.

Shapes are fixed and counts are data, so it is compiled once however many sources there are.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int, PyTree

from hazard.arrays import HostOrDevice
from hazard.geometry.ruptures import Ruptures
from hazard.kernels.distances import SiteBatch, View, view
from hazard.kernels.lines import LineRows, Places
from hazard.kernels.stages import put, row_of, staged

_ON_THE_MAP = frozenset(("hypo_lon", "hypo_lat"))


class Weights(NamedTuple):
    """What a block's ruptures weigh in each column. Padding weighs nothing."""

    values: Float[HostOrDevice, "*block column rupture"]
    used: Int[HostOrDevice, "*block column"]  # the columns that are not all zero come first
    used_count: Int[HostOrDevice, "*block"]


class Rows(NamedTuple):
    """Where each block's lines are in the list of all."""

    first: Int[HostOrDevice, " block"]
    outline_count: Int[HostOrDevice, " block"]
    line_count: Int[HostOrDevice, " block"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Ruptures in blocks of neighbours. Their patches are rows of one list, and so their lines."""

    ruptures: Ruptures
    weights: Weights
    origin_km: Float[HostOrDevice, "block xyz"]  # whole numbers, from which its positions count
    first_patch: Int[HostOrDevice, " block"]
    patch_count: Int[HostOrDevice, " block"]
    line_rows: Rows | None = None


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Visits:
    """In each, a batch of sites goes through the blocks that are in range, and makes one sum."""

    count: Int[HostOrDevice, ""]
    sites: SiteBatch
    blocks: Int[HostOrDevice, "visit step"]
    steps: Int[HostOrDevice, " visit"]
    # Ln median and sigma from models that run on the host, for one visit's steps after another's.
    motions: Float[HostOrDevice, "step gmm 2 imt site rupture"] | None = None


class Reducer(Protocol):
    """Hashable, since the sum is compiled for each. `given` is whatever arrays it needs."""

    @property
    def reads(self) -> frozenset[str]:
        """Fields of `Context`."""

    def zeros(self, given: Any, *, steps: int, columns: int, sites: int, ruptures: int) -> PyTree:
        """The sum over no blocks, with the shape of any other."""

    def add(self, total: Any, given: Any, seen: View, weights: Weights, step: Array) -> PyTree:
        """The sum with one more block."""


def zeros_of(reducer: Reducer, given: PyTree, blocks: Blocks, visits: Visits) -> PyTree:
    _, columns, ruptures = blocks.weights.values.shape
    sites = visits.sites.whole_km.shape[-1]
    steps = visits.blocks.shape[1]
    return reducer.zeros(given, steps=steps, columns=columns, sites=sites, ruptures=ruptures)


def seen_from(
    reducer: Reducer, blocks: Blocks, block: Array, sites: SiteBatch
) -> tuple[View, Weights]:
    by_block = replace(blocks.ruptures, patches=None, lines=None)  # type: ignore[arg-type]
    own = row_of(replace(blocks, ruptures=by_block), block)
    lines = None
    if (rows := own.line_rows) and (every := blocks.ruptures.lines):
        lines = LineRows(
            lambda number: row_of(every, rows.first + number), rows.outline_count, rows.line_count
        )
    site_km = staged(lambda: sites.whole_km - own.origin_km[:, None] + sites.rest_km)
    seen = view(
        own.ruptures,
        lambda number: row_of(blocks.ruptures.patches, own.first_patch + number),
        own.patch_count,
        lines,
        Places(site_km, sites.depth_km[:, None]),
        sites.conditions,
        reducer.reads - _ON_THE_MAP,
    )
    if reducer.reads & _ON_THE_MAP:
        x, y, z = (own.ruptures.epicentre_km + own.origin_km[:, None])[:, None]
        radians = {"hypo_lon": jnp.arctan2(y, x), "hypo_lat": jnp.arctan2(z, jnp.hypot(x, y))}
        # In a fixed order, or a kernel that was kept would not be known again.
        degrees = {name: jnp.degrees(radians[name]) for name in sorted(reducer.reads & _ON_THE_MAP)}
        seen = seen._replace(fields=seen.fields | degrees)
    return seen, own.weights


@partial(jax.jit, static_argnums=0)
def direct_sum(reducer: Reducer, given: PyTree, blocks: Blocks, visits: Visits) -> PyTree:
    """The reducer's sums, with a first axis of visits."""
    zeros = zeros_of(reducer, given, blocks, visits)

    def visit(number: Array, sums: PyTree) -> PyTree:
        sites = jax.tree.map(lambda values: values[number], visits.sites)
        first_step = jnp.where(jnp.arange(len(visits.steps)) < number, visits.steps, 0).sum()

        def add_block(step: Array, total: PyTree) -> PyTree:
            seen, weights = seen_from(reducer, blocks, visits.blocks[number, step], sites)
            if visits.motions is not None:
                seen = seen._replace(supplied=(jnp.asarray(visits.motions), first_step + step))
            return reducer.add(total, given, seen, weights, step)

        total = jax.lax.fori_loop(0, visits.steps[number], add_block, zeros)
        return jax.tree.map(lambda every, own: put(every, own, number), sums, total)

    sums = jax.tree.map(lambda own: jnp.zeros((len(visits.steps), *own.shape), own.dtype), zeros)
    return jax.lax.fori_loop(0, visits.count, visit, sums)
