"""A record at a coarser time step."""

import numpy as np
from jaxtyping import Float
from scipy import ndimage

from jaxiono.formats.errors import MAX_POINTS
from jaxiono.formats.records.record import Record

_EPOCH = np.datetime64("2000-01-01", "us")


def averaged(record: Record, step_s: float) -> Record:
    """Medians over steps that are centred on whole multiples of `step_s`. A median ignores lightning.

    A step is a gap if under half of its samples were read. So is the phase of one that spans two stretches.
    """
    if not 0.999 * record.step_s <= step_s <= 86_400:
        raise ValueError(f"step_s must be from the record's own {record.step_s:g} s to a day, not {step_s:g}")
    step = np.timedelta64(round(1e6 * step_s), "us")
    number = (record.time - _EPOCH + step // 2) // step
    bins, count = number - number[0], int(number[-1] - number[0]) + 1
    if count > MAX_POINTS:
        raise ValueError(f"the record spans {count:,} steps, and the limit is {MAX_POINTS:,}")

    def medians(values: Float[np.ndarray, " time"]) -> Float[np.ndarray, " steps"]:
        read, result = ~np.isnan(values), np.full(count, np.nan)
        filled = np.flatnonzero(np.bincount(bins[read], minlength=count) >= step_s / record.step_s / 2)
        if len(filled):
            result[filled] = ndimage.median(values[read], bins[read], filled)
        return result

    phase_deg, phase_arc = record.phase_deg, record.phase_arc
    if phase_deg is not None:
        read = ~np.isnan(phase_deg)
        if phase_arc is None:
            phase_deg = phase_deg.copy()
            phase_deg[read] = np.unwrap(phase_deg[read], period=360)
        phase_deg = medians(phase_deg)
        if phase_arc is not None:
            is_new = np.diff(phase_arc[read]) > 0
            phase_deg[bins[read][1:][is_new & (np.diff(bins[read]) == 0)]] = np.nan
            phase_arc = phase_arc[np.searchsorted(bins, np.arange(count), side="right") - 1]
    return record.after(
        f"took medians over {step_s:g} s",
        time=_EPOCH + (number[0] + np.arange(count)) * step,
        amplitude_db=medians(record.amplitude_db),
        phase_deg=phase_deg,
        phase_arc=phase_arc,
    )
