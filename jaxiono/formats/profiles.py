"""An ionosphere from a file: a delimited table, an IRI listing or an LWPC profile."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from jaxiono.formats.errors import InputError, warn
from jaxiono.formats.iri_listing import ION_MASS_AMU, ion_fractions, is_iri_listing, parse_iri_listing
from jaxiono.formats.lwpc.profiles import is_lwpc_profile, read_lwpc_profile
from jaxiono.formats.tables.columns import ALTITUDE, COLLISIONS, DENSITY, Kind, squashed
from jaxiono.formats.tables.delimited import parse_table
from jaxiono.formats.tables.table import Table
from jaxiono.formats.text import read_text
from jaxiono.medium.constants import MAX_DENSITY_M3
from jaxiono.medium.ionosphere import Ion, Ionosphere
from jaxiono.medium.profiles import LinearProfile, TableProfile

AltitudeUnit = Literal["km", "m"]
DensityUnit = Literal["m-3", "cm-3"]

# Heights that end below this cannot be metres, since no profile ends within 10 km of the ground.
_SURELY_KM = 10_000
_THINNEST_PEAK_M3 = 1e7
# What kind of file it is shows at its top.
_TOP_OF_FILE = 1_000_000


def read_ionosphere(
    path: str | PathLike[str],
    *,
    altitude_unit: AltitudeUnit | None = None,
    density_unit: DensityUnit | None = None,
    columns: Sequence[str] | None = None,
    ions: bool = False,
) -> Ionosphere:
    """The electron density in a file, with its collision frequency if it has one. See docs/files.md.

    Args:
        altitude_unit, density_unit: needed where the header does not give them.
        columns: the columns' names, for a table with no header. By default, altitude and density.
        ions: also take the ions of an IRI listing or an LWPC profile.
    """
    path = Path(path)
    text = read_text(path)
    if is_lwpc_profile(text[:_TOP_OF_FILE]):
        if (
            squashed(altitude_unit or "km") != "km"
            or DENSITY.units.get(squashed(density_unit or "cm-3")) != 1e6
        ):
            raise InputError(f"{path}: an LWPC profile is in km and cm⁻³, but its unit was set to another")
        return read_lwpc_profile(path, text, ions)
    if is_iri_listing(text):
        table = parse_iri_listing(path, text, columns)
    else:
        table = parse_table(path, text, (ALTITUDE, DENSITY, COLLISIONS), columns, ("altitude", "density"))

    altitude_km = _altitude_km(table, altitude_unit)
    density_m3 = _in_unit(table, DENSITY, density_unit, 'density_unit to "cm-3" or "m-3"')
    table.require(
        ~(density_m3 > MAX_DENSITY_M3), "no ionosphere is this dense: check the unit of the electron density"
    )
    if not table.has_header and not columns and _is_even(density_m3) and not _is_even(altitude_km):
        raise InputError(
            f"{path}: the second column is evenly spaced, like heights, and the first is not: add a header, "
            "or list the columns in table_columns"
        )
    density = _profile(table, altitude_km, density_m3, "the electron density")
    if density.values.max() < _THINNEST_PEAK_M3:
        warn(f"{path}: the electron density peaks at only {density.values.max():.3g} m⁻³. Is it in cm⁻³?")
    collisions = None
    if COLLISIONS in table:
        collisions = _profile(table, altitude_km, table.numbers(COLLISIONS), "the collision frequency")
    return Ionosphere(density, collisions, _ions(table, altitude_km, density_m3) if ions else ())


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0])


def _in_unit(table: Table, kind: Kind, stated: str | None, setting: str) -> np.ndarray:
    column = table.column(kind)
    units = [unit for unit in (column.unit, squashed(stated or "")) if unit]
    if not units:
        raise InputError(f"{table.path}: the file gives no unit for {column.heading}: set {setting}")
    if units[-1] not in kind.units:
        raise InputError(f"{table.path}: {stated!r} is not a known unit: set {setting}")
    if kind.units[units[0]] != kind.units[units[-1]]:
        raise InputError(
            f"{table.path}: the file says {column.heading!r}, but its unit was set to {stated!r}"
        )
    return table.as_written(column) * kind.units[units[0]]


def _altitude_km(table: Table, unit: str | None) -> np.ndarray:
    column = table.column(ALTITUDE)
    written = table.as_written(column)
    table.require(~np.isnan(written), "the altitude is missing")
    if not column.unit and unit is None and written.max() < _SURELY_KM:
        unit = "km"
    altitude_km = _in_unit(table, ALTITUDE, unit, 'altitude_unit to "km" or "m"')
    table.require(altitude_km >= 0, "the altitude must be zero or positive", written)
    if not 20 <= altitude_km.max() <= 40_000 or altitude_km.min() > 1000:
        raise InputError(
            f"{table.path}: the altitudes run from {altitude_km.min():g} to {altitude_km.max():g} km: "
            "check their unit and the order of the columns"
        )
    return altitude_km


def _profile(table: Table, altitude_km: np.ndarray, values: np.ndarray, name: str) -> TableProfile:
    table.require(~(values < 0), f"{name} must not be negative")
    order = np.argsort(altitude_km, kind="stable")
    order = order[~np.isnan(values[order])]
    repeated = np.diff(altitude_km[order]) == 0
    for row in order[1:][repeated & (np.diff(values[order]) != 0)][:1]:
        raise table.error(row, f"the altitude {altitude_km[row]:g} km comes twice, with different values")
    order = np.delete(order, np.flatnonzero(repeated))
    # Zeros below the first positive value only say that the plasma has not begun.
    order = order[np.cumsum(values[order] > 0) > 0]
    for row in order[values[order] == 0][:1]:
        raise table.error(row, f"{name} is zero above a positive value: leave the cell empty to interpolate")
    if len(order) < 2:
        raise InputError(f"{table.path}: {name} needs positive values at two altitudes or more")
    return TableProfile(altitude_km[order], values[order])


def _ions(table: Table, altitude_km: np.ndarray, density_m3: np.ndarray) -> tuple[Ion, ...]:
    """Linear between rows, so that shares which add up to 1 at each row do so everywhere."""
    ions = []
    for name, fraction in ion_fractions(table, density_m3).items():
        known = ~np.isnan(fraction)
        heights_km, rows = np.unique(altitude_km[known], return_index=True)
        ions.append(Ion(ION_MASS_AMU[name], LinearProfile(heights_km, fraction[known][rows])))
    return tuple(ions)
