"""Solving a scenario that has a [waveform] table."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.case.case import Points
from jaxiono.formats.errors import InputError, located
from jaxiono.medium.segments import Guide
from jaxiono.places.positions import Positions
from jaxiono.problems.components import rotation
from jaxiono.problems.problem import Problem, build
from jaxiono.problems.profile_warnings import warn_of_profile
from jaxiono.problems.receivers import Receivers
from jaxiono.results.variables import COMPONENT_NAMES, labelled
from jaxiono.routes.media import PathMedium, guide_of_route
from jaxiono.scenarios.editing import to_toml, with_values
from jaxiono.scenarios.schema import Scenario, WaveformSection
from jaxiono.waveforms.currents import Current, ReturnStroke, SampledCurrent
from jaxiono.waveforms.dataset import waveform_dataset
from jaxiono.waveforms.waveform import waveform

# Some models of the D region vary with frequency. A pulse meets one medium, which is theirs at this one.
_MEDIUM_FREQUENCY_HZ = 10_000.0
_MOST_RECEIVERS = 256


def build_for_waveform(scenario: Scenario) -> Problem:
    moment = 1.0 if scenario.source.moment is None else scenario.source.moment
    filled = with_values(
        scenario, {"frequency_hz": _MEDIUM_FREQUENCY_HZ, "source.moment": moment}, check=False
    )
    problem = build(filled)
    if problem.receivers is None:
        raise InputError("the scenario has no [receivers]")
    if (count := np.prod(problem.receivers.shape)) > _MOST_RECEIVERS:
        raise InputError(f"{count:,} waveforms were asked for, and the limit is {_MOST_RECEIVERS}")
    return problem


def _current(section: WaveformSection) -> Current:
    if section.current is not None:
        return SampledCurrent(**section.current.given())
    return ReturnStroke(**section.stroke.given() if section.stroke else {})


def _coordinates(receivers: Receivers) -> dict[str, np.ndarray]:
    """Of each receiver, in one row."""
    columns = receivers.points._asdict() | (vars(receivers.positions) if receivers.positions else {})
    return {
        name: np.broadcast_to(values, receivers.shape).ravel()
        for name, values in columns.items()
        if values is not None
    }


def _guides_and_points(problem: Problem, receivers: Receivers) -> Iterator[tuple[Guide, Points]]:
    """One guide for all the receivers, or on the real Earth a path of its own for each."""
    if not isinstance(problem.medium, PathMedium):
        yield problem.medium, receivers.points
        return
    columns = _coordinates(receivers)
    for index in range(len(columns["distance_km"])):
        own: dict[str, Any] = {name: values[index : index + 1] for name, values in columns.items()}
        place = {
            name: own[name]
            for name in ("latitude_deg", "longitude_deg", "altitude_km", "time")
            if name in own
        }
        positions = None if receivers.positions is None else Positions(**place)
        point = Points(*(own[name] for name in Points._fields))
        alone = dataclasses.replace(receivers, **point._asdict(), positions=positions)
        routes = dataclasses.replace(problem, receivers=alone).routes
        yield guide_of_route(problem.medium, routes, 0, _MEDIUM_FREQUENCY_HZ), point


def solve_waveforms(scenario: Scenario, problem: Problem) -> xr.Dataset:
    """`problem` is what `build_for_waveform` makes of the scenario."""
    section, receivers = scenario.waveform, problem.receivers
    assert section is not None and receivers is not None and scenario.receivers is not None
    warn_of_profile(problem)
    window = section.given("duration_s", "band_hz", "frequencies", "sample_rate_hz")
    with located("waveform"):
        current = _current(section)
    parts = [
        waveform_dataset(waveform(guide, problem.source, current, *points, **window, options=problem.options))
        for guide, points in _guides_and_points(problem, receivers)
    ]
    dataset = xr.concat(parts, "point", data_vars="minimal")

    axes = scenario.receivers.components
    if (turn := rotation(axes, problem)) is not None:
        turn = np.broadcast_to(turn, (*receivers.shape, 3, 3)).reshape(-1, 3, 3)  # type: ignore[assignment]
        for name in ("electric", "magnetic"):
            dataset[name].values = np.einsum("pij,ptj->pti", turn, dataset[name].values)
    where = xr.Dataset(coords={name: ("point", values) for name, values in _coordinates(receivers).items()})
    dataset = dataset.assign_coords(labelled(where).coords).assign_coords(
        component=list(COMPONENT_NAMES[axes])
    )
    return dataset.assign_attrs(title=scenario.title or "", scenario=to_toml(scenario))
