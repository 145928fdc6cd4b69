"""Each mode's amplitude in each segment of a path, from the source onward.

In a segment whose join ends at θ_j, a mode's field is its amplitude × its profile × H₀⁽¹⁾(νθ) exp(−iνθ_j)
√(θ/sin θ). So the numbers stay of a moderate size, however much the mode has lost since the source.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.dipole import share_not_vertical, turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import Course
from jaxiono.modes.outline import Outline, chunk_of, segments_within
from jaxiono.modes.ramps import Ramp
from jaxiono.modes.rays import columns_at
from jaxiono.modes.result import Modes
from jaxiono.modes.sampling import SampledSegment, SomeHeights, sample_chunk
from jaxiono.modes.segment import Arriving, Stretch, carried_through, nothing_arriving
from jaxiono.modes.uniform import solve_segment
from jaxiono.numerics.compiling import announce_compiling, compiled
from jaxiono.numerics.devices import on_accelerator
from jaxiono.numerics.loops import scan_first
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import fold_in_chunks
from jaxiono.numerics.tracing import held_constant, on_host, xp
from jaxiono.numerics.vectorising import each_of_first
from jaxiono.waves.drift import Ray
from jaxiono.waves.strata import Heights


class PathModes(NamedTuple):
    """Segments that no receiver needs are not solved, and hold no valid mode."""

    modes: Modes
    faded_order: Complex[Array, "segments m"]  # ν, with the fade as a further loss
    amplitude: Complex[Array, "segments m"]
    ramp: Ramp | None  # None if every join is sharp
    profile: Complex[Array, "segments m z 6"]  # (E, 𝓗), in V/m once multiplied by the amplitude
    error: Float[Array, "segments m z"]  # relative
    left_out: Float[Array, " segments"]  # the field at each join's end that no mode took up, over the rest
    lost: Float[Array, " segments"]  # likewise, what modes left out would have handed back at earlier joins
    limit: Float[Array, " segments"]  # every mode up to this attenuation is there
    start_km: Float[Array, " segments"]
    course: Course
    plausible: Bool[Array, "segments z"]
    # For the error bars alone:
    altitude_km: Float[Array, "segments z"]
    level_field: Float[Array, " segments"]  # cos I
    patch_phase: Float[Array, " segments"]  # k w
    source_km: Float[Array, " segments"]
    source_pattern: Float[Array, " segments"]  # the share of the source that is no vertical current


@compiled
def _solve_chunk(
    count: Number,
    arriving: Arriving | None,
    segments: tuple[Outline, SampledSegment, Stretch],
    case: Case,
    bearing_deg: Number,
    options: Options,
) -> tuple[Arriving | None, PathModes]:
    """The first `count`. Only arrays come in, so one compilation serves every kind of medium."""
    announce_compiling("the mode search")
    bearing_rad = jnp.radians(bearing_deg)
    case = case._replace(current=turned(case.current.T, -bearing_rad).T)
    patch_phase = WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * case.width_km
    of_source = patch_phase, case.source_km, share_not_vertical(case.current)

    def solved(segment: tuple[Outline, SampledSegment, Stretch]) -> tuple[Any, ...]:
        outline, (strata, plausible, level), stretch = segment
        own = case._replace(guide=strata.guide, needs_air=case.needs_air & stretch.is_first)
        has_source = None if arriving is None else stretch.is_first
        solution = solve_segment(own, outline, strata.facing(bearing_rad), options, has_source)
        return strata.guide, strata.heights, solution, stretch, (plausible, strata.heights.altitude_km, level)

    def carried(arriving: Arriving | None, segment: tuple[Any, ...]) -> tuple[Arriving | None, PathModes]:
        guide, heights, solution, stretch, for_errors = segment
        arriving, along = carried_through(guide, heights, solution, stretch, arriving)
        return arriving, PathModes._make([*along, stretch.start_km, stretch.course, *for_errors, *of_source])

    segments = held_constant(segments[0]), *segments[1:]
    if on_accelerator():  # Only the carrying must go in order.
        return scan_first(count, carried, arriving, each_of_first(count, solved, segments))
    return scan_first(count, lambda arriving, each: carried(arriving, solved(each)), arriving, segments)


def _without_unreached(along: PathModes, reached: Bool[Array, " segments"]) -> PathModes:
    """Segments that were skipped get the first one's numbers, which are harmless, and no valid mode."""

    def filled(values: Array) -> Array:
        return xp.where(reached.reshape(-1, *(1,) * (values.ndim - 1)), values, values[0])

    modes, order = jax.tree.map(filled, (along.modes, along.faded_order))
    out_of_order = (along.start_km[0] != 0) | ~xp.all(xp.diff(along.start_km) > 0)
    status = modes.status | Status(invalid_input=out_of_order)
    modes = dataclasses.replace(modes, valid=modes.valid & reached[:, None], status=status)
    return along._replace(modes=modes, faded_order=order)


def drift_ahead_km(rays: Ray, heights: Heights, bearing_deg: Number) -> Float[Array, "segments z"]:
    drift_km = columns_at(rays, heights.source_km, heights.altitude_km).drift_km
    return turned(drift_km.swapaxes(0, 1), -xp.radians(bearing_deg))[0]


def solve_path(
    case: Case,
    outlines: Outline,
    part: SomeHeights,
    bearing_deg: Number,
    feet_km: tuple[Number, Number],
    options: Options,
    rays: Ray | None = None,
) -> PathModes:
    """The modes along one bearing, for feet between `feet_km`. The case's guide is a stacked path.

    With the segments' `rays`, the profiles lack the phase of their drift, for which the feet then stand.
    """
    path, case, outlines = case.guide, case._replace(guide=None), outlines._replace(ray=None)
    index, start_km, ramp_km = np.arange(len(path.start_km)), path.start_km, path.ramp_km
    course = Course(ramp_km, ramp_km if path.course is None else path.course.missed_km)
    ramp_end_km, bearing_deg = start_km + ramp_km / 2, xp.asarray(bearing_deg)
    ahead_km = xp.zeros((len(index), len(part.heights.altitude_km))) if part.heights.aloft else None
    if rays is not None:
        ahead_km = drift_ahead_km(rays, part.heights, bearing_deg)
    level_km = xp.append((start_km - ramp_km / 2)[1:] - ramp_end_km[:-1], 0)
    stretches = Stretch(index == 0, start_km, course, level_km, ahead_km)
    if part.sampled is not None:
        segment = outlines, part.sampled, stretches
        return on_host(_solve_chunk(np.array(1), None, segment, case, bearing_deg, options)[1])

    def chunk(arriving: Arriving, inputs: tuple[Number, tuple]) -> tuple[Arriving, PathModes]:
        count, (guides, outlines, stretches, is_used) = inputs
        sampled = sample_chunk(
            count, guides, outlines.grid, is_used, case.frequency_hz, part.heights, options, True
        )
        return _solve_chunk(count, arriving, (outlines, sampled, stretches), case, bearing_deg, options)

    # No wave is carried up where there is no foot.
    count = segments_within(path, feet_km[1])
    has_feet = (index == 0) | (xp.roll(ramp_end_km, -1) >= feet_km[0]) | (index >= count - 1)
    by_segment = path.guides, outlines, stretches, xp.stack([index == 0, has_feet], 1)
    along = fold_in_chunks(count, chunk, nothing_arriving(options), by_segment, chunk_of(path))[1]
    along = along._replace(start_km=start_km, course=course, ramp=path.course and along.ramp)
    return _without_unreached(along, index < count)
