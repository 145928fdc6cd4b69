"""Choosing the radials of a fan: few enough to be quick, and enough to interpolate between.

A mode's phase and loss along a geodesic go as the integrals of the ground's impedance and of the ionosphere's
lower edge. Those are cheap to find along every bearing. A gap between radials is halved until they are nearly
linear across it, and change little.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxiono.earth.cutting import Fineness, ground_of
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.edge import checked_edges_km
from jaxiono.earth.feet import EARTH_RADIUS_KM
from jaxiono.earth.geodesy import destinations
from jaxiono.earth.geography import Earth, Geodesics, sample_d_region
from jaxiono.earth.times import Times
from jaxiono.medium.constants import VACUUM_PERMITTIVITY, WAVENUMBER_PER_KM_PER_HZ

# At the default tolerance: the relative error of interpolating, and the widest gap.
_ERROR, _WIDEST_KM, _WIDEST_DEG = 0.01, 150.0, 5.0
# In orbit the steep modes count, and they vary faster. So does a long drift, whose change moves the pattern.
_FINER_ALOFT, _LONG_DRIFT_KM = 1.5, 500.0
_GUIDE_KM, _SQUARED_COSINE, _GREATEST_IMPEDANCE = 80.0, 0.08, 0.3
# Coasts are found to the first of these, along the radials and across them, unless that takes too many steps.
_GROUND_STEP_KM, _MOST_GROUND_STEPS = 5.0, 1200
_EDGE_STEP_KM, _EDGE_STEP_DEG = 100.0, 1.0


class Between(NamedTuple):
    """The radials on either side of each point, the second one's weight, and the relative error foreseen."""

    first_deg: Float[np.ndarray, " points"]
    second_deg: Float[np.ndarray, " points"]
    weight: Float[np.ndarray, " points"]
    error: Float[np.ndarray, " points"]


_Integral = Callable[[np.ndarray, np.ndarray], Float[np.ndarray, "points parts"]]


