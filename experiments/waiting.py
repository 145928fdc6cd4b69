"""How long a user waits: for the compiler, and for derivatives.

    python experiments/waiting.py [--baseline PATH/TO/ANOTHER/CHECKOUT]

With a baseline, both versions run at the same time, on a core each. Times are CPU seconds, or on
an accelerator the wall's.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from gpu_programs import UPPER, night_guide

import jaxiono as jx

ANTENNA, FREQUENCY_HZ = jx.Dipole(power_w=1e3), 19_800
DISTANCE_KM, ALTITUDE_KM = np.linspace(500, 5000, 251), np.array([[0.0], [500.0]])


def seconds(function: Callable[..., Any], *arguments: Any) -> float:
    clock = time.process_time if jax.default_backend() == "cpu" else time.perf_counter
    start = clock()
    jax.block_until_ready(function(*arguments))
    return clock() - start


def least(*calls: tuple[Any, ...]) -> np.ndarray:
    return np.min([[seconds(*call) for call in calls] for _ in range(12)], axis=0)


def with_density(density: Any) -> jx.Waveguide:
    guide = night_guide(85.0)
    return jx.Waveguide(jx.Ionosphere(density), guide.geomagnetic, guide.ground)


def overhead_map() -> Any:
    along, left = np.meshgrid(*2 * [np.linspace(-500, 500, 201)])
    points = np.hypot(along, left), 500.0, np.degrees(np.arctan2(-left, along))
    return jx.fields(night_guide(85.0), ANTENNA, FREQUENCY_HZ, *points, method="spectral")


def measure() -> dict[str, float]:
    first = night_guide(85.0), ANTENNA, FREQUENCY_HZ, DISTANCE_KM, ALTITUDE_KM
    figures = {"first call of fields, s": seconds(jx.fields, *first)}
    longer = jx.TableProfile(np.linspace(0, 600, 61), UPPER(np.linspace(0, 600, 61)))
    other = with_density(jx.JoinedProfile(jx.WaitProfile(85, 0.5), longer)), ANTENNA, FREQUENCY_HZ
    points = DISTANCE_KM[:100], np.array([[0.0], [200.0], [400.0]])
    figures["next call, with other receivers and table rows, s"] = seconds(jx.fields, *other, *points)
    for label in "the first calls again, ms", "and after a hundred, ms":
        figures[label] = 1e3 * least((jx.fields, *first))[0]
        for _ in range(60):
            jx.fields(*first)

    base = night_guide(85.0).ionosphere.electron_density

    def levels(log_ratio: Any, distance_km: np.ndarray, altitude_km: Any) -> Any:
        guide = with_density(jx.KnotProfile(base, np.linspace(60, 110, len(log_ratio)), log_ratio))
        return jx.fields(guide, ANTENNA, FREQUENCY_HZ, distance_km, altitude_km).magnetic_db

    def mean(log_ratio: Any) -> Any:
        return levels(log_ratio, DISTANCE_KM, ALTITUDE_KM).mean()

    knots, programs = jnp.zeros(100), []
    for label, function in ("value", mean), ("value and gradient", jax.value_and_grad(mean)):
        figures[f"compiling the {label}, s"] = seconds(
            lambda f=function: programs.append(jax.jit(f).lower(knots).compile())
        )
    value, both = least(*((program, knots) for program in programs))
    figures |= {
        "a solve, ms": 1e3 * value,
        "a gradient in 100 knots, ms": 1e3 * both,
        "the same, in solves": both / value,
    }

    def of_two(changes: Any) -> Any:
        guide = night_guide(85 + changes[0], 0.5 + changes[1])
        return jx.fields(guide, ANTENNA, FREQUENCY_HZ, DISTANCE_KM, ALTITUDE_KM).magnetic_db.mean()

    value, both = least((jax.jit(of_two), knots[:2]), (jax.jit(jax.value_and_grad(of_two)), knots[:2]))
    figures["a gradient in h′ and β, in solves"] = both / value

    def along_a_pass(log_ratio: Any) -> Any:
        return levels(log_ratio, np.linspace(1000, 4000, 150), 500.0)

    value, exact = least((jax.jit(along_a_pass), knots[:24]), (jax.jit(jax.jacfwd(along_a_pass)), knots[:24]))
    figures["a Jacobian of 150 levels in 24 knots, times faster than 25 solves"] = 25 * value / exact
    return figures | {"a map of 201 × 201 points, s": min(seconds(overhead_map) for _ in range(3))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="a checkout of another version")
    parser.add_argument("--core", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.core is not None:
        if hasattr(os, "sched_setaffinity"):
            cores = sorted(os.sched_getaffinity(0))
            os.sched_setaffinity(0, [cores[arguments.core % len(cores)]])
        warnings.simplefilter("ignore", jx.ValidityWarning)
        jax.config.update("jax_enable_compilation_cache", False)
        print(json.dumps(measure()))
        return
    environments = [
        os.environ,
        *([os.environ | {"PYTHONPATH": arguments.baseline}] if arguments.baseline else []),
    ]
    runs = [
        subprocess.Popen(
            [sys.executable, __file__, "--core", str(core)], env=environment, stdout=subprocess.PIPE
        )
        for core, environment in enumerate(environments)
    ]
    now, *baselines = (json.loads(run.communicate()[0]) for run in runs)
    for name, value in now.items():
        beside = "".join(f", against {then[name]:.5g}: {value / then[name]:.2f}" for then in baselines)
        print(f"{name}: {value:.5g}{beside}")


if __name__ == "__main__":
    main()
