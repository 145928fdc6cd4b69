"""Fits of records, from the command line and from Python, on the closed-form waveguide."""

import dataclasses

import equinox as eqx
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import jaxiono as jx
from jaxiono.examples import files_of
from jaxiono.fitting.records.paths import RecordPath, record_scenario
from jaxiono.formats.errors import InputError, InputWarning
from jaxiono.formats.records.record import Record
from jaxiono.places.times import seconds_since_1970

pytestmark = pytest.mark.usefixtures("toy")

MEDIUM = {"ground": "sea", "ionosphere": {"d_region": "lwpc-smooth", "upper_regions": False}}
TIMES = np.datetime64("2024-05-14T15:30", "us") + np.arange(10).astype("timedelta64[m]")
SHAPE = np.array([0, 0, 0, 0.3, 0.7, 1, 0.8, 0.6, 0.5, 0.4])
QUIET = "15:30", "15:32"
BLANK = Record(TIMES, SHAPE, SHAPE, np.zeros(10, int), "NAA", latitude_deg=38.7, longitude_deg=-9.1)


def flare_record(call_sign):
    """Made by `locate`, with h′ and β stated outright."""
    station = jx.Positions(38.7, -9.1, time=TIMES[:1])
    paths = jx.locate(
        call_sign, receivers=station, ground="sea", upper_regions=False, uniform=False
    ).along_paths()
    frequency_hz, fields = jx.Transmitter.named(call_sign).frequency_hz, []
    for share in SHAPE:
        uniform = eqx.Partial(_profile, jx.WaitProfile(74 - 4 * share, 0.3 + 0.06 * share))
        fields.append(
            paths.with_d_region(uniform).fields(jx.Dipole(power_w=1e3), frequency_hz).electric[0, 2]
        )
    level_db, lag_deg = 20 * np.log10(np.abs(fields)), np.unwrap(np.angle(fields, deg=True), period=360)
    return dataclasses.replace(BLANK, call_sign=call_sign, amplitude_db=level_db, phase_deg=500 - lag_deg)


def _profile(profile, point):
    return profile


def test_two_transmitters_give_the_flare_and_a_phase_that_lost_its_offset_is_left_out():
    first, second = flare_record("NAA"), flare_record("NML")
    arc = np.arange(10) // 7
    second = dataclasses.replace(second, phase_arc=arc, phase_deg=second.phase_deg + 90 * arc)
    for record in (first, second):
        record.amplitude_db[8] = record.phase_deg[8] = np.nan
    with pytest.warns(InputWarning, match="NML at .* left out the phase at 2 steps"):
        fit = jx.fit_records([first, second], QUIET, medium=MEDIUM, sigma_db=0.02, sigma_deg=0.2)
    read = np.arange(10) != 8
    np.testing.assert_allclose(fit["h_prime_km"][read], 74 - 4 * SHAPE[read], atol=0.1)
    np.testing.assert_allclose(fit["beta_per_km"][read], 0.3 + 0.06 * SHAPE[read], atol=0.005)
    assert np.array_equal(fit["trusted"], read) and np.isnan(fit["h_prime_km"][8])
    assert fit["h_prime_sigma_km"][0] == pytest.approx(2, rel=0.2) and fit["h_prime_change_sigma_km"][0] < 0.2
    assert "left out the phase" in fit["history"].values[1] and "left out the phase" in fit.attrs["cautions"]
    axes = Figure().subplots()
    assert jx.plot.record_fit(fit, ax=axes, panels="h_prime") is axes
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), fit["h_prime_km"])


def test_a_flare_acts_only_where_the_sun_is_up(tmp_path):
    scenario = record_scenario(BLANK.transmitter, MEDIUM, tmp_path)
    times_s = seconds_since_1970(np.datetime64("2024-05-14") + np.array([15, 22, 3], "timedelta64[h]"))
    sunlit, whole = (RecordPath(scenario, BLANK, times_s[0], x, None) for x in ("sunlit", "whole"))
    day, dusk, night = (sunlit.quiet_means(time_s)[0] for time_s in times_s)
    assert day == pytest.approx(1) and 0.3 < dusk < 0.9 and night == 0
    before = sunlit.solve(times_s[2], 0, 0).field
    assert sunlit.solve(times_s[2], -3, 0.1).field == before != whole.solve(times_s[2], -3, 0.1).field


