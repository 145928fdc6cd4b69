"""How lossy a mode may be and still be kept, in each segment of a path.

The source and each join put some share of the field into steep modes. A later join hands some share of those
back to the others, and a receiver hears them. A mode may be left out if, on the way from any of the first to
any of the second, it falls to about the tolerance.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.case import Case
from jaxiono.case.dipole import share_not_vertical
from jaxiono.case.options import Options
from jaxiono.medium.constants import AIR_KM, DB_PER_NEPER
from jaxiono.medium.permittivity import ground_permittivity
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.modes.result import attenuation
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_maximum
from jaxiono.numerics.tracing import held_constant, xp

# In dB/1000 km. A guide holds next to no more modes up to several times this, even over ice.
HIGHEST_LIMIT = 700.0
# What is left out may be this many times the tolerance. Nearer to a receiver than this, the bar tells of it.
_TOLERANCES, _NEAREST_KM = 3.0, 100.0
# Steep modes' shares, beside that from a vertical antenna on the ground.
_OF_ANY_OTHER_SOURCE, _ALOFT = 300.0, 10.0
_OF_ANY_JOIN, _OF_A_SMALL_STEP, _OF_A_RAMP, _OF_IMPEDANCE = 0.5, 0.02, 0.002, 1.5


class Wanted(NamedTuple):
    """What the modes are wanted for. The limits are in dB/1000 km."""

    least_limit: Number
    greatest_limit: Number
    nearest_km: Number  # no foot is nearer to the source
    farthest_km: Number
    receiver_share: Number


def wanted_at(distance_km: Number, altitude_km: Number, options: Options) -> Wanted:
    limit = options.max_attenuation_db_per_1000km
    # A ray drifts by less than its height, unless the dip is under 27°.
    nearest_km = (distance_km - xp.maximum(altitude_km - AIR_KM, 0)).min()
    share = xp.where(altitude_km.max() > AIR_KM, _ALOFT, 1.0)
    greatest = limit if options.limit_is_given else HIGHEST_LIMIT
    return Wanted._make(xp.asarray(x, float) for x in (limit, greatest, nearest_km, distance_km.max(), share))


def _share_of_joins(path: SegmentedWaveguide, frequency_hz: Number) -> Float[Array, " segments-1"]:
    impedance = 1 / xp.sqrt(ground_permittivity(path.guides.ground, frequency_hz))  # type: ignore[union-attr]
    of_ionosphere = xp.where(path.ramp_km[1:] > 0, _OF_A_RAMP, _OF_A_SMALL_STEP)
    of_ground = _OF_IMPEDANCE * xp.abs(xp.diff(impedance))
    return of_ground + (_OF_ANY_JOIN if path.course is None else of_ionosphere)


def attenuation_limits(case: Case, wanted: Wanted, tolerance: float) -> Float[Array, " segments"]:
    """In dB/1000 km. The case's guide is a stacked path."""
    case, wanted = held_constant((case, wanted))
    path = case.guide
    start_km, index = path.start_km, np.arange(len(path.start_km))
    unusual = xp.maximum(share_not_vertical(case.current), xp.minimum(case.source_km / AIR_KM, 1))
    share = xp.append(1 + _OF_ANY_OTHER_SOURCE * unusual, _share_of_joins(path, case.frequency_hz))

    def needed(shares: Array, way_km: Array) -> Array:
        """The greatest need of any source or join up to each segment."""
        loss_db = DB_PER_NEPER * (xp.log(shares) - math.log(_TOLERANCES * tolerance))
        return running_maximum((1e3 * loss_db / xp.maximum(way_km, 1e-3)).T).T

    # The rows are where steep modes are made, and the columns where they are met.
    at_joins = needed(share[:, None] * share, start_km - start_km[:, None])
    at_joins = xp.where((index > index[:, None]) & (start_km <= wanted.farthest_km), at_joins, 0).max(1)
    heard_km = xp.maximum(start_km - path.ramp_km / 2, wanted.nearest_km)
    way_km = xp.maximum(heard_km - start_km[:, None], _NEAREST_KM)
    at_receivers = xp.diagonal(needed(share[:, None] * wanted.receiver_share, way_km))
    # Beyond Im S₀ = 1 lie only modes far under their cut-off.
    greatest = xp.minimum(wanted.greatest_limit, attenuation(xp.array(1j), case.frequency_hz))
    return xp.maximum(xp.minimum(xp.maximum(at_joins, at_receivers), greatest), wanted.least_limit)
