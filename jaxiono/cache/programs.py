"""Compiled programs on disk, which a later process loads without tracing or lowering them.

JAX's own cache is keyed on the lowered program, so it spares only the compiler. An entry here is keyed on all
that the program was made from: the package's code, the libraries, the machine, JAX's settings and the form of
the arguments. The user's own functions and classes cannot be described so, and are left to JAX's cache.
"""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import platform
import sys
import tempfile
import threading
import types
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
from jax.experimental import serialize_executable

from jaxiono.cache import folder

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = "jax", "jaxlib", "equinox", "numpy"
_PROCESSOR_LINES = "model name", "flags", "Features", "CPU part"
_DIGEST_BYTES = 32
_config: Any = jax.config
_ready: dict[tuple[Any, ...], Any] = {}
_locks: dict[Any, threading.Lock] = {}


def _source_files() -> list[tuple[Any, ...]]:
    """Any change to a file shows in these, even one that puts its old text and date back."""
    try:
        files = [(path, path.stat()) for path in sorted(_PACKAGE.rglob("*.py"))]
    except OSError:
        return []
    return [(path, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for path, stat in files]


# The package imports this module first. So while the files are still these, they are the code that runs.
_FILES_AT_IMPORT = _source_files()


def _code_is_unchanged() -> bool:
    return bool(_FILES_AT_IMPORT) and _source_files() == _FILES_AT_IMPORT


def _processor() -> list[str]:
    """A program holds instructions that another processor may lack. Failing a list, the host's name."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as file:
        if lines := {line for line in file if line.startswith(_PROCESSOR_LINES)}:
            return sorted(lines)
    return [platform.machine(), platform.node()]


@functools.cache
def _origin() -> bytes:
    """What every program of this process is made from."""
    code = [(path.relative_to(_PACKAGE).as_posix(), path.read_bytes()) for path, *_ in _FILES_AT_IMPORT]
    versions = [sys.modules[name].__version__ for name in _LIBRARIES]
    device = jax.local_devices()[0]
    machine = _processor(), device.device_kind, device.client.platform_version, jax.local_device_count()
    return hashlib.sha256(
        pickle.dumps((code, sys.version, versions, machine, os.getenv("XLA_FLAGS")))
    ).digest()


class _Pickler(pickle.Pickler):
    """Writes only what `_origin` covers."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType):
            library = str(value.__module__).partition(".")[0]
            if library not in ("jaxiono", "builtins", "copyreg", *_LIBRARIES):
                raise pickle.PicklingError(f"{value} is not the package's own")
        elif type(value).__module__.startswith("equinox") and not jax.tree.leaves(value):
            # Equinox knows its markers by their identity, which only their own unflattening restores.
            return jax.tree.unflatten, (jax.tree.structure(value), [])
        return NotImplemented


def _pickled(value: Any) -> bytes:
    pickler = _Pickler(text := io.BytesIO())
    pickler.fast = True  # so that equal values give equal text, whether or not they are one object
    pickler.dump(value)
    return text.getvalue()


def _key(*description: Any) -> bytes | None:
    settings = {name: str(value) for name, value in jax.config.values.items() if "cache" not in name}
    try:
        return hashlib.sha256(_pickled((_origin(), sorted(settings.items()), description))).digest()
    except Exception:  # an object that cannot be pickled may raise anything
        return None


def _loaded(path: Path, key: bytes) -> Any:
    try:
        with path.open("rb") as file:
            if not folder.is_private(os.fstat(file.fileno())):
                return None
            digest, entry = file.read(_DIGEST_BYTES), file.read()
        if digest != hashlib.sha256(key + entry).digest():
            return None
        code, inputs, outputs = pickle.loads(entry)
        device = jax.local_devices()[:1]
        program = serialize_executable.deserialize_and_load(code, inputs, outputs, execution_devices=device)
    except Exception:  # whatever is wrong with an entry, the cure is to compile
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return program


def _save(path: Path, key: bytes, program: Any) -> None:
    """A rename is whole or not at all, whoever is killed or writes beside it. A failure costs only time."""
    if not _code_is_unchanged():  # Tracing may have imported a newer file.
        return
    with contextlib.suppress(Exception):
        entry = _pickled(serialize_executable.serialize(program))
        handle, scratch = tempfile.mkstemp(folder.UNFINISHED, dir=path.parent)
        with open(handle, "wb") as file:
            file.write(hashlib.sha256(key + entry).digest() + entry)
        os.replace(scratch, path)
    folder.trim()


def _compiled_afresh(function: Any, options: Any, arguments: tuple[Any, ...], home: Path) -> Any:
    """A program out of JAX's cache would be saved without its code. A new name keeps it from there."""
    name = f"{function.__name__}_{uuid.uuid4().hex}"

    def renamed(*arguments: Any) -> Any:
        return function(*arguments)

    renamed.__name__ = name
    program = jax.jit(renamed).lower(*arguments).compile(options)
    for entry in home.glob(f"jit_{name}-*"):
        entry.unlink(missing_ok=True)
    return program


def cached(function: Any, options: Callable[[bool], Any], quickly: bool, form: Any, arrays: list[Any]) -> Any:
    """`function(form, arrays)` from the cache, or now put there. None if it cannot be kept."""
    if folder.chosen is None or _config.jax_disable_jit or _config.jax_default_device:
        return None
    if jax.local_device_count() > 1 and any(isinstance(x, jax.Array) and x.committed for x in arrays):
        return None
    call = quickly, form, tuple((x.shape, x.dtype, getattr(x, "weak_type", False)) for x in arrays)
    with _locks.setdefault(function, threading.Lock()):
        if (function, call) in _ready:
            return _ready[function, call]
        key, home, program = (
            _key(function.__module__, function.__qualname__, call),
            folder.for_programs(),
            None,
        )
        if key and home and _code_is_unchanged():
            path = home / f"{function.__name__.strip('_')}-{key.hex()[:32]}{folder.PROGRAM}"
            if (program := _loaded(path, key)) is None:
                program = _compiled_afresh(function, options(quickly), (form, arrays), home)
                _save(path, key, program)
        return _ready.setdefault((function, call), program)
