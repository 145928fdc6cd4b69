"""Polynomial interpolation of analytic functions over a rectangle of complex sines."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float


class Rectangle(NamedTuple):
    low: Complex[Array, ""]  # the lower left corner
    high: Complex[Array, ""]  # the upper right corner

    @property
    def centre(self) -> Complex[Array, ""]:
        return (self.low + self.high) / 2

    @property
    def half(self) -> Complex[Array, ""]:
        """Half the width, plus i times half the height."""
        return (self.high - self.low) / 2

    def place(self, unit: Complex[np.ndarray, " n"]) -> Complex[Array, " n"]:
        """Map points from the square with corners ±1 ± i."""
        return self.centre + jax.lax.complex(self.half.real * unit.real, self.half.imag * unit.imag)

    def scaled(self, factor: float) -> "Rectangle":
        return Rectangle(self.centre - factor * self.half, self.centre + factor * self.half)

    def holds(self, point: Complex[Array, "*n"]) -> Bool[Array, "*n"]:
        offset = point - self.centre
        return (jnp.abs(offset.real) <= self.half.real) & (jnp.abs(offset.imag) <= self.half.imag)


def ellipse_nodes(rectangle: Rectangle, count: int) -> Complex[Array, " count"]:
    """Nodes round an ellipse that fills the rectangle. They become Chebyshev's as it flattens."""
    return rectangle.place(1.03 * np.exp(2j * np.pi * (np.arange(count) + 0.25) / count))


def barycentric_weights(nodes: Complex[Array, " n"]) -> Complex[Array, " n"]:
    return 1 / (nodes[:, None] - nodes + np.eye(len(nodes))).prod(1)


def lagrange_basis(nodes: Complex[Array, " n"], points: Complex[Array, " s"]) -> Complex[Array, "n s"]:
    """`values @ basis` are the polynomial's values at the points."""
    terms = barycentric_weights(nodes)[:, None] / (points - nodes[:, None])
    return terms / terms.sum(0)


def last_term(nodes: Complex[Array, " n"], values: Complex[Array, "*c n"]) -> Float[Array, "*c"]:
    """The size of the polynomial's highest term among the nodes, which bounds what it leaves out."""
    weights = barycentric_weights(nodes)
    return jnp.abs((values * weights).sum(-1)) / jnp.abs(weights).sum()


def packed_basis(basis: Complex[Array, "n s"]) -> Float[Array, "2*n 2*s"]:
    """As a real matrix, for `interpolate`."""
    return packed(jnp.concatenate([basis, 1j * basis]))


def packed(values: Complex[Array, "*c n"]) -> Float[Array, "*c 2*n"]:
    """Real parts, then imaginary parts. On a CPU a real matrix product is thrice as fast as a complex one."""
    return jnp.concatenate([values.real, values.imag], -1)


def unpacked(values: Float[Array, "*c 2*n"]) -> Complex[Array, "*c n"]:
    return jax.lax.complex(*jnp.split(values, 2, axis=-1))


def interpolate(values: Float[Array, "*c 2*n"], basis: Float[Array, "2*n 2*s"]) -> Float[Array, "*c 2*s"]:
    """From packed values at the nodes to packed values at the points."""
    return (values.reshape(-1, values.shape[-1]) @ basis).reshape(*values.shape[:-1], -1)


def at_points(values: Complex[Array, "*c n"], basis: Complex[Array, "n s"]) -> Complex[Array, "*c s"]:
    """`values @ basis`, for few values: a complex matrix product takes long to get going on a CPU."""
    return (values[..., None] * basis).sum(-2)


def dots(left: Complex[Array, "a b"], right: Complex[Array, "c b"]) -> Complex[Array, "a c"]:
    """left rightᵀ, as one real product, which a CPU does thrice as fast."""
    both = packed(jnp.concatenate([left.conj(), 1j * left.conj()])) @ packed(right).T
    return jax.lax.complex(*jnp.split(both, 2))
