"""Carrying the `equations` from one height to another, with the user's solver and step controller."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, PyTree

from jaxiono.adaptive.equations import Matrix, PlaneWave, Solutions, combined_system
from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.numerics.interpolation import packed, unpacked
from jaxiono.numerics.matrices import determinant, identity_like, inverse, product
from jaxiono.numerics.numbers import Number

FREE_SPACE = np.array([[0.0, 1.0], [-1.0, 0.0]])[..., None]  # its impedance Z
# An adaptive solver's steps are of lower order than the fast sweep's, so it may take this many for each.
_STEPS_FOR_EACH_OF_THE_SWEEP = 16
_SHORTEST_KM = 1e-3


def integrated(
    slope: Callable[[Array, PyTree], PyTree], start: PyTree, from_km: Number, to_km: Number, options: Options
) -> tuple[PyTree, Status]:
    """The complex y at `to_km`, for y′ = slope(z, y). All of y shares one set of steps."""
    import diffrax

    integrator = options.integrator
    assert integrator is not None
    # The solver steps between ends that carry no derivative, and are apart even if the true ones are not.
    t0, length = jax.lax.stop_gradient((from_km, to_km - from_km))
    length = jnp.where(jnp.abs(length) < _SHORTEST_KM, _SHORTEST_KM, length)
    stretch = (to_km - from_km) / length

    # diffrax's support for complex numbers is unfinished, so it is given their two parts.
    def vector_field(t: Number, y: PyTree, _: None) -> PyTree:
        slopes = slope(from_km + stretch * (t - t0), jax.tree.map(unpacked, y))
        return jax.tree.map(lambda each: stretch * packed(each), slopes)

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(vector_field),
        integrator.solver,
        t0=t0,
        t1=t0 + length,
        dt0=jnp.sign(length) * integrator.first_step_km,
        y0=jax.tree.map(packed, start),
        stepsize_controller=integrator.controller,
        adjoint=diffrax.DirectAdjoint(),  # the only one that has both forward and reverse mode
        max_steps=_STEPS_FOR_EACH_OF_THE_SWEEP * options.max_steps,
        throw=False,
    )
    too_many = solution.result == diffrax.RESULTS.max_steps_reached
    failed = ~too_many & (solution.result != diffrax.RESULTS.successful)
    end = jax.tree.map(lambda values: unpacked(values[0]), solution.ys)
    return end, Status(capacity_exceeded=too_many, integration_failed=failed)


def _growth(matrix: Matrix, slope: Matrix) -> Complex[Array, " s"]:
    """The part of the slope that only scales the matrix, or turns its phase."""
    matrix, slope = jax.lax.stop_gradient((matrix, slope))
    return (matrix.conj() * slope).sum((0, 1)) / (matrix.conj() * matrix).sum((0, 1))


def carried_down(
    wave: PlaneWave, admittance: Matrix, ends_km: Float[Array, " 2"], impedance: Number, options: Options
) -> tuple[Solutions, Status]:
    """From Â at the upper end to the `Solutions` at the lower.

    In the guide Â has a pole wherever the standing wave's E has a node. So there the ionosphere is put in
    series with the `impedance` Z of free space: E + Z 𝓗 stands for E in the same equations. That is zero
    only in a wave that comes straight down with none going up, which no passive medium gives.

    W and V span many orders of magnitude, so each is carried as a matrix of fixed size times an exponential.
    """
    one, z = identity_like(admittance) + 0 * admittance, impedance

    def slope(altitude_km: Array, state: tuple[Solutions, Array]) -> tuple[Solutions, Array]:
        t, (here, exponents) = wave.t_at(altitude_km), state
        t = jnp.concatenate([t[:2] + product(z, t[2:]), t[2:]])
        t = jnp.concatenate([t[:, :2], t[:, 2:] - product(t[:, :2], z)], 1)
        a, w, x, v, log_det = combined_system(wave.ik, t, here)
        of_w, of_v = growths = jnp.stack([_growth(here.upward, w), _growth(here.downward, v)])
        w, v, x = w - of_w * here.upward, v - of_v * here.downward, x * jnp.exp(exponents.sum(0))
        return Solutions(a, w, x, v, log_det), growths

    # At the top, the true E from that in series, and 𝓗_s in series from the true one
    electric, driven = inverse(one + product(z, admittance)), inverse(one + product(admittance, z))
    start = Solutions(product(admittance, electric), one, 0 * one, one, 0 * wave.sine), 0 * one[0]
    ((a, w, x, v, log_det), exponents), status = integrated(slope, start, ends_km[0], ends_km[1], options)
    w, to_series = w * jnp.exp(exponents[0]), inverse(one - product(z, a))
    v = product(inverse(one - product(a, z)), product(v, driven)) * jnp.exp(exponents[1])
    below = Solutions(
        admittance=product(a, to_series),
        upward=product(electric, product(w, to_series)),
        driven=product(electric, product(w, product(z, v)) + product(x, driven) - z),
        downward=v,
        log_det=log_det - jnp.log(determinant(electric) * determinant(to_series)),
    )
    return below, status
