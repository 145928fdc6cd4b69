"""Roots and residues of a known function, from a pair of sines and from a circle."""

import jax
import numpy as np
import pytest

from jaxiono.modes.region import resolution
from jaxiono.modes.residues import circles, pairs, poles_from_circles, poles_from_pairs

ROOT, GUIDE_PHASE, VALID = 0.9 + 0.002j, 30.0, np.array([True])


@pytest.mark.parametrize("gap", [0.05, 1e-4, 1e-6])
@pytest.mark.parametrize("miss", [0.0, 0.3, 1.0])
def test_a_neighbour_however_near_and_an_estimate_within_its_radius_do_no_harm(gap, miss):
    def mode_function(sine):
        return (sine - ROOT) * (sine - ROOT - gap) * np.exp(20j * sine)

    def response(sine):
        return 2 / (sine - ROOT) + 3j / (sine - ROOT - gap) + 50

    curvature = np.array([20j - 1 / gap])
    radius = np.asarray(resolution(np.array([ROOT]), GUIDE_PHASE, curvature))
    estimate = ROOT + miss * radius * np.exp(0.7j)
    two, four = np.asarray(pairs(estimate, radius)), np.asarray(circles(estimate, radius))
    for sines, pole in (
        (two, jax.jit(poles_from_pairs)(estimate, curvature, radius, VALID, mode_function(two))),
        (four, jax.jit(poles_from_circles)(estimate, radius, VALID, mode_function(four))),
    ):
        assert pole.converged.all()
        assert abs(pole.sine - ROOT) < 2 * radius * abs(radius * curvature) ** 2
        np.testing.assert_allclose(pole.residue(response(sines)), 2, rtol=3e-3 if miss else 2e-5)
        np.testing.assert_allclose(pole.curvature, curvature, rtol=1e-3)


def test_an_estimate_that_is_far_off_is_flagged():
    estimate, radius = np.array([ROOT + 3e-4]), np.array([1e-4])
    values = np.asarray(pairs(estimate, radius)) - ROOT
    assert not poles_from_pairs(estimate, np.zeros(1, complex), radius, VALID, values).converged.any()
