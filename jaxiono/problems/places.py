"""From a scenario's place and time to the medium that it leaves unsaid."""

import dataclasses

import equinox as eqx
import numpy as np

from jaxiono.earth.d_region import DEFAULT_D_REGION, UNIFORM_D_REGION
from jaxiono.earth.geography import GroundAt
from jaxiono.earth.ground_map import default_ground_map
from jaxiono.earth.setting import Setting, Values, locate
from jaxiono.earth.upper_ionosphere import SolarFlux
from jaxiono.formats.errors import InputError, located
from jaxiono.formats.ground_maps import read_ground_map
from jaxiono.formats.section import axis_values
from jaxiono.formats.space_weather import read_f107
from jaxiono.formats.text import read_once
from jaxiono.medium.profiles import BridgedProfile, JoinedProfile
from jaxiono.medium.waveguide import Waveguide
from jaxiono.places.geodesy import destinations
from jaxiono.places.positions import Positions
from jaxiono.places.transmitters import Transmitter
from jaxiono.problems.ionospheres import upper_density
from jaxiono.problems.media import parts_of, segment_starts_km, zone_starts_deg
from jaxiono.problems.receivers import Receivers
from jaxiono.scenarios.schema import Scenario

_SECTOR_DEG = 10
_SAME_ON_EVERY_PATH = (
    "call_sign", "transmitter_latitude_deg", "transmitter_longitude_deg", "frequency_hz", "power_w",
    "time", "f107_sfu",
)  # fmt: skip


def build_transmitter(scenario: Scenario) -> Transmitter:
    """The source of a scenario that `is_placed`, at its first frequency."""
    values = scenario.source.given("latitude_deg", "longitude_deg", "power_w")
    if scenario.frequency_hz is not None:
        values["frequency_hz"] = axis_values(scenario.frequency_hz)[0]
    if scenario.source.call_sign is None:
        return Transmitter(**values)
    return Transmitter.named(scenario.source.call_sign, **values)


def _far_ends(transmitter: Transmitter, receivers: Receivers) -> Positions:
    """The farthest receiver in each sector of bearing: enough to find the middle and to judge the paths."""
    distance, bearing = (x.ravel() for x in np.broadcast_arrays(receivers.distance_km, receivers.bearing_deg))
    order = np.argsort(-distance)
    farthest = order[np.unique(bearing[order] % 360 // _SECTOR_DEG, return_index=True)[1]]
    ends = destinations(transmitter, bearing[farthest], distance[farthest])
    return Positions(ends.latitude_deg, ends.longitude_deg)


def _ground_map(scenario: Scenario) -> GroundAt | None:
    """None where the ground is stated, or is the sea of format version 1."""
    grounds = [part.scenario.ground for part in parts_of(scenario)]
    is_stated = all(
        x.name or len(x.given("conductivity_s_per_m", "relative_permittivity")) == 2 for x in grounds
    )
    if is_stated or scenario.format_version == 1:
        return None
    if scenario.ground.map is None:
        return default_ground_map()
    with located("ground.map"):
        return read_once(read_ground_map, scenario.ground.map)


def _solar_flux(scenario: Scenario) -> SolarFlux | None:
    path = scenario.ionosphere.space_weather
    if path is None:
        return scenario.ionosphere.f107_sfu
    return lambda time: read_once(read_f107, path, f"{time.astype('datetime64[D]')}T12:00")


def _bridged(guide: Waveguide) -> Waveguide:
    density = guide.ionosphere.electron_density
    if not isinstance(density, JoinedProfile):
        return guide
    return eqx.tree_at(
        lambda g: g.ionosphere.electron_density, guide, BridgedProfile(density.lower, density.upper)
    )


def build_setting(scenario: Scenario, transmitter: Transmitter, receivers: Receivers | None) -> Setting:
    """What the place and time give. On real paths, the guide is that at the transmitter."""
    section, is_first_version = scenario.ionosphere, scenario.format_version == 1
    positions = None if receivers is None else receivers.positions or _far_ends(transmitter, receivers)
    place = tuple(scenario.given("sampled_latitude_deg", "sampled_longitude_deg").values())
    upper = upper_density(section)
    if upper is not None and section.space_weather is not None:
        raise InputError("space_weather has no effect beside a table or layers, which replace PyIRI")
    setting = locate(
        transmitter,
        scenario.time,
        positions,
        ground=_ground_map(scenario),
        sampled_at=(transmitter.latitude_deg, transmitter.longitude_deg)
        if scenario.follows_paths
        else place or None,
        upper=upper,
        f107_sfu=_solar_flux(scenario),
        d_region=section.d_region or (UNIFORM_D_REGION if is_first_version else DEFAULT_D_REGION),
        upper_regions=section.upper_regions is not False,
        uniform=not scenario.follows_paths,
        **scenario.geomagnetic.given(),
        **section.given("h_prime_km", "beta_per_km", "solar_zenith_deg"),
    )
    earth = setting.earth and dataclasses.replace(
        setting.earth,
        start_km=segment_starts_km(scenario),
        from_zenith_deg=zone_starts_deg(scenario),
        zenith_sign=scenario.zenith_sign or "hour-angle",
        hold_segments=bool(scenario.hold_segments),
    )
    guide = setting.guide if is_first_version or upper is not None else _bridged(setting.guide)
    return dataclasses.replace(setting, guide=guide, earth=earth)


def values_used(scenario: Scenario, setting: Setting, guide: Waveguide) -> Values:
    """The setting's values, less those that the scenario made idle and those that vary along its paths."""
    section, idle = scenario.ionosphere, set()
    if (section.table is not None or section.layers) and not section.given(
        "h_prime_km", "beta_per_km", "d_region"
    ):
        idle |= {"h_prime_km", "beta_per_km"}
    if scenario.source.moment is not None:
        idle.add("power_w")
    if scenario.follows_paths:
        idle |= set(setting.values) - set(_SAME_ON_EVERY_PATH)
    ground = {name: float(value) for name, value in vars(guide.ground).items()}
    return {name: value for name, value in (setting.values | ground).items() if name not in idle}
