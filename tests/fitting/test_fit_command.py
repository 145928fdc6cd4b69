"""`jaxiono fit`, on the toy waveguide. All data are synthetic."""

import csv
import json
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from toy_guide import DISTANCE_KM, FREQUENCY_HZ, SOURCE, guide, level_db, levels, solve

import jaxiono as jx
from jaxiono.cli import main
from jaxiono.examples import files_of
from jaxiono.fitting.scenario.problem import build_fit
from jaxiono.problems.problem import build

pytestmark = pytest.mark.usefixtures("toy")
TRUTH = guide(jx.WaitProfile(84.0, 0.5))
MEDIUM = """
frequency_hz = 20000
source = { power_w = 1e3 }
ground = { conductivity_s_per_m = 4, relative_permittivity = 15 }
geomagnetic = { strength_nt = 50000, dip_deg = 60, azimuth_deg = 80 }
[ionosphere]
h_prime_km = 83.5
beta_per_km = 0.45
"""
FIT = '[fit]\nobservations = "pass.csv"\n'
BOUNDS = "[fit.bounds]\nh_prime_km = [70, 92]\nbeta_per_km = [0.3, 0.9]\ngain_db = [-10, 10]\n"


def write_table(path, **columns):
    rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
    path.write_text("\n".join(",".join(map(str, row)) for row in [columns, *rows]))


def read_table(path):
    rows = list(csv.DictReader(path.read_text().splitlines()[1:]))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    level = levels(TRUTH, gain_db=1.0).amplitude_db
    write_table(
        tmp_path / "pass.csv",
        distance_km=DISTANCE_KM,
        altitude_km=0,
        quantity="E",
        amplitude_db=level,
        sigma_db=1,
    )

    def call(scenario, *flags):
        (tmp_path / "fit.toml").write_text(scenario)
        status = main(["fit", str(tmp_path / "fit.toml"), "--out", str(tmp_path / "out"), *flags])
        out, err = capsys.readouterr()
        report = json.loads((tmp_path / "out/fit.json").read_text()) if status == 0 else None
        return SimpleNamespace(status=status, out=out, err=err, report=report)

    return call


def assert_reruns_to_the_same_levels(folder, gain_db=0.0):
    """The fitted scenario, read afresh, gives the modelled levels."""
    problem = build(jx.load_scenario(folder / "fitted.toml"))
    table = read_table(folder / "fitted-observations.csv")
    points = (np.array(table[name], float) for name in ("distance_km", "altitude_km", "bearing_deg"))
    field = solve(problem.guide, problem.source, problem.frequency_hz[0], *points)
    level = field.electric_db if table["quantity"][0] == "E" else field.magnetic_db
    np.testing.assert_allclose(level + gain_db, np.array(table["model_db"], float), atol=1e-4)
    assert problem.receivers is not None and problem.scenario.fit is None
    return problem


def test_a_fit_writes_its_report_figures_and_scenario(command, tmp_path):
    run, folder = command(MEDIUM + FIT + BOUNDS), tmp_path / "out"
    parameters = run.report["parameters"]
    for name, truth in {"h_prime_km": 84, "beta_per_km": 0.5, "gain_db": 1}.items():
        assert abs(parameters[name]["value"] - truth) < 3 * parameters[name]["sigma"] and name in run.out
    assert run.report["format_version"] == 1 and run.report["cautions"] == []
    assert "The data constrain the density from" in run.out and "searching the bounds" in run.err
    assert len(list(folder.glob("fit-*.png"))) == 4
    problem = assert_reruns_to_the_same_levels(folder, parameters["gain_db"]["value"])
    with pytest.warns(UserWarning, match="low_95_m3"):
        saved = jx.read_ionosphere(folder / "fitted-profile.csv").electron_density
    assert saved(80.2) == pytest.approx(float(problem.guide.ionosphere.electron_density(80.2)), rel=1e-6)

    again = command(MEDIUM + FIT + BOUNDS.replace("0.9", "0.4"), "--no-figures")
    assert "beta_per_km is at its upper bound" in again.err
    assert any("upper bound" in caution for caution in again.report["cautions"])
    assert not list(folder.glob("*.png"))


