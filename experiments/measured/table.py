"""A fast stand-in for the solver on one fixed path, for any h′ and β along it.

The path is cut into stretches of one ground and one geomagnetic field. The solver finds each stretch's modes
on a grid of h′ and β. They give a matrix that carries the field over a short step, conversion included:

    T = Σ_m f_m exp(i (ν_m − ka) Δθ) f̃_mᵀ

Unlike the modes, T needs no labels and is smooth in h′ and β, so it can be interpolated. It is kept in a
small basis of functions of height. This reaches into the solver's private parts; train.py needs none of it.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from days import Day
from scipy import sparse

import jaxiono as jx
from jaxiono.case.case import case_of
from jaxiono.case.options import search_options
from jaxiono.earth.ground_map import GroundMap
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.modes.conversion import _WEIGHTS_KM, overlap_heights_km
from jaxiono.modes.outline import outline_of
from jaxiono.modes.segment import faded_order_of
from jaxiono.modes.uniform import solve_segment
from jaxiono.waves.strata import Heights, sample_strata

H_PRIME_KM = np.arange(53.0, 92.1, 1.5)
LOG_BETA = np.linspace(np.log(0.17), np.log(1.0), 9)
_OPTIONS = jx.Options(max_attenuation_db_per_1000km=40.0, max_modes=24)
_STEP_KM, _BASIS, _SAMPLE = 150.0, 24, 700
# The E region matters only by night, so noon's stands under the first h′ and midnight's over the second.
_DAY_TO_NIGHT_KM = 74.0, 83.0


class Table(NamedTuple):
    """`node` counts the grid's points, β fastest."""

    transfer: np.ndarray  # (stretch, node, basis, basis)
    source: np.ndarray  # (node, basis)
    receiver: np.ndarray  # (node, basis)
    stretch: np.ndarray  # of each step
    middle_km: np.ndarray  # of each step


class _Uniform(eqx.Module):
    h_prime_km: np.ndarray
    beta_per_km: np.ndarray

    def __call__(self, _: jx.PathPoint) -> jx.WaitProfile:
        return jx.WaitProfile(self.h_prime_km, self.beta_per_km)


@eqx.filter_jit
def _modes(medium: eqx.Module, segment: eqx.Module, case: tuple, is_first: jax.Array) -> tuple:
    """ν less ka per km, the modes, their adjoints, E_z on the ground, and whether the solver failed."""
    options, zero = search_options(_OPTIONS, False), jnp.zeros(())
    guide = medium.at(segment, case.frequency_hz)
    limit = zero + _OPTIONS.max_attenuation_db_per_1000km
    outline = outline_of(guide, case.frequency_hz, (limit, limit), zero, False, options)
    heights = Heights(zero, zero[None], zero, False, False)
    strata = sample_strata(
        guide, case.frequency_hz, outline.grid, heights, options, overlap_heights_km(outline.grid)
    ).facing(jnp.radians(segment.point.bearing_deg))
    modes, residues, _, section, _ = solve_segment(
        case._replace(guide=guide), outline, strata, options, is_first
    )
    excess = (
        faded_order_of(modes, limit) / guide.earth_radius_km - WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz
    )
    mode, adjoint = ((x * np.sqrt(_WEIGHTS_KM)).reshape(len(x), -1) for x in (section.mode, section.adjoint))
    failed = modes.status.search_incomplete | modes.status.integration_failed
    return modes.valid, excess, mode, adjoint, residues[:, 0, 2], jnp.sqrt(modes.sine), failed


