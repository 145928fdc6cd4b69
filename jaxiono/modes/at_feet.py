"""Each mode's wave at every foot, added up over the modes."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.modes.errors import WEIGHTS, error_weights
from jaxiono.modes.path import PathModes
from jaxiono.modes.ramps import EXTRA_LOSS, Ramp
from jaxiono.modes.rays import Feet, Points, at_feet
from jaxiono.numerics.arithmetic import either, phasor, squared_magnitude
from jaxiono.numerics.numbers import held_constant
from jaxiono.numerics.storing import stored
from jaxiono.numerics.vectorising import scan_modes

# From the order ν and the phase that stands for νθ to the wave at each foot.
Wave = Callable[[Array, Array], Array]


class Summed(NamedTuple):
    """The last two are for `error_of_sum`."""

    field: Complex[Array, "6 *points"]
    powers: Float[Array, "WEIGHTS *points"]
    unlike: Float[Array, "*#points"]


def _power(wave: Array) -> Array:
    return squared_magnitude(jax.lax.stop_gradient(wave))


def _over_modes(
    term: Callable[..., tuple[Array, Array]],
    by_mode: tuple[Array, ...],
    rows: int,
    along: PathModes,
    feet: Feet,
    height: np.ndarray,
) -> tuple[Complex[Array, "rows *points"], Float[Array, "WEIGHTS *points"]]:
    """Σ `term`, whose arguments are those `by_mode`, each taken in the segment of every foot."""

    def taken(values: Array) -> Array:
        """From (m, segments) to (m, *points), or from (m, segments, z, n) to (n, m, *points)."""
        if values.ndim == 2:
            return jax.vmap(lambda each: at_feet(each, feet.segment))(values)
        return jnp.moveaxis(jax.vmap(lambda each: at_feet(each, feet.segment, height))(values), -1, 0)

    def add(totals: tuple[Array, Array], group: tuple[Array, ...]) -> tuple[tuple[Array, Array], None]:
        field, powers = term(*map(taken, group))
        return (totals[0] + field.sum(1), totals[1] + jax.lax.stop_gradient(powers).sum(1)), None

    shape = jnp.broadcast_shapes(feet.distance_km.shape, height.shape)
    nothing = jnp.zeros((rows, *shape), complex), jnp.zeros((WEIGHTS, *shape))
    return scan_modes(
        along.modes.valid.sum(-1).max(), add, nothing, tuple(x.swapaxes(0, 1) for x in by_mode)
    )[0]


def past_sharp_joins(
    along: PathModes, feet: Feet, height: np.ndarray, past_rad: Points, wave: Wave
) -> Summed:
    """`past_rad` is the angle from the start of each foot's segment."""

    def term(order: Array, field: Array, weights: Array) -> tuple[Array, Array]:
        at_foot = wave(order, order * past_rad)
        return field * at_foot, weights * _power(at_foot)

    amplitude = along.amplitude[..., None, None]
    by_mode = (
        along.faded_order,
        amplitude * along.profile,
        _power(amplitude) * error_weights(held_constant(along)),
    )
    return Summed(*_over_modes(term, by_mode, 6, along, feet, height), jnp.zeros(()))


def on_ramps(
    along: PathModes, ramp: Ramp, feet: Feet, height: np.ndarray, past_rad: Points, wave: Wave
) -> Summed:
    """By the formula in `ramps`. `past_rad` is the angle from the start of each foot's ramp."""
    radius_km, share, within = along.modes.earth_radius_km[0], feet.share, feet.share < 1
    ramp_rad = at_feet(along.course.ramp_km, feet.segment) / radius_km

    def term(order: Array, profile: Array, weights: Array, *others: Array) -> tuple[Array, Array]:
        """The part in the segment's own column, and that in the column before."""
        amplitude, free, order_before, forced, arrived, weights_before = others
        new = wave(
            order, either(within, order * past_rad + 1j * EXTRA_LOSS * share, order * (past_rad - ramp_rad))
        )
        old = within * wave(order_before, order_before * past_rad * within)
        after = profile * stored(either(within, free, amplitude) * new) + forced * old
        spread = 2 / (np.pi * (jnp.sqrt(_power(order * jnp.sin(feet.distance_km / radius_km))) + 1))
        powers = weights * _power(amplitude) * jnp.where(within, share * spread, _power(new))
        powers += weights_before * (1 - share) * _power(old)
        return jnp.concatenate([after, (1 - share) * arrived * old]), powers

    own = along.faded_order, along.profile, error_weights(held_constant(along))
    order_before, profile_before, weights_before = (jnp.concatenate([x[:1], x[:-1]]) for x in own)
    forced, arrived = jnp.einsum("snm,snzc->smzc", ramp.forced, along.profile), ramp.arrived[..., None, None]
    others = (
        along.amplitude,
        ramp.free,
        order_before,
        forced,
        arrived * profile_before,
        _power(arrived) * weights_before,
    )
    both, powers = _over_modes(term, own + others, 12, along, feet, height)
    # Two whistlers are brought into phase before they are mixed.
    apart_rad = feet.columns_apart_rad + 0j
    after, before = both[:6] * phasor((share - 1) * apart_rad), both[6:] * phasor(share * apart_rad)
    return Summed(after + before, powers, _power(share * before - (1 - share) * after).sum(0))
