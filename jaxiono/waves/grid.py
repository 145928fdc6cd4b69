"""The height steps, and the start height r₀, from the tolerance.

Both move continuously with every parameter. The start is not one height but a taper: over the five steps
above r₀ the admittance is drawn toward its WKB value. The small false reflections from the five heights
cancel each other, where a single one would ripple through every gradient.
"""

import dataclasses
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.case.options import Options
from jaxiono.medium.constants import AIR_KM, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.numerics.arithmetic import magnitude, stored
from jaxiono.numerics.lookup import linear
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_maximum, running_total
from jaxiono.numerics.tracing import known
from jaxiono.waves.ion_layers import in_a_core, layers_under
from jaxiono.waves.phase_integral import phase_nodes
from jaxiono.waves.survey import Survey, height_reaching, midpoints

BLOCK = 8  # steps are computed, and skipped, in blocks of this many
TAPER = 5
_SPARE_STEPS = TAPER + 3
# The most that one step spans at the default tolerance.
_STEP_PHASE = 2.0
_PLASMA_PHASE = 1.2  # of the plasma's part of the index, since a step errs only where the medium changes
_STEP_E_FOLDS = 0.8
_LONGEST_STEP_KM = 25.0
# Steps are counted from r₀, or from here if that is lower. Counted from the ground, they would slide over a
# table's kinks at every change of the D region, and the fields would ripple.
_ANCHOR_KM = 160.0
_VALLEY_TOP_KM = 260.0
_ECHO, _ECHO_TOP_KM = 2.0, 140.0  # in tolerances; and above any sporadic E layer


# Overlap integrals fade out where both waves have gone this many radians or nepers into the plasma.
_OVERLAP_FADE = np.array([[3.5], [10.0]])
OVERLAP_TOP_KM = 300.0


class Grid(NamedTuple):
    """Nodes from the top down. Those past the ground repeat it, and make steps of no length."""

    altitude_km: Float[Array, " steps+1"]
    ground_node: Int[Array, ""]
    wkb_share: Float[Array, " TAPER+1"]  # w in Â ← (1 − w) Â + w Â_WKB, at each top node
    start_km: Float[Array, ""]  # r₀
    handover_km: Float[Array, ""]  # the higher of r₀ and H₁: above it the waves are carried one by one
    penetration_km: Float[Array, ""]  # H₁
    phase_km: Float[Array, " n"]  # the nodes of the phase integral, from the handover up
    overlap_fade_km: Float[Array, " 2"]  # where the overlap integrals begin to fade, and where they end
    trend: Complex[Array, " 2"]  # along x and y. The mode function holds the factor exp(−trend_x S₀)
    overflowed: Bool[Array, ""]
    steps_wanted: Float[Array, ""]  # to get through every ion layer, deep valley and sharp layer too
    unsolved_km: Float[Array, ""]  # where the layers that mix the waves begin, if there was no room for that


def damping(medium: Survey, k: Number, least_sine: Number, floor_km: Number) -> Float[Array, "2 z"]:
    """Each upgoing wave's loss from the floor, in nepers."""
    squared = medium.index_squared - (least_sine * medium.radius_ratio) ** 2
    rate = k * jnp.sqrt(jnp.maximum(magnitude(squared) - squared.real, 0) / 2)
    return running_total(midpoints(rate) * jnp.diff(jnp.maximum(medium.altitude_km, floor_km)))


def _depth(medium: Survey, k: Number) -> Float[Array, "2 z"]:
    """k ∫ |n − 1| dz for each vertical wave: how far it has turned or decayed on account of the plasma."""
    excess = magnitude(medium.index_squared - 1)
    return running_total(midpoints(k * excess / jnp.sqrt(excess + 4)) * jnp.diff(medium.altitude_km))


