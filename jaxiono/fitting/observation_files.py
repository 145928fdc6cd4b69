"""Observed levels and phases, from a table."""

import dataclasses
from os import PathLike
from pathlib import Path

import numpy as np

from jaxiono.fitting.observations import COMPONENTS, QUANTITIES, Observations
from jaxiono.formats.errors import InputError, warn
from jaxiono.formats.tables import columns
from jaxiono.formats.tables.columns import (
    ALTITUDE,
    AMPLITUDE,
    AMPLITUDE_SIGMA,
    BEARING,
    DISTANCE,
    FREQUENCY,
    INSTRUMENT,
    LATITUDE,
    LONGITUDE,
    PHASE,
    PHASE_SIGMA,
    QUANTITY,
    Kind,
    squashed,
)
from jaxiono.formats.tables.dates import DateOrder
from jaxiono.formats.tables.files import read_table
from jaxiono.formats.tables.table import Table
from jaxiono.formats.tracks import TRACK_KINDS, coordinate, optional_times
from jaxiono.medium.constants import DB_PER_NEPER, MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ
from jaxiono.places.positions import Positions

_OPTIONAL = (DISTANCE, BEARING, FREQUENCY, PHASE, PHASE_SIGMA)
_KINDS = (*TRACK_KINDS, AMPLITUDE, AMPLITUDE_SIGMA, *_OPTIONAL, QUANTITY, INSTRUMENT)
_LINEAR_UNITS = columns.ELECTRIC_UNITS | columns.MAGNETIC_UNITS
_FIELD_OF_UNIT = dict.fromkeys(columns.ELECTRIC_UNITS | columns.ELECTRIC_DB_UNITS, "E") | dict.fromkeys(
    columns.MAGNETIC_UNITS | columns.MAGNETIC_DB_UNITS, "B"
)
# No receiver reads this far from its reference, so a number beyond it is a fill value such as −999.
_MAX_LEVEL_DB = 300
_MAX_DISTANCE_KM = 99_999


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ObservationTable(Observations):
    """Observations as a file gives them. A column that it lacks is None.

    Every row has a level or a phase, and either `distance_km` or `latitude_deg` and `longitude_deg`.
    """

    time: np.ndarray | None = None
    latitude_deg: np.ndarray | None = None
    longitude_deg: np.ndarray | None = None

    @property
    def positions(self) -> Positions | None:
        """Where the readings were taken, if the file says. `locate` turns them into paths."""
        if self.latitude_deg is None or self.longitude_deg is None:
            return None
        return Positions(self.latitude_deg, self.longitude_deg, self.altitude_km, self.time)


def _quantities(table: Table, read: np.ndarray) -> np.ndarray:
    names = {squashed(name): name for name in QUANTITIES}
    words, inverse = np.unique(table.words(QUANTITY), return_inverse=True)
    quantity = np.array([names.get(squashed(word), "") for word in words])[inverse]
    for row in np.flatnonzero(read & (quantity == ""))[:1]:
        raise table.error(
            row,
            f"the quantity {str(words[inverse[row]])!r} is not known: write E or B for the whole vector, or "
            "one of them with a component, such as B_left. The components are "
            f"{', '.join(filter(None, COMPONENTS))}",
        )
    return quantity


def _merged(table: Table, kind: Kind) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's value from whichever column of this kind has it, if it is linear, and its field."""
    values, linear = np.full(len(table.places), np.nan), np.zeros(len(table.places), bool)
    field = np.full(len(table.places), "")
    for column in table.columns.get(kind.name, []):
        if not column.unit:
            raise InputError(
                f"{table.path}: {column.heading!r} has no unit: end its name with _db, _pt or _uv_per_m"
            )
        if kind is AMPLITUDE:
            table.refuse_fill_values(column)
        written = table.as_written(column)
        # A column in another scale may repeat what a plain one gives.
        filled = ~np.isnan(written) & (np.isnan(values) | (not column.is_converted))
        table.require(~filled | np.isnan(values), f"{column.heading} and another column both hold a value")
        values[filled] = written[filled] * kind.units[column.unit]
        linear[filled], field[filled] = column.unit in _LINEAR_UNITS, _FIELD_OF_UNIT.get(column.unit, "")
    return values, linear, field


