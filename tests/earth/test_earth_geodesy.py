import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from jaxiono.places.geodesy import geodesics, middle, points_on_paths
from jaxiono.places.orbits import circular_orbit
from jaxiono.places.positions import Positions, signed_angle
from jaxiono.places.transmitters import Transmitter

NOON = "2020-01-01T12:00Z"
EQUATOR_KM_PER_DEG = 6378.137 * np.pi / 180
MERIDIAN_QUADRANT_KM = 10_001.965729


def at(latitude, longitude):
    return Transmitter(latitude, longitude, 20e3)


@pytest.mark.parametrize(
    ("start", "end", "distance_km", "bearing_deg", "arrival_deg"),
    [
        ((0, 175), (0, -175), 10 * EQUATOR_KM_PER_DEG, 90, 90),
        ((0, -175), (0, 175), 10 * EQUATOR_KM_PER_DEG, 270, 270),
        ((0, 175), (0, 185), 10 * EQUATOR_KM_PER_DEG, 90, 90),
        ((0, 30), (90, 30), MERIDIAN_QUADRANT_KM, 0, 0),
        ((0, 30), (-90, 30), MERIDIAN_QUADRANT_KM, 180, 180),
        ((90, 0), (0, 90), MERIDIAN_QUADRANT_KM, 90, 180),
        ((-21.8, 114.2), (-21.8, 114.2), 0, 0, 0),
        ((21.8, -170), (21.8, 190), 0, 0, 0),
    ],
)
def test_paths_of_known_length(start, end, distance_km, bearing_deg, arrival_deg):
    path = geodesics(at(*start), Positions(*end))
    assert path.distance_km == pytest.approx(distance_km, abs=1e-6)
    assert signed_angle(path.bearing_deg - bearing_deg) == pytest.approx(0, abs=1e-9)
    assert signed_angle(path.arrival_azimuth_deg - arrival_deg) == pytest.approx(0, abs=1e-9)


def test_a_path_over_the_pole_leaves_northward_and_arrives_southward():
    path = geodesics(at(85, 10), Positions(85, -170))
    assert signed_angle(path.bearing_deg) == pytest.approx(0, abs=1e-9)
    assert path.arrival_azimuth_deg == pytest.approx(180)


@pytest.mark.parametrize("start", [(-21.8, 114.2), (44.6, -67.3), (0, 179.9), (89.9, 5), (-90, 0)])
def test_paths_agree_with_geographiclib_everywhere(start):
    random = np.random.default_rng(0)
    offsets = random.normal(size=(2, 60)) * np.logspace(-6, 1, 60)
    latitude = np.r_[random.uniform(-90, 90, 300), start[0] + offsets[0], offsets[0] - start[0], 0, 90, -90]
    longitude = np.r_[
        random.uniform(-180, 180, 300), start[1] + offsets[1], start[1] - 180 + offsets[1], 1, 2, 3
    ]
    receivers = Positions(np.clip(latitude, -90, 90), signed_angle(longitude))
    paths = geodesics(at(*start), receivers)
    ends = zip(receivers.latitude_deg, receivers.longitude_deg, strict=True)
    lines = [Geodesic.WGS84.Inverse(*start, *end) for end in ends]
    metres, bearing, arrival = (np.array([line[key] for line in lines]) for key in ("s12", "azi1", "azi2"))
    assert np.abs(1e3 * paths.distance_km - metres).max() < 1e-3
    assert np.abs(signed_angle(paths.bearing_deg - bearing))[metres > 0].max() < 1e-6
    assert np.abs(signed_angle(paths.arrival_azimuth_deg - arrival))[metres > 0].max() < 1e-6
    assert np.all((paths.bearing_deg >= 0) & (paths.bearing_deg < 360))


def test_a_grid_keeps_its_one_altitude():
    grid = Positions(np.arange(3.0)[:, None], np.arange(4.0), 500)
    paths = geodesics(at(0, 0), grid)
    assert (grid.shape, paths.distance_km.shape, paths.altitude_km.shape) == ((3, 4), (3, 4), ())
    assert paths.distance_km[0] == pytest.approx(np.arange(4) * EQUATOR_KM_PER_DEG)


def test_the_middle_is_found_across_the_date_line():
    start = at(0, 170)
    assert middle(start, geodesics(start, Positions(0, -160))) == pytest.approx((0, -175), abs=1e-9)
    assert middle(start, geodesics(start, Positions(0, [160, 180]))) == pytest.approx((0, 170), abs=1e-9)


def test_the_covering_points_reach_the_farthest_receiver_in_each_direction():
    start = at(0, 0)
    points = points_on_paths(start, geodesics(start, Positions([0, 0, 0, 30], [5, 40, -20, 0])))
    reached = points.longitude_deg.min(), points.longitude_deg.max(), points.latitude_deg.max()
    assert reached == pytest.approx((-20, 40, 30))


@pytest.mark.parametrize("inclination_deg", [51.6, 90, 98.2])
@pytest.mark.parametrize("northward", [True, False])
def test_an_orbit_passes_over_its_place_and_lies_in_one_inertial_plane(inclination_deg, northward):
    track = circular_orbit(
        -21.8, 179, 660, NOON, inclination_deg=inclination_deg, northward=northward, duration_s=6000
    )
    assert (track.latitude_deg[100], track.longitude_deg[100]) == pytest.approx((-21.8, 179))
    assert track.time[100] == np.datetime64("2020-01-01T12:00")
    assert (track.latitude_deg[101] > track.latitude_deg[100]) == northward

    seconds = (track.time - track.time[100]) / np.timedelta64(1, "s")
    north, east = np.radians(track.latitude_deg), np.radians(track.longitude_deg + 360 * seconds / 86_164.1)
    unit = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
    normal = np.cross(unit[:-1], unit[1:])
    step = np.linalg.norm(normal, axis=-1)
    assert np.degrees(np.arccos(normal[:, 2] / step)) == pytest.approx(inclination_deg, abs=1e-4)
    # Kepler's third law, scaled from the geostationary orbit.
    assert 2 * np.pi * 30 / np.arcsin(step) == pytest.approx(86_164.1 * (7031 / 42_164.17) ** 1.5, rel=1e-5)


def test_an_equatorial_orbit_runs_east():
    track = circular_orbit(0, 10, 500, NOON, inclination_deg=0)
    assert np.all(track.latitude_deg == 0)
    assert np.all(np.diff(track.longitude_deg) > 0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Positions(114, -21), "latitude_deg must be between -90 and 90"),
        (lambda: Positions(0, np.nan), "longitude_deg"),
        (lambda: Positions(0, 0, 660e3), "altitude_km"),
        (lambda: Positions([], []), "at least one"),
        (lambda: Positions([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: Positions([1, 2], [1, 2], 0, [NOON] * 3), "do not broadcast"),
        (lambda: circular_orbit(85, 0, 660, NOON, inclination_deg=98), "never passes over"),
        (lambda: circular_orbit(0, 0, 660, NOON, points=1), "points"),
        (lambda: circular_orbit(0, 0, 660, NOON, duration_s=0), "duration_s"),
        (lambda: circular_orbit(0, 0, 7031, NOON), "altitude_km"),
    ],
)
def test_bad_geometry_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
