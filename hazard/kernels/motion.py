"""A ground-motion model with a branch's shifts, sigma, truncation and site conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from hazard.arrays import HostOrDevice
from hazard.context import Context


class Model(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def on_host(self) -> bool: ...

    @property
    def inputs(self) -> tuple[str, ...]: ...

    def predict(self, periods_s: Sequence[float], context: Context, /) -> Any: ...


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class GmmSettings:
    model: Int[HostOrDevice, "*gmm"]  # its number among the kernel's models
    ln_median_shift: Float[HostOrDevice, "*gmm"]
    sigma: Float[HostOrDevice, "*gmm"]  # in place of the model's, unless it is zero
    sigma_shift: Float[HostOrDevice, "*gmm"]
    sigma_scale: Float[HostOrDevice, "*gmm"]
    lowest_epsilon: Float[HostOrDevice, "*gmm"]
    highest_epsilon: Float[HostOrDevice, "*gmm"]
    cut_above: Float[HostOrDevice, "*gmm"]  # the part of the normal beyond that
    per_mass: Float[HostOrDevice, "*gmm"]  # one over the part between the two; 1 if they are equal
    conditions: dict[str, Float[HostOrDevice, "*gmm"]]  # for sites without their own

    def __getitem__(self, number: HostOrDevice | int) -> "GmmSettings":
        return jax.tree.map(lambda values: values[number], self)


class Motion(NamedTuple):
    ln_median: Float[Array, "imt ..."]
    sigma: Float[Array, "imt ..."]
    between_share: Float[Array, "imt ..."]  # the model's own tau over sigma; NaN if unpublished


def with_conditions(context: Context, gmm: GmmSettings) -> Context:
    own = {name: getattr(context, name) for name in gmm.conditions}
    return replace(
        context,
        **{name: jnp.where(jnp.isnan(x), gmm.conditions[name], x) for name, x in own.items()},
    )


def motion(
    model: Model, periods_s: tuple[float, ...], context: Context, gmm: GmmSettings
) -> Motion:
    return adjusted(*model.predict(periods_s, with_conditions(context, gmm)), gmm)


@jax.jit
def adjusted(ln_median: Array, sigma: Array, tau: Array, gmm: GmmSettings) -> Motion:
    """A model's own motion, as a branch changes it."""
    total = (jnp.where(gmm.sigma > 0, gmm.sigma, sigma) + gmm.sigma_shift) * gmm.sigma_scale
    return Motion(ln_median + gmm.ln_median_shift, total, tau / sigma)
