"""The cache's folder, and what the solver asks of JAX's settings."""

import logging
import os
import subprocess
import sys
import time
import zlib

import jax
import pytest

import jaxiono as jx
from jaxiono.cache import folder
from jaxiono.numerics.compiling import announce_compiling

PROGRAM = """
import sys, jax, jaxiono as jx
jax.jit(lambda x: -x)(1.0)
jx.enable_compile_cache(sys.argv[1])
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
print(jax.jit(lambda x: x * x + 1)(3.0))
"""


def test_an_entry_that_was_cut_short_is_written_again(tmp_path):
    def run():
        environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM, tmp_path], env=environment, capture_output=True, text=True
        )
        assert done.stdout == "10.0\n" and "cache" not in done.stderr

    run()
    (entry,) = tmp_path.glob("*-cache")
    size = entry.stat().st_size
    entry.write_bytes(entry.read_bytes()[: size // 2])
    run()
    assert entry.stat().st_size > 0.9 * size


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_compilation_is_announced_on_a_terminal(terminal, monkeypatch, caplog):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with caplog.at_level(logging.WARNING):
        announce_compiling("the mode search")
    assert ("compiling the mode search" in caplog.text) == terminal


def test_single_precision_is_refused():
    guide = jx.Waveguide(
        jx.Ionosphere(jx.WaitProfile(74, 0.3)), jx.GeomagneticField(5e4, 60, 70), jx.Ground(4, 81)
    )
    for call in (
        lambda: jx.fields(guide, jx.Dipole(power_w=1), 2e4, 1000),
        lambda: jx.admittance(guide, 2e4, 0.9),
        lambda: jx.batch(abs, jax.numpy.ones(2)),
    ):
        with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit mode"):
            call()


@pytest.mark.parametrize("is_jaxs_own", [False, True])
def test_the_entries_used_longest_ago_go_first_and_no_other_file_goes(is_jaxs_own, tmp_path, monkeypatch):
    ages_s = {f"new{folder.PROGRAM}": 10, "jit_f-cache": 20, f"old{folder.PROGRAM}": 30, "older-cache": 40}
    ages_s |= {"notes.txt": 1e6, f"killed{folder.UNFINISHED}": 1e4, f"writing{folder.UNFINISHED}": 1}
    for name, age_s in ages_s.items():
        (tmp_path / name).write_bytes(zlib.compress(bytes(1000), 0))
        os.utime(tmp_path / name, (time.time() - age_s,) * 2)
    (tmp_path / "jaxiono-checked").touch()
    monkeypatch.setattr(folder, "MOST_BYTES", 2500)
    monkeypatch.setattr(folder, "chosen", None)
    monkeypatch.setattr(folder, "_trimmed", ())
    before = jax.config.values["jax_compilation_cache_dir"]
    try:
        if is_jaxs_own:
            jax.config.update("jax_compilation_cache_dir", str(tmp_path))
        jx.enable_compile_cache(tmp_path)
    finally:
        jx.enable_compile_cache(before)
    gone = {f"killed{folder.UNFINISHED}"} | (
        set() if is_jaxs_own else {f"old{folder.PROGRAM}", "older-cache"}
    )
    assert set(ages_s) - {path.name for path in tmp_path.iterdir()} == gone
