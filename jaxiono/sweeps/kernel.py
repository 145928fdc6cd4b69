"""What is computed for one case: the chosen variables, their Jacobians and a status."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxiono.case.dipole import Dipole
from jaxiono.case.status import Status
from jaxiono.modes.result import modes_at_source
from jaxiono.numerics.numbers import Number
from jaxiono.problems.components import aligned_with
from jaxiono.results.variables import mode_arrays, point_arrays
from jaxiono.routes.evaluation import fields_on
from jaxiono.routes.media import Medium
from jaxiono.routes.plan import Constant, Plan, with_parts

PHASORS = ("electric_real", "electric_imag", "magnetic_real", "magnetic_imag")
LEVELS = ("electric_db", "magnetic_db")
VECTORS = (*PHASORS, "electric_component_db", "magnetic_component_db", "poynting_w_per_m2")
ERRORS = ("error_estimate", "phase_error_deg")
MODES = (
    "mode_sine_real",
    "mode_sine_imag",
    "mode_attenuation_db_per_1000km",
    "mode_phase_velocity_m_per_s",
    "mode_tm_fraction",
    "mode_excitation_per_km_real",
    "mode_excitation_per_km_imag",
)


class Parameters(NamedTuple):
    """What a Jacobian may be taken in."""

    guide: Medium
    source: Dipole
    frequency_hz: Number


class Inputs(NamedTuple):
    model: Parameters
    plan: Plan
    turn: Float[Array, "*#points 3 3"] | None


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Kernel:
    """A function for `batch`. Equal kernels share their compiled code."""

    variables: tuple[str, ...]
    field_aligned: bool
    constants: Constant

    def _solved(self, case: Inputs) -> tuple[dict[str, Array], tuple[Array, Status]]:
        model, plan, turn = with_parts(case, self.constants)
        field, routes = fields_on(plan, *model).fields, plan.routes
        if self.field_aligned:
            turn = aligned_with(routes, model.guide, model.frequency_hz)
        arrays = point_arrays(field, turn)
        if field.modes is not None and set(self.variables) & set(MODES):
            by_bearing = mode_arrays(modes_at_source(field.modes, model.guide)).items()
            arrays |= {
                name: values.reshape(routes.receivers.bearing_deg.size, -1) for name, values in by_bearing
            }
        return {name: arrays[name] for name in self.variables}, (field.trusted, field.status)

    def __call__(self, inputs: tuple[Inputs, Parameters | None]) -> dict[str, Array]:
        """`inputs` holds the case and, for Jacobians, its model's derivative in each parameter."""
        case, directions = inputs
        if directions is None:
            arrays, (trusted, status) = self._solved(case)
        else:
            numbers, rest = eqx.partition(case.model, eqx.is_array)

            def solved(numbers: Parameters) -> Any:
                return self._solved(case._replace(model=eqx.combine(numbers, rest)))

            def along(direction: Parameters) -> Any:
                return jax.jvp(solved, (numbers,), (direction,), True)

            arrays, slopes, (trusted, status) = jax.vmap(along, -1, (None, -1, None))(directions)
            for name in (name for name in self.variables if name not in ERRORS):
                defined = jnp.isfinite(arrays[name])[..., None]
                status |= Status(integration_failed=jnp.any(defined & ~jnp.isfinite(slopes[name])))
                arrays[f"{name}_jacobian"] = jnp.where(defined, slopes[name], jnp.nan)
        # A failed case's numbers could pass for results.
        arrays = {name: jnp.where(status.ok, values, jnp.nan) for name, values in arrays.items()}
        return arrays | {"trusted": trusted & status.ok, "status": status.code.astype(jnp.int8)}
