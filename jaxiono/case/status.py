"""What went wrong in a solve, as flags inside a trace and as an error or a warning outside."""

import dataclasses
import warnings

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Int

from jaxiono.numerics.numbers import ValidityWarning, if_known
from jaxiono.numerics.summaries import counted, has_numbers, summary
from jaxiono.numerics.tracing import on_host, xp


class SolverError(RuntimeError):
    """The solver could not give a result that it can vouch for."""


_MEANING = {
    "invalid_input": (
        "the input is unphysical: a density, collision frequency or other number is negative, not finite or "
        "out of range, the joins are out of order, or a source given by its power is inside the plasma"
    ),
    "capacity_exceeded": "more modes or height steps are needed: raise max_modes or max_steps in the options",
    "integration_failed": (
        "the integration through the ionosphere missed its tolerance: the profile may have a jump, or too "
        "few collisions to smooth a resonance"
    ),
    "search_incomplete": "the modes found do not match the count of zeros: try a lower tolerance",
    "conversion_failed": (
        "the field at a join could not be shared out among the next segment's modes, which are far from "
        "orthogonal under the height at which the overlap integrals end: try a lower tolerance"
    ),
    "unreached": (
        "some points are outside the method's validity: no ray from the waveguide reaches them, since "
        "near the magnetic equator the whistler runs along the nearly level field"
    ),
    "outside_validity": "some points are outside the method's validity (see `trusted`)",
}


Flag = Bool[Array, "*case"] | bool


def _flag() -> Flag:
    return eqx.field(default=False, converter=lambda flag: xp.asarray(flag))


class Status(eqx.Module):
    """Flags of one solve.

    `outside_validity` says that some point is not trusted, and `unreached` that no ray leads to one. The
    others are failures, which raise outside a trace.
    """

    invalid_input: Flag = _flag()
    capacity_exceeded: Flag = _flag()
    integration_failed: Flag = _flag()
    search_incomplete: Flag = _flag()
    outside_validity: Flag = _flag()
    unreached: Flag = _flag()
    conversion_failed: Flag = _flag()

    @property
    def code(self) -> Int[Array, "*case"]:
        """The flags as bits, in the order of the fields: 1, 2, 4, 8, 16, 32 and 64."""
        flags = [getattr(self, field.name) for field in dataclasses.fields(self)]
        return xp.asarray(sum(xp.where(flag, 1 << bit, 0) for bit, flag in enumerate(flags)))

    @property
    def solver_failed(self) -> Flag:
        return (
            self.capacity_exceeded | self.integration_failed | self.search_incomplete | self.conversion_failed
        )

    @property
    def ok(self) -> Bool[Array, "*case"]:
        """Whether nothing failed. Single points may still be outside the method's validity."""
        return xp.logical_not(self.invalid_input | self.solver_failed)

    def __or__(self, other: "Status") -> "Status":
        return jax.tree.map(xp.logical_or, self, other)

    def messages(self) -> list[str]:
        """A sentence for each flag that is set in any case, the likeliest cause first."""
        return [meaning for name, meaning in _MEANING.items() if np.any(getattr(self, name))]

    def __repr__(self) -> str:
        return summary(self, in_words(self))


def in_words(status: Status) -> str:
    """The flags that are set, and for a batch in how many cases."""
    flags = {name: getattr(status, name) for name in _MEANING}
    shape = max(map(np.shape, flags.values()), key=len)
    cases = counted(shape, "case")
    if not has_numbers(*flags.values()):
        return cases
    raised = [
        f"{name} in {np.count_nonzero(flag):,} of {cases}" if np.ndim(flag) else name
        for name, flag in flags.items()
        if np.any(np.asarray(flag))
    ]
    return ", ".join(raised) or (f"ok in {cases}" if shape else "ok")


def merged(statuses: Status) -> Status:
    """One status for a batch of solves."""
    return jax.tree.map(lambda flags: flags.any(), statuses)


@if_known
def report(status: Status) -> None:
    """Raise on a failure."""
    status = on_host(status)
    if np.any(status.invalid_input):
        raise ValueError(status.messages()[0])
    if np.any(status.solver_failed):
        raise SolverError(status.messages()[0])


@if_known
def report_trust(status: Status, advice: str = "") -> None:
    """Warn of points that cannot be trusted."""
    if np.any(status.unreached):
        warnings.warn(_MEANING["unreached"], ValidityWarning, stacklevel=4)
    elif np.any(status.outside_validity):
        warnings.warn(_MEANING["outside_validity"] + advice, ValidityWarning, stacklevel=4)
