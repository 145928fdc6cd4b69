"""What is decided before any solve, from the receivers, the options and the numbers that are known."""

import dataclasses
import functools
import operator
import warnings
from collections.abc import Collection
from typing import Any, Literal, get_args

import equinox as eqx
import jax
import numpy as np

from jaxiono.case.case import Needs
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options, refuse_integrator
from jaxiono.medium.stacking import is_joined
from jaxiono.numerics.numbers import Number, ValidityWarning
from jaxiono.numerics.tracing import known
from jaxiono.routes.grouping import Routes
from jaxiono.routes.media import Medium
from jaxiono.routes.near_field import plan_near_field


@jax.tree_util.register_static
class Constant:
    """A pytree that is compiled in, since an integral is sized by it. Equal ones share their code."""

    def __init__(self, value: Any) -> None:
        self.value = value

    @functools.cached_property
    def _identity(self) -> tuple[object, ...]:
        leaves, structure = jax.tree.flatten(self.value)
        return structure, *((x.shape, np.asarray(x).tobytes()) if eqx.is_array(x) else x for x in leaves)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


def constant_parts(tree: Any, paths: list[str]) -> Constant:
    """The parts of a tree at these paths of attributes, such as "source.altitude_km"."""
    return Constant({path: operator.attrgetter(path)(tree) for path in paths})


def with_parts(tree: Any, parts: Constant) -> Any:
    """The tree with its `constant_parts` back in place of their traced copies."""
    getters = [operator.attrgetter(path) for path in parts.value]
    return eqx.tree_at(lambda node: [get(node) for get in getters], tree, list(parts.value.values()))


Method = Literal["modes", "spectral", "auto"]

_NEAR_KM = 1000.0


class Plan(eqx.Module):
    """It may be made outside a trace and used inside, where the numbers that it was made from are hidden.

    Attributes:
        near: the `NearField`, if the plane-wave integral serves some of the receivers.
        is_one_integral: whether it serves them all as they stand, which may then be traced.
    """

    routes: Routes
    needs: Needs
    near: Constant | None
    options: Options
    is_one_integral: bool = eqx.field(static=True)


def make_plan(
    routes: Routes,
    medium: Medium,
    source: Dipole,
    frequency_hz: Number | None,
    method: Method,
    options: Options,
    varying: Collection[str] = (),
) -> Plan:
    """`frequency_hz` is None if the routes have their own.

    `varying` names the arguments of `Needs.of` that will take other values under the same plan.
    """
    if method not in get_args(Method):
        raise ValueError(f'method must be "modes", "spectral" or "auto", not {method!r}')
    if routes.geography is not None or is_joined(medium):
        refuse_integrator(options, "a path of segments")
    if method != "modes":
        refuse_integrator(options, f'method "{method}"')
    if options.long_way and routes.geography is not None and not routes.whole_circle:
        raise ValueError("long_way needs paths that go round the Earth: lay them with the same options")
    if options.bearing_nodes is None and routes.bearing_nodes is not None:
        options = dataclasses.replace(options, bearing_nodes=routes.bearing_nodes)
    numbers = {
        "source_km": source.altitude_km,
        "width_km": source.width_km,
        "frequency_hz": routes.frequency_hz if frequency_hz is None else frequency_hz,
        "altitude_km": 0.0 if routes.on_ground else routes.receivers.altitude_km,
    }
    needs = Needs.of(**{name: None if name in varying else known(x) for name, x in numbers.items()})
    if method == "modes" or (method == "spectral" and routes.points is None):
        return Plan(routes, needs, None, options, method == "spectral")

    # An integral is sized from the receivers' values, and on real paths from the medium's too.
    given = known((routes, routes.geography and (medium, source, frequency_hz)))
    if given is None and routes.points is not None:
        raise ValueError(f'method "{method}" is sized from numbers that are traced here: use "modes"')
    if method == "spectral" and routes.geography and np.max(given[0].receivers.distance_km) > _NEAR_KM:
        warnings.warn(
            'method "spectral" takes the medium at the transmitter for the whole of each path, and some are '
            f'over {_NEAR_KM:g} km long: use "auto"',
            ValidityWarning,
            stacklevel=3,
        )
    near = given and plan_near_field(given[0], medium, source, frequency_hz, method == "auto", options)
    return Plan(routes, needs, near and Constant(near), options, False)
