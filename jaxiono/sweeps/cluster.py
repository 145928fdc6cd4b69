"""Handing chunks to Dask's workers. Results come back to this process, the store's only writer."""

import contextlib
import itertools
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from typing import Any

from jaxiono.cache.folder import enable_compile_cache
from jaxiono.case.status import SolverError
from jaxiono.formats.errors import InputError
from jaxiono.sweeps.chunks import Arrays, ChunkSolver
from jaxiono.sweeps.design import Columns, Design, Region
from jaxiono.sweeps.job import Job

# One chunk in work and one waiting, so that no worker idles and no backlog of results can build up.
_CHUNKS_A_THREAD = 2
# Workers may be starting, or waiting in a batch queue, so a warning comes long before an error.
_WARN_AFTER_S, _GIVE_UP_AFTER_S = 3.0, 1800.0
_LOST = "the scheduler was lost. What is finished is kept: run again to go on"

_preparing = threading.Lock()
_latest: dict[str, ChunkSolver] = {}


def _solve_on_worker(run: str, job: Job, chunk_cases: int, columns: Columns) -> Arrays:
    with _preparing:
        if run not in _latest:
            enable_compile_cache()
            solver = ChunkSolver(job, chunk_cases)
            # The other threads wait for the first chunk, or each would compile the solver for itself.
            arrays = solver(columns)
            _latest.clear()
            _latest[run] = solver
            return arrays
        solver = _latest[run]
    return solver(columns)


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for a scheduler's address. A client that is given is left open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('a scheduler needs Dask: pip install "dask[distributed]"') from error
    if isinstance(scheduler, Client):
        yield scheduler
    elif isinstance(scheduler, str) and scheduler.strip():
        with Client(scheduler, set_as_default=False) as client:
            yield client
    else:
        raise InputError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")


def _next_finished(client: Any, finished: Any) -> Any:
    """The next future to finish. Dask itself would wait for ever on a scheduler that has no workers."""
    last_seen = last_asked = time.monotonic()
    has_warned = False
    while not finished.has_ready():
        time.sleep(0.01)
        now = time.monotonic()
        if now - last_asked < _WARN_AFTER_S / 3:
            continue
        if client.status != "running":
            raise ConnectionError(_LOST)
        last_asked = now
        if client.nthreads():
            last_seen, has_warned = now, False
        elif now - last_seen > _GIVE_UP_AFTER_S:
            raise TimeoutError(
                f"the scheduler has had no workers for {_GIVE_UP_AFTER_S / 60:g} minutes. What is finished "
                "is kept: start some, and run again to go on"
            )
        elif now - last_seen > _WARN_AFTER_S and not has_warned:
            has_warned = True
            warnings.warn(
                f"the scheduler has no workers, so the sweep waits for up to {_GIVE_UP_AFTER_S / 60:g} "
                f"minutes. Start one with: dask worker {client.scheduler.address}",
                stacklevel=2,
            )
    return next(finished)


def solved_on_cluster(
    client: Any, job: Job, chunk_cases: int, design: Design, regions: Iterator[Region]
) -> Iterator[tuple[Region, Arrays]]:
    """Each region once, as it is finished. Dask gives a lost worker's chunks to the others."""
    from distributed import KilledWorker, as_completed
    from distributed.client import FutureCancelledError

    run, flying = uuid.uuid4().hex, dict[Any, Region]()
    finished = as_completed(loop=client.loop)
    try:
        while True:
            room = _CHUNKS_A_THREAD * max(sum(client.nthreads().values()), 1) - len(flying)
            for region in itertools.islice(regions, max(room, 0)):
                future = client.submit(
                    _solve_on_worker, run, job, chunk_cases, design.cases(region), pure=False
                )
                flying[future] = region
                finished.add(future)
            if not flying:
                return
            future = _next_finished(client, finished)
            arrays = future.result()
            yield flying.pop(future), arrays
            future.release()
    except KilledWorker as error:
        raise SolverError(
            "one chunk has killed several workers, perhaps for want of memory: see their logs. What is "
            "finished is kept, so run again to go on"
        ) from error
    except FutureCancelledError as error:
        raise ConnectionError(_LOST) from error
    finally:
        for future in flying:
            future.release()
