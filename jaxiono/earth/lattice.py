"""Evaluating a slow model of the Earth at the nodes of a fixed lattice, and interpolating between them."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float


def on_lattice(
    model: Callable[..., Float[np.ndarray, "nodes ..."]],
    coordinates: Sequence[Float[np.ndarray, " points"]],
    spacings: Sequence[float],
) -> Float[np.ndarray, "points ..."]:
    """`model(*coordinates)`, linear between multiples of the spacings. Only the nodes in use are evaluated.

    The lattice does not depend on the points, so neither does the value at any one of them.
    """
    position = np.array(coordinates) / np.array(spacings)[:, None]
    below, above = np.floor(position).astype(np.int64), np.ceil(position).astype(np.int64)
    origin = below.min(1, keepdims=True)
    shape = tuple(above.max(1) - origin[:, 0] + 1)
    corners = [np.array(corner)[:, None] for corner in itertools.product((False, True), repeat=len(position))]
    keys = [np.ravel_multi_index(tuple(np.where(corner, above, below) - origin), shape) for corner in corners]
    nodes = np.unique(np.concatenate([np.unique(key) for key in keys]))
    values = model(*(np.array(np.unravel_index(nodes, shape)) + origin) * np.array(spacings)[:, None])
    total = np.zeros((position.shape[1], *values.shape[1:]), values.dtype)
    for corner, key in zip(corners, keys, strict=True):
        weight = np.where(corner, position - below, 1 - (position - below)).prod(0)
        total += weight.reshape(-1, *(1,) * (values.ndim - 1)) * values[np.searchsorted(nodes, key)]
    return total
