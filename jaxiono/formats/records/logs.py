"""What the loggers' text files share: settings in comments, and rows that may stop anywhere."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxiono.formats.errors import InputError, warn
from jaxiono.formats.tables.columns import squashed
from jaxiono.formats.tables.lines import Line, delimiter_of, split, without_end_gaps
from jaxiono.formats.tables.numerals import notation_of
from jaxiono.formats.tables.table import Table, TableColumn

_SETTING = re.compile(r"\s*([A-Za-z][\w .]{0,40}?)\s*[=:](.*)")
_ANGLE = re.compile(
    r"([NSEW]?)\s*([-+]?\d+(?:\.\d*)?)(?:[°,:\s]+(\d+(?:\.\d*)?))?(?:['′:\s]+(\d+(?:\.\d*)?))?[°'′\"″,\s]*([NSEW]?)"
)


def settings_in(lines: Sequence[Line]) -> dict[str, str]:
    """From comments such as "Site = Tunis", with each key in squashed form."""
    found = (_SETTING.match(line.text) for line in lines[:200] if line.is_comment)
    return {squashed(setting[1]): setting[2].strip(' \t,;"') for setting in found if setting}


def degrees_in(path: Path, text: str, hemispheres: str) -> float | None:
    """A latitude ("NS") or a longitude ("EW"), written like -23.185, 23.185S or 23,11.1193,S."""
    written = text.strip().upper()
    # Minutes have a hemisphere after them, so without one a comma marks decimals.
    angle = _ANGLE.fullmatch(re.sub(r"^([-+]?\d+),(\d+ ?[NSEW]?)$", r"\1.\2", written))
    if angle is not None and (side := angle[1] + angle[5]) in ("", *hemispheres):
        minutes, seconds = float(angle[3] or 0), float(angle[4] or 0)
        size = abs(float(angle[2])) + minutes / 60 + seconds / 3600
        is_negative = angle[2].startswith("-")
        is_valid = max(minutes, seconds) < 60 and size <= (90 if hemispheres == "NS" else 360)
        if is_valid and not (is_negative and side == hemispheres[0]):
            return -size if is_negative or side == hemispheres[1] else size
    if written.strip(". "):
        warn(f"{path}: the receiver's position {text[:40]!r} is not understood, and was left out")
    return None


def logged_rows(path: Path, text: str, lines: Sequence[Line]) -> tuple[list[list[str]], list[int]]:
    """The rows' cells and line numbers. A last row that was cut short is left out, with a warning."""
    data = [line for line in lines if not line.is_comment]
    first = next(
        (index for index, x in enumerate(data) if re.match(r"""[\s"']*[-+.]?\d""", x.text)), len(data)
    )
    data = data[first:]
    if not data:
        raise InputError(f"{path}: the file has no rows")
    delimiter = "\t" if "\t" in data[0].text.strip() else delimiter_of(data[0].text)
    rows = [without_end_gaps(split(line.text, delimiter)) for line in data]
    if len(rows) > 1:
        is_open = "\n" not in text[len(text.rstrip()) :]
        # A number that was cut is still a number, but a shorter one.
        shortest = min(len(row[-1].lstrip("-")) for row in rows[-4:-1])
        if len(rows[-1]) < len(rows[0]) or (is_open and len(rows[-1][-1].lstrip("-")) < shortest):
            warn(f"{path}: the file is cut short in line {data[-1].number}. The rows before it are used")
            rows, data = rows[:-1], data[:-1]
    for row, line in zip(rows, data, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(f"{path}, line {line.number}: expected {len(rows[0])} values, found {len(row)}")
    return rows, [line.number for line in data]


def numbers_in(
    path: Path, rows: list[list[str]], places: list[int], indices: Sequence[int]
) -> list[np.ndarray]:
    """These columns of the rows, with NaN for gaps."""
    table = Table(path, {}, places, notation=notation_of(row[index] for row in rows for index in indices))
    return [table.as_written(TableColumn(f"column {i + 1}", "", [row[i] for row in rows])) for i in indices]


def after_seconds(path: Path, start: np.datetime64, seconds: np.ndarray) -> np.ndarray:
    if not np.all(np.abs(seconds) < 1e9):
        raise InputError(f"{path}: a time is missing, or is too far from the start")
    return start + np.round(1e6 * seconds).astype("timedelta64[us]")
