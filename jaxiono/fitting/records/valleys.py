"""Which valley of the misfit the ionosphere is in at each step, judged by the whole record.

Where modes interfere, valleys meet and part again, and one step cannot tell which to take. So the cheapest
history through each cell of a coarse grid is found by dynamic programming, forward and backward in time.
Costs are χ², of the data and of the prior together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage

from jaxiono.fitting.records.following import (
    DEPARTURE,
    DEPARTURE_WHEN_QUIET,
    Series,
    as_channels,
    common_bounds,
    difference,
    prior_step,
)
from jaxiono.fitting.records.response_table import ResponseTable

_CELL = np.array([0.5, 0.0125])
_FARTHEST_MOVE, _BEYOND_EDGE = 1.5, 4.0
# How much dearer than the best a possible history is. It is generous, since the prior is only a guess.
_POSSIBLE = 9.0
# A misfit of many sigmas costs only its logarithm, so that one bad reading cannot divert a history.
_DEGREES_OF_FREEDOM = 8


class Valleys(NamedTuple):
    """The result of the search.

    Attributes:
        best: the cheapest history.
        rival_variance: what the other valleys add to its variance, each by its probability.
        is_ambiguous: whether another valley is possible.
        reach: the lowest and highest changes that are possible on the way out from the quiet interval.
    """

    best: Float[np.ndarray, "time 2"]
    rival_variance: Float[np.ndarray, "time 2"]
    is_ambiguous: Bool[np.ndarray, " time"]
    reach: Float[np.ndarray, "2 2"]


def _data_cost(
    modelled: Float[np.ndarray, "h beta records 2"], misfit: np.ndarray, sigma: Float[np.ndarray, "records 2"]
) -> Float[np.ndarray, "h beta"]:
    """A cell stands for all the values in it, so it costs what the best of them does, found linearly."""
    weight, slopes = ~np.isnan(misfit[0, 0]) / sigma, []
    for axis in (0, 1):
        across = difference(np.delete(modelled, 0, axis), np.delete(modelled, -1, axis))
        slopes.append(np.concatenate([across, across.take([-1], axis)], axis) * weight)
    jacobian = np.stack(slopes, -1).reshape(*modelled.shape[:2], -1, 2)
    residual = (np.nan_to_num(misfit) * weight).reshape(*modelled.shape[:2], -1, 1)
    # In cells. Moving to the cell's edge is free, and going beyond it soon is dear.
    move = np.linalg.solve(jacobian.mT @ jacobian + np.eye(2), jacobian.mT @ residual)
    within = move.clip(-_FARTHEST_MOVE, _FARTHEST_MOVE)
    chi2 = (residual - jacobian @ within) ** 2
    beyond = (_BEYOND_EDGE * np.maximum(np.abs(within) - 0.5, 0) ** 2).sum((2, 3))
    return beyond + _DEGREES_OF_FREEDOM * np.log1p(chi2 / _DEGREES_OF_FREEDOM).sum((2, 3))


def _carried(cost: np.ndarray, moves: Sequence[np.ndarray]) -> np.ndarray:
    """The least cost of coming to each cell. `moves` are the costs from row to column, in h′ and in β."""
    return ((cost[:, None] + moves[0][..., None]).min(0)[..., None] + moves[1]).min(1)


def _rivals(excess: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    labels, count = ndimage.label(excess < _POSSIBLE, np.ones((3, 3)))
    floors = tuple(np.transpose(ndimage.minimum_position(excess, labels, 1 + np.arange(count))))
    best, weight = cells[floors][excess[floors].argmin()], np.exp(-excess[floors] / 2)
    return best, weight @ (cells[floors] - best) ** 2 / weight.sum(), count > 1


def find_valleys(
    series: Series,
    tables: Sequence[ResponseTable],
    target: Float[np.ndarray, "time records 2"],
    sigma: Float[np.ndarray, "time records 2"],
) -> Valleys:
    """`target` is the calibrated data, and `sigma` is their whole error."""
    axes = [
        np.r_[low, cell * np.arange(np.ceil(low / cell + 0.25), high / cell - 0.25), high]
        for low, high, cell in zip(*common_bounds(tables), _CELL, strict=True)
    ]
    cells, is_quiet = np.stack(np.meshgrid(*axes, indexing="ij"), -1), series.is_quiet
    own = np.empty((len(target), *cells.shape[:2]), np.float32)
    counts_turns = np.array([[table.counts_turns] for table in tables])
    for step, time_s in enumerate(series.time_s):
        modelled = as_channels(np.stack([table.at_time(time_s)(cells) for table in tables], -1))
        misfit = np.where(counts_turns, target[step] - modelled, difference(target[step], modelled))
        own[step] = _data_cost(modelled, misfit, sigma[step])
    own[is_quiet] += ((cells / DEPARTURE_WHEN_QUIET) ** 2).sum(-1)

    kept, widths = prior_step(series.step_s)
    moves = [((x - kept * x[:, None]) / width) ** 2 for x, width in zip(axes, widths, strict=True)]
    # The prior is the same in both directions of time, and both passes count it at the cell where they meet.
    at_rest = ((cells / DEPARTURE) ** 2).sum(-1)
    forward, backward = np.empty_like(own), np.empty_like(own)
    for costs, steps in ((forward, range(len(own))), (backward, reversed(range(len(own))))):
        arriving = at_rest
        for step in steps:
            cost = arriving + own[step]
            costs[step] = cost - cost.min()
            arriving = _carried(costs[step], moves)
    through = forward + backward - own - at_rest
    best, variance, is_ambiguous = map(
        np.array, zip(*(_rivals(x - x.min(), cells) for x in through), strict=True)
    )

    # A history that leaves the tables looks poor as a whole, but not yet where it reaches their edge.
    outward = np.where((np.cumsum(is_quiet) > 0)[:, None, None], forward, backward)
    possible = cells[(outward[~np.isnan(target).all((1, 2))] < _POSSIBLE).any(0)]
    return Valleys(best, variance, is_ambiguous, np.stack([possible.min(0), possible.max(0)]))
