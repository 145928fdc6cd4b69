"""What is settled for each segment before any mode is sought, and holds at every bearing."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxiono.case.options import Options
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.region import search_region
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.interpolation import Rectangle
from jaxiono.numerics.loops import kept, scan_first
from jaxiono.numerics.numbers import Number, held_constant
from jaxiono.waves.drift import Ray, whistler_ray
from jaxiono.waves.grid import Grid, plan_grid
from jaxiono.waves.heights import AIR_KM
from jaxiono.waves.survey import reflection_altitude_km, slowest_sine, survey


class Outline(NamedTuple):
    grid: Grid
    region: Rectangle  # of S₀, in which modes are sought
    height_km: Float[Array, ""]  # of the guide
    guide_phase: Float[Array, ""]  # k × that height
    physical: Bool[Array, ""]
    ray: Ray | None  # None if nothing is aloft


def _outline(
    guide: Waveguide, frequency_hz: Number, highest_km: Number, aloft: bool, options: Options
) -> Outline:
    fixed_guide, fixed_hz = held_constant((guide, frequency_hz))
    medium = survey(fixed_guide, fixed_hz)
    height_km = reflection_altitude_km(medium)
    guide_phase = WAVENUMBER_PER_KM_PER_HZ * fixed_hz * height_km
    slowest = slowest_sine(guide_phase, height_km / fixed_guide.earth_radius_km)
    region = search_region(fixed_hz, slowest, options)
    floor_km = jnp.minimum(highest_km, AIR_KM)
    grid = plan_grid(medium, fixed_hz, 0.0, jnp.abs(region.high), floor_km, highest_km, options)
    ray = whistler_ray(guide, frequency_hz, medium) if aloft else None
    return kept(Outline(grid, region, height_km, guide_phase, medium.physical, None))._replace(ray=ray)


@compiled
def outline_path(
    path: SegmentedWaveguide,
    frequency_hz: Number,
    highest_km: Number,
    farthest_km: Number,
    aloft: bool,
    options: Options,
) -> Outline:
    """The outlines of the segments that start nearer than `farthest_km`, stacked. The others are zero."""
    numbers, rest = eqx.partition(path.guides, eqx.is_array)

    def one(_: None, segment: Waveguide) -> tuple[None, Outline]:
        return None, _outline(eqx.combine(segment, rest), frequency_hz, highest_km, aloft, options)

    return scan_first(segments_within(path, farthest_km), one, None, numbers)[1]


def segments_within(path: SegmentedWaveguide, farthest_km: Number) -> Array:
    return 1 + (path.start_km[1:] <= farthest_km).sum()
