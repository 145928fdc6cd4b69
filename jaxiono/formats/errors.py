"""How large input may be, and how bad and doubtful input is reported."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 100_000_000
MAX_SCENARIO_BYTES = 10_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 200
# Receivers times frequencies. Each takes about 200 bytes in fields.nc.
MAX_POINTS = 5_000_000


class InputError(ValueError):
    """A file or a scenario cannot be used. The message names the place, the cause and the cure."""


class InputWarning(UserWarning):
    """The input was used, but may not mean what its author thinks."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's or a section's name in front of any complaint about a value."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from error


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The likeliest meaning of a misspelt word, or else every choice."""
    choices = list(choices)
    close = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.55)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(choices)}"
