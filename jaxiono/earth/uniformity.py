"""Whether one uniform waveguide can stand for all the paths."""

from collections.abc import Iterator

import numpy as np

from jaxiono.earth.geomagnetism import elements
from jaxiono.earth.sun import TWILIGHT_DEG, solar_zenith
from jaxiono.places.geodesy import Paths, points_on_paths
from jaxiono.places.positions import Positions
from jaxiono.places.times import Times, iso
from jaxiono.places.transmitters import Transmitter

# Dip is compared, and the field reported, at about the height where the waves reflect.
REFLECTION_ALTITUDE_KM = 80.0
_MAX_DIP_CHANGE_DEG = 10.0
_MAX_HOURS_APART = 1.0


def departures(
    transmitter: Transmitter, receivers: Positions, paths: Paths, sampled_at: tuple[float, float], time: Times
) -> Iterator[str]:
    """A sentence for each way in which the real medium departs from the one at `sampled_at` and `time`."""
    covering = points_on_paths(transmitter, paths)
    latitude = np.r_[sampled_at[0], covering.latitude_deg]
    longitude = np.r_[sampled_at[1], covering.longitude_deg]

    observed = time if receivers.time is None else receivers.time
    zeniths = (
        solar_zenith(latitude, longitude, time),
        solar_zenith(transmitter.latitude_deg, transmitter.longitude_deg, observed),
        solar_zenith(receivers.latitude_deg, receivers.longitude_deg, observed),
    )
    least, most = min(map(np.min, zeniths)), max(map(np.max, zeniths))
    if least < TWILIGHT_DEG[1] and most > TWILIGHT_DEG[0]:
        yield (
            f"the day–night terminator lies on a path: the solar zenith angle runs from {least:.0f}° to "
            f"{most:.0f}°, but the waveguide is uniform, as at {zeniths[0][0]:.0f}°"
        )

    dip = elements(Positions(latitude, longitude, REFLECTION_ALTITUDE_KM), time).dip_deg
    if np.max(np.abs(dip - dip[0])) > _MAX_DIP_CHANGE_DEG:
        yield (
            f"the geomagnetic dip runs from {dip.min():.0f}° to {dip.max():.0f}° along the paths, but the "
            f"waveguide is uniform, as at {dip[0]:.0f}°"
        )

    hours = np.max(np.abs(observed - time)) / np.timedelta64(1, "h")
    if hours > _MAX_HOURS_APART:
        yield f"some receivers' times are {hours:.1f} hours from {iso(time)}, when the medium was sampled"
