"""The error bars on the real Earth, against the solver driven to convergence.

    python experiments/real_errors.py [--cases 300] [--seed 1]

Each case is solved with the default options and all its receivers together. Some of those are solved again,
each on a geodesic of its own, with segments a fifth as long, every mode to 700 dB/1000 km and a tenth of the
tolerance. The bars were fitted on seed 0.
"""

import argparse
import dataclasses
import warnings

import numpy as np
from real_cases import REGIONS, SOURCE, random_start

import jaxiono as jx

KINDS = (
    "path",
    "pass",
    "path",
    "row in orbit",
    "path",
    "ground map",
    "path",
    "pass",
    "path",
    "map in orbit",
    "path",
)
CONVERGED = jx.Options(max_attenuation_db_per_1000km=700, tolerance=1e-4, max_modes=60)
_CHECKED = 3


@dataclasses.dataclass
class Case:
    """`checked` indexes the flattened receivers."""

    kind: str
    region: str
    together: jx.Setting
    alone: jx.Setting
    checked: np.ndarray


def random_case(seed: int, number: int) -> Case:
    random = np.random.default_rng([seed, number])
    kind, region = KINDS[number % len(KINDS)], REGIONS[number % len(REGIONS)]
    start = random_start(random, region)
    transmitter, altitude_km = (
        start.transmitter,
        random.uniform(400, 800) * ("orbit" in kind or kind == "pass"),
    )
    north, east = map(float, start.along(start.distance_km))
    if kind == "path":
        line_km = np.linspace(700, start.distance_km, 40)
        setting = jx.locate(transmitter, start.time, jx.Positions(*start.along(line_km)), uniform=False)
        return Case(kind, region, setting, setting, np.arange(len(line_km)))
    if kind == "pass":
        track = jx.circular_orbit(north, east, altitude_km, start.time, duration_s=200, points=_CHECKED)
        setting = jx.locate(transmitter, receivers=track, uniform=False)
        return Case(kind, region, setting, setting, np.arange(_CHECKED))
    place = start.along(np.linspace(0.6, 1, 40) * start.distance_km)
    if "map" in kind:
        place = np.clip(north + np.linspace(-1.5, 1.5, 8), -89, 89)[:, None], east + np.linspace(-2, 2, 8)
    receivers = jx.Positions(*place, altitude_km)
    checked = random.choice(np.prod(receivers.shape), _CHECKED, replace=False)
    # Receivers at different times share no geodesic.
    times = start.time + np.arange(_CHECKED) * np.timedelta64(1, "ms")
    few = jx.Positions(
        *(values.ravel()[checked] for values in np.broadcast_arrays(*place)), altitude_km, times
    )
    together, alone = (jx.locate(transmitter, start.time, each, uniform=False) for each in (receivers, few))
    return Case(kind, region, together, alone, checked)


def _levels_db(field: jx.Fields) -> np.ndarray:
    return np.stack([np.ravel(field.electric_db), np.ravel(field.magnetic_db)])


def converged_db(case: Case) -> np.ndarray:
    paths = case.alone.along_paths(tolerance_db=0.01)
    return _levels_db(paths.fields(SOURCE, case.alone.values["frequency_hz"], options=CONVERGED))


def compared(case: Case, exact_db: np.ndarray) -> np.ndarray:
    """For each checked receiver: the larger of the errors in E and B, the bar, and whether it is trusted."""
    field = case.together.along_paths().fields(SOURCE, case.together.values["frequency_hz"])
    error_db = np.abs(_levels_db(field)[:, case.checked] - exact_db).max(0)
    return np.array([error_db, np.ravel(field.error_db)[case.checked], np.ravel(field.trusted)[case.checked]])


def report(label: str, results: list[np.ndarray]) -> None:
    error_db, bar_db, trusted = np.hstack(results)
    error_db, bar_db = error_db[trusted > 0], bar_db[trusted > 0]
    print(
        f"{label}: {len(results)} cases, {len(trusted)} levels, {trusted.mean():.1%} trusted. Of those, "
        f"{np.mean(error_db <= bar_db):.1%} are within their bars, of median {np.median(bar_db):.2f} dB. "
        f"The error is {np.sqrt(np.mean(error_db**2)):.3f} dB RMS, and {error_db.max():.2f} dB at worst"
    )


def report_all(results: list[tuple[str, str, np.ndarray]]) -> None:
    for column, names in (0, KINDS), (1, REGIONS):
        for name in dict.fromkeys(names):
            report(name, [row[2] for row in results if row[column] == name])
    report("all", [row[2] for row in results])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jx.ValidityWarning)
    cases = (random_case(arguments.seed, number) for number in range(arguments.cases))
    report_all([(case.kind, case.region, compared(case, converged_db(case))) for case in cases])


if __name__ == "__main__":
    main()
