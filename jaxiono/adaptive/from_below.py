"""Plane waves that meet the ionosphere from below, by the adaptive integrator."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxiono.adaptive.equations import PlaneWave
from jaxiono.adaptive.plane_wave import landmarks, swept
from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.case.validation import out_of_range
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.matrices import product
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.incidence import Incidence, heights_of, incident_on_ground, reflection_at
from jaxiono.waves.wkb import wkb_admittance


@compiled
def from_below_adaptively(
    guide: Waveguide,
    frequency_hz: Number,
    sines: Complex[Array, " s"],
    altitude_km: Float[Array, " z"],
    options: Options,
) -> Incidence:
    """Each sine takes its own steps."""
    heights = heights_of(altitude_km)
    marks = landmarks(guide, frequency_hz, heights, options)
    waves = jax.vmap(
        lambda sine: swept(
            PlaneWave(guide, frequency_hz, 0.0, sine), jnp.zeros((4, 1)), heights, marks, options
        )
    )(sines[:, None])
    within, field, on_ground = (jnp.moveaxis(x[..., 0], 0, -1) for x in waves[:3])

    above = wkb_admittance(guide, frequency_hz, jnp.maximum(altitude_km, marks.start_km), sines)
    admittance = jnp.where((altitude_km > marks.start_km)[:, None], above, jnp.moveaxis(within, 0, 2))
    field = product(
        jnp.moveaxis(field[:, :, :2], 0, 2), incident_on_ground(on_ground, sines)[:, :, None]
    ).swapaxes(0, 1)
    case = Case(guide, jnp.zeros((2, 3), complex), 0.0, frequency_hz)
    status = merged(waves.status) | Status(invalid_input=out_of_range(*held_constant((case, altitude_km))))
    return Incidence(admittance, reflection_at(guide, admittance, altitude_km, sines), field, status)
