"""Fits where the medium changes on the way, on the toy waveguide. All data are synthetic."""

import json

import numpy as np
import pytest
from toy_guide import DISTANCE_KM, FREQUENCY_HZ, SOURCE, guide, level_db, levels, solve

import jaxiono as jx
from jaxiono.cli import main
from jaxiono.places.geodesy import destinations
from jaxiono.scenarios.editing import with_values

pytestmark = [pytest.mark.usefixtures("toy"), pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")]
NIGHT = "2010-03-20T16:30:00Z"


def over_a_coast(near_km, far_km):
    guides = [guide(jx.WaitProfile(near_km, 0.5)), guide(jx.WaitProfile(far_km, 0.5), 1e-3)]
    return jx.SegmentedWaveguide(guides, [0, 1500])


def test_a_name_that_every_segment_has_is_one_unknown():
    result = jx.fit(
        over_a_coast(83.7, 70),
        SOURCE,
        levels(over_a_coast(84, 84), None),
        {"h_prime_km": (80, 88)},
        samples=0,
    )
    fitted = [float(each.ionosphere.electron_density.h_prime_km) for each in result.guide.guides]
    assert fitted == pytest.approx([84, 84], abs=1e-3) and result.values["h_prime_km"] == fitted[0]


def test_a_patch_is_found_again_with_honest_errors():
    ends = destinations(jx.Transmitter.named("NWC"), np.full(61, 270.0), DISTANCE_KM)
    receivers = jx.Positions(ends.latitude_deg, ends.longitude_deg)
    setting = jx.locate("NWC", NIGHT, receivers, upper_regions=False, uniform=False)
    change_km = np.array([0, 0, -2.0, -0.5, 0])
    knots = jx.PathKnots(np.arange(1000, 3001, 500), change_km)
    truth = setting.along_paths(path_knots=knots).fields(SOURCE, FREQUENCY_HZ).electric[:, 2]
    quiet = setting.along_paths(path_knots=jx.PathKnots(knots.distance_km))
    pulls = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        readings = {
            "amplitude_db": random.normal(level_db(truth), 0.03),
            "phase_deg": random.normal(np.angle(truth, deg=True), 0.2),
        }
        data = jx.Observations(
            quantity="E_up", frequency_hz=FREQUENCY_HZ, sigma_db=0.03, sigma_deg=0.2, **readings
        )
        result = jx.fit(quiet, SOURCE, data, {"h_prime_change_km": knots.smoothness_prior(3.0, 300)})
        pulls.append((result.vector - change_km) / result.sigmas["h_prime_change_km"])
    assert result.sigmas["h_prime_change_km"].max() < 0.3 and 0.6 < np.sqrt(np.mean(np.square(pulls))) < 1.4
    np.testing.assert_allclose(
        level_db(result.guide.fields(SOURCE, FREQUENCY_HZ).electric[:, 2]), result.amplitude_db
    )
    with pytest.raises(ValueError, match="61 receivers, but there are 2 rows"):
        jx.fit(quiet, SOURCE, jx.Observations(quantity=["E", "B"]), {"h_prime_change_km": (-1, 1)})


def test_the_solvers_error_is_added_to_the_sigmas():
    phasor = np.asarray(solve(guide(), SOURCE, FREQUENCY_HZ, DISTANCE_KM, 400.0).electric[:, 2])
    readings = {"amplitude_db": level_db(phasor), "phase_deg": np.angle(phasor, deg=True)}
    data = jx.Observations(
        quantity="E_up", distance_km=DISTANCE_KM, altitude_km=400, sigma_db=0.1, sigma_deg=30, **readings
    )
    plain, wider = (
        jx.fit(
            guide(),
            SOURCE,
            data,
            {"h_prime_km": (78, 82)},
            frequency_hz=FREQUENCY_HZ,
            samples=0,
            add_solver_error=add,
        )
        for add in (False, True)
    )
    np.testing.assert_allclose(wider.observations.sigma_deg, 50)
    np.testing.assert_allclose(wider.observations.sigma_db, np.hypot(0.1, 20 * np.log10(1.04)))
    assert wider.sigmas["h_prime_km"] > 1.6 * plain.sigmas["h_prime_km"]


def test_the_command_fits_the_whole_path_a_segment_and_knots(tmp_path):
    (tmp_path / "fit.toml").write_text(
        f'time = {NIGHT}\nmethod = "modes"\nsource = {{ call_sign = "NWC" }}\n'
        "ionosphere = { upper_regions = false, h_prime_km = 85, beta_per_km = 0.42 }\n"
        "receivers = { bearing_deg = 270, distance_km = { start = 1000, stop = 4000, step = 50 } }\n"
        '[[segments]]\nstart_km = 800\nground = "dry"\n'
        "[[segments]]\nstart_km = 3000\nionosphere = { beta_per_km = 0.5 }\n"
        '[fit]\nobservations = "line.csv"\nsigma_db = 0.01\nsamples = 0\n'
        "path_knots = { distance_km = [1500, 2000] }\n"
        "[fit.bounds]\nh_prime_km = [80, 90]\nbeta_per_km = [0.3, 0.6]\nsegments.1.beta_per_km = [0.3, 0.6]\n"
    )
    truth = {
        "ionosphere.h_prime_km": 85.2,
        "ionosphere.beta_per_km": 0.4,
        "segments.1.ionosphere.beta_per_km": 0.47,
    }
    truth["ionosphere.path_knots"] = {"distance_km": [1500, 2000], "h_prime_change_km": [-1, 0.3]}
    level = jx.run(with_values(jx.load_scenario(tmp_path / "fit.toml"), truth))["electric_db"].values.ravel()
    rows = "".join(f"{km},270,0,E,{db}\n" for km, db in zip(DISTANCE_KM, level, strict=True))
    (tmp_path / "line.csv").write_text(f"distance_km,bearing_deg,altitude_km,quantity,amplitude_db\n{rows}")
    assert main(["fit", str(tmp_path / "fit.toml"), "--out", str(tmp_path / "out"), "--no-figures"]) == 0
    parameters = json.loads((tmp_path / "out/fit.json").read_text())["parameters"]
    assert list(parameters) == ["h_prime_km", "beta_per_km", "segments.1.beta_per_km", "h_prime_change_km"]
    np.testing.assert_allclose(
        np.hstack([x["value"] for x in parameters.values()]), [85.2, 0.4, 0.47, -1, 0.3], atol=2e-3
    )
    again = jx.run(jx.load_scenario(tmp_path / "out/fitted.toml"))
    np.testing.assert_allclose(again["electric_db"].values.ravel(), level, atol=2e-3)
