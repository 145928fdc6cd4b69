"""`jaxiono run` and `jaxiono example`. Most runs keep one example's shapes, to compile once."""

import dataclasses
import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
import xarray as xr

import jaxiono as jx
from jaxiono.cli import run
from jaxiono.examples import catalogue, files_of
from jaxiono.problems.problem import build
from jaxiono.routes import evaluation

UNIFORM = "ground-to-orbit"
FIGURES = {"distance.png", "height.png", "section.png", "modes.png"}


@pytest.fixture
def scenario(tmp_path):
    """The uniform example, with each `old` text replaced by the `new` that follows it."""

    def scenario(*changes):
        for name, content in files_of(UNIFORM).items():
            (tmp_path / name).write_bytes(content)
        path = tmp_path / f"{UNIFORM}.toml"
        text = path.read_text()
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        path.write_text(text)
        return path

    return scenario


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def test_the_uniform_example(jaxiono, tmp_path):
    result = jaxiono("example", UNIFORM, "--out", tmp_path)
    assert result.status == 0
    assert names_in(tmp_path) == {"fields.nc", *FIGURES, *files_of(UNIFORM)}
    saved = xr.load_dataset(tmp_path / "fields.nc")
    assert saved.attrs["format_version"] == 2
    assert all(saved[name].dtype.kind != "c" and "units" in saved[name].attrs for name in saved.data_vars)
    assert saved["trusted"].sel(altitude_km=0).all()
    under_peak_db = saved["magnetic_db"].max("distance_km") - saved["magnetic_db"]
    assert (saved["trusted"] | (under_peak_db > 15)).all()  # Only nulls are doubted.
    assert ("warning" in result.err) == (not saved["trusted"].all())
    assert float(saved["altitude_km"].max()) == 500
    (tmp_path / "stored.toml").write_text(saved.attrs["scenario"])
    assert jx.load_scenario(tmp_path / "stored.toml").frequency_hz == 19800

    ground = saved.sel(altitude_km=0).squeeze()
    # On the sea, E_up = -c S B_left with S near 1.
    ratio_db = ground["electric_component_db"].sel(component="up") - ground["magnetic_component_db"].sel(
        component="left"
    )
    assert float(ratio_db.median()) == pytest.approx(20 * np.log10(299.79), abs=0.3)
    assert 60 < float(ground["electric_db"].mean()) < 85
    modes = saved.squeeze()
    rows = re.findall(r"^ +(\d+) +(\d\.\d{6}) +\d\.\d{6} +([\d.]+)", result.out, re.MULTILINE)
    printed = [modes[name] for name in ("mode", "mode_sine_real", "mode_attenuation_db_per_1000km")]
    np.testing.assert_allclose(np.array(rows, float).T, printed, atol=0.006)


def test_frequencies_stack_and_untrusted_points_get_advice(jaxiono, scenario, tmp_path):
    path = scenario(
        "19800", '[20000, 2000]\nmethod = "modes"', "start = 1500, stop = 4500", "start = 0, stop = 3000"
    )
    result = jaxiono("run", path, "--out", tmp_path / "out", "--no-figures")
    assert result.status == 0
    assert result.err.count("warning") == result.err.count('use method = "auto"') == 1
    saved = xr.load_dataset(tmp_path / "out" / "fields.nc")
    with pytest.warns(jx.ValidityWarning, match="not trusted, 0 to"):
        xr.testing.assert_equal(jx.run(jx.load_scenario(path)), saved)
    assert not saved["trusted"].sel(distance_km=0).any()
    assert np.isfinite(saved["magnetic_db"].sel(distance_km=slice(10, None))).all()
    counts = saved["mode_sine_real"].count("mode").squeeze()
    assert 0 < counts.sel(frequency_hz=2000) < 5 < counts.sel(frequency_hz=20000)


