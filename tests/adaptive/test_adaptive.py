"""The fast sweep against the paper's algorithm in diffrax."""

import functools

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import media
import numpy as np
import pytest

import jaxiono as jx

ADAPTIVE = jx.Options(integrator=jx.Adaptive(diffrax.Tsit5(), diffrax.PIDController(rtol=1e-7, atol=1e-7)))
SINES, ALTITUDE_KM = np.array([0.0, 0.95 + 0.002j]), np.array([0.0, 70, 90, 150, 500])


def denser(guide, share):
    """In the D region. Higher up, the derivative of the start's small false reflection would be compared."""
    factor = 1 + share * np.exp(-(((media.ROWS_KM - 80) / 15) ** 2))
    return eqx.tree_at(lambda g: g.ionosphere.electron_density.values, guide, replace_fn=lambda n: n * factor)


@pytest.mark.parametrize("profile", ["day", "night"])
@pytest.mark.parametrize("frequency_hz", [2e3, 24e3])
def test_reflection_agrees(profile, frequency_hz):
    plain, fast = (
        jx.reflection_matrix(media.guide(profile), frequency_hz, SINES, ALTITUDE_KM, options=options)
        for options in (ADAPTIVE, jx.Options())
    )
    assert 0 < np.abs(plain - fast).max() < 1e-3


def test_it_passes_the_poles_of_a_lossless_standing_wave():
    density = 1e10 / (1 + np.exp(np.clip((80 - media.ROWS_KM) / 2, -100, 100)))
    mirror = media.guide((density, np.full_like(density, 1e-3)), field=(0, 60, 0))
    # At vertical incidence E has a node every half wavelength, and without losses Â has a pole at each.
    for hz in 2e3, 24e3:
        matrix = jx.reflection_matrix(mirror, hz, SINES, ALTITUDE_KM, options=ADAPTIVE)[0, 0]
        np.testing.assert_allclose(np.abs(matrix), np.eye(2), atol=1e-5)


@pytest.mark.parametrize(("profile", "frequency_hz"), [("day", 24e3), ("night", 1.7e3)])
def test_modes_and_their_forward_derivatives_agree(profile, frequency_hz):
    def modes(share, options=ADAPTIVE):
        return jx.find_modes(denser(media.guide(profile), share), frequency_hz, options=options)

    plain, slope = jax.jvp(modes, (0.0,), (1.0,))
    lower, fast, higher = (modes(step, jx.Options()) for step in (-1e-4, 0.0, 1e-4))
    valid = np.asarray(fast.valid)
    assert plain.status.ok and np.array_equal(valid, plain.valid)
    radians_in_1000km = 1e3 * media.wavenumber_per_km(frequency_hz) * np.abs(fast.sine - plain.sine)[valid]
    assert 0 < radians_in_1000km.max() < 0.01
    np.testing.assert_allclose(plain.tm_fraction[valid], fast.tm_fraction[valid], atol=1e-3)
    np.testing.assert_allclose(plain.excitation_per_km[valid], fast.excitation_per_km[valid], rtol=2e-3)
    difference = (higher.sine - lower.sine)[valid] / 2e-4
    np.testing.assert_allclose(slope.sine[valid], difference, rtol=0.01, atol=1e-3 * np.abs(difference).max())


def test_what_cannot_honour_it_refuses_it():
    day, source = media.guide("day"), (jx.Dipole(moment=1.0), 24e3)
    path = jx.SegmentedWaveguide([day, media.guide("night")], [0, 900])
    for function, guide, more, name in [
        (jx.fields, path, {}, "a path of segments"),
        (jx.mode_profiles, path, {}, "a path of segments"),
        (jx.fields, day, {"method": "auto"}, 'method "auto"'),
        (jx.power_budget, day, {}, "power_budget"),
    ]:
        with pytest.raises(ValueError, match=f"{name} has only the fast sweep"):
            function(guide, *source, 100.0, options=ADAPTIVE, **more)


def layered(h_prime_km, dip_deg=60.0, sporadic_m3=1.0):
    layers = [(2e9, 108, 17), (3e11, 320, 60), (sporadic_m3, 106, 0.8)]
    upper = jx.SummedProfile([jx.ChapmanProfile(*layer) for layer in layers])
    density = jx.JoinedProfile(jx.WaitProfile(h_prime_km, 0.7), upper)
    return jx.Waveguide(
        jx.Ionosphere(density), jx.GeomagneticField(45_000, dip_deg, 160), jx.Ground(1e-2, 15)
    )


