"""Geodesics on the WGS84 ellipsoid, from a transmitter to its receivers."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike
from pyproj import Geod

from jaxiono.numerics.numbers import require_between, require_finite
from jaxiono.places.positions import Positions, signed_angle
from jaxiono.places.transmitters import Transmitter

WGS84 = Geod(ellps="WGS84")
_SECTOR_DEG = 10.0
_POINTS_ON_A_PATH = 17


@dataclasses.dataclass(frozen=True, eq=False)
class Paths:
    """Where receivers lie from a transmitter. The first three are the arguments of `fields`.

    Attributes:
        distance_km: along the ellipsoid, to the point under the receiver.
        altitude_km: the receivers' own, not broadcast, since `fields` pays for each height.
        bearing_deg: the path's direction at the transmitter, clockwise from geographic north.
        arrival_azimuth_deg: its direction at the receiver, away from the transmitter, measured likewise.
    """

    distance_km: Float[np.ndarray, "*#points"]
    altitude_km: Float[np.ndarray, "*#points"]
    bearing_deg: Float[np.ndarray, "*#points"]
    arrival_azimuth_deg: Float[np.ndarray, "*#points"]


def _from_transmitter(problem: Callable[..., Any], transmitter: Transmitter, *given: ArrayLike) -> np.ndarray:
    """The direct or the inverse problem, for arrays that broadcast."""
    arrays = np.array(np.broadcast_arrays(transmitter.longitude_deg, transmitter.latitude_deg, *given), float)
    solved = problem(
        *arrays.reshape(4, -1) if arrays[0].size != 1 else arrays.ravel(), return_back_azimuth=False
    )
    return np.reshape(solved, (3, *arrays.shape[1:]))


def geodesics(transmitter: Transmitter, receivers: Positions) -> Paths:
    """The shortest path to each receiver. One straight above the transmitter has bearing 0."""
    ends = receivers.longitude_deg, receivers.latitude_deg
    bearing, arrival, metres = _from_transmitter(WGS84.inv, transmitter, *ends)
    bearing, arrival = (azimuth - bearing * (metres == 0) for azimuth in (bearing, arrival))
    return Paths(np.asarray(metres / 1e3), receivers.altitude_km, _compass(bearing), _compass(arrival))


def middle(transmitter: Transmitter, paths: Paths) -> tuple[float, float]:
    """The mean of the paths' midpoints, taken on a map that keeps distances and bearings true."""
    offset_km = np.mean(paths.distance_km * np.exp(1j * np.radians(paths.bearing_deg))) / 2
    end = destinations(transmitter, np.degrees(np.angle(offset_km)), np.abs(offset_km))
    return float(end.latitude_deg), float(end.longitude_deg)


def points_on_paths(transmitter: Transmitter, paths: Paths) -> Positions:
    """Points that cover the paths at a bounded cost: along the longest one in each sector of bearing."""
    distance, bearing = paths.distance_km.ravel(), paths.bearing_deg.ravel()
    longest_first = np.argsort(-distance)
    _, first = np.unique(bearing[longest_first] // _SECTOR_DEG, return_index=True)
    longest = longest_first[first, None]
    points = destinations(
        transmitter, bearing[longest], distance[longest] * np.linspace(0, 1, _POINTS_ON_A_PATH)
    )
    return Positions(points.latitude_deg.ravel(), points.longitude_deg.ravel())


class Destinations(NamedTuple):
    """`heading_deg` is the geodesic's direction there, clockwise from north."""

    latitude_deg: Float[np.ndarray, "*points"]
    longitude_deg: Float[np.ndarray, "*points"]
    heading_deg: Float[np.ndarray, "*points"]


def destinations(transmitter: Transmitter, bearing_deg: ArrayLike, distance_km: ArrayLike) -> Destinations:
    """Where geodesics from the transmitter lead. The arguments broadcast."""
    east, north, heading = _from_transmitter(
        WGS84.fwd, transmitter, bearing_deg, 1e3 * np.asarray(distance_km)
    )
    return Destinations(north, signed_angle(east), heading)


def _compass(angle_deg: Float[np.ndarray, "*points"]) -> Float[np.ndarray, "*points"]:
    # The first remainder rounds a tiny negative angle up to 360.
    return np.asarray(angle_deg % 360.0 % 360.0)


# Short of the antipode, so that the geodesic is also the shortest way to each of its points.
_FARTHEST_KM = 19_900.0
# About a metre sideways at 6000 km.
_SAME_BEARING_DEG = 1e-5


def along_bearing(
    transmitter: Transmitter | str, bearing_deg: float, distance_km: ArrayLike, altitude_km: ArrayLike = 0.0
) -> Positions:
    """Receivers on one geodesic, which `Setting.fields` solves as one path.

    Args:
        transmitter: a `Transmitter` or a call sign.
        bearing_deg: at the transmitter, clockwise from geographic north.
        distance_km, altitude_km: they broadcast. Give a grid as a row and a column.
    """
    if np.ndim(bearing_deg):
        raise ValueError(f"bearing_deg must be one number, not an array of shape {np.shape(bearing_deg)}")
    require_finite("bearing_deg", bearing_deg)
    require_between("distance_km", distance_km, 0, _FARTHEST_KM)
    source = Transmitter.named(transmitter) if isinstance(transmitter, str) else transmitter
    latitude_deg, longitude_deg, _ = destinations(source, bearing_deg, distance_km)
    return Positions(latitude_deg, longitude_deg, altitude_km)


def shared_bearing(paths: Paths) -> np.ndarray:
    """The receivers' bearings, as one number if only rounding tells them apart."""
    bearing_deg, distance_km = np.broadcast_arrays(paths.bearing_deg, paths.distance_km)
    away = bearing_deg[distance_km > 1e-3]
    if away.size < 2 or np.abs(signed_angle(away - away[-1])).max() > _SAME_BEARING_DEG:
        return paths.bearing_deg
    return np.asarray(away[-1].round(6) % 360)
