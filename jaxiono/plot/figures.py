"""Which figures a run's dataset gets, under which names, and how the command line saves them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.formats.section import axis_values
from jaxiono.plot.cases import dataset_of, spread
from jaxiono.plot.maps import map as coverage_map
from jaxiono.plot.mode_plane import modes
from jaxiono.plot.paths import distance, height, section
from jaxiono.plot.series import is_station, spectrum, station, track
from jaxiono.plot.style import figure
from jaxiono.scenarios.schema import FiguresSection

_MOST_CASES, _MOST_CURVES = 4, 4
_FEWEST_FOR_A_MESH, _FEWEST_FOR_A_COMPASS = 4, 8
_SUFFIXES = {"frequency_hz": "Hz", "bearing_deg": "deg", "altitude_km": "km"}

Save = Callable[[Path], None]
_Figures = Iterator[tuple[str, Save]]


def saver(draw: Callable[..., Any], data: Any, **keywords: Any) -> Save:
    """A function that draws all of a figure's panels into a file. It needs no display."""

    def save(path: Path) -> None:
        with figure(path) as drawing:
            draw(data, drawing, **keywords)

    return save


def _cases(dataset: xr.Dataset, dim: str, most: int = _MOST_CASES) -> Iterator[tuple[str, xr.Dataset]]:
    """A few slices along `dim`, each with the suffix that tells its file from the others'."""
    for index in spread(dataset.sizes[dim], most):
        case = dataset.isel({dim: index})
        yield (f"-{float(case[dim]):.10g}{_SUFFIXES[dim]}" if dataset.sizes[dim] > 1 else ""), case


def _chosen_altitudes(case: xr.Dataset, choice: FiguresSection) -> xr.Dataset:
    if choice.altitude_km is None:
        return case.isel(altitude_km=spread(case.sizes["altitude_km"], _MOST_CURVES))
    nearest = case["altitude_km"].sel(altitude_km=axis_values(choice.altitude_km)[:6], method="nearest")
    return case.sel(altitude_km=np.unique(nearest))


def _one_path(case: xr.Dataset, suffix: str, choice: FiguresSection) -> _Figures:
    distances, altitudes = case["distance_km"].values, case["altitude_km"].values
    if len(distances) > 1:
        yield f"distance{suffix}", saver(distance, _chosen_altitudes(case, choice))
    if len(altitudes) > 1:
        middle = distances[len(distances) // 2] if choice.distance_km is None else choice.distance_km
        yield f"height{suffix}", saver(height, case.sel(distance_km=middle, method="nearest"))
    if min(len(distances), len(altitudes)) >= _FEWEST_FOR_A_MESH:
        yield f"section{suffix}", saver(section, case)
    if _has_modes(case) and "mode_bearing_deg" not in case:
        yield f"modes{suffix}", saver(modes, case)


def _has_modes(case: xr.Dataset) -> bool:
    return "mode_sine_real" in case and bool(case["mode_sine_real"].notnull().any())


def _one_frequency(case: xr.Dataset, suffix: str, choice: FiguresSection) -> _Figures:
    layout = case.attrs["layout"]
    plane = [size for dim, size in case["trusted"].sizes.items() if dim != "altitude_km"]
    is_compass = layout == "paths" and plane[0] >= _FEWEST_FOR_A_COMPASS
    if layout == "track":
        yield f"track{suffix}", saver(track, case)
        if is_station(case):
            yield f"station{suffix}", saver(station, case)
    elif min(plane) > 1 and (is_compass or layout != "paths"):
        for altitude, level in _cases(_chosen_altitudes(case, choice), "altitude_km", most=6):
            yield f"map{suffix}{altitude}", saver(coverage_map, level)
    if layout == "paths":
        for turn, path in _cases(case, "bearing_deg", most=1 if is_compass else _MOST_CASES):
            yield from _one_path(path, suffix + turn, choice)
    if _has_modes(case) and "mode_bearing_deg" in case:
        yield f"modes{suffix}", saver(modes, case)


def plan_figures(dataset: xr.Dataset, choice: FiguresSection) -> dict[str, Save]:
    """For each figure that suits the dataset's shape, its file's name and a function that draws it there."""
    dataset = dataset_of(dataset)
    figures = {
        f"{name}.png": save
        for suffix, case in _cases(dataset, "frequency_hz")
        for name, save in _one_frequency(case, suffix, choice)
    }
    if dataset.sizes["frequency_hz"] > _MOST_CASES:
        figures["spectrum.png"] = saver(spectrum, dataset)
    return figures
