"""Where each receiver's ray leaves the waveguide: its foot.

A receiver above the D region sees the guide's field at the foot, which lies the drift D back from it. A
source up there is heard from its own foot likewise. The triangle of source, foot and receiver is taken as
flat, as it is in the plane-wave integral.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxiono.case.case import Points
from jaxiono.case.dipole import turned
from jaxiono.medium.constants import SURVEY_KM
from jaxiono.medium.segments import Course, SegmentedWaveguide
from jaxiono.medium.stacking import UNREACHED_KM
from jaxiono.numerics.lookup import interval, pick
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import fold
from jaxiono.numerics.tracing import held_constant, xp
from jaxiono.waves.drift import LONGEST_DRIFT_KM, Ray

AtPoints = Float[Array, "*#points"]

_JOIN_WIDTH_KM, _SETTLED_KM = 200.0, 5.0
# Toward the magnetic equator the drift grows so fast that a plain iteration would swing about the foot.
FOOT_ITERATIONS, FOOT_RELAXATION = 10, 0.7
_PAST_THE_END_PER_KM, _AIMED_TO_DEG = 1e-3, 2.0


class Feet(NamedTuple):
    distance_km: AtPoints  # from the source, or from its own foot
    turn_rad: AtPoints  # the foot's bearing less the receiver's
    segment: Int[Array, "*#points"]  # a ramp counts with the segment that it leads to
    share: AtPoints  # how much of that ramp lies behind the foot
    height: Int[Array, "*#points"]  # which of the heights that are solved is the receiver's
    drift_km: AtPoints
    sideways_km: AtPoints  # the part of that which is to the left of the receiver's bearing
    unreached: Bool[Array, "*#points"]
    columns_apart_rad: AtPoints  # the whistler's phase over the end of the ramp, less that over its start
    strayed: AtPoints  # the relative error of a foot that lies off its real path, in a changed field


def at_feet(table: Array, *indices: Int[Array | np.ndarray, "*#points"]) -> Array:
    """table[indices], for indices that broadcast."""
    index: Any = 0
    for each, size in zip(indices, table.shape, strict=False):
        index = index * size + (each if size > 1 else np.zeros((1,) * each.ndim, int))
    rows = table.reshape(-1, *table.shape[len(indices) :])
    return rows.reshape(np.shape(index) + rows.shape[1:]) if len(rows) == 1 else pick(rows, index)


def _on_ramps(
    start_km: Float[Array, " segments"], ramp_km: Float[Array, " segments"], distance_km: AtPoints
) -> tuple[Int[Array, "*#points"], AtPoints]:
    """The `segment` and the `share` of `Feet`."""
    if len(start_km) == 1:
        return xp.zeros((1,) * distance_km.ndim, xp.int32), xp.ones((1,) * distance_km.ndim)
    segment = interval(xp.append(start_km - ramp_km / 2, xp.inf), distance_km)
    length_km, past_middle_km = pick(ramp_km, segment), distance_km - pick(start_km, segment)
    is_within = (2 * past_middle_km < length_km) & (length_km > 0)
    return segment, xp.where(is_within, xp.maximum(0.5 + past_middle_km / (length_km + 1e-12), 0), 1)


def _at_heights(rays: Ray, altitude_km: Float[Array, " z"]) -> Ray:
    row = interval(SURVEY_KM, altitude_km)
    share = (altitude_km - pick(SURVEY_KM, row)) / pick(np.diff(SURVEY_KM), row)
    return jax.tree.map(lambda table: (1 - share) * table[..., row] + share * table[..., row + 1], rays)


def columns_at(rays: Ray, source_km: Number, altitude_km: Float[Array, " z"]) -> Ray:
    """The drift is less that of the source's own ray. It is zero for a ray that is lost at either end."""
    own, of_source = _at_heights(rays, altitude_km), _at_heights(rays, xp.atleast_1d(source_km))
    lean_km = xp.maximum(own.lean_km, of_source.lean_km[0])
    drift_km = xp.where(lean_km[:, None] > LONGEST_DRIFT_KM, 0, own.drift_km - of_source.drift_km[0])
    return Ray(drift_km, lean_km, own.phase_rad)


def _widened(start_km: Float[Array, " segments"], ramp_km: Float[Array, " segments"]) -> Array:
    """The drift changes gradually even at a sharp join, or rays would cross there or leave a gap."""
    level_km = xp.diff(start_km, append=UNREACHED_KM) - (ramp_km + xp.append(ramp_km[1:], 0)) / 2
    room_km = xp.minimum(xp.minimum(level_km[:-1], level_km[1:]), _JOIN_WIDTH_KM)
    return xp.maximum(ramp_km, xp.append(0, room_km))


