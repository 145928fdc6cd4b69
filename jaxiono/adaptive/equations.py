"""The paper's equations for one plane wave, as they are written. A prime is d/dz, and z is in km.

Matrices have their two axes first, and then one for the sines.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.matrices import applied, identity_like, product, trace
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.booker import root_pairs
from jaxiono.waves.tmatrix import radius_ratio, reduced_at, t_matrix_of, turning

Matrix = Complex[Array, "2 2 s"]
Vector = Complex[Array, "4 s"]


class PlaneWave(NamedTuple):
    guide: Waveguide
    frequency_hz: Number
    bearing_rad: Number
    sine: Complex[Array, " s"]  # S₀, at the ground

    @property
    def ik(self) -> Complex[Array, ""]:
        return 1j * WAVENUMBER_PER_KM_PER_HZ * self.frequency_hz

    def medium_at(self, z: Float[Array, ""]) -> tuple[Complex[Array, "3 3 1"], Complex[Array, " s"]]:
        """The reduced permittivity, with x along the wave's own path, and the local sine."""
        reduced = reduced_at(self.guide, self.frequency_hz, jnp.reshape(z, 1)).reshape(9, 1)
        turned = applied(turning(self.bearing_rad)[..., None], reduced).reshape(3, 3, 1)
        return turned, radius_ratio(self.guide, z) * self.sine

    def t_at(self, z: Float[Array, ""]) -> Complex[Array, "4 4 s"]:
        """T, in Maxwell's equations (1): e′ = ik T e."""
        return t_matrix_of(*self.medium_at(z))


class Solutions(NamedTuple):
    """The solutions at one height, and how they are tied to those at a greater one.

    Above a source, 𝓗 = Â E. Under it, 𝓗 = Â E + 𝓗_s.
    """

    admittance: Matrix  # Â
    upward: Matrix  # W, in E above = W E here + X 𝓗_s above
    driven: Matrix  # X
    downward: Matrix  # V, in 𝓗_s here = V 𝓗_s above
    log_det: Complex[Array, " s"]  # −ln det W


def combined_system(ik: Number, t: Complex[Array, "4 4 s"], here: Solutions) -> Solutions:
    """The slopes of the solutions: Riccati's equation (2) for Â, and the combined system (5) for E."""
    b11, b12, b21, b22, a = t[:2, :2], t[:2, 2:], t[2:, :2], t[2:, 2:], here.admittance
    riccati = b21 + product(b22, a) - product(a, b11) - product(a, product(b12, a))
    of_electric = b11 + product(b12, a)  # E′ = ik (B₁₁ + B₁₂ Â) E + ik B₁₂ 𝓗_s
    of_driven = b22 - product(a, b12)  # 𝓗_s′ = ik (B₂₂ − Â B₁₂) 𝓗_s
    return Solutions(
        admittance=ik * riccati,
        upward=-ik * product(here.upward, of_electric),
        driven=-ik * product(here.upward, product(b12, here.downward)),
        downward=ik * product(of_driven, here.downward),
        log_det=ik * trace(of_electric),
    )


def _penetrating(wave: PlaneWave, z: Float[Array, ""]) -> tuple[Array, Array, Array]:
    """The less damped upgoing root q, the projector P on its wave, and (T − q)⁻¹ on the other three."""
    t = wave.t_at(z)
    one, ((up_sum, down_sum), (up_product, down_product)) = identity_like(t), root_pairs(t, wave.sine)
    # The small term keeps numbers finite where the two upgoing roots coincide, and no wave penetrates.
    split = 1j * jnp.sqrt(up_product - up_sum**2 / 4 + 1e-20)
    q, damped = up_sum / 2 - split, up_sum / 2 + split

    # The other three roots are those of p(x) = x³ + a x² + b x + c. Then P = p(T)/p(q).
    a, b, c = -down_sum - damped, down_product + damped * down_sum, -damped * down_product
    p_of_q = -2 * split * (q**2 - down_sum * q + down_product)
    t_squared = product(t, t)
    projector = (product(t_squared, t + a * one) + b * t + c * one) / p_of_q
    return q, projector, -(t_squared + (q + a) * t + (q**2 + a * q + b) * one) / p_of_q


class Whistler(NamedTuple):
    """Above H₁ the field is e = R exp(G) times a constant (7), which is L·e at H₁."""

    right: Vector  # R, with the little of the other waves that it drags along
    left: Vector  # L
    slope: Complex[Array, " s"]  # G′


def whistler_at(wave: PlaneWave, z: Float[Array, ""], u: Vector, v: Vector) -> Whistler:
    """The eigenvectors are R = P u/√c and L = v P/√c, with c = v P u. Any fixed u and v would do.

    With u electric and v magnetic, R carries the familiar 1/√n, and little is left for the self-coupling.
    """
    (q, p, resolvent), (_, p_prime, _) = jax.jvp(lambda z: _penetrating(wave, z), (z,), (jnp.ones_like(z),))
    right, left = applied(p, u), applied(p.swapaxes(0, 1), v)
    c = (v * right).sum(0)
    dragged = applied(resolvent, applied(p_prime, right)) / wave.ik
    self_coupling = (left * applied(p_prime, u - 2 * dragged) - v * applied(p_prime, right)).sum(0) / (2 * c)
    return Whistler((right + dragged) / jnp.sqrt(c), left / jnp.sqrt(c), wave.ik * q - self_coupling)


def polarisation_at(wave: PlaneWave, z: Float[Array, ""]) -> tuple[Vector, Vector]:
    """A u and a v that suit the wave at this height. They make c = 1 there, far from the cut of √c."""
    p = _penetrating(*held_constant((wave, z)))[1]
    any_field, electric = np.array([[1], [0.37 + 0.21j], [0], [0]]), np.arange(4)[:, None] < 2
    u = applied(p, any_field) * electric
    magnetic = applied(p, u) * ~electric
    return u, magnetic.conj() / (jnp.abs(magnetic) ** 2).sum(0)
