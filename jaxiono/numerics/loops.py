"""Loops whose length is known only at run time, yet differentiate both forward and in reverse."""

import functools
from collections.abc import Callable
from typing import Any, Literal

import equinox as eqx
import equinox.internal as eqxi
import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, Bool, Int, PyTree

from jaxiono.numerics.linear_maps import Map, linear_map
from jaxiono.numerics.tracing import is_traced

Body = Callable[[Any, Any], tuple[Any, Any]]
Size = Literal["small", "large"]


def kept(values: PyTree, size: Size = "small") -> PyTree:
    """Marks values so dear that reverse mode should store them, and not compute them again."""

    def marked(x: Array) -> Array:
        # JAX passes what it stores through `reduce_precision`, which takes no complex number.
        return (
            jax.lax.complex(marked(x.real), marked(x.imag))
            if jnp.iscomplexobj(x)
            else checkpoint_name(x, size)
        )

    return jax.tree.map(marked, values)


def if_needed(needed: Bool[Array, ""] | bool, compute: Callable[[], PyTree]) -> PyTree:
    """`compute()`, or zeros if no case of the batch needs it."""
    if needed is True:
        return compute()
    traced: Any = eqx.filter_closure_convert(compute)
    return jax.lax.cond(
        eqxi.unvmap_any(needed), lambda: traced(), lambda: jax.tree.map(jnp.zeros_like, traced.out_struct)
    )


def length_of(xs: PyTree) -> int:
    return len(next(filter(eqx.is_array, jax.tree.leaves(xs))))


@eqx.filter_custom_jvp
def _stopping_early(arguments: tuple[Any, ...], *, reverse: bool, keep: Any) -> tuple[PyTree, PyTree]:
    (skip, count), body, carry, xs = arguments

    def step(number: Int[Array, ""], state: tuple[PyTree, PyTree]) -> tuple[PyTree, PyTree]:
        index = (skip + count - 1 - number if reverse else number).astype(jnp.uint32)
        carry, y = body(
            state[0], jax.tree.map(lambda x: jax.lax.dynamic_index_in_dim(x, index, keepdims=False), xs)
        )
        return carry, jax.tree.map(
            lambda ys, y: jax.lax.dynamic_update_index_in_dim(ys, y, index, 0), state[1], y
        )

    empty = jax.tree.map(lambda y: jnp.zeros((length_of(xs), *y.shape), y.dtype), body.out_struct[1])
    return jax.lax.fori_loop(skip, count, step, (carry, empty))


def _linear_in_steps(
    derivative_at: Callable[[list[Any], PyTree], Any],
    grouping: Any,
    tangents: PyTree,
    like: PyTree,
    reverse: bool,
) -> tuple[Map, Map]:
    """The loop's derivative and its transpose, from each step's: (δbody, δcarry, δx) → (δcarry, δy).

    `grouping` sorts their coefficients into the loop's limits, what all steps share, and each step's own.
    """
    shapes, outputs = jax.eval_shape(lambda: tangents), jax.tree.structure(like)

    def apply(coefficients: list[Any], inputs: list[Array]) -> list[Array]:
        (skip, count), shared, stepwise = jax.tree.unflatten(grouping, coefficients)
        of_body, of_carry, of_xs = jax.tree.unflatten(jax.tree.structure(shapes), inputs)

        def step(of_carry: PyTree, x: PyTree) -> tuple[PyTree, PyTree]:
            return derivative_at(shared, x[0])(of_body, of_carry, x[1])

        return jax.tree.leaves(
            scan_first(count, step, of_carry, (stepwise, of_xs), reverse=reverse, skip=skip)
        )

    def transpose(coefficients: list[Any], cotangents: list[Array]) -> list[Array]:
        (skip, count), shared, stepwise = jax.tree.unflatten(grouping, coefficients)
        of_carry, of_ys = jax.tree.unflatten(outputs, cotangents)
        zeros = jax.tree.map(jnp.zeros_like, shapes)

        def step(sums: PyTree, y: PyTree) -> tuple[PyTree, PyTree]:
            transposed = jax.linear_transpose(derivative_at(shared, y[0]), *zeros[:2], element(zeros[2], 0))
            of_body, of_carry, of_x = transposed((sums[1], y[1]))
            return (jax.tree.map(jnp.add, sums[0], of_body), of_carry), of_x

        return jax.tree.leaves(
            scan_first(count, step, (zeros[0], of_carry), (stepwise, of_ys), reverse=not reverse, skip=skip)
        )

    return apply, transpose


@functools.cache
def _saving(names: tuple[Size, ...]) -> Callable[..., bool]:
    """JAX's `save_only_these_names` fails on an operation of diffrax's that has a parameter called prim."""
    return lambda operation, /, *_, **given: operation.name == "name" and given["name"] in names


