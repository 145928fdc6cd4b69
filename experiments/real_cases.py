"""Random receivers on the real Earth, with twilight, ice and the magnetic equator among them."""

from typing import NamedTuple

import numpy as np

import jaxiono as jx
from jaxiono.earth.sun import solar_zenith
from jaxiono.places.geodesy import destinations, geodesics
from jaxiono.places.transmitters import CALL_SIGNS

SOURCE = jx.Dipole(power_w=1e3)
REGIONS = "anywhere", "twilight", "ice", "twilight", "equator"
_GREENLAND, _ANTARCTICA = (72.0, -40.0), (-72.0, 100.0)
_ICE = {"JXN": _GREENLAND, "NRK": _GREENLAND, "NAA": _GREENLAND, "DHO38": _GREENLAND, "NWC": _ANTARCTICA}
_TO_THE_EQUATOR_DEG = {"NPM": 180.0, "NWC": 0.0, "NAU": 180.0, "JJY": 180.0, "NSY": 180.0}


class Start(NamedTuple):
    """A transmitter, a time, and the place round which the receivers lie."""

    transmitter: jx.Transmitter
    time: np.datetime64
    bearing_deg: float
    distance_km: float

    def along(self, distance_km: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        return destinations(self.transmitter, self.bearing_deg, distance_km)[:2]


def random_start(random: np.random.Generator, region: str, farthest_km: float = 6000.0) -> Start:
    names = {"ice": _ICE, "equator": _TO_THE_EQUATOR_DEG}.get(region, CALL_SIGNS)
    name = str(random.choice(list(names)))
    transmitter = jx.Transmitter.named(name)
    bearing_deg, distance_km = random.uniform(0, 360), random.uniform(1000, farthest_km)
    if region == "ice":
        ice = geodesics(transmitter, jx.Positions(*_ICE[name]))
        bearing_deg = float(ice.bearing_deg) + random.uniform(-15, 15)
        distance_km = float(ice.distance_km) + random.uniform(0, 1500)
    elif region == "equator":
        bearing_deg, distance_km = (
            _TO_THE_EQUATOR_DEG[name] + random.uniform(-50, 50),
            random.uniform(2500, 7000),
        )
    times = np.datetime64("2015-01-01T00:00") + random.integers(365 * 1440, size=200)
    if region == "twilight":
        place = destinations(transmitter, bearing_deg, distance_km * random.uniform(0.3, 1))
        times = times[np.argsort(np.abs(solar_zenith(*place[:2], times) - random.uniform(88, 100)))]
    return Start(transmitter, times[0], bearing_deg, distance_km)
