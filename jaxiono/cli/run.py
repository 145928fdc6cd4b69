"""`jaxiono run`: a scenario's fields, as a NetCDF file and figures."""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.case.status import SolverError
from jaxiono.cli.console import show_error, stdout
from jaxiono.cli.ground_option import add_ground_option, with_ground_option
from jaxiono.cli.summary import show_modes, show_power, show_problem
from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.output import (
    check_replaceable,
    earlier_attributes,
    is_own_figure,
    moved_in_when_whole,
)
from jaxiono.problems.problem import Problem, build
from jaxiono.progress import progress
from jaxiono.results.variables import FORMAT
from jaxiono.runs.solving import power_altitudes_km, solve, warn_of_untrusted, with_power
from jaxiono.scenarios.loading import load_scenarios
from jaxiono.scenarios.schema import FiguresSection, Scenario

_FEW_ALTITUDES, _FILLED_ALTITUDES, _MOST_FILLED_POINTS = 20, 126, 500_000
_TOP_OF_GUIDE_KM = 100.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", type=Path, help="a TOML scenario, LWPC input or LongwaveModePropagator JSON"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument("--no-figures", action="store_true", help="write fields.nc only")
    add_ground_option(parser)


def _with_heights_to_draw(problem: Problem) -> Problem:
    """The mode sum gives more heights almost for nothing, so a few listed ones are filled in for figures."""
    receivers = problem.receivers
    if receivers is None or receivers.layout != "paths" or problem.method == "spectral":
        return problem
    asked = receivers.altitude_km.ravel()
    columns = np.prod(receivers.shape) / len(asked) * len(problem.frequency_hz)
    if len(asked) >= _FEW_ALTITUDES or columns * _FILLED_ALTITUDES > _MOST_FILLED_POINTS:
        return problem
    filled = np.union1d(asked, np.linspace(0, max(asked.max(), _TOP_OF_GUIDE_KM), _FILLED_ALTITUDES))
    coords = receivers.coords | {"altitude_km": filled}
    return dataclasses.replace(
        problem, receivers=dataclasses.replace(receivers, altitude_km=filled[None, :, None], coords=coords)
    )


def _earlier(path: Path) -> dict[str, Any]:
    return earlier_attributes(path, FORMAT) or {}


def _save(dataset: xr.Dataset, figures: dict[str, Callable[[Path], None]], folder: Path) -> None:
    check_replaceable(folder, ["fields.nc", *figures], _earlier, "run")
    stale = set(str(_earlier(folder / "fields.nc").get("figures", "")).split()) - set(figures)
    with moved_in_when_whole(folder) as scratch, progress("Writing and drawing"):
        dataset.assign_attrs(figures=" ".join(figures)).to_netcdf(scratch / "fields.nc", engine="h5netcdf")
        for name, draw in figures.items():
            draw(scratch / name)
    # A figure left from the earlier run would pass for one of this run.
    for path in folder.glob("*.png"):
        if path.name in stale and is_own_figure(path):
            path.unlink()
    stdout.print(f"\nWrote {folder}: {', '.join(['fields.nc', *figures])}")


def _run_case(scenario: Scenario, name: str, folder: Path, no_figures: bool) -> None:
    if scenario.waveform is not None:
        from jaxiono.cli.waveform_files import run_waveform

        run_waveform(scenario, name, folder, no_figures)
        return
    with located(name):
        problem = build(scenario)
        if problem.receivers is None:
            raise InputError("[receivers] is missing")
        show_problem(problem)
        solved = problem if no_figures else _with_heights_to_draw(problem)
        with progress("Compiling and solving", len(problem.frequency_hz)) as advance:
            drawn = dataset = solve(solved, advance)
        if power_altitudes_km(problem).size:
            with progress("Integrating the power", len(problem.frequency_hz)) as advance:
                dataset = with_power(dataset, problem, advance)
    choice = scenario.figures
    if solved is not problem:
        asked = problem.receivers.altitude_km.ravel()
        dataset = drawn.sel(altitude_km=asked)
        choice = FiguresSection(**{"altitude_km": asked.tolist()} | choice.given())
    show_modes(dataset)
    show_power(dataset)
    warn_of_untrusted(dataset)
    figures = {}
    if not no_figures:
        from jaxiono.plot.figures import plan_figures  # here, since matplotlib takes longer than a solve

        figures = plan_figures(drawn, choice)
    _save(dataset, figures, folder)


def _run_cases(scenarios: list[Scenario], folders: list[Path], arguments: argparse.Namespace) -> None:
    """A case that fails does not stop the others. The command then fails as the first such case did."""
    failures: dict[str, Exception] = {}
    for number, (scenario, folder) in enumerate(zip(scenarios, folders, strict=True), 1):
        stdout.print(f"\nCase {number} of {len(scenarios)}", style="bold")
        try:
            _run_case(scenario, f"{arguments.scenario}: case {number}", folder, arguments.no_figures)
        except (ValueError, SolverError) as error:
            show_error(str(error))
            failures[str(number)] = error
    for first in failures.values():
        kind = InputError if isinstance(first, ValueError) else SolverError
        raise kind(
            f"of {len(scenarios)} cases, these failed and wrote nothing: {', '.join(failures)}"
        ) from first


def _folders(out: Path, count: int) -> list[Path]:
    """The folder for each case, checked before the work and not after it."""
    numbered = [out / f"case-{number:0{len(str(count))}}" for number in range(1, count + 1)]
    folders = numbered if count > 1 else [out]
    for folder in folders:
        check_replaceable(folder, ["fields.nc"], _earlier, "run")
    earlier = {path.parent for path in (*out.glob("fields.nc"), *out.glob("case-[0-9]*/fields.nc"))}
    if left := sorted(map(str, earlier - set(folders))):
        warn(f"the results in {', '.join(left)} are of an earlier run, and stay as they are")
    return folders


def execute(arguments: argparse.Namespace) -> None:
    scenarios = [with_ground_option(scenario, arguments) for scenario in load_scenarios(arguments.scenario)]
    folders = _folders(arguments.out, len(scenarios))
    if len(scenarios) > 1:
        _run_cases(scenarios, folders, arguments)
    else:
        _run_case(scenarios[0], str(arguments.scenario), folders[0], arguments.no_figures)
