"""A receiver's positions over the Earth, from a table."""

from os import PathLike
from pathlib import Path

import numpy as np

from jaxiono.formats.errors import InputError, warn
from jaxiono.formats.tables.columns import ALTITUDE, DATE, LATITUDE, LONGITUDE, TIME, Kind
from jaxiono.formats.tables.dates import DateOrder
from jaxiono.formats.tables.files import read_table
from jaxiono.formats.tables.table import Table
from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.places.positions import Positions

TRACK_KINDS = (TIME, DATE, LATITUDE, LONGITUDE, ALTITUDE)
_RANGES = {ALTITUDE.name: (0, MAX_ALTITUDE_KM), LATITUDE.name: (-90, 90), LONGITUDE.name: (-360, 360)}


def coordinate(table: Table, kind: Kind) -> np.ndarray:
    """Altitude, latitude or longitude, with NaN for gaps. A fill value such as −999 is refused."""
    values, (low, high) = table.numbers(kind), _RANGES[kind.name]
    table.require(
        ~((values < low) | (values > high)), f"{kind.name} must be from {low:g} to {high:g}", values
    )
    return values


def optional_times(table: Table, order: DateOrder | None) -> np.ndarray | None:
    return table.times(order) if TIME in table or DATE in table else None


def read_track(path: str | PathLike[str], *, date_order: DateOrder | None = None) -> Positions:
    """Latitude, longitude, altitude and perhaps time, from delimited text or NetCDF. See docs/files.md."""
    table = read_table(Path(path), TRACK_KINDS)
    position = np.array([coordinate(table, kind) for kind in (LATITUDE, LONGITUDE, ALTITUDE)])
    time = optional_times(table, date_order)
    whole = ~np.isnan(position).any(0)
    if time is not None:
        table.require(~(whole & np.isnat(time)), "the time is missing")
    if not whole.any():
        raise InputError(f"{path}: no row has a latitude, a longitude and an altitude")
    if not whole.all():
        warn(f"{path}: {np.sum(~whole)} of {whole.size} rows have no whole position and were left out")
    latitude, longitude, altitude = position[:, whole]
    return Positions(latitude, longitude, altitude, None if time is None else time[whole])
