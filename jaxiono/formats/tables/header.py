"""Finding what names a table's columns: a header, a numbered list of them, or nothing."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxiono.formats.errors import MAX_COLUMNS
from jaxiono.formats.tables.columns import Kind
from jaxiono.formats.tables.headings import kind_with_unknown_unit, understand
from jaxiono.formats.tables.lines import (
    NO_DELIMITER,
    SPACE,
    WIDE_SPACE,
    Line,
    delimiter_of,
    is_numeric,
    split,
    without_end_gaps,
)
from jaxiono.formats.tables.numerals import is_number

MAX_LINES_ABOVE = 1000
DELIMITERS = (WIDE_SPACE, SPACE, "|", ",", ";", "\t")
INTRODUCTION = re.compile(r"^\s*(?:columns?|cols|fields|format|variables)\s*[:=]", re.IGNORECASE)
NUMBERED = re.compile(r"\s*(?:col(?:umn)?\.? ?)?[(\[]?(\d{1,3})[)\].:]* +[-:=]? *([^\W\d].*)", re.IGNORECASE)

_GMAT_TIME = re.compile(r"\w+\.(UTC|A1|TAI|TT)(Gregorian|ModJulian)")
_GMAT_PLACE = re.compile(r"\w+\.(Earth\.)?(Latitude|Longitude|Altitude)")


class Header(NamedTuple):
    """`first` and `last` are the indices of its lines."""

    first: int
    last: int
    headings: list[str]
    delimiter: str


def kind_named(heading: str, kinds: Sequence[Kind]) -> Kind | None:
    """Whether or not its unit is understood."""
    meaning = understand(heading, kinds)
    return meaning.kind if meaning else kind_with_unknown_unit(heading, kinds)


def _with_gmat_units(headings: list[str]) -> list[str]:
    """GMAT heads its columns like Sat.Earth.Altitude, and never gives their units."""

    def translated(heading: str) -> str:
        if time := _GMAT_TIME.fullmatch(heading):
            return f"Time ({time[1]}{' GmatMJD' * (time[2] == 'ModJulian')})"
        if place := _GMAT_PLACE.fullmatch(heading):
            return f"{place[2]} ({'km' if place[2] == 'Altitude' else 'deg'})"
        return heading

    is_gmat = any(_GMAT_TIME.fullmatch(heading) or ".Earth." in heading for heading in headings)
    return [translated(heading) for heading in headings] if is_gmat else headings


def _best_split(index: int, line: Line, kinds: Sequence[Kind]) -> tuple[int, Header]:
    """How many columns the line names, under the delimiter that names most."""
    best = 0, Header(index, index, [], SPACE)
    for text in dict.fromkeys([line.text] if line.is_comment else [line.text, line.whole]):
        fewest = best[0] + (text != line.text)
        for delimiter in DELIMITERS:
            if delimiter.strip(" ") and delimiter not in text:
                continue
            headings = _with_gmat_units(split(INTRODUCTION.sub("", text), delimiter)[: MAX_COLUMNS + 1])
            known = len({kind.name for heading in headings if (kind := kind_named(heading, kinds))})
            if known >= max(fewest, best[0] + (delimiter == SPACE)):
                best = known, Header(index, index, without_end_gaps(headings), delimiter)
    return best


def _named_line(lines: list[Line], kinds: Sequence[Kind]) -> Header | None:
    """Of the lines above the data, the one that names most columns. It may be a comment."""
    best, most = None, 0
    for index, line in enumerate(lines[:MAX_LINES_ABOVE]):
        if not line.is_comment and is_numeric(line.text):
            break
        is_setting = re.search(r"[a-z] ?[=:] +[-+]?\d|=[-+]?\d", line.text) and len(line.text.split("=")) > 2
        known, header = (
            (0, None) if is_setting or NUMBERED.fullmatch(line.text) else _best_split(index, line, kinds)
        )
        if known >= 2:
            if best is None or known >= most or (lines[best.first].is_comment and not line.is_comment):
                best, most = header, known
        elif best and not line.is_comment and any(map(is_number, split(line.text, best.delimiter))):
            break
    return best


def _is_logarithm(word: str) -> bool:
    return word.lower() in ("log", "log10", "ln", "lg")


def _joined_words(headings: list[str], width: int, kinds: Sequence[Kind]) -> list[str]:
    """Headings of several words, such as "log10 Ne", where single spaces part the headings too."""
    headings, index = list(headings), 0
    while len(headings) > width and index < len(headings) - 1:
        pair = " ".join(headings[index : index + 2])
        leads_the_next = index + 2 < len(headings) and _is_logarithm(headings[index + 1])
        if (
            understand(pair, kinds)
            and not leads_the_next
            and not all(understand(x, kinds) for x in headings[index : index + 2])
        ):
            headings[index : index + 2] = [pair]
            index = max(index - 1, 0)
        else:
            index += 1
    return headings


def _first_row(lines: list[Line]) -> Line | None:
    rows = (line for line in lines[:MAX_LINES_ABOVE] if not line.is_comment)
    return next((row for row in rows if any(map(is_number, split(row.text, delimiter_of(row.text))))), None)


def _fitted_to_rows(header: Header, lines: list[Line], kinds: Sequence[Kind]) -> Header | None:
    """The header with its rows' delimiter, or None if it is a comment that only mentions the columns."""
    row = _first_row(lines[header.last + 1 :])
    if row is None:
        return header
    is_spaced = header.delimiter in (SPACE, WIDE_SPACE)
    delimiter = header.delimiter
    if is_spaced or (lines[header.first].is_comment and delimiter not in row.text):
        delimiter = delimiter_of(row.text)
    width = len(without_end_gaps(split(row.text, delimiter)))
    headings = _joined_words(header.headings, width, kinds) if header.delimiter == SPACE else header.headings
    has_times = any((meaning := understand(x, kinds)) and meaning.kind.holds == "times" for x in headings)
    is_another_shape = delimiter != header.delimiter.strip(" ") and width != len(headings) and not has_times
    if lines[header.first].is_comment and is_another_shape:
        return None
    return header._replace(headings=headings, delimiter=delimiter)


def _numbered_list(lines: list[Line], kinds: Sequence[Kind]) -> Header | None:
    """Headings given a line each, as in "1 Height, km"."""
    headings: list[str] = []
    for index, line in enumerate(lines[:MAX_LINES_ABOVE]):
        entry = NUMBERED.fullmatch(line.whole if not line.is_comment else line.text)
        if entry and int(entry[1]) == len(headings) + 1:
            headings.append(entry[2].strip().rstrip(",;"))
        elif len(headings) > 1 and any(kind_named(heading, kinds) for heading in headings):
            row = _first_row(lines[index:])
            return Header(
                index - len(headings), index - 1, headings, delimiter_of(row.text) if row else SPACE
            )
        elif not line.is_comment and is_numeric(line.text):
            break
        else:
            headings = [entry[2].strip()] if entry and int(entry[1]) == 1 else []
    return None


def find_header(lines: list[Line], kinds: Sequence[Kind]) -> Header | None:
    named = _named_line(lines, kinds)
    return (named and _fitted_to_rows(named, lines, kinds)) or _numbered_list(lines, kinds)


def single_heading(lines: list[Line], kinds: Sequence[Kind]) -> Header | None:
    """The header of a table that has one column."""
    index = next((index for index, line in enumerate(lines) if not line.is_comment), None)
    if index is None or understand(lines[index].text, kinds) is None:
        return None
    return Header(index, index, [lines[index].text.strip()], NO_DELIMITER)
