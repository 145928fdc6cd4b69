"""Scenarios of format version 2, whose medium changes on the way. Fields are the toy's."""

import numpy as np
import pytest
import xarray as xr

import jaxiono as jx
from jaxiono.formats.errors import InputError
from jaxiono.medium.ionosphere import species
from jaxiono.medium.profiles import BridgedProfile
from jaxiono.problems.components import rotation
from jaxiono.problems.problem import build
from jaxiono.routes.media import for_each_segment
from jaxiono.scenarios.editing import to_toml, with_values

pytestmark = pytest.mark.usefixtures("toy")
DUSK = "2010-03-20T09:30:00Z"
NWC = f'time = {DUSK}\nmethod = "modes"\nsource = {{ call_sign = "NWC" }}\n'
EAST = "receivers = { bearing_deg = 118, distance_km = [1000, 2500, 4000] }\n"
LOW = "ionosphere = { upper_regions = false }\n"
TABLE = (
    "table = { altitude_km = [50, 100], electron_density_m3 = [1e5, 1e9], "
    "collision_frequency_hz = [1e8, 1e5], "
    "ions = [{ mass_amu = 32, density_m3 = [1e5, 1e9], collision_frequency_hz = [1e7, 1e4] }] }"
)


@pytest.fixture
def scenario_of(save):
    return lambda text: jx.load_scenario(save(text, "scenario.toml"))


def along(dataset, name):
    return dataset[f"segment_{name}"].squeeze().values


def test_a_run_gives_what_a_setting_gives_and_saves_its_segments(scenario_of, save, tmp_path):
    save("time,lat,lon,alt_km\n2010-03-20 09:30,-33.9,151.2,0\n2010-03-20 16:30,-25,135,660\n")
    scenario = scenario_of(NWC + 'receivers = { track = "file.csv" }')
    dataset = jx.run(scenario)
    setting = jx.locate("NWC", DUSK, jx.read_track(tmp_path / "file.csv"), uniform=False)
    np.testing.assert_allclose(dataset["electric_db"][0], setting.fields().electric_db, rtol=1e-9)
    dataset.to_netcdf(tmp_path / "fields.nc", engine="h5netcdf")
    saved = xr.load_dataset(tmp_path / "fields.nc")
    assert saved.attrs["format_version"] == 2 and "sampled_latitude_deg" not in saved.attrs
    dusk, night = (saved.isel(path=int(path)).dropna("segment") for path in saved["path_index"])
    assert night["path_time"] == np.datetime64("2010-03-20T16:30")
    assert along(dusk, "solar_zenith_deg")[0] < 90 < along(dusk, "solar_zenith_deg")[-1]
    assert along(dusk, "h_prime_km")[0] + 5 < along(dusk, "h_prime_km")[-1]
    assert along(dusk, "longitude_deg")[-1] > 145 and along(dusk, "conductivity_s_per_m").min() < 0.01
    assert scenario_of(saved.attrs["scenario"]).model_dump() == scenario.model_dump()


@pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")
def test_the_defaults_of_each_version(scenario_of):
    text = NWC.replace('method = "modes"\n', "")
    place = "sampled_latitude_deg = -25\nsampled_longitude_deg = 130\n"
    first, sampled = (build(scenario_of(f"{head}{place}{text}")) for head in ("format_version = 1\n", ""))
    assert (first.method, sampled.method) == ("modes", "auto")
    assert type(first.medium) is type(sampled.medium) is jx.Waveguide
    assert first.medium.ground.conductivity_s_per_m == 4 > sampled.medium.ground.conductivity_s_per_m
    joins = [type(problem.medium.ionosphere.electron_density) for problem in (first, sampled)]
    assert joins == [jx.JoinedProfile, BridgedProfile]
    assert not scenario_of(to_toml(first.scenario)).follows_paths and scenario_of(text).follows_paths


