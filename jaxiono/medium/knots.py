"""Free-form changes on knots, and a profile that is reshaped by them."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxiono.medium.priors import Unknown, matern_prior
from jaxiono.medium.profiles import Profile, sample
from jaxiono.numerics.lookup import linear
from jaxiono.numerics.numbers import Number, as_leaf, require_finite, require_rising
from jaxiono.numerics.tracing import xp


def check_knots(**columns: Number) -> None:
    """The first column is the knots' positions, and the others have a value at each."""
    (position, knots), *others = columns.items()
    if knots.ndim != 1 or len(knots) < 2:
        raise ValueError("there must be a row of at least two knots")
    for name, values in others:
        if values.shape != knots.shape:
            raise ValueError(f"{name} needs one value for each of the {len(knots)} knots")
        require_finite(name, values)
    require_finite(f"a knot's {position}", knots)
    require_rising(knots, f"the knots' {position} must rise")


def knot_edges(knots: Number) -> Float[Array, " knots+2"]:
    """The knots, and one more a spacing beyond each end."""
    return xp.pad(knots, 1, "reflect", reflect_type="odd")


def between_knots(x: Float[ArrayLike, "*x"], knots: Number, values: Number) -> Float[Array, "*x"]:
    """Linear between knots, and zero from one spacing beyond the end knots on."""
    edges = knot_edges(knots)
    return linear(jnp.clip(x, edges[0], edges[-1]), edges, jnp.pad(values, 1))


class KnotProfile(eqx.Module):
    """base(h) · exp(r(h)), with r linear between knots and zero from one spacing beyond the end knots on.

    Args:
        base: any profile, of density or of collisions.
        altitude_km: the knots, rising.
        log_ratio: r at each knot. By default zero.
    """

    base: Profile
    altitude_km: Number
    log_ratio: Number

    def __init__(self, base: Profile, altitude_km: Number, log_ratio: Number | None = None) -> None:
        self.base = base
        self.altitude_km = as_leaf(altitude_km)
        self.log_ratio = as_leaf(np.zeros(self.altitude_km.shape) if log_ratio is None else log_ratio)

    def __check_init__(self) -> None:
        check_knots(altitude_km=self.altitude_km, log_ratio=self.log_ratio)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        log_ratio = between_knots(altitude_km, self.altitude_km, self.log_ratio)
        return sample(self.base, altitude_km) * jnp.exp(log_ratio)

    def smoothness_prior(self, sigma: float = 1.0, correlation_km: float = 5.0) -> Unknown:
        """A prior for `log_ratio`: a Matérn-3/2 Gaussian process about zero.

        Args:
            sigma: how far ln(profile/base) is expected to stray.
            correlation_km: over what height it is expected to change.
        """
        return matern_prior(self.altitude_km, sigma, correlation_km)
