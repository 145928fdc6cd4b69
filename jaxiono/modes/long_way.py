"""The wave that goes the long way round the Earth, which is the direct wave of the path turned about."""

import equinox as eqx
import jax
import numpy as np

from jaxiono.case.case import Points, Synthesis
from jaxiono.case.status import merged
from jaxiono.medium.segments import Course, SegmentedWaveguide
from jaxiono.medium.stacking import UNREACHED_KM, stack
from jaxiono.numerics.tracing import xp


def both_ways(path: SegmentedWaveguide, points: Points) -> tuple[SegmentedWaveguide, Points]:
    """The path and its points for the short way and the long, on a new first axis.

    The segments describe the whole great circle, so the long way meets them in the opposite order.
    """
    index = np.arange(len(path.start_km))
    circle_km = 2 * np.pi * path.guides.earth_radius_km[0]  # type: ignore[union-attr]
    count = (path.start_km < circle_km).sum()
    met = xp.maximum(count - 1 - index, 0)
    join = xp.minimum(met + 1, len(index) - 1)
    start_km = circle_km - xp.take(path.start_km, join)
    start_km = xp.where(index < count, start_km, UNREACHED_KM + index) * (index > 0)
    guides = jax.tree.map(lambda x: xp.take(x, met, 0) if eqx.is_array(x) else x, path.guides)
    if (course := path.course) is not None:
        ramp_km, missed_km = (xp.take(x, join) for x in (course.ramp_km, course.missed_km))
        ramp_km = xp.minimum(ramp_km, 2 * start_km)
        turned_deg = None if course.bearing_deg is None else course.bearing_deg + 180
        course = Course(ramp_km, missed_km, turned_deg, course.end_km, course.spread_deg)
    back = Points(circle_km - points.distance_km, points.altitude_km, points.bearing_deg + 180)
    return stack([(path, points), (SegmentedWaveguide(guides, start_km, course), back)])


def sum_of_ways(ways: Synthesis) -> Synthesis:
    """The long way arrives heading back toward the source, so its x and y are reversed."""
    field = ways.field[0] + ways.field[1] * np.array([-1, -1, 1, -1, -1, 1])
    return Synthesis(field, ways.error.sum(0), ways.phase_error_rad.max(0), merged(ways.status))
