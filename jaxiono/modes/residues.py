"""Each mode's exact sine and its residue, differentiable in everything.

The response f is solved at a few sines round the search's estimate. The mode function D and the product D f
are entire, so polynomials through those give the root of D, and Res f = (D f)/D′ there. The search is never
differentiated: the root follows from the polynomial, which is implicit differentiation.

With κ = D″/2D′ from the search, D exp(−κS₀) is straight at its root, and a pair of sines is enough. Without
it, or for an estimate that is farther off, it takes a circle of four.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.numerics.arithmetic import phasor, reciprocal, squared_magnitude, stored

# In units of the radius, which is that within which the search vouches for its estimate.
_PAIR = np.array([[0.05], [-0.05]])
_CIRCLE = 1j ** np.arange(4)
_TO_CUBIC = _CIRCLE ** -np.arange(4)[:, None] / 4


class Poles(NamedTuple):
    sine: Complex[Array, " m"]
    to_root: Complex[Array, "n m"]  # these weights interpolate an entire function to the root
    weights: Complex[Array, "n m"]  # Res f = Σ weights × f
    curvature: Complex[Array, " m"]  # κ
    converged: Bool[Array, " m"]

    def residue(self, around: Complex[Array, "*c n*m"]) -> Complex[Array, "*c m"]:
        return (around.reshape(*around.shape[:-1], *self.weights.shape) * self.weights).sum(-2)


def pairs(estimate: Complex[Array, " m"], radius: Float[Array, " m"]) -> Complex[Array, " 2*m"]:
    return (estimate + radius * _PAIR).ravel()


def poles_from_pairs(
    estimate: Complex[Array, " m"],
    curvature: Complex[Array, " m"],
    radius: Float[Array, " m"],
    valid: Bool[Array, " m"],
    mode_function: Complex[Array, " 2*m"],
) -> Poles:
    """From D at the `pairs`."""
    d = mode_function.reshape(2, -1)
    straightened = stored(phasor(1j * curvature * radius * _PAIR) / jnp.abs(jax.lax.stop_gradient(d)).max(0))
    # An empty slot gets a line through its estimate, so that its numbers and their derivatives stay finite.
    d = stored(jnp.where(valid, d * jnp.where(valid, straightened, 0), _PAIR))
    over_d_prime = stored(radius * reciprocal((d / _PAIR).sum(0) / 2))
    offset = -d.sum(0) / 2 * over_d_prime
    to_root = (1 + offset / (radius * _PAIR)) / 2
    return Poles(
        sine=estimate + offset,
        to_root=to_root,
        weights=stored(to_root * d * valid * over_d_prime),  # Res f = (D f)/D′
        curvature=curvature,
        converged=squared_magnitude(offset) < (2 * radius) ** 2,
    )


def circles(estimate: Complex[Array, " m"], radius: Float[Array, " m"]) -> Complex[Array, " 4*m"]:
    return (estimate + radius * _CIRCLE[:, None]).ravel()


def _value(cubic: Complex[Array, "4 m"], x: Complex[Array, " m"]) -> Complex[Array, " m"]:
    c0, c1, c2, c3 = jnp.unstack(cubic)
    return c0 + x * (c1 + x * (c2 + x * c3))


def _slope(cubic: Complex[Array, "4 m"], x: Complex[Array, " m"]) -> Complex[Array, " m"]:
    _, c1, c2, c3 = jnp.unstack(cubic)
    return c1 + x * (2 * c2 + 3 * x * c3)


@jax.custom_jvp
def _root(cubic: Complex[Array, "4 m"]) -> Complex[Array, " m"]:
    """The one near 0, by Newton's method."""
    return jax.lax.fori_loop(
        0, 3, lambda _, x: x - _value(cubic, x) / _slope(cubic, x), jnp.zeros_like(cubic[0])
    )


@_root.defjvp
def _root_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """δS₀ = −δD/D′."""
    root = _root(primals[0])
    return root, -_value(tangents[0], root) / _slope(primals[0], root)


def poles_from_circles(
    estimate: Complex[Array, " m"],
    radius: Float[Array, " m"],
    valid: Bool[Array, " m"],
    mode_function: Complex[Array, " 4*m"],
) -> Poles:
    """From D on the `circles`."""
    d = mode_function.reshape(4, -1)
    d /= jnp.abs(jax.lax.stop_gradient(d)).max(0)
    # An empty slot gets the cubic x, so that its numbers and their derivatives stay finite.
    cubic = jnp.matmul(_TO_CUBIC, jnp.where(valid, d, _CIRCLE[:, None]))
    root = _root(cubic)
    d_prime = _slope(cubic, root) / radius
    powers = jnp.where(np.arange(4)[:, None, None] > np.arange(3)[:, None], root, 1).prod(1)
    to_root = jnp.matmul(_TO_CUBIC.T, powers)
    return Poles(
        sine=estimate + radius * root,
        to_root=to_root,
        weights=to_root * d * valid / d_prime,  # Res f = (D f)/D′
        curvature=(cubic[2] + 3 * root * cubic[3]) / (d_prime * radius**2),
        converged=(jnp.abs(root) < 2) & (jnp.abs(_value(cubic, root) / _slope(cubic, root)) < 1e-4),
    )
