"""The plane-wave integral for sources in the plasma. Requests have 2 to 6 heights, to compile once."""

import jax
import numpy as np
import pytest
from media import guide, on_grid, quietly, six, unit_source, wavenumber_per_km

import jaxiono as jx
from jaxiono.case.case import Case
from jaxiono.case.dipole import currents
from jaxiono.numerics import vectorising
from jaxiono.numerics.devices import UNKNOWN_DEVICE_BYTES
from jaxiono.results.fields import judged
from jaxiono.spectral.contour import build_contour
from jaxiono.spectral.integral import integrate_sampled
from jaxiono.spectral.receivers import sort_receivers
from jaxiono.spectral.sampling import choose_sampling
from jaxiono.spectral.transform import Vectorised, rings

HZ, AURORAL = 2e3, (55_000, 76, 20)
DISTANCE_KM = np.array([[40.0, 150, 300]])
SIGNS = np.array([-1, -1, 1, 1, 1, -1])


def integral(waveguide, source, altitude_km, distance_km=DISTANCE_KM):
    altitude_km = np.array(altitude_km, float)[:, None]
    return jx.fields(waveguide, source, HZ, distance_km, altitude_km, method="spectral")


def patch(altitude_km, width_km=20.0):
    return jx.Dipole("electric", (1, 0, 0), altitude_km, moment=1e4, width_km=width_km)


def relative_error(got, want):
    return np.linalg.norm(got - want, axis=-1) / np.linalg.norm(want, axis=-1)


def test_a_source_aloft_is_heard_on_the_ground_as_reciprocity_says():
    k, heights = 1e-3 * wavenumber_per_km(HZ), [85.0, 500, 1000]
    from_ground = six(integral(guide(field=(55_000, -76, 20)), unit_source(2, k)[0], heights))
    for row, index in (0, 2), (1, 0), (1, 4), (2, 1):
        source, factor = unit_source(index, k, heights[row])
        heard = integral(guide(field=AURORAL), source, [0, 10, 20])
        np.testing.assert_allclose(
            factor * six(heard)[0, :, 2], SIGNS[index] * from_ground[row, :, index], rtol=0.01
        )
        assert heard.trusted.all()


def test_far_away_it_meets_the_mode_sum():
    # Under a vertical field the modes are alike at all azimuths, so the sum is then nearly exact.
    waveguide, source, distance_km = guide(field=(55_000, 90, 0)), patch(600.0), np.array([1500.0, 2000.0])
    modes = on_grid(waveguide, source, HZ, [0, 10, 20, 30, 40], distance_km)
    spectral = integral(waveguide, source, [0, 10, 20, 30, 40], distance_km)
    assert relative_error(six(modes), six(spectral)).max() < 0.05
    assert spectral.trusted.all()


def test_a_patch_above_the_handover_agrees_with_a_grid_that_reaches_it():
    source = patch(400.0)
    case = Case(guide(field=AURORAL), currents(source, HZ), source.altitude_km, np.array(HZ), source.width_km)
    points = DISTANCE_KM, np.array([[0.0], [250], [600]]), np.zeros((1, 1))
    receivers = sort_receivers(*points)
    sampling = choose_sampling(case, *points[:2], receivers, jx.Options())
    carried, stepped = (
        judged(integrate_sampled(case, points, receivers, sampling._replace(raised=raised), options)[0])
        for raised, options in ((True, jx.Options()), (False, jx.Options(max_steps=1024)))
    )
    assert carried.trusted.all() and stepped.trusted.all()
    size = np.linalg.norm(six(stepped), axis=-1).max(1, keepdims=True)
    # The direct wave down to 250 km is of WKB's lowest order, in a steep layer.
    assert np.all(np.linalg.norm(six(carried) - six(stepped), axis=-1) < [[0.005], [0.03], [0.005]] * size)


@pytest.mark.parametrize("altitude_km", [78.0, 400.0])
def test_a_patch_radiates_the_work_that_its_current_does(altitude_km):
    waveguide = guide(field=AURORAL)
    budget = jx.power_budget(waveguide, patch(altitude_km), HZ, [500.0, 800.0])
    # E averaged over the patch is the field at the centre of one √2 times as wide.
    wider = integral(waveguide, patch(altitude_km, 20 * np.sqrt(2)), [altitude_km, 0, 10], DISTANCE_KM - 40)
    assert budget.radiated_w == pytest.approx(-1e4 * float(wider.electric[0, 0, 0].real) / 2, rel=0.02)
    assert budget.radiated_w > budget.upward_w[0] + budget.into_ground_w
    assert budget.upward_w[0] > budget.upward_w[1] > budget.into_ground_w > 0


def test_a_point_source_and_a_receiver_in_the_plasma_ask_for_a_width():
    waveguide, source = guide(field=AURORAL), patch(300.0, 0.0)
    with pytest.raises(ValueError, match="width_km"):
        integral(waveguide, source, [0, 500])
    with pytest.raises(ValueError, match="width_km"):
        jx.power_budget(waveguide, source, HZ, 500.0)
    with pytest.warns(jx.ValidityWarning, match="width_km"):
        modes = jx.fields(waveguide, source, HZ, [400.0, 3000.0], np.array([[0.0], [10], [20], [30], [500]]))
    assert np.isinf(modes.error_estimate[-1, 0]) and np.isinf(modes.error_estimate).sum() == 1


def test_the_mode_sum_of_a_patch_is_not_trusted_where_the_direct_whistler_comes():
    waveguide = guide(field=(55_000, 40, 90))
    modes = quietly(on_grid, waveguide, patch(300.0), HZ, [0, 10, 20, 30, 500], np.array([2200.0, 4000.0]))
    assert np.isinf(modes.error_estimate[-1, 0]) and np.isfinite(modes.error_estimate[:, 1]).all()
    assert np.isfinite(modes.error_estimate[0, 0])


def test_an_accelerators_transform_is_the_same():
    contour, phase = build_contour(60.0, 1.5, 2.0, 1e-3), np.linspace(0, 60, 40)
    spectrum = np.random.default_rng(0).normal(size=(len(contour.sine), 16, 64, 6)) + 0j
    on_cpu, at_once = (
        jax.jit(lambda f, how=how: rings(f, contour, 1.2, phase, phase, 1e-3, how))(spectrum).harmonics
        for how in (Vectorised(0, 0), Vectorised(UNKNOWN_DEVICE_BYTES, 256))
    )
    np.testing.assert_allclose(at_once, on_cpu, atol=1e-7 * np.abs(on_cpu).max())


@pytest.mark.parametrize("at_once", [0, 3, 100])
def test_mapping_in_steps_keeps_the_order(at_once):
    np.testing.assert_array_equal(
        vectorising.mapped(lambda x: 2 * x, np.arange(7), at_once), 2 * np.arange(7)
    )
