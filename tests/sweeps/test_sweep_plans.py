"""Which cases a sweep has, what the solver is given for each, and what is refused. No solver is compiled."""

import math
import subprocess
import sys

import jax
import numpy as np
import pytest
import scipy.stats

import jaxiono as jx
from jaxiono.examples import files_of
from jaxiono.fitting.leaves import number_at, paths_named
from jaxiono.problems.problem import build
from jaxiono.scenarios.editing import with_values
from jaxiono.sweeps.cases import CaseBuilder
from jaxiono.sweeps.chunks import constants_of, with_bounds
from jaxiono.sweeps.design import chunk_shape, regions
from jaxiono.sweeps.identity import scenario_digest
from jaxiono.sweeps.sizing import plan_sweep


def planned(path, **settings):
    return plan_sweep(jx.load_scenario(path), **settings)


@pytest.mark.parametrize("shape", [(1,), (257,), (41, 10), (3, 1000), (7, 5, 3, 11)])
@pytest.mark.parametrize("most", [1, 8, 256])
def test_chunks_are_bounded_and_cover_each_case_once(shape, most):
    chunk, visits = chunk_shape(shape, most), np.zeros(shape, int)
    for region in regions(shape, chunk):
        visits[region] += 1
    assert (visits == 1).all()
    assert min(most, visits.size) / 4 <= math.prod(chunk) <= most


def test_a_sample_follows_its_laws_and_its_seed(scenario):
    laws = {
        "h_prime_km": {"uniform": (70, 90)},
        "conductivity_s_per_m": {"log_uniform": (1e-4, 1)},
        "dip_deg": {"normal": (60, 2)},
    }
    plan = planned(scenario, grid={}, random=laws, samples=100_000, seed=3)
    drawn = plan.template
    standard = [
        (drawn["h_prime_km"] - 70) / 20,
        -np.log10(drawn["conductivity_s_per_m"]) / 4,
        scipy.stats.norm.cdf(drawn["dip_deg"], 60, 2),
    ]
    assert all(scipy.stats.kstest(values, "uniform").pvalue > 0.01 for values in standard)
    assert abs(np.corrcoef(standard) - np.eye(3)).max() < 0.05
    fewer = planned(scenario, grid={}, random={"dip_deg": laws["dip_deg"]}, samples=10, seed=3).template
    np.testing.assert_array_equal(fewer["dip_deg"], drawn["dip_deg"][:10])
    other = planned(scenario, grid={}, random=laws, samples=100_000, seed=4).template
    assert (other["dip_deg"].values != drawn["dip_deg"].values).all()
    assert other.attrs["identity"]["cases"] != drawn.attrs["identity"]["cases"]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (b"dip_deg,source.power_w\n10.5,1\n20,2\n", {"dip_deg", "power_w"}),
        ("Geomagnetic.Dip_deg;power_w\r\n10,5;1\r\n20;2\r\n".encode("utf-16"), {"dip_deg", "power_w"}),
        (b"# one column\ndip_deg\n10.5\n\n20\n", {"dip_deg"}),
    ],
)
def test_a_table_beside_the_scenario_is_crossed_with_the_grid(write_scenario, content, names):
    path = write_scenario("[sweep]", '[sweep]\ntable = "cases.csv"', "12000", "[9000, 12000, 15000]")
    path.with_name("cases.csv").write_bytes(content)
    plan = planned(path)
    assert list(plan.design.dims) == ["frequency_hz", "h_prime_km", "beta_per_km", "case"]
    assert plan.design.shape == (3, 12, 4, 2)
    assert set(plan.template["dip_deg"].coords) == names
    assert plan.template["dip_deg"].values.tolist() == [10.5, 20]


def test_a_gap_in_a_table_is_named(scenario, tmp_path):
    (tmp_path / "cases.csv").write_text("dip_deg,power_w\n10,1\n20,\n")
    with pytest.raises(ValueError, match=r"line 3: source\.power_w has no value"):
        planned(scenario, table=tmp_path / "cases.csv")


def test_a_scenario_with_no_place_keeps_the_identity_that_release_0_1_0_gave_it(tmp_path):
    (tmp_path / "table.toml").write_bytes(files_of("lookup-table")["lookup-table.toml"])
    assert scenario_digest(jx.load_scenario(tmp_path / "table.toml")) == "45eb8ff1542cbdd0da6496d1f3786f36"


def test_a_profile_counts_by_its_content_and_not_its_place(write_scenario):
    def identity(density):
        path = write_scenario("[receivers]", 'table = "upper.csv"\njoin_km = 110\n[receivers]')
        path.with_name("upper.csv").write_text(f"altitude_km,ne_m3\n100,{density}\n300,1e11\n")
        return planned(path).template.attrs["identity"]

    assert identity(1e9) == identity(1e9) != identity(2e9)


@pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_a_case_at_a_real_place_is_derived_as_run_derives_it(tmp_path, version):
    (tmp_path / "pass.toml").write_bytes(files_of("nwc-orbit")["nwc-orbit.toml"])
    scenario = with_values(
        jx.load_scenario(tmp_path / "pass.toml"), {"receivers.orbit.points": 3, "format_version": version}
    )
    grid = {"f107_sfu": [80, 180], "receivers.orbit.longitude_deg": [96, 99], "h_prime_km": [80, 86]}
    plan = plan_sweep(scenario, grid=grid, jacobian=["h_prime_km", "frequency_hz"])
    values, builder = plan.design.case(7), CaseBuilder(plan.job)
    case, problem = builder.case(values), build(with_values(scenario, values))
    jax.tree.map(np.testing.assert_array_equal, case.model[:2], (problem.medium, problem.source))
    jax.tree.map(np.testing.assert_array_equal, case.plan.routes, problem.routes)
    np.testing.assert_array_equal(case.turn, problem.setting.to_east_north_up())
    assert "distance_km" not in plan.template.coords
    directions = builder.directions({key: np.array([value]) for key, value in values.items()})
    (path,) = paths_named(directions, "h_prime_km")
    assert number_at(directions, path).tolist() == [[1, 0]]
    assert directions.frequency_hz.tolist() == [[0, 1]]
    assert sum(abs(leaf).sum() for leaf in jax.tree.leaves(directions)) == 2


def test_spectral_bounds_hold_each_case_in_few_steps(write_scenario):
    path = write_scenario("12000", '12000\nmethod = "spectral"')
    laws = {"frequency_hz": [300, 30000], "dip_deg": [-90, 90], "receivers.distance_km": [100, 500]}
    plan = planned(path, grid={}, random={key: {"uniform": ends} for key, ends in laws.items()}, samples=200)
    builder, bounds = CaseBuilder(plan.job), []
    constants = constants_of(plan.job, builder.own_case())
    assert set(constants.value) == {
        "plan.routes.receivers.altitude_km",
        "plan.routes.receivers.bearing_deg",
        "model.source.altitude_km",
        "model.source.width_km",
    }
    for values in map(plan.design.case, range(200)):
        options = with_bounds(builder.case(values), constants).plan.options
        assert options.max_frequency_hz / 2 <= values["frequency_hz"] <= options.max_frequency_hz
        assert options.min_dip_deg <= abs(values["geomagnetic.dip_deg"])
        assert options.distance_range_km[0] <= values["receivers.distance_km"] <= options.distance_range_km[1]
        bounds.append((options.max_frequency_hz, options.min_dip_deg, options.distance_range_km))
    assert all(len(set(steps)) <= 7 for steps in zip(*bounds, strict=True))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": {}}, "nothing varies"),
        ({"gird": {}}, "did you mean grid"),
        ({"grid": {"h_prim_km": [70]}}, "did you mean h_prime_km"),
        ({"grid": {"options.tolerance": [1e-3]}}, "options are compiled in"),
        ({"grid": {"ionosphere.layers.0.peak_altitude_km": [1]}}, "not a number of this scenario"),
        ({"grid": {"dip_deg": [1], "geomagnetic": {"dip_deg": [2]}}}, "given twice"),
        ({"grid": {"dip_deg": [1, 1]}}, "holds a value twice"),
        ({"grid": {"dip_deg": ["steep"]}}, "must be a number"),
        ({"grid": {"dip_deg": [100, 110]}}, "dip_deg must be between -90 and 90, not 100"),
        ({"grid": {"moment": [1]}}, "either moment or power_w"),
        ({"grid": {"f107_sfu": [100]}}, "needs the source's place"),
        (
            {"grid": dict.fromkeys(["dip_deg", "power_w", "strength_nt"], range(2000))},
            "limit is 1,000,000,000",
        ),
        ({"table": {"h_prime_km": [70]}}, "both on the grid and in the table"),
        ({"table": {"dip_deg": [1, 2], "power_w": [1]}}, "lists of one length"),
        ({"table": "absent.csv"}, "no such file"),
        ({"random": {"dip_deg": {"uniform": [0, 1]}}}, "random needs samples"),
        ({"random": {"dip_deg": {"log_uniform": [0, 1]}}, "samples": 5}, "low positive"),
        ({"seed": 1}, "seed has no effect"),
        ({"variables": ["electric_dB"]}, "did you mean electric_db"),
        ({"jacobian": ["earth_radius_km"]}, "needs a value"),
        ({"jacobian": ["receivers.distance_km"]}, "not a number of the medium"),
        ({"chunk_cases": 0}, "chunk_cases must be greater"),
        ({"scheduler": 8786}, "an address or a distributed.Client"),
    ],
)
def test_a_bad_sweep_is_refused_and_writes_nothing(scenario, tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        jx.sweep(scenario, tmp_path / "out", **settings)
    assert not list(tmp_path.iterdir())


def test_the_command_says_what_is_wrong(write_scenario, tmp_path):
    path = write_scenario("ionosphere.h_prime_km", "ionosphere.hprime_km")
    words = [sys.executable, "-m", "jaxiono", "sweep", path, "--out", tmp_path / "out"]
    result = subprocess.run(words, capture_output=True, text=True)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert line.endswith("did you mean ionosphere.h_prime_km?")


def test_the_shipped_example_is_a_sweep(tmp_path):
    (tmp_path / "table.toml").write_bytes(files_of("lookup-table")["lookup-table.toml"])
    assert planned(tmp_path / "table.toml").design.shape == (41, 10)
