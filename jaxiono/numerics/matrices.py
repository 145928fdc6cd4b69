"""Small matrices, held with their two axes first and the batch after.

Written out as array arithmetic they run several times faster than `matmul` and `solve`, and need no LAPACK.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.numerics.arithmetic import either, reciprocal, squared_magnitude, stored
from jaxiono.numerics.derivatives import differentiated_by


def product(a: Complex[Array, "i j *#b"], b: Complex[Array, "j k *#b"]) -> Complex[Array, "i k *b"]:
    return (a[:, :, None] * b[None]).sum(1)


def applied(
    a: Complex[Array, "i j *#b"], vector: Complex[Array | np.ndarray, "j *#b"]
) -> Complex[Array, "i *b"]:
    return (a * vector[None]).sum(1)


def commutator(a: Complex[Array, "i i *#b"], b: Complex[Array, "i i *#b"]) -> Complex[Array, "i i *b"]:
    return (a[:, :, None] * b[None] - b[:, :, None] * a[None]).sum(1)


def identity_like(a: Complex[Array, "i i *b"]) -> Float[np.ndarray, "i i *#b"]:
    return np.eye(len(a)).reshape(a.shape[:2] + (1,) * (a.ndim - 2))


def entries(a: Complex[Array, "i j *b"]) -> tuple[Complex[Array, "*b"], ...]:
    """Row by row, and all at once, since in reverse mode each slice would cost a whole matrix."""
    return jnp.unstack(a.reshape(a.shape[0] * a.shape[1], *a.shape[2:]))


def trace(a: Complex[Array, "2 2 *b"]) -> Complex[Array, "*b"]:
    xx, _, _, yy = entries(a)
    return xx + yy


def trace_of_product(a: Complex[Array, "i j *#b"], b: Complex[Array, "j i *#b"]) -> Complex[Array, "*b"]:
    return (a * b.swapaxes(0, 1)).sum((0, 1))


def determinant(a: Complex[Array, "2 2 *b"]) -> Complex[Array, "*b"]:
    xx, xy, yx, yy = entries(a)
    return xx * yy - xy * yx


def adjugate(a: Complex[Array, "2 2 *b"]) -> Complex[Array, "2 2 *b"]:
    sign = 2 * identity_like(a) - 1
    return sign * a[::-1, ::-1].swapaxes(0, 1)


def inverse(a: Complex[Array, "2 2 *b"]) -> Complex[Array, "2 2 *b"]:
    return adjugate(a) / stored(determinant(a))


def exponential(a: Complex[Array, "i i *b"]) -> Complex[Array, "i i *b"]:
    """exp(a) to 1e-7 for eigenvalues up to 3: Taylor's series of a/4 to the ninth power, squared twice."""
    square = product(a, a)
    cube = product(square, a)
    coefficient = 1 / np.cumprod(np.r_[1.0, 4 * np.arange(1, 10)])

    def three_terms(power: int) -> Complex[Array, "i i *b"]:
        return (
            coefficient[power] * identity_like(a)
            + coefficient[power + 1] * a
            + coefficient[power + 2] * square
        )

    series = three_terms(3) + product(cube, stored(three_terms(6) + coefficient[9] * cube))
    series = stored(three_terms(0) + product(cube, stored(series)))
    half = product(series, series)
    return product(half, half)


@differentiated_by(lambda value, *_: lambda _, a: -value @ a @ value)
def inverse_of_first(count: Int[Array, ""], a: Complex[Array, "n n"]) -> Complex[Array, "n n"]:
    """Of one matrix that is the identity past its first `count` rows and columns, by Gauss and Jordan."""
    rows = np.arange(len(a))[:, None]

    def eliminate(k: Array, both: Array) -> Array:
        best = jnp.where(rows[:, 0] >= k, squared_magnitude(both[:, k]), -1).argmax()
        pivot_row = stored(both[best] * reciprocal(both[best, k]))
        swapped = either(rows == best, both[k], both)
        return either(rows == k, pivot_row, swapped - swapped[:, k, None] * pivot_row)

    return jax.lax.fori_loop(0, count, eliminate, jnp.hstack([a, np.eye(len(a))]))[:, len(a) :]
