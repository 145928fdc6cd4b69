"""Where an LWPC case asks for fields, as a scenario's [receivers]."""

from typing import Any

from jaxiono.formats.errors import InputError, warn
from jaxiono.formats.lwpc.controls import Antenna, Run
from jaxiono.formats.section import Range, validated
from jaxiono.places.geodesy import WGS84

_DEFAULT_RANGE_KM = 20_000.0
# LWPC's grid has the finest of these steps that gives it no more than 73 latitudes and 145 longitudes.
_GRID_STEPS_DEG = (1.25, 2.5)
_MOST_LATITUDES, _MOST_LONGITUDES = 73, 145


def last_distance_km(case: Run) -> float:
    """LWPC's fields end at `range-max`, and at the end of `lwf-vs-dist` only when it reuses stored modes."""
    choices = case.range_max_km, case.fields_to_km
    stated = (x for x in (choices[::-1] if case.stored_modes else choices) if x is not None)
    return next(stated, _DEFAULT_RANGE_KM)


def path_length_km(case: Run) -> float:
    """How far a receiver may be."""
    return max(last_distance_km(case), case.range_max_km or _DEFAULT_RANGE_KM)


def paths(case: Run, antenna: Antenna) -> list[tuple[float, float]]:
    """The bearing of each path, with the distance in km of its receiver, or 0 if it has none."""
    if case.paths != "receivers":
        return [(bearing % 360, 0.0) for bearing in case.path_values if case.paths == "bearings"]
    found = []
    for latitude, west in zip(case.path_values[::2], case.path_values[1::2], strict=True):
        if max(abs(latitude), abs(antenna.latitude_deg)) > 90:
            raise InputError("receivers: a latitude is beyond ±90°")
        bearing, _, metres = WGS84.inv(-antenna.west_longitude_deg, antenna.latitude_deg, -west, latitude)
        found.append((bearing % 360 if metres else 0.0, round(metres / 1e3, 6)))
    return found


def along_paths(case: Run, antenna: Antenna) -> dict[str, Any]:
    """Even steps on every path, and each receiver's own distance among them."""
    stop_km, reach_km = last_distance_km(case), path_length_km(case)
    receivers_km = {km for _, km in paths(case, antenna) if km > 0}
    reached = {km for km in receivers_km if km <= reach_km}
    for km in sorted(receivers_km - reached):
        warn(f"a receiver is {km:.0f} km away, and as in LWPC its path ends at range-max, {reach_km:g} km")
    steps = {"start": case.step_km, "stop": stop_km, "step": case.step_km}
    has_steps = 0 < case.step_km <= stop_km
    if not (has_steps or reached):
        raise InputError(f"there are no distances in steps of {case.step_km:g} km up to {stop_km:g} km")
    even = validated(Range, steps).values().tolist() if has_steps else []
    return {
        "distance_km": sorted(reached.union(even)) if reached else steps,
        "altitude_km": case.receiver_altitude_km,
    }


def _grid_axis(start_deg: float, span_deg: float, most: int) -> dict[str, float]:
    step = next((step for step in _GRID_STEPS_DEG if span_deg / step + 1 <= most), _GRID_STEPS_DEG[-1])
    return {"start": start_deg, "stop": start_deg + span_deg, "step": step}


def over_area(case: Run) -> dict[str, Any]:
    """The grid that LWPC lays over an `op-area`, whose corners are south-west and north-east."""
    south, left, north, right = case.path_values
    if not -90 <= south < north <= 90:
        raise InputError("op-area: give the southern latitude first, and both within ±90°")
    span = (left - right) % 360 or 360.0
    first = (180 - left) % 360 - 180
    return {
        "latitude_deg": _grid_axis(south, north - south, _MOST_LATITUDES),
        "longitude_deg": _grid_axis(first - 360 * (first + span > 360), span, _MOST_LONGITUDES),
        "altitude_km": case.receiver_altitude_km,
    }
