"""The sum (9) over one bearing's modes at every foot."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.options import Options
from jaxiono.modes.at_feet import direct_wave, on_ramps, past_sharp_joins, wave_round_the_earth
from jaxiono.modes.errors import error_of_sum
from jaxiono.modes.path import PathModes
from jaxiono.modes.rays import Feet, at_feet
from jaxiono.numerics.arithmetic import phasor
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.loops import element, kept
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import in_chunks, standard_size, with_zeros_after
from jaxiono.numerics.tracing import held_constant, under_trace

# Outside a trace one program serves all receivers, and paths of up to so many segments.
_POINTS_A_CALL, _SEGMENTS = 256, (1, 64, 512)


def off_axis(feet: Feet, radius_km: Number, options: Options) -> Bool[Array, "*#points"]:
    """On the source's axis no mode is finite, and the direct wave ends at the antipode."""
    return (feet.distance_km > 1e-9) & (feet.distance_km < np.pi * radius_km * (1 + options.long_way))


@compiled
def _summed(along: PathModes, options: Options, feet: Feet) -> tuple[Array, Array]:
    modes, segment, radius_km = along.modes, feet.segment, along.modes.earth_radius_km[0]
    is_finite = off_axis(feet, radius_km, options)
    feet = feet._replace(distance_km=jnp.where(is_finite, feet.distance_km, radius_km))
    past_km = feet.distance_km - at_feet(along.start_km - along.course.ramp_km / 2, segment) * is_finite
    if options.long_way and len(along.start_km) == 1:  # Each further turn round the Earth passes two foci.
        along = along._replace(amplitude=along.amplitude / (1 + phasor(2 * np.pi * modes.order)))

    def wave(order: Array, phase: Array) -> Array:
        spreading = wave_round_the_earth if options.long_way else direct_wave
        return spreading(order, feet.distance_km / radius_km, phase)

    if along.ramp is None:
        field, powers, unlike = past_sharp_joins(along, feet, past_km / radius_km, wave)
    else:
        field, powers, unlike = on_ramps(along, along.ramp, feet, past_km / radius_km, wave)
    error = error_of_sum(held_constant(along), powers, unlike, held_constant(feet), options)
    defined = (
        is_finite & at_feet(modes.valid.any(-1), segment) & at_feet(along.plausible, segment, feet.height)
    )
    return jnp.moveaxis(kept(field), 0, -1), jnp.where(defined, error, jnp.inf)


def sum_at_feet(
    parts: list[PathModes], feet: Feet, options: Options
) -> tuple[Complex[Array, "*points 6"], Float[Array, "*points"]]:
    """The field on the feet's own axes, and its error in V/m. Each part holds some of the heights."""
    options = Options(tolerance=options.tolerance, drift=options.drift, long_way=options.long_way)
    if under_trace():
        return _summed(parts[0], options, feet)
    feet, (segments, heights) = Feet._make(np.broadcast_arrays(*feet)), parts[0].altitude_km.shape
    field: Any = np.zeros((*feet.height.shape, 6), complex)
    error: Any = np.zeros(feet.height.shape)
    for number, along in enumerate(parts):
        served = feet.height // heights == number
        padded = with_zeros_after(along, max(standard_size(segments, _SEGMENTS), segments))
        padded = jax.device_put(padded) if served.sum() > _POINTS_A_CALL else padded
        own = element(feet._replace(height=feet.height % heights), served)
        field[served], error[served] = in_chunks(
            functools.partial(_summed, padded, options), own, _POINTS_A_CALL
        )
    return field, error
