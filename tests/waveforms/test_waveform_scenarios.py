"""A scenario's [waveform], from the file to what is written."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy.io import wavfile

import jaxiono as jx
from jaxiono.cli import main
from jaxiono.plot.waveforms import spectrogram

pytestmark = pytest.mark.usefixtures("echoing")
SCENARIO = """
[source]
kind = "electric"
[ground]
conductivity_s_per_m = 4
relative_permittivity = 2
[geomagnetic]
strength_nt = 50000
dip_deg = 60
azimuth_deg = 0
[ionosphere]
h_prime_km = 85
beta_per_km = 0.5
[receivers]
distance_km = [1000, 2000]
[waveform]
band_hz = [400, 24000]
frequencies = 300
"""


@pytest.fixture
def saved(tmp_path):
    def save(text=SCENARIO):
        (tmp_path / "stroke.toml").write_text(text, encoding="utf-8")
        return tmp_path / "stroke.toml"

    return save


def test_a_run_writes_the_waveform_its_sound_and_its_figure(saved, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("jaxiono.cli.waveform_files._MOST_FIGURES", 1)
    out = tmp_path / "out"
    words = ["run", str(saved()), "--out", str(out)]
    assert main(words) == 0
    dataset = xr.load_dataset(out / "waveform.nc")
    assert (dataset.attrs["format"], dataset.attrs["format_version"]) == ("jaxiono waveform", 1)
    assert dataset["distance_km"].values.tolist() == [1000, 2000] and dataset["trusted"].all()
    again = jx.run(jx.load_scenario(saved(dataset.attrs["scenario"])))
    np.testing.assert_array_equal(again["electric"], dataset["electric"])
    rate_hz, sound = wavfile.read(out / "waveform-1.wav")
    full_scale_t = float(dataset["wav_full_scale_t"][1])
    assert rate_hz == 100_000 and (out / "waveform-0.png").exists()
    np.testing.assert_allclose(sound, dataset["magnetic"][1, :, :2] / full_scale_t, atol=1e-6)

    assert main([*words, "--no-figures"]) == 0 and not list(out.glob("*.png"))
    (out / "waveform-0.png").write_text("mine")
    assert main(words) != 0 and "not an earlier result" in capsys.readouterr().err
    assert (out / "waveform-0.png").read_text() == "mine"


def test_a_tone_is_where_it_should_be_in_the_spectrogram(saved):
    time_s = np.arange(1000) * 1e-5
    tone = np.sin(2 * np.pi * 7000 * time_s) * np.exp(-(((time_s - 0.005) / 0.002) ** 2))
    current = f"current = {{ time_s = {time_s.tolist()}, moment = {tone.tolist()} }}"
    ax = Figure().subplots()
    assert spectrogram(jx.run(jx.load_scenario(saved(SCENARIO + current))), point=1, ax=ax) is ax
    levels, corners = ax.collections[0].get_array(), ax.collections[0].get_coordinates()
    time_ms, frequency_khz = corners[np.unravel_index(levels.argmax(), levels.shape)]
    assert 5 < time_ms < 5.7 and frequency_khz == pytest.approx(7, abs=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency_hz = 9000" + SCENARIO, "give waveform.band_hz"),
        ('method = "auto"' + SCENARIO, 'method = "modes"'),
        (SCENARIO.replace('kind = "electric"', "power_w = 1"), "source.power_w cannot go"),
        (SCENARIO.replace("electric", "magnetic"), "is an electric dipole"),
        (SCENARIO + "duration_ms = 20", "duration_s"),
        (SCENARIO + "duration_s = 20", "duration_s must be between"),
        (SCENARIO + "stroke = { rise_s = -1 }", "rise_s must be positive"),
        (SCENARIO + "stroke = {}\ncurrent = { time_s = [0, 1], moment = [1, 0] }", "not both"),
        (SCENARIO.replace("[1000, 2000]", "{ start = 500, stop = 5000, step = 1 }"), "the limit is 256"),
        (SCENARIO + '[options]\nintegrator = "Tsit"', "unknown solver 'Tsit'"),
    ],
)
def test_bad_scenarios_are_named(saved, text, message):
    with pytest.raises(ValueError, match=message):
        jx.run(jx.load_scenario(saved(text)))
