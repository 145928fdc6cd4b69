"""What every command prints with. Results go to stdout; progress, warnings and errors to stderr."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from jaxiono.progress import stderr

stdout = Console(markup=False, highlight=False, soft_wrap=True)


def show_error(message: str) -> None:
    stderr.print(Text.assemble(("error: ", "bold red"), message))


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each distinct warning once, as a plain sentence."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            stderr.print(Text.assemble(("warning: ", "bold yellow"), str(message)))

    # A console in a legacy code page cannot print Greek letters, and must not fail on them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


@contextmanager
def cautions_held_back() -> Iterator[list[str]]:
    """Warnings wait for the block's end, so that they follow the result. The list then has their texts."""
    caught: list[warnings.WarningMessage] = []
    said: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield said
    finally:
        said += dict.fromkeys(str(caution.message) for caution in caught)
        for caution in caught:
            warnings.warn(caution.message, stacklevel=1)
