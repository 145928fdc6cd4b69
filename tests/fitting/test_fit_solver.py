"""Fits through the real solver. All data are synthetic."""

import json
from pathlib import Path

import numpy as np
import pytest

import jaxiono as jx
from jaxiono.cli import main


def test_a_night_pass_made_by_another_program(tmp_path):
    scenario = Path(__file__).parent / "data/fit.toml"
    assert main(["fit", str(scenario), "--out", str(tmp_path), "--no-figures"]) == 0
    report = json.loads((tmp_path / "fit.json").read_text())
    assert report["reduced_chi2"] < 1.25 and report["rivals"] == []
    # That program's truth, and the sigmas of its Fisher matrix.
    for name, truth, sigma in (("h_prime_km", 86.3, 0.01), ("beta_per_km", 0.57, 0.0023)):
        assert report["parameters"][name]["value"] == pytest.approx(truth, abs=3 * sigma)
        assert report["parameters"][name]["sigma"] == pytest.approx(sigma, rel=0.15)


def test_a_pass_over_the_transmitter():
    def guide(h_prime_km):
        density = jx.JoinedProfile(jx.WaitProfile(h_prime_km, 0.4), jx.TableProfile([0, 500], [1e11, 1e11]))
        return jx.Waveguide(
            jx.Ionosphere(density), jx.GeomagneticField(50e3, 75.0, 30.0), jx.Ground(4.0, 81.0)
        )

    source, options = jx.Dipole(kind="electric", power_w=1e6), jx.Options(tolerance=1e-2)
    along_km = np.linspace(-200, 200, 21)
    where = {"distance_km": np.abs(along_km), "altitude_km": 150.0, "bearing_deg": 180.0 * (along_km < 0)}
    level_db = jx.fields(guide(72.0), source, 3e3, **where, method="spectral", options=options).magnetic_db
    data = jx.Observations(quantity="B", frequency_hz=3e3, amplitude_db=level_db, sigma_db=0.2, **where)
    with pytest.warns(jx.ValidityWarning, match="seem too large"):
        result = jx.fit(
            guide(73.5), source, data, {"h_prime_km": (65, 80)}, method="spectral", options=options, samples=0
        )
    assert result.values["h_prime_km"] == pytest.approx(72.0, abs=0.03)
    assert result.sigmas["h_prime_km"] < 0.3
