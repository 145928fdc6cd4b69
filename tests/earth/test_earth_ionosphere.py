import numpy as np
import pytest

from jaxiono.earth.d_region import wait_parameters
from jaxiono.earth.sun import solar_zenith
from jaxiono.earth.upper_ionosphere import typical_ions, upper_ionosphere
from jaxiono.places.times import as_utc, one_utc


def test_the_sun_stands_where_jpl_horizons_has_it():
    """Elevations at 62° N, 110° W, as quoted in the tests of LMPTools.jl."""
    times = as_utc(["2021-02-01T09:30", "2021-02-01T20:00", "2021-09-15T05:00", "2021-09-15T19:15"])
    elevation = [-40.5603, 10.9651, -20.1376, 30.7122]
    assert 90 - solar_zenith(62, -110, times) == pytest.approx(elevation, abs=0.02)


def test_the_poles_at_the_june_solstice():
    zenith = solar_zenith([90, -90], 0, one_utc("2020-06-20T21:44"))
    assert zenith == pytest.approx([90 - 23.44, 90 + 23.44], abs=0.02)


@pytest.mark.parametrize(
    ("zenith", "dip", "frequency", "expected"),
    [
        (30, 50, 30e3, (74.0, 0.3)),
        (30, 85, 30e3, (74.0, 0.3)),
        (94.5, 50, 30e3, (80.5, 0.4)),
        (120, 50, 30e3, (87.0, 0.5)),
        (120, 80, 30e3, (80.5, 0.4)),
        (120, -80, 30e3, (80.5, 0.4)),
        (120, 50, 10e3, (87.0, 0.3)),
        (120, 50, 300.0, (87.0, 0.3)),
    ],
)
def test_the_d_region_follows_the_table_in_lwpcs_manual(zenith, dip, frequency, expected):
    assert wait_parameters(zenith, dip, frequency) == pytest.approx(expected)


def test_the_e_and_f_regions_follow_local_time_and_the_sun():
    """At 04:24 UTC it is noon at 114° E and midnight at 66° W."""
    time = one_utc("2010-03-20T04:24")
    noon, midnight = upper_ionosphere(-22, 114, time, 100), upper_ionosphere(-22, -66, time, 100)
    # The classical foE = 0.9 ((180 + 1.44 R) cos χ)^¼ MHz, for a sunspot number R of 47 and χ = 22°.
    critical_mhz = 0.9 * ((180 + 1.44 * 47) * np.cos(np.radians(22))) ** 0.25
    assert noon.electron_density(110.0) == pytest.approx(1.24e10 * critical_mhz**2, rel=0.1)
    assert midnight.electron_density(110.0) < 1e10
    for profile, peaks in (noon, midnight):
        assert profile(peaks["f2_peak_altitude_km"]) == pytest.approx(peaks["f2_peak_density_m3"], rel=0.01)
        assert profile(np.array([0.0, 60.0, 100.0])) == pytest.approx(peaks["e_peak_density_m3"], rel=0.01)
    active = upper_ionosphere(-22, 114, time, 200)
    assert active.peaks["f2_peak_density_m3"] > 1.5 * noon.peaks["f2_peak_density_m3"]


@pytest.mark.parametrize("zenith", [0.0, 95.0, 180.0])
def test_the_plasma_is_neutral(zenith):
    fractions = np.array([ion.fraction(np.linspace(0, 1000, 77)) for ion in typical_ions(zenith)])
    assert fractions.min() >= 0
    assert fractions.sum(0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("zenith", "altitude", "percent"),
    [
        (44, 120, (100, 0, 0, 0)),
        (44, 200, (47, 53, 0, 0)),
        (44, 500, (0, 99, 0, 0)),
        (44, 900, (0, 59, 12, 30)),
        (130, 300, (1, 100, 0, 0)),
        (130, 600, (0, 48, 4, 48)),
        (130, 900, (0, 10, 8, 81)),
    ],
)
def test_the_ions_resemble_iri_2001_over_alaska(zenith, altitude, percent):
    """Molecular ions, O⁺ with N⁺, He⁺ and H⁺."""
    found = [100 * float(ion.fraction(altitude)) for ion in typical_ions(zenith)]
    assert found == pytest.approx(percent, abs=10)
