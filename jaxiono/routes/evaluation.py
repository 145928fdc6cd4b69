"""From a plan to the fields: a mode sum on each route, and plane waves near the source.

Nothing here raises or warns of a failure. That is a flag in `Status`, until `report_failures` is called.
"""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import equinox as eqx
import jax
import numpy as np

from jaxiono.case.case import Case, Needs, Points, case_of
from jaxiono.case.dipole import Dipole, turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged, report
from jaxiono.case.validation import explain_invalid
from jaxiono.medium.permittivity import ray_drift_km
from jaxiono.medium.segments import Guide
from jaxiono.medium.stacking import first_segment, is_joined, without_joins
from jaxiono.modes.mode_sum import effort_for, mode_sum
from jaxiono.modes.result import Modes, modes_at_source, without_padding
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.devices import advising_on_memory, on_accelerator
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import Number, ValidityWarning, as_leaf
from jaxiono.numerics.tracing import known, on_host, under_trace, xp
from jaxiono.results.fields import Fields, for_each_point, judged
from jaxiono.routes.blending import blended
from jaxiono.routes.grouping import Routes
from jaxiono.routes.interpolation import between_routes
from jaxiono.routes.media import Medium, PathMedium, guide_of_route, on_each_route
from jaxiono.routes.plan import Constant, Plan
from jaxiono.spectral.integral import integrate_plane_waves

_BEARINGS_ROUND_THE_SOURCE = 64


class Outcome(NamedTuple):
    fields: Fields
    of_routes: Status  # with a first axis of routes


def by_modes(case: Case, points: Points, needs: Needs, options: Options) -> Fields:
    with effort_for(case, points, options):
        total, modes = mode_sum(case, points.aligned(), needs, options)
    return dataclasses.replace(judged(total), modes=without_padding(modes, case.guide, options.max_modes))


def by_plane_waves(case: Case, points: Points, _: Needs, options: Options) -> Fields:
    """In the medium at the source. Points whose ray may have left the first segment are not trusted."""
    distance_km, altitude_km, bearing_deg = points.aligned()
    bearing_deg = bearing_deg.reshape((1,) * (distance_km.ndim - bearing_deg.ndim) + bearing_deg.shape)
    uniform = case._replace(guide=first_segment(case.guide))
    total = integrate_plane_waves(uniform, Points(distance_km, altitude_km, bearing_deg), options)
    if is_joined(case.guide):
        drift_km = xp.hypot(*on_host(ray_drift_km(uniform.guide.geomagnetic, altitude_km)))
        total = total._replace(
            error=xp.where(distance_km + drift_km > case.guide.start_km[1], np.inf, total.error)
        )
    return judged(total)


