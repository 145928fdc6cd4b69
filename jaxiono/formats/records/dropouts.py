"""Turning into gaps the samples that do not measure the transmitter: clipped ones, and outages."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage

from jaxiono.formats.records.record import Record
from jaxiono.places.times import iso

_FEWEST_CLIPPED = 4
# A transmitter stops within a second, which a monitor's filter spreads over a minute. The ionosphere can
# lower a level as fast, in a flare, but takes far longer to bring it back.
_EDGE_DB, _HALF_EDGE_S = 10.0, 45.0
# With one edge beyond the end of the record, the other must be faster than any flare.
_HALF_LONE_EDGE_S = 10.0


def runs_of(flags: Bool[np.ndarray, " time"]) -> Iterator[tuple[int, int]]:
    """The start and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)


def without_clipping(record: Record) -> Record:
    """A level that stays at exactly its highest or its lowest value is at the end of the receiver's range."""
    level = record.amplitude_db
    if np.isnan(level).all():
        return record
    clipped = np.zeros(len(level), bool)
    for limit in (np.nanmin(level), np.nanmax(level)):
        at_limit = np.abs(level - limit) < 1e-6
        if any(stop - start >= _FEWEST_CLIPPED for start, stop in runs_of(at_limit)):
            clipped |= at_limit
    if not clipped.any():
        return record
    return record.after(
        f"left out {clipped.sum():,} clipped levels", amplitude_db=np.where(clipped, np.nan, level)
    )


def _falls_db(
    level_db: Float[np.ndarray, " n"], seconds: Float[np.ndarray, " n"], half_s: float, step_s: float
) -> Float[np.ndarray, " n"]:
    """How far the level falls from `half_s` before each sample to as long after it. Not across a gap."""
    half, index = max(round(half_s / step_s), 1), np.arange(len(level_db))
    before, after = np.maximum(index - half, 0), np.minimum(index + half, len(index) - 1)
    is_unbroken = seconds[after] - seconds[before] <= 4 * half * step_s
    return np.where(is_unbroken, level_db[before] - level_db[after], 0.0)


def _stops(
    level_db: Float[np.ndarray, " n"], seconds: Float[np.ndarray, " n"], step_s: float
) -> Iterator[tuple[int, int]]:
    """Each stretch that begins with an abrupt fall, and ends with an abrupt rise or with the record."""
    falls = _falls_db(level_db, seconds, _HALF_EDGE_S, step_s)
    fast_falls = _falls_db(level_db, seconds, _HALF_LONE_EDGE_S, step_s)
    half = max(round(_HALF_EDGE_S / step_s), 1)
    for first, last in runs_of(falls > _EDGE_DB):
        edge = first + int(np.argmax(falls[first:last]))
        top = max(edge - half, 0)
        is_low = level_db[top:] < level_db[top] - falls[edge] / 2
        start, stop = (top + index for index in next(runs_of(is_low)))
        if stop == len(level_db):
            if fast_falls[start] > _EDGE_DB:
                yield start, stop
        else:
            floor_db = np.median(level_db[max(start, stop - 2 * half) : stop])
            if level_db[stop : stop + half + 1].max() - floor_db > 0.8 * _EDGE_DB:
                yield start, stop


def without_outages(record: Record) -> Record:
    """While a transmitter is off the receiver reads noise, well under the level on either side."""
    read = np.flatnonzero(~np.isnan(record.amplitude_db))
    if len(read) < 3:
        return record
    seconds, step_s, count = record.seconds[read], record.step_s, len(read)
    # The median keeps an edge sharp, and takes out the spikes of lightning.
    level_db = ndimage.median_filter(
        record.amplitude_db[read], 2 * max(round(1 / step_s), 1) + 1, mode="mirror"
    )
    backwards = _stops(level_db[::-1], -seconds[::-1], step_s)
    off = np.zeros(len(record.time), bool)
    for start, stop in (*_stops(level_db, seconds, step_s), *((count - b, count - a) for a, b in backwards)):
        # The edges themselves are part signal and part noise.
        margin = 1 + min(round(_HALF_EDGE_S / step_s), stop - start)
        off[read[max(start - margin, 0)] : read[min(stop + margin, count) - 1] + 1] = True
    # A break of a sample or two does not show in the median.
    off[read[record.amplitude_db[read] < level_db - _EDGE_DB]] = True
    if not off.any():
        return record
    spans = [f"{iso(record.time[a])} to {iso(record.time[b - 1])}" for a, b in runs_of(off)]
    listed = ", ".join(spans[:5]) + (f" and {len(spans) - 5} more" if len(spans) > 5 else "")
    return record.after(
        f"left out the outages from {listed}",
        amplitude_db=np.where(off, np.nan, record.amplitude_db),
        phase_deg=None if record.phase_deg is None else np.where(off, np.nan, record.phase_deg),
    )
