"""The mode sum from end to end: outline the segments, find the feet, solve each bearing, and add up.

Each stage is compiled by itself. Outside a trace, the dear ones depend neither on the number of receivers nor
on the length of a table, so they serve again.
"""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options, search_options
from jaxiono.case.status import merged
from jaxiono.medium.segments import Course, SegmentedWaveguide
from jaxiono.medium.stacking import stacked, with_standard_length, with_standard_tables
from jaxiono.modes.bearings import BearingNodes, chebyshev_nodes, nodes_for_one_bearing, one_node
from jaxiono.modes.limits import Wanted, wanted_at
from jaxiono.modes.long_way import both_ways, sum_of_ways
from jaxiono.modes.outline import Outline, outline_path
from jaxiono.modes.path import PathModes, solve_path
from jaxiono.modes.rays import Feet, Points, find_feet
from jaxiono.modes.result import Modes
from jaxiono.modes.sampling import in_parts
from jaxiono.modes.summation import Totals, at_receivers, no_totals, with_node
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.loops import element, fold_first, for_each
from jaxiono.numerics.numbers import Number, known, may_exceed, numpy_for, under_trace
from jaxiono.waves.drift import Ray
from jaxiono.waves.grid import with_room_for
from jaxiono.waves.heights import AIR_KM, Heights
from jaxiono.waves.synthesis import Synthesis


def _as_path(case: Case, others: Any) -> Case:
    path = stacked(case.guide)
    if not under_trace((case, others)):
        path = with_standard_length(path) if len(path.start_km) > 1 else with_standard_tables(path)
    return case._replace(guide=path)


def _heights(source_km: Number, altitude_km: Number) -> Heights:
    numpy, raised = numpy_for(source_km, altitude_km), may_exceed(source_km, AIR_KM)
    highest_km = numpy.asarray(numpy.maximum(source_km, altitude_km.max(initial=0)))
    aloft, unknown = raised or may_exceed(altitude_km, AIR_KM), known((source_km, altitude_km)) is None
    return Heights(source_km, altitude_km.ravel(), highest_km, aloft, raised, unknown)


def _outlined(case: Case, heights: Heights, wanted: Wanted, options: Options) -> tuple[Outline, Options]:
    """And the options that have room for their height steps."""
    outlines = outline_path(case, wanted, heights, search_options(options, case.frequency_hz))
    roomier = with_room_for(outlines.grid, options)
    return (outlines, options) if roomier == options else _outlined(case, heights, wanted, roomier)


def size_in_solves(case: Case, *points: Number) -> float | None:
    """Roughly, for the compiler's `effort`: a bearing and a few heights make one. A path is always large."""
    if isinstance(case.guide, SegmentedWaveguide) or under_trace((case, points)):
        return None
    _, altitude_km, bearing_deg = points
    return np.size(bearing_deg) + np.size(altitude_km) / 30 + np.broadcast(*points).size / 1000


def along_every_segment(case: Case, altitude_km: Number, options: Options) -> PathModes:
    """The modes at bearing 0."""
    last_start_km = stacked(case.guide).start_km[-1]
    case, heights = _as_path(case, altitude_km), _heights(case.source_km, altitude_km)
    wanted = wanted_at(last_start_km, np.zeros(()), options)._replace(nearest_km=np.array(np.inf))
    outlines, options = _outlined(case, heights, wanted, options)
    parts = in_parts(case, outlines, heights, options)
    feet_km = numpy_for(last_start_km).array([0, last_start_km])
    return solve_path(case, outlines, parts, altitude_km.size, np.zeros(()), feet_km, options)


def _laid_along(course: Course | None) -> Any:
    return None if course is None else course.bearing_deg


@compiled
def _feet_and_nodes(
    start_km: Number,
    course: Course | None,
    rays: Ray | None,
    source_km: Number,
    points: tuple[Points, Points, Points],
    options: Options,
) -> tuple[Feet, BearingNodes, Float[Array, " 2"]]:
    """And the distances of the nearest and the farthest foot."""
    bearing_deg = points[2]
    feet = find_feet(start_km, course, rays, source_km, points, options.drift)
    if _laid_along(course) is not None and bearing_deg.size * feet.distance_km.size > 1:
        nodes = one_node(_laid_along(course), feet.distance_km)
    elif bearing_deg.size == 1:
        nodes = nodes_for_one_bearing(bearing_deg.reshape(()), feet)
    else:
        nodes = chebyshev_nodes(bearing_deg, feet, options.bearing_nodes or 0)
    return feet, nodes, jax.lax.stop_gradient(jnp.array([feet.distance_km.min(), feet.distance_km.max()]))


