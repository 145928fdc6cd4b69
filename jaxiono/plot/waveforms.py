"""A waveform against time, and its spectrogram."""

from pathlib import Path
from typing import Literal, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import blackman

from jaxiono.plot.style import figure
from jaxiono.waveforms.dataset import waveform_dataset
from jaxiono.waveforms.result import NOTABLE_WRAP, NOTABLY_LATE, Waveform

Field = Literal["electric", "magnetic"]

_UNITS = {"electric": ("E", "mV/m", 1e3), "magnetic": ("B", "pT", 1e12)}
_DELAY_LABEL = "Time after light's arrival (ms)"
_COLOUR_RANGE_DB = 75


def _at_point(wave: Waveform | xr.Dataset, point: int, field: Field) -> xr.Dataset:
    if field not in _UNITS:
        raise ValueError(f'field must be "electric" or "magnetic", not {field!r}')
    dataset = waveform_dataset(wave) if isinstance(wave, Waveform) else wave
    return dataset.isel(point=point) if "point" in dataset.dims else dataset


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def waveform(
    wave: Waveform | xr.Dataset, *, point: int = 0, field: Field = "magnetic", ax: Axes | None = None
) -> Axes:
    """Each component of E or B against time at one receiver, dotted if it is not trusted."""
    case, ax = _at_point(wave, point, field), _axes(ax)
    symbol, unit, scale = _UNITS[field]
    style = "-" if case["trusted"] else ":"
    for name in case["component"].values:
        values = scale * case[field].sel(component=name).values
        # The weakest is drawn last, or the others would hide it.
        order = 3 - np.abs(values).max() / (scale * float(np.abs(case[field]).max()))
        ax.plot(1e3 * case["delay_s"], values, style, label=name, linewidth=0.7, zorder=np.nan_to_num(order))
    ax.set(xlabel=_DELAY_LABEL, ylabel=f"{symbol} ({unit})")
    ax.legend(loc="upper right", ncols=3)
    return ax


def spectrogram(
    wave: Waveform | xr.Dataset,
    *,
    point: int = 0,
    field: Field = "magnetic",
    window_s: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The spectral density of the vector E or B against time and frequency at one receiver.

    Args:
        wave: what `jaxiono.waveform` gives, or the dataset of waveform.nc.
        point: which receiver, counted through them all in one row.
        field: "electric" or "magnetic".
        window_s: the length of each Blackman window. By default 4 ms for 20 ms, growing as the square root.
        ax: where to draw. By default, a new figure.
    """
    case, ax = _at_point(wave, point, field), _axes(ax)
    symbol, unit, scale = _UNITS[field]
    delay_s, (_, top_hz) = case["delay_s"].values, case.attrs["band_hz"]
    step_s = delay_s[1] - delay_s[0]
    window_s = 4e-3 * np.sqrt(np.ptp(delay_s) / 0.02) if window_s is None else window_s
    length = int(np.clip(round(window_s / step_s), 4, len(delay_s)))
    transform = ShortTimeFFT(
        blackman(length),
        max(length // 16, 1),
        1 / step_s,
        mfft=4 * length,
        fft_mode="onesided2X",
        scale_to="psd",
    )
    density = transform.spectrogram(scale * case[field].transpose("component", ...).values).sum(0)
    in_band = transform.f <= top_hz
    level = 10 * np.log10(density[in_band] + 1e-300)
    highest = np.nan_to_num(level.max())
    time_ms = 1e3 * (delay_s[0] + transform.t(len(delay_s)))
    mesh = ax.pcolormesh(
        time_ms,
        transform.f[in_band] / 1e3,
        level,
        vmin=highest - _COLOUR_RANGE_DB,
        vmax=highest,
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label=f"{symbol} (dB over 1 {unit}/√Hz)", extend="min", pad=0.02)
    ax.set(xlabel=_DELAY_LABEL, ylabel="Frequency (kHz)", xlim=1e3 * delay_s[[0, -1]], ylim=(0, top_hz / 1e3))
    ax.tick_params(direction="out", top=False, right=False)
    return ax


def _remarks(case: xr.Dataset) -> str:
    low, high = case.attrs["passband_hz"] / 1e3
    remarks = [
        f"Passband {low:.3g} to {high:.3g} kHz",
        f"estimated error {float(case['error_estimate']):.1%}",
    ]
    if not case["trusted"]:
        remarks.append("not trusted")
    if case["wrap_error"] > NOTABLE_WRAP:
        remarks.append(f"{float(case['wrap_error']):.0%} wraps round")
    if case["late_fraction"] > NOTABLY_LATE:
        remarks.append(f"{float(case['late_fraction']):.0%} of the energy comes later")
    return "; ".join(remarks)


def _lively_ms(case: xr.Dataset) -> tuple[float, float]:
    """The times that hold nearly all of the energy, which for a sferic are a small part of the window."""
    delay_ms, energy = (
        1e3 * case["delay_s"].values,
        np.cumsum(np.nan_to_num(case["magnetic"].values ** 2).sum(-1)),
    )
    first, last = delay_ms[np.searchsorted(energy, energy[-1] * np.array([1e-4, 0.999]))]
    margin = 0.1 * (last - first) + 0.1
    return max(first - margin, delay_ms[0]), min(last + margin, delay_ms[-1])


def draw_waveform(path: Path, dataset: xr.Dataset, point: int) -> None:
    """E, B and the spectrogram of B at one receiver."""
    case = dataset.isel(point=point)
    place = f"{float(case['distance_km']):.0f} km away and {float(case['altitude_km']):g} km up"
    with figure(path, f"{dataset.attrs['title']}\n{place}".strip(), (7.2, 6.8)) as drawing:
        panels = drawing.subplots(3, 1, height_ratios=(1, 1, 2.2))
        for field, ax in zip(_UNITS, panels, strict=False):
            waveform(case, field=cast(Field, field), ax=ax).set(xlabel="", xlim=_lively_ms(case))
        spectrogram(case, ax=panels[2])
        drawing.supxlabel(_remarks(case), fontsize=8)
