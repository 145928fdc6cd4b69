"""`jaxiono fit` on receivers' records: h′ and β through time."""

import argparse
import contextlib
import dataclasses
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.cli.console import cautions_held_back, stdout
from jaxiono.cli.ground_option import with_ground_option
from jaxiono.fitting.records.dataset import FORMAT, record_fit_csv
from jaxiono.fitting.records.fit import fit_links
from jaxiono.fitting.records.loading import build_record_fit, names_records
from jaxiono.formats.errors import MAX_SCENARIO_BYTES, InputError, located
from jaxiono.formats.output import check_replaceable, earlier_attributes, moved_in_when_whole
from jaxiono.formats.records.goes import read_xray_flux
from jaxiono.formats.records.reading import is_record
from jaxiono.formats.text import read_text
from jaxiono.progress import progress

_DATASET, _TABLE, _FIGURE = (f"record-fit.{ending}" for ending in ("nc", "csv", "png"))
_FIT_OPTIONS = ("quiet", "start", "end", "xray")


def add_record_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a receiver's record, given in place of the scenario")
    group.add_argument(
        "--quiet",
        nargs=2,
        action="append",
        metavar=("FROM", "TO"),
        help="an interval in UTC, like 12:20 12:33, that fixes the gain and phase. It may be repeated",
    )
    group.add_argument("--start", metavar="TIME", help="by default, where the first quiet interval starts")
    group.add_argument("--end", metavar="TIME", help="by default, 3 hours after a lone quiet interval")
    group.add_argument("--xray", type=Path, metavar="FILE", help="a GOES X-ray list to draw above the record")


def record_tables(arguments: argparse.Namespace) -> dict[str, Any] | None:
    """The scenario as tables, if it is a fit of records. A record and its options stand for a scenario."""
    path, options = arguments.scenario, {key: getattr(arguments, key) for key in _FIT_OPTIONS}
    options = {key: x.absolute() if isinstance(x, Path) else x for key, x in options.items() if x is not None}
    if path.suffix.lower() != ".toml" and (options or is_record(path)):
        if "quiet" not in options:
            raise InputError(
                f"{path}: a record needs --quiet FROM TO, the interval that fixes its gain and phase"
            )
        return {"fit": {"records": path.absolute(), **options}}
    for key in options:
        raise InputError(f"--{key} goes with a record. In a scenario, give {key} under [fit]")
    # Whatever is wrong with the file is said when it is read as any other scenario.
    with contextlib.suppress(ValueError, RecursionError):
        tables = tomllib.loads(read_text(path, MAX_SCENARIO_BYTES))
        return tables if names_records(tables) else None
    return None


def _is_own(path: Path) -> bool:
    if path.name == _DATASET:
        return bool(earlier_attributes(path, FORMAT))
    with path.open("rb") as file:
        return file.read(40).startswith(f"# {FORMAT},".encode())


def _show(fit: xr.Dataset) -> None:
    for number in range(fit.sizes["record"]):
        record = fit.isel(record=number)
        heading = f"{record['frequency_hz'].item() / 1e3:g} kHz over {record['distance_km'].item():,.0f} km"
        stdout.print(f"\n{record['record'].item()}, {heading}", style="bold")
        for step in record["history"].item().splitlines():
            stdout.print(f"  {step}")
        error = f"{record['table_error_db'].item():.2f} dB and {record['table_error_deg'].item():.1f}°"
        stdout.print(f"  {record['solves'].item()} solves made its tables, which meet the solver to {error}")
    peak = fit.isel(time=np.nanargmax(np.abs(fit["h_prime_change_km"].values)))
    when, doubt = np.datetime_as_string(peak["time"].values, "s"), "" if peak["trusted"] else " (not trusted)"
    stdout.print(
        f"\nThe largest change from the {fit.attrs['d_region']} model, at {when}Z{doubt}", style="bold"
    )
    for symbol, name, unit, digits in (("h′", "h_prime", "km", 1), ("β ", "beta", "per_km", 3)):
        value, sigma, change, change_sigma = (
            peak[f"{name}_{kind}{unit}"].item() for kind in ("", "sigma_", "change_", "change_sigma_")
        )
        stdout.print(
            f"  {symbol} {value:.{digits}f} ± {sigma:.{digits}f} {unit.replace('per_', '/')}, "
            f"a change of {change:+.{digits}f} ± {change_sigma:.{digits}f}"
        )


def execute_record_fit(tables: dict[str, Any], arguments: argparse.Namespace) -> None:
    folder, names = arguments.out, [_DATASET, _TABLE, _FIGURE]
    check_replaceable(folder, names, _is_own, "fit")
    with cautions_held_back() as said:
        with _named(arguments.scenario):
            task = build_record_fit(tables, arguments.scenario.parent)
            links = [
                dataclasses.replace(x, scenario=with_ground_option(x.scenario, arguments)) for x in task.links
            ]
            xray = read_xray_flux(task.section.xray) if task.section.xray else None
            fit = fit_links(links, task.section, xray, progress=progress)
        _show(fit)
    fit.attrs |= {"title": task.title, "cautions": "\n".join(said)}
    check_replaceable(folder, names, _is_own, "fit")
    with moved_in_when_whole(folder) as scratch, progress("Writing and drawing"):
        fit.to_netcdf(scratch / _DATASET, engine="h5netcdf")
        (scratch / _TABLE).write_text(record_fit_csv(fit), encoding="utf-8")
        if not arguments.no_figures:
            from jaxiono.plot.records import record_fit
            from jaxiono.plot.style import figure

            with figure(scratch / _FIGURE) as drawing:
                record_fit(fit, drawing)
    if arguments.no_figures:
        # A figure left from an earlier fit would pass for one of this fit.
        (folder / _FIGURE).unlink(missing_ok=True)
    stdout.print(
        f"\nWrote {folder}: {', '.join([_DATASET, _TABLE, *[_FIGURE] * (not arguments.no_figures)])}"
    )


def _named(path: Path) -> contextlib.AbstractContextManager[None]:
    """A record's reader names its file itself."""
    return located(path) if path.suffix.lower() == ".toml" else contextlib.nullcontext()
