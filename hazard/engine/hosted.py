"""The direct sum with models that run outside JAX.

One pass finds the contexts, the models are given those that count, and the sum is then handed
their motions. A call out of the kernel for each block would be many times slower, and JAX would
not keep such a kernel once compiled.
"""

import math
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import PyTree

from hazard.context import Context
from hazard.engine.batches import aligned
from hazard.errors import InputError
from hazard.kernels.breakdown import BreakdownQuestion
from hazard.kernels.direct import Blocks, Visits, direct_sum
from hazard.kernels.reducers import Contexts, EpsilonQuestion, OverGmms, Question

_MOTION_BYTES = 2**24
_MOST_PAIRS = 2**16  # of a site and a rupture, in one pass


def hosted_sum(
    reducer: OverGmms,
    given: Question | EpsilonQuestion | BreakdownQuestion,
    blocks: Blocks,
    visits: Visits,
) -> PyTree:
    """What `direct_sum` gives, if some of the reducer's models are `on_host`."""
    pairs = visits.sites.whole_km.shape[-1], blocks.weights.values.shape[-1]
    shape = len(given.gmms.model), 2, len(reducer.periods_s), *pairs
    fitting = min(_MOTION_BYTES // (4 * math.prod(shape)), _MOST_PAIRS // math.prod(pairs))
    # One shape whichever models are asked for, so that there is one kernel.
    motions = aligned((max(fitting, visits.blocks.shape[1]), *shape), np.float32)
    models = (reducer.models[number] for number in given.gmms.model[: int(given.gmm_count)])
    hosted = {number: model for number, model in enumerate(models) if model.on_host}
    if not hosted:
        return direct_sum(reducer, given, blocks, replace(visits, motions=motions))
    reads = {name for model in reducer.models if model.on_host for name in model.inputs}
    finder = Contexts(frozenset({*reads, "rrup"}))
    total = None
    steps = np.array(visits.steps)
    while total is None or steps.any():
        some = replace(visits, steps=np.where(steps.cumsum() <= len(motions), steps, 0))
        steps -= some.steps
        counted, fields = _contexts(finder, blocks, some, len(motions))
        step, pair = np.divmod(counted, pairs[0] * pairs[1])
        by_pair = motions.reshape(*motions.shape[:4], -1)
        for number, model in hosted.items() if len(counted) else ():
            gmm = given.gmms[number]
            filled = {
                name: np.where(np.isnan(fields[name]), gmm.conditions[name], fields[name])
                for name in gmm.conditions.keys() & model.inputs
            }
            ln_median, sigma, _ = model.predict(reducer.periods_s, Context(**fields | filled))
            if not gmm.sigma > 0 and sigma.min() + gmm.sigma_shift <= 0:
                raise InputError(f"{model.name} has a sigma of {sigma.min():.3g}, too low to shift")
            by_pair[step, number, 0, :, pair] = ln_median.T
            by_pair[step, number, 1, :, pair] = sigma.T
        found = direct_sum(reducer, given, blocks, replace(some, motions=motions))
        found = jax.tree.map(np.asarray, jax.block_until_ready(found))
        total = found if total is None else jax.tree.map(np.add, total, found)
    return total


def _contexts(
    finder: Contexts, blocks: Blocks, visits: Visits, most_steps: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The places in (step, site, rupture) of the pairs that count, and their fields."""
    visit, step = np.nonzero(np.arange(visits.blocks.shape[1]) < visits.steps[:, None])
    count = len(visit)
    visit, step = (np.pad(numbers, (0, most_steps - count)) for numbers in (visit, step))
    singly = Visits(
        count=np.int32(count),
        sites=jax.tree.map(lambda values: values[visit], visits.sites),
        blocks=visits.blocks[visit, step, None],
        steps=np.ones(most_steps, np.int32),
    )
    seen = jax.tree.map(np.asarray, jax.block_until_ready(direct_sum(finder, None, blocks, singly)))
    counted = np.flatnonzero(seen.counted[:count])
    return counted, {name: values.ravel()[counted] for name, values in seen.fields.items()}