def _interpolated(
    case: Case, outlines: Outline, heights: Heights, options: Options, points: tuple[Points, Points, Points]
) -> tuple[Synthesis, Modes]:
    """The field at points that share one set of bearings' nodes."""
    path, altitude_km = case.guide, points[1]
    heights = eqx.tree_at(lambda h: h.altitude_km, heights, altitude_km.ravel())
    feet, nodes, feet_km = _feet_and_nodes(
        path.start_km, path.course, outlines.ray, case.source_km, points, options
    )
    parts = in_parts(case, outlines, heights, options, points)

    def add(totals: Totals, node: tuple[Number, Number]) -> tuple[Totals, Modes]:
        along = solve_path(case, outlines, parts, altitude_km.size, node[1], feet_km, options)
        totals = with_node(totals, along, feet, nodes, node[0], altitude_km.shape, options)
        return totals, along.modes

    totals, modes = fold_first(
        nodes.used,
        add,
        no_totals(np.broadcast_shapes(*(x.shape for x in points))),
        (np.arange(len(nodes.bearing_deg)), nodes.bearing_deg),
        shared=(case, points),
        # Storing a table of propagators for every segment at every node would take too much memory.
        keep=("small", "large") if len(path.start_km) * len(nodes.bearing_deg) <= 8 else ("small",),
    )
    return at_receivers(totals, feet, nodes, modes, options), element(modes, 0)


def _one_way(
    case: Case, heights: Heights, options: Options, way: tuple[SegmentedWaveguide, Points, Points, Points]
) -> tuple[Synthesis, Modes]:
    """Each element of the bearings has its own modes, unless they are interpolated."""
    path, distance_km, altitude_km, bearing_deg = way
    numpy = numpy_for(case, way)
    wanted = wanted_at(distance_km, altitude_km, options)
    outlines, options = _outlined(case._replace(guide=path), heights, wanted, options)
    solve = functools.partial(_interpolated, case._replace(guide=path), outlines, heights, options)
    shape = (1,) * (distance_km.ndim - bearing_deg.ndim) + bearing_deg.shape
    if _laid_along(path.course) is not None or bearing_deg.size > (options.bearing_nodes or np.inf):
        return solve((distance_km, altitude_km, bearing_deg.reshape(shape)))

    axes = [axis for axis, size in enumerate(shape) if size > 1]
    sizes, front = [shape[axis] for axis in axes], list(range(len(axes)))

    def by_bearing(values: Array) -> Array:
        values = numpy.broadcast_to(values, np.broadcast_shapes(values.shape, shape))
        return numpy.moveaxis(values, axes, front).reshape(bearing_deg.size, *np.delete(values.shape, axes))

    def by_point(values: Array) -> Array:
        return numpy.moveaxis(values.reshape((*sizes, *values.shape[1:])), front, axes)

    each = by_bearing(distance_km), by_bearing(altitude_km), bearing_deg.ravel()
    total, modes = for_each(solve, each, shared=(case, way), threads=True)
    total = Synthesis._make([*map(by_point, total[:-1]), merged(total.status)])
    return total, jax.tree.map(lambda leaf: leaf.reshape(bearing_deg.shape + leaf.shape[1:]), modes)


def mode_sum(
    case: Case, distance_km: Points, altitude_km: Points, bearing_deg: Points, options: Options
) -> tuple[Synthesis, Modes]:
    """The field, and the modes that were summed, whose last axes are (segments, slots) with their padding.

    The distances and altitudes have as many axes as the receivers. The bearings may have fewer.
    """
    points = distance_km, altitude_km, bearing_deg
    heights, case = _heights(case.source_km, altitude_km), _as_path(case, points)
    solve = functools.partial(_one_way, case, heights, options)
    if not options.long_way:
        return solve((case.guide, *points))
    totals, modes = for_each(solve, both_ways(case.guide, *points), shared=case)
    return sum_of_ways(totals), element(modes, 0)
