"""The misfit, and the posterior density that it stands for. Everything here is pure and traceable."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxiono.case.options import Options
from jaxiono.fitting.forward import Forward, build_forward
from jaxiono.fitting.leaves import Model
from jaxiono.fitting.observations import Observations
from jaxiono.fitting.readings import Readings, build_readings
from jaxiono.fitting.space import Space, build_space
from jaxiono.routes.grouping import Routes
from jaxiono.routes.plan import Method

Loss = Literal["squared", "huber", "cauchy"]

# In sigmas. Both losses are close to the square within it.
_KNEE = 3.0


def _huber(residual: Array) -> Array:
    """The smooth form, 2c²(√(1 + r²/c²) − 1)."""
    return jnp.sqrt(2 / (1 + jnp.sqrt(1 + (residual / _KNEE) ** 2)))


def _cauchy(residual: Array) -> Array:
    """c² ln(1 + r²/c²)."""
    squared = (residual / _KNEE) ** 2 + 1e-12
    return jnp.sqrt(jnp.log1p(squared) / squared)


SHRINKAGE: dict[str, Callable[[Array], Array]] = {
    "squared": jnp.ones_like,
    "huber": _huber,
    "cauchy": _cauchy,
}


_REWEIGHTINGS = 6


class Misfit(eqx.Module):
    """χ² as a function of a point and of what the solver predicted there, before any offsets."""

    space: Space
    readings: Readings
    loss: Loss = eqx.field(static=True)

    def _owner(self) -> Array:
        """For each reading, the place of its offset in a point. Past the end if that is not an unknown."""
        places = {block.name: block.start for block in self.space.blocks if not block.paths}
        table = [places.get(name, len(self.space.unit)) for name in self.readings.offset_names]
        return jnp.array(table)[self.readings.offset]

    def offsets(self, point: Float[Array, " n"]) -> Float[Array, " readings"]:
        return jnp.append(point * self.space.unit, 0)[self._owner()]

    def deviations(self, point: Float[Array, " n"], predicted: Array) -> Float[Array, " readings"]:
        """Observed less modelled, in sigmas."""
        return self.readings.excess(predicted + self.offsets(point)) / self.readings.sigma

    def residuals(self, point: Float[Array, " n"], predicted: Array) -> Float[Array, " readings+n"]:
        """Their squares sum to −2 ln(posterior), but for a constant."""
        deviations = self.deviations(point, predicted)
        prior = self.space.whitening @ (point - self.space.mean)
        return jnp.concatenate([deviations * SHRINKAGE[self.loss](deviations), prior])

    def chi2(self, point: Float[Array, " n"], predicted: Array) -> Float[Array, ""]:
        return jnp.sum(self.residuals(point, predicted) ** 2)

    def with_best_offsets(self, point: Float[Array, " n"], predicted: Array) -> Float[Array, " n"]:
        """The offsets need no solve, so a search need not sample them."""
        space, readings, owner = self.space, self.readings, self._owner()
        is_offset = np.arange(len(point)) >= space.model_size
        low, high = (jnp.where(space.periodic, s * np.inf, x) for s, x in ((-1, space.low), (1, space.high)))
        prior = jnp.diag(space.whitening) ** 2

        def summed(values: Array) -> Array:
            return jax.ops.segment_sum(values, owner, len(point))

        def reweighted(_: int, point: Array) -> Array:
            deviations = self.deviations(point, predicted)
            weight = SHRINKAGE[self.loss](deviations) ** 4 / readings.sigma
            pull = space.unit * summed(weight * deviations) + prior * (space.mean - point)
            stiffness = space.unit**2 * summed(weight / readings.sigma) + prior
            return jnp.where(is_offset, jnp.clip(point + pull / (stiffness + 1e-300), low, high), point)

        # Phases wrap, so their mean is taken on the circle.
        turns = readings.is_phase * jnp.exp(1j * jnp.radians(readings.excess(predicted))) / readings.sigma**2
        first = jnp.clip(jnp.angle(summed(turns), deg=True) / space.unit, low, high)
        return jax.lax.fori_loop(0, _REWEIGHTINGS, reweighted, jnp.where(is_offset, first, point))


class Posterior(eqx.Module):
    """The log of the posterior density of a vector of values, up to a constant.

    It is −∞ outside the bounds and where the solver fails, and works under `jit`, `vmap` and `grad`.
    """

    forward: Forward
    misfit: Misfit

    def __call__(self, vector: Float[ArrayLike, " n"]) -> Float[Array, ""]:
        space = self.misfit.space
        point = space.point(jnp.asarray(vector, float))
        inside = jnp.all((point >= space.low - 1e-9) & (point <= space.high + 1e-9))
        point = jnp.where(inside, point, space.start)
        # The prior of a logarithmic unknown is a density of its logarithm.
        stretch = jnp.sum(jnp.where(space.logarithmic, point * space.unit, 0))
        return jnp.where(inside, -self.chi2(point) / 2 - stretch, -jnp.inf)

    def predicted(self, point: Float[Array, " n"]) -> tuple[Float[Array, " readings"], Array]:
        """What the solver gives for each reading, and whether it succeeded."""
        space = self.misfit.space
        prediction = self.forward(space.values(point, jnp)[: space.model_size])
        predicted = self.misfit.readings.of(prediction.level_and_phase)
        return predicted, prediction.status.ok & jnp.isfinite(predicted).all()

    def chi2(self, point: Float[Array, " n"]) -> Float[Array, ""]:
        predicted, ok = self.predicted(point)
        return jnp.where(ok, self.misfit.chi2(point, predicted), jnp.inf)


def build_posterior(
    model: Model,
    rows: Observations,
    laid: Routes | None,
    unknowns: Mapping[str, Any],
    method: Method,
    options: Options,
    loss: Loss,
) -> Posterior:
    if loss not in SHRINKAGE:
        raise ValueError(f"loss must be one of {', '.join(SHRINKAGE)}, not {loss!r}")
    readings = build_readings(rows)
    space = build_space(model, unknowns, readings)
    return Posterior(
        build_forward(model, space.paths, rows, laid, method, options), Misfit(space, readings, loss)
    )
