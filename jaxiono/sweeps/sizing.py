"""Checking a sweep and sizing it, before any work is done."""

import dataclasses
import importlib.metadata
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.formats.errors import InputError, located
from jaxiono.formats.section import Range, axis_values, validated
from jaxiono.problems.profile_warnings import warn_of_profile
from jaxiono.scenarios.editing import to_toml
from jaxiono.scenarios.schema import Scenario
from jaxiono.sweeps.coordinates import coordinates
from jaxiono.sweeps.design import Design, build_design, chunk_shape
from jaxiono.sweeps.identity import digest, scenario_digest
from jaxiono.sweeps.job import Job, build_job
from jaxiono.sweeps.keys import resolved
from jaxiono.sweeps.settings import Settings

_CHUNK_CASES = {"modes": 256, "auto": 8, "spectral": 8}
_SEGMENTS_A_PATH = 8  # about, each of which costs what a uniform case does
_CHUNK_BYTES, _MOST_CHUNK_BYTES = 32_000_000, 2_000_000_000


@dataclasses.dataclass(frozen=True)
class SweepPlan:
    """A checked sweep. `template` has its store's coordinates and attributes."""

    job: Job
    design: Design
    chunk: tuple[int, ...]
    shapes: dict[str, dict[str, int]]
    case_bytes: int
    template: xr.Dataset


def _as_in_toml(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_in_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_as_in_toml(item) for item in value]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _as_written(settings: Settings) -> dict[str, Any]:
    written = settings.model_dump(exclude_unset=True, warnings=False)
    # TOML is written with its lists before its tables, which would reorder a grid that has both.
    if len({isinstance(axis, Range) for axis in settings.grid.values()}) > 1:
        written["grid"] = {key: axis_values(axis).tolist() for key, axis in settings.grid.items()}
    return written


def _identity(scenario: Scenario, settings: Settings, job: Job, design: Design) -> dict[str, str]:
    # A sample counts by its recipe, since another processor may round its last digit otherwise.
    laws = [law.given() for law in settings.random.values()]
    recipe = (
        dict(zip(resolved(settings.random, scenario), laws, strict=True)),
        settings.seed,
        settings.samples,
    )
    cases = [recipe if settings.random and dim == "case" else columns for dim, columns in design.dims.items()]
    return {
        "version": importlib.metadata.version("jaxiono"),
        "scenario": scenario_digest(scenario),
        "cases": digest(cases),
        "variables": digest(job.variables),
        "jacobian": digest(job.jacobian),
    }


def plan_sweep(scenario: Scenario, **overrides: Any) -> SweepPlan:
    given = (scenario.sweep or {}) | overrides
    table = given.pop("table") if hasattr(given.get("table"), "keys") else None
    with located("sweep"):
        settings = validated(Settings, _as_in_toml(given))
        design = build_design(scenario, settings, table)
    job, problem, receivers = build_job(scenario, settings, design)
    warn_of_profile(problem)
    size = job.case_bytes(receivers)
    most = _CHUNK_CASES[scenario.method]
    if scenario.follows_paths:
        most = max(most // (_SEGMENTS_A_PATH * len(problem.routes)), 1)
    usual = max(min(most, _CHUNK_BYTES // size), 1)
    chunk = chunk_shape(design.shape, settings.chunk_cases or usual)
    if math.prod(chunk) * size > _MOST_CHUNK_BYTES:
        raise InputError(
            f"sweep: chunk_cases must be at most {_MOST_CHUNK_BYTES // size:,} for these results"
        )
    as_run = scenario.model_copy(update={"sweep": _as_written(settings)})
    template = coordinates(job, design, problem, receivers).assign_attrs(
        jaxiono_version=importlib.metadata.version("jaxiono"),
        title=scenario.title or "",
        method=scenario.method,
        layout=receivers.layout,
        time_factor="exp(-i omega t)",
        scenario=to_toml(as_run),
        identity=_identity(scenario, settings, job, design),
    )
    return SweepPlan(job, design, chunk, job.shapes(receivers), size, template)