def _balanced_basis(solved: list[tuple]) -> tuple[np.ndarray, np.ndarray]:
    """Matrices that shorten modes and adjoints, and keep their overlaps best. Lasting modes count most."""
    chosen = np.random.default_rng(0).choice(len(solved), _SAMPLE // 4, replace=False)
    excess, mode, adjoint = (np.concatenate([solved[i][part] for i in chosen]) for part in range(3))
    weight = np.exp(-500 * excess.imag)[:, None]
    mode, adjoint = (np.linalg.qr(weight * x, "r") for x in (mode, adjoint))
    left, size, right = np.linalg.svd(adjoint @ mode.T)
    scale = size[:_BASIS] ** -0.5
    return adjoint.T @ left[:, :_BASIS].conj() * scale, mode.T @ right[:_BASIS].conj().T * scale


def tabulate(day: Day, ground: GroundMap | None) -> Table:
    setting = day.setting(ground)
    paths = setting.along_paths(d_region=_Uniform(np.array(74.0), np.array(0.3)))
    geography, count = paths.geography, paths.segment_counts[0]
    edges_km = np.append(geography.start_km[0, :count], setting.paths.distance_km.max())
    steps = np.ceil(np.diff(edges_km) / _STEP_KM).astype(int)
    step_km = np.diff(edges_km) / steps
    case = case_of(None, day.transmitter.dipole, np.array(day.transmitter.frequency_hz))
    nodes = [(h_prime_km, np.exp(log_beta)) for h_prime_km in H_PRIME_KM for log_beta in LOG_BETA]

    solved, failures = [], 0
    for stretch in range(count):
        segment = jax.tree.map(lambda x, s=stretch: x[0, s], geography)
        zenith_deg = geography.point.solar_zenith_deg[:, stretch]
        noon, midnight = geography.upper_density_m3[[zenith_deg.argmin(), zenith_deg.argmax()], stretch]
        for h_prime_km, beta_per_km in nodes:
            night = np.interp(h_prime_km, _DAY_TO_NIGHT_KM, [0, 1])
            here = dataclasses.replace(segment, upper_density_m3=noon * (midnight / noon) ** night)
            medium = paths.with_d_region(_Uniform(np.array(h_prime_km), np.array(beta_per_km))).medium
            valid, *parts, failed = jax.device_get(_modes(medium, here, case, np.array(stretch == 0)))
            keep = valid & parts[2].any(-1)
            excess, mode, adjoint, on_ground, root_sine = (x[keep] for x in parts)
            size = np.linalg.norm(mode, axis=-1)
            mode /= size[:, None]
            adjoint /= (adjoint * mode).sum(-1, keepdims=True)
            small = mode.astype(np.complex64), adjoint.astype(np.complex64)
            solved.append((excess, *small, on_ground / size, root_sine * size))
            failures += failed
    print(f"{day.path}: {count} stretches in {steps.sum()} steps; {failures} of {len(solved)} solves failed")

    shorten_mode, shorten_adjoint = _balanced_basis(solved)
    transfer, source, receiver = [], [], []
    for index, (excess, mode, adjoint, on_ground, excitation) in enumerate(solved):
        mode, adjoint = (mode @ shorten_mode).T, adjoint @ shorten_adjoint
        dual = np.linalg.pinv(adjoint @ mode, 0.05) @ adjoint  # so that equal steps convert nothing
        transfer.append(mode * np.exp(1j * excess * step_km[index // len(nodes)]) @ dual)
        source.append(mode @ excitation)
        receiver.append(on_ground @ dual)
    return Table(
        np.array(transfer, np.complex64).reshape(count, len(nodes), _BASIS, _BASIS),
        np.array(source[: len(nodes)]) / np.abs(source[: len(nodes)]).mean(),
        np.array(receiver[-len(nodes) :]),
        np.arange(count).repeat(steps),
        np.cumsum(step_km.repeat(steps)) - step_km.repeat(steps) / 2,
    )


def _cubic(value: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The four nearest nodes, their Lagrange weights, and the weights' slopes. The grid's edges hold."""
    spacing = grid[1] - grid[0]
    place = (np.clip(value, grid[0], grid[-1]) - grid[0]) / spacing
    first = np.clip(place.astype(int) - 1, 0, len(grid) - 4)
    coefficients = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))
    x = place - first
    powers = np.stack([np.ones_like(x), x, x * x, x * x * x], -1)
    inside = ((value > grid[0]) & (value < grid[-1]))[..., None]
    slopes = (powers[..., :3] * [1, 2, 3]) @ coefficients[1:] / spacing * inside
    return first[..., None] + np.arange(4), powers @ coefficients, slopes


def propagate(table: Table, h_prime_km: np.ndarray, log_beta: np.ndarray, slopes: bool = False) -> tuple:
    """E_z on any scale, from arrays of (steps, times). With `slopes`, also ∂ ln E/∂h′ and ∂ ln E/∂ ln β."""
    (row, by_h, along_h), (column, by_beta, along_beta) = (
        _cubic(h_prime_km, H_PRIME_KM),
        _cubic(log_beta, LOG_BETA),
    )
    steps, times = h_prime_km.shape
    node = (row[..., None] * len(LOG_BETA) + column[..., None, :]).reshape(steps, -1).astype(np.int32)
    pairs = [(by_h, by_beta), (along_h, by_beta), (by_h, along_beta)][: 3 if slopes else 1]
    weights = [
        (a.astype("f4")[..., None] * b.astype("f4")[..., None, :]).reshape(steps, -1) for a, b in pairs
    ]
    starts = 16 * np.arange(times + 1, dtype=np.int32)

    def looked_up(values: np.ndarray, step: int, kind: int = 0) -> np.ndarray:
        matrix = sparse.csr_array((weights[kind][step], node[step], starts), (times, len(values)))
        flat = values.astype(np.complex64, copy=False).reshape(len(values), -1).view(np.float32)
        return (matrix @ flat).view(np.complex64).reshape(times, *values.shape[1:])

    source, receiver = table.source[:, :, None], table.receiver[:, None, :] / np.abs(table.receiver).mean()
    chain = [
        (source, 0),
        *((table.transfer[s], step) for step, s in enumerate(table.stretch)),
        (receiver, -1),
    ]
    state, tape = np.ones((times, 1, 1), np.complex64), []
    for values, step in chain:
        matrix = looked_up(values, step)
        if slopes:
            tape.append((step, matrix, [looked_up(values, step, kind) @ state for kind in (1, 2)]))
        state = matrix @ state
    field = state[:, 0, 0].astype(complex)
    if not slopes:
        return (field,)
    back, gradient = 1 / state, np.zeros((2, steps, times), complex)
    for step, matrix, changes in reversed(tape):
        gradient[:, step] += [(back @ change)[:, 0, 0] for change in changes]
        back = back @ matrix
    return field, *gradient