def relative_difference(one, other, axis=-1):
    return np.linalg.norm(one - other, axis=axis) / np.linalg.norm(other, axis=axis)


def test_fields_and_their_gradients_agree_up_to_500_km_over_a_batch_of_frequencies():
    loop, frequency_hz = (
        jx.Dipole("magnetic", (1, 0.3, 0.2), moment=1e6, altitude_km=10),
        np.array([3e3, 5e3]),
    )
    few = {"max_modes": 12, "max_attenuation_db_per_1000km": 30, "drift": False}

    def level(x, hz, integrator=None):
        guide, options = layered(84 + x[0], 60 + x[1]), jx.Options(integrator=integrator, **few)
        field = media.quietly(
            jx.fields, guide, loop, hz, 1500.0, np.array([0, 90, 500]), 30.0, options=options
        )
        return field.magnetic_db[-1], field

    with_gradient = jax.grad(functools.partial(level, integrator=ADAPTIVE.integrator), has_aux=True)
    gradients, fields = jax.jit(jax.vmap(with_gradient, (None, 0)))(np.zeros(2), frequency_hz)
    assert fields.status.ok.all()
    for hz, gradient, field in zip(frequency_hz, gradients, media.six(fields), strict=True):
        assert 0 < relative_difference(field, media.six(level(np.zeros(2), hz)[1])).max() < 0.01
        differences = [(level(step, hz)[0] - level(-step, hz)[0]) / 2e-3 for step in 1e-3 * np.eye(2)]
        assert relative_difference(gradient, np.array(differences)) < 0.01


@pytest.mark.parametrize(
    ("frequency_hz", "dip_deg", "sporadic_m3"),
    [(23e3, 10, 7e10), (27e3, 14, 5e10), (440, -14, 1), (18e3, -29, 2e10)],
)
def test_the_fast_sweep_holds_under_a_low_dip_and_a_sporadic_layer(frequency_hz, dip_deg, sporadic_m3):
    given = (
        layered(83.5, dip_deg, sporadic_m3),
        frequency_hz,
        np.array([0.5, 0.98]),
        np.array([90.0, 100, 120]),
    )
    strict = jx.Options(integrator=ADAPTIVE.integrator, tolerance=1e-5)
    fast, true = (jx.transmission(*given, options=options).magnetic for options in (jx.Options(), strict))
    is_alive = np.linalg.norm(true, axis=(-2, -1)) * media.C > 1e-4
    assert is_alive[1:].any() and relative_difference(fast, true, (-2, -1))[is_alive].max() < 0.01


def test_running_out_of_steps_is_flagged():
    tiny_steps = jx.Options(integrator=jx.Adaptive(diffrax.Euler(), diffrax.ConstantStepSize(), 1e-4))
    solve = functools.partial(jx.transmission, layered(84), 2e4, 0.5, 100.0, options=tiny_steps)
    assert jax.jit(solve)().status.capacity_exceeded


def test_a_scenario_names_it(tmp_path):
    """A level loop on the sea makes only a faint TE wave here, which the TM modes must not swamp."""
    text = """
    frequency_hz = 21.4e3
    ground = "sea"
    source = { kind = "magnetic", direction = [0, 0, 1], moment = 1e7 }
    ionosphere = { h_prime_km = 85, beta_per_km = 0.5 }
    geomagnetic = { strength_nt = 35000, dip_deg = 0, azimuth_deg = 270 }
    receivers = { distance_km = [1000, 2000] }
    """
    levels = []
    for more in 'method = "modes"', 'options = { integrator = { solver = "Dopri5", rtol = 1e-6 } }':
        (tmp_path / "case.toml").write_text(text + more)
        levels.append(media.quietly(jx.run, jx.load_scenario(tmp_path / "case.toml"))["electric_db"].values)
    assert 0 < np.abs(levels[0] - levels[1]).max() < 0.02


def test_the_choice_is_checked():
    with pytest.raises(TypeError, match="solver must be"):
        jx.Adaptive(diffrax.Tsit5, diffrax.ConstantStepSize())
    with pytest.raises(TypeError, match="controller must be"):
        jx.Adaptive(diffrax.Tsit5(), 1e-6)
    with pytest.raises(TypeError, match="no arrays"):
        jx.Adaptive(diffrax.Tsit5(), diffrax.PIDController(rtol=jnp.array(1e-6), atol=1e-6))
    with pytest.raises(ValueError, match="integrator must be"):
        jx.Options(integrator=diffrax.Tsit5())
    assert jx.Options(integrator=jx.Adaptive(diffrax.Dopri5(), ADAPTIVE.integrator.controller)) != ADAPTIVE