def test_few_altitudes_are_filled_in_for_figures_only(jaxiono, scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_FILLED_ALTITUDES", 251)
    path = scenario("{ start = 0, stop = 500, step = 2 }", "[500, 0, 100]")
    assert jaxiono("run", path, "--out", tmp_path / "few").status == 0
    assert jaxiono("run", scenario(), "--out", tmp_path / "all", "--no-figures").status == 0
    assert names_in(tmp_path / "few") == {"fields.nc", *FIGURES}
    few, every = (xr.load_dataset(tmp_path / name / "fields.nc") for name in ("few", "all"))
    xr.testing.assert_equal(few, every.sel(altitude_km=[500, 0, 100]))

    (tmp_path / "few" / "height.png").rename(tmp_path / "few" / "kept.png")
    (tmp_path / "few" / "modes.png").write_bytes(b"the user's own")
    assert jaxiono("run", scenario(), "--out", tmp_path / "few", "--no-figures").status == 0
    assert names_in(tmp_path / "few") == {"fields.nc", "kept.png", "modes.png"}
    assert "modes.png is not an earlier result" in jaxiono("run", scenario(), "--out", tmp_path / "few").err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dip_deg", "dip", "unknown key 'dip'"),
        ('"night-upper.csv"', '"nowhere.csv"', "no such file"),
        ('"night-upper.csv"', '"negative.csv"', "line 3: the electron density must not be negative"),
        ("power_w = 1e6", "power_w = 1e6\naltitude_km = 100", "inside the plasma"),
        ("19800", "65000", "between 300 and 60000"),
        ("[receivers]", "[sweep]", "[receivers] is missing"),
    ],
)
def test_a_bad_scenario_gets_one_message_and_no_output(jaxiono, scenario, tmp_path, old, new, message):
    (tmp_path / "negative.csv").write_text("altitude_km,ne_m3\n60,1e6\n90,-1e9\n")
    path = scenario(old, new)
    before = names_in(tmp_path)
    result = jaxiono("run", path, "--out", tmp_path / "out")
    assert result.status == 2
    assert result.err.count("error:") == 1
    assert result.err.splitlines()[-1].startswith(f"error: {path}: ")
    assert message in result.err
    assert names_in(tmp_path) == before


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (OSError("no space left"), 2, "no space left")],
)
def test_a_failure_while_writing_leaves_the_last_result(
    jaxiono, scenario, tmp_path, monkeypatch, failure, status, message
):
    def fail(path):
        raise failure

    out = tmp_path / "out"
    jaxiono("run", scenario(), "--out", out, "--no-figures")
    earlier = (out / "fields.nc").read_bytes()
    monkeypatch.setattr("jaxiono.plot.figures.plan_figures", lambda *_: {"a.png": fail})
    result = jaxiono("run", scenario("19800", "9000"), "--out", out)
    assert (result.status, result.err.splitlines()[-1]) == (status, f"error: {message}")
    assert names_in(out) == {"fields.nc"}
    assert (out / "fields.nc").read_bytes() == earlier


def test_a_failed_solve_names_its_frequency(jaxiono, scenario, tmp_path, monkeypatch):
    def incomplete(*arguments):
        return dataclasses.replace(solve(*arguments), status=jx.Status(search_incomplete=True))

    solve = evaluation.by_modes
    monkeypatch.setattr(evaluation, "by_modes", incomplete)
    result = jaxiono("run", scenario(), "--out", tmp_path / "out")
    assert result.status == 1
    assert "error: at 19800 Hz, the modes found" in result.err
    assert not (tmp_path / "out").exists()


def test_the_users_files_are_not_overwritten(jaxiono, scenario, tmp_path):
    path = scenario("19800", "9000")
    assert "differs from the example's" in jaxiono("example", UNIFORM, "--out", tmp_path).err
    assert "9000" in path.read_text()
    (tmp_path / "fields.nc").write_text("measurements")
    assert "not an earlier result" in jaxiono("run", path, "--out", tmp_path).err
    assert (tmp_path / "fields.nc").read_text() == "measurements"
    assert "is a file" in jaxiono("run", path, "--out", path / "out").err


