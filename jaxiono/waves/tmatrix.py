"""Maxwell's equations for one plane wave (1): de/d(kr) = i T e, with e = r (E_x, E_y, 𝓗_x, 𝓗_y)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.medium.permittivity import ground_permittivity, plasma_permittivity
from jaxiono.medium.waveguide import Ground, Waveguide
from jaxiono.numerics.arithmetic import square_root, stored
from jaxiono.numerics.interpolation import interpolate, packed, packed_basis, unpacked
from jaxiono.numerics.matrices import applied
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import xp


def t_matrix_of(reduced: Complex[Array | np.ndarray, "3 3 *#b"], s: Number) -> Complex[Array, "4 4 *b"]:
    """T for the local sine S, from the entries of `reduced_permittivity`."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, minus_one_over_zz) = reduced
    rows = [
        [-s * zx, -s * zy,   0,  1 + s**2 * minus_one_over_zz],
        [0,       0,         -1, 0],
        [-yx,     s**2 - yy, 0,  s * yz],
        [xx,      xy,        0,  -s * xz],
    ]  # fmt: skip
    entries = xp.broadcast_arrays(*(entry for row in rows for entry in row))
    return xp.stack(entries).reshape(4, 4, *entries[0].shape)


# For speed, T is also kept as a sum of terms, each a function of height times a power of S. They are the nine
# entries of the reduced permittivity, then S² alone and 1 alone. _PLACES says where in T each one stands.
_POWERS = np.array([0, 0, 1, 0, 0, 1, 1, 1, 2, 2, 0])
with jax.core.eval_context():
    _AT_UNIT_TERMS = t_matrix_of(np.eye(9, 11).reshape(3, 3, 11), 1.0 * (np.arange(11) < 10))
_PLACES = _AT_UNIT_TERMS - np.c_[_AT_UNIT_TERMS[..., [9] * 9], _AT_UNIT_TERMS[..., 10:], np.zeros((4, 4, 1))]


def radius_ratio(guide: Waveguide, altitude_km: Number) -> Float[Array, "..."]:
    """a/r, which turns the sine at the ground into the local one."""
    return 1 / (1 + xp.asarray(altitude_km) / guide.earth_radius_km)


def reduced_permittivity(eps: Complex[Array, "3 3 *z"]) -> Complex[Array, "3 3 *z"]:
    """ε with E_z eliminated. With σ_ij = ε_ij ε_zz − ε_iz ε_zj, it is 1/ε_zz times

    | σ_xx  σ_xy  ε_xz |
    | σ_yx  σ_yy  ε_yz |
    | ε_zx  ε_zy  −1   |
    """
    horizontal = (np.arange(3) < 2).reshape(3, *(1,) * (eps.ndim - 2))
    column, row = jnp.where(horizontal, eps[:, 2], -1), jnp.where(horizontal, eps[2], -1)
    return eps * (horizontal[:, None] & horizontal) - column[:, None] * (row * (1 / eps[2, 2]))


def t_at(
    guide: Waveguide, frequency_hz: Number, altitude_km: Float[Array, "*z"], sine: Complex[Array, " s"]
) -> Complex[Array, "4 4 *z s"]:
    """From the sines at the ground."""
    local_sine = radius_ratio(guide, altitude_km)[..., None] * sine
    return t_matrix_of(reduced_at(guide, frequency_hz, altitude_km)[..., None], local_sine)


def reduced_at(
    guide: Waveguide, frequency_hz: Number, altitude_km: Float[Array, "*z"]
) -> Complex[Array, "3 3 *z"]:
    return reduced_permittivity(stored(plasma_permittivity(guide, frequency_hz, altitude_km)))


def of_adjoint_guide(eps: Complex[Array, "3 3 *z"]) -> Complex[Array, "3 3 *z"]:
    """ε, reduced or not, at the azimuth 180° − A: transposed, with x reversed."""
    sign = np.array([-1, 1, 1]).reshape(3, *(1,) * (eps.ndim - 2))
    return eps.swapaxes(0, 1) * (sign[:, None] * sign)


def t_terms(
    guide: Waveguide, reduced: Complex[Array, "3 3 *z"], altitude_km: Float[Array, "*z"]
) -> Complex[Array, "term *z"]:
    """The functions of height in T, in the order of _POWERS. They serve every sine."""
    terms = jnp.pad(
        reduced.reshape(9, *altitude_km.shape), [(0, 2)] + [(0, 0)] * altitude_km.ndim, constant_values=1
    )
    ratio, power = radius_ratio(guide, altitude_km), _POWERS.reshape(-1, *(1,) * altitude_km.ndim)
    return stored(terms * jnp.where(power > 0, ratio, 1) * jnp.where(power > 1, ratio, 1))


