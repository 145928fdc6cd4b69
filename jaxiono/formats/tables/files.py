"""Opening a table of points, whether it is text or NetCDF."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxiono.formats.errors import MAX_ROWS, InputError, located
from jaxiono.formats.tables.columns import Kind
from jaxiono.formats.tables.delimited import parse_table
from jaxiono.formats.tables.headings import Meaning, understand, with_unit
from jaxiono.formats.tables.table import Table, named_columns
from jaxiono.formats.text import check_file, read_text

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}


def read_table(path: Path, kinds: Sequence[Kind]) -> Table:
    check_file(path)
    with path.open("rb") as file:
        engine = _ENGINES.get(file.read(4))
    if engine is None:
        return parse_table(path, read_text(path), kinds)

    import xarray  # Slow to import, and text needs none of it.

    try:
        with xarray.open_dataset(path, engine=engine, create_default_indexes=False) as dataset:
            return _flattened(path, dataset, kinds)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(f"{path}: not a readable NetCDF file: {error}") from error


def _meaning(path: Path, name: str, variable: Any, kinds: Sequence[Kind]) -> Meaning | None:
    """What the variable's name and its `units` attribute say together."""
    meaning = understand(name, kinds)
    with located(path):
        return meaning and with_unit(name, meaning, str(variable.attrs.get("units", "")))


def _flattened(path: Path, dataset: Any, kinds: Sequence[Kind]) -> Table:
    """Variables broadcast against each other, a row for each element."""
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    meanings = {name: _meaning(path, name, variable, kinds) for name, variable in variables.items()}
    known = [variable for name, variable in variables.items() if meanings[name]]
    sizes = {
        dim: size for variable in sorted(known, key=lambda v: -v.ndim) for dim, size in variable.sizes.items()
    }
    count = math.prod(sizes.values())
    if not 0 < count <= MAX_ROWS:
        raise InputError(f"{path}: the variables span {count:,} rows, and a table has 1 to {MAX_ROWS:,}")
    names = [name for name in variables if name not in dataset.dims or meanings[name]]

    def cells(index: int) -> Any:
        values = variables[names[index]].set_dims(sizes).values.ravel()
        return values.astype(str) if values.dtype.kind in "OS" else values

    columns = named_columns(path, names, [meanings[name] for name in names], cells, kinds)
    return Table(path, columns, range(1, count + 1), "element")
