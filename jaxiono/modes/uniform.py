"""The modes of one uniform segment, and their fields at the receivers' heights."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options, mode_slots
from jaxiono.case.status import Status
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.modes.adjoints import modes_and_adjoints, norms
from jaxiono.modes.conversion import CrossSection, cross_section, overlap_rule
from jaxiono.modes.outline import Outline
from jaxiono.modes.panels import search
from jaxiono.modes.region import first_panels, resolution
from jaxiono.modes.residues import circles, pairs, poles_from_circles, poles_from_pairs
from jaxiono.modes.result import Modes, attenuation
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.derivatives import centre_of_expansion
from jaxiono.numerics.interpolation import lagrange_basis
from jaxiono.numerics.loops import kept
from jaxiono.numerics.matrices import product
from jaxiono.numerics.tracing import held_constant
from jaxiono.numerics.vectorising import at_once, scan_modes
from jaxiono.waves.column import Column, column_status, table_sines, tabulate
from jaxiono.waves.penetrating import at_other_sines, waves_aloft
from jaxiono.waves.response import at_heights, jump_at_node, mode_function, respond, source_jump
from jaxiono.waves.riccati import descend
from jaxiono.waves.strata import Strata

# A jump that excites every mode, for segments that have no source.
_ANY_JUMP = np.array([[1.0], [0.37 + 0.21j], [0.0], [0.0]])


class Solution(NamedTuple):
    """In arrays padded to whole groups."""

    modes: Modes
    residues: Complex[Array, "modes z 6"]  # of r × (E, 𝓗)
    error: Float[Array, "modes z"]  # relative, from the way above the handover
    cross_section: CrossSection | None
    limit: Float[Array, ""]  # every mode up to this attenuation is there


def slots_for(options: Options) -> int:
    """The length of a `Solution`'s arrays."""
    width = at_once().modes
    return width * math.ceil(mode_slots(options, options.max_frequency_hz) / width)


def tm_fraction(
    case: Case, sine: Complex[Array, " m"], on_ground: Complex[Array, "2 2 m"]
) -> Float[Array, " m"]:
    """|𝓗_y|²/(|𝓗_y|² + |𝓗_x/C|²) on the ground. At grazing, the Earth's curvature keeps C from vanishing."""
    along, tm = squared_magnitude(on_ground).sum(1)
    ka = WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * case.guide.earth_radius_km
    te = along / jnp.sqrt(squared_magnitude(1 - sine**2) + (2 / ka) ** (4 / 3))
    return tm / jnp.where(te + tm > 0, te + tm, 1)


def _on_circles(
    centre: tuple[Array, Array], column: Column, radius: Float[Array, " m"], valid: Bool[Array, " m"]
) -> tuple[Array, Array]:
    """The roots and κ, from a circle round each. Only second derivatives need them."""
    around = circles(centre[0], radius)
    values = mode_function(column, around, descend(column, lagrange_basis(column.sines, around)).ground)
    pole = poles_from_circles(centre[0], radius, valid, values)
    return pole.sine, pole.curvature


def solve_segment(
    case: Case,
    outline: Outline,
    strata: Strata,
    options: Options,
    has_source: Bool[Array, ""] | None = None,
) -> Solution:
    """The residues of the response to the source.

    For one of several segments, say whether it `has_source`. It then gets a cross-section too, and with no
    source the size of each mode is arbitrary.
    """
    guide, frequency_hz, grid, heights = case.guide, case.frequency_hz, strata.grid, strata.heights
    sines = table_sines(outline.region, options)
    wkb_admittance, aloft = waves_aloft(strata, sines, often_low=has_source is not None or heights.unknown)
    column = tabulate(strata, sines, wkb_admittance)

    capacity = slots_for(options)
    panels = first_panels(outline.region, outline.guide_phase, options)
    found = kept(search(held_constant(column), *panels, outline.guide_phase, 2 * capacity))
    # The limit comes down to the first mode that has no slot.
    loss = attenuation(found.sine, held_constant(frequency_hz))
    limit = jnp.minimum(outline.limit, loss[jnp.minimum(mode_slots(options, frequency_hz), capacity)])
    valid = loss[:capacity] < limit
    estimate = jnp.where(valid, found.sine[:capacity], outline.region.centre)
    rule = None if has_source is None else overlap_rule(strata, outline.height_km)

    def refine(_: None, group: tuple[Array, ...]) -> tuple[None, tuple]:
        estimate, curvature, radius, valid = group
        estimate, curvature = centre_of_expansion((estimate, curvature), _on_circles, column, radius, valid)
        around = pairs(estimate, radius)
        basis = lagrange_basis(sines, around)
        aloft_around = at_other_sines(aloft, sines, basis) if aloft and heights.raised else None
        jump = jump_at_node(column, aloft_around, basis, source_jump(case, *column.at_source(around)))
        if has_source is not None:
            jump = jnp.where(has_source, jump, _ANY_JUMP)
        response = respond(column, around, basis, jump)
        pole = poles_from_pairs(estimate, curvature, radius, valid, response.mode_function)
        # (𝓗_x, 𝓗_y) on the ground for a unit step in E_x or E_y there
        on_ground = pole.residue(product(response.descent.ground.admittance, response.resolvent))
        by_mode = (jnp.moveaxis(x, -1, 0) for x in (pole.residue(response.at_nodes), on_ground))
        section = None
        if rule is not None:
            at_nodes = modes_and_adjoints(column, around, response, pole)
            section = cross_section(rule, pole.sine, at_nodes, norms(column, at_nodes, on_ground))
        return None, (pole.sine, pole.converged, *by_mode, section)

    curvature = jnp.where(valid, found.curvature[:capacity], 0)
    by_mode = estimate, curvature, resolution(estimate, outline.guide_phase, curvature), valid
    *refined, sections = scan_modes(valid.sum(), refine, None, by_mode)[1]
    sine, converged, at_nodes, on_ground = (jnp.moveaxis(x, 0, -1) for x in kept(refined))
    sine = jnp.where(valid, sine, estimate)
    basis = lagrange_basis(sines, sine)
    residues, error = at_heights(column, aloft and at_other_sines(aloft, sines, basis), sine, basis, at_nodes)

    status = column_status(column, case, outline.physical) | Status(
        capacity_exceeded=(found.total > 2 * capacity) | (limit < outline.least_limit),
        search_incomplete=~found.complete | jnp.any(valid & ~converged),
    )
    modes = Modes(
        sine=sine,
        valid=valid,
        tm_fraction=tm_fraction(case, sine, on_ground),
        excitation_per_km=2j * WAVENUMBER_PER_KM_PER_HZ * frequency_hz * sine**3 * on_ground[1, 0],
        frequency_hz=jnp.asarray(frequency_hz),
        earth_radius_km=jnp.asarray(guide.earth_radius_km),
        start_altitude_km=grid.start_km,
        penetration_altitude_km=grid.penetration_km,
        status=status,
    )
    section = None if rule is None else kept(sections, "large")
    return Solution(modes, residues.transpose(2, 1, 0), error.T, section, limit)