def _strayed(course: Course | None, foot_km: AtPoints, foot_deg: AtPoints) -> AtPoints:
    if course is None or course.bearing_deg is None:
        return xp.zeros((1,) * foot_km.ndim)
    off_deg = (foot_deg - course.bearing_deg + 180) % 360 - 180
    beside_rad = xp.radians(xp.maximum(xp.abs(off_deg) - course.spread_deg - _AIMED_TO_DEG, 0))
    return beside_rad + _PAST_THE_END_PER_KM * xp.maximum(foot_km - course.end_km, 0)


def find_feet(
    path: SegmentedWaveguide, rays: Ray | None, source_km: Number, points: Points, follow: bool
) -> Feet:
    """`rays` has a first axis of segments, and is None if nothing is aloft.

    Unless they `follow` the rays, the feet lie straight under the receivers.
    """
    (distance_km, altitude_km, bearing_deg), start_km, ramp_km = points, path.start_km, path.ramp_km
    nowhere, height = (
        xp.zeros((1,) * distance_km.ndim),
        np.arange(altitude_km.size).reshape(altitude_km.shape),
    )
    if rays is None:
        on_path = *_on_ramps(start_km, ramp_km, distance_km), height
        strayed = _strayed(path.course, distance_km, bearing_deg)
        return Feet._make([distance_km, nowhere, *on_path, nowhere, nowhere, nowhere > 0, nowhere, strayed])

    columns, widened_km = columns_at(rays, source_km, altitude_km.ravel()), _widened(start_km, ramp_km)
    table = xp.stack([*xp.unstack(columns.drift_km, axis=1), columns.lean_km > LONGEST_DRIFT_KM], -1)

    def over(foot_km: AtPoints, ramp_km: Array) -> tuple[Array, Array]:
        """The drift on the receiver's axes, and whether the ray is lost."""
        segment, share = _on_ramps(start_km, ramp_km, foot_km)
        before, after = (at_feet(table, each, height) for each in (xp.maximum(segment - 1, 0), segment))
        ray = xp.moveaxis(before + share[..., None] * (after - before), -1, 0)
        return turned(ray[:2], -xp.radians(bearing_deg)), ray[2] > 0

    def foot_for(drift_km: Array) -> tuple[AtPoints, AtPoints]:
        # The small term keeps the derivatives finite straight over the source.
        ahead_km, right_km = distance_km - drift_km[0] + 1e-100, drift_km[1]
        return xp.sqrt(ahead_km**2 + right_km**2), xp.arctan2(right_km, ahead_km)

    def over_the_foot(drift_km: Array, _: Array) -> tuple[Array, None]:
        return drift_km + FOOT_RELAXATION * lacking(drift_km), None

    def lacking(drift_km: Array) -> Array:
        return over(foot_for(drift_km)[0], widened_km)[0] - drift_km

    foot_km, turn_rad, (drift_km, unreached) = distance_km, nowhere, over(distance_km, ramp_km)
    if follow:
        if len(start_km) > 1:
            drift_km = xp.broadcast_to(drift_km, (2, *points.shape))
            drift_km = fold(FOOT_ITERATIONS, over_the_foot, drift_km, np.arange(FOOT_ITERATIONS))[0]
        (foot_km, turn_rad), unsettled_km = foot_for(drift_km), xp.abs(lacking(drift_km)).max(0)
        drift_km, lost = over(foot_km, ramp_km)
        # No ray arrives if it is lost at either end, or if the search for its foot has not settled.
        unreached = unreached | lost | (unsettled_km > _SETTLED_KM)
    segment, share = _on_ramps(start_km, ramp_km, foot_km)
    apart_rad = xp.diff(columns.phase_rad, axis=0, prepend=columns.phase_rad[:1])
    return Feet(
        distance_km=foot_km,
        turn_rad=turn_rad,
        segment=segment,
        share=share,
        height=height,  # type: ignore[arg-type]
        drift_km=xp.hypot(*held_constant(drift_km)),
        sideways_km=drift_km[1],
        unreached=unreached,
        columns_apart_rad=at_feet(apart_rad, segment, height),
        strayed=_strayed(path.course, foot_km, bearing_deg + xp.degrees(turn_rad)),
    )
