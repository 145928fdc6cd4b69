"""The compiled programs of a fit, called from Python. The solver appears once in each.

Compiling costs far more than solving, so optimisers run outside these programs and are handed their results.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.batching import batch
from jaxiono.fitting.forward import PROBE_KM, Forward, Prediction
from jaxiono.fitting.posterior import Misfit, Posterior
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.progress import Advance, ignore

# Forward mode carries at most this many directions at once. Past it, a gradient is cheaper in reverse mode.
_MOST_DIRECTIONS = 32
_MODE_SUMS_A_CALL = 16


class Linearised(NamedTuple):
    """The misfit about a point. `chi2` is infinite if the solver failed there."""

    point: Float[np.ndarray, " n"]
    chi2: float
    residuals: Float[np.ndarray, " m"]
    jacobian: Float[np.ndarray, "m n"]
    prediction: Prediction


def _predicted(numbers: Float[Array, " k"], forward: Forward) -> Float[Array, "2 rows"]:
    prediction = forward(numbers)
    return jnp.where(prediction.status.ok, prediction.level_and_phase, jnp.nan)


@compiled
def _derivatives(
    forward: Forward, numbers: Float[Array, " k"], directions: Float[Array, "width k+z"]
) -> tuple[Prediction, Float[Array, "2 rows width"]]:
    def predict(inputs: Array) -> tuple[Array, Prediction]:
        prediction = forward(inputs[: len(numbers)], inputs[len(numbers) :])
        return prediction.level_and_phase, prediction

    def along(direction: Array) -> tuple[Prediction, Array]:
        inputs = jnp.pad(numbers, (0, len(PROBE_KM)))
        _, slope, prediction = jax.jvp(predict, (inputs,), (direction,), has_aux=True)
        return prediction, slope

    return jax.vmap(along, out_axes=(None, -1))(directions)


@compiled
def _reverse_gradient(posterior: Posterior, point: Float[Array, " n"]) -> tuple[Array, Array]:
    return jax.value_and_grad(posterior.chi2)(point)


@compiled
def _settled(misfit: Misfit, point: Number, predicted: Number) -> tuple[Array, Array]:
    point = misfit.with_best_offsets(point, predicted)
    return point, misfit.chi2(point, predicted)


@compiled
def _residuals_and_jacobian(
    misfit: Misfit, point: Number, predicted: Number, slopes: Number
) -> tuple[Array, Array]:
    def residuals(step: Array) -> Array:
        return misfit.residuals(point + step, predicted + slopes @ step[: slopes.shape[1]])

    return residuals(jnp.zeros_like(point)), jax.jacfwd(residuals)(jnp.zeros_like(point))


class Objective:
    """A posterior's χ² and its derivatives, as NumPy values."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.misfit, self.space = posterior, posterior.misfit, posterior.misfit.space
        self.solves = 0
        self._scanned: dict[bytes, tuple[np.ndarray, float]] = {}

    def _numbers(self, point: np.ndarray) -> np.ndarray:
        return self.space.values(point)[..., : self.space.model_size]

    def _with_best_offsets(self, point: np.ndarray, by_row: Number) -> tuple[np.ndarray, float]:
        settled, chi2 = jax.device_get(_settled(self.misfit, point, self.misfit.readings.of(by_row)))
        return (settled, float(chi2)) if np.isfinite(chi2) else (point, np.inf)

    def scan(
        self, points: Float[np.ndarray, "m n"], advance: Advance = ignore
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points with their best offsets, and χ² at each. No point is solved twice."""
        forward = self.posterior.forward
        keys = [point[: self.space.model_size].tobytes() for point in points]
        new = [index for index, key in enumerate(keys) if key not in self._scanned]
        advance(len(points) - len(new))
        size = (_MODE_SUMS_A_CALL if forward.plan.near is None else 1) * jax.local_device_count()
        for first in range(0, len(new), size):
            chunk = new[first : first + size]
            numbers = self._numbers(points[np.pad(chunk, (0, size - len(chunk)), "edge")])
            for index, by_row in zip(chunk, np.asarray(batch(_predicted, numbers, forward)), strict=False):
                self._scanned[keys[index]] = self._with_best_offsets(points[index], by_row)
            self.solves += len(chunk)
            advance(len(chunk))
        settled, chi2 = zip(*(self._scanned[key] for key in keys), strict=True)
        return np.array(settled), np.array(chi2)

    def _along(self, point: np.ndarray, directions: np.ndarray) -> tuple[Prediction, np.ndarray]:
        """The prediction, and each reading's derivative along rows of (the model's numbers, the probe)."""
        width = min(self.space.model_size, _MOST_DIRECTIONS)
        groups = np.pad(directions, ((0, -len(directions) % width), (0, 0))).reshape(
            -1, width, directions.shape[1]
        )
        results = [_derivatives(self.posterior.forward, self._numbers(point), group) for group in groups]
        slopes = np.concatenate([slope for _, slope in results], -1)[..., : len(directions)]
        self.solves += len(groups)
        return jax.device_get(results[0][0]), self.misfit.readings.of(slopes)

    def linearise(self, point: Float[np.ndarray, " n"], *, best_offsets: bool = False) -> Linearised:
        size = self.space.model_size
        directions = np.eye(size, size + len(PROBE_KM)) * self.space.slope(point)[:size, None]
        prediction, slopes = self._along(point, directions)
        if best_offsets:
            point = self._with_best_offsets(point, prediction.level_and_phase)[0]
        predicted = self.misfit.readings.of(prediction.level_and_phase)
        residuals, jacobian = jax.device_get(_residuals_and_jacobian(self.misfit, point, predicted, slopes))
        good = prediction.status.ok and np.isfinite(residuals).all() and np.isfinite(jacobian).all()
        return Linearised(
            point, float(residuals @ residuals) if good else np.inf, residuals, jacobian, prediction
        )

    def gradient(self, point: Float[np.ndarray, " n"]) -> tuple[float, Float[np.ndarray, " n"]]:
        """χ² and its gradient."""
        if self.space.model_size <= _MOST_DIRECTIONS:
            local = self.linearise(point)
            return local.chi2, 2 * local.residuals @ local.jacobian
        self.solves += 1
        chi2, gradient = jax.device_get(_reverse_gradient(self.posterior, point))
        return float(chi2) if np.isfinite(gradient).all() else np.inf, gradient

    def height_response(self, point: Float[np.ndarray, " n"]) -> Float[np.ndarray, "readings z"]:
        """Each reading's derivative in ln N about each height of `PROBE_KM`."""
        size = self.space.model_size
        return self._along(point, np.eye(len(PROBE_KM), size + len(PROBE_KM), size))[1]
