"""Each receiver along its own geodesic at its own time."""

import dataclasses
import warnings
from typing import cast

import numpy as np

from jaxiono.case.case import Points
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options
from jaxiono.case.status import report_trust
from jaxiono.case.validation import checked_source
from jaxiono.earth.aiming import aim
from jaxiono.earth.cutting import Fineness, cut
from jaxiono.earth.d_region import DRegion, as_d_region
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.feet import FeetOnEarth, find_feet_on_earth
from jaxiono.earth.geography import Earth, Geography, geography_of
from jaxiono.medium.segments import PADDING_FROM_KM, Course, SegmentedWaveguide
from jaxiono.numerics.numbers import Number, ValidityWarning, require_between
from jaxiono.places.times import Times
from jaxiono.results.fields import Crossed, Fields, Place, with_receivers
from jaxiono.routes.evaluation import fields_on, report_failures
from jaxiono.routes.grouping import Neighbours, Routes, in_routes
from jaxiono.routes.media import RoutedMedium, guide_of_route
from jaxiono.routes.plan import Method, make_plan

_DEFAULTS = Options()
# Every geodesic from the transmitter passes near a receiver that is beyond this distance.
_ANTIPODE_FROM_KM, _CIRCLE_KM = 19_700.0, 40_030.0
# Receivers whose times are this near share a plane-wave integral.
_EPOCH = np.timedelta64(15, "m")


def lay_routes(
    earth: Earth,
    medium: EarthMedium,
    receivers: Points,
    time: Times,
    tolerance_db: float,
    options: Options,
    max_segment_km: float | None = None,
) -> Routes:
    """The geodesics to the receivers, cut into segments, with the geography of each. `time` broadcasts."""
    require_between("the segments' tolerance_db", tolerance_db, 0.01, 5)
    require_between("max_segment_km", max_segment_km, 10, _CIRCLE_KM)
    shape = np.broadcast_shapes(receivers.shape, np.shape(time))
    if shape != receivers.shape:  # A station has one distance for all its times.
        receivers = receivers._replace(distance_km=np.broadcast_to(receivers.distance_km, shape))
    rows, time = receivers.flattened(), np.broadcast_to(time, shape).ravel()
    fineness = Fineness.of(tolerance_db, max_segment_km)
    feet = FeetOnEarth(rows.distance_km, rows.bearing_deg, 0 * rows.distance_km, rows)
    if options.drift:
        feet = find_feet_on_earth(earth, medium, rows, time)
    paths, path, between = aim(earth, medium, receivers, feet, time, fineness)
    if options.long_way:
        paths = paths._replace(length_km=np.maximum(paths.length_km, _CIRCLE_KM))
    segments = cut(earth, medium, paths, fineness)
    points, place = in_routes(path.ravel(), Points(*(np.tile(x, len(path)) for x in rows)))
    place, neighbours = place.reshape(-1, *shape), None
    if len(path) > 1:
        neighbours = Neighbours(place[1], between.weight.reshape(shape), between.error.reshape(shape))
    ambiguous = np.broadcast_to(receivers.distance_km > _ANTIPODE_FROM_KM, shape)
    if ambiguous.any():
        warnings.warn(
            f"{ambiguous.sum():,} receivers are at or beyond the transmitter's antipode, which waves "
            "reach along every bearing: they are solved along one, and are not trusted",
            ValidityWarning,
            stacklevel=3,
        )
    return Routes(
        receivers,
        points,
        place[0],
        neighbours=neighbours,
        geography=geography_of(earth, paths, segments, medium.needs_upper),
        epoch=(paths.time - paths.time.min()) // _EPOCH,
        ambiguous=ambiguous if ambiguous.any() else None,
        whole_circle=options.long_way,
        as_over_source=Points(*(values.reshape(shape) for values in feet.as_over_source)),
        on_ground=not np.any(receivers.altitude_km),
    )


class RealPaths(RoutedMedium):
    """The paths from a transmitter to its receivers, as `Setting.along_paths` lays them.

    It is a pytree that holds its geography as arrays. So it can be an argument of a function under `jit`, and
    `fields` has gradients in the D region's model, the overrides, the source and the frequency.
    """

    medium: EarthMedium
    place: Place | None = None

    @property
    def geography(self) -> Geography:
        """Each segment's place, time, Sun, ground and field, on the axes (paths, segments)."""
        return self.routes.geography

    @property
    def segment_counts(self) -> np.ndarray:
        """How many segments each path has. The rest of its row in `geography` is padding."""
        return (self.geography.start_km < PADDING_FROM_KM).sum(-1)

    def with_d_region(self, model: DRegion | str) -> "RealPaths":
        """The same segments under another model of the D region, whose numbers may be traced.

        Where they are too long for it, the error bars grow. Then lay the paths with `max_segment_km`.
        """
        return RealPaths(
            dataclasses.replace(self.medium, d_region=as_d_region(model)), self.routes, self.place
        )

    def waveguide(self, path: int, frequency_hz: Number) -> SegmentedWaveguide:
        """One path's segments, padding included. Its bearing 0 is geographic north at the transmitter."""
        guide = cast(SegmentedWaveguide, guide_of_route(self.medium, self.routes, path, frequency_hz))
        course = cast(Course, guide.course)
        return dataclasses.replace(guide, course=Course(course.ramp_km, course.missed_km))

    def fields(
        self, source: Dipole, frequency_hz: Number, *, method: Method = "modes", options: Options = _DEFAULTS
    ) -> Fields:
        """E and B at every receiver, as `jaxiono.fields` gives them. `Fields.modes` are those at the source.

        Under `jit` and `grad` the method must be "modes". The others use the medium at the transmitter.
        """
        frequency_hz, source = checked_source(frequency_hz, source)
        given = self.medium, source, frequency_hz
        plan = make_plan(self.routes, *given, method, options)
        field = report_failures(fields_on(plan, *given), plan, *given)
        report_trust(field.status)
        along = self.geography
        crossed = Crossed(
            self.routes.route, along.start_km, along.conductivity_s_per_m, along.point.solar_zenith_deg
        )
        return with_receivers(field, frequency_hz, self.routes.receivers, self.place, crossed)
