"""The dataset and the figures of each layout of receivers, from a synthetic field."""

import jax
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.image import imread

import jaxiono as jx
from jaxiono.formats.output import is_own_figure
from jaxiono.plot.figures import plan_figures
from jaxiono.problems.problem import build
from jaxiono.runs.dataset import fields_dataset

SOURCE = 'time = 2010-03-20T16:30:00Z\nsource = { call_sign = "NWC" }\n'
ORBIT = (
    "orbit = { latitude_deg = -22, longitude_deg = 116, altitude_km = 660, duration_s = 100, points = 30 }"
)


def dataset_of(tmp_path, receivers, frequencies="19800", modes=None):
    """E is 1 µV/m RMS along the path at 100 km from the source. Nearer than that it is not trusted."""
    (tmp_path / "s.toml").write_text(f"frequency_hz = {frequencies}\n{SOURCE}[receivers]\n{receivers}")
    problem = build(jx.load_scenario(tmp_path / "s.toml"))
    distance = np.broadcast_to(problem.receivers.distance_km, problem.receivers.shape)
    wave = np.where(distance > 0, 100 / np.maximum(distance, 1), np.nan)[..., None] * [np.sqrt(2) + 0j, 0, 0]
    field = jx.Fields(
        1e-6 * wave, 1e-11j * wave, distance >= 100, 0 * distance, 0 * distance, jx.Status(), modes
    )
    return fields_dataset(problem, problem.receivers, [field] * len(problem.frequency_hz))


@pytest.mark.parametrize(
    ("receivers", "frequencies", "names"),
    [
        ("distance_km = 500", "19800", ""),
        ("distance_km = [300, 0, 100]", "[2e3, 2e4]", "distance-2000Hz distance-20000Hz"),
        ("distance_km = 500", "{ start = 1e3, stop = 9e3, count = 9 }", "spectrum"),
        (
            "distance_km = 0\naltitude_km = [0, 50]\nbearing_deg = [0, 90]",
            "19800",
            "height-0deg height-90deg",
        ),
        (
            "distance_km = [0, 200, 400]\nbearing_deg = { start = 0, stop = 330, step = 30 }",
            "19800",
            "distance-0deg map",
        ),
        ("along_km = [-200, 0, 200]\nleft_km = [-50, 0, 50]\naltitude_km = 500", "19800", "map"),
        ("latitude_deg = [-23, -22, -21]\nlongitude_deg = [113, 114, 115]", "19800", "map"),
        (ORBIT, "19800", "track"),
    ],
)
def test_each_layout_gets_its_figures_and_a_file_that_opens(tmp_path, receivers, frequencies, names):
    dataset = dataset_of(tmp_path, receivers, frequencies)
    figures = plan_figures(dataset, jx.load_scenario(tmp_path / "s.toml").figures)
    assert sorted(figures) == sorted(f"{name}.png" for name in names.split())
    for name, draw in list(figures.items())[:1]:
        draw(tmp_path / name)
        assert is_own_figure(tmp_path / name)
        assert imread(tmp_path / name).std() > 0.05
    dataset.to_netcdf(tmp_path / "fields.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "fields.nc") as saved:
        xr.testing.assert_allclose(saved, dataset)
        assert saved.attrs["call_sign"] == "NWC"
        # xarray keeps the units of a time in its encoding.
        assert all("units" in saved[name].attrs | saved[name].encoding for name in saved.data_vars)


@pytest.mark.parametrize(
    ("receivers", "limits"),
    [
        ("along_km = [200, 400]\nleft_km = [100, 200]", (-250, -50, 100, 500)),
        ("latitude_deg = [-24, -23]\nlongitude_deg = [116, 118]", (115, 119, -24.5, -22.5)),
    ],
)
def test_a_map_frames_its_receivers_as_seen_from_above(tmp_path, monkeypatch, receivers, limits):
    shown = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: shown.append(figure.axes[0].axis()))
    dataset = dataset_of(tmp_path, receivers)
    plan_figures(dataset, jx.load_scenario(tmp_path / "s.toml").figures)["map.png"](tmp_path / "map.png")
    assert shown == [pytest.approx(limits)]


@pytest.mark.parametrize(("solved", "bearing"), [((3, 1, 1), "0deg"), ((), "")])
def test_modes_belong_to_each_bearing_or_if_interpolated_to_the_middle_one(tmp_path, solved, bearing):
    one = np.ones(solved)
    sine = one[..., None] * [0.99 + 1e-3j, 0.5]
    status = jax.tree.map(lambda flag: one < 0, jx.Status())
    modes = jx.Modes(sine, sine.imag > 0, sine.real, sine, 2e4 * one, 6371 * one, one, one, status)
    dataset = dataset_of(tmp_path, "distance_km = 500\nbearing_deg = [0, 10, 20]", modes=modes)
    assert dataset["mode_sine_real"].values.ravel().tolist() == [0.99] * one.size
    assert solved or dataset["mode_bearing_deg"] == 10
    figures = plan_figures(dataset, jx.load_scenario(tmp_path / "s.toml").figures)
    assert (next(iter(figures)), len(figures)) == (f"modes-{bearing}".rstrip("-") + ".png", one.size)


def test_levels_are_rms_and_components_turn(tmp_path):
    dataset = dataset_of(
        tmp_path, 'latitude_deg = -25\nlongitude_deg = 114.165\ncomponents = "east-north-up"'
    )
    point = dataset.squeeze()
    spread_db = 20 * np.log10(100 / float(point["distance_km"]))
    assert float(point["electric_db"]) == pytest.approx(spread_db)
    assert float(point["magnetic_component_db"].sel(component="north")) == pytest.approx(spread_db + 20)
    # Along a path that runs due south.
    direction = point["electric_real"] / np.linalg.norm(point["electric_real"])
    np.testing.assert_allclose(direction.sel(component=["east", "north", "up"]), [0, -1, 0], atol=1e-9)
