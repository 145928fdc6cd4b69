"""The device that a program is built for, and how much of its memory one step may take."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any

import jax
from jax.extend.core import Jaxpr, Var, jaxprs_in_params

# Reverse mode takes three to four times the memory of the values.
_SHARE_OF_MEMORY = 0.25
UNKNOWN_DEVICE_BYTES = 4e9
_ADVICE = (
    "The device ran out of memory. Lower group_size in jaxiono.batch, or use it in place of your own vmap; "
    "or ask for fewer receivers or heights in one call; or lower Options.max_modes or Options.max_steps"
)


def _chosen() -> Any:
    """By `jax.default_device`, which takes a device or a platform's name. None if there is no such choice."""
    chosen = jax.config.values["jax_default_device"]
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str) else chosen


def local_devices() -> list[Any]:
    """Those of the default device's kind."""
    return jax.local_devices(backend=(chosen := _chosen()) and chosen.platform)


def on_accelerator() -> bool:
    return (jax.default_backend() if (chosen := _chosen()) is None else chosen.platform) != "cpu"


def working_bytes() -> float:
    """How much memory one vectorised step may take. It is 0 on a CPU, where nothing is vectorised."""
    if not on_accelerator():
        return 0.0
    limit = ((_chosen() or local_devices()[0]).memory_stats() or {}).get("bytes_limit")
    return _SHARE_OF_MEMORY * limit if limit else UNKNOWN_DEVICE_BYTES


def peak_bytes(program: Jaxpr) -> int:
    """The most that its arrays take at one time. A compiler that fuses operations needs less."""

    def size(variable: Any) -> int:
        return math.prod(getattr(variable.aval, "shape", ())) * variable.aval.dtype.itemsize

    @functools.cache
    def peak_of(jaxpr: Jaxpr) -> int:
        """From the end backward: an array lives from its last use back to where it was made."""
        live = {x for x in jaxpr.outvars if isinstance(x, Var)}
        peak = now = sum(map(size, live))
        for equation in reversed(jaxpr.eqns):
            if not (made := live.intersection(equation.outvars)):
                continue
            needed = {x for x in equation.invars if isinstance(x, Var)} - live
            now += sum(map(size, needed))
            inner = max(map(peak_of, jaxprs_in_params(equation.params)), default=0)
            peak = max(peak, now + max(inner - sum(size(x) for x in (*equation.invars, *made)), 0))
            live -= made
            live |= needed
            now -= sum(map(size, made))
        return peak

    return peak_of(program)


def how_many_fit(program: Jaxpr) -> int:
    """Of this program, side by side in the `working_bytes`."""
    return max(int(working_bytes() / max(peak_bytes(program), 1)), 1)


@contextlib.contextmanager
def advising_on_memory() -> Iterator[None]:
    try:
        yield
    except jax.errors.JaxRuntimeError as error:
        if _ADVICE in str(error) or not any(x in str(error) for x in ("RESOURCE_EXHAUSTED", "Out of memory")):
            raise
        raise type(error)(f"{error}\n{_ADVICE}") from error
