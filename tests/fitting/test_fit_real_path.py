"""The real solver on a real path, in each use that other tests make of the toy. All data are synthetic."""

import dataclasses

import equinox as eqx
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import jaxiono as jx
from jaxiono.formats.records.record import Record

pytestmark = pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")

TIME, HZ, SOURCE = "2024-05-14T15:30:00Z", 9e3, jx.Dipole(power_w=1e3)
SENDER = jx.Transmitter(44.6, -67.3, HZ, 1e3)
DISTANCE_KM = np.linspace(700, 2000, 14)
MEDIUM = {"ground": "sea", "ionosphere": {"upper_regions": False}}
SCENARIO = f"""
time = {TIME}
frequency_hz = {HZ}
method = "modes"
ground = "sea"
source = {{ latitude_deg = 44.6, longitude_deg = -67.3, power_w = 1e3 }}
ionosphere = {{ h_prime_km = 72, beta_per_km = 0.35, upper_regions = false }}
receivers = {{ bearing_deg = 100, distance_km = {DISTANCE_KM.tolist()} }}
"""


class Even(eqx.Module):
    profile: jx.WaitProfile

    def __call__(self, point):
        return self.profile


@pytest.fixture(scope="module")
def paths():
    receivers = jx.along_bearing(SENDER, 100, DISTANCE_KM)
    setting = jx.locate(SENDER, TIME, receivers, ground="sea", upper_regions=False, uniform=False)
    return setting.along_paths(d_region=Even(jx.WaitProfile(74, 0.3)))


def solved(paths, h_prime_km, beta_per_km):
    return paths.with_d_region(Even(jx.WaitProfile(h_prime_km, beta_per_km))).fields(SOURCE, HZ)


def readings(paths, *wait):
    up = np.asarray(solved(paths, *wait).electric)[:, 2]
    return np.array([20 * np.log10(np.abs(up) / np.sqrt(2) / 1e-6), np.angle(up, deg=True)])


def test_a_run_a_sweep_and_a_figure_give_what_the_paths_give(paths, tmp_path):
    (tmp_path / "case.toml").write_text(SCENARIO)
    scenario, field = jx.load_scenario(tmp_path / "case.toml"), solved(paths, 72, 0.35)
    run = jx.run(scenario)
    swept = jx.sweep(scenario, tmp_path / "store", grid={"h_prime_km": [72.0, 75.0]}, progress=False)
    xr.testing.assert_allclose(run["mode_sine_real"], field.to_xarray()["mode_sine_real"], atol=1e-5)
    np.testing.assert_allclose(run["electric_db"].squeeze(), field.electric_db, atol=0.01)
    np.testing.assert_allclose(swept["electric_db"][0].squeeze(), run["electric_db"].squeeze(), atol=1e-5)
    np.testing.assert_allclose(
        swept["electric_db"][1].squeeze(), solved(paths, 75, 0.35).electric_db, atol=0.01
    )
    jx.plot.distance(field, ax := Figure().subplots())
    assert any(
        np.allclose(line.get_ydata(), field.electric_db) for line in ax.lines if len(line.get_ydata()) == 14
    )


def test_a_fit_of_levels_and_phases_finds_the_truth_with_the_sigmas_of_differences(paths):
    truth, sigmas = np.array([72.0, 0.35]), np.array([[0.1], [0.6]])
    level_db, phase_deg = readings(paths, *truth)
    data = jx.Observations(
        quantity="E_up", amplitude_db=level_db + 3, phase_deg=phase_deg, sigma_db=0.1, sigma_deg=0.6
    )
    bounds = {"h_prime_km": (68, 78), "beta_per_km": (0.25, 0.5), "gain_db": (-10, 10)}
    result = jx.fit(paths, SOURCE, data, bounds, frequency_hz=HZ, samples=0)

    steps = np.diag([0.05, 0.002])
    slopes = [(readings(paths, *truth + x) - readings(paths, *truth - x)) / (2 * x.sum()) for x in steps]
    jacobian = (np.array([*slopes, [[1] * 14, [0] * 14]]) / sigmas).reshape(3, -1)
    wanted = np.sqrt(np.diag(np.linalg.inv(jacobian @ jacobian.T)))
    np.testing.assert_allclose(np.sqrt(np.diag(result.covariance)), wanted, rtol=0.05)
    assert np.all(np.abs(result.vector - [*truth, 3]) < 0.1 * wanted)


def test_a_record_gives_its_flare(paths):
    shape = np.array([0, 0, 0, 0.5, 1, 0.7])
    level_db, lag_deg = np.transpose([readings(paths, 74 - 3 * x, 0.3 + 0.04 * x)[:, -1] for x in shape])
    times = np.datetime64(TIME[:-1], "us") + np.arange(6).astype("timedelta64[m]")
    end = jx.along_bearing(SENDER, 100, DISTANCE_KM[-1])
    record = Record(times, level_db, -np.unwrap(lag_deg, period=360), np.zeros(6, int))
    record = dataclasses.replace(
        record, latitude_deg=float(end.latitude_deg), longitude_deg=float(end.longitude_deg)
    )
    given = {"medium": MEDIUM, "d_region": Even(jx.WaitProfile(74, 0.3)), "sigma_db": 0.01, "sigma_deg": 0.05}
    fit = jx.fit_records(record, ("15:30", "15:32"), transmitters=[SENDER], **given)
    np.testing.assert_allclose(fit["h_prime_change_km"], -3 * shape, atol=0.2)
    np.testing.assert_allclose(fit["beta_change_per_km"], 0.04 * shape, atol=0.01)
