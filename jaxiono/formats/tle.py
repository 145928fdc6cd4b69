"""A satellite's track from a two-line element set, by SGP4."""

import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum
from sgp4.propagation import gstime

from jaxiono.formats.errors import MAX_POINTS, InputError, located, suggestion, warn
from jaxiono.formats.text import read_text
from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.numerics.numbers import require_positive
from jaxiono.places.geodesy import WGS84
from jaxiono.places.positions import Positions, signed_angle
from jaxiono.places.times import TimeLike, Times, iso, one_utc

# SGP4 reads by column and checks nothing. A checksum ignores spaces, so it would pass a shifted line.
_LINE_1 = re.compile(
    r"1 [\w ]{5}. .{8} [\d ]{5}\.\d{8} [ +-]\.\d{8}(?: [ +-][\d ]{5}[ +-]\d){2} . [\d ]{4}\d?"
)
_LINE_2 = re.compile(
    r"2 [\w ]{5}(?: [\d ]{3}\.\d{4}){2} [\d ]{7}(?: [\d ]{3}\.\d{4}){2} [\d ]{2}\.\d{8}[\d ]{5}\d?"
)
_J2000, _J2000_JULIAN_DAY = np.datetime64("2000-01-01T12:00", "us"), 2_451_545.0
_DAY = np.timedelta64(1, "D")
# A low orbit's error grows by kilometres a day, along the track, and a VLF wavelength is 10 km or more.
_FRESH_DAYS = 7.0


class _ElementSet(NamedTuple):
    name: str
    orbit: Satrec

    @property
    def epoch_days(self) -> float:
        """Since J2000."""
        return self.orbit.jdsatepoch - _J2000_JULIAN_DAY + self.orbit.jdsatepochF

    def is_called(self, name: str) -> bool:
        number = self.orbit.satnum_str.strip().lstrip("0")
        return name.upper() == self.name.upper() or name.upper().lstrip("0") == number


def _check_line(path: Path, number: int, line: str, form: re.Pattern[str]) -> None:
    if not line.isascii() or not form.fullmatch(line):
        raise InputError(
            f"{path}, line {number}: not line {form.pattern[0]} of an element set. It has 69 characters in "
            "fixed columns, so keep its spaces as they were published"
        )
    if line[68:] and int(line[68]) != compute_checksum(line):
        raise InputError(f"{path}, line {number}: the checksum is wrong, so a digit has been changed")


def _element_sets(path: Path) -> list[_ElementSet]:
    numbered = ((number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1))
    lines = ((number, line) for number, line in numbered if line and not line.startswith("#"))
    sets, name = [], ""
    for number, line in lines:
        if not re.match(r"[12]\s.{30}", line):
            name = line.removeprefix("0 ")
            continue
        second_number, second = next(lines, (number + 1, ""))
        _check_line(path, number, line, _LINE_1)
        _check_line(path, second_number, second, _LINE_2)
        if line[2:7] != second[2:7]:
            raise InputError(f"{path}, line {second_number}: the two lines are of different satellites")
        sets.append(_ElementSet(name, Satrec.twoline2rv(line, second)))
        name = ""
    if not sets:
        raise InputError(f"{path}: the file has no two-line element set")
    return sets


def _sets_of_one_satellite(path: Path, sets: list[_ElementSet], name: str | None) -> list[_ElementSet]:
    numbers = {each.orbit.satnum for each in sets if name is None or each.is_called(name)}
    if len(numbers) == 1:
        return [each for each in sets if each.orbit.satnum in numbers]
    if not numbers:
        names = list(dict.fromkeys((each.name or each.orbit.satnum_str).lower() for each in sets))
        raise InputError(f"{path}: no satellite is called {name!r}: {suggestion(str(name), names)[:300]}")
    listed = ", ".join(map(str, sorted(numbers)[:10]))
    raise InputError(
        f"{path}: {len(numbers)} satellites match, so give the name or catalogue number of one ({listed})"
    )


def _geodetic(
    from_axis_km: Float[np.ndarray, " n"], north_km: Float[np.ndarray, " n"]
) -> tuple[Float[np.ndarray, " n"], Float[np.ndarray, " n"]]:
    """Latitude in degrees and altitude on WGS84. Each iteration gains two digits."""
    radius_km, eccentricity2 = WGS84.a / 1e3, WGS84.es
    latitude = np.arctan2(north_km, from_axis_km)
    for _ in range(5):
        normal_km = radius_km / np.sqrt(1 - eccentricity2 * np.sin(latitude) ** 2)
        latitude = np.arctan2(north_km + eccentricity2 * normal_km * np.sin(latitude), from_axis_km)
    altitude_km = from_axis_km * np.cos(latitude) + north_km * np.sin(latitude) - radius_km**2 / normal_km
    return np.degrees(latitude), altitude_km


def _track(orbit: Satrec, times: Times) -> Positions:
    days = (times - _J2000) / _DAY
    errors, position_km, _ = orbit.sgp4_array(np.full(len(days), _J2000_JULIAN_DAY), days)
    for point in np.flatnonzero(errors)[:1]:
        raise ValueError(f"the orbit cannot be followed to {iso(times[point])}: {SGP4_ERRORS[errors[point]]}")
    x, y, z = position_km.T
    latitude_deg, altitude_km = _geodetic(np.hypot(x, y), z)
    if altitude_km.max() > MAX_ALTITUDE_KM:
        raise ValueError(
            f"the satellite rises to {altitude_km.max():.0f} km, and fields end at {MAX_ALTITUDE_KM:g} km"
        )
    # SGP4's x axis is the mean equinox. Taking UTC for UT1 moves a point by under 0.5 km.
    greenwich = np.array([gstime(_J2000_JULIAN_DAY + day) for day in days])
    return Positions(latitude_deg, signed_angle(np.degrees(np.arctan2(y, x) - greenwich)), altitude_km, times)


def read_tle(
    path: str | PathLike[str],
    time: TimeLike,
    duration_s: float = 600.0,
    points: int = 201,
    name: str | None = None,
) -> Positions:
    """A pass that is half-way through its duration at `time`, from the element set nearest to that time.

    Args:
        points: how many, evenly spaced in time.
        name: the satellite's name or catalogue number, if the file holds several.
    """
    require_positive("duration_s", duration_s)
    if not isinstance(points, int | np.integer) or not 2 <= points <= MAX_POINTS:
        raise ValueError(f"points must be a whole number from 2 to {MAX_POINTS:,}, not {points!r}")
    path, middle = Path(path), one_utc(time)
    sets = _sets_of_one_satellite(path, _element_sets(path), None if name is None else str(name).strip())
    middle_days = float((middle - _J2000) / _DAY)
    nearest = min(sets, key=lambda each: abs(each.epoch_days - middle_days))
    age_days = abs(nearest.epoch_days - middle_days) + duration_s / 2 / 86_400
    if age_days > _FRESH_DAYS:
        warn(
            f"{path}: the pass is {age_days:.0f} days from the epoch of the nearest set, so it may be "
            "misplaced by tens of kilometres or more. Use a set from the same week"
        )
    offsets = np.round(1e6 * np.linspace(-duration_s / 2, duration_s / 2, points)).astype("timedelta64[us]")
    with located(path):
        return _track(nearest.orbit, middle + offsets)
