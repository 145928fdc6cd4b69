"""Power through spheres round the Earth, by Parseval's theorem.

Power is not analytic in S₀, so this integral must run along the real axis, just under the modes' poles.
But the mode function D is smooth, and so is |D|² × any product of fields. Both are sampled coarsely and
interpolated, which leaves only the sharp 1/|D|² to be summed finely.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.dipole import both_turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.medium.constants import AIR_KM, VACUUM_IMPEDANCE, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import surely, xp
from jaxiono.spectral.bounds import CannotIntegrate, bounds_of, outside
from jaxiono.spectral.contour import CHUNK
from jaxiono.spectral.decay import TOP_OF_AIR_KM, decayed_sine, diverges, last_mode, patch_sine
from jaxiono.spectral.spectrum import PlaneWaves, over_plane_waves, standard_heights
from jaxiono.waves.direct import in_plasma
from jaxiono.waves.tmatrix import radius_ratio

_NODES = np.polynomial.legendre.leggauss(16)[0]
_FINE = 1024
_AZIMUTHS = 16
_GUIDE_HEIGHT_KM = 100.0
_PANEL_PHASE = 5.0


class Products(NamedTuple):
    """Integrals of F_i F_j*/(2 Z₀) over whole spheres, in W, for F = (E, 𝓗) on the axes of bearing 0."""

    at_altitudes: Complex[Array, "z 6 6"]
    leaving_upward_w: Float[Array, ""]  # through the sphere just above the source
    leaving_downward_w: Float[Array, ""]  # and just below it
    into_ground_w: Float[Array, ""]
    error: Float[Array, ""]  # relative, in the power that leaves
    status: Status


def upward_flux(products: Complex[Array, "*z 6 6"]) -> Float[Array, "*z"]:
    return (products[..., 0, 4] - products[..., 1, 3]).real


def _panel_edges(k: float, poles: float, end: float, by_patch: float, fineness: int) -> np.ndarray:
    """Panels over which the mode function turns or grows by little, with one edge at the last mode."""
    step = min(_PANEL_PHASE / (2 * k * _GUIDE_HEIGHT_KM), 0.15) / fineness
    steep = np.sqrt(1 - np.linspace(1, 0, math.ceil(1 / step) + 1) ** 2)
    slow = np.hypot(1, np.linspace(0, math.sqrt(poles**2 - 1), math.ceil(math.sqrt(poles**2 - 1) / step) + 1))
    # A wide patch radiates only the steepest waves.
    within_patch = np.linspace(0, by_patch, 5)[1:] if by_patch < 1 else np.zeros(0)
    edges = np.unique(np.r_[0, steep[1] / 2, steep[1:], slow[1:], within_patch])
    per_chunk = CHUNK // len(_NODES)
    tail = max(math.ceil(fineness * math.log(end / poles) / 0.2), 1)
    tail += -(len(edges) - 1 + tail) % per_chunk
    return np.r_[edges, np.geomspace(poles, max(end, 1.01 * poles), tail + 1)[1:]]


def _weights(waves: PlaneWaves) -> tuple[Float[Array, " s"], Float[Array, " s"]]:
    """Weights for S₀ dS₀ that are exact for a polynomial over |D|², and those of a coarser rule.

    That has half the fine points, and leaves out the polynomial's last two terms.
    """
    middles = (np.arange(_FINE) + 0.5) / _FINE * np.pi
    vandermonde = np.polynomial.legendre.legvander
    terms = vandermonde(-np.cos(middles), len(_NODES) - 1)
    to_terms = np.linalg.inv(vandermonde(_NODES, len(_NODES) - 1))
    basis, coarser_basis = terms @ to_terms, terms[::2, :-2] @ to_terms[:-2]
    sine, values = (x.reshape(-1, len(_NODES)) for x in (waves.sine.real, waves.mode_function))
    values /= jnp.abs(jax.lax.stop_gradient(values)).max(-1, keepdims=True)
    half_width = (sine[:, -1:] - sine[:, :1]) / (2 * _NODES[-1])
    sharp = half_width * np.pi / _FINE * np.sin(middles) / squared_magnitude(values @ basis.T)
    smooth = sine * squared_magnitude(values)
    return (smooth * (sharp @ basis)).ravel(), (2 * smooth * (sharp[:, ::2] @ coarser_basis)).ravel()


def _products_by_panel(case: Case, waves: PlaneWaves) -> tuple[Array, Array, Array]:
    """The first two heights are the source's and the ground.

    Returns:
        The products at the other heights; each panel's upward flux just above the source, just below it and
        on the ground; and the rule's error in the first of those.
    """
    weights, coarser = _weights(waves)
    above = waves.field[:, 0]
    below = above - jnp.tensordot(np.eye(6)[:, [0, 1, 3, 4]], waves.jump, 1)
    ground = jnp.where(case.source_km > 0, waves.field[:, 1], below)
    field = both_turned(waves.field[:, 2:], -waves.angle_rad)
    products = jnp.einsum("izs,jzs,s->zij", field, field.conj(), weights)
    flux = jnp.stack([(f[0] * f[4].conj() - f[1] * f[3].conj()).real for f in (above, below, ground)])
    by_panel = (flux * weights).reshape(3, -1, len(_NODES)).sum(-1)
    return products, by_panel, flux[0] @ (weights - coarser)


@compiled
def _totals(
    case: Case, digests: tuple[Array, ...], slow: Array, frequency_hz: Array, status: Status, tolerance: float
) -> Products:
    """`slow` marks the panels beyond the last mode."""
    per_m = 1e-3 * WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * radius_ratio(case.guide, case.source_km)
    products, by_panel, error = (per_m**2 / (4 * np.pi * VACUUM_IMPEDANCE * _AZIMUTHS) * x for x in digests)
    above, below, ground = by_panel.sum(1).swapaxes(0, 1)
    # Under an antenna, slow waves only heat the ground: without limit, if it is a point on the ground.
    # A patch aloft loses power to them in the plasma, and its spectrum must have ended.
    plasma = in_plasma(case.guide, case.frequency_hz, case.source_km)
    whole = plasma | ((case.source_km >= TOP_OF_AIR_KM) & (case.width_km > 0))
    upward, downward = above.sum(), -(below * (whole | ~slow)).sum()
    error = jnp.abs(error).sum() + 10 * whole * jnp.abs(above - below)[-1, -1]
    error = jax.lax.stop_gradient(error / (upward + downward + 1e-300))
    status |= Status(
        invalid_input=plasma & (case.width_km == 0),
        capacity_exceeded=outside(case.frequency_hz, frequency_hz),
        integration_failed=~(jnp.abs(error) <= 20 * tolerance),
    )
    return Products(products.sum((0, 1)), upward, downward, -(ground * ~slow).sum(), error, status)


def field_products(case: Case, altitude_km: Float[Number, " z"], options: Options) -> Products:
    """Outside a trace, the panels are made finer, twice at most, while the estimated error asks for it."""
    if diverges(case, case.source_km).any():
        raise CannotIntegrate(
            "a point source in the plasma radiates without limit, along the resonance cone: give the source "
            "a width_km"
        )
    bounds = bounds_of(case, options)
    k_low, k = (WAVENUMBER_PER_KM_PER_HZ * hz for hz in bounds.frequency_hz)
    poles, raised = last_mode(k_low), bounds.source_km[1] > TOP_OF_AIR_KM
    # Power decays twice as fast as a field. That leaves room for a source above the ground.
    end = decayed_sine(k_low, TOP_OF_AIR_KM, options.tolerance)
    by_patch = patch_sine(k_low, math.sqrt(2) * bounds.width_km[0], bounds.source_km[1], options.tolerance)
    if bounds.width_km[0] > 0 and bounds.source_km[1] > AIR_KM:
        end = by_patch

    heights_km = standard_heights(xp.hstack([case.source_km, 0.0, altitude_km]))
    for fineness in 1, 3, 9:
        edges = _panel_edges(k, poles, end, by_patch, fineness)
        middles = (edges[1:] + edges[:-1]) / 2
        sines = (middles[:, None] + np.diff(edges)[:, None] / 2 * _NODES).reshape(-1, CHUNK) + 0j
        digests, status = over_plane_waves(
            _products_by_panel, case, sines, _AZIMUTHS, np.array(poles), heights_km, options, raised
        )
        slow = (middles > poles).reshape(len(sines), -1)
        totals = _totals(case, digests, slow, np.array(bounds.frequency_hz), status, options.tolerance)
        if not surely(status.ok & (totals.error > 5 * options.tolerance)):
            break
    return totals._replace(at_altitudes=totals.at_altitudes[: len(altitude_km)])
