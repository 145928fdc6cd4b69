"""What a panel shows: a level such as "E" or "B_left", a phase such as "E_up phase", or the "error"."""

from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.plot.sheets import ERROR_BAR, HATCHED
from jaxiono.plot.style import COMPONENT_WIDTHS, level_limits, trusted_line
from jaxiono.routes.interpolation import WHISTLER_KM

Limits = tuple[float, float] | None

_FIELDS = {"E": ("electric", "dB over 1 µV/m"), "B": ("magnetic", "dB over 1 pT")}
_PHASE_TRUSTED_DEG = 10
_COLOUR_RANGE_DB, _CURVE_RANGE_DB = 80, 100
_ERROR_COLOURS_DB = 0.01, 10
# A bar is drawn if somewhere it is this share of the curve's range. Beyond the widest it would only hide.
_VISIBLE_BAR, _WIDEST_BAR_DB, _WIDEST_BAR_DEG = 0.005, 6.0, 60.0


class Quantity(NamedTuple):
    """`bar` is half the error bar, and NaN where there is none to draw."""

    label: str
    values: xr.DataArray
    bar: xr.DataArray
    trusted: xr.DataArray
    is_level: bool


def _strongest(case: xr.Dataset) -> str:
    """B's strongest component, at the lowest receivers."""
    levels = case["magnetic_component_db"].where(case["altitude_km"] == case["altitude_km"].min())
    above_rest = (levels - levels.max("component")).fillna(0)
    return f"B_{above_rest.sum(case['trusted'].dims).idxmax('component').item()}"


def _parts(case: xr.Dataset, name: str) -> tuple[str, str, str]:
    letter, _, component = name.partition("_")
    components = list(case["component"].values)
    if letter not in _FIELDS or component not in ("", *components):
        raise ValueError(
            f'there is no panel {name!r}: give "E" or "B", or a component such as "E_{components[-1]}", '
            f"out of {', '.join(components)}"
        )
    return *_FIELDS[letter], component


def _bar_db(error: xr.DataArray) -> xr.DataArray:
    return error.copy(data=20 * np.log10(1 + error.values))


def quantity(case: xr.Dataset, name: str) -> Quantity:
    """The whole vector's error is all laid on a component, so a weak one has a wide bar."""
    if name == "error":
        error_db = _bar_db(case["error_estimate"])
        return Quantity("Error bar (dB)", error_db, np.nan * error_db, case["trusted"], False)
    name = f"{_strongest(case)} phase" if name == "phase" else name
    vector, is_phase = name.removesuffix(" phase"), name.endswith(" phase")
    field, unit, component = _parts(case, vector)
    whole, symbol = case[f"{field}_db"], vector.replace("_", " ")
    level = case[f"{field}_component_db"].sel(component=component, drop=True) if component else whole
    error = case["error_estimate"] * 10 ** ((whole - level) / 20)
    if not is_phase:
        bar = _bar_db(error)
        return Quantity(f"{symbol} ({unit})", level, bar.clip(max=_WIDEST_BAR_DB), case["trusted"], True)
    if not component:
        raise ValueError(f'only a component has a phase: give "phase", or one such as "{vector}_up phase"')
    phasor = (case[f"{field}_real"] + 1j * case[f"{field}_imag"]).sel(component=component, drop=True)
    phasor = phasor * np.exp(-1j * WAVENUMBER_PER_KM_PER_HZ * case["frequency_hz"] * case["distance_km"])
    bar = case["phase_error_deg"] + np.degrees(error - case["error_estimate"])
    means_something = bar < _WIDEST_BAR_DEG
    if "segment_solar_zenith_deg" in case:  # On a real path each whistler climbs its own column.
        means_something &= case["altitude_km"] <= WHISTLER_KM
    return Quantity(
        f"Phase lag of {symbol}\nbehind free space (°)",
        phasor.copy(data=np.angle(phasor.values, deg=True)).where(means_something),
        bar.where(means_something),
        case["trusted"] & means_something & (bar <= _PHASE_TRUSTED_DEG),
        False,
    )


