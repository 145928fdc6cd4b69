"""The mode sum from end to end: outline the segments, find the feet, solve each bearing, and add up."""

import dataclasses
import functools
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from jaxiono.case.case import Case, Needs, Points, Synthesis
from jaxiono.case.dipole import both_turned
from jaxiono.case.options import Options, search_options
from jaxiono.case.status import Status, merged
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import first_segment, stacked, with_standard_tables
from jaxiono.modes.bearings import nodes_for
from jaxiono.modes.errors import error_in_phase_alone_rad, reach_of_source_km
from jaxiono.modes.limits import wanted_at
from jaxiono.modes.long_way import both_ways, sum_of_ways
from jaxiono.modes.outline import Outline, outline_path
from jaxiono.modes.path import PathModes, solve_path
from jaxiono.modes.polishing import solve_path_adaptively
from jaxiono.modes.rays import find_feet
from jaxiono.modes.result import Modes
from jaxiono.modes.sampling import in_parts
from jaxiono.modes.summation import off_axis, sum_at_feet
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import effort, staged
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import fold, for_each
from jaxiono.numerics.tracing import held_constant, on_host, xp
from jaxiono.waves.strata import Heights


def _prepared(case: Case, altitude_km: Number, needs: Needs) -> tuple[Case, Heights]:
    """The case with its guide as a stacked path, and the heights to solve."""
    path, highest_km = stacked(case.guide), xp.maximum(case.source_km, altitude_km.max())
    heights = Heights(
        case.source_km, altitude_km.ravel(), highest_km, needs.aloft, needs.raised, needs.unknown
    )
    return case._replace(guide=with_standard_tables(path) if len(path.start_km) == 1 else path), heights


def effort_for(case: Case, points: Points, options: Options) -> AbstractContextManager[None]:
    """A bearing and a few heights make about one solve. A path, or diffrax, makes a large job."""
    solves = np.size(points.bearing_deg) + np.size(points.altitude_km) / 30 + math.prod(points.shape) / 1000
    return effort.for_about(
        None if isinstance(case.guide, SegmentedWaveguide) or options.integrator else solves
    )


def _path_solver(options: Options) -> Callable[..., PathModes]:
    return functools.partial(solve_path_adaptively, options) if options.integrator else solve_path


def along_every_segment(case: Case, altitude_km: Number, needs: Needs, options: Options) -> PathModes:
    """The modes at bearing 0. Their profiles may have more heights than were asked for."""
    case, heights = _prepared(case, altitude_km, needs)
    last_km = case.guide.start_km[-1]
    wanted = wanted_at(last_km, np.zeros(()), options)._replace(nearest_km=np.array(np.inf))
    outlines, search = outline_path(case, wanted, heights, search_options(options, needs.above_vlf))
    parts = [
        _path_solver(options)(case, outlines, part, np.zeros(()), (0.0, last_km), search)
        for part in in_parts(case, outlines, heights, search)
    ]
    return parts[0]._replace(profile=xp.concatenate([part.profile for part in parts], 2))


