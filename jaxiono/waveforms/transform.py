"""From the fields at the solved frequencies to the fields against time."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.status import merged
from jaxiono.medium.constants import SPEED_OF_LIGHT
from jaxiono.numerics.arithmetic import phasor, squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.results.fields import TRUSTED_ERROR, Fields, phasors_of
from jaxiono.waveforms.band import sizes_between, spectrum_between
from jaxiono.waveforms.currents import Current
from jaxiono.waveforms.result import NOTABLE_WRAP, NOTABLY_LATE, Waveform
from jaxiono.waveforms.travel import phase_and_delay
from jaxiono.waveforms.window import Window

_LONGEST_SHORT_GAP = 2


def _size(field: Complex[Array, "*points 6 f"]) -> Float[Array, "*points f"]:
    return jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(field)).sum(-2))


def _with_gaps_filled(
    field: Complex[Array, "*points 6 f"], known: Bool[Array, "*points f"]
) -> tuple[Complex[Array, "*points 6 f"], Float[Array, "*points f"]]:
    """Linear between the known frequencies on either side, and how large the truth might be there."""
    count, axis = known.shape[-1], known.ndim - 1
    number = np.arange(count)
    before = jax.lax.cummax(jnp.where(known, number, -1), axis)
    after = jax.lax.cummin(jnp.where(known, number, count), axis, reverse=True)
    field = jnp.where(known[..., None, :], field, 0)
    below, above = (
        jnp.take_along_axis(field, i.clip(0, count - 1)[..., None, :], -1) for i in (before, after)
    )
    share = ((number - before) / jnp.maximum(after - before, 1))[..., None, :]
    is_short = after - before <= _LONGEST_SHORT_GAP + 1
    bound = jnp.where(is_short, jnp.maximum(_size(below), _size(above)), _size(field).max(-1, keepdims=True))
    return below + share * (above - below), bound


@compiled
def in_time(
    response: Fields,
    current: Current,
    distance_km: Float[Array, "*#points"],
    travel: Float[Array, "*#points terms"],
    window: Window,
) -> Waveform:
    """`response` has the band's frequencies along its first axis. `travel` is what `travel_series` gives."""
    band, solved_hz, frequency_hz = window.band, window.band.frequency_hz, window.frequency_hz
    field = jnp.moveaxis(phasors_of(response), 0, -1)
    light_time_s = jnp.broadcast_to(1e3 * distance_km / SPEED_OF_LIGHT, field.shape[:-2])
    phase = 2 * np.pi * solved_hz * light_time_s[..., None] + phase_and_delay(band, travel, solved_hz)[0]

    error = jnp.moveaxis(jnp.maximum(response.error_estimate, jnp.radians(response.phase_error_deg)), 0, -1)
    known = response.status.ok & jnp.isfinite(error)
    field, bound = _with_gaps_filled(field * phasor(-phase + 0j)[..., None, :], known)
    gain = band.gain(solved_hz)
    error = sizes_between(band, jnp.where(known, error, 1) * bound * np.abs(gain), frequency_hz)
    field, last = spectrum_between(band, field * gain, frequency_hz)

    moment, moment_error = window.spectrum_of(current)
    phase, travel_s = phase_and_delay(band, travel, frequency_hz)
    signal = window.signal_of(
        field * (moment * phasor(phase + 0j) * window.share_in_time(travel_s))[..., None, :]
    )
    signal = jnp.where(known.any(-1)[..., None, None], signal, jnp.nan).swapaxes(-1, -2)

    def energy(size: Float[Array, "*points f"], of: Complex[Array, " f"]) -> Float[Array, "*points"]:
        return jax.lax.stop_gradient(window.energy_of(size**2 * squared_magnitude(of)))

    whole, wrapped = energy(_size(field), moment), energy(_size(last), moment)
    wrong = wrapped + energy(error, moment) + energy(_size(field), moment_error)
    error_estimate = jnp.where(whole > 0, jnp.sqrt(wrong / whole), jnp.inf)
    wrap_error = jnp.sqrt(wrapped / whole)
    shown = (jax.lax.stop_gradient(signal) ** 2).sum((-2, -1)) / window.sample_rate_hz
    late_fraction = jnp.maximum(1 - shown / whole, 0)

    status = merged(response.status)
    invalid = status.invalid_input | ~jnp.isfinite(moment).all() | ~jnp.any(moment != 0)
    trusted = (error_estimate <= TRUSTED_ERROR) & ~invalid
    notable = ~trusted | (wrap_error > NOTABLE_WRAP) | (late_fraction > NOTABLY_LATE)
    return Waveform(
        electric=signal[..., :3],
        magnetic=signal[..., 3:] / SPEED_OF_LIGHT,
        delay_s=jnp.asarray(window.delay_s),
        light_time_s=light_time_s,
        trusted=trusted,
        error_estimate=error_estimate,
        wrap_error=wrap_error,
        late_fraction=late_fraction,
        frequency_hz=jnp.asarray(solved_hz),
        response=response,
        status=dataclasses.replace(status, invalid_input=invalid, outside_validity=notable.any()),
        band_hz=(band.low_hz, band.high_hz),
        passband_hz=band.passband_hz,
    )
