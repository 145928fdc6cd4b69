"""Cutting paths into segments.

Each path is walked in short steps, and each step is given a *change*: how much the ionosphere and the
geomagnetic field vary across it, in units of what one ramp may hold. Coasts and sudden changes are sharp
joins, which divide the path into strips. A strip is sampled at both ends and at equal changes between them,
with a ramp from each sample to the next, so the error goes as a ramp's length squared. A strip that hardly
changes is sampled once.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.edge import checked_edges_km
from jaxiono.earth.geography import Earth, Geodesics, GroundAt, OnPaths, Segments, sample_d_region
from jaxiono.earth.ground_along import GroundAlong, no_ground
from jaxiono.earth.ground_map import default_ground_map
from jaxiono.medium.permittivity import unit_vector
from jaxiono.places.geodesy import destinations

DEFAULT_TOLERANCE_DB = 0.2
# At the default tolerance: the length of a step, and the limits below. experiments/real_errors.py
# measures the result.
_STEP_KM = 20.0
# What one ramp may hold depends on what lies ahead. Steep modes leak upward most and feel the ionosphere
# most, so the second column holds from some way before the first foot of a ray. A receiver in the plasma also
# sees the column over its foot, so the third holds from just before it.
_BEFORE_FEET_KM = np.array([2500.0, 300.0])
_EDGE_KM, _EDGE_BEND_KM = np.array([1.2, 0.7, 0.5]), np.array([0.05, 0.015, 0.015])
_FIELD_TURN_DEG, _ZENITH_DEG = np.array([5.0, 3.0, 2.0]), np.array([np.inf, np.inf, 2.5])
_IN_ONE_SAMPLE = np.array([0.5, 0.15, 0.15])  # the change that a strip may hold if it is sampled once
# Above this, the lowest modes hardly leak upward, and the steep ones that the ramps' corners make show.
_FINER_FROM_HZ = 27e3
# A step is sudden if the edge moves this far, and this many times as far as in the steps beside it.
_SUDDEN_KM, _SUDDEN_RATIO = 0.1, 3.0

_SHORTEST_KM = 1e-3
_PATHS_A_WALK = 512


class Fineness(NamedTuple):
    """`factor` scales every length, and is 1 at the default tolerance."""

    factor: float
    longest_km: float

    @classmethod
    def of(cls, tolerance_db: float, longest_km: float | None) -> "Fineness":
        return cls(float(np.sqrt(tolerance_db / DEFAULT_TOLERANCE_DB)), longest_km or np.inf)


class _Walk(NamedTuple):
    """From the middle of each step of a path to the middle of the next."""

    change: Float[np.ndarray, " steps-1"]
    is_sudden: Bool[np.ndarray, " steps-1"]


def ground_of(earth: Earth, medium: EarthMedium) -> GroundAt:
    return (earth.ground or default_ground_map()) if medium.needs_ground else no_ground


def _ahead(to_feet_km: np.ndarray) -> np.ndarray:
    """Which column of the limits holds."""
    return (to_feet_km[..., None] < _BEFORE_FEET_KM).sum(-1)


def _field_turn_deg(steps: OnPaths) -> Float[np.ndarray, " steps-1"]:
    """The angle through which the geomagnetic field turns, as the wave sees it."""
    direction = unit_vector(steps.point.dip_deg, steps.azimuth_deg[:, 0])
    return np.degrees(np.linalg.norm(np.diff(direction), axis=0))


def _walked(
    earth: Earth, medium: EarthMedium, steps: OnPaths, ahead: np.ndarray, goes_on: np.ndarray
) -> _Walk:
    """Several paths end to end, which `goes_on` tells apart. What the user has stated does not count."""
    parts, is_sudden = [np.zeros(len(ahead))], np.diff(earth.zone(steps.point)) != 0
    if medium.needs_d_region:
        moved = np.diff(checked_edges_km(medium.d_region, steps.point), axis=0) * goes_on[:, None]
        moved_km = np.linalg.norm(moved, axis=1)
        beside_km = np.maximum(np.r_[0, moved_km][:-1], np.r_[moved_km, 0][1:])
        is_sudden |= moved_km > np.maximum(_SUDDEN_KM, _SUDDEN_RATIO * beside_km)
        is_smooth = goes_on & ~is_sudden
        bend_km = np.linalg.norm(moved - np.roll(moved, 1, 0), axis=1) * is_smooth * np.roll(is_smooth, 1)
        # A chord misses a curve by an eighth of its second difference.
        parts += (
            moved_km / _EDGE_KM[ahead],
            np.sqrt(bend_km / (8 * _EDGE_BEND_KM[ahead])),
        )
    if medium.needs_field:
        parts.append(_field_turn_deg(steps) / _FIELD_TURN_DEG[ahead])
    if medium.needs_upper:
        parts.append(np.diff(steps.point.solar_zenith_deg) / _ZENITH_DEG[ahead])
    finer = np.where(ahead > 0, np.clip((earth.transmitter.frequency_hz / _FINER_FROM_HZ) ** 2, 1, 2), 1)
    return _Walk(np.linalg.norm(parts, axis=0) * finer * ~is_sudden, is_sudden)


def _walks(earth: Earth, medium: EarthMedium, paths: Geodesics, step_km: float) -> Iterator[_Walk]:
    """Each path in turn. Many are sampled at once."""
    for begin in range(0, len(paths.length_km), _PATHS_A_WALK):
        counts = np.ceil(paths.length_km[begin : begin + _PATHS_A_WALK] / step_km).astype(int) + 1
        first, path = np.cumsum(counts) - counts, begin + np.arange(len(counts)).repeat(counts)
        middle_km = step_km * (np.arange(counts.sum()) - first.repeat(counts) + 0.5)
        ahead = _ahead(paths.aloft_from_km[path[1:]] - middle_km[1:])
        walk = _walked(
            earth, medium, sample_d_region(earth, paths, path, middle_km), ahead, np.diff(path) == 0
        )
        for start, count in zip(first, counts, strict=True):
            yield _Walk(*(values[start : start + count - 1] for values in walk))


def _strips_km(walk: _Walk, step_km: float, sharp_km: np.ndarray, end_km: float) -> np.ndarray:
    """A row for each strip: its start and end, and the first and last places where it may be sampled."""
    sudden_km = step_km * (np.flatnonzero(walk.is_sudden) + 1)
    joins_km = np.union1d(sudden_km, sharp_km)
    length_km = np.minimum(np.diff(joins_km, append=np.inf), end_km - joins_km)
    ends_km = np.r_[joins_km[(joins_km == 0) | (length_km > _SHORTEST_KM)], end_km]
    # A sudden change lies anywhere within its step, so the samples keep clear of that.
    near_sudden = np.abs(ends_km[:, None] - sudden_km).min(1, initial=np.inf) < step_km / 2
    margin_km = np.where(near_sudden, step_km / 2, _SHORTEST_KM / 4)
    return np.c_[ends_km[:-1], ends_km[1:], (ends_km + margin_km)[:-1], (ends_km - margin_km)[1:]]


def _total_change(walk: _Walk, step_km: float, fineness: Fineness) -> tuple[np.ndarray, np.ndarray]:
    """Distances, and the change up to each. It rises everywhere, so that it can be inverted."""
    distance_km = np.r_[0, step_km * (np.arange(len(walk.change) + 1) + 0.5)]
    change = np.r_[walk.change[0] / 2, walk.change] / fineness.factor
    least = np.diff(distance_km) / min(fineness.longest_km, 1e9)
    return distance_km, np.r_[0, np.cumsum(np.maximum(change, least))]


def _segments_km(
    strip_km: np.ndarray, totals: tuple[np.ndarray, np.ndarray], knots_km: np.ndarray, aloft_from_km: float
) -> Float[np.ndarray, "3 segments"]:
    """Where each segment of one strip starts, where it is sampled, and its ramp."""
    (start, end, low, high), (distance_km, total) = strip_km, totals
    marks_km = np.r_[low, knots_km[(knots_km > low + _SHORTEST_KM) & (knots_km < high - _SHORTEST_KM)], high]
    at_marks = np.interp(marks_km, distance_km, total)
    has_knots = len(knots_km) and knots_km[0] < end and start < knots_km[-1]
    hardly_changes = np.ptp(at_marks) <= _IN_ONE_SAMPLE[_ahead(aloft_from_km - end)] and not has_knots
    if low >= high or hardly_changes:
        return np.array([[start], [(start + end) / 2], [0]])
    ramps = np.r_[0, np.cumsum(np.ceil(np.diff(at_marks)))]
    sampled_km = np.interp(np.interp(np.arange(ramps[-1] + 1), ramps, at_marks), total, distance_km)
    ramp_km = np.diff(sampled_km)
    return np.array([np.r_[start, sampled_km[1:] - ramp_km / 2], sampled_km, np.r_[0, ramp_km]])


def _held(earth: Earth, ground: GroundAt, paths: Geodesics) -> Segments:
    path, which = np.nonzero(np.array(earth.start_km) <= paths.length_km[:, None])
    start_km = np.array(earth.start_km)[which]
    place = destinations(earth.transmitter, paths.bearing_deg[path], start_km)
    return Segments(path, start_km, start_km, 0 * start_km, *ground(place.latitude_deg, place.longitude_deg))


def cut(earth: Earth, medium: EarthMedium, paths: Geodesics, fineness: Fineness) -> Segments:
    """Segments so short that halving them changes the levels by less than the tolerance, RMS."""
    ground = ground_of(earth, medium)
    if earth.hold_segments:
        return _held(earth, ground, paths)
    step_km = _STEP_KM * min(fineness.factor, 1)
    knots_km = np.zeros(0) if medium.path_knots is None else medium.path_knots.joins_km
    # A station has the same ground at all its times.
    ground_along = functools.lru_cache(maxsize=64)(functools.partial(GroundAlong, ground, earth.transmitter))

    each = []
    for path, walk in enumerate(_walks(earth, medium, paths, step_km)):
        end_km, totals = paths.length_km[path], _total_change(walk, step_km, fineness)
        under = ground_along(paths.bearing_deg[path], end_km)
        strips_km = _strips_km(walk, step_km, np.r_[earth.start_km, under.joins_km(fineness.factor)], end_km)
        places_km = np.hstack(
            [_segments_km(x, totals, knots_km, paths.aloft_from_km[path]) for x in strips_km]
        )
        means = under.means(np.r_[places_km[0], end_km])
        each.append(Segments._make([np.full(places_km.shape[1], path), *places_km, *means]))
    return Segments(*map(np.concatenate, zip(*each, strict=True)))
