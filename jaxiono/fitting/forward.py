"""From the model's unknown numbers to a level and a phase for each row of the observations."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxiono.case.case import Points
from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.fitting.leaves import Model, with_numbers
from jaxiono.fitting.observations import COMPONENTS, Observations, component_of
from jaxiono.medium.knots import KnotProfile
from jaxiono.medium.profiles import sample
from jaxiono.medium.stacking import first_segment
from jaxiono.medium.waveguide import Waveguide
from jaxiono.results.levels import ELECTRIC_REFERENCE_V_PER_M, MAGNETIC_REFERENCE_T, level_db
from jaxiono.routes.evaluation import fields_on
from jaxiono.routes.grouping import Routes, by_frequency_and_bearing, split_by_frequency
from jaxiono.routes.media import changed, guide_of_route
from jaxiono.routes.plan import Constant, Method, Plan, constant_parts, make_plan, with_parts

# The density can be nudged about each of these heights, to learn which of them the data respond to.
PROBE_KM = np.r_[40:121:5, 140, 170, 220, 300, 450, 700, 1000].astype(float)
_SIZING_THE_WORK = {"source.altitude_km": "source_km", "source.width_km": "width_km"}


class Prediction(NamedTuple):
    level_and_phase: Float[Array, "2 rows"]
    trusted: Bool[Array, " rows"]
    error_estimate: Float[Array, " rows"]
    phase_error_deg: Float[Array, " rows"]
    status: Status


def _nudged(probe: Float[Array, " z"], guide: Waveguide) -> Waveguide:
    density = KnotProfile(guide.ionosphere.electron_density, PROBE_KM, probe)
    return eqx.tree_at(lambda g: g.ionosphere.electron_density, guide, density)


class Forward(eqx.Module):
    """The data are leaves, so that other observations of the same layout need no new compilation.

    Attributes:
        known: the source's numbers that the plane-wave integral is sized by, unless they are unknowns.
        projection: for each row, from (E, B) to the components that it takes in, over the level's reference.
    """

    model: Model
    plan: Plan
    known: Constant
    projection: Float[np.ndarray, "rows 3 6"]
    paths: tuple[str, ...] = eqx.field(static=True)
    method: Method = eqx.field(static=True)

    def __call__(self, numbers: Float[Array, " n"], probe: Float[Array, " z"] | None = None) -> Prediction:
        guide, source = with_numbers(with_parts(self.model, self.known), self.paths, numbers)
        if probe is not None:
            guide = changed(guide, eqx.Partial(_nudged, probe))
        field = fields_on(self.plan, guide, source, None).fields
        phasors = jnp.concatenate([field.electric, field.magnetic], -1)
        seen = (self.projection * phasors[:, None]).sum(-1)
        # A component that vanishes by symmetry must not put NaN into the derivative of its unused phase.
        single = seen.sum(-1)
        phase = jnp.angle(jnp.where(jnp.abs(single) > 1e-100, single, 1), deg=True)
        readings = jnp.stack([level_db(seen, 1.0), phase])
        return Prediction(readings, field.trusted, field.error_estimate, field.phase_error_deg, field.status)


def _projection(rows: Observations) -> Float[np.ndarray, "rows 3 6"]:
    names, name = np.unique(component_of(rows.quantity), return_inverse=True)
    taken = np.array([np.isin(range(3), COMPONENTS[each]) for each in names])[name]
    on_path = np.isin(names, ["along", "left", "up"])[name]
    axes = np.where(on_path[:, None, None], np.eye(3), rows.axes) * taken[..., None]
    electric = np.strings.startswith(rows.quantity, "E")[:, None, None]
    return np.concatenate(
        [axes * electric / ELECTRIC_REFERENCE_V_PER_M, axes * ~electric / MAGNETIC_REFERENCE_T], -1
    )


def _for_own_dip(guide: Waveguide, paths: tuple[str, ...], options: Options) -> Options:
    """The dip is traced in a fit, so the plane-wave integral must be told how low it is."""
    dip_deg = 5 * float(np.abs(sample(guide.geomagnetic.dip_deg, PROBE_KM)).min() // 5)
    if any("dip_deg" in path for path in paths):
        dip_deg = min(dip_deg, options.min_dip_deg)
    return dataclasses.replace(options, min_dip_deg=dip_deg)


def build_forward(
    model: Model,
    paths: tuple[str, ...],
    rows: Observations,
    laid: Routes | None,
    method: Method,
    options: Options,
) -> Forward:
    """`laid` are the routes to the rows' receivers, if the medium differs from path to path."""
    if method == "modes" and np.any(rows.distance_km == 0):
        raise ValueError('the mode sum is undefined straight above the source: use method "auto"')
    if laid is None:
        routes = by_frequency_and_bearing(
            Points(rows.distance_km, rows.altitude_km, rows.bearing_deg), rows.frequency_hz
        )
    else:
        routes = split_by_frequency(laid, rows.frequency_hz)
    varying = [name for path, name in _SIZING_THE_WORK.items() if path in paths]
    plan = make_plan(routes, *model, None, method, options, varying)
    if plan.near is not None:
        at_source = first_segment(guide_of_route(model.guide, routes, 0, None))
        plan = dataclasses.replace(plan, options=_for_own_dip(at_source, paths, plan.options))
    known = constant_parts(model, [path for path in _SIZING_THE_WORK if plan.near and path not in paths])
    return Forward(model, plan, known, _projection(rows), paths, method)
