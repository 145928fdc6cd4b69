"""jaxiono's speed. Each part runs in a process of its own, on the default device, after compilation.

    python experiments/benchmark.py [PART ...] [--lwpc lwpc.bin] [--paths FOLDER] [--baseline CHECKOUT]

Rival timings take turns, and each is the least of its rounds, so that a ratio holds on a busy machine.
"""

import argparse
import functools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import lwpc_peer
import numpy as np
from jaxtyping import Array, Float

import jaxiono as jx
from jaxiono.medium.stacking import stack

ANTENNA = jx.Dipole(power_w=1e3)
AS_LWPC = jx.Options(max_attenuation_db_per_1000km=50)
GROUND = np.zeros(())
UPPER = jx.TableProfile([0, 110, 180, 350, 600], [4e9, 4e9, 3e9, 2.5e11, 5e10])
NIGHT_TABLE = Path(__file__).parents[1] / "tests/data/night.csv"


def timer(function: Callable[..., Any], *arguments: Any) -> Callable[[], float]:
    def seconds() -> float:
        start = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        return time.perf_counter() - start

    seconds()  # compiles
    return seconds


def fastest(*timers: Callable[[], float], rounds: int = 20) -> Float[np.ndarray, " timers"]:
    return np.min([[seconds() for seconds in timers] for _ in range(rounds)], axis=0)


def night_guide(density: Any = None) -> jx.Waveguide:
    """By night, near NWC."""
    altitude_km, table, collisions = np.loadtxt(NIGHT_TABLE, delimiter=",", skiprows=1).T
    ionosphere = jx.Ionosphere(
        density or jx.TableProfile(altitude_km, table), jx.TableProfile(altitude_km, collisions)
    )
    return jx.Waveguide(ionosphere, jx.GeomagneticField(52_000, -55, 0), jx.Ground(4, 81))


def vertical_field(row: Float[Array, " 9"], altitude_km: Any, upper: Any = None) -> tuple[Array, Array]:
    density = jx.WaitProfile(*row[1:3])
    ionosphere = jx.Ionosphere(jx.JoinedProfile(density, upper) if upper else density, jx.WaitCollisions())
    guide = jx.Waveguide(ionosphere, jx.GeomagneticField(*row[3:6]), jx.Ground(*row[6:8]), row[8])
    field = jx.fields(guide, ANTENNA, row[0], lwpc_peer.DISTANCE_KM, altitude_km, options=AS_LWPC)
    return field.electric[..., 2], field.status.ok


def as_rows(cases: list[lwpc_peer.Scenario]) -> Float[np.ndarray, "cases 9"]:
    return np.array([case[1:] for case in cases])


def race(
    cases: list[lwpc_peer.Scenario], timers: dict[str, Any], arguments: argparse.Namespace
) -> np.ndarray:
    """Prints the time of each for a scenario, beside LWPC's if it is at hand."""
    phasors, ok = jx.batch(vertical_field, as_rows(cases), GROUND)
    assert ok.all()
    timers = {"jx.batch": timer(jx.batch, vertical_field, as_rows(cases), GROUND)} | timers
    if arguments.lwpc:
        peer = arguments.lwpc, arguments.lwpc_data
        start_up = fastest(lambda: lwpc_peer.run(*peer, []).seconds)[0]
        timers["LWPC, less its start-up"] = lambda: lwpc_peer.run(*peer, cases).seconds - start_up
        gap = 20 * np.log10(np.abs(phasors) * 1e6 / np.sqrt(2)) - lwpc_peer.run(*peer, cases).amplitude_db
        far = lwpc_peer.DISTANCE_KM >= 1000
        print(f"beyond 1000 km, the median path is {np.median(np.abs(gap[:, far]).mean(1)):.2f} dB from LWPC")
    seconds = fastest(*timers.values(), rounds=40) / len(cases)
    for name, value in zip(timers, seconds, strict=True):
        ratio = f", {seconds[-1] / value:.1f} times LWPC's rate" if arguments.lwpc else ""
        print(f"{name}: {1e3 * value:.2f} ms a scenario{ratio}")
    return seconds


