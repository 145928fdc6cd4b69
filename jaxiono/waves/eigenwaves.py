"""The upgoing pair, taken apart into its two waves: their Booker roots q and their eigenvectors R and L."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.numerics.arithmetic import square_root, stored
from jaxiono.numerics.matrices import applied, determinant, identity_like, inverse, trace, trace_of_product
from jaxiono.waves.survey import continuous_sign

# No wave is polarised across this vector, so projecting it gives each eigenvector.
_GENERIC = np.array([1.0, 0.37 + 0.21j]).reshape(2, 1, 1, 1)


class Pair(NamedTuple):
    """B₁₁ + B₁₂ Â₀ = mean + split × reflector, so that q = mean ± split."""

    mean: Complex[Array, "z s"]
    split: Complex[Array, "z s"]
    reflector: Complex[Array, "2 2 z s"]  # +1 on one wave and −1 on the other


class Eigenwaves(NamedTuple):
    root: Complex[Array, "wave z s"]
    right: Complex[Array, "4 wave z s"]
    left: Complex[Array, "4 wave z s"]


def parted(transfer: Complex[Array, "2 2 z s"]) -> Pair:
    one, mean = identity_like(transfer), trace(transfer) / 2
    # In an isotropic medium the roots coincide. A negligible split then parts TM from TE.
    traceless = stored(transfer - mean * (one + 1e-8 * one * np.array([1, -1]).reshape(2, 1, 1, 1)))
    split = stored(square_root(stored(-determinant(traceless))))
    return Pair(mean, split, traceless / split)


def followed_labels(
    pair: Pair, previous: Int[Array, " z"], first_node: int
) -> tuple[Float[Array, "z s"], Array]:
    """The sign of the split that keeps each wave's label from sine to sine, and from the `previous` node.

    And the angle in radians by which the polarisation has turned since that node.
    """
    _, split, reflector = jax.lax.stop_gradient(pair)
    agreement, lowest = trace_of_product(reflector, reflector[:, :, previous]) / 2, split[first_node]
    at_nodes = continuous_sign(agreement[first_node + 1 :].real.T).T
    at_nodes *= jnp.where((lowest * lowest[0].conj()).real < 0, -1, 1)
    between = at_nodes[previous[:first_node] - first_node] * jnp.where(agreement[:first_node].real < 0, -1, 1)
    return jnp.concatenate([between, at_nodes]), jnp.sqrt(jnp.abs(1 - agreement**2)) / 2


def eigenwaves(
    up: Complex[Array, "2 2 z s"], down: Complex[Array, "2 2 z s"], pair: Pair, label: Float[Array, "z s"]
) -> Eigenwaves:
    """From the admittances of the upgoing and the downgoing pair."""
    sign = label * np.array([1, -1]).reshape(2, 1, 1)
    projector = (identity_like(up)[:, :, None] + sign * pair.reflector[:, :, None]) / 2
    column = applied(projector, _GENERIC)
    row = applied(projector.swapaxes(0, 1), _GENERIC)
    row = applied(inverse(up - down).swapaxes(0, 1)[:, :, None], row / (row * _GENERIC).sum(0))
    return Eigenwaves(
        root=pair.mean + sign * pair.split,
        right=jnp.concatenate([column, applied(up[:, :, None], column)]),
        left=jnp.concatenate([-applied(down.swapaxes(0, 1)[:, :, None], row), row]),
    )
