"""`sweep`: solve the cases that a store still lacks."""

import collections
import contextlib
import math
import warnings
from collections.abc import Generator, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.case.status import Status
from jaxiono.formats.errors import InputError
from jaxiono.formats.output import check_writable
from jaxiono.numerics.numbers import ValidityWarning
from jaxiono.progress import progress as showing_progress
from jaxiono.scenarios.loading import load_scenario
from jaxiono.scenarios.schema import Scenario
from jaxiono.sweeps.cases import CaseBuilder
from jaxiono.sweeps.chunks import Arrays, ChunkSolver
from jaxiono.sweeps.cluster import connected, solved_on_cluster
from jaxiono.sweeps.coordinates import FLAGS
from jaxiono.sweeps.design import Region, regions, shape_of
from jaxiono.sweeps.keys import name_of
from jaxiono.sweeps.sizing import SweepPlan, plan_sweep
from jaxiono.sweeps.store import PENDING, Store, create, holds_sweep

# The flags below this one are failures.
_FAILURES = FLAGS["outside_validity"] - 1


def warn_of_failures(plan: SweepPlan, store: Store) -> None:
    counts, first = collections.Counter[int](), None
    for region, codes in store.statuses():
        counts.update(codes.ravel().tolist())
        if first is None and len(failed := np.flatnonzero(codes & _FAILURES)):
            values = {key: float(column[failed[0]]) for key, column in plan.design.cases(region).items()}
            first = values, codes.flat[failed[0]]
    total = counts.total()
    if first is not None:
        values, code = first
        cause = Status(**{name: code & bit > 0 for name, bit in FLAGS.items()}).messages()[0]
        try:
            CaseBuilder(plan.job).case(values)
        except ValueError as error:
            cause = str(error)
        where = ", ".join(f"{name_of(key)} = {value:g}" for key, value in values.items())
        failures = sum(count for code, count in counts.items() if code & _FAILURES)
        message = (
            f"{failures:,} of {total:,} cases failed and hold NaN: see `status`. The first, {where}: {cause}"
        )
        warnings.warn(message, ValidityWarning, stacklevel=4)
    if doubted := sum(count for code, count in counts.items() if code and not code & _FAILURES):
        message = f"{doubted:,} of {total:,} cases have points outside the method's validity: see `trusted`"
        warnings.warn(message, ValidityWarning, stacklevel=4)


def _solved(
    plan: SweepPlan, chunk: tuple[int, ...], pending: list[Region] | Iterator[Region], scheduler: Any
) -> Generator[tuple[Region, Arrays], None, None]:
    if scheduler is None:
        solver = ChunkSolver(plan.job, math.prod(chunk))
        yield from ((region, solver(plan.design.cases(region))) for region in pending)
    else:
        with connected(scheduler) as client:
            yield from solved_on_cluster(client, plan.job, math.prod(chunk), plan.design, iter(pending))


def carry_out(plan: SweepPlan, out: str | PathLike[str], scheduler: Any, progress: bool) -> int:
    """Fill the store, and return the number of cases that this took."""
    if "://" in str(out):
        raise InputError(f"{out}: a store must be a folder on a mounted disk")
    path, design = Path(out).expanduser().resolve(), plan.design
    store, chunk, count = None, plan.chunk, math.prod(design.shape)
    pending: list[Region] | Iterator[Region] = regions(design.shape, chunk)
    if holds_sweep(path, plan.template.attrs["identity"]):
        check_writable(path)
        store = Store(path, plan.shapes)
        chunk, pending = store.chunk, [region for region, codes in store.statuses() if PENDING in codes]
        count = sum(math.prod(shape_of(region)) for region in pending)
    else:
        check_writable(path.parent)
    if count:
        title = "Compiling and solving" if store is None else "Going on with the cases left"
        display = showing_progress(title, count) if progress else contextlib.nullcontext(lambda _: None)
        with display as advance, contextlib.closing(_solved(plan, chunk, pending, scheduler)) as results:
            for region, arrays in results:
                if store is None:  # Made only now, so that a sweep which cannot start leaves nothing.
                    create(
                        path,
                        plan.template,
                        dict(zip(design.dims, design.shape, strict=True)),
                        chunk,
                        plan.shapes,
                    )
                    store = Store(path, plan.shapes)
                store.write(region, arrays)
                advance(len(arrays["status"]))
    warn_of_failures(plan, store or Store(path, plan.shapes))
    return count


def sweep(
    scenario: Scenario | str | PathLike[str],
    out: str | PathLike[str],
    *,
    scheduler: Any = None,
    progress: bool = True,
    **settings: Any,
) -> xr.Dataset:
    """Solve a scenario for many values of its numbers, into a Zarr store. docs/batches.md describes both.

    Run again after any interruption, it solves only the cases that the store lacks. A case that fails is
    flagged in `status`, holds NaN and is counted in a warning.

    Args:
        scenario: from `load_scenario`, or a file's name.
        out: the store's folder.
        scheduler: a Dask scheduler's address, or a `distributed.Client`. By default, this process works.
        progress: whether to show it.
        settings: `grid`, `table`, `random`, `samples`, `seed`, `variables`, `jacobian` and `chunk_cases`,
            each in place of that key of the scenario's [sweep]. `table` may also be a dictionary of columns.

    Returns:
        The store, opened lazily.
    """
    plan = plan_sweep(scenario if isinstance(scenario, Scenario) else load_scenario(scenario), **settings)
    carry_out(plan, out, scheduler, progress)
    return xr.open_zarr(Path(out).expanduser(), chunks=None)