def test_a_level_alone_is_not_trusted():
    with pytest.warns(jx.ValidityWarning, match="10 of 10 steps.*one reading cannot fix both"):
        fit = jx.fit_records(dataclasses.replace(BLANK, phase_deg=None, phase_arc=None), QUIET, medium=MEDIUM)
    assert not fit["trusted"].any()


def test_a_flare_in_the_quiet_interval_is_noticed():
    with pytest.warns(jx.ValidityWarning, match="within what was given as quiet"):
        fit = jx.fit_records(flare_record("NAA"), ("15:30", "15:36"), medium=MEDIUM)
    assert not fit["trusted"].any()


@pytest.mark.parametrize(
    ("changes", "arguments", "words"),
    [
        ({}, {"quiet": ("15:32", "15:30")}, "must end after it starts"),
        ({}, {"quiet": ("12:00", "12:30")}, "outside the records, which run from 2024-05-14T15:30"),
        ({}, {"quiet": [QUIET, ("15:31", "15:35")]}, "overlap"),
        ({}, {"quiet": "15:30"}, "give a start and an end"),
        ({}, {"quiet": ("15:30:10", "15:30:20")}, "steps of 60 s are too long"),
        ({}, {"start": "15:35"}, "must enclose them"),
        ({}, {"step_s": 10}, "from the record's own 60 s"),
        ({}, {"quiet_sigma": 1}, "did you mean quiet_sigma_km"),
        ({}, {"medium": {"receivers": {}}}, "receivers has no use in a fit of records"),
        ({"call_sign": "XYZ"}, {}, "XYZ is no known call sign"),
        ({"latitude_deg": None}, {}, "where its receiver is"),
        ({"amplitude_db": np.where(SHAPE > 0, 1, np.nan)}, {}, "no level in a quiet interval"),
        ({"time": TIMES - np.timedelta64(12, "h")}, {"quiet": ("3:30", "3:32")}, "the paths are dark"),
    ],
)
def test_bad_input_is_named(changes, arguments, words):
    with pytest.raises(InputError, match=words):
        jx.fit_records(
            dataclasses.replace(BLANK, **changes), **{"quiet": QUIET, "medium": MEDIUM} | arguments
        )


def test_the_example_saves_what_was_done_and_replaces_only_its_own_files(jaxiono, tmp_path):
    for name, content in files_of("fit-flare").items():
        (tmp_path / name).write_bytes(content)
    scenario, out = tmp_path / "fit-flare.toml", tmp_path / "out"
    text = scenario.read_text(encoding="utf-8").replace("[fit]", "[fit]\nend = 15:50:00")
    scenario.write_text(
        text + "[ionosphere]\nupper_regions = false\nd_region = 'lwpc-smooth'\n", encoding="utf-8"
    )
    result = jaxiono("fit", scenario, "--out", out)
    assert result.status == 0 and "The largest change" in result.out and (out / "record-fit.png").exists()
    saved, table = (
        xr.load_dataset(out / "record-fit.nc"),
        (out / "record-fit.csv").read_text(encoding="utf-8"),
    )
    assert (saved.attrs["format"], saved.attrs["format_version"]) == ("jaxiono record fit", 1)
    assert saved.sizes["time"] == 21 and saved["xray_long_w_per_m2"].min() == 1e-6
    assert table.startswith("# jaxiono record fit, format 1\n")
    for words in ("read as UltraMSK", "was given latitude_deg = 38.7", "by the quiet state from 2024"):
        assert words in saved["history"].item() and words in table and words in result.out

    # The three files pass as an earlier result, so the complaint is of something else.
    (tmp_path / "late.toml").write_text(text.replace("15:50:00", "15:40:00"), encoding="utf-8")
    assert "must enclose" in jaxiono("fit", tmp_path / "late.toml", "--out", out).err
    (out / "record-fit.csv").write_text("mine")
    assert "not an earlier result" in jaxiono("fit", scenario, "--out", out).err
    assert "give quiet under [fit]" in jaxiono("fit", scenario, "--quiet", *QUIET, "--out", out).err
    record = tmp_path / "fit-flare-record.txt"
    assert "give its call_sign" in jaxiono("fit", record, "--quiet", *QUIET, "--out", tmp_path).err
    assert "needs --quiet" in jaxiono("fit", record, "--out", tmp_path).err
