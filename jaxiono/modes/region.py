"""Where in the complex plane of S₀ the modes are sought, and how that region is cut into panels."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.case.options import Options
from jaxiono.modes.result import attenuation
from jaxiono.numerics.arithmetic import magnitude
from jaxiono.numerics.interpolation import Rectangle
from jaxiono.numerics.numbers import Number

# The mode function's phase across one panel, in radians.
_PANEL_PHASE = 30.0


def resolution(sine: Complex[Array, "*m"], guide_phase: Number, curvature: Number = 0j) -> Float[Array, "*m"]:
    """A small part of the spacing of modes: about π/kh where they are steep, and its square at grazing.

    Where two nearly coincide, the `curvature` κ = D″/2D′ is one over their distance.
    """
    cosine = jnp.sqrt(magnitude(1 - sine**2)) + 1 / guide_phase
    return 0.01 / jnp.maximum(1 + guide_phase * (1 + magnitude(sine) / cosine), 0.3 * magnitude(curvature))


def search_region(frequency_hz: Number, slowest: Number, limit: Number) -> Rectangle:
    """It reaches a little left of Re S₀ = 0, where a magnetised plasma may put a mode below cut-off."""
    height = limit / attenuation(jnp.array(1j), frequency_hz)
    return Rectangle(-0.02 - (0.2 + 0.1j) * height, slowest + 1j * height)


def panel_capacity(options: Options) -> int:
    return 112 + options.max_modes


def first_panels(
    region: Rectangle, guide_phase: Number, options: Options
) -> tuple[Rectangle, Int[Array, ""]]:
    """Panels side by side over which the mode function turns about equally, and how many they are."""
    phase = 2 * guide_phase
    count = jnp.clip(jnp.ceil(jnp.nan_to_num(phase / _PANEL_PHASE + 0.35)), 1, panel_capacity(options) // 2)
    index = np.arange(panel_capacity(options) + 1)
    # The first and last get smaller shares: one holds the sines above 1, the other turns unevenly.
    cosine = jnp.clip((index - 0.15) / (count - 0.35), 0, 1)
    edges = jnp.where(index >= count, region.low.real, jnp.sqrt(1 - cosine**2)).at[0].set(region.high.real)
    low, high = (jnp.broadcast_to(corner.imag, index[1:].shape) for corner in region)
    return Rectangle(jax.lax.complex(edges[1:], low), jax.lax.complex(edges[:-1], high)), count.astype(int)
