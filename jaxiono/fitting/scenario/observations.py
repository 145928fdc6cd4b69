"""From the files that a [fit] names to one set of observations, and the medium for them."""

import dataclasses

import numpy as np

from jaxiono.fitting.observation_files import ObservationTable, read_observations
from jaxiono.fitting.observations import ALIGNED_COMPONENTS, COMPASS_COMPONENTS, component_of
from jaxiono.fitting.scenario.schema import FitSection
from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.section import axis_values
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.places.geodesy import destinations
from jaxiono.places.transmitters import Transmitter
from jaxiono.problems.components import rotation
from jaxiono.problems.places import build_transmitter
from jaxiono.problems.problem import Problem, build
from jaxiono.problems.receivers import Receivers
from jaxiono.scenarios.editing import with_values
from jaxiono.scenarios.schema import Scenario

_STEADY_FOR = np.timedelta64(2, "h")


def phase_convention(section: FitSection, rows: ObservationTable) -> tuple[int, np.ndarray]:
    """The sign and the shift for which the phasor's argument is sign × the file's phase + shift."""
    light_deg = np.degrees(WAVENUMBER_PER_KM_PER_HZ * rows.frequency_hz * rows.distance_km)
    return -1 if section.phase.startswith("lead") else 1, light_deg * section.phase.endswith("light")


def _with_sigmas(rows: ObservationTable, section: FitSection) -> ObservationTable:
    rows = rows if rows.phase_deg is not None else rows.replace(phase_deg=np.nan)
    for reading, sigma in (("amplitude_db", "sigma_db"), ("phase_deg", "sigma_deg")):
        if getattr(rows, sigma) is None:
            if getattr(section, sigma) is None and not np.isnan(getattr(rows, reading)).all():
                raise InputError(f"there is no column {sigma}: add one, or set fit.{sigma} for all rows")
            rows = rows.replace(**{sigma: getattr(section, sigma) or np.nan})
    return rows


def _with_frequency(
    rows: ObservationTable, scenario: Scenario, sender: Transmitter | None
) -> ObservationTable:
    if rows.frequency_hz is not None:
        return rows
    frequency_hz = axis_values(scenario.frequency_hz or (sender.frequency_hz if sender else []))
    if len(frequency_hz) != 1:
        raise InputError("the scenario has several frequencies, so each row needs its frequency_hz")
    return rows.replace(frequency_hz=frequency_hz[0])


def _with_places(rows: ObservationTable, sender: Transmitter | None) -> ObservationTable:
    """Latitudes and longitudes if the source has a place, and else distances and bearings."""
    if sender is None:
        if rows.distance_km is None:
            raise InputError(
                "latitudes and longitudes need the source's place: its call_sign, or latitude_deg and "
                "longitude_deg"
            )
        bearing_deg = 0.0 if rows.bearing_deg is None else rows.bearing_deg
        return rows.replace(bearing_deg=bearing_deg, latitude_deg=None, longitude_deg=None)
    if rows.latitude_deg is not None:
        return rows
    if rows.bearing_deg is None:
        raise InputError("the source has a place, so distance_km needs bearing_deg, clockwise from north")
    ends = destinations(sender, rows.bearing_deg, rows.distance_km)
    return rows.replace(latitude_deg=ends.latitude_deg, longitude_deg=ends.longitude_deg)


def _joined(scenario: Scenario, section: FitSection) -> ObservationTable:
    with located("source"):
        sender = build_transmitter(scenario) if scenario.is_placed else None
    files = {path: read_observations(path, date_order=section.date_order) for path in section.observations}
    named = any(rows.instrument is not None for rows in files.values())
    tables = []
    for path, rows in files.items():
        with located(path):
            rows = _with_places(_with_frequency(_with_sigmas(rows, section), scenario, sender), sender)
        tables.append(vars(rows.replace(instrument=path.stem) if named and rows.instrument is None else rows))
    shared = [name for name in tables[0] if all(table[name] is not None for table in tables)]
    return ObservationTable(**{name: np.concatenate([table[name] for table in tables]) for name in shared})


def _axes(problem: Problem, rows: ObservationTable) -> np.ndarray:
    """An instrument measures along the real geomagnetic field, which is IGRF's where the place is known."""
    aligned = "field-aligned" if problem.setting is None else "igrf-aligned"
    axes = np.tile(np.eye(3), (len(rows), 1, 1))
    for name, components in (("east-north-up", COMPASS_COMPONENTS), (aligned, ALIGNED_COMPONENTS)):
        wanted = np.isin(component_of(rows.quantity), list(components))
        if wanted.any():
            matrices = rotation(name, problem)
            if matrices is None:
                raise InputError(
                    f"{rows.quantity[wanted][0]} needs the source's place, to know where north is"
                )
            axes[wanted] = np.asarray(matrices)[wanted]
    return axes


def observed(scenario: Scenario, section: FitSection) -> tuple[Problem, ObservationTable]:
    """The scenario's models at the observations' frequencies and places, and the rows ready for `fit`."""
    rows = _joined(scenario, section)
    scenario = with_values(scenario, {"frequency_hz": list(dict.fromkeys(rows.frequency_hz.tolist()))})
    problem = build(scenario, rows.positions)
    if problem.setting is None:
        receivers = Receivers("track", ("point",), {}, rows.distance_km, rows.altitude_km, rows.bearing_deg)
        problem = dataclasses.replace(problem, receivers=receivers)
    else:
        paths = problem.setting.paths
        rows = rows.replace(distance_km=paths.distance_km, bearing_deg=paths.bearing_deg)
    if rows.time is not None and np.ptp(rows.time) > _STEADY_FOR:
        hours = np.ptp(rows.time) / np.timedelta64(1, "h")
        fitted = "each unknown has one value for" if scenario.follows_paths else "one ionosphere is fitted to"
        warn(f"the observations span {hours:.3g} hours, and {fitted} them all")
    sign, shift_deg = phase_convention(section, rows)
    return problem, rows.replace(axes=_axes(problem, rows), phase_deg=sign * rows.phase_deg + shift_deg)
