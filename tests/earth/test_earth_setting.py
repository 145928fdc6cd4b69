import datetime as dt
import re
import socket
import warnings

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxiono as jx
from jaxiono.earth.grounds import named_ground
from jaxiono.earth.setting import locate
from jaxiono.medium.constants import MAX_FREQUENCY_HZ
from jaxiono.places.orbits import circular_orbit
from jaxiono.places.positions import Positions
from jaxiono.places.times import as_utc
from jaxiono.places.transmitters import CALL_SIGNS, Transmitter

pytestmark = pytest.mark.filterwarnings("error::jaxiono.ValidityWarning")

# At NWC.
MIDNIGHT, NOON, DUSK = "2010-03-20T16:30Z", "2010-03-20T04:30Z", "2010-03-20T10:00Z"
UPPER = jx.TableProfile([0.0, 1000.0], [1e11, 1e11])


def test_nwc_by_night_and_by_day(capsys, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it went online"))
    night, day = locate("nwc", MIDNIGHT), locate("NWC", NOON)
    assert (night.values["h_prime_km"], night.values["beta_per_km"]) == pytest.approx((87, 0.398))
    assert (day.values["h_prime_km"], day.values["beta_per_km"]) == pytest.approx((74, 0.3))
    sampled = night.values["sampled_latitude_deg"], night.values["sampled_longitude_deg"]
    assert sampled == pytest.approx((-21.816, 114.165))
    assert night.values["azimuth_deg"] == pytest.approx(-night.values["declination_deg"])
    assert night.values["time"] == "2010-03-20T16:30:00Z"
    assert capsys.readouterr().out == ""

    for setting in (night, day):
        values, density = setting.values, setting.guide.ionosphere.electron_density
        below = np.linspace(40, values["h_prime_km"], 9)
        wait = jx.WaitProfile(values["h_prime_km"], values["beta_per_km"])
        assert np.asarray(density(below) / wait(below)) == pytest.approx(1, rel=0.01)
        assert density(values["f2_peak_altitude_km"]) == pytest.approx(values["f2_peak_density_m3"], rel=0.01)


def test_another_place_and_date_compile_nothing():
    traces = []

    @jax.jit
    def density_and_dip(guide):
        traces.append(None)
        return guide.ionosphere.electron_density(300.0), guide.geomagnetic.dip_deg(300.0)

    south = density_and_dip(locate("NWC", MIDNIGHT).guide)
    north = density_and_dip(locate("NAA", "1975-07-01T17:00", Positions(43, -70), ground="dry").guide)
    assert len(traces) == 1
    assert south[1] < 0 < north[1]


def test_the_guide_is_differentiable():
    def log_density(guide):
        return jax.numpy.log(guide.ionosphere.electron_density(60.0))

    gradient = jax.jit(jax.grad(log_density))(locate("NWC", NOON).guide)
    assert gradient.ionosphere.electron_density.lower.h_prime_km == pytest.approx(-0.3, rel=1e-3)
    assert all(np.all(np.isfinite(leaf)) for leaf in jax.tree.leaves(gradient))


def test_overrides_reach_the_guide_and_the_values():
    numbers = {
        "strength_nt": 5e4,
        "dip_deg": -40.0,
        "azimuth_deg": 10.0,
        "h_prime_km": 83.0,
        "beta_per_km": 0.6,
    }
    setting = locate("NWC", MIDNIGHT, ground="Ice", upper=UPPER, collision_frequency=1e3, ions=(), **numbers)
    expected = jx.Waveguide(
        jx.Ionosphere(jx.JoinedProfile(jx.WaitProfile(83.0, 0.6), UPPER), 1e3),
        jx.GeomagneticField(5e4, -40.0, 10.0),
        jx.Ground(1e-5, 5.0),
    )
    assert eqx.tree_equal(setting.guide, expected)
    assert numbers.items() <= setting.values.items()
    assert "f107_sfu" not in setting.values


def test_what_is_not_overridden_follows_what_is():
    setting = locate("NWC", NOON, solar_zenith_deg=150, dip_deg=80, upper=UPPER)
    assert setting.values["h_prime_km"] == pytest.approx(80.5)
    moved = locate("NWC", NOON, sampled_at=(-23, 115), electron_density=UPPER)
    assert moved.values["dip_deg"] < locate("NWC", NOON, upper=UPPER).values["dip_deg"] - 1
    assert moved.guide.ionosphere.electron_density is UPPER
    assert "h_prime_km" not in moved.values


def test_a_short_pass_sets_the_time_and_raises_no_warning():
    setting = locate("NWC", receivers=circular_orbit(-21.8, 116, 660, MIDNIGHT, duration_s=120), upper=UPPER)
    assert setting.values["time"] == "2010-03-20T16:30:00Z"
    assert setting.values["sampled_longitude_deg"] == pytest.approx(115.08, abs=0.02)
    assert setting.cautions == ()


@pytest.mark.parametrize(
    ("time", "receivers", "messages"),
    [
        (DUSK, Positions(-22, 140), ["terminator"]),
        (MIDNIGHT, Positions(10, 114, 660), ["dip runs from -55° to [0-9]°"]),
        (None, Positions(-22, 115, 0, ["2010-03-20T03:00", "2010-03-20T06:00"]), ["1.5 hours"]),
        (NOON, Positions(-22, 115, 0, [NOON, MIDNIGHT]), ["terminator", "12.0 hours"]),
    ],
)
def test_a_medium_that_is_not_uniform_is_warned_of(time, receivers, messages):
    with pytest.warns(jx.ValidityWarning) as caught:
        setting = locate("NWC", time, receivers, upper=UPPER)
    assert setting.cautions == tuple(str(warning.message) for warning in caught)
    for caution, message in zip(setting.cautions, messages, strict=True):
        assert re.search(message, caution)


def test_a_change_of_dip_between_like_ends_is_noticed():
    """The path runs over the north magnetic pole, and the dip is about 64° at both of its ends."""
    with pytest.warns(jx.ValidityWarning, match="dip runs from 64° to 90°"):
        locate(
            Transmitter(48, 5, 20e3), "2020-06-21T06:00", Positions(52, -175), sampled_at=(48, 5), upper=UPPER
        )


@pytest.mark.parametrize("time", ["1900-01-01T00:00", "2024-02-29T23:59:59.9", "2030-01-01T00:00"])
@pytest.mark.parametrize("latitude", [90, -90])
def test_the_ends_of_the_calendar_at_the_ends_of_the_earth(time, latitude, capsys):
    with warnings.catch_warnings(action="ignore", category=jx.ValidityWarning):
        guide = locate(Transmitter(latitude, 180, 20e3), time).guide
    assert all(np.all(np.isfinite(leaf)) for leaf in jax.tree.leaves(guide))
    assert np.sign(guide.geomagnetic.dip_deg(80.0)) == np.sign(latitude)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "time",
    [
        "2010-03-20T16:30Z",
        " 2010-03-20 16:30:00 ",
        "2010-03-21T00:30+08:00",
        dt.datetime(2010, 3, 20, 16, 30),
        dt.datetime(2010, 3, 20, 11, 30, tzinfo=dt.timezone(dt.timedelta(hours=-5))),
        np.datetime64("2010-03-20T16:30", "ns"),
    ],
)
def test_spellings_of_one_time(time):
    assert as_utc(time) == np.datetime64("2010-03-20T16:30")
    assert as_utc([time, time]).shape == (2,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": "1899-12-31T23:59"}, "1900-01-01 to 2030-01-01"),
        ({"time": "2030-01-01T00:01"}, "1900-01-01 to 2030-01-01"),
        ({"time": None}, "a time is needed"),
        ({"time": "2010-03-20"}, "time of day"),
        ({"time": dt.date(2010, 3, 20)}, "time of day"),
        ({"time": np.datetime64("2010-03-20")}, "time of day"),
        ({"time": np.datetime64("NaT", "s")}, "missing"),
        ({"time": "03/04/2010 10:00"}, "such as"),
        ({"time": 2010.2}, "such as"),
        ({"time": [NOON, MIDNIGHT]}, "one time"),
        ({"transmitter": "NCW"}, "unknown call sign 'NCW'.*NWC"),
        ({"ground": "mud"}, "unknown ground 'mud'.*sea"),
        ({"f107_sfu": 1500}, "f107_sfu must be between"),
        ({"f107_sfu": 100, "upper": UPPER}, "f107_sfu has no effect"),
        ({"h_prime_km": 80, "electron_density": UPPER}, "h_prime_km has no effect"),
        ({"upper": "upper.csv"}, "upper must be a profile"),
        ({"solar_zenith_deg": -5}, "solar_zenith_deg"),
        ({"dip_deg": 95}, "dip_deg"),
        ({"h_prime_km": [80, 85]}, "h_prime_km must be one number"),
        ({"sampled_at": (114, -21)}, "latitude_deg"),
        ({"sampled_at": "midpoint"}, "a latitude and a longitude"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        locate(**{"transmitter": "NWC", "time": NOON} | arguments)


@pytest.mark.parametrize(
    ("call_sign", "latitude", "west_longitude"),
    [
        ("NWC", -21.8, -114.15),
        ("NAA", 44.633, 67.283),
        ("NPM", 21.417, 158.15),
        ("NLK", 48.2, 121.917),
        ("NML", 46.366, 98.336),
        ("JXN", 66.975, -13.883),
        ("DHO38", 53.1, -7.583),
    ],
)
def test_stations_stand_where_lwpcs_list_has_their_sites(call_sign, latitude, west_longitude):
    station = Transmitter.named(call_sign)
    assert (station.latitude_deg, -station.longitude_deg) == pytest.approx(
        (latitude, west_longitude), abs=0.04
    )


def test_every_station_is_in_the_solvers_band():
    assert all(10e3 < Transmitter.named(name).frequency_hz <= MAX_FREQUENCY_HZ for name in CALL_SIGNS)


def test_an_unknown_power_must_be_given():
    with pytest.raises(ValueError, match="power of NML is not known"):
        _ = Transmitter.named("NML").dipole
    assert Transmitter.named("NML", power_w=2e5).dipole.power_w == 2e5


def test_grounds_conduct_less_from_sea_to_ice():
    conductivity = [named_ground(name).conductivity_s_per_m for name in ("sea", "wet", "dry", "ice")]
    assert conductivity == sorted(conductivity, reverse=True)
