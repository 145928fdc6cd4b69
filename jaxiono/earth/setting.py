"""The waveguide and the paths for a transmitter, a time and receivers."""

import contextlib
import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any, Literal, cast

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.case import Points
from jaxiono.case.options import Options
from jaxiono.earth.cutting import DEFAULT_TOLERANCE_DB
from jaxiono.earth.d_region import DEFAULT_D_REGION, UNIFORM_D_REGION, DRegion, as_d_region, d_region_at
from jaxiono.earth.earth_medium import EarthMedium
from jaxiono.earth.geography import Earth, GroundAt
from jaxiono.earth.geomagnetism import elements, field_above, require_covered
from jaxiono.earth.grounds import named_ground
from jaxiono.earth.overrides import IonosphereOverrides, Overrides, filled
from jaxiono.earth.path_knots import PathKnots
from jaxiono.earth.path_point import path_points
from jaxiono.earth.real_paths import RealPaths, lay_routes
from jaxiono.earth.uniformity import REFLECTION_ALTITUDE_KM, departures
from jaxiono.earth.upper_ionosphere import (
    DEFAULT_F107_SFU,
    SolarFlux,
    flux_at,
    typical_ions,
    upper_ionosphere,
)
from jaxiono.medium.ionosphere import Ion, Ionosphere
from jaxiono.medium.permittivity import field_at
from jaxiono.medium.profiles import JoinedProfile, Profile, WaitProfile, sample
from jaxiono.medium.waveguide import GeomagneticField, Ground, Waveguide
from jaxiono.numerics.numbers import ValidityWarning, require_between
from jaxiono.numerics.summaries import counted, span, summary
from jaxiono.places import axes
from jaxiono.places.geodesy import Paths, geodesics, middle, shared_bearing
from jaxiono.places.positions import Positions, require_coordinates, signed_angle
from jaxiono.places.times import TimeLike, Times, iso, one_utc, seconds_since_1970
from jaxiono.places.transmitters import Transmitter
from jaxiono.results.fields import Fields, Place
from jaxiono.routes.plan import Method

