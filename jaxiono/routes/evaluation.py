"""The fields at the receivers of `Routes`: a mode sum on each route, and plane waves near the source."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Iterator
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxiono.auto import blended, is_joined, without_joins
from jaxiono.case.dipole import Dipole, turned
from jaxiono.case.options import Options
from jaxiono.case.status import SolverError, Status, ValidityWarning, merged
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import stack
from jaxiono.modes.result import Modes
from jaxiono.numerics.numbers import Number, numpy_for, under_trace
from jaxiono.numerics.threads import side_by_side
from jaxiono.results import Fields, without_receivers
from jaxiono.routes.constants import Constant
from jaxiono.routes.grouping import Points, Routes
from jaxiono.routes.interpolation import between_routes, for_each_point
from jaxiono.routes.media import Guide, Medium, PathMedium, guide_of_route, on_host
from jaxiono.routes.near_field import Method, NearField
from jaxiono.routes.walking import arguments_of_route, on_each_route
from jaxiono.solve import fields

_BEARINGS_ROUND_THE_SOURCE = 64


def _solved(
    source: Dipole, options: Options, method: Method, guide: Guide, points: Points, frequency_hz: Number
) -> Fields:
    """`fields`, keeping only the modes at the source."""
    field = without_receivers(fields(guide, source, frequency_hz, *points, method=method, options=options))
    if field.modes is None or not isinstance(guide, SegmentedWaveguide):
        return field
    first_segment = (*(slice(None),) * (field.modes.sine.ndim - 2), 0)
    return dataclasses.replace(
        field, modes=jax.tree.map(lambda leaf: leaf[first_segment], on_host(field.modes))
    )


def _reported_modes(routes: Routes, modes: Modes) -> Modes:
    """Those of each bearing in a list of bearings, or else of the middle receiver."""
    shape, route = np.shape(routes.receivers.bearing_deg), routes.route
    if sum(size > 1 for size in shape) > 1:
        route = route.ravel()[route.size // 2]
    else:
        padded = (1,) * (route.ndim - len(shape)) + shape
        route = route[tuple(slice(size) for size in padded)].reshape(shape)
    return jax.tree.map(lambda leaf: leaf[route], modes)


def _failed(like: Fields, error: SolverError) -> Fields:
    """What stands for a failed route. Its status is the flag that the error speaks of."""
    names = (flag.name for flag in dataclasses.fields(Status))
    status = Status(**{name: Status(**{name: True}).messages()[0] in str(error) for name in names})
    unknown: Any = np.full(like.trusted.shape, np.inf)
    modes = like.modes and dataclasses.replace(like.modes, valid=like.modes.valid & False)
    return dataclasses.replace(
        like, trusted=unknown < 0, error_estimate=unknown, phase_error_deg=unknown, status=status, modes=modes
    )


def _each_by_itself(
    solve: Callable[..., Fields], routes: Routes, medium: Medium, frequency_hz: Number | None
) -> Fields:
    """One failed path of many spoils only its own receivers."""

    def attempt(route: int) -> Fields | SolverError:
        try:
            return on_host(solve(*arguments_of_route(routes, medium, frequency_hz, route)))
        except SolverError as error:
            return error

    results = side_by_side(attempt, range(len(routes)))
    errors = [result for result in results if isinstance(result, SolverError)]
    if len(errors) == len(results):
        raise errors[0]
    if errors:
        message = f"the solver failed on {len(errors)} of {len(results)} paths, whose receivers hold NaN"
        warnings.warn(f"{message}: {errors[0]}", ValidityWarning, stacklevel=6)
    like = next(result for result in results if isinstance(result, Fields))
    return stack([_failed(like, result) if isinstance(result, SolverError) else result for result in results])


def _mode_sum(
    routes: Routes,
    medium: Any,
    source: Dipole,
    frequency_hz: Number | None,
    options: Options,
) -> Fields:
    solve = eqx.Partial(_solved, source, options, "modes")
    if routes.points is None:
        return solve(medium, routes.with_known_ground(routes.receivers), frequency_hz)
    if under_trace((routes, medium, source, frequency_hz)):
        each = on_each_route(solve, routes, medium, frequency_hz)
    else:
        each = _each_by_itself(solve, routes, medium, frequency_hz)
    field = between_routes(dataclasses.replace(each, modes=None), dataclasses.replace(routes, geography=None))
    return dataclasses.replace(field, modes=each.modes and _reported_modes(routes, each.modes))


def _end_to_end(*arrays: Any) -> Any:
    numpy = numpy_for(arrays)
    return numpy.concatenate([numpy.atleast_1d(array) for array in arrays])


@eqx.filter_jit
def _on_other_axes(field: Fields, turn_rad: Number) -> Fields:
    electric, magnetic = (
        jnp.moveaxis(turned(jnp.moveaxis(vector, -1, 0), turn_rad), 0, -1)
        for vector in (field.electric, field.magnetic)
    )
    return dataclasses.replace(field, electric=electric, magnetic=magnetic)


def _plane_wave_integrals(
    near: NearField,
    routes: Routes,
    medium: Medium,
    source: Dipole,
    frequency_hz: Number | None,
    options: Options,
    method: Method = "spectral",
) -> Fields:
    """Receivers that no integral serves get the numbers of some other, which have no weight.

    With the method "modes", it is the mode sum at the integrals' points and in their medium.
    """
    parts, place, count = [], np.zeros(routes.receivers.shape, int), 0
    for integral in near.integrals:
        own_hz = integral.frequency_hz or frequency_hz
        guide = guide_of_route(medium, routes, integral.route, own_hz)
        guide = guide if near.share is None else without_joins(guide)
        field = on_host(_solved(source, options, method, guide, integral.points, own_hz))
        field = dataclasses.replace(field, modes=None)
        parts.append(for_each_point(field, lambda values: values))
        place.flat[integral.receivers] = count + integral.place
        count += field.trusted.size
    field = for_each_point(jax.tree.map(_end_to_end, *parts), lambda values: values[place])
    if routes.as_over_source is not None:
        turn_rad = np.radians(routes.as_over_source.bearing_deg - routes.receivers.bearing_deg)
        field = _on_other_axes(field, turn_rad)
    return dataclasses.replace(field, status=merged(field.status))


@contextlib.contextmanager
def _not_warning_of_single_routes() -> Iterator[None]:
    """Their flags also count their padding, and points that the other method serves."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*outside the method's validity", ValidityWarning)
        yield


