"""What a scenario may say. docs/scenarios.md describes every key.

Physical ranges are checked once, by the models that `jaxiono.problems.problem` builds from these sections.
"""

import datetime as dt
import itertools
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from jaxiono.earth.geography import ZenithSign
from jaxiono.formats.errors import MAX_ROWS
from jaxiono.formats.section import Axis, InputFile, Section, axis_values, existing_file
from jaxiono.formats.tables.dates import DateOrder, parse_time
from jaxiono.medium.constants import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ
from jaxiono.numerics.numbers import require_between
from jaxiono.routes.plan import Method
from jaxiono.scenarios.medium_schema import (
    DERIVING_KEYS,
    GeomagneticSection,
    GroundOrName,
    GroundSection,
    IonosphereSection,
    SegmentSection,
    ZoneSection,
)
from jaxiono.scenarios.options import options_of


class StrokeSection(Section):
    current_a: float | None = None
    rise_s: float | None = None
    decay_s: float | None = None
    channel_km: float | None = None
    speed_m_per_s: float | None = None


class CurrentSection(Section):
    time_s: list[float]
    moment: list[float]


class WaveformSection(Section):
    duration_s: float | None = None
    band_hz: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    frequencies: int | None = None
    sample_rate_hz: int | None = None
    stroke: StrokeSection | None = None
    current: CurrentSection | None = None

    @model_validator(mode="after")
    def _one_current(self) -> Self:
        if self.stroke is not None and self.current is not None:
            raise ValueError("give stroke or current, and not both")
        return self


def check_beside_waveform(scenario: Any) -> None:
    """Refuse the keys that a waveform would leave without effect."""
    for key in scenario.given("frequency_hz", "fit", "sweep"):
        advice = ": give waveform.band_hz" if key == "frequency_hz" else ""
        raise ValueError(f"{key} cannot go with [waveform]{advice}")
    if scenario.figures.given():
        raise ValueError("figures cannot go with [waveform], which draws each receiver")
    if scenario.method != "modes":
        raise ValueError(f'a waveform is made by method = "modes", not {scenario.method!r}')
    for key in scenario.source.given("power_w", "call_sign"):
        raise ValueError(f"source.{key} cannot go with [waveform], whose current gives the source's strength")
    if scenario.source.kind == "magnetic" and scenario.waveform.current is None:
        raise ValueError("a return stroke is an electric dipole: give a magnetic one a waveform.current")


class SourceSection(Section):
    kind: Literal["electric", "magnetic"] | None = None
    direction: Annotated[list[float], Field(min_length=3, max_length=3)] | None = None
    altitude_km: float | None = None
    moment: float | None = None
    power_w: float | None = None
    width_km: float | None = None
    call_sign: str | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None


class OrbitSection(Section):
    latitude_deg: float
    longitude_deg: float
    altitude_km: float
    inclination_deg: float | None = None
    northward: bool | None = None
    duration_s: float | None = None
    points: Annotated[int, Field(ge=2, le=MAX_ROWS)] | None = None


class TwoLineElementsSection(Section):
    file: InputFile
    name: str | None = None
    duration_s: float | None = None
    points: Annotated[int, Field(ge=2, le=MAX_ROWS)] | None = None


class ReceiversSection(Section):
    altitude_km: Axis | None = None
    distance_km: Axis | None = None
    bearing_deg: Axis | None = None
    along_km: Axis | None = None
    left_km: Axis | None = None
    latitude_deg: Axis | None = None
    longitude_deg: Axis | None = None
    track: InputFile | None = None
    date_order: DateOrder | None = None
    orbit: OrbitSection | None = None
    tle: TwoLineElementsSection | None = None
    components: Literal["path", "east-north-up", "field-aligned", "igrf-aligned"] = "path"


class FiguresSection(Section):
    altitude_km: Axis | None = None
    distance_km: float | None = None


