"""From a scenario's [receivers] to points that the solver takes."""

import dataclasses
import datetime as dt
import math
from typing import Any, Literal

import numpy as np

from jaxiono.case.case import Points
from jaxiono.formats.errors import MAX_POINTS, InputError
from jaxiono.formats.section import axis_values
from jaxiono.formats.tle import read_tle
from jaxiono.formats.tracks import read_track
from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.numerics.numbers import require_between, require_non_negative
from jaxiono.places.geodesy import geodesics
from jaxiono.places.orbits import circular_orbit
from jaxiono.places.positions import Positions
from jaxiono.places.transmitters import Transmitter
from jaxiono.scenarios.schema import ReceiversSection

Layout = Literal["paths", "map", "grid", "track"]


@dataclasses.dataclass(frozen=True)
class Receivers:
    """Three arrays that broadcast to `shape`, whose axes are `dims`, and xarray coordinates for them.

    A "map" is in kilometres from the source. A "grid" and a "track" have `positions` on the Earth.
    """

    layout: Layout
    dims: tuple[str, ...]
    coords: dict[str, Any]
    distance_km: np.ndarray
    altitude_km: np.ndarray
    bearing_deg: np.ndarray
    positions: Positions | None = None

    def __post_init__(self) -> None:
        require_non_negative("distance_km", self.distance_km)
        require_between("altitude_km", self.altitude_km, 0, MAX_ALTITUDE_KM)

    @property
    def points(self) -> Points:
        return Points(self.distance_km, self.altitude_km, self.bearing_deg)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.points.shape


def check_size(*counts: int) -> None:
    if math.prod(counts) > MAX_POINTS:
        sizes = " × ".join(f"{count:,}" for count in counts)
        raise InputError(f"{sizes} points were asked for, and the limit is {MAX_POINTS:,}")


def _axes(section: ReceiversSection, *names: str) -> dict[str, np.ndarray]:
    axes = {name: axis_values(getattr(section, name) or 0.0) for name in names}
    check_size(*map(len, axes.values()))
    for name, values in axes.items():
        if len(np.unique(values)) < len(values):
            raise InputError(f"{name} holds a value twice")
    return axes


def _paths(section: ReceiversSection) -> Receivers:
    axes = _axes(section, "bearing_deg", "altitude_km", "distance_km")
    bearing, altitude, distance = np.ix_(*axes.values())
    return Receivers("paths", tuple(axes), axes, distance, altitude, bearing)


def _map(section: ReceiversSection) -> Receivers:
    axes = _axes(section, "altitude_km", "along_km", "left_km")
    altitude, along, left = np.ix_(*axes.values())
    distance, bearing = np.hypot(along, left)[0], np.degrees(np.arctan2(-left, along))[0] % 360
    plane = tuple(axes)[1:]
    coords = axes | {"distance_km": (plane, distance), "bearing_deg": (plane, bearing)}
    return Receivers("map", tuple(axes), coords, distance, altitude, bearing)


def _grid(section: ReceiversSection, transmitter: Transmitter) -> Receivers:
    axes = _axes(section, "altitude_km", "latitude_deg", "longitude_deg")
    altitude, latitude, longitude = np.ix_(*axes.values())
    positions = Positions(latitude[0], longitude[0], altitude)
    paths, plane = geodesics(transmitter, positions), tuple(axes)[1:]
    coords = axes | {"distance_km": (plane, paths.distance_km), "bearing_deg": (plane, paths.bearing_deg)}
    return Receivers("grid", tuple(axes), coords, paths.distance_km, altitude, paths.bearing_deg, positions)


def along_track(positions: Positions, transmitter: Transmitter) -> Receivers:
    """Receivers at a row of positions."""
    paths = geodesics(transmitter, positions)
    columns = vars(positions) | {"distance_km": paths.distance_km, "bearing_deg": paths.bearing_deg}
    coords = {
        name: ("point", np.broadcast_to(values, positions.shape))
        for name, values in columns.items()
        if values is not None
    }
    # The solver pays for each height, so a level track gives it one.
    altitude = positions.altitude_km if np.ptp(positions.altitude_km) else positions.altitude_km.flat[0]
    return Receivers(
        "track", ("point",), coords, paths.distance_km, np.asarray(altitude), paths.bearing_deg, positions
    )


def _track_positions(section: ReceiversSection, time: dt.datetime | None) -> Positions:
    if section.altitude_km is not None:
        raise InputError("altitude_km has no effect beside a track or an orbit, which gives its own")
    if section.track is not None:
        return read_track(section.track, date_order=section.date_order)
    if time is not None and section.tle is not None:
        return read_tle(section.tle.file, time, **section.tle.given("name", "duration_s", "points"))
    if time is not None and section.orbit is not None:
        return circular_orbit(time=time, **section.orbit.given())
    raise InputError("an orbit needs the scenario's time")


def build_receivers(
    section: ReceiversSection, transmitter: Transmitter | None = None, time: dt.datetime | None = None
) -> Receivers:
    keys = set(section.given()) - {"altitude_km", "components"}
    if transmitter is not None and keys == {"latitude_deg", "longitude_deg"}:
        return _grid(section, transmitter)
    if transmitter is not None and keys in ({"track"}, {"track", "date_order"}, {"orbit"}, {"tle"}):
        return along_track(_track_positions(section, time), transmitter)
    if section.components in ("east-north-up", "igrf-aligned"):
        raise InputError(f"{section.components} components need receivers by latitude and longitude")
    if keys - {"bearing_deg"} == {"distance_km"}:
        return _paths(section)
    if keys == {"along_km", "left_km"}:
        return _map(section)
    raise InputError(
        "give exactly one of: distance_km (and bearing_deg); along_km and left_km; latitude_deg and "
        "longitude_deg; track; orbit; tle"
    )
