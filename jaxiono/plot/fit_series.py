"""A fit's rows, sorted into the series that its figures show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxiono.fitting.result import Fit
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.plot.style import ALTITUDE_LABEL, DISTANCE_LABEL

_FEWEST_FOR_A_CURVE = 12


class Curve(NamedTuple):
    """The levels or the phases of one quantity at one frequency from one instrument, or lone stations."""

    name: str
    unit: str
    x_label: str
    x: np.ndarray
    observed: np.ndarray
    modelled: np.ndarray
    sigma: np.ndarray
    trusted: np.ndarray
    is_curve: bool


def _abscissa(result: Fit, picked: np.ndarray) -> tuple[str, np.ndarray, bool]:
    """A label, the values, and whether the rows follow a line. A pass that nears and leaves goes by row."""
    rows = result.observations
    for label, values in (
        (DISTANCE_LABEL, rows.distance_km[picked]),
        (ALTITUDE_LABEL, rows.altitude_km[picked]),
    ):
        if len(picked) >= _FEWEST_FOR_A_CURVE and abs(np.sign(np.diff(values)).sum()) == len(picked) - 1:
            return label, values, True
    place = rows.distance_km[picked] * np.exp(1j * np.radians(rows.bearing_deg[picked]))
    steps = np.abs(np.diff(place))
    if len(picked) >= _FEWEST_FOR_A_CURVE and 0 < np.median(steps) < 0.1 * np.abs(place - place[0]).max():
        # Between two passes the gap is drawn short.
        return "Along the track (km)", np.r_[0, np.cumsum(np.minimum(steps, 10 * np.median(steps)))], True
    return DISTANCE_LABEL, rows.distance_km[picked], False


def curves_of(result: Fit) -> Iterator[Curve]:
    rows = result.observations
    _, owner, counts = np.unique(rows.instrument, return_inverse=True, return_counts=True)
    instrument = np.where(counts[owner] >= _FEWEST_FOR_A_CURVE, rows.instrument, "")
    labels = np.array(
        [
            f"{name}{', ' * bool(name)}{quantity.replace('_', ' ')}, {hz / 1e3:g} kHz"
            for name, quantity, hz in zip(instrument, rows.quantity, rows.frequency_hz, strict=True)
        ]
    )
    lag = rows.phase_deg - np.degrees(WAVENUMBER_PER_KM_PER_HZ * rows.frequency_hz * rows.distance_km)
    for label in dict.fromkeys(labels):
        if len(picked := np.flatnonzero((labels == label) & ~np.isnan(rows.amplitude_db))):
            unit = "dB over 1 µV/m" if rows.quantity[picked[0]].startswith("E") else "dB over 1 pT"
            x_label, x, is_curve = _abscissa(result, picked)
            columns = rows.amplitude_db, result.amplitude_db, rows.sigma_db, result.trusted
            observed, modelled, sigma, trusted = (column[picked] for column in columns)
            yield Curve(label, f"Level\n({unit})", x_label, x, observed, modelled, sigma, trusted, is_curve)
        if len(picked := np.flatnonzero((labels == label) & ~np.isnan(rows.phase_deg))):
            x_label, x, is_curve = _abscissa(result, picked)
            excess = (rows.phase_deg - result.phase_deg)[picked]
            modelled = (lag[picked] - excess + 180) % 360 - 180
            modelled = np.unwrap(modelled, period=360) if is_curve else modelled
            rest = modelled + excess, modelled, rows.sigma_deg[picked], result.trusted[picked]
            yield Curve(f"{label}, phase", "Lag behind\nfree space (°)", x_label, x, *rest, is_curve)
