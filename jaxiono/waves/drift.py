"""The whistler's drift (12): how far its ray leans sideways on the way up.

Above the D region the wave normal is nearly vertical. The drift is minus the derivative of the wave's
vertical phase in its horizontal wave vector, D = −∫ ∂q/∂S dz. With Π the whistler's projector among the
eigenvectors of σ/ε_zz, first-order perturbation about S = 0 gives

    ∂q/∂S_j = −Σ_i (Π_ji ε_iz + ε_zi Π_ij)/(2 ε_zz)

Far under the gyrofrequency, that is a slope of ½ cot I along the field.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxiono.medium.constants import SURVEY_KM, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.permittivity import plasma_permittivity
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.arithmetic import reciprocal, smooth_step, square_root, squared_magnitude, stored
from jaxiono.numerics.derivatives import differentiated_by
from jaxiono.numerics.lookup import linear
from jaxiono.numerics.matrices import applied, determinant, identity_like, trace
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_total
from jaxiono.waves.survey import Survey, midpoints
from jaxiono.waves.tmatrix import radius_ratio, reduced_permittivity

# The ray begins about where the guide ends: over this range of ∫ |n² − 1| dz. Under it the drift is nil.
_ONSET_KM = 2.0, 8.0
# A ray that leans farther than this has met another field and another plasma than those over its foot.
LONGEST_DRIFT_KM = 1500.0


class Ray(NamedTuple):
    """At each of SURVEY_KM."""

    drift_km: Float[Array, "2 survey"]  # D along x and y, measured on the ground
    lean_km: Float[Array, " survey"]  # ∫ ½ |cot I| dz, which has no limit where the field is level
    phase_rad: Float[Array, " survey"]  # k ∫ Re q dz, about: only its change between columns is used


def _read_again(*_: object) -> Callable[..., Array]:
    return lambda _, *place: stored(plasma_permittivity(*place))


@differentiated_by(_read_again)
def _surveyed(eps: Array, guide: Waveguide, frequency_hz: Number, altitude_km: Array) -> Array:
    """The survey's own ε, with the derivative that it lacks."""
    return eps


def whistler_ray(guide: Waveguide, frequency_hz: Number, medium: Survey) -> Ray:
    altitude_km = medium.altitude_km
    eps = _surveyed(medium.permittivity, guide, frequency_hz, altitude_km)
    reduced = reduced_permittivity(eps)
    transverse = reduced[:2, :2]
    one, mean = identity_like(transverse), trace(transverse) / 2
    # Without a field the two waves are alike and neither drifts. The small term keeps 0/0 out.
    split = square_root(1e-12 - determinant(transverse - mean * one))
    projector = stored((one + (transverse - mean * one) * reciprocal(split)) * 0.5)
    slope = (applied(projector, reduced[:2, 2]) + applied(projector.swapaxes(0, 1), reduced[2, :2])).real / 2

    plasma = jnp.sqrt(squared_magnitude(mean + split - 1) + 1e-30)
    opacity_km = running_total(midpoints(plasma) * jnp.diff(altitude_km))
    on_ray = smooth_step((opacity_km - _ONSET_KM[0]) / (_ONSET_KM[1] - _ONSET_KM[0]))
    # The antisymmetric part of ε points along the field.
    hall = squared_magnitude(jax.lax.stop_gradient(eps - eps.swapaxes(0, 1)))
    lean = jnp.sqrt((hall[0, 2] + hall[1, 2]) / (hall[0, 1] + 1e-6 * hall.sum((0, 1)) + 1e-12)) / 2
    ratio = radius_ratio(guide, altitude_km)
    turning = WAVENUMBER_PER_KM_PER_HZ * frequency_hz * square_root(mean + split - ratio**2 + 1e-12j).real
    slopes = stored(jnp.vstack([stored(slope) * ratio, lean * ratio, turning]) * on_ray)
    totals = running_total(midpoints(slopes) * jnp.diff(altitude_km))
    totals = jax.vmap(lambda values: linear(SURVEY_KM, altitude_km, values))(totals)
    return Ray(totals[:2], totals[2], totals[3])
