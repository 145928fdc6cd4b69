"""Which receivers the plane-wave integral is for. It sizes its grids from their values, before any trace."""

import warnings
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxiono.auto import share_alone, spectral_share
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.case.status import ValidityWarning
from jaxiono.numerics.numbers import Number, is_traced
from jaxiono.routes.constants import Constant
from jaxiono.routes.grouping import Points, Routes, labels, packed
from jaxiono.routes.media import Medium, guide_of_route

Method = Literal["modes", "spectral", "auto"]
_NEAR_KM = 1000.0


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


def plan_near_field(
    routes: Routes,
    medium: Medium,
    source: Dipole,
    frequency_hz: Number | None,
    method: Method,
    options: Options,
) -> Constant | None:
    """The `NearField` that a method needs: an integral for each frequency and each medium at the source."""
    if method not in ("modes", "spectral", "auto"):
        raise ValueError(f'method must be "modes", "spectral" or "auto", not {method!r}')
    if method == "modes" or (method == "spectral" and routes.points is None):
        return None
    if is_traced((routes, medium, source, frequency_hz)):
        raise ValueError(f'method "{method}" is sized from numbers that are traced here: use "modes"')
    is_far = np.max(routes.receivers.distance_km) > _NEAR_KM
    if method == "spectral" and routes.geography is not None and is_far:
        warnings.warn(
            'method "spectral" takes the medium at the transmitter for the whole of each path, and some are '
            f'over {_NEAR_KM:g} km long: use "auto"',
            ValidityWarning,
            stacklevel=3,
        )
    # The integral's ray climbs the source's column, so it must be met elsewhere to have the same foot.
    rows, route = (routes.as_over_source or routes.receivers).flattened(), routes.route.ravel()
    keys = (np.zeros(len(routes)) if key is None else key for key in (routes.frequency_hz, routes.epoch))
    group = labels(*keys)[0][route]
    integrals, share, alone = [], np.ones(len(route)), np.zeros(len(route))
    for number in np.unique(group):
        served = np.flatnonzero(group == number)
        nearest = int(route[served[np.argmin(rows.distance_km[served])]])
        own_hz = None if routes.frequency_hz is None else float(routes.frequency_hz[nearest])
        if method == "auto":
            guide = guide_of_route(medium, routes, nearest, frequency_hz)
            coordinates = Points(*(values[served] for values in rows))
            share[served] = spectral_share(guide, source, own_hz or frequency_hz, *coordinates, options)
            if routes.geography is not None and np.any(share[served] == 1):
                alone[served] = share_alone(guide, source, own_hz or frequency_hz, coordinates, options)
            served = served[share[served] > 0]
        if served.size:
            points, place = packed(np.zeros_like(served), Points(*(values[served] for values in rows)))
            integrals.append(Integral(nearest, own_hz, Points(*(x[0] for x in points)), served, place))
    if not integrals:
        return None
    shares = share.reshape(routes.receivers.shape) if method == "auto" else None
    return Constant(
        NearField(tuple(integrals), shares, (alone * (share == 1)).reshape(routes.receivers.shape))
    )
