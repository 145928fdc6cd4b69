"""What `run` prints of a problem and its result."""

import numpy as np
import xarray as xr
from rich import box
from rich.table import Table

from jaxiono.cli.console import stdout
from jaxiono.medium.constants import SPEED_OF_LIGHT
from jaxiono.medium.profiles import TableProfile
from jaxiono.medium.segments import PADDING_FROM_KM
from jaxiono.problems.ionospheres import tabulated
from jaxiono.problems.problem import Problem

_MOST_TABLES = 4


def _show(title: str, headings: list[str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right")
    for row in rows:
        table.add_row(*row)
    stdout.print(f"\n{title}", style="bold")
    stdout.print(table)


def show_problem(problem: Problem) -> None:
    """What was read from a table or derived from a place, so that a wrong reading is seen at once."""
    if problem.scenario.title:
        stdout.print(problem.scenario.title, style="bold")
    table = tabulated(problem.scenario.ionosphere)
    if table is not None and isinstance(density := table.electron_density, TableProfile):
        heights, peak = density.altitude_km, np.argmax(density.values)
        stdout.print(
            f"Table: {len(heights)} rows from {heights[0]:g} to {heights[-1]:g} km, densest at "
            f"{heights[peak]:g} km with {density.values[peak]:.3g} m⁻³"
        )
    if problem.setting is not None:
        if problem.scenario.follows_paths:
            counts = (problem.routes.geography.start_km < PADDING_FROM_KM).sum(-1)
            paths = "1 path" if len(counts) == 1 else f"{len(counts):,} paths"
            stdout.print(f"The medium follows the Earth along {paths}, in {counts.sum():,} segments:")
        else:
            stdout.print("The medium is sampled at one place and time, and is the same along every path:")
        for name, value in problem.derived.items():
            stdout.print(f"  {name:<26} {value if isinstance(value, str) else format(value, '.6g')}")
    elif problem.source.power_w is not None:
        stdout.print(f"Source: {problem.source.kind} dipole, {float(problem.source.power_w) / 1e3:g} kW")


def _mode_row(mode: xr.Dataset) -> list[str]:
    value = {str(name).removeprefix("mode_"): float(array) for name, array in mode.variables.items()}
    excitation = complex(value["excitation_per_km_real"], value["excitation_per_km_imag"])
    return [
        f"{value['mode']:.0f}",
        f"{value['sine_real']:.6f}",
        f"{value['sine_imag']:.6f}",
        f"{value['attenuation_db_per_1000km']:.2f}",
        f"{value['phase_velocity_m_per_s'] / SPEED_OF_LIGHT:.5f}",
        f"{value['tm_fraction']:.2f}",
        f"{abs(excitation):.2e}",
    ]


def show_modes(dataset: xr.Dataset) -> None:
    if "mode" not in dataset.dims:
        return
    modes = dataset[[name for name in dataset.data_vars if str(name).startswith("mode_")]]
    sizes = {dim: size for dim, size in modes["mode_sine_real"].sizes.items() if dim != "mode"}
    cases = list(np.ndindex(*sizes.values()))
    headings = ["mode", "Re S₀", "Im S₀", "dB/1000 km", "v/c", "TM share", "excitation/km"]
    for index in cases[:_MOST_TABLES]:
        case = modes.isel(dict(zip(sizes, index, strict=True))).dropna("mode")
        bearing = float(case["bearing_deg" if "bearing_deg" in sizes else "mode_bearing_deg"])
        rows = [_mode_row(case.isel(mode=row)) for row in range(case.sizes["mode"])]
        where = ", at the source" if "segment" in dataset.dims else ""
        _show(f"Modes at {float(case['frequency_hz']):g} Hz, bearing {bearing:.4g}°{where}", headings, rows)
    if len(cases) > _MOST_TABLES:
        stdout.print(f"The modes of {len(cases) - _MOST_TABLES} more cases are in fields.nc.")


def show_power(dataset: xr.Dataset) -> None:
    if "upward_w" not in dataset:
        return
    names = "frequency_hz", "power_altitude_km", "radiated_w", "upward_w", "upward_fraction"
    columns = [dataset[name].broadcast_like(dataset["upward_w"]).values.ravel() for name in names]
    rows = [
        [f"{hz:g}", f"{km:g}", *(f"{x:.4g}" for x in rest)] for hz, km, *rest in zip(*columns, strict=True)
    ]
    headings = ["frequency (Hz)", "altitude (km)", "radiated (W)", "upward (W)", "fraction"]
    _show("Power that crosses each altitude, over the whole Earth", headings, rows)
