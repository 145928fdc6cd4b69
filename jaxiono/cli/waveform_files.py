"""`jaxiono run` for a scenario with a [waveform] table: a NetCDF file, figures and sound."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.io import wavfile

from jaxiono.cli.console import stdout
from jaxiono.cli.summary import show_problem
from jaxiono.formats.errors import located
from jaxiono.formats.output import check_replaceable, earlier_attributes, moved_in_when_whole
from jaxiono.progress import progress
from jaxiono.runs.waveforms import build_for_waveform, solve_waveforms
from jaxiono.scenarios.schema import Scenario
from jaxiono.waveforms.dataset import FORMAT

_DATASET = "waveform.nc"
_MOST_FIGURES = 8
_LOUDEST = 0.9  # of a WAV file's full scale


def _earlier_files(folder: Path) -> set[str]:
    """What an earlier run wrote into this folder."""
    earlier = earlier_attributes(folder / _DATASET, FORMAT)
    return {_DATASET, *str(earlier.get("files", "")).split()} if earlier else set()


def _names(count: int, no_figures: bool) -> dict[str, int]:
    """The files beside the dataset, and the receiver of each."""
    drawn = np.linspace(0, count - 1, 0 if no_figures else min(count, _MOST_FIGURES)).round().astype(int)
    sounds = {f"waveform-{point}.wav": point for point in range(count)}
    return sounds | {f"waveform-{point}.png": int(point) for point in drawn}


def _write_sound(path: Path, case: xr.Dataset) -> None:
    """The first two components of B, as two crossed loops hear them, are the left and right channels."""
    channels = np.nan_to_num(case["magnetic"].values[:, :2] / case["wav_full_scale_t"].values)
    rate_hz = round(1 / float(case["delay_s"][1] - case["delay_s"][0]))
    wavfile.write(path, rate_hz, channels.astype(np.float32))


def _show(dataset: xr.Dataset) -> None:
    low, high = dataset.attrs["passband_hz"]
    stdout.print(
        f"\nFrom {low:g} to {high:g} Hz, by {dataset.sizes['frequency_hz']} frequencies", style="bold"
    )
    for point in range(dataset.sizes["point"]):
        case = dataset.isel(point=point)
        size = np.linalg.norm(case["magnetic"], axis=-1)
        peak_ms = 1e3 * float(case["delay_s"][size.argmax()])
        stdout.print(
            f"{point}: {float(case['distance_km']):.0f} km away, {float(case['altitude_km']):g} km up: "
            f"B peaks at {1e12 * size.max():.3g} pT, {peak_ms:.2f} ms after light; "
            f"error {float(case['error_estimate']):.1%}{'' if case['trusted'] else ', not trusted'}"
        )


def run_waveform(scenario: Scenario, name: str, folder: Path, no_figures: bool) -> None:
    with located(name):
        problem = build_for_waveform(scenario)
    assert problem.receivers is not None
    names, earlier = _names(int(np.prod(problem.receivers.shape)), no_figures), _earlier_files(folder)
    check_replaceable(folder, [_DATASET, *names], lambda path: path.name in earlier, "run")
    with located(name):
        show_problem(problem)
        with progress("Compiling and solving"):
            dataset = solve_waveforms(scenario, problem)
    _show(dataset)

    peak_t = np.abs(dataset["magnetic"].values[..., :2]).max((1, 2))
    label = {"units": "T", "long_name": "B that a sample of 1 stands for in the WAV file"}
    dataset["wav_full_scale_t"] = "point", peak_t / _LOUDEST, label
    with moved_in_when_whole(folder) as scratch, progress("Writing and drawing"):
        dataset.assign_attrs(files=" ".join(names)).to_netcdf(scratch / _DATASET, engine="h5netcdf")
        for file, point in names.items():
            if file.endswith(".wav"):
                _write_sound(scratch / file, dataset.isel(point=point))
            else:
                from jaxiono.plot.waveforms import draw_waveform

                draw_waveform(scratch / file, dataset, point)
    # A file left from the earlier run would pass for one of this run.
    for path in folder.glob("waveform-*"):
        if path.name in earlier - set(names):
            path.unlink()
    stdout.print(f"\nWrote {folder}: {', '.join([_DATASET, *names])}")
