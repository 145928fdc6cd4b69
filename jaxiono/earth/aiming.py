"""Choosing the geodesics that serve a set of receivers.

A receiver on the ground is served by its own geodesic. One in the plasma hears the waveguide at the foot of
its whistler's ray, so its geodesic is laid through that foot. Where a map or a row has many feet at one time,
only some of their geodesics are solved, and the other feet lie between the radials of that fan.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxiono.earth.cutting import Fineness
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.fan import Between, between_radials
from jaxiono.earth.feet import FeetOnEarth
from jaxiono.earth.geography import Earth, Geodesics
from jaxiono.earth.positions import signed_angle
from jaxiono.earth.times import Times
from jaxiono.routes.grouping import Points, labels
from jaxiono.routes.interpolation import WHISTLER_KM

# Up to this many geodesics at one time are all solved.
_FEW = 8
_SHORTEST_KM = 1.0


class Aimed(NamedTuple):
    """`path` is the geodesic of each receiver, and on a fan a second row holds that of its other radial."""

    geodesics: Geodesics
    path: Int[np.ndarray, "sides receivers"]
    between: Between


def aim(
    earth: Earth, medium: EarthMedium, receivers: Points, feet: FeetOnEarth, time: Times, fineness: Fineness
) -> Aimed:
    """`feet` and `time` are flat."""
    rows = receivers.flattened()
    is_map = sum(size > 1 for size in np.shape(receivers.bearing_deg)) > 1
    has_own = (feet.bearing_deg == rows.bearing_deg) & (not is_map)
    between = Between(feet.bearing_deg.copy(), feet.bearing_deg.copy(), *np.zeros((2, len(time))))
    moment = labels(time)[0]
    sharing = np.flatnonzero(~has_own)
    bearings = np.bincount(moment[sharing][labels(moment[sharing], feet.bearing_deg[sharing])[1]])
    for number in np.flatnonzero(bearings > _FEW):
        now = np.flatnonzero(moment == number)
        of_feet = feet.bearing_deg[now], feet.distance_km[now], feet.drift_km[now], has_own[now]
        for whole, part in zip(
            between, between_radials(earth, medium, time[now[0]], *of_feet, fineness), strict=True
        ):
            whole[now] = part

    sides = 1 + bool(between.weight.any())
    bearing_deg, time, foot_km, is_aloft = (
        np.concatenate(between[:sides]),
        *(np.tile(values, sides) for values in (time, feet.distance_km, rows.altitude_km > WHISTLER_KM)),
    )
    path, first = labels(time, bearing_deg)
    length_km, aloft_from_km = np.full(len(first), _SHORTEST_KM), np.full(len(first), np.inf)
    np.maximum.at(length_km, path, foot_km)
    np.minimum.at(aloft_from_km, path[is_aloft], foot_km[is_aloft])
    spread_deg = np.zeros(len(first))
    np.maximum.at(spread_deg, path, np.abs(signed_angle(bearing_deg - np.tile(feet.bearing_deg, sides))))
    geodesics = Geodesics(bearing_deg[first], length_km, time[first], aloft_from_km, spread_deg)
    return Aimed(geodesics, path.reshape(sides, -1), between)
