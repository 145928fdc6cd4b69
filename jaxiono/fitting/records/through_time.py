"""h′ and β through time, with errors from solving again under everything that is not known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.stats import norm, qmc

from jaxiono.fitting.records.following import (
    Series,
    Versions,
    as_channels,
    calibration,
    common_bounds,
    follow,
)
from jaxiono.fitting.records.response_table import ResponseTable
from jaxiono.fitting.records.valleys import Valleys, find_valleys

# In ln F: about 0.1 dB, or 0.7°.
TABLE_TOLERANCE = 0.012
_MOST_REFINEMENTS, _EVEN_CHECKS = 6, 4
_VERSIONS = 128
# The tables are widened until they hold all but this share of the versions, on each side.
_SHARE_BEYOND = 0.05
_UNEXPLAINED_SIGMAS = 3.0


class Doubts(NamedTuple):
    """Standard deviations of what the fit assumes. Channels are in nepers and radians.

    Attributes:
        quiet_state: of h′ in km and β in km⁻¹.
        drift_per_s: of each receiver's gain and phase.
        response: of each channel's modelled change, as a share of it.
    """

    quiet_state: Float[np.ndarray, " 2"]
    drift_per_s: Float[np.ndarray, " 2"]
    response: float


class TimeFit(NamedTuple):
    """The fit, as changes from the quiet model. The last axis is (h′, β) or (level, phase).

    Attributes:
        sigma: of h′ and β themselves.
        change_sigma: of their changes from the quiet state, whose own error largely cancels.
        modelled, quiet_modelled: with the gain and the offset. NaN where nothing was fitted.
        is_explained: whether every datum is met within three times its error.
        is_ambiguous: whether another valley of the misfit is possible.
        is_inside: whether the solution is within the tables, among solves that succeeded.
        table_error: the largest that was found by solving at fitted values.
        is_solver_trusted: at all of those.
    """

    change: Float[np.ndarray, "time 2"]
    sigma: Float[np.ndarray, "time 2"]
    change_sigma: Float[np.ndarray, "time 2"]
    correlation: Float[np.ndarray, " time"]
    offset: Float[np.ndarray, "time records 2"]
    modelled: Float[np.ndarray, "time records 2"]
    quiet_modelled: Float[np.ndarray, "time records 2"]
    is_explained: Bool[np.ndarray, " time"]
    is_ambiguous: Bool[np.ndarray, " time"]
    is_inside: Bool[np.ndarray, " time"]
    table_error: Float[np.ndarray, "records 2"]
    is_solver_trusted: Bool[np.ndarray, " records"]


class _Solution(NamedTuple):
    """If every assumption holds. `lasting` has the data's errors that last from step to step, by cause."""

    change: Float[np.ndarray, "time 2"]
    misfit: Float[np.ndarray, "time records 2"]
    offset: Float[np.ndarray, "time records 2"]
    disturbance: Float[np.ndarray, "time records 2"]
    lasting: Float[np.ndarray, "causes time records 2"]
    valleys: Valleys


