"""The response f(r; S₀, χ) to every plane wave of a set of sines and azimuths.

The unit of work is a column: one chunk of sines at one azimuth. Outside a trace, one compiled block of
columns is called again and again, so that no new number of plane waves or receivers compiles it anew.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, PyTree

from jaxiono.case.case import Case
from jaxiono.case.dipole import turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.stacking import with_standard_tables
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.devices import working_bytes
from jaxiono.numerics.interpolation import Rectangle, interpolate, lagrange_basis, packed_basis
from jaxiono.numerics.lookup import interval, pick
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import for_each, standard_size
from jaxiono.numerics.tracing import held_constant, under_trace, xp
from jaxiono.numerics.vectorising import mapped
from jaxiono.spectral.aloft import aloft_at_every_sine
from jaxiono.spectral.decay import TOP_OF_AIR_KM, crossing
from jaxiono.waves.column import column_status, started_block, table_sines, tabulate
from jaxiono.waves.grid import Grid, plan_grid, with_room_for
from jaxiono.waves.penetrating import waves_aloft
from jaxiono.waves.response import at_heights, jump_at_node, respond, source_jump
from jaxiono.waves.strata import Heights, sample_strata
from jaxiono.waves.survey import Survey, midpoints, survey

AZIMUTH_BLOCK = 8
_DEAD_NEPERS = 30.0
_STANDARD_HEIGHTS = 1, 6, 30, 62, 126
# What one column takes while it is solved.
_BYTES_A_STEP, _BYTES_A_HEIGHT = 2e4, 2e5


class PlaneWaves(NamedTuple):
    """One chunk of sines at one azimuth, on the wave's own axes."""

    sine: Complex[Array, " s"]
    angle_rad: Float[Array, ""]  # χ, counter-clockwise from bearing 0
    field: Complex[Array, "6 z s"]  # f
    error: Float[Array, "z s"]  # relative, from the way above the handover
    jump: Complex[Array, "4 s"]  # Δ
    mode_function: Complex[Array, " s"]  # D


class _Problem(NamedTuple):
    """What all the plane waves share."""

    case: Case
    medium: Survey
    altitude_km: Float[Array, " z"]
    last_mode: Number
    raised: bool
    options: Options


Digest = Callable[[Case, PlaneWaves], PyTree]


def standard_heights(altitude_km: Number) -> Number:
    """Lengthened to a `standard_size`, by repeating the last."""
    count = len(altitude_km)
    return xp.pad(altitude_km, (0, max(standard_size(count, _STANDARD_HEIGHTS) - count, 0)), "edge")


def _floor_km(problem: _Problem, heights: Heights, greatest_sine: Number) -> Float[Array, ""]:
    """How high the grid must reach. A source above the handover is carried down to it."""
    if not problem.raised:
        return heights.source_km
    # Between two places in the plasma there are waves with S > 1. They turn where n = S, and WKB fails there.
    medium = problem.medium
    turning = jnp.abs(medium.index_squared).min(0) < 2 * (greatest_sine * medium.radius_ratio) ** 2
    turning_km = jnp.where(turning & (medium.altitude_km <= heights.highest_km), medium.altitude_km, 0).max()
    both_aloft = jnp.minimum(heights.source_km, heights.altitude_km.max()) >= TOP_OF_AIR_KM
    return jnp.maximum(jnp.minimum(heights.source_km, TOP_OF_AIR_KM), turning_km * both_aloft)


def _heights_and_grid(problem: _Problem, sine: Complex[Array, " s"]) -> tuple[Heights, Grid, Array]:
    """And which receivers these waves reach at all. The others are put on the ground, which costs least."""
    case = problem.case
    # One grid serves the whole range of the modes: a seam there would radiate.
    least = jnp.where(sine[0].real > problem.last_mode, sine[0].real, 0)
    greatest = jnp.maximum(jnp.abs(sine[-1]), problem.last_mode)
    air_km = crossing(case.source_km, case.width_km, problem.altitude_km, jnp).air_km
    reached = (WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * air_km) ** 2 * (least**2 - 1) < _DEAD_NEPERS**2
    altitude_km = jnp.where(reached, problem.altitude_km, 0)
    highest_km = jnp.maximum(altitude_km.max(), case.source_km)
    heights = Heights(case.source_km, altitude_km, highest_km, True, problem.raised)
    floor_km = _floor_km(problem, heights, greatest)
    grid = plan_grid(
        problem.medium, case.frequency_hz, least, greatest, floor_km, highest_km, problem.options
    )
    return heights, grid, reached


@compiled
def _grid_of_chunk(problem: _Problem, sine: Complex[Array, " s"]) -> Grid:
    return _heights_and_grid(problem, sine)[1]


