"""From records to the common steps that are fitted, with a sentence for each thing that was done."""

import dataclasses
import datetime as dt
import itertools
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from scipy.stats import median_abs_deviation

from jaxiono.fitting.records.following import Series
from jaxiono.fitting.records.schema import Assumptions
from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.records.averaging import averaged
from jaxiono.formats.records.record import Record
from jaxiono.medium.constants import DB_PER_NEPER
from jaxiono.places.times import Times, from_seconds_since_1970, iso, seconds_since_1970

# From nepers and radians to dB and degrees.
CHANNEL_UNITS = np.array([DB_PER_NEPER, np.degrees(1)])
_LEAST_NOISE = np.array([0.05, 0.5])  # in dB and degrees
_USUAL_STEP_S, _USUAL_LENGTH_S = 60.0, 3 * 3600.0
_MOST_STEPS, _FEWEST_FOR_NOISE = 5000, 5
_DAY_S = 86_400


def _text(time_s: float) -> str:
    return iso(from_seconds_since_1970(np.asarray(time_s)))


def _seconds(moment: dt.datetime | dt.time, span: Times) -> float:
    """A time of day is taken on the day that puts it nearest to the middle of the records."""
    if isinstance(moment, dt.datetime):
        return float(seconds_since_1970(np.array(moment, "datetime64[us]")))
    first_s, last_s = seconds_since_1970(span)
    if last_s - first_s > 1.01 * _DAY_S:
        raise InputError(f"the records span more than a day, so {moment} needs a date")
    clock_s = 3600 * moment.hour + 60 * moment.minute + moment.second
    return clock_s + _DAY_S * round(((first_s + last_s) / 2 - clock_s) / _DAY_S)


def _times(records: Sequence[Record], assumed: Assumptions) -> tuple[list[list[float]], float, float]:
    """The quiet intervals in order, and the start and end of the fit."""
    span = np.array([min(x.time[0] for x in records), max(x.time[-1] for x in records)])
    first_s, last_s = seconds_since_1970(span)
    quiet = sorted([_seconds(moment, span) for moment in interval] for interval in assumed.quiet)
    for begin, finish in quiet:
        words = f"the quiet interval from {_text(begin)} to {_text(finish)}"
        if finish <= begin:
            raise InputError(f"{words} must end after it starts")
        if finish < first_s or begin > last_s:
            raise InputError(
                f"{words} is outside the records, which run from {_text(first_s)} to {_text(last_s)}"
            )
    if any(later[0] <= earlier[1] for earlier, later in itertools.pairwise(quiet)):
        raise InputError("the quiet intervals overlap")
    start = quiet[0][0] if assumed.start is None else _seconds(assumed.start, span)
    usual_end = quiet[-1][1] + _USUAL_LENGTH_S * (len(quiet) == 1)
    end = usual_end if assumed.end is None else _seconds(assumed.end, span)
    if start > quiet[0][0] or end < quiet[-1][1]:
        raise InputError(
            f"the fit follows the ionosphere from the quiet intervals, so start ({_text(start)}) and end "
            f"({_text(end)}) must enclose them"
        )
    return quiet, max(start, first_s), min(end, last_s)


def _on_steps(record: Record, time_s: np.ndarray, step_s: float) -> Record:
    """The record at these times, with gaps where it has none."""
    stepped = averaged(record, step_s)
    history = record.history if np.array_equal(stepped.time, record.time) else stepped.history
    row = np.round((time_s - seconds_since_1970(stepped.time[0])) / step_s).astype(int)
    inside, row = (row >= 0) & (row < len(stepped.time)), row.clip(0, len(stepped.time) - 1)
    return dataclasses.replace(
        stepped,
        time=from_seconds_since_1970(time_s),
        amplitude_db=np.where(inside, stepped.amplitude_db[row], np.nan),
        phase_deg=np.where(inside, np.nan if stepped.phase_deg is None else stepped.phase_deg[row], np.nan),
        phase_arc=0 * row if stepped.phase_arc is None else stepped.phase_arc[row],
        history=history,
    )


def _calibratable(record: Record, is_quiet: np.ndarray, name: str) -> Record:
    """Without the readings whose gain or offset no quiet step fixes."""
    level, phase, arc = record.amplitude_db, np.asarray(record.phase_deg), np.asarray(record.phase_arc)
    if np.isnan(level[is_quiet]).all():
        raise InputError(f"{name} has no level in a quiet interval, so its gain is not known")
    loose = ~np.isnan(phase) & ~np.isin(arc, arc[is_quiet & ~np.isnan(phase)])
    if not loose.any():
        return record
    step = f"left out the phase at {loose.sum():,} steps, which a gap parts from every quiet interval"
    warn(f"{name}: {step}. To use them, add a quiet interval on their side of the gap")
    return record.after(step, phase_deg=np.where(loose, np.nan, phase))


def _scatter(values: Float[np.ndarray, " time"]) -> float:
    """White noise's standard deviation, from second differences, which a smooth change hardly enters."""
    bends = np.diff(values, 2)
    bends = bends[~np.isnan(bends)]
    return 0.0 if len(bends) < _FEWEST_FOR_NOISE else median_abs_deviation(bends, scale="normal") / np.sqrt(6)


def series_of(
    records: Sequence[Record], names: Sequence[str], assumed: Assumptions
) -> tuple[Series, list[Record]]:
    """The series, and the records as they went into it."""
    intervals, start_s, end_s = _times(records, assumed)
    step_s = assumed.step_s or max(_USUAL_STEP_S, *(record.step_s for record in records))
    if (end_s - start_s) / step_s > _MOST_STEPS:
        raise InputError(
            f"the fit may have {_MOST_STEPS:,} steps: raise step_s, or bring start and end nearer"
        )
    with located(names[0]):
        origin_s = float(seconds_since_1970(averaged(records[0], step_s).time[0]))
    numbers = np.arange(np.ceil((start_s - origin_s) / step_s), np.floor((end_s - origin_s) / step_s) + 1)
    time_s = origin_s + step_s * numbers
    quiet = np.array([(time_s >= begin) & (time_s <= finish) for begin, finish in intervals])
    if len(time_s) < 2 or not quiet.any(1).all():
        raise InputError(
            f"steps of {step_s:g} s are too long: the fit needs two, and each quiet interval one"
        )

    used = []
    for record, name in zip(records, names, strict=True):
        with located(name):
            stepped = _on_steps(record, time_s, step_s)
        used.append(_calibratable(stepped, np.asarray(quiet.any(0)), name))
    observed = np.array([[x.amplitude_db, x.phase_deg] for x in used])
    noise = np.maximum([[_scatter(values) for values in each] for each in observed], _LEAST_NOISE)
    for channel, stated in enumerate((assumed.sigma_db, assumed.sigma_deg)):
        noise[:, channel] = stated or noise[:, channel]
    arcs = np.transpose([np.asarray(x.phase_arc) for x in used])
    series = Series(time_s, np.moveaxis(observed, -1, 0) / CHANNEL_UNITS, noise / CHANNEL_UNITS, arcs, quiet)
    return series, used
