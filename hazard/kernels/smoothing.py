"""The Gaussian sum of Frankel (1995), Seism. Res. Lett. 66(4), 8-21."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import ArrayLike, Float

from hazard.kernels.distances import surface_km

REACH = 3.0  # in correlation distances


@jax.jit
def gaussian_sum(
    xyz_km: Float[Array, "xyz point"],
    other_xyz_km: Float[Array, "xyz other"],
    weights: Float[Array, " other"],
    correlation_km: ArrayLike,
) -> Float[Array, " point"]:
    """At each point, the sum of weights * exp(-d^2 / c^2) over the others within 3c.

    Each of the others may have its own c.
    """
    scaled = surface_km(xyz_km, other_xyz_km) / correlation_km
    kernel = jnp.where(scaled <= REACH, jnp.exp(-(scaled**2)), 0)
    return jnp.matmul(kernel, weights, precision="highest")


@jax.jit
def gaussian_slope(
    xyz_km: Float[Array, "xyz point"],
    other_xyz_km: Float[Array, "xyz other"],
    weights: Float[Array, " other"],
    correlation_km: ArrayLike,
) -> Float[Array, " point"]:
    """The derivative of `gaussian_sum` by the correlation distance, its reach held still."""
    return jax.jacfwd(gaussian_sum, argnums=3)(xyz_km, other_xyz_km, weights, correlation_km)
