"""The folder that compiled code is kept in: where it is, who may write there, and how large it grows."""

import contextlib
import importlib
import logging
import os
import stat
import time
import zlib
from os import PathLike
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache

# The endings of the package's own programs, of those still being written, and of JAX's entries.
PROGRAM, UNFINISHED, _OF_JAX = ".jaxiono-program", ".jaxiono-unfinished", "-cache"
MOST_BYTES = 1e9
_ABANDONED_S = 3600
_STAMP = "jaxiono-checked"
_ZSTD_MARK = b"\x28\xb5\x2f\xfd"

chosen: Path | None = None
_trimmed: tuple[str, ...] = (PROGRAM, _OF_JAX)


def is_private(status: os.stat_result) -> bool:
    """Whether it is the user's own, and others cannot write to it. Windows does not tell."""
    is_own = hasattr(os, "getuid") and status.st_uid == os.getuid()
    return is_own and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def for_programs() -> Path | None:
    """A program's entry is a pickle, so whoever can write one can run code as the user."""
    with contextlib.suppress(OSError):
        return chosen if chosen is not None and is_private(chosen.stat()) else None
    return None


def trim() -> None:
    """Remove what killed writers left, and past `MOST_BYTES` the entries that were used longest ago."""
    entries = []
    for path in chosen.glob("*") if chosen else ():
        with contextlib.suppress(OSError):  # another process may be doing the same
            status = path.stat()
            if path.name.endswith(_trimmed):
                entries.append((max(status.st_mtime, status.st_atime), status.st_size, path))
            elif path.name.endswith(UNFINISHED) and status.st_mtime < time.time() - _ABANDONED_S:
                path.unlink()
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > MOST_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()


def _is_whole(entry: bytes) -> bool:
    """JAX compresses with Zstandard if that is installed, and else with zlib."""
    decompress = zlib.decompress
    for name in ("zstandard", "compression.zstd") if entry.startswith(_ZSTD_MARK) else ():
        with contextlib.suppress(ImportError):
            decompress = importlib.import_module(name).decompress
    try:
        return bool(decompress(entry))
    except Exception:  # each library has an error of its own
        return False


def _remove_damaged_entries(folder: Path) -> None:
    """JAX never replaces an entry that a killed process cut short. Each entry is checked once."""
    stamp, now = folder / _STAMP, time.time()
    checked_at = stamp.stat().st_mtime if stamp.exists() else 0.0
    for entry in folder.glob(f"*{_OF_JAX}"):
        with contextlib.suppress(FileNotFoundError):  # another process may be doing the same
            if entry.stat().st_mtime >= checked_at and not _is_whole(entry.read_bytes()):
                entry.unlink()
    stamp.touch()
    # A second early, since some file systems keep times no better.
    os.utime(stamp, (now - 1, now - 1))


def enable_compile_cache(folder: str | PathLike[str] | None = None) -> None:
    """Keep compiled code on disk, so that the next Python process starts solving at once.

    It also turns on JAX's own cache in this process, which serves your own `jit` and your own profiles.
    Damaged entries are cleared, and the folder is kept under 1 GB.

    Args:
        folder: by default the one that JAX has been given, or else `jaxiono` in the user's cache folder.
    """
    global chosen, _trimmed
    current = jax.config.values["jax_compilation_cache_dir"]
    try:
        name = str(
            folder or current or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxiono"
        )
        if "://" not in name:
            name = os.path.expanduser(name)
            Path(name).mkdir(0o700, parents=True, exist_ok=True)
            _remove_damaged_entries(Path(name))
    except (OSError, RuntimeError):
        if folder is not None:
            raise
        return  # With no home to write in, a run is only slower.
    if name != current:
        _trimmed = PROGRAM, _OF_JAX
        jax.config.update("jax_compilation_cache_dir", name)
        compilation_cache.reset_cache()
    elif chosen is None:  # The folder was JAX's already, and holds the entries of the user's other work.
        _trimmed = (PROGRAM,)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
    is_wanted = "://" not in name and jax.config.values["jax_enable_compilation_cache"]
    chosen = Path(name).resolve() if is_wanted else None
    if chosen and hasattr(os, "getuid") and not for_programs():
        logging.getLogger("jaxiono").warning(
            "jaxiono keeps no programs in %s, so it starts more slowly: the folder must be your own, and "
            "others must not be able to write there (chmod go-w)",
            chosen,
        )
    trim()
