"""A table's columns, from any kind of file, as checked arrays."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxiono.formats.errors import InputError, warn
from jaxiono.formats.tables.clocks import Clock, from_day_count, to_utc
from jaxiono.formats.tables.columns import DATE, TIME, Kind
from jaxiono.formats.tables.dates import DateOrder, date_order_of, parse_time
from jaxiono.formats.tables.headings import Meaning, UnitChange, kind_with_unknown_unit
from jaxiono.formats.tables.numerals import Notation, is_fill_value, is_gap, parse_number

_Value = TypeVar("_Value")
_MAX_NAME = 250


class TableColumn(NamedTuple):
    """`cells` is a list of text, or an array if the file stores numbers or times as such."""

    heading: str
    unit: str
    cells: Any
    conversion: UnitChange = UnitChange()
    clock: Clock = Clock()

    @property
    def is_converted(self) -> bool:
        return self.conversion != UnitChange() or self.clock._replace(order=None) != Clock()


@dataclasses.dataclass(frozen=True)
class Table:
    """Columns by the name of their `Kind`. `places` numbers each row as the file's author sees it."""

    path: Path
    columns: dict[str, list[TableColumn]]
    places: Sequence[int]
    place_word: str = "line"
    notation: Notation = Notation()  # noqa: RUF009
    has_header: bool = True

    def __contains__(self, kind: Kind) -> bool:
        return kind.name in self.columns

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.place_word} {self.places[row]}: {message}")

    def require(self, good: np.ndarray, message: str, values: np.ndarray | None = None) -> None:
        """Complain of the first row that is not `good`."""
        if not good.all():
            row = int(np.argmin(good))
            raise self.error(row, message if values is None else f"{message}, not {values[row]:g}")

    def column(self, kind: Kind) -> TableColumn:
        if kind not in self:
            raise InputError(f"{self.path}: no column {kind.name} was found in the header")
        first, *others = self.columns[kind.name]
        if others and others[0].is_converted == first.is_converted:
            raise InputError(
                f"{self.path}: both {first.heading!r} and {others[0].heading!r} give {kind.name}"
            )
        return first

    def _parsed(self, heading: str, cells: list[str], parse: Callable[[str], _Value]) -> list[_Value | None]:
        values: list[_Value | None] = []
        try:
            values.extend(None if is_gap(cell) else parse(cell) for cell in cells)
        except ValueError as error:
            raise self.error(len(values), f"{heading}: {error}") from error
        return values

    def _stored(self, column: TableColumn) -> np.ndarray:
        if isinstance(column.cells, list):
            parsed = self._parsed(
                column.heading, column.cells, lambda cell: parse_number(cell, self.notation)
            )
            return np.array(parsed, float)
        if column.cells.dtype.kind not in "fiu":
            raise InputError(f"{self.path}: {column.heading} must hold numbers")
        self.require(~np.isinf(column.cells), f"{column.heading} must be finite")
        return column.cells.astype(float)

    def as_written(self, column: TableColumn) -> np.ndarray:
        """A column's numbers in its own unit, with NaN for gaps. A scale factor or a logarithm is undone."""
        values = column.conversion.applied(self._stored(column))
        self.require(~np.isinf(values), f"{column.heading} is too large")
        return values

    def refuse_fill_values(self, column: TableColumn) -> None:
        """For a column in which no range of values can expose them."""
        stored = self._stored(column)
        message = f"leave a gap empty: {column.heading} must be a reading"
        self.require(~is_fill_value(stored, column.unit.startswith(("db", "rad"))), message, stored)

    def numbers(self, kind: Kind) -> np.ndarray:
        """A column in the unit that its kind's name gives, with NaN for gaps."""
        column = self.column(kind)
        if column.unit not in kind.units:
            raise InputError(f"{self.path}: {column.heading!r} has no unit: name it like {kind.name}")
        return self.as_written(column) * kind.units[column.unit]

    def words(self, kind: Kind) -> np.ndarray:
        words = [str(cell).strip() for cell in self.column(kind).cells]
        is_short = np.array([len(word) <= _MAX_NAME for word in words])
        self.require(is_short, f"the limit is {_MAX_NAME} characters for the {kind.name}")
        return np.array(words, str)

    def times(self, order: DateOrder | None = None) -> np.ndarray:
        """UTC from a time column, a date column or both, with NaT for gaps."""
        columns = [self.column(kind) for kind in (DATE, TIME) if kind in self]
        last = columns[-1]
        if last.clock.day_zero is not None:
            days = self._stored(last)
            self.require(~(abs(days) > 1e7), f"{last.heading} must be a count of days", days)
            return to_utc(from_day_count(days, last.clock.day_zero), last.clock.scale)
        if len(columns) == 1 and getattr(last.cells, "dtype", np.dtype(str)).kind == "M":
            return to_utc(
                last.cells.astype("datetime64[us]") - np.timedelta64(last.clock.zone.utcoffset(None)),
                last.clock.scale,
            )
        rows = zip(*(map(str, column.cells) for column in columns), strict=True)
        cells = ["" if any(map(is_gap, parts)) else " ".join(parts) for parts in rows]
        if any(cells) and not any(re.search(r":|[0-9]T[0-9]", cell) for cell in cells):
            raise self.error(0, f"{last.heading} needs a date and a time of day, like 2024-03-20 14:30")
        stated = columns[0].clock.order
        if order and stated and order != stated:
            raise InputError(f"{self.path}: {columns[0].heading!r} is {stated}, but date_order is {order}")
        order = order or stated or date_order_of(cells)
        clock = next((column.clock for column in columns[::-1] if column.is_converted), last.clock)
        parsed = self._parsed(
            last.heading, cells, lambda cell: parse_time(cell, order, clock.zone).replace(tzinfo=None)
        )
        return to_utc(np.array(parsed, "datetime64[us]"), clock.scale)


def named_columns(
    path: Path,
    headings: Sequence[str],
    meanings: Sequence[Meaning | None],
    cells_of: Callable[[int], Any],
    kinds: Sequence[Kind],
) -> dict[str, list[TableColumn]]:
    """Sort columns by kind, with those that need no conversion first.

    The rest are named in a warning, since one may be misspelt. But if one has a known name and an unknown
    unit, and no other takes its place, the table is refused.
    """
    columns: dict[str, list[TableColumn]] = {}
    ignored = []
    for index, (heading, meaning) in enumerate(zip(headings, meanings, strict=True)):
        if meaning is not None:
            column = TableColumn(heading, meaning.unit, cells_of(index), meaning.conversion, meaning.clock)
            columns.setdefault(meaning.kind.name, []).append(column)
        elif heading:
            ignored.append(heading)
    for heading in ignored:
        if (kind := kind_with_unknown_unit(heading, kinds)) and kind.name not in columns:
            raise InputError(
                f"{path}: the unit in {heading[:60]!r} is not known, or reads two ways. Convert the column "
                f"and name it {kind.name}, or give it another name to leave it out"
            )
    if ignored:
        names = ", ".join(repr(heading[:40]) for heading in ignored)
        warn(f"{path}: these columns are not known and were ignored: {names}")
    for group in columns.values():
        group.sort(key=lambda column: column.is_converted)
        if group[0].conversion.base_is_assumed:
            warn(f"{path}: the logarithm in {group[0].heading!r} is taken to base 10. Write log10 or ln")
    return columns
