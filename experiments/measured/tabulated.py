"""A model's fields on the measured days by the tables, and its best numbers by Gauss and Newton's method."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from days import Day
from loss import Target, day_residuals, model_of, prior_residuals, target_of
from scipy.optimize import least_squares
from table import Table, propagate, tabulate

import jaxiono as jx
from jaxiono.earth.geography import REFLECTING_ROW, Geodesics, sample_along
from jaxiono.earth.ground_map import GroundMap


def table_for(day: Day, ground: GroundMap | None, work: Path) -> Table:
    """Each path's table is made once, and kept in the folder `work`."""
    file = work / f"table-{day.path}.npz"
    if not file.exists():
        work.mkdir(parents=True, exist_ok=True)
        np.savez(file, **tabulate(day, ground)._asdict())
    return Table(**np.load(file))


def points_along(day: Day, table: Table) -> jx.PathPoint:
    """On the axes (steps, times)."""
    setting, time = day.setting(None), day.receiver.time
    each = np.ones(len(time))
    geodesics = Geodesics(each * setting.paths.bearing_deg.flat[0], time)
    which, distance_km = np.meshgrid(np.arange(len(time)), table.middle_km)
    row = slice(REFLECTING_ROW, REFLECTING_ROW + 1)
    point = sample_along(setting.earth, geodesics, which.ravel(), distance_km.ravel(), row).point
    return jax.tree.map(lambda values: values.reshape(which.shape), point)


@jax.jit
def _table_arguments(scaled: jax.Array, points: jx.PathPoint) -> tuple[jax.Array, jax.Array]:
    h_prime_km, beta_per_km = model_of(scaled).wait_parameters(points)
    return h_prime_km, jnp.log(beta_per_km)


@jax.jit
def _day_jacobian(scaled: jax.Array, points: jx.PathPoint, target: Target, solved: tuple) -> jax.Array:
    field, by_h_prime, by_log_beta = solved

    def linearised(scaled: jax.Array) -> jax.Array:
        h_prime_km, log_beta = (x - jax.lax.stop_gradient(x) for x in _table_arguments(scaled, points))
        return day_residuals(field * (1 + (by_h_prime * h_prime_km + by_log_beta * log_beta).sum(0)), target)

    return jax.jacfwd(linearised)(scaled)


_day_residuals, _prior_residuals = jax.jit(day_residuals), jax.jit(prior_residuals)
_prior_jacobian = jax.jit(jax.jacfwd(prior_residuals))


class TabulatedDays:
    def __init__(self, days: list[Day], ground: GroundMap | None, work: Path) -> None:
        self.tables = {path: table_for(day, ground, work) for path, day in {d.path: d for d in days}.items()}
        self.points = {day.name: points_along(day, self.tables[day.path]) for day in days}
        self.targets = {day.name: target_of(day) for day in days}

    def solve(self, scaled: np.ndarray, day: Day, slopes: bool = False) -> tuple:
        arguments = map(np.asarray, _table_arguments(scaled, self.points[day.name]))
        return propagate(self.tables[day.path], *arguments, slopes)

    def fit(self, start: np.ndarray, days: list[Day]) -> np.ndarray:
        def residuals(scaled: np.ndarray) -> np.ndarray:
            each = [_day_residuals(self.solve(scaled, day)[0], self.targets[day.name]) for day in days]
            return np.concatenate([*each, _prior_residuals(scaled)])

        def jacobian(scaled: np.ndarray) -> np.ndarray:
            each = [
                _day_jacobian(
                    scaled, self.points[day.name], self.targets[day.name], self.solve(scaled, day, True)
                )
                for day in days
            ]
            return np.concatenate([*each, _prior_jacobian(scaled)])

        return least_squares(residuals, start, jacobian, ftol=5e-4, max_nfev=30).x
