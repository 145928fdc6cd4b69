"""Solving one chunk of cases, on the devices of this process."""

import collections
import dataclasses
import math
from typing import Any

import jax
import numpy as np

from jaxiono.batching import batch
from jaxiono.case.status import Status
from jaxiono.formats.errors import InputError
from jaxiono.medium.constants import MAX_FREQUENCY_HZ
from jaxiono.medium.profiles import sample
from jaxiono.medium.stacking import first_segment, stack
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.devices import on_accelerator
from jaxiono.routes.media import guide_of_route
from jaxiono.routes.plan import Constant, constant_parts
from jaxiono.sweeps.cases import CaseBuilder
from jaxiono.sweeps.design import Columns
from jaxiono.sweeps.identity import surroundings
from jaxiono.sweeps.job import Job
from jaxiono.sweeps.kernel import Inputs, Kernel
from jaxiono.sweeps.keys import moves_receivers

Arrays = dict[str, np.ndarray]

# A fixed number, so that sweeps of any size share their compiled code, and a short chunk wastes little.
_CASES_A_CALL_ON_A_CPU = 8
_FREQUENCY, _DIP = "model.frequency_hz", "model.guide.geomagnetic.dip_deg"
_RECEIVERS = "plan.routes.receivers."
_DIP_STEPS_DEG = (0.0, 10.0, 20.0, 40.0)


def constants_of(job: Job, case: Inputs) -> Constant:
    """What no case changes, and the plane-wave integral is sized by."""
    if job.scenario.method == "modes":
        return Constant({})
    keys = {*job.keys, *job.jacobian}
    paths = [f"model.{key}" for key in ("source.altitude_km", "source.width_km") if key not in keys]
    if case.plan.routes.points is None:
        moved = {key.removeprefix("receivers.") for key in keys if moves_receivers(key)}
        points = ["distance_km", "altitude_km", "bearing_deg"]
        if moved <= set(points) and not (moved and job.scenario.is_placed):
            paths += [_RECEIVERS + path for path in points if path not in moved]
    place_moves = job.scenario.is_placed and any(moves_receivers(k) or "sampled" in k for k in keys)
    varies = {
        _FREQUENCY: "frequency_hz" in keys,
        _DIP: "geomagnetic.dip_deg" in keys or place_moves or not isinstance(case.model.guide, Waveguide),
    }
    paths += [path for path in varies if not varies[path]]
    return constant_parts(case, paths)


def with_bounds(case: Inputs, constants: Constant) -> Inputs:
    """Bounds for the plane-wave integral, in steps so coarse that a sweep compiles only a few times."""
    known, options = constants.value, case.plan.options
    if not case.plan.is_one_integral and case.plan.near is None:
        return case
    if _FREQUENCY not in known:
        octaves = math.floor(math.log2(MAX_FREQUENCY_HZ / case.model.frequency_hz))
        options = dataclasses.replace(options, max_frequency_hz=MAX_FREQUENCY_HZ / 2**octaves)
    if _DIP not in known:
        guide = first_segment(guide_of_route(case.model.guide, case.plan.routes, 0, case.model.frequency_hz))
        dip = np.abs(sample(guide.geomagnetic.dip_deg, np.linspace(100, 1000, 4))).min()
        options = dataclasses.replace(options, min_dip_deg=max(x for x in _DIP_STEPS_DEG if x <= dip))
    if _RECEIVERS + "distance_km" not in known and case.plan.near is None:
        distance_km = case.plan.routes.receivers.distance_km
        nearest, farthest = distance_km.min(), max(distance_km.max(), 1.0)
        low = 2.0 ** math.floor(math.log2(nearest)) if nearest > 0 else 0.0
        options = dataclasses.replace(options, distance_range_km=(low, 2.0 ** math.ceil(math.log2(farthest))))
    return case._replace(plan=dataclasses.replace(case.plan, options=options))


def _require_same_surroundings(job: Job) -> None:
    for what, found in surroundings(job.scenario).items():
        if found != job.surroundings[what]:
            raise InputError(f"{what} is not what the sweep began with: restore it, and run again to go on")


class ChunkSolver:
    def __init__(self, job: Job, chunk_cases: int) -> None:
        _require_same_surroundings(job)
        self._job, self.builder = job, CaseBuilder(job)
        scenario, case = job.scenario, self.builder.own_case()
        aligned = self.builder.axes == "field-aligned"
        self._kernel = Kernel(job.variables, aligned, constants_of(job, case))
        self._shapes = job.shapes(self.builder.receivers)
        devices = jax.local_device_count()
        share = math.ceil(chunk_cases / devices)
        if scenario.method != "modes" or scenario.follows_paths:
            share = 1  # One case fills a device.
        elif not on_accelerator():
            share = _CASES_A_CALL_ON_A_CPU if share >= _CASES_A_CALL_ON_A_CPU else 1
        self._call_cases = devices * share

    def _invalid(self, count: int) -> Arrays:
        shapes = {name: (count, *sizes.values()) for name, sizes in self._shapes.items()}
        arrays = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
        return arrays | {
            "trusted": np.zeros(shapes["trusted"], bool),
            "status": np.full(count, Status(invalid_input=True).code, np.int8),
        }

    def _valid_cases(self, columns: Columns) -> dict[object, dict[int, Inputs]]:
        """By their plans and the shapes of their arrays, and by row."""
        sorted_cases: dict[object, dict[int, Inputs]] = collections.defaultdict(dict)
        for row, values in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
            try:
                case = self.builder.case(dict(zip(columns, values, strict=True)))
            except ValueError:
                continue
            case = with_bounds(case, self._kernel.constants)
            leaves, structure = jax.tree.flatten(case)
            sorted_cases[structure, *map(np.shape, leaves)][row] = case
        return sorted_cases

    def _solved(self, cases: dict[int, Inputs], rows: list[int], columns: Columns) -> Any:
        padded = rows + rows[-1:] * (self._call_cases - len(rows))
        stacked = stack([jax.device_get(cases[row]) for row in padded])
        directions = self.builder.directions({key: column[padded] for key, column in columns.items()})
        return batch(self._kernel, (stacked, directions))

    def __call__(self, columns: Columns) -> Arrays:
        """The store's arrays for these cases, with a case along the first axis."""
        arrays = self._invalid(len(next(iter(columns.values()))))
        for cases in self._valid_cases(columns).values():
            valid = list(cases)
            for start in range(0, len(valid), self._call_cases):
                rows = valid[start : start + self._call_cases]
                for name, values in self._solved(cases, rows, columns).items():
                    arrays[name][rows] = np.asarray(values)[: len(rows)]
        _require_same_surroundings(self._job)
        return arrays
