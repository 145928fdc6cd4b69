"""The geomagnetic field of IGRF-14, through ppigrf."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxiono.earth.lattice import on_lattice
from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.medium.profiles import LinearProfile, TableProfile
from jaxiono.medium.waveguide import GeomagneticField
from jaxiono.numerics.numbers import Number
from jaxiono.places.positions import Positions, signed_angle
from jaxiono.places.times import Times, iso

# Beyond these ppigrf only prints a warning, and returns the last epoch's field or NaN.
FIRST_TIME, LAST_TIME = np.datetime64("1900-01-01T00:00"), np.datetime64("2030-01-01T00:00")
_ALTITUDES_KM = np.linspace(0.0, MAX_ALTITUDE_KM, 26)
# ppigrf divides by the sine of the colatitude. This is a metre from the pole, on the given meridian.
_HIGHEST_LATITUDE_DEG = 90 - 1e-5
# It also holds some 15 kB for each point.
_CHUNK = 4096
# Linear interpolation on this lattice keeps the field's direction to about 0.1°.
_LATTICE_DEG = 2.5


class Elements(NamedTuple):
    """Dip is positive downward. Declination is clockwise from geographic north."""

    strength_nt: Float[np.ndarray, "*points"]
    dip_deg: Float[np.ndarray, "*points"]
    declination_deg: Float[np.ndarray, "*points"]


def require_covered(time: Times) -> None:
    for outside in np.ravel(time)[np.ravel((time < FIRST_TIME) | (time > LAST_TIME))][:1]:
        raise ValueError(
            f"time must be from 1900-01-01 to 2030-01-01, the span of IGRF-14, not {iso(outside)}"
        )


def _vectors_nt(points: Positions, time: Times) -> Float[np.ndarray, "*points 3"]:
    """East, north and up."""
    import ppigrf  # Slow to import, and not every user of this package needs it.

    latitude = np.clip(points.latitude_deg, -_HIGHEST_LATITUDE_DEG, _HIGHEST_LATITUDE_DEG)
    coordinates = np.stack(np.broadcast_arrays(points.longitude_deg, latitude, points.altitude_km))
    flat = coordinates.reshape(3, -1)
    chunks = np.split(flat, range(_CHUNK, flat.shape[1], _CHUNK), axis=1)
    vectors = np.concatenate([ppigrf.igrf(*chunk, time.item()) for chunk in chunks], axis=-1)
    return np.moveaxis(vectors.reshape(coordinates.shape), 0, -1)


def _as_elements(vectors_nt: Float[np.ndarray, "*points 3"]) -> Elements:
    east, north, up = np.moveaxis(vectors_nt, -1, 0)
    horizontal = np.hypot(east, north)
    return Elements(
        np.hypot(horizontal, up), np.degrees(np.arctan2(-up, horizontal)), np.degrees(np.arctan2(east, north))
    )


def elements(points: Positions, time: Times) -> Elements:
    """The field at every point, at one time."""
    require_covered(time)
    return _as_elements(_vectors_nt(points, time))


def elements_above(
    latitude_deg: Float[np.ndarray, " places"],
    longitude_deg: Float[np.ndarray, " places"],
    time: Times,
    altitude_km: Float[np.ndarray, " z"],
) -> Elements:
    """The field on the axes (places, z), each place in the month of its own time, from a lattice."""
    require_covered(time)
    month = time.astype("datetime64[M]")
    vectors = np.zeros((len(month), len(altitude_km), 3))
    for start in np.unique(month):
        middle = np.asarray(min(start + np.timedelta64(15 * 24, "h"), LAST_TIME))

        def at_nodes(north: np.ndarray, east: np.ndarray, middle: Times = middle) -> np.ndarray:
            return _vectors_nt(Positions(north[:, None], east[:, None], altitude_km), middle)

        places = latitude_deg[month == start], longitude_deg[month == start]
        vectors[month == start] = on_lattice(at_nodes, places, (_LATTICE_DEG, _LATTICE_DEG))
    return _as_elements(vectors)


def field_of_column(
    altitude_km: Number, strength_nt: Number, dip_deg: Number, azimuth_deg: Number
) -> GeomagneticField:
    return GeomagneticField(
        TableProfile(altitude_km, strength_nt),
        LinearProfile(altitude_km, dip_deg),
        LinearProfile(altitude_km, azimuth_deg),
    )


def magnetic_azimuth(heading_deg: Number, column: Elements) -> Float[np.ndarray, "*places z"]:
    """A heading from magnetic north, with no jump of a whole turn from one height to the next."""
    return np.unwrap(signed_angle(heading_deg - column.declination_deg), period=360.0)


def field_above(
    latitude_deg: float, longitude_deg: float, time: Times, heading_deg: float
) -> GeomagneticField:
    """The field against height over one place, where bearing 0 points `heading_deg` east of north."""
    column = elements(Positions(latitude_deg, longitude_deg, _ALTITUDES_KM), time)
    return field_of_column(
        _ALTITUDES_KM, column.strength_nt, column.dip_deg, magnetic_azimuth(heading_deg, column)
    )
