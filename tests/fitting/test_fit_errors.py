"""Sigmas, bands and the posterior, on the toy waveguide. All data are synthetic."""

import jax
import numpy as np
import pytest
from toy_guide import BOUNDS, SOURCE, guide, levels

import jaxiono as jx

pytestmark = [pytest.mark.usefixtures("toy"), pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")]
TRUTH = guide(jx.WaitProfile(84.0, 0.5))


def said(result, words):
    return any(words in caution for caution in result.cautions)


def test_the_covariance_is_the_scatter_of_repeated_fits():
    fits = [jx.fit(TRUTH, SOURCE, levels(TRUTH, seed), BOUNDS, samples=0) for seed in range(200)]
    vectors = np.array([fit.vector for fit in fits])
    np.testing.assert_allclose(vectors.std(0), np.sqrt(np.diag(fits[0].covariance)), rtol=0.15)
    np.testing.assert_allclose(np.corrcoef(vectors.T), fits[0].correlation, atol=0.15)
    assert np.mean([fit.reduced_chi2 for fit in fits]) == pytest.approx(1, abs=0.04)
    assert sum(bool(fit.cautions) for fit in fits) <= 10
    at_80_km = np.searchsorted(fits[0].band.altitude_km, 80)
    scatter = np.std([np.log(fit.band.density_m3[at_80_km]) for fit in fits])
    assert scatter == pytest.approx(fits[0].band.log_sigma[at_80_km], rel=0.15)


def test_a_prior_combines_with_the_data_as_gaussians_do():
    data = levels(TRUTH, seed=None)
    alone = jx.fit(TRUTH, SOURCE, data, BOUNDS, samples=0)
    sigma = alone.sigmas["gain_db"]
    both = jx.fit(TRUTH, SOURCE, data, BOUNDS | {"gain_db": jx.Unknown(mean=sigma, sigma=sigma)}, samples=0)
    assert both.values["gain_db"] == pytest.approx(sigma / 2, rel=0.07)
    assert both.sigmas["gain_db"] == pytest.approx(sigma / np.sqrt(2), rel=0.02)
    assert both.degrees_of_freedom == pytest.approx(61 - 2.5, abs=0.05)


def test_what_the_data_cannot_see_is_called_unconstrained():
    unknowns = BOUNDS | {"relative_permittivity": (5, 80), "power_w": (200, 3000)}
    result = jx.fit(TRUTH, SOURCE, levels(TRUTH), unknowns, samples=0)
    assert result.sigmas["relative_permittivity"] == pytest.approx(75 / np.sqrt(12))
    assert said(result, "relative_permittivity is unconstrained")
    assert said(result, "barely tell power_w from gain_db")
    assert not said(result, "h_prime_km")


def test_wrong_sigmas_and_correlated_noise_are_named():
    data = levels(TRUTH)
    assert said(jx.fit(TRUTH, SOURCE, data.replace(sigma_db=0.5), BOUNDS, samples=0), "the fit is poor")
    assert said(jx.fit(TRUTH, SOURCE, data.replace(sigma_db=3.0), BOUNDS, samples=0), "seem too large")
    wavy = levels(TRUTH, seed=None).amplitude_db + 1.4 * np.sin(np.arange(61) / 2)
    assert said(jx.fit(TRUTH, SOURCE, data.replace(amplitude_db=wavy), BOUNDS, samples=0), "are correlated")


def test_the_log_posterior_peaks_at_the_fit_with_its_curvature():
    result = jx.fit(TRUTH, SOURCE, levels(TRUTH, seed=None), BOUNDS, samples=0)
    density = jax.jit(jax.vmap(jax.value_and_grad(result.log_posterior)))
    tenth = 0.1 * np.linalg.cholesky(result.covariance).T
    steps = np.r_[np.zeros((1, 3)), tenth, -tenth, [[0, 1, 0]]]
    values, gradients = density(result.vector + steps)
    assert values.argmax() == 0
    # The covariance counts the bounds as a Gaussian, where the posterior has walls.
    drop = 0.01 - (12 * tenth**2 / np.diff(list(BOUNDS.values())).T ** 2).sum(1)
    np.testing.assert_allclose(values[1:4] + values[4:7] - 2 * values[0], -drop, rtol=0.02)
    np.testing.assert_allclose(((gradients[1:4] - gradients[4:7]) * tenth).sum(1), -2 * drop, rtol=0.02)
    assert values[7] == -np.inf and np.isfinite(gradients).all()


def test_a_logarithmic_unknown_has_the_log_normal_density():
    unknowns = {"relative_permittivity": jx.Unknown(mean=15.0, sigma=0.5, log=True)}
    result = jx.fit(TRUTH, SOURCE, levels(TRUTH), unknowns, samples=0)
    low, high = jax.jit(jax.vmap(result.log_posterior))(np.array([[15.0], [15.0 * np.e]]))
    assert high - low == pytest.approx(-2 - 1)
    assert result.sigmas["relative_permittivity"] == pytest.approx(7.5)


def test_knots_follow_the_data_where_it_sees_and_the_prior_elsewhere():
    start = jx.KnotProfile(jx.WaitProfile(84.5, 0.45), np.linspace(50, 110, 21))
    result = jx.fit(guide(start), SOURCE, levels(TRUTH), {"log_ratio": start.smoothness_prior(0.8, 6.0)})
    band = result.band
    low, high = band.interval()
    truth = TRUTH.ionosphere.electron_density(band.altitude_km)
    seen = (band.altitude_km > 76) & (band.altitude_km < 92)
    assert result.reduced_chi2 < 1.1 and np.all((low < truth)[seen] & (truth < high)[seen])
    assert np.interp(50, band.altitude_km, band.log_sigma) == pytest.approx(0.8, rel=0.01)
    assert np.interp(84, band.altitude_km, band.log_sigma) < 0.5
    ((first, last),) = result.sensitivity.constrained_km
    assert 65 <= first < 84 < last <= 100


def test_the_sensitivity_is_the_response_to_a_bump():
    data = levels(TRUTH, seed=None)
    sensed = jx.fit(TRUTH, SOURCE, data, BOUNDS, samples=0).sensitivity
    bump = jx.KnotProfile(TRUTH.ionosphere.electron_density, [75.0, 80.0, 85.0], [0, 1e-4, 0])
    change = (levels(guide(bump), seed=None).amplitude_db - data.amplitude_db) / 1e-4
    wanted = 1 / np.linalg.norm(change - change.mean())
    assert sensed.log_sigma[sensed.altitude_km == 80] == pytest.approx(wanted, rel=1e-3)


def test_knots_leave_the_base_alone_beyond_them():
    base = jx.WaitProfile(80.0, 0.4)
    heights = np.array([40.0, 55, 60, 65, 70, 80, 90, 300])
    ratio = jx.KnotProfile(base, [60.0, 70.0], [1.0, -2.0])(heights) / base(heights)
    np.testing.assert_allclose(np.log(ratio), [0, 0.5, 1, -0.5, -2, 0, 0, 0], atol=1e-12)
