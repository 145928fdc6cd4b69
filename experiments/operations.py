"""What decides speed on a GPU, counted from the compiled program. Nothing here is a GPU time.

    python experiments/operations.py [value] [gradient] [plane-waves] [--as-on-cpu]

Each operation is a kernel launch there, and each turn of a loop of data-dependent length waits for the host.
The program has the shape that it takes on an accelerator, wherever it is compiled. With --as-on-cpu it has a
CPU's, which is the only shape of version 0.1.0. The gradient of 1024 cases needs 11 GB.
"""

import argparse
import gzip
import json
import re
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxiono as jx
from jaxiono.spectral import integral

UPPER = jx.TableProfile([0, 110, 180, 350, 600], [4e9, 4e9, 3e9, 2.5e11, 5e10])


def night_guide(h_prime_km: Any, beta_per_km: Any = 0.5) -> jx.Waveguide:
    density = jx.JoinedProfile(jx.WaitProfile(h_prime_km, beta_per_km), UPPER)
    return jx.Waveguide(jx.Ionosphere(density), jx.GeomagneticField(52_000, -55, 80), jx.Ground(4, 81))


def counts(compiled: Any, *arguments: Any) -> dict[str, int]:
    """The program's kernels and loops, and the operations that one call runs one after another."""
    text = compiled.as_text()
    loops = [line for line in text.splitlines() if re.search(r"\bwhile\(", line)]
    open_ended = [
        re.findall(r"condition=(%[\w.-]+)", line)[0] for line in loops if "known_trip_count" not in line
    ]
    tests = [re.findall(rf"(?ms)^{re.escape(name)} .*?ROOT %([\w.-]+)", text)[0] for name in open_ended]
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder, create_perfetto_trace=True):
            jax.block_until_ready(compiled(*arguments))
        with gzip.open(next(Path(folder).rglob("perfetto_trace.json.gz"))) as file:
            events = json.load(file)["traceEvents"]
    run = Counter(
        event["args"]["hlo_op"]
        for event in events
        if "hlo_op" in event.get("args", {}) and not event["name"].startswith("end")
    )
    return {
        "kernels": text.count(" fusion("),
        "loops of data-dependent length": len(open_ended),
        "tests of their ends": sum(run[test] for test in tests),
        "operations run": run.total(),
    }


def show(label: str, function: Callable[..., Any], *arguments: Any) -> None:
    compiled = jax.jit(function).lower(*arguments).compile()
    figures = ", ".join(f"{count} {name}" for name, count in counts(compiled, *arguments).items())
    print(f"{label}: {figures}, {compiled.memory_analysis().temp_size_in_bytes / 1e9:.2f} GB", flush=True)


def level(h_prime_km: Any, method: Any = "modes", farthest_km: float = 5000.0) -> Any:
    points = np.linspace(0.1, 1, 16) * farthest_km, 500.0
    field = jx.fields(night_guide(h_prime_km), jx.Dipole(power_w=1e3), 19_800, *points, method=method)
    return field.magnetic_db.mean()


def show_plane_waves(farthest_km: float) -> None:
    def function(h_prime_km: Any) -> Any:
        return level(h_prime_km, "spectral", farthest_km)

    with mock.patch.object(integral, "over_plane_waves", wraps=integral.over_plane_waves) as solver:
        jax.eval_shape(function, 85.0)
    _, _, sines, azimuths, *_ = solver.call_args.args
    show(f"{sines.size * azimuths} plane waves, to {farthest_km:g} km", function, 85.0)


def main() -> None:
    parts = "value", "gradient", "plane-waves"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--as-on-cpu", action="store_true")
    parser.add_argument(
        "--batch", type=int, nargs="+", default=[16, 1024], help="the sizes of batch to count"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    if not arguments.as_on_cpu:
        from jaxiono.numerics import vectorising

        vectorising.as_on_accelerator = True
    for part in arguments.parts or parts:
        if part == "plane-waves":
            for farthest_km in 300.0, 600.0, 2000.0:
                show_plane_waves(farthest_km)
            continue
        function = jax.vmap(jax.value_and_grad(level) if part == "gradient" else level)
        for size in arguments.batch:
            show(f"the {part} of a batch of {size}", function, np.linspace(84, 86, size))


if __name__ == "__main__":
    main()