def draw_curves(
    axes: Axes, x: np.ndarray, case: xr.Dataset, name: str, curves: list[tuple[dict, dict]], error_bars: bool
) -> None:
    """A curve, in a band of its error bar, for each pair of an index into the case and a line's style."""
    shown, is_fresh = quantity(case, name), not axes.has_data()
    limits, lines = [] if is_fresh else [*axes.get_ylim()], []
    for index, style in curves:
        y, bar, trusted = (column.isel(index).values.copy() for column in shown[1:4])
        if name.endswith("phase"):
            y[np.isfinite(y)] = np.unwrap(y[np.isfinite(y)], period=360)
        lines.append((y, bar, trusted, trusted_line(axes, x, y, trusted, **style)))
    levels = np.concatenate([y for y, *_ in lines])
    # A phase that is not trusted may wind without end, and must not flatten the others.
    framed = levels if shown.is_level else np.concatenate([y[trusted] for y, _, trusted, _ in lines])
    framed = framed if np.isfinite(framed).any() else levels
    if (framed := framed[np.isfinite(framed)]).size:
        low, high = framed.min(), framed.max()
        low = max(low, level_limits(framed, _CURVE_RANGE_DB)[0]) if shown.is_level else low
        margin = 0.06 * (high - low) or 1.0
        limits += [low - margin, high + margin]
        axes.set_ylim(min(limits), max(limits))
    for y, bar, _, line in lines:
        if (
            error_bars
            and line.get_linestyle() != "None"
            and np.any(bar > _VISIBLE_BAR * np.ptp(axes.get_ylim()))
        ):
            axes.fill_between(x, y - bar, y + bar, color=line.get_color(), alpha=0.25, lw=0, gid=ERROR_BAR)
    axes.set_ylabel(shown.label)


def draw_components(axes: Axes, x: Any, case: xr.Dataset, name: str, upright: bool = False) -> None:
    """For "E" or "B", each component and the whole vector. If `upright`, `x` runs up the page."""
    whole = quantity(case, name)
    curves: list[tuple[xr.DataArray, dict[str, Any]]] = []
    if name in _FIELDS:
        for component, width in zip(case["component"].values, COMPONENT_WIDTHS, strict=False):
            curves.append((quantity(case, f"{name}_{component}").values, {"label": component, "lw": width}))
    if not (upright and curves):
        curves.append((whole.values, {"label": "whole vector", "color": "black"} if curves else {}))
    for values, style in curves:
        across, up = (values, x) if upright else (x, values)
        trusted_line(axes, across, up, whole.trusted, **style)
    side = "x" if upright else "y"
    axes.set(**{f"{side}label": whole.label})
    if whole.is_level:
        low, high = level_limits([values for values, _ in curves], _CURVE_RANGE_DB if upright else 70)
        axes.set(**{f"{side}lim": (low, high + 2 * (not upright))})


def draw_mesh(
    axes: Axes, x: np.ndarray, y: np.ndarray, case: xr.Dataset, name: str, limits: Limits, **bar: Any
) -> None:
    """In colour between the cells' corners `x` and `y`, and hatched where it is not trusted."""
    shown = quantity(case, name)
    values, trusted = (
        column.transpose(*case["trusted"].dims).values for column in (shown.values, shown.trusted)
    )
    colours: dict[str, Any] = {"cmap": "twilight", "norm": Normalize(-180, 180)}
    if name == "error":
        values, colours = np.clip(values, 1e-9, 1e9), {"cmap": "magma_r", "norm": LogNorm(*_ERROR_COLOURS_DB)}
    elif shown.is_level:
        usable = values[trusted] if trusted.mean() > 0.2 else values[np.isfinite(values)]
        low, high = np.percentile(usable, [1, 99.9]) if usable.size else (0, 1)
        colours = {"norm": Normalize(max(low, high - _COLOUR_RANGE_DB), high)}
    mesh = axes.pcolormesh(x, y, values, rasterized=True, **colours)
    if limits is not None:
        mesh.set_clim(*limits)
    bar = {"pad": 0.02, "format": "%g" if name == "error" else None, **bar}
    extend = "neither" if name.endswith("phase") else "both"
    axes.figure.colorbar(mesh, ax=axes, label=shown.label, extend=extend, **bar)
    if not trusted.all():
        corners = (x, y) if x.ndim == 2 else np.meshgrid(x, y)
        centres = [(z[1:, 1:] + z[:-1, :-1] + z[1:, :-1] + z[:-1, 1:]) / 4 for z in corners]
        with mpl.rc_context({"hatch.color": "white", "hatch.linewidth": 0.5}):
            hatching = axes.contourf(*centres, ~trusted, levels=[0.5, 1.5], colors="none", hatches=["/////"])
            hatching.set(gid=HATCHED, edgecolor="white", linewidth=0)
    axes.tick_params(direction="out", top=False, right=False)
