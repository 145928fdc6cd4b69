"""Descent from one point to the nearest minimum within the bounds."""

import contextlib
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Float
from scipy.optimize import least_squares

from jaxiono.fitting.objective import Linearised, Objective
from jaxiono.fitting.space import Space
from jaxiono.fitting.uncertainty import precision

# A descent ends when it can gain less than this in χ², which is a thirtieth of a sigma.
_NEGLIGIBLE_CHI2 = 1e-3
# In units of the prior or the bounds. SciPy keeps strictly within the bounds, and this near counts as on one.
_AT_A_BOUND = 1e-4
_FIRST_STEP = 0.1


def _pressed(space: Space, local: Linearised) -> tuple[Bool[np.ndarray, " n"], Bool[np.ndarray, " n"]]:
    """The unknowns that the misfit presses against their lower bounds, and against their upper ones."""
    (low, high), gradient = space.limits, local.residuals @ local.jacobian
    return (local.point < low + _AT_A_BOUND) & (gradient > 0), (local.point > high - _AT_A_BOUND) & (
        gradient < 0
    )


def remaining_chi2(space: Space, local: Linearised) -> float:
    """What a full Gauss–Newton step would still gain."""
    jacobian = local.jacobian * ~np.logical_or(*_pressed(space, local))
    gradient = local.residuals @ jacobian
    return float(gradient @ np.linalg.solve(precision(space, jacobian), gradient))


def levenberg_marquardt(objective: Objective, start: Float[np.ndarray, " n"], steps: int) -> Linearised:
    """SciPy's, with a trust region within the bounds. A step to where the solver fails is shortened."""
    space, (low, high) = objective.space, objective.space.limits
    best = last = objective.linearise(start, best_offsets=True)
    if not np.isfinite(best.chi2):
        return best
    origin = np.clip(best.point, low + _AT_A_BOUND / 100, high - _AT_A_BOUND / 100)

    def residuals(step: np.ndarray) -> np.ndarray:
        nonlocal best, last
        if step.any():
            if remaining_chi2(space, best) < _NEGLIGIBLE_CHI2:
                raise StopIteration
            last = objective.linearise(origin + step)
            best = min(best, last, key=lambda local: local.chi2)
        return last.residuals if np.isfinite(last.chi2) else np.full(len(last.residuals), np.inf)

    with contextlib.suppress(StopIteration):
        least_squares(
            residuals,
            np.zeros(len(origin)),
            lambda _: last.jacobian,
            bounds=(low - origin, high - origin),
            x_scale=_FIRST_STEP,
            ftol=_NEGLIGIBLE_CHI2 / 10 / max(best.chi2, 1),
            max_nfev=steps + 1,
        )
    on_bounds = np.select(_pressed(space, best), (low, high), best.point)
    if np.any(on_bounds != best.point) and np.isfinite((last := objective.linearise(on_bounds)).chi2):
        return last
    return best


def _differentiable(evaluate: Callable[[Any], tuple[float, np.ndarray]]) -> Callable[[Array], Array]:
    """A function that a line search can differentiate, as long as it runs eagerly."""

    def forward(point: Array) -> tuple[Array, Array]:
        chi2, gradient = evaluate(point)
        return jnp.asarray(chi2), jnp.asarray(gradient)

    function = jax.custom_vjp(lambda point: forward(point)[0])
    function.defvjp(forward, lambda gradient, cotangent: (cotangent * gradient,))
    return function


def descend_with_optax(
    objective: Objective, start: Float[np.ndarray, " n"], steps: int, optimiser: optax.GradientTransformation
) -> Linearised:
    """The best point on the optimiser's path. A step to where the solver fails is halved."""
    limits = objective.space.limits
    seen: dict[bytes, tuple[float, np.ndarray]] = {}

    def evaluate(point: Any) -> tuple[float, np.ndarray]:
        inside = np.clip(np.asarray(point), *limits)
        if inside.tobytes() not in seen:
            with jax.disable_jit(False):
                seen[inside.tobytes()] = objective.gradient(inside)
        chi2, gradient = seen[inside.tobytes()]
        pressed = ((inside <= limits[0]) & (gradient > 0)) | ((inside >= limits[1]) & (gradient < 0))
        return chi2, np.where(pressed, 0, np.nan_to_num(gradient))

    first = objective.linearise(start, best_offsets=True)
    if not np.isfinite(first.chi2):
        return first
    optimiser, value_fn = optax.with_extra_args_support(optimiser), _differentiable(evaluate)
    point = last_good = first.point
    state = optimiser.init(jnp.asarray(point))
    for _ in range(steps):
        chi2, gradient = evaluate(point)
        if not np.isfinite(chi2):
            point = (point + last_good) / 2
            continue
        here, value, slope = jnp.asarray(point), jnp.asarray(chi2), jnp.asarray(gradient)
        # Eagerly, so that a line search calls the compiled solver and does not trace another copy of it.
        with jax.disable_jit():
            update, state = optimiser.update(slope, state, here, value=value, grad=slope, value_fn=value_fn)
        last_good, point = point, np.clip(point + np.asarray(update), *limits)
        if np.any(update) and np.abs(update).max() < 1e-8:
            break
    evaluate(point)
    return objective.linearise(np.frombuffer(min(seen, key=lambda key: seen[key][0])).copy())
