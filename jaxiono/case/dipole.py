"""The source, and its currents J and M."""

from typing import Literal

import equinox as eqx
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.medium.constants import MAX_ALTITUDE_KM, VACUUM_IMPEDANCE, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.numbers import (
    Number,
    as_leaf,
    require_between,
    require_finite,
    require_non_negative,
    require_positive,
    require_that,
)
from jaxiono.numerics.tracing import held_constant, xp


class Dipole(eqx.Module):
    """A short antenna, a small loop or a patch of current. Give either `moment` or `power_w`.

    Args:
        kind: "electric" or "magnetic".
        direction: on the axes (along, left, up) of bearing 0. Its length is ignored.
        altitude_km: its height, from 0 to 1000 km. In the plasma, give `moment`.
        moment: the peak moment, in A·m (electric) or A·m² (magnetic).
        power_w: stands for the moment that radiates this power from perfect ground, in the dipole's best
            direction: √(6πP/Z₀)/k for an antenna, and that over k for a loop.
        width_km: spreads the moment over a level Gaussian patch, exp(−ρ²/2w²), as HF heating does.
    """

    kind: Literal["electric", "magnetic"] = eqx.field(static=True, default="electric")
    direction: Number = eqx.field(converter=as_leaf, default=(0.0, 0.0, 1.0))
    altitude_km: Number = eqx.field(converter=as_leaf, default=0.0)
    moment: Number | None = eqx.field(converter=as_leaf, default=None)
    power_w: Number | None = eqx.field(converter=as_leaf, default=None)
    width_km: Number = eqx.field(converter=as_leaf, default=0.0)

    def __check_init__(self) -> None:
        if self.kind not in ("electric", "magnetic"):
            raise ValueError(f'kind must be "electric" or "magnetic", not {self.kind!r}')
        if (self.moment is None) == (self.power_w is None):
            raise ValueError("a dipole needs either moment or power_w, and not both")
        if self.direction.shape[-1:] != (3,):
            raise ValueError("direction must have three components: along, left, up")
        require_finite("direction", self.direction)
        require_that(lambda x: np.any(x, axis=-1), self.direction, "direction must not be zero")
        require_between("the source's altitude_km", self.altitude_km, 0, MAX_ALTITUDE_KM)
        require_finite("moment", self.moment)
        require_positive("power_w", self.power_w)
        require_non_negative("width_km", self.width_km)


def turned(vector: Complex[Array, "n ..."], angle_rad: Number) -> Complex[Array, "n ..."]:
    """A vector's two or three components on axes turned counter-clockwise about the vertical."""
    x, y, *z = vector
    cos, sin = xp.cos(angle_rad), xp.sin(angle_rad)
    return xp.stack(xp.broadcast_arrays(cos * x + sin * y, cos * y - sin * x, *z))


def both_turned(field: Complex[Array, "6 ..."], angle_rad: Number) -> Complex[Array, "6 ..."]:
    return xp.concatenate([turned(field[:3], angle_rad), turned(field[3:], angle_rad)])


@staged
def currents(source: Dipole, frequency_hz: Number) -> Complex[Array, "2 3"]:
    """J = Z₀ × current moment and M = −ikZ₀ × loop moment, in V·m."""
    wavenumber_per_m = 1e-3 * WAVENUMBER_PER_KM_PER_HZ * frequency_hz
    if source.moment is None:
        strength = xp.sqrt(6 * xp.pi * VACUUM_IMPEDANCE * xp.asarray(source.power_w)) / wavenumber_per_m
    else:
        strength = VACUUM_IMPEDANCE * source.moment * (1 if source.kind == "electric" else wavenumber_per_m)
    vector = strength * source.direction / xp.linalg.norm(source.direction)
    return xp.array([1, 0] if source.kind == "electric" else [0, -1j], complex)[:, None] * vector


def share_not_vertical(current: Complex[Array, "2 3"]) -> Float[Array, ""]:
    """The share of a source that is no vertical electric current."""
    strengths = squared_magnitude(held_constant(current)).ravel()
    return xp.sqrt(strengths @ (np.arange(6) != 2) / (strengths.sum() + 1e-300))
