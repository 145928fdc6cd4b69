"""The fields in the vertical plane of one path."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from jaxiono.plot.cases import Data, case_in_words, heading, one_case, require_dims, spread, time_of
from jaxiono.plot.charts import draw_route
from jaxiono.plot.quantities import Limits, draw_components, draw_curves, draw_mesh
from jaxiono.plot.sheets import Arrangement, Drawn, Panels, Target, label_axis, sheet_for
from jaxiono.plot.strips import draw_strips, remove_strips
from jaxiono.plot.style import ALTITUDE_LABEL, DISTANCE_LABEL, cell_edges

_DISTANCE = Arrangement({"E": 1.8, "B": 1.8, "phase": 1.7}, beside="map")
_SECTION = Arrangement({"E": 2.05, "B": 2.05})
_MOST_CURVES = 6


def _along_distance(case: xr.Dataset) -> tuple[xr.Dataset, str, bool]:
    """The case, the dimension along which its distance changes, and whether its points make a line."""
    dims = case["distance_km"].dims
    if not dims or not np.ptp(case["distance_km"].values):
        only = case["distance_km"].values.flat[0]
        raise ValueError(f"plot.distance needs several distances, but these fields are all at {only:g} km")
    if len(dims) > 1:
        raise ValueError(f"these fields cover a map: use plot.map, or choose one value of {dims[0]}")
    (dim,) = dims
    is_radial = dim not in case["bearing_deg"].dims or np.ptp(case["bearing_deg"].values) < 1e-3
    is_pass = "time" in case.coords and time_of(case) is None
    return case if is_pass else case.sortby("distance_km"), str(dim), is_radial or is_pass or dim != "point"


def _curves(case: xr.Dataset, along: str, label: str | None, **style: Any) -> list[tuple[dict, dict]]:
    """An index and a style for each curve. Of too many, some are spread over the range."""
    sizes = {str(dim): size for dim, size in case["trusted"].sizes.items() if dim != along}
    indices = [
        dict(zip(sizes, index, strict=True)) for index in itertools.product(*map(range, sizes.values()))
    ]
    curves = []
    for index in (indices[chosen] for chosen in spread(len(indices), _MOST_CURVES)):
        words = [label] if label else []
        words += [case_in_words(dim, case[dim].values[place]) for dim, place in index.items()]
        curves.append((index, style | {"label": ", ".join(words) or None}))
    return curves


def distance(
    data: Data,
    ax: Target = None,
    panels: Panels = None,
    *,
    label: str | None = None,
    color: Any = None,
    error_bars: bool = True,
    strips: bool = True,
    **at: Any,
) -> Drawn:
    """The level or the phase against distance, with a curve for each of up to six altitudes or other cases.

    Args:
        panels: "E" (the default), "B" and "phase"; also "E_up", "B_left phase" and the like, "error",
            and "map" for where the receivers are.
        label, color: of the curves.
        error_bars: whether to shade the method's error round each curve.
        strips: whether to show the ground and the daylight on the way, under a path of segments.
    """
    case, along, is_line = _along_distance(one_case(data, at))
    curves = _curves(case, along, label, color=color, linestyle="-" if is_line else "none")
    with sheet_for(ax, panels, _DISTANCE, *heading(case)) as sheet:
        for name, axes in sheet.panels:
            if name == "map":
                draw_route(axes, case.isel(curves[0][0]), is_line)
                continue
            draw_curves(axes, case["distance_km"].values, case, name, curves, error_bars)
            label_axis(axes.xaxis, DISTANCE_LABEL)
            axes.margins(x=0 if is_line else 0.03)
        graphs = [axes for name, axes in sheet.panels if name != "map"]
        for lowest in graphs[-1:]:
            if strips and ("time" not in case.coords or time_of(case) is not None):
                draw_strips(lowest, case)
            else:
                remove_strips(lowest)
        sheet.legend(*graphs[:1])
    return sheet.drawn


def _draw_plasma(axes: Axes, case: xr.Dataset) -> None:
    if "electron_density_m3" not in case:
        raise ValueError("only the dataset of a scenario holds the plasma's profile")
    for name, label, style in (
        ("electron_density_m3", "N (m⁻³)", "-"),
        ("collision_frequency_hz", "ν (s⁻¹)", "--"),
    ):
        logarithm = np.log10(np.maximum(case[name], 1e-30))
        axes.plot(logarithm, case["profile_altitude_km"], style, color="0.2", label=label)
    where = ",\nover the source" if "segment_start_km" in case else ""
    axes.set(xlabel=f"log₁₀ of electron density\nand collision frequency{where}")
    axes.set(xlim=(0, 13), xticks=range(0, 13, 3))
    axes.legend(loc="upper center", handlelength=1.5, frameon=True, edgecolor="none")


def height(data: Data, ax: Target = None, panels: Panels = None, **at: Any) -> Drawn:
    """Each component's level against altitude, at the middle distance unless `distance_km` is given.

    Args:
        panels: "E" (the default), "B" and, for a scenario's dataset, "plasma"; also "E_up" and the like.
    """
    case = one_case(data, at)
    if "distance_km" in case.dims:
        case = case.isel(distance_km=case.sizes["distance_km"] // 2)
    require_dims(case, "height", ["altitude_km"])
    inches = {"E": 2.2, "B": 2.2} | ({"plasma": 1.7} if "electron_density_m3" in case else {})
    altitude_km = case["altitude_km"].values
    with sheet_for(ax, panels, Arrangement(inches, across=True, breadth_inches=5.4), *heading(case)) as sheet:
        for name, axes in sheet.panels:
            if name == "plasma":
                _draw_plasma(axes, case)
            else:
                draw_components(axes, altitude_km, case, name, upright=True)
            label_axis(axes.yaxis, ALTITUDE_LABEL)
            axes.set_ylim(altitude_km[0], altitude_km[-1])
        sheet.legend(*(axes for name, axes in sheet.panels if name != "plasma"))
    return sheet.drawn


def section(
    data: Data,
    ax: Target = None,
    panels: Panels = None,
    *,
    limits: Limits = None,
    strips: bool = True,
    **at: Any,
) -> Drawn:
    """The level in colour, over distance and altitude.

    Args:
        panels: "E" (the default) and "B"; also "E_up" and the like, and "error".
        limits: the two ends of the colour scale.
        strips: as for `distance`.
    """
    case = one_case(data, at)
    require_dims(case, "section", ["altitude_km", "distance_km"])
    case = case.transpose("altitude_km", "distance_km", ...)
    x, y = case["distance_km"].values, case["altitude_km"].values
    with sheet_for(ax, panels, _SECTION, *heading(case)) as sheet:
        for name, axes in sheet.panels:
            draw_mesh(axes, cell_edges(x), cell_edges(y), case, name, limits)
            axes.set(ylabel=ALTITUDE_LABEL, xlim=x[[0, -1]], ylim=y[[0, -1]])
            label_axis(axes.xaxis, DISTANCE_LABEL)
        if strips:
            draw_strips(axes, case)
        sheet.legend()
    return sheet.drawn
