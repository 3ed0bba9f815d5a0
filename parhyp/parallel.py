"""Keeping the ranks in step when something goes wrong on only some of them."""

import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from mpi4py import MPI

from parhyp.errors import ParhypError, ParhypWarning

_PATIENCE_SECONDS = 3.0


def raise_together(comm: MPI.Intracomm, fault: BaseException | None) -> None:
    """Collective. If any rank holds a fault, raise that of the lowest such rank on all of them."""
    first = comm.allreduce(comm.size if fault is None else comm.rank, op=MPI.MIN)
    if first == comm.size:
        return
    own = fault if comm.rank == first else None
    if own is not None:
        own.__dict__["_on_every_rank"] = True
    copy = comm.bcast(_portable(own, first) if own is not None else None, root=first)
    raise own if own is not None else copy


@contextmanager
def together(comm: MPI.Intracomm) -> Iterator[None]:
    """Collective. An exception in the block, which must not communicate, is raised on all ranks."""
    fault = None
    try:
        yield
    except Exception as error:
        fault = error
    raise_together(comm, fault)


def is_shared(error: BaseException) -> bool:
    """Whether the other ranks have raised this exception too."""
    return isinstance(error, ParhypError) or "_on_every_rank" in error.__dict__


def warn(comm: MPI.Intracomm, message: str) -> None:
    """Warn once, not once per rank."""
    if comm.rank == 0:
        warnings.warn(message, ParhypWarning, stacklevel=2)


def install_exit_hook() -> None:
    """Make an uncaught exception end the whole job, and a `ParhypError` print one line, once."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        world = MPI.COMM_WORLD
        alone = MPI.Is_finalized() or world.size == 1
        expected = isinstance(error, ParhypError)
        shared = alone or (is_shared(error) and _all_arrive(world))
        if alone or not shared or world.rank == 0:
            if expected and not sys.flags.dev_mode:
                sys.stderr.write(f"parhyp: error: {error}\n")
            else:
                previous(kind, error, trace)
            sys.stderr.flush()
        if not shared:
            time.sleep(0.2)  # the launcher drops output that it has not yet forwarded
            world.Abort(1)

    sys.excepthook = hook


def _all_arrive(comm: MPI.Intracomm) -> bool:
    barrier = comm.Ibarrier()
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not barrier.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def _portable(fault: BaseException, rank: int) -> BaseException:
    """A copy that survives pickling and still says where the fault arose."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(fault))
    except Exception:
        copy = RuntimeError(f"{type(fault).__name__}: {fault}")
        copy.__dict__["_on_every_rank"] = True
    if not isinstance(fault, ParhypError):
        copy.add_note(f"On rank {rank}:\n{''.join(traceback.format_exception(fault))}")
    return copy
