"""Following h′ and β step by step from the quiet intervals, for many versions of the problem at once.

The misfit of one step has many valleys, and each step descends the one that it is started in. A weak prior,
which ties it to its neighbour, decides only what the data leave open.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float

from jaxiono.fitting.records.response_table import Changes, LogField, ResponseTable

# The prior: a departure from the quiet state of this size in (h′, β), which forgets itself in this time.
DEPARTURE, _MEMORY_S = np.array([6.0, 0.12]), 1800.0
DEPARTURE_WHEN_QUIET = DEPARTURE / 10
# In units of `DEPARTURE`. No iteration may be long enough to cross into another valley.
_LONGEST_MOVE, _SETTLED, _DIFFERENCE = 0.25, 1.5e-3, 1e-5
_MOST_ITERATIONS = 25


@dataclasses.dataclass(frozen=True)
class Series:
    """Records on common steps. The last axis is (nepers, unwrapped radians), and NaN is a gap.

    Attributes:
        phase_arc: each unbroken stretch of a record's phase has its own number, and its own offset.
        quiet: for each quiet interval, which steps are in it.
    """

    time_s: Float[np.ndarray, " time"]
    observed: Float[np.ndarray, "time records 2"]
    noise: Float[np.ndarray, "records 2"]
    phase_arc: np.ndarray
    quiet: Bool[np.ndarray, "intervals time"]

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])

    @property
    def is_quiet(self) -> Bool[np.ndarray, " time"]:
        return np.asarray(self.quiet.any(0))

    def calibrating_steps(self, record: int, channel: int) -> list[tuple[np.ndarray, list[np.ndarray]]]:
        """For each stretch with one offset: its steps, and those that it has in each quiet interval."""
        read = ~np.isnan(self.observed[:, record, channel])
        arc = self.phase_arc[:, record] * channel
        stretches = [read & (arc == number) for number in np.unique(arc[read])]
        return [(x, [x & quiet for quiet in self.quiet if (x & quiet).any()]) for x in stretches]


class Versions(NamedTuple):
    """What each version of the problem takes to be true.

    Attributes:
        quiet_change: the quiet state, as a change from the model's.
        data_error: added to the observations once they are calibrated.
        wander: the prior's own random steps, in its standard deviations.
    """

    quiet_change: Float[np.ndarray, "versions 2"]
    data_error: Float[np.ndarray, "time versions records 2"]
    wander: Float[np.ndarray, "time versions 2"]


class Followed(NamedTuple):
    """`misfit` is observed less modelled."""

    change: Float[np.ndarray, "time versions 2"]
    misfit: Float[np.ndarray, "time versions records 2"]


def prior_step(step_s: float) -> tuple[float, Changes]:
    """The share of a departure that the prior keeps over a step, and the spread that it adds."""
    kept = np.exp(-step_s / _MEMORY_S)
    return kept, DEPARTURE * np.sqrt(1 - kept**2)


def as_channels(log_field: Complex[np.ndarray, "*n"]) -> Float[np.ndarray, "*n 2"]:
    return np.stack([log_field.real, log_field.imag], -1)


def difference(first: Float[np.ndarray, "*n 2"], second: Float[np.ndarray, "*n 2"]) -> np.ndarray:
    """With the phase's within half a turn."""
    result = first - second
    result[..., 1] = (result[..., 1] + np.pi) % (2 * np.pi) - np.pi
    return result


def _offsets(series: Series, quiet_model: Float[np.ndarray, "time versions records 2"]) -> np.ndarray:
    """Observed less modelled, averaged over each quiet interval, and linear in time between intervals."""
    excess, offset = series.observed[:, None] - quiet_model, np.full(quiet_model.shape, np.nan)
    for record, channel in np.ndindex(series.noise.shape):
        for stretch, intervals in series.calibrating_steps(record, channel):
            if intervals:
                means = [excess[steps, :, record, channel].mean(0) for steps in intervals]
                middles = [series.time_s[steps].mean() for steps in intervals]
                shares = [np.interp(series.time_s[stretch], middles, row) for row in np.eye(len(middles))]
                offset[stretch, :, record, channel] = np.transpose(shares) @ np.array(means)
    return offset


def _outward(series: Series) -> list[tuple[int, int | None]]:
    """Every step and the one that it follows, leading away from the nearest quiet step."""
    is_quiet, steps = series.is_quiet, np.arange(len(series.time_s))
    quiet_steps = steps[is_quiet]
    nearest = quiet_steps[np.abs(steps[:, None] - quiet_steps).argmin(1)]
    order = np.argsort(np.abs(steps - nearest), kind="stable")
    return [(step, None if is_quiet[step] else step + np.sign(nearest[step] - step)) for step in order]