def _wkb_error(medium: Survey, k: Number, least_sine: Number) -> Float[Array, "2 z-2"]:
    """The second-order term that a first-order WKB solution leaves out, for the most oblique wave."""
    squared = medium.index_squared - (jnp.maximum(least_sine, 1.0) * medium.radius_ratio) ** 2
    index = jnp.sqrt(magnitude(midpoints(squared)) + 1e-3)
    first = jnp.diff(squared) * (1 / (8 * k * index**3 * jnp.diff(medium.altitude_km)))
    curvature = magnitude(jnp.diff(first)) / (
        2 * k * midpoints(index) * jnp.diff(midpoints(medium.altitude_km))
    )
    return jnp.maximum(curvature, 2 * midpoints(magnitude(first)) ** 2)


def _start_km(
    medium: Survey, error: Float[Array, "2 z-2"], loss: Float[Array, "2 z"], floor_km: Number, limit: float
) -> Float[Array, ""]:
    """The height above which the error stays under the limit, with a soft threshold."""
    # A wave that is already weak matters less, but a satellite still wants it to its own accuracy.
    weight = jnp.exp(-loss[:, 1:-1] / 2)
    # In a deep valley the whistler feeds the other wave, however dead that was.
    fed = 0.1 * weight[::-1] * (medium.altitude_km[1:-1] < _VALLEY_TOP_KM)
    worst_above = running_maximum((error * jnp.maximum(weight, fed)).max(0), reverse=True)
    needed = jnp.clip(0.5 + jnp.log(worst_above / limit + 1e-30), 0, 1)
    edges = jnp.maximum(midpoints(medium.altitude_km).at[0].set(0.0), floor_km)
    return floor_km + (needed * jnp.diff(edges)).sum()


def _steps_from_ground(
    medium: Survey, k: Number, greatest_sine: Number, tolerance: float
) -> Float[Array, " z"]:
    """How many steps lie below each height: each spans a bounded phase and a bounded change of medium."""
    fineness = (1e-3 / min(tolerance, 1e-3)) ** (1 / 6)
    plasma = jnp.sqrt(magnitude(medium.index_squared - 1).max(0))
    per_radian = stored(
        jnp.sqrt((plasma / _PLASMA_PHASE) ** 2 + (greatest_sine * medium.obliquity / _STEP_PHASE) ** 2)
    )
    per_km = jnp.sqrt(
        (k * midpoints(per_radian)) ** 2 + (medium.change_per_km / _STEP_E_FOLDS) ** 2 + _LONGEST_STEP_KM**-2
    )
    return running_total(fineness * per_km * jnp.diff(medium.altitude_km))


def _wkb_share(steps_above_start: Float[Array, " n"]) -> Float[Array, " n"]:
    """w at each top node, such that the nodes' shares in the final Â make a Hann window."""

    def share_above(steps: Float[Array, " n"]) -> Float[Array, " n"]:
        x = jnp.clip(steps / TAPER, 0, 1)
        return 1 - x + jnp.sin(2 * np.pi * x) / (2 * np.pi)

    kept = share_above(steps_above_start) / jnp.maximum(share_above(steps_above_start - 1), 1e-12)
    return (1 - kept).at[0].set(1.0)