class _StepDerivative:
    """One step's derivative, and where each array that it needs is to be found.

    An array that the loop was given is used as it is. Only the others are stored from step to step.
    """

    def __init__(self, body: Body, varies: PyTree, keep: tuple[Size, ...]) -> None:
        self._body, self._varies, self._keep = body, varies, keep
        self.shared = jax.tree.leaves(body)

    def storing(self, carry: PyTree, x: PyTree) -> tuple[PyTree, tuple[PyTree, list[Array]]]:
        """The step itself, with what must be stored beside its output."""
        varying, fixed = eqx.partition((self._body, carry, x), self._varies)

        def step(*varying: PyTree) -> tuple[PyTree, PyTree]:
            body, carry, x = eqx.combine(varying, fixed)
            return eqx.partition(body(carry, x), eqx.is_inexact_array)

        step = jax.checkpoint(step, prevent_cse=False, policy=_saving(self._keep))
        smooth, derivative, discrete = jax.linearize(step, *varying, has_aux=True)
        needs, self._structure = jax.tree.flatten(derivative)
        given = {id(leaf) for leaf in self.shared + jax.tree.leaves(x)}
        stored: list[Array] = []
        for leaf in (leaf for leaf in needs if id(leaf) not in given):
            (stored if is_traced(leaf) else self.shared).append(leaf)
        places = {id(leaf): place for place, leaf in enumerate(self.shared + jax.tree.leaves(x) + stored)}
        self._places = [places[id(leaf)] for leaf in needs]
        carry, y = eqx.combine(smooth, discrete)
        return carry, (y, stored)

    def rebuilder(self) -> Callable[[list[Any], list[Any]], Any]:
        """From the shared arrays and a step's own to its derivative. It holds no tracer."""
        structure, places = self._structure, self._places
        return lambda shared, own: jax.tree.unflatten(structure, [(shared + own)[place] for place in places])


@_stopping_early.def_jvp
def _stopping_early_jvp(primals: Any, tangents: Any, *, reverse: bool, keep: Any) -> tuple[Any, Any]:
    """The loop runs once, storing what each step's derivative needs. Its own derivative is a `linear_map`."""
    ((skip, count), body, carry, xs), (_, of_body, of_carry, of_xs) = primals[0], tangents[0]

    def at_least_zero(value: Any, tangent: Any) -> Any:
        return jnp.zeros_like(value) if tangent is None and eqx.is_inexact_array(value) else tangent

    of_inputs = of_body, jax.tree.map(at_least_zero, carry, of_carry), of_xs
    varies = jax.tree.map(lambda _, tangent: tangent is not None, (body, carry, xs), of_inputs)
    step = _StepDerivative(body, varies, keep)
    carry, (ys, stored) = scan_first(count, step.storing, carry, xs, reverse=reverse, skip=skip)

    shared = eqx.filter(step.shared, eqx.is_array)
    coefficients, grouping = jax.tree.flatten(((skip, count), shared, jax.tree.leaves(xs) + stored))
    like = eqx.filter((carry, ys), eqx.is_inexact_array)
    apply, transpose = _linear_in_steps(step.rebuilder(), grouping, of_inputs, like, reverse)
    results = linear_map(apply, transpose, coefficients, jax.tree.leaves(of_inputs), jax.tree.leaves(like))
    return (carry, ys), jax.tree.unflatten(jax.tree.structure(like), results)


def scan_first(
    count: Int[Array, ""],
    body: Body,
    carry: PyTree,
    xs: PyTree,
    *,
    reverse: bool = False,
    keep: tuple[Size, ...] = ("small", "large"),
    skip: Int[Array, ""] | int = 0,
) -> tuple[PyTree, PyTree]:
    """`lax.scan` over the first `count` elements, less the first `skip`. The outputs of the others are zero.

    Under `vmap` the widest range holds for all, so `body` must be harmless outside a case's own.
    Reverse mode stores the carries and what is `kept` of the sizes in `keep`, and recomputes the rest.
    """
    if length_of(xs) == 1:
        carry, y = body(carry, element(xs, 0))
        return carry, jax.tree.map(lambda value: value[None], y)
    # Real elements, since under `shard_map` a bare shape would lack the mesh that theirs have.
    first = jax.tree.map(lambda x: jnp.asarray(x)[0], xs)
    limits = (
        -eqxi.unvmap_max(-jnp.asarray(skip, int)),
        jnp.minimum(eqxi.unvmap_max(count), length_of(xs)).astype(int),
    )
    return _stopping_early(
        (limits, eqx.filter_closure_convert(body, carry, first), carry, xs), reverse=reverse, keep=keep
    )


def element(xs: PyTree, index: Any) -> PyTree:
    """Every array at that index."""
    index = (*index, ...) if isinstance(index, tuple) else (index, ...)
    return jax.tree.map(lambda x: x[index] if eqx.is_array(x) else x, xs)


def in_blocks(array: Array, size: int) -> Array:
    return array.reshape(len(array) // size, size, *array.shape[1:])


def unblocked(array: Array) -> Array:
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])
