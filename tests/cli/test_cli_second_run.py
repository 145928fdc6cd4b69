"""A second run, even of another path at another frequency, traces nothing and imports only what it uses."""

import subprocess
import sys

INPUT = """tx place
tx-data here {} 44.645 67.285 1 0 0 0
ionosphere lwpm Jun/21/10 {}
range-max {km}
bearings {}
lwf-vs-dist {km} 20
start
quit
"""
SCRIPT = """
import sys, jax, jaxiono.cli
events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
assert jaxiono.cli.main() == 0
unused = filter(sys.modules.get, ["matplotlib", "optax", "zarr", "dask", "jaxiono.fitting"])
print(f"traced {sum('/compile/' in event for event in events)}, imported {sorted(unused)}")
"""


def test_a_second_run_neither_traces_nor_compiles(tmp_path):
    def run(*words, km):
        (tmp_path / "case.inp").write_text(INPUT.format(*words, km=km))
        command = [sys.executable, "-c", SCRIPT, "run", "case.inp", "--out", "out", "--no-figures"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()[-1]

    assert not run(12.0, "17:00", 280, km=1000).startswith("traced 0")
    assert run(15.0, "00:30", 100, km=7000) == "traced 0, imported []"
