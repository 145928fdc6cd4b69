"""Solving a scenario at each of its frequencies, and the power that crosses its altitudes."""

import dataclasses
import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from jaxiono.case.status import SolverError
from jaxiono.case.validation import with_array_leaves
from jaxiono.formats.errors import InputError
from jaxiono.modes.result import modes_at_source
from jaxiono.numerics.numbers import ValidityWarning
from jaxiono.problems.problem import Problem, build
from jaxiono.problems.profile_warnings import warn_of_profile
from jaxiono.results.fields import Fields
from jaxiono.results.variables import labelled
from jaxiono.routes.evaluation import fields_on, report_failures
from jaxiono.routes.plan import make_plan
from jaxiono.runs.dataset import fields_dataset
from jaxiono.runs.waveforms import build_for_waveform, solve_waveforms
from jaxiono.scenarios.schema import Scenario
from jaxiono.solve import power_budget

_MOST_ALTITUDES = 4


def power_altitudes_km(problem: Problem) -> np.ndarray:
    """With the spectral method, a few of the receivers' altitudes above the source, with the highest."""
    if problem.method != "spectral" or problem.receivers is None:
        return np.zeros(0)
    altitudes = np.unique(problem.receivers.altitude_km)
    above = altitudes[altitudes > problem.source.altitude_km]
    return above[np.linspace(len(above) - 1, 0, min(len(above), _MOST_ALTITUDES)).round().astype(int)][::-1]


def with_power(
    dataset: xr.Dataset, problem: Problem, advance: Callable[[], None] = lambda: None
) -> xr.Dataset:
    """If the power integral fails, the fields are still good: its numbers are then NaN, with a warning."""
    altitude_km = power_altitudes_km(problem)
    if not altitude_km.size:
        return dataset
    watts = np.full((len(problem.frequency_hz), 2 + len(altitude_km)), np.nan)
    for row, frequency_hz in zip(watts, problem.frequency_hz, strict=True):
        try:
            budget = power_budget(
                problem.guide, problem.source, frequency_hz, altitude_km, options=problem.options
            )
            row[:] = np.hstack([budget.radiated_w, budget.into_ground_w, budget.upward_w])
        except SolverError as error:
            warnings.warn(f"no power is given at {frequency_hz:g} Hz: {error}", ValidityWarning, stacklevel=2)
        advance()
    dims = ("frequency_hz", "power_altitude_km")
    dataset = dataset.assign_coords(power_altitude_km=altitude_km).assign(
        radiated_w=(dims[0], watts[:, 0]),
        into_ground_w=(dims[0], watts[:, 1]),
        upward_w=(dims, watts[:, 2:]),
        upward_fraction=(dims, watts[:, 2:] / watts[:, :1]),
    )
    return labelled(dataset)


_ADVICE = {
    "modes": 'Near the source and high above it, use method = "auto"',
    "spectral": 'Lower options.tolerance, or far from the source use method = "auto"',
    "auto": "See error_estimate",
}


def warn_of_untrusted(dataset: xr.Dataset) -> None:
    doubted = ~dataset["trusted"]
    if not doubted.any():
        return

    def span(name: str) -> str:
        values = dataset[name].broadcast_like(doubted).transpose(*doubted.dims).values[doubted.values]
        low, high = (f"{value:.0f}" for value in (values.min(), values.max()))
        return f"{low} km" if low == high else f"{low} to {high} km"

    advice = _ADVICE[dataset.attrs["method"]]
    warnings.warn(
        f"{int(doubted.sum()):,} of {doubted.size:,} points are not trusted, {span('distance_km')} away and "
        f"{span('altitude_km')} up: their level may be off by over 1 dB. {advice}",
        ValidityWarning,
        stacklevel=2,
    )


def _fields_at(problem: Problem, frequency_hz: np.ndarray) -> Fields:
    given = with_array_leaves(problem.medium), problem.source, frequency_hz
    plan = make_plan(problem.routes, *given, problem.method, problem.options)
    field = report_failures(fields_on(plan, *given), plan, *given)
    return dataclasses.replace(field, modes=modes_at_source(field.modes, problem.medium))


def solve(problem: Problem, advance: Callable[[], None] = lambda: None) -> xr.Dataset:
    """The fields at the problem's receivers. `advance` is called after each frequency."""
    receivers = problem.receivers
    if receivers is None:
        raise InputError("the scenario has no [receivers]")
    warn_of_profile(problem)
    results = []
    for frequency_hz in problem.frequency_hz:
        try:
            results.append(_fields_at(problem, np.asarray(frequency_hz)))
        except SolverError as error:
            raise SolverError(f"at {frequency_hz:g} Hz, {error}") from error
        advance()
    return fields_dataset(problem, receivers, results)


def run(scenario: Scenario) -> xr.Dataset:
    """A scenario's fields, as `jaxiono run` saves them. docs/outputs.md describes the dataset."""
    if scenario.waveform is not None:
        return solve_waveforms(scenario, build_for_waveform(scenario))
    problem = build(scenario)
    dataset = with_power(solve(problem), problem)
    warn_of_untrusted(dataset)
    return dataset