def _ages_and_counts(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """For each datum: the time to the nearest quiet interval that fixed its offset, and that one's steps."""
    age_s, count = np.zeros(series.observed.shape), np.ones(series.observed.shape)
    for record, channel in np.ndindex(series.noise.shape):
        for stretch, intervals in series.calibrating_steps(record, channel):
            if intervals:
                since_s = series.time_s[stretch, None] - [series.time_s[x].mean() for x in intervals]
                age_s[stretch, record, channel] = np.abs(since_s).min(1)
                count[stretch, record, channel] = np.sum(intervals, 1)[np.abs(since_s).argmin(1)]
    return age_s, count


def _solution(series: Series, tables: Sequence[ResponseTable], doubts: Doubts) -> _Solution:
    """In tables that are widened until they hold every possible history."""
    steps, (age_s, count) = len(series.time_s), _ages_and_counts(series)
    version = Versions(np.zeros((1, 2)), np.zeros((steps, 1, *series.noise.shape)), np.zeros((steps, 1, 2)))
    quiet_model, offset = (x[:, 0] for x in calibration(series, tables, version.quiet_change))
    disturbance = series.observed - offset - quiet_model
    lasting = np.nan_to_num(
        [doubts.drift_per_s * age_s, doubts.response * disturbance, series.noise / np.sqrt(count)]
    )
    sigma = np.sqrt(series.noise**2 + (lasting**2).sum(0))
    while True:
        valleys = find_valleys(series, tables, series.observed - offset, sigma)
        if not _widened(tables, *valleys.reach):
            change, misfit = (x[:, 0] for x in follow(series, tables, version, valleys.best))
            if not _widened(tables, change.min(0), change.max(0)):
                return _Solution(change, misfit, offset, disturbance, lasting, valleys)


def _widened(tables: Sequence[ResponseTable], low: np.ndarray, high: np.ndarray) -> bool:
    return sum(table.widen(low, high) for table in tables) > 0


def _steps_to_check(best: _Solution, record: int) -> np.ndarray:
    """The extremes of h′ and β, and a few steps that keep clear of the table's evenly spaced times."""
    steps = np.flatnonzero(~np.isnan(best.misfit[:, record]).all(-1))
    change, spread = best.change[steps], (np.arange(_EVEN_CHECKS) + 0.382) / _EVEN_CHECKS
    return steps[np.unique(np.r_[change.argmin(0), change.argmax(0), (spread * len(steps)).astype(int)])]


def _checked(
    series: Series, tables: Sequence[ResponseTable], doubts: Doubts
) -> tuple[_Solution, np.ndarray, np.ndarray]:
    """The solution in tables that were refined against the solver, their errors, and the solver's trust."""
    for refinements in range(_MOST_REFINEMENTS + 1):
        best, largest, trusted, is_done = _solution(series, tables, doubts), [], [], True
        for record, table in enumerate(tables):
            points = [(series.time_s[step], best.change[step]) for step in _steps_to_check(best, record)]
            errors, trusts = zip(*(table.check(*point) for point in points), strict=True)
            error = np.nan_to_num(errors)
            largest.append(np.abs(as_channels(error)).max(0))
            trusted.append(all(trusts))
            if np.abs(error).max() > TABLE_TOLERANCE and refinements < _MOST_REFINEMENTS:
                table.refine(*points[np.abs(error).argmax()])
                is_done = False
        if is_done:
            break
    return best, np.array(largest), np.array(trusted)


def _drawn(series: Series, quiet_sigma: np.ndarray, systematic: np.ndarray, scatter: np.ndarray) -> Versions:
    """Seeded, so that a fit repeats. Lasting errors are drawn evenly, since each version has only one."""
    random, shape = np.random.default_rng(0), (len(systematic), *series.noise.shape)
    lasting = norm.ppf(qmc.Sobol(2 + int(np.prod(shape)), seed=0).random(_VERSIONS))
    data_error = np.einsum("ktrc,vkrc->tvrc", systematic, lasting[:, 2:].reshape(-1, *shape))
    data_error += scatter[:, None] * random.standard_normal(data_error.shape)
    wander = random.standard_normal((len(series.time_s), _VERSIONS, 2))
    return Versions(quiet_sigma * lasting[:, :2], data_error, wander)


def fit_through_time(series: Series, tables: Sequence[ResponseTable], doubts: Doubts) -> TimeFit:
    best, table_error, is_solver_trusted = _checked(series, tables, doubts)
    change, misfit, bounds = best.change, best.misfit, common_bounds(tables)
    is_inside = ((change > bounds[0]) & (change < bounds[1])).all(-1)
    for table in tables:
        is_inside &= [table.is_sound(*point) for point in zip(series.time_s, change, strict=True)]

    lasting = np.concatenate([best.lasting, np.broadcast_to(table_error, (1, *misfit.shape))])
    allowed = _UNEXPLAINED_SIGMAS * np.sqrt(series.noise**2 + (lasting**2).sum(0))
    # Where records disagree, each is taken to be as wrong as its misfit.
    versions = _drawn(series, doubts.quiet_state, lasting, np.hypot(series.noise, np.nan_to_num(misfit)))
    has_data = ~np.isnan(misfit).all((1, 2))
    while True:
        others = follow(series, tables, versions, change).change
        low, high = np.quantile(others[has_data], [_SHARE_BEYOND, 1 - _SHARE_BEYOND], axis=1)
        if not _widened(tables, low.min(0), high.max(0)):
            break

    # About the reported solution, not about their own mean, so that a bias counts too.
    departure, of_rivals = others - change[:, None], best.valleys.rival_variance
    variance = (departure**2).mean(1)
    quiet_change = versions.quiet_change.clip(*common_bounds(tables))
    return TimeFit(
        change=change,
        sigma=np.sqrt(variance + of_rivals),
        change_sigma=np.sqrt(((departure - quiet_change) ** 2).mean(1) + of_rivals),
        correlation=departure.prod(-1).mean(1) / np.sqrt(variance.prod(-1)),
        offset=best.offset,
        modelled=series.observed - misfit,
        quiet_modelled=series.observed - best.disturbance,
        is_explained=~(np.abs(misfit) > allowed).any((1, 2)),
        is_ambiguous=best.valleys.is_ambiguous,
        is_inside=is_inside,
        table_error=table_error,
        is_solver_trusted=is_solver_trusted,
    )
