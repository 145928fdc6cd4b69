"""From a scenario's text to the solver's arguments."""

import jax
import numpy as np
import pytest

import jaxiono as jx
from jaxiono.formats.errors import InputError, InputWarning
from jaxiono.problems.media import build_waveguide
from jaxiono.problems.problem import build, build_source
from jaxiono.problems.profile_warnings import warn_of_profile
from jaxiono.scenarios.editing import to_toml, value_at, with_values

WAIT = "h_prime_km = 85\nbeta_per_km = 0.5"
DISTANCES = "distance_km = { start = 500, stop = 1000, step = 100 }"
TABLE = 'table = "file.csv"'
LAYERS = """layers = [
    { peak_density_m3 = 2e9, peak_altitude_km = 110, scale_height_km = 8 },
    { peak_density_m3 = 3e11, peak_altitude_km = 320, scale_height_km = 40 },
]"""
ABRUPT = "altitude_km,ne_cm3,collision_frequency_hz\n81,4,1e6\n82,21,8e5\n100,3000,5e4\n"


def test_every_argument_reaches_its_model(scenario_file):
    path = scenario_file(
        *("frequency_hz = 19800", 'frequency_hz = [500, 2e3]\nearth_radius_km = 6000\nmethod = "spectral"'),
        *("power_w = 1e3", 'kind = "magnetic"\nmoment = 7\ndirection = [0, 1, 0]\naltitude_km = 9'),
        *(
            WAIT,
            f"{WAIT}\ncollision_frequency_hz = 1e5\n"
            "ions = [{ mass_amu = 32, fraction = 0.5, charge = -1 }]",
        ),
        *(
            DISTANCES,
            f"{DISTANCES}\nbearing_deg = [0, 90]\naltitude_km = {{ start = 0, stop = 9, count = 4 }}",
        ),
        *("[ground]", "[options]\nmax_modes = 8\ndistance_range_km = [1, 2]\n[ground]"),
    )
    problem = build(jx.load_scenario(path))
    ionosphere = jx.Ionosphere(jx.WaitProfile(85, 0.5), 1e5, (jx.Ion(32, 0.5, charge=-1),))
    assert problem.guide == jx.Waveguide(
        ionosphere, jx.GeomagneticField(52000, -55, 80), jx.Ground(4, 81), 6000
    )
    assert problem.source == jx.Dipole("magnetic", (0, 1, 0), 9, moment=7)
    assert problem.options == jx.Options(max_modes=8, distance_range_km=(1, 2))
    assert (problem.method, list(problem.frequency_hz)) == ("spectral", [500, 2000])
    assert problem.receivers.shape == (2, 4, 6)
    assert list(problem.receivers.coords["altitude_km"]) == [0, 3, 6, 9]


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("{ start = 0, stop = 0.3, step = 0.1 }", [0, 0.1, 0.2, 0.3]),
        ("{ start = 0, stop = 25, step = 10 }", [0, 10, 20]),
        ("{ start = 20, stop = 0, step = -10 }", [20, 10, 0]),
        ("0", [0]),
    ],
)
def test_ranges(scenario_file, axis, values):
    receivers = build(jx.load_scenario(scenario_file(DISTANCES, f"distance_km = {axis}"))).receivers
    assert list(receivers.distance_km.ravel()) == values


def test_on_a_map_left_is_bearing_270(scenario_file):
    receivers = build(
        jx.load_scenario(scenario_file(DISTANCES, "along_km = [0, 30]\nleft_km = [-40, 40]"))
    ).receivers
    np.testing.assert_allclose(receivers.distance_km, [[40, 40], [50, 50]])
    np.testing.assert_allclose(receivers.bearing_deg, [[90, 270], [53.130102, 306.869898]])


def test_a_table_is_joined_and_lends_its_collisions(scenario_file, save):
    table = jx.read_ionosphere(save(ABRUPT))
    scenario = jx.load_scenario(scenario_file(WAIT, f"{WAIT}\n{TABLE}"))
    joined = jx.JoinedProfile(jx.WaitProfile(85, 0.5), table.electron_density)
    assert build(scenario).guide.ionosphere == jx.Ionosphere(joined, table.collision_frequency)
    default = with_values(scenario, {"ionosphere.collisions": "default"})
    assert build(default).guide.ionosphere.collision_frequency is None
    save(ABRUPT.replace("3000", "70000"))
    assert build(scenario).guide.ionosphere.electron_density.upper.values[-1] == 7e10


@pytest.mark.parametrize("upper", [LAYERS, f"{TABLE}\njoin_km = 110"])
def test_the_upper_profile_leaves_the_d_region_to_wait(scenario_file, save, upper):
    save(ABRUPT)
    density = build(
        jx.load_scenario(scenario_file(WAIT, f"{WAIT}\n{upper}"))
    ).guide.ionosphere.electron_density
    heights = np.array([60.0, 75, 85])
    np.testing.assert_allclose(density(heights), jx.WaitProfile(85, 0.5)(heights), rtol=0.03)
    np.testing.assert_allclose(density(320.0), 3e11 if upper == LAYERS else 3e9, rtol=1e-3)


