"""On an accelerator the loops take wider turns. The answers are the same."""

import jax
import numpy as np
import pytest
from media import guide

import jaxiono as jx
from jaxiono.numerics import vectorising

# At 28 kHz the search has more panels than one turn takes, and at 5 kHz fewer.
FREQUENCIES_HZ = 5e3, 28e3
PATH = jx.SegmentedWaveguide([guide("day"), guide("night")], [0, 900])


def solved():
    points = np.array([700.0, 2500.0]), np.array([[0.0], [500.0]])
    return [jx.fields(PATH, jx.Dipole(power_w=1e3), hz, *points) for hz in FREQUENCIES_HZ]


@pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")
def test_wide_turns_find_the_same_modes_and_fields(monkeypatch, request):
    narrow = solved()
    request.getfixturevalue("no_cached_programs")
    monkeypatch.setattr(vectorising, "as_on_accelerator", True)
    jax.clear_caches()
    try:
        wide = solved()
    finally:
        jax.clear_caches()
    for one, other in zip(narrow, wide, strict=True):
        np.testing.assert_array_equal(one.modes.valid, other.modes.valid)
        np.testing.assert_allclose(one.modes.sine, other.modes.sine, atol=1e-9)
        np.testing.assert_allclose(one.magnetic_db, other.magnetic_db, atol=1e-5)
