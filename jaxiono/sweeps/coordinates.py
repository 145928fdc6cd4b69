"""The coordinates and labels of a sweep's store. docs/batches.md describes them."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.case.status import Status
from jaxiono.problems.problem import Problem
from jaxiono.problems.receivers import Receivers
from jaxiono.results.variables import COMPONENT_NAMES, labelled
from jaxiono.sweeps.design import Design
from jaxiono.sweeps.job import Job
from jaxiono.sweeps.kernel import MODES
from jaxiono.sweeps.keys import moves_receivers, name_of

FLAGS = {field.name: 1 << bit for bit, field in enumerate(dataclasses.fields(Status))}


def _receiver_coords(job: Job, receivers: Receivers) -> dict[str, Any]:
    """Only those that are true of every case."""
    moved = {key.removeprefix("receivers.") for key in job.keys if moves_receivers(key)}
    kept = set(receivers.coords if moved <= {"altitude_km"} else receivers.dims) - moved
    return {name: values for name, values in receivers.coords.items() if name in kept}


def coordinates(job: Job, design: Design, problem: Problem, receivers: Receivers) -> xr.Dataset:
    coords: dict[str, Any] = {
        name_of(key): (dim, values, {"long_name": key})
        for dim, columns in design.dims.items()
        for key, values in columns.items()
    }
    coords.setdefault("frequency_hz", problem.frequency_hz[0])
    coords |= _receiver_coords(job, receivers)
    axes = job.scenario.receivers.components if job.scenario.receivers else "path"
    coords["component"] = np.array(COMPONENT_NAMES[axes], object)
    if job.jacobian:
        coords["parameter"] = np.array([name_of(key) for key in job.jacobian], object)
    if set(job.variables) & set(MODES):
        coords["mode"] = np.arange(1, problem.options.max_modes + 1)
    return labelled(xr.Dataset(coords=coords))


def variable_labels(name: str) -> dict[str, Any]:
    if name == "status":
        return {
            "long_name": "what failed, as a sum of flags; -1 until the case is solved",
            "flag_masks": list(FLAGS.values()),
            "flag_meanings": " ".join(FLAGS),
        }
    plain = name.removesuffix("_jacobian")
    attrs = labelled(xr.Dataset({plain: 0}))[plain].attrs
    if plain == name:
        return attrs
    return {"units": f"{attrs['units']} per unit of the parameter", "long_name": f"derivative of {plain}"}
