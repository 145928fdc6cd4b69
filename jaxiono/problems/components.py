"""The axes on which a scenario asks for its fields."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.case import Points
from jaxiono.medium.profiles import sample
from jaxiono.medium.segments import Guide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.places.axes import field_aligned
from jaxiono.problems.problem import Problem
from jaxiono.routes.grouping import Routes
from jaxiono.routes.media import for_each_segment, on_each_route, segment_at


@compiled
def _dip_and_azimuth(guide: Guide, points: Points, _: Number) -> Float[Array, "*points 2"]:
    def of_segment(segment: Waveguide) -> Float[Array, "z 2"]:
        angles = segment.geomagnetic.dip_deg, segment.geomagnetic.azimuth_deg
        return jnp.stack([sample(angle, points.altitude_km).ravel() for angle in angles], -1)

    level = np.arange(points.altitude_km.size).reshape(points.altitude_km.shape)
    angles = for_each_segment(of_segment, guide)[segment_at(guide, points.distance_km), level]
    return angles + points.bearing_deg[..., None] * np.array([0, 1])


def aligned_with(routes: Routes, medium: Any, frequency_hz: Number) -> Float[Array, "*points 3 3"]:
    """To the axes of the geomagnetic field that the solver has at each receiver."""
    if routes.points is None:
        angles = _dip_and_azimuth(medium, routes.receivers, None)
    else:
        angles = on_each_route(_dip_and_azimuth, routes, medium, frequency_hz).reshape(-1, 2)[routes.place]
    return field_aligned(angles[..., 0], angles[..., 1])


def rotation(axes: str, problem: Problem) -> Float[Array, "*#points 3 3"] | None:
    """Matrices from (along, left, up) to these axes, or None if they are the same."""
    if axes == "field-aligned":
        return aligned_with(problem.routes, problem.medium, problem.frequency_hz[0])
    if axes == "path" or problem.setting is None:
        return None
    return (
        problem.setting.to_east_north_up() if axes == "east-north-up" else problem.setting.to_field_aligned()
    )
