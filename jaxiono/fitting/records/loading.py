"""From a scenario whose [fit] names records to the arguments of that fit."""

import dataclasses
from pathlib import Path
from typing import Any, Literal

from jaxiono.fitting.records.fit import Link, link_of
from jaxiono.fitting.records.schema import RecordFitSection, RecordSection
from jaxiono.formats.errors import InputError, located
from jaxiono.formats.records.reading import read_record
from jaxiono.formats.section import Section, validated
from jaxiono.places.transmitters import Transmitter


class _Source(Section):
    call_sign: str | None = None


class _OwnTables(Section):
    """A scenario's other tables are those of the medium."""

    format_version: Literal[2] = 2
    title: str = ""
    source: _Source = _Source()
    fit: RecordFitSection


@dataclasses.dataclass(frozen=True)
class RecordFitProblem:
    title: str
    section: RecordFitSection
    links: list[Link]


def names_records(tables: dict[str, Any]) -> bool:
    return isinstance(tables.get("fit"), dict) and not {"records", "quiet"}.isdisjoint(tables["fit"])


def _link(section: RecordSection, call_sign: str | None, medium: dict[str, Any], folder: Path) -> Link:
    record = read_record(
        section.file,
        call_sign=section.call_sign or call_sign,
        clean=section.clean,
        drift=section.drift_deg_per_h,
        clock_error_s=section.clock_error_s,
    )
    if stated := section.given("frequency_hz", "latitude_deg", "longitude_deg"):
        words = ", ".join(f"{key} = {value:g}" for key, value in stated.items())
        record = record.after(f"was given {words}", **stated)
    with located(section.file):
        transmitter = None
        if section.transmitter_latitude_deg is not None and section.transmitter_longitude_deg is not None:
            if record.frequency_hz is None:
                raise InputError("the record does not say its frequency: give frequency_hz")
            place = section.transmitter_latitude_deg, section.transmitter_longitude_deg
            transmitter = Transmitter(*place, record.frequency_hz)
        return link_of(record, transmitter, medium, folder)


def build_record_fit(tables: dict[str, Any], folder: Path) -> RecordFitProblem:
    """`tables` is the scenario as TOML reads it, and `folder` is where its files are looked for."""
    medium = {key: value for key, value in tables.items() if key not in _OwnTables.model_fields}
    own = validated(_OwnTables, {key: tables[key] for key in tables.keys() - medium.keys()}, folder)
    links = [_link(section, own.source.call_sign, medium, folder) for section in own.fit.records]
    return RecordFitProblem(own.title, own.fit, links)
