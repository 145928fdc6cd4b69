"""Finding a model's numbers by name, and putting new values in their place."""

import difflib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.dipole import Dipole
from jaxiono.routes.media import Medium

# Paths that are joined by this sign are tied: they take the same values.
TIE = "="
_SEGMENT = re.compile(r"guide\.(guides|overrides)\.\d+\.")


class Model(NamedTuple):
    guide: Medium
    source: Dipole


def numbers(model: Model) -> dict[str, Any]:
    """Each array of real numbers under its dotted path, such as "guide.ground.conductivity_s_per_m"."""
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): leaf
        for path, leaf in jax.tree.leaves_with_path(model)
        if eqx.is_inexact_array(leaf)
    }


def untied(paths: Sequence[str]) -> list[str]:
    return [each for path in paths for each in path.split(TIE)]


def number_at(model: Model, path: str) -> Any:
    """Tied numbers start from the first one's value."""
    return numbers(model)[path.partition(TIE)[0]]


def _one_in_each_segment(paths: list[str]) -> bool:
    segments = [found[0] for path in paths if (found := _SEGMENT.match(path))]
    return len(set(segments)) == len(paths)


def _tied(model: Model, paths: list[str]) -> str:
    if len({numbers(model)[path].shape for path in paths}) > 1:
        raise ValueError(f"these differ in shape, so they cannot be one unknown: {', '.join(paths)}")
    return TIE.join(paths)


def paths_named(model: Model, name: str) -> list[str]:
    """The paths of the numbers at or under the one node whose own path ends with `name`.

    A number that several segments have is tied, so that it holds for the whole path. So are names joined by
    "=".
    """
    if TIE in name:
        return [
            _tied(
                model, untied([path for each in name.split(TIE) for path in paths_named(model, each.strip())])
            )
        ]
    paths = list(numbers(model))
    nodes = {".".join(path.split(".")[:depth]) for path in paths for depth in range(1, path.count(".") + 2)}
    found = sorted(node for node in nodes if f".{node}".endswith(f".{name}"))
    if len(found) > 1 and set(found) <= set(paths) and _one_in_each_segment(found):
        return [_tied(model, found)]
    if len(found) > 1:
        raise ValueError(f"the name is ambiguous: write the end of one of {', '.join(found)}")
    if not found:
        ends = sorted({path.rpartition(".")[2] for path in paths})
        close = difflib.get_close_matches(name, ends, n=1)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(ends)}"
        raise ValueError(f"the model has no number of this name: {hint}")
    under = [path for path in paths if f"{path}.".startswith(f"{found[0]}.")]
    if len(under) > 1 and any(path.endswith(".altitude_km") for path in under):
        raise ValueError(f"it takes in altitudes too: write the end of one of {', '.join(under)}")
    return under


def with_numbers(model: Model, paths: Sequence[str], values: Float[Array | np.ndarray, " n"]) -> Model:
    """The model with the arrays at `paths` filled from `values`, one after another."""
    changed, used = numbers(model), 0
    for path in paths:
        old = changed[path.partition(TIE)[0]]
        changed |= dict.fromkeys(untied([path]), values[used : used + old.size].reshape(old.shape))
        used += old.size
    arrays = iter(changed.values())
    return jax.tree.map(lambda leaf: next(arrays) if eqx.is_inexact_array(leaf) else leaf, model)


def recheck(model: Model) -> None:
    """Repeat the constructors' checks, which `with_numbers` passes by."""

    def check(node: Any) -> bool:
        if isinstance(node, eqx.Module) and hasattr(type(node), "__check_init__"):
            type(node).__check_init__(node)  # type: ignore[attr-defined]
        return False

    jax.tree.leaves(model, is_leaf=check)
