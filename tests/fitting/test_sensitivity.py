"""The sensitivity of a reading to the density at each height."""

import numpy as np

import jaxiono as jx


def guide(h_prime_km):
    return jx.Waveguide(
        jx.Ionosphere(jx.WaitProfile(h_prime_km, 0.4)), jx.GeomagneticField(5e4, 60, 70), jx.Ground(4, 81)
    )


def test_its_integral_is_the_response_to_a_change_at_all_heights():
    source, knots_km = jx.Dipole(power_w=1e3), np.arange(20.0, 121, 2)
    kernel = np.asarray(jx.density_sensitivity(guide(75), source, 2e4, 2500.0, knots_km=knots_km))
    # Lowering h′ by δ raises ln N by β δ everywhere.
    lower, higher = (jx.fields(guide(75 + step), source, 2e4, 2500.0).magnetic_db for step in (-0.01, 0.01))
    np.testing.assert_allclose(2 * kernel.sum(), (lower - higher) / (0.02 * 0.4), rtol=2e-3)
    assert 55 < knots_km[np.abs(kernel).argmax()] < 85
