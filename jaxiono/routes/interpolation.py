"""From the points of all the routes to the receivers, some of which lie between two routes."""

import dataclasses

import jax
import numpy as np
from jaxtyping import Array, Bool

from jaxiono.case.status import Status, merged
from jaxiono.medium.constants import SPEED_OF_LIGHT
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.tracing import held_constant, xp
from jaxiono.results.fields import TRUSTED_ERROR, Fields, for_each_point, phasors_of
from jaxiono.routes.grouping import Neighbours, Routes

# Above this height the wave is a whistler, whose phase differs by many turns between neighbouring columns.
WHISTLER_KM = 100.0


def _interpolated(
    first: Fields, second: Fields, neighbours: Neighbours, is_whistler: Bool[Array, "*#points"]
) -> Fields:
    """Linear between two routes. Their difference, times w(1 − w), is added to the error.

    A whistler's two fields are first brought into phase, which keeps its level and gives up its phase.
    """
    one, other, weight = phasors_of(first), phasors_of(second), neighbours.weight
    apart = xp.where(is_whistler, xp.angle(held_constant((one.conj() * other).sum(-1))), 0.0)
    step = other * xp.exp(-1j * apart)[..., None] - one
    phasors = (one + weight[..., None] * step) * xp.exp(1j * weight * apart)[..., None]
    size, difference = (xp.linalg.norm(held_constant(vector), axis=-1) for vector in (phasors, step))
    added = weight * (1 - weight) * difference / xp.maximum(size, 1e-300) + neighbours.error
    error = xp.maximum(first.error_estimate, second.error_estimate) + added
    phase_error_deg = xp.maximum(first.phase_error_deg, second.phase_error_deg) + xp.degrees(added)
    return dataclasses.replace(
        first,
        electric=phasors[..., :3],
        magnetic=phasors[..., 3:] / SPEED_OF_LIGHT,
        trusted=first.trusted & second.trusted & (error <= TRUSTED_ERROR),
        error_estimate=error,
        phase_error_deg=xp.where(is_whistler & (weight > 0), 180.0, phase_error_deg),
    )


@staged
def between_routes(each: Fields, routes: Routes) -> Fields:
    """The receivers' fields, from those of `each` route along a first axis. A failed route gives NaN."""
    ok = each.status.ok.reshape(-1, *(1,) * (each.trusted.ndim - 1))
    electric, magnetic = (
        xp.where(ok[..., None], vector, np.nan) for vector in (each.electric, each.magnetic)
    )
    error, phase_error = (xp.where(ok, x, np.inf) for x in (each.error_estimate, each.phase_error_deg))
    each = Fields(electric, magnetic, each.trusted & ok, error, phase_error, each.status)
    field = for_each_point(each, lambda values: taken(values, routes.place))
    if (neighbours := routes.neighbours) is not None:
        second = for_each_point(each, lambda values: taken(values, neighbours.place))
        field = _interpolated(field, second, neighbours, routes.receivers.altitude_km > WHISTLER_KM)
    if routes.ambiguous is not None:
        error = xp.where(routes.ambiguous, xp.inf, field.error_estimate)
        field = dataclasses.replace(field, trusted=field.trusted & ~routes.ambiguous, error_estimate=error)
    # A route's own flags also count its padding, and grid points that no receiver asked for. A failed route
    # spoils only its own receivers.
    status, doubted = (
        jax.tree.map(lambda flag: flag & ~each.status.ok.any(), merged(each.status)),
        ~field.trusted.all(),
    )
    unreached = xp.any(each.status.unreached) & doubted
    return dataclasses.replace(
        field, status=status | Status(outside_validity=status.ok & doubted, unreached=unreached)
    )
