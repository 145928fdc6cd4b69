"""What a fit found."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxiono.case.dipole import Dipole
from jaxiono.fitting.diagnoses import cautions
from jaxiono.fitting.hollows import grid_axes, on_grid, search_box
from jaxiono.fitting.leaves import with_numbers
from jaxiono.fitting.minima import Hunt
from jaxiono.fitting.objective import Objective
from jaxiono.fitting.observations import Observations
from jaxiono.fitting.posterior import Posterior
from jaxiono.fitting.uncertainty import (
    DensityBand,
    Sensitivity,
    band,
    degrees_of_freedom,
    deviations,
    goodness,
    precision,
    sensitivity,
)
from jaxiono.progress import Progress, silent
from jaxiono.routes.media import Medium, RoutedMedium

# A minimum is a rival if it is within four sigmas in χ², on the scale of the residuals' own scatter.
_RIVAL_CHI2 = 16.0


class Minimum(NamedTuple):
    """Another minimum, and how much higher its χ² is than the best one's."""

    values: dict[str, Any]
    excess_chi2: float


class MisfitMap(NamedTuple):
    """χ² above the best fit's, over two unknowns. It is infinite where the solver failed."""

    first: Float[np.ndarray, " x"]
    second: Float[np.ndarray, " y"]
    excess_chi2: Float[np.ndarray, "x y"]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`.

    Attributes:
        values, sigmas: by the unknowns' names.
        guide, source: the model with the fitted values in place.
        vector, covariance: the same values in one row, in the order of `values`, and their covariance.
        reduced_chi2: the squared residuals' sum over `degrees_of_freedom`, with no robust loss and no prior.
        observations: the rows that were fitted, with every column filled.
        amplitude_db, phase_deg: the model for each row, offsets included, and NaN where the row has a gap.
            A phase is given within half a turn of the observed one.
        trusted: the rows at which the solver vouches for its level.
        band: the electron density with its uncertainty.
        sensitivity: which heights the data constrain.
        rivals: the other minima that fit nearly as well, the best first.
        cautions: in words, all that makes the result doubtful.
        log_posterior: a pure function from a vector like `vector` to the log of its posterior density.
        solves: how often the model was solved, with or without derivatives.
    """

    values: dict[str, Any]
    sigmas: dict[str, Any]
    guide: Medium | RoutedMedium
    source: Dipole
    vector: Float[np.ndarray, " n"]
    covariance: Float[np.ndarray, "n n"]
    reduced_chi2: float
    degrees_of_freedom: float
    observations: Observations
    amplitude_db: Float[np.ndarray, " rows"]
    phase_deg: Float[np.ndarray, " rows"]
    trusted: Bool[np.ndarray, " rows"]
    band: DensityBand
    sensitivity: Sensitivity
    rivals: tuple[Minimum, ...]
    cautions: tuple[str, ...]
    log_posterior: Posterior
    solves: int
    _hunt: Hunt
    _samples: int

    @property
    def correlation(self) -> Float[np.ndarray, "n n"]:
        sigma = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(sigma, sigma)

    def misfit_map(self, first: str, second: str, *, progress: Progress = silent) -> MisfitMap:
        """χ² over two single numbers of the model, with the best offsets and all else as fitted.

        If they were the model's only unknowns, the search has already solved these points.
        """
        objective, best = self._hunt.objective, self._hunt.minima[0]
        space = objective.space
        single = [block.name for block in space.blocks if block.paths and not block.shape]
        if first == second or not {first, second} <= set(single):
            raise ValueError(f"a map needs two different unknowns out of {', '.join(single) or 'none'}")
        box = search_box(space, (first, second))
        points, axes = on_grid(box, best.point, self._samples), grid_axes(box, self._samples)
        with progress("Mapping the misfit", len(points)) as advance:
            chi2 = objective.scan(points, advance)[1].reshape(*map(len, axes))
        values = space.values(points)[:, box.places].reshape(*chi2.shape, 2)
        return MisfitMap(values[:, 0, 0], values[0, :, 1], chi2 - best.chi2)

    def __repr__(self) -> str:
        parts = [
            f"{name}: {value.size} values"
            if np.ndim(value)
            else f"{name} = {value:.6g} ± {self.sigmas[name]:.2g}"
            for name, value in self.values.items()
        ]
        return f"Fit({', '.join(parts)}, reduced χ² = {self.reduced_chi2:.3g})"


def _modelled(objective: Objective, errors: np.ndarray, rows: int) -> Float[np.ndarray, "2 rows"]:
    readings = objective.misfit.readings
    return readings.by_row(readings.value - errors * readings.sigma, rows)


def summarise(hunt: Hunt, rows: Observations, samples: int) -> Fit:
    """`samples` is the number of points in a map of the misfit."""
    objective, (best, *others) = hunt.objective, hunt.minima
    space, misfit, posterior = objective.space, objective.misfit, objective.posterior
    scaled_covariance = np.linalg.inv(precision(space, best.jacobian))
    slope = space.slope(best.point)
    vector, covariance = space.values(space.wrapped(best.point)), scaled_covariance * np.outer(slope, slope)
    errors, freedom = deviations(misfit, best), degrees_of_freedom(misfit, best)
    scatter = np.fmax(goodness(misfit, best)[0], 1)
    rivals = [other for other in others if other.chi2 - best.chi2 < _RIVAL_CHI2 * scatter]
    guide, source = with_numbers(posterior.forward.model, space.paths, vector)
    amplitude_db, phase_deg = _modelled(objective, errors, len(rows))
    return Fit(
        values=space.by_name(vector),
        sigmas=space.by_name(np.sqrt(np.diag(covariance))),
        guide=guide,
        source=source,
        vector=vector,
        covariance=covariance,
        reduced_chi2=float(errors @ errors) / freedom if freedom >= 0.5 else np.nan,
        degrees_of_freedom=freedom,
        observations=rows,
        amplitude_db=amplitude_db,
        phase_deg=phase_deg,
        trusted=np.asarray(best.prediction.trusted),
        band=band(posterior, best.point, scaled_covariance),
        sensitivity=sensitivity(objective, best),
        rivals=tuple(
            Minimum(space.by_name(space.values(space.wrapped(rival.point))), rival.chi2 - best.chi2)
            for rival in rivals
        ),
        cautions=tuple(cautions(hunt, scaled_covariance, rivals)),
        log_posterior=posterior,
        solves=objective.solves,
        _hunt=hunt,
        _samples=samples,
    )
