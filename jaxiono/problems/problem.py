"""From a scenario to the solver's arguments."""

import dataclasses
import functools
from typing import cast

import numpy as np

from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.earth.cutting import DEFAULT_TOLERANCE_DB
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.geography import Earth
from jaxiono.earth.real_paths import lay_routes
from jaxiono.earth.setting import Setting, Values
from jaxiono.formats.errors import InputError, located
from jaxiono.formats.section import axis_values
from jaxiono.medium.waveguide import Waveguide
from jaxiono.places.positions import Positions
from jaxiono.places.transmitters import Transmitter
from jaxiono.problems.media import build_guides, build_medium
from jaxiono.problems.places import build_setting, build_transmitter, values_used
from jaxiono.problems.receivers import Receivers, along_track, build_receivers, check_size
from jaxiono.routes.grouping import Routes, as_they_stand
from jaxiono.routes.media import Medium
from jaxiono.routes.plan import Method
from jaxiono.scenarios.options import options_of
from jaxiono.scenarios.schema import Scenario


@dataclasses.dataclass(frozen=True)
class Problem:
    """What a scenario asks to be solved.

    Attributes:
        medium: a uniform waveguide, a segmented one, or the Earth along real paths.
        guide: the uniform waveguide, or else that at the source.
        frequency_hz: one-dimensional.
        receivers: None if the scenario has none.
        method: that of a run.
        setting: what the source's place and the time give. None if it has no place.
        derived: those of the setting's values that were used, and hold for every path.
    """

    scenario: Scenario
    medium: Medium
    guide: Waveguide
    source: Dipole
    frequency_hz: np.ndarray
    receivers: Receivers | None
    method: Method
    options: Options
    setting: Setting | None
    derived: Values

    @functools.cached_property
    def routes(self) -> Routes:
        """How the receivers are reached. On real paths this samples the Earth, so it is put off."""
        receivers, setting = self.receivers, self.setting
        if receivers is None:
            raise InputError("the scenario has no [receivers]")
        if setting is None or not isinstance(self.medium, EarthMedium):
            return as_they_stand(receivers.points)
        time = None if receivers.positions is None else receivers.positions.time
        return lay_routes(
            cast(Earth, setting.earth),
            self.medium,
            receivers.points,
            setting.time if time is None else time,
            self.scenario.segment_tolerance_db or DEFAULT_TOLERANCE_DB,
            self.options,
        )


def build_source(scenario: Scenario) -> Dipole:
    """The scenario's dipole, whose numbers may be traced."""
    section = scenario.source
    values = section.given("kind", "direction", "altitude_km", "moment", "power_w", "width_km")
    with located("source"):
        if section.call_sign is not None and not section.given("moment", "power_w"):
            values["power_w"] = Transmitter.named(section.call_sign).dipole.power_w
        return Dipole(**values)


def build(scenario: Scenario, positions: Positions | None = None) -> Problem:
    """Read the scenario's files and make its models. A row of `positions` stands in for its receivers."""
    with located("source"):
        transmitter = build_transmitter(scenario) if scenario.is_placed else None
    frequency_hz = axis_values(scenario.frequency_hz or (transmitter.frequency_hz if transmitter else []))
    if len(np.unique(frequency_hz)) < len(frequency_hz):
        raise InputError("frequency_hz holds a value twice")
    receivers = None
    if positions is not None:
        if transmitter is None:
            raise InputError(
                "positions need the source's place: its call_sign, or latitude_deg and longitude_deg"
            )
        receivers = along_track(positions, transmitter)
    elif scenario.receivers is not None:
        with located("receivers"):
            receivers = build_receivers(scenario.receivers, transmitter, scenario.time)
            check_size(len(frequency_hz), *receivers.shape)
    source = build_source(scenario)
    setting = None if transmitter is None else build_setting(scenario, transmitter, receivers)
    guide = build_guides(scenario, setting)[0]
    return Problem(
        scenario=scenario,
        medium=build_medium(scenario, setting),
        guide=guide,
        source=source,
        frequency_hz=frequency_hz,
        receivers=receivers,
        method=scenario.method_of_a_run,
        options=options_of(scenario.options),
        setting=setting,
        derived={} if setting is None else values_used(scenario, setting, guide),
    )
