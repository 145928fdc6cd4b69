"""The building blocks and the numerical tools under them."""

import jax
import numpy as np
import pytest
from media import FLAT_KM, ROWS_KM, guide, wavenumber_per_km
from scipy import constants, special
from scipy.integrate import solve_ivp

import jaxiono as jx
from jaxiono.modes.zeros import NODES, zeros_in
from jaxiono.numerics.bessel import bessel, hankel
from jaxiono.numerics.interpolation import Rectangle, ellipse_nodes
from jaxiono.numerics.lookup import interval
from jaxiono.numerics.matrices import inverse_of_first
from jaxiono.waves.grid import TAPER, plan_grid
from jaxiono.waves.survey import survey
from jaxiono.waves.tmatrix import (
    reduced_at,
    reduced_permittivity,
    t_at,
    t_at_sines,
    t_basis,
    t_terms,
    t_times,
)

HEIGHTS_KM, SINES = np.array([0.0, 70, 90, 150, 500]), np.array([0.3, 0.9])


def test_permittivity_solves_the_equation_of_motion():
    waveguide = guide(field=(45_000, -35, 200), ion=jx.Ion(30, 0.8, 0.04, charge=-1))
    dip, azimuth, omega = np.radians(-35), np.radians(200), 2 * np.pi * 700
    field = 45e-6 * np.array([np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), -np.sin(dip)])
    density, collisions = (
        waveguide.ionosphere.electron_density(110.0),
        waveguide.ionosphere.collision_frequency(110.0),
    )
    want = np.eye(3, dtype=complex)
    for mass, n, drag in [
        (constants.m_e, density, collisions),
        (30 * constants.m_u, 0.8 * density, 0.04 * collisions),
    ]:
        motion = (drag - 1j * omega) * mass * np.eye(3) + constants.e * np.cross(np.eye(3), field).T
        want += 1j * n * constants.e**2 / (omega * constants.epsilon_0) * np.linalg.inv(motion)
    np.testing.assert_allclose(jx.permittivity(waveguide, 700, 110.0), want, rtol=1e-6)


@pytest.mark.parametrize("field", [(50_000, 60, 70), (30_000, 3, 10), (0, 0, 0), (50_000, -90, 0)])
def test_booker_roots_are_the_eigenvalues_with_the_upgoing_first(field):
    waveguide = guide("day", field)
    roots = np.asarray(jx.booker_roots(waveguide, 1e4, SINES, HEIGHTS_KM))
    eigenvalues = np.linalg.eigvals(jx.t_matrix(waveguide, 1e4, SINES, HEIGHTS_KM))
    gaps = np.abs(roots[..., None] - eigenvalues[..., None, :])
    assert np.all(np.maximum(gaps.min(-1), gaps.min(-2)).max(-1) < 1e-6 * np.abs(roots).max(-1))
    assert np.all(roots[1:, :, :2].imag > 0) and np.all(roots[1:, :, 2:].imag < 0)
    assert np.all(roots[..., 0].imag <= roots[..., 1].imag)


def test_booker_roots_at_grazing_incidence_in_a_vacuum():
    sine, altitude_km = 1.0021 + 2.6e-4j, np.arange(0, 40, 0.01)
    vacuum = jx.Waveguide(jx.Ionosphere(jx.WaitProfile(200, 0.5)), guide().geomagnetic, guide().ground)
    cosine_squared = 1 - (sine / (1 + altitude_km / 6371)) ** 2
    roots = np.asarray(jx.booker_roots(vacuum, 2e4, sine, altitude_km))
    assert np.abs(roots**2 - cosine_squared[:, None]).max() < 1e-6


def test_t_times_a_vector_is_the_matrix_s_product():
    waveguide, e = guide(), np.array([1, 2j, -0.5, 0.3 + 1j])
    reduced = reduced_permittivity(jx.permittivity(waveguide, 1e4, 90.0))
    want = jx.t_matrix(waveguide, 1e4, SINES, HEIGHTS_KM)[2, 1] @ e
    np.testing.assert_allclose(t_times(reduced, 0.9 / (1 + 90 / 6371), e), want, rtol=1e-10)


def test_admittance_obeys_the_riccati_equation():
    waveguide, k = guide(), wavenumber_per_km(1e4)
    admittance = np.asarray(jx.admittance(waveguide, 1e4, SINES, HEIGHTS_KM))[:, 1]

    def slope(altitude_km, flat):
        t, a = np.asarray(jx.t_matrix(waveguide, 1e4, 0.9, altitude_km)), flat.reshape(2, 2)
        return (1j * k * (t[2:, :2] + t[2:, 2:] @ a - a @ t[:2, :2] - a @ t[:2, 2:] @ a)).ravel()

    integrated = solve_ivp(slope, (90, 70), admittance[2].ravel(), rtol=1e-7, atol=1e-9).y[:, -1]
    np.testing.assert_allclose(admittance[1].ravel(), integrated, atol=1e-3 * np.abs(integrated).max())