_DEFAULTS = Options()
Values = dict[str, float | str]
_PRINTED = {
    "source": "{transmitter_latitude_deg:g}° N, {transmitter_longitude_deg:g}° E, {frequency_hz:g} Hz",
    "uniform guide": (
        "as at {sampled_latitude_deg:.1f}° N, {sampled_longitude_deg:.1f}° E: solar zenith angle "
        "{solar_zenith_deg:.0f}°, dip {dip_deg:.0f}°, ground {conductivity_s_per_m:g} S/m"
    ),
    "its D region": "h′ = {h_prime_km:.1f} km, β = {beta_per_km:.2f}/km",
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """What `locate` found.

    Attributes:
        guide: the uniform waveguide. Its bearing 0 is geographic north at the transmitter.
        receivers: as given, or else the transmitter's own position.
        paths: the distance, altitude and bearing of each receiver.
        time: when the medium was sampled, in UTC.
        values: every number that went into `guide`, and where and when it was sampled, by name.
        cautions: the text of each warning that was raised.
        earth, medium: the sources and the overrides that `along_paths` uses.
    """

    guide: Waveguide
    receivers: Positions
    paths: Paths
    time: Times
    values: Values
    cautions: tuple[str, ...]
    earth: Earth | None = None
    medium: EarthMedium | None = None

    def along_paths(
        self,
        *,
        d_region: DRegion | str | None = None,
        path_knots: PathKnots | None = None,
        tolerance_db: float = DEFAULT_TOLERANCE_DB,
        options: Options = _DEFAULTS,
        max_segment_km: float | None = None,
    ) -> RealPaths:
        """Each receiver's own geodesic at its own time, in segments. The overrides of `locate` hold.

        Args:
            d_region: a name, or a function from a `PathPoint` to a profile. The segments are cut to suit it.
            path_knots: a change to h′ and β against distance.
            tolerance_db: halving the segments changes the levels by less than this, RMS.
            options: those of the solve. Its `drift` and `long_way` decide where the paths lead.
            max_segment_km: no segment is longer, and no radials of a map lie farther apart. Give it for a
                model that is yet to be trained: about half the width of the finest feature that it may learn.
        """
        if self.earth is None or self.medium is None:
            raise ValueError("only a Setting that locate has made can follow its paths")
        model = self.medium.d_region if d_region is None else as_d_region(d_region)
        medium = dataclasses.replace(self.medium, d_region=model, path_knots=path_knots)
        receivers = Points(self.paths.distance_km, self.paths.altitude_km, shared_bearing(self.paths))
        time = self.time if self.receivers.time is None else self.receivers.time
        routes = lay_routes(self.earth, medium, receivers, time, tolerance_db, options, max_segment_km)
        return RealPaths(medium, routes, _place(self.earth.transmitter, self.receivers, time))

    def fields(
        self, *, d_region: DRegion | str | None = None, method: Method = "modes", options: Options = _DEFAULTS
    ) -> Fields:
        """The fields of the transmitter's `dipole` at the receivers, each along its own path."""
        paths = self.along_paths(d_region=d_region, options=options)
        transmitter = cast(Earth, self.earth).transmitter
        return paths.fields(transmitter.dipole, transmitter.frequency_hz, method=method, options=options)

    def to_east_north_up(self) -> Float[Array, "*points 3 3"]:
        """Matrices from (along, left, up) to (east, north, up) at each receiver."""
        return self._for_each_receiver(axes.east_north_up(self.paths.arrival_azimuth_deg))

    def to_field_aligned(self, field: Literal["local", "guide"] = "local") -> Float[Array, "*points 3 3"]:
        """Matrices from (along, left, up) to (meridional, zonal, parallel) at each receiver.

        Args:
            field: "local" for IGRF at the receiver itself, or "guide" for the field that the solver saw at
                the receiver's height. A whistler's E is perpendicular only to the second.
        """
        if field == "local":
            local = elements(self.receivers, self.time)
            matrices = axes.field_aligned(
                local.dip_deg, self.paths.arrival_azimuth_deg - local.declination_deg
            )
        elif field == "guide":
            geomagnetic, altitude = self.guide.geomagnetic, self.paths.altitude_km
            azimuth = sample(geomagnetic.azimuth_deg, altitude) + self.paths.bearing_deg
            matrices = axes.field_aligned(sample(geomagnetic.dip_deg, altitude), azimuth)
        else:
            raise ValueError(f'field must be "local" or "guide", not {field!r}')
        return self._for_each_receiver(matrices)

    def _for_each_receiver(self, matrices: Float[Array, "*#points 3 3"]) -> Float[Array, "*points 3 3"]:
        return jnp.broadcast_to(matrices, (*self.receivers.shape, 3, 3))

    def __repr__(self) -> str:
        values, times = self.values, self.time if self.receivers.time is None else self.receivers.time
        rows = {
            "time": " to ".join(dict.fromkeys([iso(times.min()), iso(times.max())])),
            "distance": span(self.paths.distance_km, "km", ".0f"),
            "altitude": span(self.paths.altitude_km, "km"),
        }
        for name, words in _PRINTED.items():
            with contextlib.suppress(KeyError):  # A profile of the user's own has no h′ and β.
                rows[name] = words.format_map(values)
        if self.cautions:
            rows["cautions"] = f"{len(self.cautions)}, in `cautions`"
        source = values.get("call_sign", "a transmitter")
        return summary(self, f"{source} and {counted(self.receivers.shape, 'receiver')}", rows)


def _place(transmitter: Transmitter, receivers: Positions, time: Times) -> Place:
    columns = receivers.latitude_deg, receivers.longitude_deg, seconds_since_1970(time)
    return Place(
        np.asarray(transmitter.latitude_deg),
        np.asarray(transmitter.longitude_deg),
        *(np.broadcast_to(values, receivers.shape) for values in columns),
    )


def locate(
    transmitter: Transmitter | str,
    time: TimeLike | None = None,
    receivers: Positions | None = None,
    *,
    ground: Ground | GroundAt | str | None = None,
    sampled_at: tuple[float, float] | None = None,
    strength_nt: float | Profile | None = None,
    dip_deg: float | Profile | None = None,
    azimuth_deg: float | Profile | None = None,
    solar_zenith_deg: float | None = None,
    h_prime_km: float | None = None,
    beta_per_km: float | None = None,
    f107_sfu: SolarFlux | None = None,
    upper: Profile | None = None,
    electron_density: Profile | None = None,
    collision_frequency: Profile | float | None = None,
    ions: Sequence[Ion] | None = None,
    d_region: DRegion | str | None = None,
    upper_regions: bool = True,
    uniform: bool = True,
) -> Setting:
    """The waveguide at a real place and time, and the paths to the receivers. Each keyword overrides.

    It raises a `ValidityWarning` where the real medium is far from uniform along the paths. It is not for use
    under `jit`, but the waveguide's structure and shapes are the same at every place and time.

    Args:
        transmitter: a `Transmitter` or a call sign.
        time: in UTC unless it names a zone. By default, the middle of the receivers' times.
        receivers: a station, a track or a grid.
        ground: a `Ground`, the name of one, or a `GroundMap`. By default the sea for `Setting.guide`, and
            the default map along paths.
        sampled_at: the latitude and longitude whose medium is used. By default, the middle of the paths.
        strength_nt, dip_deg, azimuth_deg: in place of IGRF's, as in `GeomagneticField`.
        solar_zenith_deg: for the D region and the ions. The E and F regions follow `time`.
        h_prime_km, beta_per_km: the D region.
        f107_sfu: the 10.7 cm solar flux for PyIRI, 100 by default. It may be a function of the time.
        upper: the E and F regions, in place of PyIRI's.
        electron_density: the whole profile, in place of the join of those two.
        collision_frequency: as in `Ionosphere`.
        ions: in place of the typical ones. Give () for none.
        d_region: the D region's model, as in `Setting.along_paths`.
        upper_regions: with False, there are no E and F regions and no ions but those that are given.
        uniform: give False if `Setting.guide` is not going to be used, and nothing is warned of.
    """
    _refuse_unused("electron_density", electron_density, h_prime_km=h_prime_km, beta_per_km=beta_per_km)
    _refuse_unused("electron_density", electron_density, upper=upper, f107_sfu=f107_sfu)
    _refuse_unused("electron_density", electron_density, d_region=d_region)
    _refuse_unused("upper", upper, f107_sfu=f107_sfu)
    _require_single(strength_nt=strength_nt, dip_deg=dip_deg, azimuth_deg=azimuth_deg, f107_sfu=f107_sfu)
    _require_single(solar_zenith_deg=solar_zenith_deg, h_prime_km=h_prime_km, beta_per_km=beta_per_km)
    if upper is not None and not callable(upper):
        raise ValueError(f"upper must be a profile, such as a TableProfile, not {upper!r}")
    require_between("solar_zenith_deg", solar_zenith_deg, 0, 180)
    if isinstance(transmitter, str):
        transmitter = Transmitter.named(transmitter)
    if receivers is None:
        receivers = Positions(transmitter.latitude_deg, transmitter.longitude_deg)
    time = _sampling_time(time, receivers)
    paths = geodesics(transmitter, receivers)
    place = middle(transmitter, paths) if sampled_at is None else _one_place(sampled_at)

    if isinstance(ground, str):
        ground = named_ground(ground)
    overrides = Overrides(
        IonosphereOverrides(
            wait={"h_prime_km": h_prime_km, "beta_per_km": beta_per_km},
            upper=upper,
            electron_density=electron_density,
            collision_frequency=collision_frequency,
            ions=None if ions is None else tuple(ions),
        ),
        geomagnetic={"strength_nt": strength_nt, "dip_deg": dip_deg, "azimuth_deg": azimuth_deg},
        ground=vars(ground) if isinstance(ground, Ground) else {},
    )
    ground_map = ground if callable(ground) else None
    earth = Earth(
        transmitter, ground_map, DEFAULT_F107_SFU if f107_sfu is None else f107_sfu, solar_zenith_deg
    )
    medium = EarthMedium(as_d_region(d_region or UNIFORM_D_REGION), (overrides,), upper_regions=upper_regions)
    guide, values = _uniform_guide(earth, medium, place, time)
    medium = dataclasses.replace(medium, d_region=as_d_region(d_region or DEFAULT_D_REGION))

    cautions = tuple(departures(transmitter, receivers, paths, place, time)) if uniform else ()
    for caution in cautions:
        warnings.warn(caution, ValidityWarning, stacklevel=2)
    return Setting(guide, receivers, paths, time, values, cautions, earth, medium)


def _uniform_guide(
    earth: Earth, medium: EarthMedium, place: tuple[float, float], time: Times
) -> tuple[Waveguide, Values]:
    """The medium at one place and time, and the numbers that went into it."""
    transmitter, (overrides,) = earth.transmitter, medium.overrides
    # Bearing 0 is carried along the geodesic to the sampled place, where it no longer points north.
    carried = geodesics(transmitter, Positions(*place))
    igrf = field_above(*place, time, float(carried.arrival_azimuth_deg - carried.bearing_deg))
    geomagnetic = filled(GeomagneticField, overrides.geomagnetic, igrf)
    field = {name: float(x) for name, x in field_at(geomagnetic, np.array(REFLECTION_ALTITUDE_KM)).items()}
    field = {name: field[name] for name in vars(geomagnetic)}
    point = path_points(
        place[0],
        signed_angle(place[1]),
        time,
        earth.solar_zenith_deg,
        distance_km=carried.distance_km,
        bearing_deg=carried.bearing_deg,
        dip_deg=field["dip_deg"],
        frequency_hz=transmitter.frequency_hz,
    )
    density, of_upper = d_region_at(medium.d_region, point), {}
    if medium.needs_upper:
        flux = flux_at(earth.f107_sfu, time)
        upper, peaks = upper_ionosphere(*place, time, flux)
        density, of_upper = JoinedProfile(density, upper), {"f107_sfu": flux, **peaks}
    ions = typical_ions(point.solar_zenith_deg) if medium.upper_regions else ()
    ground = named_ground("sea") if earth.ground is None else Ground(*earth.ground(*map(np.asarray, place)))
    guide = overrides.over(Waveguide(Ionosphere(density, None, ions), igrf, ground))

    density = guide.ionosphere.electron_density
    lower = density.lower if isinstance(density, JoinedProfile) else density
    has_wait = overrides.ionosphere.electron_density is None and isinstance(lower, WaitProfile)
    return guide, {
        **{name: value for name, value in _describe(transmitter).items() if value is not None},
        "time": iso(time),
        "sampled_latitude_deg": place[0],
        "sampled_longitude_deg": place[1],
        **{name: float(value) for name, value in vars(guide.ground).items()},
        **field,
        "declination_deg": float(elements(Positions(*place, REFLECTION_ALTITUDE_KM), time).declination_deg),
        "solar_zenith_deg": float(point.solar_zenith_deg),
        **{name: float(value) for name, value in (vars(lower) if has_wait else {}).items()},
        **of_upper,
    }


def _refuse_unused(winner: str, given: object, **losers: object) -> None:
    for name, value in losers.items():
        if given is not None and value is not None:
            raise ValueError(f"{name} has no effect when {winner} is given: give only one of them")


def _require_single(**overrides: Any) -> None:
    for name, value in overrides.items():
        if not callable(value) and np.ndim(value):
            raise ValueError(f"{name} must be one number, not an array of shape {np.shape(value)}")


def _sampling_time(time: TimeLike | None, receivers: Positions) -> Times:
    if time is None:
        if receivers.time is None:
            raise ValueError("a time is needed: give time, or receivers with times")
        time = receivers.time.min() + (receivers.time.max() - receivers.time.min()) / 2
    time = one_utc(time)
    require_covered(time)
    return time


def _one_place(sampled_at: tuple[float, float]) -> tuple[float, float]:
    if np.shape(sampled_at) != (2,):
        raise ValueError(f"sampled_at must be a latitude and a longitude in degrees, not {sampled_at!r}")
    latitude, longitude = map(float, sampled_at)
    require_coordinates("sampled_at's", latitude, longitude)
    return latitude, longitude


def _describe(transmitter: Transmitter) -> dict[str, float | str | None]:
    return {
        "call_sign": transmitter.call_sign,
        "transmitter_latitude_deg": transmitter.latitude_deg,
        "transmitter_longitude_deg": transmitter.longitude_deg,
        "frequency_hz": transmitter.frequency_hz,
        "power_w": transmitter.power_w,
    }