@pytest.mark.parametrize(
    ("ionosphere", "top_km", "messages"),
    [
        (TABLE, 100, ["the table starts at 81 km"]),
        (f"{WAIT}\n{TABLE}\njoin_km = 110", 500, ["the table ends at 100 km"]),
        (f"h_prime_km = 74\nbeta_per_km = 0.3\n{TABLE}", 0, ["the join follows the thinner", "starts at 81"]),
        (WAIT, 500, ["grows without limit"]),
    ],
)
def test_warnings_about_the_profile(scenario_file, save, ionosphere, top_km, messages):
    save(ABRUPT)
    path = scenario_file(WAIT, ionosphere, DISTANCES, f"{DISTANCES}\naltitude_km = {top_km}")
    with pytest.warns(InputWarning) as caught:
        warn_of_profile(build(jx.load_scenario(path)))
    assert all(text in str(warning.message) for text, warning in zip(messages, caught, strict=True))


def test_a_table_that_starts_thin_needs_no_warning(scenario_file, save, recwarn):
    save(ABRUPT.replace("81,4,1e6", "50,0.1,1e8"))
    warn_of_profile(build(jx.load_scenario(scenario_file(WAIT, TABLE))))
    assert not recwarn.list


def test_written_back_in_another_folder_it_means_the_same(scenario_file, save, tmp_path):
    save(ABRUPT)
    scenario = jx.load_scenario(scenario_file(WAIT, f"{WAIT}\n{TABLE}\n{LAYERS}"))
    (tmp_path / "out").mkdir()
    text = to_toml(scenario, tmp_path / "out")
    assert "format_version = 2" in text
    assert '"../file.csv"' in text
    assert jx.load_scenario(save(text, "out/copy.toml")).model_dump() == scenario.model_dump()


def test_values_by_dotted_key(scenario_file):
    scenario = jx.load_scenario(scenario_file(WAIT, f"{WAIT}\n{LAYERS}"))
    changes = {"ionosphere.layers.1.scale_height_km": np.float32(60), "options.max_modes": np.int64(9)}
    changed = with_values(scenario, changes | {"source.power_w": None, "source.moment": 2})
    assert [value_at(changed, key) for key in changes] == [60, 9]
    assert build_source(changed) == jx.Dipole(moment=2)
    assert value_at(scenario, "ionosphere.layers.1.scale_height_km") == 40
    with pytest.raises(InputError, match="did you mean h_prime_km"):
        with_values(scenario, {"ionosphere.hprime": 80})
    with pytest.raises(InputError, match="between 300 and 60000"):
        with_values(scenario, {"frequency_hz": 10})


def test_traced_values_reach_the_waveguide(scenario_file):
    scenario = jx.load_scenario(scenario_file())

    def log_density(h_prime_km):
        guide = build_waveguide(with_values(scenario, {"ionosphere.h_prime_km": h_prime_km}, check=False))
        return jax.numpy.log(guide.ionosphere.electron_density(80.0))

    assert jax.jit(jax.grad(log_density))(85.0) == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dip_deg", "dip", "geomagnetic: unknown key 'dip': did you mean dip_deg"),
        ("dip_deg = -55", "", "geomagnetic: dip_deg is missing"),
        ("dip_deg = -55", "dip_deg = 100", "geomagnetic: dip_deg must be between -90 and 90"),
        ("dip_deg = -55", "dip_deg = nan", "geomagnetic.dip_deg must be a finite number"),
        ("dip_deg = -55", "dip_deg = true", "geomagnetic.dip_deg must be a number"),
        ("dip_deg = -55", "dip_deg = 55,5", "not valid TOML.*dip_deg = 55,5"),
        ("19800", "19.8", "frequency_hz: a frequency must be between 300 and 60000, not 19.8"),
        ("19800", "[1e3, 1e3]", "frequency_hz holds a value twice"),
        ("frequency_hz = 19800", "", "frequency_hz is missing"),
        ("19800", "19800\nformat_version = 3", "format_version must be 1 or 2"),
        ("19800", "19800\ntime = 2010-03-20T16:30:00Z", "time needs the source's place"),
        ("19800", "19800\noptions = { tolerance = 5 }", "options: tolerance must be between"),
        ("19800", '19800\noptions = { tolerance = "fine" }', "options: tolerance cannot be 'fine'"),
        ("power_w = 1e3", "", "source: a dipole needs either moment or power_w"),
        ("beta_per_km = 0.5", "", "must be given together"),
        (WAIT, "", "ionosphere: give h_prime_km and beta_per_km, a table or layers"),
        (WAIT, TABLE, "ionosphere.table: no such file"),
        (WAIT, f'{WAIT}\ndensity_unit = "m-3"', "density_unit needs a table file"),
        (WAIT, LAYERS.replace("2e9", "-2e9"), "peak_density_m3 must be zero or positive"),
        ("step = 100", "step = 0", "receivers.distance_km: a step of 0 never leads"),
        ("step = 100", "step = 1e-9", "the limit is 5,000,000"),
        (
            "step = 100 }",
            "step = 0.01 }\naltitude_km = { start = 0, stop = 500, step = 1 }",
            "501 × 50,001 points",
        ),
        (DISTANCES, f"{DISTANCES}\naltitude_km = 5e5", "receivers: altitude_km must be between 0 and 1000"),
        (DISTANCES, f"{DISTANCES}\nalong_km = 5", "give exactly one of"),
        (DISTANCES, f'{DISTANCES}\ncomponents = "east-north-up"', "by latitude and longitude"),
    ],
)
def test_faults_are_named(scenario_file, old, new, message):
    with pytest.raises(InputError, match=message):
        build(jx.load_scenario(scenario_file(old, new)))
