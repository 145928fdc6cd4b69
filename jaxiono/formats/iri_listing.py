"""The height listings of the International Reference Ionosphere: its program's, and its web pages'."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from jaxiono.formats.errors import MAX_ROWS, InputError, warn
from jaxiono.formats.tables.columns import ALTITUDE, DENSITY, Kind
from jaxiono.formats.tables.delimited import parse_table
from jaxiono.formats.tables.headings import UnitChange, understand
from jaxiono.formats.tables.numerals import is_number, notation_of
from jaxiono.formats.tables.table import Table, TableColumn

# IRI gives its cluster ions no mass: this is that of H⁺(H₂O)₃.
ION_MASS_AMU = {"O+": 16.0, "N+": 14.0, "H+": 1.008, "He+": 4.003, "O2+": 32.0, "NO+": 30.0, "Clust": 55.0}

_FLAGS = re.IGNORECASE | re.MULTILINE
_STANDARD = re.compile(r"^[%# \t]{0,20}(\S{1,8}[ \t]+Ne/cm-3[ \t]+Ne/NmF2.*)$", _FLAGS)
_D_REGION = re.compile(r"^[%# \t]{0,20}(IRI-\d+[ \t]+FIRI[ \t]+SW/WA.*)$", _FLAGS)
_WEB = re.compile(r"^[%# \t]{0,20}\d+[ \t]+Electron_density_Ne", _FLAGS)
_WEB_IONS = [
    Kind(
        name,
        (f"{name.lower().rstrip('+').replace('clust', 'cluster')}ions",),
        {"percent": 1.0, **DENSITY.units},
    )
    for name in ION_MASS_AMU
]
# The titles over the ions, without spaces: each one's unit and factor.
_ION_TITLES = {
    "ionpercentages/%": ("percent", 1.0),
    "ionpercentages[%]": ("percent", 1.0),
    "ionpercentagedensities": ("percent", 1.0),
    "ionpercentages[%]*10": ("percent", 0.1),
    "iondensities[cm-3]/100": ("cm3", 100.0),
}
# IRI prints −1 for what it does not model, and Fortran prints stars for what overflows its column.
_MISSING = re.compile(r"-1(?:[.,]0*)?(?:e\+?0+)?|\*+|nan", re.IGNORECASE)
_TOP_OF_FILE = 200_000


def is_iri_listing(text: str) -> bool:
    return any(header.search(text[:_TOP_OF_FILE]) for header in (_STANDARD, _D_REGION, _WEB))


def _fixed_width_row(ions: int) -> re.Pattern[str]:
    """IRI's format is F6.1, I8, 1X, F6.3, 3I6, 7I4, F6.1, I4. Some builds move a space to the height."""

    def integer(width: int) -> str:
        return rf"([ \d*-]{{{width - 1}}}[\d*])"

    return re.compile(
        r"\s*(\d+\.\d)(\s*-?\d+|\s*\*+)([ \d-]{3}\.\d{3}| \*{6}| {4}NaN)"
        + 3 * integer(6)
        + ions * integer(4)
        + r"([ \d-]{4}\.\d|\*{6})"
        + integer(4)
    )


def _rows(
    path: Path, text: str, first: int, width: int, fixed: re.Pattern[str] | None
) -> Iterator[tuple[int, list[str]]]:
    if text.count("\n") > MAX_ROWS + 1:
        raise InputError(f"{path}: the limit is {MAX_ROWS:,} rows")
    lines = text.split("\n")
    last = max((index for index, line in enumerate(lines) if re.match(r"\s*\d", line)), default=-1)
    for number, line in enumerate(lines[: last + 1], first):
        cells = re.sub(r"(?<=[0-9*])-|(?<=[0-9])\*", r" \g<0>", line).split()
        if not cells or cells[0][0] in "%#" or set(line) <= set("- "):
            continue
        # A number that fills its column touches the one before it.
        if fixed and (row := fixed.fullmatch(line.rstrip())):
            cells = [cell.strip() for cell in row.groups()]
        if len(cells) != width or not is_number(cells[0]):
            raise InputError(f"{path}, line {number}: expected {width} numbers, as the header has")
        yield number, ["" if _MISSING.fullmatch(cell) else cell for cell in cells]


def _table(path: Path, rows: dict[int, list[str]], columns: dict[str, tuple[int, str, str, float]]) -> Table:
    """`columns` gives each one's index, heading, unit and factor."""
    if not rows:
        raise InputError(f"{path}: the listing has no rows")
    named = {
        name: [TableColumn(heading, unit, [row[index] for row in rows.values()], UnitChange(factor))]
        for name, (index, heading, unit, factor) in columns.items()
    }
    return Table(path, named, list(rows), notation=notation_of(row[0] for row in rows.values()))


def _ion_unit(above: str) -> tuple[str, float]:
    """The unit is "" if the title over the ions is missing, and the title itself if it is not known."""
    title = re.search(r"\bION\s.*?(?=\s+1\.?E16|\s*$)", above.rstrip().rsplit("\n", 1)[-1], re.IGNORECASE)
    return _ION_TITLES.get("".join(title[0].lower().split()), (title[0], 1.0)) if title else ("", 1.0)


