"""The unknowns as one vector: the model's numbers first, then the instruments' offsets.

Optimisers work on a *point*: each value, or its logarithm, over the width of its prior or its bounds.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxiono.fitting.leaves import Model, number_at, paths_named, recheck, untied, with_numbers
from jaxiono.fitting.readings import OFFSET_NAMES, Readings
from jaxiono.medium.priors import Unknown, as_unknown

MAX_UNKNOWNS = 2000
_FULL_TURN_DEG = 360


class Block(NamedTuple):
    """One named unknown. `paths` are its arrays in the model, and an offset has none."""

    name: str
    start: int
    shape: tuple[int, ...]
    paths: tuple[str, ...]

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + int(np.prod(self.shape)))


class Space(eqx.Module):
    """All but `unit` is in the coordinates of a point. The prior's residuals are whitening (point − mean)."""

    blocks: tuple[Block, ...] = eqx.field(static=True)
    unit: Float[np.ndarray, " n"]
    logarithmic: Bool[np.ndarray, " n"]
    periodic: Bool[np.ndarray, " n"]
    start: Float[np.ndarray, " n"]
    low: Float[np.ndarray, " n"]
    high: Float[np.ndarray, " n"]
    mean: Float[np.ndarray, " n"]
    whitening: Float[np.ndarray, "n n"]

    @property
    def model_size(self) -> int:
        return max(block.span.stop for block in self.blocks if block.paths)

    @property
    def paths(self) -> tuple[str, ...]:
        return tuple(path for block in self.blocks for path in block.paths)

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds that hold an optimiser: a free phase may go round and round."""
        return np.where(self.periodic, -np.inf, self.low), np.where(self.periodic, np.inf, self.high)

    def values(self, point: Float[ArrayLike, "... n"], xp: Any = np) -> Any:
        scaled = point * self.unit
        return xp.where(self.logarithmic, xp.exp(xp.where(self.logarithmic, scaled, 0)), scaled)

    def point(self, values: Float[ArrayLike, " n"]) -> Float[Array, " n"]:
        return (
            jnp.where(self.logarithmic, jnp.log(jnp.where(self.logarithmic, values, 1)), values) / self.unit
        )

    def slope(self, point: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
        """∂values/∂point."""
        return self.unit * np.where(self.logarithmic, self.values(point), 1)

    def wrapped(self, point: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
        low = np.where(self.periodic, self.low, 0)
        return np.where(self.periodic, low + (point - low) % (_FULL_TURN_DEG / self.unit), point)

    def by_name(self, vector: Float[np.ndarray, " n"]) -> dict[str, Any]:
        return {block.name: vector[block.span].reshape(block.shape)[()] for block in self.blocks}


def _coordinates(unknown: Unknown, value: np.ndarray, is_phase: bool) -> dict[str, np.ndarray]:
    def scaled(values: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.broadcast_to(np.log(np.maximum(values, 0)) if unknown.log else values, value.shape)

    low, high = scaled(unknown.low), scaled(unknown.high)
    start = np.clip(scaled(value), low, high)
    if not np.isfinite(start).all():
        raise ValueError("on a logarithmic scale the model's value must be positive")
    if unknown.sigma is None:
        unit, whitening = high - low, np.zeros((value.size, value.size))
    else:
        unit, whitening = np.broadcast_to(unknown.sigma, value.shape), _whitening(unknown, value.size)
    mean = scaled(value if unknown.mean is None else unknown.mean) if unknown.sigma is not None else start
    periodic = is_phase and unknown.sigma is None and unknown.high - unknown.low >= _FULL_TURN_DEG
    columns = {"start": start, "low": low, "high": high, "mean": mean}
    return {name: np.ravel(column / unit) for name, column in columns.items()} | {
        "unit": np.ravel(unit).astype(float),
        "logarithmic": np.full(value.size, unknown.log),
        "periodic": np.full(value.size, periodic),
        "whitening": whitening,
    }


def _whitening(unknown: Unknown, size: int) -> np.ndarray:
    correlation = np.eye(size) if unknown.correlation is None else np.asarray(unknown.correlation, float)
    if correlation.shape != (size, size) or not np.allclose(correlation, correlation.T):
        raise ValueError(f"correlation must be a symmetric {size}×{size} matrix")
    try:
        return np.linalg.inv(np.linalg.cholesky(correlation))
    except np.linalg.LinAlgError:
        raise ValueError("correlation must be positive definite") from None


def _in_model(model: Model, name: str, unknown: Unknown) -> tuple[tuple[str, ...], np.ndarray]:
    paths = tuple(paths_named(model, name))
    arrays = [np.asarray(number_at(model, path), float) for path in paths]
    value = arrays[0] if len(arrays) == 1 else np.concatenate([array.ravel() for array in arrays])
    for bound in filter(np.isfinite, (unknown.low, unknown.high)) if value.size == 1 else ():
        recheck(with_numbers(model, paths, np.array([bound])))
    return paths, value


def build_space(model: Model, unknowns: Mapping[str, Any], readings: Readings) -> Space:
    blocks: list[Block] = []
    parts: list[dict[str, np.ndarray]] = []
    size = 0
    for name in sorted(unknowns, key=lambda name: name.startswith(OFFSET_NAMES)):
        try:
            unknown = as_unknown(unknowns[name])
            if name.startswith(OFFSET_NAMES):
                if unknown.log and unknowns[name] is unknown:
                    raise ValueError("an offset cannot be on a logarithmic scale: give log=False")
                unknown = Unknown(**vars(unknown) | {"log": False})
                named: dict[str, tuple[tuple[str, ...], np.ndarray]]
                named = {each: ((), np.zeros(())) for each in readings.offsets_named(name)}
            else:
                named = {name: _in_model(model, name, unknown)}
            for each, (paths, value) in named.items():
                for other in blocks:
                    if other.name == each or set(untied(other.paths)) & set(untied(paths)):
                        raise ValueError(f"it overlaps the unknown {other.name}")
                blocks.append(Block(each, size, value.shape, paths))
                size += value.size
                if size > MAX_UNKNOWNS:
                    raise ValueError(f"it makes {size:,} unknown values, and the limit is {MAX_UNKNOWNS:,}")
                parts.append(_coordinates(unknown, value, name.startswith(OFFSET_NAMES[1])))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
    if not any(block.paths for block in blocks):
        raise ValueError("at least one number of the model must be unknown")
    whitening = np.zeros((size, size))
    for block, part in zip(blocks, parts, strict=True):
        whitening[block.span, block.span] = part.pop("whitening")
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return Space(tuple(blocks), whitening=whitening, **columns)
