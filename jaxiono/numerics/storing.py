"""A hint to the compiler that an array is to be computed once."""

import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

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
