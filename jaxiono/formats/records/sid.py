"""The text files of Stanford's SID and SuperSID monitors. They have a level and no phase."""

import re
from pathlib import Path

import numpy as np

from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.records.logs import after_seconds, degrees_in, logged_rows, numbers_in, settings_in
from jaxiono.formats.records.record import Record, decibels
from jaxiono.formats.tables.columns import TIME
from jaxiono.formats.tables.dates import parse_time
from jaxiono.formats.tables.lines import lines_of
from jaxiono.formats.tables.numerals import parse_number
from jaxiono.formats.tables.table import Table, TableColumn

# The analogue monitor's output runs from −5 V to 5 V.
_FULL_SCALE_V = 5.0


def is_sid(text: str) -> bool:
    return (
        re.search(r'^[\s"]*#\s*(StationID|Stations)\s*=', text[:20_000], re.IGNORECASE | re.MULTILINE)
        is not None
    )


def _time(path: Path, settings: dict[str, str], key: str) -> np.datetime64:
    with located(f"{path}: UTC_{key.removeprefix('utc')}"):
        return np.datetime64(parse_time(settings.get(key, "")).replace(tzinfo=None), "us")


def _times(path: Path, settings: dict[str, str], stamps: list[str] | None, places: list[int]) -> np.ndarray:
    if stamps is not None:
        table = Table(path, {TIME.name: [TableColumn("the time", "", stamps)]}, places)
        times = table.times()
        table.require(~np.isnat(times), "the time is missing")
        return times
    with located(f"{path}: LogInterval"):
        step_s = parse_number(settings.get("loginterval", ""))
    return after_seconds(path, _time(path, settings, "utcstarttime"), step_s * np.arange(len(places)))


def _frequency_hz(path: Path, written: str) -> float | None:
    """In hertz from SuperSID, and in kilohertz from the analogue monitor."""
    if not written:
        return None
    with located(f"{path}: Frequency"):
        value = parse_number(re.sub(r"(?i)\s*k?hz$", "", written))
    return 1e3 * value if value < 100 else value


def _levels(path: Path, settings: dict[str, str], values: np.ndarray) -> tuple[np.ndarray, str]:
    is_analogue = np.any(values < 0) or ("samplerate" in settings and "loginterval" not in settings)
    if not is_analogue:
        return decibels(values, 10), "read as SuperSID: the level is 10 log₁₀ of the power"
    if np.any(np.abs(values) > 1.1 * _FULL_SCALE_V):
        raise InputError(f"{path}: the values are neither a power nor a SID monitor's −5 to 5 V")
    warn(f"{path}: a SID monitor's volts are taken to be linear in amplitude, with no signal at −5 V")
    return decibels(values + _FULL_SCALE_V, 20), "read as SID: the level is 20 log₁₀ of the volts above −5 V"


def read_sid(path: Path, text: str, call_sign: str | None) -> Record:
    """A file has one transmitter, or a column for each of several. Its rows may start with their time."""
    lines = lines_of(path, text)
    settings = settings_in(lines)
    is_several = "stations" in settings
    names = re.split(r"\s*[,;\t]\s*", settings["stations"]) if is_several else [settings.get("stationid", "")]
    frequencies = (
        re.split(r"\s*[,;\t]\s*", settings.get("frequencies", ""))
        if is_several
        else [settings.get("frequency", "")]
    )
    matching = [
        i for i, name in enumerate(names) if len(names) == 1 or name.upper() == (call_sign or "").upper()
    ]
    matching = matching or [
        i for i, name in enumerate(names) if name.upper() == (call_sign or "").upper()[:3]
    ]
    if len(matching) != 1:
        raise InputError(f"{path}: the file holds {', '.join(names)}: choose one with call_sign")
    rows, places = logged_rows(path, text, lines)
    has_stamps = ":" in rows[0][0]
    if len(rows[0]) != len(names) + has_stamps:
        raise InputError(f"{path}, line {places[0]}: expected a value for each of {', '.join(names)}")
    time = _times(path, settings, [row[0] for row in rows] if has_stamps else None, places)
    if "utcendtime" in settings and _time(path, settings, "utcendtime") - time.max() > np.timedelta64(1, "m"):
        warn(f"{path}: the file is cut short: its rows end before {settings['utcendtime']}")
    amplitude_db, step = _levels(path, settings, *numbers_in(path, rows, places, [matching[0] + has_stamps]))
    return Record(
        time,
        amplitude_db,
        call_sign=names[matching[0]] or None,
        frequency_hz=_frequency_hz(path, frequencies[matching[0]])
        if len(frequencies) == len(names)
        else None,
        station=settings.get("site") or None,
        latitude_deg=degrees_in(path, settings.get("latitude", ""), "NS"),
        longitude_deg=degrees_in(path, settings.get("longitude", ""), "EW"),
        history=(step,),
    )
