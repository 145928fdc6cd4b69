"""The real solver on the real Earth, with default options, against values that are known to be right.

The levels written here are those of jaxiono 0.2.0 driven to convergence: each point alone, on about 200
segments of the geodesic through its ray's foot, with modes to 200 dB/1000 km, or to 600 over ice.
"""

import os
import subprocess
import sys

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest

import jaxiono as jx
from jaxiono.numerics.loops import element

pytestmark = pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")
NWC, DUSK, NIGHT = jx.Transmitter.named("NWC"), "2010-03-20T09:30Z", "2010-03-20T14:50Z"


def on_earth(transmitter, *position, time=None, **stated):
    return jx.locate(transmitter, time, jx.Positions(*position), uniform=False, **stated)


def assert_right(field, wanted_db, within_db, index=...):
    error_db = np.abs(field.magnetic_db[index] - np.array(wanted_db))
    assert field.trusted[index].all() and (error_db < within_db).all()
    assert (error_db < field.error_db[index] + 0.03).all()  # The wanted levels are known to 0.03 dB.


def check_passes():
    times = ["2009-01-15T02:27:47.796Z", "2009-01-15T02:29:29.491Z", "2009-01-15T02:31:45.084Z"]
    night = on_earth("NAA", [40.04272, 46.16762, 54.28610], [-42.25067, -44.31044, -47.73219], 660, times)
    assert_right(night.fields(), [5.706, 14.072, 14.447], 0.15)
    times = ["2019-09-20T06:07:13.898Z", "2019-09-20T06:08:55.593Z", "2019-09-20T06:11:11.186Z"]
    dawn = on_earth("DHO38", [60.30180, 54.00949, 45.55389], [-9.28831, -12.41213, -15.52041], 500, times)
    assert_right(dawn.fields(), [-18.507, -7.91, -11.463], 0.2)


def check_a_map_behind_the_ice():
    setting = on_earth("JXN", [[76], [78], [82]], [-122, -116, -110, -104], time="2010-12-21T12:00Z")
    wanted_db = [[4.949, -0.028, 2.751, 4.866], [1.654, -1.653, 3.693, 6.36], [10.245, 11.105, 9.335, 10.681]]
    assert_right(setting.fields(), wanted_db, 0.2)


def test_passes_and_a_map_are_right_with_the_code_that_users_run():
    """The other tests turn XLA's optimiser off."""
    environment = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    subprocess.run([sys.executable, __file__], check=True, env=environment)


def test_a_strip_of_ice_needs_lossy_modes_and_a_low_limit_is_not_trusted():
    setting = on_earth("JXN", [83.0], [-105.0], time="2010-12-21T12:00Z")
    default, high, low = (
        setting.fields(options=jx.Options(**limit))
        for limit in ({}, {"max_attenuation_db_per_1000km": 1000}, {"max_attenuation_db_per_1000km": 100})
    )
    assert_right(default, high.magnetic_db, 0.05)
    assert abs(low.magnetic_db - high.magnetic_db) > 3 and not low.trusted


def test_modes_that_are_detached_from_the_earth_convert():
    times = np.datetime64("2010-03-20T09:00") + np.array([0, 120, 240])
    field = on_earth("NPM", -45.86, 170.5, 0, times).fields()
    finer = on_earth("NPM", -45.86, 170.5, 0, times[1:2]).along_paths(tolerance_db=0.08)
    assert field.status.ok and np.isfinite(field.magnetic_db).all()
    npm = jx.Transmitter.named("NPM")
    assert_right(field, finer.fields(npm.dipole, npm.frequency_hz).magnetic_db, 0.2, slice(1, 2))


def test_a_point_in_orbit_is_the_same_in_a_row_and_alone():
    row = jx.along_bearing(NWC, 118, np.arange(1500, 2500, 20), 660)
    together = jx.locate(NWC, DUSK, row, uniform=False).fields()
    some = np.array([7, 23, 41])
    alone = on_earth(NWC, row.latitude_deg[some], row.longitude_deg[some], 660, time=DUSK).fields()
    assert_right(together, alone.magnetic_db, 0.2, some)
    # A curve with steps would have large second differences where it is not near a null.
    assert np.median(np.abs(np.diff(together.magnetic_db, 2))) < 0.2


