"""Mapping a function over many cases, on every local device."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, PyTree

from jaxiono.case.validation import with_array_leaves
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.devices import advising_on_memory, how_many_fit, local_devices, on_accelerator
from jaxiono.numerics.loops import element


def _has_case_axis(leaf: Any) -> bool:
    return eqx.is_array(leaf) and leaf.ndim > 0


def _count(cases: PyTree) -> int:
    lengths = {
        f"cases{jax.tree_util.keystr(path)}": len(leaf)
        for path, leaf in jax.tree.leaves_with_path(cases)
        if _has_case_axis(leaf)
    }
    if not lengths:
        raise ValueError("cases must hold at least one array, with a case along its first axis")
    (first, count), *others = lengths.items()
    for name, length in others:
        if length != count:
            raise ValueError(
                f"{first} has {count} cases, but {name} has {length}: pass what all cases share as a "
                "further argument"
            )
    if count == 0:
        raise ValueError("there are no cases")
    return count


@compiled
def _batched(
    function: Callable[..., PyTree],
    cases: PyTree,
    shared: tuple[Any, ...],
    group_size: int | None,
    mesh: Mesh | None,
) -> PyTree:
    count, devices = _count(cases), 1 if mesh is None else mesh.size
    varying, common = eqx.partition(cases, _has_case_axis)
    if group_size is None and on_accelerator():
        traced = eqx.filter_make_jaxpr(function)(eqx.combine(element(varying, 0), common), *shared)[0]
        group_size = how_many_fit(traced.jaxpr)
    steps = math.ceil(count / (devices * (group_size or 1)))
    group = math.ceil(count / (devices * steps))
    arrays, static = eqx.partition((function, common, shared), eqx.is_array)

    def one_share(share: PyTree, arrays: PyTree) -> PyTree:
        function, common, shared = eqx.combine(arrays, static)

        def one_case(case: PyTree) -> PyTree:
            return function(eqx.combine(case, common), *shared)

        def one_group(some: PyTree) -> PyTree:
            if group > 1:
                return jax.vmap(one_case)(some)
            # Without vmap a branch that is not taken costs nothing.
            return jax.tree.map(lambda y: jnp.asarray(y)[None], one_case(jax.tree.map(lambda x: x[0], some)))

        # Reverse mode then holds one group's intermediate values at a time.
        return jax.lax.map(jax.checkpoint(one_group, prevent_cse=False), share)

    def dealt(values: Array) -> Array:
        """Groups go to the devices in turn, so that a run of hard cases is shared out. The last case pads."""
        padding = jnp.repeat(values[-1:], steps * devices * group - count, axis=0)
        return jnp.concatenate([values, padding]).reshape(steps, devices * group, *values.shape[1:])

    def gathered(values: Array) -> Array:
        return values.reshape(steps * devices * group, *values.shape[2:])[:count]

    every_share: Callable[..., PyTree] = one_share
    if mesh is not None:
        split = PartitionSpec(None, "cases")
        # The solver's loops start from constants, which the check would want marked as varying by device.
        every_share = jax.shard_map(
            one_share, mesh=mesh, in_specs=(split, PartitionSpec()), out_specs=split, check_vma=False
        )
    return jax.tree.map(gathered, every_share(jax.tree.map(dealt, varying), arrays))


def batch(
    function: Callable[..., PyTree],
    cases: PyTree,
    *shared: Any,
    group_size: int | None = None,
    devices: Sequence[Any] | None = None,
) -> PyTree:
    """`function(case, *shared)` for each case, stacked: a compiled `vmap` in bounded memory, on all devices.

    Each device works through its share a group at a time. Only the cases of one group wait for the hardest
    among them. It works under `jit`, `grad` and `jvp`. As with `jit`, a new function compiles anew, so
    define it once and pass what changes in `cases` or `shared`.

    Args:
        function: from one case to a pytree of arrays.
        cases: a pytree whose arrays have a case along their first axis. Its single numbers hold for all.
        shared: further arguments, the same for every case.
        group_size: the most cases under one `vmap`. By default 1 on a CPU, and on an accelerator as many
            as are estimated to fit in a quarter of its memory.
        devices: by default, all local ones of the kind of JAX's default device.
    """
    _count(cases)
    chosen = local_devices() if devices is None else list(devices)
    if not chosen:
        raise ValueError("devices must not be empty")
    if group_size is not None and (not isinstance(group_size, int | np.integer) or group_size < 1):
        raise ValueError(f"group_size must be a whole number, at least 1, not {group_size!r}")
    # Inside another batch the devices are already taken.
    alone = chosen == local_devices()[:1] or jax.sharding.get_abstract_mesh().manual_axes
    mesh = None if alone else Mesh(np.array(chosen), ("cases",))
    given = function, *with_array_leaves((cases, shared)), group_size and int(group_size), mesh
    with advising_on_memory(), jax.default_device(chosen[0]) if devices else contextlib.nullcontext():
        return jax.block_until_ready(_batched(*given))
