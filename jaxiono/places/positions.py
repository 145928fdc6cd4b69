"""Points on and above the WGS84 ellipsoid."""

import dataclasses

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.numerics.numbers import require_between
from jaxiono.places.times import TimeLike, Times, as_utc


def require_coordinates(owner: str, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> None:
    require_between(f"{owner} latitude_deg", np.asarray(latitude_deg, float), -90, 90)
    require_between(f"{owner} longitude_deg", np.asarray(longitude_deg, float), -360, 360)


def signed_angle(angle_deg: ArrayLike) -> Float[np.ndarray, "..."]:
    """The same angle, from −180° up to 180°."""
    return (np.asarray(angle_deg) + 180.0) % 360.0 - 180.0


@dataclasses.dataclass(frozen=True, init=False, eq=False)
class Positions:
    """Receivers: one station, a track or a grid. The arguments broadcast as in NumPy.

    Args:
        latitude_deg: geodetic, positive north.
        longitude_deg: positive east.
        altitude_km: above the ellipsoid.
        time: when each point is observed, if that is known.
    """

    latitude_deg: Float[np.ndarray, "*#points"]
    longitude_deg: Float[np.ndarray, "*#points"]
    altitude_km: Float[np.ndarray, "*#points"]
    time: Times | None

    def __init__(
        self,
        latitude_deg: ArrayLike,
        longitude_deg: ArrayLike,
        altitude_km: ArrayLike = 0.0,
        time: TimeLike | None = None,
    ) -> None:
        object.__setattr__(self, "latitude_deg", np.asarray(latitude_deg, float))
        object.__setattr__(self, "longitude_deg", np.asarray(longitude_deg, float))
        object.__setattr__(self, "altitude_km", np.asarray(altitude_km, float))
        object.__setattr__(self, "time", None if time is None else as_utc(time))
        require_coordinates("a receiver's", self.latitude_deg, self.longitude_deg)
        require_between("a receiver's altitude_km", self.altitude_km, 0, MAX_ALTITUDE_KM)
        if 0 in self.shape:
            raise ValueError("there must be at least one receiver")

    @property
    def shape(self) -> tuple[int, ...]:
        shapes = {name: value.shape for name, value in vars(self).items() if value is not None}
        try:
            return np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise ValueError(
                f"the receivers' shapes do not broadcast: {shapes}. For a grid, give the latitudes as a "
                "column and the longitudes as a row"
            ) from None
