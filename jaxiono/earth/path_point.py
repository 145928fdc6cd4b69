"""What a model of the D region is told of a place and a time."""

import equinox as eqx
import numpy as np

from jaxiono.earth.sun import sun_seen_from
from jaxiono.numerics.numbers import Number
from jaxiono.places.times import Times, seconds_since_1970


class PathPoint(eqx.Module):
    """A point on a path, as a model of the D region sees it. Each attribute is then one number.

    Attributes:
        latitude_deg, longitude_deg: geodetic, and east from −180° to 180°.
        distance_km: from the transmitter.
        bearing_deg: the path's, at the transmitter.
        time_s: seconds since 1970-01-01T00:00Z.
        day_of_year: 1.0 at the start of 1 January.
        solar_zenith_deg: from 0 to 180.
        hour_angle_deg: the Sun's, from −180 to 180. It is negative from midnight to noon.
        solar_declination_deg: the season. It has the sign of the latitude in summer.
        dip_deg: of the geomagnetic field at 80 km, positive downward.
        frequency_hz: the wave's.
    """

    latitude_deg: Number
    longitude_deg: Number
    distance_km: Number
    bearing_deg: Number
    time_s: Number
    day_of_year: Number
    solar_zenith_deg: Number
    hour_angle_deg: Number
    solar_declination_deg: Number
    dip_deg: Number
    frequency_hz: Number


def path_points(
    latitude_deg: Number, longitude_deg: Number, time: Times, solar_zenith_deg: float | None, **others: Number
) -> PathPoint:
    """With the Sun and the calendar filled in. A `solar_zenith_deg` replaces the real one."""
    sun = sun_seen_from(latitude_deg, longitude_deg, time)
    columns = others | {
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "time_s": seconds_since_1970(time),
        "day_of_year": 1 + (time - time.astype("datetime64[Y]")) / np.timedelta64(1, "D"),
        "solar_zenith_deg": sun.zenith_deg if solar_zenith_deg is None else solar_zenith_deg,
        "hour_angle_deg": sun.hour_angle_deg,
        "solar_declination_deg": sun.declination_deg,
    }
    shape = sun.zenith_deg.shape
    return PathPoint(**{name: np.broadcast_to(np.asarray(x, float), shape) for name, x in columns.items()})
