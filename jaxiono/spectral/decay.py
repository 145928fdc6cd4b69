"""Where the spectrum dies out.

Beyond the last mode, a wave decays across the air between source and receiver, whichever is the higher. A
patch cuts the spectrum off by exp(−(kSw)²/2). In the plasma nothing else does, since the resonance cone
carries any sine.
"""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxiono.case.case import Case
from jaxiono.medium.constants import AIR_KM
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import known
from jaxiono.waves.direct import both_in_plasma
from jaxiono.waves.survey import slowest_sine

# Below this height a wave is taken to be in air: it does not drift, and decays as in a vacuum.
TOP_OF_AIR_KM = 60.0
# Over a source that is higher but not yet in the plasma, the air is taken to go on for this far.
_LEAST_AIR_KM = 10.0
PATCH_RADIUS = 5.0  # in widths


class Crossing(NamedTuple):
    """The way from the source's height to a receiver's."""

    air_km: Any
    all_in_air: Any  # then the spectrum may hardly decay, and a window ends it


def crossing(source_km: Any, width_km: Any, altitude_km: Any, numpy: Any = np) -> Crossing:
    lower_km, upper_km = numpy.minimum(source_km, altitude_km), numpy.maximum(source_km, altitude_km)
    top_km = numpy.maximum(TOP_OF_AIR_KM, lower_km + _LEAST_AIR_KM)
    any_air = (lower_km < TOP_OF_AIR_KM) | (width_km == 0)
    return Crossing((numpy.minimum(upper_km, top_km) - lower_km) * any_air, (upper_km < top_km) & any_air)


def last_mode(k: float) -> float:
    """No pole of the waveguide lies to the right of this sine."""
    with jax.core.eval_context():
        return float(slowest_sine(k * TOP_OF_AIR_KM, 0.01))


def _negligible_nepers(tolerance: float) -> float:
    return 5 - math.log(min(tolerance, 1e-3))


def decayed_sine(k: float, air_km: Any, tolerance: float) -> Any:
    """Where waves have decayed across this much air by enough to be dropped."""
    return np.hypot(1, _negligible_nepers(tolerance) / (k * np.maximum(air_km, 1e-9)))


def patch_sine(k: float, width_km: float, source_km: float, tolerance: float) -> float:
    """Where a patch's own spectrum has. S₀ is measured on the ground, and the width at the patch's height."""
    local = math.sqrt(2 * _negligible_nepers(tolerance)) / (k * max(width_km, 1e-9))
    return local * (1 + source_km / 6000)


def diverges(case: Case, altitude_km: Number) -> np.ndarray:
    """Where the integral is known to have no limit. What is traced is left to the error estimate."""
    fixed = known((case._replace(current=0), altitude_km))
    if fixed is None or fixed[0].width_km > 0 or fixed[0].source_km <= AIR_KM:
        return np.zeros(altitude_km.shape, bool)
    with jax.core.eval_context():
        return np.asarray(both_in_plasma(*fixed))
