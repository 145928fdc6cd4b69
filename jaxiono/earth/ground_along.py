"""The ground under one path: where it changes, and its mean over each segment."""

import numpy as np
from jaxtyping import Float

from jaxiono.earth.geography import GroundAt
from jaxiono.places.geodesy import destinations
from jaxiono.places.transmitters import Transmitter

# Ice costs a decibel in a few tens of km, so its edges are found more finely than anything else.
_STEP_KM = 4.0
# The waves feel the surface impedance, which goes as 1/√σ: 0.5 for sea, 18 for land and 316 for ice. At the
# default tolerance, grounds in one band of this width may share a segment.
_BAND = 4.0
_LEAST_CONDUCTIVITY_S_PER_M = 1e-9


def no_ground(latitude_deg: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stands in for the map where the user has stated the ground, so that coasts make no joins."""
    return np.ones(latitude_deg.shape), np.ones(latitude_deg.shape)


class GroundAlong:
    def __init__(
        self, ground: GroundAt, transmitter: Transmitter, bearing_deg: float, length_km: float
    ) -> None:
        self._edges_km = _STEP_KM * np.arange(np.ceil(length_km / _STEP_KM) + 1)
        place = destinations(
            transmitter, bearing_deg, np.minimum(self._edges_km[1:] - _STEP_KM / 2, length_km)
        )
        self._conductivity, self._permittivity = ground(place.latitude_deg, place.longitude_deg)
        self._impedance = np.maximum(self._conductivity, _LEAST_CONDUCTIVITY_S_PER_M) ** -0.5

    def joins_km(self, size_factor: float) -> Float[np.ndarray, " joins"]:
        band = self._impedance // (_BAND * size_factor)
        return self._edges_km[1:-1][np.diff(band) != 0]

    def means(self, edges_km: Float[np.ndarray, " segments+1"]) -> tuple[np.ndarray, np.ndarray]:
        """The conductivity with each segment's mean impedance, and its mean permittivity."""

        def mean(values: np.ndarray) -> np.ndarray:
            integral = np.interp(edges_km, self._edges_km, _STEP_KM * np.r_[0, np.cumsum(values)])
            return np.diff(integral) / np.diff(edges_km)

        def exact_if_uniform(means: np.ndarray, values: np.ndarray) -> np.ndarray:
            at_middle = values[((edges_km[:-1] + edges_km[1:]) / 2 // _STEP_KM).astype(int)]
            return np.where(np.isclose(means, at_middle, rtol=1e-6, atol=0), at_middle, means)

        return (
            exact_if_uniform(mean(self._impedance) ** -2, self._conductivity),
            exact_if_uniform(mean(self._permittivity), self._permittivity),
        )
