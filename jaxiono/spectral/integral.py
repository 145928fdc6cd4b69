"""F = ((ka)²/(2π b r)) √(θ/sin θ) Σ_m iᵐ e^(imφ) ∫ f_m J_m(ka S₀ θ) S₀ dS₀, at any receivers."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Case, Points, Synthesis
from jaxiono.case.dipole import both_turned
from jaxiono.case.options import Options
from jaxiono.case.status import Status, merged
from jaxiono.case.validation import plausible_density
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.devices import working_bytes
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.loops import element
from jaxiono.numerics.stages import for_each
from jaxiono.numerics.tracing import on_host, surely
from jaxiono.numerics.vectorising import mapped
from jaxiono.spectral.bounds import CannotIntegrate, outside
from jaxiono.spectral.decay import PATCH_RADIUS, crossing, diverges
from jaxiono.spectral.receivers import SortedReceivers, sort_receivers
from jaxiono.spectral.sampling import Sampling, choose_sampling, with_twice_the_azimuths
from jaxiono.spectral.spectrum import PlaneWaves, over_plane_waves, standard_heights
from jaxiono.spectral.transform import Vectorised, between_rings, bytes_a_ring_block, on_rings, rings
from jaxiono.waves.direct import NEEDS_WIDTH, both_in_plasma
from jaxiono.waves.tmatrix import radius_ratio


class _AtHeights(NamedTuple):
    """The receivers, height by height."""

    altitude_km: Float[Array, " z"]
    radii_km: Float[Array, "z r"]
    ring: Array  # each point's place among the radii
    angle_rad: Float[Array, "z p"]  # φ


class _Sums(NamedTuple):
    """The sum over m of the integral over S₀."""

    field: Complex[Array, "z p 6"]
    error: Float[Array, "z p"]
    azimuth_error: Float[Array, "z p"]  # relative: what more azimuths would cure


def _on_fixed_axes(_: Case, waves: PlaneWaves) -> tuple[Complex[Array, "z s 6"], Float[Array, "2 z"]]:
    """The fields, and the totals of their errors and of their sizes."""
    size = jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(waves.field)).sum(0))
    field = jnp.moveaxis(both_turned(waves.field, -waves.angle_rad), 0, -1)
    return field, jnp.stack([size * waves.error, size]).sum(-1)


@compiled
def _transformed(
    spectra: Complex[Array, "chunks azimuths z s 6"],
    totals: Float[Array, "chunks azimuths 2 z"],
    receivers: _AtHeights,
    source: Case,
    sampling: Sampling,
    tolerance: float,
    vectorised: Vectorised,
) -> _Sums:
    k, table_km = WAVENUMBER_PER_KM_PER_HZ * source.frequency_hz, sampling.table_km
    memory = vectorised.working_bytes

    def height(inputs: tuple[Array, Array, _AtHeights]) -> _Sums:
        spectrum, error_aloft, (altitude_km, own_km, ring, angle) = inputs
        radii_km = own_km if table_km is None else table_km
        windowed = crossing(source.source_km, source.width_km, altitude_km, jnp).all_in_air
        clear_km = windowed * jnp.maximum(radii_km - PATCH_RADIUS * source.width_km, 0)
        circles = rings(
            spectrum, sampling.contour, sampling.last_mode, k * radii_km, k * clear_km, tolerance, vectorised
        )
        if table_km is None:
            field = on_rings(circles.harmonics, ring, angle, memory)
        else:
            row = own_km[ring] / table_km[1]
            field, ring = between_rings(circles.harmonics, row, angle, memory), jnp.round(row).astype(int)
        size = jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(field)).sum(-1))
        # The quadratures' errors do not share the field's nulls round a ring.
        error = (circles.sine_error + circles.azimuth_error)[ring] + size * (error_aloft + tolerance)
        azimuth_error = (circles.azimuth_error / (circles.size + 1e-300))[ring]
        return _Sums(both_turned(field.T, angle).T, error, azimuth_error)

    errors, sizes = totals.sum((0, 1))
    radii = receivers.radii_km.shape[1] if table_km is None else len(table_km)
    bytes_a_height = len(spectra) * (radii / 32 + 1) * bytes_a_ring_block(vectorised)
    bytes_a_height += 200 * sampling.azimuths * receivers.ring.shape[1]
    by_height = jnp.moveaxis(spectra, 2, 0), errors / (sizes + 1e-300), receivers
    return mapped(height, by_height, memory / bytes_a_height)


def _vectorised(sampling: Sampling) -> Vectorised:
    # More angles than the order and the argument together leave the Bessel functions no aliases.
    needed = 1.05 * sampling.widest_phase + sampling.azimuths + 32
    return Vectorised(working_bytes(), 2 ** math.ceil(math.log2(needed)) if working_bytes() else 0)


@compiled
def _scaled(case: Case, points: Points, sampling: Sampling, sums: _Sums, status: Status) -> Synthesis:
    distance_km, altitude_km, _ = points
    k_per_m, angle = (
        1e-3 * WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz,
        distance_km / case.guide.earth_radius_km,
    )
    factor = radius_ratio(case.guide, case.source_km) * radius_ratio(case.guide, altitude_km)
    factor = k_per_m**2 / (2 * np.pi) * factor / jnp.sqrt(jnp.sinc(angle / np.pi))
    # Past a quarter of the way round, the wave that goes the long way may count.
    defined = (angle < np.pi / 2) & plausible_density(case.guide, altitude_km)
    defined &= (case.width_km > 0) | ~both_in_plasma(case, altitude_km)
    error = jnp.where(defined, jax.lax.stop_gradient(factor * sums.error), jnp.inf)
    unplanned = outside(case.frequency_hz, sampling.frequency_hz) | outside(distance_km, sampling.distance_km)
    status |= Status(capacity_exceeded=unplanned)
    return Synthesis(sums.field * factor[..., None], error, jnp.zeros_like(error), status)


def integrate_sampled(
    case: Case, points: Points, receivers: SortedReceivers, sampling: Sampling, options: Options
) -> tuple[Synthesis, Float[Array, ""]]:
    """The field, and the largest relative error that more azimuths would cure."""
    distance_km, altitude_km, bearing_deg = (values.ravel() for values in points)
    by_height = _AtHeights(
        altitude_km[receivers.altitude],
        distance_km[receivers.distance],
        receivers.point_radius,  # type: ignore[arg-type]
        -np.pi / 180 * bearing_deg[receivers.point_bearing],
    )

    def group(some: _AtHeights) -> tuple[_Sums, Status]:
        heights_km = standard_heights(some.altitude_km)
        waves = sampling.contour.sine, sampling.azimuths, sampling.last_mode
        digests, status = over_plane_waves(_on_fixed_axes, case, *waves, heights_km, options, sampling.raised)
        spectra, totals = digests[0][:, :, : len(some.ring)], digests[1][..., : len(some.ring)]
        source = case._replace(guide=None)
        settings = sampling._replace(raised=False), options.tolerance, _vectorised(sampling)
        return _transformed(spectra, totals, some, source, *settings), status

    heights, at_once = len(receivers.altitude), sampling.heights_at_once
    groups = np.minimum(np.arange(heights + -heights % at_once), heights - 1).reshape(-1, at_once)
    sums, statuses = for_each(group, element(by_height, groups))
    sums = jax.tree.map(lambda x: taken(x.reshape(-1, *x.shape[3:]), receivers.place), sums)
    return _scaled(case, points, sampling, sums, merged(statuses)), sums.azimuth_error.max()


def integrate_plane_waves(case: Case, points: Points, options: Options) -> Synthesis:
    """Outside a trace, the azimuths are doubled, twice at most, while the estimated error asks for it."""
    if diverges(case, points[1]).any():
        raise CannotIntegrate(NEEDS_WIDTH)
    receivers = sort_receivers(*points)
    sampling = choose_sampling(case, points[0], points[1], receivers, options)
    for _ in range(3):
        total, error = on_host(integrate_sampled(case, points, receivers, sampling, options))
        if not surely(total.status.ok & (error > 10 * options.tolerance)):
            break
        sampling = with_twice_the_azimuths(sampling)
    return total
