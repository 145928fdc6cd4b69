"""Each mode's amplitude in each segment of a path, from the source onward.

In a segment whose join ends at θ_j, a mode's field is its amplitude × its profile × H₀⁽¹⁾(νθ) exp(−iνθ_j)
√(θ/sin θ). So the numbers stay of a moderate size, however much the mode has lost since the source.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.dipole import turned
from jaxiono.case.options import Options, search_options
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import Course
from jaxiono.medium.stacking import SEGMENTS_A_CHUNK
from jaxiono.modes.outline import Outline, segments_within
from jaxiono.modes.ramps import Ramp
from jaxiono.modes.result import Modes
from jaxiono.modes.sampling import Part, SampledSegment, sample_segments
from jaxiono.modes.segment import Arriving, Place, carried_through, nothing_arriving
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import announce_compiling, compiled
from jaxiono.numerics.loops import fold_in_chunks, scan_first
from jaxiono.numerics.numbers import Number, held_constant, numpy_for


class PathModes(NamedTuple):
    """Segments that no receiver needs are not solved, and hold no valid mode."""

    modes: Modes
    faded_order: Complex[Array, "segments m"]  # ν, with the fade as a further loss
    amplitude: Complex[Array, "segments m"]
    ramp: Ramp | None  # None for a uniform guide
    profile: Complex[Array, "segments m z 6"]  # (E, 𝓗), in V/m once multiplied by the amplitude
    error: Float[Array, "segments m z"]  # relative
    left_out: Float[Array, " segments"]  # the field at each join's end that no mode took up, over the rest
    lost: Float[Array, " segments"]  # likewise, what modes left out would have handed back at earlier joins
    left_out_loss_per_km: Float[Array, " segments"]  # the least of the modes left out, in nepers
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
def _solve_segments(
    count: Number,
    arriving: Arriving | None,
    segments: tuple[Outline, SampledSegment, Place],
    case: Case,
    bearing_deg: Number,
    options: Options,
) -> tuple[Arriving | None, PathModes]:
    """The first `count`. Only arrays come in, so one compilation serves every kind of medium."""
    announce_compiling("the mode search")
    bearing_rad = jnp.radians(bearing_deg)
    case = case._replace(current=turned(case.current.T, -bearing_rad).T)
    strengths = squared_magnitude(jax.lax.stop_gradient(case.current)).ravel()
    pattern = jnp.sqrt(strengths.at[2].set(0).sum() / (strengths.sum() + 1e-300))
    patch_phase = WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * case.width_km

    def one(arriving: Arriving | None, segment: tuple[Outline, SampledSegment, Place]) -> tuple:
        outline, (strata, plausible, level), place = segment
        arriving, solved = carried_through(
            case, options, arriving, (outline, strata.facing(bearing_rad), place)
        )
        for_errors = plausible, strata.heights.altitude_km, level, patch_phase, case.source_km, pattern
        return arriving, PathModes._make([*solved, place.start_km, place.course, *for_errors])

    return scan_first(count, one, arriving, (held_constant(segments[0]), *segments[1:]))


def _solve_part(
    case: Case, outlines: Outline, part: Part, bearing_deg: Number, feet_km: Number, options: Options
) -> PathModes:
    path, case, numpy = case.guide, case._replace(guide=None), numpy_for(case, feet_km)
    feet_km, index, start_km, ramp_km = (
        numpy.asarray(feet_km),
        np.arange(len(path.start_km)),
        path.start_km,
        path.ramp_km,
    )
    course = Course(ramp_km, ramp_km if path.course is None else path.course.missed_km)
    ramp_end_km = start_km + ramp_km / 2
    places = Place(
        index == 0, start_km, course, numpy.append((start_km - ramp_km / 2)[1:] - ramp_end_km[:-1], 0)
    )
    if part.sampled is not None:
        return _solve_segments(
            np.array(1), None, (outlines, part.sampled, places), case, bearing_deg, options
        )[1]

    # No wave is carried up where there is no foot.
    count = segments_within(path, feet_km[1])
    has_feet = (index == 0) | (numpy.roll(ramp_end_km, -1) >= feet_km[0]) | (index >= count - 1)
    numbers, rest = eqx.partition(path.guides, eqx.is_array)

    def chunk(arriving: Arriving, inputs: tuple[Number, tuple]) -> tuple[Arriving, PathModes]:
        count, (guides, outlines, places, is_used) = inputs
        guides = eqx.combine(guides, rest)
        sampled = sample_segments(
            count, guides, outlines.grid, is_used, case.frequency_hz, part.heights, options, True
        )
        return _solve_segments(count, arriving, (outlines, sampled, places), case, bearing_deg, options)

    nothing = nothing_arriving(options)
    inputs = numbers, outlines, places, numpy.stack([index == 0, has_feet], 1)
    along = fold_in_chunks(count, chunk, nothing, inputs, (case, part, bearing_deg), SEGMENTS_A_CHUNK)[1]
    in_order = (start_km[0] == 0) & numpy.all(numpy.diff(start_km) > 0)
    return _without_unreached(along._replace(start_km=start_km, course=course), index < count, in_order)


def _without_unreached(along: PathModes, reached: Bool[Array, " segments"], in_order: Number) -> PathModes:
    """Segments that were skipped get the first one's numbers, which are harmless, and no valid mode."""
    numpy = numpy_for(along, reached)

    def filled(values: Array) -> Array:
        return numpy.where(reached.reshape(-1, *(1,) * (values.ndim - 1)), values, values[0])

    modes, order = jax.tree.map(filled, (along.modes, along.faded_order))
    flags = modes.valid & reached[:, None], modes.status.invalid_input | ~in_order
    modes = eqx.tree_at(lambda m: (m.valid, m.status.invalid_input), modes, flags)
    return along._replace(modes=modes, faded_order=order)


def solve_path(
    case: Case,
    outlines: Outline,
    parts: list[Part],
    count: int,
    bearing_deg: Number,
    feet_km: Float[Array, " 2"],
    options: Options,
) -> PathModes:
    """The modes along one bearing, at the parts' first `count` heights, for feet between `feet_km`.

    The case's guide is a stacked path.
    """
    options, outlines = search_options(options, case.frequency_hz), outlines._replace(ray=None)
    solved = [_solve_part(case, outlines, part, bearing_deg, feet_km, options) for part in parts]
    if len(parts) == 1 and len(parts[0].heights.altitude_km) == count:
        return solved[0]

    def gathered(name: str, axis: int) -> Any:
        return np.concatenate([getattr(each, name) for each in solved], axis).take(np.arange(count), axis)

    # A receiver's part of a step is no longer than the step, so every part has the same status.
    axes = {"profile": 2, "error": 2, "plausible": 1, "altitude_km": 1}
    return solved[0]._replace(**{name: gathered(name, axis) for name, axis in axes.items()})
