"""The two ways in which the solver runs.

Outside a trace, NumPy does the light work and calls a few compiled programs, whose arrays have standard
sizes. Under `jit`, `vmap` or `grad`, the same lines are traced into the caller's program.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import get_opaque_trace_state

with jax.core.eval_context():
    _NO_TRACE = get_opaque_trace_state()


def under_trace() -> bool:
    return get_opaque_trace_state() != _NO_TRACE


class _ArrayLibrary:
    def __getattr__(self, name: str) -> Any:
        return getattr(jnp if under_trace() else np, name)


# jax.numpy under a trace, and else NumPy, since JAX would compile each operation for each new shape.
xp: Any = _ArrayLibrary()


def is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def held_constant(tree: Any) -> Any:
    """`stop_gradient` for a model that may hold functions."""
    return jax.tree.map(lambda x: jax.lax.stop_gradient(x) if isinstance(x, jax.core.Tracer) else x, tree)


def on_host(tree: Any) -> Any:
    """With every array that is not traced as NumPy's."""

    def fetched(x: Any) -> Any:
        return np.asarray(x) if isinstance(x, jax.Array) and not isinstance(x, jax.core.Tracer) else x

    return jax.tree.map(fetched, tree)


def on_device(tree: Any) -> Any:
    """With NumPy's arrays as JAX's, which users are given. `device_put` would tie tracers to each other."""
    return jax.tree.map(lambda x: x if isinstance(x, jax.Array) else jax.device_put(x), tree)


def known(tree: Any) -> Any:
    """The concrete value, which `grad` alone still has, or None inside `jit` or `vmap`."""
    tree = on_host(held_constant(tree))
    return None if is_traced(tree) else tree


def surely(flag: Any) -> bool:
    """Whether a flag is known to be set. Work that is done again on its account cannot be under `jit`."""
    return bool(np.any(known(flag)))
