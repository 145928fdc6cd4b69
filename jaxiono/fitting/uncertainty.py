"""What a minimum says of the errors, in the Gaussian approximation about it."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxiono.fitting.forward import PROBE_KM
from jaxiono.fitting.leaves import with_numbers
from jaxiono.fitting.objective import Linearised, Objective
from jaxiono.fitting.posterior import Misfit, Posterior
from jaxiono.fitting.space import Space
from jaxiono.medium.ionosphere import electron_density
from jaxiono.numerics.compiling import compiled
from jaxiono.routes.media import at_midpath

BAND_KM = np.r_[30:130:0.5, 130:1001:5.0]
OUTLIER_SIGMAS = 4.0
# A height is constrained if doubling the density there would show at two sigmas.
CONSTRAINED_SIGMA = np.log(2) / 2
# χ² is unlikely when it is this many standard deviations from what the sigmas imply.
UNLIKELY = 3.0


class DensityBand(NamedTuple):
    """The fitted electron density, with the standard deviation of its natural logarithm.

    Where the medium changes on the way, it is that half-way along the middle path.
    """

    altitude_km: Float[np.ndarray, " z"]
    density_m3: Float[np.ndarray, " z"]
    log_sigma: Float[np.ndarray, " z"]

    def interval(self, sigmas: float = 1.96) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper edges. By default they hold 95%."""
        factor = np.exp(np.minimum(sigmas * self.log_sigma, 100))
        return self.density_m3 / factor, self.density_m3 * factor


class Sensitivity(NamedTuple):
    """How well the data alone would fix ln N in a layer about each height, were all other heights known."""

    altitude_km: Float[np.ndarray, " z"]
    log_sigma: Float[np.ndarray, " z"]

    @property
    def constrained(self) -> Bool[np.ndarray, " z"]:
        return self.log_sigma < CONSTRAINED_SIGMA

    @property
    def constrained_km(self) -> list[tuple[float, float]]:
        """The first and last height of each unbroken run that is constrained."""
        first, past = np.flatnonzero(np.diff(np.r_[False, self.constrained, False])).reshape(-1, 2).T
        return list(zip(self.altitude_km[first].tolist(), self.altitude_km[past - 1].tolist(), strict=True))


def precision(space: Space, jacobian: Float[np.ndarray, "m n"]) -> Float[np.ndarray, "n n"]:
    """Bounds count as a Gaussian of the same variance, so that an unconstrained unknown has their sigma."""
    return jacobian.T @ jacobian + np.diag(12 / (space.high - space.low) ** 2)


def prior_sigma(space: Space) -> Float[np.ndarray, " n"]:
    return np.sqrt(np.diag(np.linalg.inv(precision(space, space.whitening))))


def degrees_of_freedom(misfit: Misfit, local: Linearised) -> float:
    """The readings, less the number of unknowns that they and not the priors settle."""
    data = local.jacobian[: len(misfit.readings.value)]
    return float(
        len(data) - np.trace(np.linalg.solve(precision(misfit.space, local.jacobian), data.T @ data))
    )


_deviations: Callable[..., Array] = compiled(Misfit.deviations)


def deviations(misfit: Misfit, local: Linearised) -> Float[np.ndarray, " readings"]:
    return np.asarray(_deviations(misfit, local.point, misfit.readings.of(local.prediction.level_and_phase)))


def goodness(misfit: Misfit, local: Linearised) -> tuple[float, float]:
    """The reduced χ², and how many standard deviations it lies above 1. A robust loss omits the outliers."""
    errors = deviations(misfit, local)
    kept = errors if misfit.loss == "squared" else errors[np.abs(errors) < OUTLIER_SIGMAS]
    if len(kept) < 0.75 * len(errors):
        kept = errors
    freedom = degrees_of_freedom(misfit, local) - (len(errors) - len(kept))
    if freedom < 0.5:
        return np.nan, 0.0
    # Wilson and Hilferty's cube root is nearly normal.
    reduced, variance = float(kept @ kept) / freedom, 2 / (9 * freedom)
    return reduced, float((np.cbrt(reduced) - 1 + variance) / np.sqrt(variance))


def is_poor(misfit: Misfit, local: Linearised) -> bool:
    return goodness(misfit, local)[1] > UNLIKELY


@compiled
def _log_density(posterior: Posterior, point: Array) -> tuple[Array, Array]:
    def at(point: Array) -> Array:
        forward = posterior.forward
        guide = with_numbers(forward.model, forward.paths, posterior.misfit.space.values(point, jnp)).guide
        density = at_midpath(lambda g: electron_density(g.ionosphere, BAND_KM), guide, forward.plan.routes)
        return jnp.log(jnp.maximum(density, 1e-30))

    return at(point), jax.jacfwd(at)(point)


def band(posterior: Posterior, point: np.ndarray, covariance: Float[np.ndarray, "n n"]) -> DensityBand:
    log_density, slopes = jax.device_get(_log_density(posterior, jnp.asarray(point)))
    return DensityBand(
        BAND_KM, np.exp(log_density), np.sqrt(np.abs(((slopes @ covariance) * slopes).sum(-1)))
    )


def sensitivity(objective: Objective, local: Linearised) -> Sensitivity:
    """What an unknown gain or phase offset could mimic does not count."""
    space, readings = objective.space, objective.misfit.readings
    response = objective.height_response(local.point) / readings.sigma[:, None]
    response = np.pad(response, ((0, len(space.unit)), (0, 0)))
    offsets = local.jacobian[:, space.model_size :]
    if offsets.size:
        response -= offsets @ np.linalg.lstsq(offsets, response)[0]
    return Sensitivity(PROBE_KM, 1 / np.maximum(np.linalg.norm(response, axis=0), 1e-30))