def test_a_sharp_edge_reflects_as_fresnel_says():
    density = np.where(ROWS_KM > 70, 1e8, 1e-9)
    profile = jx.TableProfile(np.where(ROWS_KM[ROWS_KM > 70][0] == ROWS_KM, 70.001, ROWS_KM), density)
    waveguide = guide((density, np.full(len(ROWS_KM), 1e6)), (0, 0, 0), radius_km=FLAT_KM)
    waveguide = jx.Waveguide(
        jx.Ionosphere(profile, waveguide.ionosphere.collision_frequency, waveguide.ionosphere.ions),
        waveguide.geomagnetic,
        waveguide.ground,
        FLAT_KM,
    )
    eps = complex(jx.permittivity(waveguide, 1e4, 110.0)[0, 0])
    cosine, q = np.sqrt(1 - SINES**2), np.sqrt(eps - SINES**2)
    want = np.stack([(eps * cosine - q) / (eps * cosine + q), (cosine - q) / (cosine + q)], -1)
    got = np.asarray(jx.reflection_matrix(waveguide, 1e4, SINES, HEIGHTS_KM))
    np.testing.assert_allclose(got[1], want[..., None] * np.eye(2), atol=3e-3)


def test_what_is_not_reflected_goes_on():
    reflection = np.asarray(jx.reflection_matrix(guide(), 2e4, SINES, HEIGHTS_KM))[0]
    fraction = np.asarray(jx.transmission(guide(), 2e4, SINES, HEIGHTS_KM).power_fraction)
    np.testing.assert_allclose(fraction[0], 1 - (np.abs(reflection) ** 2).sum(-2), rtol=1e-9)
    assert np.all(np.diff(fraction, axis=0) < 0) and fraction.min() > 0


def test_a_table_continues_its_first_exponential_and_holds_its_last_value():
    profile = jx.TableProfile([80, 90, 100], [1e6, 1e8, 1e9])
    np.testing.assert_allclose(profile(np.array([70.0, 85, 100, 300])), [1e4, 1e7, 1e9, 1e9], rtol=1e-12)


@pytest.mark.parametrize("count", [2, 3, 20, 21, 22, 401, 402, 9000])
def test_interval_finds_every_row(count):
    edges, x = np.arange(float(count)), np.arange(-1, count + 1, 0.5)
    np.testing.assert_array_equal(jax.jit(interval)(edges, x), np.clip(np.floor(x), 0, count - 2))


def test_cylinder_functions():
    size = np.geomspace(1e-3, 2000, 300)
    z = np.r_[size, size[size < 15] * np.exp(1j), size[size < 5] * np.exp(1.8j)]
    np.testing.assert_allclose(jax.jit(hankel)(z), special.hankel1(0, z), rtol=1e-6)
    z = np.r_[0, size - 1j * np.minimum(size, 2)]
    np.testing.assert_allclose(
        jax.jit(bessel, static_argnums=0)(150, z), special.jv(np.arange(150)[:, None], z), atol=2e-7
    )


def test_every_grid_ends_on_the_ground_and_starts_as_it_says():
    def grid(h_prime_km):
        waveguide = jx.Waveguide(
            jx.Ionosphere(jx.WaitProfile(h_prime_km, 0.5)), guide().geomagnetic, guide().ground
        )
        return plan_grid(survey(waveguide, 12e3), 12e3, 0.0, 1.1, 0.0, 0.0, jx.Options())

    grids = jax.device_get(jax.jit(lambda values: jax.lax.map(grid, values))(np.linspace(65, 90, 400)))
    np.testing.assert_array_equal(np.argmax(grids.altitude_km == 0, axis=1), grids.ground_node)
    np.testing.assert_allclose(grids.altitude_km[:, TAPER], grids.start_km, rtol=1e-9)


def test_zeros_are_counted_and_an_unresolved_function_is_refused():
    box = Rectangle(np.array(-1 - 0.2j), np.array(1 + 0.2j))
    nodes, find = np.asarray(ellipse_nodes(box, NODES)), jax.jit(zeros_in)
    zeros = find(box, nodes, np.sin(8 * nodes) * (nodes - 0.001j) * (nodes - 0.3j))
    assert zeros.complete
    want = np.r_[np.arange(-2, 3) * np.pi / 8, 0.001j]
    assert zeros.found.sum() == 6
    assert np.abs(np.asarray(zeros.position)[zeros.found][:, None] - want).min(0).max() < 1e-7
    assert not find(box, nodes, np.sin(40 * nodes)).complete


@pytest.mark.parametrize("outside", [1e-3, 1e-5])
def test_a_zero_just_outside_the_panel_does_not_spoil_the_count(outside):
    box = Rectangle(np.array(-1 - 0.2j), np.array(1 + 0.2j))
    nodes = np.asarray(ellipse_nodes(box, NODES))
    zeros = jax.jit(zeros_in)(box, nodes, (nodes + 1 + outside - 0.0125j) * np.exp(2j * nodes))
    assert zeros.complete and not zeros.found.any()


def test_the_fast_form_of_t_is_the_plain_one():
    waveguide, altitude_km, sine = guide("night"), np.array([60.0, 90, 300]), np.array([0.3, 1.02 + 0.01j])
    terms = t_terms(waveguide, reduced_at(waveguide, 2e4, altitude_km), altitude_km)
    np.testing.assert_allclose(
        t_at_sines(terms, t_basis(sine)), t_at(waveguide, 2e4, altitude_km, sine), atol=1e-9
    )


def test_an_inverse_that_needs_pivoting_and_its_derivative():
    matrix, change = np.eye(6, dtype=complex), np.zeros((6, 6), complex)
    matrix[:4, :4], change[:4, :4] = np.random.default_rng(0).normal(size=(2, 4, 4, 2)) @ [1, 1j]
    matrix[0, 0] = 0
    ours = jax.jvp(lambda a: inverse_of_first(np.array(4), a), (matrix,), (change,))
    np.testing.assert_allclose(ours, jax.jvp(jax.numpy.linalg.inv, (matrix,), (change,)), atol=1e-12)
