"""The bearings at which modes are found, and the interpolation from them to each foot's own.

Each bearing sees its own geomagnetic azimuth, so it has its own modes. What is interpolated is their whole
sum at the foot, so no mode has to be followed from one bearing to the next.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float, Int

from jaxiono.medium.segments import Course
from jaxiono.modes.rays import AtPoints, Feet
from jaxiono.numerics.arithmetic import smooth_step
from jaxiono.numerics.tracing import held_constant, xp

# The feet of receivers on one bearing fan out over some span of bearings. These are the nodes, as shares of
# that span, in the order in which they are added, and the spans in degrees at which the third on come in.
_SHARES = np.array([0.0, 1.0, 0.5, 0.18, 0.82])
_ENTER_AT_DEG, _ENTER_OVER_DEG = np.array([3.0, 27.0, 48.0]), 2.0
_LEAST_SPAN_DEG = 0.05
# A foot farther round than this is near the source, and is left to the plane-wave integral.
_WIDEST_TURN_DEG = 50.0


class BearingNodes(NamedTuple):
    """The weight of node i at a point is Σ_k basis[point, k] coefficients[i, k].

    The modes that are reported are those of the first node.
    """

    used: Int[Array, ""]  # how many: the others have no weight
    bearing_deg: Float[Array, " nodes"]
    coefficients: Float[Array, "nodes terms"]
    last_terms: Float[Array, "nodes 2"]  # the coefficients of the polynomial's last terms
    basis: Float[Array, "*#points terms"]
    error_factor: AtPoints  # the interpolation's error over the size of those terms


def one_node(bearing_deg: Float[Array, ""], like: AtPoints) -> BearingNodes:
    basis = xp.ones((1,) * (like.ndim + 1))
    return BearingNodes(
        xp.array(1), bearing_deg[None], xp.ones((1, 1)), xp.zeros((1, 2)), basis, basis[..., 0]
    )


def _divided_differences(nodes: np.ndarray) -> np.ndarray:
    """[i, k]: the weight of node i in the k-th coefficient of Newton's form."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    return np.triu(1 / np.cumprod(gaps, axis=1))


def nodes_for_one_bearing(bearing_deg: Float[Array, ""], feet: Feet) -> BearingNodes:
    """As few nodes as the feet's span needs. Each further one fades in, so that the field has no jump."""
    turn_deg = xp.degrees(feet.turn_rad)
    if turn_deg.size == 1:
        return one_node(bearing_deg + turn_deg.reshape(()), turn_deg)
    too_far_round = xp.abs(turn_deg) > _WIDEST_TURN_DEG
    turn_deg = xp.clip(turn_deg, -_WIDEST_TURN_DEG, _WIDEST_TURN_DEG)
    low, high = held_constant((turn_deg.min(), turn_deg.max()))
    span = xp.maximum(high - low, _LEAST_SPAN_DEG)
    first, width = xp.where(high > -low, low, high), xp.where(high > -low, span, -span)
    drifted = xp.any(feet.drift_km > 0)
    presence = xp.concatenate(
        [xp.array([1.0, drifted]), smooth_step((span - _ENTER_AT_DEG) / _ENTER_OVER_DEG)]
    )
    count = (presence > 0).sum()

    gaps = ((turn_deg - first) / width)[..., None] - _SHARES
    products = xp.where(
        np.arange(len(_SHARES) + 1)[:, None] > np.arange(len(_SHARES)), gaps[..., None, :], 1
    ).prod(-1)
    differences = xp.asarray(_divided_differences(_SHARES))
    return BearingNodes(
        used=count,
        bearing_deg=bearing_deg + first + width * _SHARES,
        coefficients=differences * presence,
        last_terms=differences[:, count - 1, None] * np.array([1, 0]),
        basis=products[..., :-1],
        # The field changes by about its own size in half a radian, so the next term is about this size.
        error_factor=xp.where(
            too_far_round, xp.inf, xp.abs(products[..., count]) * xp.radians(span) * 2 / count * drifted
        ),
    )


def chebyshev_nodes(bearing_deg: AtPoints, feet: Feet, count: int) -> BearingNodes:
    """Over the span of all the feet. One more node, with no weight, is the middle foot's own bearing."""
    foot_deg = bearing_deg + xp.degrees(feet.turn_rad)
    central = held_constant(foot_deg.ravel()[foot_deg.size // 2])
    offset = (foot_deg - central + 180) % 360 - 180
    low, high = held_constant((offset.min(), offset.max()))
    middle, half = (low + high) / 2, (high - low) / 2 + 0.01
    angles = np.pi * (np.arange(count) + 0.5) / count
    coefficients = np.cos(np.arange(count) * angles[:, None]) * np.r_[1, np.full(count - 1, 2)] / count
    coefficients = np.pad(coefficients, [(1, 0), (0, 0)])
    return BearingNodes(
        used=xp.array(count + 1),
        bearing_deg=central + xp.append(0, middle + half * np.cos(angles)),
        coefficients=xp.asarray(coefficients),
        last_terms=xp.asarray(coefficients[:, -2:]),
        basis=xp.cos(xp.arccos((offset - middle) / half)[..., None] * np.arange(count)),
        error_factor=xp.full((1,) * foot_deg.ndim, 2.0),
    )


def nodes_for(bearing_deg: AtPoints, feet: Feet, course: Course | None, count: int | None) -> BearingNodes:
    """A real path serves all its feet at the bearing that it was laid along."""
    if course is not None and course.bearing_deg is not None and bearing_deg.size * feet.distance_km.size > 1:
        return one_node(course.bearing_deg, feet.distance_km)
    if bearing_deg.size == 1:
        return nodes_for_one_bearing(bearing_deg.reshape(()), feet)
    return chebyshev_nodes(bearing_deg, feet, count or 0)
