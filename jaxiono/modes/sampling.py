"""What is read from a segment's profiles, and the parts in which the receivers' heights are solved."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.case.validation import plausible_density
from jaxiono.medium.permittivity import field_direction
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.conversion import overlap_heights_km
from jaxiono.modes.outline import Outline
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import standard_size
from jaxiono.numerics.tracing import held_constant, xp
from jaxiono.numerics.vectorising import each_of_first
from jaxiono.waves.grid import Grid
from jaxiono.waves.strata import Heights, Strata, sample_strata

_D_REGION_KM = 80.0
# A segment with no source takes its modes from a stand-in. Where some may be detached from the Earth, it is
# raised: on the ground it would hardly excite them, and their residues would be lost among their neighbours'.
_STAND_IN_SOURCE_KM, _DETACHED_FROM_HZ = 35.0, 20e3
# Outside a trace, heights are solved this many at a time, so that another number of them compiles nothing.
_ONE, _FEW, _SOME, _MANY = 1, 6, 30, 254


class SampledSegment(NamedTuple):
    strata: Strata
    plausible: Bool[Array, " z"]
    level_field: Float[Array, ""]  # cos I


class SomeHeights(NamedTuple):
    """Some of the receivers' heights.

    A uniform guide is sampled for them beforehand, once for all bearings. A path's segments are sampled as
    each is reached, since all together would take much memory.
    """

    heights: Heights
    sampled: SampledSegment | None


def sample_segment(
    guide: Waveguide, frequency_hz: Number, grid: Grid, heights: Heights, options: Options, joined: bool
) -> SampledSegment:
    also_km = overlap_heights_km(grid) if joined else None
    return SampledSegment(
        sample_strata(
            guide, frequency_hz, grid, heights, options, also_km, often_low=joined or heights.unknown
        ),
        plausible_density(guide, heights.altitude_km),
        jnp.hypot(*jax.lax.stop_gradient(field_direction(guide.geomagnetic, _D_REGION_KM))[:2]),
    )


@compiled
def sample_chunk(
    count: Number,
    guides: Waveguide,
    grids: Grid,
    is_used: Bool[Array, "segments 2"],
    frequency_hz: Number,
    heights: Heights,
    options: Options,
    joined: bool,
) -> SampledSegment:
    """The first `count`. `is_used` says of each whether it holds the source, and whether a foot."""
    numbers, rest = eqx.partition(guides, eqx.is_array)
    stand_in_km = _STAND_IN_SOURCE_KM * (frequency_hz > _DETACHED_FROM_HZ)

    def one(segment: tuple[Waveguide, Grid, Array]) -> SampledSegment:
        guide, grid, (has_source, has_feet) = segment
        source_km = jnp.where(has_source, heights.source_km, stand_in_km)
        here = dataclasses.replace(heights, source_km=source_km, altitude_km=heights.altitude_km * has_feet)
        return sample_segment(eqx.combine(guide, rest), frequency_hz, grid, here, options, joined)

    return each_of_first(count, one, (numbers, held_constant(grids), is_used))


def in_parts(case: Case, outlines: Outline, heights: Heights, options: Options) -> list[SomeHeights]:
    """Under a trace there is one part. The case's guide is a stacked path."""
    joined, count = len(case.guide.start_km) > 1, len(heights.altitude_km)
    # A path has many segments to pay for, and a uniform guide mostly its compilation.
    sizes = [_ONE, _FEW] if joined else [] if heights.aloft else [_FEW]
    size = standard_size(count, [*sizes, _MANY if count > _MANY else _SOME])
    padded_km = xp.pad(heights.altitude_km, (0, -count % size)).reshape(-1, size)
    each = [dataclasses.replace(heights, altitude_km=some_km) for some_km in padded_km]
    if joined:
        return [SomeHeights(some, None) for some in each]
    uniform = np.array(1), case.guide.guides, outlines.grid, np.ones((1, 2), bool), case.frequency_hz
    return [SomeHeights(some, sample_chunk(*uniform, some, options, joined)) for some in each]
