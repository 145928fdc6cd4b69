"""The 10.7 cm solar flux from CelesTrak's space-weather files, SW-All and SW-Last5Years, as text or CSV."""

import csv
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.tables.dates import DateOrder, date_order_of, parse_time
from jaxiono.formats.tables.numerals import is_gap, notation_of, parse_number
from jaxiono.formats.text import read_text
from jaxiono.places.times import TimeLike, one_utc

_TEXT_ROW = re.compile(r"\s*([0-9]{4})\s+([0-9]{1,2})\s+([0-9]{1,2})\s")
# A text row ends with the flux and its centred and trailing 81-day means: adjusted to 1 AU, then observed.
_TEXT_FLUXES = re.compile(r"[0-9]\.[0-9]\s+(?:[0-9]\s+)?" + r"([0-9]{2,3}\.[0-9])\s*" * 5 + "$")
_SECTIONS = {"OBSERVED": "OBS", "DAILY_PREDICTED": "PRD", "MONTHLY_PREDICTED": "PRM", "MONTHLY_FIT": "PRM"}
# The Sun's slow emission stays under both. More is a radio burst during the day's one measurement.
_BURST_SFU, _BURST_OVER_MEAN = 300.0, 2.0


class _Day(NamedTuple):
    line: int
    date: np.datetime64
    kind: str  # OBS or INT if it was measured; PRD or PRM if it is a forecast for a day or a month.
    flux: str
    mean_flux: str


def _text_days(path: Path, lines: list[str]) -> Iterator[_Day]:
    kind = "OBS"
    for number, line in enumerate(lines, 1):
        if line.upper().split()[:1] == ["BEGIN"]:
            kind = _SECTIONS.get(line.upper().split()[-1], "PRD")
        elif date := _TEXT_ROW.match(line):
            fluxes = _TEXT_FLUXES.search(line[:200])
            with located(f"{path}, line {number}"):
                day = np.datetime64(f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}")
            yield _Day(number, day, kind, *(fluxes.group(3, 4) if fluxes else ("", "")))


def _csv_days(path: Path, lines: list[str], header: int) -> Iterator[_Day]:
    delimiter = max(",;\t", key=lines[header].count)
    names, *rows = (
        [cell.strip() for cell in next(csv.reader([line[:1000]], delimiter=delimiter))]
        for line in lines[header:]
    )
    names = [name.upper() for name in names]
    days = {
        number: dict(zip(names, row, strict=False))
        for number, row in enumerate(rows, header + 2)
        if len(row) >= len(names) and "DATE" in names and row[names.index("DATE")][:1].isdigit()
    }
    order: DateOrder | None = date_order_of(day["DATE"] for day in days.values())
    for number, day in days.items():
        with located(f"{path}, line {number}"):
            date = np.datetime64(parse_time(day["DATE"], order).date())
        kind = day.get("F10.7_DATA_TYPE", "OBS").upper()
        yield _Day(number, date, kind, day.get("F10.7_OBS", ""), day.get("F10.7_OBS_CENTER81", ""))


def _days(path: Path) -> list[_Day]:
    text = read_text(path)
    lines = text.split("\n")
    header = next((index for index, line in enumerate(lines[:100]) if "F10.7_OBS" in line.upper()), None)
    days = []
    if header is not None:
        days = list(_csv_days(path, lines, header))
    elif re.search(r"CssiSpaceWeather|BEGIN\s+OBSERVED", text, re.IGNORECASE):
        days = list(_text_days(path, lines))
    if not days:
        raise InputError(f"{path}: not a space-weather file of CelesTrak's, such as SW-All.csv or SW-All.txt")
    return days


def read_f107(path: str | PathLike[str], time: TimeLike) -> float:
    """The flux in sfu that was observed on the UTC day of `time`, not adjusted to 1 AU.

    A forecast is used with a warning. So is the 81-day mean, in place of a flux that a radio burst raised.
    """
    date, days = one_utc(time).astype("datetime64[D]"), _days(Path(path))
    month = date.astype("datetime64[M]")
    # The monthly forecasts begin with the month after the last daily one, so they also fill the days between.
    forecasts = [
        day for day in days if day.kind == "PRM" and month <= day.date < month + np.timedelta64(2, "M")
    ]
    is_forecast = any(day.kind in ("PRD", "PRM") and day.date <= date for day in days)
    found = [day for day in days if day.date == date] or (forecasts if is_forecast else [])
    if not found:
        dates = [day.date for day in days]
        raise InputError(
            f"{path}: there is no row for {date}. The file runs from {min(dates)} to {max(dates)}"
        )
    day = found[0]
    with located(f"{path}, line {day.line}"):
        notation = notation_of([day.flux, day.mean_flux])
        flux, mean = (np.nan if is_gap(x) else parse_number(x, notation) for x in (day.flux, day.mean_flux))
        if not flux > 0:
            raise ValueError(f"the row for {date} has no observed F10.7, or is cut short")
    if day.kind in ("PRD", "PRM"):
        warn(f"{path}: F10.7 for {date} is a forecast, {flux:g} sfu. A newer file may have the measurement")
    if mean > 0 and flux > min(_BURST_SFU, _BURST_OVER_MEAN * mean):
        warn(
            f"{path}: F10.7 on {date} is {flux:g} sfu, which a radio burst may have raised, so the 81-day "
            f"mean of {mean:g} sfu is used"
        )
        return mean
    return flux