def turning(bearing_rad: Number) -> Float[Array, "9 9"]:
    """From the entries of ε, reduced or not, to those that a wave at this bearing sees."""
    cos, sin = jnp.cos(bearing_rad), jnp.sin(bearing_rad)
    rotation = (
        cos * np.diag([1, 1, 0]) + sin * np.array([[0, -1, 0], [1, 0, 0], [0, 0, 0]]) + np.diag([0, 0, 1])
    )
    return (rotation[:, None, :, None] * rotation[:, None]).reshape(9, 9)


def t_basis(
    sine: Complex[Array, " s"], turn: Float[Array, "9 9"] | None = None
) -> Float[Array, "2*term 32*s"]:
    """What each of the `t_terms` adds to each entry of T at each sine, packed. `turn` is from `turning`."""
    places = _PLACES if turn is None else jnp.concatenate([_PLACES[..., :9] @ turn, _PLACES[..., 9:]], -1)
    power = jnp.where(_POWERS[:, None] > 0, sine, 1) * jnp.where(_POWERS[:, None] > 1, sine, 1)
    return packed_basis((places.reshape(16, -1).T[..., None] * power[:, None]).reshape(len(_POWERS), -1))


def t_at_sines(
    terms: Complex[Array, "term *z"], basis: Float[Array, "2*term 32*s"]
) -> Complex[Array, "4 4 *z s"]:
    """T, or any average of it, from the like average of its terms."""
    t = unpacked(interpolate(packed(jnp.moveaxis(terms, 0, -1)), basis))
    return stored(jnp.moveaxis(t.reshape(*terms.shape[1:], 4, 4, -1), (-3, -2), (0, 1)))


def t_of_adjoint_guide(t: Complex[Array, "4 4 *b"]) -> Complex[Array, "4 4 *b"]:
    """T at the azimuth 180° − A. It follows from `as_row`."""
    sign = np.array([1, 1, -1, -1]).reshape(4, *(1,) * (t.ndim - 2))
    return t[::-1, ::-1].swapaxes(0, 1) * (-sign[:, None] * sign)


def six_components(
    reduced: Complex[Array, "3 3 *#b"], local_sine: Complex[Array, "*#b"], e: Complex[Array, "4 *b"]
) -> Complex[Array, "6 *b"]:
    """(E, 𝓗) from e, with E_z = −(ε_zx E_x + ε_zy E_y + S 𝓗_y)/ε_zz and 𝓗_z = S E_y."""
    ex, ey, hx, hy = jnp.unstack(e)
    ez = reduced[2, 2] * local_sine * hy - reduced[2, 0] * ex - reduced[2, 1] * ey
    return jnp.stack([ex, ey, ez, hx, hy, local_sine * ey])


def t_times(
    reduced: Complex[Array, "3 3 *#b"], local_sine: Complex[Array, "*#b"], e: Complex[Array, "4 *b"]
) -> Complex[Array, "4 *b"]:
    """T e, from Maxwell's equations themselves. For one vector that is far cheaper than forming T."""
    ex, ey, hx, hy = jnp.unstack(e)
    # The horizontal parts of ε E, and −E_z
    dx, dy, minus_ez = applied(reduced, stored(jnp.stack([ex, ey, -local_sine * hy])))
    return jnp.stack([hy - local_sine * minus_ez, -hx, local_sine**2 * ey - dy, dx])


def as_row(adjoint: Complex[Array, "4 *b"]) -> Complex[Array, "4 *b"]:
    """w = (𝓗̃_y, 𝓗̃_x, −Ẽ_y, −Ẽ_x) for a solution ẽ in the adjoint guide. w·e is the same at all heights."""
    return adjoint[::-1] * np.array([1, 1, -1, -1]).reshape(4, *(1,) * (adjoint.ndim - 1))


def ground_impedance(
    ground: Ground, frequency_hz: Number, sine: Complex[Array, " s"]
) -> Complex[Array, "2 2 s"]:
    """Z such that (E_x, E_y) + Z (𝓗_x, 𝓗_y) = 0 on the ground: [[0, δ_e], [−δ_m, 0]]."""
    eps = ground_permittivity(ground, frequency_hz)
    vertical = square_root(eps - sine**2)
    return (
        np.array([[0, 1], [0, 0]])[..., None] * (vertical / eps)
        - np.array([[0, 0], [1, 0]])[..., None] / vertical
    )