def _downgoing_error(problem: _Problem, grid: Grid) -> Float[Array, " z"]:
    """Between the handover and a source above it, the direct wave lacks WKB's first-order term, 1/(4knH)."""
    medium, altitude_km = problem.medium, jax.lax.stop_gradient(problem.altitude_km)
    k = WAVENUMBER_PER_KM_PER_HZ * jax.lax.stop_gradient(problem.case.frequency_hz)
    term = medium.change_per_km / (4 * k * midpoints(jnp.sqrt(jnp.abs(medium.index_squared).min(0))))
    between = (grid.handover_km < altitude_km) & (altitude_km < problem.case.source_km)
    return between * pick(term, interval(medium.altitude_km, altitude_km))


def _columns(
    digest: Digest,
    problem: _Problem,
    sine: Complex[Array, " s"],
    angles_rad: Float[Array, " azimuths"],
    at_once: float,
) -> tuple[PyTree, Status]:
    case, options = problem.case, problem.options
    heights, grid, reached = _heights_and_grid(problem, sine)
    band = Rectangle(
        jax.lax.complex(sine[0].real, sine[-1].imag), jax.lax.complex(sine[-1].real, sine[0].imag)
    )
    tabulated = table_sines(band, options)
    basis = lagrange_basis(tabulated, sine)
    strata = sample_strata(case.guide, case.frequency_hz, grid, heights, options)

    def one_column(angle: Float[Array, ""]) -> tuple[PyTree, Status]:
        own, seen = case._replace(current=turned(case.current.T, angle).T), strata.facing(-angle)
        column = tabulate(seen, tabulated)
        solve_aloft: Any = functools.partial(waves_aloft, seen)
        start, aloft = aloft_at_every_sine(solve_aloft, tabulated, sine, basis, options.tolerance)
        first = started_block(grid, interpolate(column.propagators[0], packed_basis(basis)), start)
        jump = source_jump(own, *column.at_source(sine))
        response = respond(column, sine, basis, jump_at_node(column, aloft, basis, jump), first)
        field, error = at_heights(column, aloft, sine, basis, response.at_nodes, jump)
        if problem.raised:
            error += _downgoing_error(problem, grid)[:, None]
        waves = PlaneWaves(sine, angle, field * reached[:, None], error, jump, response.mode_function)
        return digest(case, waves), column_status(column, own, problem.medium.physical)

    return mapped(one_column, angles_rad, at_once)


_block_of_columns = compiled(_columns)


@compiled
def _all_columns(
    digest: Digest, problem: _Problem, sines: Array, angles_rad: Array, at_once: float
) -> tuple[PyTree, Status]:
    def chunk(sine: Complex[Array, " s"]) -> tuple[PyTree, Status]:
        return _columns(digest, problem, sine, angles_rad, at_once)

    if at_once < 2 * len(angles_rad):  # `mapped` would have reverse mode solve each column a third time
        return jax.lax.map(chunk, sines)
    return mapped(chunk, sines, at_once / len(angles_rad))


@compiled
def _surveyed(guide: Any, frequency_hz: Number) -> Survey:
    return survey(*held_constant((guide, frequency_hz)))


def over_plane_waves(
    digest: Digest,
    case: Case,
    sines: Complex[Array | np.ndarray, "chunks s"],
    azimuths: int,
    last_mode: Number,
    altitude_km: Float[Array, " z"],
    options: Options,
    raised: bool = False,
) -> tuple[PyTree, Status]:
    """`digest` of each chunk at each azimuth, stacked on two axes.

    Unless it is `raised`, the grid reaches the source, and overflows if that is far up in the plasma.
    """
    traced, case = under_trace(), case._replace(guide=with_standard_tables(case.guide))
    options = Options(tolerance=options.tolerance, max_steps=options.max_steps)
    problem = _Problem(
        case, _surveyed(case.guide, case.frequency_hz), altitude_km, last_mode, raised, options
    )
    if not traced:
        options = with_room_for(_grid_of_chunk(problem, sines[0]), options)
        problem = problem._replace(options=options)
    angles_rad = 2 * np.pi * np.arange(azimuths) / azimuths
    column_bytes = _BYTES_A_STEP * options.max_steps + _BYTES_A_HEIGHT * (1 + raised) * (len(altitude_km) + 2)
    if traced or working_bytes():
        digests, statuses = _all_columns(digest, problem, sines, angles_rad, working_bytes() // column_bytes)
        return digests, merged(statuses)

    blocks = angles_rad.reshape(-1, AZIMUTH_BLOCK)
    tasks = np.repeat(sines, len(blocks), 0), np.tile(blocks, (len(sines), 1))
    digests, statuses = for_each(
        lambda task: _block_of_columns(digest, problem, *task, 0), tasks, threads=True
    )
    return jax.tree.map(lambda x: x.reshape(len(sines), azimuths, *x.shape[2:]), digests), merged(statuses)
