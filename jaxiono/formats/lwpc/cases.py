"""Each case of an LWPC input file as a scenario."""

import math
import re
from pathlib import Path

from scipy.special import cosdg, sindg, spherical_jn

from jaxiono.earth.grounds import LWPC_GROUND_CLASSES
from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.lwpc.controls import Antenna, Run, Segment, read_runs
from jaxiono.formats.lwpc.ionospheres import CaseIonosphere, Keys
from jaxiono.formats.lwpc.receivers import along_paths, over_area, path_length_km, paths
from jaxiono.formats.several_cases import for_each_case
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ

LWPC_EARTH_RADIUS_KM = 6369.0
_NT_PER_GAUSS = 1e5
_MEDIUM = ("ground", "geomagnetic", "ionosphere")


def is_lwpc_input(text: str) -> bool:
    return re.search(r"^[tj]x[-_]d[a-z]*[ \t]+[^\s=]", text, re.IGNORECASE | re.MULTILINE) is not None


def _radiation_ratio(antenna: Antenna) -> float:
    """The antenna's power over perfect ground, over that of the same moment upright on the ground.

    LWPC's power is what the antenna radiates where it is, and a scenario's `power_w` is the latter.
    """
    x = 2 * WAVENUMBER_PER_KM_PER_HZ * 1e3 * antenna.frequency_khz * antenna.altitude_km
    if x <= 0:
        return 1.0
    # The image, at a distance of x radians, adds these to the radiation resistance in free space.
    j0, j2 = spherical_jn([0, 2], x)
    upright, level = j0 + j2, j2 / 2 - j0
    return float(1 + level + (upright - level) * cosdg(antenna.inclination_deg) ** 2) / 2


def _heading_deg(case: Run, antenna: Antenna) -> float:
    """The heading that gives LWPC's field: LWPC turns the antenna left of a path by heading − bearing."""
    bearings = {bearing for bearing, _ in paths(case, antenna)} or {0.0}
    is_mirrored = any(sindg(antenna.heading_deg - bearing) for bearing in bearings) or case.paths == "op-area"
    if not (is_mirrored and sindg(antenna.inclination_deg)):
        return antenna.heading_deg
    if len(bearings) > 1 or case.paths == "op-area":
        warn(
            "LWPC mirrors an inclined antenna in each path, which no one antenna can be for several paths. "
            "It has its stated heading here: for LWPC's fields, give each path a start of its own"
        )
        return antenna.heading_deg
    heading_deg = (2 * bearings.pop() - antenna.heading_deg) % 360
    warn(
        f"LWPC mirrors an inclined antenna in the path, so to give its fields the heading is {heading_deg:g}°"
    )
    return heading_deg


def _source(case: Run, antenna: Antenna, bearing_of_axes_deg: float) -> Keys:
    ratio = _radiation_ratio(antenna)
    if not ratio > 0:
        raise InputError("tx-data: a level antenna this near the ground radiates nothing")
    source: Keys = {
        "kind": "electric",
        "power_w": 1e3 * antenna.power_kw / ratio,
        "altitude_km": antenna.altitude_km,
    }
    if antenna.inclination_deg:
        heading, level = _heading_deg(case, antenna) - bearing_of_axes_deg, sindg(antenna.inclination_deg)
        direction = level * cosdg(heading), -level * sindg(heading), cosdg(antenna.inclination_deg)
        source["direction"] = [float(part) + 0.0 for part in direction]
    return source


def _ground(segment: Segment) -> Keys | None:
    values = segment.conductivity_s_per_m, segment.relative_permittivity
    if segment.ground_code == 0:
        if any(values):
            warn("the conductivity of preseg is left out, as in LWPC: a ground code of 0 asks for the map")
        return None
    if not any(values):
        if segment.ground_code not in LWPC_GROUND_CLASSES:
            raise InputError("the ground needs a code from 1 to 10, or a conductivity and a permittivity")
        values = LWPC_GROUND_CLASSES[int(segment.ground_code)]
    return dict(zip(("conductivity_s_per_m", "relative_permittivity"), values, strict=True))


def _geomagnetic(segment: Segment) -> Keys | None:
    if not segment.has_field:
        return None
    # LWPC's manual says tesla, but its code takes gauss. A still weaker field stands for none.
    if 1e-5 < segment.field_gauss < 1e-4 or segment.field_gauss > 10:
        raise InputError(f"the field must be in gauss, about 0.5, not {segment.field_gauss:g}")
    strength_nt = _NT_PER_GAUSS * segment.field_gauss
    return {"strength_nt": strength_nt, "dip_deg": segment.dip_deg, "azimuth_deg": segment.azimuth_deg}


