"""The levels over a horizontal plane."""

from typing import Any

import numpy as np
import xarray as xr

from jaxiono.plot.cases import Data, heading, one_case, require_dims
from jaxiono.plot.charts import Chart, stretch
from jaxiono.plot.quantities import Limits, draw_mesh
from jaxiono.plot.sheets import Arrangement, Drawn, Panels, Target, sheet_for
from jaxiono.plot.style import cell_edges

_PLANES = ("latitude_deg", "longitude_deg"), ("along_km", "left_km"), ("bearing_deg", "distance_km")
_ARC_DEG = 2.0


def _fan(case: xr.Dataset) -> tuple[xr.Dataset, np.ndarray, np.ndarray]:
    """Sectors round the source, each cut into slices so that its edge is round."""
    bearing_deg, order = np.unique(case["bearing_deg"].values % 360, return_index=True)
    gaps = np.diff(bearing_deg, append=bearing_deg[0] + 360)
    first = (gaps.argmax() + 1) % len(gaps)
    order, edges = np.roll(order, -first), cell_edges(np.r_[bearing_deg[first:], bearing_deg[:first] + 360])
    if np.ptp(edges) > 360 - 1e-6:
        edges[-1] = bearing_deg[first - 1] + 360 * (first > 0) + gaps.max() / 2
        edges[0] = edges[-1] - 360
    slices = int(np.ceil(np.diff(edges).max() / _ARC_DEG))
    angle = np.radians(np.interp(np.arange(len(order) * slices + 1) / slices, np.arange(len(edges)), edges))
    radius = cell_edges(case["distance_km"].values).clip(0)
    sliced = case.isel(bearing_deg=np.repeat(order, slices))
    return sliced, np.outer(np.sin(angle), radius), np.outer(np.cos(angle), radius)


def _cells(case: xr.Dataset) -> tuple[xr.Dataset, np.ndarray, np.ndarray]:
    """The case, and the x and y of its cells' corners."""
    plane = next((dims for dims in _PLANES if dims[0] in case.dims), _PLANES[-1])
    require_dims(case, "map", plane)
    case = case.transpose(*plane, ...)
    if plane == _PLANES[-1]:
        return _fan(case)
    y, x = (cell_edges(case[dim].values) for dim in plane)
    return case, -x if "left_km" in plane else x, y


def map(
    data: Data,
    ax: Target = None,
    panels: Panels = None,
    *,
    limits: Limits = None,
    coasts: bool = True,
    terminator: bool = True,
    **at: Any,
) -> Drawn:
    """The level in colour, seen from above: over latitude and longitude, or else in km from the source.

    Args:
        panels: "E" (the default) and "B"; also "E_up" and the like, and "error".
        limits: the two ends of the colour scale, for comparing figures.
        coasts: whether to draw the default ground map's coastlines, if the source has a place.
        terminator: whether to draw, on real paths, where the Sun sets (solid) and the night begins (dashed).
    """
    case, x, y = _cells(one_case(data, at))
    in_degrees = "latitude_deg" in case.dims
    tallness = np.clip(np.ptp(y) / np.ptp(x) * (stretch(y) if in_degrees else 1), 0.3, 1.4)
    is_alone = (panels is None and ax is None) or (isinstance(panels, str) and panels != "all")
    inches = 1.0 + 5.2 * min(tallness, 1.1) if is_alone else 1.9 + 3.1 * tallness
    layout = Arrangement({"E": 5.6, "B": 5.6}, across=True, breadth_inches=float(inches))
    with sheet_for(ax, panels, layout, *heading(case)) as sheet:
        below: dict[str, Any] = {"orientation": "horizontal", "shrink": 0.85, "pad": 0.04}
        for name, axes in sheet.panels:
            draw_mesh(
                axes, x, y, case, name, limits, **(below if sheet.figure and len(sheet.panels) > 1 else {})
            )
            chart = Chart(axes, case, in_degrees)
            chart.frame(x, y)
            if coasts:
                chart.draw_coasts()
            if terminator:
                chart.draw_terminator()
            if sheet.figure:
                axes.label_outer()
        sheet.legend(loc="lower left")
    return sheet.drawn
