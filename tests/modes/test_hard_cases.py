"""Where other solvers fail, and where this one must say that it has."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from media import ALTITUDE_KM, DISTANCE_KM, ROWS_KM, SAME_MODES, guide, on_grid, quietly, six, table, wait

import jaxiono as jx

ANTENNA = jx.Dipole(power_w=1e3)


@pytest.mark.parametrize("profile", ["day", "night"])
def test_there_is_a_mode_at_1_khz(profile):
    modes = on_grid(guide(profile), ANTENNA, 1e3).modes
    assert modes.valid.sum() == 1
    assert 1.05 < modes.sine[0].real < 1.3


@pytest.mark.parametrize("profile", ["day", "night"])
def test_fields_are_finite_and_continuous_from_7_to_12_khz(profile):
    fields = [on_grid(guide(profile), ANTENNA, hz) for hz in np.arange(7e3, 12001, 250)]
    assert all(np.isfinite(six(field)).all() for field in fields)
    slowest = [field.modes.sine[field.modes.valid].real.max() for field in fields]
    assert np.abs(np.diff(slowest)).max() < 2e-3


@pytest.mark.parametrize("azimuth", [0, 45, 90, 270])
@pytest.mark.parametrize("frequency_hz", [2e3, 20e3])
def test_a_horizontal_field_is_the_limit_of_small_dips(azimuth, frequency_hz):
    flat, tilted = (
        six(on_grid(guide(field=(33_000, dip, azimuth)), ANTENNA, frequency_hz)) for dip in (0, 1e-3)
    )
    assert np.isfinite(flat).all()
    np.testing.assert_allclose(tilted[0, :, 2], flat[0, :, 2], rtol=1e-3)
    assert np.abs(flat[-1]).max() < 1e-9 * np.abs(flat[0]).max()


@pytest.mark.parametrize("dip", np.linspace(0.25, 2, 8))
def test_a_nearly_horizontal_field_leaves_the_ground_trusted_and_nothing_infinite(dip):
    field = on_grid(guide(field=(44_000, dip, 163), ion=jx.Ion(20.0)), ANTENNA, 20.5e3)
    assert np.isfinite(six(field)).all() and field.trusted[0].all()
    assert not field.trusted[-1, 0] or field.magnetic_db[-1, 0] < field.magnetic_db[0, 0]


@pytest.mark.parametrize("frequency_hz", [300, 3e3, 10e3, 30e3])
@pytest.mark.parametrize(("ground", "greatest_tilt"), [((4, 81), 1e-3), ((1e-5, 5), 0.5)])
def test_e_is_mostly_vertical_on_the_ground(frequency_hz, ground, greatest_tilt):
    electric = np.abs(on_grid(guide("day", ground=ground), ANTENNA, frequency_hz).electric[0])
    assert np.all(electric[:, 0] < greatest_tilt * electric[:, 2])


def test_start_heights_follow_the_problem():
    day, night, night_elf = (
        on_grid(guide(p), ANTENNA, hz).modes for p, hz in [("day", 2e4), ("night", 2e4), ("night", 1e3)]
    )
    assert day.start_altitude_km < night.start_altitude_km < 140 < night_elf.start_altitude_km
    assert day.penetration_altitude_km < night.penetration_altitude_km < 120


def test_level_is_smooth_in_the_profile():
    """Over a kilometre of h′ the grid gains a step, and the start and every node move."""
    heights = np.linspace(84.5, 85.5, 81)
    upper, collisions = table("night")
    upper = np.maximum(upper, 3e9 * (ROWS_KM < 110))
    densities = [1 / (1 / wait(h, 0.5)[0] + 1 / upper) for h in heights]
    fields = [on_grid(guide((density, collisions)), ANTENNA, 1e4) for density in densities]
    for row in (0, -1):
        level = np.array([field.magnetic_db[row, 0] for field in fields])
        assert np.abs(level - np.polynomial.Chebyshev.fit(heights, level, 24)(heights)).max() < 1e-4


def test_points_near_the_source_are_flagged():
    with pytest.warns(jx.ValidityWarning, match="spectral"):
        field = jx.fields(guide(), ANTENNA, 2e4, np.array([0.0, 3000.0]), ALTITUDE_KM[:, None])
    assert np.isnan(field.electric[:2, 0]).all()  # Higher up, the ray's foot is beside the source.
    assert field.trusted.tolist() == [[False, True]] * 5
    near = on_grid(guide(), ANTENNA, 2e4, distance_km=np.array([30.0, 600.0]), options=SAME_MODES)
    assert near.trusted[0].tolist() == [False, True]
    assert not near.trusted[-1, 0]


def test_waits_profile_alone_is_not_trusted_at_satellite_height():
    assert on_grid(guide(wait(74, 0.3)), ANTENNA, 2e4).trusted[:, 1].tolist() == [
        True,
        True,
        True,
        True,
        False,
    ]


def test_too_few_mode_slots_is_an_error():
    with pytest.raises(jx.SolverError, match="max_modes"):
        jx.find_modes(guide(), 25e3, options=jx.Options(max_modes=8))


def test_a_source_in_the_plasma_is_named():
    with pytest.raises(ValueError, match="90 km is inside the plasma"):
        on_grid(guide(), jx.Dipole(power_w=1, altitude_km=90), 1e4)


def test_a_bad_profile_is_named():
    bad = eqx.tree_at(lambda g: g.ionosphere.ions[0].fraction, guide(), np.array(-1.0))
    with pytest.raises(ValueError, match="ion 1 density is -"):
        on_grid(bad, ANTENNA, 1e4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jx.fields(guide(), ANTENNA, 100, 1000), "frequency_hz"),
        (lambda: jx.fields(guide(), ANTENNA, [1e3, 2e3], 1000), "vmap"),
        (lambda: jx.fields(guide(), ANTENNA, 1e4, -1), "distance_km"),
        (lambda: jx.fields(guide(), ANTENNA, 1e4, 1000, 1200), "altitude_km"),
        (lambda: jx.fields(guide(), ANTENNA, 1e4, []), "no receivers"),
        (lambda: jx.fields(guide(), ANTENNA, 1e4, 1000, method="rays"), "method"),
        (lambda: jx.Dipole(), "moment or power_w"),
        (lambda: jx.Dipole(direction=(0, 0, 0), moment=1), "direction"),
        (lambda: jx.TableProfile([60, 70], [1e6, -1]), "positive"),
        (lambda: jx.TableProfile([70, 60], [1e6, 1e7]), "rise"),
        (lambda: jx.GeomagneticField(5e4, 120, 0), "dip_deg"),
        (lambda: jx.Ground(-1, 10), "conductivity"),
        (lambda: jx.Options(tolerance=0), "tolerance"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_one_failed_case_spoils_no_other():
    def solve(frequency_hz, fraction):
        waveguide = eqx.tree_at(lambda g: g.ionosphere.ions[0].fraction, guide(), fraction)
        return jx.fields(waveguide, ANTENNA, frequency_hz, DISTANCE_KM, ALTITUDE_KM[:, None])

    batch = jax.jit(jax.vmap(solve))(jnp.array([2e4, 2e4, jnp.nan, 1e3]), jnp.array([0, jnp.nan, 0, 0]))
    assert batch.status.ok.tolist() == [True, False, False, True]
    assert not batch.trusted[1:3].any()
    for case, frequency_hz in [(0, 2e4), (3, 1e3)]:
        np.testing.assert_allclose(
            batch.magnetic_db[case], on_grid(guide(), ANTENNA, frequency_hz).magnetic_db, atol=1e-6
        )


def test_other_receivers_and_table_rows_do_not_compile_the_search_again(caplog, no_cached_programs):
    on_grid(guide(), ANTENNA, 2e4)
    shorter = eqx.tree_at(
        lambda g: g.ionosphere.electron_density, guide(), jx.TableProfile([60, 90, 300], [1e5, 1e9, 1e11])
    )
    wait = jx.WaitProfile(80, 0.4)
    own = eqx.tree_at(lambda g: g.ionosphere.electron_density, guide(), lambda km: wait(km))

    def compiled_for(waveguide):
        with jax.log_compiles():
            on_grid(waveguide, ANTENNA, 2e4, [0, 300], np.array([1000.0, 2000, 3000]))
        return " ".join(record.message for record in caplog.records if "Compiling" in record.message)

    assert not compiled_for(shorter)
    assert "sample_chunk" in (compiled := compiled_for(own)) and "_solve_chunk" not in compiled


def test_new_values_do_not_recompile(caplog):
    on_grid(guide(), ANTENNA, 2e4)
    with jax.log_compiles():
        on_grid(guide("day", (3e4, -20, 5), (4, 81)), jx.Dipole(power_w=5, altitude_km=3), 700)
    assert not [record for record in caplog.records if "Compiling" in record.message]


def test_bearings_turn_the_field_and_the_source():
    bearing, distance = np.linspace(-20, 20, 41) % 360, np.linspace(1500, 4000, 41)
    loop = jx.Dipole("magnetic", (0, 1, 0), moment=1e6)
    each = quietly(jx.fields, guide(), loop, 1e4, distance, 500.0, bearing, options=SAME_MODES)
    assert each.modes.sine.shape == (41, 48)
    turned = jx.Dipole("magnetic", (-np.sin(np.radians(20)), np.cos(np.radians(20)), 0), moment=1e6)
    alone = quietly(
        jx.fields, guide(field=(50_000, 60, 90)), turned, 1e4, distance[-1:], 500.0, options=SAME_MODES
    )
    np.testing.assert_allclose(six(each)[-1], six(alone)[0], rtol=1e-6)

    def interpolated(nodes):
        options = dataclasses.replace(SAME_MODES, bearing_nodes=nodes)
        field = quietly(jx.fields, guide(), loop, 1e4, distance, 500.0, bearing, options=options)
        return field, np.linalg.norm(six(field) - six(each), axis=-1) / np.linalg.norm(six(each), axis=-1)

    few, error = interpolated(13)
    assert error.max() < 1e-3
    np.testing.assert_allclose(few.modes.sine, each.modes.sine[20], atol=1e-9)
    too_few, error = interpolated(4)
    assert error.max() > 0.01 and np.all(error < too_few.error_estimate - each.error_estimate)
