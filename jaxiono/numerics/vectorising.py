"""One thing after another on a CPU, whose cache holds one. As many at once as fit on an accelerator."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import equinox.internal as eqxi
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, PyTree

from jaxiono.numerics.devices import how_many_fit, on_accelerator
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.loops import element, in_blocks, length_of, scan_first, unblocked
from jaxiono.numerics.numbers import Number

_FEW_MODES = 24, 48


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
    if length_of(xs) == 1:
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


def on_first_modes(
    count: Int[Array, ""], function: Callable[..., tuple], xs: PyTree
) -> tuple[PyTree, PyTree]:
    """`function` of the shortest of a few lengths that holds `count` modes, for work that goes as its square.

    It gives arrays by mode, which are filled up with zeros, and then any others.
    """
    slots = length_of(xs)
    sizes = [size for size in _FEW_MODES if size < slots and not on_accelerator()]

    def of_size(size: int) -> tuple[PyTree, PyTree]:
        by_mode, others = function(*element(xs, slice(size)))
        filled = jax.tree.map(lambda y: jnp.pad(y, [(0, slots - size)] + [(0, 0)] * (y.ndim - 1)), by_mode)
        return filled, others

    branches = [functools.partial(of_size, size) for size in (*sizes, slots)]
    return jax.lax.switch((eqxi.unvmap_max(count) > np.array(sizes, int)).sum(), branches)


def mapped(function: Callable[[PyTree], PyTree], xs: PyTree, most: float) -> PyTree:
    """`lax.map` in equal steps of up to `most` elements. Reverse mode stores only the inputs."""
    count = length_of(xs)
    steps = math.ceil(count / max(int(most), 1))
    if steps == count:
        return jax.lax.map(jax.checkpoint(function, prevent_cse=False), xs)
    size = math.ceil(count / steps)
    padded = np.minimum(np.arange(steps * size), count - 1)
    blocks = jax.tree.map(lambda x: in_blocks(taken(jnp.asarray(x), padded), size), xs)
    results = jax.lax.map(jax.checkpoint(jax.vmap(function), prevent_cse=False), blocks)
    return jax.tree.map(lambda y: unblocked(y)[:count], results)


def all_at_once(function: Callable[[PyTree], PyTree], xs: PyTree) -> PyTree:
    """`vmap`, in as many steps as an accelerator's memory calls for."""
    traced: Any = eqx.filter_closure_convert(function, element(xs, 0))
    most = how_many_fit(traced.jaxpr)
    return vectorised(traced, xs) if most >= length_of(xs) else mapped(traced, xs, most)


def each_of_first(count: Number, function: Callable[[PyTree], PyTree], xs: PyTree) -> PyTree:
    """`function` of at least the first `count` elements. On a CPU the others' results are zero."""
    if on_accelerator() and length_of(xs) > 1:
        return all_at_once(function, xs)
    return scan_first(count, lambda _, x: (None, function(x)), None, xs)[1]
