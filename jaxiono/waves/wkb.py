"""The characteristic waves at given heights, to first order in the medium's slope."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.numbers import Number
from jaxiono.waves.booker import following, pair_admittances, transfer, wkb_correction
from jaxiono.waves.tmatrix import reduced_at, t_at_sines, t_basis, t_terms, turning

# The slope is a difference, so that it is continuous across a table's rows.
_SLOPE_STEP_KM = 0.25


class LocalWaves(NamedTuple):
    up: Complex[Array, "2 2 z s"]  # Â₀, the upgoing pair's admittance in a uniform medium
    down: Complex[Array, "2 2 z s"]  # the downgoing pair's
    transfer: Complex[Array, "2 2 z s"]  # B₁₁ + B₁₂ Â₀, whose eigenvalues are the upgoing Booker roots
    correction: Complex[Array, "2 2 z s"]  # Â₁

    @property
    def admittance(self) -> Complex[Array, "2 2 z s"]:
        """Â by first-order WKB."""
        return self.up + self.correction


def with_neighbours(altitude_km: Float[Array, " z"]) -> Float[Array, "3 z"]:
    """Each height, and one just above and one just below it."""
    return altitude_km + _SLOPE_STEP_KM * np.array([[0], [1], [-1]])


def terms_and_slopes(terms: Complex[Array, "term 3 z"], frequency_hz: Number) -> Complex[Array, "term 2*z"]:
    """From T's terms at heights `with_neighbours`, the terms at those heights and then those of dT/d(ikr)."""
    here, above, below = jnp.unstack(terms, axis=1)
    return jnp.concatenate(
        [here, (above - below) / (2j * _SLOPE_STEP_KM * WAVENUMBER_PER_KM_PER_HZ * frequency_hz)], 1
    )


def local_waves(
    t: Complex[Array, "4 4 *b"], slope: Complex[Array, "4 4 *b"], admittances: Complex[Array, "2 2 2 *b"]
) -> LocalWaves:
    """From T, dT/d(ikr), and the `pair_admittances`."""
    up, down = jnp.unstack(following(admittances, t), axis=2)
    return LocalWaves(up, down, transfer(t, up), wkb_correction(t, slope, up))


def wkb_admittance(
    guide: Waveguide,
    frequency_hz: Number,
    altitude_km: Float[Array, " z"],
    sine: Complex[Array, " s"],
    bearing_rad: Number = 0.0,
) -> Complex[Array, "2 2 z s"]:
    heights_km = with_neighbours(altitude_km)
    terms = t_terms(guide, reduced_at(guide, frequency_hz, heights_km), heights_km)
    basis = t_basis(sine, turning(bearing_rad))
    t, slope = jnp.split(t_at_sines(terms_and_slopes(terms, frequency_hz), basis), 2, axis=2)
    return local_waves(t, slope, pair_admittances(t, sine)).admittance