def scenarios(arguments: argparse.Namespace) -> None:
    cases = lwpc_peer.read_scenarios()
    rows, both = as_rows(cases), np.array([[0.0], [500.0]])
    hard = cases[0]._replace(frequency_hz=30e3, h_prime_km=95.0, beta_per_km=0.25)
    with_hard, under_vmap = (
        as_rows([hard, *cases[1:]]),
        jax.jit(jax.vmap(lambda row: vertical_field(row, GROUND))),
    )
    assert jx.batch(vertical_field, rows, both, UPPER)[1].all() and under_vmap(with_hard)[1].all()
    timers = {
        "jx.batch, with an F region": timer(jx.batch, vertical_field, rows, GROUND, UPPER),
        "the same, and at 500 km": timer(jx.batch, vertical_field, rows, both, UPPER),
        "jx.batch, one case made hard": timer(jx.batch, vertical_field, with_hard, GROUND),
        "jit of vmap": timer(under_vmap, rows),
        "jit of vmap, one case made hard": timer(under_vmap, with_hard),
    }
    seconds = race(cases, timers, arguments)
    print(f"going on to 500 km costs {seconds[2] / seconds[1]:.2f} times as much")

    print("\nnearby cases, as in a sweep: each scenario at five values of h′, 0.1 km apart")
    race(
        [case._replace(h_prime_km=case.h_prime_km + n / 10) for case in cases for n in range(5)],
        {},
        arguments,
    )


def along_path(request: tuple[jx.SegmentedWaveguide, Any, Any]) -> tuple[Array, Array]:
    path, frequency_hz, distance_km = request
    field = jx.fields(path, ANTENNA, frequency_hz, distance_km, GROUND, options=AS_LWPC)
    return field.electric[..., 2], field.status.ok


def as_waveguide(path: lwpc_peer.SegmentedPath, slots: int) -> jx.SegmentedWaveguide:
    rows = np.pad(np.array(path.segments), [(0, slots - len(path.segments)), (0, 0)], "edge")
    start_km, azimuth, dip, gauss, conductivity, permittivity, beta, h_prime = rows.T
    guides = jx.Waveguide(
        jx.Ionosphere(jx.WaitProfile(h_prime, beta), jx.WaitCollisions()),
        jx.GeomagneticField(1e5 * gauss, dip, azimuth),
        jx.Ground(conductivity, permittivity),
        np.full(slots, 6369.0),
    )
    return jx.SegmentedWaveguide(
        guides, start_km + 1e5 * np.maximum(np.arange(slots) - len(path.segments) + 1, 0)
    )


def paths(arguments: argparse.Namespace) -> None:
    """Beside LWPC on its own segments. Each folder under --paths holds a case.inp and its lwpc.json."""
    if not (arguments.lwpc and arguments.paths):
        print("skipped: it needs --lwpc and --paths")
        return
    cases = []
    for file in sorted(Path(arguments.paths).glob("*/lwpc.json")):
        listing, scenario = json.loads(file.read_text()), jx.load_scenario(file.with_name("case.inp"))
        segments = [lwpc_peer.Segment(row[0], *row[3:]) for row in listing["segments"]]
        cases.append(lwpc_peer.SegmentedPath(scenario.frequency_hz, listing["distance_km"][-1], segments))
    slots = max(len(case.segments) for case in cases)
    each = [
        (as_waveguide(case, slots), np.array(case.frequency_hz), np.linspace(20, case.last_km, 250))
        for case in cases
    ]
    requests = stack(each)
    assert jx.batch(along_path, requests)[1].all()
    peer = functools.partial(lwpc_peer.run_paths, arguments.lwpc, arguments.lwpc_data)
    own_jit = jax.jit(along_path)
    *ours, full_wave, approximate, start_up = fastest(
        timer(jx.batch, along_path, requests),
        timer(lambda: [own_jit(request) for request in each]),
        lambda: peer(cases).seconds,
        lambda: peer(cases, "approximate").seconds,
        lambda: peer([]).seconds,
        rounds=20,
    )
    for name, seconds in zip(("jx.batch", "your own jit"), ours, strict=True):
        print(
            f"{name}: {1e3 * seconds / sum(len(case.segments) for case in cases):.2f} ms a segment, "
            f"{(full_wave - start_up) / seconds:.1f} times LWPC's rate with its full-wave conversion, "
            f"and {(approximate - start_up) / seconds:.1f} with its approximate one"
        )


