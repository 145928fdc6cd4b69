"""Scenarios of format version 1 with a place and a time, whose waveguide is uniform."""

import jax
import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

import jaxiono as jx
from jaxiono.formats.errors import InputError
from jaxiono.problems.components import rotation
from jaxiono.problems.media import build_waveguide
from jaxiono.problems.problem import build
from jaxiono.scenarios.editing import to_toml, with_values

VERSION = "format_version = 1\n"
NIGHT = "2010-03-20T16:30:00Z"
NWC = f'time = {NIGHT}\n[source]\ncall_sign = "nwc"\n'
GRID = "[receivers]\nlatitude_deg = [-24, -23]\nlongitude_deg = [118, 119, 120]\n"


@pytest.fixture
def problem_of(save):
    return lambda text, **more: build(
        jx.load_scenario(save(VERSION + text.removeprefix(VERSION), "scenario.toml")), **more
    )


def test_a_call_sign_and_a_time_give_what_locate_gives(problem_of):
    problem = problem_of(NWC + GRID)
    setting = jx.locate("NWC", NIGHT, jx.Positions([[-24], [-23]], [118, 119, 120]))
    assert problem.guide == setting.guide
    assert problem.derived == setting.values
    assert problem.medium == setting.guide and problem.method == "modes"
    assert problem.source == jx.Dipole(power_w=1e6)
    assert list(problem.frequency_hz) == [19800]
    line = Geodesic.WGS84.Inverse(-21.816, 114.165, -24, 120)
    assert problem.receivers.distance_km[0, 2] == pytest.approx(line["s12"] / 1e3)
    assert problem.receivers.bearing_deg[0, 2] == pytest.approx(line["azi1"])


def test_overrides_are_used_and_reported(problem_of, save):
    problem = problem_of(
        f'frequency_hz = 1e4\nground = {{ name = "dry", relative_permittivity = 7 }}\n{NWC}power_w = 5\n'
        "[geomagnetic]\ndip_deg = -40\n[ionosphere]\nh_prime_km = 80\nions = []\nf107_sfu = 70\n"
    )
    guide, wanted = problem.guide, {"frequency_hz": 1e4, "power_w": 5, "dip_deg": -40, "h_prime_km": 80}
    wanted |= {"conductivity_s_per_m": 1e-3, "relative_permittivity": 7, "f107_sfu": 70}
    assert {name: problem.derived[name] for name in wanted} == wanted
    assert (guide.ground, guide.geomagnetic.dip_deg, guide.ionosphere.ions) == (jx.Ground(1e-3, 7), -40, ())
    assert guide.ionosphere.electron_density.lower == jx.WaitProfile(80, 0.3)
    assert guide.geomagnetic.strength_nt(500.0) < 0.85 * guide.geomagnetic.strength_nt(0.0)
    assert problem_of(to_toml(problem.scenario)).guide == guide


def test_a_table_alone_is_the_whole_profile(problem_of, save):
    table = jx.read_ionosphere(save("altitude_km,ne_m3\n50,1e5\n100,1e9\n"))
    problem = problem_of(f'{NWC}[ionosphere]\ntable = "file.csv"')
    assert problem.guide.ionosphere.electron_density == table.electron_density
    assert not {"h_prime_km", "f107_sfu"} & set(problem.derived)


def test_paths_by_distance_are_sampled_half_way_and_judged(problem_of):
    with pytest.warns(jx.ValidityWarning, match="dip"):
        problem = problem_of(f"{NWC}[receivers]\ndistance_km = [100, 4000]\nbearing_deg = 0")
    middle = Geodesic.WGS84.Direct(-21.816, 114.165, 0, 2e6)
    assert problem.setting.values["sampled_latitude_deg"] == pytest.approx(middle["lat2"], abs=0.05)


def test_a_track_gives_the_time_and_positions_can_stand_in(problem_of, save):
    path = save("time,lat,lon,alt_km\n2010-03-20 16:29,-25,120,660\n2010-03-20 16:31,-20,120,660\n")
    source = "frequency_hz = 2e4\n[source]\nlatitude_deg = -22\nlongitude_deg = 114\npower_w = 1\n"
    problem = problem_of(f'{source}[receivers]\ntrack = "file.csv"')
    assert problem.setting.values["time"] == NIGHT
    assert problem.receivers.shape == (2,)
    assert problem.receivers.altitude_km.size == 1
    standing_in = problem_of(source, positions=jx.read_track(path))
    np.testing.assert_array_equal(standing_in.receivers.bearing_deg, problem.receivers.bearing_deg)


def test_a_traced_number_overrides_the_derived_one(problem_of):
    problem = problem_of(NWC)

    def log_density(h_prime_km):
        scenario = with_values(problem.scenario, {"ionosphere.h_prime_km": h_prime_km}, check=False)
        return jax.numpy.log(build_waveguide(scenario, problem.guide).ionosphere.electron_density(50.0))

    assert jax.jit(jax.grad(log_density))(85.0) == pytest.approx(-problem.setting.values["beta_per_km"], 1e-4)


def test_components(problem_of):
    problem = problem_of(f"{NWC}[receivers]\nlatitude_deg = -25\nlongitude_deg = 114.165")
    along = {
        axes: np.asarray(rotation(axes, problem))[..., 0].ravel()
        for axes in ("east-north-up", "field-aligned", "igrf-aligned")
    }
    np.testing.assert_allclose(along["east-north-up"], [0, -1, 0], atol=1e-9)
    # Due south, against a field that points north and some 57° up.
    for axes in ("field-aligned", "igrf-aligned"):
        np.testing.assert_allclose(along[axes], [np.sin(1.0), 0, -np.cos(1.0)], atol=0.04)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NWC.replace("nwc", "XYZ"), "source: unknown call sign 'XYZ'"),
        (NWC.replace("nwc", "NML"), "source: the power of NML is not known"),
        (NWC.replace("T16:30:00Z", ""), "time: give a date and a time of day"),
        (f'ground = "mud"\n{NWC}', "ground: unknown ground 'mud'"),
        (f"sampled_latitude_deg = 3\n{NWC}", "must be given together"),
        (f"{NWC}[receivers]\nlatitude_deg = 3", "give exactly one of"),
    ],
)
def test_faults_are_named(problem_of, text, message):
    with pytest.raises(InputError, match=message):
        problem_of(text)
