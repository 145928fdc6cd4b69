"""The admittance Riccati equation, integrated by diffrax: the readable reference for the fast sweep.

    dÂ/d(kr) = i (B₂₁ + B₂₂ Â − Â B₁₁ − Â B₁₂ Â)

It is solved as it stands from the start down to the top of the guide. Below that, Â has a pole wherever the
standing wave's E has a node. So there the same equation is solved for the ionosphere in series with the
impedance of free space: E′ = E + Z 𝓗 = (E_x + 𝓗_y, E_y − 𝓗_x) stands for E, and 𝓗 = Â′ E′. E′ is zero only in
a wave that comes straight down with none going up, which no passive medium gives at a real sine. Â′ is then
never larger than 1, and Â = Â′ (1 − Z Â′)⁻¹.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.case.validation import out_of_range
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.interpolation import packed, unpacked
from jaxiono.numerics.matrices import determinant, identity_like, inverse, product, trace
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.grid import plan_grid
from jaxiono.waves.survey import reflection_altitude_km, survey
from jaxiono.waves.tmatrix import t_at
from jaxiono.waves.wkb import wkb_admittance

SERIES_IMPEDANCE = np.array([[0.0, 1.0], [-1.0, 0.0]])[..., None]  # Z
# An adaptive solver's steps are of lower order than the fast sweep's, so it may take this many for each.
_STEPS_FOR_EACH_OF_THE_SWEEP = 16


class WayDown(NamedTuple):
    start_km: Float[Array, ""]
    guide_top_km: Float[Array, ""]
    end_km: Float[Array, ""]
    status: Status


class InSeries(NamedTuple):
    """The upgoing solutions at one height, by their E′."""

    admittance: Complex[Array, "2 2 s"]  # Â′
    log_det: Complex[Array, " s"]  # ln det U_E′, for U_E = 1 at the start
    status: Status


def in_series(admittance: Complex[Array, "2 2 s"], impedance: Number) -> Complex[Array, "2 2 s"]:
    """Â (1 + Z Â)⁻¹. With −Z it undoes itself."""
    return product(admittance, inverse(identity_like(admittance) + product(impedance, admittance)))


def _slopes(
    guide: Waveguide, frequency_hz: Number, sine: Array, impedance: Number, altitude_km: Number, a: Array
) -> tuple[Complex[Array, "2 2 s"], Complex[Array, " s"]]:
    """d/dz of Â′ and of ln det U_E′, for Â′ = a. With no impedance in series, they are Â and U_E."""
    t = t_at(guide, frequency_hz, altitude_km, sine)
    # T for (E′, 𝓗) in place of (E, 𝓗)
    t = jnp.concatenate([t[:2] + product(impedance, t[2:]), t[2:]])
    b11, b21 = t[:2, :2], t[2:, :2]
    b12, b22 = t[:2, 2:] - product(b11, impedance), t[2:, 2:] - product(b21, impedance)

    ik = 1j * WAVENUMBER_PER_KM_PER_HZ * frequency_hz
    riccati = b21 + product(b22, a) - product(a, b11) - product(a, product(b12, a))
    return ik * riccati, ik * trace(b11 + product(b12, a))


def plan_way_down(guide: Waveguide, frequency_hz: Number, end_km: Number, options: Options) -> WayDown:
    """It starts where the fast sweep would, for a source at the end's height."""
    guide, frequency_hz, fixed_km = held_constant((guide, frequency_hz, end_km))
    medium = survey(guide, frequency_hz)
    grid = plan_grid(medium, frequency_hz, 0.0, 1.0, fixed_km, fixed_km, options)
    start_km = jnp.maximum(grid.start_km, grid.altitude_km[0])
    case = Case(guide, jnp.zeros((2, 3), complex), 0.0, frequency_hz)
    invalid = ~medium.physical | out_of_range(case, jnp.reshape(fixed_km, 1))
    guide_top_km = jnp.minimum(reflection_altitude_km(medium), start_km)
    return WayDown(start_km, guide_top_km, end_km, Status(invalid_input=invalid))


def descend_adaptively(
    guide: Waveguide, frequency_hz: Number, sine: Complex[Array, " s"], way: WayDown, options: Options
) -> InSeries:
    """From the WKB admittance at the start down to the end. These sines share their steps."""
    import diffrax

    integrator = options.integrator
    assert integrator is not None

    def leg(above: tuple[Array, Array], inputs: tuple[Array, Array]) -> tuple[tuple[Array, Array], Status]:
        (admittance, log_det), ((from_km, to_km), impedance) = above, inputs
        log_det += jnp.log(determinant(identity_like(admittance) + product(impedance, admittance)))

        # diffrax's support for complex numbers is unfinished, so it is given their two parts.
        def slopes(altitude_km: Number, state: tuple[Array, Array], _: None) -> tuple[Array, ...]:
            both = _slopes(guide, frequency_hz, sine, impedance, altitude_km, unpacked(state[0]))
            return tuple(map(packed, both))

        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(slopes),
            integrator.solver,
            t0=from_km,
            t1=to_km,
            dt0=-integrator.first_step_km,
            y0=(packed(in_series(admittance, impedance)), packed(0 * log_det)),
            stepsize_controller=integrator.controller,
            adjoint=diffrax.DirectAdjoint(),  # the only one that has both forward and reverse mode
            max_steps=_STEPS_FOR_EACH_OF_THE_SWEEP * options.max_steps,
            throw=False,
        )
        admittance, growth = (unpacked(values[0]) for values in solution.ys)
        too_many = solution.result == diffrax.RESULTS.max_steps_reached
        failed = (solution.result != diffrax.RESULTS.successful) | ~jnp.isfinite(admittance).all()
        status = Status(capacity_exceeded=too_many, integration_failed=failed & ~too_many)
        return (admittance, log_det + growth), status

    switch_km = jnp.maximum(way.guide_top_km, way.end_km)
    spans_km = jnp.array([[way.start_km, switch_km], [switch_km, way.end_km]])
    impedances = jnp.stack([0 * SERIES_IMPEDANCE, SERIES_IMPEDANCE])
    wkb = wkb_admittance(guide, frequency_hz, jnp.reshape(way.start_km, 1), sine)[:, :, 0]
    at_end, statuses = jax.lax.scan(leg, (wkb, jnp.zeros_like(sine)), (spans_km, impedances))
    return InSeries(*at_end, way.status | merged(statuses))
