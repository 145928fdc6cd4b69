"""LWPC's lists of values, split at commas and blanks."""

import math
import re
from collections.abc import Iterator, Sequence

from jaxiono.formats.errors import InputError, warn

_ITEM = re.compile(r"[ \t]*([^\s,]*)(?:[\s,]|$)")
# Fortran may write D for E, leave the letter out, or put a blank for the exponent's plus sign.
_NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[ed]([+-]?[0-9]+)|([+-][0-9]+))?", re.I)
_BLANK_IN_EXPONENT = re.compile(r"(?<=[0-9.][ed]) (?=[0-9])", re.I)


def items(text: str) -> list[str]:
    """The words of a list. One that is left out between two commas is empty."""
    return _ITEM.findall(" ".join(text.split()))[:-1]


def is_fortran_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def _number(word: str) -> float:
    match = _NUMBER.fullmatch(word)
    value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
    if not math.isfinite(value):
        raise InputError(f"{word[:40]!r} is not a number")
    return value


def _number_words(text: str) -> list[str]:
    if re.search(r"[0-9.] ,", " ".join(text.split())):
        warn(f"LWPC takes a blank before a comma for a value left out, in {text.strip()[:80]!r}")
    return items(_BLANK_IN_EXPONENT.sub("+", text))


def all_numbers(text: str) -> list[float]:
    words = _number_words(text)
    if not words or not all(words):
        raise InputError(f"a value is missing in {text.strip()[:80]!r}")
    return [_number(word) for word in words]


def numbers_over(text: str, earlier: Sequence[float], least: int = 1) -> tuple[float, ...]:
    """As many numbers as `earlier` has. One that is left out keeps its earlier value, as in LWPC.

    The first `least` must be there. Words after the last number are a comment.
    """
    words = _number_words(text)
    words, surplus = words[: len(earlier)], words[len(earlier) :]
    if len(words) < least or not all(words[:least]):
        raise InputError(f"expected {least} or more numbers, not {text.strip()[:80]!r}")
    if surplus and is_fortran_number(surplus[0]):
        warn(f"LWPC reads only the first {len(earlier)} of the numbers {text.strip()[:80]!r}")
    words += [""] * (len(earlier) - len(words))
    return tuple(_number(word) if word else old for word, old in zip(words, earlier, strict=True))


def data_lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines of a .prf or .ndx file, less the empty ones and the comments."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and line.lstrip()[0] not in ";#":
            yield number, line.strip()
