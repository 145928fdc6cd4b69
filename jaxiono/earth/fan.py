"""Choosing the radials of a fan: few enough to be quick, and enough to interpolate between.

A fan serves the feet of a map, in the order of their bearings, or those of a pass, in the order of their
times. Each radial runs through one of the feet, at that foot's time.

A mode's phase and loss along a geodesic go as the integrals of the ground's impedance and of the ionosphere's
lower edge. Those are cheap to find along every geodesic. A gap between radials is cut until they are nearly
linear across it, and change little.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxiono.earth.cutting import Fineness, ground_of
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.edge import checked_edges_km
from jaxiono.earth.feet import FeetOnEarth
from jaxiono.earth.geography import Earth, Geodesics, sample_d_region
from jaxiono.medium.constants import EARTH_RADIUS_KM, VACUUM_PERMITTIVITY, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.places.geodesy import destinations
from jaxiono.places.times import Times, seconds_since_1970

# At the default tolerance: the relative error of interpolating, and the widest gap.
_ERROR, _WIDEST_KM, _WIDEST_DEG = 0.01, 150.0, 5.0
# In orbit the steep modes count, and they vary faster. So does a long drift, whose change moves the pattern.
_FINER_ALOFT, _LONG_DRIFT_KM = 1.5, 500.0
_GUIDE_KM, _SQUARED_COSINE, _GREATEST_IMPEDANCE = 80.0, 0.08, 0.3
# Coasts are found to the first of these, along the radials and across them, unless that takes too many steps.
_GROUND_STEP_KM, _MOST_GROUND_STEPS = 5.0, 1200
_EDGE_STEP_KM = 100.0
# Times are told apart by how far the Earth has turned under the Sun.
_KM_A_SECOND = 0.46
# A foot that does not lie between its radials in both bearing and time is off by this much for each km.
_ERROR_PER_KM_ASIDE = 1e-3


class Between(NamedTuple):
    """The feet whose radials lie on either side of each, the second's weight, and the error foreseen."""

    first: Int[np.ndarray, " points"]
    second: Int[np.ndarray, " points"]
    weight: Float[np.ndarray, " points"]
    error: Float[np.ndarray, " points"]


_Integral = Callable[[np.ndarray, np.ndarray], Float[np.ndarray, "points parts"]]


