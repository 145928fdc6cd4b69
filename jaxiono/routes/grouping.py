"""Sharing receivers among as few mode searches as possible. All of it is NumPy, done before any solve.

A *route* is one mode sum: one path at one frequency, with the receivers that lie along it. All routes
are padded to one shape, so the solver is compiled once for them all.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Float, Int, PyTree

from jaxiono.case.case import Points

# Up to this many bearings at a frequency are solved one by one. More are interpolated.
_FEW_BEARINGS = 8
_DEGREES_A_NODE, _FEWEST_NODES = 6, 4
_MOST_SOLVED_BEARINGS, _NODES_OF_A_MAP = 256, 128
# A height profile costs far more than a point, so altitudes get an axis of their own even if few points
# of the resulting grid are wanted.
_FEW_ALTITUDES, _POINTS_AN_ALTITUDE, _MOST_WASTE = 6, 4, 32


class Neighbours(NamedTuple):
    """For receivers between two routes: the place on the second, and its weight from 0 to 1.

    `error` is relative, and is due to what lies between the routes and on neither.
    """

    place: Int[np.ndarray, "*points"]
    weight: Float[np.ndarray, "*points"]
    error: Float[np.ndarray, "*points"]


class Routes(eqx.Module):
    """Receivers, and how they are shared among routes.

    Attributes:
        points: each route's coordinates, along a first axis. If None, the receivers make one route as they
            stand, and the mode sum shares the work among their bearings.
        place: where each receiver is among the points of all the routes, flattened and laid end to end.
        frequency_hz: each route's own, if the receivers differ in frequency.
        geography: what a `PathMedium` makes each route's waveguide from, along a first axis.
        epoch: routes with the same number have the same medium at the source.
        ambiguous: receivers that no single path leads to, which are never trusted.
        as_over_source: where each receiver's ray would arrive if the medium were everywhere the source's.
        on_ground: whether every altitude is zero, which spares the solver its way up even if they are traced.
        whole_circle: whether the geography goes on round the Earth, as `Options.long_way` needs.
        bearing_nodes: the default of the option of that name.
    """

    receivers: Points
    points: Points | None = None
    place: Any = None
    neighbours: Neighbours | None = None
    frequency_hz: Float[np.ndarray, " routes"] | None = None
    geography: PyTree = None
    epoch: Int[np.ndarray, " routes"] | None = None
    ambiguous: Bool[np.ndarray, "*points"] | None = None
    as_over_source: Points | None = None
    on_ground: bool = eqx.field(static=True, default=False)
    whole_circle: bool = eqx.field(static=True, default=False)
    bearing_nodes: int | None = eqx.field(static=True, default=None)

    def __len__(self) -> int:
        return 1 if self.points is None else len(self.points.distance_km)

    @property
    def route(self) -> Int[np.ndarray, "*points"]:
        """The route that each receiver is on."""
        if self.points is None:
            return np.zeros(self.receivers.shape, int)
        return self.place // math.prod(Points(*(values[0] for values in self.points)).shape)


def labels(*columns: np.ndarray) -> tuple[Int[np.ndarray, " rows"], Int[np.ndarray, " groups"]]:
    """A number for each row that is the same for equal rows, and the first row that has each number."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, digit = np.unique(column, return_inverse=True)
        _, first, key = np.unique(key * len(values) + digit, return_index=True, return_inverse=True)
    return key, first


def _ranks(route: np.ndarray, *columns: np.ndarray) -> Int[np.ndarray, " rows"]:
    """Each row's rank among the distinct rows of its route."""
    label, first = labels(route, *columns)
    return label - np.searchsorted(route[first], route)


def _table(route: np.ndarray, rank: np.ndarray, values: np.ndarray, width: int) -> np.ndarray:
    """The values by route and rank. Each route's last one fills the rest of its row."""
    table, count = np.zeros((route.max() + 1, width)), np.zeros(route.max() + 1, int)
    table[route, rank] = values
    np.maximum.at(count, route, rank + 1)
    return np.take_along_axis(table, np.minimum(np.arange(width), count[:, None] - 1), 1)


