"""Random paths on the real Earth: how many fail.

    python experiments/real_soak.py [--paths 5000] [--seed 0]

Every transmitter in the table takes its turn, with 50 receivers on one random day from 2005 to 2024. Each has
its own time, bearing and distance, from 300 to 8000 km. Every other 50 are in orbit, from 300 to 900 km up.
"""

import argparse
import warnings

import numpy as np
from real_cases import SOURCE

import jaxiono as jx
from jaxiono.places.geodesy import destinations
from jaxiono.places.transmitters import CALL_SIGNS

_A_DAY = 50


def one_day(seed: int, number: int) -> tuple[jx.Transmitter, jx.Positions]:
    random = np.random.default_rng([seed, number])
    transmitter = jx.Transmitter.named(list(CALL_SIGNS)[number % len(CALL_SIGNS)])
    day = np.datetime64("2005-01-01T00:00") + 1440 * random.integers(7300)
    place = destinations(transmitter, random.uniform(0, 360, _A_DAY), random.uniform(300, 8000, _A_DAY))[:2]
    altitude_km = random.uniform(300, 900, _A_DAY) * (number % 2)
    return transmitter, jx.Positions(*place, altitude_km, day + random.integers(1440, size=_A_DAY))


def solved(seed: int, number: int) -> np.ndarray:
    """Whether each receiver is in orbit, has failed, and is trusted."""
    transmitter, receivers = one_day(seed, number)
    paths = jx.locate(transmitter, receivers=receivers, uniform=False).along_paths()
    field = paths.fields(SOURCE, transmitter.frequency_hz)
    failed = ~np.isfinite(field.magnetic_db)
    if failed.any():
        print(f"day {number}, {transmitter.call_sign}, receivers {np.flatnonzero(failed)}: {field.status}")
    return np.array([receivers.altitude_km > 0, failed, field.trusted])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jx.ValidityWarning)
    in_orbit, failed, trusted = np.hstack(
        [solved(arguments.seed, n) for n in range(arguments.paths // _A_DAY)]
    )
    for label, some in ("on the ground", ~in_orbit), ("in orbit", in_orbit):
        print(f"{label}: {failed[some].sum()} of {some.sum()} failed; {trusted[some].mean():.1%} are trusted")


if __name__ == "__main__":
    main()
