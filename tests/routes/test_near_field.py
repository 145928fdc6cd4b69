"""The choice between the methods, and their blend. Made-up fields stand in for the solvers."""

import jax
import numpy as np
import pytest
from media import C, guide

import jaxiono as jx
from jaxiono.case.case import Points, Synthesis
from jaxiono.case.status import Status
from jaxiono.numerics.numbers import as_leaf
from jaxiono.results.fields import judged
from jaxiono.routes.blending import blended
from jaxiono.routes.grouping import Routes
from jaxiono.routes.plan import make_plan

ANTENNA, OPTIONS = jx.Dipole(power_w=1e3), jx.Options()
DISTANCE_KM = np.arange(0.0, 4000, 10)


def share_at(waveguide, source, frequency_hz, *points):
    routes = Routes(Points(*map(as_leaf, points)))
    near = make_plan(routes, waveguide, source, frequency_hz, "auto", OPTIONS).near
    return near.value.share if near else np.zeros(routes.receivers.shape)


def share(waveguide=None, source=ANTENNA, frequency_hz=2e4, altitude_km=0.0, bearing_deg=0.0):
    return share_at(waveguide or guide(), source, frequency_hz, DISTANCE_KM, altitude_km, bearing_deg)


def made_up(values, error, **flags):
    field = np.asarray(values, complex)[:, None] * np.ones(6) / np.sqrt(6)
    return judged(Synthesis(field, np.asarray(error, float), np.zeros(len(field)), Status(**flags)))


def value(field):
    return np.sqrt(6) * C * np.asarray(field.magnetic[:, 0])


def test_the_share_falls_smoothly_and_lasts_longer_aloft():
    ground, aloft = share(), share(altitude_km=660.0)
    assert ground[0] == 0  # on the source itself
    assert ground[1] == aloft[0] == 1 and ground[-1] == aloft[-1] == 0
    assert np.all(np.diff(ground[1:]) <= 0) and np.abs(np.diff(ground[1:])).max() < 0.15
    assert aloft.sum() > ground.sum()


def test_a_point_source_in_the_plasma_is_integrated_only_for_receivers_in_the_guide():
    point, patch = (jx.Dipole(altitude_km=400, moment=1.0, width_km=width) for width in (0, 20))
    assert share(source=point).any() and not share(source=point, altitude_km=600.0).any()
    assert share(source=patch, altitude_km=600.0)[0] == 1


def test_too_large_an_integral_is_left_out():
    points = np.linspace(0, 500, 3000), np.linspace(300, 1000, 3000), np.zeros(())
    assert not share_at(guide(field=(40_000, 25, 0)), ANTENNA, 6e4, *points).any()


def test_traced_receivers_are_left_to_the_mode_sum():
    def total(distance_km):
        return share_at(guide(), ANTENNA, 2e4, distance_km, 0.0, 0.0).sum()

    assert total(DISTANCE_KM) > 0 and jax.jit(total)(DISTANCE_KM) == 0


@pytest.mark.parametrize("distance_km", [[100.0, 2000], [100.0, 150]])
def test_a_failed_integral_leaves_the_mode_sum_at_the_receivers_own_places(distance_km, monkeypatch):
    def failing(_, points, *__):
        return made_up(5 + 0 * points.distance_km, 0 * points.distance_km, integration_failed=True)

    def by_modes(_, points, *__):
        return made_up(points.distance_km, 1e3 * (points.distance_km < 120))

    monkeypatch.setattr("jaxiono.routes.evaluation.by_plane_waves", failing)
    monkeypatch.setattr("jaxiono.routes.evaluation.by_modes", by_modes)
    with pytest.warns(jx.ValidityWarning):
        field = jx.fields(guide(), ANTENNA, 2e4, distance_km, method="auto")
    assert field.status.ok and field.trusted.tolist() == [False, True]
    np.testing.assert_allclose(value(field), distance_km)


def test_the_blend_takes_each_method_where_it_has_the_whole_share():
    modal, spectral = made_up([np.nan, 2, 2, 4], [np.inf, 9, 0.2, 0.04]), made_up([1, 3, 2.2, 7], [0.01] * 4)
    field = blended(modal, spectral, None, np.array([1, 1, 0.5, 0]), np.zeros(4))
    np.testing.assert_allclose(value(field), [1, 3, 2.1, 4])
    np.testing.assert_allclose(field.error_estimate, [0.01, 0.01 / 3, 0.105 / 2.1, 0.01])
    assert field.trusted.all()


@pytest.mark.parametrize(("column", "trusted"), [(1j, True), (1.1j, True), (3j, False)])
def test_on_a_path_the_integral_takes_on_what_the_medium_does_to_the_mode_sum(column, trusted):
    """The mode sum lacks a tenth of the field, and the receiver's own column multiplies both by a factor."""
    uniform, modal, spectral = (
        made_up([0.9], [0.2]),
        made_up([0.9 * column], [0.2 * abs(column)]),
        made_up([1], [0]),
    )
    field = blended(modal, spectral, uniform, np.ones(1), np.zeros(1))
    assert abs(value(field)[0] / column - 1) <= field.error_estimate[0] + 1e-12
    assert field.trusted[0] == trusted


def test_over_the_source_the_integral_stands_alone():
    uniform, modal = made_up([5, 5, 0.9], [9, 9, 0.1]), made_up([8j, 5j, 0.9j], [9, 9, 0.1])
    field = blended(modal, made_up([1, 1, 1], [0.01] * 3), uniform, np.ones(3), np.array([1, 0.5, 0]))
    np.testing.assert_allclose(value(field), [1, 1j**0.5, 1j])
    assert field.trusted.all() and field.phase_error_deg[0] > 90 > field.phase_error_deg[2]
