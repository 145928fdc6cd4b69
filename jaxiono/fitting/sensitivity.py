"""Which heights of the ionosphere a reading responds to."""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.case.status import Status, report, report_trust
from jaxiono.case.validation import checked_case, checked_points, explain_invalid
from jaxiono.medium.knots import KnotProfile
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import stacked
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.results.fields import Fields, with_receivers
from jaxiono.routes.evaluation import fields_on
from jaxiono.routes.grouping import Routes
from jaxiono.routes.plan import Plan, make_plan

_DEFAULTS = Options()


def _magnetic_level(field: Fields) -> Array:
    return field.magnetic_db


@compiled
def _jacobian(
    plan: Plan,
    path: SegmentedWaveguide,
    source: Dipole,
    frequency_hz: Number,
    knots_km: Float[Array, " knots"],
    reading: Callable[[Fields], Array],
) -> tuple[Float[Array, "*reading segments knots"], Status]:
    points = plan.routes.receivers
    reshaped = eqx.filter_vmap(lambda density, log_ratio: KnotProfile(density, knots_km, log_ratio))

    def read(log_ratio: Float[Array, "segments knots"]) -> tuple[Array, Status]:
        nudged = eqx.tree_at(
            lambda p: p.guides.ionosphere.electron_density,
            path,
            replace_fn=lambda base: reshaped(base, log_ratio),
        )
        field = with_receivers(fields_on(plan, nudged, source, frequency_hz).fields, frequency_hz, points)
        return jnp.where(field.status.ok, 1, jnp.nan) * reading(field), field.status

    unchanged = jnp.zeros((len(path.start_km), len(knots_km)))
    readings = math.prod(points.shape)
    return (jax.jacrev if readings < unchanged.size else jax.jacfwd)(read, has_aux=True)(unchanged)


def density_sensitivity(
    guide: Waveguide | SegmentedWaveguide,
    source: Dipole,
    frequency_hz: Number,
    distance_km: Float[ArrayLike, "*#points"],
    altitude_km: Float[ArrayLike, "*#points"] = 0.0,
    bearing_deg: Float[ArrayLike, "*#points"] = 0.0,
    *,
    knots_km: Float[ArrayLike, " knots"],
    reading: Callable[[Fields], Any] = _magnetic_level,
    options: Options = _DEFAULTS,
) -> Float[Array, "*reading knots"]:
    """K(h) in δ reading = ∫ K(h) δ ln N(h) dh, per km, by the mode sum.

    A 10% rise of the density over 2 km about h changes the reading by 0.2 K(h). Ions follow the electrons.
    On a path of segments, the result has an axis of segments before that of the knots.

    Args:
        guide, source, frequency_hz, distance_km, altitude_km, bearing_deg, options: as in `fields`.
        knots_km: the heights, rising. K is averaged between each one's neighbours. Keep them 1 km apart or
            more, which is about the solver's own step in the D region.
        reading: from `Fields` to real numbers. By default, the level of B in dB.
    """
    guide, frequency_hz, source = checked_case(guide, frequency_hz, source)
    knots_km = KnotProfile(jnp.ones_like, knots_km).altitude_km
    routes = Routes(checked_points(distance_km, altitude_km, bearing_deg))
    plan = make_plan(routes, guide, source, frequency_hz, "modes", options)
    jacobian, status = _jacobian(plan, stacked(guide), source, frequency_hz, knots_km, reading)
    explain_invalid(status, guide, frequency_hz, source.altitude_km)
    report(status)
    report_trust(status)
    per_km = jacobian / np.gradient(knots_km)
    return per_km[..., 0, :] if isinstance(guide, Waveguide) else per_km
