"""LongwaveModePropagator.jl's ExponentialInput, TableInput and BatchInput as scenarios.

They are in SI units and radians.
"""

import difflib
import json
import math
from typing import Any

import numpy as np
from jaxtyping import Float
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.lwpc.cases import LWPC_EARTH_RADIUS_KM
from jaxiono.formats.section import Section, validated
from jaxiono.formats.several_cases import for_each_case

# The format has no key for the transmitter's power.
_POWER_W = 1e3
# The program starts its integration here, in a medium that is uniform above.
_TOP_KM = 110.0
# A table is interpolated in the logarithm, so zero becomes this density in m⁻³ or this rate in s⁻¹.
_TRACE = 1e-3
# Rows are added until they follow the program's cubic to this, in the logarithm, or lie this close.
_LOG_TOLERANCE, _FINEST_KM = 0.005, 0.1


class _Labelled(Section):
    name: str | None = None
    description: str | None = None
    datetime: str | None = None


class _Batch(_Labelled):
    inputs: list[dict[str, Any]]


class _Input(_Labelled):
    fieldcomponent: str | None = None
    frequency: float
    output_ranges: list[float]
    segment_ranges: list[float]
    b_mags: list[float]
    b_dips: list[float]
    b_azs: list[float]
    ground_sigmas: list[float]
    ground_epsrs: list[float]
    hprimes: list[float] | None = None
    betas: list[float] | None = None
    altitude: list[float] | None = None
    density: list[list[float]] | None = None
    collision_frequency: list[list[float]] | None = None

    def of_segment(self, name: str, index: int) -> Any:
        values, count = getattr(self, name), len(self.segment_ranges)
        if values is None:
            raise InputError(f"{name} is missing")
        if len(values) != count:
            raise InputError(f"{name} needs one value for each of {count} segment_ranges, not {len(values)}")
        return values[index]


def _without_foreign_keys(model: type[Section], data: dict[str, Any]) -> dict[str, Any]:
    """The program skips keys that it does not know. A likely misspelling stays, to be refused."""
    foreign = [key for key in data if not difflib.get_close_matches(key.lower(), model.model_fields, 1, 0.8)]
    if foreign:
        warn(f"left out, as in LongwaveModePropagator: the keys {', '.join(foreign)[:200]}")
    return {key: value for key, value in data.items() if key not in foreign}


def _monotone_cubic(
    altitude_km: Float[np.ndarray, " row"], values: Float[np.ndarray, "row 2"]
) -> CubicHermiteSpline:
    """Fritsch and Butland's interpolant, with the secant for the slope at each end, as the program has it."""
    slopes = PchipInterpolator(altitude_km, values)(altitude_km, 1)
    slopes[[0, -1]] = (np.diff(values, axis=0) / np.diff(altitude_km)[:, None])[[0, -1]]
    return CubicHermiteSpline(altitude_km, values, slopes)


def _table(altitude_m: list[float], density: list[float], collisions: list[float]) -> dict[str, Any]:
    """Rows that follow the program's profile: a monotone cubic, and flat beyond the first and last rows."""
    if not len(altitude_m) == len(density) == len(collisions) > 1:
        raise InputError(
            "altitude, density and collision_frequency must be equally long, with two rows or more"
        )
    rows = np.array(sorted(zip(altitude_m, density, collisions, strict=True)))
    given_km, values = rows[:, 0] / 1e3, rows[:, 1:]
    if np.any(np.diff(given_km) == 0) or np.any(values < 0):
        raise InputError("an altitude comes twice, or a density or a collision_frequency is negative")
    if given_km[-1] < 20:
        raise InputError("altitude must be in metres")
    cubic = _monotone_cubic(given_km, values)

    def profile(altitude_km: Float[np.ndarray, " z"]) -> Float[np.ndarray, "z 2"]:
        return np.maximum(cubic(np.clip(altitude_km, given_km[0], given_km[-1])), _TRACE)

    heights = np.union1d(0.0, np.clip(given_km, 0, _TOP_KM))
    while True:
        middles, logarithm = (heights[:-1] + heights[1:]) / 2, np.log(profile(heights))
        error = np.abs(np.log(profile(middles)) - (logarithm[:-1] + logarithm[1:]) / 2).max(1)
        coarse = (error > _LOG_TOLERANCE) & (np.diff(heights) > 2 * _FINEST_KM)
        if not coarse.any():
            break
        heights = np.union1d(heights, middles[coarse])
    density, collisions = profile(heights).T.tolist()
    return {
        "altitude_km": heights.tolist(),
        "electron_density_m3": density,
        "collision_frequency_hz": collisions,
    }


def _ionosphere(case: _Input, index: int) -> dict[str, Any]:
    if not case.given("altitude", "density", "collision_frequency"):
        h_prime_km, beta_per_km = (case.of_segment(name, index) for name in ("hprimes", "betas"))
        return {"h_prime_km": h_prime_km, "beta_per_km": beta_per_km, "collisions": "wait"}
    if case.given("hprimes", "betas"):
        raise InputError("give hprimes and betas, or altitude and density, not both")
    columns = (case.of_segment(name, index) for name in ("density", "collision_frequency"))
    return {"table": _table(case.altitude or [], *columns)}


def _medium(case: _Input, index: int) -> dict[str, Any]:
    tesla, dip, azimuth = (case.of_segment(name, index) for name in ("b_mags", "b_dips", "b_azs"))
    if abs(dip) > math.pi / 2 + 1e-3 or abs(azimuth) > 2 * math.pi + 1e-3:
        raise InputError("b_dips and b_azs must be in radians")
    if tesla > 1e-3:
        raise InputError("b_mags must be in tesla")
    return {
        "ground": {
            "conductivity_s_per_m": case.of_segment("ground_sigmas", index),
            "relative_permittivity": case.of_segment("ground_epsrs", index),
        },
        "geomagnetic": {
            "strength_nt": 1e9 * tesla,
            "dip_deg": max(-90.0, min(90.0, math.degrees(dip))),
            "azimuth_deg": math.degrees(azimuth),
        },
        "ionosphere": _ionosphere(case, index),
    }


def _scenario(data: dict[str, Any]) -> dict[str, Any]:
    case = validated(_Input, _without_foreign_keys(_Input, data))
    starts_km = [metres / 1e3 for metres in case.segment_ranges]
    if starts_km[:1] != [0] or np.any(np.diff(starts_km) <= 0):
        raise InputError("segment_ranges must start at 0 and rise")
    media = [_medium(case, index) for index in range(len(starts_km))]
    segments = [{"start_km": km} | medium for km, medium in zip(starts_km, media, strict=True)]
    return {
        "title": case.name,
        "frequency_hz": case.frequency,
        "method": "modes",
        "earth_radius_km": LWPC_EARTH_RADIUS_KM,
        "source": {"kind": "electric", "power_w": _POWER_W},
        "receivers": {"distance_km": [metres / 1e3 for metres in case.output_ranges], "altitude_km": 0.0},
    } | (media[0] if len(media) == 1 else {"segments": segments})


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise InputError("a key comes twice")
    return dict(pairs)


def parse_lmp_input(text: str) -> list[dict[str, Any]]:
    """A scenario for each input of a batch, or for the only one."""
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from error
    if not isinstance(data, dict):
        raise InputError("expected an ExponentialInput, a TableInput or a BatchInput")
    inputs = [data]
    if "inputs" in data:
        with located("BatchInput"):
            inputs = validated(_Batch, _without_foreign_keys(_Batch, data)).inputs
            if not inputs:
                raise InputError("inputs is empty")
    return for_each_case(_scenario, inputs)