def test_segments_with_no_place_replace_the_scenarios_keys(scenario_file):
    more = (
        '[[segments]]\nstart_km = 600\nground = "dry"\n'
        "[[segments]]\nstart_km = 800\nionosphere = { h_prime_km = 74 }\n[receivers]"
    )
    scenario = jx.load_scenario(scenario_file("[receivers]", more))
    dataset = jx.run(with_values(scenario, {"method": "modes"}))
    assert along(dataset, "start_km").tolist() == [0, 600, 800]
    assert along(dataset, "conductivity_s_per_m").tolist() == [4, 1e-3, 4]
    assert along(dataset, "h_prime_km") == pytest.approx([85, 85, 74])
    assert along(dataset, "beta_per_km") == pytest.approx(0.5)


def test_segments_at_a_place_leave_the_rest_to_the_earth(scenario_of):
    segments = (
        '[[segments]]\nstart_km = 1234\nground = "wet"\ngeomagnetic = { azimuth_deg = 33 }\n'
        f"[[segments]]\nstart_km = 3000\nionosphere = {{ {TABLE} }}\n"
    )
    scenario = scenario_of(NWC + EAST + LOW + segments)
    dataset = jx.run(scenario)
    start_km = along(dataset, "start_km")
    inside = (start_km >= 1234) & (start_km < 3000)
    assert {1234, 3000} <= set(start_km) and np.all(np.diff(along(dataset, "h_prime_km")[inside]) > 0)
    assert inside.sum() > 3
    assert ((along(dataset, "conductivity_s_per_m") == 0.01) == inside).all()
    assert (np.isclose(along(dataset, "azimuth_deg"), 33) == inside).all()

    problem = build(scenario)
    path = jx.RealPaths(problem.medium, problem.routes).waveguide(0, 19800)
    electrons, ions = for_each_segment(lambda g: [kind[2:] for kind in species(g.ionosphere, 75.0)], path)
    np.testing.assert_allclose(
        [x[len(start_km) - 1] for x in (*electrons, *ions)], [1e7, 10**6.5, 1e7, 10**5.5]
    )
    assert ions[0][0] == 0

    held = jx.run(with_values(scenario, {"hold_segments": True}))
    assert along(held, "start_km").tolist() == [0, 1234, 3000]
    assert along(held, "latitude_deg")[0] == pytest.approx(-21.816)


@pytest.mark.parametrize(
    ("first_deg", "time", "dark_km"), [(0, DUSK, 88), (-180, DUSK, 88), (-180, "2010-03-20T21:00:00Z", 90)]
)
def test_zones_go_by_the_solar_zenith_angle(scenario_of, first_deg, time, dark_km):
    rows = [(-180, 90), (-95, 72), (95, 88)] if first_deg else [(0, 72), (95, 88)]
    zones = "".join(
        f"[[zones]]\nfrom_zenith_deg = {deg}\nionosphere = {{ h_prime_km = {km}, beta_per_km = 0.4 }}\n"
        for deg, km in rows
    )
    dataset = jx.run(scenario_of(NWC.replace(DUSK, time) + EAST + LOW + zones))
    heights = along(dataset, "h_prime_km")
    np.testing.assert_allclose(heights, np.where(along(dataset, "solar_zenith_deg") < 95, 72, dark_km))
    (join,) = along(dataset, "start_km")[1:][abs(np.diff(heights)) > 1]
    zenith = np.interp(join, along(dataset, "start_km"), along(dataset, "solar_zenith_deg"))
    assert abs(zenith - 95) < 4


@pytest.mark.parametrize(("sign", "heights_km"), [("hour-angle", [80, 80]), ("lwpc", [70, 80])])
def test_lwpc_takes_a_path_toward_the_sun_for_morning(scenario_of, sign, heights_km):
    """Just after noon, with the Sun to the north."""
    zone = "[[zones]]\nfrom_zenith_deg = {}\nionosphere = {{ h_prime_km = {}, beta_per_km = 0.4 }}\n"
    text = (
        NWC.replace("T09:30", "T05:00") + LOW + "receivers = { bearing_deg = [0, 180], distance_km = 900 }\n"
    )
    dataset = jx.run(
        scenario_of(f'{text}zenith_sign = "{sign}"\n{zone.format(-180, 70)}{zone.format(0, 80)}')
    )
    assert along(dataset, "h_prime_km")[:, 0] == pytest.approx(heights_km)


