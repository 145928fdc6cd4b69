"""A closed-form waveguide that stands in for the solver where a test is about logic and not the physics.

Four modes between plates, whose height and loss follow from the density. They interfere, so the misfit has
many minima, and they compile in a moment.
"""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

import jaxiono as jx
from jaxiono.medium.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from jaxiono.medium.ionosphere import species
from jaxiono.numerics.tracing import on_host
from jaxiono.routes.media import for_each_segment

SOURCE = jx.Dipole(kind="electric", power_w=1e3)
FREQUENCY_HZ = 20e3
DISTANCE_KM = np.linspace(1000, 4000, 61)
BOUNDS = {"h_prime_km": (70, 92), "beta_per_km": (0.3, 0.9), "gain_db": (-10, 10)}
FAILING_CONDUCTIVITY = 1e-4  # below it the toy reports an incomplete search
_HEIGHTS_KM = np.arange(40.0, 120.0, 0.5)


def guide(density=None, conductivity=4.0):
    ionosphere = jx.Ionosphere(density or jx.WaitProfile(80.0, 0.4))
    return jx.Waveguide(ionosphere, jx.GeomagneticField(50e3, 60.0, 80.0), jx.Ground(conductivity, 15.0))


def _wavenumbers(guide, frequency_hz):
    electrons = next(species(guide.ionosphere, _HEIGHTS_KM))
    reflected = jax.nn.sigmoid(jnp.log(3183 * electrons.density_m3 / electrons.collisions_per_s / 2.5e5))
    height, softness = 40 + (1 - reflected).sum() / 2, (reflected * (1 - reflected)).sum() / 2
    conductivity = guide.ground.conductivity_s_per_m
    k, n = 2 * np.pi * frequency_hz / 299792.458, np.arange(4) + 0.5
    loss = 2.5e-5 * softness * (1 + n**2) + 1e-5 / jnp.sqrt(conductivity)
    return k - (n * np.pi / height) ** 2 / (2 * k) + 1j * loss, conductivity < FAILING_CONDUCTIVITY


def fields(guide, source, frequency_hz, distance_km, altitude_km=0.0, bearing_deg=0.0, **_):
    """From segment to segment, each mode goes on as itself."""
    along, failed = for_each_segment(lambda segment: _wavenumbers(segment, frequency_hz), guide)
    start_km = getattr(guide, "start_km", np.zeros(1))
    x, z, bearing = (a[..., None] for a in jnp.broadcast_arrays(distance_km, altitude_km, bearing_deg))
    crossed_km = jnp.clip(x - start_km, 0, jnp.diff(start_km, append=1e9))
    waves = (
        jnp.exp(1j * crossed_km @ along)
        * jnp.sqrt(source.power_w / x)
        * (1 + z / 300)
        * (2 + jnp.sin(bearing / 40))
    )
    electric = 1e-3 * waves @ np.array([[0.1, 0.3j, 1], [0.2, -0.2, 0.8], [0.1j, 0.1, 0.6], [0.1, 0.2, 0.4]])
    points = jnp.zeros(electric.shape[:-1])
    return jx.Fields(
        electric=electric,
        magnetic=electric[..., ::-1] / 3e8,
        trusted=x[..., 0] >= 500,
        error_estimate=points + z[..., 0] / 1e4,
        phase_error_deg=z[..., 0] / 10,
        status=jx.Status(search_incomplete=failed.any()),
    )


solve = eqx.filter_jit(fields)


@eqx.filter_jit
def _solve_case(case, points):
    k_per_m = 2 * np.pi * case.frequency_hz / SPEED_OF_LIGHT
    power_w = k_per_m**2 * (case.current * case.current.conj()).real.sum() / (6 * np.pi * VACUUM_IMPEDANCE)
    field = fields(case.guide, jx.Dipole(power_w=power_w), case.frequency_hz, *points)
    return dataclasses.replace(field, status=field.status | jx.Status(outside_validity=~field.trusted.all()))


def by_modes(case, points, *_):
    return on_host(_solve_case(case, points))


def level_db(phasor, reference=1e-6):
    return 20 * np.log10(np.abs(phasor) / np.sqrt(2) / reference)


def levels(truth, seed=0, gain_db=0.0, distance_km=DISTANCE_KM):
    """Synthetic levels of E, with 1 dB of noise unless the seed is None."""
    clean = np.asarray(solve(truth, SOURCE, FREQUENCY_HZ, distance_km).electric_db) + gain_db
    noisy = clean if seed is None else np.random.default_rng(seed).normal(clean)
    return jx.Observations(
        quantity="E", frequency_hz=FREQUENCY_HZ, distance_km=distance_km, amplitude_db=noisy, sigma_db=1.0
    )