def _levels(table: Table) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Levels and their sigmas in dB, and which field the unit of each belongs to."""
    amplitude, linear, field = _merged(table, AMPLITUDE)
    table.require(~(linear & (amplitude <= 0)), "a linear amplitude must be positive", amplitude)
    level_db = np.where(linear, 20 * np.log10(np.where(linear, amplitude, 1)), amplitude)
    table.require(
        ~(abs(level_db) > _MAX_LEVEL_DB), "leave a gap empty: a level must be within ±300 dB", level_db
    )
    sigma, linear_sigma, sigma_field = _merged(table, AMPLITUDE_SIGMA)
    sigma_db = np.where(linear_sigma, DB_PER_NEPER * sigma / 10 ** (level_db / 20), sigma)
    return level_db, sigma_db, [field, sigma_field]


def read_observations(path: str | PathLike[str], *, date_order: DateOrder | None = None) -> ObservationTable:
    """Observations from delimited text or NetCDF. docs/files.md lists the columns."""
    table = read_table(Path(path), _KINDS)
    if AMPLITUDE not in table and PHASE not in table:
        raise InputError(f"{path}: no column amplitude_db, amplitude_pt, amplitude_uv_per_m or phase_deg")
    for kind in (PHASE, BEARING):
        if kind in table:
            table.refuse_fill_values(table.column(kind))
    data = {kind.name: table.numbers(kind) for kind in _OPTIONAL if kind in table}
    data[ALTITUDE.name] = coordinate(table, ALTITUDE)
    if LATITUDE in table or LONGITUDE in table:
        data |= {kind.name: coordinate(table, kind) for kind in (LATITUDE, LONGITUDE)}
    elif DISTANCE not in table:
        raise InputError(f"{path}: no column distance_km, nor latitude_deg and longitude_deg")
    data[AMPLITUDE.name], sigma_db, fields = _levels(table)
    if AMPLITUDE_SIGMA in table:
        data[AMPLITUDE_SIGMA.name] = sigma_db

    has_level = ~np.isnan(data[AMPLITUDE.name])
    has_phase = ~np.isnan(data[PHASE.name]) if PHASE in table else np.zeros_like(has_level)
    read = has_level | has_phase
    if not read.any():
        raise InputError(f"{path}: no row has a level or a phase")
    data[QUANTITY.name] = quantity = _quantities(table, read)
    for field in fields:
        matches = (field == "") | (field == quantity.astype("U1"))
        table.require(~has_level | matches, "the unit does not suit the quantity: E is in µV/m, and B in pT")
    _check_rows(table, data, has_level, has_phase)

    if INSTRUMENT in table:
        data[INSTRUMENT.name] = table.words(INSTRUMENT)
        table.require(~read | (data[INSTRUMENT.name] != ""), "the instrument is missing")
    if (time := optional_times(table, date_order)) is not None:
        table.require(~(read & np.isnat(time)), "the time is missing")
        data["time"] = time
    if not read.all():
        warn(f"{path}: {np.sum(~read)} of {read.size} rows have no reading and were left out")
    return ObservationTable(**{name: values[read] for name, values in data.items()})


def _check_rows(
    table: Table, data: dict[str, np.ndarray], has_level: np.ndarray, has_phase: np.ndarray
) -> None:
    unread = ~(has_level | has_phase)
    for kind in (ALTITUDE, DISTANCE, BEARING, FREQUENCY, LATITUDE, LONGITUDE):
        if kind.name in data:
            table.require(unread | ~np.isnan(data[kind.name]), f"{kind.name} is missing")
    for kind, needed in ((AMPLITUDE_SIGMA, has_level), (PHASE_SIGMA, has_phase)):
        if kind.name in data:
            table.require(
                ~needed | (data[kind.name] > 0), "a reading needs a positive sigma", data[kind.name]
            )
    if (distance := data.get(DISTANCE.name)) is not None:
        table.require(unread | (distance >= 0), "distance_km must be zero or positive", distance)
        table.require(
            unread | (distance < _MAX_DISTANCE_KM), "distance_km must be a distance on Earth", distance
        )
    if (frequency := data.get(FREQUENCY.name)) is not None:
        in_band = (frequency >= MIN_FREQUENCY_HZ) & (frequency <= MAX_FREQUENCY_HZ)
        band = f"frequency_hz must be from {MIN_FREQUENCY_HZ:g} to {MAX_FREQUENCY_HZ:g}"
        table.require(unread | in_band, band, frequency)
