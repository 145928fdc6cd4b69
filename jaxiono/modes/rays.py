"""Where each receiver's ray leaves the waveguide: its foot.

A receiver above the D region sees the guide's field at the foot, which lies the drift D back from it. A
source up there is heard from its own foot likewise. The triangle of source, foot and receiver is taken as
flat, as it is in the plane-wave integral.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxiono.case.dipole import turned
from jaxiono.medium.constants import SURVEY_KM
from jaxiono.medium.segments import Course
from jaxiono.medium.stacking import UNREACHED_KM
from jaxiono.numerics.lookup import interval, pick
from jaxiono.numerics.numbers import Number
from jaxiono.waves.drift import LONGEST_DRIFT_KM, Ray

Points = Float[Array, "*#points"]

_JOIN_WIDTH_KM, _SETTLED_KM = 200.0, 5.0
# Toward the magnetic equator the drift grows so fast that a plain iteration would swing about the foot.
FOOT_ITERATIONS, FOOT_RELAXATION = 10, 0.7


class Feet(eqx.Module):
    distance_km: Points  # from the source, or from its own foot
    turn_rad: Points  # the foot's bearing less the receiver's
    receiver_bearing_deg: Points
    segment: Int[Array, "*#points"]  # a ramp counts with the segment that it leads to
    share: Points  # how much of that ramp lies behind the foot
    # Whether the feet follow the rays, or lie straight under the receivers.
    followed: bool = eqx.field(static=True)
    drift_km: Float[Array, "2 *#points"]  # along and to the left of the receiver's bearing
    unreached: Bool[Array, "*#points"]
    course: Course | None
    columns_apart_rad: Points  # the whistler's phase over the end of the ramp, less that over its start
    # Each segment's own ray to each height, on the axes of bearing 0. None if nothing is aloft.
    columns: Ray | None = None


def at_feet(by_segment: Array, segment: Int[Array, "*#points"], height: np.ndarray | None = None) -> Array:
    """From the axes (segments, …) to (*points, …). With each point's `height`, from (segments, z, …)."""
    index, axes = (segment, 1) if height is None else (segment * height.size + height, 2)
    if len(by_segment) == 1:
        return by_segment.reshape(index.shape + by_segment.shape[axes:])
    return pick(by_segment.reshape(-1, *by_segment.shape[axes:]), index)


def _on_ramps(
    start_km: Float[Array, " segments"], ramp_km: Float[Array, " segments"], distance_km: Points
) -> tuple[Int[Array, "*#points"], Points]:
    """The `segment` and the `share` of `Feet`."""
    if len(start_km) == 1:
        return jnp.zeros((1,) * distance_km.ndim, jnp.int32), jnp.ones((1,) * distance_km.ndim)
    segment = interval(jnp.append(start_km - ramp_km / 2, jnp.inf), distance_km)
    length_km, past_middle_km = pick(ramp_km, segment), distance_km - pick(start_km, segment)
    is_within = (2 * past_middle_km < length_km) & (length_km > 0)
    return segment, jnp.where(is_within, jnp.maximum(0.5 + past_middle_km / (length_km + 1e-12), 0), 1)


def _at_heights(rays: Ray, altitude_km: Float[Array, " z"]) -> Ray:
    row = interval(SURVEY_KM, altitude_km)
    share = (altitude_km - pick(SURVEY_KM, row)) / pick(np.diff(SURVEY_KM), row)
    return jax.tree.map(lambda table: (1 - share) * table[..., row] + share * table[..., row + 1], rays)


def _columns(rays: Ray, source_km: Number, altitude_km: Float[Array, " z"]) -> Ray:
    """The drift is less that of the source's own ray. It is zero for a ray that is lost at either end."""
    own, of_source = _at_heights(rays, altitude_km), _at_heights(rays, jnp.atleast_1d(source_km))
    lean_km = jnp.maximum(own.lean_km, of_source.lean_km[0])
    drift_km = jnp.where(lean_km[:, None] > LONGEST_DRIFT_KM, 0, own.drift_km - of_source.drift_km[0])
    return Ray(drift_km, lean_km, own.phase_rad)


