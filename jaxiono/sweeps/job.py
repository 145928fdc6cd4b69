"""All that a worker must know of a sweep besides the values of its cases."""

import dataclasses
import math

import numpy as np

from jaxiono.formats.errors import InputError, located, suggestion
from jaxiono.problems.problem import Problem, build
from jaxiono.problems.receivers import Receivers
from jaxiono.scenarios.editing import value_at, with_values
from jaxiono.scenarios.options import options_of
from jaxiono.scenarios.schema import Scenario
from jaxiono.sweeps.design import Design
from jaxiono.sweeps.identity import surroundings
from jaxiono.sweeps.kernel import ERRORS, LEVELS, MODES, PHASORS, VECTORS
from jaxiono.sweeps.keys import is_differentiable, resolved
from jaxiono.sweeps.settings import Settings

_TRIED_CASES = 50
_MOST_CASE_BYTES = 2e9


@dataclasses.dataclass(frozen=True)
class Job:
    """A sweep's work.

    Attributes:
        scenario: one valid case, into which each case's values are put.
        keys: the numbers that vary.
        jacobian: the numbers in which derivatives are taken.
        surroundings: the version and the input files' digests, which every process must find the same.
    """

    scenario: Scenario
    keys: tuple[str, ...]
    variables: tuple[str, ...]
    jacobian: tuple[str, ...]
    surroundings: dict[str, str]

    def shapes(self, receivers: Receivers) -> dict[str, dict[str, int]]:
        """The dimensions of each array of one case, with their lengths."""
        points = dict(zip(receivers.dims, receivers.shape, strict=True))
        modes = {
            "bearing_deg": receivers.bearing_deg.size,
            "mode": options_of(self.scenario.options).max_modes,
        }
        shapes = {"status": {}, "trusted": points}
        for name in self.variables:
            shapes[name] = modes if name in MODES else points | ({"component": 3} if name in VECTORS else {})
            if self.jacobian and name not in ERRORS:
                shapes[f"{name}_jacobian"] = shapes[name] | {"parameter": len(self.jacobian)}
        return shapes

    def case_bytes(self, receivers: Receivers) -> int:
        return 8 * sum(math.prod(sizes.values()) for sizes in self.shapes(receivers).values())


def _valid_case(scenario: Scenario, design: Design) -> Problem:
    """A fault that every case shares is the scenario's, and is raised. Others are left to the statuses."""
    count, errors = math.prod(design.shape), []
    scattered = np.random.default_rng(0).choice(count, min(count, _TRIED_CASES), replace=False)
    for number in dict.fromkeys([0, *scattered]):
        try:
            return build(with_values(scenario, design.case(number)))
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _variables(names: list[str] | None, problem: Problem, receivers: Receivers) -> tuple[str, ...]:
    choices = (*LEVELS, *VECTORS, *ERRORS, *MODES)
    # The other two are always stored.
    for name in (
        names := [name for name in names or (*PHASORS, *LEVELS) if name not in ("trusted", "status")]
    ):
        if name not in choices:
            raise InputError(f"there is no variable {name!r}: {suggestion(name, choices)}")
        if name in MODES and (problem.scenario.method != "modes" or receivers.layout != "paths"):
            raise InputError(f'{name} needs method = "modes", and receivers given by distance_km')
    return tuple(name for name in choices if name in names)


def _jacobian(words: list[str], scenario: Scenario) -> tuple[str, ...]:
    keys = resolved(words, scenario)
    for key in keys:
        if not is_differentiable(key, scenario):
            raise InputError(f"{key} is not a number of the medium or the source, nor the frequency")
        if key != "frequency_hz" and value_at(scenario, key) is None:
            raise InputError(f"{key} needs a value: give it in the scenario, or sweep it")
    return tuple(keys)


def build_job(scenario: Scenario, settings: Settings, design: Design) -> tuple[Job, Problem, Receivers]:
    """The job, and the problem and receivers of one valid case."""
    before = surroundings(scenario)
    problem = _valid_case(scenario, design)
    if (receivers := problem.receivers) is None:
        raise InputError("[receivers] is missing")
    with located("sweep.variables"):
        variables = _variables(settings.variables, problem, receivers)
    with located("sweep.jacobian"):
        jacobian = _jacobian(settings.jacobian, problem.scenario)
    job = Job(problem.scenario, tuple(design.keys), variables, jacobian, before)
    if (size := job.case_bytes(receivers)) > _MOST_CASE_BYTES:
        raise InputError(
            f"one case gives {size / 1e9:.1f} GB, and the limit is {_MOST_CASE_BYTES / 1e9:g} GB: ask "
            "for fewer receivers, variables or derivatives"
        )
    return job, problem, receivers
