"""Showing that long work goes on."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress as Bars, SpinnerColumn, TimeElapsedColumn

Advance = Callable[[int], None]
# Given a stage's description and its number of steps, a context that yields `advance(steps)`.
Progress = Callable[[str, int | None], AbstractContextManager[Advance]]


def ignore(steps: int) -> None:
    """Nobody is watching."""


def silent(description: str, total: int | None) -> AbstractContextManager[Advance]:
    return nullcontext(ignore)


stderr = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show that work goes on, and yield `advance(steps=1)`. A log gets a line for each tenth instead."""
    counted = (BarColumn(), MofNCompleteColumn()) if total and total > 1 else ()
    columns: tuple[Any, ...] = (SpinnerColumn("line"), "{task.description}", *counted, TimeElapsedColumn())
    with Bars(*columns, console=stderr, transient=True, disable=not stderr.is_terminal) as bar:
        task, done = bar.add_task(description, total=total), 0
        if not stderr.is_terminal:
            stderr.print(f"{description} ...")

        def advance(steps: int = 1) -> None:
            nonlocal done
            done += steps
            bar.advance(task, steps)
            if (
                counted
                and total
                and not stderr.is_terminal
                and 10 * done // total > 10 * (done - steps) // total
            ):
                stderr.print(f"{description}: {done} of {total}")

        yield advance