@_not_warning_of_single_routes()
def fields_on(
    routes: Routes,
    medium: Medium,
    source: Dipole,
    frequency_hz: Number | None,
    *,
    method: Method,
    options: Options,
    near: Constant | None,
) -> Fields:
    """The fields in the receivers' own shape, with the modes at the source. It works under `jit` and `grad`.

    Outside a trace it raises as `fields` does, but does not warn of points that are not trusted.

    Args:
        frequency_hz: None if the routes have their own.
        near: what `plan_near_field` gives for this method.
    """
    if options.bearing_nodes is None and routes.bearing_nodes is not None:
        options = dataclasses.replace(options, bearing_nodes=routes.bearing_nodes)
    if options.long_way and routes.geography is not None and not routes.whole_circle:
        raise ValueError("long_way needs paths that go round the Earth: lay them with the same options")
    if method == "spectral" and near is None:
        return _solved(source, options, method, cast(Guide, medium), routes.receivers, frequency_hz)
    if near is None:
        return _mode_sum(routes, medium, source, frequency_hz, options)
    at_source, share = (near.value, routes, medium, source, frequency_hz), near.value.share
    if share is None:
        return _plane_wave_integrals(*at_source, options)
    uniform = None
    try:
        integrated = _plane_wave_integrals(*at_source, options)
        if isinstance(medium, PathMedium) or is_joined(medium):
            nodes = options.bearing_nodes or _BEARINGS_ROUND_THE_SOURCE
            uniform = _plane_wave_integrals(
                *at_source, dataclasses.replace(options, bearing_nodes=nodes), "modes"
            )
    except SolverError:  # The mode sum flags the points that needed the integral.
        return _mode_sum(routes, medium, source, frequency_hz, options)
    modal = _mode_sum(routes, medium, source, frequency_hz, options)
    if routes.points is None or under_trace(modal):
        return blended(modal, integrated, share, uniform, near.value.alone)
    # Paths that failed have infinite errors already, and must not cost the others their trust.
    field = blended(dataclasses.replace(modal, status=Status()), integrated, share, uniform, near.value.alone)
    return dataclasses.replace(
        field, status=field.status | dataclasses.replace(modal.status, outside_validity=False)
    )
