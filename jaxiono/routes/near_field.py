"""Which receivers the plane-wave integral is for.

The mode sum holds once the ray's foot is far enough from the source. Nearer, the integral takes over. The
choice rests on geometry, so it does not move as a fit changes the medium.
"""

import contextlib
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxiono.case.case import Case, Points
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.medium.constants import DB_PER_NEPER, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.permittivity import ray_drift_km
from jaxiono.medium.stacking import first_segment
from jaxiono.medium.waveguide import GeomagneticField
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import Number, as_leaf
from jaxiono.routes.grouping import Routes, in_routes, labels
from jaxiono.routes.media import Medium, guide_of_route
from jaxiono.spectral.bounds import Bounds, CannotIntegrate, bounds_of
from jaxiono.spectral.decay import PATCH_RADIUS, TOP_OF_AIR_KM, diverges
from jaxiono.spectral.receivers import sort_receivers
from jaxiono.spectral.sampling import MOST_WORK, NEAREST_KM, choose_sampling
from jaxiono.waves.direct import direct_reach_km
from jaxiono.waves.drift import LONGEST_DRIFT_KM

Share = Float[np.ndarray, "*points"]

# The mode sum begins to count where the modes left out have lost this much, and k × distance is this large.
_LEFT_OUT_LOSS_DB, _FAR_FIELD_RAD = 55.0, 13.0
_MOST_PATCH_NEPERS = 8.0
_SEAM = 0.25  # the width over which one method gives way to the other, over its distance
_MOST_WORK = MOST_WORK / 5  # nobody asked for the integral, so it is given less time


class Integral(NamedTuple):
    """One plane-wave integral, in the medium at the start of a route.

    Attributes:
        frequency_hz: the route's own, if it has one.
        receivers: those that it serves, as indices into all the receivers, flattened.
        place: where each of them is among `points`, flattened.
    """

    route: int
    frequency_hz: float | None
    points: Points
    receivers: Int[np.ndarray, " served"]
    place: Int[np.ndarray, " served"]


class NearField(NamedTuple):
    """`share` is the integrals' weight at each receiver. If it is None, no modes are summed at all.

    `alone` is how far they take no account of the medium's change along a real path.
    """

    integrals: tuple[Integral, ...]
    share: Float[np.ndarray, "*points"] | None
    alone: Float[np.ndarray, "*points"]


@jax.core.eval_context()
def _nearness(case: Case, points: Points, bounds: Bounds, options: Options) -> Share:
    """Each point's distance, over that at which the mode sum begins to count. Infinite if it is alone."""
    distance, altitude, bearing = points
    source_km, width_km = bounds.source_km[1], bounds.width_km[1]
    field = bounds.field or GeomagneticField(0, options.min_dip_deg, 0)
    drift = np.asarray(ray_drift_km(field, np.append(altitude, source_km)))
    along_km, left_km = (drift[:, :-1] - drift[:, -1:]).reshape(2, *altitude.shape)
    drift_km = np.hypot(along_km, left_km)
    # With the field unknown, the foot may lie on any side.
    foot = distance - (drift_km if bounds.field is None else (along_km + 1j * left_km) * 1j ** (bearing / 90))
    # A foot far to one side of the path counts as near, since the modes are sought near the path's bearing.
    clearance_km = np.minimum(np.abs(foot), np.sqrt(2) * foot.real)

    k_low, k = (WAVENUMBER_PER_KM_PER_HZ * hz for hz in bounds.frequency_hz)
    # A patch favours the steep modes, which are those left out.
    loss_db = _LEFT_OUT_LOSS_DB + DB_PER_NEPER * min((k * width_km) ** 2 / 2, _MOST_PATCH_NEPERS)
    seam_km = max(1e3 * loss_db / options.max_attenuation_db_per_1000km, _FAR_FIELD_RAD / k_low)
    nearness = clearance_km / (seam_km + 0.6 * drift_km + PATCH_RADIUS * width_km)
    if source_km >= TOP_OF_AIR_KM and width_km > 0:
        direct_km = np.asarray(direct_reach_km(field, np.array(source_km), altitude))
        direct = distance / (1.1 * direct_km + PATCH_RADIUS * width_km)
        nearness = np.where(altitude >= TOP_OF_AIR_KM, np.minimum(nearness, direct), nearness)

    # Where the integral has no limit, the mode sum gives a flagged answer.
    from_source_km = np.hypot(distance, altitude - np.clip(altitude, *bounds.source_km))
    solvable = ((from_source_km >= NEAREST_KM) | (bounds.width_km[0] > 0)) & ~diverges(case, altitude)
    return np.where(solvable & (drift_km < LONGEST_DRIFT_KM), nearness, np.inf)


def _across_the_seam(nearness: Share) -> Share:
    x = np.clip((1 + _SEAM - nearness) / _SEAM, 0, 1)
    return x * x * (3 - 2 * x)


def _shares(case: Case, points: Points, options: Options) -> tuple[Share, Share]:
    """The integral's share of each point's field, from 0 to 1, and how far it stands alone there.

    If the integral would be too large, the seam is drawn in. If it cannot be sized at all, it has no share,
    and the mode sum flags the points that needed it.
    """
    for drawn_in in 1, 2, 4:
        with contextlib.suppress(CannotIntegrate):
            nearness = _nearness(case, points, bounds_of(case, options), options)
            share = _across_the_seam(drawn_in * nearness)
            if share.any():
                some = Points(*(values[share > 0] for values in points))
                choose_sampling(case, *some[:2], sort_receivers(*some), options, _MOST_WORK)
            # It is alone aloft, for feet within a quarter of the seam's distance.
            return share, _across_the_seam(4 * nearness) * (points.altitude_km > TOP_OF_AIR_KM) * (share == 1)
    return np.zeros(points.shape), np.zeros(points.shape)


def plan_near_field(
    routes: Routes,
    medium: Medium,
    source: Dipole,
    frequency_hz: Number | None,
    is_auto: bool,
    options: Options,
) -> NearField | None:
    """An integral for each frequency and each medium at the source. Unless it `is_auto`, they serve all."""
    # The integral's ray climbs the source's column, so it must be met elsewhere to have the same foot.
    rows, route = (routes.as_over_source or routes.receivers).flattened(), routes.route.ravel()
    keys = (np.zeros(len(routes)) if key is None else key for key in (routes.frequency_hz, routes.epoch))
    group = labels(*keys)[0][route]
    integrals, share, alone = [], np.ones(len(route)), np.zeros(len(route))
    for number in np.unique(group):
        served = np.flatnonzero(group == number)
        nearest = int(route[served[np.argmin(rows.distance_km[served])]])
        own_hz = None if routes.frequency_hz is None else float(routes.frequency_hz[nearest])
        if is_auto:
            guide = first_segment(guide_of_route(medium, routes, nearest, frequency_hz))
            case = Case(guide, None, source.altitude_km, as_leaf(own_hz or frequency_hz), source.width_km)
            share[served], alone[served] = _shares(case, element(rows, served), options)
            served = served[share[served] > 0]
        if served.size:
            points, place = in_routes(np.zeros_like(served), element(rows, served))
            integrals.append(Integral(nearest, own_hz, element(points, 0), served, place))
    shape, alone = routes.receivers.shape, alone * (routes.geography is not None)
    near = NearField(tuple(integrals), share.reshape(shape) if is_auto else None, alone.reshape(shape))
    return near if integrals else None
