"""The sum (9) over one bearing's modes at every foot."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.dipole import both_turned, turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.modes.bearings import BearingNodes
from jaxiono.modes.errors import WEIGHTS, error_in_phase_alone_rad, error_of_sum, error_weights
from jaxiono.modes.path import PathModes
from jaxiono.modes.ramps import EXTRA_LOSS
from jaxiono.modes.rays import Feet, at_feet
from jaxiono.modes.result import Modes
from jaxiono.modes.spreading import direct_wave, wave_round_the_earth
from jaxiono.numerics.arithmetic import either, phasor, squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.loops import kept
from jaxiono.numerics.numbers import Number, held_constant
from jaxiono.numerics.storing import stored
from jaxiono.numerics.vectorising import scan_modes
from jaxiono.waves.synthesis import Synthesis


class Totals(NamedTuple):
    """Sums over the bearings' nodes, on the axes of the feet."""

    field: Complex[Array, "*points 6"]
    last_terms: Complex[Array, "*points 6 2"]  # of the interpolation over bearings
    error: Float[Array, "*points"]  # in V/m; infinite where the sum means nothing


def no_totals(shape: tuple[int, ...]) -> Totals:
    field = np.zeros((*shape, 6), complex)
    return Totals(field, np.stack([field] * 2, -1), np.zeros(shape))  # type: ignore[arg-type]


def _off_axis(feet: Feet, radius_km: Number, options: Options) -> Bool[Array, "*#points"]:
    """On the source's axis no mode is finite, and the direct wave ends at the antipode."""
    return (feet.distance_km > 1e-9) & (feet.distance_km < np.pi * radius_km * (1 + options.long_way))


def _at_feet_of_rays(along: PathModes, feet: Feet, bearing_deg: Number) -> Complex[Array, "segments m z 6"]:
    """The profiles without the phase −k S₀ × the drift along their bearing, for which the foot now stands."""
    if feet.columns is None or not feet.followed:
        return along.profile
    ahead_km = turned(feet.columns.drift_km.swapaxes(0, 1), -jnp.radians(bearing_deg))[0]
    ahead_rad = ahead_km[:, None] / along.modes.earth_radius_km[0]
    return along.profile * stored(phasor(along.modes.order[..., None] * ahead_rad))[..., None]