def in_routes(route: Int[np.ndarray, " rows"], rows: Points) -> tuple[Points, np.ndarray]:
    """The `points` and `place` of `Routes`, for flat rows on routes that are numbered from 0 with no gap."""
    distance, altitude, bearing = rows
    level, column = _ranks(route, altitude), _ranks(route, bearing, distance)
    heights, most = level.max() + 1, np.bincount(route).max()
    is_grid = heights <= _FEW_ALTITUDES or (
        _POINTS_AN_ALTITUDE * heights <= most and heights * column.max() <= _MOST_WASTE * most
    )
    if not is_grid:
        heights, level, column = 1, 0 * level, _ranks(route, bearing, distance, altitude)
    width = column.max() + 1
    bearings = _table(route, column, bearing, width)
    points = Points(
        _table(route, column, distance, width),
        _table(route, level, altitude, heights)[..., None]
        if is_grid
        else _table(route, column, altitude, width)[:, None],
        bearings if np.ptp(bearings, axis=1).any() else bearings[:, 0],
    )
    return points, (route * heights + level) * width + column


def as_they_stand(receivers: Points) -> Routes:
    """For a medium that is the same along every path, and one frequency at a time."""
    many = np.size(receivers.bearing_deg) > _MOST_SOLVED_BEARINGS
    return Routes(
        receivers,
        on_ground=not np.any(receivers.altitude_km),
        bearing_nodes=_NODES_OF_A_MAP if many else None,
    )


def _span_deg(bearing_deg: np.ndarray) -> float:
    ordered = np.sort(bearing_deg % 360)
    return 360 - np.diff(ordered, append=ordered[0] + 360).max()


def by_frequency_and_bearing(rows: Points, frequency_hz: Float[np.ndarray, " rows"]) -> Routes:
    """For a medium that is the same along every path, and flat rows that each have their own frequency."""
    route, first = labels(frequency_hz)
    nodes = None
    if _ranks(route, rows.bearing_deg).max() < _FEW_BEARINGS:
        route, first = labels(frequency_hz, rows.bearing_deg)
    else:
        span = max(_span_deg(rows.bearing_deg[route == number]) for number in range(len(first)))
        nodes = _FEWEST_NODES + math.floor(span / _DEGREES_A_NODE)
    return Routes(
        rows,
        *in_routes(route, rows),
        frequency_hz=frequency_hz[first],
        on_ground=not rows.altitude_km.any(),
        bearing_nodes=nodes,
    )


def split_by_frequency(routes: Routes, frequency_hz: Float[np.ndarray, " rows"]) -> Routes:
    """The same paths, for their receivers as flat rows that each have their own frequency."""
    rows, neighbours = routes.receivers.flattened(), routes.neighbours
    places = [routes.place] if neighbours is None else [routes.place, neighbours.place]
    path = np.concatenate([dataclasses.replace(routes, place=place).route.ravel() for place in places])
    frequency_hz = np.tile(frequency_hz, len(places))
    route, first = labels(path, frequency_hz)
    points, place = in_routes(route, Points(*(np.tile(values, len(places)) for values in rows)))
    place = place.reshape(len(places), -1)
    geography, epoch = jax.tree.map(lambda leaf: leaf[path[first]], (routes.geography, routes.epoch))
    ambiguous, as_over_source, neighbours = jax.tree.map(
        np.ravel, (routes.ambiguous, routes.as_over_source, neighbours)
    )
    return dataclasses.replace(
        routes,
        receivers=rows,
        points=points,
        place=place[0],
        neighbours=neighbours and neighbours._replace(place=place[1]),
        frequency_hz=frequency_hz[first],
        geography=geography,
        epoch=epoch,
        ambiguous=ambiguous,
        as_over_source=as_over_source,
    )
