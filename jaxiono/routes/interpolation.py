"""From the points of all the routes to the receivers, some of which lie between two routes."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Complex

from jaxiono.case.status import merged
from jaxiono.medium.constants import SPEED_OF_LIGHT
from jaxiono.numerics.numbers import held_constant
from jaxiono.results import TRUSTED_ERROR, Fields
from jaxiono.routes.grouping import Neighbours, Routes

# Above this height the wave is a whistler, whose phase differs by many turns between neighbouring columns.
WHISTLER_KM = 100.0
_AT_EACH_POINT = ("electric", "magnetic", "trusted", "error_estimate", "phase_error_deg")


def for_each_point(field: Fields, function: Callable[[Array], Any]) -> Fields:
    """The same fields, after `function` has acted on each array with its points flattened into one axis."""
    arrays = {name: getattr(field, name) for name in _AT_EACH_POINT}
    flat = {name: values.reshape(-1, *values.shape[field.trusted.ndim :]) for name, values in arrays.items()}
    return dataclasses.replace(field, **{name: function(values) for name, values in flat.items()})


def _phasors(field: Fields) -> Complex[Array, "*points 6"]:
    return jnp.concatenate([field.electric, SPEED_OF_LIGHT * field.magnetic], -1)


def _interpolated(
    first: Fields, second: Fields, neighbours: Neighbours, is_whistler: Bool[Array, "*#points"]
) -> Fields:
    """Linear between two routes. Their difference, times w(1 − w), is added to the error.

    A whistler's two fields are first brought into phase, which keeps its level and gives up its phase.
    """
    one, other, weight = _phasors(first), _phasors(second), neighbours.weight
    apart = jnp.where(is_whistler, jnp.angle(held_constant(jnp.vecdot(one, other))), 0.0)
    step = other * jnp.exp(-1j * apart)[..., None] - one
    phasors = (one + weight[..., None] * step) * jnp.exp(1j * weight * apart)[..., None]
    size, difference = (jnp.linalg.norm(held_constant(vector), axis=-1) for vector in (phasors, step))
    added = weight * (1 - weight) * difference / jnp.maximum(size, 1e-300) + neighbours.error
    error = jnp.maximum(first.error_estimate, second.error_estimate) + added
    phase_error_deg = jnp.maximum(first.phase_error_deg, second.phase_error_deg) + jnp.degrees(added)
    return dataclasses.replace(
        first,
        electric=phasors[..., :3],
        magnetic=phasors[..., 3:] / SPEED_OF_LIGHT,
        trusted=first.trusted & second.trusted & (error <= TRUSTED_ERROR),
        error_estimate=error,
        phase_error_deg=jnp.where(is_whistler & (weight > 0), 180.0, phase_error_deg),
    )


@eqx.filter_jit
def between_routes(each: Fields, routes: Routes) -> Fields:
    """The receivers' fields, from those of `each` route along a first axis. A failed route gives NaN."""
    ok = each.status.ok.reshape(-1, *(1,) * (each.electric.ndim - 1))
    electric, magnetic = (jnp.where(ok, vector, jnp.nan) for vector in (each.electric, each.magnetic))
    each = dataclasses.replace(each, electric=electric, magnetic=magnetic)
    field = for_each_point(each, lambda values: values[routes.place])
    if (neighbours := routes.neighbours) is not None:
        second = for_each_point(each, lambda values: values[neighbours.place])
        field = _interpolated(field, second, neighbours, routes.receivers.altitude_km > WHISTLER_KM)
    if routes.ambiguous is not None:
        error = jnp.where(routes.ambiguous, jnp.inf, field.error_estimate)
        field = dataclasses.replace(field, trusted=field.trusted & ~routes.ambiguous, error_estimate=error)
    # The routes' own flags also count their padding, and grid points that no receiver asked for.
    status = merged(each.status)
    doubted = ~field.trusted.all()
    status = dataclasses.replace(
        status, outside_validity=status.ok & doubted, unreached=status.unreached & doubted
    )
    return dataclasses.replace(field, status=status)
