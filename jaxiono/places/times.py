"""Times as people give them, turned into UTC."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

# ISO 8601 text, a datetime or a numpy.datetime64, or an array of them.
TimeLike = Any
Times = NDArray[np.datetime64]

_UNIT = "datetime64[us]"
_EPOCH = np.datetime64("1970-01-01T00:00", "us")
_EXAMPLE = '"2010-03-20T16:00Z"'


def as_utc(time: TimeLike) -> Times:
    """An array of the same shape, in UTC. A time with no zone is UTC already."""
    given = np.asarray(time)
    if given.dtype.kind == "M":
        if np.datetime_data(given.dtype)[0] in ("Y", "M", "W", "D"):
            raise ValueError(f"time needs a time of day as well as a date, as in {_EXAMPLE}")
        times = given.astype(_UNIT)
    else:
        times = np.array([_one_time(item) for item in given.ravel().tolist()], _UNIT).reshape(given.shape)
    if np.any(np.isnat(times)):
        raise ValueError("time must not be missing (NaT)")
    return times


def one_utc(time: TimeLike) -> Times:
    times = as_utc(time)
    if times.ndim:
        raise ValueError(f"time must be one time, not an array of shape {times.shape}")
    return times


def iso(time: Times) -> str:
    return f"{np.datetime_as_string(time, unit='s')}Z"


def seconds_since_1970(time: Times) -> NDArray[np.float64]:
    return np.asarray((time - _EPOCH) / np.timedelta64(1, "s"))


def from_seconds_since_1970(seconds: NDArray[np.float64]) -> Times:
    return _EPOCH + np.round(1e6 * seconds).astype("timedelta64[us]")


def _one_time(item: Any) -> dt.datetime:
    if isinstance(item, str):
        item = _parse(item.strip())
    if not isinstance(item, dt.date):
        raise ValueError(f"time must be a date and time such as {_EXAMPLE}, not {item!r}")
    # Midnight in Greenwich is day at half of all places, so it is no safe default.
    if not isinstance(item, dt.datetime):
        raise ValueError(f"time needs a time of day as well as the date {item}, as in {_EXAMPLE}")
    return item if item.tzinfo is None else item.astimezone(dt.UTC).replace(tzinfo=None)


def _parse(text: str) -> dt.date | str:
    for kind in (dt.date, dt.datetime):
        try:
            return kind.fromisoformat(text)
        except ValueError:
            continue
    return text
