"""From a case's values to the solver's arguments.

Each case is built outside any trace, by the code that `run` uses, so its numbers meet the same checks.
"""

import functools
from collections.abc import Mapping
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxiono.medium.constants import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ
from jaxiono.numerics.numbers import as_leaf, require_between
from jaxiono.problems.components import rotation
from jaxiono.problems.media import build_medium
from jaxiono.problems.problem import Problem, build, build_source
from jaxiono.problems.receivers import Receivers
from jaxiono.routes.plan import make_plan
from jaxiono.scenarios.editing import value_at, with_values
from jaxiono.sweeps.design import Columns
from jaxiono.sweeps.job import Job
from jaxiono.sweeps.kernel import Inputs, Parameters
from jaxiono.sweeps.keys import is_differentiable, shapes_setting

# Whatever values these take, a sweep compiles once.
_SIZING_THE_WORK = {
    "source.altitude_km": "source_km",
    "source.width_km": "width_km",
    "frequency_hz": "frequency_hz",
    "receivers.altitude_km": "altitude_km",
}


class CaseBuilder:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._varying = [name for key, name in _SIZING_THE_WORK.items() if key in job.keys]
        self._setting_keys = [key for key in job.keys if shapes_setting(key, job.scenario)]
        # Deriving a medium from a place takes far longer than solving it.
        self._setting = functools.lru_cache(maxsize=16)(self._new_setting)
        self.axes = job.scenario.receivers.components if job.scenario.receivers else "path"
        self._own_values = {key: value_at(job.scenario, key) for key in job.keys}
        self._problem = self._setting(tuple(self._own_values[key] for key in self._setting_keys))[0]
        self.receivers = cast(Receivers, self._problem.receivers)
        self._slopes = jax.jit(jax.vmap(self._model_slopes))

    def _new_setting(self, values: tuple[float, ...]) -> tuple[Problem, Any]:
        problem = build(with_values(self._job.scenario, dict(zip(self._setting_keys, values, strict=True))))
        # Axes that follow the waveguide's field are left to the kernel, since they have derivatives.
        return problem, None if self.axes == "field-aligned" else as_leaf(rotation(self.axes, problem))

    def _model(self, problem: Problem, values: Mapping[str, Any]) -> Parameters:
        frequency_hz = as_leaf(values.get("frequency_hz", problem.frequency_hz[0]))
        require_between("frequency_hz", frequency_hz, MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
        scenario = with_values(problem.scenario, values, check=False)
        return Parameters(build_medium(scenario, problem.setting), build_source(scenario), frequency_hz)

    def case(self, values: Mapping[str, float]) -> Inputs:
        """Raises ValueError if a value is unphysical."""
        problem, turn = self._setting(tuple(values[key] for key in self._setting_keys))
        model = self._model(problem, values)
        plan = make_plan(problem.routes, *model, problem.scenario.method, problem.options, self._varying)
        return Inputs(model, plan, turn)

    def own_case(self) -> Inputs:
        """The case of the job's scenario, which is valid."""
        return self.case(self._own_values)

    def _model_slopes(self, values: dict[str, Any]) -> Parameters:
        keys, scenario = self._job.jacobian, self._job.scenario
        point = jnp.array([values.get(key, value_at(scenario, key)) for key in keys])

        def numbers(x: Array) -> Parameters:
            return eqx.filter(
                self._model(self._problem, values | dict(zip(keys, x, strict=True))), eqx.is_array
            )

        return jax.jacfwd(numbers)(point)

    def directions(self, columns: Columns) -> Parameters | None:
        """Each case's model differentiated in the Jacobian's parameters, which make a last axis."""
        if not self._job.jacobian:
            return None
        values = {
            key: column for key, column in columns.items() if is_differentiable(key, self._job.scenario)
        }
        count = len(next(iter(columns.values())))
        return self._slopes({"frequency_hz": np.full(count, self._problem.frequency_hz[0])} | values)
