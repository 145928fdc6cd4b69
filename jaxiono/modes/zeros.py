"""All zeros of an analytic function in one rectangle, from its values at nodes round it.

They are found on the interpolating polynomial by Aberth's iteration and counted by the argument principle.
By Rouché's theorem the function has as many, provided that the interpolation error on the boundary is
smaller than the polynomial there.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.numerics.arithmetic import reciprocal, squared_magnitude, stored
from jaxiono.numerics.interpolation import (
    Rectangle,
    barycentric_weights,
)

NODES = 32
_STARTS_INSIDE = 11
_MAX_ITERATIONS = 18  # Few need 15. Past this it is quicker to halve the panel, above all for a whole batch
_CONVERGED = 1e-5
# A zero this near outside the box turns the phase too fast for the count, unless it is known and divided out.
_MARGIN = 0.02 + 0.02j
_ALONG, _ACROSS = np.linspace(-1, 1, 48, endpoint=False), np.linspace(-1, 1, 16, endpoint=False)
_BOUNDARY = np.r_[_ALONG - 1j, 1 + 1j * _ACROSS, 1j - _ALONG, -1 - 1j * _ACROSS]


class Zeros(NamedTuple):
    position: Complex[Array, " n"]
    found: Bool[Array, " n"]
    error: Float[Array, " n"]
    curvature: Complex[Array, " n"]  # f″/2f′
    complete: Bool[Array, ""]


def _ring(count: int) -> Complex[np.ndarray, " count"]:
    return np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)


def _turns(values: Complex[Array, " n"]) -> Float[Array, " n"]:
    return jnp.angle(jnp.roll(values, -1) * values.conj())


def _sum_of_poles(
    x: Complex[Array, " n"], poles: Complex[Array, " k"], weights: Array | None = None, squared: bool = False
) -> Complex[Array, " n"]:
    """Σ weight/(x − pole), less any pole at x itself. Real arithmetic is twice as fast here."""
    across, up = x.real[:, None] - poles.real, x.imag[:, None] - poles.imag
    nearness = 1 / (across**2 + up**2 + 1e-300)
    real, imag = across * nearness, -up * nearness
    if squared:
        real, imag = real**2 - imag**2, 2 * real * imag
    if weights is not None:
        real, imag = weights.real * real - weights.imag * imag, weights.real * imag + weights.imag * real
    return jax.lax.complex(real.sum(-1), imag.sum(-1))


def _aberth(
    nodes: Complex[Array, " k"], weighted: Complex[Array, " k"], box: Rectangle, expected: Float[Array, ""]
) -> tuple[Complex[Array, " k-1"], Bool[Array, " k-1"]]:
    """Newton's iteration on the barycentric form, for all roots at once, each repelling the others."""
    outer = _ring(NODES - 1 - _STARTS_INSIDE)
    start = jnp.append(box.place(0.97 * _ring(_STARTS_INSIDE)), box.place(outer) + outer)

    def iterate(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        x, _, count = state
        value = _sum_of_poles(x, nodes, weighted)  # Σ w/(x − node)
        slope = _sum_of_poles(x, nodes, weighted, squared=True)  # Σ w/(x − node)²
        balance = _sum_of_poles(x, nodes) - _sum_of_poles(x, x)  # Σ 1/(x − node) − Σ 1/(x − other root)
        step = value * reciprocal(value * balance - slope)
        return x - jnp.where(jnp.isfinite(step), step, 0), squared_magnitude(step) < _CONVERGED**2, count + 1

    def unfinished(state: tuple[Array, Array, Array]) -> Bool[Array, ""]:
        x, settled, count = state
        near = Rectangle(box.low - _MARGIN, box.high + _MARGIN).holds(x)
        return (jnp.any(near & ~settled) | (box.holds(x).sum() < expected - 0.5)) & (count < _MAX_ITERATIONS)

    return jax.lax.while_loop(unfinished, iterate, (start, jnp.zeros(start.shape, bool), jnp.array(0)))[:2]


def zeros_in(rectangle: Rectangle, nodes: Complex[Array, " k"], values: Complex[Array, " k"]) -> Zeros:
    # Work in units in which products of k differences are of order one.
    centre, unit = rectangle.centre, (rectangle.half.real + rectangle.half.imag) / 2
    box = Rectangle((rectangle.low - centre) / unit, (rectangle.high - centre) / unit)
    nodes = (nodes - centre) / unit
    # Dividing out the exponential trend moves no zero, and saves digits.
    trend = (nodes.real * jnp.log(squared_magnitude(values))).sum() / (2 * (nodes.real**2).sum())
    weighted = barycentric_weights(nodes) * values / jnp.exp(trend * nodes)

    boundary = stored(box.place(_BOUNDARY))
    offsets = boundary - nodes[:, None]
    reduced = (weighted[:, None] * reciprocal(offsets)).sum(0)
    polynomial = reduced * offsets.prod(0)
    roots, settled = _aberth(nodes, weighted, box, _turns(polynomial).sum() / (2 * np.pi))

    # With the known zeros divided out, the rest must turn slowly and not wind.
    turns = _turns(polynomial * jnp.where(settled[:, None], boundary - roots[:, None], 1).prod(0).conj())
    counted = (jnp.abs(turns.sum()) < np.pi) & (jnp.abs(turns).max() < 2.5)
    # The polynomial's last two coefficients bound what the next would add, as a multiple of the nodal one.
    tail = jnp.abs(weighted.sum()) + jnp.abs((weighted * nodes).sum())
    faithful = 2 * tail < jnp.sqrt(squared_magnitude(reduced).min())
    poles = stored(reciprocal(roots - nodes[:, None]))
    slope = (weighted[:, None] * poles**2).sum(0)
    curvature = trend + poles.sum(0) - (weighted[:, None] * poles**3).sum(0) / slope
    return Zeros(
        position=centre + unit * roots,
        found=settled & box.holds(roots),
        error=unit * tail / jnp.abs(slope),
        curvature=curvature / unit,
        complete=counted & faithful,
    )
