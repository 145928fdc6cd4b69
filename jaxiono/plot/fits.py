"""The figures of a fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from jaxiono.fitting.result import Fit, MisfitMap
from jaxiono.fitting.uncertainty import CONSTRAINED_SIGMA
from jaxiono.medium.ionosphere import electron_density
from jaxiono.numerics.compiling import compiled
from jaxiono.plot.fit_series import Curve, curves_of
from jaxiono.plot.sheets import Arrangement, Drawn, Panels, Sheet, Target, label_axis, sheet_for
from jaxiono.plot.style import ALTITUDE_LABEL, trusted_line
from jaxiono.routes.media import at_midpath

_PROFILE = Arrangement({"density": 2.9, "band": 1.6, "sensitivity": 1.6}, across=True, breadth_inches=4.4)
_MISFIT = Arrangement({"bounds": 4.2, "close-up": 1.8}, across=True, shared=False, breadth_inches=3.8)
_MOST_PANELS = 6
_D_REGION_KM = 45.0, 115.0
_LABELS = {"h_prime_km": "h′ (km)", "beta_per_km": "β (km⁻¹)"}
# The radius, in sigmas, of the ellipse that holds 95% of two Gaussian unknowns.
_ELLIPSE_SIGMAS = 2.448


def _require_fit(result: Fit) -> None:
    if not isinstance(result, Fit):
        raise TypeError(f"this figure needs the Fit that jx.fit returns, not {type(result).__name__}")


def _chosen(choices: dict[str, Any], name: str) -> Any:
    if name not in choices:
        raise ValueError(f"there is no panel {name!r}: the choices are {', '.join(map(repr, choices))}")
    return choices[name]


@contextmanager
def _series_sheet(
    result: Fit, ax: Target, panels: Panels, title: str
) -> Iterator[tuple[Sheet, list[tuple[Curve, Axes]]]]:
    """A panel for each series that is asked for, out of the longest few unless they are named."""
    every = {one.name: one for one in curves_of(result)}
    longest = sorted(every, key=lambda name: -len(every[name].x))[:_MOST_PANELS]
    layout = Arrangement({name: 1.9 for name in every if name in longest}, shared=False)
    with sheet_for(ax, panels, layout, title, []) as sheet:
        pairs = [(_chosen(every, name), axes) for name, axes in sheet.panels]
        for number, (one, axes) in enumerate(pairs):
            note = f" ({len(pairs)} of {len(every)} series)" * (not number and len(pairs) < len(every))
            axes.set(xlabel=one.x_label, xmargin=0.02)
            axes.set_title(one.name + note, loc="left", parse_math=False)
        yield sheet, pairs


def fit_data(result: Fit, ax: Target = None, panels: Panels = None, *, title: str = "") -> Drawn:
    """The observations with their sigmas, and the fitted model.

    Args:
        panels: the names of series, such as "E up, 24 kHz". By default the first, and "all" the six longest.
    """
    _require_fit(result)
    with _series_sheet(result, ax, panels, title) as (sheet, pairs):
        for one, axes in pairs:
            dots: dict[str, Any] = {"fmt": "o", "ms": 2, "color": "0.3", "ecolor": "0.75", "lw": 0.6}
            axes.errorbar(one.x, one.observed, one.sigma, label="observed", **dots)
            if one.is_curve:
                trusted_line(axes, one.x, one.modelled, one.trusted, label="fitted", zorder=3, linewidth=1.5)
            else:
                axes.plot(one.x, one.modelled, "s", fillstyle="none", label="fitted", zorder=3)
            axes.set_ylabel(one.unit)
        sheet.legend(pairs[0][1])
    return sheet.drawn


def fit_residuals(result: Fit, ax: Target = None, panels: Panels = None, *, title: str = "") -> Drawn:
    """The residuals in sigmas, and their histogram beside a unit normal. `panels` are as for `fit_data`."""
    _require_fit(result)
    with _series_sheet(result, ax, panels, title) as (sheet, pairs):
        pairs[0][1].set_title(f"Reduced χ² = {result.reduced_chi2:.2f}", loc="right")
        for one, axes in pairs:
            errors = (one.observed - one.modelled) / one.sigma
            reach = max(4.0, 1.05 * np.abs(errors).max())
            axes.axhspan(-2, 2, color="0.92", lw=0)
            axes.axhline(0, color="0.4", lw=0.6)
            axes.plot(one.x, errors, "o", ms=2.5)
            axes.set_ylabel("(observed − fitted)/σ")
            side = axes.inset_axes((1.01, 0, 0.11, 1), sharey=axes)
            side.hist(errors, 21, range=(-reach, reach), density=True, orientation="horizontal", alpha=0.6)
            normal = np.linspace(-reach, reach, 200)
            side.plot(np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi), normal, color="0.2", lw=0.8)
            side.set(xlabel="Beside a\nunit normal", xticks=[], ylim=(-reach, reach), xmargin=0.05)
            side.tick_params(labelleft=False)
    return sheet.drawn


def _draw_density(axes: Axes, result: Fit, shown: np.ndarray) -> None:
    altitude, density = result.band.altitude_km[shown], result.band.density_m3[shown]
    low, high = (edge[shown] for edge in result.band.interval())
    forward = result.log_posterior.forward
    start = at_midpath(
        lambda guide: compiled(electron_density)(guide.ionosphere, altitude),
        forward.model.guide,
        forward.plan.routes,
    )
    axes.fill_betweenx(altitude, np.log10(low), np.log10(high), alpha=0.35, lw=0, label="95% band")
    axes.plot(np.log10(density), altitude, color="C0", label="fitted")
    axes.plot(np.log10(np.maximum(start, 1e-30)), altitude, "--", color="0.4", label="start")
    peak = np.log10(density.max())
    axes.set(xlabel="log₁₀ of electron density in m⁻³", xlim=(max(np.log10(low.min()), peak - 7), peak + 0.5))


def _draw_band(axes: Axes, result: Fit, shown: np.ndarray) -> None:
    low, high = (edge[shown] / result.band.density_m3[shown] for edge in result.band.interval())
    axes.fill_betweenx(result.band.altitude_km[shown], low, high, alpha=0.35, lw=0)
    axes.axvline(1, color="C0")
    axes.set(xlabel="The band over\nthe fitted density", xmargin=0.1)
    axes.set_xlim(right=min(axes.get_xlim()[1], 4))


def _draw_sensitivity(axes: Axes, result: Fit, _: np.ndarray) -> None:
    sensed = result.sensitivity
    axes.plot(np.log10(np.log(2) / sensed.log_sigma), sensed.altitude_km, "o-", ms=3, color="C1")
    axes.axvline(np.log10(np.log(2) / CONSTRAINED_SIGMA), color="0.4", lw=0.6)
    axes.set(xlabel="Sigmas by which a doubling\nof density would show", xlim=(-1.5, 3.5))
    axes.set_xticks([-1, 0, 1, 2, 3], ["0.1", "1", "10", "100", "1000"])


def fit_profile(result: Fit, ax: Target = None, panels: Panels = None, *, title: str = "") -> Drawn:
    """The fitted electron density with its band, and the heights that the data constrain.

    Args:
        panels: "density" (the default), "band" and "sensitivity".
    """
    _require_fit(result)
    band, draws = (
        result.band,
        {"density": _draw_density, "band": _draw_band, "sensitivity": _draw_sensitivity},
    )
    # The E and F regions are drawn too if the fit has changed them.
    tall = np.interp(200, band.altitude_km, band.log_sigma) > 1e-3
    bottom, top = _D_REGION_KM[0], 500.0 if tall else _D_REGION_KM[1]
    with sheet_for(ax, panels, _PROFILE, title, []) as sheet:
        for name, axes in sheet.panels:
            _chosen(draws, name)(axes, result, (band.altitude_km >= bottom) & (band.altitude_km <= top))
            for first, last in result.sensitivity.constrained_km:
                axes.axhspan(
                    first - 2.5, last + 2.5, color="0.93", lw=0, zorder=0, label="constrained by the data"
                )
            label_axis(axes.yaxis, ALTITUDE_LABEL)
            axes.set_ylim(bottom, top)
        sheet.legend(sheet.panels[0][1])
    return sheet.drawn


def _draw_ellipse(axes: Axes, result: Fit, names: tuple[str, str], _: MisfitMap | None) -> None:
    first = np.cumsum([0, *(np.size(value) for value in result.values.values())])
    places = [first[list(result.values).index(name)] for name in names]
    centre, covariance = result.vector[places], result.covariance[np.ix_(places, places)]
    for sigmas, alpha in ((_ELLIPSE_SIGMAS, 0.25), (1.51, 0.45)):
        turn = np.linspace(0, 2 * np.pi, 200)
        outline = centre[:, None] + sigmas * np.linalg.cholesky(covariance) @ [np.cos(turn), np.sin(turn)]
        axes.fill(*outline, color="C0", alpha=alpha, lw=0)
    axes.plot(*centre, "*", color="C1", ms=9)
    axes.set(title="Close up: 68% and 95%", xmargin=0.15, ymargin=0.15)
    axes.locator_params(nbins=4)


def _draw_misfit(axes: Axes, result: Fit, names: tuple[str, str], misfit: MisfitMap | None) -> None:
    misfit = misfit or result.misfit_map(*names)
    excess = np.ma.masked_invalid(np.maximum(misfit.excess_chi2, 1)).T
    norm = LogNorm(excess.min(), max(excess.max(), 10 * excess.min())) if excess.count() else None
    mesh = axes.pcolormesh(misfit.first, misfit.second, excess, norm=norm, shading="nearest")
    bar = axes.figure.colorbar(mesh, ax=axes, label="χ² above the best fit's", pad=0.02, format="%g")
    bar.ax.yaxis.set_minor_formatter("")
    marks: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "white", "clip_on": False}
    axes.plot(*(result.values[name] for name in names), "*", color="C1", ms=12, label="best fit", **marks)
    if result.rivals:
        rivals = ([rival.values[name] for rival in result.rivals] for name in names)
        axes.plot(*rivals, "o", color="C3", ms=6, label="rival minima", **marks)
    axes.set_title("Over the bounds")
    axes.tick_params(direction="out", top=False, right=False)


def fit_misfit(
    result: Fit,
    ax: Target = None,
    panels: Panels = None,
    *,
    unknowns: tuple[str, str] = ("h_prime_km", "beta_per_km"),
    misfit: MisfitMap | None = None,
    title: str = "",
) -> Drawn:
    """χ² over two unknowns, with the best fit and its rivals.

    Args:
        panels: "bounds" (the default), and "close-up" for the ellipses of the covariance.
        misfit: `result.misfit_map(*unknowns)`, if it is at hand. Making it may solve the model many times.
    """
    _require_fit(result)
    single = [name for name, value in result.values.items() if not np.ndim(value)]
    if len(set(unknowns) & set(single)) != 2:
        raise ValueError(f"unknowns must be two out of {', '.join(single) or 'none'}, not {unknowns}")
    with sheet_for(ax, panels, _MISFIT, title, []) as sheet:
        for name, axes in sheet.panels:
            _chosen({"bounds": _draw_misfit, "close-up": _draw_ellipse}, name)(axes, result, unknowns, misfit)
            x_label, y_label = (_LABELS.get(unknown, unknown) for unknown in unknowns)
            axes.set(xlabel=x_label, ylabel=y_label)
        sheet.legend(sheet.panels[0][1])
    return sheet.drawn
