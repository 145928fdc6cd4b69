"""From frequency to time, on a guide whose answer is known."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, signal

import jaxiono as jx
from jaxiono.case.case import Points
from jaxiono.waveforms.band import Band
from jaxiono.waveforms.travel import phase_and_delay, travel_series
from jaxiono.waveforms.window import Window

pytestmark = [pytest.mark.usefixtures("echoing"), pytest.mark.filterwarnings("error")]
BAND = {"band_hz": (400, 24_000), "frequencies": 300}
STROKE, SOURCE = jx.ReturnStroke(), jx.Dipole(moment=2.0)


def guide(echo_ms=1.0, failing_to_hz=0.0, density=None):
    ionosphere = jx.Ionosphere(density or jx.WaitProfile(85.0, 0.5))
    return jx.Waveguide(ionosphere, jx.GeomagneticField(50e3, 90, 0), jx.Ground(failing_to_hz, 1 + echo_ms))


def solve(waveguide, current=STROKE, distance_km=2000.0):
    return jx.waveform(waveguide, SOURCE, current, distance_km, **BAND)


def exact(delay_s, echo_ms=1.0):
    """By digital Butterworth filters, at 10 MHz."""
    time_s = np.arange(200_000) * 1e-7
    values = 2 * np.array(STROKE(time_s[:30_000]))
    values = np.pad(values, (0, len(time_s) - len(values)))
    for kind, corner_hz in (("highpass", 600), ("lowpass", 16_000)):
        values = signal.sosfilt(signal.butter(12, corner_hz, kind, fs=1e7, output="sos"), values)
    return np.interp(delay_s, time_s, values) + np.interp(delay_s - 1e-3 * echo_ms, time_s, values) / 2


def off_by(wave, echo_ms=1.0):
    truth = exact(np.asarray(wave.delay_s), echo_ms)
    return np.linalg.norm(wave.electric[:, 2] - truth) / np.linalg.norm(truth)


def test_it_is_the_current_through_the_stated_filter():
    wave = solve(guide())
    assert wave.passband_hz == (600, 16_000) and wave.trusted and wave.status.code == 0
    assert off_by(wave) < 5e-3
    np.testing.assert_allclose(wave.time_s[100], 2e6 / 299_792_458)


def test_an_echo_too_late_for_the_frequencies_is_reported_at_about_its_size():
    with pytest.warns(jx.ValidityWarning) as caught:
        wave = solve(guide(echo_ms=12.0))
    assert any("wraps round" in str(warning.message) for warning in caught)
    assert 0.2 < wave.wrap_error / off_by(wave, 12.0) < 3 and wave.status.outside_validity


def test_what_comes_after_the_window_is_reported_and_does_not_wrap():
    late = jx.SampledCurrent([0.0195, 0.0196, 0.0197], [0.0, 1.0, 0.0])
    with pytest.warns(jx.ValidityWarning, match="100% of the energy arrives after"):
        wave = solve(guide(), late)
    assert np.abs(wave.electric).max() < 1e-2


def test_a_failed_frequency_is_filled_in_and_reported():
    with pytest.warns(jx.ValidityWarning, match="failed at 1 of 300 frequencies, at 50.. Hz") as caught:
        wave = solve(guide(failing_to_hz=5060.0))
    assert len(caught) == 1 and not wave.status.ok and off_by(wave) < 0.01 < wave.error_estimate


def test_a_gap_of_many_frequencies_is_not_trusted():
    with pytest.warns(jx.ValidityWarning):
        wave = solve(guide(failing_to_hz=9000.0))
    assert not wave.trusted and off_by(wave) < wave.error_estimate


def test_the_mode_sums_doubt_is_passed_on():
    with pytest.warns(jx.ValidityWarning, match="off by 24%: the mode sum is in doubt at 300 of 300"):
        assert not solve(guide(), distance_km=50.0).trusted


def test_a_current_too_brief_for_its_sampling_is_not_trusted():
    with pytest.warns(jx.ValidityWarning, match="under a microsecond"):
        solve(guide(), jx.SampledCurrent([0.0, 5e-7, 1e-6], [0.0, 1.0, 0.0]))
    with pytest.raises(ValueError, match="not zero all through the window"):
        solve(guide(), jx.SampledCurrent([1.0, 2.0, 3.0], [0.0, 1.0, 0.0]))


def test_gradients_match_differences():
    def energy(numbers):
        return (solve(guide(numbers[0]), jx.ReturnStroke(decay_s=1e-4 * numbers[1])).electric ** 2).sum()

    numbers, steps = np.array([0.1, 0.9]), 1e-5 * np.eye(2)
    differences = [(energy(numbers + step) - energy(numbers - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(jax.jit(jax.grad(energy))(numbers), differences, rtol=1e-5)


def test_a_whistler_later_than_the_whole_period_does_not_wrap():
    window = Window(Band(300.0, 30e3, 64), 0.02, 1e5)
    frequency_hz, dispersion = window.frequency_hz, 3.0
    spectrum = window.band.gain(frequency_hz) * np.exp(4j * np.pi * dispersion * np.sqrt(frequency_hz))
    early = window.delay_s < 0.012

    def before_arrival(share):
        return np.abs(window.signal_of(spectrum * share))[early].max()

    assert before_arrival(window.share_in_time(dispersion / np.sqrt(frequency_hz))) < 0.01 * before_arrival(1)


def test_the_travel_time_is_that_of_the_column_under_the_receiver():
    thin = guide(density=jx.JoinedProfile(jx.WaitProfile(85.0, 0.5), jx.TableProfile([0, 500], [1e11, 1e11])))
    dense = jax.tree.map(lambda x: 4 * x if np.all(x == 1e11) else x, thin)
    band, path = Band(300.0, 30e3, 64), jx.SegmentedWaveguide([thin, dense], [0, 1500])
    series = jax.jit(
        lambda: travel_series(band, path, 0.0, Points(jnp.array([1000.0, 2000.0]), 500.0, 0.0))
    )()
    delay_s = phase_and_delay(band, series, np.array([4000.0]))[1][:, 0]
    # Over the 390 km of uniform plasma, the group index is f_p/(2 √(f f_H)).
    group_index = 8.98 * np.sqrt([1e11, 4e11]) / (2 * np.sqrt(4000 * 1.4e6))
    np.testing.assert_allclose(delay_s, 390e3 * group_index / 3e8, rtol=0.03)


def test_the_return_stroke():
    assert STROKE.base_current_a(np.linspace(0, 3e-5, 300)).max() == pytest.approx(30e3, rel=1e-3)
    for time_s in (5e-6, 3e-5, 2e-4):
        height_m = np.linspace(0, 4000, 20_001)
        along = (1 - height_m / 4000) * STROKE.base_current_a(time_s - height_m / STROKE.speed_m_per_s)
        assert STROKE(time_s) == pytest.approx(integrate.simpson(along, x=height_m), rel=1e-5)
    assert STROKE(-1e-6) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": jx.Dipole(power_w=1e3)}, "moment=1"),
        ({"current": np.ones(5)}, "SampledCurrent"),
        ({"distance_km": 0.0}, "distance_km must be positive"),
        ({"altitude_km": 2000.0}, "altitude_km must be between"),
        ({"band_hz": (100, 30e3)}, "band_hz must rise"),
        ({"band_hz": (9000, 3000)}, "band_hz must rise"),
        ({"band_hz": 3000}, "lower edge, upper edge"),
        ({"frequencies": 100.5}, "whole number"),
        ({"duration_s": 20}, "duration_s must be between"),
        ({"sample_rate_hz": 44_100}, "twice the top of the band"),
        ({"options": jx.Options(long_way=True)}, "no long_way"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jx.waveform(**{"guide": guide(), "source": SOURCE, "current": STROKE, "distance_km": 2000.0} | change)


def test_bad_currents_are_named():
    with pytest.raises(ValueError, match="must rise"):
        jx.SampledCurrent([0, 2, 1], [0, 1, 0])
    with pytest.raises(ValueError, match="less than decay_s"):
        dataclasses.replace(STROKE, rise_s=1.8)