def test_field_aligned_axes_follow_the_path(scenario_of):
    problem = build(scenario_of(NWC + LOW + "receivers = { latitude_deg = [-5, -40], longitude_deg = 140 }"))
    own, igrf = (rotation(axes, problem) for axes in ("field-aligned", "igrf-aligned"))
    np.testing.assert_allclose(own, igrf, atol=0.05)
    assert abs(own[0, 0] - own[0, 1]).max() > 0.3


def test_the_flux_and_the_orbit_come_from_files(scenario_of, save):
    save("DATE,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\n2008-09-20,68.5,OBS,67.0\n", "flux.csv")
    save(
        "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
        "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537\n",
        "iss.tle",
    )
    text = NWC.replace(DUSK, "2008-09-20T12:25:40Z") + 'ionosphere = { space_weather = "flux.csv" }\n'
    problem = build(scenario_of(text + 'receivers = { tle = { file = "iss.tle", points = 5 } }'))
    assert problem.derived["f107_sfu"] == 68.5
    assert problem.receivers.shape == (5,) and (abs(problem.receivers.altitude_km - 355) < 25).all()


def test_a_sweep_on_real_paths_agrees_with_runs(scenario_of, tmp_path):
    scenario = scenario_of(NWC + EAST + "ionosphere = { upper_regions = false, beta_per_km = 0.4 }")
    grid = {"receivers.bearing_deg": [118, 270], "beta_per_km": [0.35, 0.3501]}
    found = jx.sweep(
        scenario,
        tmp_path / "out",
        grid=grid,
        jacobian=["beta_per_km"],
        variables=["electric_db"],
        progress=False,
    )
    for index, bearing in enumerate(grid["receivers.bearing_deg"]):
        alone = jx.run(
            with_values(scenario, {"receivers.bearing_deg": bearing, "ionosphere.beta_per_km": 0.35})
        )
        levels = found["electric_db"][index].values
        np.testing.assert_allclose(levels[0], alone["electric_db"][0], rtol=1e-9)
        np.testing.assert_allclose(
            found["electric_db_jacobian"][index, 0, ..., 0], (levels[1] - levels[0]) / 1e-4, rtol=0.02
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[[segments]]\nstart_km = 900\n[[segments]]\nstart_km = 800",
            "out of order: start_km must rise, but 800 follows 900",
        ),
        ("[[zones]]\nfrom_zenith_deg = 90\n[[zones]]\nfrom_zenith_deg = 90", "zones are out of order"),
        (
            "[[segments]]\nstart_km = 9\ngeomagnetic = { dip_deg = 99 }",
            "segments.0: geomagnetic: dip_deg must be",
        ),
        ("[[segments]]\nstart_km = 9\nionosphere = { f107_sfu = 99 }", "f107_sfu holds along the whole path"),
        ("format_version = 1\n[[segments]]\nstart_km = 9", "segments needs format_version = 2"),
        ("sampled_latitude_deg = 0\nsampled_longitude_deg = 0\nsegment_tolerance_db = 1", "has no effect"),
        ("hold_segments = true", r"hold_segments needs \[\[segments"),
        ("ionosphere = { path_knots = { distance_km = [9, 8] } }", "knots' distance_km must rise"),
        ('ionosphere = { d_region = "wait" }', "unknown d_region 'wait'"),
    ],
)
def test_faults_are_named(scenario_of, text, message):
    with pytest.raises(ValueError, match=message):
        build(scenario_of(NWC + text))


def test_keys_that_need_a_place(scenario_file):
    with pytest.raises(InputError, match="zones needs the source's place"):
        jx.load_scenario(scenario_file("[receivers]", "[[zones]]\nfrom_zenith_deg = 0\n[receivers]"))