def _reported_modes(routes: Routes, modes: Modes) -> Modes:
    """Those of each bearing in a list of bearings, or else of the middle receiver."""
    shape, route = np.shape(routes.receivers.bearing_deg), routes.route
    if sum(size > 1 for size in shape) > 1:
        route = route.ravel()[route.size // 2]
    else:
        padded = (1,) * (route.ndim - len(shape)) + shape
        route = route[tuple(slice(size) for size in padded)].reshape(shape)
    return jax.tree.map(lambda leaf: taken(leaf, route), modes)


def _on_every_route(plan: Plan, medium: Any, source: Dipole, frequency_hz: Number | None) -> Outcome:
    routes, needs, options = plan.routes, plan.needs, plan.options
    if routes.points is None:
        field = by_modes(case_of(medium, source, frequency_hz), routes.receivers, needs, options)
        return Outcome(field, element(field.status, None))

    def on_route(guide: Guide, points: Points, own_hz: Number) -> Fields:
        field = by_modes(case_of(guide, source, own_hz), points, needs, options)
        return dataclasses.replace(field, modes=modes_at_source(field.modes, guide))

    each = on_each_route(on_route, routes, medium, frequency_hz)
    field = between_routes(dataclasses.replace(each, modes=None), dataclasses.replace(routes, geography=None))
    return Outcome(
        dataclasses.replace(field, modes=each.modes and _reported_modes(routes, each.modes)), each.status
    )


_on_all_routes_at_once = compiled(_on_every_route)


def _mode_sums(plan: Plan, medium: Medium, source: Dipole, frequency_hz: Number | None) -> Outcome:
    """An accelerator takes all routes and bearings in one program, unless some need more height steps."""
    given = dataclasses.replace(plan, near=None), medium, source, frequency_hz
    is_many = plan.routes.points is not None or np.size(plan.routes.receivers.bearing_deg) > 1
    if on_accelerator() and is_many and not under_trace():
        outcome = on_host(_on_all_routes_at_once(*given))
        if not outcome.of_routes.capacity_exceeded.any():
            return outcome
    return _on_every_route(*given)


def _near_the_source(
    method: Callable[..., Fields], plan: Plan, medium: Medium, source: Dipole, frequency_hz: Number | None
) -> Fields:
    """At the integrals' points, and in their medium. Other receivers get numbers that have no weight."""
    near, routes = cast(Constant, plan.near).value, plan.routes
    nodes = plan.options.bearing_nodes or _BEARINGS_ROUND_THE_SOURCE
    options = dataclasses.replace(plan.options, bearing_nodes=nodes)
    parts, place, count = [], np.zeros(routes.receivers.shape, int), 0
    for integral in near.integrals:
        own_hz = as_leaf(integral.frequency_hz or frequency_hz)
        guide = guide_of_route(medium, routes, integral.route, own_hz)
        case = case_of(guide if near.share is None else without_joins(guide), source, own_hz)
        field = dataclasses.replace(method(case, integral.points, plan.needs, options), modes=None)
        parts.append(for_each_point(field, lambda values: values))
        place.flat[integral.receivers] = count + integral.place
        count += field.trusted.size
    field = jax.tree.map(lambda *arrays: xp.concatenate([*map(xp.atleast_1d, arrays)]), *parts)
    field = dataclasses.replace(
        for_each_point(field, lambda values: taken(values, place)), status=merged(field.status)
    )
    if routes.as_over_source is None:
        return field
    turn_rad = xp.radians(routes.as_over_source.bearing_deg - routes.receivers.bearing_deg)
    electric, magnetic = (
        xp.moveaxis(turned(xp.moveaxis(vector, -1, 0), turn_rad), 0, -1)
        for vector in (field.electric, field.magnetic)
    )
    return dataclasses.replace(field, electric=electric, magnetic=magnetic)


def _by_either(plan: Plan, medium: Medium, source: Dipole, frequency_hz: Number | None) -> Outcome:
    """If the integral fails it has no share, and the mode sum flags the points that needed it."""
    near, routes, given = cast(Constant, plan.near).value, plan.routes, (medium, source, frequency_hz)
    spectral, uniform = _near_the_source(by_plane_waves, plan, *given), None
    ok = spectral.status.ok
    if isinstance(medium, PathMedium) or is_joined(medium):
        uniform = _near_the_source(by_modes, plan, *given)
        ok &= uniform.status.ok
    elif routes.points is None:
        # Points that the mode sum has no share in are moved away, or their feet would call for more bearings.
        distance_km = routes.receivers.distance_km
        moved_km = xp.where((near.share == 1) & ok, distance_km.max(), distance_km)
        plan = eqx.tree_at(lambda plan: plan.routes.receivers.distance_km, plan, moved_km)
    modal, of_routes = _mode_sums(plan, *given)
    return Outcome(blended(modal, spectral, uniform, near.share * ok, near.alone * ok), of_routes)


@advising_on_memory()
def fields_on(plan: Plan, medium: Medium, source: Dipole, frequency_hz: Number | None) -> Outcome:
    """The fields in the receivers' own shape. Runs, fits, sweeps and waveforms all come this way.

    The modes are those at the source, unless the receivers make one route as they stand.
    """
    plan, medium, source, frequency_hz = on_host((plan, medium, source, as_leaf(frequency_hz)))
    if plan.is_one_integral:
        field = by_plane_waves(
            case_of(medium, source, frequency_hz), plan.routes.receivers, plan.needs, plan.options
        )
    elif plan.near is not None and plan.near.value.share is None:
        field = _near_the_source(by_plane_waves, plan, medium, source, frequency_hz)
    else:
        field, of_routes = (_by_either if plan.near else _mode_sums)(plan, medium, source, frequency_hz)
        failures = dataclasses.replace(merged(of_routes), outside_validity=False, unreached=False)
        return Outcome(dataclasses.replace(field, status=field.status | failures), of_routes)
    return Outcome(field, element(field.status, None))


def report_failures(
    outcome: Outcome, plan: Plan, medium: Medium, source: Dipole, frequency_hz: Number
) -> Fields:
    """The fields, for a user. Bad input raises, and so does a failure unless it is on only some paths."""
    if (status := known(outcome.of_routes)) is None or status.ok.all():
        return outcome.fields
    for route in np.flatnonzero(status.invalid_input)[:1]:
        guide = guide_of_route(medium, plan.routes, route, frequency_hz)
        explain_invalid(status, guide, as_leaf(frequency_hz), source.altitude_km)
    if status.invalid_input.any() or not status.ok.any():
        report(status)
    message = f"the solver failed on {np.sum(~status.ok)} of {len(status.ok)} paths, whose receivers hold NaN"
    warnings.warn(f"{message}: {status.messages()[0]}", ValidityWarning, stacklevel=3)
    return outcome.fields
