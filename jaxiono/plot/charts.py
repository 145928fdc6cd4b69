"""The plane of a map, with its coastlines, its terminator and the source."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.ndimage
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from jaxiono.earth.ground_map import default_ground_map
from jaxiono.earth.sun import TWILIGHT_DEG, solar_zenith
from jaxiono.places.geodesy import destinations
from jaxiono.places.positions import signed_angle
from jaxiono.places.transmitters import Transmitter
from jaxiono.plot.cases import is_placed, time_of
from jaxiono.plot.strips import daylight_in_words
from jaxiono.plot.style import runs

_SAMPLES = 500
_ANTIPODE_KM, _CELL_KM, _KM_A_DEGREE = 20_000.0, 28.0, 111.2
_OUTLINED = [withStroke(linewidth=2, foreground="black", alpha=0.6)]
_TAG: dict[str, Any] = {
    "size": "small",
    "ha": "center",
    "va": "center",
    "zorder": 4,
    "bbox": {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.8, "linewidth": 0},
}


def _degrees(positive: str, negative: str) -> Callable[[float, Any], str]:
    def label(angle_deg: float, _: Any) -> str:
        signed = round((angle_deg + 180) % 360 - 180, 6)
        return f"{abs(signed):g}°{'' if signed % 180 == 0 else positive if signed > 0 else negative}"

    return label


@dataclasses.dataclass(frozen=True)
class Chart:
    """Longitude and latitude, or else km from the source, with true distances and bearings from there."""

    axes: Axes
    case: xr.Dataset
    in_degrees: bool

    @property
    def transmitter(self) -> Transmitter:
        place = (self.case.attrs[f"transmitter_{name}_deg"] for name in ("latitude", "longitude"))
        return Transmitter(next(place), next(place), self.case["frequency_hz"].values.flat[0])

    def source_near(self, longitude_deg: float) -> tuple[float, float]:
        """The source's x and y, on the same turn of the globe as this longitude."""
        if not self.in_degrees:
            return 0.0, 0.0
        source = self.transmitter
        return longitude_deg + float(signed_angle(source.longitude_deg - longitude_deg)), source.latitude_deg

    def frame(self, x: Any, y: Any) -> None:
        """Fix the limits, label the axes, and mark the source, which may be far outside."""
        axes = self.axes
        axes.set(xlim=(np.min(x), np.max(x)), ylim=(np.min(y), np.max(y)))
        if self.in_degrees:
            axes.xaxis.set_major_formatter(_degrees("E", "W"))
            axes.yaxis.set_major_formatter(_degrees("N", "S"))
            axes.set_aspect(stretch(y))
        elif is_placed(self.case):
            axes.set(xlabel="East (km)", ylabel="North (km)", aspect="equal")
        else:
            axes.set(xlabel="Toward bearing 90° (km)", ylabel="Toward bearing 0° (km)", aspect="equal")
        if not self.in_degrees:
            axes.locator_params(nbins=5)
        source = self.source_near(float(np.mean(axes.get_xlim())))
        axes.plot(*source, "^", color="white", markeredgecolor="black", markersize=7, zorder=4)
        name = self.case.attrs.get("call_sign", "source")
        # Seen from orbit, the brightest spot lies toward the equator, so the name goes on the other side.
        is_south = self.case.attrs.get("transmitter_latitude_deg", 0) < 0
        axes.annotate(name, source, (0, -12 if is_south else 12), textcoords="offset points", **_TAG)

    def _samples(self) -> tuple[np.ndarray, ...]:
        """x and y across the frame, the latitude and longitude on their grid, and where that is on Earth."""
        x, y = (np.linspace(*limits, _SAMPLES) for limits in (self.axes.get_xlim(), self.axes.get_ylim()))
        if self.in_degrees:
            longitude, latitude = np.meshgrid(x, y)
            return x, y, latitude.clip(-90, 90), longitude, np.abs(latitude) <= 90
        offset = y[:, None] + 1j * x
        place = destinations(self.transmitter, np.angle(offset, deg=True), np.abs(offset))
        return x, y, place.latitude_deg, place.longitude_deg, np.abs(offset) < _ANTIPODE_KM

    def draw_coasts(self, filled: bool = False) -> None:
        if not is_placed(self.case):
            return
        x, y, latitude, longitude, on_earth = self._samples()
        steps_km = np.array([y[1] - y[0], x[1] - x[0]]) * (_KM_A_DEGREE if self.in_degrees else 1)
        # Smoothing over about a cell of the ground map takes the stairs out of the coast.
        sea = default_ground_map().is_sea(latitude, longitude).astype(float)
        sea = scipy.ndimage.gaussian_filter(sea, np.clip(0.5 * _CELL_KM / steps_km, 0.7, 50))
        sea = np.ma.masked_array(sea, ~on_earth)
        if filled and sea.min() < 0.5:
            self.axes.contourf(x, y, sea, [-1, 0.5], colors="#EFE3C2", zorder=0)
        if sea.min() < 0.5 < sea.max():
            colour = "0.5" if filled else "black"
            self.axes.contour(x, y, sea, [0.5], colors=colour, linewidths=0.6, zorder=1.5).set_gid("coast")

    def draw_terminator(self, filled: bool = False) -> None:
        """Only where the solve followed the real Sun: not for a uniform guide, nor a fixed zenith angle."""
        solved, time = self.case.get("segment_solar_zenith_deg"), time_of(self.case)
        if solved is None or time is None or not solved.max() > solved.min():
            return
        x, y, latitude, longitude, on_earth = self._samples()
        zenith_deg = np.ma.masked_array(solar_zenith(latitude, longitude, time), ~on_earth)
        for level, style in zip(TWILIGHT_DEG, ("solid", "dashed"), strict=True):
            if filled and zenith_deg.max() > level:
                self.axes.contourf(x, y, zenith_deg, [level, 181], colors="#27325F", alpha=0.18, zorder=1)
            elif zenith_deg.min() < level < zenith_deg.max():
                line = self.axes.contour(x, y, zenith_deg, [level], colors="white", linestyles=style)
                line.set(gid="terminator", linewidth=1.1, path_effects=_OUTLINED)
        row = int((0.93 if filled else 0.955) * _SAMPLES)
        words = np.where(on_earth[row], daylight_in_words(zenith_deg.data[row]), "")
        for first, last in runs(words):
            if last - first > (0.045 if filled else 0.016) * _SAMPLES * len(words[first]) > 0:
                self.axes.text(x[first:last].mean(), y[row], words[first], **_TAG)


