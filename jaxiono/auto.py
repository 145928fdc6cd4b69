"""Each point by the cheapest method that is right there.

The mode sum holds once the ray's foot is far enough from the source. Nearer, the plane-wave integral takes
over. The choice rests on geometry, so it does not move as a fit changes the medium.

The integral knows only the medium at the source. On a path of segments it therefore supplies what the mode
sum lacks in that medium, and the mode sum supplies what the changing medium does:

    F = F_modes(path) + share × exp(iφ) × (F_integral(source's medium) − F_modes(source's medium))

φ is the phase between the two mode sums, most of which comes from climbing different columns. Straight
over the source both sums are too wrong for their difference to count, so there the integral is *alone*.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Case
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.medium.constants import DB_PER_NEPER, SPEED_OF_LIGHT, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.permittivity import ray_drift_km
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import UNREACHED_KM, first_segment
from jaxiono.medium.waveguide import GeomagneticField, Waveguide
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number, as_leaf, is_traced, known, numpy_for
from jaxiono.results import TRUSTED_ERROR, Fields, judged
from jaxiono.spectral.bounds import CannotIntegrate, bounds_of
from jaxiono.spectral.decay import PATCH_RADIUS, TOP_OF_AIR_KM, diverges
from jaxiono.spectral.integral import Points, integrate_plane_waves
from jaxiono.spectral.receivers import sort_receivers
from jaxiono.spectral.sampling import MOST_WORK, NEAREST_KM, choose_sampling
from jaxiono.waves.direct import direct_reach_km
from jaxiono.waves.drift import LONGEST_DRIFT_KM

Guide = Waveguide | SegmentedWaveguide
Share = Float[np.ndarray, "*points"]

# The mode sum begins to count where the modes left out have lost this much, and k × distance is this large.
_LEFT_OUT_LOSS_DB, _FAR_FIELD_RAD = 55.0, 13.0
_MOST_PATCH_NEPERS = 8.0
_SEAM = 0.25  # the width over which one method gives way to the other, over its distance
_ERROR_ALONE = 0.03  # allowed for a change of medium between the source and a foot so near it
_MOST_WORK = MOST_WORK / 5  # nobody asked for the integral, so it is given less time


def _at_known_heights(function: Callable[..., Array], *arguments: Any) -> np.ndarray:
    with jax.ensure_compile_time_eval():
        return np.asarray(eqx.filter_jit(function)(*arguments))


def _nearness(case: Case, points: Points, options: Options) -> Share:
    """Each point's distance, over that at which the mode sum begins to count. Infinite if it is alone."""
    distance, altitude, bearing = points
    bounds, given = bounds_of(case, options), known(case.guide.geomagnetic)
    source_km, width_km = bounds.source_km[1], bounds.width_km[1]
    field = given or GeomagneticField(0, options.min_dip_deg, 0)
    drift = _at_known_heights(ray_drift_km, field, np.append(altitude, source_km))
    along_km, left_km = (drift[:, :-1] - drift[:, -1:]).reshape(2, *altitude.shape)
    drift_km = np.hypot(along_km, left_km)
    # With the field unknown, the foot may lie on any side.
    foot = distance - (drift_km if given is None else (along_km + 1j * left_km) * 1j ** (bearing / 90))
    # A foot far to one side of the path counts as near, since the modes are sought near the path's bearing.
    clearance_km = np.minimum(np.abs(foot), np.sqrt(2) * foot.real)

    k_low, k = (WAVENUMBER_PER_KM_PER_HZ * hz for hz in bounds.frequency_hz)
    # A patch favours the steep modes, which are those left out.
    loss_db = _LEFT_OUT_LOSS_DB + DB_PER_NEPER * min((k * width_km) ** 2 / 2, _MOST_PATCH_NEPERS)
    seam_km = max(1e3 * loss_db / options.max_attenuation_db_per_1000km, _FAR_FIELD_RAD / k_low)
    nearness = clearance_km / (seam_km + 0.6 * drift_km + PATCH_RADIUS * width_km)
    if source_km >= TOP_OF_AIR_KM and width_km > 0:
        direct_km = _at_known_heights(direct_reach_km, field, np.array(source_km), altitude)
        direct = distance / (1.1 * direct_km + PATCH_RADIUS * width_km)
        nearness = np.where(altitude >= TOP_OF_AIR_KM, np.minimum(nearness, direct), nearness)

    # Where the integral has no limit, the mode sum gives a flagged answer.
    from_source_km = np.hypot(distance, altitude - np.clip(altitude, *bounds.source_km))
    solvable = ((from_source_km >= NEAREST_KM) | (bounds.width_km[0] > 0)) & ~diverges(case, altitude)
    return np.where(solvable & (drift_km < LONGEST_DRIFT_KM), nearness, np.inf)


