"""The public names load on first use, even inside a trace."""

import subprocess
import sys

import pytest

import jaxiono as jx


def test_every_name_loads_under_jit_and_keeps_no_tracer():
    code = (
        "import jax, jaxiono as jx; jax.config.update('jax_check_tracer_leaks', True); "
        "jax.jit(lambda x: x * len([getattr(jx, name) for name in jx.__all__]))(1.0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_misspelt_name_is_an_attribute_error():
    assert "locate" in dir(jx)
    with pytest.raises(AttributeError, match="locat"):
        _ = jx.locat