def test_knots_layers_collisions_and_the_ground_return_in_the_scenario(command, tmp_path):
    layer = "{ peak_density_m3 = 1e11, peak_altitude_km = %d, scale_height_km = 10 }"
    run = command(
        f'{MEDIUM}collisions = "wait"\nlayers = [{layer % 110}, {layer % 300}]\n{FIT}samples = 0\n'
        "knots = { altitude_km = { start = 70, stop = 100, step = 5 }, sigma = 0.3 }\n"
        "[fit.bounds]\nlayers.0.peak_altitude_km = [100, 120]\nconductivity_s_per_m = [1e-3, 5]\n"
        "[fit.priors]\ncollision_factor = { factor = 1.3 }\nlayers.1.peak_density_m3 = { factor = 2 }\n",
        "--no-figures",
    )
    parameters = run.report["parameters"]
    assert len(parameters["knots"]["value"]) == 7 and len(run.report["correlation"]["names"]) == 11
    assert parameters["layers.1.peak_density_m3"]["sigma"] == pytest.approx(1e11 * np.log(2), rel=0.01)
    assert abs(parameters["collision_factor"]["value"] - 1) > 1e-3
    assert_reruns_to_the_same_levels(tmp_path / "out")


@pytest.mark.parametrize("convention, sign, light", [("lag", 1, 0), ("lead-over-light", -1, 1)])
def test_several_files_with_phases(command, tmp_path, convention, sign, light):
    phasor = np.asarray(solve(TRUTH, SOURCE, 12e3, DISTANCE_KM).electric[:, 2])
    phase = sign * (np.angle(phasor, deg=True) - light * 360 * 12e3 * DISTANCE_KM / 299792.458)
    where = {"distance_km": DISTANCE_KM, "altitude_km": 0, "quantity": "E_up", "frequency_hz": 12e3}
    write_table(
        tmp_path / "ship.csv", **where, amplitude_db=level_db(phasor) - 5, phase_deg=phase, station="ship"
    )
    files = f'[fit]\nobservations = ["pass.csv", "ship.csv"]\nphase = "{convention}"\n'
    run = command(f"{MEDIUM}{files}sigma_db = 0.5\nsigma_deg = 3\n{BOUNDS}", *["--no-figures"] * light)
    values = {name: entry["value"] for name, entry in run.report["parameters"].items()}
    assert values["h_prime_km"] == pytest.approx(84, abs=0.03)
    assert values["gain_db[ship]"] == pytest.approx(-5, abs=0.1)
    assert values["gain_db[pass]"] == pytest.approx(1, abs=0.3)
    modelled = read_table(tmp_path / "out/fitted-observations.csv")["model_deg"]
    assert modelled[0] == "" and np.abs(np.array(modelled[61:], float) - phase).max() < 3


def test_a_pass_by_time_and_place(command, tmp_path):
    track = jx.circular_orbit(
        time="2010-01-15T02:30Z",
        latitude_deg=54,
        longitude_deg=-31,
        altitude_km=660,
        inclination_deg=56,
        points=61,
    )
    setting = jx.locate("NAA", receivers=track, h_prime_km=84.0, beta_per_km=0.5)
    sender, paths = jx.Transmitter.named("NAA"), setting.paths
    field = solve(
        setting.guide, sender.dipole, sender.frequency_hz, paths.distance_km, 660.0, paths.bearing_deg
    )
    north = np.einsum("pj,pj->p", setting.to_east_north_up()[:, 1], field.magnetic)
    parallel = np.einsum("pj,pj->p", setting.to_field_aligned()[:, 2], field.magnetic)
    kind = np.arange(61) % 3
    place = {name: getattr(track, name) for name in ("time", "latitude_deg", "longitude_deg", "altitude_km")}
    write_table(
        tmp_path / "pass.csv",
        **place,
        quantity=np.array(["B", "B_north", "B_parallel"])[kind],
        amplitude_db=np.choose(kind, [field.magnetic_db, level_db(north, 1e-12), level_db(parallel, 1e-12)]),
        sigma_db=1,
    )
    run = command(f'format_version = 1\nsource = {{ call_sign = "NAA" }}\n{FIT}{BOUNDS}', "--no-figures")
    values = [entry["value"] for entry in run.report["parameters"].values()]
    np.testing.assert_allclose(values, [84, 0.5, 0], atol=5e-3)
    assert run.report["derived"]["sampled_latitude_deg"] == setting.values["sampled_latitude_deg"]
    again = build(jx.load_scenario(tmp_path / "out/fitted.toml")).guide
    for got, wanted in zip(jax.tree.leaves(again), jax.tree.leaves(setting.guide), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=2e-3)


