"""Waveforms as the dataset that is saved in waveform.nc. docs/waveforms.md describes it."""

from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxiono.results.variables import COMPONENT_NAMES, format_attributes
from jaxiono.waveforms.band import Band

FORMAT, FORMAT_VERSION = "jaxiono waveform", 1

_OF_EACH_POINT = {
    "light_time_s": ("s", "distance along the ground over the speed of light"),
    "trusted": ("1", "whether the estimated error is under about 1 dB"),
    "error_estimate": ("1", "RMS error over the waveform's RMS"),
    "wrap_error": ("1", "the part of the error that is late ringing, wrapped round to earlier times"),
    "late_fraction": ("1", "share of the energy that arrives after the window"),
}


def waveform_dataset(wave: Any) -> xr.Dataset:
    """From a `Waveform`, with the receivers in one row, and the components on the path's axes."""
    wave = jax.device_get(wave)
    points, frequencies = wave.trusted.size, len(wave.frequency_hz)
    gain = Band(wave.band_hz[0], wave.band_hz[1], frequencies).gain(np.asarray(wave.frequency_hz))
    series, by_frequency = ("point", "delay_s", "component"), ("frequency_hz", "point")
    failed = np.broadcast_to(~np.asarray(wave.response.status.ok)[:, None], (frequencies, points))
    variables = {
        "electric": (series, wave.electric.reshape(points, -1, 3), "V m-1", "E"),
        "magnetic": (series, wave.magnetic.reshape(points, -1, 3), "T", "B"),
        **{name: ("point", getattr(wave, name).ravel(), *label) for name, label in _OF_EACH_POINT.items()},
        "frequency_trusted": (
            by_frequency,
            wave.response.trusted.reshape(-1, points),
            "1",
            "whether the mode sum holds",
        ),
        "frequency_failed": (by_frequency, failed, "1", "whether the solver failed, and neighbours stand in"),
        "filter_db": ("frequency_hz", 20 * np.log10(np.abs(gain)), "dB", "gain of the band's filter"),
        "delay_s": ("delay_s", wave.delay_s, "s", "time after light's arrival along the ground"),
        "frequency_hz": ("frequency_hz", wave.frequency_hz, "Hz", "frequency that was solved"),
    }
    return xr.Dataset(
        {
            name: (dims, values, {"units": units, "long_name": meaning})
            for name, (dims, values, units, meaning) in variables.items()
        },
        {"component": list(COMPONENT_NAMES["path"])},
        {
            **format_attributes(FORMAT, FORMAT_VERSION),
            "band_hz": np.array(wave.band_hz),
            "passband_hz": np.array(wave.passband_hz),
        },
    )
