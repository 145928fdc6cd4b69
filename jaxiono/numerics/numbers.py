"""How models hold their numbers, and check those whose values are known."""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxiono.numerics.tracing import is_traced

# A number, an array or a tracer. Constructors accept any of them and store an array.
Number = Any


def as_leaf(value: Any) -> Any:
    """Store numbers as float64 arrays, so that a new value never recompiles. Profiles pass through."""
    if value is None or callable(value):
        return value
    return (jnp if is_traced(value) else np).asarray(value, float)


def if_known(check: Callable[..., None]) -> Callable[..., None]:
    """For a check that raises or warns. It passes over traced numbers, which the result's status covers."""

    @functools.wraps(check)
    def checked(*arguments: Any) -> None:
        if not is_traced(arguments):
            check(*arguments)

    return checked


@if_known
def require(name: str, value: Any, holds: Callable[[np.ndarray], Any], wanted: str) -> None:
    """Raise ValueError unless `value` is finite and `holds`."""
    if value is None or callable(value):
        return
    numbers = np.asarray(value, float)
    good = np.isfinite(numbers) & holds(numbers)
    if not np.all(good):
        raise ValueError(f"{name} must be {wanted}, not {numbers[~good].flat[0]:g}")


@if_known
def require_that(holds: Callable[[Any], Any], value: Any, complaint: str) -> None:
    if not np.all(holds(value)):
        raise ValueError(complaint)


def require_rising(values: Any, complaint: str) -> None:
    require_that(lambda x: np.diff(x) > 0, values, complaint)


def require_finite(name: str, value: Any) -> None:
    require(name, value, np.isfinite, "a finite number")


def require_positive(name: str, value: Any) -> None:
    require(name, value, lambda x: x > 0, "positive")


def require_non_negative(name: str, value: Any) -> None:
    require(name, value, lambda x: x >= 0, "zero or positive")


def require_between(name: str, value: Any, low: float, high: float) -> None:
    require(name, value, lambda x: (low <= x) & (x <= high), f"between {low:g} and {high:g}")


class ValidityWarning(UserWarning):
    """Some results lie outside the range in which the method or the model holds."""
