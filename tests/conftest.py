"""Compilation, not arithmetic, is what these tests wait for, so it is made as cheap as it can be."""

import gc
import os
import tempfile

import pytest

os.environ["XLA_FLAGS"] = " ".join(
    [
        "--xla_backend_optimization_level=0",
        "--xla_backend_extra_options=xla_cpu_disable_new_fusion_emitters",
        os.environ.get("XLA_FLAGS", ""),
    ]
)
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
os.environ.setdefault("JAX_INCLUDE_FULL_TRACEBACKS_IN_LOCATIONS", "false")
# Tracing makes millions of objects that live on, and the collector would walk them again and again.
gc.set_threshold(200_000, 20, 20)
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    # Workers and subprocesses inherit it, and so share what each has compiled.
    _cache = tempfile.TemporaryDirectory(prefix="jaxiono-tests-")
    os.environ["JAX_COMPILATION_CACHE_DIR"] = _cache.name


import jaxiono as jx  # noqa: E402  JAX reads those settings when it is imported

jx.enable_compile_cache()


@pytest.fixture
def no_cached_programs(monkeypatch):
    """For a test that changes the package's code, which the programs' keys do not see."""
    monkeypatch.setattr("jaxiono.cache.programs.cached", lambda *_: None)


@pytest.fixture
def toy(monkeypatch, no_cached_programs):
    """Every field in the test is that of the closed-form waveguide in toy_guide.py."""
    import toy_guide

    for method in ("by_modes", "by_plane_waves"):
        monkeypatch.setattr(f"jaxiono.routes.evaluation.{method}", toy_guide.by_modes)
