"""Blending the mode sum with the plane-wave integral near the source.

The integral knows only the medium at the source. On a path of segments it therefore supplies what the mode
sum lacks in that medium, and the mode sum supplies what the changing medium does:

    F = F_modes(path) + share × exp(iφ) × (F_integral(source's medium) − F_modes(source's medium))

φ is the phase between the two mode sums, most of which comes from climbing different columns. Straight
over the source both sums are too wrong for their difference to count, so there the integral is *alone*.
"""

import dataclasses

import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Synthesis
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.tracing import held_constant, xp
from jaxiono.results.fields import Fields, judged, phasors_of

_ERROR_ALONE = 0.03  # allowed for a change of medium between the source and a foot so near it


def _size(field: Complex[Array, "*points 6"]) -> Float[Array, "*points"]:
    return xp.sqrt(squared_magnitude(held_constant(field)).sum(-1))


def _field_and_error(fields: Fields, wanted: Array) -> tuple[Complex[Array, "*points 6"], Array]:
    """(E, 𝓗), which is 0 where it is not wanted or not a number, and its error in V/m."""
    field = phasors_of(fields)
    field = xp.where((wanted & xp.isfinite(_size(field)))[..., None], field, 0)
    return field, xp.where(xp.isinf(fields.error_estimate), xp.inf, fields.error_estimate * _size(field))


@staged
def blended(modal: Fields, spectral: Fields, uniform: Fields | None, share: Array, alone: Array) -> Fields:
    """Where the medium changes along the path, `uniform` is the mode sum in the integral's own medium."""
    by_modes, modal_error = _field_and_error(modal, share >= 0)
    by_waves, error = _field_and_error(spectral, share > 0)
    lacking = by_waves - by_modes
    turn, error_alone = xp.ones(1, complex), error + _ERROR_ALONE * _size(by_waves)
    if uniform is not None:
        at_source, source_error = _field_and_error(uniform, share > 0)
        agreement = (at_source.conj() * by_modes).sum(-1, keepdims=True)
        agreement = xp.where(xp.abs(agreement) > 1e-150, agreement, 1)
        turn = agreement / xp.abs(agreement)
        lacking = turn * (by_waves - at_source)
        # What the mode sum lacks changes with the medium too, about as much as the sum itself does.
        change = _size(by_modes - turn * at_source)
        error += 2 * _size(lacking) * change / (_size(by_modes) + _size(at_source) + 1e-300)
        error += xp.clip(xp.nan_to_num(modal_error - source_error), 0, change)  # that of the joins

    field = by_modes + share[..., None] * lacking
    error = xp.where(share < 1, (1 - share) * modal_error, 0) + xp.where(share > 0, share * error, 0)
    # The phase between the mode sums goes out as the integral comes to stand alone.
    turned_back = alone[..., None] * xp.angle(turn)
    field = (field + alone[..., None] * (turn * by_waves - field)) * xp.exp(-1j * turned_back)
    error = xp.where(alone < 1, (1 - alone) * error, 0) + xp.where(alone > 0, alone * error_alone, 0)
    undefined = (share < 1) & ~xp.isfinite(_size(modal.electric))
    phase_alone_deg = xp.nan_to_num(modal.phase_error_deg - xp.degrees(modal.error_estimate)).clip(0)
    phase_error_rad = xp.abs(turned_back[..., 0]) + (1 - share) * xp.radians(phase_alone_deg)
    field, error = xp.where(undefined[..., None], np.nan, field), xp.where(undefined, np.inf, error)
    status = dataclasses.replace(modal.status, outside_validity=False)
    return dataclasses.replace(judged(Synthesis(field, error, phase_error_rad, status)), modes=modal.modes)
