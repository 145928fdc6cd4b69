"""How one mode varies along the Earth: H₀⁽¹⁾(νθ) √(θ/sin θ), and its passage through the antipode (13)."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxiono.modes.rays import Points
from jaxiono.numerics.arithmetic import phasor, smooth_step, square_root, squared_magnitude
from jaxiono.numerics.bessel import hankel, j0_plus_i_j1
from jaxiono.numerics.storing import stored

# Between these values of |νψ| the form at the antipode gives way to the travelling wave.
_FOCUS = 9.0, 13.0


def direct_wave(
    order: Complex[Array, "*#z"], angle: Points, phase: Complex[Array, "*#z"]
) -> Complex[Array, "*z"]:
    """For θ < π. `phase` stands for νθ in the exponential."""
    return stored(hankel(order, angle, phase) * stored(jnp.sqrt(angle / jnp.sin(angle))))


def wave_round_the_earth(
    order: Complex[Array, "*#z"], angle: Points, phase: Complex[Array, "*#z"]
) -> Complex[Array, "*z"]:
    """For θ < 2π, and finite at the antipode.

    With ψ = θ − π, the wave near the antipode is ∝ J₀(νψ) + i J₁(νψ): it comes in, and goes on a quarter
    of a period ahead. Without a geomagnetic field, the two ways round then add up to the Legendre function.
    """
    past = angle - np.pi
    focused = order * past
    travelling_share = smooth_step(
        (jnp.sqrt(squared_magnitude(focused) + 1e-30) - _FOCUS[0]) / (_FOCUS[1] - _FOCUS[0])
    )
    near = jnp.where(travelling_share < 1, focused, 0)
    at_focus = square_root(-0.5j * np.pi * order) * j0_plus_i_j1(near) * phasor(-near)

    away = jnp.where(travelling_share > 0, past, 1)
    # A focus ahead adds this much to the phase, as the one behind does in H₀⁽¹⁾.
    ahead = jnp.where(away < 0, 1 / jnp.tan(angle) - 1 / angle, 1 / jnp.tan(away) - 1 / angle)
    ahead = jnp.where(travelling_share > 0, ahead, 0)
    travelling = jnp.where(away > 0, -1j, 1) / jnp.sqrt(jnp.abs(away)) * (1 - 1j * ahead / (8 * order))
    either = travelling_share * travelling + (1 - travelling_share) * at_focus
    return stored(hankel(order, angle, phase) * jnp.sqrt(angle / jnp.sinc(past / np.pi)) * either)
