"""The fast sweep beside the adaptive integrator, on random synthetic media.

    python experiments/two_integrators.py [--media 300] [--seed 0] [--list 10]

The media have an E region, a valley and an F region. A third have a sporadic E layer, a third a low dip,
and a third ions. The fast sweep runs at its defaults. The adaptive integrator is held to a hundredth of that
tolerance, so it starts higher. Each gives the field of plane waves from below, and the reflection matrix.
"""

import argparse
import time
from typing import Any, NamedTuple

import diffrax
import numpy as np

import jaxiono as jx

ALTITUDE_KM, SINES = np.array([70.0, 90, 100, 120, 200, 500]), np.array([0.3, 0.7, 0.9, 0.98])
FAST = jx.Options()
TIGHT = jx.Adaptive(diffrax.Tsit5(), diffrax.PIDController(rtol=1e-8, atol=1e-8))
ADAPTIVE = jx.Options(integrator=TIGHT, tolerance=1e-5, max_steps=4096)
# A wave that has lost more than this on its way up is not compared.
WEAKEST_DB = -80


class Medium(NamedTuple):
    guide: jx.Waveguide
    frequency_hz: float
    dip_deg: float
    sporadic: bool
    ions: bool


def random_medium(random: np.random.Generator) -> Medium:
    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    night, (sporadic, low_dip, ions) = random.random() < 0.5, (random.random(3) < 1 / 3).tolist()
    lower = jx.WaitProfile(*random.uniform(*[[(68, 0.25), (78, 0.5)], [(80, 0.3), (89, 0.8)]][night]))
    layers = [
        jx.ChapmanProfile(between(1e9, 8e9) if night else between(3e10, 2e11), 108, random.uniform(8, 30)),
        jx.ChapmanProfile(between(1e11, 1.5e12), random.uniform(260, 380), random.uniform(45, 70)),
        jx.ChapmanProfile(sporadic * between(1e10, 3e11) + 1, random.uniform(95, 120), between(0.5, 3)),
    ]
    dip_deg = random.choice([-1, 1]) * (random.uniform(8, 20) if low_dip else random.uniform(20, 85))
    protons = ions * random.uniform(0, 0.3)
    species = [jx.Ion(16, ions - protons), jx.Ion(1, protons)]
    guide = jx.Waveguide(
        jx.Ionosphere(jx.JoinedProfile(lower, jx.SummedProfile(layers)), ions=species),
        jx.GeomagneticField(random.uniform(28_000, 58_000), dip_deg, random.uniform(0, 360)),
        jx.Ground(4, 81),
    )
    return Medium(
        guide,
        between(300, 30e3) if random.random() < 0.5 else random.uniform(10e3, 30e3),
        dip_deg,
        sporadic,
        ions,
    )


def solved(medium: Medium, options: jx.Options) -> tuple[Any, Any, float]:
    start = time.process_time()
    through = jx.transmission(medium.guide, medium.frequency_hz, SINES, ALTITUDE_KM, options=options)
    magnetic, seconds = np.asarray(through.magnetic), time.process_time() - start
    reflection = jx.reflection_matrix(
        medium.guide, medium.frequency_hz, SINES, 0 * ALTITUDE_KM, options=options
    )
    return magnetic * 299_792_458.0, np.asarray(reflection[0]), seconds


def differences(medium: Medium) -> np.ndarray:
    """The worst in R, and in B at each height, and the two times. Aloft, one phase is allowed for."""
    (field, reflection, seconds), (true, true_reflection, slow) = (
        solved(medium, x) for x in (FAST, ADAPTIVE)
    )
    turn = (
        np.angle((true * field.conj()).sum((-2, -1), keepdims=True))
        * (ALTITUDE_KM > 150)[:, None, None, None]
    )
    size = np.linalg.norm(true, axis=(-2, -1))
    error = np.linalg.norm(field * np.exp(1j * turn) - true, axis=(-2, -1)) / (size + 1e-300)
    error = np.where(size > 10 ** (WEAKEST_DB / 20), error, 0).max(-1)
    return np.r_[np.abs(reflection - true_reflection).max(), error, seconds, slow]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in ("media", 300), ("seed", 0), ("list", 10):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    jx.enable_compile_cache()
    media = [random_medium(np.random.default_rng([arguments.seed, n])) for n in range(arguments.media)]
    table = np.full((len(media), len(ALTITUDE_KM) + 3), np.nan)
    for number, medium in enumerate(media):
        try:
            table[number] = differences(medium)
        except jx.SolverError as error:
            print(f"medium {number} was refused: {error}")

    def row(label: str, values: np.ndarray) -> None:
        print(f"{label:44}" + "".join(f"{100 * value:8.2f}" for value in values))

    errors, done = table[:, :-2], np.isfinite(table[:, 0])
    print(f"{'per cent':44}{'R':>8}" + "".join(f"{km:5.0f} km" for km in ALTITUDE_KM))
    for label, share in ("median", 50), ("95th percentile", 95), ("worst", 100):
        row(label, np.percentile(errors[done], share, axis=0))
    for number in np.argsort(-np.nan_to_num(errors.max(1), nan=np.inf))[: arguments.list]:
        _, hz, dip_deg, sporadic, ions = media[number]
        row(
            f"{number}: {hz:.0f} Hz, dip {dip_deg:.0f}°{', sporadic E' * sporadic}{', ions' * ions}",
            errors[number],
        )
    fast, slow = np.median(table[done, -2:], 0)
    print(f"{np.sum(errors[done].max(1) > 0.01)} of {done.sum()} media are over 1% apart somewhere")
    print(f"median time: {1e3 * fast:.1f} ms and {1e3 * slow:.0f} ms")


if __name__ == "__main__":
    main()
