"""One segment of a path: its modes, and the field that they take up at its join and hand on."""

import dataclasses
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.medium.constants import DB_PER_NEPER, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import Course
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.conversion import CrossSection, converted, ground_root, no_modes
from jaxiono.modes.limits import HIGHEST_LIMIT
from jaxiono.modes.ramps import Ramp, across_ramp
from jaxiono.modes.result import Modes
from jaxiono.modes.uniform import Solution, slots_for
from jaxiono.numerics.arithmetic import phasor, smooth_step, stored
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.numerics.vectorising import on_first_modes
from jaxiono.waves.strata import Heights
from jaxiono.waves.tmatrix import radius_ratio

# Over this last part of the attenuation limit, modes are damped ever faster, so none enters with a jump.
_FADE, _FADE_LENGTH_KM = 0.1, 200.0
# About 1 − S₀ for the modes that are left out. Along a ramp they fall out of step, and cancel.
_STEEP_MODES_LAG = 0.1
_HANDED_BACK = 3.0  # times the change in the ground's impedance


class Arriving(NamedTuple):
    """What the previous segment brings to a join."""

    mode: Complex[Array, "m 4 z"]
    order: Complex[Array, " m"]
    amplitude: Complex[Array, " m"]  # with the phases at the join's start
    ground_root: Complex[Array, ""]
    left_out: Float[Array, ""]
    lost: Float[Array, ""]
    limit: Float[Array, ""]
    valid: Int[Array, ""]  # how many of the modes


def faded_order_of(modes: Modes, limit: Number) -> Complex[Array, " m"]:
    fade = smooth_step((1 - modes.attenuation_db_per_1000km / limit) / _FADE)
    return modes.order - 1j * jnp.log(fade + 1e-30) * modes.earth_radius_km / _FADE_LENGTH_KM


class Stretch(NamedTuple):
    """Where a segment lies."""

    is_first: Bool[Array, ""]
    start_km: Float[Array, ""]
    course: Course
    level_km: Float[Array, ""]  # from the end of its own ramp to the start of the next
    ahead_km: Float[Array, " z"] | None  # each ray's drift along the bearing. None if nothing is aloft


def _across_the_join(
    arriving: Arriving,
    solution: Solution,
    waves: tuple[Array, Array],
    stretch: Stretch,
    guide: Waveguide,
    loss_per_km: Array,
) -> tuple[Array, Ramp, tuple[Array, Array], Status]:
    """The amplitudes at the join's end and within it, and `left_out` and `lost`.

    `waves` are the orders and the profiles of the solution's modes.
    """
    radius_km, ramp_km, frequency_hz = (
        guide.earth_radius_km,
        stretch.course.ramp_km,
        solution.modes.frequency_hz,
    )
    grounds = jnp.stack([arriving.ground_root, ground_root(guide.ground, frequency_hz)])
    middle_rad = jnp.where(stretch.is_first, 1.0, stretch.start_km / radius_km)
    count = jnp.maximum(solution.modes.valid.sum(), arriving.valid)

    def across(before: tuple[Array, ...], section: CrossSection, after: tuple[Array, Array]) -> tuple:
        (mode, order, amplitude), (new_order, profile) = before, after
        matrix, *judged = converted(mode, amplitude, section, grounds, count)
        orders = jnp.stack([order, new_order])
        return across_ramp(matrix, amplitude, orders, profile, middle_rad, ramp_km / radius_km), judged

    (amplitude, ramp), (missed, settled) = on_first_modes(
        count, across, (arriving[:3], solution.cross_section, waves)
    )

    k, ramp_km, grounds = held_constant((WAVENUMBER_PER_KM_PER_HZ * frequency_hz, ramp_km, grounds))
    missed = missed / (1 + _STEEP_MODES_LAG * k * ramp_km)
    left_out = jnp.hypot(missed, arriving.left_out * jnp.exp(-loss_per_km * ramp_km))
    handed_back = jnp.minimum(_HANDED_BACK * jnp.abs(k / grounds[0] - k / grounds[1]) + missed, 1)
    # Toward the highest limit, all that is left out is cut off, and dies at once.
    handed_back *= smooth_step(2 - 2 * arriving.limit / HIGHEST_LIMIT)
    lost = jnp.hypot(arriving.lost, handed_back * arriving.left_out)
    status = Status(conversion_failed=~settled)
    return amplitude, ramp, jax.lax.stop_gradient((left_out, lost)), status


def left_out_loss_per_km(limit: Number) -> Number:
    """The least of the modes that are left out, in nepers."""
    return (1 - _FADE / 2) * limit * 1e-3 / DB_PER_NEPER


def excited(
    guide: Waveguide,
    modes: Modes,
    residues: Complex[Array, "m z 6"],
    heights: Heights,
    ahead_km: Array | None,
) -> tuple[Complex[Array, " m"], Complex[Array, "m z 6"]]:
    """Amplitudes and profiles in F = (i (ka)²/(2 b r)) Σ S₀ Res f H₀⁽¹⁾(νθ) √(θ/sin θ)."""
    k_per_m = 1e-3 * WAVENUMBER_PER_KM_PER_HZ * modes.frequency_hz
    amplitude = 0.5j * k_per_m**2 * radius_ratio(guide, heights.source_km) * modes.sine
    profile = residues * radius_ratio(guide, heights.altitude_km)[:, None]
    if ahead_km is not None:
        profile *= stored(phasor(modes.order[:, None] * ahead_km / guide.earth_radius_km))[..., None]
    return amplitude, profile


def carried_through(
    guide: Waveguide, heights: Heights, solution: Solution, stretch: Stretch, arriving: Arriving | None
) -> tuple[Arriving | None, tuple[Any, ...]]:
    """Nothing is `arriving` in a uniform guide. The results are the first ones of `PathModes`."""
    modes, order = solution.modes, faded_order_of(solution.modes, solution.limit)
    loss_per_km = left_out_loss_per_km(solution.limit)
    amplitude, profile = excited(guide, modes, solution.residues, heights, stretch.ahead_km)
    ramp, (left_out, lost) = None, jnp.zeros(2)
    if arriving is not None:
        taken, ramp, (left_out, lost), status = _across_the_join(
            arriving, solution, (order, profile), stretch, guide, loss_per_km
        )
        amplitude = jnp.where(stretch.is_first, amplitude, taken)
        modes = dataclasses.replace(modes, status=modes.status | status)
        gains_per_km = jnp.where(modes.valid[0], order[0].imag / guide.earth_radius_km, 0) - loss_per_km
        arriving = Arriving(
            cast(CrossSection, solution.cross_section).mode,
            order,
            amplitude * phasor(order * stretch.level_km / guide.earth_radius_km),
            ground_root(guide.ground, modes.frequency_hz),
            jax.lax.stop_gradient(left_out * jnp.exp(jnp.minimum(gains_per_km, 0) * stretch.level_km)),
            lost,
            solution.limit,
            modes.valid.sum(),
        )
    return arriving, (modes, order, amplitude, ramp, profile, solution.error, left_out, lost, solution.limit)


def nothing_arriving(options: Options) -> Arriving:
    """At the source."""
    ones, zero = np.ones(slots_for(options), complex), np.zeros(())
    return Arriving._make(
        [no_modes(len(ones)), ones, 0 * ones, np.ones((), complex), zero, zero, zero, np.array(0)]
    )
