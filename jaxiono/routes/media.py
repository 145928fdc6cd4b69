"""The three kinds of medium that routes run through, and the uniform waveguides that they are made of."""

import abc
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from jaxiono.case.case import Points
from jaxiono.case.validation import with_array_leaves
from jaxiono.medium.segments import Guide, SegmentedWaveguide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import Number, as_leaf
from jaxiono.numerics.stages import for_each
from jaxiono.numerics.tracing import xp
from jaxiono.routes.grouping import Routes


class PathMedium(eqx.Module):
    """A medium that differs from path to path. It holds the numbers that gradients may be taken in."""

    @abc.abstractmethod
    def along(self, geography: PyTree, frequency_hz: Number) -> SegmentedWaveguide:
        """The waveguide of one route, from that route's part of `Routes.geography`."""


Medium = Guide | PathMedium


class RoutedMedium(eqx.Module):
    """A medium that has meaning only on the routes that were laid for it."""

    medium: PathMedium
    routes: Routes


def guide_along(medium: Medium, geography: PyTree, frequency_hz: Number) -> Guide:
    if not isinstance(medium, PathMedium):
        return medium
    return _along(with_array_leaves(medium), geography, as_leaf(frequency_hz))


@staged
def _along(medium: PathMedium, geography: PyTree, frequency_hz: Number) -> SegmentedWaveguide:
    return medium.along(geography, frequency_hz)


def frequency_of_route(routes: Routes, route: int, frequency_hz: Number | None) -> Number:
    return as_leaf(frequency_hz if routes.frequency_hz is None else routes.frequency_hz[route])


def guide_of_route(medium: Medium, routes: Routes, route: int, frequency_hz: Number | None) -> Guide:
    return guide_along(
        medium, element(routes.geography, route), frequency_of_route(routes, route, frequency_hz)
    )


def on_each_route(
    function: Callable[..., PyTree], routes: Routes, medium: Medium, frequency_hz: Number | None
) -> PyTree:
    """`function(guide, points, frequency_hz)` for each route, stacked."""
    own_hz = xp.full(len(routes), frequency_hz, float) if routes.frequency_hz is None else routes.frequency_hz

    def on_route(route: tuple[Points, PyTree, Number]) -> PyTree:
        points, geography, frequency_hz = route
        return function(guide_along(medium, geography, frequency_hz), points, frequency_hz)

    return for_each(on_route, (routes.points, routes.geography, own_hz), threads=True)


def for_each_segment(function: Callable[[Waveguide], PyTree], guide: Guide) -> PyTree:
    """The arrays that `function` gives for each segment, stacked. A uniform guide is one segment."""
    guides = guide.guides if isinstance(guide, SegmentedWaveguide) else (guide,)
    if isinstance(guides, Waveguide):
        return eqx.filter_vmap(function)(guides)
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *map(function, guides))


def segment_at(guide: Guide, distance_km: Number) -> Any:
    """The number of the segment that holds each distance."""
    starts = guide.start_km if isinstance(guide, SegmentedWaveguide) else np.zeros(1)
    return (jnp.asarray(distance_km)[..., None] >= starts[1:]).sum(-1)


def at_midpath(
    function: Callable[[Waveguide], PyTree],
    medium: Medium,
    routes: Routes,
    frequency_hz: Number | None = None,
) -> PyTree:
    """`function` of the waveguide half-way along the middle route, which stands for the medium in reports."""
    route = len(routes) // 2
    guide = guide_of_route(medium, routes, route, frequency_hz)
    distance_km = routes.receivers.distance_km if routes.points is None else routes.points.distance_km[route]
    segment = segment_at(guide, distance_km.max() / 2)
    return jax.tree.map(lambda values: values[segment], for_each_segment(function, guide))


class _Changed(PathMedium):
    medium: PathMedium
    change: Callable[[Waveguide], Waveguide]

    def along(self, geography: PyTree, frequency_hz: Number) -> SegmentedWaveguide:
        return changed(self.medium.along(geography, frequency_hz), self.change)


def changed(medium: Any, change: Callable[[Waveguide], Waveguide]) -> Any:
    """A medium of the same kind, with `change` made to each of its uniform waveguides."""
    if isinstance(medium, PathMedium):
        return _Changed(medium, change)
    if isinstance(medium, Waveguide):
        return change(medium)
    is_stacked = isinstance(medium.guides, Waveguide)
    guides = eqx.filter_vmap(change)(medium.guides) if is_stacked else tuple(map(change, medium.guides))
    return eqx.tree_at(lambda path: path.guides, medium, guides)
