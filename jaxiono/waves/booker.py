"""The four characteristic waves of a uniform medium, as an upgoing and a downgoing pair.

Working with pairs, not single roots, keeps everything smooth where two upgoing roots coincide.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxiono.numerics.arithmetic import either, square_root, squared_magnitude, stored
from jaxiono.numerics.derivatives import differentiated_by
from jaxiono.numerics.matrices import adjugate, entries, identity_like, inverse, product, trace


class Pairs(NamedTuple):
    """The sum and product of the two upgoing roots (index 0) and of the two downgoing ones (index 1)."""

    total: Complex[Array, "2 *b"]
    product: Complex[Array, "2 *b"]


def _quartic(t: Complex[Array, "4 4 *b"]) -> tuple[Complex[Array, "*b"], ...]:
    """The mean root m, and (a, b, c) of the Booker quartic y⁴ + a y² + b y + c in y = q − m."""
    t00, t01, _, t03, *_, t20, t21, _, t23, t30, t31, _, t33 = entries(t)
    total, minor = t00 + t33, t00 * t33 - t03 * t30
    second = minor + t21
    first = t20 * t01 + t23 * t31 - total * t21
    constant = minor * t21 - t20 * (t01 * t33 - t03 * t31) - t23 * (t00 * t31 - t01 * t30)
    m = total / 4
    a = second - 6 * m * m
    b = first + 2 * m * (second - 4 * m * m)
    c = constant + m * (first + m * (second - 3 * m * m))
    return m, stored(a), stored(b), stored(c)


def _upgoing_sum(
    a: Complex[Array, "*b"], b: Complex[Array, "*b"], c: Complex[Array, "*b"], sine: Complex[Array, "*#b"]
) -> Complex[Array, "*b"]:
    """The six sums of two roots are the square roots of the resolvent cubic's three. Pick the upgoing one."""
    p, q = (a * a + 12 * c) / 9, (2 * a * a * a - 72 * a * c + 27 * b * b) / 54
    root = square_root(q * q - p * p * p)
    cube = q + either((q.conj() * root).real >= 0, root, -root)
    term = cube ** (1 / 3) * np.exp(2j * np.pi * np.arange(3) / 3).reshape(3, *(1,) * a.ndim)
    sums = stored(square_root(stored(term + p / term - a * (2 / 3))))
    # At a real sine, upgoing waves decay upward. Off the real axis a barely damped wave may grow, so its
    # direction of travel counts too.
    score = sums.imag + sums.real * jnp.minimum(1e-9 + 1e3 * jnp.abs(sine.imag), 0.25)
    # In thin plasma two sums are zero, and rounding leaves them at 1e-4 in any direction.
    size = squared_magnitude(sums)
    sums, score = sums * jnp.sign(score), jnp.abs(score) * (size > 1e-6 * size.sum(0))
    best = either(score[0] >= score[1], sums[0], sums[1])
    return stored(either(score[2] > jnp.maximum(score[0], score[1]), sums[2], best))


def root_pairs(t: Complex[Array, "4 4 *b"], sine: Complex[Array, "*#b"]) -> Pairs:
    """Factor the Booker quartic into an upgoing and a downgoing quadratic, by Ferrari's method."""
    mean, a, b, c = _quartic(t)
    u = _upgoing_sum(*jax.lax.stop_gradient((a, b, c, sine)))
    for _ in range(2):  # Newton's steps restore lost digits, and carry the first and second derivatives
        square = u * u
        residual = square * ((square + a) ** 2 - 4 * c) - b * b
        u = u - residual / (2 * u * ((square + a) * (3 * square + a) - 4 * c))
    sums = u * np.array([1, -1]).reshape(2, *(1,) * u.ndim)
    return Pairs(stored(sums + 2 * mean), stored((a + u * u + b / sums + 2 * mean * (sums + mean)) * 0.5))


def pair_admittances(t: Complex[Array, "4 4 *b"], sine: Complex[Array, "*#b"]) -> Complex[Array, "2 2 2 *b"]:
    """The admittances of the upgoing and downgoing pairs, along the third axis. See `following`.

    T² − (sum) T + (product) annihilates a pair, and its top two rows relate 𝓗 to E.
    """
    t, sine = jax.lax.stop_gradient((t, sine))
    pairs = root_pairs(t, sine)
    rows = product(t[:2], t)[:, :, None] - pairs.total * t[:2, :, None]
    rows = stored(rows + pairs.product * np.eye(2, 4).reshape(2, 4, *(1,) * pairs.product.ndim))
    return product(inverse(rows[:, 2:]), -rows[:, :2])


def _nearby_admittances(admittances: Array, _: Array, t: Array) -> Callable[[Array, Array], Array]:
    solve = _riccati_solver(t[:, :, None], admittances)
    return lambda _, nearby_t: solve(_riccati_change(nearby_t[:, :, None], admittances))


@differentiated_by(_nearby_admittances)
def following(
    admittances: Complex[Array, "2 2 2 *b"], t: Complex[Array, "4 4 *b"]
) -> Complex[Array, "2 2 2 *b"]:
    """The `pair_admittances` of T, with their derivative, which keeps Riccati's equation at rest."""
    return admittances


def transfer(t: Complex[Array, "4 4 *b"], admittance: Complex[Array, "2 2 *b"]) -> Complex[Array, "2 2 *b"]:
    """B₁₁ + B₁₂ Â, which carries (E_x, E_y) upward."""
    return t[:2, :2] + product(t[:2, 2:], admittance)


def _riccati_change(
    t_change: Complex[Array, "4 4 *b"], admittance: Complex[Array, "2 2 *b"]
) -> Complex[Array, "2 2 *b"]:
    """−δ(B₂₁ + B₂₂ Â − Â B₁₁ − Â B₁₂ Â) at a fixed Â."""
    on_electric, on_magnetic = jnp.split(t_change, 2, axis=1)
    of_electric, of_magnetic = jnp.split(on_electric + product(on_magnetic, admittance), 2)
    return product(admittance, of_electric) - of_magnetic


def _riccati_solver(
    t: Complex[Array, "4 4 *b"], admittance: Complex[Array, "2 2 *b"]
) -> Callable[[Array], Array]:
    """L⁻¹, where L(X) = (B₂₂ − Â B₁₂) X − X (B₁₁ + B₁₂ Â) is the Riccati equation's derivative in Â."""
    up = transfer(t, admittance)
    down = t[2:, 2:] - product(admittance, t[:2, 2:])
    shifted = stored(down - trace(up) * identity_like(down))
    resultant = inverse(stored(product(down, shifted) + product(up, adjugate(up))))
    return lambda right: product(resultant, product(shifted, right) + product(right, up))


def wkb_correction(
    t: Complex[Array, "4 4 *b"], slope: Complex[Array, "4 4 *b"], admittance: Complex[Array, "2 2 *b"]
) -> Complex[Array, "2 2 *b"]:
    """Â₁ = L⁻¹(dÂ₀/d(ikr)), the first-order term of the upgoing pair's admittance. `slope` is dT/d(ikr)."""
    solve = _riccati_solver(t, admittance)
    return solve(solve(_riccati_change(slope, admittance)))
