"""A gradual join: the mean of sharp joins at every place along a ramp of the length L.

To first order in the change, that is the field of a medium which changes evenly. A sharp join throws the
field into steep modes, which leak upward most. On a ramp those waves cancel, so a few ramps do the work of
many steps. With the conversion C, the orders ν before and ν′ after, and ξ from the ramp's start,

    c′_n(ξ) = Σ_m C_nm c_m (exp(iν_m ξ) − exp(iν′_n ξ)) / (i (ν_m − ν′_n) L)

while the modes from before go on with the weight 1 − ξ/L. No mode needs a label, so they may cross.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxiono.numerics.arithmetic import phasor, reciprocal, squared_magnitude
from jaxiono.numerics.bessel import hankel
from jaxiono.numerics.interpolation import dots
from jaxiono.numerics.numbers import Number

# Within a ramp the new modes lose this many nepers more, which keeps 0/0 out where ν′ = ν.
EXTRA_LOSS = 1e-5
_SAME_PHASE_RAD = 1e-3


class Ramp(NamedTuple):
    """The amplitudes within it, whose phases count from its start."""

    arrived: Complex[Array, " m"]  # c_m
    forced: Complex[Array, "m z 6"]  # the sum of the new modes' profiles that goes at the old order m
    free: Complex[Array, " n"]  # of the new mode n, at its own order


def across_ramp(
    conversion: Complex[Array, "n m"],
    arrived: Complex[Array, " m"],
    orders: Complex[Array, "2 m"],
    profile: Complex[Array, "n z 6"],
    middle_rad: Number,
    length_rad: Number,
) -> tuple[Complex[Array, " n"], Ramp]:
    """The amplitudes at its end, and those within it. `orders` are ν and ν′. A sharp join has no length."""
    spread_before, spread_after = hankel(orders, middle_rad, np.zeros((2, 1), complex))
    sent, (before, after) = conversion * arrived, phasor(orders * length_rad)
    apart = 1j * (orders[0] - orders[1, :, None]) * length_rad
    is_same = squared_magnitude(apart) < _SAME_PHASE_RAD**2
    mean = (before - after[:, None]) * reciprocal(jnp.where(is_same, 1, apart))
    mean = jnp.where(is_same, (before + after[:, None]) / 2, mean)
    forced = sent * reciprocal(apart + EXTRA_LOSS)
    at_end, free = (jnp.stack([sent * mean, -forced]) * spread_before).sum(-1) / spread_after
    return at_end, Ramp(
        arrived, dots(forced.T, profile.reshape(len(profile), -1).T).reshape(profile.shape), free
    )
