"""Forward and reverse derivatives in every kind of physical number, against central differences."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxiono as jx

# The value of each number, and a change that moves the field a little.
NUMBERS = {
    "h_prime": (84.0, 1.0), "beta": (0.5, 0.05), "e_layer": (4e9, 1e9), "f_height": (330.0, 10.0),
    "ion_mass": (16.0, 4.0), "strength": (5e4, 2e3), "dip": (60.0, 3.0), "azimuth": (70.0, 20.0),
    "conductivity": (1e-3, 5e-4), "permittivity": (15.0, 100.0), "radius": (6371.0, 500.0),
    "frequency": (9e3, 50.0), "source_height": (4.0, 2.0), "tilt": (0.5, 0.3), "power": (1e3, 100.0),
    "distance": (1800.0, 20.0), "altitude": (50.0, 2.0), "bearing": (10.0, 10.0), "network": (0.0, 0.2),
}  # fmt: skip

E_REGION = jx.TableProfile([0.0, 1000], [1e10, 1e10])


class Wrinkled(eqx.Module):
    """A user's own profile: a small network on top of a smooth one."""

    smooth: jx.JoinedProfile
    network: eqx.nn.MLP
    strength: jax.Array

    def __call__(self, altitude_km):
        return self.smooth(altitude_km) * jnp.exp(self.strength * self.network((altitude_km - 85) / 10))


def levels(offsets):
    p = {name: value + step * offsets[i] for i, (name, (value, step)) in enumerate(NUMBERS.items())}
    floor = jx.TableProfile([0.0, 1000], jnp.array([1, 0.3]) * p["e_layer"])
    upper = jx.SummedProfile([floor, jx.ChapmanProfile(3e11, p["f_height"], 50)])
    network = eqx.nn.MLP("scalar", "scalar", 4, 1, jnp.tanh, key=jax.random.key(0))
    density = Wrinkled(
        jx.JoinedProfile(jx.WaitProfile(p["h_prime"], p["beta"]), upper), network, p["network"]
    )
    guide = jx.Waveguide(
        jx.Ionosphere(density, ions=[jx.Ion(p["ion_mass"])]),
        jx.GeomagneticField(p["strength"], p["dip"], p["azimuth"]),
        jx.Ground(p["conductivity"], p["permittivity"]),
        p["radius"],
    )
    source = jx.Dipole("electric", (p["tilt"], 0, 1), p["source_height"], power_w=p["power"])
    altitude = jnp.array([0, p["altitude"], 450 + p["altitude"]])
    return jx.fields(guide, source, p["frequency"], p["distance"], altitude, p["bearing"]).magnetic_db


@pytest.fixture(scope="module")
def differences():
    steps = 1e-3 * np.eye(len(NUMBERS))
    values = jax.lax.map(levels, np.r_[steps, -steps]).reshape(2, len(NUMBERS), 3)
    return np.asarray(values[0] - values[1]).T / 2e-3


def test_reverse_mode_matches_differences(differences):
    jacobian = jax.jit(jax.jacrev(levels))(np.zeros(len(NUMBERS)))
    assert np.abs(differences).max(0).min() > 1e-3
    np.testing.assert_allclose(jacobian, differences, rtol=0.01, atol=3e-4)


def test_forward_mode_matches_differences(differences):
    direction = np.random.default_rng(0).normal(size=len(NUMBERS))
    slope = jax.jit(lambda x: jax.jvp(levels, (x,), (direction,))[1])(np.zeros(len(NUMBERS)))
    np.testing.assert_allclose(slope, differences @ direction, rtol=0.005)


def test_second_derivatives_match_differences_of_the_first():
    """Of a mode's excitation as well as of a level, since in a level the modes' phases hide the residues."""

    def readings(h_prime_km):
        ionosphere = jx.Ionosphere(jx.JoinedProfile(jx.WaitProfile(h_prime_km, 0.4), E_REGION))
        guide = jx.Waveguide(ionosphere, jx.GeomagneticField(5e4, 60, 70), jx.Ground(1e-3, 15))
        field = jx.fields(guide, jx.Dipole(power_w=1e3), 12e3, 1500.0)
        values = jnp.append(field.magnetic_db, jnp.log(jnp.abs(field.modes.excitation_per_km[:3])))
        return values * jnp.where(field.status.ok, 1, jnp.nan)

    def slope(h_prime_km):
        return jax.jvp(readings, (h_prime_km,), (1.0,))[1]

    both = jax.jit(lambda h_prime_km: jax.jvp(slope, (h_prime_km,), (1.0,)))
    (first, second), differences = both(82.0), (both(82.001)[0] - both(81.999)[0]) / 0.002
    # Differences feel the height steps move, and derivatives do not: by the tolerance, of the slope, per km.
    assert np.all(np.abs(second - differences) < 0.005 * np.abs(differences) + 1e-3 * np.abs(first))
