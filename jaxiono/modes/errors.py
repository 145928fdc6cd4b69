"""The mode sum's error at each point, in level and in phase.

Errors do not share the field's interference nulls, so each is measured against the modes' incoherent sum.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.medium.constants import DB_PER_NEPER, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.modes.path import PathModes
from jaxiono.modes.rays import Feet, at_feet
from jaxiono.modes.segment import left_out_loss_per_km
from jaxiono.numerics.arithmetic import magnitude, smooth_step, squared_magnitude
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant, xp
from jaxiono.waves.direct import both_in_plasma, direct_reach_km, unconfined

# The sum leaves out terms in the change of each mode with the azimuth. These factors for them were fitted
# to the plane-wave integral: see docs/methods.md.
_NEAR_FIELD = 0.25  # over k |S₀| × distance
_ANISOTROPY = 0.15  # times cos I × Im S₀/|S₀|, which stands for the change of S₀ with azimuth
# What a source's own pattern in azimuth adds to those two, the first of them only aloft.
_PATTERN_NEAR_FIELD, _PATTERN_ANISOTROPY = 4.3, 1.5
_NEAR_CUT_OFF_PER_KM = 1.25e-4  # times cos² I × |(1 − S₀²)²/S₀³| × distance: a steep mode veers off its path
_SHARP_WALL_PER_KM = 0.105  # k at 5 kHz. Above that, the height of reflection hardly depends on the azimuth
_LEAKAGE = 0.01  # for the change with azimuth of what leaks upward
_RAY = 0.05  # times the drift over the distance
_LOSS_OVER_DRIFT = 0.1  # times a mode's loss over the drift, in nepers
_BUILT_UP = 6.0  # times the tolerance and a mode's loss over the distance
_LEFT_OUT_AT_SOURCE, _LEFT_OUT_AT_JOIN = 0.42, 2.0
# A kilometre's error in the ionosphere's lower edge turns a mode by k (|1 − S₀²| + this)/h in each km.
# The factor allows for the change of each mode's shape too, and for neighbouring segments that err alike.
_GRAZING, _OVER_HEIGHT_PER_KM = 0.015, 4 / 80
_EDGE_OVERHEAD_PER_KM, _EDGE_ALOFT_PER_KM = 0.02, 0.1  # and where the foot is, it changes the field this much
_FOOT_KNOWN_TO_KM = 2.0
# Over these heights the field passes from the guide's own to that which has leaked out of it.
_LEAKING_KM = 65.0, 90.0
WEIGHTS = 7  # the `error_factors`, and then the error aloft
_PATCH_RADIUS = 4.0  # in widths
# A path of segments says nothing of the far side. On the real Earth, half of the way round is in daylight.
_LEAST_LOSS_ROUND_THE_EARTH_PER_KM = 1.5e-3 / DB_PER_NEPER


def _loss_per_km(along: PathModes) -> Float[Array, "segments m"]:
    return 1e-3 * along.modes.attenuation_db_per_1000km / DB_PER_NEPER


def _leaked(altitude_km: Number) -> Float[Array, "*z"]:
    return smooth_step((altitude_km - _LEAKING_KM[0]) / (_LEAKING_KM[1] - _LEAKING_KM[0]))


def error_factors(along: PathModes) -> Float[Array, "segments m WEIGHTS-1"]:
    """The square of each factor by which a mode's error goes, but for that of its way aloft."""
    sine, level = along.modes.sine, along.level_field[:, None]
    steepness = 1 / (squared_magnitude(sine) + 1e-12)
    anisotropy = (level * sine.imag) ** 2 * steepness
    veering = (level**2 * squared_magnitude(1 - sine**2)) ** 2 * steepness**3
    walled = (magnitude(1 - sine**2) + _GRAZING) ** 2
    factors = jnp.ones_like(steepness), _loss_per_km(along) ** 2, steepness, anisotropy, veering, walled
    return jnp.stack(factors, -1)


def _power_at_source(along: PathModes) -> Float[Array, "m z"]:
    return squared_magnitude(along.amplitude[0, :, None, None] * along.profile[0]).sum(-1)


def _left_out_at_source(along: PathModes) -> Float[Array, " z"]:
    """The modes left out are taken to be as many as those kept, as strong as the strongest, and incoherent.

    They are steep, so a patch does not weaken them as it does the others.
    """
    unweakened = jnp.exp(jnp.minimum((along.patch_phase[0] * along.modes.sine[0].real) ** 2, 600))
    power = _power_at_source(along) * unweakened[:, None]
    return _LEFT_OUT_AT_SOURCE * jnp.sqrt(along.modes.valid[0].sum() * power.max(0))


def _up_to_feet(
    by_segment: Float[Array, " segments"], along: PathModes, feet: Feet, power: int = 1
) -> tuple[Array, Array]:
    """A quantity at each foot, and its integral up to there. With a `power` of 2, segments add at random."""
    from_km = along.start_km - along.course.ramp_km / 2
    behind = jnp.append(0, jnp.cumsum((by_segment[:-1] * jnp.diff(from_km)) ** power))
    from_km, here, behind = (at_feet(x, feet.segment) for x in (from_km, by_segment, behind))
    return here, (behind + (here * jnp.abs(feet.distance_km - from_km)) ** power) ** (1 / power)