def _integral(
    per_km: Float[np.ndarray, "radials steps parts"], across_km: np.ndarray, step_km: float
) -> _Integral:
    """As a function of the place across the fan and the distance, from values at the middles of steps."""
    table = np.cumsum(per_km, 1) * step_km

    def at(own_km: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        place = np.interp(own_km, across_km, np.arange(len(across_km)))
        before, step = np.minimum(place.astype(int), len(table) - 2), (distance_km // step_km).astype(int)
        share = (place - before)[..., None]
        return (1 - share) * table[before, step] + share * table[before + 1, step]

    return at


def _over_the_ground(
    earth: Earth, medium: EarthMedium, bearing_deg: np.ndarray, middle_km: np.ndarray
) -> Float[np.ndarray, "radials steps 1"]:
    """A mode's order changes by δ/h for the impedance δ."""
    ground, groups = ground_of(earth, medium), np.array_split(bearing_deg, len(bearing_deg) // 64 + 1)
    conductivity = np.vstack(
        [ground(*destinations(earth.transmitter, x[:, None], middle_km)[:2])[0] for x in groups]
    )
    squared = 2 * np.pi * earth.transmitter.frequency_hz * VACUUM_PERMITTIVITY / (conductivity + 1e-30)
    return np.minimum(np.sqrt(squared), _GREATEST_IMPEDANCE)[..., None] / _GUIDE_KM


def _under_the_edge(
    earth: Earth, medium: EarthMedium, bearing_deg: np.ndarray, time: Times, middle_km: np.ndarray
) -> Float[np.ndarray, "radials steps 2"]:
    """A mode's order changes by k C²/h for each km that the edge moves."""
    edge_km = np.zeros((len(time) * len(middle_km), 2))
    if medium.needs_d_region:
        places = np.arange(len(time)).repeat(len(middle_km)), np.tile(middle_km, len(time))
        point = sample_d_region(earth, Geodesics(bearing_deg, time), *places).point
        edge_km = checked_edges_km(medium.d_region, point)
    per_km2 = WAVENUMBER_PER_KM_PER_HZ * earth.transmitter.frequency_hz * _SQUARED_COSINE / _GUIDE_KM
    return per_km2 * edge_km.reshape(len(time), -1, 2)


def _in_order(bearing_deg: np.ndarray, time: Times) -> tuple[np.ndarray, np.ndarray]:
    """The feet by time, and then from the widest gap in their bearings on; and their unwrapped bearings."""
    ordered = np.sort(bearing_deg % 360)
    first_deg = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    turned_deg = bearing_deg % 360 + 360 * (bearing_deg % 360 < first_deg)
    order = np.lexsort((turned_deg, time))
    return order, turned_deg[order]


def _thinned(across_km: np.ndarray, spacing_km: float, kept: np.ndarray) -> Int[np.ndarray, " some"]:
    chosen = np.flatnonzero((np.diff(across_km // spacing_km, prepend=-1) > 0) | kept)
    return chosen[np.unique(across_km[chosen], return_index=True)[1]]


def between_radials(
    earth: Earth, medium: EarthMedium, feet: FeetOnEarth, time: Times, has_own: np.ndarray, fineness: Fineness
) -> Between:
    """A foot that `has_own` gets a radial."""
    order, bearing_deg = _in_order(feet.bearing_deg, time)
    distance_km, drift_km, time, has_own = (
        x[order] for x in (feet.distance_km, feet.drift_km, time, has_own)
    )
    angle_rad = np.minimum(distance_km / EARTH_RADIUS_KM, np.pi / 2)
    km_a_degree = EARTH_RADIUS_KM * np.radians(np.sin(angle_rad)) + 1e-9
    later_km = _KM_A_SECOND * seconds_since_1970(time)
    apart_km = np.hypot(np.diff(bearing_deg) * km_a_degree.max(), np.diff(later_km))
    across_km = np.r_[0, np.cumsum(apart_km)]
    is_end = (across_km == 0) | (across_km == across_km[-1])

    step_km = max(_GROUND_STEP_KM, distance_km.max() / _MOST_GROUND_STEPS)
    choices = _thinned(across_km, step_km * min(fineness.factor, 1), has_own | is_end)
    few = _thinned(across_km, _EDGE_STEP_KM / 2, is_end)
    on_ground, on_edge = (
        km * (np.arange(distance_km.max() // km + 1) + 0.5) for km in (step_km, _EDGE_STEP_KM)
    )
    integrals = (
        _integral(
            _over_the_ground(earth, medium, bearing_deg[choices], on_ground), across_km[choices], step_km
        ),
        _integral(
            _under_the_edge(earth, medium, bearing_deg[few], time[few], on_edge),
            across_km[few],
            _EDGE_STEP_KM,
        ),
    )
    factor = fineness.factor / np.where(drift_km > 0, _FINER_ALOFT + (drift_km / _LONG_DRIFT_KM) ** 2, 1)
    widest_km = np.minimum(factor * _WIDEST_KM, fineness.longest_km)
    widest_deg = np.minimum(factor * _WIDEST_DEG, widest_km / km_a_degree)

    first, second = np.tile(np.searchsorted(across_km, across_km), (2, 1))
    weight, foreseen = np.zeros((2, len(order)))
    gaps = list(itertools.pairwise(choices[(has_own | is_end)[choices]]))
    while gaps:
        low, high = gaps.pop()
        inside = np.s_[np.searchsorted(across_km, across_km[low], "right") : first[high]]
        w = (across_km[inside] - across_km[low]) / (across_km[high] - across_km[low])
        at_low, own, at_high = (
            np.hstack([integral(across_km[foot], distance_km[inside]) for integral in integrals])
            for foot in (low, inside, high)
        )
        aside_deg, aside_km = (x[inside] - x[low] - w * (x[high] - x[low]) for x in (bearing_deg, later_km))
        bent = np.linalg.norm(own - at_low - w[:, None] * (at_high - at_low), axis=1)
        bent += _ERROR_PER_KM_ASIDE * np.hypot(aside_deg * km_a_degree[inside], aside_km)
        error = bent + w * (1 - w) / 2 * ((at_high - at_low) ** 2).sum(1)
        turn_deg, wait_km = (np.abs(x[high] - x[low]) for x in (bearing_deg, later_km))
        widths = np.hypot(turn_deg / widest_deg[inside], wait_km / widest_km[inside]).max(initial=0)
        within = choices[np.searchsorted(choices, low, "right") : np.searchsorted(choices, high)]
        if within.size and (widths > 1 or np.any(error > _ERROR * factor[inside] ** 2)):
            pieces = max(np.ceil(widths), 2)
            aim_km = across_km[low] + (across_km[high] - across_km[low]) * (pieces // 2) / pieces
            middle = within[np.abs(across_km[within] - aim_km).argmin()]
            gaps += (low, middle), (middle, high)
        else:
            first[inside], second[inside], weight[inside], foreseen[inside] = low, high, w, bent
    back = np.argsort(order)
    return Between(order[first][back], order[second][back], weight[back], foreseen[back])
