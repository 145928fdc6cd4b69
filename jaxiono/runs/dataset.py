"""A problem's fields as the dataset that is saved in fields.nc. docs/outputs.md describes it."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxiono.modes.result import Modes
from jaxiono.problems.components import rotation
from jaxiono.problems.problem import Problem
from jaxiono.problems.profile_warnings import PROFILE_KM, sampled
from jaxiono.problems.receivers import Receivers
from jaxiono.results.fields import Fields
from jaxiono.results.variables import COMPONENT_NAMES, fields_attributes, labelled, mode_arrays, point_arrays
from jaxiono.runs.segment_table import segment_table
from jaxiono.scenarios.editing import to_toml


def _stacked(cases: Sequence[dict[str, Any]]) -> dict[str, np.ndarray]:
    return {name: np.stack([case[name] for case in cases]) for name in cases[0]}


def _modes(receivers: Receivers, found: Sequence[Modes]) -> xr.Dataset:
    """The modes of each bearing on a list of bearings that were all solved, or else of the middle one."""
    bearings, solved = receivers.bearing_deg.ravel(), found[0].sine.shape[:-1]
    for_each = receivers.layout == "paths" and bool(solved)
    kept = slice(None) if for_each else len(bearings) // 2

    def chosen(leaf: np.ndarray) -> np.ndarray:
        return leaf.reshape(len(bearings), *leaf.shape[len(solved) :])[kept] if solved else leaf

    arrays = _stacked([mode_arrays(jax.tree.map(chosen, modes)) for modes in found])
    dims = ("frequency_hz", "bearing_deg", "mode") if for_each else ("frequency_hz", "mode")
    modes = xr.Dataset({name: (dims, values) for name, values in arrays.items()}).dropna("mode", how="all")
    if not for_each:
        modes["mode_bearing_deg"] = bearings[kept]
    return modes.assign_coords(mode=np.arange(1, modes.sizes["mode"] + 1))


def fields_dataset(problem: Problem, receivers: Receivers, fields: Sequence[Fields]) -> xr.Dataset:
    """`fields` holds a result for each of the problem's frequencies."""
    scenario = problem.scenario
    axes = scenario.receivers.components if scenario.receivers else "path"
    turn = rotation(axes, problem)
    arrays = _stacked([point_arrays(field, turn) for field in fields])
    dims = ("frequency_hz", *receivers.dims, "component")
    variables: dict[str, Any] = {name: (dims[: values.ndim], values) for name, values in arrays.items()}
    profile = sampled(problem.guide.ionosphere)
    variables["electron_density_m3"] = "profile_altitude_km", np.asarray(profile["density_m3"])
    variables["collision_frequency_hz"] = "profile_altitude_km", np.asarray(profile["collisions_per_s"])
    coords = {"frequency_hz": problem.frequency_hz, **receivers.coords, "profile_altitude_km": PROFILE_KM}
    attrs = fields_attributes() | {
        "title": scenario.title or "",
        "method": problem.method,
        "layout": receivers.layout,
        "scenario": to_toml(scenario),
    }
    if problem.setting is not None:
        attrs |= problem.derived | {"cautions": "\n".join(problem.setting.cautions)}
    dataset = xr.Dataset(variables, coords | {"component": list(COMPONENT_NAMES[axes])}, attrs)
    if found := [field.modes for field in fields if field.modes is not None]:
        dataset = dataset.assign(_modes(receivers, found))
    return labelled(dataset.assign(segment_table(problem, receivers)))
