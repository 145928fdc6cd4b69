"""Derivative rules that are written as first-order formulas. Each serves forward and reverse mode alike."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
from jaxtyping import PyTree

from jaxiono.numerics.loops import Size, kept

_Function = Callable[..., Any]


def differentiated_by(expansion: _Function, keep: Size | None = None) -> Callable[[_Function], _Function]:
    """Gives a function the derivative of its `expansion`, which is the cheaper to differentiate.

    `expansion(value, *arguments)` returns a function of the same arguments, whose slope at that point is the
    right one. Its values are never used. The point is itself differentiable, so second derivatives follow.
    With `keep`, reverse mode stores the value. The undecorated function stays at hand as `__wrapped__`.
    """

    def decorate(function: _Function) -> _Function:
        ruled = eqx.filter_custom_jvp(function)

        @ruled.def_jvp
        def _(arguments: Any, changes: Any) -> tuple[PyTree, PyTree]:
            value = kept(ruled(*arguments), keep) if keep else ruled(*arguments)
            varies = jax.tree.map(lambda _, change: change is not None, arguments, changes)
            varying, fixed = eqx.partition(arguments, varies)
            nearby = expansion(value, *arguments)

            def smooth_part(*varying: Any) -> PyTree:
                return eqx.filter(nearby(*eqx.combine(varying, fixed)), eqx.is_inexact_array)

            return value, jax.jvp(smooth_part, varying, changes)[1]

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            return ruled(*arguments)

        return call

    return decorate


@differentiated_by(lambda value, *_: lambda _, function, arguments: function(value, *arguments))
def _following(value: PyTree, function: _Function, arguments: PyTree) -> PyTree:
    return value


@eqx.filter_custom_jvp
def _held_at_first(value: PyTree, function: _Function, arguments: PyTree) -> PyTree:
    return value


@_held_at_first.def_jvp
def _held_at_first_jvp(primals: Any, _: Any) -> tuple[PyTree, PyTree]:
    return _following(*primals), jax.tree.map(lambda _: None, primals[0])


def centre_of_expansion(value: PyTree, function: _Function, *arguments: Any) -> PyTree:
    """`value`, about which something is expanded to first order.

    To a first derivative it is a constant. To a second, it moves as `function(value, *arguments)` does, so
    that the expansion stays centred. `function` must close over no tracer.
    """
    return _held_at_first(value, function, arguments)
