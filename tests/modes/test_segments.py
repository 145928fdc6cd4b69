"""Waveguides that change along the path."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from media import (
    ALTITUDE_KM,
    SAME_MODES,
    as_complex,
    cases,
    guide,
    on_grid,
    quietly,
    six,
    unit_source,
    wait,
    wavenumber_per_km,
)
from scipy.special import hankel1

import jaxiono as jx
from jaxiono.medium.segments import Course

ANTENNA = jx.Dipole(power_w=1e3)
SEA, ICE = (4, 81), (1e-5, 5)


def relative_error(got, want):
    return np.linalg.norm(six(got) - six(want), axis=-1) / np.linalg.norm(six(want), axis=-1)


def dusk(share, **changes):
    return guide(wait(74 + 12 * share, 0.3 + 0.2 * share), **changes)


@pytest.mark.parametrize("name", cases("paths"))
def test_fields_match_brute_force(name):
    case = cases("paths")[name]
    guides = [guide(wait(*s["wait"]), s["geomagnetic"], s["ground"]) for s in case["segments"]]
    path = jx.SegmentedWaveguide(guides, [s["start_km"] for s in case["segments"]])
    for source, want, scale in zip(case["sources"], as_complex(case["fields"]), case["scale"], strict=True):
        heights = np.pad(case["altitude_km"], (0, 3), constant_values=50)
        field = on_grid(
            path, jx.Dipole(**source), case["frequency_hz"], heights, np.array(case["distance_km"])
        )
        error = np.linalg.norm(np.stack([field.electric, field.magnetic], -2)[:2] - want, axis=-1)
        assert np.all((error < 0.02 * np.array(scale))[np.array(scale) > 0])


def test_fifty_equal_segments_give_the_uniform_field():
    starts = np.arange(50) * 77.0
    whole = on_grid(jx.SegmentedWaveguide([guide()] * 50, starts), ANTENNA, 2e4, options=SAME_MODES)
    assert whole.modes.valid.shape == (50, 48)
    assert relative_error(whole, on_grid(guide(), ANTENNA, 2e4)).max() < 1e-6


def test_one_ramp_does_the_work_of_many_steps():
    """Within it and after it, on the ground and in orbit."""
    distance, edges = np.linspace(1050, 2500, 30), np.linspace(1000, 1300, 62)

    def night(share):
        density, collisions = wait(85 + share, 0.5)
        return guide((1 / (1 / density + 1 / 2e10), collisions))

    steps = [night(0), *(night((n + 0.5) / 61) for n in range(61)), night(1)]
    ends, course = [night(0), night(1)], Course(np.array([0, 300.0]), np.zeros(2))
    staircase, ramp, step = (
        on_grid(jx.SegmentedWaveguide(*path), ANTENNA, 2e4, distance_km=distance).magnetic_db[::4]
        for path in ((steps, [0, *edges]), (ends, [0, 1150], course), (ends, [0, 1150]))
    )
    of_ramp, of_step = (np.sqrt(np.mean((level - staircase) ** 2, 1)) for level in (ramp, step))
    assert np.all(of_ramp < 0.15) and np.all(of_step > 2 * of_ramp)


def test_a_ramp_converges_without_bumps():
    distance = np.linspace(1200, 4000, 141)

    def along_ramp(count):
        edges = np.linspace(1000, 2000, count + 1)
        guides = [dusk(0), *(dusk((n + 0.5) / count) for n in range(count)), dusk(1)]
        return on_grid(jx.SegmentedWaveguide(guides, [0, *edges]), ANTENNA, 2e4, [0, 50], distance)

    *coarser, finest = (six(along_ramp(count))[0] for count in (7, 14, 31, 62))
    size = np.sqrt((np.abs(finest) ** 2).sum(-1).mean())
    worst = [np.linalg.norm(field - finest, axis=-1).max() / size for field in coarser]
    assert worst[0] > 1.5 * worst[1] > 1.5**2 * worst[2]
    assert worst[2] < 0.02


def test_reciprocity_holds_from_end_to_end():
    parts = [(0, 60, 70, SEA), (0.5, 66, 85, ICE), (1, 72, 100, SEA)]
    there = [
        dusk(share, field=(50_000, dip, azimuth), ground=ground) for share, dip, azimuth, ground in parts
    ]
    back = [
        dusk(share, field=(50_000, -dip, azimuth), ground=ground) for share, dip, azimuth, ground in parts
    ]

    def responses(path, source_km, receiver_km):
        columns = []
        for index in range(6):
            source, factor = unit_source(index, 1e-3 * wavenumber_per_km(12e3), source_km)
            columns.append(factor * six(on_grid(path, source, 12e3, [receiver_km] + [50] * 4))[0, 1])
        return np.array(columns).T

    forward = responses(jx.SegmentedWaveguide(there, [0, 1500, 1900]), 5, 30)
    backward = responses(jx.SegmentedWaveguide(back[::-1], [0, 2100, 2500]), 30, 5)
    sign = np.array([-1, -1, 1, 1, 1, -1])
    # The spreading takes the sine at the source, which differs between the ends by about a per cent.
    assert np.abs(forward - sign[:, None] * sign * backward.T).max() < 0.02 * np.abs(forward).max()


def test_the_field_is_the_sum_of_the_segment_s_profiles():
    path = jx.SegmentedWaveguide([guide("day"), guide("night")], [0, 2000])
    paper = dataclasses.replace(SAME_MODES, drift=False)
    result = jx.mode_profiles(path, ANTENNA, 12e3, ALTITUDE_KM, options=paper)
    angle = np.array([[1500], [4000]]) / 6371
    waves = hankel1(0, result.modes.order * angle) * np.sqrt(angle / np.sin(angle))
    field = on_grid(path, ANTENNA, 12e3, options=paper)
    np.testing.assert_allclose(np.einsum("dmzc,dm->zdc", six(result), waves), six(field), rtol=1e-5)
    for segment, sine, valid in zip(path.guides, result.modes.sine, result.modes.valid, strict=True):
        alone = on_grid(segment, ANTENNA, 12e3).modes
        np.testing.assert_allclose(sine[valid], alone.sine[alone.valid], atol=2e-5)


def test_the_modes_left_out_at_a_join_are_counted():
    path = jx.SegmentedWaveguide([guide("night", ground=SEA), guide("day", ground=SEA)], [0, 1490])
    field = on_grid(path, ANTENNA, 2e4, distance_km=np.array([1500.0, 2500]))
    assert field.trusted[0].tolist() == [False, True]


def test_segments_may_differ_in_their_kinds_of_profile():
    plain = jx.Waveguide(
        jx.Ionosphere(jx.WaitProfile(80, 0.4)), jx.GeomagneticField(5e4, 60, 70), jx.Ground(*SEA)
    )
    heights = np.arange(0.0, 131)
    tabulated = jx.Ionosphere(
        jx.TableProfile(heights, jx.WaitProfile(80, 0.4)(heights)), jx.WaitCollisions(), [jx.Ion(30, 0)]
    )
    same = jx.Waveguide(tabulated, jx.GeomagneticField(lambda z: 5e4 + 0 * z, 60, 70), jx.Ground(*SEA))
    modes = jx.find_modes(jx.SegmentedWaveguide([plain, same, plain], [0, 500, 900]), 2e4)
    assert modes.valid[0].sum() > 5 and np.all(modes.valid == modes.valid[0])
    np.testing.assert_allclose(modes.sine[1], modes.sine[0], atol=1e-6)


def test_a_mode_that_is_ducted_in_the_e_valley_takes_no_part():
    """A winter night from Hawaii to Kamchatka, with a duct in the last segment."""
    npm, kamchatka = jx.Transmitter(21.42, -158.151, 21_400), jx.Positions(53.09, 158.55)
    paths = jx.locate(npm, "2005-01-15T12:30Z", kamchatka, uniform=False).along_paths()
    last = paths.segment_counts[0] - 1
    bearing_deg, start_km = paths.geography.point.bearing_deg[0, 0], paths.geography.start_km[0, last]
    across_km = start_km + np.array([-0.1, 0.1])
    # The duct's top is so high that the default tolerance may start the sweep under it.
    where, options = (across_km, 0.0, bearing_deg), jx.Options(tolerance=1e-4)
    field = quietly(jx.fields, paths.waveguide(0, 21_400), ANTENNA, 21_400, *where, options=options)
    modes = jax.tree.map(lambda leaf: leaf[last], field.modes)
    assert np.any(modes.valid & (modes.sine.real < 0.6) & (modes.attenuation_db_per_1000km < 15))
    assert abs(np.diff(field.magnetic_db)) < 0.5


def level(offsets, segments=3):
    h_prime, beta, dip, conductivity, join = offsets.reshape(5, -1)[:, np.minimum(np.arange(segments), 2)]
    share = np.linspace(0, 1, segments)

    def one(share, h_prime, beta, dip, conductivity):
        lower = jx.WaitProfile(76 + 8 * share + h_prime, 0.35 + 0.1 * share + 0.05 * beta)
        ionosphere = jx.Ionosphere(jx.JoinedProfile(lower, jx.TableProfile([0, 1000], [3e10, 1e10])))
        return jx.Waveguide(
            ionosphere,
            jx.GeomagneticField(5e4, 60 + 3 * dip, 70),
            jx.Ground(1e-3 * jnp.exp(conductivity), 15),
        )

    guides = jax.vmap(one)(share, h_prime, beta, dip, conductivity)
    path = jx.SegmentedWaveguide(guides, share * (1800 + 50 * join))
    return jx.fields(path, ANTENNA, 12e3, 2600.0, 400.0).magnetic_db


def test_gradients_in_every_segment_and_join_match_differences():
    steps = 1e-3 * np.eye(15)
    values = jax.jit(jax.vmap(level))(np.r_[steps, -steps])
    differences = np.asarray(values[:15] - values[15:]) / 2e-3
    assert np.sort(np.abs(differences))[1] > 1e-3  # only the first start is fixed
    np.testing.assert_allclose(jax.jit(jax.grad(level))(np.zeros(15)), differences, rtol=0.01, atol=1e-3)


def test_more_segments_make_no_longer_program():
    few, many = (str(jax.make_jaxpr(level, 1)(np.zeros(15), count)).count(" = ") for count in (3, 40))
    assert many < 1.01 * few


@pytest.mark.parametrize(
    ("guides", "start_km", "words"),
    [
        ([guide()] * 3, [0, 900, 500], "out of order.*500 follows 900"),
        ([guide()] * 2, [100, 900], "start at 0 km"),
        ([guide()] * 2, [0], "each of the 2 guides"),
        ([guide()] * 2, [0, np.nan], "finite"),
        ([], [], "at least one"),
        ([guide(), guide(radius_km=6000)], [0, 900], "same earth_radius_km"),
    ],
)
def test_bad_paths_are_named(guides, start_km, words):
    with pytest.raises(ValueError, match=words):
        quietly(jx.fields, jx.SegmentedWaveguide(guides, start_km), ANTENNA, 2e4, 1000)
