"""Laying paths over the Earth, cutting them, and turning them into waveguides. Fields are the toy's."""

import subprocess
import sys

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from toy_guide import SOURCE

import jaxiono as jx
from jaxiono.earth.d_region import lwpc
from jaxiono.earth.geography import FIELD_KM
from jaxiono.earth.geomagnetism import elements, elements_above
from jaxiono.earth.ground_map import GroundMap, default_ground_map
from jaxiono.earth.path_point import path_points
from jaxiono.earth.pyiri import pyiri
from jaxiono.earth.sun import solar_zenith
from jaxiono.earth.upper_ionosphere import COLUMN_KM, upper_densities, upper_ionosphere
from jaxiono.medium.profiles import BridgedProfile
from jaxiono.places.geodesy import destinations
from jaxiono.places.times import as_utc
from jaxiono.routes.media import for_each_segment

pytestmark = pytest.mark.usefixtures("toy")
DUSK, NIGHT = "2010-03-20T09:30Z", "2010-03-20T16:30Z"
NWC, SYDNEY = jx.Transmitter.named("NWC"), (-33.9, 151.2)


def located(time, *position, transmitter=NWC, **overrides):
    overrides = {"upper_regions": False} | overrides
    return jx.locate(transmitter, time, jx.Positions(*position), uniform=False, **overrides)


def segments(paths, values, path=0):
    return np.asarray(values[path, : paths.segment_counts[path]])


def h_prime_km(paths, path=0):
    lower = for_each_segment(lambda g: g.ionosphere.electron_density.h_prime_km, paths.waveguide(path, 2e4))
    return np.asarray(lower[: paths.segment_counts[path]])


@pytest.mark.parametrize("start", [(-21.8, 114.2), (89.9, 10.0), (0.0, -179.0)])
def test_destinations_agree_with_geographiclib(start):
    bearing, distance = np.random.default_rng(0).uniform((0, 0), (360, 39_000), (50, 2)).T
    found = destinations(jx.Transmitter(*start, 2e4), bearing, distance)
    lines = [Geodesic.WGS84.Direct(*start, b, 1e3 * d) for b, d in zip(bearing, distance, strict=True)]
    np.testing.assert_allclose(
        found, [[line[key] for line in lines] for key in ("lat2", "lon2", "azi2")], atol=1e-6
    )


def test_the_lattices_agree_with_the_models_themselves():
    latitude, longitude = np.array([-31.3, 3.7, 64.4, 89.0]), np.array([131.1, 179.2, -148.6, 20.0])
    time = as_utc(["2010-03-20T09:37", "2010-03-20T23:55", "2010-03-20T16:07", "2010-03-20T16:07"])
    field, densities = (
        elements_above(latitude, longitude, time, FIELD_KM),
        upper_densities(latitude, longitude, time, 120),
    )
    for place, (north, east) in enumerate(zip(latitude, longitude, strict=True)):
        exact = elements(jx.Positions(north, east, FIELD_KM), time[place])
        np.testing.assert_allclose(field.dip_deg[place], exact.dip_deg, atol=0.1)
        np.testing.assert_allclose(field.strength_nt[place], exact.strength_nt, rtol=2e-3)
        # PyIRI's F1 layer is right only in a call that takes in the place where the Sun is overhead.
        hours = (time[place] - np.datetime64("2010-03-20")) / np.timedelta64(1, "h")
        where = np.array([[east, 180 - 15 * hours], [north, 0]])
        *_, column = pyiri().edp_update.IRI_density_1day(
            2010, 3, 20, np.array([hours]), *where, COLUMN_KM[1:], 120, pyiri().coeff_dir
        )
        assert np.sqrt(np.mean(np.log(densities[place, 1:] / column[0, :, 0]) ** 2)) < 0.05


def test_a_path_follows_the_coast_the_field_and_the_sun():
    paths = located(DUSK, -36.8, 174.8).along_paths(d_region="lwpc-smooth")
    point, start_km = paths.geography.point, segments(paths, paths.geography.start_km)
    latitude, longitude = segments(paths, point.latitude_deg), segments(paths, point.longitude_deg)
    conductivity = segments(paths, paths.geography.conductivity_s_per_m)
    middle_km = start_km + np.diff(start_km, append=paths.geography.end_km[0, 0]) / 2
    place = destinations(NWC, point.bearing_deg[0, 0], middle_km)
    np.testing.assert_allclose(conductivity, default_ground_map()(*place[:2])[0])
    assert 3500 < start_km[(conductivity == 4) & (start_km > 1000)][0] < 3900  # the Tasman Sea
    heights = h_prime_km(paths)
    assert (heights[0], heights[-1]) == (74, 87) and np.diff(heights).max() < 1.5
    np.testing.assert_allclose(
        segments(paths, point.solar_zenith_deg), solar_zenith(latitude, longitude, as_utc(DUSK))
    )
    assert (segments(paths, point.hour_angle_deg) > 0).all() and point.day_of_year[0, 0] == pytest.approx(
        79.4, abs=0.01
    )
    # The solver adds the bearing at the source to the azimuth of every segment.
    line = Geodesic.WGS84.Inverse(NWC.latitude_deg, NWC.longitude_deg, latitude[-1], longitude[-1])
    declination = elements(jx.Positions(latitude[-1], longitude[-1], 80), as_utc(DUSK)).declination_deg
    azimuth = segments(paths, paths.geography.azimuth_deg)[-1, 1] + line["azi1"]
    assert azimuth == pytest.approx(line["azi2"] - declination, abs=0.1)


