"""The track of a satellite in a circular orbit."""

import numpy as np

from jaxiono.medium.constants import EARTH_RADIUS_KM, MAX_ALTITUDE_KM
from jaxiono.numerics.numbers import require_between, require_positive
from jaxiono.places.positions import Positions, require_coordinates, signed_angle
from jaxiono.places.times import TimeLike, one_utc

_GRAVITY_KM3_PER_S2 = 398_600.4418
_EARTH_SPIN_RAD_PER_S = 7.292115e-5
_MAX_POINTS = 10_000_000


def circular_orbit(
    latitude_deg: float,
    longitude_deg: float,
    altitude_km: float,
    time: TimeLike,
    *,
    inclination_deg: float = 90.0,
    northward: bool = True,
    duration_s: float = 600.0,
    points: int = 201,
) -> Positions:
    """A pass that is over the given place at `time`, half-way through its duration.

    The orbit is Kepler's about a sphere that turns beneath it, so the altitude is one number.

    Args:
        inclination_deg: 90 is polar, and more is retrograde.
        northward: whether the satellite is heading north at `time`, or south.
        points: how many, evenly spaced in time.
    """
    require_coordinates("the orbit's", latitude_deg, longitude_deg)
    require_between("the orbit's altitude_km", altitude_km, 100, MAX_ALTITUDE_KM)
    require_between("inclination_deg", inclination_deg, 0, 180)
    require_positive("duration_s", duration_s)
    if not isinstance(points, int | np.integer) or not 2 <= points <= _MAX_POINTS:
        raise ValueError(f"points must be a whole number from 2 to {_MAX_POINTS:,}, not {points!r}")
    reach_deg = min(inclination_deg, 180 - inclination_deg)
    if abs(latitude_deg) > reach_deg + 1e-9:
        raise ValueError(
            f"an orbit with inclination_deg {inclination_deg:g} stays within {reach_deg:g}° of the equator, "
            f"so it never passes over latitude_deg {latitude_deg:g}"
        )

    sin_tilt, cos_tilt = np.sin(np.radians(inclination_deg)), np.cos(np.radians(inclination_deg))
    rising = np.arcsin(np.clip(np.sin(np.radians(latitude_deg)) / max(sin_tilt, 1e-30), -1, 1))
    central = rising if northward else np.pi - rising
    seconds = np.linspace(-duration_s / 2, duration_s / 2, points)
    from_node = central + seconds * np.sqrt(_GRAVITY_KM3_PER_S2 / (EARTH_RADIUS_KM + altitude_km) ** 3)

    def east_of_node(angle: np.ndarray) -> np.ndarray:
        return np.arctan2(cos_tilt * np.sin(angle), np.cos(angle))

    eastward = east_of_node(from_node) - east_of_node(central) - _EARTH_SPIN_RAD_PER_S * seconds
    return Positions(
        np.degrees(np.arcsin(sin_tilt * np.sin(from_node))),
        signed_angle(longitude_deg + np.degrees(eastward)),
        altitude_km,
        one_utc(time) + np.round(1e6 * seconds).astype("timedelta64[us]"),
    )
