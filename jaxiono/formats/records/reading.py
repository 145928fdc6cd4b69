"""From a receiver's file of any format to a clean record."""

import dataclasses
from os import PathLike
from pathlib import Path

import numpy as np

from jaxiono.formats.errors import InputError, located
from jaxiono.formats.records.averaging import averaged
from jaxiono.formats.records.awesome import read_awesome
from jaxiono.formats.records.dropouts import without_clipping, without_outages
from jaxiono.formats.records.phases import without_drift, without_phase_noise, without_slips
from jaxiono.formats.records.record import Record
from jaxiono.formats.records.sid import is_sid, read_sid
from jaxiono.formats.records.ultramsk import is_ultramsk, read_ultramsk
from jaxiono.formats.text import read_text
from jaxiono.numerics.numbers import require_between
from jaxiono.places.times import TimeLike


def is_record(path: Path) -> bool:
    if path.suffix.lower() == ".mat":
        return True
    text = read_text(path, may_end_in_nulls=True)
    return is_ultramsk(text) or is_sid(text)


def _as_written(path: Path, call_sign: str | None) -> Record:
    if path.suffix.lower() == ".mat":
        return read_awesome(path)
    text = read_text(path, may_end_in_nulls=True)
    if is_ultramsk(text):
        return read_ultramsk(path, text)
    if is_sid(text):
        return read_sid(path, text, call_sign)
    raise InputError(
        f"{path}: not an AWESOME .mat file, nor text with the header of SuperSID, SID or UltraMSK"
    )


def _in_order(record: Record) -> Record:
    """A receiver that is restarted, or whose clock is reset, may write a time twice."""
    if np.all(record.time[1:] > record.time[:-1]):
        return record
    time, first = np.unique(record.time, return_index=True)
    return record.after(
        f"put the rows in order of time, and left out {len(record.time) - len(time):,} whose time came twice",
        time=time,
        amplitude_db=record.amplitude_db[first],
        phase_deg=None if record.phase_deg is None else record.phase_deg[first],
    )


def read_record(
    path: str | PathLike[str],
    *,
    call_sign: str | None = None,
    step_s: float | None = None,
    clean: bool = True,
    drift: float | tuple[TimeLike, TimeLike] | None = None,
    clock_error_s: float = 0.0,
) -> Record:
    """A record from AWESOME, SuperSID, SID or UltraMSK. See docs/records.md.

    Args:
        path: for AWESOME, either file of the pair.
        call_sign: the transmitter, if the file has several or names none.
        step_s: take medians over steps of this length.
        clean: leave out clipped levels and outages, and undo the phase's slips and drift.
        drift: the phase's drift in degrees an hour (0 for none), or the start and end of a quiet interval
            that shows it. By default it is estimated, from a whole day's record only.
        clock_error_s: how far the receiver's clock was ahead of UTC.
    """
    require_between("clock_error_s", clock_error_s, -1e8, 1e8)
    if drift is not None and not clean:
        raise ValueError("drift has no effect with clean=False")
    record = _in_order(_as_written(Path(path), call_sign))
    if call_sign is not None:
        if record.call_sign and record.call_sign.upper()[:3] != call_sign.upper()[:3]:
            raise InputError(f"{path}: the record is of {record.call_sign}, not of {call_sign}")
        record = dataclasses.replace(record, call_sign=call_sign)
    if clock_error_s:
        time = record.time - np.timedelta64(round(1e6 * clock_error_s), "us")
        record = record.after(f"moved the times by {-clock_error_s:+g} s", time=time)
    if gaps := np.isnan(record.amplitude_db).sum():
        record = record.after(f"took {gaps:,} zero or missing levels as gaps")
    with located(path):
        if clean:
            record = without_phase_noise(without_outages(without_clipping(record)))
            record = without_drift(without_slips(record), drift)
        if np.isnan(record.amplitude_db).all() and (
            record.phase_deg is None or np.isnan(record.phase_deg).all()
        ):
            raise ValueError(f"the record has no reading: {'; '.join(record.history)}")
        return record if step_s is None else averaged(record, step_s)
