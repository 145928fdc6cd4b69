"""What describes a table's columns besides their headings: a row of units, notes, and labels over bare rows.

Whatever describes a column that is used is understood, or else the table is refused.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from jaxiono.formats.errors import InputError, located
from jaxiono.formats.tables.columns import ALTITUDE, LONGITUDE, Kind
from jaxiono.formats.tables.header import DELIMITERS, INTRODUCTION, NUMBERED, kind_named
from jaxiono.formats.tables.headings import (
    Meaning,
    UnitChange,
    combined,
    has_scale,
    understand,
    unit_meaning,
    with_unit,
)
from jaxiono.formats.tables.lines import SPACE, WIDE_SPACE, Line, split, without_end_gaps
from jaxiono.formats.tables.numerals import is_gap, is_number

Meanings = list[Meaning | None]

_FILLER = re.compile(
    r"\b(?:note|the|all|is|are|given|counted|measured|values?(?: of)?|column|zone)\b"
    r"|(?<=[a-z]{4})s(?= (?:are|in)\b)",
    re.IGNORECASE,
)
_UNITS_OF = re.compile(r"\b(?:in )?units?(?: of)?\b:?", re.IGNORECASE)
_TITLE = re.compile(r"\w+ (?:profiles?|data|model|table)|[^,;]*\d\d+,? ?\d*", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^(\[]*)[)\]]\s*$")
# In prose: "in 10^3 cm-3" or "log Ne", but not "a peak of 1e12 m-3" or "flight log".
_SCALE_IN_PROSE = re.compile(
    r"(?:\bin|units? of|[(\[×*]|\bx|\bby|factor:?) ?(?:10 ?[\^*⁻⁰¹²³⁴-⁹]|1e[-+]?\d|100+\b)"
    r"|\b(?:log|ln|lg)(?:_?10|arithm)?(?: of)?(?: the)?[ _(]*(?:ne?\b|dens|electron)"
    r"|\blog_?10\b|\bin (?:thousands|millions)\b",
    re.IGNORECASE,
)
_WEST_IN_PROSE = re.compile(r"(?!.*(?:\d|negative|east))(?=.*\blongitude).*\bwest", re.IGNORECASE)


def _is_unit(cell: str, kind: Kind) -> bool:
    meaning = unit_meaning(cell, kind) if cell and not is_number(cell) else None
    return meaning is not None and not meaning.is_bare_name


def _under_headings(line: Line, header: Line, cells: list[str], headings: Sequence[str]) -> list[str]:
    """Between spaces a blank unit leaves no cell, so each unit goes to the heading that it stands under."""

    def middles(text: str, words: Sequence[str]) -> list[float]:
        found, end = [], 0
        for word in words:
            end = max(text.find(word, end), end) + len(word)
            found.append(end - len(word) / 2)
        return found

    above = middles(header.whole, headings)
    places = [min(range(len(above)), key=lambda i: abs(above[i] - x)) for x in middles(line.whole, cells)]
    units = dict(zip(places, cells, strict=True))
    return [units.get(index, "") for index in range(len(headings))] if len(units) == len(cells) else cells


def units_in(
    line: Line, header: Line, headings: Sequence[str], meanings: Meanings, delimiter: str, is_row: bool
) -> list[str] | None:
    """A unit for each column, if the line is a row of units.

    A line that `is_row` of the table is one if it has words where numbers belong. A comment, or a line above
    the header, must also have the shape of a row and at least one known unit.
    """
    text = re.sub(r"^\s*units?\s*[:=]", "", line.text, flags=re.IGNORECASE)
    spaced = [WIDE_SPACE, SPACE] if delimiter == SPACE or delimiter not in text else [delimiter]
    splits = [without_end_gaps(split(text, each)) for each in spaced]
    cells = next((cells for cells in splits if len(cells) == len(headings)), splits[-1])
    is_whole = len(cells) == len(headings) or (delimiter != SPACE and delimiter in text)
    if len(cells) < len(headings) and delimiter == SPACE:
        cells = _under_headings(line, header, cells, headings)
    used = [(cell, m.kind) for cell, m in zip(cells, meanings, strict=False) if m and m.kind.holds != "text"]
    if len(cells) > len(headings) and not is_row:
        return None
    if any(is_number(cell) and cell != "1" for cell, _ in used):
        return None
    known = [_is_unit(cell, kind) for cell, kind in used]
    if is_row:
        is_units = any(known) or all(
            not is_gap(x) and not is_number(x) for x, kind in used if kind.holds == "numbers"
        )
        is_units &= any(known) or len(headings) > 1
    else:
        is_units = any(known) and (
            is_whole or all(x for x, (cell, _) in zip(known, used, strict=True) if cell)
        )
    if not is_units or not any(cell for cell, _ in used):
        return None
    # With more words than columns, there is no telling which belongs where.
    return (
        [*cells, *[""] * len(headings)][: len(headings)]
        if len(cells) <= len(headings)
        else [text.strip()] * len(headings)
    )


def with_units(
    path: Path, line: Line, headings: Sequence[str], meanings: Meanings, units: list[str]
) -> Meanings:
    with located(f"{path}, line {line.number}"):
        return [
            meaning and with_unit(heading, meaning, unit)
            for heading, meaning, unit in zip(headings, meanings, units, strict=True)
        ]


def with_notes(path: Path, notes: Sequence[Line], meanings: Meanings) -> tuple[Meanings, list[Line]]:
    """Take in remarks such as "longitude is positive west". Also gives the lines that had none."""
    meanings, unread = list(meanings), []
    kinds = [meaning.kind for meaning in meanings if meaning and meaning.kind.holds != "text"]
    for line in notes:
        entry = NUMBERED.fullmatch(line.text)
        clauses = [entry[2]] if entry else re.split(r"[,;]| and ", line.text)[:20]
        unread.append(line)
        for clause in (_FILLER.sub("", _UNITS_OF.sub(" in ", x.replace("ities", "ity"))) for x in clauses):
            note = understand(clause.strip(' ."'), kinds)
            is_sentence = re.search(r"\bin\b", clause) is not None
            # "Density: 1e9 m-3" gives a value, not a unit.
            if note is None or (
                abs(note.conversion.factor) != 1
                and not is_sentence
                and not entry
                and not _BRACKETED.search(clause)
            ):
                continue
            unread = [other for other in unread if other is not line]
            same = [index for index, meaning in enumerate(meanings) if meaning and meaning.kind is note.kind]
            meaning = meanings[same[0]]
            if len(same) > 1 or meaning is None:
                continue
            together = combined(meaning, note)
            # A header that was put in a comment and replaced is no contradiction.
            if together is None and (
                is_sentence or note.conversion != UnitChange() or note.clock != meaning.clock
            ):
                raise InputError(
                    f"{path}, line {line.number}: {line.text.strip()[:60]!r} contradicts the heading of "
                    f"{note.kind.name}"
                )
            meanings[same[0]] = together or meaning
    return meanings, unread


def refuse_unread_scales(path: Path, unread: Sequence[Line], meanings: Meanings) -> None:
    """Prose is not understood, so it may not speak of a scale or a direction that the headings leave open."""
    used = [meaning for meaning in meanings if meaning and meaning.conversion == UnitChange()]
    lacks_unit = any(not x.unit and "" not in x.kind.units and x.kind is not ALTITUDE for x in used)
    lacks_direction = any(x.kind is LONGITUDE and x.unit not in ("dege", "degreeseast") for x in used)
    for line in unread:
        subject = re.split(r" (?:is|are|in|was|were|has|have)\b", line.text.lower().replace("the ", ""))[0]
        is_of_a_column = understand(subject, [x.kind for x in used]) is not None
        is_scale = (lacks_unit or is_of_a_column) and _SCALE_IN_PROSE.search(line.text)
        if is_scale or (lacks_direction and _WEST_IN_PROSE.match(line.text)):
            raise InputError(
                f"{path}, line {line.number}: {line.text.strip()[:60]!r} speaks of a scale factor, a "
                "logarithm or a direction, and is not understood. Say it in the column's heading, as in "
                "Ne (10^3 cm-3) or Lon (deg W), and take the line out"
            )


def _labels_in(
    line: Line, width: int, delimiter: str, is_nearest: bool, kinds: Sequence[Kind]
) -> list[str] | None:
    """A label for each column, if the line is a header in words that we may not know, and not a title."""
    text = INTRODUCTION.sub("", line.text).strip()
    for each in (delimiter, *DELIMITERS):
        cells = without_end_gaps(split(text, each))
        if len(cells) != width:
            continue
        endings = [(bracketed[1] if (bracketed := _BRACKETED.search(x)) else x.split("_")[-1]) for x in cells]
        if any(_is_unit(ending, kind) for ending in endings for kind in kinds):
            return cells
        if _TITLE.fullmatch(text) or any(map(is_number, cells)):
            return None
        if any(kind_named(cell, kinds) or kind_named(cell.split("_")[0], kinds) for cell in cells):
            return cells
        if is_nearest and not line.is_comment and (each != SPACE or re.search(r"\t|  ", text)):
            return cells
    return None


def _labelled(label: str, name: str, meaning: Meaning, is_named: bool, kinds: Sequence[Kind]) -> Meaning:
    own = understand(label, kinds) or unit_meaning(label, meaning.kind)
    if own is not None and own.kind is meaning.kind and (together := combined(meaning, own)):
        return together
    if own is not None:
        raise ValueError(f"the column headed {label!r} cannot be {name}")
    unit = _BRACKETED.search(label)
    if not is_named or has_scale(label[: unit.start()] if unit else label):
        raise ValueError(f"the heading {label[:60]!r} is not known")
    return with_unit(label, meaning, unit[1]) if unit else meaning


def bare_meanings(
    path: Path, above: list[Line], names: Sequence[str], is_named: bool, delimiter: str, kinds: Sequence[Kind]
) -> Meanings:
    """The meanings of the columns of a table with no known header. `is_named` if the user gave `names`."""
    meanings = [understand(name, kinds) for name in names]
    cure = (
        f"Head the columns with names among {', '.join(kind.name for kind in kinds)}, or list such names in "
        "table_columns in the file's order. If the line is a title, take it out"
    )
    notes = []
    for line in above:
        labels = _labels_in(line, len(names), delimiter, line is above[-1], kinds)
        if labels is None:
            notes.append(line)
            continue
        try:
            meanings = [
                meaning and _labelled(label, name, meaning, is_named, kinds)
                for label, name, meaning in zip(labels, names, meanings, strict=True)
            ]
        except ValueError as error:
            unknown = [label[:60] for label in labels if not is_named and not understand(label, kinds)]
            reason = f"the heading {unknown[0]!r} is not known" if unknown else error
            raise InputError(f"{path}, line {line.number}: {reason}. {cure}") from error
    meanings, unread = with_notes(path, notes, meanings)
    refuse_unread_scales(path, unread, meanings)
    return meanings
