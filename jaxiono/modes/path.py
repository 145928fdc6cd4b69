"""Each mode's amplitude in each segment of a path, from the source onward.

In a segment whose join ends at θ_j, a mode's field is its amplitude × its profile × H₀⁽¹⁾(νθ) exp(−iνθ_j)
√(θ/sin θ). So the numbers stay of a moderate size, however much the mode has lost since the source.
"""

import dataclasses
from typing import Any, NamedTuple, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.dipole import turned
from jaxiono.case.options import Options, search_options
from jaxiono.case.status import Status
from jaxiono.medium.constants import DB_PER_NEPER, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import Course
from jaxiono.medium.stacking import SEGMENTS_A_CHUNK
from jaxiono.modes.conversion import CrossSection, converted, ground_root, no_modes
from jaxiono.modes.limits import HIGHEST_LIMIT
from jaxiono.modes.outline import Outline, segments_within
from jaxiono.modes.ramps import Ramp, across_ramp
from jaxiono.modes.result import Modes
from jaxiono.modes.sampling import Part, SampledSegment, sample_segments
from jaxiono.modes.uniform import Solution, slots_for, solve_segment
from jaxiono.numerics.arithmetic import phasor, smooth_step, squared_magnitude
from jaxiono.numerics.compiling import announce_compiling, compiled
from jaxiono.numerics.loops import fold_in_chunks, scan_first
from jaxiono.numerics.numbers import Number, held_constant, numpy_for
from jaxiono.waves.strata import Strata
from jaxiono.waves.tmatrix import radius_ratio

# Over this last part of the attenuation limit, modes are damped ever faster, so none enters with a jump.
_FADE, _FADE_LENGTH_KM = 0.1, 200.0
# About 1 − S₀ for the modes that are left out. Along a ramp they fall out of step, and cancel.
_STEEP_MODES_LAG = 0.1
_HANDED_BACK = 3.0  # times the change in the ground's impedance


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


class _Arriving(NamedTuple):
    """What the previous segment brings to a join."""

    mode: Complex[Array, "m 4 z"]
    order: Complex[Array, " m"]
    amplitude: Complex[Array, " m"]  # with the phases at the join's start
    ground_root: Complex[Array, ""]
    left_out: Float[Array, ""]
    lost: Float[Array, ""]
    limit: Float[Array, ""]


def _faded_order(modes: Modes, limit: Number) -> Complex[Array, " m"]:
    fade = smooth_step((1 - modes.attenuation_db_per_1000km / limit) / _FADE)
    return modes.order - 1j * jnp.log(fade + 1e-30) * modes.earth_radius_km / _FADE_LENGTH_KM


class _Place(NamedTuple):
    """Where a segment lies."""

    is_first: Bool[Array, ""]
    start_km: Float[Array, ""]
    course: Course
    level_km: Float[Array, ""]  # from the end of its own ramp to the start of the next


def _across_the_join(
    arriving: _Arriving, solution: Solution, order: Array, place: _Place, case: Case, loss_per_km: Array
) -> tuple[Array, Ramp, tuple[Array, Array], Status]:
    """The amplitudes at the join's end and within it, and `left_out` and `lost`."""
    radius_km, ramp_km = case.guide.earth_radius_km, place.course.ramp_km
    grounds = jnp.stack([arriving.ground_root, ground_root(case.guide.ground, case.frequency_hz)])
    section, count = cast(CrossSection, solution.cross_section), solution.modes.valid.sum()
    conversion = converted(arriving.mode, arriving.amplitude, section, grounds, count)
    middle_rad = jnp.where(place.is_first, 1.0, place.start_km / radius_km)
    orders = jnp.stack([arriving.order, order])
    amplitude, ramp = across_ramp(
        conversion.matrix, arriving.amplitude, orders, middle_rad, ramp_km / radius_km
    )

    k, ramp_km, grounds = held_constant((WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz, ramp_km, grounds))
    missed = conversion.missed / (1 + _STEEP_MODES_LAG * k * ramp_km)
    left_out = jnp.hypot(missed, arriving.left_out * jnp.exp(-loss_per_km * ramp_km))
    handed_back = jnp.minimum(_HANDED_BACK * jnp.abs(k / grounds[0] - k / grounds[1]) + missed, 1)
    # Toward the highest limit, all that is left out is cut off, and dies at once.
    handed_back *= smooth_step(2 - 2 * arriving.limit / HIGHEST_LIMIT)
    lost = jnp.hypot(arriving.lost, handed_back * arriving.left_out)
    return (
        amplitude,
        ramp,
        jax.lax.stop_gradient((left_out, lost)),
        Status(conversion_failed=~conversion.settled),
    )


