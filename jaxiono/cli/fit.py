"""`jaxiono fit`: the medium that explains a scenario's observations."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from jaxiono.cli.console import cautions_held_back, stdout
from jaxiono.cli.fit_records import add_record_options, execute_record_fit, record_tables
from jaxiono.cli.ground_option import add_ground_option, with_ground_option
from jaxiono.cli.summary import show_problem
from jaxiono.fitting.result import Fit
from jaxiono.fitting.scenario.output import TEXT_FILES, is_own_text, text_files
from jaxiono.fitting.scenario.problem import FitProblem, build_fit, solve_fit
from jaxiono.formats.errors import InputError, located
from jaxiono.formats.output import check_replaceable, moved_in_when_whole
from jaxiono.progress import progress
from jaxiono.scenarios.loading import load_scenario

_FIGURES = ("fit-data.png", "fit-residuals.png", "fit-profile.png", "fit-misfit.png")
_WAIT = "h_prime_km", "beta_per_km"
_NOTABLE_CORRELATION, _MOST_LINES = 0.5, 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", type=Path, help="a TOML scenario with a [fit] table, or a receiver's record"
    )
    add_ground_option(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument("--no-figures", action="store_true", help="write the text files only")
    add_record_options(parser)


def _check_replaceable(folder: Path, inputs: list[object]) -> None:
    for path in (folder / name for name in TEXT_FILES):
        if path.resolve() in inputs:
            raise InputError(f"{path} is an input of this fit, and would be replaced: choose another --out")
    check_replaceable(folder, (*TEXT_FILES, *_FIGURES), is_own_text, "fit")


def _with_error(value: float, sigma: float) -> str:
    """To two digits of the sigma."""
    last = int(np.floor(np.log10(sigma))) - 1
    if -7 < last < 1:
        return f"{value:.{-last}f} ± {sigma:.{-last}f}"
    return f"{value:.{max(int(np.log10(abs(value) + sigma)) - last, 1)}e} ± {sigma:.1e}"


def _show(task: FitProblem, result: Fit) -> None:
    stdout.print(
        f"\nFitted to {len(task.rows):,} rows, with a reduced χ² of {result.reduced_chi2:.2f}", style="bold"
    )
    single: dict[str, int] = {}
    place = 0
    for name, value in result.values.items():
        words = (
            f"{value.size} values, in fit.json" if np.ndim(value) else _with_error(value, result.sigmas[name])
        )
        stdout.print(f"  {task.label(name):<26} {words}")
        single |= {} if np.ndim(value) else {name: place}
        place += np.size(value)
    pairs = [(result.correlation[i, j], a, b) for a, i in single.items() for b, j in single.items() if i < j]
    for correlation, first, second in sorted(pairs, key=lambda pair: -abs(pair[0]))[:_MOST_LINES]:
        if abs(correlation) > _NOTABLE_CORRELATION:
            stdout.print(f"Correlation of {task.label(first)} and {task.label(second)}: {correlation:+.2f}")
    for rival in result.rivals[:_MOST_LINES]:
        values = ", ".join(f"{task.label(name)} {rival.values[name]:.4g}" for name in single)
        stdout.print(f"A rival minimum, with χ² higher by {rival.excess_chi2:.1f}: {values}")
    spans = [
        f"near {a:g} km" if a == b else f"from {a:g} to {b:g} km"
        for a, b in result.sensitivity.constrained_km
    ]
    stdout.print(
        f"The data constrain the density {' and '.join(spans)}. Elsewhere the profile is what was assumed."
        if spans
        else "The data constrain the density at no single height: the profile rests on its assumed form."
    )


def _figures(task: FitProblem, result: Fit) -> dict[str, Callable[[Path], None]]:
    from jaxiono.plot.figures import saver
    from jaxiono.plot.fits import fit_data, fit_misfit, fit_profile, fit_residuals

    draws: list[Callable[..., object]] = [fit_data, fit_residuals, fit_profile]
    if set(_WAIT) <= set(result.values):
        draws.append(partial(fit_misfit, misfit=result.misfit_map(*_WAIT, progress=progress)))
    title = task.problem.scenario.title or ""
    return {name: saver(draw, result, title=title) for name, draw in zip(_FIGURES, draws, strict=False)}


def execute(arguments: argparse.Namespace) -> None:
    if tables := record_tables(arguments):
        execute_record_fit(tables, arguments)
        return
    scenario, folder = with_ground_option(load_scenario(arguments.scenario), arguments), arguments.out
    with cautions_held_back() as said:
        with located(arguments.scenario):
            task = build_fit(scenario, arguments.scenario.parent)
            inputs = [arguments.scenario.resolve(), scenario.ionosphere.table, *task.section.observations]
            _check_replaceable(folder, inputs)
            show_problem(task.problem)
            result = solve_fit(task, progress)
        _show(task, result)
    texts, figures = (
        text_files(task, result, said, folder),
        {} if arguments.no_figures else _figures(task, result),
    )
    _check_replaceable(folder, inputs)
    with moved_in_when_whole(folder) as scratch, progress("Writing and drawing"):
        for name, text in texts.items():
            (scratch / name).write_text(text, encoding="utf-8")
        for name, draw in figures.items():
            draw(scratch / name)
    # A figure left from an earlier fit would pass for one of this fit.
    for name in set(_FIGURES) - set(figures):
        (folder / name).unlink(missing_ok=True)
    stdout.print(f"\nWrote {folder}: {', '.join([*texts, *figures])}")
