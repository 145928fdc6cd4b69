"""LongwaveModePropagator.jl's JSON input as scenarios. The cases are synthetic."""

import json

import numpy as np
import pytest

import jaxiono as jx
from jaxiono.formats.errors import InputError, InputWarning
from jaxiono.medium.ionosphere import species
from jaxiono.problems.problem import build

COMMON = {
    "name": "synthetic path",
    "description": "",
    "datetime": "2020-01-01T00:00:00.0",
    "segment_ranges": [0.0],
    "b_mags": [4.5e-5],
    "b_dips": [-np.pi / 6],
    "b_azs": [np.pi / 3],
    "ground_sigmas": [0.01],
    "ground_epsrs": [15],
    "frequency": 21400.0,
    "output_ranges": [1e5, 2e5, 3e5],
}
EXPONENTIAL = COMMON | {"hprimes": [82], "betas": [0.4]}
TABLE = COMMON | {
    "altitude": [6e4, 7e4, 8e4],
    "density": [[1e7, 2e7, 5e7]],
    "collision_frequency": [[3e7, 2e7, 1e7]],
}


@pytest.fixture
def load(save):
    return lambda data: jx.load_scenarios(save(json.dumps(data), "a.json"))


def test_an_exponential_input(load):
    problem = build(*load(EXPONENTIAL))
    guide = problem.guide
    np.testing.assert_allclose(list(vars(guide.geomagnetic).values()), [45000, -30, 60])
    np.testing.assert_allclose(list(vars(guide.ground).values()), [0.01, 15])
    np.testing.assert_allclose(list(vars(guide.ionosphere.electron_density).values()), [82, 0.4])
    np.testing.assert_allclose(problem.receivers.distance_km.ravel(), [100, 200, 300])
    assert isinstance(guide.ionosphere.collision_frequency, jx.WaitCollisions)
    assert (problem.frequency_hz, problem.source.power_w, problem.receivers.altitude_km) == (21400, 1e3, 0)


def test_a_table_is_a_monotone_cubic_and_flat_beyond_its_ends(load):
    (electrons,) = species(build(*load(TABLE)).guide.ionosphere, np.array([0.0, 40, 65, 70, 75, 200]))
    # The slopes at the rows are 1, 1.5 (the harmonic mean of 1 and 3) and 3, in 1e7 a row.
    middles = 1.5 + (1 - 1.5) / 8, 3.5 + (1.5 - 3) / 8
    np.testing.assert_allclose(electrons.density_m3 / 1e7, [1, 1, middles[0], 2, middles[1], 5], rtol=5e-3)
    np.testing.assert_allclose(electrons.collisions_per_s / 1e7, [3, 3, 2.5, 2, 1.5, 1], rtol=5e-3)


def test_a_table_may_hold_zeros_and_ends_at_110_km(load):
    (scenario,) = load(TABLE | {"altitude": [6e4, 7e4, 3e5], "density": [[0, 0, 1e9]]})
    table = scenario.ionosphere.table
    assert table.altitude_km[-1] == 110 and np.interp(70, table.altitude_km, table.electron_density_m3) < 1


def test_a_batch_with_segments(load):
    lists = {
        key: 2 * value for key, value in EXPONENTIAL.items() if isinstance(value, list) and len(value) == 1
    }
    segmented = (
        EXPONENTIAL | lists | {"segment_ranges": [0, 1.5e5], "hprimes": [82, 75], "ground_sigmas": [4, 1]}
    )
    first, second = load({"name": "batch", "description": "", "datetime": "", "inputs": [segmented, TABLE]})
    found = [(x.start_km, x.ionosphere.h_prime_km, x.ground.conductivity_s_per_m) for x in first.segments]
    assert found == [(0, 82, 4), (150, 75, 1)]
    assert second.segments is None and second.ionosphere.table is not None


def test_a_foreign_key_is_named_and_skipped(load):
    with pytest.warns(InputWarning, match="the keys station"):
        assert load(EXPONENTIAL | {"station": 3})[0].frequency_hz == 21400


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (EXPONENTIAL | {"segment_ranges": [0, 5e5]}, "one value for each of 2 segment_ranges"),
        (EXPONENTIAL | {"segment_ranges": [0, 0]}, "start at 0 and rise"),
        (EXPONENTIAL | {"b_dips": [60]}, "radians"),
        (EXPONENTIAL | {"b_mags": [45000]}, "tesla"),
        (EXPONENTIAL | {"betas": None}, "betas is missing"),
        (EXPONENTIAL | {"hprime": [82]}, "did you mean hprimes"),
        (TABLE | {"altitude": [60, 70, 80]}, "must be in metres"),
        (TABLE | {"density": [[1e7, 2e7]]}, "equally long"),
        (TABLE | {"density": [[1e7, -1, 1]]}, "negative"),
        ({"inputs": []}, "BatchInput: inputs is empty"),
        ({"inputs": [TABLE, COMMON]}, "case 2: hprimes is missing"),
    ],
)
def test_faults_are_named(load, data, message):
    with pytest.raises(InputError, match=message):
        load(data)
