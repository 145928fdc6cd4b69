"""Makes the synthetic record of `jaxiono example fit-flare`, and compares its fit with the truth.

    python experiments/flare_example.py FOLDER

The truth is solved at every minute, with no table, on the finer segments of a run. Its quiet state is not the
model's, and its receiver drifts, so the errors have something to cover.
"""

import dataclasses
import sys
from pathlib import Path

import equinox as eqx
import numpy as np

import jaxiono as jx
from jaxiono.earth.d_region import DEFAULT_D_REGION, as_d_region
from jaxiono.places.times import seconds_since_1970

MINUTES = np.arange(91)
TIMES = np.datetime64("2024-05-14T15:30") + MINUTES.astype("timedelta64[m]")
RECEIVER = jx.Positions(38.7, -9.1, time=TIMES)  # Lisbon
QUIET_ERROR, FLARE = np.array([-1.0, 0.02]), np.array([-8.0, 0.09])  # h′ in km, and β in 1/km
NOISE_DB, NOISE_DEG, DRIFT_DEG_PER_H = 0.05, 0.6, 3.0


def flux_w_per_m2(minutes: np.ndarray) -> np.ndarray:
    """An M2 flare that peaks after half an hour, and has no effect before the twentieth minute."""
    since = np.maximum(minutes - 20, 0)
    shape = (1 - np.exp(-((since / 7) ** 4))) * np.exp(-since / 14)
    return 1e-6 + 2e-5 * shape / shape.max()


class Changed(eqx.Module):
    """The default D region with a change that follows the time. The path is sunlit throughout."""

    changes: np.ndarray

    def __call__(self, point: jx.PathPoint) -> jx.WaitProfile:
        quiet = as_d_region(DEFAULT_D_REGION)(point)
        minute = ((point.time_s - seconds_since_1970(TIMES[0])) / 60).round().astype(int)
        change = self.changes[minute]
        return jx.WaitProfile(quiet.h_prime_km + change[0], quiet.beta_per_km + change[1])


def write_files(folder: Path, changes: np.ndarray, flux: np.ndarray) -> None:
    field = jx.locate("NAA", receivers=RECEIVER, uniform=False).fields(d_region=Changed(changes))
    random = np.random.default_rng(1)
    error_db = NOISE_DB * random.standard_normal(len(TIMES))
    error_deg = NOISE_DEG * random.standard_normal(len(TIMES)) + DRIFT_DEG_PER_H * MINUTES / 60 + 40
    # A receiver writes a lead, in its own unit.
    written = 5 * np.conj(field.electric[:, 2]) * 10 ** (error_db / 20) * np.exp(1j * np.radians(error_deg))
    seconds = (TIMES - TIMES.astype("datetime64[D]")) / np.timedelta64(1, "s")
    (folder / "fit-flare-record.txt").write_text(
        "% UltraMSK's form, with synthetic numbers from jaxiono's solver: NAA at Lisbon\n"
        f"% Truth is the default D region {QUIET_ERROR[0]:+g} km and {QUIET_ERROR[1]:+g} /km when quiet, "
        f"and a further {FLARE[0]:+g} km and {FLARE[1]:+g} /km at the peak\n"
        "% Site: Lisbon (synthetic)\n% Date: 2024-05-14\n% Frequency: 24000 Hz\n% Output Format: Cartesian\n"
        + "".join(f"{t:.0f} {x.real:.4e} {x.imag:.4e}\n" for t, x in zip(seconds, written, strict=True))
    )
    rows = [
        f"{time.item():%Y %m %d %H%M} 60444 {second:.0f} {long**1.4 * 10:.2e} {long:.2e}\n"
        for time, second, long in list(zip(TIMES, seconds, flux, strict=True))[::2]
    ]
    heading = "# A synthetic flare in the form of a GOES list\n# YR MO DA HHMM Day Day Short Long\n"
    (folder / "fit-flare-xray.txt").write_text(heading + "".join(rows))


def main(folder: Path) -> None:
    flux = flux_w_per_m2(MINUTES)
    flare = np.log(flux / flux[0])[:, None] / np.log(flux.max() / flux[0]) * FLARE
    write_files(folder, QUIET_ERROR + flare, flux)
    record = jx.read_record(folder / "fit-flare-record.txt", call_sign="NAA")
    fit = jx.fit_records(
        dataclasses.replace(record, latitude_deg=38.7, longitude_deg=-9.1), ("15:30", "15:48")
    )
    for axis, (name, unit) in enumerate((("h_prime", "km"), ("beta", "per_km"))):
        miss = fit[f"{name}_change_{unit}"].values - flare[:, axis]
        for kind, error in (("", miss - QUIET_ERROR[axis]), ("change_", miss)):
            in_sigmas = np.abs(error) / fit[f"{name}_{kind}sigma_{unit}"].values
            print(
                f"{name}_{kind}{unit}: off by at most {np.abs(error).max():.3f}, or {in_sigmas.max():.1f} σ"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