def plan_grid(
    medium: Survey,
    frequency_hz: Number,
    least_sine: Number,
    greatest_sine: Number,
    floor_km: Number,
    highest_km: Number,
    options: Options,
) -> Grid:
    """One grid for all sines between the two magnitudes. It reaches above `floor_km` at the least.

    It has no derivative, since where the nodes lie does not matter to the solution.
    """
    medium, frequency_hz, least_sine, greatest_sine, floor_km, highest_km = jax.lax.stop_gradient(
        (medium, frequency_hz, least_sine, greatest_sine, floor_km, highest_km)
    )
    k = WAVENUMBER_PER_KM_PER_HZ * frequency_hz
    altitude = medium.altitude_km
    loss = damping(medium, k, least_sine, floor_km)
    error = _wkb_error(medium, k, least_sine)
    if medium.ion_layer is not None:
        # Such a layer reflects next to nothing, so it matters only from there up.
        error = jnp.where(in_a_core(medium.ion_layer, altitude)[:-1], 0, error)
    start_km = _start_km(medium, error, loss, floor_km, options.tolerance)
    # A sharp layer's echo may never reach the ground, yet be seen under it by a receiver in the plasma.
    seen = error * (altitude[1:-1] < _ECHO_TOP_KM) * (highest_km > AIR_KM)
    echo_km = _start_km(medium, seen, loss / 5, floor_km, _ECHO * options.tolerance)
    layers = layers_under(medium.mixes_waves, altitude, highest_km)
    # Under a low dip the wave that gets through may at first be the weaker, so the order is that at the top.
    lead = (loss[0] - loss[1]) * jnp.sign(loss[0, -1] - loss[1, -1])
    penetration_km = height_reaching(-math.log(options.tolerance), lead, altitude)

    steps_below = _steps_from_ground(medium, k, greatest_sine, options.tolerance)
    capacity = BLOCK * math.ceil(options.max_steps / BLOCK)
    # Up to H₁ the damped wave still feeds the other, which matters to receivers there and above.
    marks_km = (
        start_km,
        jnp.minimum(penetration_km, highest_km),
        jnp.minimum(start_km, _ANCHOR_KM),
        jnp.maximum(layers.top_km, echo_km),
    )
    steps_to_start, steps_to_h1, steps_to_anchor, steps_past_layers = jnp.nan_to_num(
        linear(jnp.stack(marks_km), altitude, steps_below)
    )
    steps_needed = jnp.clip(steps_to_h1, steps_to_start, steps_to_start - 2 * math.log(options.tolerance))
    steps_available, steps_wanted = capacity - _SPARE_STEPS, jnp.maximum(steps_needed, steps_past_layers)
    has_room = steps_wanted <= steps_available
    steps_to_taper = jnp.clip(jnp.where(has_room, steps_wanted, steps_needed), 0, steps_available)
    # The anchor is often the start itself. The small term keeps rounding from deciding that tie, which XLA
    # may do differently in each copy that it makes of this line.
    steps_to_top = jnp.ceil(steps_to_taper - steps_to_anchor % 1 - 1e-9) + steps_to_anchor % 1 + TAPER
    # The handover is at the taper's foot, where 𝓗 has no jumps, yet surely above the floor.
    steps_to_nodes = jnp.append(
        steps_to_top - np.arange(capacity + 1), steps_to_taper + np.array([0.25, 0.5, 4])
    )
    nodes_km, (handover_km,), highest_fade_km = jnp.split(
        linear(jnp.maximum(steps_to_nodes, 0), steps_below, altitude), [capacity + 1, capacity + 2]
    )
    fade_km = height_reaching(_OVERLAP_FADE, _depth(medium, k).min(0), altitude)

    return Grid(
        altitude_km=nodes_km,
        ground_node=(nodes_km > 0).sum(),
        wkb_share=_wkb_share(steps_to_top - steps_to_taper - np.arange(TAPER + 1)),
        start_km=start_km,
        handover_km=handover_km,
        penetration_km=penetration_km,
        phase_km=phase_nodes(medium, handover_km, highest_km, options.tolerance),
        overlap_fade_km=jnp.minimum(
            jnp.minimum(fade_km, highest_fade_km), OVERLAP_TOP_KM * np.array([0.7, 1])
        ),
        trend=0.5j
        * k
        * (midpoints(medium.trace_slope) * jnp.diff(jnp.minimum(altitude, nodes_km[0]))).sum(1),
        overflowed=steps_needed > steps_available,
        steps_wanted=steps_wanted,
        unsolved_km=jnp.where(has_room, jnp.inf, layers.bottom_km),
    )


def with_room_for(grid: Grid, options: Options) -> Options:
    """Outside a trace the default `max_steps` grows, 4 or 16 times, for a resonance or a layer aloft."""
    if options.max_steps != Options.max_steps or (wanted := known(grid.steps_wanted)) is None:
        return options
    wanted = np.max(wanted) + _SPARE_STEPS
    factor = 16 if wanted > 4 * options.max_steps else 4 if wanted > options.max_steps else 1
    return dataclasses.replace(options, max_steps=factor * options.max_steps)


def node_below(grid: Grid, altitude_km: Float[Array, "*z"]) -> Int[Array, "*z"]:
    """The first node at or under each altitude."""
    return (grid.altitude_km > altitude_km[..., None]).sum(-1)
