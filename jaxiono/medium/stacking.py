"""Any waveguide in the one form that the mode sum works on: numbers with a first axis of segments.

A loop over that axis is compiled once, however many segments there are.
"""

import math
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxiono.medium.ionosphere import Ion, Ionosphere, default_collisions, electron_density
from jaxiono.medium.profiles import Profile, TableProfile, sample
from jaxiono.medium.segments import Guide, SegmentedWaveguide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import under_trace, xp

_FEWEST_ROWS = 512
# A segment that starts this far away is never reached.
UNREACHED_KM = 1e7


class _OneOf(eqx.Module):
    """A quantity whose kind of profile differs between segments."""

    kinds: tuple[Profile | Number, ...]
    chosen: Int[Array, ""]

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        return jax.lax.select_n(self.chosen, *(sample(kind, altitude_km) for kind in self.kinds))


class _DefaultCollisions(eqx.Module):
    electron_density: Profile

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        return default_collisions(
            altitude_km, electron_density(Ionosphere(self.electron_density), altitude_km)
        )


def _form(tree: Any) -> Any:
    leaves, structure = jax.tree.flatten(tree)
    return structure, [np.shape(leaf) if eqx.is_array(leaf) else leaf for leaf in leaves]


def _alike(trees: Sequence[Any]) -> bool:
    first, *others = map(_form, trees)
    return all(form == first for form in others)


def stack(trees: Sequence[Any]) -> Any:
    """Models of one form, as one with a new first axis."""
    return jax.tree.map(lambda *xs: xp.stack(xs) if eqx.is_array(xs[0]) else xs[0], *trees)


def _with_long_tables(model: Any) -> Any:
    """The same profiles, with every table lengthened to one of a few sizes by holding its last value."""

    def lengthened(table: Any) -> Any:
        if type(table) is not TableProfile:
            return table
        rows = table.values.shape[-1]
        size = _FEWEST_ROWS * 8 ** max(math.ceil(math.log(rows / _FEWEST_ROWS, 8)), 0)
        held, beyond = np.minimum(np.arange(size), rows - 1), np.maximum(np.arange(size) - rows + 1, 0)
        columns = table.altitude_km[..., held] + beyond, table.values[..., held]
        return jax.tree.unflatten(jax.tree.structure(table), columns)

    return jax.tree.map(lengthened, model, is_leaf=lambda node: type(node) is TableProfile)


def with_standard_tables(guide: Any) -> Any:
    """Outside a trace, so that a table of another length compiles nothing."""
    return guide if under_trace() else _with_long_tables(guide)


def _in_one_form(quantities: Sequence[Any]) -> Sequence[Any]:
    if _alike(quantities):
        return quantities
    quantities = _with_long_tables(quantities)
    forms = [_form(quantity) for quantity in quantities]
    firsts = sorted({forms.index(form) for form in forms})
    return [
        _OneOf(
            tuple(quantity if forms[first] == form else quantities[first] for first in firsts),
            np.asarray(firsts.index(forms.index(form)), np.int32),  # type: ignore[arg-type]
        )
        for quantity, form in zip(quantities, forms, strict=True)
    ]


def _quantities(guide: Waveguide) -> list[Any]:
    """All that may be a profile."""
    plasma, field = guide.ionosphere, guide.geomagnetic
    of_ions = [quantity for ion in plasma.ions for quantity in (ion.fraction, ion.collision_ratio)]
    of_field = field.strength_nt, field.dip_deg, field.azimuth_deg
    return [plasma.electron_density, plasma.collision_frequency, *of_field, *of_ions]


def _replaced(guide: Waveguide, where: Any, value: Any) -> Waveguide:
    return eqx.tree_at(where, guide, value, is_leaf=lambda node: node is None)


def _guides_in_one_form(guides: Sequence[Waveguide]) -> Sequence[Waveguide]:
    if _alike(guides):
        return guides
    species = max(len(guide.ionosphere.ions) for guide in guides)
    any_collisions = any(guide.ionosphere.collision_frequency is not None for guide in guides)

    def completed(guide: Waveguide) -> Waveguide:
        plasma = guide.ionosphere
        absent = tuple(Ion(16.0, fraction=0.0) for _ in range(species - len(plasma.ions)))
        guide = _replaced(guide, lambda g: g.ionosphere.ions, plasma.ions + absent)
        if any_collisions and plasma.collision_frequency is None:
            default = _DefaultCollisions(plasma.electron_density)
            guide = _replaced(guide, lambda g: g.ionosphere.collision_frequency, default)
        return guide

    guides = [completed(guide) for guide in guides]
    columns = [_in_one_form(column) for column in zip(*map(_quantities, guides), strict=True)]
    return [_replaced(guide, _quantities, row) for guide, *row in zip(guides, *columns, strict=True)]


def stacked(guide: Waveguide | SegmentedWaveguide) -> SegmentedWaveguide:
    """A uniform guide becomes a path of one segment."""
    if isinstance(guide, Waveguide):
        return SegmentedWaveguide(stack([guide]), [0.0])
    if isinstance(guide.guides, Waveguide):
        return guide
    return SegmentedWaveguide(stack(_guides_in_one_form(guide.guides)), guide.start_km, guide.course)


def first_segment(guide: Waveguide | SegmentedWaveguide) -> Waveguide:
    if isinstance(guide, Waveguide):
        return guide
    return element(guide.guides, 0) if isinstance(guide.guides, Waveguide) else guide.guides[0]


def is_joined(guide: Any) -> bool:
    return isinstance(guide, SegmentedWaveguide) and len(guide.start_km) > 1


def without_joins(guide: Guide) -> Guide:
    """The medium at the source, in the guide's own form so that it shares the guide's compilation."""
    if not is_joined(guide):
        return guide
    far_km = UNREACHED_KM * np.arange(len(guide.start_km))  # type: ignore[union-attr]
    return SegmentedWaveguide(guide.guides, far_km)  # type: ignore[union-attr]
