"""What the Earth is like in each segment of each path. This is NumPy, and is done once, before any trace."""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxiono.earth.geomagnetism import Elements, elements_above, magnetic_azimuth
from jaxiono.earth.path_point import PathPoint, path_points
from jaxiono.earth.sun import solar_zenith
from jaxiono.earth.upper_ionosphere import DEFAULT_F107_SFU, SolarFlux, upper_densities
from jaxiono.medium.segments import PADDING_FROM_KM
from jaxiono.places.geodesy import destinations
from jaxiono.places.times import Times, from_seconds_since_1970
from jaxiono.places.transmitters import Transmitter

# From latitudes and longitudes to conductivities and permittivities, as a `GroundMap` does.
GroundAt = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
ZenithSign = Literal["hour-angle", "lwpc"]

# The geomagnetic field is tabulated at these heights. The waves reflect near the second.
FIELD_KM = np.array([0.0, 80.0, 250.0, 500.0, 750.0, 1000.0])
REFLECTING_ROW = 1
_FEWEST_SLOTS = 32
# Between the samples, a model of the D region is probed at least this often.
_PROBES_APART_KM, _FEWEST_PROBES = 60.0, 8


@dataclasses.dataclass(frozen=True)
class Earth:
    """Where the geography comes from, and the parts of the paths that the user tells apart.

    Attributes:
        ground: a map, or None for the default one.
        solar_zenith_deg: in place of the real one, everywhere.
        start_km: where each of the user's own segments starts.
        from_zenith_deg: where each of the user's zones starts. If the first is negative, so are the
            morning's angles.
        zenith_sign: which angles are negative. By "hour-angle", those before noon. By "lwpc", those that fall
            along a path that starts eastward, or rise along one that starts westward.
        hold_segments: whether the user's segments are the only ones, each sampled at its start.
    """

    transmitter: Transmitter
    ground: GroundAt | None = None
    f107_sfu: SolarFlux = DEFAULT_F107_SFU
    solar_zenith_deg: float | None = None
    start_km: tuple[float, ...] = (0.0,)
    from_zenith_deg: tuple[float, ...] = (0.0,)
    zenith_sign: ZenithSign = "hour-angle"
    hold_segments: bool = False

    def _is_morning(self, point: PathPoint) -> Bool[np.ndarray, "*points"]:
        if self.zenith_sign == "hour-angle":
            return point.hour_angle_deg < 0
        ahead = destinations(
            self.transmitter, point.bearing_deg, point.distance_km + np.array([[0.0], [1.0]])
        )
        here_deg, beyond_deg = solar_zenith(
            ahead.latitude_deg, ahead.longitude_deg, from_seconds_since_1970(point.time_s)
        )
        return (beyond_deg < here_deg) != (point.bearing_deg % 360 > 180)

    def zone(self, point: PathPoint) -> Int[np.ndarray, "*points"]:
        is_negative = self.from_zenith_deg[0] < 0 and self._is_morning(point)
        zenith_deg = np.where(is_negative, -1, 1) * point.solar_zenith_deg
        return np.searchsorted(self.from_zenith_deg[1:], zenith_deg, "right")

    def part(self, point: PathPoint) -> Int[np.ndarray, "*points"]:
        """Which of the user's segments and zones each point is in, counting the zones fastest."""
        segment = np.searchsorted(self.start_km[1:], point.distance_km, "right")
        return segment * len(self.from_zenith_deg) + self.zone(point)


class Geodesics(NamedTuple):
    """Paths from the transmitter, each at its own time.

    Attributes:
        length_km: to the farthest receiver, or to the foot of its ray.
        aloft_from_km: the nearest foot of a receiver in the plasma. Infinite if there is none.
        spread_deg: how far to either side its feet lie.
    """

    bearing_deg: Float[np.ndarray, " paths"]
    time: Times
    length_km: Any = 0.0
    aloft_from_km: Any = np.inf
    spread_deg: Any = 0.0


class Segments(NamedTuple):
    """The segments of all the paths, one path after another. Each takes its medium at `sampled_km`."""

    path: Int[np.ndarray, " segments"]
    start_km: Float[np.ndarray, " segments"]
    sampled_km: Float[np.ndarray, " segments"]
    ramp_km: Float[np.ndarray, " segments"]
    conductivity_s_per_m: Float[np.ndarray, " segments"]
    relative_permittivity: Float[np.ndarray, " segments"]