def test_each_time_of_a_station_is_solved_as_it_would_be_alone():
    times = as_utc(["2010-03-20T03:00", "2010-03-20T09:30", "2010-03-20T16:30"])
    day = located(None, *SYDNEY, 0, times).fields()
    assert np.ptp(day.electric_db) > 1
    np.testing.assert_allclose(located(times[1], *SYDNEY).fields().electric, day.electric[1], rtol=1e-9)


def test_a_lower_tolerance_converges():
    setting = located(DUSK, -36.8, 174.8)
    coarse, fine, finest = (setting.along_paths(tolerance_db=db) for db in (0.8, 0.2, 0.0125))
    assert coarse.segment_counts < fine.segment_counts < finest.segment_counts
    phasors = [paths.fields(SOURCE, 2e4).electric[2] for paths in (fine, finest)]
    assert abs(phasors[0] / phasors[1] - 1) < 0.02


@pytest.mark.parametrize(
    ("call_sign", "latitude", "longitude"), [("NWC", -25.0, 135.0), ("NAA", 40.0, -45.0)]
)
def test_a_satellites_path_leads_to_the_foot_of_its_ray(call_sign, latitude, longitude):
    setting = located(NIGHT, latitude, longitude, 660.0, transmitter=call_sign)
    paths = setting.along_paths()
    foot = [
        segments(paths, getattr(paths.geography.point, name))[-1]
        for name in ("latitude_deg", "longitude_deg")
    ]
    line = Geodesic.WGS84.Inverse(latitude, longitude, *foot)
    field = elements(jx.Positions(*foot, 350), setting.time)
    assert abs(foot[0]) > abs(latitude)
    # The slope is ½ cot I from about 85 km up, and the drift is measured on the ground.
    estimate_km = 575 / 2 / abs(np.tan(np.radians(field.dip_deg))) * 6371 / 6743
    assert line["s12"] / 1e3 == pytest.approx(estimate_km, rel=0.05)
    assert paths.routes.points.bearing_deg[0] == pytest.approx(setting.paths.bearing_deg)
    straight = setting.along_paths(options=jx.Options(drift=False)).geography.point
    assert straight.bearing_deg[0, 0] == pytest.approx(setting.paths.bearing_deg)


def test_a_whistler_between_two_radials_has_no_phase():
    setting = located(NIGHT, *SYDNEY)
    row = jx.Paths(np.linspace(2000, 2100, 11), np.array([[0.0], [660.0]]), np.array(118.0), np.zeros(()))
    field = jx.Setting(**vars(setting) | {"paths": row}).fields()
    assert (field.phase_error_deg == 180).tolist() == [[False] * 11, [False, *[True] * 9, False]]


def test_a_map_shares_radials_and_agrees_with_single_paths():
    latitude, longitude = np.linspace(-35, -25, 21)[:, None], np.linspace(95, 105, 21)
    setting = located(NIGHT, latitude, longitude)
    assert len(setting.along_paths().routes) < 30
    # The toy knows no ramps, so both need short segments.
    shared, alone = (
        each.along_paths(max_segment_km=100).fields(SOURCE, 19_800)
        for each in (setting, located(NIGHT, latitude[::5, 0], longitude[::5]))
    )
    diagonal = np.arange(0, 21, 5)
    np.testing.assert_allclose(shared.electric[diagonal, diagonal], alone.electric, rtol=2e-3)
    assert shared.trusted.all() and shared.error_estimate.max() > 0


class Seasonal(eqx.Module):
    noon_km: jax.Array

    def __call__(self, point):
        height_km = self.noon_km + 12 * jax.nn.sigmoid((point.solar_zenith_deg - 92) / 3)
        return jx.WaitProfile(height_km + jnp.sin(jnp.radians(point.hour_angle_deg)), 0.35)


def test_gradients_reach_a_users_d_region_under_jit():
    times = as_utc(["2010-03-20T03:00", "2010-03-20T09:30"])
    paths = located(None, *SYDNEY, 0, times, upper_regions=True).along_paths(
        d_region=Seasonal(jnp.array(72.0))
    )

    @eqx.filter_jit
    @eqx.filter_value_and_grad
    def level(model, paths):
        return paths.with_d_region(model).fields(SOURCE, 2e4).electric_db.sum()

    (_, slope), (above, _), (below, _) = (
        level(Seasonal(jnp.array(km)), paths) for km in (72.0, 72.001, 71.999)
    )
    assert float(slope.noon_km) == pytest.approx(float(above - below) / 0.002, rel=1e-4)
    assert abs(slope.noon_km) > 0.01


