"""A disturbed patch on a real path, found again from synthetic readings.

    python experiments/fit_patch.py [--draws 20]

Stations lie every 100 km along NWC's path across Australia by night. The truth is a Gaussian dip in h′, on
segments half as long as the fit's, so the fit's knots can only approximate it. Each draw has new noise.
"""

import argparse
import warnings

import equinox as eqx
import jax.numpy as jnp
import numpy as np

import jaxiono as jx
from jaxiono.places.geodesy import destinations

NWC, TIME, BEARING_DEG = jx.Transmitter.named("NWC"), "2010-03-20T16:30Z", 118.0
STATIONS_KM, KNOTS_KM = np.arange(800.0, 3801, 100), np.arange(1000.0, 3001, 250)
H_PRIME_KM, BETA_PER_KM, SIGMA_DB, SIGMA_DEG = 86.0, 0.45, 0.3, 2.0


def patch_km(distance_km: np.ndarray) -> jnp.ndarray:
    return -3.0 * jnp.exp(-(((distance_km - 1900) / 300) ** 2) / 2)


class DRegion(eqx.Module):
    h_prime_km: float
    disturbed: bool

    def __call__(self, point: jx.PathPoint) -> jx.WaitProfile:
        return jx.WaitProfile(self.h_prime_km + self.disturbed * patch_km(point.distance_km), BETA_PER_KM)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    draws = parser.parse_args().draws
    warnings.simplefilter("ignore", jx.ValidityWarning)
    north, east, _ = destinations(NWC, BEARING_DEG, STATIONS_KM)
    setting = jx.locate(NWC, TIME, jx.Positions(north, east), upper_regions=False, uniform=False)
    disturbed = setting.along_paths(d_region=DRegion(H_PRIME_KM, True), tolerance_db=0.05)
    truth = np.asarray(disturbed.fields(NWC.dipole, NWC.frequency_hz).electric[:, 2])
    knots = jx.PathKnots(KNOTS_KM)
    quiet = setting.along_paths(d_region=DRegion(H_PRIME_KM - 0.3, False), path_knots=knots)
    unknowns = {"h_prime_km": jx.Unknown(sigma=1.0), "h_prime_change_km": knots.smoothness_prior(2.0, 400.0)}

    results = []
    for random in map(np.random.default_rng, range(draws)):
        readings = jx.Observations(
            quantity="E_up",
            amplitude_db=random.normal(20 * np.log10(np.abs(truth) / np.sqrt(2) / 1e-6), SIGMA_DB),
            phase_deg=random.normal(np.angle(truth, deg=True), SIGMA_DEG),
            sigma_db=SIGMA_DB,
            sigma_deg=SIGMA_DEG,
        )
        results.append(
            jx.fit(quiet, NWC.dipole, readings, unknowns, frequency_hz=NWC.frequency_hz, samples=0)
        )
    wanted = np.r_[H_PRIME_KM, patch_km(KNOTS_KM)]
    found = np.array([result.vector for result in results])
    sigmas = np.array([np.sqrt(np.diag(result.covariance)) for result in results])
    print("unknown            truth    mean   sigma  scatter")
    names = ["h′ of the path", *(f"change at {km:.0f}" for km in KNOTS_KM)]
    for row in zip(names, wanted, found.mean(0), sigmas.mean(0), found.std(0, ddof=1), strict=True):
        print("{:<16} {:7.2f} {:7.2f} {:7.2f} {:8.2f}".format(*row))
    pulls = (found - wanted) / sigmas
    print(
        f"truth within the 95% interval: {np.mean(np.abs(pulls) < 1.96):.0%}; "
        f"RMS error {np.sqrt(np.mean(pulls**2)):.2f} sigmas"
    )
    print(f"mean reduced χ²: {np.mean([result.reduced_chi2 for result in results]):.2f}")


if __name__ == "__main__":
    main()
