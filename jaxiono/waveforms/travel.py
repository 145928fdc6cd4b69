"""How much longer than light along the ground a wave takes to a receiver aloft, as a phase against frequency.

That is k (the foot's distance − the receiver's + ∫ √(n² − 1) dz), with the whistler's vertical index n. It
reaches thousands of radians. It is taken out before the spectrum is interpolated and put back after, so it
need only be near the truth, and the waveform does not depend on it.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.polynomial import chebyshev

from jaxiono.case.case import Points
from jaxiono.medium.constants import SURVEY_KM, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import Guide
from jaxiono.medium.stacking import stacked
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.rays import find_feet
from jaxiono.numerics.arithmetic import square_root
from jaxiono.numerics.lookup import linear
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_total
from jaxiono.routes.media import for_each_segment
from jaxiono.waveforms.band import Band
from jaxiono.waves.drift import Ray, whistler_ray
from jaxiono.waves.survey import midpoints, survey

TERMS = 16  # of a Chebyshev series in ln f


def _vertical_path_km(guide: Waveguide, frequency_hz: Number) -> Float[Array, " survey"]:
    """∫ Re √(n² − 1) dz up to each of SURVEY_KM, for the less damped of the two waves."""
    medium = survey(guide, frequency_hz)
    paths_km = running_total(midpoints(square_root(medium.index_squared - 1)) * jnp.diff(medium.altitude_km))
    return linear(SURVEY_KM, medium.altitude_km, paths_km[jnp.abs(paths_km[:, -1].imag).argmin()].real)


def travel_series(
    band: Band, guide: Guide, source_km: Number, points: Points
) -> Float[Array, "*points TERMS"]:
    """The phase's Chebyshev series."""
    nodes = chebyshev.chebpts1(TERMS)
    middle_hz = np.sqrt(band.low_hz * band.high_hz)
    frequency_hz = middle_hz * (band.high_hz / middle_hz) ** nodes

    def of_segment(segment: Waveguide) -> tuple[Ray, Float[Array, "TERMS survey"]]:
        ray = whistler_ray(segment, middle_hz, survey(segment, middle_hz))
        return ray, jax.vmap(lambda hz: _vertical_path_km(segment, hz))(frequency_hz)

    path = dataclasses.replace(stacked(guide), course=None)
    rays, paths_km = for_each_segment(of_segment, guide)
    distance_km, altitude_km, bearing_deg = jnp.broadcast_arrays(*points)
    feet = find_feet(path, rays, source_km, Points(distance_km, altitude_km, bearing_deg), True)

    def climb_km(segment: Number, top_km: Number) -> Float[Array, " TERMS"]:
        return jax.vmap(lambda path_km: linear(top_km, SURVEY_KM, path_km))(paths_km[segment])

    to_receivers_km = jnp.vectorize(climb_km, signature="(),()->(n)")(feet.segment, altitude_km)
    longer_km = (feet.distance_km - distance_km)[..., None] + to_receivers_km + climb_km(0, source_km)
    phase = WAVENUMBER_PER_KM_PER_HZ * frequency_hz * longer_km
    return phase @ np.linalg.inv(chebyshev.chebvander(nodes, TERMS - 1)).T


def phase_and_delay(
    band: Band, series: Float[Array, "*points TERMS"], frequency_hz: Float[np.ndarray, " f"]
) -> tuple[Float[Array, "*points f"], Float[Array, "*points f"]]:
    """The phase in radians, and the group delay in seconds that its slope gives."""
    half_span = np.log(band.high_hz / band.low_hz) / 2
    terms = chebyshev.chebvander(np.log(frequency_hz / band.low_hz) / half_span - 1, TERMS - 1).T
    slope = series @ chebyshev.chebder(np.eye(TERMS)).T @ terms[:-1]
    return series @ terms, slope / (2 * np.pi * half_span * frequency_hz)