def stretch(latitude_deg: Any) -> float:
    """How much longer a degree of latitude is than one of longitude, in the middle of these."""
    return 1 / max(np.cos(np.radians((np.min(latitude_deg) + np.max(latitude_deg)) / 2)), 0.2)


def draw_route(axes: Axes, case: xr.Dataset, is_line: bool, mark_start: bool = False) -> None:
    """Where a row of receivers lies, on a small map of the land and the night."""
    chart = Chart(axes, case, in_degrees=is_placed(case))
    bearing_deg, distance_km = np.broadcast_arrays(case["bearing_deg"].values, case["distance_km"].values)
    if chart.in_degrees:
        y, x, _ = destinations(chart.transmitter, bearing_deg, distance_km)
        x = np.unwrap(x, period=360)
    else:
        x, y = distance_km * np.sin(np.radians(bearing_deg)), distance_km * np.cos(np.radians(bearing_deg))
    axes.plot(x, y, "-" if is_line and np.ptp(x) + np.ptp(y) else ".", color="0.1")
    if mark_start:
        axes.plot(x[0], y[0], "o", color="0.1", markersize=4)
        axes.annotate("start", (x[0], y[0]), (0, -11), textcoords="offset points", **_TAG)
    # The frame holds the source too, and is no wider than it is tall, nor under half as wide.
    held = np.c_[[x, y], chart.source_near(x.mean())]
    scale = np.array([stretch(held[1]) if chart.in_degrees else 1, 1])
    half = 0.65 * np.maximum(np.ptp(held, axis=1) / scale, 0.5)
    half = np.maximum(half, half[::-1] * [0.5, 1]) * scale
    chart.frame(*((held.min(1) + held.max(1))[:, None] / 2 + half[:, None] * [-1, 1]))
    axes.locator_params(nbins=4)
    chart.draw_coasts(filled=True)
    chart.draw_terminator(filled=True)