def _solve_one(
    case: Case, options: Options, arriving: _Arriving | None, segment: tuple[Outline, Strata, _Place]
) -> tuple[_Arriving | None, tuple[Any, ...]]:
    """Nothing is `arriving` in a uniform guide. The results are the first ones of `PathModes`."""
    outline, strata, place = segment
    guide, heights = strata.guide, strata.heights
    case = case._replace(guide=guide, needs_air=case.needs_air & place.is_first)
    solution = solve_segment(case, outline, strata, options, None if arriving is None else place.is_first)
    modes, order = solution.modes, _faded_order(solution.modes, solution.limit)
    loss_per_km = (1 - _FADE / 2) * solution.limit * 1e-3 / DB_PER_NEPER

    # F = (i (ka)²/(2 b r)) Σ S₀ Res f H₀⁽¹⁾(νθ) √(θ/sin θ)
    k_per_m = 1e-3 * WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz
    amplitude = 0.5j * k_per_m**2 * radius_ratio(guide, heights.source_km) * modes.sine
    profile = solution.residues * radius_ratio(guide, heights.altitude_km)[:, None]
    ramp, (left_out, lost) = None, jnp.zeros(2)
    if arriving is not None:
        taken, ramp, (left_out, lost), status = _across_the_join(
            arriving, solution, order, place, case, loss_per_km
        )
        amplitude = jnp.where(place.is_first, amplitude, taken)
        modes = dataclasses.replace(modes, status=modes.status | status)
        gains_per_km = jnp.where(modes.valid[0], order[0].imag / guide.earth_radius_km, 0) - loss_per_km
        arriving = _Arriving(
            cast(CrossSection, solution.cross_section).mode,
            order,
            amplitude * phasor(order * place.level_km / guide.earth_radius_km),
            ground_root(guide.ground, case.frequency_hz),
            jax.lax.stop_gradient(left_out * jnp.exp(jnp.minimum(gains_per_km, 0) * place.level_km)),
            lost,
            solution.limit,
        )
    return arriving, (modes, order, amplitude, ramp, profile, solution.error, left_out, lost, loss_per_km)


@compiled
def _solve_segments(
    count: Number,
    arriving: _Arriving | None,
    segments: tuple[Outline, SampledSegment, _Place],
    case: Case,
    bearing_deg: Number,
    options: Options,
) -> tuple[_Arriving | None, PathModes]:
    """The first `count`. Only arrays come in, so one compilation serves every kind of medium."""
    announce_compiling("the mode search")
    bearing_rad = jnp.radians(bearing_deg)
    case = case._replace(current=turned(case.current.T, -bearing_rad).T)
    strengths = squared_magnitude(jax.lax.stop_gradient(case.current)).ravel()
    pattern = jnp.sqrt(strengths.at[2].set(0).sum() / (strengths.sum() + 1e-300))
    patch_phase = WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * case.width_km

    def one(arriving: _Arriving | None, segment: tuple[Outline, SampledSegment, _Place]) -> tuple:
        outline, (strata, plausible, level), place = segment
        arriving, solved = _solve_one(case, options, arriving, (outline, strata.facing(bearing_rad), place))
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
    places = _Place(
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

    def chunk(arriving: _Arriving, inputs: tuple[Number, tuple]) -> tuple[_Arriving, PathModes]:
        count, (guides, outlines, places, is_used) = inputs
        guides = eqx.combine(guides, rest)
        sampled = sample_segments(
            count, guides, outlines.grid, is_used, case.frequency_hz, part.heights, options, True
        )
        return _solve_segments(count, arriving, (outlines, sampled, places), case, bearing_deg, options)

    ones = np.ones(slots_for(options), complex)
    nothing = _Arriving(no_modes(len(ones)), ones, 0 * ones, np.ones((), complex), *(np.zeros(()),) * 3)  # type: ignore[arg-type]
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
