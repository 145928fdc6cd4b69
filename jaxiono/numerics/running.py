"""Running totals and maxima along the last axis, in two or three kernels where XLA's own take six."""

import math

import numpy as np
from jaxtyping import Array

from jaxiono.numerics.tracing import xp


def _in_rows(values: Array, width: int) -> Array:
    padded = xp.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % width)])
    return padded.reshape(*values.shape[:-1], -1, width)


def _after(first: float, values: Array) -> Array:
    return xp.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 0)], constant_values=first)


def running_total(steps: Array) -> Array:
    """The cumulative sum of finite numbers, starting from zero: within rows, and then of the rows before."""
    count = steps.shape[-1] + 1
    rows = _in_rows(_after(0, steps), math.isqrt(count - 1) + 1)
    within = rows @ np.tri(rows.shape[-1]).T
    before = (within[..., None, :, -1] * np.tri(rows.shape[-2], k=-1)).sum(-1)
    return (within + before[..., None]).reshape(*steps.shape[:-1], -1)[..., :count]


def running_maximum(values: Array, reverse: bool = False) -> Array:
    if reverse:
        return running_maximum(values[..., ::-1])[..., ::-1]
    count = values.shape[-1]
    if count <= 10:
        return xp.where(np.tri(count, dtype=bool), values[..., None, :], -xp.inf).max(-1)
    within = running_maximum(_in_rows(values, 7))
    before = running_maximum(_after(-np.inf, within[..., :-1, -1]))
    return xp.maximum(within, before[..., None]).reshape(*values.shape[:-1], -1)[..., :count]