@pytest.mark.parametrize("name", catalogue())
def test_every_example_is_listed_and_builds(jaxiono, tmp_path, name):
    assert re.search(f"^{name} +\\w", jaxiono("example").out, re.MULTILINE)
    for file, content in files_of(name).items():
        (tmp_path / file).write_bytes(content)
    for scenario in jx.load_scenarios(tmp_path / f"{name}.toml"):
        assert scenario.title
        if catalogue()[name].command == "run":
            assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(build(scenario).guide))


def test_the_default_example_crosses_australia_into_the_night(jaxiono, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_FILLED_ALTITUDES", 21)
    assert jaxiono("example", "--out", tmp_path).status == 0
    assert names_in(tmp_path) == {"fields.nc", *FIGURES, "nwc-australia.toml"}
    saved = xr.load_dataset(tmp_path / "fields.nc").squeeze()
    path = saved.isel(path=int(saved["path_index"][0, -1])).dropna("segment")
    assert path["segment_h_prime_km"][-1] - path["segment_h_prime_km"][0] > 5
    assert path["segment_conductivity_s_per_m"].min() < 0.01 < path["segment_conductivity_s_per_m"].max()
    assert 60 < float(saved["electric_db"].sel(altitude_km=0).median()) < 85
    # The night's D region absorbs so much less that the field in orbit is stronger there, at twice the range.
    in_orbit = saved["magnetic_db"].sel(altitude_km=660)
    assert (
        in_orbit.sel(distance_km=slice(3000, 3500)).mean()
        > in_orbit.sel(distance_km=slice(1200, 1700)).mean()
    )


def test_the_orbit_example(jaxiono, tmp_path):
    text = files_of("nwc-orbit")["nwc-orbit.toml"].replace(b"duration_s", b"points = 12, duration_s")
    (tmp_path / "pass.toml").write_bytes(text)
    result = jaxiono("run", tmp_path / "pass.toml", "--out", tmp_path)
    assert result.status == 0
    assert "follows the Earth along 12 paths" in result.out
    saved = xr.load_dataset(tmp_path / "fields.nc")
    assert saved["segment_solar_zenith_deg"].min() > 110
    assert list(saved["component"].values) == ["east", "north", "up"]
    assert saved["trusted"].where(saved["magnetic_db"] > -3, True).all()  # but in a null 17 dB deep
    assert (saved["poynting_w_per_m2"].sel(component="up") > 0).all()
    assert "track.png" in names_in(tmp_path)


def test_as_a_module_an_error_has_no_traceback(tmp_path):
    command = [sys.executable, "-m", "jaxiono", "example", "orbit"]
    result = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    )
    assert result.returncode == 2
    assert result.stderr == "error: there is no example 'orbit': did you mean nwc-orbit?\n"


def test_the_map_example_shows_rings_displaced_along_the_field_line(jaxiono, tmp_path):
    for name, content in files_of("overhead-map").items():
        # A lower frequency needs far fewer plane waves.
        (tmp_path / name).write_bytes(
            content.replace(b"= 19800", b"= 5000").replace(b"step = 5", b"step = 25")
        )
    result = jaxiono("run", tmp_path / "overhead-map.toml", "--out", tmp_path)
    assert result.status == 0
    assert "map.png" in names_in(tmp_path)
    saved = xr.load_dataset(tmp_path / "fields.nc").squeeze()
    assert saved["trusted"].all()
    # The field points north and up, so the wave leans north.
    flux = saved["poynting_w_per_m2"].sel(component="up")
    assert 50 < float(saved["along_km"].weighted(flux).mean()) < 410 / np.tan(np.radians(55))
    through_map_w = float(flux.sum()) * (25e3 * (6871 / 6371)) ** 2
    assert 0.3 * float(saved["upward_w"]) < through_map_w < float(saved["upward_w"])
    assert float(saved["upward_fraction"] * saved["radiated_w"]) == pytest.approx(float(saved["upward_w"]))
    assert re.search(f"500 .*{float(saved['upward_fraction']):.4g}", result.out)
