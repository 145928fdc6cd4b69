"""Each mode's amplitude in each segment of a path, from the source onward.

In a segment that starts at θ_j, a mode's field is its amplitude × H₀⁽¹⁾(νθ) exp(−iνθ_j) √(θ/sin θ). So the
numbers stay of a moderate size, however much the mode has lost since the source.
"""

import dataclasses
from typing import NamedTuple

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
from jaxiono.medium.waveguide import Waveguide, along_bearing
from jaxiono.modes.conversion import converted, ground_root, no_field, summed
from jaxiono.modes.outline import Outline, segments_within
from jaxiono.modes.result import Modes
from jaxiono.modes.sampling import Part, sample_segment
from jaxiono.modes.uniform import solve_segment
from jaxiono.numerics.arithmetic import smooth_step, squared_magnitude
from jaxiono.numerics.bessel import hankel
from jaxiono.numerics.compiling import announce_compiling, compiled
from jaxiono.numerics.loops import scan_first
from jaxiono.numerics.numbers import Number, held_constant
from jaxiono.waves.strata import without_plasma
from jaxiono.waves.tmatrix import radius_ratio

# Over this last part of the attenuation limit, modes are damped ever faster, so none enters with a jump.
_FADE, _FADE_LENGTH_KM = 0.1, 200.0


class PathModes(NamedTuple):
    """Segments that no receiver needs are not solved, and hold no valid mode."""

    start_km: Float[Array, " segments"]
    modes: Modes
    faded_order: Complex[Array, "segments m"]  # ν, with the fade as a further loss
    left_out: Float[Array, " segments"]  # the share of the field at each start that no mode took up
    amplitude: Complex[Array, "segments m z 6"]  # (E, 𝓗) in V/m
    error: Float[Array, "segments m z"]  # relative
    plausible: Bool[Array, "segments z"]
    # For the error bars alone:
    altitude_km: Float[Array, "segments z"]
    level_field: Float[Array, " segments"]  # cos I
    patch_phase: Float[Array, " segments"]  # k w
    source_km: Float[Array, " segments"]
    source_pattern: Float[Array, " segments"]  # the share of the source that is no vertical current


class _Arriving(NamedTuple):
    """What the previous segment brings to a join."""

    field: Complex[Array, "4 z"]
    ground_root: Complex[Array, ""]
    left_out: Float[Array, ""]


def left_out_loss_per_km(options: Options) -> float:
    """The least loss of the modes that are left out, in nepers."""
    return (1 - _FADE / 2) * options.max_attenuation_db_per_1000km * 1e-3 / DB_PER_NEPER


def _faded_order(modes: Modes, options: Options) -> Complex[Array, " m"]:
    fade = smooth_step((1 - modes.attenuation_db_per_1000km / options.max_attenuation_db_per_1000km) / _FADE)
    return modes.order - 1j * jnp.log(fade + 1e-30) * modes.earth_radius_km / _FADE_LENGTH_KM


