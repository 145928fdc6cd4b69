"""Where on the Earth each receiver's ray has its foot, found from the drift in the column over that foot."""

import dataclasses
import functools
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Points
from jaxiono.case.validation import with_array_leaves
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.geography import Earth, Geodesics, Geography, Segments, sample_geography
from jaxiono.earth.lattice import on_lattice
from jaxiono.medium.constants import AIR_KM, EARTH_RADIUS_KM, SURVEY_KM
from jaxiono.modes.rays import FOOT_ITERATIONS, FOOT_RELAXATION
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number, as_leaf
from jaxiono.numerics.stages import in_chunks
from jaxiono.places.times import Times, from_seconds_since_1970, seconds_since_1970
from jaxiono.routes.grouping import labels
from jaxiono.waves.drift import LONGEST_DRIFT_KM, whistler_ray
from jaxiono.waves.survey import survey

# The drift is interpolated on a lattice of times, bearings, distances and heights.
_LATTICE_S, _LATTICE_DEG, _LATTICE_KM, _LATTICE_HEIGHT_KM = 900.0, 2.5, 200.0, 10.0
_COLUMNS_A_CALL = 16
# A ray that drifts less than this is taken to have its foot on the receiver's own geodesic.
_NO_DRIFT_KM = 1.0


class FeetOnEarth(NamedTuple):
    """`as_over_source` is where each ray would arrive if it climbed the column over the source."""

    distance_km: Float[np.ndarray, " points"]
    bearing_deg: Float[np.ndarray, " points"]
    drift_km: Float[np.ndarray, " points"]
    as_over_source: Points


@compiled
def _drifts_km(medium: EarthMedium, frequency_hz: Number, columns: Geography) -> Float[Array, "columns 2 z"]:
    def drift_km(column: Geography) -> Array:
        guide = medium.at(column, frequency_hz)
        return whistler_ray(guide, frequency_hz, survey(guide, frequency_hz)).drift_km

    return jax.lax.map(drift_km, columns)


class _Drifts:
    """As complex numbers on a flat map round the source: 1 is bearing 0, and i is bearing 90°."""

    def __init__(self, earth: Earth, medium: EarthMedium) -> None:
        # A stated h′ or β moves a foot by a few km. Left out, it can be swept on the same paths.
        overrides = tuple(
            dataclasses.replace(each, ionosphere=dataclasses.replace(each.ionosphere, wait={}))
            for each in medium.overrides
        )
        self._earth = earth
        self._medium = with_array_leaves(dataclasses.replace(medium, overrides=overrides, path_knots=None))
        self._known: dict[tuple[float, ...], np.ndarray] = {}

    def _learn(self, columns: list[tuple[float, ...]]) -> None:
        seconds, bearing_deg, distance_km = np.array(columns).T
        count, ones = len(columns), np.ones(len(columns))
        paths = Geodesics(bearing_deg, from_seconds_since_1970(seconds))
        segments = Segments(np.arange(count), distance_km, distance_km, 0 * ones, ones, ones)
        sampled = sample_geography(self._earth, paths, segments, self._medium.needs_upper)
        frequency_hz = as_leaf(self._earth.transmitter.frequency_hz)
        drifts = in_chunks(
            functools.partial(_drifts_km, self._medium, frequency_hz), sampled, _COLUMNS_A_CALL
        )
        self._known.update(zip(columns, np.nan_to_num(drifts[:, 0] - 1j * drifts[:, 1]), strict=True))

    def _at_nodes(self, *coordinates: np.ndarray) -> Complex[np.ndarray, " nodes"]:
        column, first = labels(*coordinates[:3])
        columns = [tuple(row) for row in np.array(coordinates[:3]).T[first]]
        if new := [key for key in columns if key not in self._known]:
            self._learn(new)
        row = np.searchsorted(SURVEY_KM, coordinates[3])
        return np.array([self._known[key] for key in columns])[column, row]

    def __call__(
        self, time: Times, distance_km: np.ndarray, bearing_deg: np.ndarray, altitude_km: np.ndarray
    ) -> Complex[np.ndarray, " points"]:
        seconds = _LATTICE_S * np.round(seconds_since_1970(time) / _LATTICE_S)
        spacings = _LATTICE_S, _LATTICE_DEG, _LATTICE_KM, _LATTICE_HEIGHT_KM
        drift_km = on_lattice(
            self._at_nodes, (seconds, bearing_deg % 360, distance_km, altitude_km), spacings
        )
        return drift_km / np.maximum(np.abs(drift_km) / LONGEST_DRIFT_KM, 1)


def find_feet_on_earth(earth: Earth, medium: EarthMedium, rows: Points, time: Times) -> FeetOnEarth:
    """As `find_feet` does within one path, for flat rows of receivers."""
    foot_km, foot_deg, moved_km, moved_deg = (np.array(rows[i], float) for i in (0, 2, 0, 2))
    aloft, length_km = np.flatnonzero(rows.altitude_km > AIR_KM), np.zeros(len(time))
    if aloft.size:
        (distance_km, altitude_km, bearing_deg), time = (values[aloft] for values in rows), time[aloft]
        drifts, heading = _Drifts(earth, medium), np.exp(1j * np.radians(bearing_deg))

        def foot_for(drift_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            flat = distance_km - drift_km / heading * (np.abs(drift_km) > _NO_DRIFT_KM)
            widening = np.maximum(np.sinc(np.abs(flat) / (np.pi * EARTH_RADIUS_KM)), 0.1)
            return np.abs(flat), bearing_deg + np.angle(flat.real + 1j * flat.imag / widening, deg=True)

        drift_km = drifts(time, distance_km, bearing_deg, altitude_km)
        for _ in range(FOOT_ITERATIONS):
            drift_km += FOOT_RELAXATION * (drifts(time, *foot_for(drift_km), altitude_km) - drift_km)
        foot_km[aloft], foot_deg[aloft] = foot_for(drift_km)
        length_km[aloft] = np.abs(drift_km)
        moved = (
            distance_km + (drifts(time, 0 * distance_km, 0 * bearing_deg, altitude_km) - drift_km) / heading
        )
        moved_km[aloft], moved_deg[aloft] = np.abs(moved), bearing_deg + np.angle(moved, deg=True)
    return FeetOnEarth(foot_km, foot_deg, length_km, Points(moved_km, rows.altitude_km, moved_deg))
