"""Each mode's wave at every foot, added up over the modes.

Along the Earth a mode goes as H₀⁽¹⁾(νθ) √(θ/sin θ), but for its passage through the antipode (13).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.modes.errors import WEIGHTS, error_factors
from jaxiono.modes.path import PathModes
from jaxiono.modes.ramps import EXTRA_LOSS, Ramp
from jaxiono.modes.rays import AtPoints, Feet, at_feet
from jaxiono.numerics.arithmetic import either, phasor, smooth_step, square_root, squared_magnitude, stored
from jaxiono.numerics.bessel import hankel, j0_plus_i_j1
from jaxiono.numerics.tracing import held_constant
from jaxiono.numerics.vectorising import scan_modes

# Between these values of |νψ| the form at the antipode gives way to the travelling wave.
_FOCUS = 9.0, 13.0


def direct_wave(
    order: Complex[Array, "*#z"], angle: AtPoints, phase: Complex[Array, "*#z"]
) -> Complex[Array, "*z"]:
    """For θ < π. `phase` stands for νθ in the exponential."""
    return stored(hankel(order, angle, phase) * stored(jnp.sqrt(angle / jnp.sin(angle))))


def wave_round_the_earth(
    order: Complex[Array, "*#z"], angle: AtPoints, phase: Complex[Array, "*#z"]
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


# From the order ν and the phase that stands for νθ to the wave at each foot.
Wave = Callable[[Array, Array], Array]


class Summed(NamedTuple):
    """The last two are for `error_of_sum`."""

    field: Complex[Array, "6 *points"]
    powers: Float[Array, "WEIGHTS *points"]
    unlike: Float[Array, "*#points"]


def _power(wave: Array) -> Array:
    return squared_magnitude(jax.lax.stop_gradient(wave))


class _AtFeet(NamedTuple):
    """A few modes, each in the segment of every foot. Components come first, then modes, then points."""

    along: PathModes
    factors: Float[Array, "segments m WEIGHTS-1"]
    segment: Int[Array, "*#points"]
    mode: Int[Array, "m *ones"]
    height: Int[Array, "*#points"]

    def of(self, values: Complex[Array, "segments m"]) -> Complex[Array, "m *#points"]:
        return at_feet(values, self.segment, self.mode)

    def field(self, profile: Complex[Array, "segments m z 6"]) -> Complex[Array, "6 m *#points"]:
        return jnp.moveaxis(at_feet(profile, self.segment, self.mode, self.height), -1, 0)

    def weights(self, field: Complex[Array, "6 m *#points"]) -> Float[Array, "WEIGHTS m *#points"]:
        aloft = at_feet(self.along.error, self.segment, self.mode, self.height) ** 2
        factors = jnp.broadcast_to(jnp.moveaxis(self.of(self.factors), -1, 0), (WEIGHTS - 1, *aloft.shape))
        return stored(_power(field).sum(0)) * jnp.concatenate([factors, aloft[None]])


def _over_modes(
    term: Callable[[_AtFeet], tuple[Array, Array]], rows: int, along: PathModes, feet: Feet
) -> tuple[Complex[Array, "rows *points"], Float[Array, "WEIGHTS *points"]]:
    """Σ `term`."""
    shape = jnp.broadcast_shapes(feet.distance_km.shape, feet.height.shape)
    factors = error_factors(held_constant(along))

    def add(totals: tuple[Array, Array], mode: Array) -> tuple[tuple[Array, Array], None]:
        field, powers = term(
            _AtFeet(along, factors, feet.segment, mode.reshape(-1, *(1,) * len(shape)), feet.height)
        )
        return (totals[0] + field.sum(1), totals[1] + jax.lax.stop_gradient(powers).sum(1)), None

    nothing = jnp.zeros((rows, *shape), complex), jnp.zeros((WEIGHTS, *shape))
    valid = along.modes.valid
    return scan_modes(valid.sum(-1).max(), add, nothing, jnp.arange(valid.shape[-1]))[0]


def past_sharp_joins(along: PathModes, feet: Feet, past_rad: AtPoints, wave: Wave) -> Summed:
    """`past_rad` is the angle from the start of each foot's segment."""

    def term(at: _AtFeet) -> tuple[Array, Array]:
        order, field = at.of(along.faded_order), at.of(along.amplitude) * at.field(along.profile)
        at_foot = wave(order, order * past_rad)
        return field * at_foot, at.weights(field) * _power(at_foot)

    return Summed(*_over_modes(term, 6, along, feet), jnp.zeros(()))


def on_ramps(along: PathModes, ramp: Ramp, feet: Feet, past_rad: AtPoints, wave: Wave) -> Summed:
    """By the formula in `ramps`. `past_rad` is the angle from the start of each foot's ramp."""
    radius_km, share, within = along.modes.earth_radius_km[0], feet.share, feet.share < 1
    ramp_rad = at_feet(along.course.ramp_km, feet.segment) / radius_km

    def term(at: _AtFeet) -> tuple[Array, Array]:
        """The part in the segment's own column, and that in the column before."""
        before = at._replace(segment=jnp.maximum(at.segment - 1, 0))
        order, order_before, amplitude = (
            at.of(along.faded_order),
            before.of(along.faded_order),
            at.of(along.amplitude),
        )
        profile, arrived = at.field(along.profile), at.of(ramp.arrived) * before.field(along.profile)
        phase = either(within, order * past_rad + 1j * EXTRA_LOSS * share, order * (past_rad - ramp_rad))
        new, old = wave(order, phase), within * wave(order_before, order_before * past_rad * within)
        after = (
            profile * stored(either(within, at.of(ramp.free), amplitude) * new) + at.field(ramp.forced) * old
        )
        spread = 2 / (np.pi * (jnp.sqrt(_power(order * jnp.sin(feet.distance_km / radius_km))) + 1))
        powers = at.weights(profile) * _power(amplitude) * jnp.where(within, share * spread, _power(new))
        powers += before.weights(arrived) * (1 - share) * _power(old)
        return jnp.concatenate([after, (1 - share) * arrived * old]), powers

    both, powers = _over_modes(term, 12, along, feet)
    # Two whistlers are brought into phase before they are mixed.
    apart_rad = feet.columns_apart_rad + 0j
    after, before = both[:6] * phasor((share - 1) * apart_rad), both[6:] * phasor(share * apart_rad)
    return Summed(after + before, powers, _power(share * before - (1 - share) * after).sum(0))
