"""What a fit of records gives and saves. docs/records.md describes it."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.earth.d_region import DEFAULT_D_REGION
from jaxiono.fitting.records.following import Series
from jaxiono.fitting.records.paths import RecordPath
from jaxiono.fitting.records.response_table import ResponseTable
from jaxiono.fitting.records.schema import Assumptions
from jaxiono.fitting.records.series import CHANNEL_UNITS
from jaxiono.fitting.records.through_time import TABLE_TOLERANCE, TimeFit
from jaxiono.formats.errors import warn
from jaxiono.formats.records.goes import XrayFlux
from jaxiono.formats.records.record import Record
from jaxiono.formats.tables.writing import csv_text
from jaxiono.numerics.numbers import ValidityWarning
from jaxiono.places.times import from_seconds_since_1970, iso
from jaxiono.results.variables import format_attributes
from jaxiono.scenarios.editing import to_toml

FORMAT, FORMAT_VERSION = "jaxiono record fit", 1
_LEAST_DISTURBED_SHARE = 0.01
_UNITS = {
    "_per_km": "1/km",
    "_km": "km",
    "_db": "dB",
    "_deg": "degree",
    "_hz": "Hz",
    "_w": "W",
    "_m2": "W/m2",
}


def _quiet_means(path: RecordPath, table: ResponseTable, time_s: np.ndarray) -> np.ndarray:
    at_nodes = np.transpose([path.quiet_means(each) for each in table.quiet_times])
    return np.array([np.interp(time_s, table.quiet_times, row) for row in at_nodes])


def _ionosphere(fit: TimeFit, quiet: np.ndarray, is_fitted: np.ndarray) -> dict[str, Any]:
    """`quiet` holds h′ and β on its first axis."""
    fitted: dict[str, np.ndarray] = {}
    of_model = {}
    for axis, (name, unit) in enumerate((("h_prime", "km"), ("beta", "per_km"))):
        fitted |= {
            f"{name}_{unit}": quiet[axis] + fit.change[:, axis],
            f"{name}_sigma_{unit}": fit.sigma[:, axis],
            f"{name}_change_{unit}": fit.change[:, axis],
            f"{name}_change_sigma_{unit}": fit.change_sigma[:, axis],
        }
        of_model[f"quiet_{name}_{unit}"] = quiet[axis]
    fitted["correlation"] = fit.correlation
    columns = {name: np.where(is_fitted, values, np.nan) for name, values in fitted.items()} | of_model
    return {name: ("time", values) for name, values in columns.items()}


def _signals(series: Series, fit: TimeFit) -> dict[str, Any]:
    pairs = {
        ("amplitude_db", "phase_deg"): series.observed,
        ("model_db", "model_deg"): fit.modelled,
        ("quiet_model_db", "quiet_model_deg"): fit.quiet_modelled,
        ("gain_db", "phase_offset_deg"): fit.offset,
        ("sigma_db", "sigma_deg"): series.noise,
        ("table_error_db", "table_error_deg"): fit.table_error,
    }
    return {
        name: (("time", "record")[3 - values.ndim :], values[..., channel] * CHANNEL_UNITS[channel])
        for names, values in pairs.items()
        for channel, name in enumerate(names)
    }


def _places(path: RecordPath) -> dict[str, float | None]:
    return {
        "frequency_hz": path.transmitter.frequency_hz,
        "power_w": path.transmitter.power_w,
        "transmitter_latitude_deg": path.transmitter.latitude_deg,
        "transmitter_longitude_deg": path.transmitter.longitude_deg,
        "latitude_deg": float(path.receiver.latitude_deg),
        "longitude_deg": float(path.receiver.longitude_deg),
        "distance_km": path.distance_km,
    }


def _xray(xray: XrayFlux, time: np.ndarray) -> dict[str, Any]:
    """At its own times, with one to spare at each end."""
    first, after = np.searchsorted(xray.time, time[0]), np.searchsorted(xray.time, time[-1], "right")
    if first == len(xray.time) or after == 0:
        span = f"from {iso(xray.time[0])} to {iso(xray.time[-1])}"
        warn(f"the X-ray flux is left out: it runs {span}, outside the fit")
        return {}
    rows = slice(max(first - 1, 0), after + 1)
    columns = {"time": xray.time, "long_w_per_m2": xray.long_w_per_m2, "short_w_per_m2": xray.short_w_per_m2}
    return {f"xray_{name}": ("xray_time", values[rows]) for name, values in columns.items()}


def record_fit_dataset(
    series: Series,
    fit: TimeFit,
    names: Sequence[str],
    records: Sequence[Record],
    paths: Sequence[RecordPath],
    tables: Sequence[ResponseTable],
    assumed: Assumptions,
    xray: XrayFlux | None,
) -> xr.Dataset:
    time = from_seconds_since_1970(series.time_s)
    means = np.stack([_quiet_means(*each, series.time_s) for each in zip(paths, tables, strict=True)], -1)
    sunlit, disturbed = means[:2]
    totals = means[1:] @ [path.distance_km for path in paths]
    quiet = totals[1:] / np.where(totals[0] > 0, totals[0], np.nan)
    is_fitted = ((disturbed > _LEAST_DISTURBED_SHARE) & ~np.isnan(series.observed).all(-1)).any(-1)

    intervals = ", and ".join(
        f"from {iso(time[steps][0])} to {iso(time[steps][-1])}" for steps in series.quiet
    )
    steps = [
        f"kept the steps from {iso(time[0])} to {iso(time[-1])}",
        f"fixed its zero by the quiet state {intervals}",
    ]
    variables = _ionosphere(fit, quiet, is_fitted) | _signals(series, fit)
    variables |= {
        "quiet": ("time", series.is_quiet),
        "sunlit_share": (("time", "record"), sunlit),
        "solves": ("record", [table.solves for table in tables]),
        "history": ("record", ["\n".join([*record.history, *steps]) for record in records]),
        "scenario": ("record", [to_toml(path.problem.scenario) for path in paths]),
    }
    variables |= {name: ("record", [_places(path)[name] for path in paths]) for name in _places(paths[0])}
    attrs = {
        **format_attributes(FORMAT, FORMAT_VERSION),
        "title": "",
        "phase": "lead",
        "d_region": paths[0].problem.scenario.ionosphere.d_region or DEFAULT_D_REGION,
        **assumed.model_dump(
            include=set(Assumptions.model_fields) - {"quiet", "start", "end"}, exclude_none=True
        ),
    }
    dataset = xr.Dataset(
        variables | (_xray(xray, time) if xray else {}), {"time": time, "record": list(names)}, attrs
    )
    for name, variable in dataset.data_vars.items():
        if units := [unit for ending, unit in _UNITS.items() if str(name).endswith(ending)]:
            variable.attrs["units"] = units[0]
    return dataset


def record_fit_csv(dataset: xr.Dataset) -> str:
    """The ionosphere at each step, under comments that say how it was found."""
    notes = [f"the quiet D region is {dataset.attrs['d_region']}"]
    for name, history in zip(dataset["record"].values, dataset["history"].values, strict=True):
        notes += [f"{name}: {step}" for step in history.splitlines()]
    notes += [f"caution: {caution}" for caution in dataset.attrs["cautions"].splitlines()]
    columns = {"time": dataset["time"].values.astype("datetime64[ms]")}
    for name, variable in dataset.data_vars.items():
        if variable.dims == ("time",):
            columns[str(name)] = variable.values.astype(int if variable.dtype == bool else float)
    # A station's name comes from its file, and must not start a cell or a row of its own.
    comments = "".join(f"# {' '.join(re.sub('[,;]', ' ', note).split())}\n" for note in notes)
    return f"# {FORMAT}, format {FORMAT_VERSION}\n{comments}{csv_text(columns)}"


_MOST_TERMINATOR_SHIFT, _MOST_QUIET_RANGE_KM = 0.1, 1.5
_NOTABLE_TABLE_ERROR = 3 * TABLE_TOLERANCE


def _caution(message: str) -> None:
    warnings.warn(message, ValidityWarning, stacklevel=2)


def _terminator_has_moved(dataset: xr.Dataset) -> np.ndarray:
    """Whether a path's sunlit share is unlike that at every quiet step."""
    share = dataset["sunlit_share"].values
    shift = np.abs(share[:, None] - share[dataset["quiet"].values]).min(1)
    return ((shift > _MOST_TERMINATOR_SHIFT) & ~np.isnan(dataset["amplitude_db"].values)).any(-1)


