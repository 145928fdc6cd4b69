"""The observations as a flat list of numbers, the levels and then the phases, with the gaps left out."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxiono.fitting.observations import Observations

OFFSET_NAMES = ("gain_db", "phase_offset_deg")


class Readings(eqx.Module):
    """`offset` indexes `offset_names`: the gain or phase offset of the instrument that took the reading."""

    row: Int[np.ndarray, " readings"]
    is_phase: Bool[np.ndarray, " readings"]
    value: Float[np.ndarray, " readings"]
    sigma: Float[np.ndarray, " readings"]
    offset: Int[np.ndarray, " readings"]
    offset_names: tuple[str, ...] = eqx.field(static=True)

    def of(self, by_row: Any) -> Any:
        """The entry for each reading, from an array whose first axes are (level or phase, row)."""
        return by_row[self.is_phase.astype(int), self.row]

    def by_row(self, values: Float[np.ndarray, " readings"], rows: int) -> Float[np.ndarray, "2 rows"]:
        table = np.full((2, rows), np.nan)
        table[self.is_phase.astype(int), self.row] = values
        return table

    def excess(self, predicted: Float[Array, " readings"]) -> Float[Array, " readings"]:
        """Observed less predicted, with phases wrapped to ±180°."""
        difference = self.value - predicted
        return jnp.where(self.is_phase, (difference + 180) % 360 - 180, difference)

    def offsets_named(self, name: str) -> list[str]:
        """The name "gain_db" stands for the gain of every instrument, and "gain_db[NAME]" for that of one."""
        found = [each for each in self.offset_names if name in (each, each.partition("[")[0])]
        if not found:
            raise ValueError(f"no reading has this offset: the choices are {', '.join(self.offset_names)}")
        return found


def build_readings(rows: Observations) -> Readings:
    values, sigmas = np.stack([rows.amplitude_db, rows.phase_deg]), np.stack([rows.sigma_db, rows.sigma_deg])
    kind, row = np.nonzero(~np.isnan(values))
    names = np.array(OFFSET_NAMES)[kind]
    if len(np.unique(rows.instrument)) > 1:
        names = names + "[" + rows.instrument[row] + "]"
    offset_names, offset = np.unique(names, return_inverse=True)
    return Readings(
        row, kind == 1, values[kind, row], sigmas[kind, row], offset, tuple(offset_names.tolist())
    )
