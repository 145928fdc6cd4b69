"""What a reader of a fit must be told, in words."""

from collections.abc import Iterator

import numpy as np

from jaxiono.fitting.minima import Hunt
from jaxiono.fitting.objective import Linearised
from jaxiono.fitting.optimisers import remaining_chi2
from jaxiono.fitting.posterior import Misfit, Posterior
from jaxiono.fitting.space import Space
from jaxiono.fitting.uncertainty import OUTLIER_SIGMAS, UNLIKELY, deviations, goodness, prior_sigma

# An unknown is unconstrained if the data leave this much of its prior sigma.
_LEFT_OF_PRIOR = 0.6
_ENTANGLED = 0.99
_UNFINISHED_CHI2 = 0.5
_MANY_FAILURES = 0.02


def _of_unknowns(space: Space, point: np.ndarray, covariance: np.ndarray) -> Iterator[str]:
    sigma, (low, high) = np.sqrt(np.diag(covariance)), space.limits
    loose = sigma > _LEFT_OF_PRIOR * prior_sigma(space)
    clearance = np.minimum(point - low, high - point)
    for block in space.blocks:
        here, count = block.span, block.span.stop - block.start
        if block.shape:
            if pinned := np.sum(clearance[here] <= 0):
                yield f"{pinned} of the {count} values of {block.name} are at a bound"
            if loose[here].all():
                yield f"no single value of {block.name} is constrained: each rests mostly on the prior"
            continue
        side = "lower" if point[here] - low[here] < high[here] - point[here] else "upper"
        if loose[here]:
            yield f"{block.name} is unconstrained: its value and sigma come mostly from its bounds or prior"
        if clearance[here] <= 0:
            yield f"{block.name} is at its {side} bound, so the best fit lies outside: widen the bounds"
        elif clearance[here] < 2 * sigma[here] and not loose[here]:
            yield f"{block.name} is within two sigmas of its {side} bound, which cuts its interval short"
    single = [block for block in space.blocks if not block.shape]
    for index, first in enumerate(single):
        for second in single[index + 1 :]:
            correlation = covariance[first.start, second.start] / (sigma[first.start] * sigma[second.start])
            if abs(correlation) > _ENTANGLED:
                yield f"the data barely tell {first.name} from {second.name} (correlation {correlation:.3f})"


def _of_residuals(misfit: Misfit, best: Linearised) -> Iterator[str]:
    reduced, excess = goodness(misfit, best)
    if np.isnan(reduced):
        yield "there are too few readings for these unknowns, so χ² cannot test the model"
    elif excess > UNLIKELY:
        yield (
            f"the fit is poor: the reduced χ² is {reduced:.3g}. Either the model misses something, or the "
            f"readings' sigmas, and so the fitted ones, are {np.sqrt(reduced):.2g} times too small"
        )
    elif excess < -UNLIKELY:
        yield f"the reduced χ² is only {reduced:.2g}: the sigmas, given and fitted, seem too large"
    errors = deviations(misfit, best)
    if outliers := np.sum(np.abs(errors) > max(OUTLIER_SIGMAS, np.sqrt(2 * np.log(50 * len(errors))))):
        if misfit.loss != "squared":
            yield f"{outliers} of {len(errors)} readings are outliers, which the {misfit.loss} loss discounts"
        elif outliers < 0.25 * len(errors):
            yield f'{outliers} of {len(errors)} readings are outliers that pull the fit: try loss "cauchy"'
    kept = np.clip(errors, -OUTLIER_SIGMAS, OUTLIER_SIGMAS)
    likeness = kept[1:] @ kept[:-1] / (kept @ kept + 1e-300)
    if excess >= -UNLIKELY and likeness > max(0.3, 4 / np.sqrt(len(kept))):
        yield (
            f"the residuals of neighbouring rows are correlated ({likeness:.2f}), so the fitted sigmas "
            "are too small"
        )


def _of_solver(posterior: Posterior, best: Linearised) -> Iterator[str]:
    readings, prediction = posterior.misfit.readings, best.prediction
    modes = posterior.forward.method == "modes"
    advice = 'near the source and high above it, use the method "auto"' if modes else "lower the tolerance"
    if doubted := np.sum(~prediction.trusted[readings.row] & ~readings.is_phase):
        yield (
            f"the solver may be off by over 1 dB at {doubted} of {np.sum(~readings.is_phase)} levels, which "
            f"the sigmas leave out: {advice}"
        )
    error_deg = prediction.phase_error_deg[readings.row]
    if (blurred := readings.is_phase & (error_deg > readings.sigma)).any():
        yield (
            f"the solver's own error, up to {error_deg[blurred].max():.2g}°, passes the sigma of "
            f"{blurred.sum()} of {readings.is_phase.sum()} phases: {advice}"
        )


def cautions(hunt: Hunt, covariance: np.ndarray, rivals: list[Linearised]) -> Iterator[str]:
    objective, best = hunt.objective, hunt.minima[0]
    if rivals:
        yield (
            f"{len(rivals)} other {'minimum fits' if len(rivals) == 1 else 'minima fit'} nearly as well, the "
            f"closest with χ² higher by {rivals[0].chi2 - best.chi2:.1f}. The sigmas describe the best alone"
        )
    if (remaining := remaining_chi2(objective.space, best)) > _UNFINISHED_CHI2:
        yield f"the optimiser stopped short of the minimum, by about {remaining:.2g} in χ²: allow more steps"
    yield from _of_unknowns(objective.space, best.point, covariance)
    yield from _of_residuals(objective.misfit, best)
    yield from _of_solver(objective.posterior, best)
    if hunt.failed > _MANY_FAILURES * hunt.sampled:
        yield f"the solver failed at {hunt.failed} of {hunt.sampled} points, which may hide a minimum"