class Scenario(Section):
    """A checked scenario. `jaxiono.problems.problem.build` turns it into the solver's arguments."""

    format_version: Literal[1, 2] = 2
    title: str | None = None
    frequency_hz: Axis | None = None
    method: Method = "modes"
    earth_radius_km: float | None = None
    time: dt.datetime | None = None
    sampled_latitude_deg: float | None = None
    sampled_longitude_deg: float | None = None
    source: SourceSection
    ground: GroundOrName = Field(default_factory=GroundSection)
    geomagnetic: GeomagneticSection = Field(default_factory=GeomagneticSection)
    ionosphere: IonosphereSection = Field(default_factory=IonosphereSection)
    segments: Annotated[list[SegmentSection], Field(min_length=1)] | None = None
    zones: Annotated[list[ZoneSection], Field(min_length=1)] | None = None
    zenith_sign: ZenithSign | None = None
    hold_segments: bool | None = None
    segment_tolerance_db: Annotated[float, Field(ge=0.01, le=5)] | None = None
    receivers: ReceiversSection | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    figures: FiguresSection = Field(default_factory=FiguresSection)
    fit: dict[str, Any] | None = None
    sweep: dict[str, Any] | None = None
    waveform: WaveformSection | None = None

    @property
    def is_placed(self) -> bool:
        """Whether the source is at a real place, so that what the scenario leaves out can be derived."""
        return bool(self.source.given("call_sign", "latitude_deg", "longitude_deg"))

    @property
    def method_of_a_run(self) -> Method:
        """Fits and sweeps solve thousands of times, so only a run has "auto" for its default."""
        is_chosen = "method" in self.model_fields_set or "integrator" in self.options
        return "auto" if self.format_version >= 2 and not is_chosen else self.method

    @property
    def follows_paths(self) -> bool:
        """Whether each receiver is solved along its own geodesic, and not in one uniform waveguide."""
        return self.is_placed and self.format_version >= 2 and self.sampled_latitude_deg is None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.waveform is not None:
            check_beside_waveform(self)
        if self.source.call_sign is None:
            if self.frequency_hz is None and self.waveform is None:
                raise ValueError("frequency_hz is missing")
            if len(self.source.given("latitude_deg", "longitude_deg")) == 1:
                raise ValueError("source.latitude_deg and source.longitude_deg must be given together")
        if len(self.given("sampled_latitude_deg", "sampled_longitude_deg")) == 1:
            raise ValueError("sampled_latitude_deg and sampled_longitude_deg must be given together")
        if self.is_placed:
            return self
        keys = self.given("time", "sampled_latitude_deg", "zones", "segment_tolerance_db", "hold_segments")
        keys |= self.ionosphere.given(*DERIVING_KEYS) | self.ground.given("map")
        if self.receivers is not None:
            keys |= self.receivers.given("latitude_deg", "track", "orbit", "tle")
        for key in keys:
            raise ValueError(
                f"{key} needs the source's place: its call_sign, or latitude_deg and longitude_deg"
            )
        return self

    @model_validator(mode="after")
    def _suits_its_version(self) -> Self:
        of_paths = self.given("segments", "zones", "segment_tolerance_db", "hold_segments")
        of_paths |= self.ionosphere.given("path_knots")
        for key in of_paths | self.ground.given("map") if self.format_version == 1 else ():
            raise ValueError(f"{key} needs format_version = 2: version 1 has one uniform waveguide")
        for key in of_paths if self.sampled_latitude_deg is not None else ():
            raise ValueError(f"{key} has no effect in the uniform waveguide of a sampled place")
        if self.zenith_sign is not None and self.zones is None:
            raise ValueError("zenith_sign needs [[zones]]")
        if self.hold_segments and (self.segments is None or self.segment_tolerance_db is not None):
            raise ValueError("hold_segments needs [[segments]], and leaves no use for segment_tolerance_db")
        return self

    @model_validator(mode="after")
    def _changes_in_order(self) -> Self:
        for table, key in (("segments", "start_km"), ("zones", "from_zenith_deg")):
            for before, after in itertools.pairwise(getattr(x, key) for x in getattr(self, table) or ()):
                if after <= before:
                    raise ValueError(
                        f"the {table} are out of order: {key} must rise, but {after:g} follows {before:g}"
                    )
        return self

    @field_validator("time", mode="before")
    @classmethod
    def _in_utc(cls, time: Any) -> Any:
        if not isinstance(time, str | dt.date | dt.time):
            return time
        if ":" not in str(time):
            raise ValueError("give a date and a time of day, like 2024-03-20T14:30:00Z")
        return parse_time(str(time))

    @field_validator("frequency_hz")
    @classmethod
    def _in_band(cls, axis: Any) -> Any:
        if axis is not None:
            require_between("a frequency", axis_values(axis), MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
        return axis

    @field_validator("sweep")
    @classmethod
    def _table_found(cls, sweep: dict[str, Any] | None, info: ValidationInfo) -> dict[str, Any] | None:
        """The rest is checked by the sweep, which no longer knows the scenario's folder."""
        return sweep | {"table": existing_file(sweep["table"], info)} if sweep and "table" in sweep else sweep

    @field_validator("options")
    @classmethod
    def _are_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        options_of(options)
        return options
