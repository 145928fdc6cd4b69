"""Which cases a sweep has, and how they fall into chunks."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxiono.formats.errors import InputError, located
from jaxiono.formats.section import axis_values
from jaxiono.formats.tables.columns import Kind, squashed
from jaxiono.formats.tables.files import read_table
from jaxiono.scenarios.schema import Scenario
from jaxiono.sweeps.keys import name_of, resolved, spellings
from jaxiono.sweeps.settings import MAX_CASES, Settings

Columns = dict[str, Float[np.ndarray, " cases"]]


def read_cases(path: Path, scenario: Scenario) -> Columns:
    keys = dict.fromkeys(spellings(scenario).values())
    kinds = [Kind(key, (squashed(key), squashed(name_of(key))), {"": 1.0}) for key in keys]
    table = read_table(path, kinds)
    columns = {kind.name: table.numbers(kind) for kind in kinds if kind in table}
    if not columns:
        raise InputError(f"{path}: no column names a number of the scenario")
    for key, values in columns.items():
        table.require(~np.isnan(values), f"{key} has no value")
    return columns


def given_cases(table: Mapping[str, ArrayLike], scenario: Scenario) -> Columns:
    words = list(table)
    columns = {
        key: np.array(table[word], float) for key, word in zip(resolved(words, scenario), words, strict=True)
    }
    shapes = {values.shape for values in columns.values()}
    if len(shapes) != 1 or any(len(shape) != 1 or 0 in shape for shape in shapes):
        raise InputError(f"the columns must be lists of one length, not of the shapes {sorted(shapes)}")
    return columns


Region = tuple[slice, ...]


@dataclasses.dataclass(frozen=True)
class Design:
    """Every combination of the dimensions. A grid's has one key, and "case" has a table's or a sample's."""

    dims: dict[str, Columns]

    @property
    def keys(self) -> list[str]:
        return [key for columns in self.dims.values() for key in columns]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(next(iter(columns.values()))) for columns in self.dims.values())

    def case(self, number: int) -> dict[str, float]:
        """The values of the case with this place in the flattened design."""
        pairs = zip(self.dims.values(), np.unravel_index(number, self.shape), strict=True)
        return {key: float(values[index]) for columns, index in pairs for key, values in columns.items()}

    def cases(self, region: Region) -> Columns:
        indices = np.mgrid[region].reshape(len(region), -1)
        pairs = zip(self.dims.values(), indices, strict=True)
        return {key: values[index] for columns, index in pairs for key, values in columns.items()}


def chunk_shape(shape: tuple[int, ...], most_cases: int) -> tuple[int, ...]:
    """The last dimensions whole, one cut evenly, and those before it singly."""
    sizes = []
    for length in reversed(shape):
        sizes.append(math.ceil(length / math.ceil(length / most_cases)))
        most_cases = max(most_cases // length, 1)
    return tuple(reversed(sizes))


def regions(shape: tuple[int, ...], chunk: tuple[int, ...]) -> Iterator[Region]:
    cuts = (
        [slice(start, min(start + size, length)) for start in range(0, length, size)]
        for length, size in zip(shape, chunk, strict=True)
    )
    return itertools.product(*cuts)


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(cut.stop - cut.start for cut in region)


def _rows(scenario: Scenario, settings: Settings, table: Mapping[str, ArrayLike] | None) -> Columns:
    if settings.random and (table is not None or settings.table is not None):
        raise InputError("give a table or random, not both")
    if table is not None:
        with located("table"):
            return given_cases(table, scenario)
    if settings.table is not None:
        return read_cases(settings.table, scenario)
    with located("random"):
        pairs = zip(resolved(settings.random, scenario), settings.random.values(), strict=True)
    return {key: law.draw(settings.seed, key, settings.samples or 0) for key, law in pairs}


def build_design(scenario: Scenario, settings: Settings, table: Mapping[str, ArrayLike] | None) -> Design:
    """`table` holds columns that were given as arrays. A list of frequencies is one more axis of the grid."""
    with located("grid"):
        axes = dict(
            zip(resolved(settings.grid, scenario), map(axis_values, settings.grid.values()), strict=True)
        )
    rows = _rows(scenario, settings, table)
    if len(frequencies := axis_values(scenario.frequency_hz or [])) > 1:
        if "frequency_hz" in axes | rows:
            raise InputError("frequency_hz is swept, so the scenario must not list several as well")
        axes = {"frequency_hz": frequencies} | axes
    for key, values in axes.items():
        if len(np.unique(values)) < len(values):
            raise InputError(f"{key} holds a value twice")
        if key in rows:
            raise InputError(f"{key} is both on the grid and in the table or the sample")
    dims = {name_of(key): {key: values} for key, values in axes.items()} | ({"case": rows} if rows else {})
    if not dims:
        raise InputError("nothing varies: give a grid, a table or random")
    design = Design(dims)
    if math.prod(design.shape) > MAX_CASES:
        sizes = " × ".join(f"{size:,}" for size in design.shape)
        raise InputError(f"{sizes} cases were asked for, and the limit is {MAX_CASES:,}")
    return design
