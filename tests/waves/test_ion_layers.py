"""Under the protons' gyrofrequency, where a rising whistler meets a crossover and then the gyroresonance."""

import numpy as np
from media import FLAT_KM, quietly, wavenumber_per_km
from scipy.linalg import expm

import jaxiono as jx
from jaxiono.earth.upper_ionosphere import typical_ions

FREQUENCY_HZ, SINE, TOP_KM = 600.0, 0.6, 660.0
HEIGHTS_KM = np.linspace(0, 1000, 26)
UPPER = jx.TableProfile([0, 110, 180, 300, 600, 1000], [4e9, 4e9, 3e9, 2.5e11, 5e10, 1e10])
NIGHT = jx.Waveguide(
    jx.Ionosphere(jx.JoinedProfile(jx.WaitProfile(85.0, 0.5), UPPER), ions=typical_ions(150.0)),
    jx.GeomagneticField(jx.TableProfile(HEIGHTS_KM, 5e4 * (1 + HEIGHTS_KM / 6371) ** -3), 60.0, 90.0),
    jx.Ground(4.0, 81.0),
    FLAT_KM,
)


def by_thin_layers(on_ground):
    """(E_x, E_y) at the top, from 7000 uniform layers with the two solutions kept orthonormal."""
    edges_km = np.linspace(700, 0, 7001)
    t = np.asarray(jx.t_matrix(NIGHT, FREQUENCY_HZ, SINE, (edges_km[1:] + edges_km[:-1]) / 2))
    roots, vectors = np.linalg.eig(t[0])
    pair, at_top = vectors[:, roots.imag > 0], np.zeros((4, 2))
    for step, below_km in zip(expm(-0.1j * wavenumber_per_km(FREQUENCY_HZ) * t), edges_km[1:], strict=True):
        pair, growth = np.linalg.qr(step @ pair)
        at_top = pair if np.isclose(below_km, TOP_KM) else at_top @ np.linalg.inv(growth)
    return (at_top @ np.linalg.solve(pair[:2], on_ground.T))[:2].T


def test_the_wave_that_gets_through_is_that_of_thin_layers():
    through = jx.transmission(NIGHT, FREQUENCY_HZ, SINE, np.array([0.0, 300.0, TOP_KM]))
    on_ground, _, at_top = np.asarray(through.electric)[..., :2]
    np.testing.assert_allclose(at_top, by_thin_layers(on_ground), rtol=0.01)
    # Most of the wave has changed its hand, and been absorbed.
    assert np.all(through.power_fraction[2] < 0.1 * through.power_fraction[1])


def test_without_room_for_the_steps_only_the_points_above_are_doubted():
    points = np.array([3000.0]), np.array([[0.0], [250.0], [TOP_KM]])
    cramped = quietly(
        jx.fields, NIGHT, jx.Dipole(power_w=1e3), FREQUENCY_HZ, *points, options=jx.Options(max_steps=248)
    )
    assert cramped.status.ok and cramped.trusted.ravel().tolist() == [True, True, False]
