"""The mode search: no starting guess, and a count of zeros to prove it complete.

Panels of the search region are taken from a list. One whose zeros cannot be vouched for is halved and put
back. Nothing here is differentiated.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.modes.region import resolution
from jaxiono.modes.zeros import NODES, Zeros, zeros_in
from jaxiono.numerics.arithmetic import squared_magnitude, stored
from jaxiono.numerics.interpolation import Rectangle, ellipse_nodes, lagrange_basis
from jaxiono.numerics.lookup import put
from jaxiono.numerics.vectorising import at_once, vectorised
from jaxiono.waves.column import Column
from jaxiono.waves.response import mode_function
from jaxiono.waves.riccati import descend

# In nepers over the guide's height. A resonant plasma can add zeros that grow faster: no outgoing modes.
_MOST_GROWTH_NEPERS = 2e-3


class Found(NamedTuple):
    sine: Complex[Array, " modes"]  # unused slots hold i∞
    curvature: Complex[Array, " modes"]  # D″/2D′
    total: Int[Array, ""]  # may exceed the capacity
    complete: Bool[Array, ""]


class _Search(NamedTuple):
    panels: Rectangle
    listed: Int[Array, ""]
    done: Int[Array, ""]
    found: Found


def _halves(panels: Rectangle) -> Rectangle:
    """Side by side, on a new last axis."""
    cut = jnp.where(panels.half.real > panels.half.imag, panels.half.real, 1j * panels.half.imag)
    return Rectangle(
        jnp.stack([panels.low, panels.low + cut], -1), jnp.stack([panels.high - cut, panels.high], -1)
    )


def _examined(
    column: Column, guide_phase: Float[Array, ""], panel: Rectangle
) -> tuple[Zeros, Bool[Array, ""]]:
    """The panel's outgoing modes, `complete` if all can be vouched for; and whether D was finite."""
    # Panels overlap slightly, so that a zero on an edge is seen at least once.
    padded = panel.scaled(1.004)
    nodes = stored(ellipse_nodes(padded, NODES))
    values = mode_function(column, nodes, descend(column, lagrange_basis(column.sines, nodes)).ground)
    zeros = zeros_in(padded, nodes, values)
    is_sharp = zeros.error < resolution(zeros.position, guide_phase, zeros.curvature)
    good = zeros.complete & jnp.all(~zeros.found | is_sharp)
    outgoing = good & zeros.found & (zeros.position.imag > -_MOST_GROWTH_NEPERS / guide_phase)
    return zeros._replace(found=outgoing, complete=good), jnp.all(jnp.isfinite(values))


def _earlier(flags: Bool[Array, " n"]) -> Int[Array, " n"]:
    """How many are set before each."""
    return (flags & np.tri(len(flags), k=-1, dtype=bool)).sum(-1)


def _with_new(found: Found, zeros: Zeros, guide_phase: Float[Array, ""]) -> Found:
    """With those zeros that are not listed yet. The zeros have a first axis of panels."""
    position, curvature, new = zeros.position.ravel(), zeros.curvature.ravel(), zeros.found.ravel()
    precision = resolution(position, guide_phase, curvature)
    new &= ~(squared_magnitude(position - found.sine[:, None]) < precision**2).any(0)
    if len(zeros.found) > 1:
        panel = np.arange(len(new)) // zeros.found.shape[1]
        in_earlier_panel = new[:, None] & (panel[:, None] < panel)
        new &= ~(in_earlier_panel & (squared_magnitude(position - position[:, None]) < precision**2)).any(0)
    slots = jnp.where(new, found.total + _earlier(new), len(found.sine))
    return found._replace(
        sine=put(found.sine, slots, position),
        curvature=put(found.curvature, slots, curvature),
        total=found.total + new.sum(),
    )


def search(
    column: Column,
    panels: Rectangle,
    listed: Int[Array, ""],
    guide_phase: Float[Array, ""],
    capacity: int,
) -> Found:
    """Zeros of the mode function in the first `listed` panels."""
    room = len(panels.low)

    def visit(state: _Search) -> _Search:
        index = state.done + np.arange(at_once().panels)
        is_listed = index < state.listed
        some = jax.tree.map(lambda corner: corner[jnp.where(is_listed, index, state.done)], state.panels)
        zeros, finite = vectorised(functools.partial(_examined, column, guide_phase), some)
        failed = is_listed & ~zeros.complete
        places = state.listed + 2 * _earlier(failed & finite)
        retried = failed & finite & (places + 2 <= room)
        places = jnp.where(retried, places, room)[:, None] + np.arange(2)
        found = _with_new(state.found, zeros._replace(found=zeros.found & is_listed[:, None]), guide_phase)
        return _Search(
            jax.tree.map(lambda old, two: put(old, places, two), state.panels, _halves(some)),
            state.listed + 2 * retried.sum(),
            state.done + is_listed.sum(),
            found._replace(complete=found.complete & jnp.all(retried | ~failed)),
        )

    empty = jnp.full(capacity, complex(0, np.inf)), jnp.zeros(capacity, complex)
    start = _Search(panels, listed, jnp.array(0), Found(*empty, jnp.array(0), jnp.array(True)))
    found = jax.lax.while_loop(lambda state: state.done < state.listed, visit, start).found
    order = jnp.argsort(found.sine.imag)
    return found._replace(sine=found.sine[order], curvature=found.curvature[order])
