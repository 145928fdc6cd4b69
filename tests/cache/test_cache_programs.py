"""A cached program is used only by the code, the libraries and the machine that made it."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxiono as jx
from jaxiono.cache import folder, programs
from jaxiono.medium.permittivity import field_at

FIELD = jx.GeomagneticField(jx.WaitCollisions(), 60.0, 0.0)
AT_GROUND = 1.816e11
SCRIPT = """
import os, pathlib, signal, sys
import jax, numpy as np
import jaxiono as jx
from jaxiono.cache import programs
from jaxiono.medium.permittivity import field_at
jx.enable_compile_cache()
afresh = programs._compiled_afresh
programs._compiled_afresh = lambda *arguments: print("compiled", end=" ") or afresh(*arguments)
{}
print(field_at(jx.GeomagneticField(jx.WaitCollisions(), 60.0, 0.0), np.zeros(()))["strength_nt"] / 1.816e11)
"""
UPGRADE = """
source = pathlib.Path(jx.__file__).with_name("medium") / "profiles.py"
source.write_text(source.read_text("utf-8").replace("1.816e11 *", "3.632e11 *"), "utf-8")
"""


def process(tmp_path, first=""):
    """What a new process prints. It imports any copy of the package that is in the folder."""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", SCRIPT.format(first)]
    return subprocess.run(
        command, env=environment, cwd=tmp_path, capture_output=True, text=True
    ).stdout.strip()


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Whether a call compiles a program to be kept, when it has nothing in memory."""
    tmp_path.chmod(0o700)
    monkeypatch.setattr(folder, "chosen", tmp_path)
    afresh, calls = programs._compiled_afresh, []
    monkeypatch.setattr(
        programs, "_compiled_afresh", lambda *arguments: calls.append(1) or afresh(*arguments)
    )

    def call(field=FIELD, wanted=AT_GROUND):
        calls.clear()
        programs._origin.cache_clear()
        monkeypatch.setattr(programs, "_ready", {})
        assert field_at(field, np.zeros(()))["strength_nt"] == wanted
        return bool(calls)

    yield call
    programs._origin.cache_clear()


def entry_in(path):
    (entry,) = path.glob(f"*{folder.PROGRAM}")
    return entry


def test_an_upgrade_under_a_live_process_leaves_no_stale_entry(tmp_path):
    shutil.copytree(Path(jx.__file__).parent, tmp_path / "jaxiono", ignore=shutil.ignore_patterns("*.pyc"))
    assert process(tmp_path) == "compiled 1.0"
    assert process(tmp_path, UPGRADE) == "1.0"
    assert process(tmp_path) == "compiled 2.0"
    assert process(tmp_path) == "2.0"


def test_a_killed_writer_and_two_at_once_leave_one_whole_entry(tmp_path):
    process(tmp_path, "os.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL)")
    assert len(list(tmp_path.glob(f"cache/*{folder.UNFINISHED}"))) == 1
    # Each waits until both have written, and then both rename.
    together = f"""
import time
def replace(scratch, path, replace=os.replace, end=time.time() + 60):
    while len(list(path.parent.glob("*{folder.UNFINISHED}"))) < 3 and not path.exists() and time.time() < end:
        time.sleep(0.01)
    replace(scratch, path)
os.replace = replace
"""
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(process, [tmp_path] * 2, [together] * 2)) == ["compiled 1.0"] * 2
    assert entry_in(tmp_path / "cache") and process(tmp_path) == "1.0"


def test_a_program_that_jaxs_cache_holds_too_is_kept_with_its_code(tmp_path):
    at_once = 'jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)'
    assert process(tmp_path, f"{at_once}; jx.cache.folder.chosen = None") == "1.0"
    assert process(tmp_path, at_once) == "compiled 1.0" and process(tmp_path) == "1.0"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("jax.__version__", "99.0"),
        ("jaxlib.__version__", "99.0"),
        ("jaxiono.cache.programs._processor", lambda: ["flags: none"]),
        ("os.environ", {"XLA_FLAGS": "--xla_cpu_enable_fast_math=true"}),
    ],
)
def test_another_library_processor_or_flag_compiles_anew(name, value, compiles, monkeypatch):
    assert compiles() and not compiles()
    with monkeypatch.context() as patch:
        patch.setattr(name, value)
        assert compiles()
    assert not compiles()


def test_another_setting_of_jax_compiles_anew(compiles):
    assert compiles()
    with jax.default_matmul_precision("bfloat16"):
        assert compiles()


@pytest.mark.parametrize(
    "damage", [lambda x: x[: len(x) // 2], lambda x: b"", lambda x: x[:-99] + b"?" + x[-98:]]
)
def test_a_damaged_entry_is_written_again(damage, compiles, tmp_path):
    compiles()
    entry_in(tmp_path).write_bytes(damage(entry_in(tmp_path).read_bytes()))
    assert compiles() and not compiles()


def test_an_entry_under_anothers_name_is_not_used(compiles, tmp_path):
    compiles(jx.GeomagneticField(1.0, 60.0, 0.0), 1)
    other = entry_in(tmp_path).rename(tmp_path / "other")
    compiles()
    other.replace(entry_in(tmp_path))
    assert compiles()


@pytest.mark.parametrize("exposed", ["folder", "entry", "owner"])
def test_nothing_is_unpickled_where_another_user_could_have_written(exposed, compiles, tmp_path, monkeypatch):
    compiles()
    if exposed == "owner":
        monkeypatch.setattr(os, "getuid", lambda: tmp_path.stat().st_uid + 1)
    else:
        (tmp_path if exposed == "folder" else entry_in(tmp_path)).chmod(0o770)
    read = []
    monkeypatch.setattr(pickle, "loads", read.append)
    compiles()
    assert not read


class Constant(eqx.Module):
    def __call__(self, altitude_km):
        return 7.0


@pytest.mark.parametrize("profile", [Constant(), lambda altitude_km: 7.0])
def test_the_users_own_code_is_never_kept(profile, compiles, tmp_path):
    assert not compiles(jx.GeomagneticField(profile, 60.0, 0.0), 7) and not list(tmp_path.iterdir())
