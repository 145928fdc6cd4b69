"""Mode conversion at a join, by the overlap of a field with the next segment's adjoint modes (10, 11):

    ⟨f̃, f⟩ = ∫ (a/r) (E_y 𝓗̃_z − E_z 𝓗̃_y + Ẽ_y 𝓗_z − Ẽ_z 𝓗_y) dr          c′_n = ⟨f̃′_n, Σ c_m f_m⟩ / N′_n

The whistler never decays, but its part oscillates, so each mode is faded out where its damped wave has died.
Reflection at the join is left out.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.permittivity import ground_permittivity
from jaxiono.medium.waveguide import Ground
from jaxiono.numerics.arithmetic import smooth_step, square_root, squared_magnitude, stored
from jaxiono.numerics.interpolation import dots, packed, unpacked
from jaxiono.numerics.lookup import pick, taken
from jaxiono.numerics.matrices import inverse_of_first
from jaxiono.numerics.numbers import Number
from jaxiono.waves.grid import OVERLAP_TOP_KM, Grid, node_below
from jaxiono.waves.strata import Strata
from jaxiono.waves.tmatrix import (
    as_row,
    of_adjoint_guide,
    radius_ratio,
    six_components,
    t_times,
)

# All segments share these heights: Gauss's points in a few panels, closest together in the D region.
_PANELS = (0, 60, 40), (60, 108, 48), (108, 150, 14), (150, OVERLAP_TOP_KM, 9)


def _gauss(bottom_km: float, top_km: float, count: int) -> Float[np.ndarray, "2 count"]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return np.array([[bottom_km], [0]]) + (top_km - bottom_km) / 2 * np.array([points + 1, weights])


# The first stands for the ground's own part of the integral.
_HEIGHTS_KM, _WEIGHTS_KM = np.hstack([np.zeros((2, 1)), *(_gauss(*panel) for panel in _PANELS)])
_LEAST_SHARE_IN_GUIDE = 0.1
# A mode whose integrand on the ground is under this share of its greatest is detached from the Earth.
_DETACHED, _NEAR_GROUND_KM = 0.01, 5.0
_MOST_SHARE_OF_OTHERS, _UNSEEN_POWER, _SETTLED = 0.3, 16, 3e-3


class CrossSection(NamedTuple):
    """The modes over the guide's height. The integrand is `mode` · `adjoint`."""

    mode: Complex[Array, "m 4 z"]  # (E_y, E_z, 𝓗_y, 𝓗_z)
    adjoint: Complex[Array, "m 4 z"]  # (𝓗̃_z, −𝓗̃_y, −Ẽ_z, Ẽ_y) a/r
    norm: Complex[Array, " m"]  # N. For a mode that is ducted in the E valley, most of it lies above the fade
    detached: Bool[Array, " m"]


class OverlapRule(NamedTuple):
    """Cubic Hermite interpolation from the nodes of one segment's grid to the shared heights."""

    ends: Int[Array, "2 z"]  # the nodes above and below
    of_values: Float[Array, "2 z"]
    of_slopes: Complex[Array, "2 z"]  # times T e
    # The reduced permittivity of the guide and of its adjoint: at those nodes, and at the heights themselves.
    reduced_at_ends: Complex[Array, "3 3 2 2 z"]
    reduced: Complex[Array, "3 3 2 z"]
    radius_ratio_at_ends: Float[Array, "2 z"]
    radius_ratio: Float[Array, " z"]
    in_guide: Bool[Array, " z"]
    under_ground: Complex[Array, "4 z"]  # the factor for each component: E_z is 1/ε_g of its value above


def _ends(grid: Grid) -> tuple[Float[Array, " z"], Int[Array, "2 z"]]:
    within_km = jnp.minimum(_HEIGHTS_KM, grid.overlap_fade_km[1])
    return within_km, node_below(grid, within_km) - np.array([[1], [0]])


def overlap_heights_km(grid: Grid) -> Float[Array, "3 z"]:
    """The nodes above and below each of the shared heights, and those heights."""
    within_km, ends = _ends(grid)
    return jnp.vstack([pick(grid.altitude_km, ends), within_km])


def overlap_rule(strata: Strata, guide_height_km: Number) -> OverlapRule:
    """The strata must hold the `overlap_heights_km`."""
    guide, frequency_hz, grid = strata.guide, strata.frequency_hz, strata.grid
    (within_km, ends), ends_km, reduced = _ends(grid), strata.also.altitude_km[:2], strata.also.reduced
    length_km = ends_km[::-1] - ends_km
    x = (within_km - ends_km) / length_km
    fade = smooth_step((grid.overlap_fade_km[1] - _HEIGHTS_KM) / (jnp.diff(grid.overlap_fade_km) + 1e-9))
    reduced = stored(jnp.stack([reduced, of_adjoint_guide(reduced)], 2))
    is_vertical_electric = (np.arange(4) == 1)[:, None] & (_HEIGHTS_KM == 0)
    return OverlapRule(
        ends=ends,
        of_values=fade * (1 + 2 * x) * (1 - x) ** 2,
        of_slopes=fade * x * (1 - x) ** 2 * 1j * WAVENUMBER_PER_KM_PER_HZ * frequency_hz * length_km,
        reduced_at_ends=reduced[:, :, :, :2],
        reduced=reduced[:, :, :, 2],
        radius_ratio_at_ends=radius_ratio(guide, ends_km),
        radius_ratio=radius_ratio(guide, _HEIGHTS_KM),
        in_guide=guide_height_km > _HEIGHTS_KM,
        under_ground=jnp.where(is_vertical_electric, 1 / ground_permittivity(guide.ground, frequency_hz), 1),
    )


