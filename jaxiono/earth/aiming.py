"""Choosing the geodesics that serve a set of receivers.

A receiver on the ground is served by its own geodesic. One in the plasma hears the waveguide at the foot of
its whistler's ray, so its geodesic is laid through that foot. Where a map, a row or a pass has many feet,
only some of their geodesics are solved, and the other feet lie between the radials of that fan.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxiono.case.case import Points
from jaxiono.earth.cutting import Fineness
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.fan import Between, between_radials
from jaxiono.earth.feet import FeetOnEarth
from jaxiono.earth.geography import Earth, Geodesics
from jaxiono.numerics.loops import element
from jaxiono.places.positions import signed_angle
from jaxiono.places.times import Times
from jaxiono.routes.grouping import labels
from jaxiono.routes.interpolation import WHISTLER_KM

# Up to this many geodesics, at one time or along a pass, are all solved.
_FEW = 8
_SHORTEST_KM = 1.0


class Aimed(NamedTuple):
    """`path` is the geodesic of each receiver, and on a fan a second row holds that of its other radial."""

    geodesics: Geodesics
    path: Int[np.ndarray, "sides receivers"]
    between: Between


def _fans(bearing_deg: np.ndarray, time: Times, has_own: np.ndarray) -> list[Int[np.ndarray, " feet"]]:
    """The feet of each time that has many, and then all others that may share: those of passes."""
    moment, sharing = labels(time)[0], np.flatnonzero(~has_own)
    distinct = moment[sharing][labels(moment[sharing], bearing_deg[sharing])[1]]
    is_crowded = np.bincount(distinct, minlength=moment.max() + 1) > _FEW
    fans = [np.flatnonzero(moment == number) for number in np.flatnonzero(is_crowded)]
    return fans + [sharing[~is_crowded[moment[sharing]]]] * int(np.sum(~is_crowded[distinct]) > _FEW)


def aim(
    earth: Earth, medium: EarthMedium, receivers: Points, feet: FeetOnEarth, time: Times, fineness: Fineness
) -> Aimed:
    """`feet` and `time` are flat."""
    rows = receivers.flattened()
    is_map = sum(size > 1 for size in np.shape(receivers.bearing_deg)) > 1
    has_own = (feet.bearing_deg == rows.bearing_deg) & (not is_map)
    between = Between(*np.tile(np.arange(len(time)), (2, 1)), *np.zeros((2, len(time))))
    for fan in _fans(feet.bearing_deg, time, has_own):
        own = between_radials(earth, medium, element(feet, fan), time[fan], has_own[fan], fineness)
        between.first[fan], between.second[fan] = fan[own.first], fan[own.second]
        between.weight[fan], between.error[fan] = own.weight, own.error

    sides = 1 + bool(between.weight.any())
    radial = np.concatenate(between[:sides])
    bearing_deg, time = feet.bearing_deg[radial], time[radial]
    foot_km, is_aloft = (np.tile(x, sides) for x in (feet.distance_km, rows.altitude_km > WHISTLER_KM))
    path, first = labels(time, bearing_deg)
    length_km, aloft_from_km = np.full(len(first), _SHORTEST_KM), np.full(len(first), np.inf)
    np.maximum.at(length_km, path, foot_km)
    np.minimum.at(aloft_from_km, path[is_aloft], foot_km[is_aloft])
    spread_deg = np.zeros(len(first))
    np.maximum.at(spread_deg, path, np.abs(signed_angle(bearing_deg - np.tile(feet.bearing_deg, sides))))
    geodesics = Geodesics(bearing_deg[first], time[first], length_km, aloft_from_km, spread_deg)
    return Aimed(geodesics, path.reshape(sides, -1), between)
