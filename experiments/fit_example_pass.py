"""Makes the synthetic pass that the example `fit-pass` fits.

    python experiments/fit_example_pass.py > jaxiono/examples/fit-pass.csv

Each point is solved at its own bearing, so the data do not share the fit's interpolation between bearings.
"""

import tomllib

import numpy as np

import jaxiono as jx
from jaxiono.examples import files_of
from jaxiono.formats.section import validated
from jaxiono.problems.problem import build
from jaxiono.scenarios.editing import with_values
from jaxiono.scenarios.schema import Scenario

H_PRIME_KM, BETA_PER_KM, GAIN_DB, NOISE_DB = 84.2, 0.62, -1.5, 1.0


def main() -> None:
    track = jx.circular_orbit(
        time="2010-01-15T02:30:00Z",
        latitude_deg=54,
        longitude_deg=-31,
        altitude_km=660,
        inclination_deg=56,
        duration_s=300,
        points=101,
    )
    scenario = validated(Scenario, tomllib.loads(files_of("fit-pass")["fit-pass.toml"].decode()))
    truth = {"ionosphere.h_prime_km": H_PRIME_KM, "ionosphere.beta_per_km": BETA_PER_KM}
    problem = build(with_values(scenario, truth), track)
    field = jx.fields(problem.guide, problem.source, problem.frequency_hz[0], *problem.routes.receivers)
    level_db = np.asarray(field.magnetic_db) + np.random.default_rng(0).normal(GAIN_DB, NOISE_DB, 101)
    print(
        f"# Synthetic: h' = {H_PRIME_KM} km, beta = {BETA_PER_KM}/km, gain {GAIN_DB} dB, noise {NOISE_DB} dB."
    )
    print("time,latitude_deg,longitude_deg,altitude_km,quantity,amplitude_db,sigma_db")
    times = np.datetime_as_string(track.time, "s", "UTC")
    for time, north, east, level in zip(
        times, track.latitude_deg, track.longitude_deg, level_db, strict=True
    ):
        print(f"{time},{north:.4f},{east:.4f},660,B,{level:.2f},{NOISE_DB}")


if __name__ == "__main__":
    main()