def _standard_listing(path: Path, text: str) -> Table:
    above, header, below = _STANDARD.split(text, maxsplit=1)
    headings = header.lower().split()
    if headings[0] != "km":
        raise InputError(f"{path}: the listing runs over {header.split()[0]}: ask IRI for a height profile")
    unit = _ion_unit(above)
    ions = {
        name: (headings.index(name.lower()), name, *unit) for name in ION_MASS_AMU if name.lower() in headings
    }
    fixed = _fixed_width_row(len(ions)) if len(headings) == len(ions) + 8 else None
    if below.count("\n") <= MAX_ROWS and _STANDARD.search(below):
        raise InputError(f"{path}: the file holds several IRI listings: keep one")
    rows = dict(_rows(path, below, above.count("\n") + 1, len(headings), fixed))
    return _table(
        path, rows, {ALTITUDE.name: (0, "km", "km", 1.0), DENSITY.name: (1, "Ne/cm-3", "cm3", 1.0)} | ions
    )


def _d_region_listing(path: Path, text: str, names: Sequence[str] | None) -> Table:
    """Several models side by side, all in cm⁻³."""
    above, header, below = _D_REGION.split(text, maxsplit=1)
    models = ["km", *header.split()]
    chosen = [index for index, name in enumerate(names or ()) if understand(name, [DENSITY])] or [1]
    if len(chosen) > 1 or not 0 < chosen[0] < len(models):
        raise InputError(
            f"{path}: table_columns must name one of the columns {', '.join(models[1:])} density"
        )
    if not names:
        warn(f'{path}: {models[1]} is read. For FIRI, set table_columns to ["altitude", "", "density"]')
    rows = dict(_rows(path, below, above.count("\n") + 1, len(models), None))
    density = chosen[0], models[chosen[0]], "cm3", 1.0
    return _table(path, rows, {ALTITUDE.name: (0, "km", "km", 1.0), DENSITY.name: density})


def _web_listing(path: Path, text: str) -> Table:
    """A numbered list of the columns, then the columns under their numbers."""
    table = parse_table(path, text, (ALTITUDE, DENSITY, *_WEB_IONS))
    columns = {
        name: [
            x._replace(cells=["" if _MISSING.fullmatch(cell) else cell for cell in x.cells]) for x in group
        ]
        for name, group in table.columns.items()
    }
    return dataclasses.replace(table, columns=columns)


def parse_iri_listing(path: Path, text: str, names: Sequence[str] | None = None) -> Table:
    """Altitude, density and any ions, with gaps where IRI has no value."""
    if _STANDARD.search(text[:_TOP_OF_FILE]):
        return _standard_listing(path, text)
    return (
        _d_region_listing(path, text, names)
        if _D_REGION.search(text[:_TOP_OF_FILE])
        else _web_listing(path, text)
    )


def ion_fractions(table: Table, density_m3: np.ndarray) -> dict[str, np.ndarray]:
    """Each ion's density over the electrons', with NaN for gaps."""
    columns = {name: table.columns[name][0] for name in ION_MASS_AMU if name in table.columns}
    written = np.array([table.as_written(column) for column in columns.values()])
    if not np.any(written > 0):
        raise InputError(f"{table.path}: the file has no ion percentages")
    table.require(np.sum(written < 0, axis=0) == 0, "an ion's share must not be negative")
    # Zeros throughout a row say that IRI has no composition there.
    written[:, np.nansum(written, 0) == 0] = np.nan
    present = np.any(written > 0, axis=1)
    is_whole = ~np.isnan(written[present]).any(0)
    units = {column.unit for column in columns.values()}
    unit = units.pop()
    if units or unit not in ("", "percent", *DENSITY.units):
        raise InputError(f"{table.path}: the unit of the ions, {unit!r}, is not known")
    if unit and unit != "percent":
        fractions = written * DENSITY.units[unit] / np.where(density_m3 > 0, density_m3, np.nan)
    else:
        fractions = written / 100
    totals = np.nansum(fractions, 0)
    typical = np.median(totals[totals > 0]) if np.any(totals > 0) else 0.0
    if not unit and abs(typical - 10) < 1:
        # The title is lost, but only tenths of a percent add up to 1000.
        fractions, totals, typical = fractions / 10, totals / 10, typical / 10
    # A web listing may have been asked for only some of the ions.
    if typical > 1.2 or (typical < 0.8 and (not unit or len(columns) >= 5)):
        raise InputError(
            f"{table.path}: the ions add up to {100 * typical:.3g}% of the electrons, so their unit is not "
            "the one that the header gives"
        )
    if unit not in ("", "percent") and len(columns) >= 5:
        # Densities are printed to the nearest 100 cm⁻³, which upsets the balance where the plasma is thin.
        fractions = np.where(is_whole & (totals > 0), fractions / np.where(totals > 0, totals, 1), fractions)
    return {name: fraction for name, fraction in zip(columns, fractions, strict=True) if np.any(fraction > 0)}
