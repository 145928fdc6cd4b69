"""The text files of a fit. docs/fitting.md describes them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from jaxiono.fitting.result import Fit
from jaxiono.fitting.scenario.observations import phase_convention
from jaxiono.fitting.scenario.problem import FitProblem, with_fitted_values
from jaxiono.formats.tables.writing import csv_text
from jaxiono.medium.ionosphere import species
from jaxiono.numerics.compiling import compiled
from jaxiono.results.variables import format_attributes
from jaxiono.routes.grouping import Routes
from jaxiono.routes.media import Medium, RoutedMedium, at_midpath
from jaxiono.scenarios.editing import to_toml, with_values
from jaxiono.scenarios.schema import ReceiversSection

FORMAT, FORMAT_VERSION = "jaxiono fit", 1
TEXT_FILES = ("fit.json", "fitted.toml", "fitted-profile.csv", "fitted-observations.csv")
_HEADING = f"# {FORMAT}, format {FORMAT_VERSION}\n"
_MOST_ALTITUDES, _MOST_BEARINGS, _DISTANCES = 6, 4, 301


def _plain(value: Any) -> Any:
    """JSON has no arrays of NumPy's and no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _report(task: FitProblem, result: Fit, cautions: list[str]) -> str:
    names = [
        task.label(name) + (f"[{index}]" if np.ndim(value) else "")
        for name, value in result.values.items()
        for index in range(np.size(value))
    ]
    report = {
        **format_attributes(FORMAT, FORMAT_VERSION),
        "method": task.problem.scenario.method,
        "loss": task.section.loss,
        "parameters": {
            task.label(name): {"value": value, "sigma": result.sigmas[name]}
            for name, value in result.values.items()
        },
        "reduced_chi2": result.reduced_chi2,
        "degrees_of_freedom": result.degrees_of_freedom,
        "cautions": cautions,
        "rivals": [
            {
                "parameters": {task.label(name): value for name, value in rival.values.items()},
                "excess_chi2": rival.excess_chi2,
            }
            for rival in result.rivals
        ],
        "constrained_km": result.sensitivity.constrained_km,
        "sensitivity": result.sensitivity._asdict(),
        "correlation": {"names": names, "matrix": result.correlation},
        "derived": task.problem.derived,
        "solves": result.solves,
    }
    return json.dumps(_plain(report), indent=2, ensure_ascii=True) + "\n"


@compiled
def _collisions(medium: Medium, routes: Routes, altitude_km: np.ndarray) -> Any:
    return at_midpath(
        lambda guide: next(species(guide.ionosphere, altitude_km)).collisions_per_s, medium, routes
    )


def _profile(result: Fit) -> str:
    band, routes = result.band, result.log_posterior.forward.plan.routes
    medium = result.guide.medium if isinstance(result.guide, RoutedMedium) else result.guide
    low, high = band.interval()
    return _HEADING + csv_text(
        {
            "altitude_km": band.altitude_km,
            "electron_density_m3": band.density_m3,
            "collision_frequency_hz": _collisions(medium, routes, band.altitude_km),
            "low_95_m3": low,
            "high_95_m3": high,
        }
    )


def _observations(task: FitProblem, result: Fit) -> str:
    rows = task.rows.replace(sigma_db=result.observations.sigma_db, sigma_deg=result.observations.sigma_deg)
    sign, shift_deg = phase_convention(task.section, rows)
    names = "instrument", "quantity", "frequency_hz", "latitude_deg", "longitude_deg", "altitude_km"
    columns = {name: getattr(rows, name) for name in (*names, "distance_km", "bearing_deg")}
    columns |= {"amplitude_db": rows.amplitude_db, "sigma_db": rows.sigma_db, "model_db": result.amplitude_db}
    if not np.isnan(rows.phase_deg).all():
        observed, modelled = (sign * (phase - shift_deg) for phase in (rows.phase_deg, result.phase_deg))
        columns |= {"phase_deg": observed, "sigma_deg": rows.sigma_deg, "model_deg": modelled}
    columns["trusted"] = result.trusted.astype(int)
    return _HEADING + csv_text({name: values for name, values in columns.items() if values is not None})


def _spread(values: np.ndarray, most: int) -> list[float]:
    distinct = np.unique(values)
    return (distinct if len(distinct) <= most else np.linspace(distinct[0], distinct[-1], most)).tolist()


def _receivers_like(task: FitProblem) -> ReceiversSection:
    """Paths that cover the observations: on each of a few bearings, or on the middle one of many."""
    rows = task.rows
    nearest, farthest = float(rows.distance_km.min()), float(rows.distance_km.max())
    bearings = np.unique(rows.bearing_deg)
    picked = bearings if len(bearings) <= _MOST_BEARINGS else rows.bearing_deg[[len(rows) // 2]]
    distance = {"start": nearest, "stop": farthest, "count": _DISTANCES} if farthest > nearest else nearest
    return ReceiversSection.model_validate(
        {
            "distance_km": distance,
            "altitude_km": _spread(rows.altitude_km, _MOST_ALTITUDES),
            "bearing_deg": picked.tolist(),
        }
    )


def _scenario(task: FitProblem, result: Fit, folder: Path) -> str:
    scenario = with_fitted_values(task, result)
    if scenario.receivers is None:
        scenario = with_values(scenario, {"receivers": _receivers_like(task)})
    return _HEADING + to_toml(scenario, folder)


def text_files(task: FitProblem, result: Fit, cautions: list[str], folder: Path) -> dict[str, str]:
    """Each of `TEXT_FILES` with its content, for saving in `folder`."""
    contents = _report(task, result, cautions), _scenario(task, result, folder), _profile(result)
    return dict(zip(TEXT_FILES, (*contents, _observations(task, result)), strict=True))


def is_own_text(path: Path) -> bool:
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(40)
