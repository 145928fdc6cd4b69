"""From a scenario with a [fit] to the fit itself."""

import dataclasses
from pathlib import Path

import numpy as np
import optax

from jaxiono.fitting.fit import fit
from jaxiono.fitting.observation_files import ObservationTable
from jaxiono.fitting.result import Fit
from jaxiono.fitting.scenario.observations import observed
from jaxiono.fitting.scenario.schema import FitSection, WithFit
from jaxiono.fitting.scenario.unknowns import Chosen, choose_unknowns, with_path_knots
from jaxiono.formats.errors import InputError
from jaxiono.formats.section import validated
from jaxiono.problems.problem import Problem
from jaxiono.problems.profile_warnings import warn_of_profile
from jaxiono.progress import Progress, silent
from jaxiono.routes.media import PathMedium, RoutedMedium
from jaxiono.scenarios.editing import with_values
from jaxiono.scenarios.schema import Scenario

_ADAM_STEPS, _ADAM_RATE = 300, 0.01


@dataclasses.dataclass(frozen=True)
class FitProblem:
    problem: Problem
    section: FitSection
    rows: ObservationTable
    chosen: Chosen

    def label(self, name: str) -> str:
        """What the scenario calls an unknown."""
        return self.chosen.labels.get(name, name)


def build_fit(scenario: Scenario, folder: Path) -> FitProblem:
    """`folder` is the scenario's own, where its observations are looked for."""
    if scenario.fit is None:
        raise InputError("[fit] is missing")
    section = validated(WithFit, {"fit": scenario.fit}, folder).fit
    problem, rows = observed(with_path_knots(with_values(scenario, {"fit": None}), section), section)
    return FitProblem(problem, section, rows, choose_unknowns(problem, section))


def solve_fit(task: FitProblem, progress: Progress = silent) -> Fit:
    section, problem, rows = task.section, task.problem, task.rows
    steps, optimiser = section.steps, None
    if section.optimiser == "adam":
        steps = steps or _ADAM_STEPS
        optimiser = optax.adam(optax.exponential_decay(_ADAM_RATE, steps, 0.01))
    elif section.optimiser == "lbfgs":
        optimiser = optax.lbfgs()
    medium, source = task.chosen.model
    result = fit(
        RoutedMedium(medium, problem.routes) if isinstance(medium, PathMedium) else medium,
        source,
        rows,
        task.chosen.unknowns,
        method=problem.scenario.method,
        options=problem.options,
        loss=section.loss,
        optimiser=optimiser,
        steps=steps,
        samples=section.samples,
        starts=section.starts,
        progress=progress,
        add_solver_error=section.add_solver_error,
    )
    warn_of_profile(dataclasses.replace(problem, scenario=with_fitted_values(task, result)))
    return result


def with_fitted_values(task: FitProblem, result: Fit) -> Scenario:
    """The scenario of the fitted medium, sampled at the same place and time whatever its receivers are."""
    values = {key: np.asarray(result.values[name]) for name, key in task.chosen.keys.items()}
    scenario = with_values(task.chosen.scenario, values)
    derived, keys = task.problem.derived, ("time", "sampled_latitude_deg", "sampled_longitude_deg")
    return with_values(scenario, {key: derived[key] for key in keys if key in derived})