def _minimum(residuals: Callable[[Changes], np.ndarray], start: Changes, bounds: np.ndarray) -> Changes:
    """Gauss–Newton within bounds, for each version. A move that does not help is halved."""
    probes = _DIFFERENCE * np.array([[0, 0], [1, 0], [0, 1]])[:, None] * DEPARTURE
    change, reach = start, np.full((len(start), 1), _LONGEST_MOVE)
    values = residuals(change + probes)
    for _ in range(_MOST_ITERATIONS):
        jacobian = np.moveaxis(values[1:] - values[0], 0, -1) / _DIFFERENCE
        downhill = -np.einsum("vri,vr->vi", jacobian, values[0])
        is_free = ~(((change <= bounds[0]) & (downhill < 0)) | ((change >= bounds[1]) & (downhill > 0)))
        jacobian = jacobian * is_free[:, None]
        curvature = jacobian.mT @ jacobian + np.eye(2) * ~is_free[:, None]
        move = np.linalg.solve(curvature, (downhill * is_free)[..., None])[..., 0]
        length = np.linalg.norm(move, axis=-1, keepdims=True) + 1e-300
        if np.all(np.minimum(length, reach) < _SETTLED):
            break
        trial = (change + move * np.minimum(1, reach / length) * DEPARTURE).clip(*bounds)
        tried = residuals(trial + probes)
        helps = ((tried[0] ** 2).sum(-1) < (values[0] ** 2).sum(-1))[:, None]
        change, values = np.where(helps, trial, change), np.where(helps, tried, values)
        reach = np.where(helps, reach, np.minimum(reach, length) / 2)
    return change


def common_bounds(tables: Sequence[ResponseTable]) -> Float[np.ndarray, "2 2"]:
    each = np.array([table.bounds for table in tables])
    return np.stack([each[:, 0].max(0), each[:, 1].min(0)])


def _modelled(models: Sequence[Callable[[Changes], LogField]], change: Changes) -> np.ndarray:
    return as_channels(np.stack([model(change) for model in models], -1))


def calibration(
    series: Series, tables: Sequence[ResponseTable], quiet_change: Float[np.ndarray, "versions 2"]
) -> tuple[Float[np.ndarray, "time versions records 2"], Float[np.ndarray, "time versions records 2"]]:
    """The field of each quiet state, and the gain and phase offset that make the records agree with it."""
    quiet_model = np.stack(
        [_modelled([table.at_time(time_s) for table in tables], quiet_change) for time_s in series.time_s]
    )
    quiet_model[..., 1] = np.unwrap(quiet_model[..., 1], axis=0)
    return quiet_model, _offsets(series, quiet_model)


def _residuals(
    models: Sequence[Callable[[Changes], LogField]],
    target: np.ndarray,
    noise: np.ndarray,
    prior: tuple[Changes, Changes],
    change: Changes,
) -> np.ndarray:
    of_data = np.nan_to_num(difference(target, _modelled(models, change)) / noise)
    return np.concatenate([of_data.reshape(*change.shape[:-1], -1), (change - prior[0]) / prior[1]], -1)


def follow(
    series: Series, tables: Sequence[ResponseTable], versions: Versions, valley: Float[np.ndarray, "time 2"]
) -> Followed:
    """`valley` is where each step starts, as a change from the version's quiet state."""
    bounds, (kept, width) = common_bounds(tables), prior_step(series.step_s)
    quiet_change = versions.quiet_change.clip(*bounds)
    target = series.observed[:, None] - calibration(series, tables, quiet_change)[1] + versions.data_error
    change, misfit = np.empty(versions.wander.shape), np.empty(target.shape)
    for step, neighbour in _outward(series):
        expected, spread = quiet_change, DEPARTURE_WHEN_QUIET
        if neighbour is not None:
            expected, spread = quiet_change + kept * (change[neighbour] - quiet_change), width
        models = [table.at_time(series.time_s[step]) for table in tables]
        prior = expected + spread * versions.wander[step], spread
        residuals = functools.partial(_residuals, models, target[step], series.noise, prior)
        change[step] = _minimum(residuals, (quiet_change + valley[step]).clip(*bounds), bounds)
        misfit[step] = difference(target[step], _modelled(models, change[step]))
    return Followed(change, misfit)
