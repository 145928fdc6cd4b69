"""The verb `fit`."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from typing import NamedTuple, NoReturn

import equinox as eqx
import numpy as np
import optax

from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.case.status import SolverError
from jaxiono.case.validation import checked_case, explain_invalid, with_array_leaves
from jaxiono.fitting.hollows import search_box
from jaxiono.fitting.leaves import Model, with_numbers
from jaxiono.fitting.minima import Hunt
from jaxiono.fitting.objective import Objective
from jaxiono.fitting.observations import Observations, completed, with_solver_errors
from jaxiono.fitting.optimisers import descend_with_optax, levenberg_marquardt
from jaxiono.fitting.posterior import Loss, Posterior, build_posterior
from jaxiono.fitting.result import Fit, summarise
from jaxiono.medium.priors import Unknown
from jaxiono.medium.segments import Guide
from jaxiono.numerics.numbers import ValidityWarning
from jaxiono.progress import Progress, silent
from jaxiono.routes.media import RoutedMedium, frequency_of_route, guide_of_route
from jaxiono.routes.plan import Method


class _Search(NamedTuple):
    samples: int  # for two searched unknowns. It doubles with each one more, three times at most
    starts: int


_DEFAULTS = Options()
_QUICK_SOLVES, _SLOW_SOLVES = _Search(405, 16), _Search(45, 2)
# A real path costs a solve for each segment, so from this many paths on the search is as for plane waves.
_MANY_PATHS = 16
_LEVENBERG_MARQUARDT_STEPS, _TRIAL_STEPS, _OPTAX_STEPS = 80, 6, 200
_MOST_SAMPLES = 20_000


def _require_count(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not (isinstance(value, int | np.integer) and least <= value <= most):
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")


def _fail(objective: Objective) -> NoReturn:
    space, forward = objective.space, objective.posterior.forward
    status = objective.linearise(space.start).prediction.status
    medium, source = with_numbers(forward.model, space.paths, space.values(space.start))
    routes = forward.plan.routes
    explain_invalid(
        status,
        guide_of_route(medium, routes, 0, None),
        frequency_of_route(routes, 0, None),
        source.altitude_km,
    )
    cause = "a field or its derivative is not finite" if status.ok else status.messages()[0]
    raise SolverError(f"the solver failed at every point tried. At the starting values, {cause}")


def _hunted(
    posterior: Posterior,
    optimiser: optax.GradientTransformation | None,
    steps: int | None,
    samples: int,
    starts: int,
    progress: Progress,
) -> Hunt:
    objective = Objective(posterior)
    if optimiser is None:
        hunt = Hunt(
            objective, levenberg_marquardt, steps or _LEVENBERG_MARQUARDT_STEPS, _TRIAL_STEPS, progress
        )
    else:
        descend = functools.partial(descend_with_optax, optimiser=optimiser)
        hunt = Hunt(objective, descend, steps or _OPTAX_STEPS, None, progress)
    hunt.run(samples, starts)
    if not hunt.minima:
        _fail(objective)
    return hunt


def fit(
    guide: Guide | RoutedMedium,
    source: Dipole,
    observations: Observations,
    unknowns: Mapping[str, Unknown | tuple[float, float]],
    *,
    frequency_hz: float | None = None,
    method: Method = "modes",
    options: Options = _DEFAULTS,
    loss: Loss = "squared",
    optimiser: optax.GradientTransformation | None = None,
    steps: int | None = None,
    samples: int | None = None,
    starts: int | None = None,
    progress: Progress = silent,
    add_solver_error: bool = False,
) -> Fit:
    """The values that minimise χ² = Σ loss((observed − modelled)/sigma) + the priors, with their errors.

    It samples the bounds, descends from the lowest hollows, and keeps the best. Each of the result's
    `cautions` is also raised as a `ValidityWarning`. It is not for use under `jit`.

    Args:
        guide, source: the model, with a starting value for each unknown. The guide is a `Waveguide`, a
            `SegmentedWaveguide`, or `RealPaths` that lead to one receiver for each row of the observations.
        observations: the readings.
        unknowns: bounds or an `Unknown` for each name. A name is the end of a path in the model, such as
            "h_prime_km" or "layers.1.peak_density_m3". If it ends at a module, such as a network, all the
            arrays in that are unknown. "gain_db" and "phase_offset_deg" are added to each instrument's
            modelled readings, and "gain_db[NAME]" to one instrument's. A number that several segments have is
            one unknown for the whole path, and so are names that are joined by "=".
        frequency_hz: for all rows, if the observations have none.
        method, options: as in `fields`.
        loss: "squared", or for data with outliers "huber" or "cauchy".
        optimiser: any of optax's, in place of Levenberg–Marquardt. It sees each unknown in units of its
            prior's sigma, or else of the width of its bounds.
        steps: the most steps of one descent.
        samples: how many points of the bounds to search. With 0, descend from the model's values alone.
        starts: from how many hollows to descend.
        progress: called as `with progress(stage, total) as advance: advance(count)`.
        add_solver_error: whether to fit a second time, with the solver's error bars at the first result added
            to the sigmas.
    """
    _require_count("steps", steps, 1, 1_000_000)
    _require_count("samples", samples, 0, _MOST_SAMPLES)
    _require_count("starts", starts, 1, 1000)
    if not isinstance(optimiser, optax.GradientTransformation | None):
        raise TypeError(f"optimiser must be one of optax's, such as optax.lbfgs(), not {optimiser!r}")
    laid = guide.routes if isinstance(guide, RoutedMedium) else None
    rows = completed(observations, frequency_hz, None if laid is None else laid.receivers)
    medium = guide.medium if isinstance(guide, RoutedMedium) else guide
    first_path = (
        guide_of_route(medium, guide.routes, 0, rows.frequency_hz[0])
        if isinstance(guide, RoutedMedium)
        else guide
    )
    model = Model(with_array_leaves(medium), checked_case(first_path, rows.frequency_hz[0], source)[2])
    posterior = build_posterior(model, rows, laid, unknowns, method, options, loss)

    is_slow = posterior.forward.plan.near is not None or (laid is not None and len(laid) >= _MANY_PATHS)
    search = _SLOW_SOLVES if is_slow else _QUICK_SOLVES
    searched = len(search_box(posterior.misfit.space).places)
    if samples is None:
        samples = int(search.samples * 2.0 ** min(searched - 2, 3))
    hunted = functools.partial(
        _hunted,
        optimiser=optimiser,
        steps=steps,
        samples=samples,
        starts=starts or search.starts,
        progress=progress,
    )
    hunt = hunted(posterior)
    if add_solver_error:
        # The bars are held fixed, or the fit would gain by moving to where the solver is worst.
        prediction = hunt.minima[0].prediction
        rows = with_solver_errors(
            rows, np.asarray(prediction.error_estimate), np.asarray(prediction.phase_error_deg)
        )
        hunt = hunted(build_posterior(model, rows, laid, unknowns, method, options, loss))

    with progress("Estimating the errors", None):
        result = summarise(hunt, rows, samples if samples and searched == 2 else search.samples)
    if isinstance(guide, RoutedMedium):
        result = dataclasses.replace(
            result, guide=eqx.tree_at(lambda paths: paths.medium, guide, result.guide)
        )
    for caution in result.cautions:
        warnings.warn(caution, ValidityWarning, stacklevel=2)
    return result
