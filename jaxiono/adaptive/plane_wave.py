"""The paper's method for one plane wave.

1. Riccati's equation, down from the WKB admittance at the start. Downward it is stable.
2. The combined system, which carries E up from the ground to H₁. Its propagator W is built on the way down,
   so that Â need not be stored.
3. Above H₁, the penetrating wave alone, by its slowly varying amplitude and its phase.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.adaptive.equations import Matrix, PlaneWave, Vector, polarisation_at, whistler_at
from jaxiono.adaptive.integration import FREE_SPACE, carried_down, integrated
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.medium.constants import AIR_KM, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.lookup import pick
from jaxiono.numerics.matrices import applied, product
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.grid import damping, plan_grid
from jaxiono.waves.ion_layers import layers_under
from jaxiono.waves.strata import Heights
from jaxiono.waves.survey import height_reaching, reflection_altitude_km, survey
from jaxiono.waves.tmatrix import six_components
from jaxiono.waves.wkb import wkb_admittance

# Where even the less damped wave has lost this much, the field is taken to be zero.
_OPAQUE_NEPERS = 100.0
_OF_SOURCE = np.array([[0], [0], [1]])  # picks its own among the three solutions


class Landmarks(NamedTuple):
    start_km: Float[Array, ""]  # above r₀, the source, and H₁ if a receiver is so high
    guide_top_km: Float[Array, ""]
    opaque: Bool[Array, ""]  # whether nothing gets past the start
    physical: Bool[Array, ""]


def landmarks(guide: Waveguide, frequency_hz: Number, heights: Heights, options: Options) -> Landmarks:
    """r₀ and H₁ follow from the tolerance, by the same rules as in the fast sweep."""
    guide, frequency_hz, heights = held_constant((guide, frequency_hz, heights))
    medium, highest_km = survey(guide, frequency_hz), heights.highest_km
    floor_km = jnp.maximum(heights.source_km, jnp.minimum(highest_km, AIR_KM))
    grid = plan_grid(medium, frequency_hz, 0.0, 1.0, floor_km, highest_km, options)
    loss, z = damping(medium, WAVENUMBER_PER_KM_PER_HZ * frequency_hz, 0.0, floor_km), medium.altitude_km
    # One wave can be carried alone only if it stays far the less damped all the way up.
    least, most = jnp.diff(loss)[jnp.argsort(loss[:, -1])]
    is_alone = (least < most / 2) | (z[:-1] < grid.penetration_km) | (z[:-1] > highest_km)
    is_alone = is_alone.all() & (layers_under(medium.mixes_waves, z, highest_km).top_km == 0)
    h1_km = jnp.where(is_alone, jnp.minimum(grid.penetration_km, highest_km), highest_km)
    opaque_km = height_reaching(_OPAQUE_NEPERS, loss.min(0), z)
    start_km = jnp.stack([grid.start_km, grid.altitude_km[0], jnp.minimum(h1_km, opaque_km)]).max()
    guide_top_km = jnp.minimum(reflection_altitude_km(medium), start_km)
    return Landmarks(start_km, guide_top_km, opaque_km < h1_km, medium.physical)


class Swept(NamedTuple):
    """Three solutions that only go up at the top. On the ground they have E_x = 1, or E_y = 1, or neither.

    The last is the one that the source drives.
    """

    admittance: Complex[Array, "z 2 2 s"]  # Â, at receivers under the start
    field: Complex[Array, "z 6 3 s"]  # r × (E, 𝓗) at the receivers
    on_ground: Matrix  # Â
    driven: Complex[Array, "2 s"]  # 𝓗_s on the ground
    log_det: Complex[Array, " s"]  # of E on the ground, over E at the start
    status: Status


def _in_turn(stops_km: Float[Array, " n"]) -> tuple[Float[Array, " n"], Array]:
    """From the lowest up, and each one's place among them."""
    order = jnp.argsort(jax.lax.stop_gradient(stops_km))
    return stops_km[order], jnp.argsort(order)


