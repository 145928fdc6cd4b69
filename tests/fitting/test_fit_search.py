"""Finding the minimum, on the toy waveguide. All data are synthetic."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from toy_guide import BOUNDS, SOURCE, guide, levels

import jaxiono as jx

pytestmark = [pytest.mark.usefixtures("toy"), pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")]
TRUTH = guide(jx.WaitProfile(88.3, 0.45))


def test_the_search_finds_what_a_descent_misses():
    data = levels(TRUTH, gain_db=2.0)
    start = guide(jx.WaitProfile(72.0, 0.4))
    local = jx.fit(start, SOURCE, data, BOUNDS, samples=0)
    assert abs(local.values["h_prime_km"] - 88.3) > 3
    assert any("the fit is poor" in caution for caution in local.cautions)
    result = jx.fit(start, SOURCE, data, BOUNDS)
    assert np.all(np.abs(result.vector - [88.3, 0.45, 2.0]) < 3 * np.sqrt(np.diag(result.covariance)))
    assert result.cautions == () and result.rivals == ()
    assert result.guide.ionosphere.electron_density.h_prime_km == result.values["h_prime_km"]


def test_the_map_reuses_the_search_and_is_lowest_at_the_fit():
    result = jx.fit(guide(), SOURCE, levels(TRUTH), BOUNDS)
    solved = result._hunt.objective.solves
    h_prime, beta, excess = result.misfit_map("h_prime_km", "beta_per_km")
    assert result._hunt.objective.solves == solved
    row, column = np.unravel_index(excess.argmin(), excess.shape)
    assert excess.min() >= 0 and abs(h_prime[row] - 88.3) < 0.5 and abs(beta[column] - 0.45) < 0.1
    with pytest.raises(ValueError, match="two different unknowns"):
        result.misfit_map("h_prime_km", "gain_db")


def test_rivals_are_reported_when_few_stations_cannot_choose():
    data = levels(TRUTH, seed=None, distance_km=np.array([2500.0, 3700.0]))
    with pytest.warns(jx.ValidityWarning, match="nearly as well"):
        result = jx.fit(
            guide(jx.WaitProfile(80.0, 0.45)), SOURCE, data.replace(sigma_db=0.5), {"h_prime_km": (60, 95)}
        )
    assert result.values["h_prime_km"] == pytest.approx(88.3, abs=0.02)
    for rival in result.rivals:
        there = levels(
            guide(jx.WaitProfile(rival.values["h_prime_km"], 0.45)), None, distance_km=data.distance_km
        )
        chi2 = np.sum(((there.amplitude_db - data.amplitude_db) / 0.5) ** 2)
        assert rival.excess_chi2 == pytest.approx(chi2, abs=0.01)


@pytest.mark.parametrize(
    "optimiser, steps", [(optax.lbfgs(), 25), (optax.adam(optax.exponential_decay(0.01, 250, 0.01)), 250)]
)
def test_optax_reaches_the_minimum_of_levenberg_marquardt(optimiser, steps):
    case = guide(jx.WaitProfile(88.0, 0.42)), SOURCE, levels(TRUTH), BOUNDS
    wanted = jx.fit(*case, samples=0)
    result = jx.fit(*case, samples=0, optimiser=optimiser, steps=steps)
    assert np.all(np.abs(result.vector - wanted.vector) < 0.1 * np.sqrt(np.diag(wanted.covariance)))


def test_too_few_steps_are_owned_up_to():
    result = jx.fit(guide(jx.WaitProfile(87.5, 0.32)), SOURCE, levels(TRUTH), BOUNDS, samples=0, steps=1)
    assert any("stopped short" in caution for caution in result.cautions)


def test_a_bound_holds_and_the_other_unknowns_still_settle():
    data = levels(TRUTH)
    result = jx.fit(guide(), SOURCE, data, BOUNDS | {"beta_per_km": (0.3, 0.38)})
    assert result.values["beta_per_km"] == pytest.approx(0.38, abs=1e-12)
    assert any("beta_per_km is at its upper bound" in caution for caution in result.cautions)
    rest = {name: BOUNDS[name] for name in ("h_prime_km", "gain_db")}
    held = jx.fit(guide(jx.WaitProfile(88.0, 0.38)), SOURCE, data, rest, samples=0)
    assert abs(result.values["h_prime_km"] - held.values["h_prime_km"]) < 0.1 * held.sigmas["h_prime_km"]


def test_three_unknowns_on_a_wide_range_pass_by_failed_solves():
    truth = guide(jx.WaitProfile(84.0, 0.5), conductivity=2e-3)
    unknowns = {"h_prime_km": (78, 90), "beta_per_km": (0.3, 0.9), "conductivity_s_per_m": (1e-5, 5)}
    result = jx.fit(guide(), SOURCE, levels(truth, seed=None), unknowns)
    np.testing.assert_allclose(result.vector, [84.0, 0.5, 2e-3], rtol=5e-3)
    assert any("the solver failed at" in caution for caution in result.cautions)


def test_a_solver_that_always_fails_is_an_error():
    with pytest.raises(jx.SolverError, match=r"every point tried.*count of zeros"):
        jx.fit(guide(conductivity=1e-5), SOURCE, levels(TRUTH), BOUNDS)


class Corrected(eqx.Module):
    network: eqx.nn.MLP

    def __call__(self, altitude_km):
        return jx.WaitProfile(85.0, 0.5)(altitude_km) * jnp.exp(self.network((altitude_km - 85) / 10))


@pytest.mark.parametrize("optimiser", [None, optax.adam(0.01)])
def test_a_network_of_the_users_own(optimiser):
    network = eqx.nn.MLP("scalar", "scalar", 12, 1, jnp.tanh, key=jax.random.key(1))
    data = levels(guide(jx.WaitProfile(84.5, 0.56)))
    unknowns = {"network": jx.Unknown(sigma=1.0)}
    result = jx.fit(guide(Corrected(network)), SOURCE, data, unknowns, optimiser=optimiser, steps=150)
    assert result.values["network"].shape == (37,) and result.reduced_chi2 < 1.1
    fitted = result.guide.ionosphere.electron_density
    assert fitted(84.0) == pytest.approx(float(jx.WaitProfile(84.5, 0.56)(84.0)), rel=0.1)


def test_new_data_and_values_compile_nothing(caplog):
    jx.fit(guide(), SOURCE, levels(TRUTH), BOUNDS)
    data = levels(guide(jx.WaitProfile(75.0, 0.35), 0.1), seed=4, distance_km=np.linspace(900, 3000, 61))
    with jax.log_compiles():
        result = jx.fit(guide(conductivity=0.1), SOURCE, data, BOUNDS | {"h_prime_km": (65, 85)})
    assert result.values["h_prime_km"] == pytest.approx(75.0, abs=0.3)
    assert "Compiling" not in caplog.text
