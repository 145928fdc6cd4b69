"""What is settled for each segment before any mode is sought, and holds at every bearing."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.medium.constants import AIR_KM, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.limits import Wanted, attenuation_limits
from jaxiono.modes.region import search_region
from jaxiono.numerics.compiling import compiled, staged
from jaxiono.numerics.interpolation import Rectangle
from jaxiono.numerics.loops import kept
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import fold_in_chunks
from jaxiono.numerics.tracing import held_constant
from jaxiono.numerics.vectorising import each_of_first
from jaxiono.waves.drift import LONGEST_DRIFT_KM, Ray, whistler_ray
from jaxiono.waves.grid import Grid, plan_grid, with_room_for
from jaxiono.waves.strata import Heights
from jaxiono.waves.survey import reflection_altitude_km, slowest_sine, survey

_SEGMENTS_A_CHUNK = 16


class Outline(NamedTuple):
    grid: Grid
    region: Rectangle  # of S₀, in which modes are sought
    limit: Float[Array, ""]  # the attenuation up to which they are sought, in dB/1000 km
    least_limit: Float[Array, ""]  # those up to this must all find room
    height_km: Float[Array, ""]  # of the guide
    guide_phase: Float[Array, ""]  # k × that height
    physical: Bool[Array, ""]
    ray: Ray | None  # None if nothing is aloft


def outline_of(
    guide: Waveguide,
    frequency_hz: Number,
    limits: tuple[Number, Number],
    highest_km: Number,
    aloft: bool,
    options: Options,
) -> Outline:
    fixed_guide, fixed_hz = held_constant((guide, frequency_hz))
    medium = survey(fixed_guide, fixed_hz)
    height_km = reflection_altitude_km(medium)
    guide_phase = WAVENUMBER_PER_KM_PER_HZ * fixed_hz * height_km
    slowest = slowest_sine(guide_phase, height_km / fixed_guide.earth_radius_km)
    region = search_region(fixed_hz, slowest, limits[0])
    floor_km = jnp.minimum(highest_km, AIR_KM)
    grid = plan_grid(medium, fixed_hz, 0.0, jnp.abs(region.high), floor_km, highest_km, options)
    ray = whistler_ray(guide, frequency_hz, medium) if aloft else None
    return kept(Outline(grid, region, *limits, height_km, guide_phase, medium.physical, None))._replace(
        ray=ray
    )


@compiled
def _outline_chunk(
    count: Number,
    guides: Waveguide,
    limits: Number,
    shared: tuple[Number, ...],
    aloft: bool,
    options: Options,
) -> Outline:
    (numbers, rest), (frequency_hz, least_limit, highest_km) = eqx.partition(guides, eqx.is_array), shared

    def one(segment: tuple[Waveguide, Array]) -> Outline:
        guide = eqx.combine(segment[0], rest)
        return outline_of(guide, frequency_hz, (segment[1], least_limit), highest_km, aloft, options)

    return each_of_first(count, one, (numbers, limits))


@staged
def _outline_all(case: Case, wanted: Wanted, heights: Heights, options: Options) -> Outline:
    path, wanted = case.guide, held_constant(wanted)
    wanted = wanted._replace(farthest_km=wanted.farthest_km + 2 * LONGEST_DRIFT_KM * heights.aloft)
    shared = case.frequency_hz, wanted.least_limit, heights.highest_km

    def chunk(_: None, inputs: tuple[Number, tuple[Waveguide, Number]]) -> tuple[None, Outline]:
        return None, _outline_chunk(inputs[0], *inputs[1], shared, heights.aloft, options)

    by_segment = path.guides, attenuation_limits(case, wanted, options.tolerance)
    return fold_in_chunks(segments_within(path, wanted.farthest_km), chunk, None, by_segment, chunk_of(path))[
        1
    ]


def outline_path(case: Case, wanted: Wanted, heights: Heights, options: Options) -> tuple[Outline, Options]:
    """The outlines of the segments that a foot may lie in or beyond, and options with room for their steps.

    They are stacked, and those of the other segments are zero.
    """
    outlines = _outline_all(case, wanted, heights, options)
    roomier = with_room_for(outlines.grid, options)
    return (outlines, options) if roomier == options else outline_path(case, wanted, heights, roomier)


def chunk_of(path: SegmentedWaveguide) -> int:
    """How many segments one call of a program takes."""
    return _SEGMENTS_A_CHUNK if len(path.start_km) > 1 else 1


def segments_within(path: SegmentedWaveguide, farthest_km: Number) -> Number:
    return 1 + ((path.start_km - path.ramp_km / 2)[1:] <= farthest_km).sum()