def error_of_sum(
    along: PathModes,
    powers: Float[Array, "WEIGHTS *points"],
    unlike: Float[Array, "*#points"],
    feet: Feet,
    options: Options,
) -> Float[Array, "*points"]:
    """In V/m. `powers` are the sums over modes of each one's squared field, times each of the WEIGHTS.

    `unlike` is |t (1 − t) × the difference between the fields in the columns at the ends of a ramp|².
    """
    size, lossy, steep, anisotropic, veering, walled, aloft = jnp.unstack(jnp.sqrt(powers))
    k, radius_km = WAVENUMBER_PER_KM_PER_HZ * along.modes.frequency_hz[0], along.modes.earth_radius_km[0]
    distance_km, drift_km = feet.distance_km, feet.drift_km
    spreading, limit_per_km = jnp.sqrt(2 / (np.pi * k * distance_km)), left_out_loss_per_km(along.limit)

    leaked = at_feet(_leaked(along.altitude_km[0]), feet.height)
    pattern = jnp.maximum(along.source_pattern[0], _leaked(along.source_km[0]))
    near_field = (_NEAR_FIELD + _PATTERN_NEAR_FIELD * pattern * leaked) * steep / (k * distance_km)
    anisotropy = (_ANISOTROPY + _PATTERN_ANISOTROPY * pattern) * anisotropic
    near_cut_off = _NEAR_CUT_OFF_PER_KM * veering * distance_km / (1 + (k / _SHARP_WALL_PER_KM) ** 2)
    leakage = _LEAKAGE * size * (leaked + _leaked(along.source_km[0]))
    ray = drift_km * jnp.hypot((_RAY if options.drift else 1) * size / distance_km, _LOSS_OVER_DRIFT * lossy)
    # An error in the ionosphere's reflection is one in the attenuation, which builds up along the path.
    # The path may have been less lossy than it is at the foot.
    least_per_km, nepers = _up_to_feet(jnp.abs(_loss_per_km(along)[:, 0]) + 1e-12, along, feet)
    built_up = _BUILT_UP * options.tolerance * lossy * jnp.minimum(distance_km, nepers / least_per_km)
    at_source = at_feet(_left_out_at_source(along), feet.height) * spreading
    at_source *= jnp.exp(-limit_per_km[0] * distance_km)

    # What leaks upward goes as the root of a mode's loss, so those left out at a join count for more aloft.
    limit_per_km = at_feet(limit_per_km, feet.segment)
    leakier = jnp.sqrt(limit_per_km * size / (lossy + 0.01 * limit_per_km * size + 1e-300))
    ramp_km = along.course.ramp_km
    since_join_km = jnp.maximum(distance_km - at_feet(along.start_km + ramp_km / 2, feet.segment), 0)
    at_join = _LEFT_OUT_AT_JOIN * size * at_feet(along.left_out, feet.segment)
    at_join *= jnp.exp(-limit_per_km * since_join_km) * (1 + leaked * (leakier - 1))

    mixed = feet.share * (1 - feet.share)
    between_columns = unlike / (mixed * size + 1e-300)
    missed_km, missed_km2 = _up_to_feet(along.course.missed_km, along, feet, 2)
    missed_km *= jnp.where(feet.share < 1, 6 * mixed, 1)
    coarse = k * _OVER_HEIGHT_PER_KM * missed_km2 * walled
    overhead = missed_km * size * (_EDGE_OVERHEAD_PER_KM + _EDGE_ALOFT_PER_KM * leaked)

    terms = [near_field, anisotropy, near_cut_off, leakage, ray, built_up, aloft, at_source, at_join]
    lost = at_feet(along.lost, feet.segment)
    terms += between_columns, coarse, overhead, jnp.where(lost < 1, lost * size, jnp.inf)
    terms.append(size * feet.strayed)
    error = jnp.sqrt(sum(term**2 for term in terms))
    if options.long_way:
        return error

    valid, power = along.modes.valid[0], _power_at_source(along)
    floor_per_km = _LEAST_LOSS_ROUND_THE_EARTH_PER_KM * (len(along.start_km) > 1)
    loss_per_km = jnp.where(valid, jnp.maximum(_loss_per_km(along)[0], floor_per_km), 1.0)
    at_antipode = at_feet(jnp.sqrt(jnp.exp(-2 * np.pi * radius_km * loss_per_km) @ power), feet.height)
    long_way = at_antipode * jnp.exp(-loss_per_km.min() * (np.pi * radius_km - distance_km))
    return error + long_way * spreading / jnp.sqrt(jnp.abs(jnp.sinc(distance_km / (np.pi * radius_km))))


def error_in_phase_alone_rad(feet: Feet, case: Case, options: Options) -> Float[Array, "*#points"]:
    """The horizontal components go as H₁⁽¹⁾ and not as H₀⁽¹⁾, which turns them by 1/(2k × distance).

    If the feet do not follow the rays, a ray from beside the path has also come a longer way. And the
    whistler's phase is only known over the ends of a ramp.
    """
    k, sideways_km = WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz, 0.0 if options.drift else feet.sideways_km
    error_rad = (1 / k + k * sideways_km**2) / (2 * feet.distance_km + 1e-9)
    if case.guide.course is None:
        return error_rad
    misplaced = _FOOT_KNOWN_TO_KM / (_FOOT_KNOWN_TO_KM + at_feet(case.guide.ramp_km, feet.segment))
    return error_rad + xp.abs(feet.columns_apart_rad) * (misplaced + feet.share * (1 - feet.share) / 2)


@compiled
def reach_of_source_km(case: Case, altitude_km: Number) -> Float[Array, "*z"]:
    """The modes lack a patch's own field, and the direct whistler between two places in the plasma."""
    case, altitude_km = held_constant((case, altitude_km))
    direct_km = direct_reach_km(case.guide.geomagnetic, case.source_km, altitude_km)
    direct_km = jnp.where((case.width_km == 0) & unconfined(case, altitude_km), jnp.inf, direct_km)
    return _PATCH_RADIUS * case.width_km + jnp.where(both_in_plasma(case, altitude_km), direct_km, 0)
