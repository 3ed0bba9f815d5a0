"""Keeping the ranks in step when something goes wrong on only some of them."""

import atexit
import errno
import inspect
import os
import pickle
import re
import signal
import sys
import time
import traceback
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from types import TracebackType
from typing import TypeVar

import numpy as np
from mpi4py import MPI

from parhyp.errors import ParhypError, ParhypWarning

_PATIENCE_SECONDS = 3.0
_OUT_OF_MEMORY = "out of memory; use fewer cells, or more memory or machines"

Fault = TypeVar("Fault", bound=BaseException)


def raise_together(comm: MPI.Comm, fault: BaseException | None) -> None:
    """Collective. If any rank holds a fault, raise that of the lowest such rank on all of them."""
    first = comm.allreduce(comm.size if fault is None else comm.rank, op=MPI.MIN)
    if first == comm.size:
        return
    own = fault if comm.rank == first else None
    if own is not None:
        _forget_callers(mark_shared(own))
    copy = comm.bcast(_portable(own, first) if own is not None else None, root=first)
    raise own if own is not None else copy


@contextmanager
def together(comm: MPI.Intracomm) -> Iterator[None]:
    """Collective. An exception in the block, which must not communicate, is raised on all ranks."""
    fault = None
    try:
        yield
    except (Exception, SystemExit) as error:
        fault = error
    raise_together(comm, fault)


def is_shared(error: BaseException) -> bool:
    """Whether the other ranks have raised this exception too."""
    return bool(error.__dict__.get("_on_every_rank", isinstance(error, ParhypError)))


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether Python, the system or PETSc, with its error 55, could not allocate."""
    if error is None or isinstance(error, ParhypError):
        return False
    failed = getattr(error, "ierr", None) == 55 or getattr(error, "errno", None) == errno.ENOMEM
    return failed or isinstance(error, MemoryError) or is_out_of_memory(error.__cause__)


def mark_shared(error: Fault, shared: bool = True) -> Fault:
    error.__dict__["_on_every_rank"] = shared
    return error


def completes_soon(request: MPI.Request) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def abort_at_exit() -> None:
    """For a rank that leaves alone through sys.exit, which passes by the exit hook."""

    def abort_if_alone() -> None:
        if _meet_at_exit(None) is None:
            sys.stderr.write(f"parhyp: error: rank {MPI.COMM_WORLD.rank} exited during the run\n")
            _abort()

    atexit.register(abort_if_alone)


def warn(comm: MPI.Intracomm, message: str) -> None:
    """Warn once, not once per rank, and point at the user's line rather than at ours."""
    if comm.rank == 0:
        stack = traceback.walk_stack(inspect.currentframe())
        modules = (frame.f_globals.get("__name__", "") for frame, _ in stack)
        ours = list(takewhile(lambda name: name.partition(".")[0] == "parhyp", modules))
        warnings.warn(message, ParhypWarning, stacklevel=len(ours) + 1)


def install_exit_hook() -> None:
    """Make an uncaught exception end the whole job, and each `ParhypError` print one line, once."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        world = MPI.COMM_WORLD
        alone = MPI.Is_finalized() or world.size == 1
        interrupted = isinstance(error, KeyboardInterrupt)
        starved = is_out_of_memory(error)
        meets = not alone and (interrupted or starved or is_shared(error))
        reporter = _meet_at_exit(error) if meets else None
        shared = alone or reporter is not None
        if interrupted and is_shared(error) and shared and not _is_interactive():
            raise SystemExit(128 + signal.SIGINT)  # the run has said where it stopped
        if reporter is None or reporter == world.rank:
            if (starved or isinstance(error, ParhypError)) and not sys.flags.dev_mode:
                notes = [n for n in getattr(error, "__notes__", []) if "Traceback" not in n]
                parts = [_OUT_OF_MEMORY if starved else str(error), *notes]
                sys.stderr.write(f"parhyp: error: {'; '.join(parts)}\n")
            else:
                previous(kind, error, trace)
            sys.stderr.flush()
        if not shared:
            _abort()

    sys.excepthook = hook


def _meet_at_exit(error: BaseException | None) -> int | None:
    """The lowest rank that leaves with the same error, or None unless all ranks leave soon.

    Each sub-communicator may have an error of its own.
    """
    own = np.array([-1 if error is None else _fingerprint(error)])
    everyone = np.empty(MPI.COMM_WORLD.size, own.dtype)
    meeting = MPI.COMM_WORLD.Iallgather(own, everyone)
    return int(np.argmax(everyone == own)) if completes_soon(meeting) else None


def _fingerprint(error: BaseException) -> int:
    """The same for an error and its copies, and whatever the addresses that its message shows."""
    if is_out_of_memory(error):
        return 0
    text = re.sub(r"0x[0-9a-f]+", "", f"{type(error).__name__}: {error}")
    return error.__dict__.get("_fingerprint", zlib.crc32(text.encode(errors="replace")))


def _is_interactive() -> bool:
    return hasattr(sys, "ps1") or bool(sys.flags.inspect)


def _abort() -> None:
    sys.stderr.flush()
    time.sleep(0.2)  # the launcher drops output that it has not yet forwarded
    MPI.COMM_WORLD.Abort(1)
    os._exit(1)  # MPICH may return from it, and finalizing would upset the other ranks first


def _forget_callers(fault: BaseException) -> None:
    """A fault that was kept for later holds on to its callers' variables, such as a PETSc TS.

    That would then be destroyed later on this rank than on the others, yet that is collective.
    """
    caller = fault.__traceback__.tb_frame.f_back if fault.__traceback__ else None
    with suppress(RuntimeError):  # from here on, the callers are still running
        while caller is not None:
            finished, caller = caller, caller.f_back
            finished.clear()


def _portable(fault: BaseException, rank: int) -> BaseException:
    """A copy that survives pickling and still says where the fault arose."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(fault))
    except Exception:
        copy = mark_shared(RuntimeError(f"{type(fault).__name__}: {fault}"))
    copy.__dict__["_fingerprint"] = _fingerprint(fault)
    if not isinstance(fault, ParhypError):
        copy.add_note(f"On rank {rank}:\n{''.join(traceback.format_exception(fault))}")
    return copy