def _chosen(points: Points, share: Share) -> Points:
    """The points that have a share, as a row unless that is all of them."""
    if share.min() > 0:
        return points
    numpy = numpy_for(points)
    distance, altitude, bearing = (numpy.broadcast_to(values, share.shape)[share > 0] for values in points)
    return distance, altitude, bearing


def _affordable(case: Case, points: Points, options: Options) -> bool:
    try:
        choose_sampling(case, points[0], points[1], sort_receivers(*points), options, _MOST_WORK)
    except CannotIntegrate:
        return False
    return True


def _case_at_source(guide: Guide, source: Dipole, frequency_hz: Number) -> Case:
    """With no current, since the choice of method rests on geometry."""
    return Case(first_segment(guide), None, source.altitude_km, as_leaf(frequency_hz), source.width_km)  # type: ignore[arg-type]


def _across_the_seam(nearness: Share) -> Share:
    x = np.clip((1 + _SEAM - nearness) / _SEAM, 0, 1)
    return x * x * (3 - 2 * x)


def share_alone(
    guide: Guide, source: Dipole, frequency_hz: Number, points: Points, options: Options
) -> Share:
    """How far the integral stands alone: aloft, for feet within a quarter of the seam's distance."""
    case = _case_at_source(guide, source, frequency_hz)
    return _across_the_seam(4 * _nearness(case, points, options)) * (points[1] > TOP_OF_AIR_KM)


def spectral_share(
    guide: Guide,
    source: Dipole,
    frequency_hz: Number,
    distance_km: Number,
    altitude_km: Number,
    bearing_deg: Number,
    options: Options,
) -> Share:
    """The plane-wave integral's share of each point's field, from 0 to 1.

    If the integral would be too large, the seam is drawn in. If it cannot be sized at all, as for traced
    receivers, it has no share, and the mode sum flags the points that needed it.
    """
    nothing = np.zeros(np.broadcast_shapes(*map(np.shape, (distance_km, altitude_km, bearing_deg))))
    points = known(tuple(map(as_leaf, (distance_km, altitude_km, bearing_deg))))
    if points is None or (known(frequency_hz) is None and options.max_frequency_hz is None):
        return nothing
    case = _case_at_source(guide, source, frequency_hz)
    nearness = _nearness(case, points, options) + nothing
    for drawn_in in 1, 2, 4:
        share = _across_the_seam(drawn_in * nearness)
        if not share.any() or _affordable(case, _chosen(points, share), options):
            return share
    return nothing


def is_joined(guide: Guide) -> bool:
    return isinstance(guide, SegmentedWaveguide) and len(guide.start_km) > 1


def without_joins(guide: Guide) -> Guide:
    """The medium at the source, in the guide's own form so that it shares the guide's compilation."""
    if not is_joined(guide):
        return guide
    far_km = UNREACHED_KM * np.arange(len(guide.start_km))  # type: ignore[union-attr]
    return SegmentedWaveguide(guide.guides, far_km)  # type: ignore[union-attr]


def by_plane_waves(case: Case, points: Points, options: Options) -> Fields:
    """In the medium at the source. Points whose ray may have left the first segment are not trusted."""
    distance, altitude, bearing = points
    bearing = bearing.reshape((1,) * (distance.ndim - bearing.ndim) + bearing.shape)
    uniform = case._replace(guide=first_segment(case.guide))
    total = integrate_plane_waves(uniform, (distance, altitude, bearing), options)
    if is_joined(case.guide):
        beyond = _beyond(case.guide.start_km[1], uniform.guide.geomagnetic, distance, altitude)
        total = total._replace(error=jnp.where(beyond, jnp.inf, total.error))
    return judged(total)


@compiled
def _beyond(join_km: Number, field: GeomagneticField, distance_km: Number, altitude_km: Number) -> Array:
    return distance_km + jnp.hypot(*ray_drift_km(field, altitude_km)) > join_km


def _size(field: Complex[Array, "*points 6"]) -> Float[Array, "*points"]:
    return jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(field)).sum(-1))


def _field_and_error(fields: Fields, wanted: Array) -> tuple[Complex[Array, "*points 6"], Array]:
    """(E, 𝓗), which is 0 where it is not wanted or not a number, and its error in V/m."""
    field = jnp.concatenate([fields.electric, SPEED_OF_LIGHT * fields.magnetic], -1)
    field = jnp.where((wanted & jnp.isfinite(_size(field)))[..., None], field, 0)
    return field, jnp.where(jnp.isinf(fields.error_estimate), jnp.inf, fields.error_estimate * _size(field))


