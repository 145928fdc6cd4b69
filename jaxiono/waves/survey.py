"""A cheap look at the medium from the ground to 1000 km, by which the height steps are planned."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.medium.constants import SURVEY_KM
from jaxiono.medium.ionosphere import electron_density, species
from jaxiono.medium.permittivity import plasma_permittivity
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.arithmetic import magnitude, reciprocal, square_root, squared_magnitude, stored
from jaxiono.numerics.lookup import linear
from jaxiono.numerics.matrices import determinant, identity_like, trace
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_maximum, running_total
from jaxiono.numerics.tracing import xp
from jaxiono.waves.ion_layers import detuning, holds_a_layer
from jaxiono.waves.tmatrix import radius_ratio, reduced_permittivity

_NEGLIGIBLE_DENSITY_M3 = 1e5
# A wave this many nepers weaker at the ground than at the ionosphere's base is no mode of the waveguide.
_GREATEST_DECAY = 9.0
_GREATEST_SINE = 3.0
_MOST_PASSES = 4
_THIN = 8.0


class Survey(NamedTuple):
    altitude_km: Float[Array, " z"]
    permittivity: Complex[Array, "3 3 z"]
    radius_ratio: Float[Array, " z"]
    index_squared: Complex[Array, "2 z"]  # of the two vertical waves, each followed continuously
    obliquity: Float[Array, " z"]  # a bound on |dq/dS| at large S, for any azimuth
    trace_slope: Complex[Array, "2 z"]  # d(tr T)/dS, for a wave that heads along x and along y
    change_per_km: Float[Array, " z-1"]  # e-folds of T, discounted where the plasma is weak
    ion_layer: Bool[Array, " z-1"] | None  # see `ion_layers`; None if there are no ions
    physical: Bool[Array, ""]

    @property
    def mixes_waves(self) -> Bool[Array, " z-1"]:
        """In an ion layer, and in a valley so deep that the damped wave comes to life again."""
        x = magnitude(jnp.trace(self.permittivity) - 3)[1:]  # about the square of ω_p/ω
        valley = (
            (x < _THIN) & (running_maximum(x) > 2 * _THIN) & (running_maximum(x, reverse=True) > 2 * _THIN)
        )
        return valley if self.ion_layer is None else valley | self.ion_layer


def midpoints(values: Array) -> Array:
    return (values[..., 1:] + values[..., :-1]) / 2


def continuous_sign(agreement: Float[Array, "*b n-1"]) -> Float[Array, "*b n"]:
    """The signs that undo every reversal between neighbours, a reversal being a negative `agreement`."""
    return 1.0 - 2.0 * (running_total(1.0 * (agreement < 0)).astype(jnp.int32) & 1)


def height_reaching(
    level: Number, values: Float[Array, " z"], altitude_km: Float[Array, " z"]
) -> Float[Array, "*levels"]:
    """Where `values` first rise to `level`; infinite if they never do."""
    crossing = altitude_km[:-1] + (level - values[:-1]) / jnp.diff(values) * jnp.diff(altitude_km)
    return jnp.where((values[:-1] < level) & (values[1:] >= level), crossing, jnp.inf).min(-1)


def _unresolved(density_m3: Float[Array, " z"], divisors: Complex[Array, "n z"]) -> Float[Array, "2 z-1"]:
    """How many more heights each interval needs: for a jump in the density, and for a resonance.

    At a resonance one of the `divisors` nearly vanishes: ε_zz, or an ion's `detuning`.
    """
    jump = jnp.abs(jnp.diff(jnp.log(jnp.abs(density_m3) + _NEGLIGIBLE_DENSITY_M3)))
    below, change = divisors[:, :-1], jnp.diff(divisors)
    nearest = jnp.clip(-(below * change.conj()).real / (squared_magnitude(change) + 1e-300), 0, 1)
    sharpness = jnp.sqrt(squared_magnitude(change) / squared_magnitude(below + nearest * change)).max(0)
    resonance = jnp.where(jump < 1.5, 4 * jnp.clip(sharpness - 1, 0, 4) * jnp.minimum(1.5 - jump, 1), 0)
    return jnp.nan_to_num(jnp.stack([4 * jnp.maximum(jump - 1.5, 0), resonance]))


def _sampled(guide: Waveguide, frequency_hz: Number) -> tuple[Float[Array, " z"], Complex[Array, "3 3 z"]]:
    """SURVEY_KM, with heights drawn into the intervals that do not resolve the medium, and ε there."""

    def refine(state: Any) -> Any:
        passes, _, altitude_km, _, _ = state
        eps = stored(plasma_permittivity(guide, frequency_hz, altitude_km))
        # In full, the step in the damping where an ion becomes rare would pass for a resonance.
        detuned = detuning(guide, frequency_hz, altitude_km)
        divisors = stored(jnp.vstack([eps[2, 2], detuned - 0.5j * detuned.imag]))
        at_jumps, at_resonances = _unresolved(electron_density(guide.ionosphere, altitude_km), divisors)
        # A true jump is never resolved, so it gets its heights once.
        more = at_jumps * (passes == 0) + at_resonances
        share = running_total(1 + more)
        finer_km = linear(np.linspace(0, 1, len(SURVEY_KM)) * share[-1], share, altitude_km)
        return passes + 1, more.any(), finer_km, altitude_km, eps

    heights_km = jnp.asarray(SURVEY_KM)
    start = jnp.array(0), jnp.array(True), heights_km, heights_km, jnp.zeros((3, 3, len(SURVEY_KM)), complex)
    *_, altitude_km, eps = jax.lax.while_loop(
        lambda state: state[1] & (state[0] < _MOST_PASSES), refine, start
    )
    return altitude_km, eps


def _norm(matrix: Complex[Array, "2 2 z"]) -> Float[Array, " z"]:
    return jnp.sqrt(squared_magnitude(matrix).sum((0, 1)) / 2)


def _e_folds(change: Float[Array, " z-1"], size: Float[Array, " z"], plasma: Float[Array, " z"]) -> Array:
    """Relative changes. A weak plasma counts by the fourth root of its strength, as in a step's error."""
    weakness = jnp.sqrt(midpoints(plasma / (1 + plasma)) + 1e-30)
    return change / (midpoints(size) * weakness * jnp.sqrt(weakness))


