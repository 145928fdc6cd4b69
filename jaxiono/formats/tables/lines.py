"""From text to lines, and from a line to cells."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from jaxiono.formats.errors import MAX_ROWS, InputError
from jaxiono.formats.tables.dates import SPACED_CLOCK, SPACED_DATE
from jaxiono.formats.tables.numerals import is_number

SPACE, WIDE_SPACE, NO_DELIMITER = " ", "  ", "\0"

# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
_COMMENT = re.compile(r'\s*(?:"?(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//)+|;+(?=[^;]*[A-Za-z][^;]*$))')
_END_COMMENT = re.compile(r"\s[#%!]\s.*")
_BLANK = re.compile(r"""```\w*|[\s,;|"]*|[\s|+:]*[-=]{3}[-=\s|+:]*|\s*(?:</?[A-Za-z]+>\s*)+""")
_NO_ROW = re.compile(r"\n(?=[ \t,;]*+(?:[\n#%!]|//|\Z))")
_QUOTED = r'"(?:[^"]|"")*+'
_OPEN_CELL = re.compile(rf'(?:(?:^|(?<=[,;|\s])){_QUOTED}"|[^"]|(?<=[^,;|\s])")*+(?:^|(?<=[,;|\s])){_QUOTED}')
_CLOSING = re.compile(r'(?:[^"]|"")*+"(?=[,;|\s]|$)')
# A unit in brackets belongs to the word before it.
_WORD = rf'{_QUOTED}"|(?:(?:(?<=\w) )?[(\[][^()\[\]]{{0,60}}[)\]]|\S)+'
_MOMENT = rf"{SPACED_DATE}(?:,? +|t){SPACED_CLOCK}"
_CELL = {
    name: re.compile(rf"\s*((?:{pattern})(?!\S)|{_WORD})", re.IGNORECASE)
    for name, pattern in {"moment": _MOMENT, "date": SPACED_DATE, "clock": SPACED_CLOCK, "": _WORD}.items()
}
_MAX_LINE, _MAX_LINES_A_ROW = 20_000, 200


class Line(NamedTuple):
    """`whole` is the line as it stands, and `text` lacks a comment's mark, or a comment at the end."""

    number: int
    whole: str
    text: str
    is_comment: bool


def count_rows(text: str) -> int:
    """The lines that are neither empty nor comments, at a small part of the cost of reading them."""
    return text.count("\n") + 1 - len(_NO_ROW.findall("\n" + text))


def _last_line_of_row(lines: list[str], first: int) -> int:
    """The row goes on for as long as a quoted cell is open. A quote that nothing closes is only a mark."""
    row, last = lines[first], first
    while _OPEN_CELL.fullmatch(row):
        later = range(last + 1, min(first + _MAX_LINES_A_ROW, len(lines)))
        end = next((index for index in later if '"' in lines[index].replace('""', "")), None)
        if end is None or not _CLOSING.match(lines[end][:_MAX_LINE]):
            break
        row, last = "\n".join(lines[first : end + 1])[:_MAX_LINE], end
    return last


def lines_of(path: Path, text: str) -> list[Line]:
    """All but the empty lines and rules."""
    if text.count("\n") > 2 * MAX_ROWS:
        raise InputError(f"{path}: the limit is {MAX_ROWS:,} rows")
    written, lines, last = text.split("\n"), [], -1
    for index, line in enumerate(written):
        if index <= last:
            continue
        comment = _COMMENT.match(line[:_MAX_LINE])
        if '"' in line and len(line) <= _MAX_LINE and (not comment or '"' in comment[0]):
            last = _last_line_of_row(written, index)
            line = "\n".join(written[index : last + 1])
        if len(line) > _MAX_LINE:
            raise InputError(f"{path}, line {index + 1}: the limit is {_MAX_LINE:,} characters a line")
        if comment:
            lines.append(Line(index + 1, line, line[comment.end() :], True))
        elif not _BLANK.fullmatch(line):
            lines.append(Line(index + 1, line, line if '"' in line else _END_COMMENT.sub("", line), False))
    return lines


def _spaced_cells(line: str, forms: Sequence[str]) -> list[str]:
    cells: list[str] = []
    position = 0
    while cell := _CELL[forms[len(cells)] if len(cells) < len(forms) else "moment"].match(line, position):
        is_quoted = len(cell[1]) > 1 and cell[1][0] == cell[1][-1] == '"'
        cells.append(cell[1][1:-1].replace('""', '"').strip() if is_quoted else cell[1].strip('"'))
        position = cell.end()
    return cells


def split(line: str, delimiter: str, forms: Sequence[str] = ()) -> list[str]:
    """The cells. Between spaces, `forms` says which hold a "date", a "clock" time, or both: a "moment"."""
    if delimiter == WIDE_SPACE:
        return re.split(r"\s{2,}", line.strip())
    if delimiter == SPACE:
        return _spaced_cells(line.rstrip(), forms) if re.search(r'[:"(\[]', line) else line.split()
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            # A line break outside quotes: they pair up under another delimiter than this one.
            return [line]
    return [cell.strip() for cell in cells]


def delimiter_of(row: str) -> str:
    row = re.sub(f'{_QUOTED}"', '""', row)
    for delimiter in ";|":
        if delimiter in row:
            return delimiter
    if re.search(r'" *,', row):
        return ","
    words = [word for word in split(row, SPACE) if not re.fullmatch(_MOMENT, word, re.IGNORECASE)]
    decimal_commas = len(words) > 1 and all(
        is_number(word) and word == word.strip(",") for word in words if "," in word
    )
    return "," if "," in row and not decimal_commas else SPACE


def is_numeric(row: str) -> bool:
    cells = [cell.strip("'") for cell in split(row, delimiter_of(row)) if cell]
    return len(cells) > 1 and all(map(is_number, cells))


def without_end_gaps(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
