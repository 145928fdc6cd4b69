"""The 4×4 propagator over one height step, by the sixth-order Magnus expansion.

It is exact in a uniform medium, so a step can span two radians where Runge–Kutta needs a tenth of one.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.arithmetic import squared_magnitude, stored
from jaxiono.numerics.derivatives import differentiated_by
from jaxiono.numerics.interpolation import packed, unpacked
from jaxiono.numerics.loops import scan_first
from jaxiono.numerics.matrices import commutator, exponential, product, trace_of_product
from jaxiono.numerics.numbers import Number
from jaxiono.waves.tmatrix import t_at_sines, t_terms

# Twice the points that the order needs, to average over a table's kinks. All sines share them.
_POINTS, _WEIGHTS = (values / 2 for values in np.polynomial.legendre.leggauss(6))
# These give the value, slope and half the curvature of the best quadratic, at the step's middle.
_MOMENTS = _WEIGHTS * np.array([9 / 4 - 15 * _POINTS**2, 12 * _POINTS, 180 * _POINTS**2 - 15])
# Steps are planned to keep each eigenvalue of the exponent near 2. Far beyond, the plan missed something.
_LARGEST_EXPONENT = 4.5

# From those three to the quadratic's value, and then its slope, at the step's start and at its end.
_AT_ENDS = np.array([[1, -1 / 2, 1 / 4], [1, 1 / 2, 1 / 4], [0, 1, -1], [0, 1, 1]])


def _hermite_weights() -> Float[np.ndarray, "6 3"]:
    """∫ h(x) (1, x, x²) dx for each quintic h of Hermite's basis: values, slopes, curvatures; start first."""
    powers = [np.polynomial.Polynomial.basis(n) for n in range(6)]
    conditions = [[power.deriv(order)(end) for order in range(3) for end in (-0.5, 0.5)] for power in powers]
    integrals = (_WEIGHTS * _POINTS ** np.arange(6)[:, None]) @ _POINTS[:, None] ** np.arange(3)
    return np.linalg.solve(conditions, integrals)


_HERMITE = _hermite_weights()


class Steps(NamedTuple):
    start_km: Float[Array, "*chunks n"]
    end_km: Float[Array, "*chunks n"]
    reduced: Complex[Array, "*chunks 3 3 6*n"]  # the reduced permittivity at `gauss_points_km`


class Incident(NamedTuple):
    """The plane waves that cross the steps."""

    guide: Waveguide
    frequency_hz: Number
    t_basis: Float[Array, "2*term 32*s"]


def gauss_points_km(start_km: Float[Array, "*c n"], end_km: Float[Array, "*c n"]) -> Float[Array, "*c 6 n"]:
    return ((start_km + end_km) / 2)[..., None, :] + (end_km - start_km)[..., None, :] * _POINTS[:, None]


def _averages(
    steps: Steps, waves: Incident, weights: Float[np.ndarray, "k 6"]
) -> Complex[Array, "4 4 k n*s"]:
    """Of A = ik Δz T over each step. Heights and sines share an axis: a short one would halve the speed."""
    points_km = gauss_points_km(steps.start_km, steps.end_km)
    terms = t_terms(waves.guide, steps.reduced.reshape(3, 3, *points_km.shape), points_km)
    scale = 1j * WAVENUMBER_PER_KM_PER_HZ * waves.frequency_hz * (steps.end_km - steps.start_km)
    averages = scale * (terms[:, None] * weights[..., None]).sum(2)
    return t_at_sines(averages, waves.t_basis).reshape(4, 4, len(weights), -1)


def _exponent(steps: Steps, waves: Incident) -> Complex[Array, "4 4 n*s"]:
    """Ω, such that P = exp Ω."""
    value, slope, curvature = map(stored, jnp.unstack(_averages(steps, waves, _MOMENTS), axis=2))
    first = commutator(value, slope)
    second = commutator(value, stored(2 * curvature + first))
    third = commutator(stored(first - 20 * value - curvature), stored(slope - second * (1 / 60)))
    return stored(value + curvature * (1 / 12) + third * (1 / 240))


def _by_step(matrices: Complex[Array, "4 4 n*s"], steps: Steps) -> Float[Array, "n 4 4 2*s"]:
    return packed(jnp.moveaxis(matrices.reshape(4, 4, len(steps.start_km), -1), 2, 0))


def _born(propagator: Complex[Array, "4 4 b"], at_ends: Array, moments: Array) -> Complex[Array, "4 4 b"]:
    """δP = ∫ P(end ← x) δA(x) P(x ← start) dx (15), to the sixth order like P itself.

    Each derivative in x of P(end ← x) B P(x ← start) turns B into [B, A]. So its value, slope and curvature
    are known at both ends, and Hermite's quintic through them gives the integral.
    """
    a, a_slope = (x.reshape(4, 4, -1) for x in jnp.split(at_ends, 2, axis=2))
    of_value, of_slope, of_curvature = (x.reshape(4, 4, -1) for x in jnp.split(moments, 3, axis=2))
    inner = stored(of_slope + commutator(of_curvature, a))
    outer = stored(of_value + commutator(inner, a) + commutator(of_curvature, a_slope))
    at_start, at_end = jnp.split(outer, 2, axis=2)
    return product(propagator, at_start) + product(at_end, propagator)


def _nearby_propagators(value: tuple[Array, Array], count: Array, steps: Steps, waves: Incident) -> Callable:
    def nearby(_: Array, nearby_steps: Steps, nearby_waves: Incident) -> tuple[Array, Array]:
        def chunk(_: None, inputs: tuple[Array, Steps, Steps]) -> tuple[None, Array]:
            table, own, changed = inputs
            propagator = jnp.moveaxis(unpacked(table), 0, 2).reshape(4, 4, -1)
            at_ends = _averages(own, waves, _AT_ENDS @ _MOMENTS)
            change = _born(propagator, at_ends, _averages(changed, nearby_waves, _HERMITE @ _MOMENTS))
            return None, _by_step(change, own)

        return scan_first(count, chunk, None, (value[0], steps, nearby_steps))[1], value[1]

    return nearby


@differentiated_by(_nearby_propagators, keep="large")
def propagators(
    count: Int[Array, ""], steps: Steps, waves: Incident
) -> tuple[Float[Array, "chunks n 4 4 2*s"], Bool[Array, ""]]:
    """P, such that e(end) = P e(start), for the first `count` chunks; and whether all were short enough."""

    def chunk(resolved: Bool[Array, ""], some: Steps) -> tuple[Bool[Array, ""], Array]:
        omega = _exponent(some, waves)
        size = squared_magnitude(jax.lax.stop_gradient(trace_of_product(omega, omega)))
        return resolved & jnp.all(size < (4 * _LARGEST_EXPONENT**2) ** 2), _by_step(exponential(omega), some)

    resolved, table = scan_first(count, chunk, jnp.array(True), steps)
    return table, resolved
