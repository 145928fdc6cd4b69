"""The loops between the solver's stages: Python's outside a trace, and JAX's under one.

Python's loops call programs of standard sizes, so no new number of segments, paths or receivers compiles.
"""

import contextvars
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from jaxiono.numerics.devices import on_accelerator
from jaxiono.numerics.loops import Body, Size, element, length_of, scan_first
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import on_host, under_trace
from jaxiono.numerics.vectorising import all_at_once, mapped

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
# Past this many, the threads wait for the interpreter and not for the solver.
_MOST_THREADS = 8


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(function: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> list[_Result]:
    """One solve keeps only one core busy. The first task goes alone, so that what it needs compiles once."""
    first, threads = function(tasks[0]), min(_cores(), _MOST_THREADS, len(tasks) - 1)
    if threads < 2 or on_accelerator():
        return [first, *map(function, tasks[1:])]
    # A new thread inherits none of the caller's settings.
    device, context = jax.config.values["jax_default_device"], contextvars.copy_context()

    def as_the_caller(task: _Task) -> _Result:
        with jax.enable_x64(True), jax.default_device(device):
            return context.copy().run(function, task)

    pool = ThreadPoolExecutor(threads)
    try:
        return [first, *pool.map(as_the_caller, tasks[1:])]
    finally:
        pool.shutdown(cancel_futures=True)


def _end_to_end(parts: list[PyTree], length: int) -> PyTree:
    """Along the first axis, cut or filled with zeros to this length."""

    def joined(*arrays: Any) -> Any:
        if not eqx.is_array(arrays[0]):
            return arrays[0]
        whole, used = np.zeros((length, *arrays[0].shape[1:]), arrays[0].dtype), 0
        for array in arrays:
            whole[used : used + len(array)] = array[: length - used]
            used += len(array)
        return whole

    return jax.tree.map(joined, *on_host(parts))


def with_zeros_after(xs: PyTree, length: int) -> PyTree:
    return _end_to_end([xs], length)


def _map(function: Callable[[PyTree], PyTree], xs: PyTree) -> PyTree:
    return all_at_once(function, xs) if on_accelerator() else mapped(function, xs, 1)


def for_each(function: Callable[[PyTree], PyTree], xs: PyTree, threads: bool = False) -> PyTree:
    """`lax.map`. Python's loop may use `threads`, if each call needs little memory."""
    arrays, rest = eqx.partition(xs, eqx.is_array)
    count = length_of(arrays)

    def of_element(index: int) -> PyTree:
        return element(on_host(function(element(xs, index))), None)

    if count == 1:
        return of_element(0)
    if under_trace():
        return _map(lambda x: function(eqx.combine(x, rest)), arrays)
    indices = range(count)
    return _end_to_end(side_by_side(of_element, indices) if threads else [*map(of_element, indices)], count)


def fold(
    count: Number, body: Body, carry: PyTree, xs: PyTree, keep: tuple[Size, ...] = ("small", "large")
) -> tuple[PyTree, PyTree]:
    """`scan_first`."""
    if under_trace():
        return scan_first(count, body, carry, xs, keep=keep)
    outputs = []
    for index in range(int(count)):
        carry, output = body(carry, element(xs, index))
        outputs.append(element(output, None))
    return carry, _end_to_end(outputs, length_of(xs))


def fold_in_chunks(count: Number, body: Body, carry: PyTree, xs: PyTree, size: int) -> tuple[PyTree, PyTree]:
    """`fold`, for a body that takes a chunk of elements after the number of them that count.

    Outside a trace every chunk has this size. Under one it is the whole on an accelerator, and on a CPU a
    single element, which takes least memory.
    """
    if under_trace() and on_accelerator():
        return body(carry, (count, xs))
    if under_trace():
        arrays, rest = eqx.partition(element(xs, np.s_[:, None]), eqx.is_array)
        carry, ys = scan_first(
            count, lambda c, x: body(c, (np.array(1), eqx.combine(x, rest))), carry, arrays
        )
        return carry, element(ys, np.s_[:, 0])
    outputs = []
    for first in range(0, int(count), size):
        chunk = element(xs, np.minimum(first + np.arange(size), count - 1))
        carry, output = body(carry, (np.asarray(min(count - first, size)), chunk))
        outputs.append(output)
    return carry, _end_to_end(outputs, length_of(xs))


def in_chunks(program: Callable[[PyTree], PyTree], xs: PyTree, size: int) -> PyTree:
    """`program(xs)`, which takes each element by itself. Outside a trace it is given this many at a time."""
    if under_trace():
        return program(xs)
    return fold_in_chunks(length_of(xs), lambda _, chunk: (None, program(chunk[1])), None, xs, size)[1]


def standard_size(count: int, sizes: Sequence[int]) -> int:
    """Outside a trace, the first of these that is no less than `count`, or else the last."""
    return count if under_trace() else next((size for size in sizes if size >= count), sizes[-1])