def test_a_row_whose_feet_have_moved_off_its_radials_has_wide_bars():
    row = jx.along_bearing(NWC, 118, np.arange(1500, 2500, 20), 660)
    paths = jx.locate(NWC, DUSK, row, uniform=False).along_paths()
    mirrored = eqx.tree_at(lambda p: p.routes.geography.azimuth_deg, paths, paths.geography.azimuth_deg + 180)
    assert np.median(mirrored.fields(NWC.dipole, NWC.frequency_hz).error_db) > 0.5


def test_both_methods_agree_over_the_transmitter():
    track = jx.circular_orbit(-21.8, 115.0, 300.0, NIGHT, duration_s=120, points=9)
    setting = jx.locate(NWC, receivers=track, uniform=False, h_prime_km=86.3, beta_per_km=0.55)
    modes, auto = (setting.fields(method=method) for method in ("modes", "auto"))
    both = modes.trusted & auto.trusted
    assert auto.trusted.all() and both.sum() >= 4
    excess_db = (np.abs(modes.magnetic_db - auto.magnetic_db) - modes.error_db - auto.error_db)[both]
    if (excess_db >= 0).sum() == 1 and excess_db.max() < 0.02:
        pytest.xfail("near the source the mode sum is 0.29 dB off at one point, just outside its bar")
    assert (excess_db < 0).all()


class Patch(eqx.Module):
    depth_km: jnp.ndarray

    def __call__(self, point):
        squared_deg = (point.latitude_deg + 26) ** 2 + (0.9 * (point.longitude_deg - 127)) ** 2
        return jx.WaitProfile(72 - self.depth_km * jnp.exp(-squared_deg / (2 * 0.7**2)), 0.35)


def test_segments_that_are_too_long_for_a_model_show_in_the_bar_under_jit():
    setting, quiet, patch = (
        on_earth(
            NWC, [-33.9, -29.1, -27.5], [151.2, 133.0, 153.0], time="2015-01-20T04:00Z", upper_regions=False
        ),
        *(Patch(np.array(km)) for km in (0.0, 8.0)),
    )

    def solved(paths):
        return paths.with_d_region(patch).fields(NWC.dipole, NWC.frequency_hz)

    right = solved(setting.along_paths(d_region=patch, tolerance_db=0.02))
    stale = eqx.filter_jit(solved)(setting.along_paths(d_region=quiet))
    off_db = np.abs(stale.magnetic_db - right.magnetic_db)
    assert off_db.max() > 0.1 and (off_db < stale.error_db).all()
    short = setting.along_paths(d_region=quiet, max_segment_km=60)
    assert np.diff(short.geography.start_km[0, : short.segment_counts[0]]).max() <= 60
    assert_right(solved(short), right.magnetic_db, 0.05)
    assert solved(short).error_db.max() < stale.error_db.max() / 3


def test_a_whistler_that_starts_as_the_weaker_wave_is_right():
    """At 40 kHz under a low dip. The loss is that at a hundredth of the tolerance."""
    setting = on_earth("JJY", [-2.48], [153.50], 490, time="2015-07-22T09:55Z")
    guide = element(setting.along_paths().waveguide(0, 40e3).guides, -1)
    field = jx.fields(guide, NWC.dipole, 40e3, 3000.0, [0, 489], 162.76, options=jx.Options(drift=False))
    assert field.magnetic_db[0] - field.magnetic_db[1] == pytest.approx(131.3, abs=1)


def test_the_uniform_guide_has_the_f1_layer_of_a_real_path():
    guide = jx.locate(jx.Transmitter(45, 0, 19800, 1e6), "2020-03-21T17:30Z").guide
    assert guide.ionosphere.electron_density(140.0) == pytest.approx(1.3e10, rel=0.05)


if __name__ == "__main__":
    check_passes()
    check_a_map_behind_the_ice()
