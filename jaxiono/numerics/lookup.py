"""Look-ups in sorted arrays. `jnp.interp` hides a loop, which takes long to compile and cannot be fused."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from jaxiono.numerics.devices import on_accelerator
from jaxiono.numerics.tracing import is_traced, under_trace

_FIRST_TRIALS, _LATER_TRIALS, _FEW_ROWS = 32, 16, 32


def interval(edges: Float[ArrayLike, " n"], x: Float[ArrayLike, "*x"]) -> Int[Array, "*x"]:
    """The i with edges[i] ≤ x < edges[i + 1]. The first and last intervals reach outward without end."""
    if not under_trace():
        return np.searchsorted(np.asarray(edges)[1:-1], x, "right")  # type: ignore[return-value]
    x, last = jnp.asarray(x)[..., None], jnp.shape(edges)[0] - 2
    # The first round needs no look-ups, so it is the widest.
    stride = math.ceil((last + 1) / _FIRST_TRIALS)
    index = stride * (jnp.asarray(edges)[stride : last + 1 : stride] <= x).sum(-1, dtype=jnp.int32)
    while (span := stride) > 1:
        stride = math.ceil(span / _LATER_TRIALS)
        trials = index[..., None] + np.arange(stride, span, stride, dtype=np.int32)
        passed = (trials <= last) & (pick(edges, jnp.minimum(trials, last)) <= x)
        index += stride * passed.sum(-1, dtype=jnp.int32)
    return index


def taken(values: Any, index: Any) -> Any:
    """values[index]. On an accelerator it goes by real and imaginary parts, since its gradient is a `put`."""
    if is_traced(values) and on_accelerator() and jnp.iscomplexobj(values):
        return jax.lax.complex(values.real[index], values.imag[index])
    return values[index]


def pick(values: ArrayLike, index: Int[Array, "*x"]) -> Array:
    """values[index] for an index known to be in range."""
    if isinstance(values, np.ndarray) and isinstance(index, np.ndarray | np.integer):
        return values[index]
    if on_accelerator() and jnp.iscomplexobj(values):
        return taken(jnp.asarray(values), index)
    return jnp.asarray(values).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def put(array: Complex[Array, " n"], index: Int[Array, "*x"], values: Complex[Array, "*x"]) -> Array:
    """With the values at those indices that are in range.

    A GPU scatters complex numbers one by one in a loop, and real ones all at once.
    """
    real, imag = (part(array).at[index].set(part(values), mode="drop") for part in (jnp.real, jnp.imag))
    return jax.lax.complex(real, imag)


def linear(
    x: Float[ArrayLike, "*x"], edges: Float[ArrayLike, " n"], values: Float[ArrayLike, " n"]
) -> Float[Array, "*x"]:
    """Linear interpolation, which extrapolates the end intervals."""
    if jnp.shape(edges)[0] <= _FEW_ROWS:
        # A sum of ramps is one kernel, and its derivative needs no scatter.
        widths, ends = jnp.diff(jnp.asarray(edges)), np.arange(jnp.shape(edges)[0] - 1)
        least, most = np.where(ends == 0, -np.inf, 0), jnp.where(ends == ends[-1], np.inf, widths)
        climbed = jnp.clip(jnp.asarray(x)[..., None] - jnp.asarray(edges)[:-1], least, most)
        return jnp.asarray(values)[0] + (climbed * (jnp.diff(jnp.asarray(values)) / widths)).sum(-1)
    index = interval(edges, x)
    low, first = pick(edges, index), pick(values, index)
    return first + (x - low) / (pick(edges, index + 1) - low) * (pick(values, index + 1) - first)
