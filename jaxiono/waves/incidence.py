"""Plane waves that meet the ionosphere from below, with no ground and no source."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.loops import in_blocks
from jaxiono.numerics.matrices import inverse, product
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.column import column_status, tabulate
from jaxiono.waves.grid import Grid, plan_grid, with_room_for
from jaxiono.waves.penetrating import waves_aloft
from jaxiono.waves.response import at_heights
from jaxiono.waves.riccati import ascend, at_recorded_nodes, descend
from jaxiono.waves.strata import Heights, sample_strata
from jaxiono.waves.survey import survey
from jaxiono.waves.tmatrix import radius_ratio
from jaxiono.waves.wkb import wkb_admittance

_CHUNK = 8


class Incidence(NamedTuple):
    admittance: Complex[Array, "2 2 z s"]
    reflection: Complex[Array, "2 2 z s"]
    field: Complex[Array, "2 6 z s"]  # for a unit TM and a unit TE wave at the ground's level
    status: Status


def _free_waves(cosine: Complex[Array, "*b"]) -> Complex[Array, "4 2 *b"]:
    """e of the TM wave with 𝓗_y = 1 and of the TE wave with E_y = 1."""
    constant, linear = np.array([[[0, 0], [0, 1], [0, 0], [1, 0]], [[1, 0], [0, 0], [0, -1], [0, 0]]])
    shape = (4, 2, *(1,) * cosine.ndim)
    return constant.reshape(shape) + linear.reshape(shape) * cosine


def _reflection(
    admittance: Complex[Array, "2 2 *b"], cosine: Complex[Array, "*b"]
) -> Complex[Array, "2 2 *b"]:
    up, down = (
        waves[2:] - product(admittance, waves[:2]) for waves in (_free_waves(cosine), _free_waves(-cosine))
    )
    return -product(inverse(down), up)


def reflection_at(
    guide: Waveguide,
    admittance: Complex[Array, "2 2 z s"],
    altitude_km: Float[Array, " z"],
    sine: Complex[Array, " s"],
) -> Complex[Array, "2 2 z s"]:
    return _reflection(admittance, jnp.sqrt(1 - (radius_ratio(guide, altitude_km)[:, None] * sine) ** 2))


def incident_on_ground(
    admittance: Complex[Array, "2 2 s"], sine: Complex[Array, " s"]
) -> Complex[Array, "2 2 s"]:
    """(E_x, E_y) of a unit TM and a unit TE wave, each with its reflection."""
    cosine = jnp.sqrt(1 - sine**2)
    return (_free_waves(cosine) + product(_free_waves(-cosine), _reflection(admittance, cosine)))[:2]


def heights_of(altitude_km: Float[Array, " z"]) -> Heights:
    return Heights(jnp.zeros(()), altitude_km, altitude_km.max(initial=0), aloft=True, raised=False)


@compiled
def _planned(
    guide: Waveguide, frequency_hz: Number, sines: Array, altitude_km: Array, options: Options
) -> tuple[Grid, Bool[Array, ""]]:
    """And whether the medium is physical."""
    medium, greatest = survey(*held_constant((guide, frequency_hz))), jnp.maximum(jnp.abs(sines).max(), 1)
    grid = plan_grid(medium, frequency_hz, 0.0, greatest, 0.0, heights_of(altitude_km).highest_km, options)
    # These results have no error bar in which to own up to an ion layer that was not solved.
    return grid._replace(overflowed=grid.overflowed | jnp.isfinite(grid.unsolved_km)), medium.physical


def from_below(
    guide: Waveguide,
    frequency_hz: Number,
    sines: Complex[Array, " s"],
    altitude_km: Float[Array, " z"],
    options: Options,
) -> Incidence:
    grid, physical = _planned(guide, frequency_hz, sines, altitude_km, options)
    if (roomier := with_room_for(grid, options)) != options:
        return from_below(guide, frequency_hz, sines, altitude_km, roomier)
    return _on_grid(guide, frequency_hz, sines, altitude_km, grid, physical, options)


@compiled
def _on_grid(
    guide: Waveguide,
    frequency_hz: Number,
    sines: Complex[Array, " s"],
    altitude_km: Float[Array, " z"],
    grid: Grid,
    physical: Bool[Array, ""],
    options: Options,
) -> Incidence:
    heights = heights_of(altitude_km)
    case = Case(guide, jnp.zeros((2, 3), complex), heights.source_km, frequency_hz)
    strata = sample_strata(guide, frequency_hz, grid, heights, options)

    def chunk(sine: Complex[Array, " s"]) -> Incidence:
        start, aloft = waves_aloft(strata, sine)
        column, basis = tabulate(strata, sine, start), jnp.eye(_CHUNK) + 0j
        descent = descend(column, basis, node=column.receiver_node)

        def field_of(on_ground: Complex[Array, "2 s"]) -> Complex[Array, "6 z s"]:
            at_nodes = at_recorded_nodes(column, descent, ascend(column, descent, on_ground))
            return at_heights(column, aloft, sine, basis, at_nodes)[0]

        within = product(column.to_receivers, descent.solutions)[:, :, :-1]
        above = wkb_admittance(guide, frequency_hz, jnp.maximum(altitude_km, grid.handover_km), sine)
        admittance = jnp.where(
            (altitude_km > grid.handover_km)[:, None], above, product(within[2:], inverse(within[:2]))
        )
        reflection = reflection_at(guide, admittance, altitude_km, sine)
        field = jax.vmap(field_of, 1)(incident_on_ground(descent.ground.admittance, sine))
        status = column_status(column, case, physical)
        return Incidence(admittance, reflection, field, status)

    chunks = in_blocks(jnp.pad(sines, (0, -len(sines) % _CHUNK), mode="edge"), _CHUNK)
    *matrices, statuses = jax.lax.map(jax.checkpoint(chunk, prevent_cse=False), chunks)
    admittance, reflection, field = (
        jnp.moveaxis(m, 0, -2).reshape(*m.shape[1:-1], -1)[..., : len(sines)] for m in matrices
    )
    return Incidence(admittance, reflection, field, merged(statuses))
