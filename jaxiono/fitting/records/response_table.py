"""One path's field against time and against a change of h′ and β, interpolated between solves.

The field is F(t, 0, 0) R(t, Δh′, Δβ). The quiet field is solved often. The response R changes slowly with the
Sun, so it is solved at few times, on a grid in Δh′ and 1/β, in which ln R is nearly linear. A quadratic is
taken out of ln R and the rest is interpolated as a complex number, which stays smooth through a null.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy import ndimage
from scipy.interpolate import BSpline, make_interp_spline

from jaxiono.case.status import SolverError

# (Δh′ in km, Δβ in km⁻¹) along the last axis.
Changes = Float[np.ndarray, "*n 2"]
# ln F: the level in nepers, and the phase in radians as its imaginary part.
LogField = Complex[np.ndarray, "*n"]

_QUIET_STEP_S, _RESPONSE_STEP_S = 600.0, 5400.0
_HEIGHT_STEP_KM, _INVERSE_BETA_STEP_KM = 4.0, 0.6
_HEIGHT_CHANGES_KM, _BETAS_PER_KM = _HEIGHT_STEP_KM * np.arange(-7, 5), (0.215, 1.0)


class Solved(NamedTuple):
    field: complex
    trusted: bool


def _spline(nodes: np.ndarray, values: np.ndarray) -> BSpline:
    return make_interp_spline(nodes, values, k=min(3, len(nodes) - 1))


def _unwrapped_outward(phase: np.ndarray, origin: int, axis: int) -> np.ndarray:
    unwrapped = np.unwrap(phase, axis=axis)
    return unwrapped + (phase - unwrapped).take([origin], axis)


def _with_midpoint(nodes: np.ndarray, value: float) -> np.ndarray:
    above = np.searchsorted(nodes, value).clip(1, len(nodes) - 1)
    return np.insert(nodes, above, (nodes[above - 1] + nodes[above]) / 2)


def _sharpness_lattice(beta_per_km: float) -> np.ndarray:
    """Values of 1/β_quiet − 1/β, which rises with β. There is one on each side of zero at least."""
    limits = min(_BETAS_PER_KM[0], 0.9 * beta_per_km), max(_BETAS_PER_KM[1], 1.1 * beta_per_km)
    low, high = 1 / beta_per_km - 1 / np.array(limits)
    steps = np.arange(np.ceil(low / _INVERSE_BETA_STEP_KM + 0.5), high / _INVERSE_BETA_STEP_KM - 0.5)
    return np.unique(np.r_[low, 0, _INVERSE_BETA_STEP_KM * steps, high])


class ResponseTable:
    """A table that grows where it is asked to. No solve is made twice.

    Args:
        solve: from a time, Δh′ and Δβ to the field.
        span_s: the first and the last time.
        beta_per_km: a typical quiet β. It only places the nodes.
    """

    def __init__(
        self, solve: Callable[[float, float, float], Solved], span_s: tuple[float, float], beta_per_km: float
    ) -> None:
        self._solve, self._beta, self._span_s = solve, beta_per_km, span_s
        self._solved: dict[tuple[float, ...], Solved] = {}
        # Each response time is a quiet time too, so the path is laid once for both.
        intervals = int(np.ceil(np.ptp(span_s) / _RESPONSE_STEP_S))
        each = int(np.ceil(np.ptp(span_s) / intervals / _QUIET_STEP_S))
        self.quiet_times = np.linspace(*span_s, intervals * each + 1)
        self._lattices = _HEIGHT_CHANGES_KM, _sharpness_lattice(beta_per_km)
        heights, sharpnesses = self._lattices
        self._nodes = [
            self.quiet_times[::each],
            heights[(heights >= -2 * _HEIGHT_STEP_KM) & (heights <= _HEIGHT_STEP_KM)],
            sharpnesses[np.abs(sharpnesses) < 2.5 * _INVERSE_BETA_STEP_KM],
        ]
        self._fill()

    @property
    def solves(self) -> int:
        return len(self._solved)

    @property
    def bounds(self) -> Float[np.ndarray, "2 2"]:
        """The lowest changes that the table holds, and the highest."""
        return np.stack([self._nodes[1][[0, -1]], self._beta_change(self._nodes[2][[0, -1]])], -1)

    def _sharpness(self, beta_change: np.ndarray) -> np.ndarray:
        return 1 / self._beta - 1 / (self._beta + beta_change)

    def _beta_change(self, sharpness: np.ndarray) -> np.ndarray:
        return self._beta**2 * sharpness / (1 - self._beta * sharpness)

    def _at_node(self, time_s: float, height: float, sharpness: float) -> Solved:
        key = float(time_s), float(height), float(sharpness)
        if key not in self._solved:
            try:
                self._solved[key] = self._solve(*key[:2], float(self._beta_change(np.asarray(sharpness))))
            except SolverError:
                # A far corner of the table may be beyond the solver, and may never be needed.
                if height == sharpness == 0:
                    raise
                self._solved[key] = Solved(complex(np.nan), False)
        return self._solved[key]

    def _terms(self, time_s: np.ndarray | float, h: np.ndarray, u: np.ndarray) -> np.ndarray:
        t = (time_s - self._span_s[0]) / np.ptp(self._span_s)
        return np.stack([h, u, h * h, h * u, u * u, t * h, t * u], -1)

    def _fill(self) -> None:
        quiet = np.log([self._at_node(time_s, 0, 0).field for time_s in self.quiet_times])
        self._quiet = _spline(self.quiet_times, quiet.real + 1j * np.unwrap(quiet.imag))

        times, heights, sharpnesses = self._nodes
        t, h, u = np.meshgrid(*self._nodes, indexing="ij")
        solved = [self._at_node(*node) for node in itertools.product(*self._nodes)]
        field = np.reshape([each.field for each in solved], t.shape)
        origin = int(np.abs(heights).argmin()), int(np.abs(sharpnesses).argmin())
        response = field / field[:, origin[0], origin[1], None, None]
        self._failed = ~np.isfinite(response)
        nearest = tuple(ndimage.distance_transform_edt(self._failed, return_indices=True)[1])

        # On a long path the phase turns by more than 180° between nodes, so two short steps give its trend.
        steps = (-_HEIGHT_STEP_KM / 16, 0), (0, _INVERSE_BETA_STEP_KM / 16)
        turns = [np.angle(self._at_node(times[0], *step).field / field[0][origin]) for step in steps]
        slopes = np.nan_to_num(turns) / np.sum(steps, 0)
        trend = slopes[0] * h + slopes[1] * u
        phase = _unwrapped_outward(np.angle(response * np.exp(-1j * trend))[nearest], origin[0], 1)
        phase = trend + _unwrapped_outward(phase, origin[1], 2)

        terms, good = self._terms(t, h, u), ~self._failed
        log_response = np.log(np.abs(response)) + 1j * phase
        self._quadratic = np.linalg.lstsq(terms[good], log_response[good])[0]
        rest = (response * np.exp(-terms @ self._quadratic))[nearest]
        # Round a null the phase gains a turn, so whole turns mean something only in a table that has none.
        self._rest, self.counts_turns = _spline(times, rest), bool(np.all(rest.real > 0))
        self._weights = [_spline(nodes, np.eye(len(nodes))) for nodes in (heights, sharpnesses)]

    def at_time(self, time_s: float) -> Callable[[Changes], LogField]:
        quiet, rest = self._quiet(time_s), self._rest(time_s)

        def log_field(changes: Changes) -> LogField:
            h, u = changes[..., 0], self._sharpness(changes[..., 1])
            interpolated = ((self._weights[0](h) @ rest) * self._weights[1](u)).sum(-1)
            return quiet + self._terms(time_s, h, u) @ self._quadratic + np.log(interpolated)

        return log_field

    def is_sound(self, time_s: float, change: Changes) -> bool:
        """Whether the solver succeeded at every corner of the cell that holds this point."""
        point = np.array([time_s, change[0], self._sharpness(change[1])])
        above = [np.searchsorted(x, at).clip(1, len(x) - 1) for x, at in zip(self._nodes, point, strict=True)]
        return not self._failed[tuple(slice(i - 1, i + 1) for i in above)].any()

    def _error(self, time_s: float, height: float, sharpness: float) -> complex:
        change = np.array([height, self._beta_change(np.asarray(sharpness))])
        with np.errstate(invalid="ignore"):
            return np.log(
                np.exp(self.at_time(time_s)(change)) / self._at_node(time_s, height, sharpness).field
            )

    def check(self, time_s: float, change: Changes) -> tuple[complex, bool]:
        """The table's ln F less the solver's, and whether the solver trusts itself there."""
        point = time_s, change[0], float(self._sharpness(change[1]))
        return self._error(*point), self._at_node(*point).trusted

    def refine(self, time_s: float, change: Changes) -> None:
        """Halve the cell at this point, along the axis that gives most of the error there."""
        point = time_s, change[0], float(self._sharpness(change[1]))
        t, h, u = (x[np.abs(x - at).argmin()] for x, at in zip(self._nodes, point, strict=True))
        of_quiet = self._error(time_s, 0, 0)
        errors = [
            self._error(time_s, h, u) - of_quiet,
            self._error(t, point[1], u),
            self._error(t, h, point[2]),
        ]
        # Quiet times are cheap, so they go first unless they matter little.
        axis = int(np.nan_to_num(np.abs([*errors, 2 * of_quiet])).argmax())
        if axis == len(self._nodes):
            self.quiet_times = _with_midpoint(self.quiet_times, time_s)
        else:
            self._nodes[axis] = _with_midpoint(self._nodes[axis], point[axis])
            self.quiet_times = np.union1d(self.quiet_times, self._nodes[0])
        self._fill()

    def widen(self, low: Changes, high: Changes) -> bool:
        """Add a node beyond each edge that these changes reach. False if there is none to add."""
        before, (lowest, highest) = sum(map(len, self._nodes)), self.bounds
        for axis, lattice in enumerate(self._lattices):
            nodes = self._nodes[axis + 1]
            below = lattice[lattice < nodes[0]][-1:] if low[axis] <= lowest[axis] else []
            above = lattice[lattice > nodes[-1]][:1] if high[axis] >= highest[axis] else []
            self._nodes[axis + 1] = np.r_[below, nodes, above]
        if has_grown := sum(map(len, self._nodes)) > before:
            self._fill()
        return has_grown