def _at_points(fields: Fields, place: Array) -> Fields:
    def taken(values: Array) -> Array:
        return values.reshape(-1, *values.shape[fields.trusted.ndim :])[place]

    return dataclasses.replace(
        jax.tree.map(taken, dataclasses.replace(fields, status=None)),  # type: ignore[arg-type]
        status=fields.status,
    )


@compiled
def _blended(
    modal: Fields,
    spectral: Fields,
    uniform: Fields | None,
    share: Array,
    alone: Array,
    places: tuple[Array, Array],
) -> Fields:
    by_modes, modal_error = _field_and_error(modal, share >= 0)
    by_waves, error = _field_and_error(_at_points(spectral, places[0]), share > 0)
    status, lacking = modal.status | spectral.status, by_waves - by_modes
    turn, error_alone = jnp.ones(1, complex), error + _ERROR_ALONE * _size(by_waves)
    if uniform is not None:
        at_source, source_error = _field_and_error(_at_points(uniform, places[1]), share > 0)
        agreement = (at_source.conj() * by_modes).sum(-1, keepdims=True)
        agreement = jnp.where(jnp.abs(agreement) > 1e-150, agreement, 1)
        turn = agreement / jnp.abs(agreement)
        status, lacking = status | uniform.status, turn * (by_waves - at_source)
        # What the mode sum lacks changes with the medium too, about as much as the sum itself does.
        change = _size(by_modes - turn * at_source)
        error += 2 * _size(lacking) * change / (_size(by_modes) + _size(at_source) + 1e-300)
        error += jnp.clip(jnp.nan_to_num(modal_error - source_error), 0, change)  # that of the joins

    field = by_modes + share[..., None] * lacking
    error = jnp.where(share < 1, (1 - share) * modal_error, 0) + jnp.where(share > 0, share * error, 0)
    # The phase between the mode sums goes out as the integral comes to stand alone.
    turned_back = alone[..., None] * jnp.angle(turn)
    field = (field + alone[..., None] * (turn * by_waves - field)) * jnp.exp(-1j * turned_back)
    error = jnp.where(alone < 1, (1 - alone) * error, 0) + jnp.where(alone > 0, alone * error_alone, 0)
    undefined = (share < 1) & ~jnp.isfinite(_size(modal.electric))
    field, error = jnp.where(undefined[..., None], jnp.nan, field), error / (_size(field) + 1e-300)
    phase_alone_deg = jnp.nan_to_num(modal.phase_error_deg - jnp.degrees(modal.error_estimate)).clip(0)
    status = dataclasses.replace(status, outside_validity=False)
    trusted = status.ok & (error <= TRUSTED_ERROR)
    return Fields(
        electric=field[..., :3],
        magnetic=field[..., 3:] / SPEED_OF_LIGHT,
        trusted=trusted,
        error_estimate=error,
        phase_error_deg=jnp.minimum(
            jnp.degrees(error + jnp.abs(turned_back[..., 0])) + (1 - share) * phase_alone_deg, 180
        ),
        status=status | Status(outside_validity=status.ok & ~trusted.all()),
    )


def blended(
    modal: Fields, spectral: Fields, share: Share, uniform: Fields | None = None, alone: Share | None = None
) -> Fields:
    """`modal` holds every point. The others hold every point too, or a row of those whose share is not 0.

    Where the medium changes along the path, `uniform` is the mode sum in the integral's own medium.
    """

    def place(fields: Fields) -> np.ndarray:
        held = (share > 0) | (fields.trusted.shape == share.shape)
        return np.maximum(np.cumsum(held) - 1, 0).reshape(share.shape)

    bare = [fields and dataclasses.replace(fields, modes=None) for fields in (modal, spectral, uniform)]
    field = _blended(
        *bare,
        share,
        np.zeros_like(share) if alone is None else alone,
        (place(spectral), place(uniform or spectral)),
    )
    return dataclasses.replace(field, modes=modal.modes)


def by_either(
    by_modes: Callable[[Case, Points, Options], Fields],
    case: Case,
    points: Points,
    share: Share,
    options: Options,
) -> Fields:
    """If the integral fails outside a trace, the mode sum alone gives a flagged answer."""
    if not share.any():
        return by_modes(case, points, options)
    at_source = case._replace(guide=without_joins(case.guide))
    spectral = by_plane_waves(at_source, _chosen(points, share), options)
    if not is_traced(spectral.status.ok) and not spectral.status.ok:
        return by_modes(case, points, options)
    if is_joined(case.guide):
        modal, uniform = (by_modes(each, points, options) for each in (case, at_source))
        return blended(modal, spectral, share, uniform)
    if share.min() == 1:
        return spectral
    # Points that the mode sum has no share in are moved away, or their feet would call for more bearings.
    distance_km = numpy_for(points).where(share < 1, points[0], points[0].max())
    return blended(by_modes(case, (distance_km, *points[1:]), options), spectral, share)
