"""`jit` with the compiler settings that suit this solver, and with its programs kept between processes."""

import contextlib
import contextvars
import functools
import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxiono.cache import programs
from jaxiono.numerics.devices import on_accelerator
from jaxiono.numerics.tracing import on_host, under_trace

_LEVEL = "xla_backend_optimization_level"
# The solver is many small kernels on complex numbers.
_CPU_SETTINGS = {
    # The older code generator compiles the solver in about half of the time.
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    # Kernels of a microsecond lose more than they gain by being handed from thread to thread.
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}


def _accepted(name: str, value: Any) -> bool:
    """A later XLA may drop a setting."""
    try:
        jax.jit(lambda: 0).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


@functools.cache
def _cpu_options(quickly: bool) -> dict[str, Any]:
    settings = _CPU_SETTINGS | ({_LEVEL: 0} if quickly else {})
    return {name: value for name, value in settings.items() if _accepted(name, value)}


def _compiler_options(quickly: bool) -> dict[str, Any] | None:
    return None if on_accelerator() else _cpu_options(quickly)


class _Effort:
    """How hard the compiler works, outside a trace.

    Unoptimised code is ready in half the time, and runs a third as fast. So it serves until the work
    that it has done would have paid for optimising. The work is counted and not timed, so that a program
    gives the same last digits every time.
    """

    def __init__(self, quick_solves: float) -> None:
        self._solves_left = quick_solves
        self.quickly = contextvars.ContextVar("quickly", default=False)

    @contextlib.contextmanager
    def for_about(self, solves: float | None) -> Iterator[None]:
        """For a job of this many mode searches, or its like. None asks for optimised code."""
        self._solves_left -= solves or 0
        is_ours_to_choose = not on_accelerator() and _LEVEL not in os.environ.get("XLA_FLAGS", "")
        token = self.quickly.set(solves is not None and self._solves_left >= 0 and is_ours_to_choose)
        try:
            yield
        finally:
            self.quickly.reset(token)


effort = _Effort(quick_solves=100)


def announce_compiling(what: str) -> None:
    """Called while a long program is traced. It is logged at a level that shows only on a terminal."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if jax.config.values["jax_compilation_cache_dir"]:
        advice = "unless the cache has it"
    else:
        advice = "jaxiono.enable_compile_cache() keeps it for next time"
    logging.getLogger("jaxiono").log(
        logging.WARNING if on_terminal else logging.INFO,
        "jaxiono is compiling %s: 10 to 20 s, or a minute with derivatives (%s)",
        what,
        advice,
    )


def require_double_precision() -> None:
    if not jax.enable_x64.value:
        raise RuntimeError(
            "jaxiono needs JAX's 64-bit mode, which is off: its phases run to thousands of radians. "
            'Call jax.config.update("jax_enable_x64", True). Your own arrays may stay float32'
        )


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Tracing makes millions of objects that live on, and Python would search them for garbage many times."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@jax.tree_util.register_static
class _Form(tuple):
    """All of a pytree but its arrays: its structure, and then each leaf that is no array with its place."""

    def filled(self, arrays: list[Any]) -> Any:
        leaves = list(arrays)
        for place, leaf, _ in self[1:]:
            leaves.insert(place, leaf)
        return jax.tree.unflatten(self[0], leaves)


def _parted(tree: Any) -> tuple[_Form, list[Any]]:
    leaves, structure = jax.tree.flatten(tree)
    others = [
        (place, leaf, type(leaf).__name__) for place, leaf in enumerate(leaves) if not eqx.is_array(leaf)
    ]
    return _Form((structure, *others)), list(filter(eqx.is_array, leaves))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`eqx.filter_jit`, tuned. Outside a trace its programs go to the cache, if that has been enabled."""

    @functools.wraps(function)
    def on_arrays(form: _Form, arrays: list[Any]) -> tuple[_Form, list[Any]]:
        return _parted(function(*form.filled(arrays)[1]))

    # Only the outermost jit may set options.
    nested = jax.jit(on_arrays)

    @functools.cache
    def outermost(quickly: bool, accelerated: bool) -> Callable[..., Any]:
        return jax.jit(on_arrays, compiler_options=_compiler_options(quickly))

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        require_double_precision()
        # The kind of device shapes the program, so it is part of what JAX's caches go by.
        form, arrays = _parted((accelerated := on_accelerator(), arguments))
        with _collector_paused():
            program: Any = nested
            if not under_trace():
                quickly = effort.quickly.get()
                program = programs.cached(on_arrays, _compiler_options, quickly, form, arrays)
                program = program or outermost(quickly, accelerated)
            form, arrays = program(form, arrays)
        return form.filled(arrays)

    return call


def staged(function: Callable[..., Any]) -> Callable[..., Any]:
    """For light work in `xp`, and any programs that it calls. Under a trace it is all one `jit`."""
    as_one_program = compiled(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return as_one_program(*arguments) if under_trace() else function(*on_host(arguments))

    return call