def section(_: argparse.Namespace) -> None:
    grid = np.linspace(500, 5000, 500), np.linspace(0, 500, 200)[:, None]
    seconds = fastest(timer(jx.fields, night_guide(), ANTENNA, 19_800, *grid), rounds=5)[0]
    print(f"500 distances × 200 heights: {seconds:.3f} s")


def maps(_: argparse.Namespace) -> None:
    along, left = np.meshgrid(*2 * [np.linspace(-500, 500, 201)])
    points = np.hypot(along, left), 500.0, np.degrees(np.arctan2(-left, along))

    def draw(frequency_hz: float) -> None:
        assert jx.fields(night_guide(), ANTENNA, frequency_hz, *points, method="spectral").trusted.all()

    for frequency_hz in 19_800, 5000:
        print(
            f"201 × 201 points at {frequency_hz} Hz: {fastest(timer(draw, frequency_hz), rounds=2)[0]:.2f} s"
        )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


def track(_: argparse.Namespace) -> None:
    nwc = jx.Transmitter.named("NWC")
    orbit = jx.circular_orbit(-23, 90, 660, "2010-03-20T16:30Z", duration_s=600, points=1000)
    setting = jx.locate(nwc, receivers=orbit)
    paths = setting.paths
    request = setting.guide, nwc.dipole, nwc.frequency_hz, paths.distance_km, 660.0, paths.bearing_deg
    each, few = (functools.partial(jx.fields, options=jx.Options(bearing_nodes=n)) for n in (None, 128))
    paper = functools.partial(jx.fields, options=jx.Options(drift=False))
    seconds = fastest(timer(each, *request), timer(few, *request), timer(paper, *request), rounds=2)
    exact, near = each(*request), few(*request)
    error = np.linalg.norm(near.magnetic - exact.magnetic, axis=-1) / np.linalg.norm(exact.magnetic, axis=-1)
    print(f"1000 points, each with its own modes: {seconds[0]:.1f} s")
    print(f"the drift costs {seconds[0] / seconds[2]:.2f} times the paper's formula")
    print(f"from 128 bearings: {seconds[1]:.1f} s, and off by {error.max():.1e} at worst")


def example(_: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "jaxiono", "example", "nwc-australia", "--out", f"{folder}/out"]
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}
        for cache in "cold", "warm":
            start = time.perf_counter()
            subprocess.run(command, env=environment, check=True, capture_output=True)
            print(f"the README's example with a {cache} cache: {time.perf_counter() - start:.1f} s")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB")


def waiting(arguments: argparse.Namespace) -> None:
    baseline = ["--baseline", arguments.baseline] if arguments.baseline else []
    if baseline:
        subprocess.run(
            [sys.executable, Path(__file__).with_name("beside_baseline.py"), baseline[1]], check=True
        )
    subprocess.run([sys.executable, Path(__file__).with_name("waiting.py"), *baseline], check=True)


CORES = {scenarios: 1, paths: 1, section: 1, track: 1, maps: 2, example: 2, waiting: 2}


def main() -> None:
    parts = {part.__name__: part for part in CORES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--lwpc", help="an LWPC executable")
    parser.add_argument("--lwpc-data", help="LWPC's data folder, if it is not found near the executable")
    parser.add_argument("--paths", help="a folder of LWPC's runs on real paths")
    parser.add_argument("--baseline", help="a checkout of another version, to wait beside")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    if arguments.lwpc and not arguments.lwpc_data:
        arguments.lwpc_data = lwpc_peer.data_near(Path(arguments.lwpc))
    if len(arguments.parts) != 1:
        flags = [word for word in sys.argv[1:] if word not in arguments.parts]
        for name in arguments.parts or parts:
            subprocess.run([sys.executable, __file__, name, *flags], check=True)
        return
    part, cores = parts[arguments.parts[0]], "every core"
    if hasattr(os, "sched_setaffinity"):  # JAX has started no thread yet, so all inherit this
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: CORES[part]])
        cores = f"{len(os.sched_getaffinity(0))} core(s)"
    warnings.simplefilter("ignore", jx.ValidityWarning)
    print(
        f"\n{part.__name__}, on {jax.devices()[0].device_kind} with {cores}, JAX {jax.__version__}",
        flush=True,
    )
    part(arguments)


if __name__ == "__main__":
    main()
