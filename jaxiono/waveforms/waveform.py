"""The verb `waveform`."""

import dataclasses

import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxiono.batching import batch
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.case.validation import checked_case, checked_points, explain_invalid, with_array_leaves
from jaxiono.medium.constants import MIN_FREQUENCY_HZ, TOP_OF_VLF_HZ
from jaxiono.medium.segments import Guide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number, require_positive
from jaxiono.numerics.tracing import held_constant, is_traced
from jaxiono.results.fields import Fields, crossed_by, with_receivers
from jaxiono.routes.evaluation import fields_on
from jaxiono.routes.grouping import Routes
from jaxiono.routes.plan import Plan, make_plan
from jaxiono.waveforms.band import Band
from jaxiono.waveforms.currents import Current
from jaxiono.waveforms.result import Waveform, report_waveform
from jaxiono.waveforms.transform import in_time
from jaxiono.waveforms.travel import TERMS, travel_series
from jaxiono.waveforms.window import Window

_DEFAULTS = Options()
_USUAL_RATE_HZ = 100_000.0


@compiled
def _response_and_travel(
    plan: Plan, guide: Guide, source: Dipole, band: Band
) -> tuple[Fields, Float[Array, "*#points TERMS"]]:
    points = plan.routes.receivers

    def at_frequency(frequency_hz: Number) -> Fields:
        field = dataclasses.replace(fields_on(plan, guide, source, frequency_hz).fields, modes=None)
        return with_receivers(field, frequency_hz, points, crossed=crossed_by(guide, points.shape))

    response = batch(at_frequency, band.frequency_hz)
    if not plan.needs.aloft:
        return response, jax.numpy.zeros(TERMS)
    return response, travel_series(band, *held_constant((guide, source.altitude_km, points)))


def window_of(
    duration_s: float, band_hz: tuple[float, float], frequencies: int, sample_rate_hz: float | None
) -> Window:
    """From the arguments of `waveform`, which it checks."""
    if is_traced((duration_s, band_hz, frequencies, sample_rate_hz)):
        raise TypeError(
            "duration_s, band_hz, frequencies and sample_rate_hz fix array sizes, and cannot be traced"
        )
    if np.shape(band_hz) != (2,):
        raise ValueError(f"band_hz must be (lower edge, upper edge), not {band_hz!r}")
    band = Band(float(band_hz[0]), float(band_hz[1]), frequencies)
    if sample_rate_hz is None:
        sample_rate_hz = _USUAL_RATE_HZ * (1 if 2 * band.high_hz <= _USUAL_RATE_HZ else 2)
    return Window(band, float(duration_s), float(sample_rate_hz))


def waveform(
    guide: Guide,
    source: Dipole,
    current: Current,
    distance_km: Float[ArrayLike, "*#points"],
    altitude_km: Float[ArrayLike, "*#points"] = 0.0,
    bearing_deg: Float[ArrayLike, "*#points"] = 0.0,
    *,
    duration_s: float = 0.02,
    band_hz: tuple[float, float] = (MIN_FREQUENCY_HZ, TOP_OF_VLF_HZ),
    frequencies: int = 384,
    sample_rate_hz: float | None = None,
    options: Options = _DEFAULTS,
) -> Waveform:
    """E and B against time, of a dipole whose moment is `source.moment × current(t)` from t = 0 on.

        F(t) = 2 Re ∫ filter(f) I(f) F(f) exp(−2πift) df        I(f) = ∫ current(t) exp(2πift) dt

    F(f) is the mode sum of `fields`, solved for all frequencies in one batch. It works under `jit`, `vmap`,
    `grad` and `jvp`.

    Args:
        guide: the waveguide, uniform or of segments.
        source: the dipole. With `moment=1`, the current is the moment itself.
        current: `ReturnStroke`, `SampledCurrent`, or any JAX function from one time in seconds to one value.
        distance_km: along the ground from the source. The three coordinates broadcast, as in `fields`.
        altitude_km: from 0 to 1000 km.
        bearing_deg: clockwise from the direction that `guide.geomagnetic.azimuth_deg` refers to.
        duration_s: the window's length. It opens 1 ms before light arrives along the ground. A longer one
            costs no more solves.
        band_hz: the band's edges. Causal filters taper it, and are 3 dB down a factor of 1.5 inside them.
        frequencies: how many are solved. The cost goes with it, and so does the longest tweek that fits.
        sample_rate_hz: by default 100 kHz, or 200 kHz if the band needs it.
        options: accuracy and capacity.
    """
    window = window_of(duration_s, band_hz, frequencies, sample_rate_hz)
    guide, lowest_hz, source = checked_case(guide, window.band.low_hz, source)
    if source is None or source.moment is None:
        raise ValueError("a pulse has no one power: give the source moment=1, and the current as its moment")
    if not callable(current):
        raise TypeError("current must be a function of time: give samples as SampledCurrent(time_s, moment)")
    if options.long_way:
        raise ValueError(
            "waveform has no long_way: that pulse comes too late for the frequencies that it solves"
        )
    require_positive("distance_km", distance_km)
    points = checked_points(distance_km, altitude_km, bearing_deg)

    plan = make_plan(Routes(points), guide, source, window.band.frequency_hz, "modes", options)
    response, travel = _response_and_travel(plan, guide, source, window.band)
    wave = in_time(response, with_array_leaves(current), points.distance_km, travel, window)
    explain_invalid(response.status, guide, lowest_hz)
    report_waveform(wave)
    return wave
