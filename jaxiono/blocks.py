"""The solver's parts, for those who need one plane wave and not a dipole's field.

`sine` is always S₀, the sine at the ground, and may be complex. Altitudes and sines may have any shapes:
results have the altitudes' axes, then the sines', then the matrix's.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxiono.adaptive.from_below import from_below_adaptively
from jaxiono.case.options import Options
from jaxiono.case.status import Status, in_words, report
from jaxiono.case.validation import checked_case, explain_invalid
from jaxiono.medium.constants import MAX_ALTITUDE_KM, SPEED_OF_LIGHT
from jaxiono.medium.permittivity import plasma_permittivity
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number, as_leaf, require_between
from jaxiono.numerics.summaries import counted, has_numbers, span, summary
from jaxiono.waves.booker import root_pairs
from jaxiono.waves.incidence import Incidence, from_below
from jaxiono.waves.tmatrix import t_at

_DEFAULTS = Options()


class Transmission(eqx.Module):
    """A plane wave from below, with no ground. Its axis of two is the incident wave: TM, then TE.

    The incident wave's E is 1 V/m at the ground's level.

    Attributes:
        electric: r/a × E in V/m, on the axes (along, left, up).
        magnetic: r/a × B in T.
        power_fraction: the net upward flux over the incident one, for a real sine under 1.
    """

    electric: Complex[Array, "*z_and_s 2 3"]
    magnetic: Complex[Array, "*z_and_s 2 3"]
    power_fraction: Float[Array, "*z_and_s 2"]
    status: Status

    def __repr__(self) -> str:
        heading = counted(np.shape(self.power_fraction)[:-1], "point")
        if not has_numbers(self.power_fraction):
            return summary(self, heading)
        tm, te = (span(np.asarray(self.power_fraction)[..., wave], "", ".3g") for wave in (0, -1))
        return summary(
            self, heading, {"power_fraction": f"TM {tm}, TE {te}", "status": in_words(self.status)}
        )


def _arguments(
    guide: Waveguide, frequency_hz: Number, altitude_km: Number
) -> tuple[Waveguide, Number, Number]:
    if isinstance(guide, SegmentedWaveguide):
        raise TypeError("one plane wave needs a uniform Waveguide: give one of the path's guides")
    guide, frequency_hz, _ = checked_case(guide, frequency_hz)
    require_between("altitude_km", altitude_km, 0, MAX_ALTITUDE_KM)
    return guide, frequency_hz, as_leaf(altitude_km)


def _matrices_last(
    matrices: Complex[Array, "i j ..."], *shapes: tuple[int, ...]
) -> Complex[Array, "... i j"]:
    return jnp.moveaxis(matrices, (0, 1), (-2, -1)).reshape(*sum(shapes, ()), *matrices.shape[:2])


@compiled
def _permittivity(guide: Waveguide, frequency_hz: Number, altitude_km: Array) -> Array:
    return _matrices_last(plasma_permittivity(guide, frequency_hz, altitude_km), altitude_km.shape)


def permittivity(
    guide: Waveguide, frequency_hz: Number, altitude_km: Float[ArrayLike, "*z"]
) -> Complex[Array, "*z 3 3"]:
    """The relative permittivity tensor, on the axes (along, left, up)."""
    return _permittivity(*_arguments(guide, frequency_hz, altitude_km))


@compiled
def _t_and_roots(
    guide: Waveguide, frequency_hz: Number, altitude_km: Array, sine: Array
) -> tuple[Array, Array]:
    t = t_at(guide, frequency_hz, altitude_km.ravel(), sine.ravel())
    pairs = root_pairs(t, sine.ravel())
    split = jnp.sqrt(pairs.total**2 / 4 - pairs.product)
    # Within each pair, the less damped wave comes first.
    split *= jnp.where(split.imag * np.array([1, -1])[:, None, None] > 0, 1, -1)
    roots = pairs.total[:, None] / 2 + split[:, None] * np.array([-1, 1])[:, None, None]
    shapes = altitude_km.shape, sine.shape
    return _matrices_last(t, *shapes), _matrices_last(roots, *shapes).reshape(*sum(shapes, ()), 4)


def t_matrix(
    guide: Waveguide,
    frequency_hz: Number,
    sine: Complex[ArrayLike, "*s"],
    altitude_km: Float[ArrayLike, "*z"],
) -> Complex[Array, "... 4 4"]:
    """T in de/d(kr) = i T e, with e = r (E_x, E_y, 𝓗_x, 𝓗_y) and 𝓗 = Z₀H."""
    return _t_and_roots(*_arguments(guide, frequency_hz, altitude_km), jnp.asarray(sine, complex))[0]


def booker_roots(
    guide: Waveguide,
    frequency_hz: Number,
    sine: Complex[ArrayLike, "*s"],
    altitude_km: Float[ArrayLike, "*z"],
) -> Complex[Array, "... 4"]:
    """The eigenvalues q of T: the upgoing pair, then the downgoing, the less damped of each first."""
    return _t_and_roots(*_arguments(guide, frequency_hz, altitude_km), jnp.asarray(sine, complex))[1]


def _incidence(
    guide: Waveguide, frequency_hz: Number, sine: Number, altitude_km: Number, options: Options
) -> Incidence:
    """With the matrix axes last."""
    guide, frequency_hz, altitude_km = _arguments(guide, frequency_hz, altitude_km)
    sine = jnp.asarray(sine, complex)
    solve = from_below_adaptively if options.integrator else from_below
    *matrices, status = solve(guide, frequency_hz, sine.ravel(), altitude_km.ravel(), options)
    explain_invalid(status, guide, frequency_hz)
    report(status)
    matrices = jax.tree.map(lambda matrix: _matrices_last(matrix, altitude_km.shape, sine.shape), matrices)
    return Incidence._make([*matrices, status])


def _nan_unless_ok(values: Array, status: Status) -> Array:
    return jnp.where(status.ok, values, jnp.nan)


def admittance(
    guide: Waveguide,
    frequency_hz: Number,
    sine: Complex[ArrayLike, "*s"],
    altitude_km: Float[ArrayLike, "*z"] = 0.0,
    *,
    options: Options = _DEFAULTS,
) -> Complex[Array, "... 2 2"]:
    """Â, such that (𝓗_x, 𝓗_y) = Â (E_x, E_y) for any field with no source above. NaN if a trace fails."""
    result = _incidence(guide, frequency_hz, sine, altitude_km, options)
    return _nan_unless_ok(result.admittance, result.status)


def reflection_matrix(
    guide: Waveguide,
    frequency_hz: Number,
    sine: Complex[ArrayLike, "*s"],
    altitude_km: Float[ArrayLike, "*z"] = 0.0,
    *,
    options: Options = _DEFAULTS,
) -> Complex[Array, "... 2 2"]:
    """R of everything above an altitude: down = R up, for free-space waves with amplitudes (𝓗_y, E_y).

    So index 0 is TM and index 1 is TE. NaN if a trace fails.
    """
    result = _incidence(guide, frequency_hz, sine, altitude_km, options)
    return _nan_unless_ok(result.reflection, result.status)


def transmission(
    guide: Waveguide,
    frequency_hz: Number,
    sine: Complex[ArrayLike, "*s"],
    altitude_km: Float[ArrayLike, "*z"],
    *,
    options: Options = _DEFAULTS,
) -> Transmission:
    """The field at any altitude of a plane wave that meets the ionosphere from below."""
    result = _incidence(guide, frequency_hz, sine, altitude_km, options)
    electric, magnetic = result.field[..., :3], result.field[..., 3:]
    incident = jnp.sqrt(1 - jnp.asarray(sine, complex) ** 2).real[..., None]
    flux = jnp.cross(electric, magnetic.conj())[..., 2].real
    return Transmission(electric, magnetic / SPEED_OF_LIGHT, flux / incident, result.status)