@compiled
def _solve_path(
    case: Case,
    outlines: Outline,
    part: Part,
    bearing_deg: Number,
    feet_km: Float[Array, " 2"],
    options: Options,
) -> PathModes:
    announce_compiling("the mode search")
    path, frequency_hz, heights = case.guide, case.frequency_hz, part.heights
    outlines, bearing_rad = held_constant(outlines), jnp.radians(bearing_deg)
    numbers, rest = eqx.partition(path.guides, eqx.is_array)
    count, joined = segments_within(path, feet_km[1]), len(path.start_km) > 1
    current = turned(case.current.T, -bearing_rad).T
    strengths = squared_magnitude(jax.lax.stop_gradient(current)).ravel()
    pattern = jnp.sqrt(strengths.at[2].set(0).sum() / (strengths.sum() + 1e-300))

    def segment(arriving: _Arriving, inputs: tuple[Waveguide, Outline, Array, Array, Array]) -> tuple:
        guide, outline, index, start_km, end_km = inputs
        guide, first = eqx.combine(guide, rest), index == 0
        if part.sampled is not None:
            strata, plausible, level = part.sampled
            strata = strata.facing(bearing_rad)
        else:  # Only the first segment has the source, and no wave is carried up where there is no foot.
            has_feet = first | (end_km >= feet_km[0]) | (index >= count - 1)
            here = dataclasses.replace(
                heights, source_km=heights.source_km * first, altitude_km=heights.altitude_km * has_feet
            )
            guide = along_bearing(guide, bearing_deg)
            grid = outline.grid._replace(
                trend=turned(outline.grid.trend, -jax.lax.stop_gradient(bearing_rad))
            )
            strata, plausible, level = sample_segment(guide, frequency_hz, grid, here, options, joined)
        own_case = case._replace(guide=guide, current=current)
        solution = solve_segment(own_case, outline, strata, options, first if joined else None)
        modes, order = solution.modes, _faded_order(solution.modes, options)

        # F = (i (ka)²/(2 b r)) Σ S₀ Res f H₀⁽¹⁾(νθ) √(θ/sin θ)
        k_per_m = 1e-3 * WAVENUMBER_PER_KM_PER_HZ * frequency_hz
        factor = 0.5j * k_per_m**2 * radius_ratio(guide, heights.source_km) * modes.sine
        left_out = jnp.zeros(())
        if solution.cross_section is not None:
            ground = ground_root(guide.ground, frequency_hz)
            taken, missed, settled = converted(
                arriving.field, arriving.ground_root, solution.cross_section, ground, modes.valid.sum()
            )
            start, end = (
                jnp.stack([jnp.where(first, end_km, start_km), end_km])[:, None] / guide.earth_radius_km
            )
            length = (end_km - start_km) / guide.earth_radius_km
            at_start, at_end = hankel(order, jnp.stack([start, end]), order * length * np.array([[0], [1]]))
            factor = jnp.where(first, factor, taken / at_start)
            status = modes.status | Status(integration_failed=~settled)
            modes = eqx.tree_at(lambda m: m.status, modes, status)
            left_out = jnp.where(first, 0, jnp.hypot(missed, arriving.left_out))
            decay = jnp.exp(-left_out_loss_per_km(options) * jax.lax.stop_gradient(end_km - start_km))
            leaving = summed(factor * at_end, solution.cross_section, modes.valid.sum())
            arriving = _Arriving(leaving, ground, left_out * decay)
        amplitude = (
            solution.residues * (factor[:, None] * radius_ratio(guide, heights.altitude_km))[..., None]
        )
        for_errors = (
            plausible,
            heights.altitude_km,
            level,
            1e3 * k_per_m * case.width_km,
            heights.source_km,
            pattern,
        )
        return arriving, PathModes(start_km, modes, order, left_out, amplitude, solution.error, *for_errors)

    index = jnp.arange(len(path.start_km))
    end_km = jnp.append(path.start_km[1:], path.start_km[-1] + 1)
    inputs = numbers, outlines, index, path.start_km, end_km
    nothing = _Arriving(no_field(), jnp.ones((), complex), jnp.zeros(()))
    result = scan_first(count, segment, nothing, inputs)[1]
    if not joined:
        return result
    in_order = Status(invalid_input=(path.start_km[0] != 0) | ~jnp.all(jnp.diff(path.start_km) > 0))
    result = eqx.tree_at(lambda r: r.modes.status, result, result.modes.status | in_order)
    return _without_unreached(result, index < count)


def _without_unreached(result: PathModes, reached: Bool[Array, " segments"]) -> PathModes:
    """Segments that were skipped get the first one's numbers, which are harmless, and no valid mode."""

    def filled(values: Array) -> Array:
        return jnp.where(reached.reshape(-1, *(1,) * (values.ndim - 1)), values, values[0])

    modes, order = jax.tree.map(filled, (result.modes, result.faded_order))
    modes = eqx.tree_at(lambda m: m.valid, modes, modes.valid & reached[:, None])
    return result._replace(modes=modes, faded_order=order)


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
    if parts[0].sampled is not None:  # Then a new kind of profile compiles only its sampling anew.
        case = case._replace(
            guide=eqx.tree_at(lambda path: path.guides, case.guide, replace_fn=without_plasma)
        )
    solved = [_solve_path(case, outlines, part, bearing_deg, feet_km, options) for part in parts]
    if len(parts) == 1 and len(parts[0].heights.altitude_km) == count:
        return solved[0]

    def gathered(name: str, axis: int) -> np.ndarray:
        return np.concatenate([getattr(each, name) for each in solved], axis).take(np.arange(count), axis)

    # A receiver's part of a step is no longer than the step, so every part has the same status.
    axes = {"amplitude": 2, "error": 2, "plausible": 1, "altitude_km": 1}
    return solved[0]._replace(**{name: gathered(name, axis) for name, axis in axes.items()})