def _widened(start_km: Float[Array, " segments"], ramp_km: Float[Array, " segments"]) -> Array:
    """The drift changes gradually even at a sharp join, or rays would cross there or leave a gap."""
    level_km = jnp.diff(start_km, append=UNREACHED_KM) - (ramp_km + jnp.append(ramp_km[1:], 0)) / 2
    room_km = jnp.minimum(jnp.minimum(level_km[:-1], level_km[1:]), _JOIN_WIDTH_KM)
    return jnp.maximum(ramp_km, jnp.append(0, room_km))


def find_feet(
    start_km: Float[Array, " segments"],
    course: Course | None,
    rays: Ray | None,
    source_km: Number,
    points: tuple[Points, Points, Points],
    follow: bool,
) -> Feet:
    """`rays` has a first axis of segments. It is None if nothing is aloft."""
    distance_km, altitude_km, bearing_deg = points
    ramp_km = jnp.zeros(start_km.shape) if course is None else course.ramp_km
    nowhere = jnp.zeros((1,) * distance_km.ndim)
    segment, share = _on_ramps(start_km, ramp_km, distance_km)
    no_drift = jnp.stack([nowhere] * 2)
    under = Feet(
        distance_km, nowhere, bearing_deg, segment, share, False, no_drift, nowhere > 0, course, nowhere
    )
    if rays is None:
        return under
    columns = _columns(rays, source_km, altitude_km.ravel())
    height = np.arange(altitude_km.size).reshape(altitude_km.shape)
    table = jnp.stack([*jnp.unstack(columns.drift_km, axis=1), columns.lean_km > LONGEST_DRIFT_KM], -1)

    def over(foot_km: Points, ramp_km: Array) -> tuple[Array, Array]:
        """The drift on the receiver's axes, and whether the ray is lost."""
        segment, share = _on_ramps(start_km, ramp_km, foot_km)
        before, after = (at_feet(table, each, height) for each in (jnp.maximum(segment - 1, 0), segment))
        ray = jnp.moveaxis(before + share[..., None] * (after - before), -1, 0)
        return turned(ray[:2], -jnp.radians(bearing_deg)), ray[2] > 0

    def foot_for(drift_km: Array) -> tuple[Points, Points]:
        # The small term keeps the derivatives finite straight over the source.
        ahead_km, right_km = distance_km - drift_km[0] + 1e-100, drift_km[1]
        return jnp.sqrt(ahead_km**2 + right_km**2), jnp.arctan2(right_km, ahead_km)

    def over_the_foot(drift_km: Array, _: None) -> tuple[Array, None]:
        return drift_km + FOOT_RELAXATION * lacking(drift_km), None

    def lacking(drift_km: Array) -> Array:
        return over(foot_for(drift_km)[0], _widened(start_km, ramp_km))[0] - drift_km

    foot_km, turn_rad, (drift_km, unreached) = distance_km, nowhere, over(distance_km, ramp_km)
    if follow:
        if len(start_km) > 1:
            drift_km = jax.lax.scan(over_the_foot, drift_km, length=FOOT_ITERATIONS)[0]
        (foot_km, turn_rad), unsettled_km = foot_for(drift_km), jnp.abs(lacking(drift_km)).max(0)
        drift_km, lost = over(foot_km, ramp_km)
        # No ray arrives if it is lost at either end, or if the search for its foot has not settled.
        unreached |= lost | (unsettled_km > _SETTLED_KM)
        segment, share = _on_ramps(start_km, ramp_km, foot_km)
    apart_rad = at_feet(jnp.diff(columns.phase_rad, axis=0, prepend=columns.phase_rad[:1]), segment, height)
    return Feet(
        foot_km,
        turn_rad,
        bearing_deg,
        segment,
        share,
        follow,
        drift_km,
        unreached,
        course,
        apart_rad,
        columns,
    )
