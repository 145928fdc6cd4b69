"""The one way from a medium and its receivers to their fields, on the toy waveguide."""

import jax
import numpy as np
import pytest
from toy_guide import FREQUENCY_HZ, SOURCE, by_modes, guide, solve

import jaxiono as jx
from jaxiono.case.case import Points
from jaxiono.routes.evaluation import fields_on
from jaxiono.routes.grouping import Neighbours, Routes, by_frequency_and_bearing, in_routes
from jaxiono.routes.interpolation import between_routes
from jaxiono.routes.plan import make_plan

pytestmark = pytest.mark.usefixtures("toy")


def random_rows(count, altitudes, bearings):
    random = np.random.default_rng(count)
    return Points(
        random.uniform(100, 4000, count).round(-2),
        random.choice(np.linspace(0, 600, altitudes), count),
        random.choice(np.linspace(0, 90, bearings), count),
    )


@pytest.mark.parametrize(
    ("count", "altitudes", "bearings"), [(3, 1, 1), (90, 3, 9), (90, 80, 2), (900, 20, 1)]
)
def test_every_row_is_found_again_among_the_packed_points(count, altitudes, bearings):
    rows = random_rows(count, altitudes, bearings)
    points, place = in_routes(np.arange(count) % 3, rows)
    each = [Points(*(values[route] for values in points)).flattened() for route in range(3)]
    np.testing.assert_array_equal(np.concatenate(each, 1)[:, place], rows)
    np.testing.assert_array_equal(Routes(rows, points, place).route, np.arange(count) % 3)


def test_a_section_costs_one_height_profile_for_each_altitude():
    rows = Points(np.arange(300.0), np.arange(100.0)[:, None], np.zeros(())).flattened()
    points, _ = in_routes(np.zeros(30_000, int), rows)
    assert [values.shape for values in points] == [(1, 300), (1, 100, 1), (1,)]


def test_a_trace_gives_what_the_loop_gives():
    rows = random_rows(40, 3, 4)
    routes = by_frequency_and_bearing(rows, np.full(40, FREQUENCY_HZ))
    path = jx.SegmentedWaveguide([guide(), guide(jx.WaitProfile(74, 0.3))], [0, 1500])

    def electric(routes, path):
        return fields_on(
            make_plan(routes, path, SOURCE, None, "modes", jx.Options()), path, SOURCE, None
        ).fields.electric

    wanted = solve(path, SOURCE, FREQUENCY_HZ, *rows).electric
    for function in (electric, jax.jit(electric)):
        np.testing.assert_allclose(function(routes, path), wanted, rtol=1e-9)


def test_auto_takes_only_the_near_receivers_from_the_integral(monkeypatch):
    def doubled(case, points, *_):
        asked.append(points.distance_km.max())
        return jax.tree.map(lambda x: 2 * x if x.dtype == complex else x, by_modes(case, points))

    def shares(_, points, __):
        return 1.0 * (points.distance_km < 1000), 0 * points.distance_km

    asked = []
    monkeypatch.setattr("jaxiono.routes.evaluation.by_plane_waves", doubled)
    monkeypatch.setattr("jaxiono.routes.near_field._shares", shares)
    rows = random_rows(40, 3, 1)
    routes, given = by_frequency_and_bearing(rows, np.full(40, FREQUENCY_HZ)), (guide(), SOURCE, None)
    plan = make_plan(routes, *given, "auto", jx.Options())
    wanted = solve(guide(), SOURCE, FREQUENCY_HZ, *rows).electric * (1 + (rows.distance_km < 1000))[:, None]
    np.testing.assert_allclose(fields_on(plan, *given).fields.electric, wanted, rtol=1e-9)
    assert len(asked) == 1 and asked[0] < 1000
    assert plan.near == make_plan(routes, *given, "auto", jx.Options()).near


@pytest.mark.parametrize(("altitude_km", "level", "trusted"), [(0.0, np.cos(0.5), False), (600.0, 1.0, True)])
def test_between_two_routes_that_differ_in_phase(altitude_km, level, trusted):
    """On the ground the difference is an error. A whistler keeps its level, and its phase is given up."""
    electric = np.exp(1j * np.array([0.0, 1.0]))[:, None, None] * np.array([0, 0, 1])
    zeros = np.zeros((2, 1))
    each = jx.Fields(electric, 0 * electric, zeros == 0, zeros, zeros, jx.Status(*np.zeros((6, 2), bool)))
    receivers = Points(np.ones(1), np.array(altitude_km), np.zeros(()))
    routes = Routes(
        receivers, place=np.array([0]), neighbours=Neighbours(np.array([1]), np.array([0.5]), np.zeros(1))
    )
    field = between_routes(each, routes)
    assert field.electric[0, 2] == pytest.approx(level * np.exp(0.5j))
    assert field.trusted[0] == trusted and (field.phase_error_deg[0] == 180) == trusted
    assert field.error_estimate[0] >= 1 - level - 1e-12
