"""Receivers sorted by height and distance, so that those that share either share the work."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import is_traced

POINT_BLOCK = 256


class SortedReceivers(NamedTuple):
    """Indices into the flattened coordinates. Short rows are padded by repeating their last entry."""

    altitude: Int[np.ndarray, " heights"]
    distance: Int[np.ndarray, "heights radii"]  # the distinct distances at each height
    point_radius: Int[np.ndarray, "heights points"]  # which of those each point has
    point_bearing: Int[np.ndarray, "heights points"]
    place: Int[np.ndarray, "*points"]  # each receiver's place in the flattened (heights, points)


def _labels(values: Number, shape: tuple[int, ...]) -> Int[np.ndarray, " n"]:
    """For each receiver, the index of the first element of `values` that is known to equal its own."""
    labels = np.arange(values.size)
    if not is_traced(values):
        _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
        labels = first[inverse]
    return np.broadcast_to(labels.reshape(values.shape), shape).ravel()


def _padded(rows: list[np.ndarray], width: int) -> np.ndarray:
    return np.stack([np.pad(row, (0, width - len(row)), mode="edge") for row in rows])


def sort_receivers(distance_km: Number, altitude_km: Number, bearing_deg: Number) -> SortedReceivers:
    shape = np.broadcast_shapes(distance_km.shape, altitude_km.shape, bearing_deg.shape)
    distance, altitude, bearing = (
        _labels(values, shape) for values in (distance_km, altitude_km, bearing_deg)
    )
    order = np.argsort(altitude, kind="stable")
    heights, counts = np.unique(altitude, return_counts=True)
    members = np.split(order, np.cumsum(counts)[:-1])
    radii, slots = zip(*(np.unique(distance[points], return_inverse=True) for points in members), strict=True)

    block = min(POINT_BLOCK, counts.max())
    width = block * math.ceil(counts.max() / block)
    place = np.empty(len(order), int)
    for row, points in enumerate(members):
        place[points] = row * width + np.arange(len(points))
    return SortedReceivers(
        altitude=heights,
        distance=_padded(list(radii), max(map(len, radii))),
        point_radius=_padded(list(slots), width),
        point_bearing=_padded([bearing[points] for points in members], width),
        place=place.reshape(shape),
    )
