"""Making a recorded phase continuous: its noise, its slips and its drift."""

import numpy as np
from jaxtyping import Float, Int
from scipy import ndimage

from jaxiono.formats.records.record import Record
from jaxiono.places.times import TimeLike, iso, one_utc

# The ionosphere moves a phase by up to about 1° a second, so over this time it is steady to well within 90°.
_STEADY_S = 15.0
_LONGEST_BRIDGED_S = 60.0
# Noise alone gives a mean phasor of about 1/√samples.
_COHERENCE_SAMPLES, _LEAST_COHERENCE = 61, 0.35
_SLOPE_SPAN_S = 600.0
# Only a whole day is sure to hold the steady hours about noon, and even then the ionosphere leaves a slope.
_SHORTEST_FOR_DRIFT_S, _LEAST_DRIFT_DEG_PER_H = 20 * 3600.0, 15.0


def _ambiguity_deg(record: Record) -> float:
    return 90.0 if record.is_msk else 360.0


def _mean_phasor(phase_deg: Float[np.ndarray, " n"], period_deg: float, samples: int) -> np.ndarray:
    """A running mean that is blind to slips by whole periods."""
    return ndimage.uniform_filter1d(np.exp(2j * np.pi * phase_deg / period_deg), samples, mode="mirror")


def without_phase_noise(record: Record) -> Record:
    """Leave out the phase where it is random from sample to sample, as when the receiver has lost lock."""
    if record.phase_deg is None or record.step_s > _STEADY_S / 3:
        return record
    read = np.flatnonzero(~np.isnan(record.phase_deg))
    if len(read) < _COHERENCE_SAMPLES:
        return record
    steps = np.diff(record.phase_deg[read], prepend=record.phase_deg[read[0]])
    is_noise = np.abs(_mean_phasor(steps, _ambiguity_deg(record), _COHERENCE_SAMPLES)) < _LEAST_COHERENCE
    if not is_noise.any():
        return record
    phase_deg = record.phase_deg.copy()
    noise = read[ndimage.maximum_filter1d(is_noise, _COHERENCE_SAMPLES // 2)]
    phase_deg[noise] = np.nan
    return record.after(f"left out {len(noise):,} phases that are noise", phase_deg=phase_deg)


def _continuous(
    phase_deg: Float[np.ndarray, " n"], period_deg: float, step_s: float
) -> Float[np.ndarray, " n"]:
    """One unbroken stretch, with each sample moved by whole periods."""
    samples = int(_STEADY_S / step_s) | 1
    if samples >= 3:
        guide = np.unwrap(np.angle(_mean_phasor(phase_deg, period_deg, samples))) * period_deg / (2 * np.pi)
        guide += period_deg * np.round((phase_deg[0] - guide[0]) / period_deg)
        return phase_deg - period_deg * np.round((phase_deg - guide) / period_deg)
    # Between sparse samples a flare can move the phase by tens of degrees. So a step is a slip only if it
    # is near a whole period, and stands out from the steps on either side of it.
    phase_deg = np.unwrap(phase_deg, period=360)
    steps = np.diff(phase_deg, prepend=phase_deg[0])
    excess = steps - ndimage.median_filter(steps, 3, mode="mirror")
    slips = period_deg * np.round(excess / period_deg)
    return phase_deg - np.cumsum(np.where(np.abs(excess - slips) < period_deg / 3, slips, 0.0))


def _joined(
    phase_deg: Float[np.ndarray, " n"], arc: Int[np.ndarray, " n"], period_deg: float
) -> Float[np.ndarray, " n"]:
    """Each stretch moved by whole periods, to start as near as it can to where the last one ended."""
    read = np.flatnonzero(~np.isnan(phase_deg))
    jumps = np.where(np.diff(arc[read]) > 0, np.diff(phase_deg[read]), 0.0)
    joined = phase_deg.copy()
    joined[read[1:]] -= np.cumsum(period_deg * np.round(jumps / period_deg))
    return joined


def without_slips(record: Record) -> Record:
    """Unwrap the phase, and undo the jumps of 90° and 180° that an MSK demodulator makes.

    Across a long gap the phase cannot be followed, so a new `phase_arc` begins there.
    """
    if record.phase_deg is None or np.isnan(record.phase_deg).all():
        return record
    read, period_deg, step_s = (
        np.flatnonzero(~np.isnan(record.phase_deg)),
        _ambiguity_deg(record),
        record.step_s,
    )
    breaks = 1 + np.flatnonzero(np.diff(record.seconds[read]) > max(_LONGEST_BRIDGED_S, 2.5 * step_s))
    phase_deg, slips = record.phase_deg.copy(), 0
    for stretch in np.split(read, breaks):
        phase_deg[stretch] = _continuous(phase_deg[stretch], period_deg, step_s)
        turns = np.round((phase_deg[stretch] - record.phase_deg[stretch]) / 90) % 4
        slips += int(np.count_nonzero(np.diff(turns)))
    arc = np.searchsorted(read[breaks], np.arange(len(phase_deg)), side="right")
    step = f"unwrapped the phase, and undid {slips:,} slips of 90° or 180°"
    if len(breaks):
        step += f". Gaps break it into {len(breaks) + 1} stretches, each with an unknown offset"
    return record.after(step, phase_deg=_joined(phase_deg, arc, period_deg), phase_arc=arc)


def _slopes_deg_per_h(record: Record, chosen: np.ndarray) -> Float[np.ndarray, " n"]:
    """Between the chosen samples that are some minutes apart, in one stretch of phase."""
    if record.phase_deg is None:
        return np.empty(0)
    read = np.flatnonzero(chosen & ~np.isnan(record.phase_deg))
    lag = max(min(round(_SLOPE_SPAN_S / record.step_s), len(read) // 2), 1)
    early, late = read[:-lag], read[lag:]
    slopes = (
        3600
        * (record.phase_deg[late] - record.phase_deg[early])
        / (record.seconds[late] - record.seconds[early])
    )
    return slopes if record.phase_arc is None else slopes[record.phase_arc[early] == record.phase_arc[late]]


def _commonest(slopes: Float[np.ndarray, " n"]) -> float:
    """The middle of the most crowded quarter. Dawn, dusk and the night's wandering all spread widely."""
    ordered, quarter = np.sort(slopes), len(slopes) // 4
    narrowest = np.argmin(ordered[quarter:] - ordered[: len(ordered) - quarter])
    return float(ordered[narrowest + quarter // 2])


def without_drift(record: Record, drift: float | tuple[TimeLike, TimeLike] | None = None) -> Record:
    """Take out the steady turning of phase that comes of a transmitter's being off its frequency.

    Args:
        drift: its rate in degrees an hour, or the start and the end of a quiet interval to measure it in.
            By default it is the commonest slope of a whole day's record, if that is more than the
            ionosphere could leave. In a shorter record, drift cannot be told from dawn or dusk.
    """
    if record.phase_deg is None or drift == 0:
        return record
    if isinstance(drift, tuple | list):
        start, end = map(one_utc, drift)
        slopes = _slopes_deg_per_h(record, (record.time >= start) & (record.time <= end))
        if not len(slopes):
            raise ValueError(f"the record has no phase from {iso(start)} to {iso(end)} to show its drift")
        rate, source = float(np.median(slopes)), f"the slope from {iso(start)} to {iso(end)}"
    elif drift is not None:
        if isinstance(drift, str) or not np.isfinite(drift):
            raise ValueError(
                f"drift must be degrees an hour, or the start and end of an interval, not {drift!r}"
            )
        rate, source = float(drift), "as given"
    else:
        slopes = _slopes_deg_per_h(record, np.ones(len(record.time), bool))
        if not len(slopes):
            return record
        rate, source = _commonest(slopes), "the day's commonest slope"
        if len(slopes) * record.step_s < _SHORTEST_FOR_DRIFT_S or abs(rate) < _LEAST_DRIFT_DEG_PER_H:
            return record.after(
                f"took out no drift: the commonest slope, {rate:.1f}° an hour, may be the ionosphere's"
            )
    phase_deg = record.phase_deg - rate * record.seconds / 3600
    if record.phase_arc is not None:
        phase_deg = _joined(phase_deg, record.phase_arc, _ambiguity_deg(record))
    return record.after(f"took out a drift of {rate:.1f}° an hour, {source}", phase_deg=phase_deg)
