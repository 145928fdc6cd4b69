"""What a user waits for on the real Earth, beside another version. Times are CPU seconds on one core.

    python experiments/beside_baseline.py PATH/TO/ANOTHER/CHECKOUT [runs] [passes]

The versions take turns, and each starts with an empty cache.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

LWPC_INPUT = """tx place
tx-data site {} 1 0 0 0
ionosphere lwpm {}
range-max {km}
bearings {}
lwf-vs-dist {km} 20
start
quit
"""
FIRST = LWPC_INPUT.format("23.4 53.079 -7.615", "Mar/20/15 19:30", 270, km=4500)
OTHER = LWPC_INPUT.format("19.8 -21.816 -114.166", "Mar/20/10 04:00", 118, km=4000)
PASSES = """
import json, time, warnings
import jaxiono as jx
warnings.simplefilter("ignore")
def seconds(*orbit):
    start = time.process_time()
    jx.locate("NWC", receivers=jx.circular_orbit(*orbit, points=200), uniform=False).fields()
    return time.process_time() - start
ORBITS = {
    "by day": (-25, 135, 660, "2010-03-20T04:00Z"),
    "by night": (-25, 135, 660, "2010-03-20T16:30Z"),
    "at dusk, over the sea": (-35, 90, 660, "2010-03-20T12:00Z"),
}
seconds(*ORBITS["by day"])
for line in iter(input, ""):
    print(json.dumps({f"a pass of 200 points {name}": seconds(*x) for name, x in ORBITS.items()}), flush=True)
"""
ROUNDS = 3


def cpu_seconds(command: list[str], environment: dict[str, str], folder: Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def show(label: str, seconds: np.ndarray) -> None:
    print(
        f"{label}: {seconds[0]:.1f} s against {seconds[1]:.1f} s, or {seconds[0] / seconds[1]:.2f}",
        flush=True,
    )


def runs(versions: list[dict[str, str]], folder: Path) -> None:
    def once(text: str) -> np.ndarray:
        (folder / "case.inp").write_text(text)
        command = [sys.executable, "-m", "jaxiono", "run", "case.inp", "--out", "out", "--no-figures"]
        return np.array([cpu_seconds(command, version, folder) for version in versions])

    for version in versions:  # so that Python's own bytecode is ready, as it is after installing
        cpu_seconds(
            [sys.executable, "-m", "compileall", "-q", f"{version['PYTHONPATH']}/jaxiono"], version, folder
        )
    show("jaxiono run of an LWPC input, the first time", once(FIRST))
    show("the same again", np.median([once(FIRST) for _ in range(ROUNDS)], 0))
    show("another path at another frequency", once(OTHER))


def passes(versions: list[dict[str, str]], folder: Path) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
    workers = [subprocess.Popen([sys.executable, "-c", PASSES], env=version, **pipes) for version in versions]

    def turn(worker: subprocess.Popen) -> dict[str, float]:
        print("go", file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    rounds = [[turn(worker) for worker in workers] for _ in range(ROUNDS - 1)]
    for label in rounds[0][0]:
        show(label, np.min([[each[label] for each in both] for both in rounds], 0))
    for worker in workers:
        worker.communicate("\n")


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    checkouts = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    for part in (part for part in (runs, passes) if part.__name__ in sys.argv[2:] or not sys.argv[2:]):
        with tempfile.TemporaryDirectory() as folder:
            versions = [
                os.environ
                | {"PYTHONPATH": str(checkout), "JAX_COMPILATION_CACHE_DIR": f"{folder}/cache-{number}"}
                for number, checkout in enumerate(checkouts)
            ]
            part(versions, Path(folder))


if __name__ == "__main__":
    main()
