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
from jaxiono.modes.at_feet import on_ramps, past_sharp_joins
from jaxiono.modes.bearings import BearingNodes
from jaxiono.modes.errors import error_in_phase_alone_rad, error_of_sum
from jaxiono.modes.path import PathModes
from jaxiono.modes.rays import Feet, at_feet
from jaxiono.modes.result import Modes
from jaxiono.modes.spreading import direct_wave, wave_round_the_earth
from jaxiono.numerics.arithmetic import phasor, squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.loops import kept
from jaxiono.numerics.numbers import Number, held_constant
from jaxiono.numerics.storing import stored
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
    modes, segment = along.modes, feet.segment
    radius_km = modes.earth_radius_km[0]
    off_axis = _off_axis(feet, radius_km, options)
    feet = dataclasses.replace(feet, distance_km=jnp.where(off_axis, feet.distance_km, radius_km))
    past_km = feet.distance_km - at_feet(along.start_km - along.course.ramp_km / 2, segment) * off_axis
    along = along._replace(profile=_at_feet_of_rays(along, feet, bearing_deg))
    if options.long_way and len(along.start_km) == 1:  # Each further turn round the Earth passes two foci.
        along = along._replace(amplitude=along.amplitude / (1 + phasor(2 * np.pi * modes.order)))

    def wave(order: Array, phase: Array) -> Array:
        spreading = wave_round_the_earth if options.long_way else direct_wave
        return spreading(order, feet.distance_km / radius_km, phase)

    if feet.course is None or along.ramp is None:
        field, powers, unlike = past_sharp_joins(along, feet, height, past_km / radius_km, wave)
    else:
        field, powers, unlike = on_ramps(along, along.ramp, feet, height, past_km / radius_km, wave)
    error = error_of_sum(held_constant(along), powers, unlike, held_constant(feet), height, options)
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