def survey(guide: Waveguide, frequency_hz: Number) -> Survey:
    """A vertical wave's n² is an eigenvalue of σ/ε_zz. The arguments must carry no derivative."""
    altitude, eps = _sampled(guide, frequency_hz)
    transverse, vertical = stored(reduced_permittivity(eps)[:2, :2]), eps[2, 2]
    mean = trace(transverse) / 2
    split = square_root(-determinant(transverse - mean * identity_like(transverse)))
    split = stored(split)
    split *= continuous_sign((split[1:] * split[:-1].conj()).real)

    plasma = _norm(transverse - identity_like(transverse))
    e_folds = jnp.maximum(
        _e_folds(_norm(jnp.diff(transverse)), 1 + plasma, plasma),
        _e_folds(*map(magnitude, (jnp.diff(vertical), vertical, vertical - 1))),
    )
    tilt = (eps[:2, 2] + eps[2, :2]) * reciprocal(vertical)
    # Two waves share the tilt. But at a resonance, where it turns imaginary, one wave has it all.
    stretch = jnp.sqrt(magnitude(eps[0, 0] + eps[1, 1]) / (2 * magnitude(vertical)))
    signs = [
        (kind.density_m3 >= 0) & (kind.collisions_per_s >= 0) for kind in species(guide.ionosphere, altitude)
    ]
    detuned = detuning(guide, frequency_hz, altitude)
    return Survey(
        altitude_km=altitude,
        permittivity=eps,
        radius_ratio=radius_ratio(guide, altitude),
        index_squared=stored(mean + np.array([[1], [-1]]) * split),
        obliquity=jnp.maximum(jnp.maximum(stretch, jnp.sqrt((tilt.real**2 / 4 + tilt.imag**2).sum(0))), 1),
        trace_slope=-tilt,
        change_per_km=e_folds / jnp.diff(altitude),
        ion_layer=holds_a_layer(eps, detuned, altitude) if len(detuned) else None,
        physical=jnp.all(jnp.stack(signs)) & jnp.all(jnp.isfinite(plasma)),
    )


def reflection_altitude_km(medium: Survey) -> Float[Array, ""]:
    """About where the plasma becomes opaque to steep waves: the height of the waveguide."""
    plasma = magnitude(medium.index_squared - 1).max(0)
    opacity = running_total(midpoints(plasma) * jnp.diff(medium.altitude_km))
    return jnp.clip(height_reaching(5.0, opacity, medium.altitude_km), 20.0, 300.0)


def slowest_sine(guide_phase: Number, curvature: Number) -> Float[Array, ""]:
    """The greatest Re S₀ of a mode in a guide of height h, given kh and h/a."""
    return xp.minimum(xp.hypot(1, _GREATEST_DECAY / guide_phase) * (1 + curvature / 2), _GREATEST_SINE)
