"""The fast search's modes, refined on the mode function of the adaptive integrator.

The search still finds and counts them. Each root, with its derivatives and its residue, then comes from
four sines round it, as in `residues`, which share the adaptive steps.
"""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import stacked
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.region import resolution
from jaxiono.modes.residues import circles, poles_from_circles
from jaxiono.modes.result import Modes
from jaxiono.modes.uniform import tm_fraction
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.matrices import determinant, identity_like, inverse, product
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.adaptive import SERIES_IMPEDANCE, descend_adaptively, plan_way_down
from jaxiono.waves.tmatrix import ground_impedance


def _polished(guide: Waveguide, found: Modes, frequency_hz: Number, options: Options) -> Modes:
    k, valid = WAVENUMBER_PER_KM_PER_HZ * frequency_hz, found.valid
    way = plan_way_down(guide, frequency_hz, jnp.zeros(()), options)
    # Empty slots repeat the first, which asks for no more steps than it does.
    estimate = jnp.where(valid, found.sine, found.sine[0])
    radius = resolution(estimate, held_constant(k) * way.guide_top_km)

    def on_circle(sine: Complex[Array, " 4"]) -> tuple[Array, Array, Status]:
        """The mode function det(G U), and (𝓗_x, 𝓗_y) on the ground for a unit step in E_x or E_y there."""
        ground = descend_adaptively(guide, frequency_hz, sine, way, options)
        impedance = ground_impedance(guide.ground, frequency_hz, sine) - SERIES_IMPEDANCE
        condition = identity_like(impedance) + product(impedance, ground.admittance)
        size = jnp.exp(ground.log_det - ground.log_det.mean())
        return determinant(condition) * size, product(ground.admittance, inverse(condition)), ground.status

    around = circles(estimate, radius).reshape(4, -1)
    mode_function, response, statuses = jax.vmap(on_circle, -1, -1)(around)
    pole = poles_from_circles(estimate, radius, valid, mode_function.ravel())
    sine, on_ground = jnp.where(valid, pole.sine, found.sine), pole.residue(response.reshape(2, 2, -1))
    case: Any = Case(guide, jnp.zeros((2, 3), complex), 0.0, frequency_hz)
    lost = Status(search_incomplete=jnp.any(valid & ~pole.converged))
    return dataclasses.replace(
        found,
        sine=sine,
        tm_fraction=tm_fraction(case, sine, on_ground),
        excitation_per_km=2j * k * sine**3 * on_ground[1, 0],
        frequency_hz=jnp.asarray(frequency_hz),
        earth_radius_km=jnp.asarray(guide.earth_radius_km),
        start_altitude_km=way.start_km,
        status=found.status | merged(statuses) | lost,
    )


@compiled
def polished(
    guide: Waveguide | SegmentedWaveguide, found: Modes, frequency_hz: Number, options: Options
) -> Modes:
    """`found` has a first axis of segments if the guide has."""
    if isinstance(guide, Waveguide):
        return _polished(guide, found, frequency_hz, options)
    each_segment = eqx.filter_vmap(lambda segment, modes: _polished(segment, modes, frequency_hz, options))
    return each_segment(stacked(guide).guides, found)
