"""The modes in the complex plane."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from jaxiono.modes.result import Modes, attenuation
from jaxiono.plot.cases import Data, case_in_words, heading, one_case
from jaxiono.plot.sheets import Arrangement, Drawn, Target, sheet_for

_LABEL_DISTANCE_POINTS = 9


def _number(axes: Axes, numbers: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Put each number on the side of its dot that is farthest from other dots and numbers."""
    axes.autoscale_view()
    dots = axes.transData.transform(np.c_[x, y]) @ [1, 1j] * 72 / axes.figure.dpi
    offsets, taken = _LABEL_DISTANCE_POINTS * np.exp(0.25j * np.pi * np.arange(1, 9)), dots
    for number, dot, place in zip(numbers, dots, zip(x, y, strict=True), strict=True):
        room = abs((dot + offsets)[:, None] - taken[taken != dot]).min(1, initial=3 * _LABEL_DISTANCE_POINTS)
        offset = offsets[np.argmax(room)]
        taken = np.append(taken, dot + offset)
        style: dict[str, Any] = {"fontsize": 7, "ha": "center", "va": "center", "in_layout": False}
        axes.annotate(str(number), place, (offset.real, offset.imag), textcoords="offset points", **style)


def _table(data: Data | Modes, at: dict[str, Any]) -> xr.Dataset:
    """The modes of one waveguide at one frequency."""
    if isinstance(data, Modes):
        if at or data.sine.size != data.sine.shape[-1]:
            raise ValueError(
                "plot.modes needs the Modes of one uniform waveguide: pick one with jax.tree.map"
            )
        sine = np.where(np.asarray(data.valid), np.asarray(data.sine), np.nan).ravel()
        columns = {"sine_real": sine.real, "sine_imag": sine.imag, "tm_fraction": np.ravel(data.tm_fraction)}
        coords = {"frequency_hz": data.frequency_hz.item(), "mode": np.arange(1, len(sine) + 1)}
        table = xr.Dataset({f"mode_{name}": ("mode", values) for name, values in columns.items()}, coords)
    else:
        table = one_case(data, at)
    if "mode_sine_real" not in table or table["mode_sine_real"].isnull().all():
        raise ValueError("there are no modes to draw: the plane-wave integral finds none")
    for dim in table["mode_sine_real"].dims[:-1]:
        raise ValueError(f"these fields have modes at {table.sizes[dim]} values of {dim}: choose one")
    return table


def modes(data: Data | Modes, ax: Target = None, **at: Any) -> Drawn:
    """Each mode's S₀, coloured by polarisation and numbered as in the mode table. It takes `Modes` too."""
    case = _table(data, at)
    found = np.isfinite(case["mode_sine_real"].values)
    real, imag, tm = (
        case[f"mode_{name}"].values[found] for name in ("sine_real", "sine_imag", "tm_fraction")
    )
    db_per_unit = float(attenuation(np.array(1j), float(case["frequency_hz"])))  # type: ignore[arg-type]
    title, words = heading(
        case, "distance_km", "altitude_km", *["bearing_deg"] * ("mode_bearing_deg" in case)
    )
    if "mode_bearing_deg" in case:
        words.append(case_in_words("bearing_deg", float(case["mode_bearing_deg"])))
    words += ["at the source"] * ("segment_start_km" in case)
    with sheet_for(ax, None, Arrangement({"modes": 3.3}), title, words) as sheet:
        ((_, axes),) = sheet.panels
        axes.axvline(1, color="0.7", linewidth=0.7, zorder=0)
        dots = axes.scatter(
            real, imag, c=tm, cmap="coolwarm", vmin=0, vmax=1, edgecolors="0.2", linewidths=0.6
        )
        axes.margins(x=0.06)
        positive = np.maximum(imag, 1e-12)
        limits = positive.min() / 2, positive.max() * 2
        axes.set(xlabel="Re S₀ = c / phase velocity", ylabel="Im S₀", yscale="log", ylim=limits)
        _number(axes, case["mode"].values[found], real, positive)
        axes.tick_params(which="both", right=False)
        scales: Any = (lambda y: y * db_per_unit, lambda y: y / db_per_unit)
        twin = axes.secondary_yaxis("right", functions=scales)
        twin.set_ylabel("Attenuation (dB/1000 km)")
        for axis in (axes.yaxis, twin.yaxis):
            axis.set_major_formatter(lambda value, _: np.format_float_positional(value, 8, trim="-"))
            axis.set_minor_formatter("")
        # With no layout engine, the bar must itself leave room for the second scale.
        pad = 0.03 if axes.figure.figure.get_layout_engine() else 0.17
        bar = axes.figure.colorbar(dots, ax=axes, label="Polarisation at the ground", pad=pad, aspect=30)
        bar.set_ticks([0, 0.5, 1], labels=["TE", "mixed", "TM"])
    return sheet.drawn
