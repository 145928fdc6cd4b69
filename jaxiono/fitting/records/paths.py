"""The path from a record's transmitter to its receiver, solved at any time under any disturbance."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
from jaxtyping import Float

from jaxiono.earth.d_region import DRegion, as_d_region
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.fitting.records.disturbance import DisturbedMedium, Extent, disturbed_share, wait_profile_of
from jaxiono.fitting.records.response_table import Solved
from jaxiono.formats.errors import InputError, suggestion
from jaxiono.formats.records.record import Record
from jaxiono.formats.section import validated
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.places.positions import Positions
from jaxiono.places.times import from_seconds_since_1970
from jaxiono.places.transmitters import Transmitter
from jaxiono.problems.places import build_transmitter
from jaxiono.problems.problem import build
from jaxiono.problems.receivers import along_track
from jaxiono.results.levels import ELECTRIC_REFERENCE_V_PER_M
from jaxiono.routes.evaluation import fields_on, report_failures
from jaxiono.routes.grouping import Routes
from jaxiono.routes.media import guide_of_route
from jaxiono.routes.plan import make_plan
from jaxiono.scenarios.schema import Scenario

_UP = 2
_MEDIUM_KEYS = (
    "ground", "geomagnetic", "ionosphere", "segments", "zones", "hold_segments", "segment_tolerance_db",
    "earth_radius_km", "options",
)  # fmt: skip
# The segments' error is nearly the same with and without a disturbance, so they can be longer than a run's.
_SEGMENT_TOLERANCE_DB = 1.0
_POWER_IF_UNKNOWN_W = 1e3


def record_scenario(transmitter: Transmitter, medium: Mapping[str, Any], folder: Path) -> Scenario:
    """The scenario of one transmitter in a medium that is given as a scenario's tables."""
    for key in medium.keys() - _MEDIUM_KEYS:
        raise InputError(f"{key} has no use in a fit of records: {suggestion(key, _MEDIUM_KEYS)}")
    source = {
        "latitude_deg": transmitter.latitude_deg,
        "longitude_deg": transmitter.longitude_deg,
        "power_w": transmitter.power_w or _POWER_IF_UNKNOWN_W,
    }
    usual = {} if medium.get("hold_segments") else {"segment_tolerance_db": _SEGMENT_TOLERANCE_DB}
    return validated(
        Scenario, {"frequency_hz": transmitter.frequency_hz, "source": source, **usual, **medium}, folder
    )


class RecordPath:
    """Times are in seconds since 1970. The path is laid once for each."""

    def __init__(
        self,
        scenario: Scenario,
        record: Record,
        time_s: float,
        extent: Extent,
        d_region: DRegion | str | None,
    ) -> None:
        self.receiver, self.extent, self.transmitter = (
            cast(Positions, record.receiver),
            extent,
            build_transmitter(scenario),
        )
        problem = build(scenario, self._positions(time_s))
        self.medium = cast(EarthMedium, problem.medium)
        if d_region is not None:
            self.medium = dataclasses.replace(self.medium, d_region=as_d_region(d_region))
        self.problem = dataclasses.replace(problem, medium=self.medium)
        self._laid: dict[float, Routes] = {}
        self.distance_km = float(np.ravel(self._routes(time_s).receivers.distance_km)[0])

    def _positions(self, time_s: float) -> Positions:
        time = from_seconds_since_1970(np.array([time_s]))
        return Positions(self.receiver.latitude_deg, self.receiver.longitude_deg, time=time)

    def _routes(self, time_s: float) -> Routes:
        if time_s not in self._laid:
            receivers = along_track(self._positions(time_s), self.transmitter)
            self._laid[time_s] = dataclasses.replace(self.problem, receivers=receivers).routes
        return self._laid[time_s]

    def solve(self, time_s: float, h_prime_change_km: float, beta_change_per_km: float) -> Solved:
        """The vertical E on the ground, in µV/m RMS. It is conjugated, since a record's phase is a lead."""
        problem = self.problem
        changes = np.asarray(h_prime_change_km, float), np.asarray(beta_change_per_km, float)
        given = DisturbedMedium(self.medium, *changes, self.extent), problem.source, problem.frequency_hz[0]
        plan = make_plan(self._routes(time_s), *given, "modes", problem.options)
        field = report_failures(fields_on(plan, *given), plan, *given)
        phasor = np.asarray(field.electric)[0, _UP] / (np.sqrt(2) * ELECTRIC_REFERENCE_V_PER_M)
        return Solved(phasor.conjugate(), bool(np.all(field.trusted)))

    def quiet_means(self, time_s: float) -> Float[np.ndarray, " 4"]:
        """Means along the path: of the sunlit share, the disturbed share, and that times h′ and times β."""
        routes = self._routes(time_s)
        medium = DisturbedMedium(self.medium, np.zeros(()), np.zeros(()), self.extent)
        path = cast(SegmentedWaveguide, guide_of_route(medium, routes, 0, self.problem.frequency_hz[0]))
        wait, zenith_deg = wait_profile_of(path), routes.geography.point.solar_zenith_deg[0]
        length_km = np.diff(np.minimum(path.start_km, self.distance_km), append=self.distance_km)
        sunlit, share = disturbed_share(zenith_deg, "sunlit"), disturbed_share(zenith_deg, self.extent)
        columns = [sunlit, share, share * wait.h_prime_km, share * wait.beta_per_km]
        return np.array(columns) @ length_km / self.distance_km
