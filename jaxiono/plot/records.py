"""h′ and β through time, under the records that they were fitted to and the Sun's X-ray flux."""

import functools
from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from jaxiono.plot.series import label_time
from jaxiono.plot.sheets import Arrangement, Drawn, Panels, Target, sheet_for
from jaxiono.plot.style import runs, trusted_line

_PANEL_INCHES = 1.35
_FITTED = "h_prime", "beta"


def _xray(axes: Axes, fit: xr.Dataset) -> None:
    for band, label, colour in (("long", "0.1–0.8 nm", "0.1"), ("short", "0.05–0.4 nm", "0.6")):
        axes.semilogy(fit["xray_time"], fit[f"xray_{band}_w_per_m2"], color=colour, label=label)
    axes.set_ylabel("X-rays (W/m²)")
    # The house style reads no mathematics in text, which Matplotlib's own labels for a log scale are.
    axes.yaxis.set(major_formatter=StrMethodFormatter("{x:.0e}"), minor_formatter=NullFormatter())
    axes.legend(loc="best", fontsize="small")


def _signal(name: str, unit: str, ylabel: str, axes: Axes, fit: xr.Dataset) -> None:
    """Each record less its mean in the quiet intervals, so that all fit on one scale."""
    for number, label in enumerate(fit["record"].values):
        record, colour = fit.isel(record=number), f"C{number}"
        if record[name].notnull().any():
            zero = record[name][fit["quiet"]].mean()
            axes.plot(fit["time"], record[name] - zero, ".", color=colour, markersize=3, label=label)
            axes.plot(fit["time"], record[f"model_{unit}"] - zero, color=colour, linewidth=0.7)
            axes.plot(fit["time"], record[f"quiet_model_{unit}"] - zero, "--", color=colour, linewidth=0.7)
    axes.set_ylabel(ylabel)
    if unit == "db":
        axes.legend(loc="best", fontsize="small", markerscale=2, handletextpad=0)


def _parameter(name: str, unit: str, ylabel: str, axes: Axes, fit: xr.Dataset) -> None:
    time, value = fit["time"].values, fit[f"{name}_{unit}"].values
    trusted_line(axes, time, value, fit["trusted"].values | np.isnan(value), color="black", label="fitted")
    axes.plot(time, fit[f"quiet_{name}_{unit}"], "--", color="black", linewidth=0.7, label="quiet model")
    for kind, colour, label in (("", "0.87", "±σ"), ("change_", "0.68", "±σ of change")):
        sigma = fit[f"{name}_{kind}sigma_{unit}"].values
        axes.fill_between(time, value - sigma, value + sigma, color=colour, linewidth=0, label=label)
    axes.set_ylabel(ylabel)


_PANELS: dict[str, Callable[[Axes, xr.Dataset], None]] = {
    "xray": _xray,
    "level": functools.partial(_signal, "amplitude_db", "db", "Level (dB)"),
    "phase": functools.partial(_signal, "phase_deg", "deg", "Phase lead (°)"),
    "h_prime": functools.partial(_parameter, "h_prime", "km", "h′ (km)"),
    "beta": functools.partial(_parameter, "beta", "per_km", "β (km⁻¹)"),
}


def record_fit(fit: xr.Dataset, ax: Target = None, panels: Panels = None) -> Drawn:
    """The result of `fit_records` against time. Records are dots, and the quiet intervals are shaded.

    Args:
        panels: of "xray", "level", "phase", "h_prime" and "beta". By default all that the fit has, or the
            last of them if `ax` has fewer axes.
    """
    if not isinstance(fit, xr.Dataset) or "quiet_h_prime_km" not in fit:
        raise TypeError("plot.record_fit needs the dataset that fit_records gives, or that of record-fit.nc")
    has = {"xray": "xray_time" in fit.coords, "phase": bool(fit["phase_deg"].notnull().any())}
    names = [name for name in _PANELS if has.get(name, True)]
    if panels is None:
        panels = (
            names[-np.size(np.array(ax, object)) :]
            if isinstance(ax, Axes | list | tuple | np.ndarray)
            else names
        )
    time, is_quiet = fit["time"].values, fit["quiet"].values
    with sheet_for(
        ax, panels, Arrangement(dict.fromkeys(names, _PANEL_INCHES)), fit.attrs["title"], []
    ) as sheet:
        for name, axes in sheet.panels:
            if name not in names:
                raise ValueError(f"this fit has no panel {name!r}: the choices are {', '.join(names)}")
            _PANELS[name](axes, fit)
            for first, after in runs(is_quiet):
                if is_quiet[first]:
                    span, label = (time[first], time[after - 1]), "quiet" if name in _FITTED else None
                    axes.axvspan(*span, color="#F0E442", alpha=0.2, lw=0, zorder=0, label=label)
            label_time(axes, time)
            axes.set_xlim(time[0], time[-1])
        sheet.legend(*(axes for name, axes in sheet.panels if name in _FITTED))
    return sheet.drawn