def _integral(
    per_km: Float[np.ndarray, "bearings steps parts"], bearing_deg: np.ndarray, step_km: float
) -> _Integral:
    """As a function of the bearing and the distance, from values at the middles of steps."""
    table = np.cumsum(per_km, 1) * step_km

    def at(own_deg: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        place = np.interp(own_deg, bearing_deg, np.arange(len(bearing_deg)))
        before, step = np.minimum(place.astype(int), len(table) - 2), (distance_km // step_km).astype(int)
        return table[before, step] + (place - before)[..., None] * (
            table[before + 1, step] - table[before, step]
        )

    return at


def _over_the_ground(
    earth: Earth, medium: EarthMedium, bearing_deg: np.ndarray, length_km: float, step_km: float
) -> _Integral:
    """A mode's order changes by δ/h for the impedance δ."""
    middle_km, ground = step_km * (np.arange(length_km // step_km + 1) + 0.5), ground_of(earth, medium)
    conductivity = np.concatenate(
        [
            ground(*destinations(earth.transmitter, some[:, None], middle_km)[:2])[0]
            for some in np.array_split(bearing_deg, len(bearing_deg) // 64 + 1)
        ]
    )
    squared = 2 * np.pi * earth.transmitter.frequency_hz * VACUUM_PERMITTIVITY / (conductivity + 1e-30)
    return _integral(
        np.minimum(np.sqrt(squared), _GREATEST_IMPEDANCE)[..., None] / _GUIDE_KM, bearing_deg, step_km
    )


def _under_the_edge(
    earth: Earth, medium: EarthMedium, time: Times, span_deg: np.ndarray, length_km: float
) -> _Integral:
    """A mode's order changes by k C²/h for each km that the edge moves."""
    bearing_deg = np.linspace(span_deg[0], span_deg[1], int(np.ptp(span_deg) / _EDGE_STEP_DEG) + 3)
    middle_km = _EDGE_STEP_KM * (np.arange(length_km // _EDGE_STEP_KM + 1) + 0.5)
    path, distance_km = (
        x.ravel() for x in np.meshgrid(np.arange(len(bearing_deg)), middle_km, indexing="ij")
    )
    edge_km = np.zeros((len(path), 2))
    if medium.needs_d_region:
        paths = Geodesics(bearing_deg, bearing_deg, np.full(len(bearing_deg), time), bearing_deg)
        edge_km = checked_edges_km(medium.d_region, sample_d_region(earth, paths, path, distance_km).point)
    per_km2 = WAVENUMBER_PER_KM_PER_HZ * earth.transmitter.frequency_hz * _SQUARED_COSINE / _GUIDE_KM
    return _integral(per_km2 * edge_km.reshape(len(bearing_deg), -1, 2), bearing_deg, _EDGE_STEP_KM)


def between_radials(
    earth: Earth,
    medium: EarthMedium,
    time: Times,
    bearing_deg: Float[np.ndarray, " points"],
    distance_km: Float[np.ndarray, " points"],
    drift_km: Float[np.ndarray, " points"],
    has_own: Bool[np.ndarray, " points"],
    fineness: Fineness,
) -> Between:
    """For the feet at one time. Every radial runs through some foot."""
    ordered = np.sort(bearing_deg % 360)
    first_deg = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    turned_deg = bearing_deg % 360 + 360 * (bearing_deg % 360 < first_deg)
    order = np.argsort(turned_deg, kind="stable")
    turned_deg, distance_km, drift_km, has_own = (
        x[order] for x in (turned_deg, distance_km, drift_km, has_own)
    )
    km_a_degree = EARTH_RADIUS_KM * np.radians(
        np.abs(np.sin(np.minimum(distance_km / EARTH_RADIUS_KM, np.pi / 2)))
    )

    step_km = max(_GROUND_STEP_KM, distance_km.max() / _MOST_GROUND_STEPS)
    is_new = np.diff(turned_deg * km_a_degree.max() // (step_km * min(fineness.factor, 1)), prepend=-1) > 0
    is_fixed = has_own | (turned_deg == turned_deg[0]) | (turned_deg == turned_deg[-1])
    choices_deg, fixed_deg = np.unique(turned_deg[is_new | is_fixed]), np.unique(turned_deg[is_fixed])
    integrals = (
        _over_the_ground(earth, medium, choices_deg, distance_km.max(), step_km),
        _under_the_edge(earth, medium, time, choices_deg[[0, -1]], distance_km.max()),
    )
    factor = fineness.factor / np.where(drift_km > 0, _FINER_ALOFT + (drift_km / _LONG_DRIFT_KM) ** 2, 1)
    widest_km = np.minimum(factor * _WIDEST_KM, fineness.longest_km)
    widest_deg = np.minimum(factor * _WIDEST_DEG, widest_km / (km_a_degree + 1e-9))

    first, second = np.arange(len(order)), np.arange(len(order))
    weight, foreseen = np.zeros((2, len(order)))
    gaps = list(itertools.pairwise(fixed_deg))
    while gaps:
        low, high = gaps.pop()
        inside = slice(np.searchsorted(turned_deg, low, "right"), np.searchsorted(turned_deg, high))
        own_deg = turned_deg[inside]
        w = (own_deg - low) / (high - low)
        at_low, own, at_high = (
            np.hstack([integral(deg, distance_km[inside]) for integral in integrals])
            for deg in (low, own_deg, high)
        )
        bent = np.linalg.norm(own - at_low - w[:, None] * (at_high - at_low), axis=1)
        error = bent + w * (1 - w) / 2 * ((at_high - at_low) ** 2).sum(1)
        choices = choices_deg[(choices_deg > low) & (choices_deg < high)]
        if choices.size and np.any(
            (error > _ERROR * factor[inside] ** 2) | (high - low > widest_deg[inside])
        ):
            middle = choices[np.abs(choices - (low + high) / 2).argmin()]
            gaps += (low, middle), (middle, high)
        else:
            first[inside], second[inside], weight[inside], foreseen[inside] = (
                inside.start - 1,
                inside.stop,
                w,
                bent,
            )
    back = np.argsort(order)
    return Between(
        bearing_deg[order[first]][back], bearing_deg[order[second]][back], weight[back], foreseen[back]
    )
