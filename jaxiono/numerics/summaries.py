"""Words for the arrays of a result, so that it prints in a few lines. They use NumPy: nothing compiles."""

from typing import Any

import numpy as np

from jaxiono.numerics.tracing import is_traced, on_host


def has_numbers(*arrays: Any) -> bool:
    """False for tracers, and for what `jax.eval_shape` or a filter leaves in an array's place."""
    return all(isinstance(x, np.ndarray | np.generic) and x.dtype.kind in "biufc" for x in on_host(arrays))


def counted(shape: tuple[int, ...], noun: str) -> str:
    """As in "3 × 251 points"."""
    sizes = " × ".join(f"{size:,}" for size in shape) or "1"
    return f"{sizes} {noun}{'s' * (sizes != '1')}"


def span(values: Any, unit: str, form: str = ".5g") -> str:
    """From the least finite value to the greatest, as in "0 to 660 km"."""
    finite = np.asarray(values)[np.isfinite(np.asarray(values))]
    if not finite.size:
        return "not finite"
    low, high = (f"{value:{form}}" for value in (finite.min(), finite.max()))
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def summary(result: Any, heading: str, rows: dict[str, str] | None = None) -> str:
    """The result's class and a heading, over a row for each thing that is known of it."""
    heading += ", traced" * is_traced(result)
    width = max(map(len, rows or [""]))
    lines = [f"  {name:<{width}}  {words}" for name, words in (rows or {}).items()]
    return "\n".join([f"{type(result).__name__}: {heading}", *lines])
