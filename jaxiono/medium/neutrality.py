"""A plasma is neutral, so ions that are far from balancing the electrons are a mistake in the input."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxiono.medium.profiles import TableProfile, sample
from jaxiono.numerics.numbers import ValidityWarning, if_known
from jaxiono.numerics.tracing import under_trace

_ALTITUDES_KM = np.array([60.0, 70, 80, 90, 100, 120, 150, 200, 300, 450, 600, 800, 1000])
_MOST_IMBALANCE = 4 / 3
# A smaller share than this stands for no ions at all, which is a model and not a mistake.
_NO_IONS = 1e-3


def _is_table(fraction: Any) -> bool:
    return all(np.ndim(getattr(fraction, name, 0)) == 1 for name in ("altitude_km", "values"))


def _altitudes_km(ions: Sequence[Any]) -> Float[np.ndarray, " z"]:
    """A table is judged at its rows: between them, logarithms interpolate to a sum that is too small."""
    tables = [ion.fraction.altitude_km for ion in ions if _is_table(ion.fraction)]
    rows = max(tables, key=len, default=_ALTITUDES_KM)
    return rows[rows <= _ALTITUDES_KM[-1]]


def _fraction_at(fraction: Any, altitude_km: Float[np.ndarray, " z"]) -> Any:
    """With the heights on the last axis. Numbers and tables need no JAX, and so no compiling."""
    if not callable(fraction):
        return fraction[..., None]
    if isinstance(fraction, TableProfile) and _is_table(fraction):
        return np.exp(np.interp(altitude_km, fraction.altitude_km, np.log(fraction.values)))
    if _is_table(fraction):
        return np.interp(altitude_km, fraction.altitude_km, fraction.values)
    # Sampling would add to the traced program.
    return np.nan if under_trace() else sample(fraction, altitude_km)


@if_known
def warn_unless_neutral(ions: Sequence[Any]) -> None:
    """Compare the ions' positive charge with the negative charge of electrons and ions together."""
    if not ions:
        return
    altitude_km = _altitudes_km(ions)
    try:
        fractions = [_fraction_at(ion.fraction, altitude_km) for ion in ions]
        charges = np.array(
            np.broadcast_arrays(
                altitude_km,
                *(ion.charge[..., None] * np.asarray(x) for ion, x in zip(ions, fractions, strict=True)),
            )[1:]
        )
    except (TypeError, ValueError):
        # A batch of profiles can be sampled only case by case, and the solver reports a faulty one.
        return
    positive, negative = np.maximum(charges, 0).sum(0), 1 - np.minimum(charges, 0).sum(0)
    ratio = np.where(np.abs(charges).sum(0) > _NO_IONS, positive / negative, 1.0)
    unbalanced = (ratio > _MOST_IMBALANCE) | (ratio < 1 / _MOST_IMBALANCE)
    if unbalanced.any():
        worst = np.unravel_index(np.argmax(np.where(unbalanced, np.abs(ratio - 1), 0)), ratio.shape)
        place = f" at {altitude_km[worst[-1]]:g} km" if any(callable(ion.fraction) for ion in ions) else ""
        warnings.warn(
            f"the plasma is not neutral: its positive charge is {ratio[worst]:.3g} times its negative "
            f"charge{place}. The ions' fractions times their charges should add up to 1",
            ValidityWarning,
            stacklevel=5,
        )
