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
from jaxiono.modes.rays import Feet, Points, at_feet
from jaxiono.modes.result import Modes
from jaxiono.modes.spreading import direct_wave, wave_round_the_earth
from jaxiono.numerics.arithmetic import phasor, squared_magnitude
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


def _sum_at_feet(
    along: PathModes, feet: Feet, turn_rad: Points, height: np.ndarray, options: Options
) -> tuple[Complex[Array, "*points 6"], Float[Array, "*points"]]:
    """The field, and its error in V/m. `turn_rad` is the modes' bearing less the receiver's."""
    modes = along.modes
    radius_km = modes.earth_radius_km[0]
    off_axis = _off_axis(feet, radius_km, options)
    feet = dataclasses.replace(feet, distance_km=jnp.where(off_axis, feet.distance_km, radius_km))
    since_join_km = feet.distance_km - at_feet(along.start_km, feet) * off_axis
    # A mode's phase aloft holds −k S₀ times the drift along its bearing, for which the foot now stands.
    drift_along_km = turned(feet.drift_km, -turn_rad)[0] if feet.followed else 0.0
    angle, since_join, drift_along = (
        km / radius_km for km in (feet.distance_km, since_join_km, drift_along_km)
    )
    wave_of = wave_round_the_earth if options.long_way else direct_wave

    def each_at_feet(by_mode: Array, height: np.ndarray | None = None) -> Array:
        return jax.vmap(lambda values: at_feet(values, feet, height))(by_mode)

    def add(totals: tuple[Array, Array], group: tuple[Array, ...]) -> tuple[tuple[Array, Array], None]:
        order, faded_order = map(each_at_feet, group[:2])
        amplitude, weights = (jnp.moveaxis(each_at_feet(values, height), -1, 0) for values in group[2:])
        phase = faded_order * since_join + order * drift_along
        wave = wave_of(faded_order, angle, phase)
        power = squared_magnitude(jax.lax.stop_gradient(wave))
        return (totals[0] + (amplitude * wave).sum(1), totals[1] + (weights * power).sum(1)), None

    amplitude, order = along.amplitude, stored(modes.order)
    if options.long_way and len(along.start_km) == 1:  # Each further turn round the Earth passes two foci.
        amplitude /= (1 + phasor(2 * np.pi * order))[..., None, None]
    by_mode = order, along.faded_order, amplitude, error_weights(held_constant(along))
    shape = jnp.broadcast_shapes(feet.distance_km.shape, height.shape, jnp.shape(drift_along_km))
    nothing = jnp.zeros((6, *shape), complex), jnp.zeros((WEIGHTS, *shape))
    field, powers = scan_modes(
        modes.valid.sum(-1).max(), add, nothing, tuple(x.swapaxes(0, 1) for x in by_mode)
    )[0]

    error = error_of_sum(held_constant(along), powers, held_constant(feet), height, options)
    defined = off_axis & at_feet(modes.valid.any(-1), feet) & at_feet(along.plausible, feet, height)
    return jnp.moveaxis(kept(field), 0, -1), jnp.where(defined, error, jnp.inf)


@compiled
def with_node(
    totals: Totals,
    along: PathModes,
    feet: Feet,
    nodes: BearingNodes,
    index: Number,
    bearing_deg: Points,
    height_shape: tuple[int, ...],
    options: Options,
) -> Totals:
    """The totals with one node's share added."""
    height = np.arange(np.prod(height_shape, dtype=int)).reshape(height_shape)
    turn_rad = jnp.radians(nodes.bearing_deg[index] - bearing_deg)
    field, error = _sum_at_feet(along, feet, turn_rad, height, options)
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
    error = jnp.where(feet.unreached, jnp.inf, jnp.abs(totals.error) + interpolation)
    phase_error = jnp.broadcast_to(error_in_phase_alone_rad(feet, modes.frequency_hz[0, 0]), error.shape)
    status = merged(modes.status) | Status(unreached=feet.unreached.any())
    return Synthesis(field, *jax.lax.stop_gradient((error, phase_error)), status)
