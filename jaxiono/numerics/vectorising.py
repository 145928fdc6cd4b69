"""One thing after another on a CPU, whose cache holds one. As many at once as fit on an accelerator."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, PyTree

from jaxiono.numerics.loops import element, in_blocks, scan_first, unblocked

ACCELERATOR_BYTES = 4e9
# A benchmark may set this to True, to compile an accelerator's program on a CPU.
as_on_accelerator: bool | None = None


def on_accelerator() -> bool:
    return jax.default_backend() != "cpu" if as_on_accelerator is None else as_on_accelerator


def working_bytes() -> float:
    """How much memory one vectorised step may take. It is 0 where nothing is vectorised."""
    return ACCELERATOR_BYTES * on_accelerator()


class Widths(NamedTuple):
    """How many of each make one turn of a loop that stops when the case needs no more."""

    heights: int
    panels: int
    modes: int


def at_once() -> Widths:
    """A CPU pays for what a last turn computes in vain, and an accelerator for each turn."""
    if on_accelerator():
        return Widths(heights=80, panels=4, modes=24)
    return Widths(heights=16, panels=1, modes=12)


def vectorised(function: Callable[[PyTree], PyTree], xs: PyTree) -> PyTree:
    """`vmap`, which a single element is spared."""
    if len(jax.tree.leaves(xs)[0]) == 1:
        return jax.tree.map(lambda y: y[None], function(element(xs, 0)))
    return jax.vmap(function)(xs)


def scan_modes(
    count: Int[Array, ""], body: Callable[..., tuple], carry: PyTree, xs: PyTree
) -> tuple[PyTree, PyTree]:
    """`scan_first` over the first `count` modes, of which `body` is given several `at_once`."""
    width = at_once().modes
    groups = jax.tree.map(lambda x: in_blocks(x, width), xs)
    carry, ys = scan_first((count + width - 1) // width, body, carry, groups)
    return carry, jax.tree.map(unblocked, ys)


def mapped(function: Callable[[PyTree], PyTree], xs: PyTree, most: float) -> PyTree:
    """`lax.map` in equal steps of up to `most` elements. Reverse mode stores only the inputs."""
    count = len(jax.tree.leaves(xs)[0])
    steps = math.ceil(count / max(int(most), 1))
    if steps == count:
        return jax.lax.map(jax.checkpoint(function, prevent_cse=False), xs)
    size = math.ceil(count / steps)
    padded = np.minimum(np.arange(steps * size), count - 1)
    blocks = jax.tree.map(lambda x: in_blocks(jnp.asarray(x)[padded], size), xs)
    results = jax.lax.map(jax.checkpoint(jax.vmap(function), prevent_cse=False), blocks)
    return jax.tree.map(lambda y: unblocked(y)[:count], results)
