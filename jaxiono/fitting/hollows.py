"""Where to look for the global minimum: samples of the bounds, and the hollows among them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxiono.fitting.space import Space

# h′ turns the modes' phases against each other, so the misfit varies this much faster across its range.
_FINER = {"h_prime_km": 5.0}
_NEIGHBOURS_AN_AXIS = 3


class Box(NamedTuple):
    """The unknowns that are searched, by their places in a point, with their ranges and resolutions."""

    places: Int[np.ndarray, " d"]
    low: Float[np.ndarray, " d"]
    high: Float[np.ndarray, " d"]
    fineness: Float[np.ndarray, " d"]

    def around(self, point: Float[np.ndarray, " n"], share: float) -> "Box":
        """A smaller box inside this one. Where the resolution is finer, it is narrower."""
        reach = share * (self.high - self.low) / np.sqrt(self.fineness) / 2
        centre = np.clip(point[self.places], self.low + reach, self.high - reach)
        return Box(self.places, centre - reach, centre + reach, np.sqrt(self.fineness))


def search_box(space: Space, names: tuple[str, ...] | None = None) -> Box:
    """Each single number of the model, over its bounds, or three sigmas of its prior where it has none."""
    single = {block.name: block for block in space.blocks if block.paths and block.shape == ()}
    blocks = [single[name] for name in (single if names is None else names)]
    places = np.array([block.start for block in blocks], int)
    centre = np.clip(space.mean, space.low, space.high)
    low = np.where(np.isfinite(space.low), space.low, centre - 3)
    high = np.where(np.isfinite(space.high), space.high, centre + 3)
    fineness = np.array([_FINER.get(block.paths[0].rpartition(".")[2], 1.0) for block in blocks])
    return Box(places, low[places], high[places], fineness)


def grid_axes(box: Box, count: int) -> list[np.ndarray]:
    """The centres of about `count` cells."""
    sizes = box.fineness * (count / box.fineness.prod()) ** (1 / len(box.places))
    return [
        low + (high - low) * (np.arange(size) + 0.5) / size
        for low, high, size in zip(box.low, box.high, np.maximum(sizes.round(), 1).astype(int), strict=True)
    ]


def _points(box: Box, base: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    points = np.tile(base, (len(coordinates), 1))
    points[:, box.places] = coordinates
    return points


def on_grid(box: Box, base: Float[np.ndarray, " n"], count: int) -> Float[np.ndarray, "m n"]:
    mesh = np.meshgrid(*grid_axes(box, count), indexing="ij")
    return _points(box, base, np.stack(mesh, -1).reshape(-1, len(box.places)))


def scattered(box: Box, base: Float[np.ndarray, " n"], count: int) -> Float[np.ndarray, "m n"]:
    """An additive recurrence on the generalised golden ratio, which fills any number of dimensions evenly."""
    axes, ratio = len(box.places), 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (axes + 1))
    shares = (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, axes + 1))) % 1
    return _points(box, base, box.low + (box.high - box.low) * shares)


def hollows(
    box: Box, points: Float[np.ndarray, "m n"], chi2: Float[np.ndarray, " m"]
) -> Int[np.ndarray, " k"]:
    """The samples that none of their nearest neighbours beats, the lowest first."""
    coordinates = points[:, box.places] * box.fineness / (box.high - box.low)
    nearest = min(_NEIGHBOURS_AN_AXIS * len(box.places), len(points) - 1)

    def is_hollow(index: int) -> Bool[np.ndarray, ""]:
        apart = ((coordinates - coordinates[index]) ** 2).sum(-1)
        return chi2[index] <= chi2[np.argpartition(apart, nearest)[: nearest + 1]].min()

    return np.array(
        [index for index in np.argsort(chi2) if np.isfinite(chi2[index]) and is_hollow(index)], int
    )
