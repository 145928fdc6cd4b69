"""From a file's bytes to text, however it was saved."""

import codecs
import functools
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxiono.formats.errors import MAX_FILE_BYTES, InputError, warn

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A), *range(0x1B, 0x20))]
_PLAIN = dict.fromkeys("\ufeff\u200b\x1a", "") | dict.fromkeys("\xa0\u2009\u202f\x0c", " ") | {"\u2212": "-"}


def check_file(path: Path, max_bytes: int = MAX_FILE_BYTES) -> None:
    if not path.is_file():
        raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    size = path.stat().st_size
    if size > max_bytes:
        raise InputError(f"{path}: the file has {size:,} bytes, and the limit is {max_bytes:,}")


def _has_controls(text: str) -> bool:
    # On a large file, a search for each is several times faster than one regular expression.
    return any(control in text for control in _CONTROLS)


def _decode(path: Path, data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits, so a wrong one can spoil a label but never a number.
        text = data.decode("cp1252", errors="replace")
        if re.search(r"[^\x00-\x7f\xa0µ°²³]", text) and not _has_controls(text):
            warn(f"{path}: not UTF-8, so it was read as Windows-1252. Numbers are safe, but names may not be")
        return text


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES, may_end_in_nulls: bool = False) -> str:
    """The file's text, with plain line feeds, spaces and minus signs.

    A logger that loses power can leave null bytes in place of its last rows.
    """
    check_file(path, max_bytes)
    try:
        text = _decode(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: not a text file, or cut short: it is not valid {error.encoding}"
        ) from error
    if may_end_in_nulls and text.endswith("\0"):
        warn(f"{path}: the file is cut short, and ends in null bytes")
        text = text.rstrip("\0")
    if _has_controls(text):
        raise InputError(f"{path}: not a text file. Save a spreadsheet as CSV, and unpack an archive")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for character, plain in _PLAIN.items():
        text = text.replace(character, plain)
    text = unicodedata.normalize("NFC", text)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


@functools.lru_cache(maxsize=64)
def _cached(
    reader: Callable[..., Any], path: Path, version: tuple[int, int], *arguments: Any, **keywords: Any
) -> Any:
    return reader(path, *arguments, **keywords)


def read_once(reader: Callable[..., Any], path: Path, *arguments: Any, **keywords: Any) -> Any:
    """A sweep or a fit builds many problems on one file. It is read again only if it has changed."""
    return _cached(reader, path, (path.stat().st_mtime_ns, path.stat().st_size), *arguments, **keywords)
