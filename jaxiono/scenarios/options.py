"""The [options] table, which holds the arguments of `Options`."""

import dataclasses
from typing import Any

from jaxiono.case.options import Adaptive, Options
from jaxiono.formats.errors import suggestion

_SOLVERS = "Tsit5", "Dopri5", "Dopri8", "Bosh3"
_INTEGRATOR: dict[str, Any] = {"solver": "Tsit5", "rtol": 1e-7, "atol": 1e-7}


def _require_among(key: Any, names: Any, what: str) -> None:
    if key not in names:
        raise ValueError(f"unknown {what} {key!r}: {suggestion(str(key), list(names))}")


def _integrator(given: Any) -> Adaptive:
    """From a solver's name, or from a table like `_INTEGRATOR`."""
    import diffrax

    table = _INTEGRATOR | (given if isinstance(given, dict) else {"solver": given})
    for key in table:
        _require_among(key, _INTEGRATOR, "key of the integrator")
    _require_among(solver := table.pop("solver"), _SOLVERS, "solver")
    for key, value in table.items():
        if not isinstance(value, float) or not 0 < value < 1:
            raise ValueError(f"the integrator's {key} must be between 0 and 1, not {value!r}")
    return Adaptive(getattr(diffrax, solver)(), diffrax.PIDController(**table))


def options_of(table: dict[str, Any]) -> Options:
    arguments: dict[str, Any] = {}
    for key, value in table.items():
        _require_among(key, [field.name for field in dataclasses.fields(Options)], "key")
        given: Any = _integrator(value) if key == "integrator" else value
        arguments[key] = given
        try:
            if isinstance(given, str) or isinstance(given, bool) != isinstance(getattr(Options, key), bool):
                raise TypeError
            hash(Options(**{key: given}))
        except TypeError:
            raise ValueError(f"{key} cannot be {value!r}") from None
    return Options(**arguments)