def _sum_at_feet(
    along: PathModes, feet: Feet, bearing_deg: Number, height: np.ndarray, options: Options
) -> tuple[Complex[Array, "*points 6"], Float[Array, "*points"]]:
    """The field, and its error in V/m. `bearing_deg` is that of the modes."""
    modes, ramp = along.modes, None if feet.course is None else along.ramp
    radius_km = modes.earth_radius_km[0]
    off_axis = _off_axis(feet, radius_km, options)
    feet = dataclasses.replace(feet, distance_km=jnp.where(off_axis, feet.distance_km, radius_km))
    angle, share, segment = feet.distance_km / radius_km, feet.share, feet.segment
    ramp_rad = at_feet(along.course.ramp_km, segment) / radius_km
    into_ramp = angle - (at_feet(along.start_km, segment) / radius_km - ramp_rad / 2) * off_axis
    wave_of = wave_round_the_earth if options.long_way else direct_wave

    def each_at_feet(by_mode: Array) -> Array:
        """From (m, segments) or (m, segments, z, n) to (m, *points) or (n, m, *points)."""
        if by_mode.ndim == 2:
            return jax.vmap(lambda values: at_feet(values, segment))(by_mode)
        return jnp.moveaxis(jax.vmap(lambda values: at_feet(values, segment, height))(by_mode), -1, 0)

    def power_of(wave: Array) -> Array:
        return squared_magnitude(jax.lax.stop_gradient(wave))

    def level(order: Array, field: Array, weights: Array) -> tuple[Array, Array]:
        wave = wave_of(order, angle, order * into_ramp)
        return (field * wave)[None], weights * power_of(wave)

    def on_ramp(
        order: Array, profile: Array, weights: Array, amplitude: Array, free: Array, *of_before: Array
    ) -> tuple[Array, Array]:
        """The part in the columns before and after the ramp. See `ramps`."""
        order_before, arrived, forced, weights_before = of_before
        within = share < 1
        phase = either(within, order * into_ramp + 1j * EXTRA_LOSS * share, order * (into_ramp - ramp_rad))
        wave = wave_of(order, angle, phase)
        wave_before = within * wave_of(order_before, angle, order_before * into_ramp * within)
        after = profile * stored(either(within, free, amplitude) * wave) + forced * wave_before
        at_end = 2 / (np.pi * (jnp.abs(jax.lax.stop_gradient(order * jnp.sin(angle))) + 1))
        powers = weights * jnp.where(within, share * at_end, power_of(wave))
        powers += weights_before * (1 - share) * power_of(wave_before)
        return jnp.stack([after, (1 - share) * arrived * wave_before]), jax.lax.stop_gradient(powers)

    along = along._replace(profile=_at_feet_of_rays(along, feet, bearing_deg))
    profile, amplitude = along.profile, along.amplitude
    if options.long_way and len(along.start_km) == 1:  # Each further turn round the Earth passes two foci.
        amplitude /= 1 + phasor(2 * np.pi * modes.order)
    weights = error_weights(held_constant(along))
    own_weights = weights * power_of(amplitude)[..., None, None]
    by_mode: tuple[Array, ...] = along.faded_order, profile * amplitude[..., None, None], own_weights
    if ramp is not None:
        order_before, profile_before, weights_before = (
            jnp.roll(x, 1, 0).at[0].set(x[0]) for x in (along.faded_order, profile, weights)
        )
        by_mode = (
            *(along.faded_order, profile, own_weights, amplitude, ramp.free, order_before),
            profile_before * ramp.arrived[..., None, None],
            jnp.einsum("snm,snzc->smzc", ramp.forced, profile),
            weights_before * power_of(ramp.arrived)[..., None, None],
        )

    def add(totals: tuple[Array, Array], group: tuple[Array, ...]) -> tuple[tuple[Array, Array], None]:
        parts, powers = (level if ramp is None else on_ramp)(*map(each_at_feet, group))
        return (totals[0] + parts.sum(2), totals[1] + powers.sum(1)), None

    shape = jnp.broadcast_shapes(angle.shape, height.shape)
    nothing = jnp.zeros((1 + (ramp is not None), 6, *shape), complex), jnp.zeros((WEIGHTS, *shape))
    by_mode = tuple(x.swapaxes(0, 1) for x in by_mode)
    parts, powers = scan_modes(modes.valid.sum(-1).max(), add, nothing, by_mode)[0]
    field, unlike = parts[0], jnp.zeros(())
    if ramp is not None:  # Two whistlers are brought into phase before they are mixed.
        apart_rad = feet.columns_apart_rad + 0j
        after, before = parts[0] * phasor((share - 1) * apart_rad), parts[1] * phasor(share * apart_rad)
        field, unlike = after + before, power_of(share * before - (1 - share) * after).sum(0)

    error = error_of_sum(*held_constant((along, powers, unlike, feet)), height, options)
    defined = off_axis & at_feet(modes.valid.any(-1), segment) & at_feet(along.plausible, segment, height)
    return jnp.moveaxis(kept(field), 0, -1), jnp.where(defined, error, jnp.inf)


@compiled
def with_node(
    totals: Totals,
    along: PathModes,
    feet: Feet,
    nodes: BearingNodes,
    index: Number,
    height_shape: tuple[int, ...],
    options: Options,
) -> Totals:
    """The totals with one node's share added."""
    height = np.arange(np.prod(height_shape, dtype=int)).reshape(height_shape)
    field, error = _sum_at_feet(along, feet, nodes.bearing_deg[index], height, options)
    weight = nodes.basis @ nodes.coefficients[index]
    return Totals(
        totals.field + weight[..., None] * field,
        totals.last_terms + nodes.last_terms[index] * jax.lax.stop_gradient(field)[..., None],
        totals.error + jnp.where(jnp.isinf(error), error, jax.lax.stop_gradient(weight) * error),
    )


@compiled
def at_receivers(
    totals: Totals, feet: Feet, nodes: BearingNodes, modes: Modes, options: Options
) -> Synthesis:
    """The field on the receivers' own axes. `modes` are those of every node."""
    field = totals.field
    if feet.followed:
        field = jnp.moveaxis(both_turned(jnp.moveaxis(field, -1, 0), feet.turn_rad), 0, -1)
    field = jnp.where(_off_axis(feet, modes.earth_radius_km[0, 0], options)[..., None], field, jnp.nan)
    interpolation = nodes.error_factor * jnp.sqrt(squared_magnitude(totals.last_terms).sum((-2, -1)))
    error = jnp.where(
        feet.unreached | jnp.isinf(nodes.error_factor), jnp.inf, jnp.abs(totals.error) + interpolation
    )
    phase_error = jnp.broadcast_to(error_in_phase_alone_rad(feet, modes.frequency_hz[0, 0]), error.shape)
    status = merged(modes.status) | Status(unreached=feet.unreached.any())
    return Synthesis(field, *jax.lax.stop_gradient((error, phase_error)), status)
