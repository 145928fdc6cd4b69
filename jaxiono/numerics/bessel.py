"""Hankel and Bessel functions of a complex argument, which JAX lacks."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxiono.numerics.arithmetic import (
    either,
    logarithm,
    phasor,
    reciprocal,
    square_root,
    squared_magnitude,
    stored,
)
from jaxiono.numerics.derivatives import differentiated_by
from jaxiono.numerics.loops import if_needed
from jaxiono.numerics.numbers import Number

# Both series are good to 2e-8 where they meet.
_SWITCH = 9.0
# From here on, these few terms of the asymptotic one are as good.
_FAR, _FAR_TERMS = 30.0, 5
_k = np.arange(1, 26)
_POWER = np.cumprod(np.r_[1, -0.25 / _k**2])
_HARMONIC = np.cumsum(np.r_[0, 1 / _k])
_ASYMPTOTIC = np.cumprod(np.r_[1, (2 * _k - 1) ** 2 / (8 * _k)])[:13]  # in powers of 1/iz


def _log_slope_series() -> np.ndarray:
    """λ = d ln(H₀⁽¹⁾ exp(−iz))/dz = Σ c_n (iz)⁻ⁿ/z. Bessel's equation is λ′ + λ² + 2iλ + (λ + i)/z = 0."""
    c = [-0.5]
    for n in range(len(_ASYMPTOTIC)):
        c.append((n * c[n] - np.dot(c, c[::-1])) / 2)
    return np.array(c)


_LOG_SLOPE = _log_slope_series()


def _polynomial(coefficients: np.ndarray, x: Complex[Array, "*z"]) -> Complex[Array, "*z"]:
    """With real coefficients, by Goertzel's recurrence, which takes a third of Horner's arithmetic."""
    twice_real, size = 2 * x.real, squared_magnitude(x)
    last, before = coefficients[-1], 0.0
    for c in coefficients[-2:0:-1]:
        last, before = (c - size * before) + twice_real * last, last
    return jax.lax.complex(coefficients[0] + x.real * last - size * before, x.imag * last)


def _near(z: Complex[Array, "*z"], log_z: Complex[Array, "*z"]) -> Complex[Array, "*z"]:
    """H₀⁽¹⁾(z) exp(−iz), by its power series."""
    j0, rest = (_polynomial(series, z * z) for series in (_POWER, _POWER * _HARMONIC))
    return (j0 + 2j / np.pi * ((log_z + (np.euler_gamma - np.log(2))) * j0 - rest)) * phasor(-z)


def _near_log_slope(z: Complex[Array, "*z"], log_z: Complex[Array, "*z"]) -> Complex[Array, "*z"]:
    value, slope = jax.jvp(_near, (z, log_z), (jnp.ones_like(z), reciprocal(z)))
    return stored(slope) * reciprocal(stored(value))


def _by_series(
    near: Callable[..., Array], far: np.ndarray, factor: Array, order: Array, angle: Number
) -> Array:
    """near(z, ln z), or the factor times the series `far` in 1/iz.

    Logarithms and divisions are dear, so each factor of z takes its own. Each is often one axis of a grid.
    """
    size, inverse = squared_magnitude(order) * angle**2, stored(reciprocal(1j * order)) * (1 / angle)

    def in_full() -> Array:
        small = size < _SWITCH**2
        at_small = near(either(small, order * angle, 1), either(small, logarithm(order) + jnp.log(angle), 0))
        return either(small, at_small, factor * _polynomial(far, either(small, 1 / _SWITCH, inverse)))

    is_far = size >= _FAR**2
    return either(is_far, factor * _polynomial(far[:_FAR_TERMS], inverse), if_needed(~is_far.all(), in_full))


def _nearby_hankel(value: Array, order: Array, angle: Number, _: Array) -> Callable[..., Array]:
    """An analytic function's slope is one number, which spares reverse mode the series."""
    log_slope = stored(_by_series(_near_log_slope, _LOG_SLOPE, reciprocal(order) * (1 / angle), order, angle))
    return lambda order, angle, phase: value * stored(log_slope * (order * angle) + 1j * phase)


@differentiated_by(_nearby_hankel)
def _hankel(
    order: Complex[Array, "*#z"], angle: Number, phase: Complex[Array, "*#z"]
) -> Complex[Array, "*z"]:
    factor = stored(square_root(reciprocal(order)) * (1 - 1j) / np.sqrt(np.pi)) * jax.lax.rsqrt(angle)
    return stored(_by_series(_near, _ASYMPTOTIC, factor, order, angle) * phasor(phase))


def hankel(order: Complex[Array, "*#z"], angle: Number = 1.0, phase: Number = None) -> Complex[Array, "*z"]:
    """H₀⁽¹⁾(z) at z = order × angle, for positive angles, in the upper half-plane and just below it.

    With a `phase`, exp(i phase) takes the place of the function's own exp(iz), which alone might underflow.
    """
    return _hankel(order, jnp.asarray(angle), order * angle if phase is None else phase)


def j0_plus_i_j1(z: Complex[Array, "*z"]) -> Complex[Array, "*z"]:
    """J₀(z) + i J₁(z), by their power series, for |z| up to 14."""
    return _polynomial(_POWER, z * z) + 0.5j * z * _polynomial(_POWER / np.arange(1, len(_POWER) + 1), z * z)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def bessel(count: int, z: Complex[Array, "*z"]) -> Complex[Array, "count *z"]:
    """J_m(z) for m < count and z near the positive real axis.

    The recurrence is stable upward while m < |z|. Past that, ratios from the downward one take over.
    """
    z = jnp.where(z == 0, 1e-30, z)
    orders = np.arange(1.0, count + 4 * count ** (1 / 3) + 6)
    ratios = jax.lax.scan(
        lambda above, m: (z / (2 * m - z * above),) * 2, jnp.zeros_like(z), orders, reverse=True
    )[1]
    both = jnp.stack([z, z.conj()])
    j0, slope = ((h[0] + h[1].conj()) / 2 for h in jax.jvp(hankel, (both,), (jnp.ones_like(both),)))
    size, inverse = stored(jnp.abs(z)), 1 / z

    def step(pair: tuple[Array, Array], inputs: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        (below, here), (m, ratio) = pair, inputs
        return (here, jnp.where(m > size, ratio * here, 2 * (m - 1) * inverse * here - below)), here

    return jax.lax.scan(step, (slope, j0), (jnp.asarray(orders[:count]), ratios[:count]))[1]


@bessel.defjvp
def _bessel_jvp(count: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    j = bessel(count + 1, primals[0])
    return j[:-1], (jnp.concatenate([-j[1:2], j[:-2]]) - j[1:]) / 2 * tangents[0]
