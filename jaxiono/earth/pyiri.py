"""Importing PyIRI without its side effects."""

import copy
import functools
import importlib
import logging
import sys
import types
from typing import Any

_PLOTTING = "PyIRI.plotting"


def _from_real_plotting(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module(_PLOTTING), name)


@functools.cache
def pyiri() -> Any:
    """The package, which now reads each month's coefficients once. That is most of the time of a call."""
    package = _imported()
    read = functools.cache(package.main_library.read_ccir_ursi_coeff)
    package.main_library.read_ccir_ursi_coeff = lambda *args, **kwargs: copy.deepcopy(read(*args, **kwargs))
    return package


def _imported() -> Any:
    """Left to itself it imports pyplot, and silences every error in the process's logging."""
    if "PyIRI" in sys.modules:
        return importlib.import_module("PyIRI")
    raises = logging.raiseExceptions
    # This stands in for its plotting module, and imports the real one only if somebody uses it.
    sys.modules[_PLOTTING] = stand_in = types.ModuleType(_PLOTTING)
    vars(stand_in)["__getattr__"] = _from_real_plotting
    try:
        return importlib.import_module("PyIRI")
    finally:
        del sys.modules[_PLOTTING]
        logging.raiseExceptions = raises
