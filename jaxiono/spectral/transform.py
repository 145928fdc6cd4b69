"""From one height's spectrum to its receivers: Σ_m iᵐ e^(imφ) ∫ f_m J_m(k S₀ d) S₀ dS₀."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.numerics.arithmetic import phasor, squared_magnitude, stored
from jaxiono.numerics.bessel import bessel
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.loops import in_blocks, unblocked
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.vectorising import mapped
from jaxiono.spectral.contour import CHUNK, Contour, image_damping, window
from jaxiono.spectral.receivers import POINT_BLOCK

_RADIUS_BLOCK = 32
_NOISE = 1e-4  # times the tolerance
_TAPS = np.arange(6)
_OVERSAMPLING = 4  # of a ring's harmonics, by the angles between which a map is interpolated


class Vectorised(NamedTuple):
    """How an accelerator takes the transform. On a CPU both numbers are 0."""

    working_bytes: float
    bessel_angles: int


class Rings(NamedTuple):
    """The field on circles round the source, as harmonics m = 1 − count, …, count − 1, and its errors."""

    harmonics: Complex[Array, "r m 6"]
    size: Float[Array, " r"]  # RMS round the circle
    sine_error: Float[Array, " r"]
    azimuth_error: Float[Array, " r"]


def _orders(azimuths: int) -> Int[np.ndarray, " m"]:
    return np.arange(1 - azimuths // 2, azimuths // 2)


def _size(harmonics: Complex[Array, "r m 6"]) -> Float[Array, " r"]:
    return jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(harmonics)).sum((1, 2)))


def _bessel(count: int, z: Complex[Array, "*z"], angles: int) -> Complex[Array, "count *z"]:
    """J_m(z). With `angles`, as the Fourier coefficients of exp(iz sin t), so that no order waits."""
    if not angles:
        return bessel(count, z)
    wave = phasor(z[..., None] * np.sin(2 * np.pi * np.arange(angles) / angles))
    return jnp.moveaxis(jnp.fft.fft(wave)[..., :count], -1, 0) / angles


def bytes_a_ring_block(vectorised: Vectorised) -> float:
    """For one chunk of sines."""
    return max(48 * _RADIUS_BLOCK * CHUNK * vectorised.bessel_angles, 1)


def rings(
    spectrum: Complex[Array, "chunks azimuths s 6"],
    contour: Contour,
    last_mode: Number,
    phase: Float[Array, " r"],
    window_phase: Float[Array, " r"],
    tolerance: float,
    vectorised: Vectorised,
) -> Rings:
    """The integral over S₀. `phase` is k × each radius, and `window_phase` is 0 where there is no window."""
    chunks, azimuths = spectrum.shape[:2]
    order = _orders(azimuths)
    # J₋ₘ = (−1)ᵐ Jₘ, so iᵐ Jₘ is even in m.
    factor = 1j ** np.abs(order)[:, None, None] / azimuths * contour.weight[:, None, :, None]
    coefficients = taken(jnp.fft.fft(spectrum, axis=1), np.s_[:, order]) * factor
    # m and −m share a kernel. Even and odd nodes are summed apart: their difference is the error of a rule
    # with half as many.
    middle = len(order) // 2
    paired = jnp.concatenate([coefficients[:, middle:], coefficients[:, middle::-1]], -1)
    paired = paired.reshape(chunks, middle + 1, -1, 2, 12).swapaxes(2, 3)
    sines = contour.sine.reshape(chunks, -1, 2).swapaxes(1, 2)
    at_once = vectorised.working_bytes / bytes_a_ring_block(vectorised)
    # Far away the plane waves all but cancel, and the small steps between their chunks do not.
    strength = jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(coefficients)).sum((1, 3)))
    noise = _NOISE * tolerance * (strength * (contour.sine.real < last_mode)).sum()

    def block(phases: tuple[Array, Array]) -> Rings:
        phase, window_phase = phases

        def over_chunk(chunk: tuple[Array, Array]) -> Complex[Array, "m 2 r 12"]:
            sine, terms = chunk[0][:, None], chunk[1]
            fade = window(sine.real - last_mode, window_phase[:, None])
            kernel = _bessel(azimuths // 2, phase[:, None] * sine, vectorised.bessel_angles) * fade
            return kernel @ terms

        sums = mapped(over_chunk, (sines, paired), at_once).sum(0).transpose(1, 2, 0, 3)
        even, odd = jnp.concatenate([sums[:, :, :0:-1, 6:], sums[..., :6]], 2)
        harmonics = even + odd
        images = _size(even - odd) * math.exp(-image_damping(tolerance) / 2)
        end = contour.sine[-1, -1].real
        beyond_end = 8 * _size(coefficients[-1, None, :, -1]) * window(end - last_mode, window_phase)
        sine_error = jax.lax.stop_gradient(
            images + beyond_end / jnp.sqrt(1 + phase * end) + noise / jnp.sqrt(1 + phase)
        )
        # The harmonics left out are to the highest band of them as that is to the next.
        band = (middle - np.abs(order)) // (max(middle // 12, 1) + 1)
        highest, next_highest = _size(harmonics[:, band == 0]), _size(harmonics[:, band == 1])
        left_out = highest * jnp.minimum(2 * highest / (next_highest + 1e-300), 1)
        return Rings(harmonics, _size(harmonics), sine_error, left_out)

    width = min(_RADIUS_BLOCK, len(phase))
    blocks = tuple(in_blocks(jnp.pad(x, (0, -len(x) % width), "edge"), width) for x in (phase, window_phase))
    return jax.tree.map(lambda x: unblocked(x)[: len(phase)], mapped(block, blocks, at_once / chunks))


def _stencil(position: Float[Array, " p"], first: Int[Array, " p"]) -> tuple[Array, Float[Array, "p 6"]]:
    """The rows and weights of Lagrange interpolation in an even table."""
    other = _TAPS[:, None] != _TAPS
    factors = ((position - first)[:, None, None] - _TAPS) / np.where(other, _TAPS[:, None] - _TAPS, 1)
    return first[:, None] + _TAPS, stored(jnp.where(other, factors, 1).prod(-1))


def _in_point_blocks(function: Callable[..., Array], points: tuple[Array, ...], at_once: float) -> Array:
    size = min(POINT_BLOCK, len(points[0]))
    return unblocked(mapped(function, tuple(in_blocks(x, size) for x in points), at_once / size))


def on_rings(
    harmonics: Complex[Array, "r m 6"], ring: Int[Array, " p"], angle_rad: Float[Array, " p"], memory: float
) -> Complex[Array, "p 6"]:
    """The sum over m, for points that lie on the rings."""
    order = _orders(harmonics.shape[1] + 1)

    def block(points: tuple[Array, Array]) -> Complex[Array, "p 6"]:
        ring, angle = points
        return (taken(harmonics, ring) * stored(phasor(angle[:, None] * order + 0j))[..., None]).sum(1)

    return _in_point_blocks(block, (ring, angle_rad), memory / (200 * len(order)))


def between_rings(
    harmonics: Complex[Array, "r m 6"], row: Float[Array, " p"], angle_rad: Float[Array, " p"], memory: float
) -> Complex[Array, "p 6"]:
    """For points between evenly spaced rings. An FFT sums over m, and the polar grid is interpolated."""
    count, half = _OVERSAMPLING * (harmonics.shape[1] + 1), harmonics.shape[1] // 2
    gap = jnp.zeros((len(harmonics), count - harmonics.shape[1], 6))
    by_frequency = jnp.concatenate([harmonics[:, half:], gap, harmonics[:, :half]], 1)
    polar = jnp.fft.ifft(by_frequency, axis=1, norm="forward")

    def block(points: tuple[Array, Array]) -> Complex[Array, "p 6"]:
        row, spoke = stored(points[0]), stored(points[1] * count / (2 * np.pi))
        rows, along = _stencil(row, jnp.clip(row.astype(int) - 2, 0, len(polar) - len(_TAPS)))
        spokes, around = _stencil(spoke, jnp.floor(spoke).astype(int) - 2)
        near = taken(polar, (rows[:, :, None], spokes[:, None] % count))
        return (near * (along[:, :, None] * around[:, None])[..., None]).sum((1, 2))

    return _in_point_blocks(block, (row, angle_rad), memory / (200 * len(_TAPS) ** 2))
