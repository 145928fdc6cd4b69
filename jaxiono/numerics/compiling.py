"""`jit` with the compiler settings that suit this solver: many small kernels on complex numbers."""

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

from jaxiono.numerics.numbers import under_trace

_LEVEL = "xla_backend_optimization_level"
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
def _compiler_options(quickly: bool = False) -> dict[str, Any] | None:
    if jax.default_backend() != "cpu":
        return None
    settings = _CPU_SETTINGS | ({_LEVEL: 0} if quickly else {})
    return {name: value for name, value in settings.items() if _accepted(name, value)}


class _Effort:
    """How hard the compiler works, outside a trace.

    Unoptimised code is ready in a third of the time, and runs a third as fast. So it serves until the work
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
        is_ours_to_choose = jax.default_backend() == "cpu" and _LEVEL not in os.environ.get("XLA_FLAGS", "")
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
    if not jax.config.values["jax_enable_x64"]:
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


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`eqx.filter_jit`, tuned."""
    nested = eqx.filter_jit(function)

    @functools.cache
    def outermost(quickly: bool) -> Callable[..., Any]:
        # Equinox passes the options on to `jax.jit`, though its type hints omit them.
        return eqx.filter_jit(function, compiler_options=_compiler_options(quickly))  # type: ignore[call-overload]

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        require_double_precision()
        with _collector_paused():
            # Only the outermost jit may set options.
            return (nested if under_trace((args, kwargs)) else outermost(effort.quickly.get()))(
                *args, **kwargs
            )

    return call
