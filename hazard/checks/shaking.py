"""The motions of any ruptures at any sites, each pair with a model of its own."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Float

from hazard.arrays import Indices
from hazard.context import FIELDS, Context
from hazard.engine.direct import gmm_settings
from hazard.kernels.motion import motion
from hazard.study.mixtures import GmmBranch

PAIRS_AT_ONCE = 8192  # one shape, so one compilation for each model


def of_pairs(context: Context, rupture: Indices, site: Indices) -> Context:
    """From the axes (rupture, site) to one axis of these pairs."""
    return jax.tree.map(
        lambda x: x[rupture, site] if np.ndim(x) else np.full(len(site), x, np.float32), context
    )


def with_branch_conditions(context: Context, gmms: Sequence[GmmBranch], gmm: Indices) -> Context:
    """As the models see it."""
    given = gmm_settings(gmms, [own.model for own in gmms]).conditions
    own = {name: getattr(context, name) for name in given}
    return replace(context, **{n: np.where(np.isnan(x), given[n][gmm], x) for n, x in own.items()})


def lognormals(
    context: Context, gmms: Sequence[GmmBranch], gmm: Indices, periods_s: tuple[float, ...]
) -> Float[np.ndarray, "2 imt pair"]:
    """Ln median and sigma."""
    models = list(dict.fromkeys(own.model for own in gmms))
    settings = gmm_settings(gmms, models)
    found = np.zeros((2, len(periods_s), len(gmm)), np.float32)
    for number, model in enumerate(models):
        pairs = np.flatnonzero(np.asarray(settings.model)[gmm] == number)
        for start in range(0, len(pairs), PAIRS_AT_ONCE):
            some = pairs[start : start + PAIRS_AT_ONCE]
            rows = some if model.on_host else np.resize(some, PAIRS_AT_ONCE)
            own = Context(**{name: getattr(context, name)[rows] for name in FIELDS})
            ln_median, sigma, _ = jax.block_until_ready(
                motion(model, periods_s, own, settings[gmm[rows]])
            )
            found[:, :, some] = np.array([ln_median, sigma])[..., : len(some)]
    return found