def _between_nodes(
    case: Case, outlines: Outline, heights: Heights, search: Options, options: Options, points: Points
) -> tuple[Synthesis, Modes]:
    """The field at points that share one set of bearings' nodes, and the modes of the first node."""
    path, heights = case.guide, dataclasses.replace(heights, altitude_km=points.altitude_km.ravel())
    feet = find_feet(path, outlines.ray, case.source_km, points, options.drift)
    nodes = nodes_for(points.bearing_deg, feet, path.course, options.bearing_nodes)
    feet_km = held_constant((feet.distance_km.min(), feet.distance_km.max()))
    parts, rays = in_parts(case, outlines, heights, search), outlines.ray if options.drift else None

    def add(totals: tuple[Array, ...], node: tuple[Array, ...]) -> tuple[tuple[Array, ...], Modes]:
        (total, last_terms, error), (bearing_deg, coefficients, in_last_terms) = totals, node
        solve = _path_solver(options)
        solved = [solve(case, outlines, part, bearing_deg, feet_km, search, rays) for part in parts]
        field, own_error = sum_at_feet(solved, feet, options)
        weight = nodes.basis @ coefficients
        return (
            total + weight[..., None] * field,
            last_terms + in_last_terms * held_constant(field)[..., None],
            error + xp.where(xp.isinf(own_error), own_error, held_constant(weight) * own_error),
        ), solved[0].modes

    shape = np.broadcast_shapes(feet.distance_km.shape, points.shape)
    nothing = xp.zeros((*shape, 6), complex), xp.zeros((*shape, 6, 2), complex), xp.zeros(shape)
    # Storing a table of propagators for every segment at every node would take too much memory.
    keep: Any = ("small", "large") if len(path.start_km) * len(nodes.bearing_deg) <= 8 else ("small",)
    by_node = nodes.bearing_deg, nodes.coefficients, nodes.last_terms
    (field, last_terms, error), modes = fold(nodes.used, add, nothing, by_node, keep)

    if rays is not None:
        field = xp.moveaxis(both_turned(xp.moveaxis(field, -1, 0), feet.turn_rad), 0, -1)
    field = xp.where(off_axis(feet, modes.earth_radius_km[0, 0], options)[..., None], field, np.nan)
    error = xp.abs(error) + nodes.error_factor * xp.sqrt(squared_magnitude(last_terms).sum((-2, -1)))
    error = xp.where(feet.unreached | xp.isinf(nodes.error_factor), np.inf, error)
    error, in_phase = held_constant(
        (error, xp.broadcast_to(error_in_phase_alone_rad(feet, case, options), shape))
    )
    return Synthesis(
        field, error, in_phase, merged(modes.status) | Status(unreached=feet.unreached.any())
    ), element(modes, 0)


@staged
def _on_each_bearing(
    case: Case, outlines: Outline, heights: Heights, search: Options, options: Options, points: Points
) -> tuple[Synthesis, Modes]:
    """Each element of the bearings has its own modes, unless they are interpolated."""
    solve = functools.partial(_between_nodes, case, outlines, heights, search, options)
    (distance_km, altitude_km, bearing_deg), course = points, case.guide.course
    shape = (1,) * (distance_km.ndim - bearing_deg.ndim) + bearing_deg.shape
    if (course and course.bearing_deg is not None) or bearing_deg.size > (options.bearing_nodes or np.inf):
        return solve(points._replace(bearing_deg=bearing_deg.reshape(shape)))

    axes = [axis for axis, size in enumerate(shape) if size > 1]
    sizes, front = [shape[axis] for axis in axes], list(range(len(axes)))

    def by_bearing(values: Array) -> Array:
        values = xp.broadcast_to(values, np.broadcast_shapes(values.shape, shape))
        return xp.moveaxis(values, axes, front).reshape(bearing_deg.size, *np.delete(values.shape, axes))

    def by_point(values: Array) -> Array:
        return xp.moveaxis(values.reshape((*sizes, *values.shape[1:])), front, axes)

    each = Points(by_bearing(distance_km), by_bearing(altitude_km), bearing_deg.ravel())
    total, modes = for_each(solve, each, threads=True)
    total = Synthesis._make([*map(by_point, total[:-1]), merged(total.status)])
    return total, jax.tree.map(lambda leaf: leaf.reshape(bearing_deg.shape + leaf.shape[1:]), modes)


def mode_sum(case: Case, points: Points, needs: Needs, options: Options) -> tuple[Synthesis, Modes]:
    """The field, and the modes that were summed, whose last axes are (segments, slots).

    The distances and altitudes have as many axes as the receivers. The bearings may have fewer.
    """
    source_case = case._replace(guide=first_segment(case.guide)) if needs.wide or needs.raised else None
    case, heights = _prepared(case, points.altitude_km, needs)

    def one_way(way: tuple[SegmentedWaveguide, Points]) -> tuple[Synthesis, Modes]:
        own, wanted = case._replace(guide=way[0]), wanted_at(*way[1][:2], options)
        outlines, search = outline_path(own, wanted, heights, search_options(options, needs.above_vlf))
        return _on_each_bearing(own, outlines, heights, search, options, way[1])

    if options.long_way:
        totals, modes = for_each(one_way, both_ways(case.guide, points))
        total, modes = sum_of_ways(totals), element(modes, 0)
    else:
        total, modes = one_way((case.guide, points))
    if source_case is None:
        return total, modes
    is_near = points.distance_km < on_host(reach_of_source_km(source_case, points.altitude_km))
    return total._replace(error=xp.where(is_near, np.inf, total.error)), modes
