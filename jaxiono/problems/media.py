"""From a scenario's tables of the medium to what the solver takes. The scenario's numbers may be traced."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.grounds import named_ground
from jaxiono.earth.overrides import Overrides, filled
from jaxiono.earth.path_knots import PathKnots
from jaxiono.earth.setting import Setting
from jaxiono.formats.errors import located
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.waveguide import GeomagneticField, Ground, Waveguide
from jaxiono.numerics.tracing import is_traced
from jaxiono.problems.ionospheres import ionosphere_overrides
from jaxiono.routes.media import Medium
from jaxiono.scenarios.medium_schema import Change
from jaxiono.scenarios.schema import Scenario


@dataclasses.dataclass(frozen=True)
class Part:
    """A stretch of path in one of a scenario's segments and one of its zones, with their keys in place."""

    name: str
    scenario: Scenario
    states_azimuth: bool = False

    def changed(self, name: str, change: Change | None) -> "Part":
        if change is None:
            return self
        scenario = self.scenario.model_copy(update=change.applied_to(self.scenario))
        states_azimuth = self.states_azimuth or change.geomagnetic.azimuth_deg is not None
        return Part(f"{self.name}, {name}".removeprefix(", "), scenario, states_azimuth)

    def named_in_errors(self) -> contextlib.AbstractContextManager[None]:
        return located(self.name) if self.name else contextlib.nullcontext()


def _from_the_start(scenario: Scenario, table: str, key: str) -> list[tuple[float, str, Change | None]]:
    """The table's entries by where they start. Before the first, the scenario's own tables hold."""
    entries = [(getattr(x, key), f"{table}.{i}", x) for i, x in enumerate(getattr(scenario, table) or ())]
    if not entries:
        return [(0.0, "", None)]
    # A traced start is one that a derivative is taken in, which the start of the path never is.
    first = np.inf if is_traced(entries[0][0]) else entries[0][0]
    least = -180.0 if first < 0 else 0.0
    has_gap = first > least
    return [(least, "", None)] * has_gap + entries


def segment_starts_km(scenario: Scenario) -> tuple[float, ...]:
    return tuple(start for start, *_ in _from_the_start(scenario, "segments", "start_km"))


def zone_starts_deg(scenario: Scenario) -> tuple[float, ...]:
    return tuple(start for start, *_ in _from_the_start(scenario, "zones", "from_zenith_deg"))


def parts_of(scenario: Scenario) -> list[Part]:
    """In the order of `Earth.part`. Where a segment and a zone give the same key, the segment's holds."""
    return [
        Part("", scenario).changed(*zone[1:]).changed(*segment[1:])
        for segment in _from_the_start(scenario, "segments", "start_km")
        for zone in _from_the_start(scenario, "zones", "from_zenith_deg")
    ]


def _stated_ground(scenario: Scenario) -> dict[str, Any]:
    named = {} if scenario.ground.name is None else vars(named_ground(scenario.ground.name))
    return named | scenario.ground.given("conductivity_s_per_m", "relative_permittivity")


def build_waveguide(scenario: Scenario, derived: Waveguide | None = None) -> Waveguide:
    """The uniform medium of the scenario's own tables.

    A scenario that `is_placed` needs the `derived` guide of its place and time, for what it leaves out.
    """
    if not scenario.is_placed:
        derived = None
    elif derived is None:
        raise TypeError("a scenario with a place needs the derived waveguide: call build first")
    with located("ionosphere"):
        ionosphere = ionosphere_overrides(scenario.ionosphere).over(derived.ionosphere if derived else None)
    with located("geomagnetic"):
        geomagnetic = filled(GeomagneticField, scenario.geomagnetic.given(), derived and derived.geomagnetic)
    with located("ground"):
        ground = filled(Ground, _stated_ground(scenario), derived and derived.ground)
    return Waveguide(ionosphere, geomagnetic, ground, **scenario.given("earth_radius_km"))


def build_guides(scenario: Scenario, setting: Setting | None) -> list[Waveguide]:
    """Each part's uniform waveguide. With a place, it is as that part would be at the sampled place."""
    guides = []
    for part in parts_of(scenario):
        with part.named_in_errors():
            guides.append(build_waveguide(part.scenario, setting.guide if setting else None))
    return guides


def _overrides(part: Part) -> Overrides:
    scenario = part.scenario
    return Overrides(
        ionosphere_overrides(scenario.ionosphere),
        scenario.geomagnetic.given(),
        _stated_ground(scenario),
        scenario.earth_radius_km,
        part.states_azimuth,
    )


def build_medium(scenario: Scenario, setting: Setting | None) -> Medium:
    """What is solved. `setting` is what the scenario's place and time give, before any of its overrides."""
    guides = build_guides(scenario, setting)  # On real paths too, since this names each fault's table.
    if setting is None or setting.medium is None or not scenario.follows_paths:
        if scenario.segments is None:
            return guides[0]
        return SegmentedWaveguide(tuple(guides), segment_starts_km(scenario))
    with located("ionosphere.path_knots"):
        section = scenario.ionosphere.path_knots
        knots = None if section is None else PathKnots(**section.given())
    overrides = tuple(map(_overrides, parts_of(scenario)))
    return EarthMedium(setting.medium.d_region, overrides, knots, setting.medium.upper_regions)
