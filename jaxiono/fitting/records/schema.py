"""What a fit of records may be told, in a scenario or in Python. docs/records.md describes every key."""

import datetime as dt
import re
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from jaxiono.fitting.records.disturbance import Extent
from jaxiono.formats.section import InputFile, Section
from jaxiono.places.times import one_utc

_Positive = Annotated[float, Field(gt=0)]
_NotNegative = Annotated[float, Field(ge=0)]


def _moment(value: Any) -> dt.datetime | dt.time:
    if isinstance(value, str) and (clock := re.fullmatch(r"\s*(\d\d?)(:\d\d(?::\d\d)?)Z?\s*", value)):
        return dt.time.fromisoformat(clock[1].zfill(2) + clock[2])
    if isinstance(value, dt.time) and value.utcoffset():
        raise ValueError("a time of day must be in UTC: give a date with any other zone")
    return value if isinstance(value, dt.time) else cast(dt.datetime, one_utc(value).item())


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple | np.ndarray) else value


# A date and a time, or a time of day in UTC.
Moment = Annotated[dt.datetime | dt.time, BeforeValidator(_moment)]
Interval = Annotated[list[Moment], Field(min_length=2, max_length=2), BeforeValidator(_listed)]


class Assumptions(Section):
    quiet: Annotated[list[Interval], Field(min_length=1)]
    start: Moment | None = None
    end: Moment | None = None
    step_s: _Positive | None = None
    disturbed: Extent = "sunlit"
    sigma_db: _Positive | None = None
    sigma_deg: _Positive | None = None
    quiet_sigma_km: _NotNegative = 2.0
    quiet_sigma_per_km: _NotNegative = 0.04
    drift_sigma_db_per_h: _NotNegative = 0.1
    drift_sigma_deg_per_h: _NotNegative = 5.0
    response_sigma: Annotated[float, Field(ge=0, le=0.5)] = 0.1

    @field_validator("quiet", mode="before")
    @classmethod
    def _one_or_more(cls, quiet: Any) -> Any:
        quiet = _listed(quiet)
        if not isinstance(quiet, list):
            raise ValueError('give a start and an end, like ["12:10", "12:30"]')
        return quiet if all(isinstance(_listed(each), list) for each in quiet) else [quiet]


class RecordSection(Section):
    file: InputFile
    call_sign: str | None = None
    frequency_hz: _Positive | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    transmitter_latitude_deg: float | None = None
    transmitter_longitude_deg: float | None = None
    drift_deg_per_h: float | None = None
    clock_error_s: float = 0.0
    clean: bool = True

    @model_validator(mode="after")
    def _whole_places(self) -> Self:
        for whose in ("", "transmitter_"):
            if len(self.given(f"{whose}latitude_deg", f"{whose}longitude_deg")) == 1:
                raise ValueError(f"{whose}latitude_deg and {whose}longitude_deg must be given together")
        return self


class RecordFitSection(Assumptions):
    records: Annotated[list[RecordSection], Field(min_length=1)]
    xray: InputFile | None = None

    @field_validator("records", mode="before")
    @classmethod
    def _names_or_tables(cls, records: Any) -> Any:
        records = records if isinstance(records, list) else [records]
        return [each if isinstance(each, dict) else {"file": each} for each in records]
