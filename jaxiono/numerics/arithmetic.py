"""Arithmetic in the forms that XLA compiles and runs well."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxiono.numerics.tracing import xp

# Taylor's coefficients of cos x and of (sin x)/x, in falling powers of x².
_COSINE_AND_SINE = ((-1.0) ** (np.arange(20) // 2) / np.cumprod(np.r_[1.0, 1:20])).reshape(10, 2)[::-1].T


def squared_magnitude(z: Complex[Array, "*b"]) -> Float[Array, "*b"]:
    return z.real**2 + z.imag**2


def magnitude(z: Complex[Array, "*b"]) -> Float[Array, "*b"]:
    """|z| under 1e150, without the branches of `jnp.abs`. It has no derivative at zero."""
    return jnp.sqrt(squared_magnitude(z))


def either(condition: Array, z: ArrayLike, otherwise: ArrayLike) -> Complex[Array, "*b"]:
    """`jnp.where` for complex numbers, part by part. A choice between whole ones is not vectorised."""
    return jax.lax.complex(*(jnp.where(condition, part(z), part(otherwise)) for part in (jnp.real, jnp.imag)))


def smooth_step(x: Float[Array, "*b"]) -> Float[Array, "*b"]:
    """0 below x = 0 and 1 above x = 1, with a continuous slope."""
    x = xp.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def reciprocal(z: Complex[Array, "*b"]) -> Complex[Array, "*b"]:
    """1/z for 1e-150 < |z| < 1e150, without the general division's branches."""
    scale = 1 / squared_magnitude(z)
    return jax.lax.complex(z.real * scale, -z.imag * scale)


def logarithm(z: Complex[Array, "*b"]) -> Complex[Array, "*b"]:
    """The principal value for 1e-150 < |z| < 1e150, in half the kernels of `jnp.log`."""
    return jax.lax.complex(jnp.log(squared_magnitude(z)) / 2, jnp.arctan2(z.imag, z.real))


@jax.custom_jvp
def square_root(z: Complex[Array, "*b"]) -> Complex[Array, "*b"]:
    """The principal root for |z| < 1e150, in half the kernels of `jnp.sqrt`."""
    large = jnp.sqrt((jnp.sqrt(squared_magnitude(z)) + jnp.abs(z.real)) / 2)
    # If z is mere rounding, XLA's copies of it may differ, and this would divide one by another that is zero.
    small = jnp.clip(z.imag / (2 * large + 1e-300), -large, large)
    rotated = jax.lax.complex(jnp.abs(small), jnp.where(z.imag < 0, -large, large))
    return either(z.real >= 0, jax.lax.complex(large, small), rotated)


@square_root.defjvp
def _square_root_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    root = square_root(primals[0])
    return root, tangents[0] / (2 * root)


@jax.custom_jvp
def phasor(z: Complex[Array, "*b"]) -> Complex[Array, "*b"]:
    """exp(iz), to 1e-14 + 1e-16 |z|. XLA's sine and cosine are not vectorised, and take ten times as long."""
    turns = z.real / (2 * np.pi)
    x = np.pi * (turns - jnp.round(turns))
    cos, sin = (jnp.polyval(series, x * x, unroll=len(series)) for series in _COSINE_AND_SINE)
    size = jnp.exp(-z.imag)
    return jax.lax.complex(size * (2 * cos * cos - 1), 2 * size * x * sin * cos)


@phasor.defjvp
def _phasor_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    value = phasor(primals[0])
    return value, 1j * value * tangents[0]


_SMALL = 600
_stored = Primitive("stored")


def stored(x: Array) -> Array:
    """x, computed once, and likewise its derivative.

    XLA copies cheap arithmetic into every consumer, even one that reads each element many times, which can
    cost tenfold.
    """
    return _stored.bind(jnp.asarray(x))


def _as_a_sum(x: Array) -> Array:
    """XLA never copies a sum."""
    if x.size <= _SMALL:  # A pad lets divisions and roots join this kernel: sooner compiled, but slower.
        return jnp.pad(x[None], [(0, 1)] + [(0, 0)] * x.ndim).sum(0)
    return jnp.where(np.array([True, False]).reshape(2, *(1,) * x.ndim), x, 0).sum(0)


_stored.def_impl(lambda x: x)
_stored.def_abstract_eval(lambda x: x)
mlir.register_lowering(_stored, mlir.lower_fun(_as_a_sum, multiple_results=False))
ad.deflinear2(_stored, lambda cotangent, _: [stored(cotangent)])
batching.defvectorized(_stored)