def cross_section(
    rule: OverlapRule,
    sine: Complex[Array, " m"],
    at_nodes: Complex[Array, "nodes 2 4 m"],
    norm: Complex[Array, " m"],
) -> CrossSection:
    """From e and the adjoint row w at the nodes."""
    e, w = taken(at_nodes, rule.ends).transpose(2, 3, 0, 4, 1)
    at_ends, sine = stored(jnp.stack([e, as_row(w)], 1)), sine[:, None]
    slopes = t_times(rule.reduced_at_ends[..., None, :], rule.radius_ratio_at_ends[:, None] * sine, at_ends)
    between = (rule.of_values[:, None] * at_ends + rule.of_slopes[:, None] * slopes).sum(2)
    six = six_components(rule.reduced[..., None, :], rule.radius_ratio * sine, between)
    mode, adjoint = jnp.concatenate([six[1:3], six[4:]]).transpose(1, 2, 0, 3) * rule.under_ground
    adjoint = adjoint[:, ::-1] * np.array([[1], [-1], [-1], [1]]) * rule.radius_ratio
    # Under a level field a wave can be trapped at a resonance high in the plasma. The guide never excites it.
    integrand = stored((mode * adjoint).sum(1))
    size = jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(integrand)))
    trapped = size @ (_WEIGHTS_KM * rule.in_guide) < _LEAST_SHARE_IN_GUIDE * size @ _WEIGHTS_KM
    # The `norm` comes from a residue on the ground, which for a detached mode is lost in its own error.
    detached = size[:, _HEIGHTS_KM < _NEAR_GROUND_KM].max(-1) < _DETACHED * size.max(-1)
    norm = jnp.where(detached & ~trapped, unpacked(_WEIGHTS_KM @ packed(integrand.T)), norm)
    return CrossSection(mode, jnp.where(trapped[:, None, None], 0, adjoint), norm, detached)


def ground_root(ground: Ground, frequency_hz: Number) -> Complex[Array, ""]:
    """k q_g for a grazing wave, per km. The ground's part of an overlap is too small to need each mode's."""
    return (
        WAVENUMBER_PER_KM_PER_HZ * frequency_hz * square_root(ground_permittivity(ground, frequency_hz) - 1)
    )


class Conversion(NamedTuple):
    matrix: Complex[Array, "n m"]  # c′ = C c
    missed: Float[Array, ""]  # the part of the arriving field that no mode takes up, over the rest
    settled: Bool[Array, ""]


def no_modes(count: int) -> Complex[np.ndarray, "m 4 z"]:
    return np.zeros((count, 4, len(_HEIGHTS_KM)), complex)


def converted(
    before: Complex[Array, "m 4 z"],
    amplitude: Complex[Array, " m"],
    section: CrossSection,
    ground_roots: Complex[Array, " 2"],
    count: Int[Array, ""],
) -> Conversion:
    """From the first `count` modes `before` a join to those after it, judged for a field of this `amplitude`.

    Under the quadrature the modes are not quite orthogonal. Solving for their overlaps removes that error,
    so that a join between equal segments changes nothing. It has settled if what is left over would add
    nothing more to the modes.
    """
    weights = _WEIGHTS_KM + (_HEIGHTS_KM == 0) * 1j / (ground_roots + ground_roots[1])[:, None]
    both = (jnp.stack([before, section.mode]) * weights[:, None, None]).reshape(2 * len(before), -1)
    adjoint, norm = section.adjoint.reshape(len(before), -1), jnp.where(section.norm == 0, 1, section.norm)
    overlaps, own = jnp.split(dots(adjoint, both) * (1 / norm)[:, None], 2, 1)
    # A mode that is ducted above the fade shows only its tail, which the guide's own modes nearly make up.
    # Its true norm keeps it from taking their share. One that passed for detached has none, and is dropped.
    fixed, others = jax.lax.stop_gradient(own), 1 - np.eye(len(own))
    is_kept = ~section.detached | (jnp.abs((fixed * fixed.T * others).sum(1)) < _MOST_SHARE_OF_OTHERS)
    overlaps, own = overlaps * is_kept[:, None], own * is_kept[:, None]
    unseen = jnp.maximum(1 - squared_magnitude(jnp.diagonal(own)), 0) ** _UNSEEN_POWER
    matrix = dots(inverse_of_first(count, own + jnp.diag(unseen)), overlaps.T)

    steps, amplitude, before, after = jax.lax.stop_gradient(
        (jnp.stack([matrix, unseen[:, None] * matrix]), amplitude, before[:, :2], section.mode[:, :2])
    )
    arriving = (amplitude[:, None, None] * before).sum(0)
    taken, last = (stored((steps * amplitude).sum(-1))[..., None, None] * after).sum(1)
    electric = jnp.stack([arriving, taken, arriving - taken, last])
    whole, kept, left_over, unsettled = jnp.sqrt(squared_magnitude(electric).sum(1) @ _WEIGHTS_KM)
    return Conversion(matrix, left_over / (kept + 1e-6 * whole + 1e-300), unsettled <= _SETTLED * whole)
