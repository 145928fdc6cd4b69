import jax
import jax.numpy as jnp
import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

import jaxiono as jx
from jaxiono.earth import geomagnetism
from jaxiono.earth.geomagnetism import elements, field_above
from jaxiono.earth.setting import locate
from jaxiono.places import axes
from jaxiono.places.positions import Positions, signed_angle
from jaxiono.places.times import one_utc
from jaxiono.places.transmitters import Transmitter

pytestmark = pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")

EPOCH = one_utc("2020-01-01T00:00")
# The World Magnetic Model 2020 at its epoch, a model apart from IGRF: NOAA's test values, and pygeomag's at
# the poles. Latitude, longitude, altitude (km), strength (nT), dip and declination.
WMM = [
    (80, 0, 0, 55000.1, 83.14, -1.28),
    (0, 120, 0, 41104.9, -15.42, 0.16),
    (-80, 240, 0, 55120.6, -72.20, 69.36),
    (80, 0, 100, 52802.0, 83.19, -1.70),
    (0, 120, 100, 39067.3, -15.55, 0.16),
    (-80, 240, 100, 52430.6, -72.37, 68.78),
    (-90, -90, 0, 54663.5, -72.12, 59.26),
    (90, 180, 0, 56757.2, 88.15, -176.34),
    (90, -180, 0, 56757.2, 88.15, -176.34),
]
# The two models differ by some tens of nT.
MODELS_DIFFER_NT = 40.0
ANY_DENSITY = jx.WaitProfile(80.0, 0.4)


def declination_tolerance(strength, dip):
    return np.degrees(MODELS_DIFFER_NT / (strength * np.cos(np.radians(dip))))


@pytest.mark.parametrize(("latitude", "longitude", "altitude", "strength", "dip", "declination"), WMM)
def test_the_field_matches_the_world_magnetic_model(
    latitude, longitude, altitude, strength, dip, declination
):
    found = elements(Positions(latitude, longitude, altitude), EPOCH)
    assert found.strength_nt == pytest.approx(strength, abs=MODELS_DIFFER_NT)
    assert found.dip_deg == pytest.approx(dip, abs=0.05)
    assert abs(signed_angle(found.declination_deg - declination)) < declination_tolerance(strength, dip)


@pytest.mark.parametrize("row", WMM[3:6])
@pytest.mark.parametrize("heading", [20.0, 265.0])
def test_a_path_sees_its_own_magnetic_azimuth_at_its_midpoint(row, heading):
    """The polar paths turn by tens of degrees on the way, and one of them crosses the date line."""
    latitude, longitude, altitude, strength, dip, declination = row
    start, end = (Geodesic.WGS84.Direct(latitude, longitude, heading, metres) for metres in (-2e6, 2e6))
    transmitter = Transmitter(start["lat2"], start["lon2"], 20e3)
    setting = locate(transmitter, EPOCH, Positions(end["lat2"], end["lon2"]), electron_density=ANY_DENSITY)
    field = setting.guide.geomagnetic
    error = signed_angle(field.azimuth_deg(altitude) + setting.paths.bearing_deg - (heading - declination))
    assert abs(error) < declination_tolerance(strength, dip)
    assert field.dip_deg(altitude) == pytest.approx(dip, abs=0.05)
    assert field.strength_nt(altitude) == pytest.approx(strength, abs=MODELS_DIFFER_NT)


def test_the_field_is_continuous_across_the_date_line():
    found = elements(Positions([[40.0], [-40.0]], [179.9999, -179.9999]), EPOCH)
    for values in found:
        assert values[:, 0] == pytest.approx(values[:, 1], rel=1e-4)


def test_the_profiles_follow_igrf_between_their_rows():
    heights = np.linspace(5, 995, 34)
    exact, field = elements(Positions(-21.8, 114.2, heights), EPOCH), field_above(-21.8, 114.2, EPOCH, 0.0)
    assert field.strength_nt(heights) == pytest.approx(exact.strength_nt, rel=1e-4)
    assert field.dip_deg(heights) == pytest.approx(exact.dip_deg, abs=1e-3)
    assert field.azimuth_deg(heights) == pytest.approx(-exact.declination_deg, abs=1e-3)
    assert field.strength_nt(500.0) / field.strength_nt(0.0) == pytest.approx(0.79, abs=0.02)


def test_the_azimuth_does_not_swing_round_where_it_passes_180_degrees():
    declination = float(elements(Positions(80, 0, 500), EPOCH).declination_deg)
    azimuth = np.asarray(field_above(80, 0, EPOCH, 180 + declination).azimuth_deg(np.arange(1001.0)))
    assert np.ptp(signed_angle(azimuth)) > 350
    assert np.abs(np.diff(azimuth)).max() < 0.1


def test_chunks_keep_their_order(monkeypatch):
    grid = Positions(np.linspace(-60, 60, 3)[:, None], np.linspace(0, 300, 4), 300)
    whole = elements(grid, EPOCH)
    monkeypatch.setattr(geomagnetism, "_CHUNK", 5)
    assert np.array(elements(grid, EPOCH)) == pytest.approx(np.array(whole))


def test_east_north_up_of_an_eastward_path():
    along_left_up = jnp.array([1.0, 2j, 3.0])
    turned = jax.jit(lambda angle: jnp.matvec(axes.east_north_up(angle), along_left_up))
    assert np.asarray(turned(90.0)) == pytest.approx([1, 2j, 3])
    assert np.asarray(turned(0.0)) == pytest.approx([-2j, 1, 3])


def test_rotations_are_proper():
    angles = np.random.default_rng(0).uniform(-90, 90, (2, 20))
    for matrices in map(np.asarray, (axes.east_north_up(4 * angles[0]), axes.field_aligned(*angles))):
        assert np.abs(matrices @ matrices.mT - np.eye(3)).max() < 1e-14
        assert np.linalg.det(matrices) == pytest.approx(1)


def test_the_local_field_comes_out_parallel_and_magnetic_east_zonal():
    # East, north and up in nT at (−80°, 240°, 100 km), from the same test values.
    field = np.array([14799.5, 5744.9, 49969.4])
    setting = locate(
        Transmitter(-70, 170, 20e3), EPOCH, Positions(-80, 240, 100), electron_density=ANY_DENSITY
    )
    from_east_north_up = np.asarray(setting.to_field_aligned() @ setting.to_east_north_up().T)
    assert from_east_north_up @ field == pytest.approx([0, 0, 52430.6], abs=MODELS_DIFFER_NT)
    assert from_east_north_up @ [field[1], -field[0], 0] == pytest.approx(
        [0, 15875.4, 0], abs=MODELS_DIFFER_NT
    )


def test_the_guides_own_field_can_be_the_axis():
    receivers = Positions(0, 10, [0, 500])
    setting = locate(
        Transmitter(0, 0, 20e3), EPOCH, receivers, dip_deg=30, azimuth_deg=0, electron_density=ANY_DENSITY
    )
    parallel = np.asarray(setting.to_field_aligned("guide"))[:, 2]
    assert parallel == pytest.approx(np.array([[0, np.sqrt(0.75), -0.5]] * 2))
    assert setting.to_east_north_up().shape == (2, 3, 3)
    with pytest.raises(ValueError, match='"local" or "guide"'):
        setting.to_field_aligned("igrf")