class Geography(eqx.Module):
    """Arrays whose first axes are (paths, segments). Segments from `PADDING_FROM_KM` on are padding.

    Attributes:
        point: where and when the segment was sampled.
        strength_nt, dip_deg, azimuth_deg: IGRF at the heights `FIELD_KM`. The azimuth is the path's there,
            less its bearing at the transmitter, since `fields` adds that.
        upper_density_m3: PyIRI at the heights `COLUMN_KM`, or None if it is not used.
        part: see `Earth.part`.
        ramp_km: the length over which the join into the segment is spread, half to either side of its start.
        end_km, spread_deg: where the path ends, and how far to either side of it the feet that it serves lie.
        probes: points from the start of that ramp to the start of the next, on a last axis. They show whether
            the segments are fine enough for a D region. None if the segments are the user's own.
    """

    start_km: Float[np.ndarray, "paths segments"]
    point: PathPoint
    conductivity_s_per_m: Float[np.ndarray, "paths segments"]
    relative_permittivity: Float[np.ndarray, "paths segments"]
    strength_nt: Float[np.ndarray, "paths segments z"]
    dip_deg: Float[np.ndarray, "paths segments z"]
    azimuth_deg: Float[np.ndarray, "paths segments z"]
    upper_density_m3: Float[np.ndarray, "paths segments h"] | None
    part: Int[np.ndarray, "paths segments"]
    ramp_km: Float[np.ndarray, "paths segments"]
    end_km: Float[np.ndarray, "paths segments"]
    spread_deg: Float[np.ndarray, "paths segments"]
    probes: PathPoint | None = None


class OnPaths(NamedTuple):
    """`azimuth_deg` is the path's own, from magnetic north."""

    point: PathPoint
    field: Elements
    azimuth_deg: Float[np.ndarray, "points z"]


def sample_along(
    earth: Earth, paths: Geodesics, path: np.ndarray, distance_km: np.ndarray, rows: slice = slice(None)
) -> OnPaths:
    """The Sun and the geomagnetic field at points on the paths. `rows` picks the heights of `FIELD_KM`."""
    bearing_deg, time, altitude_km = paths.bearing_deg[path], paths.time[path], FIELD_KM[rows]
    *place, heading_deg = destinations(earth.transmitter, bearing_deg, distance_km)
    field = elements_above(place[0], place[1], time, altitude_km)
    point = path_points(
        place[0],
        place[1],
        time,
        earth.solar_zenith_deg,
        distance_km=distance_km,
        bearing_deg=bearing_deg,
        dip_deg=field.dip_deg[:, list(altitude_km).index(FIELD_KM[REFLECTING_ROW])],
        frequency_hz=earth.transmitter.frequency_hz,
    )
    return OnPaths(point, field, magnetic_azimuth(heading_deg[:, None], field))


def sample_d_region(earth: Earth, paths: Geodesics, path: np.ndarray, distance_km: np.ndarray) -> OnPaths:
    return sample_along(earth, paths, path, distance_km, slice(REFLECTING_ROW, REFLECTING_ROW + 1))


def sample_geography(earth: Earth, paths: Geodesics, segments: Segments, with_upper: bool) -> Geography:
    """With one axis, of the segments of all the paths."""
    point, field, azimuth_deg = sample_along(earth, paths, segments.path, segments.sampled_km)
    place_and_time = point.latitude_deg, point.longitude_deg, paths.time[segments.path]
    return Geography(
        start_km=segments.start_km,
        point=point,
        conductivity_s_per_m=segments.conductivity_s_per_m,
        relative_permittivity=segments.relative_permittivity,
        strength_nt=field.strength_nt,
        dip_deg=field.dip_deg,
        azimuth_deg=azimuth_deg - point.bearing_deg[:, None],
        upper_density_m3=upper_densities(*place_and_time, earth.f107_sfu) if with_upper else None,
        part=earth.part(point),
        ramp_km=segments.ramp_km,
        end_km=np.broadcast_to(paths.length_km, paths.time.shape)[segments.path],
        spread_deg=np.broadcast_to(paths.spread_deg, paths.time.shape)[segments.path],
    )


def _probes(earth: Earth, paths: Geodesics, segments: Segments) -> PathPoint:
    from_km = segments.start_km - segments.ramp_km / 2
    is_last = np.diff(segments.path, append=-1) != 0
    length_km = np.where(is_last, paths.length_km[segments.path], np.roll(from_km, -1)) - from_km
    count = max(_FEWEST_PROBES, 1 << int(length_km.max() / _PROBES_APART_KM).bit_length())
    distance_km = from_km[:, None] + length_km[:, None] * (np.arange(count) + 0.5) / count
    point = sample_d_region(earth, paths, segments.path.repeat(count), distance_km.ravel()).point
    return jax.tree.map(lambda values: values.reshape(-1, count), point)


def geography_of(earth: Earth, paths: Geodesics, segments: Segments, with_upper: bool) -> Geography:
    flat = sample_geography(earth, paths, segments, with_upper)
    if not earth.hold_segments:
        flat = dataclasses.replace(flat, probes=_probes(earth, paths, segments))
    count = np.bincount(segments.path)[:, None]
    slot = np.arange(max(_FEWEST_SLOTS, 1 << int(count.max() - 1).bit_length()))
    taken = np.cumsum(count)[:, None] - count + np.minimum(slot, count - 1)
    padded = jax.tree.map(lambda values: values[taken], flat)
    return dataclasses.replace(
        padded,
        start_km=np.where(slot < count, padded.start_km, PADDING_FROM_KM + slot),
        ramp_km=np.where(slot < count, padded.ramp_km, 0),
    )
