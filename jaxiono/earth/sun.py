"""Where the Sun stands, and how far it has set for the lower ionosphere."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxiono.earth.pyiri import pyiri
from jaxiono.numerics.numbers import Number, as_leaf
from jaxiono.places.positions import signed_angle
from jaxiono.places.times import Times

# LWPC's ionosphere turns from day to night between these zenith angles.
TWILIGHT_DEG = (90.0, 99.0)
_J2000, _J2000_JULIAN_DAY = np.datetime64("2000-01-01T12:00"), 2_451_545.0


class Sun(NamedTuple):
    """The hour angle is 0 at local noon, and negative in the morning."""

    zenith_deg: Float[np.ndarray, "..."]
    hour_angle_deg: Float[np.ndarray, "..."]
    declination_deg: Float[np.ndarray, "..."]


def sun_seen_from(latitude_deg: ArrayLike, longitude_deg: ArrayLike, time: Times) -> Sun:
    """Without refraction. The arguments broadcast."""
    times, which = np.unique(time, return_inverse=True)
    julian_day = _J2000_JULIAN_DAY + (times - _J2000) / np.timedelta64(1, "D")
    subsolar = np.array(pyiri().main_library.subsolar_point(julian_day))
    sun_east, sun_north = np.radians(subsolar)[:, which.reshape(np.shape(time))]
    north, hour_angle = np.radians(latitude_deg), np.radians(longitude_deg) - sun_east
    cosine = np.sin(north) * np.sin(sun_north) + np.cos(north) * np.cos(sun_north) * np.cos(hour_angle)
    zenith = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return Sun(*np.broadcast_arrays(zenith, signed_angle(np.degrees(hour_angle)), np.degrees(sun_north)))


def solar_zenith(latitude_deg: ArrayLike, longitude_deg: ArrayLike, time: Times) -> Float[np.ndarray, "..."]:
    return sun_seen_from(latitude_deg, longitude_deg, time).zenith_deg


def ramp(value: Number, start: float, end: float) -> Number:
    """0 up to `start`, 1 from `end` on, and linear between. The value may be traced."""
    return ((as_leaf(value) - start) / (end - start)).clip(0, 1)


def darkness(solar_zenith_deg: Number) -> Number:
    """0 by day and 1 by night, linear through twilight."""
    return ramp(solar_zenith_deg, *TWILIGHT_DEG)