def _penetrated(
    wave: PlaneWave, e: Complex[Array, "4 3 s"], start_km: Number, altitude_km: Array, options: Options
) -> tuple[Complex[Array, "z 4 3 s"], Status]:
    """From e at the start to e at greater heights."""
    (u, v), (stops_km, place) = polarisation_at(wave, start_km), _in_turn(altitude_km)
    stops_km = jnp.append(start_km, stops_km)
    waves = jax.vmap(lambda z: whistler_at(wave, z, u, v))(stops_km)

    def climb(exponent: Array, leg: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Status]]:
        # G runs to thousands of radians. Without its steady part, a relative tolerance holds it far better.
        from_km, to_km, steady = leg
        gain, status = integrated(
            lambda z, _: whistler_at(wave, z, u, v).slope - steady, 0 * exponent, from_km, to_km, options
        )
        exponent += gain + steady * (to_km - from_km)
        return exponent, (exponent, status)

    steady = jax.lax.stop_gradient(waves.slope[:-1] + waves.slope[1:]) / 2
    exponent, statuses = jax.lax.scan(climb, 0 * wave.sine, (stops_km[:-1], stops_km[1:], steady))[1]
    amplitude = (waves.left[0, :, None] * e).sum(0) * jnp.exp(exponent)[:, None, None]
    return pick(waves.right[1:, :, None] * amplitude, place), merged(statuses)


def swept(wave: PlaneWave, jump: Vector, heights: Heights, marks: Landmarks, options: Options) -> Swept:
    """For a source that makes the `jump` Δ in e. The wave's sines share their steps."""
    start_km, altitude_km = marks.start_km, heights.altitude_km
    is_aloft = altitude_km > start_km
    within_km = jnp.where(is_aloft, start_km, altitude_km)
    stops_km, place = _in_turn(jnp.append(within_km, jnp.stack([heights.source_km, marks.guide_top_km])))
    # Each leg runs from one stop down to the next. The source is at the top of one of them.
    legs_km = jnp.stack([jnp.append(stops_km, start_km), jnp.append(0.0, stops_km)], 1)
    jumps = (np.arange(len(legs_km)) == place[-2])[:, None, None] * jump

    def descend(above: tuple[Matrix, Array], leg: tuple[Array, Vector]) -> tuple[tuple, tuple]:
        (a, driven), (ends_km, jump) = above, leg
        driven += applied(a, jump[:2]) - jump[2:]
        in_series = FREE_SPACE * (ends_km[0] <= marks.guide_top_km)
        below, status = carried_down(wave, a, ends_km, in_series, options)
        return (below.admittance, applied(below.downward, driven)), (a, driven, below, status)

    def ascend(below: Complex[Array, "2 3 s"], leg: tuple) -> tuple[Array, Complex[Array, "4 3 s"]]:
        a, driven, solutions, jump = leg
        electric = product(solutions.upward, below) + applied(solutions.driven, driven)[:, None] * _OF_SOURCE
        magnetic = product(a, electric) + driven[:, None] * _OF_SOURCE
        return electric + jump[:2, None] * _OF_SOURCE, jnp.concatenate([electric, magnetic])

    wkb = wkb_admittance(wave.guide, wave.frequency_hz, start_km[None], wave.sine, wave.bearing_rad)[:, :, 0]
    on_ground, by_leg = jax.lax.scan(descend, (wkb, 0 * wkb[0]), (legs_km, jumps), reverse=True)
    admittance, driven, legs, statuses = by_leg
    units = jnp.eye(2, 3)[..., None] + 0 * wave.sine
    at_tops = jax.lax.scan(ascend, units, (admittance, driven, legs, jumps))[1]

    e, status = pick(at_tops, place[:-2]), merged(statuses)
    if heights.aloft:
        to_km = jnp.where(is_aloft & ~marks.opaque, altitude_km, start_km)
        carried, of_whistler = _penetrated(wave, at_tops[-1], start_km, to_km, options)
        e, status = jnp.where(is_aloft[:, None, None, None], carried * ~marks.opaque, e), status | of_whistler
    return Swept(
        admittance=pick(admittance, place[:-2]),
        field=jax.vmap(lambda z, e: six_components(*wave.medium_at(z), e))(altitude_km, e),
        on_ground=on_ground[0],
        driven=on_ground[1],
        log_det=legs.log_det.sum(0),
        status=status | Status(invalid_input=~marks.physical, integration_failed=~jnp.isfinite(e).all()),
    )
