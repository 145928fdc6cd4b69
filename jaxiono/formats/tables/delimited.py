"""From delimited text to a table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from jaxiono.formats.errors import MAX_COLUMNS, MAX_ROWS, InputError, warn
from jaxiono.formats.tables.columns import Kind
from jaxiono.formats.tables.descriptions import (
    Meanings,
    bare_meanings,
    refuse_unread_scales,
    units_in,
    with_notes,
    with_units,
)
from jaxiono.formats.tables.header import MAX_LINES_ABOVE, Header, find_header, single_heading
from jaxiono.formats.tables.headings import understand
from jaxiono.formats.tables.lines import (
    NO_DELIMITER,
    SPACE,
    Line,
    count_rows,
    delimiter_of,
    is_numeric,
    lines_of,
    split,
    without_end_gaps,
)
from jaxiono.formats.tables.numerals import is_number, looks_grouped, notation_of
from jaxiono.formats.tables.rows import rows_of
from jaxiono.formats.tables.table import Table, named_columns
from jaxiono.formats.tables.writing import without_apostrophes


class _Layout(NamedTuple):
    """`lines` are those below the header, comments included."""

    headings: list[str]
    meanings: Meanings
    delimiter: str
    lines: list[Line]
    has_header: bool


def _numbers_columns(lines: list[Line], delimiter: str, width: int, first: int = 1) -> bool:
    """Whether the first line is 1, 2, 3 and so on, and no reading that the next line continues."""
    if len(lines) < 2 or width < 2:
        return False
    cells, following = (without_end_gaps(split(line.text, delimiter)) for line in lines[:2])
    if [cell.strip("()[]") for cell in cells] != [str(first + index) for index in range(width)]:
        return False
    is_near = [re.fullmatch(r"-?\d(?:[.,]\d*)?", cell) for cell in following]
    return not (all(is_near) and is_number(cells[0]))


def _without_column_numbers(
    path: Path, lines: list[Line], delimiter: str, width: int, first: int, quietly: bool
) -> list[Line]:
    rows = [line for line in lines[:MAX_LINES_ABOVE] if not line.is_comment][:2]
    if not _numbers_columns(rows, delimiter, width, first):
        return lines
    if not quietly and width < 4:
        warn(f"{path}, line {rows[0].number}: taken to number the columns. If it is data, write 1 as 1.0")
    return [line for line in lines if line is not rows[0]]


def _headed_layout(
    path: Path, lines: list[Line], header: Header, kinds: Sequence[Kind], any_row: bool
) -> _Layout:
    headings, delimiter, own = header.headings, header.delimiter, lines[header.first]
    meanings = [understand(heading, kinds) for heading in headings]
    # Files that were joined, and some reports, repeat the header.
    below = [line for line in lines[header.last + 1 :] if line.text.strip() != own.text.strip()]
    notes = lines[: header.first]
    if notes and (units := units_in(notes[-1], own, headings, meanings, delimiter, is_row=False)):
        meanings = with_units(path, notes.pop(), headings, meanings, units)
    described: set[str] = set()
    for _ in range(MAX_LINES_ABOVE):
        if not any_row:
            below = _without_column_numbers(
                path, below, delimiter, len(headings), 1, header.first != header.last
            )
        start = next((index for index, line in enumerate(below) if not line.is_comment), len(below))
        count = len(described)
        for line in below[: start + 1][:MAX_LINES_ABOVE]:
            if units := units_in(line, own, headings, meanings, delimiter, is_row=not line.is_comment):
                meanings = with_units(path, line, headings, meanings, units)
                described.add(line.text)
        if len(described) == count:
            notes += below[:start][:MAX_LINES_ABOVE]
            break
        below = [line for line in below if line.text not in described]
    meanings, unread = with_notes(path, notes, meanings)
    refuse_unread_scales(path, unread, meanings)
    return _Layout(headings, meanings, delimiter, below, has_header=True)


def _bare_layout(
    path: Path, lines: list[Line], kinds: Sequence[Kind], names: Sequence[str] | None, is_named: bool
) -> _Layout:
    """A table that is only numbers, perhaps under a title."""
    start = next((i for i, line in enumerate(lines) if not line.is_comment and is_numeric(line.text)), None)
    wanted = ", ".join(kind.name for kind in kinds)
    if names is None or start is None:
        raise InputError(f"{path}: no header was found. It should name columns among {wanted}")
    delimiter = delimiter_of(lines[start].text)
    for line in lines[:start]:
        cells = split(line.text, delimiter)
        if not line.is_comment and is_number(cells[0]) and len(cells) <= len(names):
            raise InputError(
                f"{path}, line {line.number}: {line.text.strip()[:60]!r} is not a row of numbers"
            )
    width = len(without_end_gaps(split(lines[start].text, delimiter)))
    if width != len(names):
        raise InputError(
            f"{path}: no header names its {width} columns. Add one, or list them in table_columns, "
            f"from {wanted}"
        )
    meanings = bare_meanings(path, lines[:start][-MAX_LINES_ABOVE:], names, is_named, delimiter, kinds)
    below = _without_column_numbers(path, lines[start:], delimiter, width, 1, quietly=False)
    if delimiter != SPACE:
        # As pandas heads columns that have no names.
        below = _without_column_numbers(path, below, delimiter, width, 0, quietly=False)
    return _Layout(list(names), meanings, delimiter, below, has_header=False)


def parse_table(
    path: Path,
    text: str,
    kinds: Sequence[Kind],
    names: Sequence[str] | None = None,
    default_names: Sequence[str] | None = None,
) -> Table:
    """The table in `text`. If it has no header, its columns have the user's `names`, or else the default."""
    # A row 1, 2, 3 numbers the columns of a table of measurements. In a table of cases it is a case.
    any_row = all(kind.units.keys() == {""} for kind in kinds)

    def layout_of(text: str) -> _Layout:
        lines = lines_of(path, text)
        header = find_header(lines, kinds) or (None if default_names else single_heading(lines, kinds))
        if header is None:
            return _bare_layout(path, lines, kinds, names or default_names, is_named=bool(names))
        return _headed_layout(path, lines, header, kinds, any_row)

    too_large = InputError(f"{path}: the limits are {MAX_ROWS:,} rows and {MAX_COLUMNS} columns")
    if text.count("\n") >= MAX_ROWS:
        # The top of the file shows how many lines are not data, so the rest need only be counted.
        *top, rest = text.split("\n", 2 * MAX_LINES_ABOVE)
        if count_rows(rest) + sum(not line.is_comment for line in layout_of("\n".join(top)).lines) > MAX_ROWS:
            raise too_large
    headings, meanings, delimiter, lines, has_header = layout_of(text)
    if len(headings) > MAX_COLUMNS:
        raise too_large
    rows, places = rows_of(path, lines, meanings, delimiter)
    if len(rows) > MAX_ROWS:
        raise too_large
    if not rows:
        raise InputError(f"{path}: the table has no rows")

    def cells_of(index: int) -> list[str]:
        meaning = meanings[index]
        if meaning and meaning.kind.holds == "text":
            return [without_apostrophes(row[index]) for row in rows]
        return [row[index].strip("'") for row in rows]

    columns = named_columns(path, headings, meanings, cells_of, kinds)
    numbers = [x.cells for kind in kinds if kind.holds == "numbers" for x in columns.get(kind.name, [])]
    # Semicolons part the cells where the comma marks decimals, and there the point marks thousands.
    usual_mark = "," if delimiter == ";" else "."
    if delimiter not in (",", NO_DELIMITER) and any(map(looks_grouped, numbers)):
        usual_mark = ""
    notation = notation_of((cell for cells in numbers for cell in cells), usual_mark)
    return Table(path, columns, places, notation=notation, has_header=has_header)
