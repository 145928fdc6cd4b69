"""The sines and azimuths at which the spectrum is sampled, from the tolerance and the receivers' extent."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.medium.constants import MAX_ALTITUDE_KM, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.permittivity import ray_drift_km
from jaxiono.medium.waveguide import GeomagneticField
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import known
from jaxiono.spectral.bounds import Bounds, CannotIntegrate, bounds_of
from jaxiono.spectral.contour import DEPTH, WINDOW_LENGTH, Contour, build_contour
from jaxiono.spectral.decay import (
    PATCH_RADIUS,
    TOP_OF_AIR_KM,
    Crossing,
    crossing,
    decayed_sine,
    last_mode,
    patch_sine,
)
from jaxiono.spectral.receivers import SortedReceivers
from jaxiono.spectral.spectrum import AZIMUTH_BLOCK

NEAREST_KM = 0.1
_DEEPEST_CONTOUR = 0.25
# Work is counted in units of one plane wave at one height, which takes about a microsecond.
MOST_WORK = 1e9
_BYTES_A_WAVE = 96  # at one height
_SPECTRUM_BYTES = 3e8  # for the heights that are solved together
_MOST_SPECTRUM_BYTES = 1e9  # for one
_MOST_HEIGHTS_AT_ONCE = 126


class Sampling(NamedTuple):
    contour: Contour
    azimuths: int
    heights_at_once: int
    raised: bool  # whether the source may lie above the air
    last_mode: np.ndarray
    table_km: np.ndarray | None  # even distances to interpolate between, where that is cheaper
    widest_phase: np.ndarray  # the greatest k S₀ × distance that counts
    frequency_hz: np.ndarray  # the least and greatest that it serves
    distance_km: np.ndarray  # likewise


def _drift_km(dip_deg: Any, highest_km: float) -> float:
    with jax.core.eval_context():
        drift = np.asarray(ray_drift_km(GeomagneticField(0.0, dip_deg, 0.0), np.linspace(0, highest_km, 8)))
    return float(np.hypot(*drift).max())


def _worst_cases(
    bounds: Bounds, distance_km: Number, altitude_km: Number, options: Options
) -> tuple[np.ndarray, np.ndarray, Crossing]:
    """Distances, altitudes and crossings. What is traced is replaced by the cases that need the most."""
    distance, altitude = map(known, (distance_km, altitude_km))
    if distance is None:
        if options.distance_range_km is None:
            raise CannotIntegrate(
                "traced distances need Options(distance_range_km=…) to size the plane-wave integral"
            )
        distance = np.reshape(options.distance_range_km, (2, *(1,) * altitude_km.ndim))
    if altitude is None:
        altitude = np.reshape([*bounds.source_km, MAX_ALTITUDE_KM], (3, *(1,) * distance.ndim))
    nearest_source_km = np.clip(altitude, *bounds.source_km)
    distance, altitude, *way = np.broadcast_arrays(
        distance, altitude, *crossing(nearest_source_km, bounds.width_km[0], altitude)
    )
    return distance, altitude, Crossing(*way)


def _refuse_if_too_large(sampling: Sampling, receivers: SortedReceivers, most_work: float) -> None:
    waves, (heights, radii) = sampling.contour.sine.size * sampling.azimuths, receivers.distance.shape
    radii = radii if sampling.table_km is None else len(sampling.table_km)
    solving = waves * (heights + 20 * math.ceil(heights / sampling.heights_at_once))
    work = solving + (waves * heights * radii + 3 * sampling.azimuths * receivers.point_radius.size) / 200
    excess = max(work / most_work, _BYTES_A_WAVE * waves / _MOST_SPECTRUM_BYTES)
    if excess > 1:
        raise CannotIntegrate(
            f"the request is too large for the plane-wave integral: {waves:,} plane waves at {heights:,} "
            f"heights and {radii:,} distances, {excess:.2g} times the limit. Ask for fewer heights, a "
            'shorter distance or a wider patch, or use method="modes"'
        )


def choose_sampling(
    case: Case,
    distance_km: Number,
    altitude_km: Number,
    receivers: SortedReceivers,
    options: Options,
    most_work: float = MOST_WORK,
) -> Sampling:
    """For a uniform guide."""
    bounds, tolerance = bounds_of(case, options), options.tolerance
    k_low, k = (WAVENUMBER_PER_KM_PER_HZ * hz for hz in bounds.frequency_hz)
    distance, altitude, (air_km, all_in_air) = _worst_cases(bounds, distance_km, altitude_km, options)
    if np.any(np.hypot(distance, air_km) < NEAREST_KM) and bounds.width_km[0] == 0:
        raise CannotIntegrate(
            f"a receiver is, or may be, within {NEAREST_KM} km of the source, where no field is finite"
        )

    highest_km, patch_km = max(altitude.max(), bounds.source_km[1]), PATCH_RADIUS * bounds.width_km[1]
    drift_km = _drift_km(bounds.dip_deg, highest_km)
    reach = max(k * max(distance.max() + drift_km + patch_km, highest_km, 300), DEPTH / _DEEPEST_CONTOUR)

    # The sine at which each receiver's integrand has ended, by whichever cause comes first.
    poles = last_mode(k_low)
    by_patch = patch_sine(k_low, bounds.width_km[0], bounds.source_km[1], tolerance)
    # Near the source's height the field is of large sines, so the decay must be carried farther.
    by_decay = decayed_sine(k_low, np.where(all_in_air, air_km / 1.5, air_km), tolerance)
    by_window = poles + WINDOW_LENGTH / (k_low * np.maximum((distance - patch_km) * all_in_air, 1e-9))
    # Far from a wide patch the field is the little that reaches the modes, so they are never cut off.
    ends = np.minimum(np.minimum(by_decay, by_window), max(by_patch, poles))
    even_until = max(poles + WINDOW_LENGTH / reach, ends[~all_in_air].max(initial=0))
    if even_until * reach > _MOST_SPECTRUM_BYTES / 1e3:
        raise CannotIntegrate(f"width_km of {bounds.width_km[0]:g} is too narrow for the plane-wave integral")
    contour = build_contour(reach, even_until, ends.max(), tolerance)

    # Harmonics in azimuth come from the drift, and from the poles' own wander with azimuth.
    fineness = (1e-3 / min(tolerance, 1e-3)) ** (1 / 8)
    drifting_sine = math.hypot(1, 4 / (k * TOP_OF_AIR_KM))
    if np.any((air_km == 0) & ~all_in_air):  # a patch's direct waves drift too, at any sine
        drifting_sine = max(drifting_sine, 0.8 * by_patch)
    harmonics = 1.15 * k * drift_km * drifting_sine + fineness * (10 + 0.012 * reach)

    spacing_km = 0.6 / (k * ends.max() * fineness)
    rows = distance.max() // spacing_km + 7
    smooth = air_km.min() >= 20 or ends.max() >= by_patch
    azimuths = AZIMUTH_BLOCK * math.ceil(2 * harmonics / AZIMUTH_BLOCK)
    heights_in_memory = int(_SPECTRUM_BYTES // (_BYTES_A_WAVE * contour.sine.size * azimuths))
    groups = math.ceil(len(receivers.altitude) / np.clip(heights_in_memory, 1, _MOST_HEIGHTS_AT_ONCE))
    sampling = Sampling(
        contour=contour,
        azimuths=azimuths,
        heights_at_once=math.ceil(len(receivers.altitude) / groups),
        raised=bounds.source_km[1] > TOP_OF_AIR_KM,
        last_mode=np.array(poles),
        table_km=np.arange(rows) * spacing_km if smooth and rows < receivers.distance.shape[1] else None,
        widest_phase=np.array(k * (distance * ends).max()),
        frequency_hz=np.array(bounds.frequency_hz),
        distance_km=np.array([0, distance.max()]),
    )
    _refuse_if_too_large(sampling, receivers, most_work)
    return sampling


def with_twice_the_azimuths(sampling: Sampling) -> Sampling:
    bytes_a_height = 2 * _BYTES_A_WAVE * sampling.contour.sine.size * sampling.azimuths
    at_once = min(sampling.heights_at_once, max(int(_SPECTRUM_BYTES // bytes_a_height), 1))
    return sampling._replace(azimuths=2 * sampling.azimuths, heights_at_once=at_once)
