"""Levels along a track, at a station through a day, and against frequency."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter

from jaxiono.plot.cases import Data, heading, one_case, require_dims
from jaxiono.plot.charts import draw_route
from jaxiono.plot.quantities import draw_components, draw_curves
from jaxiono.plot.sheets import Arrangement, Drawn, Panels, Target, label_axis, sheet_for
from jaxiono.plot.strips import draw_daylight, remove_strips
from jaxiono.plot.style import DISTANCE_LABEL

_TRACK = Arrangement({"E": 1.8, "B": 1.8, "distance": 0.9, "map": 0}, breadth_inches=7.6, beside="map")
_STATION = Arrangement({"E": 2.1, "phase": 2.1})
_SPECTRUM = Arrangement({"E": 2.05, "B": 2.05})


def label_time(axes: Axes, time: np.ndarray) -> None:
    hours = (time[-1] - time[0]) / np.timedelta64(1, "h")
    form = "%H:%M:%S" if hours < 0.2 else "%H:%M" if hours < 36 else "%m-%d\n%H:%M"
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=9 if hours > 1 else 7))
    axes.xaxis.set_major_formatter(DateFormatter(form, tz="UTC"))
    label_axis(axes.xaxis, f"Time (UTC), from {np.datetime_as_string(time[0], 'D')}")


def track(data: Data, ax: Target = None, panels: Panels = None, **at: Any) -> Drawn:
    """Each component along a track, against time if that rises, or else against the point's number.

    Args:
        panels: "E" (the default), "B", "distance" and "map"; also "E_up" and the like, and "error".
    """
    case = one_case(data, at)
    require_dims(case, "track", ["point"])
    timed = "time" in case.coords and case.sizes["point"] > 1
    timed = timed and bool(np.all(np.diff(case["time"].values) > np.timedelta64(0, "s")))
    x = case["time"].values if timed else np.arange(1, case.sizes["point"] + 1)
    with sheet_for(ax, panels, _TRACK, *heading(case)) as sheet:
        for name, axes in sheet.panels:
            if name == "map":
                draw_route(axes, case, timed, mark_start=not is_station(case))
                continue
            if name == "distance":
                axes.plot(x, case["distance_km"], color="0.2")
                axes.set_ylabel(DISTANCE_LABEL)
            else:
                draw_components(axes, x, case, name)
            if timed:
                label_time(axes, x)
            else:
                label_axis(axes.xaxis, "Point")
        sheet.legend(sheet.panels[0][1])
    return sheet.drawn


def is_station(case: xr.Dataset) -> bool:
    """Whether the points are one place at several times."""
    stays = not any(np.ptp(case[name].values) for name in ("distance_km", "altitude_km", "bearing_deg"))
    return stays and "time" in case.coords and len(np.unique(case["time"])) > 1


def station(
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
    """The level or the phase at one place against time, over a strip of the daylight along its path.

    The phase is unwrapped, so it must change by under 180° from one time to the next.

    Args:
        panels: "E" (the default) and "phase"; also "B", "E_up", "B_left phase" and the like, and "error".
        label, color, error_bars, strips: as for `distance`.
    """
    case = one_case(data, at)
    if not is_station(case):
        raise ValueError(
            "plot.station needs fields at one place and several times: for a pass use plot.track"
        )
    require_dims(case, "station", ["point"])
    case = case.sortby("time")
    time = case["time"].values
    with sheet_for(ax, panels, _STATION, *heading(case)) as sheet:
        for name, axes in sheet.panels:
            draw_curves(axes, time, case, name, [({}, {"label": label, "color": color})], error_bars)
            label_time(axes, time)
            axes.margins(x=0)
        if strips:
            draw_daylight(axes, case)
        else:
            remove_strips(axes)
        sheet.legend(sheet.panels[0][1])
    return sheet.drawn


def spectrum(data: Data, ax: Target = None, panels: Panels = None, **at: Any) -> Drawn:
    """Each component against frequency, by default at the middle one of the lowest receivers.

    Args:
        panels: "E" (the default) and "B"; also "E_up" and the like, and "error".
    """
    case = one_case(data, at)
    sizes = {dim: size for dim, size in case["trusted"].sizes.items() if dim != "frequency_hz"}
    case = case.isel({dim: 0 if dim == "altitude_km" else size // 2 for dim, size in sizes.items()})
    require_dims(case, "spectrum", ["frequency_hz"])
    with sheet_for(ax, panels, _SPECTRUM, *heading(case)) as sheet:
        for name, axes in sheet.panels:
            draw_components(axes, case["frequency_hz"] / 1e3, case, name)
            label_axis(axes.xaxis, "Frequency (kHz)")
        sheet.legend(sheet.panels[0][1])
    return sheet.drawn