def with_trust(dataset: xr.Dataset, series: Series, fit: TimeFit) -> xr.Dataset:
    """The dataset with `trusted`, after a warning for each reason that a step is not."""
    quiet_range_km = np.ptp(fit.change[series.is_quiet, 0])
    reasons = {
        f"h′ moves by {quiet_range_km:.1f} km within what was given as quiet. Choose a calmer interval": (
            np.full(len(series.time_s), quiet_range_km > _MOST_QUIET_RANGE_KM)
        ),
        "one reading cannot fix both h′ and β, so they rest on the prior. Add a phase, or another path": (
            (~np.isnan(series.observed)).sum((1, 2)) < 2
        ),
        "no one change of h′ and β meets all the readings. The quiet state may be wrong, the disturbance "
        "uneven, or a record faulty": ~fit.is_explained,
        "another history of h′ and β fits too. Another path would decide": fit.is_ambiguous,
        "h′ or β is at the limit of what can be tabulated": ~fit.is_inside,
        "the terminator has moved along a path since the quiet interval, and the errors do not cover the "
        "model of twilight and night": _terminator_has_moved(dataset),
    }
    trusted = is_fitted = ~np.isnan(dataset["h_prime_km"].values)
    for reason, applies in reasons.items():
        if len(times := dataset["time"].values[applies & is_fitted]):
            first, last = np.datetime_as_string(times[[0, -1]], "m")
            count = f"{len(times):,} of {is_fitted.sum():,} steps"
            _caution(f"{count}, from {first} to {last}, are not trusted: {reason}")
        trusted = trusted & ~applies
    for number, name in enumerate(dataset["record"].values):
        if not fit.is_solver_trusted[number]:
            _caution(f"{name}: at some fitted values the solver failed, or its own error may exceed 1 dB")
        if fit.table_error[number].max() > _NOTABLE_TABLE_ERROR:
            level, phase = (float(dataset[f"table_error_{unit}"][number]) for unit in ("db", "deg"))
            _caution(
                f"{name}: the tables miss the solver by up to {level:.1f} dB and {phase:.0f}°, which the "
                "errors include. A shorter fit would be more exact"
            )
    return dataset.assign(trusted=("time", trusted))