def test_what_is_overridden_holds_everywhere_and_makes_no_joins():
    stated = {"h_prime_km": 80, "beta_per_km": 0.4, "strength_nt": 5e4, "dip_deg": 60, "azimuth_deg": 80}
    setting = located(DUSK, *SYDNEY, ground="dry", **stated)
    assert setting.along_paths().segment_counts == [1]
    uniform = jx.fields(
        setting.guide, NWC.dipole, 19800.0, setting.paths.distance_km, 0.0, setting.paths.bearing_deg
    )
    np.testing.assert_allclose(setting.fields().electric, uniform.electric, rtol=1e-9)


def test_knots_change_h_prime_and_the_path_is_cut_for_them():
    knots = jx.PathKnots([1000, 1400], h_prime_change_km=[-4, 0])
    paths = located(NIGHT, *SYDNEY, ground="sea", h_prime_km=87, beta_per_km=0.4).along_paths(
        path_knots=knots
    )
    sampled_km = segments(paths, paths.geography.point.distance_km)
    np.testing.assert_allclose(h_prime_km(paths), 87 + np.interp(sampled_km, [600, 1000, 1400], [0, -4, 0]))
    assert {600, 800, 1000, 1200, 1400} <= set(sampled_km.round(3))


@pytest.mark.parametrize(
    ("zenith", "dip", "expected"),
    [
        (89.9, 50, (74, 0.3)),
        (90, 50, (76.2, 0.33)),
        (94, 50, (80.5, 0.4)),
        (99, 50, (87, 0.5)),
        (120, -71, (84.8, 0.47)),
        (120, 80, (80.5, 0.4)),
    ],
)
def test_lwpcs_own_steps(zenith, dip, expected):
    point = path_points(
        0.0, 0.0, as_utc(NIGHT), zenith, distance_km=0, bearing_deg=0, dip_deg=dip, frequency_hz=3e4
    )
    assert tuple(vars(lwpc(point)).values()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wait", "time"), [((74, 0.3), "2010-03-20T04:24"), ((87, 0.3), NIGHT), ((87, 0.6), NIGHT)]
)
def test_the_bridge_keeps_the_d_region_and_the_e_peak(wait, time):
    lower, (upper, peaks) = jx.WaitProfile(*wait), upper_ionosphere(-22, 114, as_utc(time), 100)
    density, below = BridgedProfile(lower, upper), np.arange(40.0, 91)
    np.testing.assert_allclose(density(below), lower(below), rtol=1e-3)
    assert density(110.0) == pytest.approx(peaks["e_peak_density_m3"], rel=0.01)
    assert (np.diff(density(np.arange(40.0, 110))) > 0).all()


def test_the_antipode_is_flagged():
    with pytest.warns(jx.ValidityWarning, match="1 receivers are at or beyond the transmitter's antipode"):
        paths = located(NIGHT, [21.816, 0], [-65.835, 90], ground="sea").along_paths(tolerance_db=5)
    with pytest.warns(jx.ValidityWarning, match="validity"):
        assert paths.fields(SOURCE, 2e4).trusted.tolist() == [False, True]


def test_one_failed_path_spoils_only_its_own_receivers():
    """The toy fails on ice."""
    setting = located("2015-06-21T15:00", [72, 40], [-40, -40], transmitter="NAA")
    with pytest.warns(jx.ValidityWarning, match="failed on 1 of 2 paths.*count of zeros"):
        field = setting.fields()
    assert np.isnan(field.electric_db).tolist() == [True, False] and field.trusted.tolist() == [False, True]
    assert field.status.search_incomplete
    with pytest.raises(jx.SolverError):
        located("2015-06-21T15:00", 72, -40, transmitter="NAA").fields()


def test_bad_input_is_named():
    setting = located(NIGHT, *SYDNEY)
    sea = np.full((2, 2), 4.0)
    small = GroundMap(np.array([-25.0, -20.0]), np.array([110.0, 130.0]), sea, 20 * sea)
    with pytest.raises(ValueError, match=r"no value at 27\.5.° S"):
        located(NIGHT, *SYDNEY, ground=small, sampled_at=(-22, 114)).along_paths()
    with pytest.raises(TypeError, match="must return a profile"):
        setting.along_paths(d_region=lambda point: (80.0, 0.3))
    with pytest.raises(ValueError, match="not finite at latitude"):
        setting.along_paths(d_region=lambda point: jx.WaitProfile(jnp.sqrt(point.latitude_deg), 0.3))
    with pytest.raises(ValueError, match="unknown d_region 'iri'"):
        setting.along_paths(d_region="iri")
    with pytest.raises(ValueError, match="span of IGRF-14, not 2031"):
        located(NIGHT, *SYDNEY, 0, ["2031-01-01T00:00"]).along_paths()
    with pytest.raises(ValueError, match="long_way needs paths that go round"):
        setting.along_paths().fields(SOURCE, 2e4, options=jx.Options(long_way=True))


def test_pyiri_leaves_logging_and_pyplot_alone():
    code = (
        "import logging, sys; from jaxiono.earth.pyiri import pyiri; package = pyiri(); "
        "assert logging.raiseExceptions and 'matplotlib.pyplot' not in sys.modules; "
        "assert package.plotting.PyIRI_plot_mag_dip_lat"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