def test_the_shipped_example_is_read(tmp_path):
    for name, content in files_of("fit-pass").items():
        (tmp_path / name).write_bytes(content)
    task = build_fit(jx.load_scenario(tmp_path / "fit-pass.toml"), tmp_path)
    assert len(task.rows) == 101 and task.rows.frequency_hz[0] == 24e3
    assert list(task.chosen.unknowns) == ["h_prime_km", "beta_per_km", "gain_db"]


@pytest.mark.parametrize(
    "scenario, words",
    [
        (MEDIUM, "[fit] is missing"),
        (MEDIUM + FIT, "nothing is unknown"),
        (MEDIUM + FIT.replace("pass", "gone") + BOUNDS, "no such file"),
        (MEDIUM + FIT + "los = 'huber'\n" + BOUNDS, "did you mean loss?"),
        (MEDIUM + FIT + "samples = -1\n" + BOUNDS, "samples must be a whole number"),
        (MEDIUM + FIT + BOUNDS.replace("h_prime_km", "hprime"), "did you mean h_prime_km?"),
        (MEDIUM + FIT + BOUNDS.replace("[70, 92]", "[92, 70]"), "h_prime_km: the lower bound"),
        (MEDIUM + FIT + BOUNDS.replace("[70, 92]", "80"), "must be [lowest, highest]"),
        (MEDIUM + FIT + BOUNDS.replace("0.3", "-0.3"), "beta_per_km must be positive"),
        (MEDIUM + FIT + BOUNDS + "ionosphere.h_prime_km = [70, 90]", "named in two ways"),
        (MEDIUM + FIT + BOUNDS + "collision_factor = [0.5, 2]", "collision_factor needs"),
        (MEDIUM + FIT + "priors = { h_prime_km = { mean = 80 } }", "either sigma or factor"),
        (MEDIUM + FIT + "knots = { sigma = 1 }", "fit.knots.altitude_km"),
        (MEDIUM.replace("20000", "[2e4, 1e4]") + FIT + BOUNDS, "each row needs its frequency_hz"),
    ],
)
def test_a_bad_scenario_gets_one_message_and_no_output(command, tmp_path, scenario, words):
    run = command(scenario)
    assert run.status == 2 and run.err.count("error: ") == 1 and words in run.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "columns, words",
    [
        ({"distance_km": [1e3, 2e3], "quantity": "E"}, "set fit.sigma_db"),
        ({"distance_km": [1e3, 2e3], "quantity": "E_north", "sigma_db": 1}, "where north is"),
        ({"lat": [1, 2], "lon": 3, "quantity": "E", "sigma_db": 1}, "need the source's place"),
    ],
)
def test_observations_that_lack_something(command, tmp_path, columns, words):
    write_table(tmp_path / "pass.csv", altitude_km=0, amplitude_db=50, frequency_hz=FREQUENCY_HZ, **columns)
    run = command(MEDIUM + FIT + BOUNDS)
    assert run.status == 2 and words in run.err


def test_a_file_of_the_users_is_not_replaced(command, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/fit.json").write_text("{}")
    run = command(MEDIUM + FIT + BOUNDS)
    assert run.status == 2 and "not an earlier result" in run.err
    assert (tmp_path / "out/fit.json").read_text() == "{}"
