"""The modes and their fields by the adaptive integrator.

The fast search still finds and counts the modes. Each root, its derivatives and its residue then come from
four sines round it, as in `residues`, which share their steps.
"""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxiono.adaptive.equations import PlaneWave
from jaxiono.adaptive.plane_wave import Landmarks, landmarks, swept
from jaxiono.case.case import Case
from jaxiono.case.dipole import turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.outline import Outline
from jaxiono.modes.path import PathModes, drift_ahead_km, solve_path
from jaxiono.modes.region import resolution
from jaxiono.modes.residues import circles, poles_from_circles
from jaxiono.modes.sampling import SomeHeights
from jaxiono.modes.segment import excited, faded_order_of
from jaxiono.modes.uniform import tm_fraction
from jaxiono.numerics.compiling import announce_compiling, compiled
from jaxiono.numerics.matrices import applied, determinant, identity_like, inverse, product
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant, on_host, xp
from jaxiono.waves.drift import Ray
from jaxiono.waves.response import source_jump
from jaxiono.waves.strata import Heights
from jaxiono.waves.tmatrix import ground_impedance


def _response(
    wave: PlaneWave, case: Case, heights: Heights, marks: Landmarks, options: Options
) -> tuple[Complex[Array, " s"], Complex[Array, "z 6 s"], Complex[Array, "2 2 s"], Status]:
    """The mode function (8), the response f (4), and 𝓗 on the ground for a unit step in E_x or E_y there."""
    reduced, local_sine = wave.medium_at(heights.source_km)
    waves = swept(wave, source_jump(case, reduced[..., 0], local_sine), heights, marks, options)
    impedance = ground_impedance(wave.guide.ground, wave.frequency_hz, wave.sine)
    condition = identity_like(impedance) + product(impedance, waves.on_ground)
    on_ground = -applied(inverse(condition), applied(impedance, waves.driven))
    field = (waves.field[:, :, :2] * on_ground).sum(2) + waves.field[:, :, 2]
    size = jnp.exp(waves.log_det - jax.lax.stop_gradient(waves.log_det[0]))
    return determinant(condition) * size, field, product(waves.on_ground, inverse(condition)), waves.status


def _polished(
    case: Case,
    found: PathModes,
    heights: Heights,
    bearing_rad: Number,
    ahead_km: Array | None,
    options: Options,
) -> PathModes:
    """Of one segment."""
    guide, frequency_hz, valid = case.guide, case.frequency_hz, found.modes.valid
    k, marks = WAVENUMBER_PER_KM_PER_HZ * frequency_hz, landmarks(guide, frequency_hz, heights, options)
    # Empty slots repeat the first, which asks for no more steps than it does.
    estimate = jnp.where(valid, found.modes.sine, found.modes.sine[0])
    radius = resolution(estimate, held_constant(k) * marks.guide_top_km)

    def on_circle(sine: Complex[Array, " 4"]) -> tuple[Array, Array, Array, Status]:
        return _response(PlaneWave(guide, frequency_hz, bearing_rad, sine), case, heights, marks, options)

    around = circles(estimate, radius).reshape(4, -1)
    mode_function, *responses, statuses = jax.vmap(on_circle, -1, -1)(around)
    pole = poles_from_circles(estimate, radius, valid, mode_function.ravel())
    residues, on_ground = (pole.residue(x.reshape(*x.shape[:2], -1)) for x in responses)
    sine, lost = jnp.where(valid, pole.sine, found.modes.sine), jnp.any(valid & ~pole.converged)
    modes = dataclasses.replace(
        found.modes,
        sine=sine,
        tm_fraction=tm_fraction(case, sine, on_ground),
        excitation_per_km=2j * k * sine**3 * on_ground[1, 0],
        frequency_hz=jnp.asarray(frequency_hz),
        earth_radius_km=jnp.asarray(guide.earth_radius_km),
        start_altitude_km=marks.start_km,
        status=found.modes.status | merged(statuses) | Status(search_incomplete=lost),
    )
    amplitude, profile = excited(guide, modes, jnp.moveaxis(residues, -1, 0), heights, ahead_km)
    order = faded_order_of(modes, found.limit)
    return found._replace(modes=modes, faded_order=order, amplitude=amplitude, profile=profile)


@compiled
def _each_polished(
    case: Case,
    found: PathModes,
    heights: Heights,
    bearing_rad: Number,
    ahead_km: Float[Array, "segments z"] | None,
    options: Options,
) -> PathModes:
    announce_compiling("the adaptive integrator")
    case = case._replace(current=turned(case.current.T, -bearing_rad).T)

    def one(guide: Waveguide, found: PathModes, ahead_km: Array | None) -> PathModes:
        return _polished(case._replace(guide=guide), found, heights, bearing_rad, ahead_km, options)

    return eqx.filter_vmap(one)(case.guide, found, ahead_km)


def solve_path_adaptively(
    chosen: Options,
    case: Case,
    outlines: Outline,
    part: SomeHeights,
    bearing_deg: Number,
    feet_km: tuple[Number, Number],
    search: Options,
    rays: Ray | None = None,
) -> PathModes:
    """`solve_path`, with the `chosen` integrator. Past a join the modes are right, but not their fields."""
    found = solve_path(*held_constant((case, outlines, part, bearing_deg, feet_km, search)))
    ahead_km = None if rays is None else drift_ahead_km(rays, part.heights, bearing_deg)
    options = dataclasses.replace(search, integrator=chosen.integrator)
    guides = case._replace(guide=case.guide.guides)
    return on_host(_each_polished(guides, found, part.heights, xp.radians(bearing_deg), ahead_km, options))
