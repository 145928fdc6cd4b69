"""The global minimum and its rivals: search the bounds, descend from the hollows, then look again closely."""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from jaxiono.fitting.hollows import Box, hollows, on_grid, scattered, search_box
from jaxiono.fitting.objective import Linearised, Objective
from jaxiono.fitting.uncertainty import is_poor, precision
from jaxiono.progress import Progress

Descend = Callable[[Objective, np.ndarray, int], Linearised]

# Minima nearer than this many sigmas are one.
_DISTINCT_SIGMAS = 3.0
# The second look covers this share of each range, with this share of the samples.
_CLOSE_RANGE, _CLOSE_SAMPLES = 0.3, 0.16
# Once a minimum fits the data, a hollow is passed over unless it is this deep beside the typical sample.
_SHALLOW, _ALWAYS_TRIED = 0.5, 3


class _Seed(NamedTuple):
    point: np.ndarray
    is_shallow: bool = False


@dataclasses.dataclass
class Hunt:
    """One hunt for the minima of an objective.

    Attributes:
        trial_steps: if given, a descent gets this many steps, and the rest only if it then looks promising.
        minima: the distinct ends of the descents, the lowest first. Empty if the solver always failed.
        sampled, failed: how many points were searched, and at how many the solver failed.
    """

    objective: Objective
    descend: Descend
    steps: int
    trial_steps: int | None
    progress: Progress
    minima: list[Linearised] = dataclasses.field(default_factory=list)
    sampled: int = 0
    failed: int = 0

    def run(self, samples: int, starts: int) -> None:
        start, box = self.objective.space.start, search_box(self.objective.space)
        if not samples or not len(box.places):
            self._descend_from([_Seed(start)], "Compiling and refining")
            return

        points = (on_grid if len(box.places) <= 2 else scattered)(box, start, samples)
        # The derivative takes longest to compile, so another core does that during the search.
        with ThreadPoolExecutor(1) as pool:
            compiling = pool.submit(self.objective.linearise, start)
            seeds = self._search("Compiling and searching the bounds", box, points)
            with self.progress("Compiling the derivative", None):
                compiling.result()
        self._descend_from([*seeds[:starts], _Seed(start)])
        if self.minima and not self._fits():
            points = scattered(box, self.minima[0].point, 2 * samples)
            self._descend_from(self._search("Searching more finely", box, points)[: 2 * starts])
        if self.minima:
            # A null in the data makes ridges, which can part the lowest minimum from a close neighbour.
            near = box.around(self.minima[0].point, _CLOSE_RANGE)
            points = scattered(near, self.minima[0].point, math.ceil(_CLOSE_SAMPLES * samples))
            self._descend_from(self._search("Searching near the best", near, points)[: math.ceil(starts / 2)])

    def _fits(self) -> bool:
        return bool(self.minima) and not is_poor(self.objective.misfit, self.minima[0])

    def _search(self, stage: str, box: Box, points: np.ndarray) -> list[_Seed]:
        with self.progress(stage, len(points)) as advance:
            points, chi2 = self.objective.scan(points, advance)
        self.sampled += len(chi2)
        self.failed += int(np.isinf(chi2).sum())
        shallow = (1 - _SHALLOW) * chi2.min() + _SHALLOW * np.median(chi2)
        return [
            _Seed(points[index], rank >= _ALWAYS_TRIED and chi2[index] > shallow)
            for rank, index in enumerate(hollows(box, points, chi2))
        ]

    def _descend_from(self, seeds: list[_Seed], stage: str = "Refining") -> None:
        with self.progress(stage, len(seeds)) as advance:
            for seed in seeds:
                if not (seed.is_shallow and self._fits()):
                    self._keep(self._descent(seed.point))
                advance(1)

    def _descent(self, seed: np.ndarray) -> Linearised:
        if not self.minima or self.trial_steps is None or self.trial_steps >= self.steps:
            return self.descend(self.objective, seed, self.steps)
        trial = self.descend(self.objective, seed, self.trial_steps)
        best = self.minima[0]
        if trial.chi2 > 1.5 * best.chi2 + 50 or (trial.chi2 >= best.chi2 and self._is_same(best, trial)):
            return trial
        return self.descend(self.objective, trial.point, self.steps - self.trial_steps)

    def _is_same(self, lower: Linearised, other: Linearised) -> bool:
        space = self.objective.space
        # Offsets follow from the model, and may differ by whole turns.
        size = space.model_size
        covariance = np.linalg.inv(precision(space, lower.jacobian))[:size, :size]
        apart = (other.point - lower.point)[:size]
        return bool(apart @ np.linalg.solve(covariance, apart) < _DISTINCT_SIGMAS**2)

    def _keep(self, found: Linearised) -> None:
        if not np.isfinite(found.chi2):
            return
        ordered, self.minima = sorted([*self.minima, found], key=lambda minimum: minimum.chi2), []
        for minimum in ordered:
            if not any(self._is_same(lower, minimum) for lower in self.minima):
                self.minima.append(minimum)