def _presegmented(case: Run, ionosphere: CaseIonosphere) -> list[Keys]:
    """A segment lacks the tables that its line leaves to LWPC's models."""
    if case.segments[0].start_km != 0:
        raise InputError(f"the first preseg segment must start at 0 km, not {case.segments[0].start_km:g}")
    segments: list[Keys] = []
    for before, segment in zip((None, *case.segments), case.segments, strict=False):
        with located(f"the preseg segment at {segment.start_km:g} km"):
            tables = _ground(segment), _geomagnetic(segment), ionosphere.of_segment(segment)
        stated = {name: keys for name, keys in zip(_MEDIUM, tables, strict=True) if keys is not None}
        same_index = before is not None and 0 != segment.profile_index == before.profile_index
        if same_index and stated.get("ionosphere") != segments[-1].get("ionosphere"):
            warn(
                "preseg segments with one profile index differ in β or h′. Each gets its own here, but LWPC "
                "keeps a profile until the index changes"
            )
        segments.append({"start_km": segment.start_km} | stated)
    return segments


def _as_stated(case: Run, antenna: Antenna, segments: list[Keys]) -> Keys:
    """A path whose whole medium is in `preseg`, so that its place does not matter."""
    bearing_deg, _ = next(iter(paths(case, antenna)), (0.0, 0.0))
    medium = {name: segments[0][name] for name in _MEDIUM} if len(segments) == 1 else {"segments": segments}
    return {"source": _source(case, antenna, bearing_deg), "receivers": along_paths(case, antenna)} | medium


def _on_the_earth(case: Run, antenna: Antenna, ionosphere: CaseIonosphere, segments: list[Keys]) -> Keys:
    if case.paths is None:
        raise InputError("bearings, receivers or op-area is missing")
    if case.paths == "op-area":
        receivers, farthest_km = over_area(case), math.inf
    else:
        bearings = list(dict.fromkeys(bearing for bearing, _ in paths(case, antenna)))
        receivers, farthest_km = (
            along_paths(case, antenna) | {"bearing_deg": bearings},
            path_length_km(case),
        )
    place = {"latitude_deg": antenna.latitude_deg, "longitude_deg": 0.0 - antenna.west_longitude_deg}
    scenario: Keys = {
        "time": case.time,
        "source": _source(case, antenna, 0.0) | place,
        "receivers": receivers,
        "ionosphere": {"upper_regions": False},
    }
    if not segments or any("ionosphere" not in segment for segment in segments):
        scenario["ionosphere"] |= ionosphere.everywhere
        if ionosphere.by_zenith is not None:
            zones = ionosphere.by_zenith.changes(-180.0, 180.0).items()
            scenario["zones"] = [{"from_zenith_deg": angle, "ionosphere": keys} for angle, keys in zones]
            scenario["zenith_sign"] = "lwpc"
    if segments:
        scenario |= {"segments": segments, "hold_segments": True}
    elif ionosphere.by_range is not None:
        steps = ionosphere.by_range.changes(0.0, farthest_km).items()
        scenario["segments"] = [{"start_km": km, "ionosphere": keys} for km, keys in steps]
    return scenario


def _warn_of_differences(case: Run) -> None:
    if case.noise:
        warn("a-noise is left out: jaxiono has no model of atmospheric noise, and gives the signal alone")
    if case.gcpath:
        warn("with gcpath LWPC only lists each path's segments. jaxiono computes the fields too")
    earlier = case.stored_modes
    if earlier is not None and not case.gcpath and _modes_depend_on(earlier) != _modes_depend_on(case):
        warn(
            f"LWPC would reuse the modes of the earlier case with tx {case.root_name}, although the paths or "
            "their medium have changed. jaxiono solves each case as it is written"
        )
    if case.lwflds and case.model is None and not case.segments:
        warn(
            "lwflds would reuse the modes in LWPC's .mds file, which jaxiono does not read. With no "
            "ionosphere line, the ionosphere is LWPC's default, lwpm day"
        )


def _modes_depend_on(case: Run) -> tuple[object, ...]:
    medium = case.model, case.model_name, case.beta_and_h_prime, case.time, case.segments
    return (case.antenna or ())[:3], case.path_values, medium


def _scenario(case: Run) -> Keys:
    antenna = case.antenna
    if antenna is None:
        raise InputError("tx-data is missing")
    ionosphere = CaseIonosphere(case, antenna.frequency_khz)
    segments = _presegmented(case, ionosphere) if case.segments else []
    is_stated = bool(segments) and all(segment.keys() >= set(_MEDIUM) for segment in segments)
    # Such paths differ only in how an inclined antenna lies to each.
    are_alike = case.paths != "op-area" and not (antenna.inclination_deg and len(paths(case, antenna)) > 1)
    if is_stated and are_alike:
        scenario = _as_stated(case, antenna, segments)
    else:
        scenario = _on_the_earth(case, antenna, ionosphere, segments)
    _warn_of_differences(case)
    return scenario | {
        "title": case.title,
        "frequency_hz": 1e3 * antenna.frequency_khz,
        "earth_radius_km": LWPC_EARTH_RADIUS_KM,
        "method": "modes",
    }


def parse_lwpc_input(text: str, folder: Path) -> list[Keys]:
    """A scenario for each `start`. The files that the input names are sought from `folder`."""
    return for_each_case(_scenario, read_runs(text, folder))
